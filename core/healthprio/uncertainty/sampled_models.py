"""Builds the models for a batch of the PSA's draws, or for one point of a deterministic analysis.

In: new values for some of a scenario's figures, by their paths. Out: the compiled models with those values,
and all else as entered. The base case is compiled once, and the draws are an axis of its arrays.

`sampled_accuracy` gives the tests' chances, `sampled_outcomes` gives costs, health and events, and
`sampled_population` gives the patients.

A *scope* is a set of segments that share one model: a group with tests or treatments of its own, or all the
other segments. Scopes are numbered as `ModelSampler.members` lists them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from healthprio.arrays import Floats, Ints, batches, some_draws, stacked
from healthprio.errors import Extra, KeyPath
from healthprio.frontiers.compile import compile_model, solved_states
from healthprio.frontiers.model import Model
from healthprio.frontiers.model_draws import DiagnosticDraws, ModelDraws, from_rows
from healthprio.frontiers.panel import Diagnostic
from healthprio.frontiers.population import supplies_of
from healthprio.frontiers.rollback_draws import Rollbacks
from healthprio.frontiers.situations import measure
from healthprio.progress import Monitor
from healthprio.scenario.fields import CARE, SUPPLY
from healthprio.scenario.schema import Scenario, Test, Treatment
from healthprio.scenario.states import state_names
from healthprio.scenario.validation import require_sound
from healthprio.tolerances import AGREEMENT
from healthprio.uncertainty.derived_inputs import Columns, DerivedInputs, Draws, Values
from healthprio.uncertainty.sampled_accuracy import AccuracySampler, under, with_refitted_dependence
from healthprio.uncertainty.sampled_outcomes import EventValues, OutcomeSampler, TestBurdenSampler
from healthprio.uncertainty.sampled_population import PopulationSampler

# A batch has at most so many draws, and about so many branches over all its draws and segments. That bounds
# its memory, and the wait for Cancel.
_MOST_DRAWS = 500
_MOST_BRANCHES = 50_000_000
_MOST_SEGMENTS_TIMES_DRAWS = 50_000
# In place of a group's number, for the segments that use the scenario's common tests and treatments.
_NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class SampledModel:
    """The whole decision problem at one set of values of the inputs."""

    models: list[Model]  # [scope]
    priors: Floats  # [segment, state]
    patients: Floats  # [segment]
    supplies: Floats  # [supply, capacity or set-up cost]

    @property
    def risks(self) -> Floats:
        """`[segment]`: the chance of any disease state."""
        return self.priors[:, :-1].sum(axis=1)


@dataclass(frozen=True, eq=False)
class SampledModels:
    """The same in `count` draws. Each array ends in an axis of draws, of length 1 if it does not vary."""

    count: int
    models: list[ModelDraws]
    priors: Floats
    patients: Floats
    supplies: Floats

    @classmethod
    def of(cls, one: SampledModel) -> "SampledModels":
        models = [ModelDraws(model) for model in one.models]
        return cls(1, models, one.priors[..., None], one.patients[..., None], one.supplies[..., None])

    @cached_property
    def patients_by_state(self) -> Floats:
        """`[segment, state, draw]`"""
        return self.priors * self.patients[:, None]

    def at(self, draw: int) -> SampledModel:
        arrays = (each[..., draw % each.shape[-1]] for each in (self.priors, self.patients, self.supplies))
        return SampledModel([model.at(draw) for model in self.models], *arrays)

    def parts(self, size: int) -> Iterator["SampledModels"]:
        """The draws in runs of at most this many."""
        if size >= self.count:
            yield self
            return
        for draws in batches(self.count, size):
            arrays = (some_draws(each, draws) for each in (self.priors, self.patients, self.supplies))
            yield SampledModels(
                draws.stop - draws.start, [model.part(draws) for model in self.models], *arrays
            )


class ModelSampler:
    """`base` is the base case, and `members[scope]` holds the numbers of a scope's segments.

    `states` names the scenario's states that each state of the models stands for.
    """

    def __init__(self, scenario: Scenario) -> None:
        require_sound(scenario, Extra.RANGES)
        self.scenario = scenario
        self.derived_inputs = DerivedInputs(scenario)
        names = state_names(scenario)
        is_merged = len(solved_states(scenario)) < len(names)
        self.states = [names[:-1], names[-1:]] if is_merged else [(name,) for name in names]
        self.population = PopulationSampler(scenario, len(self.states) == 2, self.derived_inputs.cells)
        self.patients = self.population.patients
        # By segment: whether it has patients as entered, or may have in some draw.
        self.may_have_patients = self.patients > 0
        self.may_have_patients[self.population.varies("patients")] = True
        self._tests: dict[KeyPath, Test] = {("tests", k): test for k, test in enumerate(scenario.tests)}
        self._treatments: dict[KeyPath, Treatment] = {
            ("treatments", k): t for k, t in enumerate(scenario.treatments)
        }
        self._accuracy_samplers: dict[tuple[int, KeyPath], AccuracySampler] = {}
        groups_with_models: dict[str | None, int] = {}
        for g, group in enumerate(scenario.groups):
            self._tests |= {("groups", g, "tests", k): test for k, test in enumerate(group.tests)}
            self._treatments |= {("groups", g, "treatments", k): t for k, t in enumerate(group.treatments)}
            if group.tests or group.treatments:
                groups_with_models[group.name] = g
        group_of = np.array([groups_with_models.get(each.group, _NO_GROUP) for each in scenario.segments])
        self._scope_groups: list[int] = np.unique(group_of).tolist()
        self.members: list[Ints] = [np.flatnonzero(group_of == g) for g in self._scope_groups]
        self._models: dict[str | None, Model] = {}
        self.rollbacks = [Rollbacks() for _ in self.members]
        self._events = EventValues(scenario.events)
        self._outcome_samplers: dict[int, OutcomeSampler] = {}
        # Only for the tests whose cost or harm is more than one figure.
        self.burdens = {
            path: TestBurdenSampler(test, path, self.states, self._events)
            for path, test in self._tests.items()
            if test.by_state or test.events
        }
        supplies = supplies_of(scenario)
        self.base = SampledModel(
            [self._model_of(None if g == _NO_GROUP else scenario.groups[g].name) for g in self._scope_groups],
            self.population.priors,
            self.patients,
            np.array([(supply.capacity, supply.fixed_cost) for supply in supplies]).reshape(-1, 2),
        )
        self._supply_paths: list[KeyPath] = [
            (str(s.item.kind), [each.name for each in getattr(scenario, s.item.kind)].index(s.item.name))
            for s in supplies
        ]

    def _model_of(self, group: str | None) -> Model:
        if group not in self._models:
            self._models[group] = compile_model(self.scenario, group)
        return self._models[group]

    def outcomes_of(self, path: KeyPath) -> OutcomeSampler:
        """The outcomes of the model that the treatment at this path is entered for."""
        return self._outcomes(_NO_GROUP if len(path) == 2 else int(path[1]))

    def _outcomes(self, group: int) -> OutcomeSampler:
        if group not in self._outcome_samplers:
            model = self._model_of(None if group == _NO_GROUP else self.scenario.groups[group].name)
            treatments = {path: self._treatments[path] for path in self._paths(self._treatments, group)}
            self._outcome_samplers[group] = OutcomeSampler(
                treatments, model.baseline, self.states, self._events, self.derived_inputs
            )
        return self._outcome_samplers[group]

    def own_accuracies(self, path: KeyPath) -> dict[int, str]:
        """The models' states in which the test at this path has an accuracy of its own, with their names."""
        own = {
            name
            for name, figures in self._tests[path].by_state.items()
            if figures.positive is not None or figures.chances
        }
        return {row: names[0] for row, names in enumerate(self.states) if own.issuperset(names)}

    def _accuracy(self, group: int, path: KeyPath, compiled: Diagnostic) -> AccuracySampler:
        if (group, path) not in self._accuracy_samplers:
            sampler = AccuracySampler(self._tests[path], compiled, self.own_accuracies(path))
            self._accuracy_samplers[group, path] = sampler
        return self._accuracy_samplers[group, path]

    def draws(self, columns: Columns, count: int) -> Draws:
        """These `count` values of some inputs, with the derived figures, and impossible draws marked."""
        draws = self.derived_inputs.draws(columns, count)
        for group, base in zip(self._scope_groups, self.base.models, strict=True):
            for path, test in zip(self._paths(self._tests, group), base.tests, strict=True):
                if not (test.dependence and draws.possible.any()):
                    continue
                kept = draws.kept()
                if cases := self._accuracy(group, path, test).cases(
                    under(kept.columns, path), base.tests, len(kept)
                ):
                    # The cases and the overall accuracy together may imply a negative chance.
                    rejected = np.zeros(count, dtype=bool)
                    rejected[draws.possible] = from_rows(cases[1], len(kept)).min(axis=(0, 1)) < -AGREEMENT
                    draws = draws.rejecting(f"Test “{test.name}”, dependence", rejected)
        return draws

    def sampled_model(self, values: Values) -> SampledModel:
        """The models with these figures changed, and all others as entered. No formula is worked out here."""
        columns = {path: np.asarray(value, dtype=float)[None] for path, value in values.items()}
        return self.sampled_models(columns, 1).at(0)

    def sampled_models(self, columns: Columns, count: int) -> SampledModels:
        """The same for `count` values of each figure."""
        models = [
            self._sampled_scope(base, group, columns, count)
            for group, base in zip(self._scope_groups, self.base.models, strict=True)
        ]
        supplies = self.base.supplies[..., None].repeat(count, axis=2)
        for path, own in zip(self._supply_paths, supplies, strict=True):
            for key, figure in zip(SUPPLY, own, strict=True):
                figure[:] = columns.get((*path, key), figure)
        return SampledModels(count, models, *self.population.sampled(columns, count), supplies)

    def batches(self, draws: Draws, monitor: Monitor, activity: str) -> Iterator[SampledModels]:
        """The models of all these draws, a batch at a time."""
        for part in monitor.each(batches(len(draws), self._batch_size), activity):
            columns = {path: column[part] for path, column in draws.columns.items()}
            yield self.sampled_models(columns, part.stop - part.start)

    @cached_property
    def _batch_size(self) -> int:
        scopes = zip(self.base.models, self.members, strict=True)
        branches = sum((1 + measure(model).branches) * len(members) for model, members in scopes)
        return min(_MOST_DRAWS, _MOST_BRANCHES // branches, _MOST_SEGMENTS_TIMES_DRAWS // len(self.patients))

    def _sampled_scope(self, base: Model, group: int, columns: Columns, count: int) -> ModelDraws:
        tests = []
        cases = []
        for path, test in zip(self._paths(self._tests, group), base.tests, strict=True):
            own = under(columns, path)
            accuracy = self._accuracy(group, path, test)
            drawn = self.burdens[path].sampled(columns) if path in self.burdens else {}
            drawn |= {key: own[key,] for key in ("cost", *CARE) if (key,) in own}
            if (chances := accuracy.sampled(own)) is not None:
                drawn["chances"] = chances
            tests.append(DiagnosticDraws(test, drawn))
            cases.append(accuracy.cases(own, base.tests, count))
        outcomes = self._outcomes(group)
        figures = outcomes.sampled(columns)
        uptakes = zip(outcomes.paths, base.uptake[:, None], strict=True)
        figures["uptake"] = stacked([columns.get((*path, "uptake"), entered) for path, entered in uptakes])
        figures |= {key: columns[key,] for key in ("stage_cost", "death_health") if (key,) in columns}
        return ModelDraws(base, figures, with_refitted_dependence(tests, cases, count))

    @staticmethod
    def _paths(items: Mapping[KeyPath, Test | Treatment], group: int) -> list[KeyPath]:
        """Where each of a group's tests or treatments is entered. Its own replaces a common namesake."""
        return list(
            {item.name: path for path, item in items.items() if len(path) == 2 or path[1] == group}.values()
        )

    def _group(self, path: KeyPath) -> str | None:
        """The name of the group that has this test or treatment as its own. None for a common one."""
        return None if len(path) == 2 else self.scenario.groups[int(path[1])].name
