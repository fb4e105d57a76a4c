"""The tables with a column for each disease state, under the chosen test or treatment."""

from PySide6.QtWidgets import QCheckBox, QWidget

from healthprio.errors import KeyPath
from healthprio.formatting import listed
from healthprio.scenario.draft import Draft, get
from healthprio_gui.editors.by_state import (
    ItemInState,
    events_of,
    figure_rows,
    has_kinds,
    keys_at,
    state_columns,
)
from healthprio_gui.editors.events import EventsDialog, is_about_events
from healthprio_gui.editors.grid import GridModel
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, row
from healthprio_gui.state.document import Document


def keys_by_state(draft: Draft, item: KeyPath) -> set[str]:
    """The figures for which any state has its own value in this test or treatment."""
    states = keys_at(draft, (*item, "by_state"))
    return {key for state in states for key in keys_at(draft, (*item, "by_state", state))}


class HarmByState(QWidget):
    """A test's events, and its cost and harm in each state. Neither takes room until it is wanted."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._path: KeyPath = ()
        self._subject = object()
        self.differs = QCheckBox()
        self.differs.clicked.connect(lambda: self.show_item(self._path))
        self._grid = GridModel(document)
        self.sheet = Sheet(self._grid, "Cost and harm in each state", most_rows=6)
        self._events = Label(tone="muted")
        events = button(
            "Clinical Events…", self.open_events, "Such as a bleed, a perforation or a dose of radiation."
        )
        self.setLayout(column(row(events, self.differs, STRETCH), self._events, self.sheet))

    def is_used(self, path: KeyPath) -> bool:
        draft = self._document.draft
        return bool(keys_by_state(draft, path) & {"cost", "health_loss"} or events_of(draft, path))

    def show_item(self, path: KeyPath) -> None:
        draft = self._document.draft
        self._path = path
        subject = self._document.opened, path
        own = keys_by_state(draft, path)
        is_entered = not own.isdisjoint(("cost", "health_loss"))
        self.differs.setText(f"Cost or harm differs {'by state' if has_kinds(draft) else 'with the disease'}")
        self.differs.setChecked(is_entered or (self.differs.isChecked() and subject == self._subject))
        self.differs.setEnabled(not is_entered)
        self._subject = subject
        events = [f"“{name}”" for name in events_of(draft, path)]
        self._events.say(f"On top of the typed cost and harm: {listed(events)}." if events else "")
        self.sheet.setVisible(self.differs.isChecked())
        states = state_columns(draft, path)
        rows = figure_rows(
            [ItemInState(path, state) for state in states],
            self._document.numbers,
            self._document.units,
            with_ranges=True,
            with_events=bool(events),
        )
        self._grid.configure([state.title for state in states], rows)

    def open_events(self) -> EventsDialog:
        dialog = EventsDialog(self, self._document, self._path)
        dialog.open()
        return dialog

    def reveal(self, path: KeyPath) -> bool:
        if is_about_events(path) and isinstance(get(self._document.draft, self._path), dict):
            self.open_events().events.reveal(path)
            return True
        if "by_state" not in path or self._grid.locate(path) is None:
            return False
        self.differs.setChecked(True)
        self.sheet.show()
        return self.sheet.reveal(path)
