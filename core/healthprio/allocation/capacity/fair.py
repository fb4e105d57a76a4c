"""The objectives other than total health, under limits on capacity.

In: an objective, a pool of columns and a budget. Out: one column for each segment with patients, and a caveat
if a better plan may exist.

An objective that is a sum over segments goes to a binary program over the columns of least reduced cost, as
in `search`. Worst-off first goes to the branch and bound of `ranking`. No new columns are generated, since
these objectives weigh each segment's health differently, and so no one set of shadow prices serves. Where the
pool lists every column the search is exact. Otherwise the same objective with no capacities bounds what it
has missed.

Say a scan raises one segment's health per patient from 5 to 7 and another's from 6 to 9. They are of one
size, and there are scans for only one. The weighted objective is (1 − W) × the mean + W × the lowest. At W =
0.5, scanning the first gives (6.5 + 6) / 2 = 6.25 and scanning the second (7 + 5) / 2 = 6, so the first is
scanned.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from healthprio.allocation.capacity.columns import COST, HEALTH, USES, Columns
from healthprio.allocation.capacity.limits import SetUp, fits
from healthprio.allocation.capacity.programs import (
    WorstOffTerm,
    solve_shadow_prices,
    solve_whole_segments,
    value_of_limits,
)
from healthprio.allocation.capacity.ranking import leximin
from healthprio.allocation.capacity.search import ColumnGeneration, promising_columns
from healthprio.allocation.capacity.swaps import swapped
from healthprio.allocation.capacity.ties import cheapest_of_equals
from healthprio.allocation.capacity.yardstick import Yardstick
from healthprio.allocation.optimum import Caveat, CaveatKind
from healthprio.arrays import Floats, Ints
from healthprio.errors import InputError
from healthprio.formatting import listed, people
from healthprio.plans.plan import FrontierPlan, Origin
from healthprio.progress import Monitor
from healthprio.scenario.objectives import Aim
from healthprio.tolerances import AGREEMENT, EXACT_SEARCH_GAP, NEAR_ZERO, TIE


class _ProgramLimits(NamedTuple):
    """How hard the binary program is tried."""

    column_counts: tuple[int, ...]  # at each try, besides one for each segment
    nodes: int  # of branch and bound
    gap: float  # the share of the range of merit within which it may stop


_EXACT_EFFORT = _ProgramLimits((100, 3_200), 2_000, EXACT_SEARCH_GAP)
_INEXACT_EFFORT = _ProgramLimits((200,), 200, 3e-4)


class FairSearch:
    """One objective on one solution. `cheapest` is the cheapest plan that both it and the limits allow."""

    def __init__(
        self,
        search: ColumnGeneration,
        pool: Columns,
        yardstick: Yardstick,
        cheapest: Columns | None,
        monitor: Monitor,
    ) -> None:
        """`cheapest` is searched for if it is not given."""
        self._search = search
        self._yardstick = yardstick
        self._objective = yardstick.objective
        self._patients = yardstick.patients
        if not search.is_exact:
            menu = yardstick.unlimited.menu
            ends = [
                FrontierPlan(menu.solution, end.tolist(), Origin.OPTIMUM) for end in (menu.low, menu.high)
            ]
            pool = pool.joined(*(search.supplier.of_plan(plan.protocols) for plan in ends))
        self._pool = self._allowed(pool)
        cheapest = cheapest or self._minimise(COST, search.capacity, monitor)
        if cheapest is None:
            raise InputError(self._capacity_needed(monitor))
        self.cheapest = cheapest

    def best(
        self, budget: float, uncapped: Columns, known: Sequence[Columns], monitor: Monitor
    ) -> tuple[Columns, Caveat | None]:
        """The best plan found within the budget and the limits. Of equals, the cheapest.

        `uncapped` is the best plan if there were no capacities. None of the `known` plans that keeps the
        limits and the objective's floor or cap is better than the answer.
        """
        search = self._search
        limits = np.append(budget, search.capacity)
        plans = [self.cheapest]
        plans += [
            plan
            for plan in known
            if fits(search.totals(plan)[COST:], limits) and len(self._allowed(plan).owner) == len(plan.owner)
        ]
        all_finished = True
        pool = self._pool if search.is_exact else self._pool.joined(uncapped)
        for set_up, columns in self._set_ups(pool, budget, search.capacity):
            if self._objective.is_leximin:
                plan, finished = self._worst_off_first(columns, set_up.limits, monitor)
            else:
                merit, worst_off_weight = self._yardstick.merit(self._health(columns), columns.owner)
                plan, finished = self._maximise(columns, merit, set_up.limits, monitor, worst_off_weight)
            all_finished &= finished
            if plan is not None:
                plans.append(plan)
        best = max(plans, key=lambda plan: (self._value(plan), -search.totals(plan)[COST]))
        if all_finished and search.is_exact:
            return self._cheapest_of_equals(best, pool, budget, monitor), None
        # More health for one segment and the same for the rest is no worse by any objective.
        only_health = np.eye(1 + len(limits))[HEALTH]
        improved = swapped(best, pool, only_health, limits, search.set_up_costs)
        best = max(best, improved, key=self._value)
        return self._cheapest_of_equals(best, pool, budget, monitor), self._caveat(best, uncapped)

    def _cheapest_of_equals(self, plan: Columns, pool: Columns, budget: float, monitor: Monitor) -> Columns:
        search = self._search
        set_ups = list(search.set_ups(budget, search.capacity))
        pool = self._allowed(pool)
        cheaper = cheapest_of_equals(plan, pool, search.supplier, set_ups, monitor, self._summed_merit)
        if np.allclose(self._value(cheaper), self._value(plan), rtol=TIE, atol=0):
            return cheaper
        # The sum was kept by taking from the worst off.
        return cheapest_of_equals(plan, pool, search.supplier, set_ups, monitor)

    def _summed_merit(self, columns: Columns) -> Floats:
        """`[column]`: its part of a sum that is the same for plans of equal value."""
        health = self._health(columns)
        return health if self._objective.is_leximin else self._yardstick.merit(health, columns.owner)[0]

    def _health(self, columns: Columns) -> Floats:
        """`[column]`, per patient."""
        return columns.figures[:, HEALTH] / self._patients[columns.owner]

    def _allowed(self, columns: Columns) -> Columns:
        """Those that keep the objective's floor on health and its cap on cost."""
        health = self._health(columns)
        cost = columns.figures[:, COST] / self._patients[columns.owner]
        keeps_floor = health >= self._yardstick.least_health[columns.owner] - TIE * np.abs(health).max()
        keeps_cap = cost <= self._yardstick.most_cost[columns.owner] + TIE * np.abs(cost).max()
        return columns.take(np.flatnonzero(keeps_floor & keeps_cap))

    def _set_ups(self, pool: Columns, budget: float, capacity: Floats) -> Iterator[tuple[SetUp, Columns]]:
        """Each set-up with its usable columns, unless it is plain that no plan of them keeps the limits."""
        for set_up in self._search.set_ups(budget, capacity):
            usable = set_up.usable(pool)
            covers_all = len(usable.first) == len(self._patients)
            if covers_all and fits(usable.lowest(usable.figures[:, COST:]).sum(axis=0), set_up.limits):
                yield set_up, usable

    def _maximise(
        self, columns: Columns, merit: Floats, limits: Floats, monitor: Monitor, worst_off_weight: float = 0.0
    ) -> tuple[Columns | None, bool]:
        """The plan of most merit, if one was found; and whether no plan of these columns has more.

        A plan's merit is that of its columns, plus the weight times the lowest health per patient.
        """
        effort = _EXACT_EFFORT if self._search.is_exact else _INEXACT_EFFORT
        shadow_prices = solve_shadow_prices(columns, merit, limits)
        net_benefit = merit - columns.figures[:, COST:] @ shadow_prices
        reduced_costs = columns.reduced_costs(net_benefit)
        best_columns = columns.best(net_benefit)
        upper_bound = net_benefit[best_columns].sum() + value_of_limits(shadow_prices, limits)
        merit_range = float((columns.highest(merit) - columns.lowest(merit)).sum())
        health = self._health(columns)

        best = None
        to_beat = -math.inf
        for count in effort.column_counts:
            most_reduced_cost = upper_bound - to_beat + AGREEMENT * merit_range
            wanted = [
                promising_columns(columns, reduced_costs, most_reduced_cost, count),
                best_columns,
                columns.lightest(COST),
                columns.lightest(USES),
            ]
            if worst_off_weight:
                wanted.append(_for_the_worst_off(columns, health, count))
            tried = np.unique(np.concatenate(wanted))
            chosen, finished = solve_whole_segments(
                columns.take(tried),
                merit[tried],
                limits,
                effort.gap * merit_range,
                effort.nodes,
                monitor,
                WorstOffTerm(health[tried], worst_off_weight) if worst_off_weight else None,
            )
            if chosen is not None:
                best = columns.take(tried[chosen])
                # The bound leaves out the worst-off term, and so can rule no column out where there is one.
                if not worst_off_weight:
                    to_beat = float(merit[tried[chosen]].sum())
            left_out = np.delete(reduced_costs, tried)
            if finished and not (left_out < upper_bound - to_beat - EXACT_SEARCH_GAP * merit_range).any():
                return best, True
        return best, False

    def _minimise(self, figure: int, capacity: Floats, monitor: Monitor) -> Columns | None:
        """The plan with the least cost, or the fewest uses of one supply, under these capacities."""
        plans = (
            self._maximise(columns, -columns.figures[:, figure], set_up.limits, monitor)[0]
            for set_up, columns in self._set_ups(self._pool, math.inf, capacity)
        )
        return min(filter(None, plans), key=lambda plan: self._search.totals(plan)[figure], default=None)

    def _capacity_needed(self, monitor: Monitor) -> str:
        """The message for limits that allow no plan. It says which to raise, and how far."""
        capacity = self._search.capacity
        limited = np.flatnonzero(np.isfinite(capacity)).tolist()
        needed = {}
        for supply in limited:
            without_this_limit = np.where(np.arange(len(capacity)) == supply, np.inf, capacity)
            plan = self._minimise(USES + supply, without_this_limit, monitor)
            if plan is not None:
                needed[supply] = self._search.totals(plan)[USES + supply]
        one_is_enough = bool(needed)
        if not one_is_enough:
            plan = self._minimise(USES + limited[0], np.full(len(capacity), np.inf), monitor)
            assert plan is not None
            uses = self._search.totals(plan)[USES:]
            needed = {supply: uses[supply] for supply in limited if uses[supply] > capacity[supply]}
        supplies = self._search.supplier.population.supplies
        raises = [
            f"“{supplies[supply].item.name}” from {people(capacity[supply])} to {people(math.ceil(need))}"
            for supply, need in needed.items()
        ]
        works = "would work" if self._search.is_exact and one_is_enough else "was found to work"
        return (
            f"“{self._objective.title}” cannot be met within the limits on capacity. The least that {works} "
            f"is to raise {listed(raises, 'or' if one_is_enough else 'and')}. Do that, or ask for less."
        )

    def _value(self, plan: Columns) -> list[float]:
        return self._yardstick.value(self._health(plan))

    def _worst_off_first(
        self, columns: Columns, limits: Floats, monitor: Monitor
    ) -> tuple[Columns | None, bool]:
        """The leximin plan, if any plan was found; and whether the search was finished."""
        for from_figure in (USES, COST):
            start = columns.lightest(from_figure)
            if fits(columns.figures[start, COST:].sum(axis=0), limits):
                break
        else:
            cheapest, finished = self._maximise(columns, -columns.figures[:, COST], limits, monitor)
            if cheapest is None:
                return None, finished
            places = zip(cheapest.protocols, columns.first.tolist(), strict=True)
            start = np.array([columns.protocols.index(protocol, first) for protocol, first in places])
        health = self._health(columns)
        tie = TIE * np.abs(health).max(initial=NEAR_ZERO)
        level = np.unique(np.rint(health / tie), return_inverse=True)[1]
        chosen, finished = leximin(columns, level, limits, start, monitor)
        return columns.take(chosen), finished

    def _caveat(self, plan: Columns, uncapped: Columns) -> Caveat | None:
        """How far the plan may be from the best, going by the best plan with no capacities."""
        value = self._value(plan)
        bound = self._value(uncapped)
        if value >= bound:
            return None
        if self._objective.is_leximin:
            first_to_differ = next(own for own, other in zip(value, bound, strict=True) if own != other)
            return Caveat(CaveatKind.RANKING, first_to_differ)
        shortfall = bound[0] - value[0]
        if self._objective.aim is Aim.ATKINSON:
            return Caveat(
                CaveatKind.SEARCH_SHARE,
                shortfall / (self._yardstick.unlimited.knapsack.attainable or shortfall),
            )
        if self._objective.aim is Aim.WEIGHTED:
            return Caveat(CaveatKind.SEARCH_PER_PATIENT, shortfall / self._patients.sum())
        return Caveat(CaveatKind.SEARCH, shortfall)


def _for_the_worst_off(columns: Columns, health: Floats, count: int) -> Ints:
    """Up to `count` columns that may raise the lowest health per patient, whatever their reduced cost."""
    if len(health) <= count:
        return np.arange(len(health))
    may_be_worst_off = columns.lowest(health) < columns.highest(health).min()
    theirs = np.flatnonzero(may_be_worst_off[columns.owner])
    return theirs[:: 1 + len(theirs) // count]
