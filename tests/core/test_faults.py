"""Answers that once were wrong or misleading on models unlike the paper's, each with its right value."""

import itertools
import json
import math

import numpy as np
import pytest

import healthprio
from healthprio.policy.added_value import added_value_of
from healthprio.policy.check import check_plan
from healthprio.policy.study import Study
from healthprio.presentation import answers, tables
from healthprio.presentation.added_value import price_answer
from healthprio.presentation.equity import who_gains
from healthprio.presentation.method import check_lines
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import EGALITARIAN, UTILITARIAN
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.psa import Horizon, draw_values, run_psa
from tests.support.clinic import view_of
from tests.support.scenarios import (
    CASES,
    binary,
    inner_budget,
    optimum,
    plain_tuberculosis,
    scenario,
    segments,
    solved,
    treatment,
)
from tests.support.zoo import animal


def case(name):
    return CASES / "faults" / f"{name}.healthprio"


def example(name, saved):
    return saved(healthprio.example(name).to_dict())


def test_newborn_screening_gains_all_that_its_budget_can_buy():
    solution = healthprio.solve(healthprio.load(case("newborn")))
    plan = healthprio.allocate(solution, 158e6)
    assert (round(plan.health - solution.min_health), plan.caveat) == (1504, None)
    gap = optimum(solution, 158e6).gap
    assert gap.shortfall < 0.001 * solution.attainable_gain < 0.2 * (gap.ceiling - plan.health)


def test_a_gap_from_the_approximation_gets_a_caveat_and_fails_the_check(run, saved):
    draft = animal("rare_disease")
    fine = solved(draft)
    coarse = solved(draft := draft | {"analysis": {"cost_tolerance": 2500}})
    losses = {
        b: healthprio.allocate(fine, b).health - healthprio.allocate(coarse, b).health for b in fine.budgets()
    }
    budget = max(losses, key=losses.get)
    assert losses[budget] > 0.01 * fine.attainable_gain
    plan = optimum(coarse, budget)
    assert plan.caveat.amount >= losses[budget]
    assert [passed for passed, _ in check_lines(check_plan(plan, UNWATCHED))] == [True, True, False]
    status, out, err = run("check", saved(draft), "--budget", budget)
    assert (status, "MORE than the 0.1% allowed" in out, "This plan is approximate" in err) == (1, True, True)


def test_money_that_no_whole_segment_can_use_is_no_fault(chd_full):
    for extra in (5_000, 24_000, 61_000, 130_000):
        plan = optimum(chd_full, chd_full.min_budget + extra)
        assert plan.caveat is None
    plan = optimum(chd_full, chd_full.min_budget + 61_000)
    passed, said = check_lines(check_plan(plan, UNWATCHED))[2]
    assert plan.gap.ceiling - plan.health > 0.01 * chd_full.attainable_gain
    assert (passed, "since everyone in a risk group gets the same protocol" in said) == (True, True)


def test_refinement_gives_the_same_result_with_and_without_reuse():
    draft = animal("rare_disease")
    other = solved(draft | {"segments": [s | {"patients": 900_000} for s in draft["segments"]]})
    fresh, reused = solved(draft), healthprio.solve(healthprio.load(draft), reuse=other)
    assert healthprio.health_curve(fresh) == healthprio.health_curve(reused)


def test_an_outbreak_averts_more_although_total_health_falls(run, saved):
    cases = json.loads(run("compare", saved(plain_tuberculosis()), "--json")[1])["cases"]
    base, outbreak = cases[0], cases[-1]
    assert outbreak["health"] < base["health"]
    assert outbreak["lead"] == pytest.approx(outbreak["gain"] - base["gain"]) == pytest.approx(8433, abs=1)


def test_draws_centre_on_the_base_case(solved_example):
    study = Study(solved_example("tb-plain"))
    plan = study.optimum(UTILITARIAN, inner_budget(study.solution))
    for each in Inputs(study.scenario).uncertain:
        draws = each.distribution.draw(np.random.default_rng(0), 100_000)
        assert draws.mean() == pytest.approx(each.value, abs=4 * draws.std() / 100_000**0.5), each.name
    health = run_psa(study.solution, plan, study.cheapest, [200], UNWATCHED, 400).totals[1]
    assert health.mean() == pytest.approx(plan.health, abs=3 * health.std() / 20)


