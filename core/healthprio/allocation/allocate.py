"""Chooses one strategy for each segment, under any objective and with either engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from healthprio.allocation.blend import blend
from healthprio.allocation.chooser import Chooser, Engine, Limited
from healthprio.allocation.error_bound import ErrorBound
from healthprio.allocation.knapsack import Knapsack
from healthprio.allocation.leximin import Leximin
from healthprio.allocation.menu import Menu
from healthprio.allocation.optimum import Caveat, CaveatKind, FrontierOptimum, Gap, Optimum
from healthprio.allocation.unpopulated import fill_at_threshold, fill_like_neighbours
from healthprio.arrays import Floats, Ints
from healthprio.errors import InputError
from healthprio.formatting import percent, significant
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import FrontierPlan, Origin, Plan
from healthprio.progress import Monitor
from healthprio.scenario.objectives import UTILITARIAN, Aim, Objective
from healthprio.tolerances import AGREEMENT, TIE

# Shares of the attainable gain at which a search may stop.
_GAP = 1e-4
_EXACT_GAP = TIE
# Candidates at each level of a search: on thinned frontiers, and on whole ones.
_EFFORT = 200_000
_EXACT_EFFORT = 2_000_000
_KEPT_ALLOCATORS = 8


@dataclass(frozen=True)
class FrontierChoice:
    """A point of each frontier. Segments without patients still have their cheapest."""

    points: Ints
    caveat: Caveat | None = None
    bound: float | None = None  # after a knapsack search: no choice from the frontiers gains more


def allocator(solution: Solution, objective: Objective = UTILITARIAN) -> Chooser:
    """What chooses the solution's plans for this objective. The latest few are kept."""
    if objective not in solution.prepared:
        with_setting = [key for key in list(solution.prepared) if isinstance(key, Objective) and key.setting]
        for key in with_setting[:-_KEPT_ALLOCATORS]:
            solution.prepared.pop(key, None)
        solution.prepared[objective] = (
            solution.chooser(objective) if isinstance(solution, Limited) else Allocator(solution, objective)
        )
    return cast(Chooser, solution.prepared[objective])


def unlimited_allocator(solution: Solution, objective: Objective = UTILITARIAN) -> "Allocator":
    """The one that chooses among the frontiers' points, whatever limits there are."""
    return cast(Allocator, allocator(solution.free, objective))


def cheapest_plan(solution: Solution) -> Plan:
    if isinstance(solution, Limited):
        return Plan(solution, allocator(solution).at(solution.min_budget).protocols, Origin.CHEAPEST)
    return FrontierPlan(solution, [0] * len(solution.frontiers), Origin.CHEAPEST)


def _menu_of(solution: Solution, objective: Objective) -> Menu:
    high = solution.sizes - 1
    if objective.aim is Aim.CAPPED:
        high = solution.best_at(objective.setting, np.arange(len(high)))
    menu = Menu(solution, np.zeros_like(high), high)
    return menu.with_floor(objective.setting) if objective.aim is Aim.FLOOR else menu


