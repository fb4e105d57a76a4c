"""Lists every undominated protocol of a small model, where the use of each scarce supply counts too.

In: a population with limits on capacity. Out: for each segment, every protocol that no other matches in
health, in cost and in the use of each supply at once. The best plan with whole segments can need a protocol
that no shadow prices would choose, so only this list makes the search under limits exact.

The method is multi-objective dynamic programming: backward induction in which a node keeps a Pareto set of
subtrees. A test's branches are added one at a time, and dominated partial sums are dropped after each.

Say scans are scarce, and a segment has these protocols, as (health, cost, scans) for one patient:

    wait (9.0, 0, 0)    scan first (9.4, 50, 1)    treat (9.3, 100, 0)    scan twice (9.4, 70, 2)

The frontier holds only the first two. This list keeps "treat" too, which needs no scan, and drops the last.

With more than two states, a consistent protocol gives only treatments that are the best at one threshold.
A scarce drug that is better and cheaper would then rule out the second choice, even for segments that get
none of it. So the model is also listed without each set of its limited treatments.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from healthprio.allocation.capacity.beliefs import Belief, OddsBelief, prior_belief
from healthprio.allocation.capacity.columns import USES, ColumnPricer, Columns
from healthprio.allocation.capacity.lossy_tests import LossyTests
from healthprio.arrays import Flags, Floats, Ints
from healthprio.frontiers.consistency import is_consistent, threshold_ranges, treatment_bounds
from healthprio.frontiers.evidence import CERTAIN, SAME_RISK
from healthprio.frontiers.holes import baseline_is_least_care, hole_pairs, permissions
from healthprio.frontiers.model import Model
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol, treatment_leaves
from healthprio.frontiers.situations import Option, Situation, measure
from healthprio.plans.ledger import Measure
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item, ItemKind
from healthprio.tolerances import NEAR_ZERO, TIE

# Paths in one segment's graph, and in all of them, up to which a model is tried at all.
_PATHS = 400
_ALL_PATHS = 12_000
# Candidates at one step, and in all, past which it is given up.
_CANDIDATES = 40_000
_ALL_CANDIDATES = 1_500_000
# Rows that are compared with each other at a time.
_CHUNK = 128
_IS_EARLIER = np.tri(_CHUNK, k=-1, dtype=bool)  # [row, other row]


class _TooManyError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class _Subtrees:
    """The protocols that may follow one node, valued for one patient there."""

    figures: Floats  # [subtree, figure], as in `Columns`
    # For `is_consistent`, with no columns unless consistency is asked for. With two states they are
    # [subtree, treatment], in log odds. With more they have one column: the highest and the lowest health
    # weight that every end of the subtree accepts.
    given_from: Floats
    denied_to: Floats
    protocols: list[Protocol]


class _Result(NamedTuple):
    """One result of a step. It stands for all the branches of a leg that lead to one posterior."""

    chance: float
    branches: list[int]
    subtrees: _Subtrees


def undominated(drawbacks: Floats, provisional: Flags | None = None) -> Ints:
    """The rows that no other is at or below in every column. Of equal rows, the first stays.

    A `provisional` row may yet be dropped for another reason, so it dominates none.
    """
    if len(drawbacks) < 2:
        return np.arange(len(drawbacks))
    scale = np.abs(np.where(np.isfinite(drawbacks), drawbacks, 0)).max(axis=0, initial=NEAR_ZERO)
    rounded = np.rint(drawbacks / (scale * TIE))
    order = np.lexsort(rounded.T[::-1])
    kept = [order[:0]]
    rivals = rounded[:0]
    for first in range(0, len(order), _CHUNK):
        rows = order[first : first + _CHUNK]
        if len(rivals):
            dominated = np.ones((len(rows), len(rivals)), dtype=bool)
            for own, theirs in zip(rounded[rows].T[1:], rivals.T[1:], strict=True):
                dominated &= theirs <= own[:, None]
            rows = rows[~dominated.any(axis=1)]
        chunk = rounded[rows]
        dominated = (chunk <= chunk[:, None]).all(axis=2) & _IS_EARLIER[: len(rows), : len(rows)]
        rows = rows[~(dominated if provisional is None else dominated & ~provisional[rows]).any(axis=1)]
        if len(order) <= _CHUNK:
            return np.sort(rows)
        kept.append(rows)
        rivals = np.vstack([rivals, rounded[rows if provisional is None else rows[~provisional[rows]]]])
    return np.sort(np.concatenate(kept))


def every_column(supplier: ColumnPricer, monitor: Monitor) -> Columns | None:
    """Each segment's undominated protocols, or None if the model is too large."""
    population = supplier.population
    model_groups = population.populated_model_groups()
    paths = [measure(model_group.model).branches for model_group, _ in model_groups]
    all_paths = sum(count * len(segments) for count, (_, segments) in zip(paths, model_groups, strict=True))
    closed_sets = _closed_treatments(population)
    if max(paths) > _PATHS or all_paths * len(closed_sets) > _ALL_PATHS:
        return None
    parts = []
    for (whole, segments), closed in product(model_groups, closed_sets):
        group = replace(whole, model=whole.model.without(closed)) if closed else whole
        allowance = _ALL_CANDIDATES * len(segments) // (supplier.count * len(closed_sets))
        enumeration = _Enumeration(supplier, group.model, monitor, allowance)
        start = group.graph[-1]
        for segment in segments.tolist():
            prior = prior_belief(population.states[segment])
            try:
                protocols = enumeration.subtrees(start, start.allowed, prior, is_start=True).protocols
            except _TooManyError:
                return None
            parts.append(supplier.columns(whole.model, np.full(len(protocols), segment), protocols))
    return supplier.baseline.joined(*parts)


