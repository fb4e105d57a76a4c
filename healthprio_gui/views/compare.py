"""The Compare page."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog

from healthprio import load
from healthprio.errors import InputError, KeyPath
from healthprio.formatting import exact, percent, to_digits
from healthprio.policy import compare
from healthprio.policy.added_value import AddedValue, added_value_of, items_of
from healthprio.policy.compare import Target, TargetKind
from healthprio.policy.rule_costs import RuleCost, clinical_rules, rule_costs
from healthprio.presentation.added_value import price_answer, worth_answer
from healthprio.presentation.care import rules_answer, rules_table
from healthprio.presentation.compare import GOALS, bands_table, compare_answer, inputs_table, verdicts_table
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.table import Table
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item
from healthprio.scenario.schema import Scenario
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.editors.variants import VariantsEditor
from healthprio_gui.figures import policy as figures
from healthprio_gui.kit import widgets
from healthprio_gui.kit.exporting import add_input
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, NumberBox, boxed, button, column, row, shares
from healthprio_gui.views.base import SETS_BUDGET, BackgroundAnalysis, ResultPage, ThresholdChoice
from healthprio_gui.views.strategies import StrategiesTab

_WORTH, _WHAT_IF, _RULES = "Value of a test", "What if", "The clinical rules"
_NOTHING = (
    "There is nothing to compare with yet. Add a variant on the Variants tab, or another file on the "
    "What if tab."
)


class ComparePage(ResultPage):
    name = "Compare"
    question = "What is a test worth, and what if things were different?"
    help_topic = "policy-questions"
    editor_tabs = ("Variants",)
    population_requested = Signal(object)  # what to do with the imported draft

    def build(self) -> None:
        self.strategies = StrategiesTab(self)
        self.worth: BackgroundAnalysis[AddedValue] = BackgroundAnalysis(self, "worth")
        self.item, self.threshold = DropDown(on_change=self.outdated), ThresholdChoice(self)
        self.gain = Figure(hint="Click to set the budget.")
        self.recipients = Figure()
        self.gain.clicked.connect(self.set_budget)
        self.demand, self.gain_by_price = Figure(), Figure()
        self.demand.hide()
        self.gain_by_price.hide()
        self.against = DropDown([("by budget", False), ("by its price", True)], self.outdated)
        plots = shares(row(self.gain, self.recipients, self.demand, self.gain_by_price), 1, 1, 1, 1)
        controls = row("With and without", self.item, self.against, self.threshold, STRETCH)
        self.add_tab("A test or treatment", boxed(column(controls, plots, grow=plots)), self._worth, _WORTH)

        self.rule_costs: BackgroundAnalysis[list[RuleCost]] = BackgroundAnalysis(self, "rule costs")
        self.rule_table, self.rule_gains = TableView(most_rows=6), Figure(hint=SETS_BUDGET)
        self.rule_gains.clicked.connect(self.set_budget)
        rules = column(self.rule_table, self.rule_gains, grow=self.rule_gains)
        self.add_tab(_RULES, boxed(rules), self._rule_costs, _WORTH)

        self.cases: BackgroundAnalysis[list[compare.ComparedCase]] = BackgroundAnalysis(self, "cases")
        self.summary: BackgroundAnalysis[tuple[Table, Table]] = BackgroundAnalysis(self, "case summary")
        self.others: list[Scenario] = []
        self.target = Target()
        self.as_gain = DropDown(
            [("Gain over each one's cheapest plan", True), ("Total health", False)], self.outdated
        )
        self._remove = button("Remove Files", self._remove_files)
        self.curves = Figure(
            self.as_gain, button("Add a File…", self._choose_file), self._remove, hint=SETS_BUDGET
        )
        self.curves.clicked.connect(self.set_budget)
        self.target_kind = DropDown([(title, kind) for kind, title in GOALS.items()], self._kind_chosen)
        self.target_box, self._refusal = NumberBox(self._set_target), Label(tone="error")
        self.target_box.refused.connect(self._refusal.say)
        self.overview = TableView(most_rows=5)
        target = row("Target to reach:", self.target_kind, self.target_box, self._refusal, grow=self._refusal)
        self.add_tab(
            "Health by budget",
            boxed(column(self.curves, target, self.overview, grow=self.curves)),
            self._what_if,
            _WHAT_IF,
        )

        self.inputs, self.rules = TableView(most_rows=7), TableView()
        whose = Label("The rules below are those of each case's exact optimum.", "muted")
        self.add_tab(
            "What differs",
            boxed(column(self.inputs, whose, self.rules, grow=self.rules)),
            self._differences,
            _WHAT_IF,
        )
        self.variants = VariantsEditor(self.results.document, self.population_requested.emit)
        self.add_tab("Variants", self.variants, self._variants, _WHAT_IF)
        self.results.document.changed.connect(self.variants.refresh)
        self.results.document.replaced.connect(self._forget)

    def _forget(self) -> None:
        """Another model's files and target mean nothing for this one."""
        self.others.clear()
        self.target = Target()
        self.target_kind.choose(self.target.goal)
        self._refusal.setText("")

    def reveal(self, path: KeyPath) -> None:
        self.open_editor("Variants")
        self.variants.refresh()
        self.variants.variants.reveal(path)
        self.variants.changes.reveal(path)

    def add_file(self, path: Path) -> None:
        add_input(self, path)
        try:
            self.others.append(load(path).model_copy(update={"name": path.stem}))
        except InputError as error:
            widgets.warn(self, f"“{path.name}” cannot be compared", str(error))
        self.refresh()

    def _choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Compare With", "", widgets.SCENARIO_FILTER)
        if name:
            self.add_file(Path(name))

    def _remove_files(self) -> None:
        self.others.clear()
        self.refresh()

    def _worth(self, view: View) -> str:
        self.item.offer([(f"the {item.kind.noun} {item.name}", item) for item in items_of(view.solution)])
        item, price, objective = self.item.value, self.threshold.of(view), view.objective
        worth = None
        self.threshold.setVisible(bool(self.against.value))
        if isinstance(item, Item):
            worth = self.worth.get(
                (view.study, item, price, objective),
                lambda monitor: added_value_of(view.solution, item, objective, price, monitor),
            )
        if worth is None:
            why = self.worth.why_not if item else "The model has no test or second treatment to leave out."
            for figure in (self.gain, self.recipients, self.demand, self.gain_by_price):
                figure.explain(why)
            return why
        by_price = bool(self.against.value)
        for figure in (self.gain, self.recipients):
            figure.setVisible(not by_price)
        for figure in (self.demand, self.gain_by_price):
            figure.setVisible(by_price)
        if not by_price:
            self.gain.draw(figures.worth_gain(view, worth))
            self.recipients.draw(figures.worth_recipients(view, worth))
        elif worth.demand:
            self.demand.draw(figures.demand(view, worth))
            self.gain_by_price.draw(figures.gain_by_price(view, worth))
        else:
            for figure in (self.demand, self.gain_by_price):
                figure.explain("Nobody gets it at any price.")
        return price_answer(worth) if by_price else worth_answer(worth, view.plan, view.budget)

    def refresh(self) -> None:
        view = self.results.view
        self.offer_tab(_RULES, view is not None and any(clinical_rules(view.study.scenario)))
        super().refresh()

    def _rule_costs(self, view: View) -> str:
        costs = self.rule_costs.get(view.study, lambda monitor: rule_costs(view.solution, monitor))
        self.rule_table.setVisible(bool(costs))
        if not costs:
            self.rule_gains.explain(self.rule_costs.why_not)
            return self.rule_costs.why_not
        self.rule_table.show_table(rules_table(costs, view.objective, view.budget))
        self.rule_gains.draw(figures.rule_gains(view, costs))
        return rules_answer(costs, view.objective, view.budget)

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.rule_costs = self.rule_costs.peek(view.study)
        contents.cases, contents.target = self.cases.peek(self._case_key(view)), self.target
        worth = self.worth.peek((view.study, self.item.value, contents.threshold, view.objective))
        contents.worths += [worth] if worth else []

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
        goal, value = self.target.goal, self.target.value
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
        self.overview.show_table(tables[0] if tables else None)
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
            self.refresh()

    def _set_target(self, text: str) -> None:
        is_share = self.target.goal is TargetKind.SHARE
        value = typed_number(text, "share" if is_share else "count")
        if is_share and not 0 <= value <= 1:
            raise InputError("A share must be from 0% to 100%.")
        if self.target.goal is TargetKind.HEALTH and self.results.view and self.results.view.units.as_burden:
            value = -abs(value)
        self._refusal.setText("")
        self.target = Target(self.target.goal, value)
        self.refresh()

    def _differences(self, view: View) -> str:
        cases, tables, answer = self._solved(view)
        self.inputs.show_table(inputs_table(cases) if cases else None)
        self.rules.show_table(tables[1] if tables else None, wrap=True)
        return answer

    def _variants(self, view: View) -> str:
        self.variants.refresh()
        return (
            "A variant is a named set of changes, saved with the model. Its results appear on the "
            "What if tab."
        )
