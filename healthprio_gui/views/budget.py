"""The Budget page."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from healthprio.allocation.optimum import Optimum
from healthprio.errors import KeyPath
from healthprio.plans.plan import Plan
from healthprio.policy.budgets import budget_for_health, round_budget
from healthprio.policy.cascade import cascade
from healthprio.policy.check import Check, check_plan
from healthprio.presentation import answers, tables
from healthprio.presentation.care import cascade_answer, cascade_table, testing_table
from healthprio.presentation.events import events_answer, findings_table
from healthprio.presentation.method import check_lines
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.states import shows_states, states_answer, states_table
from healthprio.presentation.view import View
from healthprio.scenario.objectives import Objective
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.figures import budget as figures
from healthprio_gui.figures import outcomes
from healthprio_gui.kit.widgets import STRETCH, Label, NumberBox, boxed, button, column, row, scrolled, shares
from healthprio_gui.views.base import SETS_BUDGET, BackgroundAnalysis, ResultPage
from healthprio_gui.views.budget_impact import BudgetImpactPanel

_BY_BUDGET = "At every budget"
_BY_STATE = "By state"
_EVENTS = "Events"
_IMPACT = "Budget impact"
_OWN_QUESTIONS = {
    _IMPACT: "What does it cost in each of the next years?",
    _BY_STATE: "Who gets the right treatment, in each state?",
    _EVENTS: "How many events does it cause or prevent?",
}
_WITHOUT_BUDGET = "Who is found, and who is missed?"
_ABOUT_CHECK = (
    "The check follows every protocol of the plan step by step. It also solves for the exact optimum again, "
    "as the paper's binary program with a separate solver, and measures its distance to a ceiling that no "
    "plan can exceed. The program can be saved, to be solved elsewhere."
)


class BudgetPage(ResultPage):
    name = "Budget"
    question = "What does more money buy?"
    program_requested = Signal()

    def build(self) -> None:
        self.target, self._reply = NumberBox(self._reach), Label(tone="muted")
        self.target.refused.connect(lambda why: self._reply.say(why, "error"))
        self._reply.hide()
        self._replied_for: tuple[object, Objective] | None = None
        self.health = Figure("What budget reaches a gain of", self.target, hint=SETS_BUDGET)
        self.spending, self.people = (Figure(hint=SETS_BUDGET) for _ in range(2))
        for figure in (self.health, self.spending, self.people):
            figure.clicked.connect(self.set_budget)
        self.totals, self.landmarks = TableView(most_rows=9), TableView(most_rows=4)
        self.add_tab(
            "Health", boxed(column(self._reply, self.health, grow=self.health)), self._health, _BY_BUDGET
        )
        self.add_tab("Spending", self.spending, self._spending, _BY_BUDGET)
        self.add_tab("People", self.people, self._people, _BY_BUDGET)
        self.cascade, self.losses, self.testing = Figure(), TableView(most_rows=12), TableView(most_rows=6)
        care = shares(row(self.cascade, scrolled(column(self.losses, self.testing, STRETCH))), 5, 4)
        self.add_tab("Cascade of care", boxed(care), self._cascade)
        self.state_bars = Figure()
        self.states = TableView(most_rows=5)
        self.add_tab(
            _BY_STATE, boxed(column(self.state_bars, self.states, grow=self.state_bars)), self._states
        )
        self.event_bars = Figure()
        self.events = TableView(most_rows=6)
        self.add_tab(_EVENTS, boxed(column(self.event_bars, self.events, grow=self.event_bars)), self._events)
        self.impact = BudgetImpactPanel(self.results.document)
        self.add_tab(_IMPACT, self.impact, self.impact.show_view)
        self.add_tab(
            "Totals and check",
            scrolled(column(self.totals, self.landmarks, self._check_box(), STRETCH)),
            self._totals,
        )

    def refresh(self) -> None:
        view = self.results.view
        for title in ("Health", "Spending", "People"):
            self.offer_tab(title, view is None or bool(view.solution.budget_span))
        if view is not None:
            self.offer_tab(_BY_STATE, shows_states(view.solution))
            self.offer_tab(_EVENTS, bool(view.study.scenario.events))
        else:
            self.impact.show_no_results()
        question = self.question if view is None or view.solution.budget_span else _WITHOUT_BUDGET
        self.title.say(_OWN_QUESTIONS.get(self.current_view, question))
        super().refresh()

    def reveal(self, path: KeyPath) -> None:
        self.open_editor(_IMPACT)
        self.impact.reveal(path)

    def _health(self, view: View) -> str:
        if self._replied_for not in (None, (view.reference, view.objective)):
            self._replied_for = None
            self._reply.say("")
            self.target.show_value("")
        self.target.setPlaceholderText(view.units.gain_plural)
        self.health.draw(figures.health(view))
        return answers.budget_answer(view)

    def _reach(self, text: str) -> None:
        view = self.results.view
        if view is None or not text.strip():
            self._reply.say("")
            return
        solution, objective, wanted = view.solution, view.objective, typed_number(text, "count")

        def done(budget: float | None) -> None:
            self._replied_for = view.reference, objective
            goal = f"a gain of {view.units.amount(wanted)} against {plan_phrase(view.reference)}"
            if budget is None:
                self._reply.say(
                    f"No budget reaches {goal} under “{objective.title}”. The best that any plan "
                    f"reaches is {view.units.amount(solution.max_health - view.reference.health)}.",
                    "warning",
                )
            else:
                self._reply.say(
                    f"Reaching {goal} with {plan_phrase(view.optimum)} takes {solution.money_text(budget)}.",
                    "",
                )
                self.change_question(budget=round_budget(solution, budget))

        self.results.jobs.start(
            "reach",
            lambda monitor: budget_for_health(solution, view.reference.health + wanted, objective, monitor),
            done,
        )

    def _spending(self, view: View) -> str:
        self.spending.draw(figures.spending(view))
        return (
            f"{answers.spending_answer(view.solution, view.plan)} "
            f"{answers.gain_answer(view.solution, view.plan)}"
        )

    def _people(self, view: View) -> str:
        self.people.draw(figures.people(view))
        return answers.people_answer(view.plan)

    def _cascade(self, view: View) -> str:
        counts = cascade(view.plan)
        self.cascade.draw(figures.cascade_bars(view, counts))
        self.losses.show_table(cascade_table(counts, view.units))
        testing = testing_table(counts, view.units)
        self.testing.setVisible(bool(testing.rows))
        self.testing.show_table(testing)
        return cascade_answer(counts, view.plan)

    def _states(self, view: View) -> str:
        self.state_bars.draw(outcomes.state_bars(view))
        self.states.show_table(states_table(view.plan))
        return states_answer(view.plan)

    def _events(self, view: View) -> str:
        self.event_bars.draw(outcomes.event_bars(view))
        self.events.show_table(findings_table(view.plan, view.reference))
        return events_answer(view.plan, view.reference)

    def _totals(self, view: View) -> str:
        study, solution = view.study, view.solution
        today = [study.practice.plan] if study.practice else []
        self.totals.show_table(tables.spending(solution, [*view.plans, *today, study.cheapest]))
        self.landmarks.show_table(tables.landmarks(solution))
        return f"{answers.gain_answer(solution, view.plan)} {self._check(view)}".strip()

    def _check_box(self) -> QWidget:
        self.checking: BackgroundAnalysis[Check] = BackgroundAnalysis(
            self, "check", "Press “Check This Result”"
        )
        self.findings = [Label() for _ in range(3)]
        self._about_check = Label(_ABOUT_CHECK, "muted")
        self._asked: tuple[Optimum, Plan] | None = None
        self.check_button = button("Check This Result", self._ask_check)
        buttons = row(
            self.check_button, button("Save the Program as LP or MPS…", self.program_requested.emit), STRETCH
        )
        layout = column(buttons, self._about_check, *self.findings)
        layout.setContentsMargins(0, 8, 0, 0)
        return boxed(layout)

    def _ask_check(self) -> None:
        view = self.results.view
        self._asked = (view.optimum, view.plan) if view else None
        self.checking.forget()
        self.refresh()

    def _check(self, view: View) -> str:
        check = None
        if (view.optimum, view.plan) == self._asked:
            check = self.checking.get(
                self._asked, lambda monitor: check_plan(view.optimum, monitor, view.plan, view.cap)
            )
        self._about_check.setVisible(check is None)
        if check is None:
            for label in self.findings:
                label.say("")
            return self.checking.why_not if (view.optimum, view.plan) == self._asked else ""
        for label, (passed, text) in zip(self.findings, check_lines(check), strict=True):
            label.say(f"{'✓' if passed else '✗'}  {text}", "" if passed else "error")
        return "All checks are passed." if check.passed else "A check FAILS. Do not rely on this result."
