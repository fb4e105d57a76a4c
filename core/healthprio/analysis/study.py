"""A solution with the results that pages, the report and the workbook share, each computed once."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

from healthprio.allocation.allocate import Allocation, allocator
from healthprio.allocation.objectives import Objective
from healthprio.analysis.breakdown import Breakdown, breakdown
from healthprio.analysis.guideline import Guideline, guideline
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.schema import Analysis
from healthprio.solution import Solution
from healthprio.strategies.frontier import tallies

T = TypeVar("T")
EXTREMES = ("utilitarian", "egalitarian")
_REMEMBERED = 40


class Study:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.scenario, self.units = solution, solution.scenario, solution.units
        self._sweeps: dict[str, list[tuple[Allocation, Breakdown]]] = {}
        self._recent: dict[Hashable, object] = {}

    @property
    def default_budget(self) -> float:
        """Where the first threshold leads, unless that is an end of the range; then the middle."""
        low, high = self.solution.min_budget, self.solution.max_budget
        return next((m.cost for m in self.solution.markers if low < m.cost < high), (low + high) / 2)

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The scenario's thresholds, or the usual ones if it has none."""
        return self.scenario.analysis.thresholds or Analysis().thresholds

    def has_sweep(self, objective: str) -> bool:
        return objective in self._sweeps

    def sweep(self, objective: str, monitor: Monitor = UNWATCHED) -> list[tuple[Allocation, Breakdown]]:
        """The objective's plans at the standard budgets that it can meet."""
        if objective not in self._sweeps:
            solution, chooser = self.solution, allocator(self.solution, objective)
            budgets = [b for b in solution.budgets() if chooser.affords(b)]
            curve = chooser.curve(list(dict.fromkeys(budgets)), monitor.part(0, 0.4))
            # One segment's points share their back-pointers, so they are unfolded together.
            for segment in monitor.part(0.4, 0.9).each(
                range(len(solution.frontiers)), "Tracing the protocols"
            ):
                tallies([(solution.frontiers[segment], plan.choices[segment]) for plan in curve])
            plans = monitor.part(0.9, 1).each(curve, "Tracing the protocols")
            for old in [key for key in self._sweeps if key not in EXTREMES][:-4]:
                del self._sweeps[old]
            self._sweeps[objective] = [(plan, breakdown(solution, plan.choices)) for plan in plans]
        return self._sweeps[objective]

    def plan(self, objective: str, budget: float, monitor: Monitor = UNWATCHED) -> Allocation:
        return self.remember(
            ("plan", objective, budget), lambda: allocator(self.solution, objective).at(budget, monitor)
        )

    def breakdown(self, plan: Allocation) -> Breakdown:
        return self.remember(("breakdown", plan.choices), lambda: breakdown(self.solution, plan.choices))

    def guideline(self, plan: Allocation) -> Guideline:
        return self.remember(("guideline", plan), lambda: guideline(self.solution, plan.choices, plan.budget))

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        found = self._recent.pop(key, self)
        value = compute() if found is self else cast(T, found)
        self._recent[key] = value
        for old in list(self._recent)[:-_REMEMBERED]:
            self._recent.pop(old, None)
        return value


def compared(objective: str) -> tuple[str, str]:
    """The two objectives to show side by side when this one is chosen."""
    return EXTREMES if objective in EXTREMES else ("utilitarian", objective)


def title(objective: str) -> str:
    return Objective.parse(objective).title
