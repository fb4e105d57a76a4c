"""The Guideline page: the rules in each of their forms, beside the choice of their length."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QStackedWidget, QWidget

from healthprio.guidelines.pathways import as_pathway
from healthprio.presentation import steps
from healthprio.presentation.guidelines import guideline_answer
from healthprio.presentation.lookup import lookups
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.risk_score import (
    FROM_POINTS,
    equation_table,
    equation_text,
    risk_source_sentence,
)
from healthprio.presentation.view import View
from healthprio.scenario.risk_score import risk_equation
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.drawing.words import Words
from healthprio_gui.figures.chart import Flow
from healthprio_gui.figures.strategies import lookup_chart
from healthprio_gui.kit.cards import Card, Segmented
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, row, shares
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.guideline_length import LengthCard
from healthprio_gui.views.patient import PATIENT_TAB, PatientTab

_FLOW = "Flow chart"
_WORDS = "In words"
_LOOKUP = "Look-up table"
_EQUATION = "Risk equation"
# A guideline with more testing steps opens in words, since its chart would be too small to read.
_MOST_STEPS_CHARTED = 4
# As many as a small screen has room for. Any more scroll.
_EQUATION_ROWS = 7


class GuidelinePage(ResultPage):
    name = "Guideline"
    question = "Who is tested, with what, and who is treated?"
    check_requested = Signal()

    def build(self) -> None:
        self._opening = -1  # of the file for which the form was chosen
        self.form = Segmented(on_change=self.outdated, name="Show the rules as")
        self.flow = Figure(hint="Drag to move. Hold Ctrl and scroll to zoom.")
        self.words = Words()
        self.score = DropDown(on_change=self.outdated)
        self.lookup = Figure("The next step after", self.score)
        self._forms: dict[str, QWidget] = {
            _FLOW: self.flow,
            _WORDS: self.words,
            _LOOKUP: self.lookup,
            _EQUATION: self._equation_card(),
        }
        self._stack = QStackedWidget()
        for widget in self._forms.values():
            self._stack.addWidget(widget)
        self.length = LengthCard(self.results)
        both = shares(row(self._stack, self.length, spacing=space(PAD)), 9, 4)
        rules = column(row(self.form, STRETCH, *self._buttons()), both, grow=both)
        self.add_tab("Rules", boxed(rules), self._rules, question=self._question)
        self.patient = PatientTab(self)

    def caution(self, view: View) -> list[str]:
        return plan_warnings(view)

    def _buttons(self) -> list[QWidget]:
        self.copy_button = button("Copy the Text", self._copy, icon="copy")
        self.edit_button = button(
            "Edit a Copy",
            self._edit,
            "Make these rules a strategy of your own, to change them and see what that costs",
            icon="pencil-simple",
        )
        self.check_button = button(
            "Check on Patients…",
            self.check_requested.emit,
            "Apply these rules to a table of real patients, and compare the outcome with the model's",
            icon="users",
        )
        return [self.copy_button, self.edit_button, self.check_button]

    def _equation_card(self) -> Card:
        self.equation = TableView(most_rows=_EQUATION_ROWS)
        self._how_to_add = Label()
        calculate = button("Work It Out for a Patient", lambda: self.show_tab(PATIENT_TAB), icon="calculator")
        return Card(self._how_to_add, self.equation, row(calculate, STRETCH), STRETCH)

    def _question(self, view: View) -> str:
        if view.shows_recommendation:
            return self.question
        return f"What are the rules of {plan_phrase(view.plan)}?"

    def _rules(self, view: View) -> str:
        scenario = view.study.scenario
        charts = lookups(view.guideline)
        is_offered = {_LOOKUP: bool(charts), _EQUATION: risk_equation(scenario) is not None}
        self.form.offer([(title, title) for title in self._forms if is_offered.get(title, True)])
        if self._opening != self.results.document.opened:
            self._opening = self.results.document.opened
            self.form.choose(_FLOW if view.guideline.steps <= _MOST_STEPS_CHARTED else _WORDS)
        form = str(self.form.value)
        self._stack.setCurrentWidget(self._forms[form])
        self.length.show_view(view)
        if form == _FLOW:
            self.flow.draw(Flow(plan_title(view.plan), steps.guideline_nodes(view.guideline), view.units))
        elif form == _WORDS:
            self.words.show_rules(steps.guideline_nodes(view.guideline))
        elif form == _LOOKUP:
            self.score.offer([(chart.test, number) for number, chart in enumerate(charts)])
            self.lookup.draw(lookup_chart(charts[self.score.currentIndex()], view.units))
        else:
            self._how_to_add.say(f"Add up the rows that apply to the patient. {FROM_POINTS}")
            self.equation.show_table(equation_table(scenario))
        return f"{guideline_answer(view)} {risk_source_sentence(scenario)}".strip()

    def _copy(self) -> None:
        if (view := self.results.view) is not None and self.may_export():
            parts = [steps.as_text(steps.guideline_nodes(view.guideline)), equation_text(view.study.scenario)]
            QGuiApplication.clipboard().setText("\n\n".join(filter(None, parts)))

    def _edit(self) -> None:
        if (view := self.results.view) is not None:
            original = view.plan.name or plan_title(view.plan).removeprefix("Recommended ").capitalize()
            self.copy_to_strategies(lambda: as_pathway(view.guideline, f"{original}, changed"))
