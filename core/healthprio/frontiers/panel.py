"""Tests, and panels: the tests that are done together in one stage, with their joint results.

A stage's results fall into branches. Results share a branch if their likelihoods are proportional
(with two states: if they have the same likelihood ratio) and the model need not remember which of them it
was. Branches that it remembers alike form a part.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from healthprio.arrays import Floats, Ints
from healthprio.frontiers.evidence import Evidence
from healthprio.frontiers.step import Step
from healthprio.scenario.dependence import ConditionalDependence

# What is remembered of the tests done: (test, class of its result), by ascending test. See `Model.classes`.
History = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Diagnostic:
    """One test: `chances[state, result]`, each row summing to 1, whatever other tests show.

    `cost` and `health_loss` hold in every state. `extra_cost[state]` and `extra_health_loss[state]` come on
    top. Calculations read the totals from `step`.
    """

    name: str
    cost: float
    repeatable: bool
    labels: tuple[str, ...]
    chances: Floats
    uptake: float = 1.0
    health_loss: float = 0.0
    mortality: float = 0.0
    return_rate: float = 1.0
    dependence: ConditionalDependence | None = None
    offered: bool = True  # false to see what the model is like without it
    extra_cost: Floats | float = 0.0
    extra_health_loss: Floats | float = 0.0
    # `[state, event]`, for a patient who has the test. The extra cost and harm already include them.
    events: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    lowest: tuple[float | None, ...] = ()  # the lowest measured value in each result, if it is a table

    @cached_property
    def step(self) -> Step:
        every_state = np.ones(len(self.chances))
        cost = every_state * (self.cost + self.extra_cost)
        health_loss = every_state * (self.health_loss + self.extra_health_loss)
        return Step(cost, health_loss, self.uptake, 1 - self.mortality, self.return_rate)

    @property
    def fingerprint(self) -> tuple[object, ...]:
        dependence = self.dependence and (
            self.dependence.parent,
            self.dependence.case_of.tobytes(),
            self.dependence.table.tobytes(),
        )
        return (
            self.name,
            self.step.fingerprint,
            self.repeatable,
            self.labels,
            self.lowest,
            self.chances.tobytes(),
            dependence,
            self.offered,
            self.events.tobytes(),
        )

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.chances)


@dataclass(frozen=True, eq=False)
class Part:
    """A run of a panel's branches, by rising likelihood ratio, that add the same `entries` to the history."""

    entries: History
    evidence: Evidence
    branches: slice
    results: Ints | slice  # the combinations of results that it holds
    merged: bool = True  # if not, each of `results` in turn is a branch


@dataclass(frozen=True, eq=False)
class Panel:
    """Tests done together in one stage, after `history`."""

    tests: tuple[int, ...]
    diagnostics: tuple[Diagnostic, ...]
    step: Step
    history: History
    parts: tuple[Part, ...]
    # `[state, combination of results]`, in the order of `result_labels`. It can be large, and few need it.
    result_chances: Callable[[], Floats]

    def __len__(self) -> int:
        return self.parts[-1].branches.stop

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(test.name for test in self.diagnostics)

    @property
    def shape(self) -> tuple[int, ...]:
        """How many results each test has."""
        return tuple(len(test.labels) for test in self.diagnostics)

    @cached_property
    def chances(self) -> Floats:
        """`[state, branch]`"""
        return np.concatenate([part.evidence.chances for part in self.parts], axis=1)

    @cached_property
    def log_ratio(self) -> Floats:
        """`[branch]`. With more than two states it only orders the branches: see `log_ratios`."""
        return np.concatenate([part.evidence.log_ratio for part in self.parts])

    @cached_property
    def result_labels(self) -> list[tuple[str, ...]]:
        return list(product(*(test.labels for test in self.diagnostics)))

    @cached_property
    def branch_of(self) -> Ints:
        """The branch that each combination of results takes, or -1 where it cannot occur."""
        chances = self.result_chances()
        branch = np.full(chances.shape[1], -1)
        for part in self.parts:
            evidence = part.evidence
            own = evidence.entry_of(chances[:, part.results]) if part.merged else np.arange(len(evidence))
            branch[part.results] = part.branches.start + own
        return np.where(chances.any(axis=0), branch, -1)

    @cached_property
    def branch_if_surprised(self) -> Ints:
        """`branch_of`, for following a protocol under another model, in which more results are possible.

        A result that was held impossible takes the branch whose likelihood ratio is nearest to 1.
        """
        branch = np.where(self.branch_of < 0, np.abs(self.log_ratio).argmin(), self.branch_of)
        for part in self.parts:
            neutral = part.branches.start + np.abs(part.evidence.log_ratio).argmin()
            branch[part.results] = np.where(self.branch_of[part.results] < 0, neutral, branch[part.results])
        return branch
