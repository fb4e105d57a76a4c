"""The Compare page's What if tab: the model beside its variants and other files."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QStackedWidget, QWidget

from healthprio import load
from healthprio.errors import InputError, KeyPath
from healthprio.formatting import exact, percent, to_digits
from healthprio.policy import compare
from healthprio.policy.compare import Target, TargetKind
from healthprio.presentation.compare import GOALS, bands_table, compare_answer, inputs_table, verdicts_table
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.table import Table
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.scenario.schema import Scenario
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.editors.variants import VariantsEditor
from healthprio_gui.figures import policy as figures
from healthprio_gui.kit import widgets
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.exporting import add_input
from healthprio_gui.kit.widgets import DropDown, Label, NumberBox, boxed, button, column, row
from healthprio_gui.views.base import SETS_BUDGET, BackgroundAnalysis, ResultPage
from healthprio_gui.views.invitation import Invitation

_TAB = "What if"
_RESULTS = "Results"
_DIFFERENCES = "What differs"
VARIANTS = "Variants"
_NOTHING = "This model has no variant yet, so there is nothing to compare it with."
_ABOUT = (
    "A variant is a named set of changes that is saved with the model, such as a cheaper test or another "
    "population. Each one is solved, and shown here beside the model."
)
_HEADINGS = {
    "Case": "Variant",
    "The case": "The variant",
    "Band": "Patients",
    "Gain over its cheapest plan": "Health gained",
}


class WhatIfTab:
    def __init__(self, page: ResultPage, import_population: Callable[[object], object]) -> None:
        self._page = page
        self.results = page.results
        self.cases: BackgroundAnalysis[list[compare.ComparedCase]] = BackgroundAnalysis(page, "cases")
        self.summary: BackgroundAnalysis[tuple[Table, Table]] = BackgroundAnalysis(page, "case summary")
        self.others: list[Scenario] = []
        self.target = Target()
        self.add_button = button("Add a Variant", self._add_variant, primary=True, icon="plus")
        self._invitation = Invitation(
            "git-branch",
            "Try a different price, test or population",
            _ABOUT,
            self.add_button,
            button("Compare with Another File…", self._choose_file, icon="folder-open"),
        )
        self._comparison = self._comparison_view()
        self._stack = QStackedWidget()
        self._stack.addWidget(self._invitation)
        self._stack.addWidget(self._comparison)
        page.add_tab(_RESULTS, self._stack, self._what_if, _TAB, "What if things were different?")

        self.inputs = TableView(most_rows=5)
        self.rules = TableView()
        rules = Card(self.rules, title="Rules that differ, in each exact optimum", grow=self.rules)
        differences = column(Card(self.inputs, title="Inputs that differ"), rules, grow=rules)
        page.add_tab(
            _DIFFERENCES, boxed(differences), self._differences, _TAB, "What differs in each variant?"
        )

        self.done_button = button("See the Results", lambda: page.show_tab(_RESULTS), primary=True)
        self.variants = VariantsEditor(self.results.document, import_population, self.done_button)
        page.add_tab(VARIANTS, self.variants, self._variants, _TAB, "What changes in each variant?")
        self.results.document.changed.connect(self.variants.refresh)
        self.results.document.replaced.connect(self._forget)

    def _comparison_view(self) -> QWidget:
        self.as_gain = Segmented([("Health gained", True), ("Total health", False)], self._page.outdated)
        self.edit_button = button(
            "Edit the Variants", lambda: self._page.show_tab(VARIANTS), icon="pencil-simple"
        )
        self._remove = button("Remove Files", self._remove_files)
        add_file = button("Add a File…", self._choose_file, icon="folder-open")
        self.curves = Figure(self.as_gain, self.edit_button, add_file, self._remove, hint=SETS_BUDGET)
        self.curves.clicked.connect(self._page.set_budget)
        self.target_kind = DropDown([(title, kind) for kind, title in GOALS.items()], self._kind_chosen)
        self.target_box = NumberBox(self._set_target)
        self.target_box.setAccessibleName("The target")
        self._refusal = Label(tone="error")
        self.target_box.refused.connect(self._refusal.say)
        self.overview = TableView(most_rows=4)
        target = row("Target to reach:", self.target_kind, self.target_box, self._refusal, grow=self._refusal)
        return boxed(column(self.curves, self.overview, target, grow=self.curves))

    def offer(self, view: View | None) -> None:
        self._page.offer_tab(
            _DIFFERENCES, view is not None and bool(view.study.scenario.variants or self.others)
        )

    def _add_variant(self) -> None:
        self._page.show_tab(VARIANTS)
        self.variants.variants.add()

    def _forget(self) -> None:
        """Another model's files and target mean nothing for this one."""
        self.others.clear()
        self.target = Target()
        self.target_kind.choose(self.target.goal)
        self._refusal.setText("")

    def reveal(self, path: KeyPath) -> None:
        self._page.open_editor(VARIANTS)
        self.variants.refresh()
        self.variants.variants.reveal(path)
        self.variants.changes.reveal(path)

    def add_file(self, path: Path) -> None:
        add_input(self._page, path)
        try:
            self.others.append(load(path).model_copy(update={"name": path.stem}))
        except InputError as error:
            widgets.warn(self._page, f"“{path.name}” cannot be compared", str(error))
        self._page.refresh()

    def _choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._page, "Compare With", "", widgets.SCENARIO_FILTER)
        if name:
            self.add_file(Path(name))

    def _remove_files(self) -> None:
        self.others.clear()
        self._page.refresh()

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.cases = self.cases.peek(self._case_key(view))
        contents.target = self.target

    def _case_key(self, view: View) -> tuple[object, ...]:
        return view.study, view.objective, tuple(map(id, self.others))

    def _solved(
        self, view: View
    ) -> tuple[list[compare.ComparedCase] | None, tuple[Table, Table] | None, str]:
        """The cases, their tables at this budget, and the answer or why there is none."""
        scenario, others, known = view.study.scenario, list(self.others), self.cases.latest or []
        objective, budget, target = view.objective, view.budget, self.target
        if not scenario.variants and not others:
            return None, None, _NOTHING

        def solve(monitor: Monitor) -> list[compare.ComparedCase]:
            variants = [compare.variant_scenario(scenario, variant.name) for variant in scenario.variants]
            return compare.solve_cases(view.study, variants + others, objective, monitor, known)

        cases = self.cases.get(self._case_key(view), solve)
        if cases is None:
            return None, None, self.cases.why_not
        tables = self.summary.get(
            (tuple(cases), budget, target),
            lambda monitor: (
                verdicts_table(compare.verdicts(cases, budget, target, monitor)),
                bands_table(cases, budget),
            ),
        )
        return cases, tables, compare_answer(cases, budget)

    def _what_if(self, view: View) -> str:
        cases, tables, answer = self._solved(view)
        self._stack.setCurrentWidget(self._invitation if answer == _NOTHING else self._comparison)
        goal = self.target.goal
        value = self.target.value
        self.target_box.show_value(
            percent(value)
            if goal is TargetKind.SHARE
            else exact(abs(value) if goal is TargetKind.HEALTH and view.units.as_burden else value)
        )
        self._remove.setVisible(bool(self.others))
        if cases is None:
            self.curves.explain(answer)
        else:
            self.curves.draw(figures.cases(view, cases, bool(self.as_gain.value)))
        self.overview.show_table(tables[0].retitled(_HEADINGS) if tables else None)
        return answer

    def _kind_chosen(self) -> None:
        view, goal = self.results.view, TargetKind(str(self.target_kind.value))
        if view is not None:
            values = {
                TargetKind.SHARE: Target().value,
                TargetKind.GAIN: to_digits(view.plan.health - view.solution.min_health, 3),
                TargetKind.HEALTH: to_digits(view.plan.health, 6),
            }
            self.target = Target(goal, values[goal])
            self._page.refresh()

    def _set_target(self, text: str) -> None:
        is_share = self.target.goal is TargetKind.SHARE
        value = typed_number(text, "share" if is_share else "count")
        if is_share and not 0 <= value <= 1:
            raise InputError("A share must be from 0% to 100%.")
        if self.target.goal is TargetKind.HEALTH and self.results.view and self.results.view.units.as_burden:
            value = -abs(value)
        self._refusal.setText("")
        self.target = Target(self.target.goal, value)
        self._page.refresh()

    def _differences(self, view: View) -> str:
        cases, tables, answer = self._solved(view)
        self.inputs.show_table(inputs_table(cases).retitled(_HEADINGS) if cases else None)
        self.rules.show_table(tables[1].retitled(_HEADINGS) if tables else None, wrap=True)
        return answer

    def _variants(self, view: View) -> str:
        self.variants.refresh()
        return "A variant is a named set of changes, saved with the model. Type over a value to change it."
