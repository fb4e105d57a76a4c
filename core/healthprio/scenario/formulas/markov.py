"""A Markov cohort model with cycles of a year or less, run for any number of draws at once.

With everybody ill at the start and a chance of 0.1 of dying in each cycle, the ill are 1, 0.9, 0.81… Counted
at the end, cycle 1 is worth 0.9 and is discounted by one cycle. Counted at the start, it is worth 1 and is
not discounted. What is paid on entering a state does not depend on the counting: it is paid in full, at once
by those who start there, and at the end of their cycle of arrival by the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from healthprio.arrays import Flags, Floats, Ints

# The weight of the count after a cycle's moves, for each way of counting. The rest is the count before them.
COUNTINGS = {"half": 0.5, "end": 1.0, "start": 0.0}
# The cycles of the trace that are held at a time, so that many draws of a long course fit in memory.
BLOCK = 120
# A horizon such as 7 / 12 years is a whole number of cycles if it is this near to one. In cycles.
CYCLE_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Timeline:
    """A course's cycles, and the *periods* within which none of its figures changes.

    A period is a year, unless a formula names `cycle`. Then it is a cycle.
    """

    years: Floats  # [draw]
    cycles_per_year: int
    cycles_per_period: int

    @cached_property
    def cycles(self) -> Floats:
        """`[draw]`: the horizon in cycles. The last may be a part of one."""
        cycles = self.years * self.cycles_per_year
        whole = np.maximum(cycles.round(), 1)
        return np.where(np.abs(cycles - whole) < CYCLE_ROUNDING, whole, cycles)

    @property
    def cycle_count(self) -> int:
        return int(np.ceil(self.cycles.max()))

    @property
    def first_cycles(self) -> Ints:
        """`[period, 1]`: the first cycle of each period, counted from 0."""
        return np.arange(0, self.cycle_count, self.cycles_per_period)[:, None]

    @property
    def is_reached(self) -> Flags:
        """`[period, draw]`: whether the period starts within the horizon."""
        return self.first_cycles < self.cycles

    def period_name(self, period: int) -> str:
        """Such as “year 3” or “cycle 14”, for a period that is counted from 0."""
        return f"{'year' if self.cycles_per_period == self.cycles_per_year else 'cycle'} {period + 1}"

    def in_cycles(self, figures: Floats, cycles: Ints) -> Floats:
        """`figures[period, …]` in these cycles. A figure that never changes keeps its one row."""
        return figures if len(figures) == 1 else figures[cycles // self.cycles_per_period]


class Payoff(NamedTuple):
    """What a Markov model adds up: health, or cost."""

    yearly: Floats  # [period, state, draw], for a year in the state
    on_entry: Floats  # [period, state, draw], once for each patient who starts or arrives there
    discount: Floats  # [period, draw], a yearly rate


@dataclass(frozen=True, eq=False)
class MarkovCohort:
    """Every array's last axis is the draw. An axis of draws or of periods may have length 1."""

    timeline: Timeline
    counting: str
    start: Floats  # [state, draw]
    source: Ints  # [move]
    target: Ints  # [move]
    chances: Floats  # [period, move, draw], for one cycle
    health: Payoff
    cost: Payoff

    @cached_property
    def leaving(self) -> Floats:
        """`[period, state, draw]`: the chance of any move in one cycle."""
        return self._by_source(self.chances)

    @cached_property
    def shares(self) -> Floats:
        """The Markov trace, `[cycles gone, state, draw]`: the share of the cohort in each state."""
        blocks = [shares for _, shares in self._blocks()]
        return np.concatenate([blocks[0][:1], *(shares[1:] for shares in blocks)])

    def totals(self) -> tuple[Floats, Floats]:
        """The discounted health and cost of one patient, each `[draw]`."""
        timeline = self.timeline
        late = COUNTINGS[self.counting]
        payoffs = (self.health, self.cost)
        totals = [(self.start * payoff.on_entry[0]).sum(axis=0) for payoff in payoffs]
        # What a patient's moves out of each state bring on entry, in one cycle.
        on_moving = [
            self._by_source(self.chances * payoff.on_entry[:, self.target]) if payoff.on_entry.any() else None
            for payoff in payoffs
        ]
        discounted_so_far = [np.ones(1), np.ones(1)]
        for cycles, shares in self._blocks():
            lived = np.clip(timeline.cycles - cycles[:, None], 0, 1)
            for k, payoff in enumerate(payoffs):
                growth = (1 + timeline.in_cycles(payoff.discount, cycles)) ** (1 / timeline.cycles_per_year)
                at_end = discounted_so_far[k] * np.cumprod(np.ones((len(cycles), 1)) / growth, axis=0)
                discounted_so_far[k] = at_end[-1]
                per_cycle = timeline.in_cycles(payoff.yearly, cycles) / timeline.cycles_per_year
                before = (shares[:-1] * per_cycle).sum(axis=1)
                after = (shares[1:] * per_cycle).sum(axis=1)
                worth = late * after + (1 - late) * growth * before
                if (entries := on_moving[k]) is not None:
                    worth = worth + (shares[:-1] * timeline.in_cycles(entries, cycles)).sum(axis=1)
                totals[k] = totals[k] + (lived * at_end * worth).sum(axis=0)
        return totals[0], totals[1]

    def _by_source(self, of_moves: Floats) -> Floats:
        """`[period, move, draw]`, summed over the moves out of each state."""
        return (self.source == np.arange(len(self.start))[:, None]) @ of_moves

    def _blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """Runs of cycles, each with the trace from before its first cycle to after its last."""
        states = np.arange(len(self.start))[:, None]
        draws = max(self.start.shape[1], self.chances.shape[2])
        net = (self.target == states).astype(float) - (self.source == states)
        count = self.timeline.cycle_count
        reached = self.start
        for first in range(0, count, BLOCK):
            cycles = np.arange(first, min(first + BLOCK, count))
            periods = np.minimum(cycles // self.timeline.cycles_per_period, len(self.chances) - 1)
            shares = np.empty((len(cycles) + 1, len(states), draws))
            shares[0] = reached
            for row, period in enumerate(periods.tolist()):
                moving = shares[row].take(self.source, axis=0) * self.chances[period]
                np.add(shares[row], net @ moving, out=shares[row + 1])
            reached = shares[-1]
            yield cycles, shares
