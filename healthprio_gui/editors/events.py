"""Clinical events, such as clots, bleeds and deaths: what each takes and costs, and how likely it is."""

from dataclasses import replace
from functools import partial
from itertools import product

from PySide6.QtWidgets import QWidget

from healthprio.errors import KeyPath
from healthprio.formatting import listed, significant
from healthprio.scenario import schema
from healthprio.scenario.draft import BLANK, Draft, everywhere, get, is_number, names
from healthprio.scenario.fields import FIELDS
from healthprio_gui.editors.base import SOURCE
from healthprio_gui.editors.by_state import (
    ANY_KIND,
    ItemInState,
    StateColumn,
    event_field,
    events_of,
    health_unit,
    state_columns,
)
from healthprio_gui.editors.described import described
from healthprio_gui.editors.dialogs import CopyDialog, referred_name
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.grid import wrapped
from healthprio_gui.editors.ranged_list import RangedList, ranges_switch
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import SheetHeading
from healthprio_gui.kit.metrics import MARGIN, space
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, column, row, size_to_screen
from healthprio_gui.state.document import Document

_EVERYONE = StateColumn("Everyone tested", None, "diseased")
# With more columns of chances than this, one state is shown at a time, chosen from a list.
_MOST_COLUMNS = 6
_MOST_ROWS = 8
_UNDER_TREATMENTS = (
    "Give each event's chance under each treatment. Its loss and cost are added to the figures above, so "
    "leave them out there."
)
_FROM_A_TEST = "Give the chance that “{}” causes each event. Its loss and cost are added to the test's own."


class _EventList(RangedList):
    """Its chances lie with the tests and treatments, outside the list's own path."""

    def locate(self, path: KeyPath) -> tuple[int, int] | None:
        cells = ((r, c) for r in range(self.rowCount()) for c in range(self.columnCount()))
        exact = (
            cell
            for cell in cells
            if (field := self.field(*cell)) and field.location == path[: len(field.location)]
        )
        return next(exact, None) or super().locate(path)


