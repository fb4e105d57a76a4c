"""The most total health from a guideline of at most N risk bands, with one protocol in each.

In: a solution, a budget and N. Out: for each number of bands up to N, the best guideline found, and the most
that a better one could gain.

A protocol's cost and health are linear in the prior, so a band is as good as one segment at its
patient-weighted mean risk. Each set of cut points is therefore a small allocation problem. Its health has an
upper bound by Lagrangian relaxation: at any threshold, the bands' most net health benefit plus budget /
threshold. Dynamic programming finds the cut points with the highest bound at each threshold. Sets are then
solved in order of their bounds (best-first branch and bound), until none can beat the best found or the
effort is spent.

Say 300 patients have a risk of 10% and 100 a risk of 50%. As one band they are 400 patients at 20%. If the
best protocol there has a net health benefit of 9.3 QALYs a patient at a threshold of 1,000, then with a
budget of 20,000 no guideline of one band gives more than 400 × 9.3 + 20 = 3,740 QALYs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from healthprio.allocation.allocate import unlimited_allocator
from healthprio.allocation.unpopulated import fill_at_threshold
from healthprio.arrays import Floats
from healthprio.errors import InputError, TooLargeError
from healthprio.formatting import to_digits
from healthprio.frontiers.frontier import Frontier, protocols
from healthprio.frontiers.model import Model
from healthprio.frontiers.population import model_groups_of
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.rollback import best_net_health_benefit
from healthprio.frontiers.solution import Solution
from healthprio.frontiers.workload import Workload
from healthprio.guidelines.fitting import COARSENESS, allowed_loss, fit_bands, is_within_budget, nudged_down
from healthprio.guidelines.guideline import RISK_DIGITS, Band, Guideline, band_starts
from healthprio.progress import Monitor
from healthprio.scenario.schema import Segment
from healthprio.tolerances import AGREEMENT, SUM_ROUNDING

MOST_BANDS = 10
_MOST_UNITS = 200  # distinct risks in a group that cuts may fall between; more are pooled
_LISTED = 6_000  # sets of cuts that are all ranked; of more, only those near the best at some threshold
_GRID = 500  # risks at which net benefit is computed; between them it is interpolated from above
_CLIMBS = 8  # moves of the local search that lists the sets near the best
_MOST_SOLVED = 600  # sets of cuts that are solved for one number of bands
# New frontiers for one number of bands: if they are exact, and otherwise as many as take so many seconds.
_EXACT_FRONTIERS = 300
_FRONTIER_SECONDS = 0.2
# With approximate frontiers, a share of the attainable gain that is too small to search for.
_APPROXIMATE_GAP = 1e-4
# Multiples of the optimum's threshold, from where only cost counts to where only health does. Fewer bands
# waste money, so the threshold that balances their budget is mostly the lower.
_THRESHOLD_FACTORS = np.concatenate(
    [[1e-7], np.geomspace(0.01, 0.4, 9), np.geomspace(0.5, 1.5, 23), np.geomspace(2, 50, 6), [np.inf]]
)
# Stands in for the health that money buys, where it buys none.
_DEFAULT_HEALTH_PER_COST = 1e-4
# If rounding takes the rules over the budget, it is cut by this multiple of the excess, up to so many times.
_EXCESS_FACTOR = 1.5
_BUDGET_TRIES = 4

Cuts = tuple[tuple[int, ...], ...]  # for each group, its bands' edges, as numbers of units


@dataclass(frozen=True)
class Banding:
    """The best guideline found with at most `bands` bands in each group."""

    bands: int
    lowest_budget: float  # what the cheapest such guideline costs
    guideline: Guideline | None = None  # None if the budget is below that
    cost: float = math.nan
    health: float = math.nan
    gap: float = 0.0  # a better guideline of this size gains at most this much


class _GroupBands:
    """Every band that one group could have. Its segments are pooled into *units*, which no band divides.

    In each table, `[i, j]` is the band of units i to j − 1.
    """

    def __init__(
        self, solution: Solution, name: str | None, members: list[int], thresholds: Floats, monitor: Monitor
    ) -> None:
        self.name = name
        self.members = members
        self.model = solution.models[members[0]]
        risks = solution.risks[members]
        # A group with no patients still needs rules. Its segments weigh alike, and add nothing to a total.
        has_patients = bool(solution.patients[members].any())
        weights = solution.patients[members] if has_patients else np.ones(len(members))
        distinct = np.unique(risks[weights > 0])
        self.pooled = len(distinct) > _MOST_UNITS
        nearest = np.searchsorted((distinct[1:] + distinct[:-1]) / 2, risks)
        self.unit = nearest * min(_MOST_UNITS, len(distinct)) // len(distinct)  # [member]
        self.unit_count = int(self.unit.max()) + 1

        first, last = np.triu_indices(self.unit_count)
        patients = np.triu(np.bincount(self.unit, weights)).cumsum(axis=1)[first, last]
        cases = np.triu(np.bincount(self.unit, weights * risks)).cumsum(axis=1)[first, last]
        mean_risks = np.clip(np.round(cases / patients, 15), 0, 1)
        shape = (self.unit_count + 1, self.unit_count + 1)
        self.patients = np.zeros(shape)
        self.patients[first, last + 1] = patients if has_patients else 0
        self.mean_risk = np.zeros(shape)
        self.mean_risk[first, last + 1] = mean_risks

        grid = np.unique(mean_risks)
        grid = grid[np.unique(np.linspace(0, len(grid) - 1, _GRID).astype(int))]
        graph = next(each.graph for each in solution.model_groups if each.model is self.model)
        # [i, j, threshold]: at least the band's most net health benefit. That is convex in risk, so chords
        # between the grid's risks lie above it.
        self.net_benefit = np.full((*shape, len(thresholds)), -np.inf)
        for k, threshold in enumerate(thresholds):
            monitor.check()
            on_grid = best_net_health_benefit(self.model, graph, grid, threshold)
            per_patient = np.interp(mean_risks, grid, on_grid)
            self.net_benefit[first, last + 1, k] = self.patients[first, last + 1] * per_patient

    def best_cuts(self, bands: int) -> list[tuple[int, ...]]:
        """For each threshold, the edges that give the most net benefit, by dynamic programming."""
        best = self.net_benefit[0]  # [end, threshold]: of the units before `end`, in the bands so far
        last_starts = []
        for _ in range(min(bands, self.unit_count) - 1):
            with_one_more = best[:, None, :] + self.net_benefit
            last_starts.append(with_one_more.argmax(axis=0))
            best = with_one_more.max(axis=0)
        edges = [np.full(best.shape[1], self.unit_count)]
        for last_start in reversed(last_starts):
            edges.append(last_start[edges[-1], np.arange(best.shape[1])])
        return [(0, *cuts[::-1]) for cuts in np.array(edges).T.tolist()]


class _MeanBand(NamedTuple):
    group: _GroupBands
    risk: float
    patients: float


class _CutSearch:
    def __init__(self, solution: Solution, budget: float, monitor: Monitor) -> None:
        self.solution = solution
        self.budget = budget
        self.monitor = monitor
        utilitarian = unlimited_allocator(solution)
        self.optimum = utilitarian.at(budget, monitor)
        health_per_cost = (
            utilitarian.knapsack.slope(utilitarian.spare_budget(budget))
            or utilitarian.knapsack.slope(0.99 * solution.budget_span)
            or _DEFAULT_HEALTH_PER_COST
        )
        self.thresholds = _THRESHOLD_FACTORS / health_per_cost
        self.groups = [
            _GroupBands(solution, name, members, self.thresholds, monitor)
            for name, members in solution.by_group.items()
        ]
        self._frontier_cache = solution.frontier_cache.copy()
        self._risks_tried: set[tuple[Model, float]] = set()
        self._new_frontiers = _affordable_frontiers(solution)
        gap = AGREEMENT if solution.exact else _APPROXIMATE_GAP
        self._negligible = SUM_ROUNDING * abs(self.optimum.health) + gap * solution.attainable_gain

    def _bounds(self, cuts: Cuts) -> Floats:
        """`[threshold]`: the Lagrangian bound on the health of any guideline with these cuts."""
        net_benefit = sum(
            group.net_benefit[edges[:-1], edges[1:]].sum(axis=0)
            for group, edges in zip(self.groups, cuts, strict=True)
        )
        return net_benefit + self.budget / self.thresholds

    def upper_bound(self, cuts: Cuts) -> float:
        return float(self._bounds(cuts).min())

    def candidates(self, bands: int) -> tuple[list[Cuts], Cuts, float]:
        """Sets of cuts to try, the cheapest set, and an upper bound on all sets that are not listed."""
        by_threshold: list[Cuts] = list(zip(*(group.best_cuts(bands) for group in self.groups), strict=True))
        cheapest = by_threshold[0]
        unit_counts = [group.unit_count for group in self.groups]
        if math.prod(math.comb(units - 1, min(bands, units) - 1) for units in unit_counts) <= _LISTED:
            by_group = [
                [(0, *inner, units) for inner in combinations(range(1, units), min(bands, units) - 1)]
                for units in unit_counts
            ]
            return list(product(*by_group)), cheapest, -math.inf

        unlisted_bound = min(float(self._bounds(cuts)[k]) for k, cuts in enumerate(by_threshold))
        listed = set(by_threshold)
        leader = max(by_threshold, key=self.upper_bound)
        for _ in range(_CLIMBS):
            neighbours = set(_neighbours(leader))
            listed |= neighbours
            best = max([leader, *sorted(neighbours)], key=self.upper_bound)
            if best == leader:
                break
            leader = best
        return sorted(listed), cheapest, unlisted_bound

    def banded(self, cuts: Cuts) -> Solution:
        """The solution in which each band is one segment."""
        bands = [
            _MeanBand(group, float(group.mean_risk[i, j]), float(group.patients[i, j]))
            for group, edges in zip(self.groups, cuts, strict=True)
            for i, j in pairwise(edges)
        ]
        self._risks_tried |= {(band.group.model, band.risk) for band in bands}
        frontiers = self._frontiers(bands)
        segments = tuple(Segment(risk=band.risk, patients=band.patients) for band in bands)
        scenario = self.solution.scenario.model_copy(update={"segments": segments})
        model_groups = model_groups_of([band.group.model for band in bands])
        return Solution(scenario, model_groups, frontiers, self._frontier_cache)

    def _frontiers(self, bands: list[_MeanBand]) -> list[Frontier]:
        """A band is solved as finely as the segment nearest to it, unless that is too much work."""
        solution = self.solution
        wanted = []
        for group, risk, _ in bands:
            nearest = group.members[int(np.abs(solution.risks[group.members] - risk).argmin())]
            wanted.append((group.model, risk, solution.frontiers[nearest].depth))
        try:
            return self._frontier_cache.frontiers(wanted, self.monitor.silent())
        except TooLargeError:
            coarsest = [(model, risk, 0) for model, risk, _ in wanted]
            return self._frontier_cache.frontiers(coarsest, self.monitor.silent())

    def best(self, bands: int, fewer: Banding | None) -> Banding:
        """The best guideline of at most so many bands. `fewer` is the answer for one band less."""
        listed, cheapest, upper_bound = self.candidates(bands)
        lowest_budget = self.banded(cheapest).min_budget
        ranked = sorted(((self.upper_bound(cuts), cuts) for cuts in listed), reverse=True)
        guidelines = []
        if fewer and fewer.guideline:
            guidelines.append(fewer.guideline)
            health = fewer.health
        else:
            # If any set of cuts fits the budget, the cheapest does.
            ranked.insert(0, (math.inf, cheapest))
            health = -math.inf

        winner, health, unsolved_bound = self._branch_and_bound(ranked, health)
        if winner:
            guidelines.insert(0, self._guideline(*winner, health))
        if not guidelines:
            return Banding(bands, lowest_budget)
        guideline = max(guidelines, key=lambda each: each.plan.health)

        upper_bound = max(upper_bound, unsolved_bound, health)
        if any(group.pooled for group in self.groups):
            upper_bound = math.inf
        assert self.optimum.gap is not None
        gap = min(upper_bound, self.optimum.gap.ceiling) - guideline.plan.health
        if self.solution.exact and gap <= self._negligible:
            gap = 0.0
        return Banding(
            bands, lowest_budget, guideline, guideline.plan.cost, guideline.plan.health, max(gap, 0.0)
        )

    def _branch_and_bound(
        self, ranked: list[tuple[float, Cuts]], health: float
    ) -> tuple[tuple[Cuts, Solution] | None, float, float]:
        """Solves sets of cuts by descending bound, to beat `health`.

        Returns the winner with its banded solution, if there is one; the most health now known; and an upper
        bound on the sets that were not solved, or not exactly.
        """
        winner = None
        upper_bound = -math.inf
        most_risks = len(self._risks_tried) + self._new_frontiers
        for solved, (bound, cuts) in enumerate(ranked):
            is_spent = solved > _MOST_SOLVED or (solved > 1 and len(self._risks_tried) > most_risks)
            if is_spent or bound <= health + self._negligible:
                upper_bound = max(upper_bound, bound)
                break
            banded = self.banded(cuts)
            if banded.min_budget > self.budget + banded.rounding:
                continue
            choice = unlimited_allocator(banded).choose(self.budget, self.monitor)
            if choice.caveat or not banded.exact:
                upper_bound = max(upper_bound, min(self.upper_bound(cuts), self._frontier_bound(banded)))
            reached = banded.totals(choice.points)[1]
            if reached > health + self._negligible / 10:
                health = reached
                winner = cuts, banded
        return winner, health, upper_bound

    def _frontier_bound(self, banded: Solution) -> float:
        """An upper bound on health: a frontier matches any protocol for at most the cost tolerance more."""
        if banded.sampled:
            return math.inf
        generous_budget = self.budget + banded.cost_tolerance * banded.patients.sum()
        return banded.min_health + (
            unlimited_allocator(banded).choose(generous_budget, self.monitor).bound or 0.0
        )

    def _guideline(self, cuts: Cuts, banded: Solution, health: float) -> Guideline:
        """The roundest rules that stay within the budget and keep nearly this health."""
        least_health = health - allowed_loss(self.solution, health)
        chooser = unlimited_allocator(banded)
        for coarseness in COARSENESS:
            budget = self.budget
            # The choice for a little less money may round to one that fits.
            for _ in range(_BUDGET_TRIES):
                choice = chooser.choose(budget, self.monitor)
                points = fill_at_threshold(chooser.menu, choice.points, chooser.implied_threshold(budget))
                guideline = nudged_down(self._written(cuts, banded.picks(points.tolist()), coarseness))
                if is_within_budget(guideline):
                    break
                excess = guideline.plan.cost - self.budget
                budget = max(budget - _EXCESS_FACTOR * excess, banded.min_budget)
            if is_within_budget(guideline) and guideline.plan.health >= least_health:
                break
        return guideline

    def _written(self, cuts: Cuts, picks: list[tuple[Frontier, int]], coarseness: float) -> Guideline:
        """The guideline for a point of each band's frontier. Neighbours with one protocol are merged."""
        chosen = iter(zip(picks, protocols(picks), strict=True))
        bands: list[Band] = []
        for group, edges in zip(self.groups, cuts, strict=True):
            runs: list[_Run] = []
            for start, end in pairwise(edges):
                (frontier, _), protocol = next(chosen)
                segments = np.array(group.members)[(group.unit >= start) & (group.unit < end)].tolist()
                if runs and runs[-1].protocol.key == protocol.key:
                    segments = runs.pop().segments + segments
                # The risk is printed, and so is counted as printed.
                runs.append(_Run(segments, protocol, to_digits(frontier.risk, RISK_DIGITS)))
            from_risks = band_starts(self.solution, [run.segments for run in runs])
            for from_risk, (segments, protocol, anchor) in zip(from_risks, runs, strict=True):
                _, step, rounded = fit_bands(group.model, [protocol], np.array([anchor]), coarseness)[0]
                bands.append(Band(group.name, from_risk, tuple(segments), group.model, step, rounded, anchor))
        return Guideline(self.solution, tuple(bands), self.budget)


