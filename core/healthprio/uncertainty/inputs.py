"""The inputs that a sensitivity analysis can vary, each with its range and its distribution.

In goes a validated scenario. Out come `Inputs.all`, with one `Input` for each figure that can take a range
and each parameter that a figure depends on, and `Inputs.uncertain`, those that do have a range. The
probabilistic sensitivity analysis (PSA) draws the second list. A one-way analysis can vary any of the first.

Say test A costs 10, with no range, and has a sensitivity of 0.9, with a 95% range of 0.8 to 0.96. Both
"A: cost" and "A: sensitivity" are in `all`. Only the second is in `uncertain`, with a beta distribution
fitted to its value and range. Had the cost been the formula `=2 * price`, the parameter `price` would be
the input in its place.

`scenario/fields` says which figures take a range. `state_inputs` lists those of states and events.
A table of counts needs no range, since it implies a beta or Dirichlet distribution.

A group's figure with the same value and range as the shared one, or as another group's, is the same input.
"""

import zlib
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from healthprio.arrays import Floats
from healthprio.errors import InputError, KeyPath
from healthprio.formatting import STATES, listed, suggestion
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.correlation_checks import Links
from healthprio.scenario.field_paths import field_at, keys_of
from healthprio.scenario.field_spec import FieldSection, FieldSpec, capitalised
from healthprio.scenario.fields import FIELDS, OUTCOME, figures_in, has_effect, optional_figures
from healthprio.scenario.schema import DependenceCase, Parameter, Ranged, Scenario, Segment, Test, Treatment
from healthprio.uncertainty.correlation import Correlation, correlated_draws
from healthprio.uncertainty.count_inputs import calibration_slope, count_inputs, dependence_strength
from healthprio.uncertainty.dependence import STRONGEST, Pair, pairs, with_dependence
from healthprio.uncertainty.derived_inputs import Columns, Draws
from healthprio.uncertainty.distributions import Family
from healthprio.uncertainty.input_record import Input, Quantity, parameter_family, ranged_input
from healthprio.uncertainty.sampled_models import ModelSampler, SampledModel, SampledModels
from healthprio.uncertainty.sampled_outcomes import usual_source
from healthprio.uncertainty.sampled_population import MEAN_RISK
from healthprio.uncertainty.state_inputs import (
    burden_inputs,
    event_inputs,
    health_effect,
    outcome_inputs,
    positive_inputs,
    remainder_share,
    share_inputs,
)

# Values that are tried across a range, to find the part of it in which the model is valid.
_TRIALS = 201
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class PossibleRange:
    """The part of a range in which the model is valid. `obstacle` names what is impossible beyond it."""

    low: float
    high: float
    obstacle: str = ""


def _entered_input(
    item: Ranged, path: KeyPath, name: str, spec: FieldSpec, scale: float | None = None
) -> Input:
    """The input for one field of the record at this path."""
    return ranged_input(spec.holder_in(item), path + spec.path, name, spec, spec.value_in(item), scale)


def _is_used(spec: FieldSpec, item: Ranged) -> bool:
    """Whether a figure is an input: it takes a range, and has one or is not at its default."""
    holder = spec.holder_in(item)
    value = spec.value_in(item)
    if not spec.ranged or holder is None or value is None:
        return False
    return value != spec.default or spec.key in holder.ranges


