"""The last step: what is done today, and any other strategies to compare."""

from healthprio.errors import InputError, KeyPath
from healthprio.frontiers.population import Population
from healthprio.guidelines.practice import strategy_plan
from healthprio.plans.plan import Plan
from healthprio.presentation import pathways
from healthprio.presentation.answers import consistency_warning
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.scenario.current_practice import KEY
from healthprio.scenario.draft import Draft, items, records
from healthprio_gui.editors.base import EditorPage
from healthprio_gui.editors.strategies import StrategyEditor
from healthprio_gui.kit.cards import Notice
from healthprio_gui.state.results import Results

_CHOOSE = "Choose what happens to these patients now. The advice is then compared with it."
_NONE = "The model has no current practice. Choose one to see what the advice would change."


class CurrentPracticePage(EditorPage):
    name = "Current practice"
    question = "What is done today?"
    example = "For example: if every patient has a scan today, choose “Scan for all, treat if positive”."

    def __init__(self, results: Results) -> None:
        super().__init__(results.document)
        self.results = results
        self._note_if_new()
        results.changed.connect(self.outdated)
        self.document.replaced.connect(self._note_if_new)

    @property
    def is_answered(self) -> bool:
        draft = self.document.draft
        is_marked = any(each.get("current") is True for _, each in records(draft, "pathways"))
        return is_marked or bool(items(draft, KEY)) or self._has_been_asked

    def _note_if_new(self) -> None:
        """A finished model with no current practice is taken to have none to compare with."""
        self._has_been_asked = not self.is_unfinished

    def _practice_chosen(self) -> None:
        self._has_been_asked = True
        self.answered.emit()

    def build(self) -> None:
        self.editor = StrategyEditor(self.document)
        self.editor.chosen_changed.connect(self.outdated)
        self.editor.practice_chosen.connect(self._practice_chosen)
        self.warning = Notice()
        self.body.addWidget(self.editor, 1)
        self.body.addWidget(self.warning)

    def refresh(self) -> None:
        """The editor needs no results, and its totals come straight from the model."""
        self.editor.refresh(is_answered=self.is_answered)
        plan, why = self._edited_plan()
        self.answer.say(pathways.totals_text(plan) if plan else why)
        self.editor.standing.say(self._standing(plan) if plan else "")
        self.warning.say(f"{infeasible_warning(plan)} {consistency_warning(plan)}".strip() if plan else "")

    def start_typing(self) -> None:
        self.editor.practice.take_focus()

    def reveal(self, path: KeyPath) -> None:
        self.editor.reveal(path)

    def add(self, pathway: Draft) -> None:
        self.editor.add(pathway, to_edit=True)

    def _edited_plan(self) -> tuple[Plan | None, str]:
        scenario = self.results.document.review.scenario
        if not self.is_filled("tests", "treatments"):
            return None, "Fill in the tests and the outcomes first. The usual patterns are made of them."
        if not items(self.editor.draft, "pathways"):
            return None, _NONE if self.is_answered else _CHOOSE
        if self.is_unfinished:
            return None, "This strategy's cost and health appear once the other steps are filled in."
        if scenario is None:
            return None, "The totals appear once the model's problems, listed below, are corrected."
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
