"""The Current practice step: the strategies that the user writes."""

from healthprio.errors import InputError, KeyPath
from healthprio.frontiers.population import Population
from healthprio.guidelines.practice import strategy_count, strategy_plan
from healthprio.plans.plan import Plan
from healthprio.presentation import pathways
from healthprio.presentation.answers import consistency_warning
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.scenario.draft import Draft
from healthprio_gui.editors.base import EditorPage
from healthprio_gui.editors.strategies import StrategyEditor
from healthprio_gui.kit.widgets import Label
from healthprio_gui.state.results import Results

_NONE = (
    "Add the strategies that you are choosing between, current practice among them. Start from a usual "
    "one, or press “Edit a Copy” on the Guideline page."
)


class CurrentPracticePage(EditorPage):
    name = "Current practice"
    question = "What is done today?"
    help_topic = "policy-questions"

    def __init__(self, results: Results) -> None:
        super().__init__(results.document)
        self.results = results
        results.changed.connect(self.outdated)

    def build(self) -> None:
        self.editor = StrategyEditor(self.document)
        self.editor.chosen_changed.connect(self.outdated)
        self.warning = Label(tone="warning")
        self.body.addWidget(self.editor, 1)
        self.body.addWidget(self.warning)

    def refresh(self) -> None:
        """The editor needs no results, and its totals come straight from the model."""
        self.editor.refresh()
        plan, why = self._edited_plan()
        self.answer.say(f"{pathways.totals_text(plan)} {self._standing(plan)}".strip() if plan else why)
        self.warning.say(f"{infeasible_warning(plan)} {consistency_warning(plan)}".strip() if plan else "")

    def reveal(self, path: KeyPath) -> None:
        self.editor.reveal(path)

    def add(self, pathway: Draft) -> None:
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
