"""What each treatment and test costs and does to health in each draw, state by state, with its events.

In: new values for some figures, by their paths. Out: the tables that a model holds, with events folded in.
Each ends in an axis of draws, of length 1 if nothing in it is drawn.

Each entry of a table has one *source*: the state's own figure under `by_state`, or else the usual one. So a
draw of the usual figure moves every state that inherits it, and no other.

The baseline treatment's health, later cost and events describe the disease, so the other treatments move with
them in each state, and their own ranges describe the treatment effect. Say health is 5 untreated and 7
treated. If the 5 is drawn as 4 and the 7 as 7.5, the model has 4 and 6.5. Later costs and events move in
proportion, which for an event keeps its relative risk.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Flags, Floats, stacked
from healthprio.errors import KeyPath
from healthprio.scenario.fields import OUTCOME
from healthprio.scenario.formulas.same_figures import ALIKE_IN_BOTH_STATES
from healthprio.scenario.schema import Event, Range, Ranged, Test, Treatment
from healthprio.uncertainty.derived_inputs import Columns, DerivedInputs

# For each state of a model, the names of the scenario's states that it stands for. The healthy one is last.
StateNames = Sequence[tuple[str, ...]]
# The keys of a figure within the object that holds it: `("health",)` or `("events", "Bleed")`.
Figure = tuple[str, ...]


def figure_in(holder: Ranged, figure: Figure) -> float | None:
    """None if the holder does not state it."""
    value = getattr(holder, figure[0])
    return value.get(figure[1]) if len(figure) > 1 else value


def range_in(holder: Ranged, figure: Figure) -> Range | None:
    return holder.ranges.get(".".join(figure))


@dataclass(frozen=True)
class Source:
    """Where one state's figure is entered."""

    holder: Ranged
    path: KeyPath
    value: float
    state: str | None = None  # the state whose own figure it is. None for a usual one
    twin: KeyPath | None = None  # a second place that holds the same figure


def own_source(item: Test | Treatment, path: KeyPath, names: Sequence[str], figure: Figure) -> Source | None:
    """The figure that these states, which are solved as one, have of their own. None if any inherits it."""
    values = [figure_in(item.by_state[name], figure) if name in item.by_state else None for name in names]
    if values[0] is None or None in values:
        return None
    return Source(item.by_state[names[0]], (*path, "by_state", names[0], *figure), values[0], names[0])


@dataclass(frozen=True, eq=False)
class FigureTable:
    """One figure in each state, for each of some treatments or events."""

    sources: list[list[Source]]  # [state][column]
    paths: list[KeyPath]  # of the sources, row by row
    entered: Floats  # [state, column]

    @classmethod
    def of(cls, sources: list[list[Source]]) -> "FigureTable":
        paths = [source.path for row in sources for source in row]
        return cls(sources, paths, np.array([[source.value for source in row] for row in sources], float))

    def sampled(self, values: Columns) -> Floats:
        """`[state, column, draw]`"""
        drawn = {place: values[path] for place, path in enumerate(self.paths) if path in values}
        count = max(map(len, drawn.values()), default=1)
        table = self.entered.reshape(-1, 1).repeat(count, axis=1)
        for place, column in drawn.items():
            table[place] = column
        return table.reshape(*self.entered.shape, count)


class EventValues:
    """The health that each event takes and what it costs. One draw of each holds wherever it occurs."""

    def __init__(self, events: Sequence[Event]) -> None:
        self.figures: list[Figure] = [("events", event.name) for event in events]
        self._table = FigureTable.of(
            [
                [Source(event, ("events", k, key), getattr(event, key)) for k, event in enumerate(events)]
                for key in ("health_loss", "cost")
            ]
        )

    def folded(self, numbers: Floats, values: Columns) -> tuple[Floats, Floats]:
        """The health lost to `numbers[…, event, draw]`, and their cost."""
        health_loss, cost = self._table.sampled(values)
        return (numbers * health_loss).sum(axis=-2), (numbers * cost).sum(axis=-2)