class Allocator(Chooser):
    """One objective on one solution, with all that does not depend on the budget worked out once."""

    def __init__(self, solution: Solution, objective: Objective, menu: Menu | None = None) -> None:
        """`menu` replaces the points that the objective itself would allow."""
        self.solution = solution
        self.objective = objective
        self.menu = menu or _menu_of(solution, objective)
        self.gain = (
            self._atkinson_gain() if objective.aim is Aim.ATKINSON else self.menu.added(self.menu.health)
        )
        self.lowest_budget = self.menu.lowest_budget
        self._worst_off_weight = objective.setting if objective.aim is Aim.WEIGHTED else 0.0
        self._effort = _EXACT_EFFORT if solution.cost_tolerance == 0 else _EFFORT
        self._standard_plans: list[Optimum] = []

    @cached_property
    def knapsack(self) -> Knapsack:
        return self.menu.knapsack(self.gain)

    @cached_property
    def error_bound(self) -> ErrorBound:
        return ErrorBound(self.menu, self.knapsack)

    @cached_property
    def _leximin(self) -> Leximin:
        return Leximin(self.menu)

    @property
    def _gap(self) -> float:
        return (_EXACT_GAP if self.solution.exact else _GAP) * float(self.gain[self.menu.start[1:] - 1].sum())

    @property
    def weights(self) -> tuple[Floats, float]:
        """What each point adds to a summed objective, and what the lowest segment's health counts for."""
        return (1 - self._worst_off_weight) * self.gain, self._worst_off_weight * float(
            self.menu.patients.sum()
        )

    def merit(self, choices: Sequence[int]) -> Floats:
        """The objective's value, to be compared entry by entry within `merit_tolerance`."""
        menu = self.menu
        points = menu.first + (np.array(choices) - menu.low)[self.solution.populated]
        if self.objective.is_leximin:
            return np.sort(menu.level[points]).astype(float)
        gain, worst_off_weight = self.weights
        return np.array(
            [gain[points].sum() + worst_off_weight * (menu.health[points].min() - menu.health.min())]
        )

    @property
    def merit_tolerance(self) -> float:
        return 0.5 if self.objective.is_leximin else max(2 * self._gap, AGREEMENT * float(self.gain.max()))

    def curve(
        self, budgets: Sequence[float] | None, monitor: Monitor, engine: Engine = Engine.NATIVE
    ) -> list[Optimum]:
        """A plan at each budget; by default at the standard ones, whose plans are kept."""
        standard = self.budgets()
        budgets = standard if budgets is None else [float(budget) for budget in budgets]
        keep = budgets == standard and engine is Engine.NATIVE
        if keep and self._standard_plans:
            monitor.report(1, "Sharing out the budget")
            return list(self._standard_plans)
        for budget in budgets:
            self.spare_budget(budget)
        ceilings = self._ceilings(budgets) if self.objective == UTILITARIAN else {}
        activity = f"Sharing out the budget: {self.objective.title.lower()}"
        plans = [self._plan(b, ceilings.get(b), monitor, engine) for b in monitor.each(budgets, activity)]
        if keep:
            self._standard_plans = list(plans)
        return plans

    def implied_threshold(self, budget: float) -> float:
        slope = self.knapsack.slope(self.spare_budget(budget))
        return 1 / slope if slope > 0 else math.inf

    def _ceilings(self, budgets: Sequence[float]) -> dict[float, float]:
        """By budget, an upper bound on health: the most net health benefit plus budget / threshold.

        That holds at any threshold (Lagrangian relaxation), and is tightest at the one the budget implies.
        """
        if not budgets:
            return {}
        thresholds = [self.implied_threshold(budget) for budget in budgets]
        ceilings = self.solution.net_health_benefit(thresholds) + np.divide(budgets, thresholds)
        return dict(zip(budgets, map(float, ceilings), strict=True))

    def _plan(self, budget: float, ceiling: float | None, monitor: Monitor, engine: Engine) -> Optimum:
        solution = self.solution
        choice = self.choose(budget, monitor, engine)
        if self.objective.aim in (Aim.UTILITARIAN, Aim.FLOOR):
            spends_nothing = budget <= solution.min_budget < solution.max_budget
            points = fill_at_threshold(
                self.menu, choice.points, 0.0 if spends_nothing else self.implied_threshold(budget)
            )
        else:
            points = fill_like_neighbours(self.menu, choice.points)
        if ceiling is None:
            return FrontierOptimum(solution, points.tolist(), self.objective, budget, choice.caveat)
        gap = self._measure_gap(budget, ceiling, choice, monitor)
        caveat = choice.caveat
        if not solution.exact:
            caveat = (
                Caveat(CaveatKind.APPROXIMATION, gap.shortfall)
                if gap.shortfall > self.allowed_shortfall
                else None
            )
        return FrontierOptimum(solution, points.tolist(), self.objective, budget, caveat, gap)

    def _measure_gap(self, budget: float, ceiling: float, choice: FrontierChoice, monitor: Monitor) -> Gap:
        """Tells what a better plan could gain from what only splitting a segment could."""
        solution = self.solution
        money = self.spare_budget(budget)
        health = solution.totals(choice.points)[1]
        if solution.exact:
            best = health if choice.bound is None else solution.min_health + choice.bound
            if choice.bound is not None and not solution.settings.consistent_only:
                ceiling = min(ceiling, best)
        elif ceiling - health > self.allowed_shortfall and self.knapsack.attainable:
            lost_by_hulls = max(ceiling - solution.min_health - self.knapsack.relaxed_gain(money), 0)
            best = solution.min_health + self.error_bound.upper_bound(money, monitor).gain + lost_by_hulls
        else:
            best = ceiling
        return Gap(max(ceiling, health), max(min(best, ceiling) - health, 0.0))

    def choose(self, budget: float, monitor: Monitor, engine: Engine = Engine.NATIVE) -> FrontierChoice:
        menu = self.menu
        money = self.spare_budget(budget)
        if engine is Engine.MILP:
            from healthprio.allocation import milp

            if self.objective.is_leximin:
                return FrontierChoice(menu.choices(milp.leximin(menu, money, monitor)))
            return FrontierChoice(menu.choices(milp.maximise(menu, money, *self.weights, self._gap, monitor)))

        if self.objective.is_leximin:
            ranking = self._leximin.rank(money, self._effort // 4, monitor)
            proven = ranking.proven_up_to
            return FrontierChoice(
                menu.choices(ranking.points), None if proven is None else Caveat(CaveatKind.TIES, proven)
            )
        if self._worst_off_weight:
            highest_floor = menu.health[self._leximin.rank(money, 0, monitor).points].min()
            points, shortfall = blend(
                menu,
                self.knapsack,
                self._worst_off_weight,
                budget,
                highest_floor,
                self._gap,
                self._effort,
                monitor,
            )
            return FrontierChoice(
                points, Caveat(CaveatKind.SEARCH_PER_PATIENT, shortfall) if shortfall else None
            )
        packing = self.knapsack.pack(money, self._gap, self._effort, monitor)
        caveat = None
        shortfall = packing.bound - packing.gain
        if not packing.finished and self.objective.aim is Aim.ATKINSON:
            caveat = Caveat(CaveatKind.SEARCH_SHARE, shortfall / self.knapsack.attainable)
        elif not packing.finished:
            caveat = Caveat(CaveatKind.SEARCH, shortfall)
        return FrontierChoice(menu.choices(packing.points), caveat, packing.bound)

    def totals_at(self, budget: float, monitor: Monitor) -> tuple[float, float]:
        return self.solution.totals(self.choose(budget, monitor).points)

    def _atkinson_gain(self) -> Floats:
        """What each point adds to its segment's Atkinson utility, health ** (1 − E) / (1 − E).

        Health is taken relative to the lowest of all, so that a high aversion E does not overflow.
        """
        menu = self.menu
        if menu.health.min() <= 0:
            worst = menu.frontiers[menu.owner[menu.health.argmin()]]
            raise InputError(
                "The atkinson objective needs positive health, but patients with a risk of "
                f"{percent(worst.risk)} can have a health of {significant(menu.health.min())}. Enter health "
                "as a level above 0, or choose another objective."
            )
        power = 1 - self.objective.setting
        start = menu.health[menu.first][menu.owner]
        log_ratio = np.log1p((menu.health - start) / start)
        rise = np.expm1(power * log_ratio) / power if power else log_ratio
        return menu.patients[menu.owner] * (start / menu.health.min()) ** power * rise