class EventsTable(QWidget):
    """A row for each event, and a column of chances for each test or treatment in each state."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._items: list[KeyPath] = []
        self._sections: list[list[StateColumn]] = []
        self._list = _EventList(document, ("events",), self._new_event)
        self.with_ranges = ranges_switch(self._refresh)
        self.entered_as = DropDown(
            [("Chances, such as 9.3%", "risk"), ("Numbers for each patient, such as 2.5", "number")],
            self._refresh,
        )
        self.entered_as.setAccessibleName("How events are entered")
        self.sheet = Sheet(
            self._list, "Clinical events", self.entered_as, self.with_ranges, most_rows=_MOST_ROWS
        )
        self.states = DropDown(on_change=self._refresh)
        self._state_row = boxed(row("Show the chances for", self.states, STRETCH))
        self._guide = Label(tone="muted")
        self.note = Label()
        self.setLayout(column(self._guide, self._state_row, self.sheet, self.note))

    def show_items(self, items: list[KeyPath]) -> None:
        """`items` are the paths of one test, or of the treatments."""
        self._items = items
        self._refresh()

    @property
    def _is_test(self) -> bool:
        return any(item[-2] == "tests" for item in self._items)

    def _states_shown_together(self) -> list[list[StateColumn]]:
        states = state_columns(self._document.draft)
        if self._is_test:
            states.insert(0, _EVERYONE)
        elif any(state.is_kind for state in states):
            states = [ANY_KIND, *states[1:], states[0]]
        fit_together = len(states) * len(self._items) <= _MOST_COLUMNS
        return [states] if fit_together else [[state] for state in states]

    @property
    def _columns(self) -> list[ItemInState]:
        states = self._sections[max(self.states.currentIndex(), 0)]
        return [ItemInState(item, state) for state in states for item in self._items]

    def _name(self, item: KeyPath) -> str:
        return str(get(self._document.draft, (*item, "name"), "")).strip() or f"Row {int(item[-1]) + 1}"

    def _title(self, each: ItemInState) -> str:
        if self._is_test:
            return wrapped(each.state.title, 2, 24)
        if len(self._sections) > 1:
            # The list above the table names the state.
            return wrapped(self._name(each.item), 2, 20)
        return f"{wrapped(each.state.title, 1, 24)}:\n{wrapped(self._name(each.item), 1, 24)}"

    def _refresh(self) -> None:
        units = self._document.units
        self._sections = self._states_shown_together()
        self.states.offer([(states[0].title, k) for k, states in enumerate(self._sections)])
        self._state_row.setVisible(len(self._sections) > 1)
        self._guide.say(
            _FROM_A_TEST.format(self._name(self._items[0])) if self._is_test else _UNDER_TREATMENTS
        )
        chances = [
            SheetHeading(
                self._title(each),
                Field((), "risk"),
                "The chance that such a patient has the event. Leave it empty if there is none.",
                can_range=True,
                adapt=partial(self._chance, each),
            )
            for each in self._columns
        ]
        lost, cost = (described(FIELDS[schema.Event][key], units) for key in ("health_loss", "cost"))
        self._list.configure(
            [
                referred_name("Event"),
                replace(lost, title=f"Health lost\n{health_unit(units).strip()}".strip()),
                cost,
                *chances,
                SOURCE,
            ],
            self.with_ranges.isChecked(),
        )
        self.note.say(*self._remark())

    def _remark(self) -> tuple[str, str]:
        """What to say under the table, and its tone."""
        draft = self._document.draft
        if unlisted := self._unlisted(draft):
            quoted = listed([f"“{name}”" for name in unlisted])
            return f"The model has chances for {quoted}, which this table lacks. Add a row for each.", "error"
        if repeated := self._above_one(draft):
            return repeated, "warning"
        follows = any(each.state.is_kind or (self._is_test and each.state.name) for each in self._columns)
        if follows and names(draft, "events"):
            return f"Grey figures follow “{self._sections[0][0].title}”. Type over any that differ.", "muted"
        return "", ""

    def _above_one(self, draft: Draft) -> str:
        """A warning where chances are being entered and a shown figure is above 100%, as “120” would be."""
        if self.entered_as.value == "number":
            return ""
        for name, each in product(names(draft, "events"), self._columns):
            count = event_field(draft, each.item, each.state, name).in_effect(draft).stored(draft)
            if is_number(count) and count > 1:
                return (
                    f"“{name}” counts as {significant(count, 4)} events for each patient. If you meant a "
                    "chance, type it with a % sign."
                )
        return ""

    def _chance(self, each: ItemInState, draft: Draft, event: KeyPath, cell: Field) -> Field:
        name = str(get(draft, (*event, "name"), ""))
        if not name.strip():
            # A chance is filed under its event's name.
            return replace(cell, read_only=True, getter=lambda _: None)
        field = event_field(draft, each.item, each.state, name)
        count = field.in_effect(draft).stored(draft)
        # More than one for each patient is no chance, so it is neither shown nor read as a percentage.
        if self.entered_as.value == "number" or (is_number(count) and count > 1):
            field = replace(field, kind="number", usual=field.usual and replace(field.usual, kind="number"))
        return replace(field, ranged=True, placeholder="") if cell.ranged else field

    @staticmethod
    def _unlisted(draft: Draft) -> list[str]:
        known = names(draft, "events")
        items = [path for kind in ("treatments", "tests") for path, _ in everywhere(draft, kind)]
        named = dict.fromkeys(name for item in items for name in events_of(draft, item))
        return [name for name in named if name not in known]

    def _new_event(self, draft: Draft) -> Draft:
        return {"name": next(iter(self._unlisted(draft)), BLANK)}

    def reveal(self, path: KeyPath) -> None:
        if "ranges" in path:
            self.with_ranges.setChecked(True)
        for section in range(len(self._sections)):
            self.states.choose(section)
            self._refresh()
            if self.sheet.reveal(path):
                return
        self.states.choose(0)
        self._refresh()


class EventsDialog(CopyDialog):
    """The events that the test at `path` can cause."""

    def __init__(self, parent: QWidget, document: Document, path: KeyPath) -> None:
        super().__init__(parent, document, "Events of a Test")
        self._path = path
        self.events = EventsTable(self.copy)
        footer = row(self.outcome, self.buttons, grow=self.outcome)
        self.setLayout(column(self.events, STRETCH, footer, margin=space(MARGIN)))
        size_to_screen(self, 1040, 440)
        self.refresh()
        self.events.sheet.view.setFocus()

    def refresh(self) -> None:
        self.events.show_items([self._path])
        faults = (each for each in self.copy.review.problems if each.is_error and is_about_events(each.path))
        self.propose(self.copy.draft, str(next(faults, "")), "error")


def is_about_events(path: KeyPath) -> bool:
    """Whether this place of a draft is edited in a table of events."""
    return any(key == "events" or str(key).startswith("events.") for key in path)
