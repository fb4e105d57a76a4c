"""The Summary, the Uncertainty page and the exports read one run, which starts by itself."""

import re
from pathlib import Path

import numpy as np
import pytest

from healthprio import limits
from healthprio.presentation.report_contents import ReportContents
from healthprio.progress import UNWATCHED
from healthprio_gui.report import compose
from healthprio_gui.shell.tour import settle
from healthprio_gui.views import shared_psa, summary
from tests.core.uncertainty.by_hand import THRESHOLD, draft
from tests.support.exported_draws import incremental_net_benefit
from tests.support.sentences import figures

TAB = "How sure"


@pytest.fixture
def runs(monkeypatch):
    """The number of draws and the seed of each run that is started."""
    started = []
    run = shared_psa.psa_of

    def counted(view, thresholds, monitor, draws, seed):
        started.append((draws, seed))
        return run(view, thresholds, monitor, draws, seed)

    monkeypatch.setattr(shared_psa, "psa_of", counted)
    return started


def show(window, name):
    window.show_page(name)
    settle(window)
    return window.page


def test_both_pages_and_the_export_read_one_run(window, opened, runs, dialogs, tmp_path):
    opened(draft(cost=(1, 40)), "Summary")
    page = show(window, "Uncertainty")
    page.show_tab(TAB)
    settle(window)
    assert "of 10 simulations" in page.answer.text()
    assert runs == [(10, 1)]

    page.draws.setValue(50)
    page.seed.setValue(7)
    settle(window)
    dialogs.save_path = tmp_path / "draws.zip"
    page.export_button.click()
    settle(window)
    wins = np.mean(incremental_net_benefit(dialogs.save_path, THRESHOLD) > 0)
    assert 0.5 < wins < 1
    assert figures(page.answer.text(), "plan in {} of {} simulations") == [wins, 50]
    assert figures(show(window, "Summary").sureness.explanation, "plan in {} of {} simulations") == [wins, 50]
    assert runs == [(10, 1), (50, 7)]


def test_a_cancelled_run_stays_cancelled_until_it_is_changed(window, opened, qtbot):
    page = opened(draft(), "Uncertainty", TAB)
    page.draws.setValue(limits.DRAWS)
    qtbot.waitUntil(lambda: window.jobs.busy)
    window.status.cancel_button.click()
    assert "cancelled" in page.answer.text()
    page.show_tab("Further research")
    settle(window)
    assert "cancelled" in page.answer.text()
    page.show_tab(TAB)
    page.draws.setValue(20)
    settle(window)
    assert "of 20 simulations" in page.answer.text()


def test_the_summary_gives_the_runs_figures_before_the_run_has_ended(window, opened, runs):
    shared = window.pages["Summary"].psa
    shared.draws = 60
    shared.seed = 3
    text = opened(draft(cost=(1, 40)), "Summary").sureness.explanation
    run = shared.job.latest
    assert figures(text, "plan in {} of {} simulations") == [run.ceac(THRESHOLD), 60]
    assert figures(text, "gains {} to {} QALYs") == np.percentile(run.increments[1], [2.5, 97.5]).tolist()
    assert runs == [(60, 3)]


def test_the_summary_of_a_slow_model_does_not_optimise_again(window, opened, runs, monkeypatch):
    monkeypatch.setattr(summary, "is_quick_to_solve", lambda _: False)
    assert "is cost-effective against" in opened(draft(), "Summary").sureness.explanation
    assert runs == []


def test_the_summary_and_the_brief_say_how_much_was_varied(window):
    window.files.open(Path(__file__).parents[1] / "data" / "advice" / "dvt-capacity.healthprio")
    settle(window)
    contents = ReportContents.of(window.results.view)
    contents.sections = frozenset()
    report = compose.report(contents.complete(UNWATCHED))
    intervals = {
        show(window, "Summary").sureness.explanation: r"(\S+) to (\S+) QALYs, and",
        repr(report.blocks): r"(\S+) to (\S+) QALYs, and",
    }
    for text, words in intervals.items():
        assert "2 of the 18 inputs have a range" in text
        low, high = re.search(words, text).groups()
        assert low != high
