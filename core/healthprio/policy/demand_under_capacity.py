"""The demand for a test or treatment where capacities may bind.

At each price the best plan with no limit on capacity is tried first. If it passes one, the plan is searched
for as in `allocation.capacity.search`.

A search is too slow for bisection, so the highest price is found by Dinkelbach's method: raise the price
until the plan in hand only ties with the best plan without the item, and search again there. Say it leads by
30,000 with 200 uses. At a rise of 150, another with 100 uses still leads by 5,000. At 200 none does.
"""

import math
from dataclasses import replace

from healthprio.allocation.capacity.columns import COST, HEALTH, ColumnPricer, Columns
from healthprio.allocation.capacity.limited import LimitedSolution
from healthprio.frontiers.population import Population
from healthprio.frontiers.solution import Solution
from healthprio.policy.demand import DemandAfterSetUp, Protocols, is_same_rise, last_rise
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item


class DemandUnderCapacity(DemandAfterSetUp):
    _solution: LimitedSolution

    def __init__(self, solution: Solution, without: Solution, item: Item, threshold: float) -> None:
        super().__init__(solution, without, item, threshold)
        lacking = without.marker(threshold)
        self._health_without = lacking.health
        self._total_to_beat = lacking.health - lacking.cost / threshold
        self._plans: dict[float, Protocols] = {}  # by rise: the best found

    def highest_rise(self, price: float, monitor: Monitor) -> float | None:
        highest = None
        rise = -price
        plan = self._plan(rise, monitor)
        while self._uses_and_health(rise, plan)[0] and self._lead(plan, rise) > self._rounding:
            rise = self._break_even(plan, rise, price, monitor)
            if highest is not None and is_same_rise(highest, rise, price):
                break
            highest = rise
            better = self._plan(rise, monitor)
            # The plan in hand stands for this rise, since one without the item does as well there.
            self._plans[rise] = plan
            plan = better
        return highest

    def demand(self, rise: float, monitor: Monitor) -> tuple[float, float]:
        uses, health = self._uses_and_health(rise, self._plan(rise, monitor))
        return uses, health - self._health_without

    def _break_even(self, plan: Protocols, rise: float, price: float, monitor: Monitor) -> float:
        """The highest rise at which this plan still leads. It uses the item, and leads at `rise`."""
        # A plan's cost rises by at most its uses, and by just that once no price is held at 0.
        uses, _ = self._uses_and_health(rise, plan)
        least = rise + (self._lead(plan, rise) - self._rounding / 2) * self._threshold / uses
        if self._lead(plan, least) <= self._rounding:
            return least
        high = abs(rise) + 1
        while self._lead(plan, high) > 0:
            high *= 2
        last = last_rise(lambda each: self._lead(plan, each), rise, high, price, monitor)
        return rise if last is None else last

    def _lead(self, plan: Protocols, rise: float) -> float:
        """Its net health benefit over the best plan without the item."""
        pricer = self._pricer(rise)
        totals = pricer.totals(_columns(pricer, plan))
        return float(totals[HEALTH] - totals[COST] / self._threshold - self._total_to_beat)

    def _pricer(self, rise: float) -> ColumnPricer:
        groups = [replace(g, model=self._repriced(g.model, rise)) for g in self._solution.model_groups]
        return ColumnPricer(Population(self._solution.scenario, groups))

    def _plan(self, rise: float, monitor: Monitor) -> Protocols:
        if rise not in self._plans:
            self._plans[rise] = self._searched(rise, monitor.silent())
        return self._plans[rise]

    def _searched(self, rise: float, monitor: Monitor) -> Protocols:
        solution = self._solution
        pricer = self._pricer(rise)
        unlimited = self._protocols(rise, self._closed(rise))
        if solution.keeps_capacities(_columns(pricer, unlimited)):
            return unlimited
        segments = solution.populated.tolist()
        known = [dict(zip(segments, each.protocols, strict=True)) for each in solution.known_plans]
        starts = [_columns(pricer, plan) for plan in (*known, *self._plans.values(), unlimited)]
        search = solution.search_with(pricer, monitor)
        found = search.best(math.inf, self._threshold, starts, monitor)
        self.is_exact &= found.is_best
        return dict(zip(segments, found.chosen.protocols, strict=True))


def _columns(pricer: ColumnPricer, plan: Protocols) -> Columns:
    first, *rest = (
        pricer.columns(group.model, segments, [plan[segment] for segment in segments.tolist()])
        for group, segments in pricer.population.populated_model_groups()
    )
    return first.joined(*rest)