class Inputs(ModelSampler):
    def __getstate__(self) -> dict[str, object]:
        """Distributions hold functions, which cannot be sent to another process. They are made anew."""
        made_anew = ("_figures", "all", "ranged", "uncertain", "dependences", "correlations")
        return {key: value for key, value in vars(self).items() if key not in made_anew}

    @cached_property
    def _figures(self) -> list[Input]:
        """An input for each place that can take a range, even if it holds a formula or a group's copy."""
        scenario = self.scenario
        stage_cost = FIELDS[Scenario]["stage_cost"]
        mean_risk = ranged_input(
            scenario, MEAN_RISK, "Mean risk", FIELDS[Segment]["risk"], self.population.mean_risk
        )
        figures = [
            *(each for path, test in self._tests.items() for each in self._test_inputs(path, test)),
            *(each for path, t in self._treatments.items() for each in self._treatment_inputs(path, t)),
            _entered_input(scenario, (), capitalised(stage_cost.label), stage_cost),
            replace(mean_risk, takes_default=not self.population.varies("risk")),
            *calibration_slope(scenario),
            *self._optional_inputs(),
            *self._state_and_event_inputs(),
        ]
        overridden = self._overridden()
        return [replace(each, takes_default=False) if each.path in overridden else each for each in figures]

    @cached_property
    def all(self) -> list[Input]:
        """A parameter that stands in for a figure has that figure's place, and so its random numbers."""
        derived = self.derived_inputs
        parameters = {each.path: each for each in self._parameter_inputs()}
        alike: dict[Hashable, list[Input]] = {}
        for each in self._figures:
            if each.path not in derived.cells:
                key = derived.identity(each.path), each.value, each.interval, each.family
                alike.setdefault(key, []).append(each)
            elif parameter := parameters.pop(derived.stand_ins.get(each.path, ()), None):
                alike[parameter.path] = [
                    replace(parameter, scale=each.scale, takes_default=each.takes_default)
                ]
        figures = [self._as_one(same) for same in alike.values()]
        # Those of states and events come last, so that naming some leaves the others' streams as they were.
        return sorted([*figures, *parameters.values()], key=self._is_of_states_or_events)

    def _as_one(self, same: list[Input]) -> Input:
        """One input for a figure that groups repeat. If it is not the shared one, it names each group."""
        first, *copies = same
        if not copies:
            return first
        name = first.name
        if first.path[0] == "groups":
            groups = dict.fromkeys(str(self._group(each.path)) for each in same)
            name = name.replace(f"({self._group(first.path)}): ", f"({', '.join(groups)}): ", 1)
        takes_default = any(each.takes_default for each in same)
        return replace(first, name=name, copies=tuple(copies), takes_default=takes_default)

    @cached_property
    def _originals(self) -> dict[KeyPath, KeyPath]:
        """For each copy of a figure, the path of the input that it is part of."""
        return {copy.path: each.path for each in self.all for copy in each.copies}

    def _copied(self, values: Mapping[KeyPath, _Value]) -> dict[KeyPath, _Value]:
        """The values that these give to copies, but for a copy that has a value of its own."""
        return {
            copy: values[original]
            for copy, original in self._originals.items()
            if original in values and copy not in values
        }

    def draws(self, columns: Columns, count: int) -> Draws:
        """Copies are checked too, but get no column: an input has one, wherever it is written."""
        copied = self._copied(columns)
        draws = super().draws({**columns, **copied}, count)
        return replace(draws, columns={path: x for path, x in draws.columns.items() if path not in copied})

    def sampled_models(self, columns: Columns, count: int) -> SampledModels:
        return super().sampled_models({**columns, **self._copied(columns)}, count)

    def stream_of(self, each: Input) -> int:
        """The number that chooses an input's random numbers: its place among the inputs.

        A figure of a state or an event goes by its path, since splitting a state adds inputs before it.
        """
        if self._is_of_states_or_events(each):
            return zlib.crc32(ascii(self._figure_of.get(each.path, each.path)).encode())
        return self.all.index(each)

    @cached_property
    def _figure_of(self) -> dict[KeyPath, KeyPath]:
        """For each parameter that stands in for a figure, the first place of that figure."""
        stand_ins = self.derived_inputs.stand_ins
        return {stand_ins[each.path]: each.path for each in reversed(self._figures) if each.path in stand_ins}

    def _is_of_states_or_events(self, each: Input) -> bool:
        return self._figure_of.get(each.path, each.path) in self._state_and_event_paths

    @cached_property
    def _state_and_event_paths(self) -> set[KeyPath]:
        return {each.path for each in self._state_and_event_inputs()}

    def _state_and_event_inputs(self) -> Iterator[Input]:
        yield from share_inputs(self)
        # A figure of states that are solved as one cannot be varied for one of them alone.
        merged = self.states[0] if len(self.states[0]) > 1 else ()
        for path, test in self._tests.items():
            if path in self.burdens:
                name = self._title(path, test.name)
                yield from positive_inputs(test, path, name, merged)
                yield from burden_inputs(self.burdens[path], name, merged)
        for path, treatment in self._treatments.items():
            yield from outcome_inputs(self.outcomes_of(path), path, self._title(path, treatment.name), merged)
        yield from event_inputs(self.scenario)

    def _overridden(self) -> set[KeyPath]:
        """The usual figures that no state inherits, since each has its own."""
        usual: set[KeyPath] = set()
        tables = [burden.table for burden in self.burdens.values()]
        for path, treatment in self._treatments.items():
            if treatment.by_state:
                usual |= {(*path, state, key) for state in STATES for key in OUTCOME}
                tables += self.outcomes_of(path).tables.values()
        for path in self.burdens:
            usual |= {(*path, "cost"), (*path, "health_loss")}
            own = self.own_accuracies(path)
            healthy = len(self.states) - 1
            if own.keys() >= set(range(healthy)):
                usual.add((*path, "sensitivity"))
            if healthy in own:
                usual.add((*path, "specificity"))
            if len(own) == len(self.states):
                usual |= {(*path, key) for key in ("auc", "lr_positive", "lr_negative")}
        return usual.difference(*(table.paths for table in tables))

    def _optional_inputs(self) -> Iterator[Input]:
        """The optional figures that the model uses, such as uptake, and the accuracies under dependence."""
        scenario = self.scenario
        if scenario.version == 1:
            return
        items: dict[KeyPath, Test | Treatment] = {**self._tests, **self._treatments}
        for path, item in items.items():
            for spec in optional_figures(type(item)):
                if _is_used(spec, item):
                    yield _entered_input(item, path, f"{self._title(path, item.name)}: {spec.label}", spec)
        for path, test in self._tests.items():
            yield from self._dependence_inputs(path, test)
        for spec in optional_figures(Scenario):
            if (spec.ranged and has_effect(spec, scenario)) if spec.needs else _is_used(spec, scenario):
                # A share of a level of health means nothing, so that gets no default range.
                scale = 0 if spec.kind == "health" else None
                yield _entered_input(scenario, (), capitalised(spec.label), spec, scale)

    def _dependence_inputs(self, path: KeyPath, test: Test) -> Iterator[Input]:
        if test.given is None:
            return
        name = self._title(path, test.name)
        yield from dependence_strength(test, path, name)
        for number, case in enumerate(test.given.cases):
            for spec in figures_in(DependenceCase):
                if _is_used(spec, case):
                    title = f"{name}: {spec.label} if {test.given.test} is {listed(case.when, 'or')}"
                    # No default range: most of one could be impossible beside the overall accuracy.
                    yield _entered_input(case, (*path, "given", "cases", number), title, spec, scale=0)

    @cached_property
    def ranged(self) -> list[Input]:
        return [each for each in self.all if each.interval is not None]

    @cached_property
    def uncertain(self) -> list[Input]:
        """Those that are drawn: all with a range, but for a share that must take what the others leave."""
        remainder = remainder_share(self)
        return [each for each in self.ranged if each.path != remainder]

    @cached_property
    def correlations(self) -> list[Correlation]:
        """The pairs of uncertain inputs that are drawn together. Knowing one says something of the other."""
        drawn = {place: each for each in self.uncertain if not each.counted for place in each.places}
        stand_ins = self.derived_inputs.stand_ins
        found = []
        links = Links()
        for path, test in self._tests.items():
            cells = (*path, "sensitivity"), (*path, "specificity")
            first, second = (drawn.get(stand_ins.get(cell, cell)) for cell in cells)
            if test.correlation and first and second and links.join(first, second):
                found.append(Correlation(first, second, test.correlation))
        return found

    def random_columns(self, count: int, seed: int) -> dict[KeyPath, Floats]:
        """`count` draws of each uncertain input."""
        # Each input has its own stream, so that giving one a range does not change the draws of the others.
        streams = {each: np.random.default_rng([seed, self.stream_of(each)]) for each in self.uncertain}
        together = correlated_draws(self.correlations, streams, count)
        return {
            each.path: together[each.path] if each.path in together else each.distribution.draw(stream, count)
            for each, stream in streams.items()
        }

    @cached_property
    def dependences(self) -> dict[Input, Pair]:
        """For each pair of tests, an input that adds dependence. It can be varied, but is never drawn."""
        return {
            Input(pair.name, (), 0.0, Quantity.SHARE, Family.BETA, 0, (0, STRONGEST)): pair
            for pair in pairs(self.base.models)
        }

    def varied(self, each: Input, value: float) -> SampledModel:
        """The models with one input at this value, and all others as entered."""
        if each in self.dependences:
            return replace(
                self.base,
                models=[with_dependence(model, self.dependences[each], value) for model in self.base.models],
            )
        return self.sampled_model(self.draws({each.path: np.array([value])}, 1).at(0))

    def reach(self, each: Input, low: float, high: float) -> PossibleRange:
        """As much of this range, around the value entered, as leaves every figure possible."""
        if each in self.dependences:
            return PossibleRange(low, high)
        values = np.linspace(low, high, _TRIALS)
        draws = self.draws({each.path: values}, _TRIALS)
        wrong = values[~draws.possible]
        below = wrong[wrong < each.value].max(initial=-np.inf)
        above = wrong[wrong > each.value].min(initial=np.inf)
        inside = values[draws.possible & (values > below) & (values < above)].tolist() or [each.value]
        return PossibleRange(inside[0], inside[-1], next(iter(draws.impossible), ""))

    def moves_risks(self, each: Input) -> bool:
        """Whether it is a parameter on which some segment's risk depends."""
        cells = self.derived_inputs.cells
        return any(each.path in cells["segments", k, "risk"] for k in self.population.varies("risk"))

    def named(self, name: str) -> Input:
        known = {each.name: each for each in (*self.all, *self.dependences)}
        if name not in known:
            # A group's copy can still be varied alone. The first group's name stands for all that share it.
            by_path = {copy.path: copy for each in self.all for copy in (each, *each.copies)}
            for each in self._figures:
                if each.name == name and each.path in by_path:
                    return by_path[each.path]
            raise InputError(
                f"There is no input “{name}”.{suggestion(name, list(known))} The inputs are: "
                f"{'; '.join(known)}."
            )
        return known[name]

    @cached_property
    def is_multilinear(self) -> bool:
        """False if an uncertain parameter moves two figures that a plan's net benefit multiplies."""

        def factor(path: KeyPath) -> KeyPath:
            """Net benefit is linear in all costs and health together, and in each probability apart."""
            spec = field_at(path)
            keys = keys_of(path)
            if keys[0] in ("segments", "states"):
                # The mean model holds the mean number of patients in each state, whatever multiplies in it.
                return ("segments",)
            if "events" in keys:
                # It holds health and costs with each draw's events folded in, too.
                return ()
            if spec and (
                spec.kind in ("money", "health", "health_loss") or spec.section is FieldSection.SUPPLY
            ):
                return ()
            if spec and spec.version > 1 and "by_state" not in keys:
                return path
            # The figures of one test's accuracy are one factor.
            return path[: 4 if path[0] == "groups" else 2]

        return all(
            len({factor(path) for path, drivers in self.derived_inputs.cells.items() if each.path in drivers})
            <= 1
            for each in self.uncertain
        )

    def _parameter_inputs(self) -> Iterator[Input]:
        """The parameters that some figure depends on, and that depend on no other parameter."""
        used = frozenset().union(*self.derived_inputs.cells.values())
        for number, parameter in enumerate(self.scenario.parameters):
            if ("parameters", number, "value") not in used:
                continue
            value = parameter.value
            scale = min(value, 1 - value) if 0 <= value <= 1 else abs(value)
            each = _entered_input(
                parameter, ("parameters", number), parameter.name, FIELDS[Parameter]["value"], scale
            )
            low, high = each.interval or (value, value)
            if parameter.distribution:
                family = Family(parameter.distribution)
            else:
                family = parameter_family(self.derived_inputs.stand_ins, each.path, low, high)
            if each.path in self.derived_inputs.health_parameters:
                each = replace(each, quantity=Quantity.HEALTH)
            yield replace(each, family=Family.NORMAL if low < 0 else family)

    def _title(self, path: KeyPath, name: str) -> str:
        return f"{name} ({self._group(path)})" if self._group(path) else name

    def _test_inputs(self, path: KeyPath, test: Test) -> Iterator[Input]:
        name = self._title(path, test.name)
        for spec in figures_in(Test):
            if spec.version == 1 and spec.key != "auc" and _is_used(spec, test):
                yield _entered_input(test, path, f"{name}: {spec.label}", spec)
        if test.counts is not None:
            counts = (*path, "counts")
            drivers = (
                p
                for cell, each in self.derived_inputs.cells.items()
                if cell[: len(counts)] == counts
                for p in each
            )
            # Counts that are made of uncertain parameters have their uncertainty from those.
            if not any(self.scenario.parameters[int(driver[1])].ranges for driver in drivers):
                yield from count_inputs(test, path, name)
        elif test.sensitivity is None and test.lr_positive is None:
            auc = accuracy(test).auc if test.auc is None else test.auc
            scale = min(abs(auc - 0.5), auc, 1 - auc)
            spec = FIELDS[Test]["auc"]
            yield ranged_input(test, (*path, spec.key), f"{name}: {spec.label}", spec, auc, scale)

    def _treatment_inputs(self, path: KeyPath, treatment: Treatment) -> Iterator[Input]:
        name = self._title(path, treatment.name)
        outcomes = self.outcomes_of(path)
        for spec in figures_in(Treatment):
            if spec.version > 1:
                continue
            is_healthy = spec.path[0] == "healthy"
            each = _entered_input(treatment, path, f"{name}: {spec.label}", spec)
            source = usual_source(treatment, path, is_healthy, (spec.key,), self.derived_inputs.cells)
            if spec.kind == "health":
                yield replace(each, scale=health_effect(outcomes, path, each))
            elif source.twin is None:
                yield each
            elif not is_healthy:
                yield replace(each, name=f"{name}: {OUTCOME[spec.key].label}", twin=source.twin)
