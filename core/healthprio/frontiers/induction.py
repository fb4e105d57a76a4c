"""Backward induction over whole Pareto frontiers (multi-objective dynamic programming).

In: a model's situations, and a batch of priors. Out: for each prior, the cost and health of every
undominated protocol. `docs/architecture.md` follows a tiny model through it.

Situations are solved from the last to the start. A node's frontier is the undominated among its
treatments and, for each option, the sums of one point from each branch's frontier. Only back-pointers are
kept, from which `assembly` rebuilds a protocol on demand.

Nodes are numbered across the batch: node n of row r is `r × len(situation.evidence) + n`. All that depends
on the number of states is behind the interface of `nodes.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from healthprio import limits
from healthprio.arrays import Flags, Floats, Ints, ranges
from healthprio.frontiers.assembly import assemble
from healthprio.frontiers.holes import baseline_is_least_care, has_hole, permissions
from healthprio.frontiers.leaves import ScaledOutcomes
from healthprio.frontiers.lists import COST, HEALTH, SAME_TEST_COUNT, SCALED_TIE, TESTS, Lists, pareto
from healthprio.frontiers.needless_tests import has_needless_test
from healthprio.frontiers.nodes import LastStage, Nodes
from healthprio.frontiers.protocol import Protocol, treatment_leaves
from healthprio.frontiers.situations import Leg, Option, Situation
from healthprio.frontiers.sums import Branches, Points, Recipe, Sums
from healthprio.frontiers.workload import too_fine
from healthprio.progress import Monitor
from healthprio.tolerances import NEAR_ZERO

# A long hull edge is compared with the known points in at most this many pieces.
_PIECES = 16
# Tests done together are each checked for being needless if they have at most this many joint results.
_CHECKED_RESULTS = 250
# Branches of points that are checked for holes at a time, which bounds the memory.
_HOLE_CHECK_BATCH = 500_000


@dataclass(frozen=True)
class _Pointers:
    """For each point of a situation's frontiers: its option and recipe number, or -1 and its treatment."""

    start: Ints
    option: Ints
    number: Ints
    recipes: list[Recipe]


class _RowLimit:
    """Counts the work of each row.

    With `most_points`, the rows of one prior share an allowance, and are marked as abandoned together once
    they outgrow it. Without, passing a limit is an error.
    """

    def __init__(self, prior_of: Ints, most_points: int | None, monitor: Monitor) -> None:
        rows = len(prior_of)
        self._prior_of = prior_of
        self.most_points = most_points
        self.check = monitor.check
        self.abandoned = np.zeros(rows, dtype=bool)
        self.pairs = np.zeros(rows)
        self.row_of: Ints = np.zeros(0, dtype=np.int64)

    def allows(self, owner: Ints, longest: Ints, pairs: Ints) -> Flags:
        row = self.row_of[owner]
        self.pairs += np.bincount(row, pairs, minlength=len(self.pairs))
        if self.most_points is not None:
            is_over = np.bincount(self._prior_of, self.pairs) > self.most_points**2
            is_over[self._prior_of[row[longest > self.most_points]]] = True
            self.abandoned |= is_over[self._prior_of]
        elif longest.max(initial=0) > limits.FRONTIER_POINTS:
            raise too_fine(f"a frontier has over {limits.FRONTIER_POINTS:,} points")
        elif longest.sum() > limits.POINTS_AT_ONCE:
            raise too_fine(f"over {limits.POINTS_AT_ONCE:,} points are needed at once")
        elif self.pairs.max() > limits.PAIRS_PER_SEGMENT:
            raise too_fine(f"one risk group needs over {limits.PAIRS_PER_SEGMENT:,} comparisons")
        return ~self.abandoned[row]


class _NodePoints:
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
            self.points = [points.take(kept)]
            self.options = [np.concatenate(self.options)[kept]]
        return Lists.grouped(self.points[0].owner, self.points[0].values, count)


