"""The Strategies page."""

from PySide6.QtWidgets import QCheckBox

from healthprio.errors import InputError, KeyPath
from healthprio.frontiers.population import Population
from healthprio.guidelines.practice import strategy_count, strategy_plan
from healthprio.plans.plan import Plan
from healthprio.policy.incremental import incremental
from healthprio.presentation import pathways
from healthprio.presentation.answers import consistency_warning
from healthprio.presentation.events import strategy_events_table
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.presentation.view import View
from healthprio.scenario.draft import Draft
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.editors.strategies import AddButton, StrategyEditor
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


class StrategiesPage(ResultPage):
    name = "Strategies"
    question = "How do your own strategies compare?"
    help_topic = "policy-questions"
    editor_tabs = ("Edit",)

    def build(self) -> None:
        document = self.results.document
        self.editor, self.threshold = StrategyEditor(document), ThresholdChoice(self)
        self.editor.chosen_changed.connect(self.outdated)
        self.table = TableView(most_rows=6)
        self.infeasible = TableView(most_rows=3)
        self.detail = DropDown(on_change=self.outdated)
        self.with_recommendation = QCheckBox("With the recommendation")
        self.with_recommendation.setChecked(True)
        self.with_recommendation.clicked.connect(self.outdated)
        self.add_button = AddButton(self.editor)
        self.plane = Figure(self.add_button, self.with_recommendation, self.detail, self.threshold)
        self.add_tab(
            "Compare", boxed(column(self.plane, self.table, self.infeasible, grow=self.plane)), self._compare
        )
        self.add_tab("Edit", self.editor, lambda _: "")
        document.changed.connect(self.outdated)

    def refresh(self) -> None:
        """The editor needs no results, and its totals come straight from the model."""
        if self.current_view == "Edit":
            self.editor.refresh()
            self.open_editor("Edit")
            plan, why = self._edited_plan()
            self.answer.say(f"{pathways.totals_text(plan)} {self._standing(plan)}".strip() if plan else why)
            self.warning.say(
                f"{infeasible_warning(plan)} {consistency_warning(plan)}".strip() if plan else ""
            )
        else:
            super().refresh()

    def reveal(self, path: KeyPath) -> None:
        self.open_editor("Edit")
        self.editor.reveal(path)

    def add(self, pathway: Draft) -> None:
        self.open_editor("Edit")
        self.editor.add(pathway)

    def _edited_plan(self) -> tuple[Plan | None, str]:
        scenario = self.results.document.review.scenario
        if scenario is None:
            return None, "The totals appear once the model's problems, listed below, are corrected."
        if self.editor.chosen >= strategy_count(scenario):
            return None, _NONE
        try:
            return strategy_plan(Population(scenario), self.editor.chosen), ""
        except InputError:
            return None, "The totals appear once the marked step is complete."

    def _standing(self, plan: Plan) -> str:
        """Against the recommendation and the optimum, once there are results for the model as it is."""
        view = self.results.view
        if view is None or self.results.stale:
            return ""
        return pathways.against_text(view.solution, plan, view.recommendation.plan)

    def caution(self, view: View) -> str:
        left_out = strategy_count(view.study.scenario) - len(view.study.sound_strategies)
        if not left_out:
            return ""
        return f"{left_out} of the strategies cannot be counted until they are corrected, under Edit."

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
