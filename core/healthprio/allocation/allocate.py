"""Chooses one strategy for each segment, under any objective and with either engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from healthprio.allocation.blend import blend
from healthprio.allocation.empty import fill_at_price, fill_like_neighbours
from healthprio.allocation.knapsack import Knapsack
from healthprio.allocation.leximin import Leximin
from healthprio.allocation.menu import Menu
from healthprio.allocation.objectives import Objective
from healthprio.arrays import Floats, Ints
from healthprio.errors import BudgetError, InputError
from healthprio.formatting import percent, significant
from healthprio.progress import IsCancelled, Monitor, Progress
from healthprio.solution import Solution

ENGINES = ("native", "milp")
# Shares of the attainable gain at which a search may stop.
_GAP, _EXACT_GAP = 1e-4, 1e-12
_KEPT_ALLOCATORS = 8


@dataclass(frozen=True)
class Allocation:
    """One point of each segment's frontier. Cost and health are the population's totals."""

    objective: str
    budget: float
    cost: float
    health: float
    choices: tuple[int, ...]
    health_bound: float | None = None  # utilitarian only: no strategies within the budget exceed it
    caveat: str | None = None  # set if a search hit its limit; says how far off the answer may be


def allocate(
    solution: Solution,
    budget: float,
    objective: str = "utilitarian",
    *,
    engine: str = "native",
    cancelled: IsCancelled | None = None,
) -> Allocation:
    """The best choice of strategies whose total expected cost is within the budget."""
    return health_curve(solution, [budget], objective, engine=engine, cancelled=cancelled)[0]


def health_curve(
    solution: Solution,
    budgets: Sequence[float] | None = None,
    objective: str = "utilitarian",
    *,
    engine: str = "native",
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> list[Allocation]:
    """H(B): an allocation at each budget; by default at 49, from the objective's lowest to the
    highest useful.
    """
    return allocator(solution, objective).curve(budgets, Monitor(progress, cancelled), engine)


def allocator(solution: Solution, objective: str) -> "Allocator":
    """The solution's allocator for this objective. The latest few are kept."""
    parsed = Objective.parse(objective)
    found = cast(Allocator | None, solution.prepared.get(parsed))
    if found is None:
        tuned = [key for key in list(solution.prepared) if isinstance(key, Objective) and key.parameter]
        for key in tuned[:-_KEPT_ALLOCATORS]:
            solution.prepared.pop(key, None)
        found = solution.prepared[parsed] = Allocator(solution, parsed)
    return found


