"""The Cases page."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from healthprio.allocation.optimum import Optimum
from healthprio.plans.plan import Plan
from healthprio.policy.cascade import cascade
from healthprio.policy.check import Check, check_plan
from healthprio.presentation import answers, tables
from healthprio.presentation.care import cascade_answer, cascade_table, testing_table
from healthprio.presentation.events import events_answer, findings_table
from healthprio.presentation.method import check_lines
from healthprio.presentation.states import shows_states, states_answer, states_table
from healthprio.presentation.view import View
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.figures import budget as figures
from healthprio_gui.figures import outcomes
from healthprio_gui.kit.widgets import STRETCH, Label, boxed, button, column, row, scrolled, shares
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage

_TAB = "Cases"
_BY_STATE = "By state"
_EVENTS = "Events"
_ABOUT_CHECK = (
    "The check follows every protocol of the plan step by step. It also solves for the exact optimum again, "
    "as the paper's binary program with a separate solver, and measures its distance to a ceiling that no "
    "plan can exceed. The program can be saved, to be solved elsewhere."
)


class CasesPage(ResultPage):
    name = "Cases"
    question = "Who is found, and who is missed?"
    program_requested = Signal()

    def build(self) -> None:
        self.totals, self.landmarks = TableView(most_rows=9), TableView(most_rows=4)
        self.cascade, self.losses, self.testing = Figure(), TableView(most_rows=12), TableView(most_rows=6)
        care = shares(row(self.cascade, scrolled(column(self.losses, self.testing, STRETCH))), 5, 4)
        self.add_tab("Cascade of care", boxed(care), self._cascade, _TAB)
        self.state_bars = Figure()
        self.states = TableView(most_rows=5)
        self.add_tab(
            _BY_STATE,
            boxed(column(self.state_bars, self.states, grow=self.state_bars)),
            self._states,
            _TAB,
            "Who gets the right treatment, in each state?",
        )
        self.event_bars = Figure()
        self.events = TableView(most_rows=6)
        self.add_tab(
            _EVENTS,
            boxed(column(self.event_bars, self.events, grow=self.event_bars)),
            self._events,
            _TAB,
            "How many events does it cause or prevent?",
        )
        self.add_tab(
            "Totals and check",
            scrolled(column(self.totals, self.landmarks, self._check_box(), STRETCH)),
            self._totals,
            _TAB,
        )

    def refresh(self) -> None:
        view = self.results.view
        if view is not None:
            self.offer_tab(_BY_STATE, shows_states(view.solution))
            self.offer_tab(_EVENTS, bool(view.study.scenario.events))
        super().refresh()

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
