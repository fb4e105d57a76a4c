"""Each figure of the tornado and of one-way and two-way analysis, in its words, against closed forms."""

import json

import numpy as np
import pytest

from healthprio.allocation.allocate import cheapest_plan
from healthprio.guidelines.practice import strategy_plan
from healthprio.presentation.one_way import (
    one_way_answer,
    one_way_table,
    switch_text,
    tornado_answer,
    tornado_table,
)
from healthprio.presentation.research import two_way_answer, two_way_table
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import one_way, tornado
from healthprio.uncertainty.two_way import two_way
from tests.core.uncertainty.by_hand import PATIENTS, TEST_COST, THRESHOLD, TREATED_HEALTH, ByHand, draft
from tests.support.scenarios import binary, optimum, segments, solved
from tests.support.sentences import figure, figures

HEALTH = "Drug: health with the disease"


@pytest.fixture(scope="module")
def solution():
    return solved(draft(cost=(4, 90)))


@pytest.fixture(scope="module")
def plan(solution):
    """To test everybody, for an incremental NMB of 200 × 210.4 − 20,400 = 21,680."""
    return optimum(solution, 21_000)


def test_the_tornado_gives_each_end_of_each_range_and_counts_the_reversals(solution, plan):
    found = tornado(plan, cheapest_plan(solution), THRESHOLD, UNWATCHED)
    # 120 patients have the disease, and 108 are found. Finding one more is worth 200 × 2 − 100.
    expected = {
        HEALTH: [5.5, 8.5, 21_680 - 108 * 200 * 1.5, 21_680 + 108 * 200 * 1.5],
        "A: cost": [4, 90, 21_680 + 400 * 6, 21_680 - 400 * 80],
        "A: sensitivity": [0.8, 0.96, 21_680 - 120 * 0.1 * 300, 21_680 + 120 * 0.06 * 300],
    }
    table = tornado_table(found, solution.units)
    titles = [column.title for column in table.columns]
    assert titles == ["Input", "Low", "High", "Net benefit at low", "Net benefit at high"]
    assert [(name, row) for name, *row in table.rows] == [(k, pytest.approx(v)) for k, v in expected.items()]
    assert tornado_answer(found, solution.units) == (
        "At €200 per QALY, the net benefit of the exact optimum over the cheapest plan is €21,680. "
        f"“{HEALTH}” matters most: across its range, the net benefit goes from −€10,720 to €54,080. 2 "
        "inputs could alone change which of the two is better value."
    )


def test_one_way_analysis_gives_the_switching_values_and_names_the_nearest(solution, plan):
    varied = one_way(plan, strategy_plan(solution, 0), "A: cost", THRESHOLD, UNWATCHED)
    # Before its own cost, testing leads treating by 20.4 at risk 60%, and waiting by 34.8 at risk 20%.
    text = one_way_answer(varied, solution.units)
    assert text.startswith(
        "As “A: cost” goes from €4 to €90, at €200 per QALY, the exact optimum changes 2 times"
    )
    assert text.endswith(
        "The change nearest to its entered value of €10 is at €20.40. Risk 60%: “Do A” becomes “Drug”."
    )
    at_stake = PATIENTS @ [90 - 34.8, 90 - 20.4]
    assert figure(text, "with up to {} of net benefit at stake", digits=2) == at_stake
    rows = one_way_table(varied, solution.units).rows
    assert [row[:2] for row in rows[:2]] == [
        [pytest.approx(20.4, abs=0.001), "Risk 60%: “Do A” becomes “Drug”"],
        [pytest.approx(34.8, abs=0.001), "Risk 20%: “Do A” becomes “Wait”"],
    ]
    costs, _, of_the_plan, of_the_best = zip(*rows[2:], strict=True)
    hand = ByHand({TEST_COST: np.array(costs)})
    assert of_the_plan == pytest.approx(PATIENTS @ (hand.test.nmb() - hand.treat.nmb()))
    assert of_the_best == pytest.approx(PATIENTS @ (hand.nmb().max(axis=0) - hand.treat.nmb()))


