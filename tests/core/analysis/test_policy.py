"""The policy questions, against enumeration and closed forms."""

import itertools
import random
from fractions import Fraction

import highspy
import numpy as np
import pytest

import healthprio
from healthprio import allocate
from healthprio.analysis import compare, inequality, simple
from healthprio.analysis.check import check_allocation, write_program
from healthprio.analysis.practice import current_practice
from healthprio.analysis.study import Study
from healthprio.analysis.worth import Item, recipients, worth_of
from healthprio.progress import UNWATCHED
from tests.support import brute
from tests.support.scenarios import binary, scenario, segments, solved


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
def test_simple_guidelines_equal_enumeration(seed):
    draft = banded_scenario(seed)
    solution = solved(draft)
    budget = solution.budgets(8)[1 + seed]
    for found in simple.simple_guidelines(solution, budget, UNWATCHED, 5):
        expected = best_banded(draft, found.bands, budget)
        if expected is None:
            assert found.guideline is None
            assert found.lowest_budget > budget
            continue
        assert (found.health, found.gap) == pytest.approx((expected, 0), abs=1e-9)
        assert len(found.guideline.bands) <= found.bands
        assert (found.guideline.cost, found.guideline.health) == pytest.approx((found.cost, found.health))


@pytest.mark.parametrize("seed", range(6))
def test_the_gap_covers_what_a_search_that_is_not_exact_misses(seed, monkeypatch):
    monkeypatch.setattr(simple, "_LISTED", 0)
    draft = banded_scenario(seed)
    solution = solved(draft)
    budget = solution.budgets(8)[4]
    for found in simple.simple_guidelines(solution, budget, UNWATCHED, 3)[1:]:
        assert (
            found.health - 1e-9 <= best_banded(draft, found.bands, budget) <= found.health + found.gap + 1e-9
        )


def test_groups_get_their_own_bands_and_enough_of_them_give_the_optimum(solved_example):
    solution = solved_example("two-districts")
    budget = solution.budgets(4)[1]
    found = simple.simple_guidelines(solution, budget, UNWATCHED, 6)
    assert [band.group for band in found[0].guideline.bands] == ["Town", "Remote"]
    assert found[-1].health == pytest.approx(allocate(solution, budget).health, abs=1e-6)


def test_the_worst_off_in_the_group_example_are_not_those_at_highest_risk(solved_example):
    solution = solved_example("two-districts")
    worst = np.argsort([frontier.health[0] for frontier in solution.frontiers])[:5]
    assert {solution.groups[k] for k in worst} == {"Remote"}
    assert solution.groups[solution.risks.argmax()] == "Town"


def test_gini_and_equivalent_health_equal_their_definitions():
    solution = solved(scenario())
    choices = allocate(solution, solution.budgets(3)[1]).choices
    people = np.repeat(solution.per_patient(choices)[1], solution.patients.astype(int))
    found = inequality.balance(solution, "utilitarian", choices)
    assert found.gini == pytest.approx(np.abs(people[:, None] - people).mean() / (2 * people.mean()))
    assert found.equivalent == pytest.approx(np.mean(people**-9.0) ** (-1 / 9))
    assert inequality.balance(solution, "utilitarian", choices, 1).equivalent == pytest.approx(
        np.exp(np.log(people).mean())
    )


@pytest.mark.parametrize("kind", inequality.BALANCED)
def test_each_control_moves_from_total_health_towards_the_worst_off(solved_example, kind):
    solution = solved_example("two-districts")
    budget = solution.budgets(8)[1]
    points = inequality.trade_off(solution, kind, budget, UNWATCHED)
    assert points[0].health > points[-1].health
    assert points[0].lowest < points[-1].lowest
    assert max(point.health for point in points) <= allocate(solution, budget).health + 1e-6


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
    found = current_practice(solved(draft))
    assert (found.cost, found.health) == pytest.approx((cost, health))
    assert found.more_health == pytest.approx(max(h for c, h in plans if c <= cost) - health)
    assert found.saving == pytest.approx(cost - min(c for c, h in plans if h >= health))


def test_a_fault_in_current_practice_blocks_only_that():
    solution = solved(scenario(current_practice=[{"from_risk": 0, "treat": "Aspirin"}]))
    with pytest.raises(healthprio.InputError, match="Aspirin"):
        current_practice(solution)


