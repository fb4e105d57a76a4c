"""The tests and treatments open to one group of patients, as arrays.

Arrays with an axis of length 2 hold the diseased state first and the healthy state second.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

from healthprio.arrays import Floats, Ints

# Log likelihood ratios closer than this differ by rounding alone.
SAME_RATIO = 1e-12


@dataclass(frozen=True, eq=False)
class Diagnostic:
    """One test: `chances[state, result]`, each row summing to 1."""

    name: str
    cost: float
    repeatable: bool
    labels: tuple[str, ...]
    chances: Floats

    @cached_property
    def evidence(self) -> "Evidence":
        return Evidence.of(self.chances)


def log_ratios(chances: Floats) -> Floats:
    """The log likelihood ratio of each result; NaN where the result cannot occur."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(chances[0]) - np.log(chances[1])


def joint_chances(first: Floats, second: Floats) -> Floats:
    """The chances of each pair of results of two independent tests, the second varying fastest."""
    return (first[:, :, None] * second[:, None, :]).reshape(2, -1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What some tests can reveal: their distinct likelihood ratios, ascending, and the chance of each."""

    log_ratio: Floats
    chances: Floats

    @classmethod
    def of(cls, chances: Floats) -> "Evidence":
        """Drop the results that cannot occur, and merge those that give the same posterior."""
        chances = chances[:, chances.any(axis=0)]
        ratio = log_ratios(chances)
        order = np.argsort(ratio)
        ratio = ratio[order]
        first = np.flatnonzero(np.append(True, ratio[1:] > ratio[:-1] + SAME_RATIO))
        return cls(ratio[first], np.add.reduceat(chances[:, order], first, axis=1))

    def __len__(self) -> int:
        return len(self.log_ratio)

    @cached_property
    def cumulative(self) -> Floats:
        """`[state, k]`: the chance of one of the k lowest ratios."""
        return np.concatenate([np.zeros((2, 1)), np.cumsum(self.chances, axis=1)], axis=1)

    def locate(self, log_ratio: Floats) -> Ints:
        """The entry nearest to each of these ratios."""
        finite = np.clip(self.log_ratio, -1e6, 1e6)
        return np.searchsorted((finite[1:] + finite[:-1]) / 2, log_ratio)


@dataclass(frozen=True, eq=False)
class Panel:
    """Tests done together in one stage. Its branches are the entries of `evidence`."""

    tests: tuple[int, ...]
    diagnostics: tuple[Diagnostic, ...]
    cost: float
    evidence: Evidence

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(test.name for test in self.diagnostics)

    @cached_property
    def result_chances(self) -> Floats:
        """`[state, combination of results]`, in the order of `result_labels`."""
        return reduce(joint_chances, (test.chances for test in self.diagnostics))

    @cached_property
    def result_labels(self) -> list[tuple[str, ...]]:
        return list(product(*(test.labels for test in self.diagnostics)))

    @cached_property
    def branch_of(self) -> Ints:
        """The branch that each combination of results takes, or -1 where it cannot occur."""
        ratio = log_ratios(self.result_chances)
        return np.where(np.isnan(ratio), -1, self.evidence.locate(ratio))


@dataclass(frozen=True, eq=False)
class Model:
    """Outcomes are `[state, treatment]`, per patient."""

    treatments: tuple[str, ...]
    health: Floats
    treatment_cost: Floats
    post_cost: Floats
    tests: tuple[Diagnostic, ...]
    stages: tuple[int, ...]
    stage_cost: float
    _evidence: dict[tuple[int, ...], Evidence] = field(default_factory=dict, init=False, repr=False)
    _panels: dict[tuple[int, ...], Panel] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def cost(self) -> Floats:
        return self.treatment_cost + self.post_cost

    @cached_property
    def fingerprint(self) -> tuple[object, ...]:
        """Equal for two models exactly when they have the same frontiers and protocols."""
        outcomes = np.stack([self.health, self.treatment_cost, self.post_cost]).tobytes()
        tests = tuple((t.name, t.cost, t.repeatable, t.labels, t.chances.tobytes()) for t in self.tests)
        return self.treatments, outcomes, tests, self.stages, self.stage_cost

    @cached_property
    def effectiveness(self) -> Ints:
        """Each treatment's rank by the health that it gives a diseased patient. Equals share a rank."""
        return np.unique(self.health[0], return_inverse=True)[1]

    @cached_property
    def baseline(self) -> int:
        """The treatment that stands for doing nothing: the cheapest to give, and of those the least
        effective.
        """
        return int(np.lexsort((self.health[0], self.treatment_cost.sum(axis=0)))[0])

    @cached_property
    def dearest_testing(self) -> float:
        """A ceiling on what testing can cost along one path."""
        slots = sum(self.stages)
        costs = sorted(test.cost for test in self.tests for _ in range(slots if test.repeatable else 1))
        return sum(costs[::-1][:slots]) + self.stage_cost * min(len(self.stages), len(costs))

    def evidence(self, tests: tuple[int, ...]) -> Evidence:
        """The joint evidence of these tests, given in ascending order."""
        if tests not in self._evidence:
            chances = np.ones((2, 1))
            if tests:
                last = self.tests[tests[-1]].evidence
                chances = joint_chances(self.evidence(tests[:-1]).chances, last.chances)
            self._evidence[tests] = Evidence.of(chances)
        return self._evidence[tests]

    def panel(self, tests: tuple[int, ...]) -> Panel:
        if tests not in self._panels:
            members = tuple(self.tests[number] for number in tests)
            cost = sum(test.cost for test in members) + self.stage_cost
            self._panels[tests] = Panel(tests, members, cost, self.evidence(tests))
        return self._panels[tests]

    def next_tests(self, stage: int, done: Sequence[int]) -> Iterator[tuple[tuple[int, ...], int]]:
        """Each set of tests that may come next, fewest first, with the stage that follows it.

        A set takes the earliest stage that holds it: skipping further could only close options.
        A test with one likelihood ratio reveals nothing and is never offered.
        """
        usable = [
            number
            for number, test in enumerate(self.tests)
            if len(test.evidence) > 1 and (test.repeatable or number not in done)
        ]
        most = max(self.stages[stage:], default=0)
        if not any(self.tests[number].repeatable for number in usable):
            most = min(most, len(usable))
        for size in range(1, most + 1):
            taken = next(k for k in range(stage, len(self.stages)) if self.stages[k] >= size)
            for tests in combinations_with_replacement(usable, size):
                if all(a != b or self.tests[a].repeatable for a, b in pairwise(tests)):
                    yield tests, taken + 1