class _Run(NamedTuple):
    segments: list[int]
    protocol: Protocol
    anchor: float  # the one risk from which the band's risks are updated


def _neighbours(cuts: Cuts) -> Iterator[Cuts]:
    """The cuts with one inner edge moved by one or two units."""
    for group, edges in enumerate(cuts):
        for k, move in product(range(1, len(edges) - 1), (-2, -1, 1, 2)):
            if edges[k - 1] < edges[k] + move < edges[k + 1]:
                moved = (*edges[:k], edges[k] + move, *edges[k + 1 :])
                yield (*cuts[:group], moved, *cuts[group + 1 :])


def _affordable_frontiers(solution: Solution) -> int:
    """How many new frontiers one number of bands may take. It is estimated, so that results repeat."""
    if solution.exact:
        return _EXACT_FRONTIERS
    depth = max(frontier.depth for frontier in solution.frontiers)
    seconds_each = max(
        Workload(model_group.model, solution.settings.consistent_only).seconds(100) / 100
        for model_group in solution.model_groups
    )
    return int(_FRONTIER_SECONDS / seconds_each / (1 + depth))


def fewer_bands(solution: Solution, budget: float, monitor: Monitor, most: int = MOST_BANDS) -> list[Banding]:
    """The best guideline for each number of bands from 1 to `most`."""
    if not 1 <= most <= 50:
        raise InputError(f"The number of bands must be from 1 to 50, not {most}.")
    if not solution.has_two_states:
        raise InputError(
            "The search for fewer bands updates one risk for each band, which cannot describe more than two "
            "states. Use guideline --steps, which goes by results."
        )
    if solution.supplies:
        raise InputError(
            "The search for fewer bands cannot keep capacities or set-up costs. Use guideline --steps, which "
            "does."
        )
    search = _CutSearch(solution, budget, monitor)
    bandings: list[Banding] = []
    for bands in monitor.each(range(1, most + 1), "Searching for the best cut points"):
        bandings.append(search.best(bands, bandings[-1] if bandings else None))
    return bandings
