"""Improves a plan one segment at a time (local search), for where a search under limits is not exhaustive."""

import numpy as np

from healthprio.allocation.capacity.columns import COST, USES, Columns
from healthprio.allocation.capacity.limits import fits
from healthprio.arrays import Floats
from healthprio.tolerances import TIE


def swapped(plan: Columns, pool: Columns, weights: Floats, limits: Floats, set_up_costs: Floats) -> Columns:
    """Takes the column that adds most merit, while there is one that keeps the limits.

    `weights[figure]` give a plan's merit. `limits` are on its cost, set-up included, and on each supply.
    """
    while True:
        own = plan.figures[pool.owner]
        totals = plan.figures.sum(axis=0)
        after = totals + (pool.figures - own)  # [column, figure]
        # Segments are counted, since a sum of uses need not come back to exactly 0.
        users = (plan.figures[:, USES:] > 0).sum(axis=0)
        is_used = (users - (own[:, USES:] > 0) > 0) | (pool.figures[:, USES:] > 0)
        after[:, COST] += is_used @ set_up_costs
        totals[COST] += (users > 0) @ set_up_costs
        gain = np.where(fits(after[:, COST:], limits), (after - totals) @ weights, 0)
        if gain.max(initial=0) <= TIE * (np.abs(plan.figures).sum(axis=0) + np.abs(totals)) @ np.abs(weights):
            return plan
        column = np.array([gain.argmax()])
        plan = plan.take(np.flatnonzero(plan.owner != pool.owner[column])).joined(pool.take(column))
