"""A guideline for fitted risks can be followed from the patient's own age and the like."""

import math

import pytest

from healthprio.policy.study import Study
from healthprio.presentation import steps, summary
from healthprio.presentation.brief_rules import numbered_rules
from healthprio.presentation.risk_score import equation_table, equation_text
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.validation import shown_validation_answer
from healthprio.scenario.draft import put
from healthprio.scenario.risk_score import group_ranges, risk_equation, risk_from
from healthprio.scenario.validation import validate
from tests.support.clinic import TREAT, WAIT, advised, clinic, scored_clinic, validated_clinic
from tests.support.scenarios import solved


def test_bands_start_where_the_fitted_segments_do_and_need_no_group():
    view = advised(Study(solved(scored_clinic())))
    titles = [node.condition for node in steps.guideline_nodes(view.guideline)]
    assert titles == [
        "Risk under 3.5%",
        "Risk 3.5% to under 25%",
        "Risk 25% to under 62%",
        "Risk 62% or more",
    ]
    assert summary.lead_sentence(view).startswith(
        "Below a risk of 3.5%, do not test or treat. From 3.5% to under 62%, start with Scan. "
        "From a risk of 62%, choose “Drug” with no test."
    )
    table = numbered_rules(view.guideline).followers
    assert [row[1] for row in table.rows] == [
        "Below a risk of 3.5%",
        "From 3.5% to under 62%",
        "From a risk of 62%",
    ]
    assert segment_name(view.solution, 2) == "40%"


def test_groups_keep_their_names_unless_the_risk_decides_them():
    assert group_ranges(validate(scored_clinic())) == {"Low": (0, 0.25), "High": (0.25, None)}
    assert not group_ranges(validate(put(scored_clinic(), ("segments", 3, "group"), "Low")))


def test_the_equation_is_given_whole():
    scenario = validate(scored_clinic())
    assert "add up: −7; 0.1 × Age; for Smokes, −0.5 if “No” or 0.5 if “Yes”." in equation_text(scenario)
    assert [row[1] for row in equation_table(scenario).rows] == ["−7", "0.1 × its value", "−0.5", "0.5"]
    risk = risk_from(risk_equation(scenario), {"Age": 55, "Smokes": "Yes"})
    assert risk == pytest.approx(1 / (1 + math.e))


def test_weights_get_more_digits_where_large_terms_cancel():
    score = {"intercept": 196.123456, "terms": [{"column": "Born", "weight": -0.10123456}]}
    scenario = validate(put(scored_clinic(), ("patient_records", "score"), score))
    assert "196.123; −0.101235 × Born" in equation_text(scenario)


def test_there_is_no_equation_once_the_risks_no_longer_follow_it():
    for draft in (clinic(), validated_clinic(), put(scored_clinic(), ("segments", 0, "risk"), 0.08)):
        assert not equation_text(validate(draft))


def test_a_comparison_with_current_practice_is_said_not_to_be_cross_validated():
    plain = advised(Study(solved(validated_clinic())))
    assert "not cross-validated" not in shown_validation_answer(plain)
    draft = validated_clinic(current_practice=[{"from_risk": 0} | WAIT, {"from_risk": 0.5} | TREAT])
    answer = shown_validation_answer(advised(Study(solved(draft))))
    assert answer.endswith("The comparison with current practice was not cross-validated.")


def test_a_segment_of_a_risk_column_is_named_without_its_risk_group():
    draft = scored_clinic() | {"patient_records": {"outcome": "Biopsy", "risk": "Wells"}}
    draft["groups"][0]["name"] = "Wells under 2"
    for points, segment in enumerate(draft["segments"]):
        segment |= {
            "from_score": points,
            "name": f"Wells {points}",
            "group": draft["groups"][points // 2]["name"],
        }
    assert [segment_name(solved(draft), k) for k in (1, 2)] == ["Wells 1", "High, Wells 2"]
