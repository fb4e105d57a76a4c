"""The question in the toolbar: saved with the model, undone like any edit, and answered without a solve."""

import json
import threading

import pytest
from PySide6.QtCore import Qt

from healthprio.allocation import solving
from healthprio.presentation.view import Role
from healthprio.scenario.draft import get, put
from healthprio.scenario.objectives import Aim, Objective
from healthprio_gui import app
from healthprio_gui.shell.tour import settle
from healthprio_gui.state import results as results_module
from tests.gui.test_results import choose, enter
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.scenarios import plain_tuberculosis, scenario


def saved(window, key):
    return get(window.document.draft, ("analysis", key))


def asking(draft, **question):
    return draft | {"analysis": draft.get("analysis", {}) | question}


class Gate:
    """Counts the calls of a function, and can hold them up in the background until they are let through."""

    def __init__(self, monkeypatch, owner, name):
        self.calls = 0
        self._open = threading.Event()
        self._open.set()
        real = getattr(owner, name)

        def gated(*arguments):
            self.calls += 1
            assert threading.current_thread() is not threading.main_thread()
            assert self._open.wait(60)
            return real(*arguments)

        monkeypatch.setattr(owner, name, gated)

    def hold(self):
        self._open.clear()

    def release(self):
        self._open.set()


@pytest.fixture
def solves(window, monkeypatch):
    gate = Gate(monkeypatch, solving, "solve")
    yield gate
    gate.release()


@pytest.fixture
def answers(window, monkeypatch):
    gate = Gate(monkeypatch, results_module, "prepare")
    yield gate
    gate.release()


def test_the_toolbar_offers_the_threshold_or_a_budget(window, opened):
    page, bar = opened(plain_tuberculosis(), "Summary"), window.bar
    advised = window.results.view.plan

    def showing():
        return [each.isVisible() for each in (bar.threshold, bar.slider, bar.budget)]

    assert [bar.kind.itemText(k) for k in range(bar.kind.count())] == [
        "Best value at",
        "Best use of a budget of",
    ]
    assert (showing(), bar.threshold.text()) == ([True, False, False], "US$200")
    assert page.title.text() == "What should be done at US$200 per DALY averted?"
    choose(bar.kind, True)
    settle(window)
    assert showing() == [False, True, True]
    assert saved(window, "budget") >= advised.cost
    assert window.results.view.plan.health >= advised.health
    assert page.title.text() == f"What should be done within a budget of {bar.budget.text()}?"
    choose(bar.kind, False)
    settle(window)
    assert (showing(), saved(window, "budget")) == ([True, False, False], None)
    assert window.results.view.plan is advised


def test_the_question_is_saved_and_gives_the_same_advice_on_reopening(
    window, new_window, opened, dialogs, tmp_path
):
    page = opened(plain_tuberculosis(), "Guideline")
    enter(window.bar.threshold, "350")
    settle(window)
    choose(window.bar.kind, True)
    enter(window.bar.budget, "900k")
    settle(window)
    page.length.slider.setValue(3)
    choose(window.bar.objective, "egalitarian")
    settle(window)
    assert window.isWindowModified()
    dialogs.save_path = tmp_path / "asked.healthprio"
    assert window.files.save()
    analysis = json.loads(dialogs.save_path.read_text(encoding="utf-8"))["analysis"]
    asked = analysis["thresholds"][0], analysis["budget"], analysis["objective"], analysis["steps"]
    assert asked == (350, 900_000, "egalitarian", 3)

    other = new_window()
    other.files.open(dialogs.save_path)
    settle(other)
    first, second = window.results.view, other.results.view
    assert (second.question, second.plan.cost, second.plan.health) == (
        first.question,
        first.plan.cost,
        first.plan.health,
    )
    assert (other.bar.budget.text(), other.bar.objective.value) == ("US$900,000", "egalitarian")
    assert not other.isWindowModified()


def test_each_change_is_undone_alone_and_none_solves_again(window, opened, solves):
    page, results, history = (
        opened(plain_tuberculosis(), "Guideline"),
        window.results,
        window.document.history,
    )
    study, before, was_stale = results.view.study, [], []
    solves.calls = 0
    results.state_changed.connect(lambda: was_stale.append(results.stale or results.solving))
    changes = [
        ("Change the Budget", lambda: enter(window.bar.budget, "900k")),
        ("Change the Budget", lambda: enter(window.bar.budget, "500k")),
        ("Change the Guideline's Length", lambda: page.length.slider.setValue(2)),
        ("Change the Objective", lambda: choose(window.bar.objective, "egalitarian")),
    ]
    for label, change in changes:
        before.append((results.view.question, page.answer.text()))
        change()
        settle(window)
        assert (history.undoText(), results.view.question) == (label, results.question)
    for earlier in reversed(before):
        history.undo()
        settle(window)
        assert (results.view.question, page.answer.text()) == earlier
    assert (solves.calls, results.view.study, set(was_stale)) == (0, study, {False})
    assert not window.document.modified


