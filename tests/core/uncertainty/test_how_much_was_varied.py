"""Each probability says how many inputs were varied, and no interval runs from a figure to itself."""

import json
import re
from pathlib import Path

import healthprio
from healthprio.cli import main
from healthprio.policy.study import Study
from healthprio.presentation.sureness import simulation_sentences
from healthprio.presentation.varied import varied_sentence
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.probability_cost_effective import probability_cost_effective
from tests.core.uncertainty.by_hand import THRESHOLD, draft
from tests.support.clinic import advised
from tests.support.scenarios import solved

DVT = Path(__file__).parents[2] / "data" / "advice" / "dvt-capacity.healthprio"
NO_WIDTH = re.compile(r"(?<!\S)(\S*\d\S*) to \1[ .]")


def summary_of(model):
    view = advised(Study(solved(model)))
    sure = probability_cost_effective(view.solution, view.plan, view.reference, THRESHOLD, UNWATCHED)
    return " ".join(simulation_sentences(view, sure))


def test_the_draws_of_a_fitted_model_defer_to_its_cross_validation():
    fitted = draft() | {"version": 3, "patient_records": {"outcome": "Biopsy"}}
    assert "Where they disagree with the cross-validation, trust the cross-validation." in summary_of(fitted)
    assert "cross-validation" not in summary_of(draft())


def test_a_gain_that_no_range_moves_is_one_figure():
    text = summary_of(draft(sensitivity=None, treated_health=None))
    assert re.search(r"1 of the \d+ inputs has a range; the rest are taken as certain", text)
    assert "gains 210 QALYs, and" in text
    assert not NO_WIDTH.search(text)


def test_a_gain_that_varies_has_its_interval():
    text = summary_of(draft())
    assert "3 of the " in text
    low, high = re.search(r"gains ([\d.]+) to ([\d.]+) QALYs", text).groups()
    assert float(low) < 210 < float(high)


def test_assumed_ranges_are_counted_and_a_model_with_none_says_so():
    model = draft()
    model["tests"][0]["ranges"]["cost"]["assumed"] = True
    assert "have a range (1 assumed);" in varied_sentence(Inputs(healthprio.load(model)))
    assert "nothing was varied" in varied_sentence(Inputs(healthprio.load(draft(None, None, None))))


def test_the_command_line_says_how_much_was_varied(capsys):
    main(["uncertainty", str(DVT), "--draws", "20", "--plan", "recommended"])
    text = capsys.readouterr().out
    assert "2 of the 18 inputs have a range" in text
    assert not NO_WIDTH.search(text)
    main(["uncertainty", str(DVT), "--draws", "20", "--json"])
    data = json.loads(capsys.readouterr().out)
    assert (data["inputs_with_range"], data["inputs"]) == (2, 18)


def test_a_cost_that_no_range_moves_is_one_figure(tmp_path, capsys):
    healthprio.save(healthprio.load(draft(cost=None, sensitivity=None)), tmp_path / "a.healthprio")
    main(["uncertainty", str(tmp_path / "a.healthprio"), "--draws", "20"])
    text = capsys.readouterr().out
    assert " stays at €20,400" in text
    assert re.search(r"Cost \(€\) +20,400 +as the mean +as the mean", text)
