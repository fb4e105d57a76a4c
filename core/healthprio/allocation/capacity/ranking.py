"""Worst-off first (leximin) under several limits: a greedy plan, and then depth-first branch and bound.

In: columns, each one's rank by health per patient, and the limits.
Out: one column for each segment, such that the segments' ranks, sorted from the worst off up, are as high as
can be; and whether that was proven.

Say a scan raises one segment's health from 5 to 7 and another's from 6 to 9, and there are scans for only one
of them. The choice is between (6, 7) and (5, 9). The first wins, though its total is less, because its
worst-off segment has more.
"""

import heapq
from typing import NamedTuple

import numpy as np

from healthprio.allocation.capacity.columns import COST, Columns
from healthprio.arrays import Floats, Ints
from healthprio.progress import Monitor
from healthprio.tolerances import NEAR_ZERO, TIE

# Columns that branch and bound may look at in all, and how many more each node counts for.
_EFFORT = 400_000
_NODE_EFFORT = 150
# With more segments than this, the greedy plan stands. The search recurses once for each.
_MOST_SEGMENTS = 200
# Half of what `limits.fits` allows, so that it accepts these plans though it adds up in another order.
_SLACK = TIE / 2
_UNDECIDED = -1


class _Options(NamedTuple):
    level: Ints  # [column]: its rank by health per patient
    loads: Floats  # [column, limit]: what it takes of the limit, above its owner's least
    burden: Floats  # [column]: the sum of its loads, each as a share of the room under its limit
    by_owner: list[Ints]  # each owner's columns: the healthiest first, and of equals the least burden


def leximin(
    columns: Columns, level: Ints, limits: Floats, start: Ints, monitor: Monitor
) -> tuple[Ints, bool]:
    """A column for each owner, and whether it is proven that no plan ranks higher.

    `level` is each column's rank by health per patient. `start` is a plan that keeps the limits.
    """
    is_finite = np.isfinite(limits)
    loads = columns.figures[:, COST:][:, is_finite]
    least = columns.lowest(loads)
    loads = loads - least[columns.owner]
    room = (limits + _SLACK * np.abs(limits))[is_finite] - least.sum(axis=0)
    burden = (loads / np.maximum(room, NEAR_ZERO)).sum(axis=1)
    by_owner = np.split(np.lexsort((burden, -level, columns.owner)), columns.first[1:])
    options = _Options(level, loads, burden, by_owner)

    lightest = columns.best(-burden)
    if (loads[lightest].sum(axis=0) <= room).all():
        start = lightest
    greedy = _greedy(options, room, start)
    if len(by_owner) > _MOST_SEGMENTS:
        return greedy, False
    search = _BranchAndBound(columns, options, greedy)
    finished = search.extend(np.full(len(by_owner), _UNDECIDED), room, monitor)
    return search.best, finished


def _greedy(options: _Options, room: Floats, start: Ints) -> Ints:
    """Raises the worst-off segment past the next with the least burden, until none can be raised.

    A segment that cannot pass the next takes its best column that fits, and is then left alone.
    """
    level, loads, burden, by_owner = options
    chosen = start.copy()
    spare = room - loads[chosen].sum(axis=0)
    waiting = sorted((int(level[column]), owner) for owner, column in enumerate(chosen))
    while waiting:
        current_level, owner = heapq.heappop(waiting)
        spare = spare + loads[chosen[owner]]
        own = by_owner[owner]
        better = own[(level[own] > current_level) & (loads[own] <= spare).all(axis=1)]
        past_next = better[level[better] > waiting[0][0]] if waiting else better[:0]
        if len(past_next):
            chosen[owner] = past_next[burden[past_next].argmin()]
            heapq.heappush(waiting, (int(level[chosen[owner]]), owner))
        elif len(better):
            chosen[owner] = better[0]
        spare = spare - loads[chosen[owner]]
    return chosen


class _BranchAndBound:
    """A segment's bound is its best column that fits alone. The segment of lowest bound is decided next."""

    def __init__(self, columns: Columns, options: _Options, incumbent: Ints) -> None:
        self._first = columns.first
        self._options = options
        self._effort = _EFFORT
        self.best = incumbent
        self._best_levels = sorted(options.level[incumbent].tolist())

    def extend(self, chosen: Ints, room: Floats, monitor: Monitor) -> bool:
        """Tries every way to give columns to the undecided owners. False if the effort ran out."""
        level, loads, _, by_owner = self._options
        self._effort -= len(level) + _NODE_EFFORT
        if self._effort < 0:
            return False
        is_undecided = chosen == _UNDECIDED
        fitting = np.all(loads <= room, axis=1)
        best_fitting = np.maximum.reduceat(np.where(fitting, level, -1), self._first)  # −1 if none fits
        bounds = np.where(is_undecided, best_fitting, level[chosen])
        if bounds.min() < 0 or sorted(bounds.tolist()) <= self._best_levels:
            return True
        if not is_undecided.any():
            self.best = chosen.copy()
            self._best_levels = sorted(bounds.tolist())
            return True
        monitor.check()
        owner = int(np.where(is_undecided, bounds, np.inf).argmin())
        own = by_owner[owner]
        for column in own[fitting[own]].tolist():
            chosen[owner] = column
            bounds[owner] = level[column]
            if sorted(bounds.tolist()) <= self._best_levels:
                break
            if not self.extend(chosen, room - loads[column], monitor):
                return False
        chosen[owner] = _UNDECIDED
        return True
