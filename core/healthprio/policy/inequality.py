"""Measures of inequality, and what happens to them as an objective's control moves."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from healthprio.allocation.allocate import Allocator, allocator, unlimited_allocator
from healthprio.allocation.optimum import FrontierOptimum
from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.formatting import to_digits
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.progress import Monitor
from healthprio.scenario.objectives import EGALITARIAN, Aim, Objective

# The aversion at which equally distributed equivalent health is given.
AVERSION = 10.0


@dataclass(frozen=True)
class Balance:
    """The spread of one plan's health over patients. The relative measures need positive health."""

    plan: Plan
    lowest: float
    absolute_gini: float  # half the mean difference between two patients
    gini: float | None
    equivalent: float | None  # the equal health per patient that would be as good


def balance(plan: Plan, aversion: float = AVERSION) -> Balance:
    population = plan.population
    health, patients = plan.per_patient[1][population.populated], population.patients[population.populated]
    order = np.argsort(health)
    health, share = health[order], patients[order] / patients.sum()
    absolute = max(float(share @ ((health - health[0]) * (2 * np.cumsum(share) - share - 1))), 0.0)
    gini = equivalent = None
    if health[0] > 0:
        gini, equivalent = absolute / float(share @ health), equivalent_health(health, share, aversion)
    return Balance(plan, float(health[0]), absolute, gini, equivalent)


def equivalent_health(health: Floats, share: Floats, aversion: float) -> float:
    """Atkinson's equally distributed equivalent of positive levels of health, held by these shares."""
    logs = np.log(health / health.min())
    power = 1 - aversion
    return float(
        health.min() * np.exp(np.log(share @ np.exp(power * logs)) / power if power else share @ logs)
    )


def highest_floor(solution: Solution, budget: float) -> float:
    """The highest minimum that the budget can pay for."""
    menu = unlimited_allocator(solution, EGALITARIAN).menu
    steps = np.flatnonzero(menu.owner[1:] == menu.owner[:-1])
    steps = steps[np.argsort(menu.health[steps], kind="stable")]
    spent = np.cumsum(np.diff(menu.extra_cost)[steps])
    bought = np.searchsorted(spent, budget + solution.rounding - menu.lowest_budget, side="right")
    return float(menu.health[steps[bought]] if bought < len(steps) else menu.health.max())


def settings_of(solution: Solution, aim: Aim, budget: float) -> list[float]:
    """Values of the objective's control that span its effect at this budget."""
    if aim is Aim.WEIGHTED:
        return [0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1]
    if aim is Aim.ATKINSON:
        return [0, 1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 200, 500]
    utilitarian = unlimited_allocator(solution)
    if aim is Aim.FLOOR:
        return sorted(
            set(np.linspace(utilitarian.menu.health.min(), highest_floor(solution, budget), 13).tolist())
        )
    # A cap below the price paid at the margin would only leave money unspent.
    now = utilitarian.knapsack.slope(utilitarian.spare_budget(budget))
    last = utilitarian.knapsack.slope(0.8 * solution.free.budget_span)
    if not now or not last:
        return [1 / last] if last else [1.0]
    return sorted({to_digits(price, 2) for price in np.geomspace(1.05 / now, max(2 / last, 3 / now), 13)})


def default_setting(solution: Solution, aim: Aim, budget: float) -> float:
    if aim is Aim.CAPPED:
        return max(solution.scenario.analysis.thresholds, default=settings_of(solution, aim, budget)[-1])
    if aim is Aim.FLOOR:
        floors = settings_of(solution, aim, budget)
        middle = floors[2 * len(floors) // 3]
        return next((r for d in range(1, 9) if floors[0] < (r := round(middle, d)) <= floors[-1]), middle)
    return 0.5 if aim is Aim.WEIGHTED else AVERSION


def trade_off(
    solution: Solution, aim: Aim, budget: float, monitor: Monitor, aversion: float = AVERSION
) -> list[Balance]:
    points = []
    for setting in monitor.each(settings_of(solution, aim, budget), "Trying each setting of the objective"):
        objective = Objective(aim, setting)
        if solution.supplies:
            # A setting that the limits cannot meet is no option.
            with suppress(InputError):
                points.append(balance(allocator(solution, objective).at(budget, monitor), aversion))
            continue
        choice = Allocator(solution, objective).choose(budget, monitor)
        points.append(balance(FrontierOptimum(solution, choice.points.tolist(), objective, budget), aversion))
    return points