class OutcomeSampler:
    """The treatments of one model. `tables` holds each figure's `[state, treatment]`, with no event folded
    in."""

    def __init__(
        self,
        treatments: Mapping[KeyPath, Treatment],
        baseline: int,
        states: StateNames,
        events: EventValues,
        derived: DerivedInputs,
    ) -> None:
        self.paths = list(treatments)
        self.baseline = baseline
        self._events = events
        self.tables: dict[Figure, FigureTable] = {}
        self._independent: dict[Figure, Flags] = {}
        formulas = derived.cells.keys() - derived.stand_ins.keys()
        for figure in (*((key,) for key in OUTCOME), *events.figures):
            sources = [
                [
                    own_source(treatment, path, names, figure)
                    or usual_source(treatment, path, row == len(states) - 1, figure, derived.cells)
                    for path, treatment in treatments.items()
                ]
                for row, names in enumerate(states)
            ]
            self.tables[figure] = FigureTable.of(sources)
            # A formula says for itself what moves with what. A figure that was moved to a parameter does not.
            is_derived = np.array([[source.path in formulas for source in row] for row in sources])
            independent = is_derived | is_derived[:, [baseline]] | (figure == ("treatment_cost",))
            independent[:, baseline] = True
            self._independent[figure] = independent

    def sampled(self, values: Columns) -> dict[str, Floats]:
        """The model's fields that hold outcomes."""
        fields = {key: self._sampled_table((key,), values) for key in OUTCOME}
        if self._events.figures:
            by_event = stacked([self._sampled_table(each, values) for each in self._events.figures])
            numbers = np.moveaxis(by_event, 0, 2)
            health_loss, cost = self._events.folded(numbers, values)
            fields["health"] = fields["health"] - health_loss
            fields["post_cost"] = fields["post_cost"] + cost
            fields["events"] = numbers
        return fields

    def _sampled_table(self, figure: Figure, values: Columns) -> Floats:
        table = self.tables[figure].sampled(values)
        independent = self._independent[figure]
        entered_baseline = self.tables[figure].entered[:, self.baseline, None, None]
        drawn_baseline = table[:, self.baseline, None]
        stays = independent[..., None] | (drawn_baseline == entered_baseline)
        if stays.all():
            return table
        # The other treatments move with the baseline, so their own ranges describe the difference from it.
        moved = table + (drawn_baseline - entered_baseline)
        if figure != ("health",):
            in_proportion = (entered_baseline > 0) & (drawn_baseline >= 0)
            scaled = table * drawn_baseline / np.where(in_proportion, entered_baseline, 1)
            moved = np.where(in_proportion, scaled, moved)
        return np.where(stays, table, moved)


def usual_source(
    treatment: Treatment, path: KeyPath, is_healthy: bool, figure: Figure, derived: Collection[KeyPath]
) -> Source:
    """A treatment's figure under `healthy` or `diseased`.

    A price or an event with the same value and range under both is one figure, and is drawn once.
    """
    diseased_path = (*path, "diseased", *figure)
    healthy_path = (*path, "healthy", *figure)
    diseased = figure_in(treatment.diseased, figure)
    healthy = figure_in(treatment.healthy, figure)
    if (
        figure[0] in ALIKE_IN_BOTH_STATES
        and diseased == healthy
        and range_in(treatment.diseased, figure) == range_in(treatment.healthy, figure)
        and diseased_path not in derived
        and healthy_path not in derived
    ):
        return Source(treatment.diseased, diseased_path, diseased or 0.0, twin=healthy_path)
    if is_healthy:
        return Source(treatment.healthy, healthy_path, healthy or 0.0)
    return Source(treatment.diseased, diseased_path, diseased or 0.0)


class TestBurdenSampler:
    """One test's cost, harm and events by state. `table` is `[state, figure]`, in the order of `figures`."""

    def __init__(self, test: Test, path: KeyPath, states: StateNames, events: EventValues) -> None:
        self._events = events
        self.figures: list[Figure] = [("cost",), ("health_loss",), *events.figures]
        usual = [Source(test, (*path, *each), figure_in(test, each) or 0.0) for each in self.figures]
        self._usual = FigureTable.of([usual[:2]])
        self.table = FigureTable.of(
            [
                [
                    own_source(test, path, names, figure) or source
                    for figure, source in zip(self.figures, usual, strict=True)
                ]
                for names in states
            ]
        )

    def sampled(self, values: Columns) -> dict[str, Floats]:
        """The fields of the engine's test that come on top of its usual cost and harm."""
        table = self.table.sampled(values)
        extra_cost, extra_health_loss = (table[:, :2] - self._usual.sampled(values)).swapaxes(0, 1)
        numbers = table[:, 2:]
        health_loss, cost = self._events.folded(numbers, values)
        return {
            "extra_cost": extra_cost + cost,
            "extra_health_loss": extra_health_loss + health_loss,
            "events": numbers,
        }