def test_a_new_threshold_is_answered_on_every_page_and_can_be_undone(window, opened):
    page = opened(asking(plain_tuberculosis(), thresholds=[200, 1000]), "Compare")
    cost = window.results.view.plan.cost
    enter(window.bar.threshold, "0")
    assert "must be above 0" in window.status.message.text()
    assert (window.bar.threshold.text(), window.document.modified) == ("US$200", False)
    enter(window.bar.threshold, "1000")
    settle(window)
    assert window.results.view.plan.cost > cost
    window.document.history.undo()
    settle(window)
    assert (window.results.view.plan.cost, window.bar.threshold.text()) == (cost, "US$200")
    assert "At US$200 per DALY averted" in page.answer.text()


def test_a_drag_of_a_slider_is_one_undo_step(window, opened):
    page = opened(asking(plain_tuberculosis(), budget=654_321), "Guideline")
    history = window.document.history

    def drag(slider, *places):
        count, seen = history.count(), []
        slider.setSliderDown(True)
        for place in places:
            slider.setValue(place)
            settle(window)
            seen.append(window.results.view.question)
        assert (history.count(), len(set(seen))) == (count, len(places))
        slider.setSliderDown(False)
        settle(window)

    drag(window.bar.slider)
    assert (history.count(), saved(window, "budget")) == (0, 654_321)
    drag(window.bar.slider, 100, 150, 200)
    first = saved(window, "budget")
    assert (history.count(), first) == (1, window.results.view.budget)
    drag(window.bar.slider, 250, 300)
    drag(page.length.slider, 1, 2, 3)
    assert (history.count(), saved(window, "steps")) == (3, 3)
    history.undo()
    history.undo()
    settle(window)
    assert (window.results.view.budget, window.results.view.question.steps) == (first, None)


def test_a_run_of_arrow_keys_is_one_undo_step(window, opened, qtbot):
    opened(asking(plain_tuberculosis(), budget=600_000), "Budget")
    for _ in range(3):
        qtbot.keyClick(window.bar.slider, Qt.Key.Key_Right)
        settle(window)
    assert window.document.history.count() == 1
    assert window.results.view.budget == saved(window, "budget") > 600_000


@pytest.mark.parametrize("aim", [Aim.UTILITARIAN, Aim.WEIGHTED])
def test_the_toolbar_fits_a_small_screen_with_a_budget(window, opened, aim):
    opened(plain_tuberculosis(), "Summary")
    choose(window.bar.kind, True)
    choose(window.bar.objective, aim)
    settle(window)
    assert window.bar.setting.isVisible() == aim.has_setting
    assert (window.width(), window.height()) == SMALLEST_WINDOW
    for choice in (window.bar.kind, window.bar.objective):
        assert choice.width() >= choice.sizeHint().width()


def test_a_saved_budget_that_is_too_low_says_so_and_stays_in_the_file(window, opened):
    page = opened(asking(scenario(), budget=5), "Summary")
    view = window.results.view
    lowest = view.units.money(view.solution.min_budget)
    said = f"No plan fits the budget of €5. These results are for the lowest budget that works, {lowest}."
    for name in ("Summary", "Guideline", "Budget"):
        window.show_page(name)
        assert window.page.warning.isVisible() and window.page.warning.text().startswith(said)
    assert (saved(window, "budget"), window.document.modified) == (5, False)
    enter(window.bar.budget, "1.79M")
    window.show_page("Summary")
    settle(window)
    assert "No plan fits" not in page.warning.text()


def test_a_saved_objective_that_is_out_of_reach_says_so_and_can_be_corrected(window, opened):
    page = opened(asking(plain_tuberculosis(), objective="atkinson:2"), "Summary")
    assert "needs positive health" in page.warning.text()
    assert "These results are for “Most total health”." in page.warning.text()
    assert (window.bar.objective.value, window.document.modified) == (Aim.ATKINSON, False)
    choose(window.bar.objective, Aim.UTILITARIAN)
    settle(window)
    assert saved(window, "objective") is None
    assert "These results are for" not in page.warning.text()


def test_a_minimum_that_the_budget_cannot_buy_says_so_and_can_be_lowered(window, opened):
    page = opened(asking(plain_tuberculosis(), objective="floor:-1.5", budget=1000), "Summary")
    assert "No plan fits the budget of US$1,000 under “A minimum for everyone”." in page.warning.text()
    enter(window.bar.setting, "100")
    settle(window)
    assert (window.results.view.objective, window.results.view.budget) == (Objective(Aim.FLOOR, -100), 1000)
    assert "No plan fits" not in page.warning.text()


