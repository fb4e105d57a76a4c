"""The first step: a model's name, its units, and what health is worth."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QGridLayout, QPlainTextEdit, QSizePolicy, QSpinBox, QWidget

from healthprio import limits
from healthprio.errors import KeyPath
from healthprio.formatting import number
from healthprio.scenario.draft import get, is_number, items, put
from healthprio.scenario.schema import Analysis
from healthprio.scenario.unfinished import BUDGET, THRESHOLDS, with_threshold_or_budget
from healthprio_gui.editors.base import EditorPage
from healthprio_gui.editors.field_box import FieldBox, asks_for_undo
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.question_settings import QuestionSettings
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.metrics import GAP, PAD, space
from healthprio_gui.kit.widgets import Label, column, scrolled

_THRESHOLD = (*THRESHOLDS, 0)
_USUAL_UNITS = ("QALY", "DALY")
# The width of a box for a figure.
_DIGITS = 16
_TALLEST_FORM = 140  # steps of the spacing scale
_LEAST_NOTES = 4  # lines


class _Notes(QPlainTextEdit):
    """Its own undo is off, so that the document's serves here too."""

    def __init__(self) -> None:
        super().__init__()
        self.setUndoRedoEnabled(False)
        self.setTabChangesFocus(True)
        self.setAccessibleName("Notes")
        self.setPlaceholderText("The question, the setting, the time horizon, and what is assumed.")

    def event(self, event: QEvent) -> bool:
        if asks_for_undo(event):
            event.ignore()
            return False
        return super().event(event)


def _limit(path: KeyPath) -> Field:
    """The threshold or the budget. One of them must be stated."""
    return Field(
        path,
        "money",
        optional=True,
        setter=lambda draft, value: with_threshold_or_budget(put(draft, path, value)),
    )


