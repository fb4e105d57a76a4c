"""The Tests step: a table of costs and accuracies, and the details of the chosen test."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox

from healthprio.errors import KeyPath
from healthprio.formatting import percent, plural, significant
from healthprio.presentation.accuracy import (
    FEW_RESULTS,
    accuracy_sentence,
    accuracy_statistics,
    is_yes_or_no,
    states_sentence,
)
from healthprio.scenario import schema
from healthprio.scenario.accuracy import ACCURACY_KEYS, FORM_TITLES, FORMS, TABLE_ROWS, Accuracy, forms_in
from healthprio.scenario.checks import accuracy_of, mean_risk
from healthprio.scenario.correlation_checks import correlated_figures
from healthprio.scenario.draft import Draft, everywhere, get, items, new_test, put
from healthprio.scenario.edits import empty_result, in_form, with_accuracy_of
from healthprio.scenario.field_spec import FieldSection, FieldSpec
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio.scenario.formulas.worked import worked_out
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.base import SOURCE, Scope
from healthprio_gui.editors.by_state import accuracy_rows, has_kinds, results_by_state, state_columns
from healthprio_gui.editors.care import CareSections
from healthprio_gui.editors.described import described
from healthprio_gui.editors.dialogs import MergeDialog
from healthprio_gui.editors.events import is_about_events
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.grid import GridModel, wrapped
from healthprio_gui.editors.item_step import ItemStep
from healthprio_gui.editors.kinds import kinds_button
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.patients.origins import origin_of_test
from healthprio_gui.editors.ranged_list import RangedList, ranges_switch
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import FormModel, SheetHeading
from healthprio_gui.editors.state_sheets import keys_by_state
from healthprio_gui.figures import inputs as figures
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.widgets import (
    STRETCH,
    DropDown,
    Label,
    boxed,
    button,
    column,
    row,
    tip,
)

_TEST = FIELDS[schema.Test]
_IN_THE_TABLE = ("name", "cost", *FORMS["binary"], "source")
_MOST_ROWS = 8
_ASK = "List each test that could be used, with its cost and its accuracy."
_SHARED = "This subgroup uses the shared tests. To give it its own version of one, choose that in the table."
_BY_STATE = "Grey figures follow the test's usual accuracy. Type over any that differ."
_PLOTS = {"Change in risk": figures.risk_after, "Results": figures.distributions, "ROC curve": figures.roc}


def _own_figures(form: str) -> list[FieldSpec]:
    """The figures of this form of accuracy that are in no table."""
    keys = (*FORMS[form], "levels") if form in ("auc", "normal") else FORMS[form]
    specs = figures_in(schema.Test, FieldSection.MAIN)
    return [spec for spec in specs if spec.path[0] in keys and spec.path[0] not in _IN_THE_TABLE]


def _form(test: object) -> str:
    return next(iter(forms_in(test)), "binary") if isinstance(test, dict) else "binary"


def _ratio(table: Accuracy | None, _: Draft, row: KeyPath, field: Field) -> Field:
    known = table is not None and int(row[-1]) < len(table.labels)
    return replace(
        field,
        getter=lambda _: significant(table.likelihood_ratios[int(row[-1])]) if table and known else None,
    )


class TestsPage(ItemStep):
    __test__ = False
    name = "Tests"
    question = "Which tests could be used, and how good are they?"
    example = "For example: D-dimer, 12, 94% (92–96%), 45%. The 95% range in brackets is optional."
    dependence_requested = Signal(str, str)

    def build(self) -> None:
        self.scope = Scope(self, "tests")
        self._list = RangedList(
            self.document, ("tests",), lambda d: self.scope.next_override(d) or new_test()
        )
        self.with_ranges = ranges_switch(self.outdated)
        self.tests = Sheet(
            self._list,
            "Tests",
            button("Import…", lambda: self.import_requested.emit("tests")),
            self.fit_button(),
            kinds_button(self, self.document),
            self.scope,
            self.with_ranges,
            most_rows=_MOST_ROWS,
        )
        self.plot = Segmented([(title, title) for title in _PLOTS], self._show_test, "Plot")
        self.figure = Figure(self.plot)
        self._statistics = Label(tone="muted")
        self._plot = boxed(column(self.figure, self._statistics, grow=self.figure))
        self.details = self._details()
        self.lay_out(self.tests, details=self.details, plot=self._plot)
        self.tests.view.selectionModel().currentRowChanged.connect(self._show_test)

    def _details(self) -> Card:
        self.form = DropDown([(title, key) for key, title in FORM_TITLES.items()], self._change_form)
        # Which test last had its form changed, and that test as it was when it last had figures.
        self._before_change: tuple[object, Draft] = (None, {})
        self.origin = Label(tone="muted")
        self._figures = FormModel(self.document)
        self.figures = Sheet(self._figures, "Accuracy of the chosen test", most_rows=_MOST_ROWS)
        self.merge_button = button(
            "Merge Results…", self.merge, "Fewer results solve faster and read more easily."
        )
        self.cut_offs = QCheckBox("Cut-offs")
        self.cut_offs.setToolTip(tip(FIELDS[schema.Result]["from"].hint))
        self.cut_offs.clicked.connect(self._show_test)
        self._rows = ListModel(
            self.document, (), lambda _: empty_result(str(self._rows.path[-1])), noun="result"
        )
        self._rows.spreads = True
        self.results = Sheet(
            self._rows, "Results of the chosen test", self.merge_button, self.cut_offs, most_rows=_MOST_ROWS
        )
        self._chances = GridModel(self.document, columns_have_one_unit=True)
        self.by_state = Sheet(self._chances, "Results in each state", most_rows=_MOST_ROWS)
        self.states_fold = Fold(
            "Accuracy in each kind of the disease", boxed(column(Label(_BY_STATE, "muted"), self.by_state))
        )
        self._correlation = FormModel(self.document)
        self.correlation = Sheet(self._correlation, "Correlation", most_rows=1)
        self.correlation_fold = Fold("Correlation of sensitivity and specificity", self.correlation)
        self.care = CareSections(self.document, self.dependence_requested.emit)
        return Card(
            row("Accuracy is given as", self.form, STRETCH),
            self.origin,
            self.results,
            self.figures,
            column(self.states_fold, self.care, self.correlation_fold, spacing=0),
            STRETCH,
        )

    def refresh(self) -> None:
        units = self.document.units
        self.scope.refresh()
        self.arrange()
        # The sentence changes with the chosen row, and the table must not move under the pointer.
        self.answer.keep_room_for(2, None)
        self._list.path = self.scope.path
        self.tests.duplicate_button.setVisible(self.scope.group is None)
        self._list.configure(
            [
                self.scope.name_heading(),
                described(_TEST["cost"], units),
                *(
                    replace(described(_TEST[key], units), adapt=self._accuracy_cell)
                    for key in FORMS["binary"]
                ),
                SOURCE,
            ],
            self.with_ranges.isChecked(),
        )
        self._show_test()

    def _accuracy_cell(self, draft: Draft, test: KeyPath, field: Field) -> Field:
        """For a test in another form, the cell only says what follows from its details."""
        if _form(get(draft, test)) == "binary":
            return field
        table = accuracy_of(get(self.document.numbers, test))
        if field.ranged:
            text = ""
        elif table is None:
            text = "see below"
        elif is_yes_or_no(table.labels):
            found, false_positives = table.chances[:, table.labels.index("positive")]
            text = percent(found if field.path[-1] == "sensitivity" else 1 - false_positives)
        elif field.path[-1] == "sensitivity":
            text = plural(len(table.labels), "result")
        else:
            is_alike = keys_by_state(draft, test).isdisjoint(("positive", "chances"))
            text = f"AUC {significant(table.auc, 2)}" if is_alike else "differs by kind"
        return replace(field, read_only=True, placeholder=text, getter=lambda _: None)

    def _change_form(self) -> None:
        """Going through a form that asks for new figures loses none of the earlier ones."""
        draft = self.document.draft
        path = self.chosen
        test = get(draft, path)
        form = str(self.form.value)
        if not isinstance(test, dict) or forms_in(test) == [form]:
            return
        subject = (self.document.opened, path, test.get("name"))
        if accuracy_of(get(self.document.numbers, path)) is not None:
            self._before_change = (subject, test)
        elif self._before_change[0] == subject:
            test = with_accuracy_of(test, self._before_change[1])
        if forms_in(test) != [form]:
            test = in_form(test, form, get(worked_out(put(draft, path, test)).numbers, path))
        self.document.edit("Change the Form of Accuracy", put(draft, path, test))

    def reveal(self, path: KeyPath) -> None:
        self.scope.follow(path)
        shared = FIELDS[schema.Scenario].get(str(path[0]))
        if shared and shared.needs and path == shared.path:
            # A figure that all tests share is shown only under a test that makes it matter.
            tests = everywhere(self.document.draft, "tests")
            path = next((place for place, test in tests if test.get(shared.needs)), ()) + path
            self.scope.follow(path)
        inner = path[len(self.scope.path) + 1 :] or ("name",)
        is_range = inner[0] == "ranges" and len(inner) > 1
        key = inner[1] if is_range else inner[0]
        if is_range and key in _IN_THE_TABLE:
            self.with_ranges.setChecked(True)
        self.refresh()
        self.tests.reveal(path)
        if key not in _IN_THE_TABLE:
            self._reveal_detail(path)
        self.scroll_to(self.focusWidget())

    def _reveal_detail(self, path: KeyPath) -> None:
        if path[-1] == "correlation":
            self.correlation_fold.open()
            self.correlation.reveal(path)
            return
        if "by_state" in path and {"cost", "health_loss"}.isdisjoint(path) and not is_about_events(path):
            self.states_fold.show()
            self.states_fold.open()
            if self.by_state.reveal(path):
                return
        if self.care.reveal(path[-1:] if path[-1] == "death_health" else path):
            return
        if not self.figures.reveal(path) and self.results.isVisible():
            self.results.reveal(path)

    def merge(self) -> None:
        MergeDialog(self, self.document, self.chosen).open()

    def _show_test(self) -> None:
        path = self.chosen
        draft = self.document.draft
        test = get(draft, path)
        if not isinstance(test, dict):
            self.details.hide()
            self._plot.hide()
            self.answer.say(_ASK if self.scope.group is None else _SHARED)
            return
        table = accuracy_of(get(self.document.numbers, path))
        is_filled = not self.is_asked_for("name", "cost", *ACCURACY_KEYS)
        # Likelihood ratios and an AUC hold only if the test is alike in all kinds of the disease.
        is_as_entered = not keys_by_state(draft, path) & {"positive", "chances"}
        self.details.title.say(f"More about “{self.chosen_name}”" if self.chosen_name else "")
        self.form.choose(_form(test))
        self.origin.say(origin_of_test(draft, path))
        self._show_figures(path, table, is_as_entered)
        self._show_results(path, table, is_as_entered)
        in_states = self._show_states(path, table)
        self.states_fold.setVisible(self._chances.rowCount() > 0 and (is_filled or not is_as_entered))
        self.states_fold.follow((self.document.opened, path), not is_as_entered)
        self.care.show_item(path, is_filled)
        self.details.setVisible(bool(self.chosen_name) or not self.care.isHidden() or _form(test) != "binary")
        self._plot.setVisible(in_states is not None)
        if in_states is not None:
            self._show_answer(in_states)
        elif is_filled:
            self.answer.say("Correct the marked figures to see what this test can tell.")
        else:
            self.answer.say(_ASK)

    def _show_figures(self, path: KeyPath, table: Accuracy | None, is_as_entered: bool) -> None:
        units = self.document.units
        test = get(self.document.draft, path)
        form = _form(test)
        headings = [described(spec, units, path) for spec in _own_figures(form)]
        is_entered = test.get("correlation") is not None
        self._correlation.configure([described(_TEST["correlation"], units, path)])
        self.correlation_fold.setVisible(
            is_entered or bool(correlated_figures(self.document.review.worked, path))
        )
        self.correlation_fold.follow((self.document.opened, path), is_entered)
        if form in ("normal", "results"):
            auc = Field(
                (*path, "auc"), "number", read_only=True, getter=lambda _: table.auc if table else None
            )
            title = "AUC" if is_as_entered else "AUC of the usual figures"
            headings.append(SheetHeading(title, auc, "It follows from the other figures.", can_range=True))
        self._figures.configure(headings)
        self.figures.setVisible(bool(headings))

    def _show_results(self, path: KeyPath, table: Accuracy | None, is_as_entered: bool) -> None:
        units = self.document.units
        test = get(self.document.draft, path)
        form = _form(test)
        self.results.setVisible(form in TABLE_ROWS)
        if form not in TABLE_ROWS:
            return
        self._rows.path = (*path, form)
        has_cut_offs = any(get(each, ("from",)) is not None for each in items(test, form))
        # It stays ticked only where the user ticked it, not on going from a test with cut-offs to another.
        is_asked = self.cut_offs.isEnabled() and self.cut_offs.isChecked()
        self.cut_offs.setEnabled(not has_cut_offs)
        self.cut_offs.setChecked(has_cut_offs or is_asked)
        lowest = replace(described(FIELDS[TABLE_ROWS[form]]["from"], units, characters=6), title="From")
        ratio = SheetHeading(
            "Likelihood\nratio", Field(("ratio",), "number", read_only=True), adapt=partial(_ratio, table)
        )
        chances = [described(spec, units) for spec in figures_in(TABLE_ROWS[form], FieldSection.MAIN)]
        self._rows.configure(
            [
                described(FIELDS[TABLE_ROWS[form]]["label"], units, characters=16),
                *([lowest] if self.cut_offs.isChecked() else []),
                *(replace(each, title=wrapped(each.title, 2, 11)) for each in chances),
                *([ratio] if is_as_entered else []),
            ]
        )
        self.merge_button.setEnabled(table is not None and len(table.labels) > 2)

    def _show_answer(self, results: figures.ResultsByState) -> None:
        name = self.chosen_name or "The test"
        units = self.document.units
        table = results.as_two_states
        self.plot.setVisible(table is not None)
        is_score = len(results.labels) > FEW_RESULTS
        self.plot.offer(
            [
                (title, title)
                for title, plot in _PLOTS.items()
                if not (is_score and plot is figures.risk_after)
            ]
        )
        self._statistics.say(accuracy_statistics(table) if table else "")
        if table is None:
            self.answer.say(states_sentence(name, results.states, results.labels, results.chances))
            self.figure.draw(figures.distributions_by_state(results, units))
        else:
            self.answer.say(accuracy_sentence(name, table, self._mean_risk()))
            self.figure.draw(_PLOTS[str(self.plot.value)](table, units))

    def _mean_risk(self) -> float | None:
        """That of all the patients, or of the group whose own tests are shown."""
        numbers = self.document.numbers
        if self.scope.group is None:
            return mean_risk(numbers)
        group = get(numbers, ("groups", self.scope.group, "name"))
        return mean_risk(
            {"segments": [each for each in items(numbers, "segments") if get(each, ("group",)) == group]}
        )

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
