"""Questions about the budget: what the next unit of money buys, what a target needs, what equity costs."""

import math
from dataclasses import dataclass

import numpy as np

from healthprio.allocation.allocate import Allocation, Allocator, allocator
from healthprio.errors import InputError
from healthprio.progress import UNWATCHED, IsCancelled, Monitor
from healthprio.solution import Solution


@dataclass(frozen=True)
class EquityCost:
    """What an objective gives up against the most total health at one budget."""

    health_lost: float  # at the same budget
    extra_budget: float | None  # to reach the same health; None if no budget does


def local_icer(solution: Solution, budget: float) -> float:
    """What the next unit of health costs at this budget under the utilitarian objective; inf past
    the last.
    """
    utilitarian = allocator(solution, "utilitarian")
    slope = utilitarian.knapsack.slope(utilitarian.money(budget))
    return 1 / slope if slope > 0 else math.inf


def budget_for_health(
    solution: Solution, health: float, objective: str = "utilitarian", *, cancelled: IsCancelled | None = None
) -> float | None:
    """The lowest budget at which the objective yields this total health, or None if none does.

    Only the utilitarian total rises steadily with the budget. For the others, in a large model, this is
    the first crossing on a fine scan.
    """
    if not math.isfinite(health):
        raise InputError(f"The health to reach must be a finite number, not {health}.")
    return _first_budget(
        solution, health, allocator(solution, objective), -math.inf, Monitor(None, cancelled)
    )


def _health_rounding(solution: Solution) -> float:
    return 1e-13 * max(abs(solution.min_health), abs(solution.max_health))


def _first_budget(
    solution: Solution, health: float, chooser: Allocator, at_least: float, monitor: Monitor
) -> float | None:
    steady = chooser.objective.kind == "utilitarian"
    target = health - _health_rounding(solution)

    def totals(budget: float) -> tuple[float, float]:
        return solution.totals(chooser.choose(budget, monitor)[0])

    if solution.max_health < target:
        return None
    relaxed = allocator(solution, "utilitarian").knapsack.relaxed_money(target - solution.min_health)
    floor = low = max(solution.min_budget + relaxed, chooser.lowest_budget, at_least)
    span = solution.max_budget - solution.min_budget
    steps = np.geomspace(1e-4, 1, 8) if steady else np.linspace(0, 1, 21)[1:] ** 2
    for budget in [floor, *(floor + (solution.max_budget - floor) * steps)]:
        found, reached = totals(budget)
        if reached >= target:
            break
        low = budget
    else:
        return None
    resolution = span * (1e-10 if solution.exact else 1e-4 if steady else 5e-4)
    while found - low > resolution + 4 * solution.rounding:
        middle = (low + found) / 2
        cost, reached = totals(middle)
        low, found = (low, cost) if reached >= target else (middle, found)
    if not steady and solution.sizes[solution.populated].sum() <= 200:
        # Small enough to step down through every allocation, in case a cheaper one also gets there.
        cost = found
        for _ in range(300):
            if cost - resolution - 4 * solution.rounding < floor or not span:
                break
            cost, reached = totals(cost - resolution - 4 * solution.rounding)
            found = cost if reached >= target else found
    return float(found)


def cost_of_equity(
    solution: Solution, budget: float, objective: str = "egalitarian", *, cancelled: IsCancelled | None = None
) -> EquityCost:
    """The objective against the utilitarian one: health lost at this budget, and budget to make it up."""
    monitor = Monitor(None, cancelled)
    best, fair = (allocator(solution, name).at(budget, monitor) for name in ("utilitarian", objective))
    return equity_between(solution, best, fair, monitor)


def equity_between(
    solution: Solution, best: Allocation, fair: Allocation, monitor: Monitor = UNWATCHED
) -> EquityCost:
    if fair.health >= best.health - _health_rounding(solution):
        return EquityCost(0.0, 0.0)
    needed = _first_budget(solution, best.health, allocator(solution, fair.objective), fair.budget, monitor)
    return EquityCost(best.health - fair.health, None if needed is None else max(needed - best.budget, 0.0))
