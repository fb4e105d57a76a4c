"""The Summary's large figures and its sentence of advice, against a clinic that is worked by hand."""

from dataclasses import replace

import pytest

from healthprio.policy.study import Study
from healthprio.presentation.key_figures import key_figures, large_figures
from healthprio.presentation.summary import advice_sentence
from healthprio.presentation.today_and_proposed import TodayAndProposed
from healthprio.presentation.view import Role
from tests.support.clinic import advised, clinic, scored_clinic
from tests.support.scenarios import solved


@pytest.fixture(scope="module")
def view():
    return advised(Study(solved(clinic(analysis={"thresholds": [2000]}))))


def changed_by(view, extra_cost, gain):
    compared = TodayAndProposed.of(view.plan, view.reference)
    today = replace(compared.today, cost=500_000, health=9000)
    proposed = replace(compared.proposed, cost=500_000 + extra_cost, health=9000 + gain)
    return TodayAndProposed(today, proposed)


@pytest.mark.parametrize(
    ("extra_cost", "gain", "value", "label", "detail"),
    [
        (30_000, 20, "€1,500", "cost per QALY", "Good value: within the"),
        (50_000, 20, "€2,500", "cost per QALY", "Poor value: above the"),
        # To two digits, this one would read as the threshold itself.
        (40_200, 20, "€2,010", "cost per QALY", "Poor value: above the"),
        (-50_000, -20, "€2,500", "saved per QALY given up", "Good value: above the"),
        (-30_000, -20, "€1,500", "saved per QALY given up", "Poor value: below the"),
        (-30_000, 20, "Better", "value for money", "Cheaper and healthier"),
        (30_000, -20, "Worse", "value for money", "Costlier and less healthy"),
        (-30_000, 0, "Better", "value for money", "Cheaper, same health"),
        (0, -20, "Worse", "value for money", "Same cost, less healthy"),
    ],
)
def test_value_for_money_is_worded_for_its_quadrant(view, extra_cost, gain, value, label, detail):
    ratio = key_figures(view, changed_by(view, extra_cost, gain)).ratio
    assert (ratio.value, ratio.label, ratio.detail.splitlines()[0]) == (value, label, detail)


def test_the_summary_and_the_brief_print_the_same_saving_and_loss(view):
    compared = changed_by(view, -50_000, -20)
    figures = key_figures(view, compared)
    assert figures.cost == ("€50,000", "money saved", "Total cost €450,000,\ndown from €500,000")
    assert figures.health == ("20", "QALYs lost", "Total health 8,980,\ndown from 9,000")
    in_brief = [each.value for each in large_figures(view, compared)]
    assert in_brief == [figures.cost.value, figures.health.value, figures.cases.value]


def test_a_plan_that_is_its_own_comparator_has_totals_and_no_ratio(view):
    outcomes = changed_by(view, 0, 0).today
    figures = key_figures(view, TodayAndProposed(outcomes, outcomes))
    assert figures.cost[:2] == ("€500,000", "total cost")
    assert figures.health[:2] == ("9,000", "total QALYs")
    assert figures.ratio is None


def test_the_advice_is_one_sentence_and_another_plan_is_not_called_advice():
    view = advised(Study(solved(scored_clinic())))
    advice = advice_sentence(view)
    assert advice.startswith("Adopt this guideline: below a risk of ")
    assert "start with Scan" in advice and ". " not in advice
    assert advice_sentence(view.showing(Role.CHEAPEST)).startswith("The cheapest plan is shown in place of")
