"""A segment's Pareto frontier."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.strategies.induction import Induction
from healthprio.strategies.lists import upper_hull
from healthprio.strategies.model import Model
from healthprio.strategies.protocol import Protocol
from healthprio.strategies.replay import Replay, Tally

# Protocols rebuilt at a time, which bounds the memory.
_BATCH = 128


class Frontier:
    """The strategies worth considering at one prior risk, by ascending cost and health per patient."""

    def __init__(
        self,
        model: Model,
        risk: float,
        cost: Floats,
        health: Floats,
        exact: bool,
        source: Induction,
        points: Ints,
        sampled: bool = False,
    ) -> None:
        self.model, self.risk, self.cost, self.health, self.exact = model, risk, cost, health, exact
        # Only some consistent rules were tried, so the cost tolerance is not promised.
        self.sampled = sampled
        cost.flags.writeable = health.flags.writeable = False
        self.source, self._points = source, points
        self._tallies: dict[int, Tally] = {}

    def __len__(self) -> int:
        return len(self.cost)

    def protocol(self, point: int) -> Protocol:
        """The tests and treatments behind one point."""
        return protocols([(self, point)])[0]

    @cached_property
    def hull(self) -> Flags:
        """Which points are vertices of the convex hull."""
        return upper_hull(np.array([0, len(self)]), self.cost, self.health)

    def best_at(self, price: float) -> int:
        """The point with the most `price × health − cost`; the cheapest of several."""
        if price == np.inf or len(self) == 1:
            return len(self) - 1
        worth = price * self.health - self.cost
        rounding = 2e-15 * (price * abs(self.health[-1]) + price * abs(self.health[0]) + abs(self.cost[-1]))
        return int((worth >= worth[worth.argmax()] - rounding).argmax())


Pick = tuple[Frontier, int]


def protocols(picks: Sequence[Pick]) -> list[Protocol]:
    """The protocols behind points of several frontiers, which is far quicker than one at a time."""
    by_source = defaultdict(list)
    for number, (frontier, point) in enumerate(picks):
        by_source[frontier.source].append((number, frontier._points[point]))
    found: dict[int, Protocol] = {}
    for source, wanted in by_source.items():
        numbers, points = zip(*wanted, strict=True)
        found.update(zip(numbers, source.protocols(np.array(points)), strict=True))
    return [found[number] for number in range(len(picks))]


def tallies(picks: Sequence[Pick]) -> list[Tally]:
    """What each point's protocol leads to. Frontiers remember the answers."""
    missing = defaultdict(list)
    for frontier, point in dict.fromkeys(picks):
        if point not in frontier._tallies:
            missing[frontier.model].append((frontier, point))
    for model, wanted in missing.items():
        for first in range(0, len(wanted), _BATCH):
            batch = wanted[first : first + _BATCH]
            for (frontier, point), result in zip(
                batch, Replay(model, protocols(batch)).tallies(), strict=True
            ):
                frontier._tallies[point] = result
    return [frontier._tallies[point] for frontier, point in picks]