def _closed_treatments(population: Population) -> list[tuple[Item, ...]]:
    """The sets of treatments without which the model is listed. The first is empty."""
    if population.has_two_states or not population.scenario.analysis.consistent_only:
        return [()]
    limited = [supply.item for supply in population.supplies if supply.item.kind is ItemKind.TREATMENT]
    return [closed for size in range(len(limited) + 1) for closed in combinations(limited, size)]


class _Enumeration:
    """The subtrees of one model's nodes. It gives up once it has looked at `allowance` candidates."""

    def __init__(self, supplier: ColumnPricer, model: Model, monitor: Monitor, allowance: int) -> None:
        self._model = model
        self._monitor = monitor
        self._allowance = allowance
        self._leaves = treatment_leaves(model)
        self._treatment_figures = supplier.figures(model, self._leaves)
        # Each supply's number among the tests and then the treatments.
        self._supplies = [k - len(Measure) for k in supplier.measures[USES:]]
        self._only_set_up = np.array(
            [False] * USES + [np.isinf(s.capacity) for s in supplier.population.supplies]
        )
        self._signs = np.append(-1, np.ones(len(self._only_set_up) - 1))
        consistent = supplier.population.scenario.analysis.consistent_only
        self._bound_count = 0
        if consistent:
            self._bound_count = len(model.treatments) if model.has_two_states else 1
        # Ranges of thresholds have their slack built in.
        self._slack = SAME_RISK if model.has_two_states else 0.0
        self._forbids_holes = consistent and baseline_is_least_care(model)
        self._known: dict[tuple[object, ...], _Subtrees] = {}
        self._lossy: dict[tuple[object, ...], LossyTests] = {}
        self._numbered: list[Protocol] = []  # one of each distinct subtree that follows a lossy test
        self._number_of_key: dict[object, int] = {}
        self._numbers: dict[_Subtrees, Ints] = {}

    def _drawbacks(self, figures: Floats) -> Floats:
        """The figures with less always better. Of a supply with no limit, only whether it is used counts."""
        return np.where(self._only_set_up, figures > 0, figures) * self._signs

    def subtrees(
        self, situation: Situation | None, allowed: tuple[int, ...], belief: Belief, is_start: bool = False
    ) -> _Subtrees:
        """The undominated subtrees of a node. With no `situation`, a treatment must follow."""
        key = situation, allowed, belief.key
        if key in self._known:
            return self._known[key]
        parts = [self._treated(list(allowed), belief)]
        # Where the state is certain, only a clinical rule can call for a test.
        if situation is not None and (not belief.is_certain or self._model.required_tests):
            parts += [self._tested(situation, option, belief) for option in situation.options]
        figures = np.concatenate([part.figures for part in parts])
        given_from = np.concatenate([part.given_from for part in parts])
        denied_to = np.concatenate([part.denied_to for part in parts])
        protocols = [protocol for part in parts for protocol in part.protocols]
        drawbacks = self._drawbacks(figures)
        if not is_start:
            # A worse subtree stays if it is consistent with more of what other branches may do.
            drawbacks = np.hstack([drawbacks, -given_from, denied_to])
        kept = undominated(drawbacks)
        self._known[key] = _Subtrees(
            figures[kept], given_from[kept], denied_to[kept], [protocols[k] for k in kept.tolist()]
        )
        return self._known[key]

    def _treated(self, allowed: list[int], belief: Belief) -> _Subtrees:
        if isinstance(belief, OddsBelief):
            bounds = treatment_bounds(self._model, allowed, min(max(belief.log_odds, -CERTAIN), CERTAIN))
            given_from, denied_to = (each[:, : self._bound_count] for each in bounds)
        elif self._bound_count:
            every = np.arange(len(self._leaves))
            mass = np.repeat(belief.states[:, None], len(every), axis=1)
            lowest, highest = threshold_ranges(self._model, mass, every, np.isin(every, allowed))
            given_from = highest[:, None]
            denied_to = lowest[:, None]
            allowed = [k for k in allowed if lowest[k] <= highest[k]]
        else:
            given_from = denied_to = np.zeros((len(self._leaves), 0))
        return _Subtrees(
            belief.states @ self._treatment_figures[allowed],
            given_from[allowed],
            denied_to[allowed],
            [self._leaves[k] for k in allowed],
        )

    def _unreached(self, allowed: tuple[int, ...]) -> _Subtrees:
        """The one subtree of a result that no patient here can have. It is consistent with any other."""
        given = self._model.baseline if self._model.baseline in allowed else allowed[0]
        unbounded = np.full((1, self._bound_count), np.inf)
        return _Subtrees(self._treatment_figures[given, :1], unbounded, -unbounded, [self._leaves[given]])

    def _results(self, option: Option, belief: Belief) -> list[_Result]:
        """By rising likelihood ratio."""
        panel = option.panel
        results = []
        for leg in option.legs:
            own = list(range(len(panel)))[leg.part.branches]
            for branches in belief.same_posteriors(panel, own):
                chance = panel.step.retention * float(belief.states @ panel.chances[:, branches].sum(axis=1))
                if chance:
                    subtrees = self.subtrees(leg.then, leg.allowed, belief.after(panel, branches[0]))
                else:
                    subtrees = self._unreached(leg.allowed)
                results.append(_Result(chance, branches, subtrees))
        return sorted(results, key=lambda result: panel.log_ratio[result.branches[0]])

    def _tested(self, situation: Situation, option: Option, belief: Belief) -> _Subtrees:
        """The undominated subtrees that start with this option. Arrays have a row for each partial sum."""
        self._monitor.check()
        model = self._model
        panel = option.panel
        results = self._results(option, belief)
        cost, health = model.settled(panel.step) @ belief.states
        uses = [panel.step.uptake * panel.tests.count(supply) for supply in self._supplies]
        figures = np.array([[health, cost, *uses]])
        given_from = np.full((1, self._bound_count), np.inf)
        denied_to = np.full((1, self._bound_count), -np.inf)
        picks = np.zeros((1, 0), dtype=np.int64)  # [sum, result]: the subtree taken

        checks_holes = self._forbids_holes and not belief.is_certain
        # [sum, result]: whether giving the baseline to a result that is still to come would leave a hole.
        needs_care = np.zeros((1, len(results) if checks_holes else 0), dtype=bool)
        if checks_holes:
            order = [result.branches[0] for result in results]
            holes = hole_pairs(panel.log_ratio[order], permissions(model, panel)[order])
        lossy = self._lossy_tests(situation, option, results)
        twins = lossy.twins if lossy else []
        # [sum, lossy test]: whether its result has changed nothing so far.
        ignored = np.ones((1, len(twins)), dtype=bool)
        numbers = np.zeros((1, 0), dtype=np.int64)  # [sum, result]: `_numbers_of` the subtree taken

        for place, (chance, _, subtrees) in enumerate(results):
            count = len(figures) * len(subtrees.protocols)
            self._allowance -= count
            if self._allowance < 0 or count > _CANDIDATES:
                raise _TooManyError
            old, new = np.divmod(np.arange(count), len(subtrees.protocols))
            figures = figures[old] + chance * subtrees.figures[new]
            picks = np.column_stack([picks[old], new])
            given_from = np.minimum(given_from[old], subtrees.given_from[new])
            denied_to = np.maximum(denied_to[old], subtrees.denied_to[new])
            needs_care = needs_care[old]
            valid = is_consistent(given_from, denied_to, self._slack)
            if checks_holes:
                at_home = np.array([each is self._leaves[model.baseline] for each in subtrees.protocols])[new]
                valid &= ~(at_home & needs_care[:, place])
                needs_care |= ~at_home[:, None] & holes[:, place]
                needs_care[:, place] = False
            if lossy:
                numbers = np.column_stack([numbers[old], self._numbers_of(subtrees)[new]])
                ignored = ignored[old] & (numbers[:, [each[place] for each in twins]] == numbers[:, -1:])
                if place == len(results) - 1:
                    for row in np.flatnonzero(valid & ignored.any(axis=1)).tolist():
                        valid[row] = not lossy.is_needless(self._numbered, numbers[row])
                    ignored[:] = False
            kept = np.flatnonzero(valid)
            drawbacks = np.hstack([self._drawbacks(figures), -given_from, denied_to, needs_care])
            provisional = np.asarray(ignored[kept].any(axis=1)) if lossy else None
            kept = kept[undominated(drawbacks[kept], provisional)]
            figures = figures[kept]
            picks = picks[kept]
            needs_care = needs_care[kept]
            if lossy:
                ignored = ignored[kept]
                numbers = numbers[kept]
            given_from = given_from[kept]
            denied_to = denied_to[kept]
        protocols = [self._protocol(option, results, row) for row in picks.tolist()]
        return _Subtrees(figures, given_from, denied_to, protocols)

    def _lossy_tests(self, situation: Situation, option: Option, results: list[_Result]) -> LossyTests | None:
        """None if the option loses no patients."""
        if option.panel.step.retention == 1:
            return None
        branches = [result.branches for result in results]
        can_occur = [result.chance > 0 for result in results]
        key = option, *map(tuple, branches), *can_occur
        if key not in self._lossy:
            self._lossy[key] = LossyTests(self._model, situation, option, branches, can_occur)
        return self._lossy[key]

    def _numbers_of(self, subtrees: _Subtrees) -> Ints:
        """`[subtree]`: its place in `_numbered`, which is equal for subtrees that prescribe the same."""
        if subtrees not in self._numbers:
            for protocol in subtrees.protocols:
                if protocol.key not in self._number_of_key:
                    self._number_of_key[protocol.key] = len(self._numbered)
                    self._numbered.append(protocol)
            self._numbers[subtrees] = np.array([self._number_of_key[each.key] for each in subtrees.protocols])
        return self._numbers[subtrees]

    def _protocol(self, option: Option, results: list[_Result], picks: list[int]) -> Protocol:
        route = np.zeros(len(option.panel), dtype=np.int32)
        then = list(self._leaves)
        for result, pick in zip(results, picks, strict=True):
            subtree = result.subtrees.protocols[pick]
            if subtree not in then:
                then.append(subtree)
            route[result.branches] = then.index(subtree)
        return Protocol(None, option.panel, route, tuple(then))
