"""What the check of a plan says, and how a plan's caveat is put."""

from dataclasses import replace

import pytest

from healthprio.allocation.optimum import Caveat, CaveatKind, FrontierOptimum
from healthprio.policy.check import Distance, check_plan
from healthprio.policy.study import Study
from healthprio.presentation.method import caveat_text, check_lines
from healthprio.presentation.methods_analysis import assumptions
from healthprio.progress import UNWATCHED
from healthprio.scenario.objectives import EGALITARIAN, UTILITARIAN
from tests.support.clinic import (
    BEST,
    BUDGET,
    CHEAPEST,
    FAIREST,
    HEALTHIEST,
    clinic,
    clinic_study,
    fairest,
    view_of,
)
from tests.support.scenarios import optimum, solved
from tests.support.sentences import figure, figures


def claimed_optimum(choices, budget=BUDGET, caveat=None):
    return FrontierOptimum(clinic_study().solution, choices, UTILITARIAN, budget, caveat)


def test_the_check_gives_the_replay_and_the_distance_to_the_ceiling():
    lines = check_lines(check_plan(fairest(clinic_study()), UNWATCHED))
    assert [passed for passed, _ in lines] == [True, True, True]
    replay, second, distance = (text for _, text in lines)
    assert figures(replay, "costs {} and gives {} QALYs") == [FAIREST.cost, FAIREST.health]
    assert figures(second, "gets {} QALYs as the optimum, for {}. The two agree") == [
        FAIREST.health,
        FAIREST.cost,
    ]
    assert figure(distance, "can do better than {} QALYs") == BEST.health
    assert figure(distance, "{} QALYs short of that proven ceiling") == BEST.health - FAIREST.health
    assert figure(distance, "{} QALYs is what this objective gives up") == BEST.health - FAIREST.health


def test_each_cause_of_the_distance_has_its_own_sentence():
    distance = Distance(False, FAIREST.health + 207, by_design=148, whole_segments=20, approximation=39)
    check = replace(check_plan(fairest(clinic_study()), UNWATCHED), distance=distance)
    _, text = check_lines(check)[2]
    assert figure(text, "{} QALYs short of that proven ceiling") == 207
    assert figure(text, "{} QALYs is what this objective gives up") == 148
    assert figure(text, "No plan can gain {} QALYs of that") == 20
    assert figures(
        text, "may lose up to {} QALYs, which is {} of the gain from the cheapest plan to the healthiest"
    ) == [39, 39 / 780]


def test_a_poor_plan_is_beaten_by_the_second_solver():
    passed, text = check_lines(check_plan(claimed_optimum((0, 0)), UNWATCHED))[1]
    assert not passed
    assert figures(text, "gets {} QALYs as the optimum, for {}.") == [BEST.health, BEST.cost]
    assert "the other solver's is better" in text


def test_a_plan_with_true_totals_still_fails_if_it_is_over_the_budget():
    replay, second, distance = check_lines(check_plan(claimed_optimum((1, 3)), UNWATCHED))
    assert [passed for passed, _ in (replay, second, distance)] == [False, False, False]
    assert figure(replay[1], "costs {} and") == HEALTHIEST.cost
    assert "this one is better" in second[1]
    assert "The exact optimum claims MORE" in distance[1]


@pytest.mark.parametrize("kind", [CaveatKind.APPROXIMATION, CaveatKind.LIMITS])
def test_a_caveat_is_given_as_a_share_of_the_attainable_gain(kind):
    text = caveat_text(claimed_optimum((1, 2), caveat=Caveat(kind, 39)))
    share = 39 / (HEALTHIEST.health - CHEAPEST.health)
    assert figures(
        text, "up to {} QALYs better, which is {} of the gain from the cheapest plan to the healthiest"
    ) == [39, share]


def test_the_replay_counts_setting_up():
    plan = optimum(solved(clinic({"fixed_cost": 700})), BUDGET)
    passed, text = check_lines(check_plan(plan, UNWATCHED))[0]
    assert passed and figure(text, "costs {} and") == BEST.cost + 700


def test_the_replay_fails_a_plan_that_is_over_a_capacity():
    testing_all = FrontierOptimum(solved(clinic({"capacity": 1100})), (1, 2), UTILITARIAN, BUDGET)
    replayed = check_plan(testing_all, UNWATCHED).replayed
    assert (replayed.cost, replayed.health) == pytest.approx(BEST)
    assert not replayed.passed


def test_in_dalys_a_caveats_level_of_health_is_a_burden():
    solution = solved(clinic(full_health=0, health_unit="DALY"))
    plan = FrontierOptimum(solution, (0, 3), EGALITARIAN, BUDGET, Caveat(CaveatKind.TIES, -1.8))
    assert figure(caveat_text(plan), "proven best for those with up to {} DALYs per patient") == 1.8


@pytest.mark.parametrize(
    ("costs_counted", "covered"),
    [("all", "tests, treatment and later care"), ("programme", "tests and treatment")],
)
def test_the_assumptions_say_what_the_budget_covers(costs_counted, covered):
    view = view_of(Study(solved(clinic(analysis={"costs_counted": costs_counted}))))
    assert f"The budget covers {covered}, and" in " ".join(assumptions(view))
