"""A plan as bands of segments, each with a decision tree that goes by the results of tests alone.

The solver's protocols go by branches, which merge the results that reveal the same and leave out those that
cannot occur. That holds only for the figures that were solved. Here every result of every test leads
somewhere, so the tree stays whole when an input changes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from healthprio import limits
from healthprio.arrays import Ints
from healthprio.errors import TooLargeError
from healthprio.frontiers.model import Model, Tests
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.guideline import GuidedPlan
from healthprio.guidelines.pathways import written_routes
from healthprio.plans.plan import Plan
from healthprio.presentation.band_names import band_title
from healthprio.presentation.names import plan_subject
from healthprio.presentation.segment_names import segment_name
from healthprio.progress import Monitor
from healthprio.scenario.pathway_checks import bands_for
from healthprio.scenario.schema import Node, Pathway

Results = tuple[int, ...]  # some of one test's results, by their ascending numbers


class Fork(NamedTuple):
    """What follows when each test of a stage gives any of its `results`."""

    results: tuple[Results, ...]
    then: "Decision | int"  # a treatment is its number


@dataclass(frozen=True, eq=False)
class Decision:
    """A stage of tests. Each combination of their results is in exactly one of the forks."""

    tests: Tests
    forks: tuple[Fork, ...]


class PlanBand(NamedTuple):
    """Segments of one group that are neighbours in risk, and that all follow one tree."""

    title: str
    group: str | None
    segments: tuple[int, ...]
    first: Decision | int


def too_many_paths(plan: Plan) -> TooLargeError:
    advice = "Shorten it, or remove a strategy" if plan.is_written else "Export a shorter guideline"
    return TooLargeError(
        f"{plan_subject(plan)} takes the live workbook past {limits.LIVE_PATHS:,} paths, which is more than "
        f"a spreadsheet can usefully hold. {advice}, or give the tests fewer results."
    )


def plan_bands(plan: Plan, pathway: Pathway | None, monitor: Monitor) -> list[PlanBand]:
    """Every segment is in one band, even if it has no patients now.

    `pathway` is the plan as the user wrote it, which also says what follows a result that cannot occur.
    """
    population = plan.population
    reader = _TreeReader(plan, monitor)
    bands = []
    if pathway is None:
        protocols = plan.protocols
        trees = [reader.solved(protocol) for protocol in protocols]
    else:
        assert isinstance(plan, GuidedPlan)
        trees = _written_trees(plan, pathway, reader)
    for title, members in _stated_bands(plan):
        for first, run in groupby(members, trees.__getitem__):
            segments = tuple(run)
            is_whole = bool(title) and len(segments) == len(members)
            name = title if is_whole else _segments_title(population, segments)
            bands.append(PlanBand(name, population.groups[segments[0]], segments, first))
    return bands


def _stated_bands(plan: Plan) -> list[tuple[str, Sequence[int]]]:
    """A guideline's bands with their titles, or else the groups with none."""
    if isinstance(plan, GuidedPlan):
        return [(band_title(plan.guideline, band), band.segments) for band in plan.guideline.bands]
    groups = plan.population.by_group
    return [("All patients" if len(groups) == 1 else "", members) for members in groups.values()]


def _segments_title(population: Population, segments: Sequence[int]) -> str:
    first = segment_name(population, segments[0])
    if len(segments) == 1:
        return f"Segment {first}"
    return f"Segments from {first} to {segment_name(population, segments[-1])}"


def _written_trees(plan: GuidedPlan, pathway: Pathway, reader: "_TreeReader") -> list[Decision | int]:
    tree_of: dict[int, Decision | int] = {}
    for group, bands in groupby(plan.guideline.bands, lambda band: band.group):
        for band, (_, written) in zip(bands, bands_for(pathway, group), strict=True):
            tree_of |= dict.fromkeys(band.segments, reader.written(band.model, written.protocol))
    return [tree_of[segment] for segment in range(len(tree_of))]


class _TreeReader:
    """Reads one plan's trees. Those that prescribe the same become one object."""

    def __init__(self, plan: Plan, monitor: Monitor) -> None:
        self._plan = plan
        self._monitor = monitor
        self._treatments = plan.population.models[0].treatments
        # What can follow a result: each treatment, and then each different stage met so far.
        self._targets: list[Decision | int] = list(range(len(self._treatments)))
        self._by_content: dict[object, int] = {}
        self._by_protocol: dict[Protocol, int] = {}
        self._fork_count = 0

    def solved(self, protocol: Protocol) -> Decision | int:
        return self._targets[self._solved(protocol)]

    def written(self, model: Model, node: Node) -> Decision | int:
        return self._targets[self._written(model, node)]

    def _solved(self, protocol: Protocol) -> int:
        panel = protocol.panel
        if panel is None:
            return self._treatments.index(str(protocol.treatment))
        if protocol not in self._by_protocol:
            used, place = np.unique(protocol.route, return_inverse=True)
            targets = np.array([self._solved(protocol.then[k]) for k in used.tolist()])
            leads_to = targets[place][panel.branch_if_surprised].reshape(panel.shape)
            self._by_protocol[protocol] = self._stage(panel.tests, leads_to)
        return self._by_protocol[protocol]

    def _written(self, model: Model, node: Node) -> int:
        if node.treat:
            return self._treatments.index(node.treat)
        tests, branch_of = written_routes(model, node)
        targets = np.array([self._written(model, branch.then) for branch in node.branches])
        return self._stage(tests, targets[branch_of])

    def _stage(self, tests: Tests, leads_to: Ints) -> int:
        """`leads_to` has an axis for each test, and holds places in `_targets`."""
        self._monitor.check()
        content = tests, leads_to.shape, leads_to.tobytes()
        if content not in self._by_content:
            forks = []
            for results, target in _rectangles(leads_to):
                forks.append(Fork(results, self._targets[target]))
                self._fork_count += 1
                # A tree has at least half as many paths as it has forks, unless its tests decide nothing.
                if self._fork_count > 2 * limits.LIVE_PATHS:
                    raise too_many_paths(self._plan)
            self._by_content[content] = len(self._targets)
            self._targets.append(Decision(tests, tuple(forks)))
        return self._by_content[content]


def _rectangles(table: Ints) -> Iterator[tuple[tuple[Results, ...], int]]:
    """Divides a table into blocks of one value, each given by its places along every axis.

    [[0, 0], [0, 1]] becomes the whole first row, and each of the two cells of the second.
    """
    if table.ndim == 0:
        yield (), int(table)
        return
    alike: dict[bytes, list[int]] = {}
    for place, row in enumerate(table):
        alike.setdefault(row.tobytes(), []).append(place)
    for places in alike.values():
        for others, value in _rectangles(table[places[0]]):
            yield (tuple(places), *others), value