class Allocator:
    """One objective on one solution, with all that does not depend on the budget worked out once."""

    def __init__(self, solution: Solution, objective: Objective) -> None:
        self.solution, self.objective = solution, objective
        high = solution.sizes - 1
        if objective.kind == "capped":
            high = np.array(solution.marker(objective.parameter).choices)
        self.menu = Menu(solution, np.zeros_like(high), high)
        if objective.kind == "floor":
            self.menu = self.menu.with_floor(objective.parameter)
        self.gain = (
            self._atkinson_gain() if objective.kind == "atkinson" else self.menu.added(self.menu.health)
        )
        self.lowest_budget = self.menu.lowest_budget
        self.is_leximin = objective.kind in ("egalitarian", "capped")
        self._weight = objective.parameter if objective.kind == "weighted" else 0.0
        self._effort = 2_000_000 if solution.cost_tolerance == 0 else 200_000

    @cached_property
    def knapsack(self) -> Knapsack:
        return Knapsack(self.menu, self.gain)

    @cached_property
    def _leximin(self) -> Leximin:
        return Leximin(self.menu)

    @property
    def _gap(self) -> float:
        return (_EXACT_GAP if self.solution.exact else _GAP) * float(self.gain[self.menu.start[1:] - 1].sum())

    @property
    def weights(self) -> tuple[Floats, float]:
        """What each point adds to a summed objective, and what the lowest segment's health counts for."""
        return (1 - self._weight) * self.gain, self._weight * float(self.menu.patients.sum())

    def merit(self, choices: Sequence[int]) -> Floats:
        """The objective's value, to be compared entry by entry within `merit_tolerance`."""
        menu = self.menu
        points = menu.first + (np.array(choices) - menu.low)[self.solution.populated]
        if self.is_leximin:
            return np.sort(menu.level[points]).astype(float)
        gain, lowest_weight = self.weights
        return np.array(
            [gain[points].sum() + lowest_weight * (menu.health[points].min() - menu.health.min())]
        )

    @property
    def merit_tolerance(self) -> float:
        return 0.5 if self.is_leximin else max(2 * self._gap, 1e-9 * float(self.gain.max()))

    def budgets(self, count: int = 49) -> list[float]:
        return np.linspace(self.lowest_budget, self.solution.max_budget, count).tolist()

    def curve(
        self, budgets: Sequence[float] | None, monitor: Monitor, engine: str = "native"
    ) -> list[Allocation]:
        if engine not in ENGINES:
            raise InputError(f"Unknown engine “{engine}”. Choose native or milp.")
        budgets = self.budgets() if budgets is None else [float(budget) for budget in budgets]
        for budget in budgets:
            self.money(budget)
        activity = f"Sharing out the budget: {self.objective.title.lower()}"
        return [self.at(budget, monitor, engine) for budget in monitor.each(budgets, activity)]

    def affords(self, budget: float) -> bool:
        return budget + self.solution.rounding >= self.lowest_budget

    def money(self, budget: float) -> float:
        """What is left of the budget once every segment has its cheapest allowed strategy."""
        if not math.isfinite(budget):
            raise InputError(f"The budget must be a finite number, not {budget}.")
        if not self.affords(budget):
            # Rounded up, so that the figure shown does work.
            lowest, units = (
                math.ceil((self.lowest_budget - self.solution.rounding) * 100) / 100,
                self.solution.units,
            )
            raise BudgetError(
                f"The budget {units.money(budget)} is below the minimum for “{self.objective.title}”. "
                f"The lowest that works is {units.money(lowest, 0 if lowest.is_integer() else 2)}.",
                self.lowest_budget,
            )
        return budget + self.solution.rounding - self.lowest_budget

    def at(self, budget: float, monitor: Monitor, engine: str = "native") -> Allocation:
        solution, money = self.solution, self.money(budget)
        choices, caveat, searched = self.choose(budget, monitor, engine)
        bound = None
        if self.objective.kind in ("utilitarian", "floor"):
            slope = self.knapsack.slope(money)
            price = 1 / slope if slope > 0 else math.inf
            spends_nothing = budget <= solution.min_budget < solution.max_budget
            choices = fill_at_price(self.menu, choices, 0.0 if spends_nothing else price)
            if self.objective.kind == "utilitarian":
                bound = solution.ceiling(budget, price)
                if searched is not None and solution.exact and not solution.settings.consistent_only:
                    bound = min(bound, solution.min_health + searched)
        else:
            choices = fill_like_neighbours(self.menu, choices)
        cost, health = solution.totals(choices)
        bound = None if bound is None else max(bound, health)
        return Allocation(str(self.objective), budget, cost, health, tuple(choices.tolist()), bound, caveat)

    def choose(
        self, budget: float, monitor: Monitor, engine: str = "native"
    ) -> tuple[Ints, str | None, float | None]:
        """The populated segments' choices, any caveat, and a knapsack search's bound on the gain."""
        menu, money, units = self.menu, self.money(budget), self.solution.units
        weight = self._weight
        if engine == "milp":
            from healthprio.allocation import milp

            if self.is_leximin:
                return menu.choices(milp.leximin(menu, money, monitor)), None, None
            gain, lowest_weight = self.weights
            return (
                menu.choices(milp.maximise(menu, money, gain, lowest_weight, self._gap, monitor)),
                None,
                None,
            )

        if self.is_leximin:
            ranking = self._leximin.rank(money, self._effort // 4, monitor)
            caveat = None
            if ranking.proven_up_to is not None:
                caveat = (
                    "Too many segments tie to try every choice between them. The ranking is proven up to "
                    f"{significant(ranking.proven_up_to, 6)} {units.health_plural} per patient, and "
                    "not above."
                )
            return menu.choices(ranking.points), caveat, None

        stopped = "The search reached its limit. The objective may be up to {} below the best."
        if weight:
            highest_floor = menu.health[self._leximin.rank(money, 0, monitor).points].min()
            choices, short = blend(
                self.knapsack, weight, budget, highest_floor, self._gap, self._effort, monitor
            )
            return choices, stopped.format(f"{units.health(short)} per patient") if short else None, None
        packing = self.knapsack.pack(money, self._gap, self._effort, monitor)
        caveat = None
        if not packing.finished:
            short = packing.bound - packing.gain
            share = f"{percent(max(short / self.knapsack.attainable, 1e-8), 2)} of its attainable gain"
            caveat = stopped.format(
                share if self.objective.kind == "atkinson" else units.health(max(short, 1e-5))
            )
        return menu.choices(packing.points), caveat, packing.bound

    def _atkinson_gain(self) -> Floats:
        menu = self.menu
        if menu.health.min() <= 0:
            worst = menu.frontiers[menu.owner[menu.health.argmin()]]
            raise InputError(
                "The atkinson objective needs positive health, but the segment at risk "
                f"{percent(worst.risk)} "
                f"can have {significant(menu.health.min())}. Enter health as a level above 0, or choose "
                "another objective."
            )
        power = 1 - self.objective.parameter
        start = menu.health[menu.first][menu.owner]
        growth = np.log1p((menu.health - start) / start)
        rise = np.expm1(power * growth) / power if power else growth
        return menu.patients[menu.owner] * (start / menu.health.min()) ** power * rise
