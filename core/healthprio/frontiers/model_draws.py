"""A model in many draws at once: every figure is an array whose last axis is the draw.

The tests, their results, the stages and the clinical rules are those of the model as entered. A figure that
is not drawn has a last axis of length 1, so that it is worked with once for all draws.

Say only a test's cost is drawn, as 8, 10 and 15. That cost has shape `[3]`, the step's cost by state has
shape `[2, 3]`, and the test's chances have shape `[2, 2, 1]`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from healthprio.arrays import Floats, some_draws
from healthprio.frontiers.dependence import dependent_chances
from healthprio.frontiers.model import Model, Tests
from healthprio.frontiers.outcomes import TreatmentOutcomes
from healthprio.frontiers.panel import Diagnostic, History
from healthprio.frontiers.step import Step
from healthprio.scenario.draft import Item

# By the name of a field of `Model` or `Diagnostic`: its value in each draw.
Figures = Mapping[str, Floats]


def as_rows(figure: Floats, count: int) -> Floats:
    """`[state, …, draw]` as `[state and draw, …]`, for a routine that takes each state by itself."""
    every_draw = np.broadcast_to(figure, (*figure.shape[:-1], count))
    return np.moveaxis(every_draw, -1, 1).reshape(-1, *figure.shape[1:-1])


def from_rows(rows: Floats, count: int) -> Floats:
    """The inverse of `as_rows`."""
    return np.moveaxis(rows.reshape(-1, count, *rows.shape[1:]), 1, -1)


def _drawn_or_entered(drawn: Figures, entered: Model | Diagnostic, key: str) -> Floats:
    if key in drawn:
        return drawn[key]
    return np.asarray(getattr(entered, key), dtype=float)[..., None]


def _in_draw(figure: Floats, draw: int) -> Any:
    value = figure[..., draw % figure.shape[-1]]
    return value.copy() if value.ndim else float(value)


@dataclass(frozen=True, eq=False)
class DiagnosticDraws:
    """One test. `drawn_table` is that of its dependence on another test, if that moves."""

    entered: Diagnostic
    drawn: Figures = field(default_factory=dict)
    drawn_table: Floats | None = None

    def figure(self, key: str) -> Floats:
        return _drawn_or_entered(self.drawn, self.entered, key)

    @property
    def chances(self) -> Floats:
        """`[state, result, draw]`"""
        return self.figure("chances")

    @property
    def table(self) -> Floats:
        """`[state, parent's result, own result, draw]`"""
        assert self.entered.dependence is not None
        return self.entered.dependence.table[..., None] if self.drawn_table is None else self.drawn_table

    @cached_property
    def step(self) -> Step[Floats]:
        every_state = np.ones((len(self.entered.chances), 1))
        return Step(
            cost=every_state * (self.figure("cost") + self.figure("extra_cost")),
            health_loss=every_state * (self.figure("health_loss") + self.figure("extra_health_loss")),
            uptake=self.figure("uptake"),
            survival=1 - self.figure("mortality"),
            return_rate=self.figure("return_rate"),
        )

    def part(self, draws: slice) -> "DiagnosticDraws":
        return DiagnosticDraws(
            self.entered,
            {key: some_draws(figure, draws) for key, figure in self.drawn.items()},
            None if self.drawn_table is None else some_draws(self.drawn_table, draws),
        )

    def at(self, draw: int) -> Diagnostic:
        """The test in one draw. It is the entered one itself if nothing of it is drawn."""
        figures = {key: _in_draw(figure, draw) for key, figure in self.drawn.items()}
        if self.entered.dependence and self.drawn_table is not None:
            figures["dependence"] = replace(self.entered.dependence, table=_in_draw(self.drawn_table, draw))
        return replace(self.entered, **figures) if figures else self.entered

    def with_draws_as_states(self, count: int) -> Diagnostic:
        """The test's chances, with a row for each state in each draw."""
        dependence = self.entered.dependence
        return replace(
            self.entered,
            chances=as_rows(self.chances, count),
            dependence=dependence and replace(dependence, table=as_rows(self.table, count)),
        )


