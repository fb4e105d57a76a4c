import json

import pytest

from healthprio import ScenarioError, example, load
from healthprio.errors import Extra
from healthprio.examples import EXAMPLES
from healthprio.scenario.validation import require_sound, review
from tests.support.scenarios import CHD_FULL, STATINS, binary, scenario, treatment


def scored(*rows):
    counts = [dict(zip(("label", "diseased", "healthy"), row, strict=True)) for row in rows]
    return {"tests": [{"name": "A", "cost": 1, "counts": counts}]}


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        ({"tests": [binary("A", 1, 0.2, 0.1)]}, "Test “A”", "worse than chance"),
        ({"tests": [{"name": "A", "cost": 1, "auc": 0.2}]}, "AUC", "worse than chance"),
        ({"tests": [binary("A", 1, 0.3, 0.7)]}, "Test “A”", "never used"),
        (scored(("Positive", 1, 9), ("Negative", 9, 1)), "Test “A”", "swapped"),
        (scored(("<5", 9, 1), ("5–10", 3, 3), (">10", 1, 9)), "Test “A”", "swapped"),
        ({"treatments": [*STATINS, treatment("Bad", (6, 9, 15000), (7, 9, 0))]}, "“Bad”", "never worth"),
        ({"treatments": [STATINS[0], treatment("T", (9, 9, 0), (7, 9, 0))]}, "“T”", "swapped"),
        ({"tests": [binary("A", 1, 0.8, 0.9, repeatible=True)]}, "Test “A”", "Did you mean “repeatable”"),
        ({"analysis": {"Thresholds": [1]}}, "Analysis", "Did you mean “thresholds”"),
        ({"stages": []}, "Stages", "no test can be used"),
        ({"groups": [{"name": "G"}]}, "Subgroup “G”", "No risk group"),
    ],
)
def test_the_suspicious_is_legal_with_a_warning(keys, place, cause):
    found = review(scenario(**keys))
    assert found.scenario
    [problem] = found.problems
    assert problem.severity == "warning"
    assert place in problem.place
    assert cause in problem.message


def test_a_score_listed_from_high_to_low_is_not_suspicious():
    assert review(scenario(**scored((">10", 9, 1), ("5–10", 3, 3), ("<5", 1, 9)))).problems == ()


def test_a_misspelt_required_key_is_shown_with_its_error():
    with pytest.raises(ScenarioError, match=r"(?s)missing.*Did you mean “patients”"):
        load(scenario(segments=[{"risk": 0.1, "patiens": 5}]))


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_have_no_unknown_keys(name):
    assert not [p for p in review(example(name).to_dict()).problems if "not known" in p.message]


def test_health_that_is_a_gain_may_be_higher_with_the_disease():
    counted = [treatment("Nothing", (0, 0, 0), (0, 0, 0)), treatment("Refer", (1, 50, 0), (0, 50, 0))]
    [problem] = review(scenario(treatments=counted)).problems
    assert "Health is a gain" in problem.message
    assert review(scenario(treatments=counted, health_is_gain=True)).problems == ()


def practice_from(test, result):
    band = {
        "from_risk": 0,
        "test": test,
        "from_result": result,
        "treat": "Statin",
        "otherwise": "No treatment",
    }
    return {"current_practice": [band]}


@pytest.mark.parametrize("order", [1, -1])
def test_a_cut_off_that_does_not_follow_the_listed_order_warns_and_blocks_nothing(order):
    # Likelihood ratios 0.1, 2, 1, 0.5 and 6.
    rows = [("1", 5, 50), ("2", 20, 10), ("3", 10, 10), ("4", 10, 20), ("5", 60, 10)][::order]
    draft = scenario(**scored(*rows), **practice_from("A", "3"))
    [problem] = review(draft).problems
    assert problem.message.endswith("So “4” leads to “No treatment”, and “2” leads to “Statin”.")
    require_sound(load(draft), Extra.CURRENT_PRACTICE)
    assert review(draft | practice_from("A", "5")).problems == ()


@pytest.mark.skipif(not CHD_FULL.exists(), reason="the full-size reference case is absent")
def test_the_scores_that_a_cut_off_of_ten_percent_leaves_untreated_are_named():
    draft = json.loads(CHD_FULL.read_bytes()) | practice_from("TRS", "10%")
    [problem] = [each for each in review(draft).problems if "current_practice" in each.path]
    assert "So “11%”, “12%”, “14%”" in problem.message.replace(" and ", ", ")
