"""Backward induction over whole frontiers, for a batch of priors, and the way back to protocols."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from healthprio import limits
from healthprio.arrays import Flags, Floats, Ints, ranges, state_chances
from healthprio.progress import Monitor
from healthprio.strategies.leaves import LastStage, Outcomes
from healthprio.strategies.lists import COST, TESTS, Lists, pareto
from healthprio.strategies.protocol import Protocol, treatment_leaves
from healthprio.strategies.situations import Option, Situation
from healthprio.strategies.sums import Branches, Points, Recipe, Sums
from healthprio.strategies.workload import too_fine

# A long hull edge is compared with the known points in at most this many pieces.
_PIECES = 16


@dataclass(frozen=True)
class _Pointers:
    """For each point of a situation's frontiers: its option and recipe number, or -1 and its treatment."""

    start: Ints
    option: Ints
    number: Ints
    recipes: list[Recipe]


class _Guard:
    """Counts the work of each row. Past the limits it gives the row up, or refuses if that is no option."""

    def __init__(self, rows: int, most_points: int | None, monitor: Monitor) -> None:
        self.most_points, self.check = most_points, monitor.check
        self.abandoned = np.zeros(rows, dtype=bool)
        self.pairs = np.zeros(rows)
        self.row_of: Ints = np.zeros(0, dtype=np.int64)

    def allows(self, owner: Ints, longest: Ints, pairs: Ints) -> Flags:
        row = self.row_of[owner]
        self.pairs += np.bincount(row, pairs, minlength=len(self.pairs))
        if self.most_points is not None:
            self.abandoned[row[longest > self.most_points]] = True
            self.abandoned |= self.pairs > self.most_points**2
        elif longest.max(initial=0) > limits.FRONTIER_POINTS:
            raise too_fine(f"a frontier has over {limits.FRONTIER_POINTS:,} points")
        elif longest.sum() > limits.POINTS_AT_ONCE:
            raise too_fine(f"over {limits.POINTS_AT_ONCE:,} points are needed at once")
        elif self.pairs.max() > limits.PAIRS_PER_SEGMENT:
            raise too_fine(f"one segment needs over {limits.PAIRS_PER_SEGMENT:,} comparisons")
        return ~self.abandoned[row]


class _Candidates:
    """Points of a situation's nodes, each with the option that it comes from."""

    def __init__(self, treatments: Points) -> None:
        self.points = [treatments]
        self.options: list[Ints] = [np.full(len(treatments.owner), -1, dtype=np.int16)]

    def add(self, points: Points, option: int, nodes: Ints) -> None:
        self.points.append(Points(nodes[points.owner], points.values, points.number))
        self.options.append(np.full(len(points.owner), option, dtype=np.int16))

    def frontiers(self, count: int) -> Lists:
        """Keep only the undominated points."""
        if len(self.points) > 1:
            points = Points.join(*self.points)
            kept = pareto(points.owner, points.values)
            self.points, self.options = [points.take(kept)], [np.concatenate(self.options)[kept]]
        return Lists.grouped(self.points[0].owner, self.points[0].values, count)


def _may_improve(chain: Points, nodes: Ints, known: Lists, width: Floats) -> Flags:
    """The sums that could have a point more than `width` cheaper than what is known for as much health.

    No point of a sum is above its hull. So under any piece of the hull, it costs no less than the piece's
    start, and is no healthier than its end.
    """
    owner, (cost, health, _) = chain.owner, chain.values
    start = np.flatnonzero((owner[1:] == owner[:-1]) & (cost[1:] - cost[:-1] > width[owner[1:]]))
    pieces = np.minimum((cost[start + 1] - cost[start]) / width[owner[start]], _PIECES).astype(np.int64)
    start, count, piece = (
        np.repeat(start, pieces),
        np.repeat(pieces, pieces),
        ranges(np.zeros_like(pieces), pieces),
    )
    cheapest = cost[start] + (cost[start + 1] - cost[start]) * piece / count
    healthiest = health[start] + (health[start + 1] - health[start]) * (piece + 1) / count
    owner = owner[start]
    wanted = np.zeros(len(nodes), dtype=bool)
    wanted[owner[known.cost_to_reach(nodes[owner], healthiest) - cheapest > width[owner]]] = True
    return wanted


