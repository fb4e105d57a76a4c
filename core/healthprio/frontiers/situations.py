"""The decision graph of a model, shared by every prior risk.

A situation is a stage together with a history: the tests done so far, and what the model remembers of
their results. Its nodes are the distinct posteriors that lead there (with two states, the likelihood
ratios), so paths that differ only in the order of tests share their nodes.

With yes-or-no tests A and B and two stages of one test, there are three situations. The start has one
node, and the options A and B. "A done" has two nodes, A negative and A positive, and the option B, after
which a treatment must follow. "B done" is its mirror.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from healthprio import limits
from healthprio.arrays import Floats, Ints
from healthprio.errors import TooLargeError
from healthprio.frontiers.evidence import Evidence, joint_chances
from healthprio.frontiers.model import Model, Tests, tests_in
from healthprio.frontiers.panel import History, Panel, Part

Place = tuple[int, History]
START: Place = (0, ())
# For each place: the tests that may come next, and where each of their parts leads if testing can go on.
Outline = dict[Place, dict[Tests, dict[History, Place | None]]]


@dataclass(frozen=True, eq=False)
class Leg:
    """Where one part of an option leads. With no `then`, a treatment must follow."""

    part: Part
    before: Evidence
    then: "Situation | None"
    allowed: tuple[int, ...]  # the treatments that the clinical rules allow after it

    @cached_property
    def child(self) -> Ints:
        """`[node, branch of the part]`: the node of `then` that it leads to."""
        assert self.then is not None
        if len(self.before.chances) > 2:
            joint = joint_chances(self.before.chances, self.part.evidence.chances)
            return self.then.evidence.entry_of(joint).reshape(len(self.before), -1)
        with np.errstate(invalid="ignore"):
            ratio = self.before.log_ratio[:, None] + self.part.evidence.log_ratio
        return self.then.evidence.locate(ratio)

    def children(self, nodes: Ints) -> Ints:
        """`child` for nodes that are numbered across several priors, as `Situation.log_odds` has them."""
        assert self.then is not None
        row, node = np.divmod(nodes, len(self.before))
        return self.child[node] + (row * len(self.then.evidence))[:, None]


@dataclass(frozen=True, eq=False)
class Option:
    """A panel that can be done in a situation, with a leg for each of its parts."""

    panel: Panel
    legs: tuple[Leg, ...]


@dataclass(frozen=True, eq=False)
class Situation:
    evidence: Evidence
    options: tuple[Option, ...]
    allowed: tuple[int, ...]  # the treatments that the clinical rules allow here
    history: History

    def log_odds(self, prior: Floats) -> Floats:
        """The log odds of each node under each prior log odds, flat, with nodes varying fastest.

        It is for models of two states.
        """
        with np.errstate(invalid="ignore"):
            log_odds = prior[:, None] + self.evidence.log_ratio
        is_certain = ~np.isfinite(prior)
        log_odds[is_certain] = prior[is_certain, None]
        return log_odds.ravel()

    @property
    def successors(self) -> list["Situation"]:
        return [leg.then for option in self.options for leg in option.legs if leg.then is not None]


@dataclass(frozen=True)
class Size:
    """The size of one segment's decision graph, at most."""

    options: int
    sums: int
    inner_branches: int
    last_branches: int

    @property
    def branches(self) -> int:
        return self.inner_branches + self.last_branches


def outline(model: Model) -> Outline:
    """The graph's shape, found before any of its arrays is built."""
    shape: Outline = {}
    waiting = [START]
    count = 0
    while waiting:
        place = waiting.pop()
        if place in shape:
            continue
        shape[place] = {}
        history = place[1]
        for tests, stage in model.next_tests(*place):
            legs = shape[place][tests] = {}
            for entries in model.possible_entries(tests, history):
                after = stage, model.after(history, entries)
                goes_on = next(model.next_tests(*after), None) is not None
                legs[entries] = after if goes_on else None
                if goes_on:
                    waiting.append(after)
            count += len(legs)
            if count > limits.TESTING_OPTIONS:
                raise TooLargeError(
                    f"The tests can be combined in more than {limits.TESTING_OPTIONS:,} ways, which is the "
                    "limit. Reduce the number of tests, of stages or of tests done together in a stage."
                )
    return shape


def measure(model: Model) -> Size:
    def ratios(entries: History, done: Tests) -> int:
        count = 1
        for (test, first), times in Counter(entries).items():
            alike = int(np.count_nonzero(model.classes(test, done) == first))
            if not model.has_memory:
                alike = len(model.tests[test].evidence)
            # Repeats of one test give the same evidence in any order.
            count *= math.comb(alike + times - 1, times)
        return count

    options = sums = inner = last = 0
    for (_, history), choices in outline(model).items():
        nodes = ratios(history, tests_in(history))
        for tests, legs in choices.items():
            done = tuple(sorted(tests_in(history) + tests))
            options += len(legs)
            sums += nodes * len(legs)
            inner += nodes * sum(ratios(entries, done) for entries, after in legs.items() if after)
            last += nodes * sum(ratios(entries, done) for entries, after in legs.items() if not after)
    return Size(options, sums, inner, last)


def situations(model: Model, shape: Outline | None = None) -> list[Situation]:
    """Every situation, each after all those that it can lead to. The last one is the start."""
    shape = outline(model) if shape is None else shape
    nodes = _nodes(model, shape)
    built: dict[Place, Situation] = {}
    for place in sorted(nodes, reverse=True):
        options = []
        for tests, leads_to in shape[place].items():
            panel = model.panel(tests, place[1])
            afters = [leads_to[part.entries] for part in panel.parts]
            legs = [
                Leg(
                    part,
                    nodes[place],
                    built[after] if after else None,
                    model.allowed(place[1] + part.entries),
                )
                for part, after in zip(panel.parts, afters, strict=True)
            ]
            options.append(Option(panel, tuple(legs)))
        built[place] = Situation(nodes[place], tuple(options), model.allowed(place[1]), place[1])
    return list(built.values())


def _nodes(model: Model, shape: Outline) -> dict[Place, Evidence]:
    """The likelihood ratios at each place that can be reached, and the chance of each."""
    if not model.has_memory:
        return {place: model.evidence(tests_in(place[1])) for place in shape}
    # Each order of testing reaches the same patients, so the chances are a mean over the orders.
    arriving: dict[Place, dict[object, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    arriving[START][None].append(np.ones((model.state_count, 1)))
    nodes = {}
    for place in sorted(shape):
        if place not in arriving:
            continue
        orders = arriving.pop(place).values()
        chances = np.concatenate([block for order in orders for block in order], axis=1)
        nodes[place] = Evidence.of(chances / len(orders)) if chances.any() else model.evidence(())
        for tests, leads_to in shape[place].items():
            for part in model.panel(tests, place[1]).parts:
                if after := leads_to[part.entries]:
                    joint = joint_chances(nodes[place].chances, part.evidence.chances)
                    arriving[after][place[0], tests].append(joint)
    return nodes