def _may_improve(chain: Points, nodes: Ints, known: Lists, width: Floats) -> Flags:
    """The sums that could have a point more than `width` cheaper than what is known for as much health.

    No point of a sum is above its hull. So under any piece of the hull, it costs no less than the piece's
    start, and is no healthier than its end.
    """
    owner = chain.owner
    (cost, health, _) = chain.values
    start = np.flatnonzero((owner[1:] == owner[:-1]) & (cost[1:] - cost[:-1] > width[owner[1:]]))
    pieces = np.minimum((cost[start + 1] - cost[start]) / width[owner[start]], _PIECES).astype(np.int64)
    start = np.repeat(start, pieces)
    count = np.repeat(pieces, pieces)
    piece = ranges(np.zeros_like(pieces), pieces)
    cheapest = cost[start] + (cost[start + 1] - cost[start]) * piece / count
    healthiest = health[start] + (health[start + 1] - health[start]) * (piece + 1) / count
    owner = owner[start]
    wanted = np.zeros(len(nodes), dtype=bool)
    wanted[owner[known.cost_to_reach(nodes[owner], healthiest) - cheapest > width[owner]]] = True
    return wanted


def _inside(some: Points, every: Points, count: int) -> Flags:
    """The lists in which one of `some` is neither the cheapest nor the dearest of `every`."""
    low = np.full(count, np.inf)
    high = np.full(count, -np.inf)
    np.minimum.at(low, every.owner, every.values[COST])
    np.maximum.at(high, every.owner, every.values[COST])
    between = (some.values[COST] > low[some.owner]) & (some.values[COST] < high[some.owner])
    return np.bincount(some.owner[between], minlength=count) > 0


