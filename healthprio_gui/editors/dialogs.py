"""Dialogs that work out an edit: a population from its mean and spread, and a test with fewer results."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from healthprio.errors import InputError, KeyPath
from healthprio.formatting import listed, plural, significant
from healthprio.numerals.typed import Kind
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, get, items, names, put, records, unused_name
from healthprio.scenario.edits import merged_results, with_results
from healthprio.scenario.formulas.syntax import is_formula
from healthprio.scenario.population import from_mean_and_spread, without_scores
from healthprio.scenario.references import with_references
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.fields import Field, typed_number
from healthprio_gui.editors.percent_entry import PercentSign
from healthprio_gui.editors.sheet_model import SheetHeading
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import DropDown, Label, column, size_to_screen
from healthprio_gui.state.document import Document

Then = Callable[[Draft], object] | None
# The title of each box that describes a population, its kind, and an example.
_SPREAD: tuple[tuple[str, Kind, str], ...] = (
    ("Mean risk", "percentage", "10%"),
    ("Standard deviation", "percentage", "8%"),
    ("Patients", "count", "10,000"),
)


class EditDialog(QDialog):
    """Shows what an edit would do as the user types, and makes it one undoable step on OK."""

    def __init__(self, parent: QWidget, document: Document, title: str, then: Then = None) -> None:
        """With `then`, the new draft goes there instead of to the document."""
        super().__init__(parent)
        self.document = document
        self._then = then or partial(document.edit, title)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.outcome = Label()
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._draft: Draft | None = None

    def propose(self, draft: Draft | None, outcome: str, tone: str = "") -> None:
        self._draft = draft
        self.outcome.say(outcome, tone)
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(draft is not None)

    def accept(self) -> None:
        if self._draft is None:
            return
        try:
            self._then(self._draft)
        except InputError as error:
            self.propose(None, str(error), "error")
        else:
            super().accept()


class CopyDialog(EditDialog):
    """Its tables edit a copy of the document, with undo of its own, so that Cancel takes it all back."""

    def __init__(self, parent: QWidget, document: Document, title: str) -> None:
        super().__init__(parent, document, title)
        self.copy = Document(self)
        self.copy.replace(document.draft, None)
        self.copy.changed.connect(self.refresh)
        for keys, action in (
            (QKeySequence.StandardKey.Undo, self.copy.history.undo),
            (QKeySequence.StandardKey.Redo, self.copy.history.redo),
        ):
            entry = QAction(self)
            entry.setShortcuts(keys)
            entry.triggered.connect(action)
            self.addAction(entry)

    def refresh(self) -> None:
        """Show the copy, and propose it."""
        raise NotImplementedError


def referred_name(title: str) -> SheetHeading:
    """The column of names that figures elsewhere are filed under, as those of states and events are.

    A blank keeps the old name and a repeated one gets a number, so that those figures are never cut off.
    """

    def adapt(_: Draft, row: KeyPath, field: Field) -> Field:
        def rename(draft: Draft, name: object) -> Draft:
            others = [str(each.get("name")) for path, each in records(draft, *row[:-1]) if path != row]
            # The uses follow at once, since the same paste may go on to their cells.
            return (
                with_references(draft, put(draft, field.path, unused_name(str(name), others)))
                if name
                else draft
            )

        return replace(field, setter=rename)

    return SheetHeading(title, Field(("name",), "text"), "Renaming it updates its uses.", 22, adapt=adapt)


def _entered_by_segment(segments: list[Draft]) -> list[str]:
    """What these segments have that a fitted distribution lacks."""
    entered = [each.get(key) for each in segments for key in ("risk", "patients")]
    present = {
        "names": any(each.get("name") for each in segments),
        "mixes of kinds": any(each.get("mix") for each in segments),
        "ranges of prior score": any("from_score" in each for each in segments),
        "formulas": any(map(is_formula, entered)),
    }
    return [what for what, is_present in present.items() if is_present]


class SpreadDialog(EditDialog):
    def __init__(self, parent: QWidget, document: Document, then: Then = None) -> None:
        super().__init__(parent, document, "Fill from Mean and Spread", then)
        form = QFormLayout()
        self.boxes: dict[str, QLineEdit] = {}
        for title, kind, text in _SPREAD:
            box = self.boxes[title] = QLineEdit(placeholderText=f"such as {text}")
            if kind == "percentage":
                PercentSign(box, kind)
            form.addRow(title, box)
            box.textChanged.connect(self._preview)
        groups = names(document.draft, "groups")
        self.group = DropDown(
            [("Everyone", None), *((f"Only {name}", name) for name in groups)], self._preview
        )
        if groups:
            form.addRow("Replace", self.group)
        self.figure = Figure()
        self.setLayout(
            column(form, self.figure, self.outcome, self.buttons, grow=self.figure, margin=space(PAD))
        )
        size_to_screen(self, 640, 520)
        self._preview()

    def _preview(self) -> None:
        if empty := [title.lower() for title, box in self.boxes.items() if not box.text().strip()]:
            self.figure.explain("The distribution appears here.")
            self.propose(None, f"Enter the {listed(empty)}.".replace("patients", "number of patients"))
            return
        values = []
        try:
            for title, kind, _ in _SPREAD:
                try:
                    values.append(typed_number(self.boxes[title].text(), kind))
                except InputError as error:
                    raise InputError(f"{title}: {error}") from error
            segments = from_mean_and_spread(*values)
        except InputError as error:
            self.figure.explain("Correct the figures above to see the distribution.")
            self.propose(None, str(error), "error")
            return
        self.figure.draw(
            figures.histogram([(s["risk"], s["patients"], "") for s in segments], self.document.units)
        )
        draft = self.document.draft
        group = self.group.value
        outcome = (
            f"A beta distribution with these figures, in {plural(len(segments), 'risk group')}, replaces "
            "the present ones."
        )
        replaced = [each for _, each in records(draft, "segments") if group in (None, each.get("group"))]
        if lost := _entered_by_segment(replaced):
            outcome += f" It does not keep their {listed(lost, 'or')}."
        if group is not None:
            segments = [s for s in items(draft, "segments") if get(s, ("group",)) != group] + [
                s | {"group": group} for s in segments
            ]
        self.propose(put(draft, ("segments",), without_scores(segments)), outcome, "warning" if lost else "")


class MergeDialog(EditDialog):
    def __init__(self, parent: QWidget, document: Document, path: KeyPath) -> None:
        super().__init__(parent, document, "Merge Results")
        self._path = path
        self._test = get(document.draft, path)
        table = accuracy_of(get(document.numbers, path))
        assert table is not None
        self._table = table
        self.count = QSpinBox(
            minimum=2, maximum=min(max(len(table.labels) - 1, 2), 100), value=min(10, len(table.labels) // 2)
        )
        self.count.valueChanged.connect(self._preview)
        form = QFormLayout()
        form.addRow(
            Label(
                f"“{self._test.get('name')}” has {len(table.labels):,} results. Merge them into", wrap=False
            ),
            self.count,
        )
        self.figure = Figure()
        self.setLayout(
            column(form, self.figure, self.outcome, self.buttons, grow=self.figure, margin=space(PAD))
        )
        size_to_screen(self, 640, 480)
        self._preview()

    def _preview(self) -> None:
        try:
            merged = merged_results(self._table, self.count.value())
        except InputError as error:
            self.propose(None, str(error), "error")
            return
        before = self._table.auc
        after = merged.auc
        self.figure.draw(figures.distributions(merged, self.document.units))
        states = get(self._test, ("by_state",))
        differs = isinstance(states, dict) and any(get(own, ("chances",)) for own in states.values())
        subject = (
            "Each state's own chances are added up too. The usual figures' AUC" if differs else "The AUC"
        )
        self.propose(
            put(self.document.draft, self._path, with_results(self._test, merged)),
            f"{subject} falls from {significant(before, 4)} to {significant(after, 4)}: a loss of "
            f"{significant(max(before - after, 0), 2)}.",
        )
