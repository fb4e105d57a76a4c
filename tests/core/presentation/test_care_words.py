"""The cascade of care and the cost of clinical rules, against patients counted by hand."""

import pytest

import healthprio
from healthprio.policy.cascade import cascade
from healthprio.policy.rule_costs import rule_costs
from healthprio.policy.study import Study
from healthprio.presentation import care
from healthprio.progress import UNWATCHED
from healthprio.scenario.objectives import UTILITARIAN
from tests.support.clinic import TEST, TREAT, clinic, pathway
from tests.support.scenarios import binary, segments, solved
from tests.support.sentences import figure, figures
from tests.support.tables import column

# 100 with the disease and 900 without are offered the scan. Another 160 with it are advised the drug at once.
SCAN = {"uptake": 0.7, "mortality": 0.02, "return_rate": 0.95, "health_loss": 0.01}
TESTED = 0.7 * 1000
SICK_BACK = 100 * 0.7 * 0.98 * 0.95
WELL_BACK = 9 * SICK_BACK
FOUND = 0.9 * SICK_BACK
TREATED_UNTESTED = 0.9 * 160
TREATED = 0.9 * FOUND + TREATED_UNTESTED


@pytest.fixture(scope="module")
def study():
    return Study(solved(clinic(SCAN, {"uptake": 0.9}, pathways=[pathway("Mixed", TEST, TREAT)])))


@pytest.fixture(scope="module")
def counts(study):
    return cascade(study.strategy(0))


def test_the_cascade_names_who_is_treated_and_the_largest_loss(study, counts):
    text = care.cascade_answer(counts, study.strategy(0))
    assert figures(text, "Of {} patients with the disease, {} ({}) are treated under “Mixed”") == [
        260,
        TREATED,
        TREATED / 260,
    ]
    assert figure(text, "{} of them with no test") == TREATED_UNTESTED
    assert figure(text, "The biggest loss is the {} who decline a test") == 30
    assert figure(text, "In all, {} patients have a test that carries some loss of health") == TESTED
    assert figure(text, "Testing is expected to kill {} of them") == 0.02 * TESTED


def test_each_stage_and_loss_has_its_own_row(study, counts):
    expected = {
        "Have the disease": 260,
        "Offered a test": 100,
        "Tested": 70,
        "Found": FOUND,
        "Treated": TREATED,
        "Of those, treated with no test": TREATED_UNTESTED,
        "Lost: decline a test": 30,
        "Lost: die of a test": 0.02 * 70,
        "Lost: do not come back for a result": 0.05 * 0.98 * 70,
        "Lost: are missed by the tests": 0.1 * SICK_BACK,
        "Lost: do not take the treatment": 0.1 * (FOUND + 160),
    }
    table = care.cascade_table(counts, study.units)
    assert column(table, "Of those with the disease") == list(expected)
    assert column(table, "Patients") == pytest.approx(list(expected.values()))
    assert column(table, "Share") == pytest.approx([count / 260 for count in expected.values()])


def test_the_figures_of_testing_reach_a_spreadsheet_as_numbers(study, counts):
    cells = dict(care.testing_table(counts, study.units).for_spreadsheet())
    assert cells["Positive predictive value"] == pytest.approx(FOUND / (FOUND + 0.2 * WELL_BACK))
    assert cells["Killed by testing"] == 14


def test_the_yield_and_harm_of_testing_count_the_healthy_too(study, counts):
    text = "; ".join(": ".join(row) for row in care.testing_table(counts, study.units).rows)
    assert figure(text, "to treat one case: {}") == TESTED / (0.9 * FOUND)
    assert figure(text, "Positive predictive value: {}") == FOUND / (FOUND + 0.2 * WELL_BACK)
    assert figure(text, "Negative predictive value: {}") == 0.8 * WELL_BACK / (
        0.8 * WELL_BACK + 0.1 * SICK_BACK
    )
    assert figure(text, "Have a test with any loss of health: {}") == TESTED
    assert figure(text, "Killed by testing: {}") == 0.02 * TESTED
    assert figure(text, "besides deaths: {} QALYs") == 0.01 * TESTED


def test_inputs_are_repeated_under_their_own_names(study):
    (scan,) = study.scenario.tests
    assert care.accuracy_text(scan) == "sensitivity 90%, specificity 80%"
    assert dict(care.care_inputs(scan)) == {
        "uptake": "70%",
        "come back for the result": "95%",
        "health lost": "0.01",
        "mortality": "2%",
    }


def test_the_rule_that_costs_most_is_named_with_what_it_costs():
    draft = clinic(drug={"only_after": [{"test": "Scan", "results": ["positive"]}]})
    draft["tests"].append(binary("Coin", 5, 0.5, 0.5, not_after=[{"test": "Scan"}]))
    solution = solved(draft | {"segments": segments((0.8, 200))})
    costs = rule_costs(solution, UNWATCHED)
    # Treating all 200 reaches the 16 whom the scan misses, and also the 32 healthy whom it spares.
    gain = 16 * 4 - 32 * 1
    text = care.rules_answer(costs, UTILITARIAN, 200_000)
    assert (
        figure(text, "“Drug only after Scan positive”: without it the exact optimum gains {} more QALYs")
        == gain
    )
    table = care.rules_table(costs, UTILITARIAN, 200_000)
    assert column(table, "Rule") == ["Drug only after Scan positive", "Coin not after Scan"]
    assert column(table, "Gained without it") == pytest.approx([gain, 0])


def test_a_rules_curve_is_what_dropping_it_gains():
    draft = clinic(drug={"not_after": [{"test": "Scan", "results": ["positive"]}]})
    draft["segments"] = segments((0.8, 200))
    (cost,) = rule_costs(solved(draft), UNWATCHED)
    # Where the money would test everybody but not treat them, the rule leaves only treating the negatives.
    gains = [1608 - 1072 if 167_200 <= budget < 195_999 else 0 for budget in cost.curve]
    assert any(gains)
    assert list(cost.curve.values()) == pytest.approx(gains)


def test_limits_and_rules_are_repeated_under_their_own_names():
    rules = {
        "only_after": [{"test": "Scan"}],
        "not_after": [{"test": "Scan", "results": ["negative"]}],
    }
    scenario = healthprio.load(clinic(drug={"capacity": 300, "fixed_cost": 700, **rules}))
    assert dict(care.care_inputs(scenario.treatments[1])) == {
        "capacity": "300",
        "set-up cost": "700",
        "only after": "Scan",
        "not after": "Scan negative",
    }