class Induction:
    """The frontiers of some rows. A row is a prior, with a consistent rule if `cuts` is given.

    `width` is the scaled cost step per patient that one sum may lose, or None for none. If it is infinite,
    only the points on each option's hull are found. With
    `most_points`, a row whose lists grow longer is marked in `abandoned`, and its frontier is incomplete.
    """

    def __init__(
        self,
        outcomes: Outcomes,
        graph: list[Situation],
        prior: Floats,
        cuts: Floats | None,
        width: float | None,
        most_points: int | None,
        monitor: Monitor,
    ) -> None:
        self._outcomes, self._graph, self._prior, self._cuts = outcomes, graph, prior, cuts
        self._width = width
        self._guard = _Guard(len(prior), most_points, monitor)
        self._pointers: dict[Situation, _Pointers] = {}

    @property
    def abandoned(self) -> Flags:
        return self._guard.abandoned

    @property
    def nbytes(self) -> int:
        return sum(
            p.start.nbytes + p.option.nbytes + p.number.nbytes + sum(r.nbytes for r in p.recipes)
            for p in self._pointers.values()
        )

    def run(self) -> Lists:
        """One frontier for each row."""
        last_use = {option.then: situation for situation in self._graph for option in situation.options}
        lists: dict[Situation, Lists] = {}
        for situation in self._graph:
            lists[situation] = self._solve(situation, lists)
            for option in situation.options:
                if option.then is not None and last_use[option.then] is situation:
                    lists.pop(option.then, None)
        return lists[self._graph[-1]]

    def _cuts_of(self, situation: Situation, nodes: Ints) -> Floats | None:
        return None if self._cuts is None else self._cuts[nodes // len(situation.evidence)]

    def _solve(self, situation: Situation, lists: dict[Situation, Lists]) -> Lists:
        odds, size = situation.odds(self._prior), len(situation.evidence)
        leaves, treatment = self._outcomes.frontiers(odds, self._cuts_of(situation, np.arange(len(odds))))
        found = _Candidates(Points(leaves.owner, leaves.values, treatment))
        uncertain = np.flatnonzero(np.isfinite(odds))
        every: list[Sums] = []
        for number, option in enumerate(situation.options):
            self._guard.check()
            nodes = uncertain[~self.abandoned[uncertain // size]]
            self._guard.row_of = nodes // size
            every.append(self._sums(situation, option, nodes, odds[nodes], lists))
            found.add(every[-1].chain, number, nodes)
            if self._width is None:
                found.add(every[-1].every_point(self._guard), number, nodes)
        result = found.frontiers(len(odds))

        if self._width is not None and np.isfinite(self._width):
            diseased, healthy = state_chances(self._prior)
            chances = situation.evidence.chances
            reach = np.outer(diseased, chances[0]) + np.outer(healthy, chances[1])
            width = self._width / np.maximum(reach.ravel()[uncertain], 1e-100)
            for number, sums in enumerate(every):
                self._guard.check()
                wanted = _may_improve(sums.chain, uncertain, result, 2 * width)
                points = sums.below_hull(wanted, width, self._guard) if wanted.any() else None
                if points is not None:
                    found.add(points, number, uncertain)
            result = found.frontiers(len(odds)) if len(found.points) > 1 else result
        self._pointers[situation] = _Pointers(
            result.start.astype(np.int32),
            found.options[0],
            found.points[0].number.astype(np.int32),
            [sums.recipe() for sums in every],
        )
        return result

    def _sums(
        self, situation: Situation, option: Option, nodes: Ints, odds: Floats, lists: dict[Situation, Lists]
    ) -> Sums:
        if option.then is None:
            stage = LastStage(self._outcomes, option.panel.evidence, odds, self._cuts_of(situation, nodes))
            base, branches = stage.settled(), stage.branches
        else:
            base, branches = (
                np.zeros((3, len(nodes))),
                _inner_branches(option, nodes, odds, lists[option.then]),
            )
        base[COST] += option.panel.cost / self._outcomes.cost_scale
        base[TESTS] += len(option.panel.tests)
        return Sums(base, branches, exact=self._width is None)

    def protocols(self, points: Ints) -> list[Protocol]:
        """The protocols behind these points of the lists that `run` returned."""
        leaves = treatment_leaves(self._outcomes.model)
        # First walk forward, to find which points of each situation are used. Then build them backward.
        wanted: dict[Situation, list[Ints]] = defaultdict(list)
        wanted[self._graph[-1]].append(points)
        steps = []
        for situation in reversed(self._graph):
            if situation not in wanted:
                continue
            pointers = self._pointers[situation]
            used = np.unique(np.concatenate(wanted[situation]))
            for number in np.unique(pointers.option[used]).tolist():
                if number >= 0:
                    group = used[pointers.option[used] == number]
                    option = situation.options[number]
                    onward = self._follow(situation, number, group)
                    steps.append((situation, option, group, onward))
                    if option.then is not None:
                        wanted[option.then].append(onward.ravel())

        built: dict[Situation, dict[int, Protocol]] = defaultdict(dict)
        for situation, option, group, onward in reversed(steps):
            if option.then is None:
                made = [Protocol(None, option.panel, route, leaves) for route in onward]
            else:
                after, children = self._pointers[option.then], built[option.then]
                tested = after.option[onward] >= 0
                routes = np.where(tested, len(leaves) - 1 + np.cumsum(tested, axis=1), after.number[onward])
                made = [
                    Protocol(None, option.panel, route, leaves + tuple(children[p] for p in row[on].tolist()))
                    for route, row, on in zip(routes, onward, tested, strict=True)
                ]
            built[situation].update(zip(group.tolist(), made, strict=True))
        root, tests = self._pointers[self._graph[-1]], built[self._graph[-1]]
        return [tests[p] if p in tests else leaves[root.number[p]] for p in points.tolist()]

    def _follow(self, situation: Situation, number: int, points: Ints) -> Ints:
        """`[point, branch]`: the next situation's point, or the treatment after a last stage."""
        pointers, option = self._pointers[situation], situation.options[number]
        nodes = np.searchsorted(pointers.start, points.astype(np.int32), side="right") - 1
        choices = pointers.recipes[number].choices(pointers.number[points], len(option.panel.evidence))
        if option.then is not None:
            return self._pointers[option.then].start[_children(option, nodes)] + choices
        row, node = np.divmod(nodes, len(situation.evidence))
        odds = self._prior[row] + situation.evidence.log_ratio[node]
        stage = LastStage(self._outcomes, option.panel.evidence, odds, self._cuts_of(situation, nodes))
        return stage.treatments(choices)


def _children(option: Option, nodes: Ints) -> Ints:
    assert option.then is not None
    row, node = np.divmod(nodes, len(option.before))
    return option.child[node] + (row * len(option.then.evidence))[:, None]


def _inner_branches(option: Option, nodes: Ints, odds: Floats, children: Lists) -> Branches:
    diseased, healthy = state_chances(odds)
    chances = option.panel.evidence.chances
    chance = np.outer(diseased, chances[0]) + np.outer(healthy, chances[1])
    count = chances.shape[1]
    owner, column = np.repeat(np.arange(len(nodes)), count), np.tile(np.arange(count), len(nodes))
    return Branches(owner, column, _children(option, nodes).ravel(), chance.ravel(), children)
