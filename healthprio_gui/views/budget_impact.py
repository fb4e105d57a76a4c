"""A plan's budget impact, with the boxes in which uptake and growth are typed."""

from typing import Any

from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QSizePolicy, QWidget

from healthprio.errors import InputError, KeyPath
from healthprio.formatting import significant
from healthprio.numerals.share_lists import parse_shares
from healthprio.policy.budget_impact import ASSUMED_YEARS
from healthprio.presentation import budget_impact as wording
from healthprio.presentation.view import View
from healthprio.scenario.draft import Draft, get, is_number, put, tidy
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.schema import VERSION, Scenario
from healthprio.scenario.validation import review
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.figures.budget_impact import yearly_spending
from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.widgets import (
    STRETCH,
    Label,
    NumberBox,
    boxed,
    button,
    column,
    keep_room,
    row,
    scrolled,
    tip,
)
from healthprio_gui.state.document import Document

KEY = "budget_impact"
_UPTAKE = FIELDS[Scenario][f"{KEY}.uptake"]
_GROWTH = FIELDS[Scenario][f"{KEY}.growth"]
# Enough rows for any model, so that the tables scroll with the notes and not on their own.
_ALL_ROWS = 1000
_FIGURE_LINES = 16


class BudgetImpactPanel(QWidget):
    """It edits the document, and shows whichever view it is given. It knows nothing of its page."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.uptake = NumberBox(self._enter_uptake, 36)
        self.uptake.setPlaceholderText("such as 25%; 50%; 75%; 90%; 90%")
        self.growth = NumberBox(self._enter_growth, 8)
        self.growth.setPlaceholderText("0%")
        self.refusal = Notice(kind="error")
        for box, spec in ((self.uptake, _UPTAKE), (self.growth, _GROWTH)):
            box.setToolTip(tip(spec.hint))
            box.setAccessibleName(spec.title)
            box.refused.connect(self.refusal.say)
        self.keep = button(
            "Keep These Assumptions",
            lambda: self._enter("uptake", [1] * ASSUMED_YEARS),
            "Saves full uptake and no growth with the model, so that documents show the budget impact.",
        )

        self.warnings = Notice()
        self.by_year = TableView(most_rows=_ALL_ROWS)
        self.notes = Label(tone="muted")
        self.by_item = TableView(most_rows=_ALL_ROWS)
        self.figure = Figure()
        self.figure.setMinimumHeight(_FIGURE_LINES * self.fontMetrics().lineSpacing())
        # A notice's wrapped text would otherwise make the scroll area give the figure its preferred height.
        self.figure.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        folds = (
            Fold("Each test and treatment", boxed(column(self.by_item))),
            Fold("What these figures rest on", boxed(column(self.notes))),
        )
        self._results = scrolled(column(self.warnings, self.figure, self.by_year, *folds, grow=self.figure))
        keep_room(self._results)
        self._results.hide()
        boxes = row(_UPTAKE.title, self.uptake, _GROWTH.title, self.growth, self.keep, STRETCH)
        self.setLayout(column(boxes, self.refusal, self._results, grow=self._results))

        document.changed.connect(self._show_entries)
        self._show_entries()

    def show_view(self, view: View) -> str:
        """Fills the tables and the figure, and returns the answer in a sentence."""
        impact = wording.shown_budget_impact(view)
        self.warnings.say("\n".join(wording.budget_impact_warnings(impact)))
        self.by_year.show_table(wording.budget_impact_table(impact))
        self.notes.say("\n\n".join(wording.budget_impact_notes(impact)))
        self.by_item.show_table(wording.budget_impact_details(impact))
        self.figure.draw(yearly_spending(impact))
        self._results.show()
        return wording.budget_impact_answer(impact)

    def show_no_results(self) -> None:
        self._results.hide()

    def reveal(self, path: KeyPath) -> None:
        (self.growth if "growth" in path else self.uptake).setFocus()

    def _show_entries(self) -> None:
        stated = get(self._document.numbers, (KEY,))
        uptake = get(stated, ("uptake",))
        self.uptake.show_value("; ".join(map(_shown, uptake)) if isinstance(uptake, list) else _shown(uptake))
        self.growth.show_value(_shown(get(stated, ("growth",))))
        self.keep.setVisible(stated is None)
        self.refusal.say("")

    def _enter_uptake(self, text: str) -> None:
        """An empty box takes the budget impact out of the model."""
        if uptake := parse_shares(text, decimal_comma=QLocale().decimalPoint() == ","):
            self._enter("uptake", [tidy(share) for share in uptake])
        else:
            self._edit("Remove the Budget Impact", put(self._document.draft, (KEY,), None))

    def _enter_growth(self, text: str) -> None:
        if text.strip():
            self._enter("growth", tidy(typed_number(text, "percentage", in_percent=True)))
        elif get(self._document.draft, (KEY, "growth")) is not None:
            self._enter("growth", None)

    def _enter(self, key: str, value: Any) -> None:
        """A bad value is refused, since saving it would take away the results beside the box."""
        stated = self._document.draft.get(KEY)
        before = stated if isinstance(stated, dict) else {"uptake": [1] * ASSUMED_YEARS}
        draft = self._document.draft | {KEY: put(before, (key,), value)}
        for problem in review(draft | {"version": VERSION}).problems:
            if problem.is_error and problem.path[:2] == (KEY, key):
                raise InputError(str(problem))
        self._edit(f"Change the {key.title()}", draft)

    def _edit(self, label: str, draft: Draft) -> None:
        self._document.edit(label, draft)
        self._show_entries()


def _shown(value: Any) -> str:
    """A share in percent. A file can hold anything here, which is shown so that it can be corrected."""
    if is_number(value):
        return f"{significant(100 * value, 8, 8)}%"
    return "" if value is None else str(value)
