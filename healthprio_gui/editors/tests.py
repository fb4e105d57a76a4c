"""The page for tests: a list, and the accuracy of the chosen one in the form that it was entered in."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QBoxLayout, QCheckBox

from healthprio.errors import KeyPath
from healthprio.formatting import listed, percent, significant
from healthprio.scenario import schema
from healthprio.scenario.accuracy import ACCURACY_KEYS, FORM_TITLES, FORMS, TABLE_ROWS, Accuracy, forms_in
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.correlation_checks import correlated_figures
from healthprio.scenario.draft import Draft, everywhere, get, items, new_test, put, unused_name
from healthprio.scenario.edits import in_form
from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio.scenario.formulas.worked import worked_out
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.base import SOURCE, EditorPage, Scope
from healthprio_gui.editors.by_state import accuracy_rows, has_kinds, results_by_state, state_columns
from healthprio_gui.editors.care import CareSections
from healthprio_gui.editors.described import described
from healthprio_gui.editors.dialogs import MergeDialog
from healthprio_gui.editors.events import is_about_events
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.grid import GridModel
from healthprio_gui.editors.kinds import kinds_button
from healthprio_gui.editors.patients.origins import origin_of_test
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, ListModel, SheetHeading
from healthprio_gui.editors.state_sheets import keys_by_state, place_figure
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.widgets import (
    STRETCH,
    DropDown,
    Label,
    boxed,
    button,
    column,
    row,
    scrolled,
    shares,
    tip,
)

# The AUC as listed is mentioned if sorting the results adds more than this, which shows in two decimals.
_NOTICEABLE_AUC = 0.005
_TEST = FIELDS[schema.Test]
_RESULTS_HEIGHT = 170
_COMPACT_ROWS = 4
_BY_STATE = "In each state. Grey figures follow those above: type over any that differ."


def _figures(form: str) -> list[FieldSpec]:
    """The figures of a test whose accuracy has this form, but for its tables and folded sections."""
    keys = (*FORMS[form], "levels") if form in ("auc", "normal") else FORMS[form]
    specs = figures_in(schema.Test, FieldSection.MAIN)
    return [spec for spec in specs if spec.path[0] in keys or spec.path[0] not in ACCURACY_KEYS]


def _form(test: object) -> str:
    return next(iter(forms_in(test)), "binary") if isinstance(test, dict) else "binary"


def _form_field(draft: Draft, row: KeyPath, field: Field) -> Field:
    def convert(before: Draft, title: object) -> Draft:
        form = next((key for key, name in FORM_TITLES.items() if name == title), None)
        test = get(before, row)
        return (
            put(before, row, in_form(test, form, get(worked_out(before).numbers, row)))
            if form and isinstance(test, dict) and forms_in(test) != [form]
            else before
        )

    return replace(
        field,
        choices=list(FORM_TITLES.values()),
        getter=lambda d: FORM_TITLES[_form(get(d, row))],
        setter=convert,
    )


def _only_if_binary(draft: Draft, row: KeyPath, field: Field) -> Field:
    return field if _form(get(draft, row)) == "binary" else replace(field, read_only=True, placeholder="–")


def _ratio(table: Accuracy | None, _: Draft, row: KeyPath, field: Field) -> Field:
    known = table is not None and int(row[-1]) < len(table.labels)
    return replace(
        field,
        getter=lambda _: significant(table.likelihood_ratios[int(row[-1])]) if table and known else None,
    )


def accuracy_sentence(name: object, table: Accuracy) -> str:
    ratios = table.likelihood_ratios[table.chances.any(axis=0)]
    auc = f"an AUC of {significant(table.auc, 3)}"
    if table.auc - table.auc_as_listed > _NOTICEABLE_AUC:
        auc += (
            f" with its results sorted by likelihood ratio ({significant(table.auc_as_listed, 3)} as listed)"
        )
    low, high = significant(ratios.min(), 3), significant(ratios.max(), 3)
    spread = (
        f"are {high} and {low}"
        if len(ratios) == 2
        else f"run from {low} to {high} over {len(ratios)} results"
    )
    return f"“{name}” has {auc}. Its likelihood ratios {spread}."


def states_sentence(name: object, results: figures.ResultsByState) -> str:
    """For a test whose results differ between the kinds of the disease, and so have no one likelihood
    ratio."""
    if "positive" not in results.labels or len(results.labels) > 2:
        return (
            f"“{name}” has {len(results.labels)} results, whose chances differ between the kinds of the "
            "disease. "
            "So it helps to tell them apart."
        )
    positive = results.chances[:, results.labels.index("positive")]
    states: dict[str, list[str]] = {}
    for k in np.argsort(-positive, kind="stable"):
        states.setdefault(percent(positive[k]), []).append(f"“{results.states[k]}”")
    parts = [
        f"{share} of {listed(each) if len(each) < 3 else f'{each[0]} and {len(each) - 1} other states'}"
        for share, each in states.items()
    ]
    if len(parts) > 3:
        return f"“{name}” is positive in anything from {parts[-1]} to {parts[0]}."
    return f"“{name}” is positive in {listed(parts)}."


class TestsPage(EditorPage):
    __test__ = False
    name = "Tests"
    question = "Which tests could be used, and how good are they?"
    dependence_requested = Signal(str, str)

    def build(self) -> None:
        self.scope = Scope(self, "tests")
        self._list = ListModel(
            self.document,
            ("tests",),
            lambda d: self.scope.next_override(d) or new_test(self._list.fresh_name(d, "Test")),
        )
        self._rows = ListModel(self.document, (), self._new_result)
        self.tests = Sheet(
            self._list,
            "Tests",
            button("Import…", lambda: self.import_requested.emit("tests")),
            self.fit_button(),
            kinds_button(self, self.document),
            self.scope,
            most_rows=6,
        )
        self.tests.view.selectionModel().currentRowChanged.connect(self._show_test)
        self.figures = Sheet(FormModel(self.document), "Figures of the chosen test", most_rows=7)
        self.merge_button = button(
            "Merge Results…", self.merge, "Fewer results solve faster and read more easily."
        )
        self.cut_offs = QCheckBox("Cut-offs")
        self.cut_offs.setToolTip(tip(FIELDS[schema.Result]["from"].hint))
        self.cut_offs.clicked.connect(self._show_test)
        self.results = Sheet(self._rows, "Results of the chosen test", self.merge_button, self.cut_offs)
        self._title = Label(bold=True)
        self.origin = Label(tone="muted")
        self._hint = Label(tone="muted")
        self.plot = DropDown([("Results", False), ("ROC curve", True)], self._show_test)
        self.plot.setAccessibleName("Plot")
        self.figure = Figure(self.plot)
        self.care = CareSections(self.document, self.dependence_requested.emit)
        self._chances = GridModel(self.document, columns_have_one_unit=True)
        self.by_state = Sheet(self._chances, "Results in each state", most_rows=8)
        self._by_state = boxed(column(Label(_BY_STATE, "muted"), self.by_state))
        self._below = shares(row(column(self.care, STRETCH)), 2)
        detail = column(
            self._title,
            self.origin,
            self.figures,
            self._hint,
            self.results,
            self._by_state,
            self._below,
            STRETCH,
        )
        self._detail = scrolled(shares(detail, 0, 0, 0, 0, 100, 0, 0, 1))
        self._beside = shares(row(self._detail, self.figure), 2, 2)
        self.care.harm_by_state.differs.toggled.connect(self._make_room_for_harm)
        self.body.addWidget(self.tests)
        self.body.addLayout(self._beside, 5)

    @property
    def chosen(self) -> KeyPath:
        return (*self._list.path, self.tests.view.chosen_row)

    def refresh(self) -> None:
        units = self.document.units
        self.scope.refresh()
        place_figure(self.figure, self.document.draft, self._beside, self._below)
        self._list.path = self.scope.path
        self.tests.duplicate_button.setVisible(self.scope.group is None)
        self._list.configure(
            [
                self.scope.name_heading(),
                described(_TEST["cost"], units),
                *(replace(described(_TEST[key], units), adapt=_only_if_binary) for key in FORMS["binary"]),
                described(_TEST["repeatable"], units),
                SheetHeading(
                    "Entered as",
                    Field(("form",), "choice"),
                    "Double-click a cell to enter the test in another form.",
                    32,
                    adapt=_form_field,
                ),
                SOURCE,
            ]
        )
        self._show_test()

    def reveal(self, path: KeyPath) -> None:
        self.scope.follow(path)
        self.refresh()
        shared = FIELDS[schema.Scenario].get(str(path[0]))
        if shared and shared.needs and path == shared.path:
            # A figure that all tests share is shown only under a test that makes it matter.
            tests = everywhere(self.document.draft, "tests")
            path = next((place for place, test in tests if test.get(shared.needs)), ()) + path
            self.scope.follow(path)
            self.refresh()
        self.tests.reveal(path)
        if "by_state" in path and {"cost", "health_loss"}.isdisjoint(path) and not is_about_events(path):
            self._by_state.show()
            if self.by_state.reveal(path):
                return
        if self.care.reveal(path[-1:] if path[-1] == "death_health" else path):
            return
        if len(path) > len(self.chosen) and path[len(self.chosen)] not in (
            "name",
            "cost",
            "repeatable",
            "source",
        ):
            _ = self.figures.reveal(path) or (self.results.isVisible() and self.results.reveal(path))

    def _make_room_for_harm(self, is_by_state: bool) -> None:
        """A cost and a harm for each state need the whole width, so a figure that is beside them goes
        below."""
        directions = QBoxLayout.Direction
        self._below.setDirection(directions.TopToBottom if is_by_state else directions.LeftToRight)

    def merge(self) -> None:
        MergeDialog(self, self.document, self.chosen).open()

    def _show_test(self) -> None:
        path = self.chosen
        units = self.document.units
        test = get(self.document.draft, path)
        form = _form(test)
        table = accuracy_of(get(self.document.numbers, path))
        exists = isinstance(test, dict)
        tabled = exists and form in TABLE_ROWS
        in_states = self._show_states(path, table) if exists else None
        self._by_state.setVisible(exists and self._chances.rowCount() > 0)
        # Likelihood ratios and an AUC hold only if the test is alike in all kinds of the disease.
        as_two = in_states.as_two_states if in_states else None
        is_as_entered = not keys_by_state(self.document.draft, path) & {"positive", "chances"}
        headings = [described(spec, units, path) for spec in _figures(form)]
        if correlated_figures(self.document.review.worked, path) or get(test, ("correlation",)) is not None:
            headings.append(described(_TEST["correlation"], units, path))
        if form in ("normal", "results"):
            auc = Field(
                (*path, "auc"), "number", read_only=True, getter=lambda _: table.auc if table else None
            )
            headings.append(
                SheetHeading(
                    "AUC" if is_as_entered else "AUC of the usual figures",
                    auc,
                    "It follows from the other figures.",
                    can_range=True,
                )
            )
        assert isinstance(self.figures.model, FormModel)
        self.figures.model.configure(headings if exists else [])
        self.figures.setVisible(exists)
        self.results.setVisible(tabled)
        # The table of usual figures leaves room for that of the states below it.
        is_compact = self._chances.rowCount() > 0
        self.results.setMinimumHeight(0 if is_compact else _RESULTS_HEIGHT)
        self.results.limit_rows(_COMPACT_ROWS if is_compact else None)
        self.care.show_item(path)
        if tabled:
            self._rows.path = (*path, form)
            has_cut_offs = any(get(each, ("from",)) is not None for each in items(test, form))
            # It stays ticked only where the user ticked it, not on going from a test with cut-offs to
            # another.
            is_asked = self.cut_offs.isEnabled() and self.cut_offs.isChecked()
            self.cut_offs.setEnabled(not has_cut_offs)
            self.cut_offs.setChecked(has_cut_offs or is_asked)
            lowest = replace(described(FIELDS[TABLE_ROWS[form]]["from"], units, characters=6), title="From")
            ratio = SheetHeading(
                "Likelihood ratio", Field(("ratio",), "number", read_only=True), adapt=partial(_ratio, table)
            )
            self._rows.configure(
                [
                    described(FIELDS[TABLE_ROWS[form]]["label"], units, characters=16),
                    *([lowest] if self.cut_offs.isChecked() else []),
                    *(described(spec, units) for spec in figures_in(TABLE_ROWS[form], FieldSection.MAIN)),
                    *([ratio] if is_as_entered else []),
                ]
            )
            self.merge_button.setEnabled(table is not None and len(table.labels) > 2)
        name = get(test, ("name",), "")
        self._title.say(f"{name}: {FORM_TITLES[form][0].lower()}{FORM_TITLES[form][1:]}" if exists else "")
        self.origin.say(origin_of_test(self.document.draft, path))
        self._hint.say(
            ""
            if tabled
            or not exists
            or self._chances.rowCount()
            or any(fold.button.isChecked() for fold in self.care.folds.values())
            else "To enter it in another form, such as a 2×2 table or an AUC, double-click its "
            "“Entered as” cell above. Ranges are optional."
        )
        self.plot.setVisible(in_states is None or as_two is not None)
        if in_states is None:
            why = (
                "Correct the marked figures to see this test's accuracy."
                if exists
                else "Add a test to see its accuracy."
            )
            shared = "This group uses the shared tests. Press Add to give it its own version of one."
            self.answer.say(why if exists or self.scope.group is None else shared)
            self.figure.explain(why)
        elif as_two is None:
            self.answer.say(states_sentence(name, in_states))
            self.figure.draw(figures.distributions_by_state(in_states, units))
        else:
            self.answer.say(accuracy_sentence(name, as_two))
            self.figure.draw((figures.roc if self.plot.value else figures.distributions)(as_two, units))

    def _show_states(self, path: KeyPath, usual: Accuracy | None) -> figures.ResultsByState | None:
        """Fills the table of results in each state, and returns those if they are valid."""
        numbers = self.document.numbers
        states = state_columns(numbers, path)
        is_entered = keys_by_state(numbers, path) & {"positive", "chances"}
        rows = accuracy_rows(numbers, path, states) if has_kinds(numbers) or is_entered else []
        self._chances.configure([state.title for state in states], rows)
        faults = (p.path for p in self.document.review.problems if p.is_error)
        if usual is None or any(fault[: len(path) + 1] == (*path, "by_state") for fault in faults):
            return None
        return results_by_state(numbers, path, usual)

    def _new_result(self, draft: Draft) -> Draft:
        label = unused_name("result", [get(each, ("label",)) for each in items(draft, *self._rows.path)])
        prefix = "" if self._rows.path[-1] == "counts" else "if_"
        return {"label": label, f"{prefix}diseased": 0, f"{prefix}healthy": 0}
