"""Which columns a model is followed by, where each patient is placed, and what is said of cells that do not
fit."""

import math

import numpy as np
import pytest

from healthprio.errors import InputError
from healthprio.patients.following import follow
from healthprio.patients.placement import prior_scores, roles_of
from healthprio.patients.replay import replay
from healthprio.patients.table import Roles
from healthprio.plans.ledger import Measure
from healthprio.policy.study import Study
from healthprio.presentation.replay import replay_answer, replay_notes, replay_warnings
from tests.support.replayed import (
    TEST_FIRST,
    table_of_cells,
    table_of_rows,
    tiny,
    tiny_plans,
    treating_after,
    whole_cohort,
)
from tests.support.scenarios import binary, optimum, segments, solved

BANDS = [{"from_risk": 0, "protocol": {"treat": "Wait"}}, {"from_risk": 0.05, "protocol": {"treat": "Drug"}}]
BY_RISK = {"pathways": [{"name": "By risk", "bands": BANDS}], "segments": segments((0.01, 50), (0.39, 50))}
RANGES = [
    {"label": "low", "from": 0, "if_diseased": 0.1, "if_healthy": 0.7},
    {"label": "middle", "from": 40, "if_diseased": 0.2, "if_healthy": 0.2},
    {"label": "high", "from": 80, "if_diseased": 0.7, "if_healthy": 0.1},
]
RANGED = [{"name": "A", "cost": 10, "results": RANGES}]


def plans_in(draft):
    return Study(solved(draft)).strategies()


def treated(plans, roles=None, **cells):
    """Whether each patient is treated. Every other one has the disease."""
    table = table_of_cells(**{"disease": np.arange(len(next(iter(cells.values())))) % 2} | cells)
    cohort = whole_cohort(table, roles_of(plans[0].population.scenario, table, roles))
    return follow(plans[0], cohort).per_patient(Measure.TREATED).tolist()


def test_evident_columns_are_found_and_named_ones_come_first():
    scenario = tiny_plans()[0].population.scenario
    table = table_of_cells(
        **{"Final diagnosis": [0, 1], "Prior_risk (%)": [2, 30], "a": [0, 1], "lab": [1, 1]}
    )
    assert roles_of(scenario, table) == Roles("Final diagnosis", {"A": "a"}, "Prior_risk (%)")
    assert roles_of(scenario, table, Roles("", {"A": "LAB"})).tests == {"A": "lab"}
    with pytest.raises(InputError, match="The model has no test “B”"):
        roles_of(scenario, table, Roles("", {"B": "lab"}))


@pytest.mark.parametrize(
    "cells",
    [
        {"risk": [0, 0.049, 0.05, "<0.05", 1]},
        {"risk %": [0, 4.9, 5, "<5", 100]},
        {"risk": [0, 4.9, 50, "<5", 100]},
    ],
)
def test_patients_go_by_the_printed_bands_and_not_by_the_nearest_segment(cells):
    assert treated(plans_in(tiny(**BY_RISK)), **cells) == [0, 0, 1, 0, 1]


def test_under_a_percent_heading_small_risks_take_the_scale_that_fits_the_cases():
    plans = plans_in(tiny(**BY_RISK))
    assert treated(plans, **{"risk %": [0.01, 0.06]}) == [0, 1]
    assert sum(treated(plans, **{"disease": [1] + [0] * 199, "risk %": [0.5] * 200})) == 0


def test_segments_and_groups_go_by_name_and_other_names_are_counted():
    named = [
        {"name": "Low", "risk": 0.01, "patients": 50, "group": "Women"},
        {"name": "Low", "risk": 0.1, "patients": 50, "group": "Men"},
    ]
    plans = plans_in(tiny(**BY_RISK | {"segments": named}, groups=[{"name": "Women"}, {"name": "Men"}]))
    rows = [(6, 1, "low", "men"), (4, 0, "LOW", "women"), (2, 0, "Mid", "men"), (1, 0, "low", "child")]
    found = replay(plans, table_of_rows(("disease", "class", "sex"), *rows))
    assert found.plans[0].treated.observed == pytest.approx(60)
    assert found.rows.left_out == {
        "“class” names no risk group of the model": 2,
        "“sex” names no subgroup of the model": 1,
    }
    assert "Of 13 rows, 10 were used" in replay_notes(found)[0]
    with pytest.raises(InputError, match="column that holds the subgroup"):
        replay(plans, table_of_cells(disease=[0, 1], wells=["low", "low"]))


@pytest.mark.parametrize(
    "cells", [["Positive", "negative"], ["yes", "No"], [1, 0], ["+", "-"], ["detected", "not detected"]]
)
def test_a_yes_or_no_is_read_in_its_usual_spellings(cells):
    assert treated(tiny_plans(), A=cells) == [1, 0]


def test_measured_values_go_by_each_results_lowest_value():
    plans = tiny_plans(treating_after("high"), tests=RANGED)
    assert treated(plans, A=[79.9, 80, "<80", ">80", "High", "80", -3]) == [0, 1, 0, 1, 1, 1, 0]
    found = replay(plans, table_of_cells(disease=[0, 1, 1], A=[-3, 50, 90]))
    assert any(
        "For 1 patient" in each and "below the lowest value" in each for each in replay_warnings(found)
    )