@pytest.mark.parametrize("stages", [[1, 1, 1], [2, 1]])
def test_the_value_of_information_about_a_repeated_test_equals_a_nested_computation(stages):
    ranges = {"sensitivity": {"low": 0.35, "high": 0.95}, "specificity": {"low": 0.5, "high": 0.97}}
    draft = scenario(
        treatments=[
            treatment("None", (5, 0, 0), (10, 0, 0)),
            treatment("Drug", (8, 4000, 0), (9.5, 4000, 0)),
        ],
        tests=[binary("A", 100, 0.7, 0.8, repeatable=True, ranges=ranges)],
        stages=stages,
        segments=segments((0.1, 1000), (0.3, 1000), (0.5, 1000)),
    )
    study = Study(solved(draft))
    values = draw_values(Inputs(study.scenario), 300, 1)
    hit, clear = (values.columns["tests", 0, key] for key in ranges)

    def best(sick, well, left, current_information):
        """The most net benefit in each draw, with choices made per draw or on the mean of them all."""
        options = [sick * 50_000 + well * 100_000, sick * 76_000 + well * 91_000]
        for k, most in enumerate(left):
            for size in range(1, most + 1):
                total = -100 * size * (sick + well)
                for results in itertools.product((True, False), repeat=size):
                    a = math.prod(hit if positive else 1 - hit for positive in results)
                    b = math.prod(1 - clear if positive else clear for positive in results)
                    total = total + best(sick * a, well * b, left[k + 1 :], current_information)
                options.append(total)
        return max(options, key=np.mean) if current_information else np.max(options, axis=0)

    expected = sum(
        1000 * np.mean(best(*start, stages, False) - best(*start, stages, True))
        for risk in (0.1, 0.3, 0.5)
        for start in [(np.full(300, risk), np.full(300, 1 - risk))]
    )
    draws = run_psa(study.solution, study.cheapest, study.cheapest, [10_000], UNWATCHED, 300)
    assert (draws.evpi[0].value, draws.evpi_is_upper_bound) == (pytest.approx(expected, rel=1e-9), False)


def test_a_repeated_score_too_large_to_learn_from_gives_a_ceiling(run, saved):
    score = {"name": "S", "cost": 20, "auc": 0.8, "levels": 70, "repeatable": True}
    score["ranges"] = {"auc": {"low": 0.7, "high": 0.9}}
    draft = scenario(
        tests=[score], stages=[1, 1, 1], segments=segments((0.2, 10)), analysis={"cost_tolerance": 200}
    )
    assert (
        "would be worth at most" in run("uncertainty", saved(draft), "--draws", 3, "--threshold", 50_000)[1]
    )


def test_with_no_uncertainty_a_first_step_keeps_its_lead_at_any_budget(run):
    data = json.loads(run("uncertainty", case("tb-no-ranges"), "--budget", "150k", "--draws", 3, "--json")[1])
    assert set(data["first_step_stays_best"]) == {1}
    assert data["first_step_price"] < 200


def test_a_tie_is_no_win(run, saved):
    flags = "uncertainty", example("appendix-b", saved), "--fill-ranges", "--draws", 20
    assert next((e["value"], e["ties"]) for e in json.loads(run(*flags, "--json")[1])["acceptability"]) == (
        0,
        1,
    )
    assert "the same net benefit as the cheapest plan in all 20 simulations" in run(*flags)[1]


def test_the_value_of_information_is_for_one_cohort_and_is_summed_over_the_years(run, saved):
    # An annuity of 1 for ten years at 3%, paid in advance.
    assert Horizon().cohorts == pytest.approx((1 - 1.03**-10) / (0.03 / 1.03))
    flags = "uncertainty", example("tuberculosis", saved), "--draws", 20, "--years", 5, "--discount", "0%"
    evpi = json.loads(run(*flags, "--json")[1])["evpi"][0]
    assert evpi["over_years"] == pytest.approx(5 * evpi["value"])
    assert "for one cohort of 100,000 patients" in run(*flags)[1]
    assert [run(*flags, *bad)[0] for bad in (("--years", 0), ("--discount", 3))] == [2, 2]


def test_the_highest_price_comes_with_the_few_for_whom_it_holds(chd_full):
    worth = added_value_of(chd_full, Item(ItemKind.TREATMENT, "Statin"), UTILITARIAN, 50_000, UNWATCHED)
    assert "16,587 times at its price of €1,927" in price_answer(worth)
    assert "to 39 at €13,899" in price_answer(worth)


def test_the_next_qaly_costs_what_the_only_step_up_does(solved_example):
    study = Study(solved_example("appendix-b"))
    said = answers.budget_answer(view_of(study, 6243))
    # From (6,240, 5.84) to (6,270, 6.245).
    assert "costs about €74: a further €30 gains 0.405 QALYs." in said


def test_each_landmark_is_priced_against_the_one_before(chd_full):
    published = [
        (159_915_739, 762_896.745),
        (168_640_078, 763_506.162),
        (174_028_017, 763_581.452),
        (196_562_443, 763_647.934),
    ]
    expected = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in itertools.pairwise(published)]
    assert [row[-1] for row in tables.landmarks(chd_full).rows[1:]] == pytest.approx(expected, rel=1e-4)


def test_a_model_without_costs_has_one_answer(run, saved):
    out = run("solve", saved(animal("no_costs")))[1]
    assert "€" not in out
    assert "Nothing costs anything, so the healthiest plan is the best." in out


def test_worst_off_first_says_who_gains_how_much_and_that_the_cut_matters(chd_full):
    study = Study(chd_full)
    said = who_gains(*(study.optimum(objective, 168e6) for objective in (UTILITARIAN, EGALITARIAN)))
    assert "at risks of 21–99% gain" in said
    assert "lowest health per patient rises by 0.000001" in said
    assert "how finely the patients are divided" in said
