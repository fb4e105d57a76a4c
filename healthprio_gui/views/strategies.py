"""The Compare page's Strategies tab."""

from PySide6.QtWidgets import QCheckBox

from healthprio.guidelines.practice import strategy_count
from healthprio.policy.incremental import incremental
from healthprio.presentation import pathways
from healthprio.presentation.events import strategy_events_table
from healthprio.presentation.view import View
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.strategies import AddButton
from healthprio_gui.figures.strategies import incremental_plane
from healthprio_gui.kit.widgets import DropDown, boxed, column
from healthprio_gui.views.base import ResultPage, ThresholdChoice

_COSTS = "Cost and health"
_PATIENTS = "Patients and tests"
_EVENTS = "Events"
_NONE = (
    "Add the strategies that you are choosing between, current practice among them. Start from a usual "
    "one, or press “Edit a Copy” on the Guideline page."
)


STRATEGIES_TAB = "Strategies"


class StrategiesTab:
    def __init__(self, page: ResultPage) -> None:
        self.threshold = ThresholdChoice(page)
        self.table = TableView(most_rows=6)
        self.infeasible = TableView(most_rows=3)
        self.detail = DropDown(on_change=page.outdated)
        self.with_recommendation = QCheckBox("With the recommendation")
        self.with_recommendation.setChecked(True)
        self.with_recommendation.clicked.connect(page.outdated)
        self.add_button = AddButton(page.results.document, page.copy_requested.emit)
        self.plane = Figure(self.add_button, self.with_recommendation, self.detail, self.threshold)
        page.add_tab(
            STRATEGIES_TAB,
            boxed(column(self.plane, self.table, self.infeasible, grow=self.plane)),
            self._compare,
            question="How do your own strategies compare?",
            caution=self._caution,
        )

    def _caution(self, view: View) -> str:
        left_out = strategy_count(view.study.scenario) - len(view.study.sound_strategies)
        if not left_out:
            return ""
        return f"{left_out} of the strategies are left out until they are corrected, under Current practice."

    def _compare(self, view: View) -> str:
        plans, price, solution = list(view.study.sound_strategies), self.threshold.of(view), view.solution
        for widget in (self.table, self.infeasible, self.with_recommendation, self.detail, self.threshold):
            widget.setVisible(bool(plans))
        if not plans:
            self.plane.explain("The cost-effectiveness plane appears here.")
            return _NONE
        if self.with_recommendation.isChecked() and view.recommendation.plan not in plans:
            plans.append(view.recommendation.plan)
        ranking = incremental(plans, view.cap)
        apart = pathways.infeasible_table(solution, ranking)
        self.infeasible.setVisible(bool(apart.rows))
        self.infeasible.show_table(apart)
        self.plane.draw(incremental_plane(view, ranking, price))
        details = [_COSTS, _PATIENTS, _EVENTS] if view.study.scenario.events else [_COSTS, _PATIENTS]
        self.detail.offer([(title, title) for title in details])
        if self.detail.value == _EVENTS:
            table = strategy_events_table(plans)
        elif self.detail.value == _PATIENTS:
            table = pathways.uses_table(solution, plans)
        else:
            table = pathways.incremental_table(solution, ranking, price, view.recommendation.plan)
        self.table.show_table(table)
        return pathways.incremental_answer(solution, ranking, price)
