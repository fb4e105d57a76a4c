"""Phase 2 against enumeration."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import healthprio
from healthprio import allocate
from tests.support import brute
from tests.support.scenarios import (
    binary,
    middling_scenario,
    random_scenario,
    scenario,
    segments,
    solved,
    treatment,
)

ENGINES = ("native", "milp")


def enumerable(seed):
    """The first scenario from this seed with a real choice and few enough plans to list."""
    for attempt in itertools.count():
        draft = random_scenario(seed * 1000 + attempt)
        solution = solved(draft)
        if 4 <= math.prod(solution.sizes[solution.populated].tolist()) <= 3000:
            return draft, solution, brute.plans(draft)


def some_budgets(plans, seed):
    """Budgets that exactly pay for a plan, that just miss one, and that lie between."""
    costs = sorted(cost for cost, _ in plans)
    picked = random.Random(seed).choices(costs[1:], k=2)
    return [costs[0], *picked, picked[0] - Fraction(1, 10**5), (costs[0] + 2 * costs[-1]) / 3, costs[-1] + 1]


def healths(solution, allocation):
    return solution.per_patient(allocation.choices)[1][solution.populated]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(40))
def test_both_objectives_equal_enumeration(seed, engine):
    _, solution, plans = enumerable(seed)
    for budget in some_budgets(plans, seed):
        within = [plan for cost, plan in plans if cost <= budget]
        best = allocate(solution, float(budget), engine=engine)
        assert best.health == pytest.approx(float(max(map(brute.total, within))), abs=1e-8)
        assert best.health_bound >= best.health
        fair = allocate(solution, float(budget), "egalitarian", engine=engine)
        assert sorted(healths(solution, fair)) == pytest.approx(
            list(map(float, max(map(brute.ranked, within)))), abs=1e-9
        )
        assert max(best.cost, fair.cost) <= budget + 1e-7
        assert best.caveat is fair.caveat is None


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(40, 60))
def test_balanced_objectives_equal_enumeration(seed, engine):
    draft, solution, plans = enumerable(seed)
    rng = random.Random(seed)
    frontiers = [brute.frontier(draft, s) for s in draft["segments"] if s["patients"]]
    weight, aversion, price = (
        rng.choice([0, 0.1, 0.5, 1]),
        rng.choice([0, 0.5, 1, 3, 20]),
        rng.choice([200, 1500]),
    )
    floor = rng.choice(rng.choice(frontiers))[1]
    caps = [max(f, key=lambda p: (price * p[1] - p[0], -p[0]))[1] for f in frontiers]
    floors = [min(floor, f[-1][1]) for f in frontiers]

    def blended(plan):
        return (1 - weight) * brute.total(plan) / sum(n for n, _ in plan) + weight * min(h for _, h in plan)

    def atkinson(plan):
        """As equally distributed equivalent health, which ranks plans alike and is well scaled."""
        people = sum(n for n, _ in plan)
        if aversion == 1:
            return math.exp(sum(n * math.log(h) for n, h in plan) / people)
        return (sum(n * float(h) ** (1 - aversion) for n, h in plan) / people) ** (1 / (1 - aversion))

    objectives = {
        f"weighted:{weight}": (blended, lambda _: True),
        f"floor:{float(floor):.15e}": (
            brute.total,
            lambda p: all(h >= f for (_, h), f in zip(p, floors, strict=True)),
        ),
        f"capped:{price}": (
            brute.ranked,
            lambda p: all(h <= cap for (_, h), cap in zip(p, caps, strict=True)),
        ),
    }
    if min(f[0][1] for f in frontiers) > 0:
        objectives[f"atkinson:{aversion}"] = (atkinson, lambda _: True)
    for objective, (merit, allowed) in objectives.items():
        for budget in some_budgets(plans, seed)[1:]:
            within = [plan for cost, plan in plans if cost <= budget and allowed(plan)]
            if not within:
                with pytest.raises(healthprio.BudgetError) as refusal:
                    allocate(solution, float(budget), objective, engine=engine)
                assert refusal.value.lowest == pytest.approx(float(min(c for c, p in plans if allowed(p))))
                continue
            found = allocate(solution, float(budget), objective, engine=engine)
            plan = list(zip(solution.patients[solution.populated], healths(solution, found), strict=True))
            np.testing.assert_allclose(
                np.array(merit(plan), float), np.array(max(map(merit, within)), float), atol=1e-8, rtol=0
            )
            assert found.cost <= budget + 1e-7


def tied_groups(rng, count):
    """Segments that all start at one level of health, and pass through shared levels at their own prices."""

    def options():
        costs = itertools.accumulate(rng.randint(1, 30) for _ in range(2))
        levels = sorted(rng.sample([2, 3, 4, 5], 2))
        return [treatment(n, (h, c, 0), (h, c, 0)) for n, h, c in zip("BC", levels, costs, strict=True)]

    return scenario(
        treatments=[treatment("A", (1, 0, 0), (1, 0, 0)), *options()],
        tests=[],
        groups=[{"name": f"G{k}", "treatments": options()} for k in range(count)],
        segments=segments(*((0.5, rng.randint(1, 4), f"G{rng.randrange(count)}") for _ in range(count + 2))),
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(15))
def test_leximin_chooses_well_between_tied_segments(seed, engine):
    draft = tied_groups(random.Random(seed), 4)
    solution, plans = solved(draft), brute.plans(draft)
    for budget in solution.budgets(9)[1:-1]:
        expected = max(brute.ranked(plan) for cost, plan in plans if cost <= budget)
        assert sorted(healths(solution, allocate(solution, budget, "egalitarian", engine=engine))) == expected


def test_hundreds_of_tied_segments_end_with_a_caveat():
    draft = tied_groups(random.Random(1), 98)
    draft["segments"] = segments(*((0.5, 100 + k / 7, f"G{k % 98}") for k in range(400)))
    solution = solved(draft)
    found = allocate(solution, solution.budgets(9)[1], "egalitarian")
    assert "proven best for those with up to 1 QALY per" in found.caveat
    first_steps = np.sort([f.cost[1] for f in solution.frontiers] * solution.patients)
    assert np.count_nonzero(found.choices) == np.count_nonzero(np.cumsum(first_steps) <= found.budget)


def test_hundreds_of_equal_segments_are_solved_exactly():
    solution = solved(scenario(tests=[], segments=segments(*[(0.2, 10)] * 300)))
    step = 10 * np.diff(solution.frontiers[0].cost)[0]
    for objective in ("utilitarian", "egalitarian"):
        found = allocate(solution, solution.min_budget + 123.5 * step, objective)
        assert (sum(found.choices), found.caveat) == (123, None)


def test_a_hard_knapsack_ends_with_its_gap():
    rng = random.Random(0)
    # Every segment buys health at the same price, so this is a subset sum.
    solution = solved(
        scenario(tests=[], segments=segments(*((0.2, 2 * rng.randint(10**10, 10**11)) for _ in range(28))))
    )
    found = allocate(solution, solution.min_budget + 0.5001 * solution.budget_span)
    assert "may be up to" in found.caveat
    assert found.cost <= found.budget
    assert 0 < found.health_bound - found.health < 1e-4 * solution.attainable_gain


@pytest.mark.parametrize("seed", range(8))
def test_the_ceiling_holds_for_strategies_that_are_not_listed(seed):
    exact, coarse = (solved(middling_scenario(seed, cost_tolerance=tolerance)) for tolerance in (0, 400))
    for budget in exact.budgets(7):
        best, rough = allocate(exact, budget), allocate(coarse, budget)
        assert rough.health - 1e-9 <= best.health <= rough.health_bound + 1e-9


@pytest.mark.parametrize("objective", ["utilitarian", "egalitarian", "atkinson:2", "weighted:0.5"])
def test_empty_segments_change_nothing_and_follow_their_neighbours(objective):
    populated = segments(*((k / 100, 100) for k in range(5, 40, 2)))
    alone, both = (
        solved(scenario(segments=populated)),
        solved(scenario(segments=[*populated, *segments((0.2, 0), (1, 0))])),
    )
    for budget in alone.budgets(5):
        assert allocate(both, budget, objective).choices[:-2] == allocate(alone, budget, objective).choices
    assert allocate(both, both.min_budget, objective).choices[-2] == 0
    assert allocate(both, both.max_budget, objective).choices[-2] == len(both.frontiers[-2]) - 1


@pytest.mark.parametrize("seed", range(60, 85))
def test_cost_of_equity_and_budget_for_health_equal_enumeration(seed):
    _, solution, plans = enumerable(seed)
    costs = sorted({cost for cost, _ in plans})
    budget = random.Random(seed).choice(costs)
    best = max(brute.total(plan) for cost, plan in plans if cost <= budget)
    cheapest = min(cost for cost, plan in plans if brute.total(plan) >= best)
    assert healthprio.budget_for_health(solution, float(best)) == pytest.approx(float(cheapest))
    assert healthprio.budget_for_health(solution, solution.max_health + 1) is None

    def fair(money):
        return brute.total(max(((brute.ranked(p), -c, p) for c, p in plans if c <= money))[2])

    equity = healthprio.cost_of_equity(solution, float(budget))
    assert equity.health_lost == pytest.approx(float(best - fair(budget)), abs=1e-8)
    # Plans that are equally fair and equally dear can differ in total health, and then either is right.
    if len(costs) < 300 and len({(c, *brute.ranked(p)) for c, p in plans}) == len(
        {(c, brute.total(p), *brute.ranked(p)) for c, p in plans}
    ):
        needed = next(cost for cost in costs if cost >= budget and fair(cost) >= best)
        assert equity.extra_budget == pytest.approx(float(needed - budget), abs=1e-6)


def test_the_lowest_budget_in_the_message_works():
    solution = solved(scenario(tests=[binary("A", 17.333, 0.8123, 0.9)]))
    with pytest.raises(healthprio.BudgetError, match="below the minimum") as refusal:
        allocate(solution, solution.min_budget - 1)
    shown = float(str(refusal.value).rsplit("€", 1)[1].rstrip(".").replace(",", ""))
    assert allocate(solution, shown).cost == solution.min_budget


def test_atkinson_refuses_health_that_is_not_positive(solved_example):
    with pytest.raises(healthprio.InputError, match="needs positive health"):
        allocate(solved_example("tuberculosis"), 1e6, "atkinson:1")


def test_the_milp_engine_can_be_cancelled_while_it_runs(chd_full):
    calls = itertools.count()
    with pytest.raises(healthprio.Cancelled):
        allocate(chd_full, 168e6, engine="milp", cancelled=lambda: next(calls) > 4)
