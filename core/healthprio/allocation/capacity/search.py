"""The most total health under limits on capacity, by column generation.

In: a population, a budget, and each supply's capacity and set-up cost.
Out: one protocol for each segment with patients, the shadow prices, and an upper bound on any plan's merit.

For each set of supplies that could be set up:

1. The linear program over the known columns gives shadow prices. Each segment's protocol of most net benefit
   at those prices joins the columns, and this repeats until none would help.
2. At any shadow prices, the segments' most net benefit plus the value of the limits bounds every plan from
   above (Lagrangian relaxation).
3. A column's *reduced cost* is how far its net benefit falls short of its segment's best. A plan that holds
   it is at least that far below the bound. So the binary program needs only the columns of least reduced
   cost.

A small model has all its columns listed beforehand, and the search is then exact. In a larger one the points
of the frontiers join the columns before step 3, and `swaps` improves the plan after it.

Say a scan gains 5 QALYs in one segment and 1 in another, each of 100 patients, and there are 150 scans. The
shadow price is 0.01 QALYs a scan, so scanning has a net benefit of 4 in the first segment and 0 in the
second. The bound is 4 + 0 + 150 × 0.01 = 5.5, and scanning the first alone gives 5. Not scanning the first
has a reduced cost of 4, so no plan that does so can give more than 1.5.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from healthprio.allocation.capacity.catalogue import Catalogue
from healthprio.allocation.capacity.columns import COST, HEALTH, Columns
from healthprio.allocation.capacity.limits import SetUp, fits
from healthprio.allocation.capacity.programs import solve_shadow_prices, solve_whole_segments, value_of_limits
from healthprio.allocation.capacity.swaps import swapped
from healthprio.allocation.capacity.ties import cheapest_of_equals
from healthprio.arrays import Floats, Ints
from healthprio.progress import Monitor
from healthprio.tolerances import EXACT_SEARCH_GAP, LIMIT_SLACK, SUM_ROUNDING, TIE

# Rounds of column generation for one set of supplies.
_ROUNDS = 40
# Where the search is not exact, the linear program counts as solved within this share of the range of merit.
_LINEAR_GAP = 5e-5
# And a plan is good enough this near to the bound, which is inside the 0.1% that needs no caveat.
_PLAN_GAP = 7e-4
# Further from the bound than this, the next try is made even if the last one gained nothing.
_WIDE_GAP = 5e-3


class _Attempt(NamedTuple):
    """One try at the binary program. Each try is larger than the last."""

    columns: int  # besides one for each segment
    nodes: int  # of branch and bound
    price_factor: float | None = None  # columns are first added at shadow prices so many times off


_EXACT_ATTEMPTS = (_Attempt(80, 5_000), _Attempt(320, 5_000), _Attempt(2_500, 5_000))
_INEXACT_ATTEMPTS = (_Attempt(80, 150), _Attempt(240, 150, 1.25), _Attempt(640, 150, 2.5))


@dataclass(frozen=True, eq=False)
class SearchResult:
    chosen: Columns  # one for each segment with patients
    weights: Floats  # [figure]: 1 for health, and minus the shadow price of money and of each supply
    upper_bound: float  # on the merit of any plan
    is_best: bool  # proven, though it may lie below the bound, since segments are whole


class _Merit(NamedTuple):
    """What is maximised: `health − cost / threshold`."""

    weights: Floats  # [figure]
    range: float  # about what it can vary by. Gaps are shares of this


class _Relaxation(NamedTuple):
    """What column generation found for one set-up."""

    set_up: SetUp
    upper_bound: float
    columns: Columns
    weights: Floats  # [figure]: those that gave the bound


def promising_columns(columns: Columns, reduced_costs: Floats, most_reduced_cost: float, count: int) -> Ints:
    """The columns of least reduced cost, up to that limit: as many as there are owners, and `count` more."""
    within = np.flatnonzero(reduced_costs <= most_reduced_cost)
    return within[np.argsort(reduced_costs[within], kind="stable")[: len(columns.first) + count]]


def varied_columns(columns: Columns, reduced_costs: Floats, most_reduced_cost: float, count: int) -> Ints:
    """As many as `promising_columns`, but half of `count` are spread evenly over the higher reduced costs.

    Where a large segment does not fit whole, the way out is often a column of high reduced cost.
    """
    ranked = promising_columns(columns, reduced_costs, most_reduced_cost, len(reduced_costs))
    least, rest = np.split(ranked, [len(columns.first) + count // 2])
    places = np.linspace(0, len(rest) - 1, min(count // 2, len(rest))).astype(np.int64)
    return np.append(least, rest[places])


class ColumnGeneration:
    """It keeps nothing from one search to the next, so no answer depends on what was asked before."""

    def __init__(
        self, catalogue: Catalogue, capacity: Floats, health_range: float, cost_range: float, monitor: Monitor
    ) -> None:
        """The ranges are about what total health and total cost can vary by."""
        self.catalogue = catalogue
        self.supplier = catalogue.supplier
        self.totals = self.supplier.totals
        self.capacity = capacity
        self.set_up_costs = self.supplier.set_up_costs
        self.every_column = catalogue.every_column(monitor)  # None if they are too many to list
        self.is_exact = self.every_column is not None
        self._health_range = health_range
        self._cost_range = cost_range

    def set_ups(self, budget: float, capacity: Floats) -> Iterator[SetUp]:
        """Every choice. Only a supply with both a capacity and a set-up cost can be either open or closed."""
        may_be_closed = []
        for set_up_cost, most_uses in zip(self.set_up_costs, capacity, strict=True):
            if not most_uses:
                may_be_closed.append([True])
            else:
                may_be_closed.append([False, True] if set_up_cost else [False])
        for closed in map(np.array, product(*may_be_closed)):
            cost = float(self.set_up_costs @ ~closed)
            yield SetUp(closed, cost, np.append(budget - cost, np.where(closed, np.inf, capacity)))

    def best(
        self, budget: float, threshold: float, known: Sequence[Columns], monitor: Monitor
    ) -> SearchResult:
        """The plan of most `health − cost / threshold`. Of equally healthy plans, the cheapest.

        `known` are plans to start from. At least one must keep the limits, and none that does is better.
        """
        limits = np.append(budget, self.capacity)
        merit = _Merit(np.zeros(1 + len(limits)), self._health_range + self._cost_range / threshold)
        merit.weights[HEALTH] = 1
        merit.weights[COST] = -1 / threshold

        def merit_of(plan: Columns) -> float:
            return float(self.totals(plan) @ merit.weights)

        best = max((plan for plan in known if fits(self.totals(plan)[COST:], limits)), key=merit_of)
        pool = self.every_column or self.supplier.baseline.joined(*known)
        relaxations = [
            self._generate_columns(set_up, pool, merit, merit_of(best), monitor)
            for set_up in self.set_ups(budget, self.capacity)
        ]
        relaxations.sort(key=lambda relaxation: -relaxation.upper_bound)
        is_best = self.is_exact
        weights = relaxations[0].weights
        for relaxation in relaxations:
            if relaxation.upper_bound <= merit_of(best) + TIE * merit.range:
                break
            columns = relaxation.columns
            if not self.is_exact:
                columns = columns.joined(self.catalogue.frontier_columns(relaxation.set_up.closed, monitor))
                pool = pool.joined(columns)
            plan, is_proven = self._whole_segments(
                relaxation._replace(columns=columns), merit, merit_of(best), monitor
            )
            is_best &= is_proven
            if plan is not None and merit_of(plan) > merit_of(best):
                best = plan
                weights = relaxation.weights
        if not is_best:
            best = swapped(best, pool, merit.weights, limits, self.set_up_costs)
        if math.isinf(threshold):
            set_ups = self.set_ups(budget, self.capacity)
            best = cheapest_of_equals(
                best, pool, self.supplier, set_ups, monitor, lambda columns: columns.figures[:, HEALTH]
            )
        return SearchResult(best, weights, float(max(relaxations[0].upper_bound, merit_of(best))), is_best)

    def _generate_columns(
        self, set_up: SetUp, pool: Columns, merit: _Merit, to_beat: float, monitor: Monitor
    ) -> _Relaxation:
        """Solves the linear relaxation. It stops early once the bound falls to `to_beat`."""
        pool = set_up.usable(pool)
        # The columns of the restricted master problem.
        master = pool.take(np.unique(pool.best(pool.figures @ merit.weights))).joined(self.supplier.baseline)
        upper_bound = math.inf
        bound_weights = merit.weights
        gap = 0.0 if self.is_exact else _LINEAR_GAP * merit.range
        for _ in range(_ROUNDS):
            monitor.check()
            shadow_prices = solve_shadow_prices(master, master.figures @ merit.weights, set_up.limits)
            weights = merit.weights - np.append(0, shadow_prices)
            in_master = master.highest(master.figures @ weights)  # [owner]: its most net benefit there

            # The pool is priced first, since that needs no rollback.
            pool_best = pool.best(pool.figures @ weights)
            net_benefit = pool.figures[pool_best] @ weights
            entering = [pool.take(pool_best[net_benefit > in_master + SUM_ROUNDING * np.abs(in_master)])]
            if self.is_exact or (net_benefit - in_master).sum() <= gap:
                if not self.is_exact:
                    net_benefit = self.supplier.most_net_benefit(weights, set_up.closed)
                bound = (
                    math.fsum(net_benefit)
                    + value_of_limits(shadow_prices, set_up.limits)
                    + merit.weights[COST] * set_up.cost
                )
                if bound < upper_bound:
                    upper_bound = bound
                    bound_weights = weights
                improvement = net_benefit - in_master
                if upper_bound <= to_beat or improvement.sum() <= gap + TIE * merit.range:
                    break
                if not self.is_exact:
                    improvable = improvement > gap / len(improvement)
                    entering = self.supplier.best_columns(weights, set_up.closed, improvable)
                    pool = pool.joined(*entering)
            master = master.joined(*entering)
        return _Relaxation(set_up, upper_bound, pool, bound_weights)

    def _whole_segments(
        self, relaxation: _Relaxation, merit: _Merit, to_beat: float, monitor: Monitor
    ) -> tuple[Columns | None, bool]:
        """The best plan found above `to_beat`, if any; and whether no plan of these columns is better."""
        set_up, upper_bound, pool, weights = relaxation
        gap = (EXACT_SEARCH_GAP if self.is_exact else _PLAN_GAP / 2) * merit.range
        good_enough = _PLAN_GAP * merit.range
        best = None
        for attempt in _EXACT_ATTEMPTS if self.is_exact else _INEXACT_ATTEMPTS:
            if attempt.price_factor:
                pool = pool.joined(*self._at_nearby_prices(weights, set_up, attempt.price_factor))
            net_benefit = pool.figures @ weights
            reduced_costs = pool.reduced_costs(net_benefit)
            most_reduced_cost = upper_bound - to_beat + LIMIT_SLACK * merit.range
            select = varied_columns if attempt.price_factor else promising_columns
            promising = select(pool, reduced_costs, most_reduced_cost, attempt.columns)
            tried = pool.take(np.union1d(promising, pool.best(net_benefit)))
            chosen, finished = solve_whole_segments(
                tried, tried.figures @ merit.weights, set_up.limits, gap, attempt.nodes, monitor
            )

            before = to_beat
            if chosen is not None:
                reached = (
                    tried.figures[chosen].sum(axis=0) @ merit.weights + merit.weights[COST] * set_up.cost
                )
                if reached > to_beat:
                    best = tried.take(chosen)
                    to_beat = float(reached)
            left_out = np.delete(reduced_costs, promising)
            could_help = left_out < upper_bound - to_beat - EXACT_SEARCH_GAP * merit.range
            is_proven = finished and not could_help.any()
            is_done = is_proven if self.is_exact else upper_bound - to_beat <= good_enough
            if is_done:
                return best, is_proven
            is_near = upper_bound - to_beat < _WIDE_GAP * merit.range
            if attempt.price_factor and is_near and to_beat - before < good_enough:
                break
        return best, False

    def _at_nearby_prices(self, weights: Floats, set_up: SetUp, factor: float) -> Iterator[Columns]:
        """The best columns with each shadow price in turn `factor` times higher, and then lower.

        They can fill the room that whole segments leave unused.
        """
        for figure, change in product(np.flatnonzero(weights[COST:]) + COST, (factor, 1 / factor)):
            changed = weights.copy()
            changed[figure] *= change
            yield from self.supplier.best_columns(changed, set_up.closed)
