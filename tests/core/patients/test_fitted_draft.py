"""What a fit does to the rest of the user's model."""

import copy

import numpy as np
import pytest

import healthprio
from healthprio.errors import InputError, ScenarioError
from healthprio.scenario.draft import put
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import review
from healthprio.scenario.variants import Variation
from tests.support.fits import fitted, labels, patients, warning_with

BINARY = {"name": "A", "cost": 10, "sensitivity": 0.8, "specificity": 0.8}
UNFITTED = {"name": "Scan", "cost": 90, "sensitivity": 0.9, "specificity": 0.9}
MEASURED = {
    "name": "A",
    "cost": 10,
    "results": [
        {"label": "low", "from": 0, "if_diseased": 0.1, "if_healthy": 0.5},
        {"label": "middle", "from": 91, "if_diseased": 0.3, "if_healthy": 0.3},
        {"label": "high", "from": 113, "if_diseased": 0.6, "if_healthy": 0.2},
    ],
}


@pytest.fixture(scope="module")
def sample():
    ill, random = patients()
    return {"disease": ill, "A": np.rint(100 + 15 * (ill + random.normal(size=len(ill))))}


def after(*results):
    return UNFITTED | {"only_after": [{"test": "A", "results": list(results)}]}


def strategy(*results, name="Mine"):
    branches = [
        {"results": [[label] for label in results], "then": {"treat": "Treat"}},
        {"then": {"treat": "No treatment"}},
    ]
    return {"name": name, "bands": [{"from_risk": 0, "protocol": {"tests": ["A"], "branches": branches}}]}


def practice(result):
    return [
        {"from_risk": 0, "test": "A", "from_result": result, "treat": "Treat", "otherwise": "No treatment"}
    ]


def test_what_named_a_range_goes_on_naming_the_same_values(sample):
    given = {"test": "A", "cases": [{"when": ["high"], "sensitivity": 0.95, "specificity": 0.85}]}
    draft = {
        "version": 3,
        "tests": [MEASURED, after("high") | {"given": given}],
        "pathways": [strategy("high")],
        "current_practice": practice("high"),
    }
    untouched = copy.deepcopy(draft)
    fit = fitted(sample, draft)
    test, scan = fit.draft["tests"]
    high = [row["label"] for row in test["counts"] if row["from"] >= 113]
    assert high[0].startswith("113 to")
    assert scan["only_after"][0]["results"] == scan["given"]["cases"][0]["when"] == high
    assert fit.draft["pathways"] == [strategy(*high)]
    assert fit.draft["current_practice"] == practice(high[0])
    assert not fit.warnings
    assert not review(fit.draft).problems
    assert draft == untouched


def test_a_cutoff_in_other_units_is_questioned(sample):
    fit = fitted(sample | {"A": sample["A"] / 10}, {"version": 3, "tests": [MEASURED, after("high")]})
    assert "same units" in warning_with(fit, "cut-off of 113")


def test_positive_comes_to_mean_the_results_that_raise_the_risk(sample):
    fit = fitted(sample, {"version": 2, "tests": [BINARY, after("positive")]})
    raising = [result.label for result in fit.tests[0].results if result.likelihood_ratio > 1]
    assert fit.draft["tests"][1] == after(*raising)
    assert raising[0] in warning_with(fit, "“positive” now means")


def test_a_word_keeps_its_meaning_in_any_letter_case(sample):
    words = np.where(sample["A"] > 110, "Positive", "NEGATIVE")
    fit = fitted(sample | {"A": words}, {"version": 2, "tests": [BINARY, after("positive")]})
    assert fit.draft["tests"][1] == after("Positive")
    assert not fit.warnings


def test_a_rule_that_cannot_follow_is_refused(sample):
    with pytest.raises(InputError, match=r"Scan.*names “level 20”.*remove the rule"):
        fitted(sample, {"version": 2, "tests": [{"name": "A", "cost": 10, "auc": 0.8}, after("level 20")]})


def test_other_parts_that_cannot_follow_are_left_out_and_named(sample):
    given = {"test": "A", "cases": [{"when": ["level 20"], "sensitivity": 0.95, "specificity": 0.85}]}
    cheaper = {"name": "Cheaper", "tests": [{"name": "A", "cost": 5}]}
    everybody = {"name": "Treat all", "bands": [{"from_risk": 0, "protocol": {"treat": "Treat"}}]}
    draft = {
        "version": 2,
        "tests": [{"name": "A", "cost": 10, "auc": 0.8}, UNFITTED | {"given": given}],
        "pathways": [strategy("level 20"), everybody],
        "current_practice": practice("level 20"),
        "variants": [cheaper],
    }
    fit = fitted(sample, draft)
    assert fit.draft["tests"][1] == UNFITTED
    assert fit.draft["pathways"] == [everybody]
    assert fit.draft["variants"] == [cheaper]
    for part in ("“Scan” no longer depends", "The strategy “Mine”", "Current practice is left out"):
        assert warning_with(fit, part)
    assert not review(fit.draft).problems


