"""The settings of a model that few users change, under Advanced in the first step."""

from PySide6.QtWidgets import QWidget

from healthprio.errors import KeyPath
from healthprio.scenario import schema
from healthprio.scenario.draft import BLANK, get, put
from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields import FIELDS, fields_in
from healthprio.scenario.unfinished import THRESHOLDS
from healthprio_gui.editors.base import heading
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, SheetHeading
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, Label, column, row, shares
from healthprio_gui.state.document import Document

_FIELDS = FIELDS[schema.Scenario]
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


class QuestionSettings(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        stages = ListModel(document, ("stages",), lambda _: 1)
        stages.configure([heading(_FIELDS["stages"].title, (), "count")])
        self._thresholds = ListModel(document, THRESHOLDS, lambda _: BLANK, schema.Analysis().thresholds)
        self.stages = Sheet(stages, "Stages", most_rows=_MOST_ROWS)
        self.thresholds = Sheet(self._thresholds, "Thresholds", most_rows=_MOST_ROWS)
        self.perspective = self._form("Perspective", fields_in(schema.Scenario, FieldSection.PERSPECTIVE))
        main = fields_in(schema.Scenario, FieldSection.MAIN)
        others = [spec for spec in main if spec.key not in ("name", "currency")]
        advanced = fields_in(schema.Scenario, FieldSection.ADVANCED)
        self.others = self._form("Other settings", [*others, *advanced], _LATER_CARE)
        cards = [
            Card(Label(hint, "muted"), sheet, STRETCH, title=title)
            for title, hint, sheet in (
                (
                    "Perspective and time",
                    "Reports state these. Markov models use the discount rates.",
                    self.perspective,
                ),
                ("Other settings", "Point at a row's name for an explanation.", self.others),
                (
                    "Further thresholds",
                    "The first decides the advice. Charts mark them all.",
                    self.thresholds,
                ),
                ("Tests at once", "A patient's tests come in stages, one after the other.", self.stages),
            )
        ]
        pairs = (shares(row(*pair, spacing=space(PAD)), 1, 1) for pair in (cards[:2], cards[2:]))
        self.setLayout(column(*pairs, spacing=space(PAD)))

    def _form(self, name: str, specs: list[FieldSpec], *more: SheetHeading) -> Sheet:
        model = FormModel(self._document)
        flags_last = sorted(specs, key=lambda spec: spec.kind == "flag")
        model.configure([*(described(spec, self._document.units) for spec in flags_last), *more])
        return Sheet(model, name, most_rows=_MOST_ROWS)

    def refresh(self) -> None:
        units = self._document.units
        self._thresholds.configure([heading(f"{units.currency} per {units.gain_unit}", (), "money")])
        for sheet in (self.stages, self.perspective, self.others):
            sheet.model.refresh()

    def sheet_with(self, path: KeyPath) -> Sheet | None:
        sheets = (self.stages, self.thresholds, self.perspective, self.others)
        return next((sheet for sheet in sheets if sheet.model.locate(path)), None)
