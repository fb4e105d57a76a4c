"""The Compare page's Strategies tab."""

from PySide6.QtWidgets import QCheckBox

from healthprio.guidelines.practice import strategy_count
from healthprio.plans.plan import Plan
from healthprio.policy.incremental import incremental
from healthprio.presentation import pathways
from healthprio.presentation.events import strategy_events_table
from healthprio.presentation.view import View
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.strategies import AddButton
from healthprio_gui.figures.strategies import incremental_plane
from healthprio_gui.kit.cards import Segmented
from healthprio_gui.kit.widgets import STRETCH, boxed, button, column, row
from healthprio_gui.views.base import ResultPage, ThresholdChoice

_COSTS = "Cost and health"
_PATIENTS = "Patients and tests"
_EVENTS = "Events"
_HEADINGS = {"Strategy": "Option"}
_ADD_YOUR_OWN = "Add the strategies that you are choosing between, and they are ranked here too."


class StrategiesTab:
    def __init__(self, page: ResultPage) -> None:
        self.threshold = ThresholdChoice(page)
        self.threshold.setAccessibleName("Threshold")
        self.table = TableView(most_rows=6)
        self.infeasible = TableView(most_rows=3)
        self.detail = Segmented(on_change=page.outdated, name="The table's columns")
        self.with_recommendation = QCheckBox("Include the recommendation")
        self.with_recommendation.setChecked(True)
        self.with_recommendation.clicked.connect(page.outdated)
        self.add_button = AddButton(page.results.document, page.copy_requested.emit)
        self.edit_button = button(
            "Edit",
            lambda: page.page_requested.emit("Current practice"),
            "Edit the strategies, in the model's step 5",
            icon="pencil-simple",
        )
        self.plane = Figure()
        controls = row(
            self.detail, self.threshold, self.with_recommendation, STRETCH, self.edit_button, self.add_button
        )
        page.add_tab(
            "Strategies",
            boxed(column(controls, self.table, self.infeasible, self.plane, grow=self.plane)),
            self._compare,
            caution=self._caution,
        )

    def _caution(self, view: View) -> str:
        left_out = strategy_count(view.study.scenario) - len(view.study.sound_strategies)
        if not left_out:
            return ""
        return f"{left_out} of the strategies are left out until they are corrected, under Current practice."

    def _plans(self, view: View) -> list[Plan]:
        """With no written strategy, the recommendation stands beside its comparator."""
        plans = list(view.study.sound_strategies)
        advice = view.recommendation.plan
        if not plans:
            plans = [view.reference, advice]
        elif self.with_recommendation.isChecked():
            plans.append(advice)
        return list(dict.fromkeys(plans))

    def _compare(self, view: View) -> str:
        plans = self._plans(view)
        price = self.threshold.of(view)
        solution = view.solution
        has_own = bool(view.study.sound_strategies)
        self.with_recommendation.setVisible(has_own)
        self.edit_button.setVisible(bool(strategy_count(view.study.scenario)))
        self.threshold.setVisible(self.threshold.count() > 1)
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
        self.table.show_table(table.retitled(_HEADINGS))
        answer = pathways.incremental_answer(solution, ranking, price)
        return answer if has_own else f"{answer} {_ADD_YOUR_OWN}"
