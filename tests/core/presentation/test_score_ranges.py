"""Runs of a score's results, in words."""

import numpy as np
import pytest

import healthprio
from healthprio.formatting import Units
from healthprio.frontiers.compile import compile_model
from healthprio.presentation.lookup import Lookup, ResultRange, lookup_table
from healthprio.presentation.results import results_text
from healthprio.presentation.score_ranges import run_text
from healthprio.presentation.step_order import StepRank
from tests.support.scenarios import scenario

STOOL = ("under 10", "10–19", "20–39", "40–79", "80–119", "120–199", "200 or more")
WORDS = ("none", "trace", "low", "high", "very high")


@pytest.mark.parametrize(
    ("labels", "first", "last", "words"),
    [
        (STOOL, 4, 6, "80 or higher"),
        (STOOL, 5, 6, "120 or higher"),
        (STOOL, 0, 3, "under 80"),
        (STOOL, 3, 4, "40 to under 120"),
        (STOOL, 4, 5, "80 to under 200"),
        (STOOL, 4, 4, "80–119"),
        (("<5 mm", "5-9 mm", "10 to <20 mm", "≥20 mm"), 1, 2, "5 mm to under 20 mm"),
        (("0", "1–2%", "3–5%", "6%+"), 0, 2, "under 6%"),
        (("under 500", "500–999", "1,000–1,999", "2,000 or more"), 2, 3, "1,000 or higher"),
        (("under 0,5", "0,5–0,9", "1–1,9", "2 or more"), 1, 3, "0,5 or higher"),
        (("under 10 to 10–19", "20–39 to 40–79", "80–119 to 200 or more"), 1, 2, "20 or higher"),
        (("0", "1", "2", "3", "4"), 2, 4, "2 to 4"),
        (("level 1", "level 2", "level 3", "level 4"), 1, 3, "level 2 or higher"),
        # Neither a falling list nor a bound that is left out gives a lowest value.
        (STOOL[::-1], 1, 3, "120–199 to 40–79"),
        (("≤1", ">1–2", ">2–3", ">3"), 1, 3, ">1–2 to >3"),
        (WORDS, 2, 4, "low to “very high”"),
    ],
)
def test_labels_show_their_own_cut_offs(labels, first, last, words):
    assert run_text(labels, (), range(first, last + 1)) == [words]


def words_for(test, results):
    model = compile_model(healthprio.load(scenario(version=3, tests=[test], stages=[1])), None)
    panel = model.panel((0,), ())
    return results_text(panel, np.isin(np.arange(len(panel)), panel.branch_of[results]))


@pytest.mark.parametrize(
    ("results", "words"),
    [([0, 1], "under 12.5"), ([1, 2], "0.0005 to under 1,000"), ([3, 4], "1,000 or higher"), ([2], "low")],
)
def test_a_result_s_from_is_its_cut_off(results, words):
    counts = [
        {"label": label, "diseased": 1 + k, "healthy": 9 - k, "from": lowest}
        for k, (label, lowest) in enumerate(zip(WORDS, (0, 0.0005, 12.5, 1000, 4000), strict=True))
    ]
    assert words_for({"name": "A", "cost": 1, "counts": counts}, results) == words


def test_a_normal_score_reads_by_its_cut_offs():
    # Four bands span both means ± 1.645 SD, from −26.4 to 16.4. So the middle cut-off is −5.
    normal = {"diseased": {"mean": 0, "sd": 10}, "healthy": {"mean": -10, "sd": 10}}
    test = {"name": "A", "cost": 1, "normal": normal, "levels": 4}
    assert words_for(test, [0, 1]) == "under −5"
    assert words_for(test, [2, 3]) == "−5 or higher"


def stool_test():
    counts = [
        {"label": label, "diseased": 1 + k, "healthy": 9 - k, "from": lowest}
        for k, (label, lowest) in enumerate(zip(WORDS, (0, 10, 40, 80, 200), strict=True))
    ]
    return {"name": "FIT", "cost": 1, "counts": counts}


def test_tests_done_together_read_by_their_cut_offs():
    other = {"name": "B", "cost": 1, "sensitivity": 0.83, "specificity": 0.71}
    model = compile_model(healthprio.load(scenario(version=3, tests=[stool_test(), other], stages=[2])), None)
    panel = model.panel((0, 1), ())
    wanted = [
        WORDS.index(level) >= (1 if result == "positive" else 3) for level, result in panel.result_labels
    ]
    taken = np.isin(np.arange(len(panel)), panel.branch_of[wanted])
    assert results_text(panel, taken) == "FIT 10 or higher, B positive; or FIT 80 or higher, B negative"
    assert results_text(panel, ~taken) == "FIT none, B positive; or FIT under 80, B negative"


def test_the_look_up_chart_shows_the_cut_offs():
    runs = [ResultRange(0, 3, "Wait", StepRank("wait", 0)), ResultRange(3, 5, "Drug", StepRank("treat", 0))]
    chart = Lookup("FIT", WORDS, {"5%": runs}, (None, 10, 40, 80, 200))
    assert chart.ticks[:2] == ["none", "trace (from 10)"]
    assert [row[4] for row in lookup_table([chart], Units()).rows] == ["under 80", "80 or higher"]
    assert "Measured value" not in lookup_table([Lookup("FIT", WORDS, {"5%": runs})], Units()).headings