def test_dependence_moves_a_plan_that_confirms_one_test_by_another():
    confirm = {"tests": ["B"], "branches": [{"results": [["positive"]], "then": {"treat": "Drug"}}]}
    protocol = {"tests": ["A"], "branches": [{"results": [["positive"]], "then": confirm}]}
    for node in (confirm, protocol):
        node["branches"].append({"then": {"treat": "Wait"}})
    solution = solved(
        draft()
        | {
            "tests": [binary("A", 10, 0.9, 0.8), binary("B", 5, 0.8, 0.7)],
            "stages": [1, 1],
            "segments": segments((0.2, 1000)),
            "pathways": [{"name": "Confirm", "bands": [{"from_risk": 0, "protocol": protocol}]}],
        }
    )

    def nmb(strength):
        # Both tests are positive with the product of their chances at strength 0, and the smaller one at 1.
        diseased = 0.72 + strength * (0.8 - 0.72)
        healthy = 0.06 + strength * (0.2 - 0.06)
        return 200 * diseased * 300 - 800 * healthy * 120 - 1000 * 10 - 340 * 5

    name = "Dependence between A and B"
    varied = one_way(strategy_plan(solution, 0), cheapest_plan(solution), name, THRESHOLD, UNWATCHED)
    text = one_way_answer(varied, solution.units)
    assert figure(text, "to {} of the strongest possible dependence") == 0.95
    assert figures(text, "over the cheapest plan goes from {} to {}, at €200 per") == [nmb(0), nmb(0.95)]


def test_the_two_way_map_shows_the_best_first_step_of_the_chosen_segment(solution):
    mapped = two_way(Inputs(solution.scenario), ("A: cost", HEALTH), 1, THRESHOLD, UNWATCHED)
    table = two_way_table(mapped, solution.units)
    assert [column.title for column in table.columns] == ["A: cost", HEALTH, "Best first step"]
    costs, healths, steps = zip(*table.rows, strict=True)
    assert [min(costs), max(costs), min(healths), max(healths)] == [4, 90, 5.5, 8.5]
    best = ByHand({TEST_COST: np.array(costs), TREATED_HEALTH: np.array(healths)}).nmb()[:, 1].argmax(axis=0)
    assert list(steps) == [("Wait", "Do A", "Drug")[k] for k in best]
    text = two_way_answer(mapped, solution)
    assert figure(text, "at risk 60% is “Do A” as entered, and on {} of the map.") == np.mean(best == 1)
    assert text.endswith("Elsewhere it is “Drug” or “Wait”.")


def test_a_switching_value_names_a_named_segment():
    named = draft(cost=(4, 90))
    named["segments"] = [each | {"name": f"Class {each['risk']}"} for each in named["segments"]]
    solution = solved(named | {"version": 3})
    varied = one_way(optimum(solution, 21_000), strategy_plan(solution, 0), "A: cost", THRESHOLD, UNWATCHED)
    assert switch_text(varied.switches[0]) == "For “Class 0.6” (risk 60%): “Do A” becomes “Drug”"


def test_of_many_switching_values_the_nearest_on_each_side_is_shown_and_json_has_all(run, saved):
    risks = [0.09, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2]
    many = draft(cost=(0.5, 90)) | {"segments": segments(*((risk, 100) for risk in risks))}
    # Before its own cost, testing leads waiting by 0.9 × 300 with the disease and −0.2 × 120 without.
    costs = [270 * risk - 24 * (1 - risk) for risk in risks]
    command = ("uncertainty", saved(many), "--draws", "10", "--threshold", "200", "--one-way", "A: cost")
    text = run(*command)[1]
    assert figures(text, "nearest to its entered value of €10 is at {} (in the other direction, at {})") == [
        costs[2],
        costs[1],
    ]
    assert text.count("“Do A” becomes “Wait”") == 3
    data = json.loads(run(*command, "--json")[1])
    assert [switch["value"] for switch in data["one_way"]["switches"]] == pytest.approx(costs, abs=0.01)


def test_json_says_when_a_value_of_information_is_only_a_bound(run, saved):
    command = ("uncertainty", saved(draft(cost=(4, 90))), "--draws", "20", "--evppi", "A: cost", "--json")
    free = json.loads(run(*command)[1])
    assert {each["bound"] for each in free["evpi"]} == {None}
    assert {each["bound"] for each in (*free["evppi"], free["evppi_set"])} == {"at least"}
    limited = json.loads(run(*command, "--budget", "15000")[1])
    assert {each["bound"] for each in limited["evpi"]} == {"at least"}
