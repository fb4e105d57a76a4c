"""The Budget page."""

from healthprio.errors import KeyPath
from healthprio.policy.budgets import budget_for_health, round_budget
from healthprio.presentation import answers
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import View
from healthprio.scenario.objectives import Objective
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.figures import budget as figures
from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.widgets import NumberBox, boxed, column, tip
from healthprio_gui.views.base import SETS_BUDGET, ResultPage
from healthprio_gui.views.budget_impact import BudgetImpactPanel
from healthprio_gui.views.capacity import CapacityTab
from healthprio_gui.views.fairer import FairerBox

_HEALTH = "Health by budget"
_IMPACT = "Year by year"


class BudgetPage(ResultPage):
    name = "Budget"
    question = "How much health does more money buy?"

    def build(self) -> None:
        self.target = NumberBox(self._reach)
        self.target.setAccessibleName("Gain to find the budget for")
        self.target.setToolTip(
            tip("Type a gain over the cheapest plan. The budget that reaches it is then set.")
        )
        self.fairer = FairerBox(lambda _: self.outdated())
        self._reply = Notice(kind="hint")
        self.target.refused.connect(lambda why: self._reply.say(why, "error"))
        self._replied_for: tuple[object, Objective] | None = None
        self.health = Figure("Find the budget for a gain of", self.target, self.fairer, hint=SETS_BUDGET)
        self.health.clicked.connect(self.set_budget)
        self.add_tab(_HEALTH, boxed(column(self._reply, self.health, grow=self.health)), self._health)
        self.impact = BudgetImpactPanel(self.results.document)
        self.add_tab(
            _IMPACT,
            self.impact,
            self.impact.show_view,
            question="What will the plan cost in each of the next years?",
        )
        self.capacity = CapacityTab(self)

    def refresh(self) -> None:
        view = self.results.view
        self.capacity.offer()
        if view is None:
            self.impact.show_no_results()
        super().refresh()

    def contribute(self, view: View, contents: ReportContents) -> None:
        self.capacity.contribute(view, contents)

    def reveal(self, path: KeyPath) -> None:
        self.open_editor(_IMPACT)
        self.impact.reveal(path)

    def _health(self, view: View) -> str:
        if self._replied_for not in (None, (view.solution, view.objective)):
            self._replied_for = None
            self._reply.say("")
            self.target.show_value("")
        self.target.setPlaceholderText(view.units.gain_plural)
        with_fairer = self.fairer.is_asked(view)
        self.target.setEnabled(bool(view.solution.budget_span))
        if view.solution.budget_span:
            self.health.draw(figures.health(view, with_fairer))
        else:
            self.health.explain(answers.NEEDS_A_CHOICE)
        return answers.budget_answer(view, with_equity=len(figures.shown_objectives(view, with_fairer)) > 1)

    def _reach(self, text: str) -> None:
        view = self.results.view
        if view is None or not text.strip():
            self._reply.say("")
            return
        solution, objective, wanted = view.solution, view.objective, typed_number(text, "count")

        def done(budget: float | None) -> None:
            self._replied_for = solution, objective
            goal = f"a gain of {view.units.gain(wanted)} over the cheapest plan"
            if budget is None:
                self._reply.say(
                    f"No budget reaches {goal} under “{objective.title}”. The largest gain of any "
                    f"plan is {view.units.gain(solution.max_health - solution.min_health)}.",
                    "warning",
                )
            else:
                self._reply.say(f"Reaching {goal} takes a budget of {solution.money_text(budget)}.", "hint")
                self.change_question(budget=round_budget(solution, budget))

        self.results.jobs.start(
            "reach",
            lambda monitor: budget_for_health(solution, solution.min_health + wanted, objective, monitor),
            done,
        )