class OverviewPage(EditorPage):
    name = "Question"
    question = "What do you want to decide?"
    example = "For example: “Suspected deep vein thrombosis”, in £ and QALYs, at £20,000 per QALY gained."

    def build(self) -> None:
        box = partial(FieldBox, self.document)
        self.model_name = box("Name", Field(("name",), "text"))
        self.currency = box("Currency", Field(("currency",), "text"))
        self.unit = Segmented(on_change=self._unit_chosen, name="Health is counted in")
        self.threshold = box("Threshold", _limit(_THRESHOLD))
        self.budget = box("Budget", _limit(BUDGET))
        self.budget.setPlaceholderText("none")
        self.in_turn = QSpinBox(maximum=limits.STAGES)
        self.in_turn.setKeyboardTracking(False)
        self.in_turn.setAccessibleName("Tests in turn")
        self.in_turn.valueChanged.connect(self._stages_counted)
        self._hints = {each: Label(tone="muted") for each in (self.currency, self.threshold, self.budget)}
        self._about_stages = Label(tone="muted")
        form = self._form(
            (self.model_name, None),
            (self.currency, self._hints[self.currency]),
            (self.unit, Label("Other units are under Advanced.", "muted")),
            (self.threshold, self._hints[self.threshold]),
            (self.budget, self._hints[self.budget]),
            (self.in_turn, self._about_stages),
        )
        self.notes = _Notes()
        self.notes.textChanged.connect(self._notes_typed)
        self.settings = QuestionSettings(self.document)
        self.advanced = Fold("Advanced", self.settings)
        # Once the layout has made room for it.
        self.advanced.button.clicked.connect(lambda: QTimer.singleShot(0, self, self._scroll_to_advanced))
        self.notes.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.notes.setMinimumHeight(_LEAST_NOTES * self.fontMetrics().lineSpacing())
        title = Label("Notes", bold=True, wrap=False)
        title.setBuddy(self.notes)
        last = form.rowCount()
        form.addWidget(title, last, 0, Qt.AlignmentFlag.AlignTop)
        form.addWidget(self.notes, last, 1, 1, 2)
        form.setRowStretch(last, 1)
        card = Card(form, grow=form)
        card.setMaximumHeight(space(_TALLEST_FORM))
        layout = column(card, self.advanced, grow=card, spacing=space(GAP))
        layout.addStretch(0)
        self._area = scrolled(layout)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.body.addWidget(self._area, 1)

    def _form(self, *lines: tuple[QWidget, Label | None]) -> QGridLayout:
        """Each control between its name and its explanation. One with no explanation takes that room too."""
        form = QGridLayout()
        form.setHorizontalSpacing(space(PAD))
        form.setVerticalSpacing(space(PAD))
        form.setColumnStretch(2, 1)
        for line, (control, hint) in enumerate(lines):
            title = Label(control.accessibleName(), bold=True, wrap=False)
            title.setBuddy(control)
            form.addWidget(title, line, 0)
            form.addWidget(control, line, 1, 1, 1 if hint else 2)
            if hint is not None:
                form.addWidget(hint, line, 2)
                if control is not self.unit:
                    control.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * _DIGITS))
        return form

    @property
    def _boxes(self) -> tuple[FieldBox, ...]:
        return self.model_name, self.currency, self.threshold, self.budget

    def refresh(self) -> None:
        draft = self.document.draft
        units = self.document.units
        for box in self._boxes:
            box.refresh()
        self._show_unit()
        self.currency.setPlaceholderText(units.currency)
        is_assumed = not items(draft, *THRESHOLDS)
        self.threshold.setPlaceholderText(f"{number(Analysis().thresholds[0])} assumed" if is_assumed else "")
        for box, hint in (
            (self.currency, "A symbol or a code, such as £, US$ or KES."),
            (self.threshold, f"The most that is worth paying for one {units.gain_unit}."),
            (self.budget, "Optional: the most that may be spent on all the patients."),
        ):
            fault = box.fault
            self._hints[box].say(fault.message if fault else hint, fault.severity if fault else "muted")
            box.setAccessibleDescription(self._hints[box].text())
        stages = items(draft, "stages")
        with QSignalBlocker(self.in_turn):
            self.in_turn.setValue(len(stages))
        self._about_stages.say(
            "The most tests that a patient may have, one after the other."
            if all(size == 1 for size in stages)
            else "The most stages of testing. A stage can have several tests at once."
        )
        self.settings.refresh()
        self.advanced.follow(self.document.opened, False)
        notes = str(get(draft, ("notes",), ""))
        if notes != self.notes.toPlainText():
            with QSignalBlocker(self.notes):
                self.notes.setPlainText(notes)
        self.answer.say(self._aim())

    def _show_unit(self) -> None:
        unit = str(get(self.document.draft, ("health_unit",)) or _USUAL_UNITS[0])
        units = dict.fromkeys([*_USUAL_UNITS, unit])
        self.unit.offer([(f"{each}s" if each in _USUAL_UNITS else each, each) for each in units])
        self.unit.choose(unit)
        # Its buttons are made last, and would come last for the Tab key.
        for earlier, later in pairwise([self.currency, *self.unit.buttons]):
            QWidget.setTabOrder(earlier, later)

    def _aim(self) -> str:
        units = self.document.units
        budget = get(self.document.draft, BUDGET)
        threshold = get(self.document.draft, _THRESHOLD)
        if is_number(budget):
            return f"The advice says whom to test and treat within a budget of {units.money(budget)}."
        if is_number(threshold):
            return f"The advice says whom it is worth testing and treating at {units.per_health(threshold)}."
        if items(self.document.draft, *THRESHOLDS):
            return "Name the decision, and say how much health is worth or how much may be spent."
        assumed = units.per_health(Analysis().thresholds[0])
        return f"The model states no threshold and no budget, so {assumed} is assumed. Enter your own."

    def places(self) -> Iterator[KeyPath]:
        if self.built:
            yield from (box.field.path for box in self._boxes)

    def start_typing(self) -> None:
        blanks = [blank.path for blank in self.document.review.blanks]
        self.reveal(next((path for path in self.places() if path in blanks), ("name",)))

    def reveal(self, path: KeyPath) -> None:
        if box := next((box for box in self._boxes if box.field.path == path), None):
            box.setFocus()
            self._area.ensureWidgetVisible(box)
        elif sheet := self.settings.sheet_with(path):
            self.advanced.open()
            sheet.reveal(path)
            self._area.ensureWidgetVisible(sheet)

    def _scroll_to_advanced(self) -> None:
        self._area.verticalScrollBar().setValue(self.advanced.y())

    def _unit_chosen(self) -> None:
        self.document.edit("Edit Unit of Health", put(self.document.draft, ("health_unit",), self.unit.value))

    def _stages_counted(self, count: int) -> None:
        """The stages that stay keep their sizes."""
        stages = [*items(self.document.draft, "stages"), *[1] * count][:count]
        self.document.edit("Edit Tests in Turn", put(self.document.draft, ("stages",), stages))

    def _notes_typed(self) -> None:
        self.document.edit(
            "Edit Notes", put(self.document.draft, ("notes",), self.notes.toPlainText()), typing=True
        )