def test_a_limit_that_spans_several_results_is_counted():
    table = table_of_cells(disease=[0, 0, 1, 1], A=["<40", "<80", ">50", ">80"])
    found = replay(tiny_plans(treating_after("high"), tests=RANGED), table)
    assert found.plans[0].undecided == {"A": 2}
    assert any("For 2 patients" in each and "only a limit" in each for each in replay_warnings(found))


def test_a_normal_score_is_cut_where_its_labels_say():
    normal = {"diseased": {"mean": 1, "sd": 1}, "healthy": {"mean": -1, "sd": 1}}
    tests = [{"name": "A", "cost": 1, "normal": normal, "levels": 4}]
    assert treated(tiny_plans(treating_after("−1.3 to 0.0"), tests=tests), A=[-1.31, -1.3, -0.1, 0]) == [
        0,
        1,
        1,
        0,
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_score_with_no_units_is_cut_at_the_models_specificity(sign):
    (plan,) = tiny_plans(treating_after("level 2"), tests=[{"name": "A", "cost": 1, "auc": 0.8, "levels": 2}])
    table = table_of_cells(
        disease=[0] * 800 + [1] * 200, A=sign * np.append(np.arange(800), np.full(200, 790)) / 7
    )
    found = replay([plan], table)
    needless = found.plans[0].needless
    assert (needless.observed, found.plans[0].missed.observed) == pytest.approx(
        (needless.promised, 0), abs=0.1
    )
    assert "a score with no units" in replay_warnings(found)[0]


def test_a_result_that_was_never_seen_is_kept_counted_and_not_quoted():
    plans = tiny_plans(treating_after("middle"), tests=RANGED)
    found = replay(
        plans, table_of_rows(("disease", "A"), (5, 1, "high"), (3, 0, "low"), (2, 0, "haemolysed"))
    )
    assert (found.rows.used, found.plans[0].unknown_results) == (10, {"A": 2})
    assert found.plans[0].treated.observed == pytest.approx(20)
    text = " ".join([*replay_answer(found), *replay_warnings(found), *replay_notes(found)])
    assert "For 2 patients who would have “A”" in text
    assert "haemolysed" not in text


def test_a_result_that_the_model_holds_impossible_is_kept_and_counted():
    results = [*RANGES, {"label": "extreme", "from": 500, "if_diseased": 0, "if_healthy": 0}]
    plans = tiny_plans(treating_after("high"), tests=[RANGED[0] | {"results": results}])
    found = replay(plans, table_of_cells(disease=[0, 1, 1], A=[5, 90, 600]))
    assert (found.rows.used, found.plans[0].impossible) == (3, 1)
    assert any("1 patient had results that the model holds impossible" in w for w in replay_warnings(found))


def test_a_repeated_test_is_paid_for_twice_and_said_to_have_one_column():
    twice = {
        "tests": ["A"],
        "branches": [{"results": [["positive"]], "then": TEST_FIRST}, {"then": {"treat": "Wait"}}],
    }
    plans = tiny_plans(twice, tests=[binary("A", 10, 0.9, 0.8, repeatable=True)], stages=[1, 1])
    found = replay(plans, table_of_cells(disease=[0, 1], A=[0, 1]))
    assert found.plans[0].cost.observed == pytest.approx(50 * 10 + 50 * 120)
    assert any("repeats “A”" in warning for warning in replay_warnings(found))


def test_two_tests_may_be_two_readings_of_one_column():
    second = treating_after("high") | {"tests": ["B"]}
    node = {"tests": ["A"], "branches": [{"results": [["low"]], "then": {"treat": "Wait"}}, {"then": second}]}
    plans = tiny_plans(node, tests=[*RANGED, RANGED[0] | {"name": "B"}], stages=[1, 1])
    found = replay(plans, table_of_cells(disease=[0, 1], A=[5, 90]), Roles("", {"B": "A"}))
    assert found.plans[0].cost.observed == pytest.approx(50 * 10 + 50 * 120)


def three_states():
    states = [{"name": "Well"}, {"name": "Mild", "share": 0.5}, {"name": "Severe", "share": 0.5}]
    return tiny_plans({"treat": "Drug"}, states=states, drug={"by_state": {"Severe": {"health": 9}}})


def test_with_more_states_the_outcome_holds_their_names():
    rows = [(7, "well"), (1, "Mild"), (2, "severe"), (1, "unsure"), (1, None)]
    found = replay(three_states(), table_of_rows(("truth",), *rows))
    assert found.plans[0].over_baseline.health.observed == pytest.approx(-7 + 10 * 2 + 20 * 4)
    assert found.rows.left_out == {"“truth” names no state of the model": 1, "“truth” is missing": 1}
    with pytest.raises(InputError, match="must hold “Well”, “Mild” or “Severe”"):
        replay(three_states(), table_of_cells(disease=[0, 1]))


@pytest.mark.parametrize(
    ("by_risk", "cells", "message"),
    [
        (False, {"x": [0, 1], "A": [0, 1]}, "No column is plainly the confirmed diagnosis"),
        (False, {"disease": [0, 1]}, "No column has the heading of “A”"),
        (
            False,
            {"disease": [0, 1], "A": [512.5, 80.1]},
            "In 2 of 2 rows, column “A” holds none of the results",
        ),
        (False, {"disease": [0, 0, 1], "A": [0, 1, None]}, "none of the 2 usable rows have the disease"),
        (True, {"disease": [0, 1]}, "depends on each patient's prior risk"),
        (True, {"disease": [0, 1], "risk": [2, 6]}, "neither risks from 0 to 1 nor"),
        (True, {"disease": [0, 1], "risk": ["low", "high"]}, "neither risks from 0 to 1 nor"),
    ],
)
def test_a_table_that_cannot_be_followed_is_refused_with_the_reason(by_risk, cells, message):
    with pytest.raises(InputError, match=message):
        replay(plans_in(tiny(**BY_RISK)) if by_risk else tiny_plans(), table_of_cells(**cells))


def test_segments_of_one_risk_with_different_rules_need_their_names():
    named = [{"name": name, "risk": 0.2, "patients": count} for name, count in (("Town", 100), ("Farm", 50))]
    plan = optimum(solved(tiny(segments=named)), 4400)
    with pytest.raises(InputError, match="two risk groups whose risk is 20%"):
        replay([plan], table_of_cells(disease=[0, 1], A=[1, 1], risk=[0.2, 0.2]))
    assert treated([plan], A=[1, 1], home=["Town", "Farm"]) == [1, 0]


def fitted(**records):
    """Its second segment, from a score of 0.5, is the only one to be treated."""
    saved = [
        each | {"from_score": score} for each, score in zip(BY_RISK["segments"], (0.1, 0.5), strict=True)
    ]
    return plans_in(tiny(**BY_RISK | {"segments": saved}, patient_records={"outcome": "disease", **records}))


def test_a_fitted_model_goes_by_its_score_and_each_segments_lowest():
    terms = [{"column": "age", "weight": 0.5}, {"column": "sex", "weight": 1, "equals": "male"}]
    plans = fitted(score={"intercept": -30, "terms": terms})
    cells = {"Age": [20, 58, 58, 60], "sex": ["Male", "other", "Male", "other"]}
    assert treated(plans, **cells) == [0, 0, 1, 1]
    table = table_of_cells(disease=[0, 1, 0, 1], **cells)
    scenario = plans[0].population.scenario
    scores = prior_scores(scenario.patient_records, whole_cohort(table, roles_of(scenario, table)))
    assert scores == pytest.approx([1 / (1 + math.exp(x)) for x in (19, 1, 0, 0)])
    assert replay(plans, table).unweighted_words == {"sex": 2}


def test_one_column_may_give_both_the_group_and_a_term_of_the_score():
    saved = [
        each | {"from_score": each["risk"]} for each in segments((0.01, 5), (0.4, 5), (0.01, 5, "Women"))
    ]
    score = {"intercept": -2, "terms": [{"column": "sex", "weight": 3, "equals": "Men"}]}
    records = {"outcome": "disease", "score": score}
    plans = plans_in(
        tiny(**BY_RISK | {"segments": saved}, groups=[{"name": "Women"}], patient_records=records)
    )
    found = replay(plans, table_of_cells(disease=[0, 1, 1], sex=["Women", "Men", "Other"]))
    assert found.plans[0].treated.observed == pytest.approx(5)
    assert any("In 2 of its rows, column “sex” names no subgroup" in each for each in replay_warnings(found))


def test_a_saved_risk_column_keeps_its_own_scale():
    assert treated(fitted(risk="points"), points=[-4, 0.4, 0.5, 12]) == [0, 0, 1, 1]


def test_the_table_that_a_model_was_fitted_to_is_recognised():
    """The fit also left out the row that lacks a test which this plan does not use."""
    records = {"outcome": "disease", "rows": {"read": 4, "used": 3, "cases": 1}}
    plans = tiny_plans(
        {"treat": "Drug"}, tests=[binary("A", 1, 0.9, 0.8, column="lab")], patient_records=records
    )
    found = replay(plans, table_of_cells(disease=[0, 1, 0, 1], lab=[0, 1, 1, None]))
    assert "looks like the table that the model was fitted to" in replay_warnings(found)[0]
    assert not replay(plans, table_of_cells(disease=[0, 1, 0, 1], lab=[None, 1, 1, 0])).is_fitting_table


def test_that_table_is_recognised_when_the_plan_needs_a_test_that_was_not_fitted():
    records = {"outcome": "disease", "rows": {"read": 4, "used": 4, "cases": 2}}
    protocol = {"tests": ["A"], "branches": [{"then": {"treat": "Drug"}}]}
    plans = tiny_plans(protocol, tests=[binary("A", 1, 0.9, 0.8)], patient_records=records)
    found = replay(plans, table_of_cells(disease=[0, 1, 0, 1], A=[0, 1, 1, None]))
    assert found.rows.used == 3
    assert found.is_fitting_table