def test_the_worth_of_a_test_has_a_closed_form():
    draft = scenario(tests=[binary("A", 173, 0.85, 0.9)], segments=segments((0.1, 100), (0.9, 10)))
    solution, item = solved(draft), Item("tests", "A")
    worth = worth_of(solution, item, "utilitarian", 50_000, UNWATCHED)
    # At 10% the alternative is no treatment, and the test earns the net benefit of treating its positives.
    assert worth.highest_price == pytest.approx(
        0.085 * (50_000 * 0.191 + 2571) - 0.09 * (50_000 * 0.017 + 1927), rel=1e-6
    )
    assert worth.gain_at(solution.max_budget) == pytest.approx(100 * (0.085 * 0.191 - 0.09 * 0.017))
    assert recipients(solution, allocate(solution, solution.max_budget), item).tolist() == [1, 0]


def test_the_highest_price_of_a_treatment_has_a_closed_form():
    solution = solved(scenario(tests=[], segments=segments((0.1, 5), (0.3, 1))))
    worth = worth_of(solution, Item("treatments", "Statin"), "utilitarian", 50_000, UNWATCHED)
    room = Fraction(3, 10) * (50_000 * 0.191 + 2571) - Fraction(7, 10) * (50_000 * 0.017 + 1927)
    assert (worth.price, worth.highest_price) == pytest.approx((1927, 1927 + room), rel=1e-6)
    hopeless = solved(scenario(segments=segments((0.001, 5))))
    assert worth_of(hopeless, Item("tests", "B"), "utilitarian", 50_000, UNWATCHED).highest_price is None


def test_a_variant_equals_the_scenario_written_out():
    older = segments((0.2, 500), (0.4, 500))
    variants = [
        {"name": "Cheap", "tests": [{"name": "A", "cost": 20}], "stages": [1]},
        {"name": "Older", "segments": older},
    ]
    study = Study(solved(scenario(variants=variants)))
    others = [compare.variant_scenario(study.scenario, v["name"]) for v in variants]
    cases = compare.solve_cases(study, others, "utilitarian", UNWATCHED)
    written = scenario(tests=[binary("A", 20, 0.85, 0.9), binary("B", 60, 0.7, 0.75)], stages=[1])
    assert cases[1].curve == healthprio.health_curve(solved(written))
    assert [row[:2] for row in compare.input_differences(cases).rows] == [
        ["Cheap", "A, cost"],
        ["Cheap", "Tests in each stage"],
        ["Older", "Population"],
    ]
    budget = study.default_budget
    assert {row[0] for row in compare.guideline_differences(cases, "utilitarian", budget).rows} == {
        "Cheap",
        "Older",
    }
    plans = sorted((float(c), float(brute.total(p))) for c, p in brute.plans(scenario(segments=older)))
    row = compare.summary_table(cases, "utilitarian", budget, ("gain", 2)).rows[2]
    assert (row[2], row[4]) == (
        "budget too low",
        pytest.approx(next(c for c, h in plans if h >= plans[0][1] + 2)),
    )


def test_models_in_other_units_are_not_compared():
    with pytest.raises(healthprio.InputError, match="same units"):
        compare.solve_cases(
            Study(solved(scenario())), [healthprio.load(scenario(currency="$"))], "utilitarian", UNWATCHED
        )


@pytest.mark.parametrize("objective", ["utilitarian", "egalitarian", "weighted:0.5", "atkinson:30"])
def test_the_check_passes_a_true_plan_and_fails_a_spoilt_one(objective):
    solution = solved(scenario())
    plan = allocate(solution, solution.budgets(3)[1], objective)
    assert [f.passed for f in check_allocation(solution, plan, UNWATCHED)] == [True, True, True]
    spoilt = healthprio.Allocation(plan.objective, plan.budget, plan.cost, solution.max_health + 1, (0,) * 4)
    assert [f.passed for f in check_allocation(solution, spoilt, UNWATCHED)] == [False, False, False]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_program_has_the_same_optimum(tmp_path, suffix):
    solution = solved(scenario())
    plan = allocate(solution, solution.budgets(3)[1])
    write_program(solution, "utilitarian", plan.budget, tmp_path / f"p{suffix}")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / f"p{suffix}"))
    solver.run()
    assert abs(solver.getObjectiveValue()) == pytest.approx(plan.health - solution.min_health, rel=1e-4)