class ModelDraws(TreatmentOutcomes):
    """`entered` with the `drawn` figures, and with these tests. By default nothing is drawn."""

    def __init__(
        self, entered: Model, drawn: Figures | None = None, tests: tuple[DiagnosticDraws, ...] = ()
    ) -> None:
        self.entered = entered
        self.drawn = drawn or {}
        self.tests = tests or tuple(map(DiagnosticDraws, entered.tests))
        self.baseline = entered.baseline
        self.later_care_counts = entered.later_care_counts
        self.health = self.figure("health")
        self.treatment_cost = self.figure("treatment_cost")
        self.post_cost = self.figure("post_cost")
        self.uptake = self.figure("uptake")
        self.death_health = self.figure("death_health")
        self._steps: dict[Tests, Step[Floats]] = {}
        self._dependent_chances: dict[tuple[Tests, History], Floats] = {}

    def figure(self, key: str) -> Floats:
        return _drawn_or_entered(self.drawn, self.entered, key)

    def part(self, draws: slice) -> "ModelDraws":
        drawn = {key: some_draws(figure, draws) for key, figure in self.drawn.items()}
        return ModelDraws(self.entered, drawn, tuple(test.part(draws) for test in self.tests))

    def at(self, draw: int) -> Model:
        """The model of one draw."""
        if not self.drawn and not any(test.drawn or test.drawn_table is not None for test in self.tests):
            return self.entered
        figures = {key: _in_draw(figure, draw) for key, figure in self.drawn.items()}
        return self.entered.revalued(**figures, tests=tuple(test.at(draw) for test in self.tests))

    def without(self, items: Collection[Item]) -> "ModelDraws":
        """As `Model.without`."""
        if not items:
            return self
        entered = self.entered.without(items)
        tests = (replace(test, entered=own) for test, own in zip(self.tests, entered.tests, strict=True))
        model = ModelDraws(entered, self.drawn, tuple(tests))
        model._steps = self._steps
        model._dependent_chances = self._dependent_chances
        return model

    def step(self, tests: Tests) -> Step[Floats]:
        """One stage with these tests."""
        if tests not in self._steps:
            if tests:
                self._steps[tests] = self.step(tests[:-1]).together_with(self.tests[tests[-1]].step)
            else:
                nothing = np.zeros((self.entered.state_count, 1))
                everybody = np.ones(1)
                cost = nothing + self.figure("stage_cost")
                self._steps[tests] = Step(cost, nothing, everybody, everybody, everybody)
        return self._steps[tests]

    def result_chances(self, tests: Tests, history: History = ()) -> Floats:
        """`[state, combination of results, draw]`, the last test varying fastest."""
        if not (tests and self.entered.has_dependence):
            no_test = np.ones((self.entered.state_count, 1, 1))
            return reduce(_joint_chances, (self.tests[test].chances for test in tests), no_test)
        if (tests, history) not in self._dependent_chances:
            diagnostics, count = self._with_draws_as_states
            rows = dependent_chances(diagnostics, tests, history)
            self._dependent_chances[tests, history] = from_rows(rows, count)
        return self._dependent_chances[tests, history]

    @cached_property
    def _with_draws_as_states(self) -> tuple[list[Diagnostic], int]:
        """The tests, and the number of draws in their rows."""
        tables = [test.table for test in self.tests if test.entered.dependence]
        count = max(figure.shape[-1] for figure in (*tables, *(test.chances for test in self.tests)))
        return [test.with_draws_as_states(count) for test in self.tests], count


def _joint_chances(first: Floats, second: Floats) -> Floats:
    joint = first[:, :, None] * second[:, None]
    return joint.reshape(len(joint), -1, joint.shape[-1])
