"""The Compare page's tab for the value of a test or treatment, and the cost of the clinical rules."""

from healthprio.policy.added_value import AddedValue, added_value_of, items_of
from healthprio.policy.rule_costs import RuleCost, clinical_rules, rule_costs
from healthprio.presentation.added_value import price_answer, worth_answer
from healthprio.presentation.care import rules_answer, rules_table
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import View
from healthprio.scenario.draft import Item
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import policy as figures
from healthprio_gui.kit.cards import Segmented
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, DropDown, boxed, column, row, shares
from healthprio_gui.views.base import SETS_BUDGET, BackgroundAnalysis, ResultPage, ThresholdChoice

_TAB = "Value of a test"
_RULES = "The clinical rules"


class AddedValueTab:
    def __init__(self, page: ResultPage) -> None:
        self._page = page
        self.worth: BackgroundAnalysis[AddedValue] = BackgroundAnalysis(page, "worth")
        self.item = DropDown(on_change=page.outdated)
        self.by_price = Segmented([("What it adds", False), ("What to pay for it", True)], page.outdated)
        self.threshold = ThresholdChoice(page)
        self.threshold.setAccessibleName("Threshold")
        self.gain = Figure(hint=SETS_BUDGET)
        self.gain.clicked.connect(page.set_budget)
        self.recipients = Figure()
        self.demand = Figure()
        self.gain_by_price = Figure()
        self._figures = (self.gain, self.recipients, self.demand, self.gain_by_price)
        self.demand.hide()
        self.gain_by_price.hide()
        plots = shares(row(*self._figures, spacing=space(PAD)), 1, 1, 1, 1)
        controls = row("With and without", self.item, self.by_price, self.threshold, STRETCH)
        page.add_tab(
            "Tests and treatments",
            boxed(column(controls, plots, grow=plots)),
            self._worth,
            _TAB,
            self._question,
        )

        self.rule_costs: BackgroundAnalysis[list[RuleCost]] = BackgroundAnalysis(page, "rule costs")
        self.rule_table = TableView(most_rows=4)
        self.rule_gains = Figure(hint=SETS_BUDGET)
        self.rule_gains.clicked.connect(page.set_budget)
        rules = column(self.rule_table, self.rule_gains, grow=self.rule_gains)
        page.add_tab(_RULES, boxed(rules), self._rule_costs, _TAB, "What do the clinical rules cost?")

    def offer(self, view: View | None) -> None:
        self._page.offer_tab(_RULES, view is not None and any(clinical_rules(view.study.scenario)))

    def contribute(self, view: View, contents: ReportContents) -> None:
        contents.rule_costs = self.rule_costs.peek(view.study)
        worth = self.worth.peek((view.study, self.item.value, contents.threshold, view.objective))
        contents.worths += [worth] if worth else []

    def _chosen(self, view: View) -> Item | None:
        self.item.offer([(f"the {item.kind.noun} {item.name}", item) for item in items_of(view.solution)])
        return self.item.value if isinstance(self.item.value, Item) else None

    def _question(self, view: View) -> str:
        item = self._chosen(view)
        name = item.name if item else "a test"
        return f"At what price is {name} worth using?" if self.by_price.value else f"What does {name} add?"

    def _explain(self, why: str) -> str:
        for figure in self._figures:
            figure.explain(why)
        return why

    def _worth(self, view: View) -> str:
        item = self._chosen(view)
        price = self.threshold.of(view)
        objective = view.objective
        by_price = bool(self.by_price.value)
        self.threshold.setVisible(by_price and self.threshold.count() > 1)
        self.gain.setVisible(not by_price)
        has_recipients = (
            item is not None and len(view.solution.risks) > 1 and view.plan.ledger.total(item) > 0
        )
        self.recipients.setVisible(has_recipients and not by_price)
        self.demand.setVisible(by_price)
        self.gain_by_price.setVisible(by_price and item is not None)
        if item is None:
            return self._explain("The model has no test or second treatment to leave out.")
        worth = self.worth.get(
            (view.study, item, price, objective),
            lambda monitor: added_value_of(view.solution, item, objective, price, monitor),
        )
        if worth is None:
            return self._explain(self.worth.why_not)
        if not by_price:
            self.gain.draw(figures.worth_gain(view, worth))
            if has_recipients:
                self.recipients.draw(figures.worth_recipients(view, worth))
            return worth_answer(worth, view.plan, view.budget)
        if worth.demand:
            self.demand.draw(figures.demand(view, worth))
            self.gain_by_price.draw(figures.gain_by_price(view, worth))
        else:
            self.gain_by_price.hide()
            self.demand.explain("Nobody gets it at any price.")
        return price_answer(worth)

    def _rule_costs(self, view: View) -> str:
        costs = self.rule_costs.get(view.study, lambda monitor: rule_costs(view.solution, monitor))
        self.rule_table.setVisible(bool(costs))
        if not costs:
            self.rule_gains.explain(self.rule_costs.why_not)
            return self.rule_costs.why_not
        self.rule_table.show_table(rules_table(costs, view.objective, view.budget))
        self.rule_gains.draw(figures.rule_gains(view, costs))
        return rules_answer(costs, view.objective, view.budget)
