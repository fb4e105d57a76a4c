"""Finds the frontiers of one model at many priors: batches, accuracy settings and the final thinning."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from healthprio import limits
from healthprio.arrays import Flags, Floats, Ints, Prior, as_priors, owners
from healthprio.errors import TooLargeError
from healthprio.formatting import to_digits
from healthprio.frontiers.common_thresholds import CommonThresholds
from healthprio.frontiers.cut_points import CutPoints
from healthprio.frontiers.dense_nodes import DenseNodes
from healthprio.frontiers.frontier import Frontier
from healthprio.frontiers.induction import Induction
from healthprio.frontiers.leaves import ScaledOutcomes
from healthprio.frontiers.lists import COST, HEALTH, SCALED_TIE, Lists, best_at_threshold, pareto, thinned
from healthprio.frontiers.model import Model
from healthprio.frontiers.nodes import Nodes
from healthprio.frontiers.rollback import dominant_treatment
from healthprio.frontiers.situations import Situation
from healthprio.frontiers.sorted_nodes import SortedNodes
from healthprio.frontiers.workload import Workload, too_fine
from healthprio.progress import Monitor

# Each step of refinement divides the tolerance by this.
FINER = 4
# Shares of the cost tolerance: what one sum may lose, and what the final thinning may.
_SUM_SHARE = 0.17
_FINAL_SHARE = 0.3
# A graph with at most this many branches is first tried exactly, as long as its lists stay this short.
_SMALL_GRAPH = 1_000
_SMALL_LIST = 1_000
# Paths in one batch. It sets the memory in use and the time between two checks for Cancel.
_BATCH = 250_000
# The same for a small graph under common thresholds, whose many rows would leave few segments in a batch.
_COMMON_THRESHOLD_BATCH = 600_000
# Paths that one segment may spend on trying every set of cut points, unless more accuracy is asked for.
_CUT_POINT_WORK = 150_000
# Many sets of cut points are first tried exactly in a pilot: one set in the square of this, with lists so
# many times shorter. That is the same allowance of work for each set.
_PILOT_SCALE = 4
# Where the pilot fails, rounding makes each set dear. All are then tried only after so much refinement.
_EVERY_SET_FROM_DEPTH = 5
# The automatic cost tolerance is the spread of costs divided by this.
_TOLERANCE_STEPS = 600
# The fractional parts of its multiples are spread evenly, however many are taken.
_GOLDEN_RATIO = 0.6180339887


@dataclass(frozen=True)
class Settings:
    tolerance: float  # cost per patient
    automatic: bool  # the user named no tolerance, so small frontiers stay exact
    thresholds: tuple[float, ...]  # the best protocol at each of these is kept whatever the tolerance
    consistent_only: bool
    depth: int = 0  # how many times the automatic accuracy has been raised

    def finer(self, depth: int) -> "Settings":
        return replace(self, tolerance=self.tolerance / FINER**depth, depth=depth)


def default_tolerance(models: Sequence[Model]) -> float:
    """A share of the most that a protocol can change one patient's cost, to two digits."""
    spread = max(np.ptp(model.cost, axis=1).max() + model.dearest_testing for model in models)
    return to_digits(spread / _TOLERANCE_STEPS, 2) if spread > 0 else 1.0


