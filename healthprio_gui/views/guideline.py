"""The Guideline page."""

from bisect import bisect_right

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QSlider

from healthprio.guidelines.pathways import as_pathway
from healthprio.presentation import steps
from healthprio.presentation.guidelines import (
    guideline_answer,
    lengths_table,
    written_note,
)
from healthprio.presentation.lookup import lookups
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.risk_score import (
    FROM_POINTS,
    equation_table,
    equation_text,
    risk_source_sentence,
)
from healthprio.presentation.table import Table
from healthprio.presentation.view import Role, View
from healthprio.scenario.risk_score import risk_equation
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.drawing.words import Words
from healthprio_gui.figures.chart import Flow
from healthprio_gui.figures.strategies import lookup_chart
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, boxed, button, column, row, shares
from healthprio_gui.views.base import ResultPage
from healthprio_gui.views.patient import PATIENT_TAB, PatientTab

_RULES = "Rules"
_LOOKUP = "Look-up chart"
_EQUATION = "Prior risk"


class GuidelinePage(ResultPage):
    name = "Guideline"
    question = "Who is tested, with what, and who is treated?"
    check_requested = Signal()

    def build(self) -> None:
        self._stops: list[int] = []
        self.length = QSlider(Qt.Orientation.Horizontal, tickPosition=QSlider.TickPosition.TicksBelow)
        self.length.setPageStep(1)
        self.length.setMaximumWidth(30 * self.fontMetrics().height())
        self.length.valueChanged.connect(self._length_chosen)
        self.length.sliderReleased.connect(self.results.keep_tried)
        self.recommended = button(
            "Choose for Me",
            lambda: self.results.choose_steps(None),
            "The shortest guideline that is nearly as good as the exact optimum",
        )
        self._lengths = boxed(
            row("Simplest", self.length, "Exact optimum", self.recommended, grow=self.length)
        )
        self.length.setAccessibleName("The guideline's length")
        self.edit_button = button(
            "Edit a Copy", self._edit, "Make it a strategy, to change it and see what that costs"
        )
        self.copy_button = button("Copy the Text", self._copy)
        self.check_button = button(
            "Check on Patients…",
            self.check_requested.emit,
            "Follow the plan through a table of real patients, and see whether it keeps its promise",
        )
        buttons = (self.copy_button, self.edit_button, self.check_button)
        self._controls = boxed(shares(row(self._lengths, STRETCH, *buttons), 3, 1))
        self.body.insertWidget(2, self._controls)
        self._note = Label(tone="muted")
        self.body.addWidget(self._note)

        self.words, self.by_length = Words(), TableView()
        self.by_length.clicked.connect(lambda index: self.length.setValue(index.row()))
        self.add_tab(
            "In words",
            boxed(shares(row(self.words, self.by_length), 6, 5)),
            self._words,
            _RULES,
            self._question,
        )
        self.flow = Figure(hint="Drag to move. Hold Ctrl and scroll to zoom.")
        self.add_tab("Flow chart", self.flow, self._flow, _RULES, self._question)
        self.score = DropDown(on_change=self.outdated)
        self.lookup = Figure("The next step after", self.score)
        self.add_tab(_LOOKUP, self.lookup, self._lookup, _RULES, self._question)
        self.equation = TableView()
        calculate = button("Work It Out for a Patient", lambda: self.show_tab(PATIENT_TAB))
        how = column(
            Label(f"Add up the rows that apply to the patient. {FROM_POINTS}"),
            row(calculate, STRETCH),
            STRETCH,
        )
        self.add_tab(
            _EQUATION, boxed(shares(row(self.equation, how), 1, 1)), self._equation, _RULES, self._question
        )
        self.patient = PatientTab(self)

    def _question(self, view: View) -> str:
        return (
            self.question if view.shows_recommendation else f"What are the rules of {plan_phrase(view.plan)}?"
        )

    def refresh(self) -> None:
        view = self.results.view
        shows_rules = self.current_view != PATIENT_TAB
        self._controls.setVisible(view is not None and shows_rules)
        notes = (
            [risk_source_sentence(view.study.scenario), written_note(view)] if view and shows_rules else []
        )
        self._note.say(" ".join(filter(None, notes)))
        self._charts = lookups(view.guideline) if view else []
        if view:
            self.offer_tab(_LOOKUP, bool(self._charts))
            self.offer_tab(_EQUATION, risk_equation(view.study.scenario) is not None)
            self._show_lengths(view)
        super().refresh()

    def _show_lengths(self, view: View) -> None:
        self._stops = [each.steps for each in view.recommendation.by_length.lengths]
        is_offered = bool(self._stops) and (view.shows_recommendation or view.plan is view.optimum)
        for widget in (self._lengths, self.by_length):
            widget.setVisible(is_offered)
        if not is_offered:
            return
        place = len(self._stops)
        if view.shows_recommendation:
            place = max(bisect_right(self._stops, view.guideline.steps) - 1, 0)
        with QSignalBlocker(self.length):
            self.length.setMaximum(len(self._stops))
            if not self.length.isSliderDown():
                self.length.setValue(place)
        self.recommended.setEnabled(view.question.steps is not None or not view.shows_recommendation)
        table = lengths_table(view.recommendation)
        brief = [[line[0], *line[3:]] for line in table.rows]
        self.by_length.show_table(
            Table(table.title, [table.columns[0], *table.columns[3:]], brief, table.units)
        )
        self.by_length.selectRow(place)

    def _length_chosen(self, place: int) -> None:
        if place < len(self._stops):
            self.results.choose_steps(self._stops[place], is_trial=self.length.isSliderDown())
        else:
            # The lengths that a drag passes on its way here were not chosen.
            self.results.shown = Role.OPTIMUM
            self.results.try_question(None)

    def caution(self, view: View) -> str:
        return " ".join(plan_warnings(view))

    def _words(self, view: View) -> str:
        self.words.show_rules(steps.guideline_nodes(view.guideline))
        return guideline_answer(view)

    def _flow(self, view: View) -> str:
        self.flow.draw(Flow(plan_title(view.plan), steps.guideline_nodes(view.guideline), view.units))
        return guideline_answer(view)

    def _lookup(self, view: View) -> str:
        self.score.offer([(chart.test, number) for number, chart in enumerate(self._charts)])
        chart = self._charts[self.score.currentIndex()]
        self.lookup.draw(lookup_chart(chart, view.units))
        return guideline_answer(view)

    def _equation(self, view: View) -> str:
        if table := equation_table(view.study.scenario):
            self.equation.show_table(table)
        return guideline_answer(view)

    def _copy(self) -> None:
        if (view := self.results.view) is not None and self.may_export():
            parts = [steps.as_text(steps.guideline_nodes(view.guideline)), equation_text(view.study.scenario)]
            QGuiApplication.clipboard().setText("\n\n".join(filter(None, parts)))

    def _edit(self) -> None:
        if (view := self.results.view) is not None:
            name = (
                f"{view.plan.name or plan_title(view.plan).removeprefix('Recommended ').capitalize()}, "
                "changed"
            )
            self.copy_to_strategies(lambda: as_pathway(view.guideline, name))
