"""The page for named parameters, and for the Markov models and life tables that formulas can use."""

from dataclasses import replace

from healthprio.errors import KeyPath
from healthprio.formatting import listed, plural
from healthprio.scenario import schema
from healthprio.scenario.draft import BLANK, Draft, get, items, names, records
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio.scenario.formulas.editing import fresh_name, uses
from healthprio_gui.editors.base import SOURCE, EditorPage
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.editors.parameter_sheet import ParameterSheet, name_heading, uses_heading
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import SheetHeading
from healthprio_gui.kit.cards import Segmented
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import Label, boxed, button, row, shares

# The title of each list, and how it is used.
_PARTS = {
    "parameters": (
        "Parameters",
        "To use a parameter, type a formula in any cell, such as =0.2 * risk_ratio. "
        "A starred range is assumed.",
    ),
    "courses": (
        "Markov models",
        "A Markov model follows patients through the years, and gives their health and their later cost.",
    ),
    "life_tables": ("Life tables", "A life table gives the yearly chance of dying at each age."),
}


class ParametersPage(EditorPage):
    name = "Parameters"
    question = "Which named figures do the formulas use?"
    help_topic = "formulas"

    def build(self) -> None:
        self.parameters = ParameterSheet(
            self.document,
            button(
                "Import…", lambda: self.import_requested.emit("parameters"), icon="download-simple", link=True
            ),
        )
        self._markov_models = ListModel(self.document, ("courses",), self._new_markov_model)
        self.markov_models = Sheet(
            self._markov_models,
            "Markov models",
            button("Open This Markov Model…", self.open_markov_model, icon="pencil-simple", link=True),
        )
        self._tables = ListModel(
            self.document,
            ("life_tables",),
            lambda d: {
                "name": fresh_name(d, "life_tables", "life_table"),
                "rows": [{"age": 0, "mortality": BLANK}],
            },
        )
        self._ages = ListModel(self.document, (), lambda d: {"age": BLANK, "mortality": BLANK}, noun="age")
        self.tables = Sheet(self._tables, "Life tables")
        self.ages = Sheet(self._ages, "Ages")
        self.tables.view.selectionModel().currentRowChanged.connect(self._show_ages)
        self.part = Segmented(on_change=self._show_part)
        self._parts = {
            "parameters": self.parameters,
            "courses": self.markov_models,
            "life_tables": boxed(shares(row(self.tables, self.ages), 2, 1)),
        }
        self._guide = Label(tone="muted")
        self.body.addLayout(row(self.part, self._guide, grow=self._guide, spacing=space(PAD)))
        for part in self._parts.values():
            self.body.addWidget(part, 1)

    def refresh(self) -> None:
        draft = self.document.draft
        units = self.document.units
        places = uses(self.document.draft)
        self.parameters.refresh()
        totals = [
            self._total(units.level_title(f"Health ({units.health_plural})"), 0),
            self._total(f"Later cost ({units.currency})", 1),
        ]
        self._markov_models.configure(
            [
                name_heading("Name"),
                described(
                    FIELDS[schema.MarkovModel]["like"], units, characters=24, choices=names(draft, "courses")
                ),
                *totals,
                replace(SOURCE, characters=24),
                uses_heading(places, "."),
            ]
        )
        self._tables.configure([name_heading("Life table"), SOURCE, uses_heading(places)])
        self._show_ages()
        self._show_part()
        known = names(draft, "parameters")
        ranged = sum(bool(each.get("ranges")) for _, each in records(draft, "parameters"))
        idle = [f"“{name}”" for name in known if name not in places]
        unused = (
            " No formula uses "
            f"{listed(idle if len(idle) < 5 else [*idle[:3], f'{len(idle) - 3} more'], 'or')}."
            if idle
            else ""
        )
        self.answer.say(
            f"The model has {plural(len(known), 'parameter')}. A range of uncertainty is given for "
            f"{ranged or 'none'}.{unused}"
            if known
            else "A parameter is a figure that you name once and use in many cells. Type one below, "
            "paste rows from a paper, or import a table."
        )

    def _show_part(self) -> None:
        used = [key for key in _PARTS if key == "parameters" or items(self.document.draft, key)]
        self.part.offer([(_PARTS[key][0], key) for key in used])
        self.part.setVisible(len(used) > 1)
        self._guide.setText(_PARTS[str(self.part.value)][1])
        for key, part in self._parts.items():
            part.setVisible(key == self.part.value)

    def open_markov_model(self) -> None:
        MarkovDialog(self, self.document, ("courses", self.markov_models.view.chosen_row)).open()

    def reveal(self, path: KeyPath) -> None:
        self.part.choose(path[0])
        self._show_part()
        any(sheet.reveal(path) for sheet in (self.parameters, self.markov_models, self.tables))
        if path[0] == "life_tables":
            self.ages.reveal(path)
        elif path[0] == "courses" and path[2:3] not in ((), ("name",), ("like",)):
            self.open_markov_model()

    def _show_ages(self) -> None:
        self._ages.path = ("life_tables", self.tables.view.chosen_row, "rows")
        self._ages.configure([described(spec, self.document.units) for spec in figures_in(schema.Age)])

    def _total(self, title: str, which: int) -> SheetHeading:
        def adapt(draft: Draft, path: KeyPath, field: Field) -> Field:
            calculation = self.document.review.worked.calculation
            totals = calculation.totals(str(get(draft, (*path, "name")))) if calculation else None
            return replace(field, getter=lambda _: totals[which] if totals else None)

        return SheetHeading(
            title,
            Field(
                (("health", "cost")[which],), "money" if which else "number", read_only=True, placeholder="–"
            ),
            adapt=adapt,
        )

    def _new_markov_model(self, draft: Draft) -> Draft:
        return {
            "name": fresh_name(draft, "courses", "model"),
            "like": next(iter(names(draft, "courses")), None),
        }