def test_a_question_asked_during_a_solve_is_answered_by_that_solve(window, opened, solves, qtbot):
    opened(plain_tuberculosis(), "Summary")
    old = window.results.view
    solves.hold()
    solves.calls = 0
    window.document.edit("Edit", put(window.document.draft, ("stage_cost",), 1))
    assert window.results.stale
    choose(window.bar.kind, True)
    qtbot.waitUntil(lambda: solves.calls == 1)
    enter(window.bar.budget, "500k")
    choose(window.bar.shown, Role.OPTIMUM)
    assert (window.bar.budget.isVisible(), window.bar.budget.text()) == (True, "US$500,000")
    assert (window.results.view.study, window.results.view.question) == (old.study, old.question)
    solves.release()
    settle(window)
    view = window.results.view
    assert (solves.calls, view.study.scenario.stage_cost, view.budget) == (1, 1, 500_000)
    assert view.plan is view.optimum and window.results.is_current


def test_a_model_with_problems_takes_no_question(window, opened):
    opened(scenario(), "Summary")
    window.document.edit("Edit", put(window.document.draft, ("tests", 0, "cost"), "much"))
    assert not any(each.isEnabled() for each in (window.bar.kind, window.bar.objective, window.bar.threshold))
    window.document.history.undo()
    assert window.bar.kind.isEnabled() and window.results.is_current


def test_a_cancelled_question_says_so_is_not_exported_and_solve_answers_it(window, opened, answers, dialogs):
    page = opened(plain_tuberculosis(), "Summary")
    old = window.results.view
    answers.hold()
    enter(window.bar.budget, "500k")
    window.status.cancel_button.click()
    answers.release()
    settle(window)
    assert window.results.view is old
    assert page.warning.text().startswith("These results are for the earlier question. Press Solve")
    window.exports.workbook()
    assert "no current results" in dialogs.said[-1]
    window.solve()
    settle(window)
    assert window.results.view.budget == 500_000
    assert "earlier question" not in page.warning.text()


def test_a_cancelled_choice_of_plan_goes_back_to_the_one_that_is_shown(window, opened, answers):
    opened(plain_tuberculosis(), "Summary")
    answers.hold()
    choose(window.bar.shown, Role.OPTIMUM)
    window.status.cancel_button.click()
    assert window.bar.shown.value is Role.RECOMMENDED
    assert window.results.view.shows_recommendation and window.results.is_current


def test_another_file_inherits_nothing_of_a_question_in_progress(window, opened, answers):
    page = opened(plain_tuberculosis(), "Summary")
    choose(window.bar.shown, "Current practice")
    answers.hold()
    enter(window.bar.budget, "500k")
    window.document.replace(scenario(), None)
    answers.release()
    settle(window)
    view = window.results.view
    assert (view.study.scenario.name, view.question.budget, view.shows_recommendation) == ("Test", None, True)
    assert (window.results.substitution, window.document.modified) == ("", False)
    assert page.title.text().startswith("What should be done at")


@pytest.fixture
def launched(new_window, monkeypatch):
    """Runs `healthprio-gui` up to its event loop, and returns the window once it has settled."""

    def launch(*flags):
        window = new_window()
        monkeypatch.setattr("healthprio_gui.shell.window.MainWindow", lambda: window)
        monkeypatch.setattr("healthprio_gui.shell.tour.self_test", lambda *_: 0)
        for name in ("keep_responsive", "OpenRequests"):
            monkeypatch.setattr(f"healthprio_gui.shell.system.{name}", lambda *_: None)
        monkeypatch.setattr(app.gc, "freeze", lambda: None)
        monkeypatch.setattr(app.signal, "signal", lambda *_: None)
        assert app.main(["--self-test", "unused.png", *flags]) == 0
        settle(window)
        return window

    return launch


def test_flags_set_the_question_and_the_plan(launched):
    window = launched(
        "--example", "tuberculosis", "--budget", "800k", "--objective", "egalitarian", "--plan", "optimum"
    )
    view = window.results.view
    assert (view.budget, str(view.objective), view.plan) == (800_000, "egalitarian", view.optimum)
    assert (window.bar.budget.text(), window.bar.shown.value) == ("US$800,000", Role.OPTIMUM)


def test_a_wrong_plan_name_is_said_on_the_page(launched):
    window = launched("--example", "tuberculosis", "--plan", "Current practise")
    said = window.page.warning.text()
    assert said.startswith("There is no plan “Current practise”, so the recommendation is shown.")
    assert "“Current practice”?" in said
    assert window.results.view.shows_recommendation and not window.document.modified


def test_a_report_refuses_a_wrong_plan_name(window, tmp_path, capsys):
    assert app.main(["--example", "appendix-b", "--report", str(tmp_path / "r.pdf"), "--plan", "Best"]) == 2
    assert "There is no plan “Best”" in capsys.readouterr().err
    assert not (tmp_path / "r.pdf").exists()
