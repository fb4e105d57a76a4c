"""The page for a model's name, units, stages and settings."""

from PySide6.QtCore import QEvent, QSignalBlocker
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QPlainTextEdit

from healthprio.errors import KeyPath
from healthprio.formatting import plural
from healthprio.scenario import schema
from healthprio.scenario.draft import Draft, get, is_number, items, put
from healthprio.scenario.field_spec import FieldSection
from healthprio.scenario.fields import FIELDS, fields_in
from healthprio_gui.editors.base import EditorPage, heading
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, ListModel, SheetHeading
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.widgets import STRETCH, Label, column, row, scrolled, shares

_THRESHOLDS = ("analysis", "thresholds")
_COUNTED = ("analysis", "costs_counted")
_LATER_CARE = SheetHeading(
    "Later care is in the budget",
    Field(
        _COUNTED,
        "flag",
        getter=lambda draft: get(draft, _COUNTED) != "programme",
        setter=lambda draft, counted: put(draft, _COUNTED, None if counted else "programme"),
    ),
    "Untick this for a programme budget. Later care is then reported, but counts in no budget or ICER.",
)
# A table of settings scrolls if it has more rows than this.
_MOST_ROWS = 8


class _Notes(QPlainTextEdit):
    """Its own undo is off, so that the document's serves here too."""

    def __init__(self) -> None:
        super().__init__()
        self.setUndoRedoEnabled(False)
        self.setTabChangesFocus(True)
        self.setAccessibleName("Notes")
        self.setPlaceholderText("The question, the setting, the time horizon, and what is assumed.")

    def event(self, event: QEvent) -> bool:
        keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and any(map(event.matches, keys))
        ):
            event.ignore()
            return False
        return super().event(event)


class OverviewPage(EditorPage):
    name = "Question"
    question = "What is being planned?"

    def build(self) -> None:
        stages = ListModel(self.document, ("stages",), lambda _: 1)
        stages.configure([heading(FIELDS[schema.Scenario]["stages"].title, (), "count")])
        thresholds = ListModel(self.document, _THRESHOLDS, self._next_threshold, schema.Analysis().thresholds)
        self.settings = self._form("Settings", FieldSection.MAIN, _LATER_CARE)
        self.stages = Sheet(stages, "Stages", most_rows=4)
        self.thresholds = Sheet(thresholds, "Thresholds", most_rows=4)
        self.setting = self._form("Perspective and time", FieldSection.PERSPECTIVE)
        self.advanced = self._form("Advanced", FieldSection.ADVANCED)
        self.folds = {
            self.setting: Fold("Perspective, horizon and discounting", self.setting),
            self.advanced: Fold("Advanced", self.advanced),
        }
        self.notes = _Notes()
        self.notes.textChanged.connect(self._notes_typed)
        blocks = [
            column(Label(title, bold=True), Label(hint, "muted"), sheet, STRETCH)
            for title, hint, sheet in (
                ("Settings", "Point at a row's name for an explanation.", self.settings),
                ("Stages of testing", "Each can depend on the results before it.", self.stages),
                ("Thresholds", "What a unit of health is held to be worth.", self.thresholds),
            )
        ]
        top = shares(row(*blocks), 2, 1, 1)
        top.setSpacing(12)
        self.body.addSpacing(6)
        self.body.addLayout(top)
        notes = column(Label("Notes", bold=True), self.notes, grow=self.notes)
        below = shares(row(scrolled(column(*self.folds.values(), STRETCH)), notes), 1, 1)
        below.setSpacing(12)
        self.body.addLayout(below, 1)

    def _form(self, name: str, section: FieldSection, *more: SheetHeading) -> Sheet:
        """The scenario's fields of one section, the tick boxes first."""
        specs = sorted(fields_in(schema.Scenario, section), key=lambda spec: spec.kind != "flag")
        model = FormModel(self.document)
        model.configure([*(described(spec, self.document.units) for spec in specs), *more])
        return Sheet(model, name, most_rows=_MOST_ROWS)

    def refresh(self) -> None:
        draft = self.document.draft
        units = self.document.units
        assert isinstance(self.thresholds.model, ListModel)
        self.thresholds.model.configure([heading(f"{units.currency} per {units.gain_unit}", (), "money")])
        for sheet in (self.settings, self.stages, *self.folds):
            sheet.model.refresh()
        self.folds[self.setting].follow(
            self.document.opened, any(each.field.value(draft) for each in self.setting.model.headings)
        )
        self.folds[self.advanced].follow(self.document.opened, False)
        notes = str(get(draft, ("notes",), ""))
        if notes != self.notes.toPlainText():
            with QSignalBlocker(self.notes):
                self.notes.setPlainText(notes)
        counts = [
            plural(len(items(draft, key)), key[:-1]) for key in ("tests", "stages", "treatments", "segments")
        ]
        self.answer.say(
            f"“{self.document.name}” has {counts[0]} in up to {counts[1]}, {counts[2]} and "
            f"{counts[3]} of patients."
        )

    def reveal(self, path: KeyPath) -> None:
        for sheet, fold in self.folds.items():
            if sheet.model.locate(path):
                fold.open()
        any(sheet.reveal(path) for sheet in (self.stages, self.thresholds, self.settings, *self.folds))

    def _notes_typed(self) -> None:
        self.document.edit(
            "Edit Notes", put(self.document.draft, ("notes",), self.notes.toPlainText()), typing=True
        )

    @staticmethod
    def _next_threshold(draft: Draft) -> float:
        return 2 * max(
            filter(is_number, get(draft, _THRESHOLDS, schema.Analysis().thresholds)), default=10_000
        )
