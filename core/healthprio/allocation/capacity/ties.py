"""Of plans under limits that are equally good, the cheapest.

A search for the most health does not look at cost, as long as the budget is kept. But ties are common. "Do A,
then B if A is positive" and "do B, then A if B is positive" treat the same patients at different costs, and
under a capacity on A neither dominates the other. Or two sites have the same patients and different costs,
and there are scans for only one.

So a second, small binary program minimises cost without losing merit. Its columns are those that can tie:
one that has the merit of its segment's own, or that gains just what a column of another segment loses.
"""

from collections.abc import Callable, Iterable

import numpy as np

from healthprio.allocation.capacity.columns import COST, HEALTH, ColumnPricer, Columns
from healthprio.allocation.capacity.limits import SetUp, fits
from healthprio.allocation.capacity.programs import solve_whole_segments
from healthprio.arrays import Flags, Floats
from healthprio.progress import Monitor
from healthprio.tolerances import SUM_ROUNDING, TIE

# Of branch and bound. Few columns can tie, so this is seldom reached.
_NODES = 500


def cheapest_of_equals(
    plan: Columns,
    pool: Columns,
    supplier: ColumnPricer,
    set_ups: Iterable[SetUp],
    monitor: Monitor,
    merit: Callable[[Columns], Floats] | None = None,
) -> Columns:
    """The cheapest plan found that keeps the limits of a set-up, and is as good as `plan`.

    `merit` gives each column's part of a sum that must not fall. With none, every segment keeps its health.
    """
    measure = merit or (lambda columns: columns.figures[:, HEALTH])
    own = measure(plan)
    rounding = SUM_ROUNDING * float(np.abs(own).sum())
    change = measure(pool) - own[pool.owner]
    can_tie = np.abs(change) <= rounding
    if merit is not None:
        can_tie |= _has_opposite(change, rounding)
    columns = plan.joined(pool.take(np.flatnonzero(can_tie)))
    if len(columns.owner) == len(plan.owner):
        return plan
    # The merit that a column loses is one more load, of which a plan may have none.
    loss = own[columns.owner] - measure(columns)
    loss[np.abs(loss) <= rounding] = 0

    least_cost = float(supplier.totals(plan)[COST])
    cost_rounding = TIE * float(np.abs(plan.figures[:, COST]).sum())
    for set_up in set_ups:
        kept = np.flatnonzero(set_up.allows(columns))
        usable = columns.take(kept)
        if len(usable.first) < len(plan.owner):
            continue
        loaded = Columns(usable.owner, np.column_stack([usable.figures, loss[kept]]), usable.protocols)
        limits = np.append(set_up.limits, rounding)
        least_loads = loaded.lowest(loaded.figures[:, COST:]).sum(axis=0)
        if least_loads[0] + set_up.cost >= least_cost - cost_rounding or not fits(least_loads, limits):
            continue
        chosen, _ = solve_whole_segments(
            loaded, -usable.figures[:, COST], limits, cost_rounding, _NODES, monitor
        )
        if chosen is not None and supplier.totals(usable.take(chosen))[COST] < least_cost - cost_rounding:
            plan = usable.take(chosen)
            least_cost = float(supplier.totals(plan)[COST])
    return plan


def _has_opposite(changes: Floats, rounding: float) -> Flags:
    """Which of the changes another one undoes."""
    ascending = np.sort(changes)
    return ascending.searchsorted(-changes - rounding) < ascending.searchsorted(
        rounding - changes, side="right"
    )
