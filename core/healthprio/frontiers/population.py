"""A scenario's patients, and the model that applies to each of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from healthprio.arrays import Floats, Ints, Prior
from healthprio.frontiers.compile import segment_models
from healthprio.frontiers.model import Model
from healthprio.frontiers.situations import Situation, situations
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.risk_score import RiskRange, group_ranges
from healthprio.scenario.schema import Scenario, units
from healthprio.scenario.states import disease_shares, prior_chances, state_names, usual_rows


@dataclass(frozen=True, eq=False)
class ModelGroup:
    """The segments that share one model."""

    model: Model
    segments: Ints

    @cached_property
    def graph(self) -> list[Situation]:
        return situations(self.model)


@dataclass(frozen=True)
class Supply:
    """A test or treatment with a limit on its expected uses, or a cost that is paid once if it is used."""

    item: Item
    capacity: float  # infinite if it has none
    fixed_cost: float


def supplies_of(scenario: Scenario) -> tuple[Supply, ...]:
    by_kind = ((ItemKind.TEST, scenario.tests), (ItemKind.TREATMENT, scenario.treatments))
    return tuple(
        Supply(Item(kind, each.name), math.inf if each.capacity is None else each.capacity, each.fixed_cost)
        for kind, listed in by_kind
        for each in listed
        if each.capacity is not None or each.fixed_cost
    )


def model_groups_of(models: list[Model]) -> list[ModelGroup]:
    """`models` holds each segment's."""
    members: dict[Model, list[int]] = {}
    for segment, model in enumerate(models):
        members.setdefault(model, []).append(segment)
    return [ModelGroup(model, np.array(segments)) for model, segments in members.items()]


class Population:
    """Arrays have one entry for each segment, in the scenario's order."""

    def __init__(self, scenario: Scenario, model_groups: list[ModelGroup] | None = None) -> None:
        self.scenario = scenario
        self.units = units(scenario)
        self.model_groups = (
            model_groups_of(segment_models(scenario)) if model_groups is None else model_groups
        )
        self.risks = np.array([segment.risk for segment in scenario.segments])
        self.patients = np.array([segment.patients for segment in scenario.segments])
        self.groups = [segment.group or None for segment in scenario.segments]
        self.supplies = supplies_of(scenario)
        self.populated = np.flatnonzero(self.patients > 0)

    @cached_property
    def models(self) -> list[Model]:
        model_of = {
            k: model_group.model for model_group in self.model_groups for k in model_group.segments.tolist()
        }
        return [model_of[k] for k in range(len(self.risks))]

    @cached_property
    def names(self) -> list[str]:
        """Empty for a segment that has none."""
        return [(segment.name or "").strip() for segment in self.scenario.segments]

    @cached_property
    def states(self) -> Floats:
        """`[segment, state]`: the prior chance of each state that the models tell apart."""
        if self.has_two_states:
            return np.column_stack([self.risks, 1 - self.risks])
        return self.named_states

    @cached_property
    def priors(self) -> list[Prior]:
        """The same as keys. Segments with one model and one of these have one frontier."""
        return self.risks.tolist() if self.has_two_states else list(map(tuple, self.states.tolist()))

    @property
    def has_two_states(self) -> bool:
        return self.model_groups[0].model.has_two_states

    @cached_property
    def named_states(self) -> Floats:
        """The same for each state that the scenario names. Those that are alike are solved as one."""
        return prior_chances(self.risks, disease_shares(self.scenario))

    @cached_property
    def solved_as(self) -> Ints:
        """`[named state]`: its place among the models' states."""
        count = len(state_names(self.scenario))
        return usual_rows(count) if self.has_two_states else np.arange(count)

    @cached_property
    def group_ranges(self) -> dict[str | None, RiskRange]:
        """Each group's prior risks, if they alone decide a patient's group. Otherwise it is empty."""
        return group_ranges(self.scenario)

    @cached_property
    def by_group(self) -> dict[str | None, list[int]]:
        """Each group's segments, by ascending risk. Groups keep the order of their first segments."""
        members: dict[str | None, list[int]] = {group: [] for group in self.groups}
        for segment in np.argsort(self.risks, kind="stable").tolist():
            members[self.groups[segment]].append(segment)
        return members

    @property
    def in_order(self) -> list[int]:
        """The segments that have patients, group by group and by ascending risk."""
        return [k for members in self.by_group.values() for k in members if self.patients[k] > 0]

    def populated_model_groups(self) -> list[tuple[ModelGroup, Ints]]:
        """Each model group that has patients, with its segments that do."""
        pairs = (
            (model_group, model_group.segments[self.patients[model_group.segments] > 0])
            for model_group in self.model_groups
        )
        return [(model_group, segments) for model_group, segments in pairs if len(segments)]