def test_a_variant_of_the_old_accuracy_is_left_out(sample):
    fit = fitted(sample, {"variants": [{"name": "Better", "tests": [{"name": "A", "sensitivity": 0.9}]}]})
    assert "variants" not in fit.draft
    assert warning_with(fit, "The variant “Better”")


def test_only_the_accuracy_of_a_test_is_replaced(sample):
    kept = {"cost": "=price", "uptake": 0.9}
    entered = BINARY | kept
    entered |= {
        "sensitivity": "=price / 25",
        "source": "Tariff, 2024.",
        "ranges": {"specificity": {"low": 0.7, "high": 0.9}, "uptake": {"low": 0.8, "high": 0.95}},
        "by_state": {"Ill": {"positive": 0.7, "cost": 30}, "Well": {"positive": 0.1}},
    }
    draft = {
        "version": 3,
        "states": [{"name": "Well"}, {"name": "Ill"}],
        "parameters": [{"name": "price", "value": 20}],
        "tests": [entered],
        "segments": [{"risk": 0.1, "patients": "=price * 100", "name": "All"}],
    }
    fit = fitted(sample, draft)
    (test,) = fitted(sample, fit.draft).draft["tests"]
    assert test == fit.draft["tests"][0]
    assert {key: test[key] for key in kept} == kept
    assert test["ranges"] == {"uptake": {"low": 0.8, "high": 0.95}}
    assert test["by_state"] == {"Ill": {"cost": 30}}
    assert test["source"].endswith("180 with the disease. Other figures: Tariff, 2024.")
    assert fit.draft["segments"][0]["patients"] == 2000
    assert warning_with(fit, "2 formulas")


def test_a_given_prevalence_keeps_the_users_range_but_not_a_studys(sample):
    ranges = {"mean_risk": {"low": 0.2, "high": 0.4}}
    assert fitted(sample, {"ranges": ranges}, prevalence=0.29).draft["ranges"] == ranges
    assert "ranges" not in fitted(sample, {"ranges": ranges}, prevalence=0.1).draft
    assert "ranges" not in fitted(sample, fitted(sample).draft, prevalence=0.29).draft


def test_groups_go_with_their_segments(sample):
    mine = strategy("positive")
    mine["bands"].append({"from_risk": 0, "group": "Town", "protocol": {"treat": "Treat"}})
    draft = {
        "version": 2,
        "groups": [{"name": "Town", "tests": [BINARY | {"cost": 5}]}],
        "segments": [{"risk": 0.1, "patients": 10, "group": "Town"}, {"risk": 0.1, "patients": 30}],
        "pathways": [mine],
    }
    fit = fitted(sample, draft)
    assert "groups" not in fit.draft
    assert len(fit.draft["pathways"][0]["bands"]) == 1
    assert warning_with(fit, "loses “Town”")
    assert not review(fit.draft).problems


def test_a_key_that_was_too_new_for_the_file_does_not_wake(sample):
    fit = fitted(sample, {"tests": [BINARY | {"uptake": 0.5}]})
    assert healthprio.load(fit.draft).tests[0].uptake == 1
    assert warning_with(fit, "“uptake”")


def test_what_the_fit_supplies_may_be_missing_but_nothing_else(sample):
    fit = fitted(sample, {"tests": [{"name": "A", "cost": 10}], "segments": []})
    assert fit.draft["segments"][0]["patients"] == 600
    with pytest.raises(ScenarioError, match="cost"):
        fitted(sample, {"tests": [{"name": "A"}]})


@pytest.mark.parametrize(
    ("draft", "message"),
    [
        ({"tests": [UNFITTED]}, "no test “A”"),
        ({"version": 3, "states": [{"name": "No"}, {"name": "X", "share": 0.5}, {"name": "Y"}]}, "3 states"),
    ],
)
def test_refusals(sample, draft, message):
    with pytest.raises(InputError, match=message):
        fitted(sample, draft)


@pytest.fixture(scope="module")
def with_risk_groups():
    ill, random = patients(2000)
    age = ill + random.normal(size=len(ill))
    sample = {"disease": ill, "age": age, "A": age + ill + random.normal(size=len(ill))}
    draft = fitted(sample, covariates=("age",)).draft
    assert [labels(group["tests"][0]) for group in draft["groups"]] == [labels(draft["tests"][0])] * 3
    return sample, draft


def costs_in_groups(draft):
    return [group["tests"][0]["cost"] for group in draft["groups"]]


def test_a_new_price_reaches_the_risk_groups(with_risk_groups):
    _, draft = with_risk_groups
    dearer = put(draft, ("tests", 0, "cost"), 99)
    assert costs_in_groups(with_references(draft, dearer)) == [99] * 3
    variant = Variation.read({"name": "Dearer", "tests": [{"name": "A", "cost": 99}]})
    assert costs_in_groups(variant.applied_to(draft)) == [99] * 3
    (problem,) = review(dearer).problems
    assert "that cost is the one used" in problem.message


def test_fitting_again_changes_nothing(with_risk_groups):
    sample, draft = with_risk_groups
    again = fitted(sample, draft, covariates=("age",))
    assert again.draft == draft
    assert not again.warnings
