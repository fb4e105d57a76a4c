"""The decision graph of a model, shared by every prior risk.

A situation is a stage together with the tests done so far. Its nodes are the distinct likelihood ratios
that those tests can give, so paths that differ only in the order of tests share their nodes.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from healthprio import limits
from healthprio.arrays import Floats, Ints
from healthprio.errors import TooLargeError
from healthprio.strategies.model import Evidence, Model, Panel

Tests = tuple[int, ...]
# For each (stage, tests done): the tests that may come next, and where they lead if testing can go on.
Outline = dict[tuple[int, Tests], list[tuple[Tests, tuple[int, Tests] | None]]]


@dataclass(frozen=True, eq=False)
class Option:
    """A panel that can be done in a situation. With no `then`, a treatment must follow it."""

    panel: Panel
    before: Evidence
    then: "Situation | None"

    @cached_property
    def child(self) -> Ints:
        """`[node, branch]`: the node of `then` that it leads to."""
        assert self.then is not None
        with np.errstate(invalid="ignore"):
            ratio = self.before.log_ratio[:, None] + self.panel.evidence.log_ratio
        return self.then.evidence.locate(ratio)


@dataclass(frozen=True, eq=False)
class Situation:
    evidence: Evidence
    options: tuple[Option, ...]

    def odds(self, prior: Floats) -> Floats:
        """The log odds of each node under each prior log odds, flat, with nodes varying fastest."""
        with np.errstate(invalid="ignore"):
            odds = prior[:, None] + self.evidence.log_ratio
        return np.where(np.isfinite(prior)[:, None], odds, prior[:, None]).ravel()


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
    found: Outline = {}
    waiting: list[tuple[int, Tests]] = [(0, ())]
    count = 0
    while waiting:
        key = waiting.pop()
        if key in found:
            continue
        found[key] = []
        for tests, stage in model.next_tests(*key):
            count += 1
            if count > limits.TESTING_OPTIONS:
                raise TooLargeError(
                    f"The tests can be combined in more than {limits.TESTING_OPTIONS:,} ways, which is the "
                    "limit. Reduce the number of tests, of stages or of tests done together in a stage."
                )
            after = (stage, tuple(sorted(key[1] + tests)))
            goes_on = next(model.next_tests(*after), None) is not None
            found[key].append((tests, after if goes_on else None))
            if goes_on:
                waiting.append(after)
    return found


def measure(model: Model) -> Size:
    def outcomes(tests: Tests) -> int:
        # Repeats of one test give the same evidence in any order.
        counts = Counter(tests).items()
        return math.prod(math.comb(len(model.tests[t].evidence) + n - 1, n) for t, n in counts)

    options = sums = inner = last = 0
    for (_, done), choices in outline(model).items():
        nodes = outcomes(done)
        options += len(choices)
        sums += nodes * len(choices)
        inner += nodes * sum(outcomes(tests) for tests, after in choices if after)
        last += nodes * sum(outcomes(tests) for tests, after in choices if not after)
    return Size(options, sums, inner, last)


def situations(model: Model, shape: Outline | None = None) -> list[Situation]:
    """Every situation, each after all those that it can lead to. The last one is the start."""
    shape = outline(model) if shape is None else shape
    built: dict[tuple[int, Tests], Situation] = {}
    for key in sorted(shape, reverse=True):
        evidence = model.evidence(key[1])
        options = tuple(
            Option(model.panel(tests), evidence, built[after] if after else None)
            for tests, after in shape[key]
        )
        built[key] = Situation(evidence, options)
    return list(built.values())
