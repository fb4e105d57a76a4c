"""A solution whose plans keep limits on capacity and pay set-up costs.

In: the solution with no limits, whose scenario gives some tests or treatments a capacity or a set-up cost.
Out: the range of useful budgets, and the optimum at any budget and objective.

Every question first goes to `set_ups`, which pays set-up costs and ignores capacities. If its plan keeps them
anyway, that is the answer. If not, `search` finds the most total health by column generation, and `fair`
serves the other objectives.

Say a scan costs 10, has a set-up cost of 500, and gains 5 QALYs in one segment and 1 in another, each of 100
patients. With no limit on scans, useful budgets run from 0 to 2,500. With 150 scans only one segment can be
scanned, so they end at 500 + 100 × 10 = 1,500, which gains 5.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from healthprio.allocation.allocate import allocator, unlimited_allocator
from healthprio.allocation.capacity.catalogue import Catalogue
from healthprio.allocation.capacity.columns import COST, HEALTH, USES, ColumnPricer, Columns
from healthprio.allocation.capacity.fair import FairSearch
from healthprio.allocation.capacity.limits import fits
from healthprio.allocation.capacity.search import ColumnGeneration
from healthprio.allocation.capacity.set_ups import LeastCost, MostNetBenefit, SetUpSearch, WithinBudget
from healthprio.allocation.capacity.subsets import Subsets
from healthprio.allocation.capacity.yardstick import Yardstick
from healthprio.allocation.chooser import Chooser, Engine, Limited
from healthprio.allocation.optimum import Caveat, CaveatKind, FrontierOptimum, Gap, Optimum
from healthprio.arrays import Floats
from healthprio.frontiers.population import supplies_of
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.solution import Marker, Solution
from healthprio.plans.plan import Origin, Plan
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import UTILITARIAN, Objective
from healthprio.tolerances import TIE

_KEPT_PLANS = 300
# At a threshold so many times below or above the average cost of health, only cost or only health counts.
_EXTREME = 1e6
# If money buys no health, the search's gaps are shares of this share of all health.
_LEAST_HEALTH_RANGE = 1e-6
# Columns are summed in another order than frontiers, so their totals may differ by several rounding errors.
_ROUNDING_ERRORS = 10
# The fairer objectives choose among the best columns at these multiples of the average cost of health,
# and at these multiples of the supplies' shadow prices.
_THRESHOLD_FACTORS = (1 / _EXTREME, 0.1, 0.3, 0.6, 1, 2, 5, _EXTREME)
_SHADOW_PRICE_FACTORS = (1, 3)


class _Unbudgeted(NamedTuple):
    """The best plan at one threshold, whatever it costs."""

    chosen: Columns
    supply_weights: Floats  # minus each supply's shadow price
    cost: float
    health: float


class LimitedOptimum(Optimum):
    """`weights` are the shadow prices of `SearchResult`. Only the plan for the most total health has them."""

    def __init__(
        self,
        solution: "LimitedSolution",
        chosen: Columns,
        objective: Objective,
        budget: float,
        weights: Floats | None,
    ) -> None:
        super().__init__(solution, (), Origin.OPTIMUM, budget)
        self.solution = solution
        self.objective = objective
        self.choices = None
        self.caveat = None
        self.gap = None
        self.chosen = chosen
        self.weights = weights
        self._supplier = solution.supplier
        totals = solution.supplier.totals(chosen)
        self.health = float(totals[HEALTH])
        self.cost = float(totals[COST])
        self.uses = totals[USES:]

    @cached_property
    def _all_protocols(self) -> list[Protocol]:
        """A segment with no patients gets the most net benefit from the supplies that the plan uses."""
        population = self.population
        weights = self.weights
        if weights is None:
            threshold = unlimited_allocator(self.solution).implied_threshold(self.budget)
            weights = np.append([1, -1 / threshold], np.zeros(len(self.uses)))
        protocols = dict(zip(population.populated.tolist(), self.chosen.protocols, strict=True))
        unpopulated = self._supplier.best_protocols(weights, self.uses == 0, population.patients == 0)
        for _, segments, best in unpopulated:
            protocols |= zip(segments.tolist(), best, strict=True)
        return [protocols[k] for k in range(len(protocols))]

    @property
    def protocols(self) -> Sequence[Protocol]:
        return self._all_protocols

    def protocol(self, segment: int) -> Protocol:
        return self._all_protocols[segment]


class LimitedSolution(Limited):
    def __init__(
        self, free: Solution, subsets: Subsets, monitor: Monitor, catalogue: Catalogue | None = None
    ) -> None:
        """`subsets` and `catalogue` may be shared with other solutions. That changes no result."""
        super().__init__(free.scenario, free.model_groups, free.frontiers, free.frontier_cache)
        self._free = free
        self.supplies = supplies_of(free.scenario)
        self.subsets = subsets
        self.capacity = np.array([supply.capacity for supply in self.supplies])
        self._catalogue = catalogue or Catalogue(ColumnPricer(self), subsets)
        self.supplier = self._catalogue.supplier
        self._search: ColumnGeneration | None = None
        self._markers: dict[float, Marker] = {}
        activity = "Sharing out the scarce tests and treatments"
        monitor.report(0, activity)

        # The best plans with no budget: where only cost counts, only health, and at each stated threshold.
        self._unbudgeted: list[_Unbudgeted] = []
        for threshold in monitor.each([0, math.inf, *self.scenario.analysis.thresholds], activity):
            self._unbudgeted.append(self._at_threshold(threshold, monitor))

        # Where the search is not exact, the plan for one threshold may be the best at another too.
        self.cheapest = min(self._unbudgeted, key=lambda plan: plan.cost)
        self._healthiest = max([self._unbudgeted[1], *self._unbudgeted], key=lambda plan: plan.health)
        self.min_budget = self.cheapest.cost
        self.min_health = self.cheapest.health
        self.max_budget = self._healthiest.cost
        self.max_health = self._healthiest.health

    @property
    def free(self) -> Solution:
        return self._free

    @property
    def rounding(self) -> float:
        return _ROUNDING_ERRORS * self._free.rounding + TIE * float(self.supplier.set_up_costs.sum())

    @property
    def known_plans(self) -> list[Columns]:
        """Plans that keep the capacities. They are fixed once the solution is made."""
        return [self.supplier.baseline, *(plan.chosen for plan in self._unbudgeted)]

    def search(self, monitor: Monitor) -> ColumnGeneration:
        """It is prepared only once a capacity binds."""
        if self._search is None:
            self._search = self._search_of(self._catalogue, monitor)
        return self._search

    def search_with(self, pricer: ColumnPricer, monitor: Monitor) -> ColumnGeneration:
        """A search of the same population and protocols, whose costs are those of `pricer`."""
        return self._search_of(Catalogue(pricer, self.subsets), monitor)

    def _search_of(self, catalogue: Catalogue, monitor: Monitor) -> ColumnGeneration:
        free = self._free
        health_range = free.attainable_gain or _LEAST_HEALTH_RANGE * abs(free.max_health) or 1.0
        return ColumnGeneration(catalogue, self.capacity, health_range, free.budget_span, monitor)

    def columns_of(self, plan: Plan) -> Columns:
        return self.supplier.of_plan(plan.protocols)

    def keeps_capacities(self, plan: Columns) -> bool:
        return bool(fits(self.supplier.totals(plan)[USES:], self.capacity))

    def starting_plans(self, first: Columns, rest: SetUpSearch, monitor: Monitor) -> list[Columns]:
        """What a search starts from, once the `first` plan of a `SetUpSearch` has passed a capacity.

        Unless the search is exact, they include the best of the `rest` that keeps the capacities.
        """
        plans = self.known_plans
        if not self.search(monitor).is_exact:
            plans.append(first)
            for plan in map(self.columns_of, rest):
                if self.keeps_capacities(plan):
                    return [*plans, plan]
        return plans

    def _at_threshold(self, threshold: float, monitor: Monitor) -> _Unbudgeted:
        """The plan of most net benefit within the capacities. At 0, the cheapest."""
        subsets = self.subsets
        if threshold:
            by_set_up = SetUpSearch(MostNetBenefit(subsets, threshold), self.supplies, monitor)
        else:
            goal = LeastCost(subsets, Yardstick(subsets.free, UTILITARIAN))
            by_set_up = SetUpSearch(goal, self.supplies, monitor)
        chosen = self.columns_of(next(by_set_up))
        supply_weights = np.zeros(len(self.supplies))
        if not self.keeps_capacities(chosen):
            if threshold in (0, math.inf):
                threshold = subsets.average_cost_of_health * (_EXTREME if threshold else 1 / _EXTREME)
            known = self.starting_plans(chosen, by_set_up, monitor)
            found = self.search(monitor).best(math.inf, threshold, known, monitor)
            chosen = found.chosen
            supply_weights = found.weights[USES:]
        totals = self.supplier.totals(chosen)
        return _Unbudgeted(chosen, supply_weights, float(totals[COST]), float(totals[HEALTH]))

    def marker(self, threshold: float) -> Marker:
        if threshold not in self._markers:
            self._markers[threshold] = self._marker(threshold)
        return self._markers[threshold]

    def _marker(self, threshold: float) -> Marker:
        stated = self.scenario.analysis.thresholds
        if threshold in stated:
            own = self._unbudgeted[2 + stated.index(threshold)]
        else:
            own = self._at_threshold(threshold, UNWATCHED)
        best = own
        if 0 < threshold < math.inf:
            best = max([own, *self._unbudgeted], key=lambda plan: plan.health - plan.cost / threshold)
            if best.health - own.health - (best.cost - own.cost) / threshold <= self.health_rounding:
                best = own
        return Marker(threshold, best.cost, best.health, None)

    def with_capacities(self, capacities: Floats, monitor: Monitor) -> Solution:
        capacity_of = {
            supply.item: room for supply, room in zip(self.supplies, capacities.tolist(), strict=True)
        }

        def changed(kind: ItemKind) -> tuple[object, ...]:
            rooms = (
                (each, capacity_of.get(Item(kind, each.name), math.inf))
                for each in getattr(self.scenario, kind)
            )
            return tuple(
                each.model_copy(update={"capacity": None if math.isinf(room) else room})
                for each, room in rooms
            )

        scenario = self.scenario.model_copy(update={str(kind): changed(kind) for kind in ItemKind})
        free = Solution(scenario, self.model_groups, self.frontiers, self.frontier_cache)
        supplies = supplies_of(scenario)
        if not supplies:
            return free
        has_same_limits = np.array_equal(np.isinf(capacities), np.isinf(self.capacity))
        return LimitedSolution(free, self.subsets, monitor, self._catalogue if has_same_limits else None)

    def shadow_prices(self, budget: float) -> Floats:
        plan = allocator(self).at(budget)
        assert isinstance(plan, LimitedOptimum) and plan.weights is not None
        return -plan.weights[COST:]

    def fair_pool(self, monitor: Monitor) -> Columns:
        """The columns for the fairer objectives: all, or else the frontiers' and the best at some prices."""
        search = self.search(monitor)
        if search.every_column is not None:
            return search.every_column
        count = len(self.supplies)
        no_charge = np.zeros(count)
        all_open = np.zeros(count, dtype=bool)
        # (weights of the supplies, which are closed): all free, all charged for, one closed, and all closed.
        cases = [(no_charge, all_open)]
        for plan in (self._healthiest, *self._unbudgeted[2:3]):
            cases += [(factor * plan.supply_weights, all_open) for factor in _SHADOW_PRICE_FACTORS]
        cases += [(no_charge, closed) for closed in (*np.eye(count, dtype=bool), ~all_open)]
        distinct = {(charges.tobytes(), closed.tobytes()): (charges, closed) for charges, closed in cases}

        found = [*self.known_plans]
        for charges, closed in distinct.values():
            for factor in _THRESHOLD_FACTORS:
                weights = np.append([1, -1 / (factor * self.subsets.average_cost_of_health)], charges)
                found += search.supplier.best_columns(weights, closed)
        return self._catalogue.frontier_columns(self.capacity == 0, monitor).joined(*found)

    def chooser(self, objective: Objective) -> Chooser:
        return LimitedChooser(self, objective)


