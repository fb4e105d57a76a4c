"""The policy questions, against enumeration and closed forms."""

import itertools
import random
from fractions import Fraction

import highspy
import numpy as np
import pytest

import healthprio
from healthprio import allocate
from healthprio.allocation.optimum import FrontierOptimum
from healthprio.api import as_allocation
from healthprio.guidelines.bands import fewer_bands
from healthprio.guidelines.practice import current_practice
from healthprio.policy import compare, inequality
from healthprio.policy.added_value import added_value_of, items_of
from healthprio.policy.check import check_plan, write_program
from healthprio.policy.compare import Target, TargetKind
from healthprio.policy.study import Study
from healthprio.presentation.added_value import price_answer, worths_table
from healthprio.presentation.compare import band_changes, input_changes, verdicts_table
from healthprio.presentation.method import check_lines
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import BALANCED, UTILITARIAN
from tests.support import brute
from tests.support.scenarios import binary, inner_budget, optimum, scenario, segments, solved


def banded_scenario(seed):
    rng = random.Random(seed)
    risks = sorted(rng.sample(range(1, 70), 5))
    tests = [binary("A", rng.randint(20, 200), 0.85, 0.8), binary("B", rng.randint(20, 200), 0.7, 0.9)]
    return scenario(
        tests=tests, stages=[1], segments=segments(*((r / 100, rng.randint(1, 50)) for r in risks))
    )


def best_banded(draft, bands, budget):
    """Every protocol is replayed on every segment, so this does not lean on linearity."""
    treat = [{"treat": t["name"]} for t in draft["treatments"]]
    nodes = treat + [
        {
            "tests": [name],
            "branches": [{"results": [["positive"]], "then": a}, {"results": [["negative"]], "then": b}],
        }
        for name in "AB"
        for a, b in itertools.permutations(treat)
    ]
    totals = np.array(
        [
            [np.multiply(brute.replay(draft, s, node)[:2], s["patients"]) for node in nodes]
            for s in draft["segments"]
        ]
    )
    best = None
    for picks in itertools.product(range(len(nodes)), repeat=len(totals)):
        if np.count_nonzero(np.diff(picks)) < bands:
            cost, health = totals[np.arange(len(picks)), picks].sum(axis=0)
            best = max(best or -np.inf, health) if cost <= budget else best
    return best


@pytest.mark.parametrize("seed", range(6))
def test_fewer_bands_equal_enumeration(seed):
    draft = banded_scenario(seed)
    solution = solved(draft)
    budget = solution.budgets(8)[1 + seed]
    for found in fewer_bands(solution, budget, UNWATCHED, 5):
        expected = best_banded(draft, found.bands, budget)
        if expected is None:
            assert found.guideline is None
            assert found.lowest_budget > budget
            continue
        assert (found.health, found.gap) == pytest.approx((expected, 0), abs=1e-9)
        assert len(found.guideline.bands) <= found.bands
        assert (found.guideline.plan.cost, found.guideline.plan.health) == pytest.approx(
            (found.cost, found.health)
        )


@pytest.mark.parametrize("seed", range(6))
def test_the_gap_covers_what_a_search_that_is_not_exact_misses(seed, monkeypatch):
    monkeypatch.setattr("healthprio.guidelines.bands._LISTED", 0)
    draft = banded_scenario(seed)
    solution = solved(draft)
    budget = solution.budgets(8)[4]
    for found in fewer_bands(solution, budget, UNWATCHED, 3)[1:]:
        assert (
            found.health - 1e-9 <= best_banded(draft, found.bands, budget) <= found.health + found.gap + 1e-9
        )


def test_groups_get_their_own_bands_and_enough_of_them_give_the_optimum(solved_example):
    solution = solved_example("two-districts")
    budget = solution.budgets(4)[1]
    found = fewer_bands(solution, budget, UNWATCHED, 6)
    assert [band.group for band in found[0].guideline.bands] == ["Town", "Remote"]
    assert found[-1].health == pytest.approx(allocate(solution, budget).health, abs=1e-6)


