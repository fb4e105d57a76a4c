"""Measures of inequality, and what happens to them as an objective's control moves."""

from dataclasses import dataclass

import numpy as np

from healthprio.allocation.allocate import Allocator, allocator
from healthprio.allocation.objectives import Objective
from healthprio.analysis.tables import patient_health, total_health
from healthprio.arrays import Floats
from healthprio.formatting import Units, percent, significant
from healthprio.progress import Monitor
from healthprio.solution import Solution
from healthprio.table import Column, Table

# The aversion at which equally distributed equivalent health is given.
AVERSION = 10.0
BALANCED = ("capped", "floor", "weighted", "atkinson")


@dataclass(frozen=True)
class Balance:
    """One plan's total health and its spread over patients. The relative measures need positive health."""

    objective: str
    health: float
    lowest: float
    absolute_gini: float  # half the mean difference between two patients
    gini: float | None
    equivalent: float | None  # the equal health per patient that would be as good


def balance(
    solution: Solution, objective: str, choices: tuple[int, ...], aversion: float = AVERSION
) -> Balance:
    health = solution.per_patient(choices)[1][solution.populated]
    order = np.argsort(health)
    health, share = health[order], solution.patients[solution.populated][order] / solution.patients.sum()
    absolute = max(float(share @ ((health - health[0]) * (2 * np.cumsum(share) - share - 1))), 0.0)
    gini = equivalent = None
    if health[0] > 0:
        gini, equivalent = absolute / float(share @ health), _equivalent(health, share, aversion)
    return Balance(objective, solution.totals(choices)[1], float(health[0]), absolute, gini, equivalent)


def _equivalent(health: Floats, share: Floats, aversion: float) -> float:
    logs, power = np.log(health / health[0]), 1 - aversion
    return float(health[0] * np.exp(np.log(share @ np.exp(power * logs)) / power if power else share @ logs))


def highest_floor(solution: Solution, budget: float) -> float:
    """The highest minimum that the budget can pay for."""
    menu = allocator(solution, "egalitarian").menu
    steps = np.flatnonzero(menu.owner[1:] == menu.owner[:-1])
    steps = steps[np.argsort(menu.health[steps], kind="stable")]
    spent = np.cumsum(np.diff(menu.extra_cost)[steps])
    bought = np.searchsorted(spent, budget + solution.rounding - menu.lowest_budget, side="right")
    return float(menu.health[steps[bought]] if bought < len(steps) else menu.health.max())


def settings_of(solution: Solution, kind: str, budget: float) -> list[float]:
    """Values of the objective's control that span its effect at this budget."""
    if kind == "weighted":
        return [0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1]
    if kind == "atkinson":
        return [0, 1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 200, 500]
    utilitarian = allocator(solution, "utilitarian")
    if kind == "floor":
        return sorted(
            set(np.linspace(utilitarian.menu.health.min(), highest_floor(solution, budget), 13).tolist())
        )
    # A cap below the price paid at the margin would only leave money unspent.
    now = utilitarian.knapsack.slope(utilitarian.money(budget))
    last = utilitarian.knapsack.slope(0.8 * solution.budget_span)
    if not now or not last:
        return [1 / last] if last else [1.0]
    return sorted({float(f"{price:.2g}") for price in np.geomspace(1.05 / now, max(2 / last, 3 / now), 13)})


def default_setting(solution: Solution, kind: str, budget: float) -> float:
    if kind == "capped":
        return max(solution.scenario.analysis.thresholds, default=settings_of(solution, kind, budget)[-1])
    if kind == "floor":
        floors = settings_of(solution, kind, budget)
        middle = floors[2 * len(floors) // 3]
        return next((r for d in range(1, 9) if floors[0] < (r := round(middle, d)) <= floors[-1]), middle)
    return 0.5 if kind == "weighted" else AVERSION


def trade_off(
    solution: Solution, kind: str, budget: float, monitor: Monitor, aversion: float = AVERSION
) -> list[Balance]:
    found = []
    for value in monitor.each(settings_of(solution, kind, budget), "Moving the objective's control"):
        chooser = Allocator(solution, Objective(kind, value))
        found.append(
            balance(
                solution, str(chooser.objective), tuple(chooser.choose(budget, monitor)[0].tolist()), aversion
            )
        )
    return found


def setting_text(objective: str, units: Units) -> str:
    parsed = Objective.parse(objective)
    value = parsed.parameter
    shown = {
        "capped": units.big_money(value),
        "floor": significant(value, 5),
        "weighted": percent(value),
        "atkinson": significant(value),
    }
    return shown.get(parsed.kind, "")


def balance_table(solution: Solution, points: list[Balance], aversion: float = AVERSION) -> Table:
    rows = [
        [
            Objective.parse(p.objective).title,
            setting_text(p.objective, solution.units),
            p.health,
            p.lowest,
            p.absolute_gini,
            None if p.gini is None else 100 * p.gini,
            p.equivalent,
        ]
        for p in points
    ]
    columns = [
        Column("Objective"),
        Column("Setting"),
        total_health(solution, "Total health"),
        patient_health(solution, "Lowest health"),
        Column("Absolute Gini index", "health", 0.01),
        Column("Gini index × 100", "number"),
        Column(f"Equally distributed equivalent at aversion {significant(aversion)}", "health", 0.01),
    ]
    table = Table("Total health and inequality", columns, rows, solution.units)
    return table.without_empty(columns[-1].title).without_empty(columns[-2].title)