class Induction:
    """The frontiers of some rows. A row is one of `priors`, numbered by `prior_of[row]`, with `cuts[row]` if
    protocols must be consistent.

    `width` is the scaled cost per patient that one sum may lose, or None for an exact answer. If it is
    infinite, only the points on each option's hull are found. With `most_points`, a row whose lists grow
    longer is marked in `abandoned`, and its frontier is incomplete.
    """

    def __init__(
        self,
        outcomes: ScaledOutcomes,
        graph: list[Situation],
        priors: Nodes,
        prior_of: Ints,
        cuts: Floats | None,
        width: float | None,
        most_points: int | None,
        monitor: Monitor,
    ) -> None:
        self._outcomes = outcomes
        self._graph = graph
        self._rows = priors.take(prior_of)
        self._cuts = cuts
        self._width = width
        model = outcomes.model
        self._forbids_holes = cuts is not None and baseline_is_least_care(model)
        self._limit = _RowLimit(prior_of, most_points, monitor)
        self._pointers: dict[Situation, _Pointers] = {}

    @property
    def abandoned(self) -> Flags:
        return self._limit.abandoned

    @property
    def nbytes(self) -> int:
        return sum(
            p.start.nbytes + p.option.nbytes + p.number.nbytes + sum(r.nbytes for r in p.recipes)
            for p in self._pointers.values()
        )

    def run(self) -> Lists:
        """One frontier for each row."""
        last_use = {then: situation for situation in self._graph for then in situation.successors}
        lists: dict[Situation, Lists] = {}
        for situation in self._graph:
            lists[situation] = self._solve(situation, lists)
            for then in situation.successors:
                if last_use[then] is situation:
                    lists.pop(then, None)
        return lists[self._graph[-1]]

    def _cuts_of(self, situation: Situation, nodes: Ints) -> Floats | None:
        return None if self._cuts is None else self._cuts[nodes // len(situation.evidence)]

    def _solve(self, situation: Situation, lists: dict[Situation, Lists]) -> Lists:
        """The frontier of each node of a situation, given `lists` for the situations that it leads to."""
        beliefs = self._rows.within(situation)
        size = len(situation.evidence)
        outcomes = self._outcomes.among(situation.allowed)
        leaves, treatment = beliefs.treatment_frontiers(
            outcomes, self._cuts_of(situation, np.arange(len(beliefs)))
        )
        candidates = _NodePoints(Points(leaves.owner, leaves.values, treatment))
        # Where the state is certain, only a clinical rule can call for a test.
        uncertain = np.flatnonzero(beliefs.uncertain | bool(outcomes.model.required_tests))

        def offer(points: Points, number: int, nodes: Ints) -> Points | None:
            """Adds these points of option `number`. Returns those with a hole or a needless test."""
            option = situation.options[number]
            refused = self._refused(situation, option, option_sums[number], points, nodes[points.owner])
            if not refused.any():
                candidates.add(points, number, nodes)
                return None
            candidates.add(points.take(np.flatnonzero(~refused)), number, nodes)
            return points.take(np.flatnonzero(refused))

        option_sums: list[Sums] = []
        tested = beliefs  # narrowed as rows are abandoned
        for number, option in enumerate(situation.options):
            self._limit.check()
            nodes = uncertain[~self.abandoned[uncertain // size]]
            self._limit.row_of = nodes // size
            if len(nodes) < len(tested):
                tested = beliefs.take(nodes)
            option_sums.append(self._sums(situation, option, nodes, tested, lists))
            offer(option_sums[-1].chain, number, nodes)
            if self._width is None:
                points = option_sums[-1].every_point(self._limit)
                refused = offer(points, number, nodes)
                if refused is not None:
                    # A point that is turned down may have hidden others. A needless test does not, if it
                    # is at an end of its list.
                    hiding = np.bincount(refused.owner, minlength=len(nodes)) > 0
                    if self._cuts is None:
                        hiding = _inside(refused, points, len(nodes))
                    if more := option_sums[-1].every_combination(hiding, self._limit):
                        offer(more, number, nodes)
        result = candidates.frontiers(len(beliefs))

        if self._width is not None and np.isfinite(self._width):
            reach = self._rows.chance_of(situation.evidence)
            width = self._width / np.maximum(reach.ravel()[uncertain], NEAR_ZERO)
            for number, sums in enumerate(option_sums):
                self._limit.check()
                wanted = _may_improve(sums.chain, uncertain, result, 2 * width)
                if wanted.any() and (more := sums.below_hull(wanted, width, self._limit)):
                    offer(more, number, uncertain)
            result = candidates.frontiers(len(beliefs)) if len(candidates.points) > 1 else result
        self._pointers[situation] = _Pointers(
            result.start.astype(np.int32),
            candidates.options[0],
            candidates.points[0].number.astype(np.int32),
            [sums.recipe() for sums in option_sums],
        )
        return result

    def _sums(
        self,
        situation: Situation,
        option: Option,
        nodes: Ints,
        beliefs: Nodes,
        lists: dict[Situation, Lists],
    ) -> Sums:
        """The totals of doing one option at these nodes, for the choices that its branches leave."""
        base = np.zeros((3, len(nodes)))
        legs = []
        step = option.panel.step
        for leg in option.legs:
            if leg.then is None:
                stage = self._last_stage(situation, leg, nodes, beliefs)
                base += stage.settled()
                branches = stage.branches
            else:
                branches = beliefs.branches(leg.part.evidence, leg.children(nodes), lists[leg.then])
            legs.append(beliefs.merged(branches, leg.part.evidence))
        branches = Branches.join(legs, [leg.part.branches.start for leg in option.legs])
        if step.retention < 1:
            base *= step.retention
            branches = replace(branches, chance=branches.chance * step.retention)
        base[:TESTS] += self._outcomes.settled(step, beliefs.chances)
        base[TESTS] += len(option.panel.tests)
        return Sums(base, branches, exact=self._width is None)

    def protocols(self, points: Ints) -> list[Protocol]:
        """The protocols behind these points of the lists that `run` returned."""
        return assemble(self._outcomes.model, self._graph, self, points)

    def steps(self, situation: Situation, points: Ints) -> Ints:
        pointers = self._pointers[situation]
        treatment_count = len(self._outcomes.model.treatments)
        option = pointers.option[points]
        return np.where(option < 0, pointers.number[points], treatment_count + option)

    def follow(self, situation: Situation, option: int, points: Ints) -> Ints:
        pointers = self._pointers[situation]
        nodes = np.searchsorted(pointers.start, points.astype(np.int32), side="right") - 1
        return self._onward(
            situation, situation.options[option], pointers.recipes[option], pointers.number[points], nodes
        )

    def _onward(
        self, situation: Situation, option: Option, recipe: Recipe, numbers: Ints, nodes: Ints
    ) -> Ints:
        """`[point, branch]`: the next situation's point, or the treatment where one must follow."""
        choices = recipe.choices(numbers, len(option.panel))
        beliefs = self._rows.within(situation).take(nodes)
        onward = []
        for leg in option.legs:
            own = choices[:, leg.part.branches]
            if leg.then is not None:
                own = self._pointers[leg.then].start[leg.children(nodes)] + own
            else:
                own = self._last_stage(situation, leg, nodes, beliefs).treatments(own)
            onward.append(beliefs.unmerged(own, leg.part.evidence))
        return np.hstack(onward)

    def _last_stage(self, situation: Situation, leg: Leg, nodes: Ints, beliefs: Nodes) -> LastStage:
        outcomes = self._outcomes.among(leg.allowed)
        return beliefs.last_stage(outcomes, leg.part.evidence, self._cuts_of(situation, nodes))

    def _refused(
        self, situation: Situation, option: Option, sums: Sums, points: Points, nodes: Ints
    ) -> Flags:
        """`[point]`: whether it has a needless test, or a hole where holes are forbidden."""
        refused = np.zeros(len(nodes), dtype=bool)
        if option.panel.step.retention < 1:
            refused = self._needless(situation, option, sums, points, nodes)
        # Where a treatment must follow every result, the cuts alone leave no hole.
        if self._forbids_holes and any(leg.then for leg in option.legs) and not self._checks_later(situation):
            recipe = sums.recipe()
            for some in np.array_split(
                np.arange(len(nodes)), 1 + len(nodes) * len(option.panel) // _HOLE_CHECK_BATCH
            ):
                refused[some] |= self._holed(situation, option, recipe, points.number[some], nodes[some])
        return refused

    def _checks_later(self, situation: Situation) -> bool:
        """Whether the check for holes is left to `holes_left`.

        A sample of cut points gives many hull points at the start. Only the few that are kept need it.
        """
        return self._width == np.inf and situation is self._graph[-1]

    def holes_left(self, points: Ints) -> Flags:
        """Which of these points of the lists that `run` returned have a hole."""
        start = self._graph[-1]
        holed = np.zeros(len(points), dtype=bool)
        if not (self._forbids_holes and self._checks_later(start)):
            return holed
        pointers = self._pointers[start]
        nodes = np.searchsorted(pointers.start, points, side="right") - 1
        for number, (option, recipe) in enumerate(zip(start.options, pointers.recipes, strict=True)):
            own = np.flatnonzero(pointers.option[points] == number)
            if len(own) and any(leg.then for leg in option.legs):
                holed[own] = self._holed(start, option, recipe, pointers.number[points[own]], nodes[own])
        return holed

    def _holed(
        self, situation: Situation, option: Option, recipe: Recipe, numbers: Ints, nodes: Ints
    ) -> Flags:
        model = self._outcomes.model
        steps = self._onward(situation, option, recipe, numbers, nodes)
        for leg in option.legs:
            if leg.then is not None:
                steps[:, leg.part.branches] = self.steps(leg.then, steps[:, leg.part.branches])
        return has_hole(option.panel.log_ratio, steps == model.baseline, permissions(model, option.panel))

    def _needless(
        self, situation: Situation, option: Option, sums: Sums, points: Points, nodes: Ints
    ) -> Flags:
        """`[point]`: `has_needless_test`, without rebuilding the protocols for which the figures tell.

        It is asked only of steps that lose patients. Any other needless test is dominated.
        """
        outcomes = self._outcomes
        panel = option.panel
        beliefs = self._rows.within(situation)
        states = beliefs.chances
        share = panel.step.retention
        settled = outcomes.settled(panel.step, states)
        needless = np.zeros(len(nodes), dtype=bool)
        # A point that gives one treatment whatever the result has that treatment's figures.
        for treatment in situation.allowed:
            values = (
                settled
                + share * np.array([outcomes.cost[:, treatment], outcomes.health[:, treatment]]) @ states
            )
            near = np.flatnonzero(np.abs(points.values[COST] - values[COST][nodes]) <= SCALED_TIE)
            needless[
                near[np.abs(points.values[HEALTH][near] - values[HEALTH][nodes[near]]) <= SCALED_TIE]
            ] = True
        # Otherwise a single test can be needless only if every result leads to more tests.
        suspect = points.values[TESTS] >= len(panel.tests) + share * (1 - SAME_TEST_COUNT)
        if len(panel.tests) > 1 and math.prod(panel.shape) <= _CHECKED_RESULTS:
            suspect[:] = True
        rest = np.flatnonzero(suspect & ~needless)
        if len(rest):
            onward = self._onward(situation, option, sums.recipe(), points.number[rest], nodes[rest])
            subtrees = [self._subtrees_after(leg, onward[:, leg.part.branches]) for leg in option.legs]
            reached = beliefs.take(nodes[rest]).possible_branches(panel)
            needless[rest] = has_needless_test(outcomes.model, situation, option, subtrees, reached)
        return needless

    def _subtrees_after(self, leg: Leg, onward: Ints) -> tuple[Sequence[Protocol], Ints]:
        """Some protocols, and which of them follows at each `[point, branch]`."""
        if leg.then is None:
            return treatment_leaves(self._outcomes.model), onward
        used, which = np.unique(onward, return_inverse=True)
        graph = self._graph[: self._graph.index(leg.then) + 1]
        return assemble(self._outcomes.model, graph, self, used), which.reshape(onward.shape)