def test_the_worst_off_in_the_group_example_are_not_those_at_highest_risk(solved_example):
    solution = solved_example("two-districts")
    worst = np.argsort([frontier.health[0] for frontier in solution.frontiers])[:5]
    assert {solution.groups[k] for k in worst} == {"Remote"}
    assert solution.groups[solution.risks.argmax()] == "Town"


def test_gini_and_equivalent_health_equal_their_definitions():
    solution = solved(scenario())
    plan = optimum(solution, solution.budgets(3)[1])
    people = np.repeat(plan.per_patient[1], solution.patients.astype(int))
    found = inequality.balance(plan)
    assert found.gini == pytest.approx(np.abs(people[:, None] - people).mean() / (2 * people.mean()))
    assert found.equivalent == pytest.approx(np.mean(people**-9.0) ** (-1 / 9))
    assert inequality.balance(plan, 1).equivalent == pytest.approx(np.exp(np.log(people).mean()))


@pytest.mark.parametrize("kind", BALANCED)
def test_each_control_moves_from_total_health_towards_the_worst_off(solved_example, kind):
    solution = solved_example("two-districts")
    budget = solution.budgets(8)[1]
    points = inequality.trade_off(solution, kind, budget, UNWATCHED)
    assert points[0].plan.health > points[-1].plan.health
    assert points[0].lowest < points[-1].lowest
    assert max(point.plan.health for point in points) <= allocate(solution, budget).health + 1e-6


@pytest.mark.parametrize("cut", [{}, {"from_result": "positive"}, {"cutoff": 0.2}])
def test_current_practice_equals_a_replay_and_enumeration(cut):
    tested = {"from_risk": 0.1, "test": "B", "treat": "Statin", "otherwise": "No treatment", **cut}
    draft = scenario(
        current_practice=[
            {"from_risk": 0, "treat": "No treatment"},
            tested,
            {"from_risk": 0.5, "treat": "Statin"},
        ]
    )
    yes, no = {"treat": "Statin"}, {"treat": "No treatment"}
    test = {
        "tests": ["B"],
        "branches": [{"results": [["positive"]], "then": yes}, {"results": [["negative"]], "then": no}],
    }
    rows = zip(draft["segments"], (no, test, test, yes), strict=True)
    cost, health = sum(np.multiply(brute.replay(draft, s, node)[:2], s["patients"]) for s, node in rows)
    plans = [(float(c), float(brute.total(plan))) for c, plan in brute.plans(draft)]
    found = Study(solved(draft)).practice
    assert (found.plan.cost, found.plan.health) == pytest.approx((cost, health))
    assert found.more_health == pytest.approx(max(h for c, h in plans if c <= cost) - health)
    assert found.saving == pytest.approx(cost - min(c for c, h in plans if h >= health))


def test_a_fault_in_current_practice_blocks_only_that():
    solution = solved(scenario(current_practice=[{"from_risk": 0, "treat": "Aspirin"}]))
    with pytest.raises(healthprio.InputError, match="Aspirin"):
        current_practice(solution)


def test_the_worth_of_a_test_has_a_closed_form():
    draft = scenario(tests=[binary("A", 173, 0.85, 0.9)], segments=segments((0.1, 100), (0.9, 10)))
    solution, item = solved(draft), Item(ItemKind.TEST, "A")
    worth = added_value_of(solution, item, UTILITARIAN, 50_000, UNWATCHED)
    # At 10% the alternative is no treatment, and the test earns the net benefit of treating its positives.
    assert worth.highest_price == pytest.approx(
        0.085 * (50_000 * 0.191 + 2571) - 0.09 * (50_000 * 0.017 + 1927), rel=1e-6
    )
    assert worth.gain_at(solution.max_budget) == pytest.approx(100 * (0.085 * 0.191 - 0.09 * 0.017))
    assert optimum(solution, solution.max_budget).ledger.per_patient(item).tolist() == [1, 0]


