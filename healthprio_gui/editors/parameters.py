"""The page for named parameters, and for the Markov models and life tables that formulas can use."""

from dataclasses import replace

from healthprio.errors import KeyPath
from healthprio.formatting import listed, plural
from healthprio.scenario import schema
from healthprio.scenario.draft import Draft, get, items, names, records
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio.scenario.formulas.editing import fresh_name, uses
from healthprio_gui.editors.base import SOURCE, EditorPage
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.editors.parameter_sheet import ParameterSheet, name_heading, uses_heading
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import ListModel, SheetHeading
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.widgets import Label, boxed, button, row, shares

_GUIDE = "Use one in any figure of a test or treatment by typing a formula, such as =0.2 * rr."


class ParametersPage(EditorPage):
    name = "Parameters"
    question = "Which published figures is the model made of?"
    help_topic = "formulas"

    def build(self) -> None:
        self.parameters = ParameterSheet(
            self.document, button("Import…", lambda: self.import_requested.emit("parameters"))
        )
        self._markov_models = ListModel(self.document, ("courses",), self._new_markov_model)
        self.markov_models = Sheet(
            self._markov_models, "Courses", button("Open…", self.open_markov_model), most_rows=4
        )
        self._tables = ListModel(
            self.document,
            ("life_tables",),
            lambda d: {
                "name": fresh_name(d, "life_tables", "life_table"),
                "rows": [{"age": 0, "mortality": 0.01}],
            },
        )
        self._ages = ListModel(
            self.document, (), lambda d: {"age": len(items(d, *self._ages.path)), "mortality": 0}
        )
        self.tables = Sheet(self._tables, "Life tables", most_rows=4)
        self.ages = Sheet(self._ages, "Ages", most_rows=4)
        self.tables.view.selectionModel().currentRowChanged.connect(self._show_ages)
        self.folds = {
            "courses": Fold("Courses of the disease", self.markov_models),
            "life_tables": Fold("Life tables", boxed(shares(row(self.tables, self.ages), 2, 1))),
        }
        self.body.addWidget(Label(_GUIDE, "muted"))
        self.body.addWidget(self.parameters, 1)
        for fold in self.folds.values():
            self.body.addWidget(fold)

    def refresh(self) -> None:
        draft = self.document.draft
        units = self.document.units
        places = uses(self.document.draft)
        self.parameters.refresh()
        totals = [
            self._total(units.level_title(f"Health ({units.health_plural})"), 0),
            self._total(f"Cost ({units.currency})", 1),
        ]
        self._markov_models.configure(
            [
                name_heading("Course"),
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
        for key, fold in self.folds.items():
            fold.setVisible(bool(items(draft, key)))
        self.folds["courses"].follow(self.document.opened, True)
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
            f"The model has {plural(len(known), 'parameter')}, {ranged} with a range.{unused}"
            if known
            else "There are none yet. Add some, paste rows from a paper, or import a table."
        )

    def open_markov_model(self) -> None:
        MarkovDialog(self, self.document, ("courses", self.markov_models.view.chosen_row)).open()

    def reveal(self, path: KeyPath) -> None:
        if path[0] in self.folds:
            self.folds[str(path[0])].open()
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
            "name": fresh_name(draft, "courses", "course"),
            "like": next(iter(names(draft, "courses")), None),
        }