class LimitedChooser(Chooser):
    """One objective under limits. The latest plans are kept, by budget."""

    solution: LimitedSolution

    def __init__(self, solution: LimitedSolution, objective: Objective) -> None:
        self.solution = solution
        self.objective = objective
        self.lowest_budget = solution.min_budget
        self._plans: dict[float, LimitedOptimum] = {}
        self._yardstick = Yardstick(solution.subsets.free, objective)
        self._fair: FairSearch | None = None
        self._cheapest: Columns | None = solution.cheapest.chosen
        if self._yardstick.rules_out_protocols:
            goal = LeastCost(solution.subsets, self._yardstick)
            uncapped = next(map(solution.columns_of, SetUpSearch(goal, solution.supplies, UNWATCHED)), None)
            self._cheapest = uncapped if uncapped and solution.keeps_capacities(uncapped) else None
            self._cheapest = self._cheapest or self._fair_search(UNWATCHED).cheapest
            least_cost = float(solution.supplier.totals(self._cheapest)[COST])
            self.lowest_budget = max(least_cost, solution.min_budget)

    def _fair_search(self, monitor: Monitor) -> FairSearch:
        if self._fair is None:
            search = self.solution.search(monitor)
            pool = self.solution.fair_pool(monitor)
            self._fair = FairSearch(search, pool, self._yardstick, self._cheapest, monitor)
        return self._fair

    def curve(
        self, budgets: Sequence[float] | None, monitor: Monitor, engine: Engine = Engine.NATIVE
    ) -> list[Optimum]:
        """Both engines are the same here."""
        budgets = self.budgets() if budgets is None else [float(budget) for budget in budgets]
        for budget in budgets:
            self.spare_budget(budget)  # refuses a budget that is too low, before any work is done
        activity = f"Sharing out the budget within the limits: {self.objective.title.lower()}"
        return [self.plan(budget, monitor.silent()) for budget in monitor.each(budgets, activity)]

    def plan(self, budget: float, monitor: Monitor) -> LimitedOptimum:
        if budget not in self._plans:
            for old in list(self._plans)[:-_KEPT_PLANS]:
                self._plans.pop(old, None)
            self._plans[budget] = self._optimum(budget, monitor)
        return self._plans[budget]

    def _optimum(self, budget: float, monitor: Monitor) -> LimitedOptimum:
        solution = self.solution
        goal = WithinBudget(solution.subsets, self._yardstick, budget + solution.rounding)
        by_set_up = SetUpSearch(goal, solution.supplies, monitor)
        first = next(by_set_up, None)
        if first is None:
            # The budget buys no plan that the objective takes, as when Atkinson's meets a health of 0.
            assert self._cheapest is not None
            weights = self._money_weights(0.0) if self.objective == UTILITARIAN else None
            plan = LimitedOptimum(solution, self._cheapest, self.objective, budget, weights)
            plan.gap = None if weights is None else Gap(plan.health, 0.0)
            return plan
        assert isinstance(first, FrontierOptimum)
        uncapped = solution.columns_of(first)
        if solution.keeps_capacities(uncapped):
            return self._from_frontiers(budget, first, uncapped, by_set_up)
        known = solution.starting_plans(uncapped, by_set_up, monitor)
        if self.objective == UTILITARIAN:
            return self._healthiest(budget, known, monitor)
        chosen, caveat = self._fair_search(monitor).best(goal.budget, uncapped, known, monitor)
        plan = LimitedOptimum(solution, chosen, self.objective, budget, None)
        plan.caveat = caveat
        return plan

    def _money_weights(self, slope: float) -> Floats:
        """The weights where only money is scarce, and one more unit of it buys this much health."""
        return np.append([1, -slope], np.zeros(len(self.solution.supplies)))

    def _from_frontiers(
        self, budget: float, first: FrontierOptimum, chosen: Columns, by_set_up: SetUpSearch
    ) -> LimitedOptimum:
        solution = self.solution
        if self.objective != UTILITARIAN:
            plan = LimitedOptimum(solution, chosen, self.objective, budget, None)
            plan.caveat = by_set_up.caveat(first)
            return plan
        # On frontiers that are not exact, the plan for a threshold can be a little better.
        health = first.health
        for known in solution.known_plans:
            totals = solution.supplier.totals(known)
            if (
                totals[COST] <= budget + solution.rounding
                and totals[HEALTH] > health + solution.health_rounding
            ):
                chosen = known
                health = float(totals[HEALTH])
        weights = self._money_weights(1 / unlimited_allocator(first.solution).implied_threshold(first.budget))
        plan = LimitedOptimum(solution, chosen, self.objective, budget, weights)
        gap = by_set_up.gap(first)
        plan.gap = Gap(max(gap.ceiling, plan.health), max(gap.shortfall - (health - first.health), 0.0))
        if plan.gap.shortfall > self.allowed_shortfall:
            plan.caveat = Caveat(CaveatKind.APPROXIMATION, plan.gap.shortfall)
        return plan

    def _healthiest(self, budget: float, known: list[Columns], monitor: Monitor) -> LimitedOptimum:
        solution = self.solution
        best = solution.search(monitor).best(budget + solution.rounding, math.inf, known, monitor)
        plan = LimitedOptimum(solution, best.chosen, self.objective, budget, best.weights)
        shortfall = 0.0 if best.is_best else max(best.upper_bound - plan.health, 0.0)
        plan.gap = Gap(max(best.upper_bound, plan.health), shortfall)
        if shortfall > self.allowed_shortfall:
            plan.caveat = Caveat(CaveatKind.LIMITS, shortfall)
        return plan

    def totals_at(self, budget: float, monitor: Monitor) -> tuple[float, float]:
        plan = self.plan(budget, monitor)
        return plan.cost, plan.health

    def implied_threshold(self, budget: float) -> float:
        weights = self.plan(budget, UNWATCHED).weights
        return -1 / float(weights[COST]) if weights is not None and weights[COST] else math.inf
