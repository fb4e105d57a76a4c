"""The sentences about budgets and plans, against the clinic's figures."""

from dataclasses import replace

import pytest

from healthprio.plans.ledger import Measure
from healthprio.policy.study import Study
from healthprio.presentation import answers
from tests.support.clinic import (
    BEST,
    BUDGET,
    CHEAPEST,
    HEALTHIEST,
    TEST,
    TREAT,
    WAIT,
    clinic,
    clinic_study,
    pathway,
    plan_totals,
    view_of,
)
from tests.support.scenarios import segments, solved
from tests.support.sentences import figure, figures

# When both segments are tested.
FOUND = 0.9 * (100 + 160)
NEEDLESS = 0.2 * (900 + 40)
MISSED = 0.1 * (100 + 160)


def test_people_are_counted_under_their_own_words():
    text = answers.people_answer(view_of(clinic_study()).plan)
    assert figure(text, "{} are treated") == FOUND + NEEDLESS
    assert figure(text, "{} of them needlessly") == NEEDLESS
    assert figure(text, "{} with the disease are missed") == MISSED

    only_high_risk = answers.people_answer(view_of(clinic_study(), plan_totals(WAIT, TEST).cost).plan)
    assert figures(only_high_risk, "Of {} patients under the exact optimum, {} are tested") == [1200, 200]
    assert figure(only_high_risk, "{} with the disease are missed") == 100 + 16


@pytest.mark.parametrize(
    ("costs_counted", "later_care"),
    [("all", "{} on later care"), ("programme", "Later care, which is not counted, comes to {}")],
)
def test_spending_is_split_into_its_parts(costs_counted, later_care):
    draft = clinic({"fixed_cost": 700}, pathways=[pathway("Test all", TEST, TEST)])
    study = Study(solved(draft | {"analysis": {"costs_counted": costs_counted}}))
    text = answers.spending_answer(study.solution, study.strategy(0))
    assert figure(text, "{} on setting up") == 700
    assert figure(text, "{} on tests") == 40 * 1200
    assert figure(text, "{} on treatment") == 900 * (FOUND + NEEDLESS)
    assert figure(text, later_care) == 100 * FOUND + 500 * MISSED


def test_each_objective_has_its_own_share_tested_and_treated():
    view = view_of(clinic_study())
    best = "the exact optimum"
    fair = "the exact optimum for “Worst-off first”"
    tests = answers.allocation_answer(view, Measure.TEST_COST)
    assert figure(tests, "With {} to spend") == BUDGET
    assert figures(tests, f"{best} tests {{}} of patients for {{}}") == [1, 40 * 1200]
    assert figures(tests, f"{fair} tests {{}} of patients for {{}}") == [0, 0]

    treated = FOUND + NEEDLESS
    treats = answers.allocation_answer(view, Measure.TREATED)
    assert figures(treats, f"{best} treats {{}} of patients for {{}}") == [treated / 1200, 900 * treated]
    assert figures(treats, f"{fair} treats {{}} of patients for {{}}") == [200 / 1200, 900 * 200]


def test_first_steps_add_up_the_segments_that_share_them():
    study = Study(solved(clinic(segments=segments((0.1, 500), (0.3, 300), (0.8, 200)))))
    text = answers.first_steps_answer(view_of(study, study.solution.max_budget))
    assert figure(text, "{} start with Scan") == 0.8
    assert figure(text, "{} are not tested") == 0.2


def test_the_next_step_is_counted_from_the_plans_cost_and_not_from_the_budget():
    text = answers.budget_answer(view_of(clinic_study()))
    cost = HEALTHIEST.cost - BEST.cost
    gain = HEALTHIEST.health - BEST.health
    assert figure(text, "the next QALY costs about {}", digits=2) == cost / gain
    assert figures(text, "a further {} gains {} QALYs") == [cost, gain]


def test_the_gain_is_against_the_cheapest_plan():
    study = clinic_study()
    text = answers.gain_answer(study.solution, view_of(study).plan)
    cost = BEST.cost - CHEAPEST.cost
    gain = BEST.health - CHEAPEST.health
    assert figures(text, "gains {} QALYs for {} more") == [gain, cost]
    assert figure(text, "{} per QALY on average", digits=2) == cost / gain
    assert answers.gain_answer(study.solution, study.cheapest) == "This is the cheapest plan."
    at_lowest = answers.gain_answer(study.solution, view_of(study, CHEAPEST.cost).plan)
    assert at_lowest == "The exact optimum is no different from the cheapest plan."


def test_a_plan_that_does_harm_gains_fewer_for_more():
    study = Study(solved(clinic(pathways=[pathway("Backwards", TREAT, WAIT)])))
    backwards = plan_totals(TREAT, WAIT)
    text = answers.gain_answer(study.solution, study.strategy(0))
    assert figures(text, "gains {} fewer QALYs for {} more") == [
        CHEAPEST.health - backwards.health,
        backwards.cost - CHEAPEST.cost,
    ]


def test_current_practice_is_set_against_the_cheapest_plan_and_the_best():
    study = Study(solved(clinic(pathways=[pathway("Today", TREAT, TREAT, current=True)])))
    today = plan_totals(TREAT, TREAT)
    text = answers.standing_answer(study.solution, study.practice)
    assert figures(text, "Today costs {} and gains {} QALYs against the cheapest plan") == [
        today.cost,
        today.health - CHEAPEST.health,
    ]
    assert figure(text, "the same money could gain {} more QALYs") == HEALTHIEST.health - today.health
    assert figure(text, "the same health could cost {} less") == today.cost - plan_totals(WAIT, TEST).cost


def test_practice_that_is_the_best_plan_is_called_so():
    study = Study(solved(clinic(pathways=[pathway("Today", TEST, TEST, current=True)])))
    assert answers.standing_answer(study.solution, study.practice).endswith("No plan does better.")


def test_the_plan_shown_is_counted_beside_the_two_optima():
    study = Study(solved(clinic(pathways=[pathway("Today", WAIT, TEST)])))
    text = answers.allocation_answer(replace(view_of(study), plan=study.strategy(0)), Measure.TEST_COST)
    assert figures(text, "“Today” tests {} of patients for {}") == [200 / 1200, 40 * 200]


def test_with_a_set_up_cost_the_next_step_is_still_the_one_with_the_lowest_icer():
    text = answers.budget_answer(view_of(Study(solved(clinic({"fixed_cost": 700}))), CHEAPEST.cost))
    step = plan_totals(WAIT, TEST)
    assert figures(text, "a further {} gains {} QALYs") == [
        step.cost + 700 - CHEAPEST.cost,
        step.health - CHEAPEST.health,
    ]