class Solver:
    def __init__(
        self, model: Model, graph: list[Situation], settings: Settings, form: type[Nodes] | None = None
    ) -> None:
        """`form` is by default the quickest that the model allows."""
        self._form = form or (SortedNodes if model.has_two_states else DenseNodes)
        self.workload = work = Workload(model, settings.consistent_only)
        self.model = model
        self.settings = settings
        self.size = work.size
        self.graph = graph
        self.stored_bytes = 0
        self._outcomes = outcomes = ScaledOutcomes(model)
        self._tolerance = settings.tolerance / outcomes.cost_scale
        self._thresholds = [
            threshold * outcomes.health_scale / outcomes.cost_scale for threshold in settings.thresholds
        ]
        self._row_work = work.per_row
        # A sample of cut points cannot keep a tolerance, so asking for more than the usual accuracy gets
        # as many sets of them as an exact answer does.
        thorough = not settings.automatic and settings.tolerance < default_tolerance([model])
        thorough |= settings.depth > 0
        most = max((limits.BRANCHES_PER_SEGMENT if thorough else _CUT_POINT_WORK) // work.per_row, work.rows)
        if settings.tolerance and self.size.branches > _SMALL_GRAPH:
            most = work.cut_point_sample
        # With more than two states, a common threshold takes the place of a set of cut points throughout.
        self._cut_points = (
            CutPoints(outcomes, graph, self._thresholds, most, work.cut_point_sample)
            if model.has_two_states
            else CommonThresholds(model, graph, settings.thresholds, most, work.cut_point_sample)
        )

    def frontiers(self, priors: Sequence[Prior], monitor: Monitor) -> dict[Prior, Frontier]:
        """Each prior's frontier, which does not depend on the other priors asked for."""
        frontiers: dict[Prior, Frontier] = {}
        activity = "Finding the best protocols for each risk group"
        monitor.report(0, activity)
        if self.size.branches > _SMALL_GRAPH:
            # Where one treatment dominates every protocol, no test needs to be tried.
            settled = dominant_treatment(self.model, self.graph, as_priors(priors)) >= 0
            easy = [_Segment(prior, None, True) for prior in compress(priors, settled)]
            untested = [replace(self.graph[-1], options=())]
            frontiers = self._solve(easy, None, None, monitor, untested) if easy else {}
        for batch in self._batches([prior for prior in priors if prior not in frontiers]):
            solved = self._solve_batch(batch, monitor)
            frontiers.update(solved)
            self.stored_bytes += sum(
                source.nbytes for source in {frontier.source for frontier in solved.values()}
            )
            if self.stored_bytes > limits.STORED_BYTES:
                raise TooLargeError(
                    f"The protocols need over {limits.STORED_BYTES // 10**6:,} MB of memory, which is the "
                    "limit. Use fewer risk groups, tests, results or stages, or a larger cost tolerance."
                )
            monitor.report(len(frontiers) / len(priors), activity)
        return frontiers

    def _solve_batch(self, batch: list["_Segment"], monitor: Monitor) -> dict[Prior, Frontier]:
        if not self.settings.tolerance:
            return self._solve(batch, None, None, monitor)
        frontiers = self._solve_small(batch, monitor) if self.size.branches <= _SMALL_GRAPH else {}
        if self.settings.automatic:
            batch = [self._with_few_rows(segment) for segment in batch]
        # With sampled cut points only hulls are found at first: the different sets fill the gaps.
        fine = self._tolerance * _SUM_SHARE
        for complete, width in ((True, fine), (False, fine if self.settings.depth else np.inf)):
            rest = [
                segment
                for segment in batch
                if segment.prior not in frontiers and segment.complete == complete
            ]
            if rest:
                frontiers |= self._solve(rest, width, None, monitor)
        return frontiers

    def _solve_small(self, batch: list["_Segment"], monitor: Monitor) -> dict[Prior, Frontier]:
        """The frontiers that can be found with no rounding and little work."""
        pilots = [
            replace(segment, cuts=segment.cuts[:: _PILOT_SCALE**2])
            for segment in batch
            if segment.cuts is not None and segment.rows > self.workload.rows
        ]
        # One common threshold leaves hardly any choice of treatment, so its lists are short without a pilot.
        if pilots and self.model.has_two_states:
            passed = self._solve(pilots, None, _SMALL_LIST // _PILOT_SCALE, monitor)
            failed = {segment.prior for segment in pilots} - set(passed)
            batch = [segment for segment in batch if segment.prior not in failed]
        return self._solve(batch, None, _SMALL_LIST, monitor) if batch else {}

    def _with_few_rows(self, segment: "_Segment") -> "_Segment":
        """A segment too rich to solve exactly gets a sample of cut points, as in a larger graph.

        Each step of refinement adds twice as many of its other sets, evenly spread, until it has all.
        """
        depth = self.settings.depth
        if segment.cuts is None or segment.rows <= self.workload.rows or depth >= _EVERY_SET_FROM_DEPTH:
            return segment
        cuts = self._cut_points.sample_at(as_priors(segment.prior, ndim=1))
        if depth:
            cuts = np.concatenate([cuts, segment.cuts[:: 2 ** (_EVERY_SET_FROM_DEPTH - depth)]])
        return _Segment(segment.prior, cuts, False)

    def _batches(self, priors: Sequence[Prior]) -> Iterator[list["_Segment"]]:
        # Hard risks lie side by side. Mixing them makes batches alike, and so progress even.
        order = np.argsort(np.arange(len(priors)) * _GOLDEN_RATIO % 1)
        batch: list[_Segment] = []
        work = 0
        has_many_rows = self.settings.consistent_only and not self.model.has_two_states
        room = _COMMON_THRESHOLD_BATCH if has_many_rows and self.size.branches <= _SMALL_GRAPH else _BATCH
        for prior in (priors[number] for number in order):
            cuts = None
            complete = True
            if self.settings.consistent_only:
                cuts, complete = self._cut_points.at_prior(as_priors(prior, ndim=1))
                if not complete and not self.settings.tolerance:
                    raise too_fine("it has too many consistent rules to try them all")
            segment = _Segment(prior, cuts, complete)
            more = max(self._row_work * segment.rows, _BATCH // (64 if self.settings.tolerance else 8))
            if batch and work + more > room:
                yield batch
                batch = []
                work = 0
            batch.append(segment)
            work += more
        if batch:
            yield batch

    def _solve(
        self,
        batch: list["_Segment"],
        width: float | None,
        most_points: int | None,
        monitor: Monitor,
        graph: list[Situation] | None = None,
    ) -> dict[Prior, Frontier]:
        """The frontiers of the segments that stay within `most_points`."""
        outcomes = self._outcomes
        priors = as_priors([segment.prior for segment in batch])
        segment_of = owners(np.array([segment.rows for segment in batch]))
        cut_sets = [segment.cuts for segment in batch if segment.cuts is not None]
        cuts = np.concatenate(cut_sets) if cut_sets else None
        source = Induction(
            outcomes,
            graph or self.graph,
            self._form.of(priors),
            segment_of,
            cuts,
            width,
            most_points,
            monitor,
        )
        lists = source.run()
        points: Ints = np.arange(lists.start[-1])
        if cuts is not None:
            owner = segment_of[lists.owner]
            points = pareto(owner, lists.values)
            lists = Lists.grouped(owner[points], lists.values.take(points, axis=1), len(batch))

        whole = np.full(len(batch), not self.settings.tolerance)
        if width is None and self.settings.automatic:
            whole = lists.counts <= _SMALL_LIST
        keep = np.ones(len(points), dtype=bool) if whole.all() else whole[lists.owner] | self._thin(lists)
        holed = np.flatnonzero(keep)[source.holes_left(points[keep])]
        # A frontier keeps its last point, whatever that is.
        keep[np.setdiff1d(holed, lists.start[1:] - 1)] = False
        abandoned = set(segment_of[source.abandoned].tolist())
        frontiers = {}
        for number, segment in enumerate(batch):
            if number in abandoned:
                continue
            first, last = lists.start[number : number + 2]
            kept = first + np.flatnonzero(keep[first:last])
            if len(kept) > limits.FRONTIER_POINTS:
                raise too_fine(f"a frontier has over {limits.FRONTIER_POINTS:,} points")
            states = priors[number]
            cost = lists.values[COST][kept] * outcomes.cost_scale + states @ outcomes.cost_floor
            health = lists.values[HEALTH][kept] * outcomes.health_scale + states @ outcomes.health_floor
            certain = np.count_nonzero(states) == 1 and not self.model.required_tests
            exact = bool((width is None or certain) and segment.complete and len(kept) == last - first)
            tolerance = self.settings.tolerance if segment.complete else math.inf
            frontiers[segment.prior] = Frontier(
                self.model,
                states,
                cost,
                health,
                0.0 if exact else tolerance,
                self.settings.depth,
                source,
                points[kept],
            )
        return frontiers

    def _thin(self, lists: Lists) -> Flags:
        """A point in each bucket, the corners of the hull, and the best point at each named threshold."""
        width = np.full(len(lists.owner), self._tolerance * _FINAL_SHARE)
        # Where the frontier is steep, a small step in cost is a large one in health. So buckets are
        # measured along the frontier, which makes them narrower there.
        cost = lists.values[COST]
        health = lists.values[HEALTH]
        first = lists.start[:-1]
        last = lists.start[1:] - 1
        slope = (cost[last] - cost[first]) / np.maximum(health[last] - health[first], SCALED_TIE)
        keep = thinned(lists.owner, cost + health * (slope / 2)[lists.owner], lists.hull, width)
        for threshold in self._thresholds:
            keep[best_at_threshold(lists, threshold)] = True
        return keep


@dataclass(frozen=True)
class _Segment:
    prior: Prior
    cuts: Floats | None  # [set, cut], if protocols must be consistent
    complete: bool  # false if `cuts` is only a sample

    @property
    def rows(self) -> int:
        return 1 if self.cuts is None else len(self.cuts)