def test_the_highest_price_of_a_treatment_has_a_closed_form():
    solution = solved(scenario(tests=[], segments=segments((0.1, 5), (0.3, 1))))
    worth = added_value_of(solution, Item(ItemKind.TREATMENT, "Statin"), UTILITARIAN, 50_000, UNWATCHED)
    room = Fraction(3, 10) * (50_000 * 0.191 + 2571) - Fraction(7, 10) * (50_000 * 0.017 + 1927)
    assert (worth.price, worth.highest_price) == pytest.approx((1927, 1927 + room), rel=1e-6)
    hopeless = solved(scenario(segments=segments((0.001, 5))))
    assert (
        added_value_of(hopeless, Item(ItemKind.TEST, "B"), UTILITARIAN, 50_000, UNWATCHED).highest_price
        is None
    )


@pytest.mark.parametrize("name", ["appendix-b", "dvt", "two-districts"])
def test_the_few_budgets_and_prices_of_an_export_give_the_same_words_and_table(name):
    solution = healthprio.solve(healthprio.example(name))
    plan = optimum(solution, solution.max_budget)
    for item in items_of(solution):
        whole = added_value_of(solution, item, UTILITARIAN, 20_000, UNWATCHED)
        few = added_value_of(
            solution, item, UTILITARIAN, 20_000, UNWATCHED, all_budgets=False, all_prices=False
        )
        assert few.curve == whole.curve[:1]
        assert len(few.demand) < len(whole.demand) or not whole.demand
        assert price_answer(few) == price_answer(whole)
        assert worths_table([few], plan.cost).rows == worths_table([whole], plan.cost).rows


def test_a_variant_equals_the_scenario_written_out():
    older = segments((0.2, 500), (0.4, 500))
    variants = [
        {"name": "Cheap", "tests": [{"name": "A", "cost": 20}], "stages": [1]},
        {"name": "Older", "segments": older},
    ]
    study = Study(solved(scenario(variants=variants)))
    others = [compare.variant_scenario(study.scenario, v["name"]) for v in variants]
    cases = compare.solve_cases(study, others, UTILITARIAN, UNWATCHED)
    written = scenario(tests=[binary("A", 20, 0.85, 0.9), binary("B", 60, 0.7, 0.75)], stages=[1])
    assert list(map(as_allocation, cases[1].curve)) == healthprio.health_curve(solved(written))
    assert [list(change[:2]) for change in input_changes(cases)] == [
        ["Cheap", "A, cost"],
        ["Cheap", "Tests in each stage"],
        ["Older", "Population"],
    ]
    budget = inner_budget(study.solution)
    assert {change.case for change in band_changes(cases, budget)} == {
        "Cheap",
        "Older",
    }
    plans = sorted((float(c), float(brute.total(p))) for c, p in brute.plans(scenario(segments=older)))
    row = verdicts_table(compare.verdicts(cases, budget, Target(TargetKind.GAIN, 2))).rows[2]
    assert (row[2], row[5]) == (
        "budget too low",
        pytest.approx(next(c for c, h in plans if h >= plans[0][1] + 2)),
    )


def test_models_in_other_units_are_not_compared():
    with pytest.raises(healthprio.InputError, match="same units"):
        compare.solve_cases(
            Study(solved(scenario())), [healthprio.load(scenario(currency="$"))], UTILITARIAN, UNWATCHED
        )


@pytest.mark.parametrize("objective", ["utilitarian", "egalitarian", "weighted:0.5", "atkinson:30"])
def test_the_check_passes_a_true_plan_and_fails_a_spoilt_one(objective):
    solution = solved(scenario())
    plan = optimum(solution, solution.budgets(3)[1], objective)
    assert [passed for passed, _ in check_lines(check_plan(plan, UNWATCHED))] == [True, True, True]
    spoilt = FrontierOptimum(solution, (0,) * 4, plan.objective, plan.budget)
    spoilt.health = solution.max_health + 1
    assert [passed for passed, _ in check_lines(check_plan(spoilt, UNWATCHED))] == [False, False, False]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_program_has_the_same_optimum(tmp_path, suffix):
    solution = solved(scenario())
    plan = allocate(solution, solution.budgets(3)[1])
    write_program(solution, UTILITARIAN, plan.budget, tmp_path / f"p{suffix}")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / f"p{suffix}"))
    solver.run()
    assert abs(solver.getObjectiveValue()) == pytest.approx(plan.health - solution.min_health, rel=1e-4)
