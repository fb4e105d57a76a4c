"""The sheet "Outcomes": what having a test or taking a treatment costs and does, in each state.

It is `treatment_figures` and `figures_of_test` of `scenario/states.py` in cell formulas.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import CellRange, Expression, expression, total
from healthprio.exchange.live.group_care import FigureCell, Sourced, state_titles
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.styles import CHANCE, HEALTH, MONEY, Style
from healthprio.formatting import Units
from healthprio.scenario.schema import Outcome, OutcomeInState, Scenario, Test, TestInState, Treatment
from healthprio.scenario.states import state_names

_FIRST_STATE = 2
# Where one state's figures can be: its own record if it has one, and then the usual one.
_Layers = list[tuple[KeyPath, Outcome | OutcomeInState | Test | TestInState]]


@dataclass(frozen=True)
class OutcomeRows:
    """Each is a row by state, for one patient. It is None where the file has no such figure."""

    cost: CellRange | None  # of the test with its events, or of the treatment alone
    later_care: CellRange | None  # of a treatment, with its events
    health: CellRange | None  # what a test takes, or what a treatment leaves, with their events
    events: dict[str, CellRange]


class _EventRow(NamedTuple):
    span: CellRange
    numbers: list[Expression]  # [state]


_Events = dict[str, _EventRow]


class OutcomesSheet:
    """Tests and treatments are added as the plans need them."""

    def __init__(self, book: LiveBook, scenario: Scenario, units: Units, figure: FigureCell) -> None:
        self._scenario = scenario
        self._units = units
        self._figure = figure
        self._states = state_names(scenario)
        about = "The cost and health of one patient who has a test or takes a treatment, in each state."
        self._sheet = book.sheet("Outcomes", about, anchored=True)
        titles = [f"One patient: {title}" for title in state_titles(scenario)]
        self._sheet.headings(0, ["Test or treatment", "Figure", *titles], [34, 44, *[16] * len(titles)])
        self._sheet.freeze(rows=1, columns=2)
        self._next_row = 1
        self._rows: dict[KeyPath, OutcomeRows] = {}

    def of_test(self, test: Sourced[Test]) -> OutcomeRows:
        if test.path not in self._rows:
            layers = [self._layers(test, state, test.path, test.entered) for state in self._states]
            events = self._start(test.title, layers)
            cost = self._with_events(layers, "cost", events, "cost")
            harm = self._with_events(layers, "health_loss", events, "health_loss")
            also = ", with events" if events else ""
            self._rows[test.path] = OutcomeRows(
                cost=self._row(f"Cost{also}{in_money(self._units)}", cost, MONEY),
                later_care=None,
                health=self._row(f"Health lost{also} ({self._units.health_plural})", harm, HEALTH),
                events={name: row.span for name, row in events.items()},
            )
        return self._rows[test.path]

    def of_treatment(self, treatment: Sourced[Treatment]) -> OutcomeRows:
        if treatment.path not in self._rows:
            sides = ["diseased"] * (len(self._states) - 1) + ["healthy"]
            layers = [
                self._layers(treatment, state, (*treatment.path, side), getattr(treatment.entered, side))
                for state, side in zip(self._states, sides, strict=True)
            ]
            events = self._start(treatment.title, layers)
            cost = [self._stated(each, "treatment_cost") for each in layers]
            later_care = self._with_events(layers, "post_cost", events, "cost")
            health = [
                self._stated(each, "health") - self._of_events(events, "health_loss", state)
                for state, each in enumerate(layers)
            ]
            also = ", with events" if events else ""
            money = in_money(self._units)
            self._rows[treatment.path] = OutcomeRows(
                cost=self._row(f"Cost of the treatment{money}", cost, MONEY),
                later_care=self._row(f"Later care{also}{money}", later_care, MONEY),
                health=self._row(f"Health{also}{in_health(self._units)}", health, HEALTH),
                events={name: row.span for name, row in events.items()},
            )
        return self._rows[treatment.path]

    @staticmethod
    def _layers(
        item: Sourced[Test] | Sourced[Treatment], state: str, path: KeyPath, usual: Outcome | Test
    ) -> _Layers:
        own = item.entered.by_state.get(state)
        return [(path, usual)] if own is None else [((*item.path, "by_state", state), own), (path, usual)]

    def _stated(self, layers: _Layers, key: str) -> Expression:
        return self._figure(next((*path, key) for path, part in layers if getattr(part, key) is not None))

    def _start(self, title: str, by_state: Sequence[_Layers]) -> _Events:
        """Opens a block with its title, and a row for each event that it can cause."""
        if self._rows:
            self._next_row += 1
        self._sheet.text(self._next_row, 0, title, Style.WRAPPED)
        events = {}
        for event in self._scenario.events:
            row = self._next_row
            numbers = [self._event_number(layers, event.name) for layers in by_state]
            if span := self._row(f"Events: {event.name}", numbers, CHANCE):
                cells = [
                    number if number.equals_constant(0) else self._sheet.cell(row, column)
                    for column, number in enumerate(numbers, _FIRST_STATE)
                ]
                events[event.name] = _EventRow(span, cells)
        return events

    def _event_number(self, layers: _Layers, event: str) -> Expression:
        path = next((path for path, part in layers if event in part.events), None)
        return expression(0) if path is None else self._figure((*path, "events", event))

    def _of_events(self, events: _Events, key: str, state: int) -> Expression:
        """The cost or the health loss of one state's events."""
        return total(
            events[event.name].numbers[state] * self._figure(("events", number, key))
            for number, event in enumerate(self._scenario.events)
            if event.name in events
        )

    def _with_events(
        self, by_state: Sequence[_Layers], key: str, events: _Events, event_key: str
    ) -> list[Expression]:
        return [
            self._stated(layers, key) + self._of_events(events, event_key, state)
            for state, layers in enumerate(by_state)
        ]

    def _row(self, what: str, figures: Sequence[Expression], number_format: str) -> CellRange | None:
        """A figure that is 0 whatever the inputs are is left empty, and so is a row of them."""
        contents = [None if figure.equals_constant(0) else figure for figure in figures]
        if not any(contents):
            return None
        row = self._next_row
        self._next_row += 1
        self._sheet.text(row, 1, what, Style.WRAPPED)
        self._sheet.row(row, contents, number_format, first_column=_FIRST_STATE)
        return self._sheet.span(row, _FIRST_STATE, row, _FIRST_STATE + len(figures) - 1)


def in_money(units: Units) -> str:
    """What follows a heading about money, such as " (€)"."""
    return f" ({units.currency})" if units.currency else ""


def in_health(units: Units) -> str:
    """What follows a heading about levels of health. More is always better, so a burden is negative."""
    return f" ({units.health_plural}{', negative when lost' if units.as_burden else ''})"
