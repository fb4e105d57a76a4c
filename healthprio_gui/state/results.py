"""The latest results, and what every page shares: the question, the plan that is shown, and a segment."""

import time
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from healthprio.allocation import solving
from healthprio.errors import InputError, TooLargeError
from healthprio.formatting import suggestion
from healthprio.frontiers.cache import estimate
from healthprio.policy.question import Question, is_same_model
from healthprio.policy.study import Study
from healthprio.presentation.view import Role, View, Which, named_plans, prepare
from healthprio.progress import Monitor
from healthprio.scenario.objectives import EXTREMES, UTILITARIAN, Objective
from healthprio.scenario.schema import Rollout, Scenario
from healthprio_gui.state.document import Document
from healthprio_gui.state.jobs import Jobs

# A model is solved unasked if that should take, and last took, less than this many seconds.
_QUICK = 4.0
# The window waits this many seconds for the answer to a new question, and then carries on without it.
_AT_ONCE = 0.04
# If the last solve took less than this many seconds, greying the results out during the next would be a
# flicker. They are then left as they are for twice as long.
_BRIEF = 1.0


@dataclass(frozen=True)
class _Request:
    """Everything that decides a view, but for its segment."""

    study: Study
    question: Question
    shown: Which
    against: Which | None
    rollout: Rollout | None


class Results(QObject):
    changed = Signal()  # the view, or the reason that there is none
    state_changed = Signal()  # `stale`, `greyed_out`, `solving` or `obstacle`
    told = Signal(str)

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self.document = document
        self.jobs = jobs
        self.view: View | None = None
        self.shown: Which = Role.RECOMMENDED
        self.against: Which | None = None
        self.obstacle: InputError | None = None  # why the model, though valid, cannot be solved
        self.substitution = ""  # why the view answers another question than the one that was asked
        self.stale = False  # whether the view is of another model than the document's
        self.greyed_out = False  # whether it is stale, and not about to be replaced
        self._tried: Question | None = None  # while a slider is held, it stands in for the saved one
        self._being_solved: Scenario | None = None
        self._study: Study | None = None  # the latest that was solved, whose view may be still to come
        self._study_is_current = False
        self._requested: _Request | None = None
        self._answered: _Request | None = None
        self._seconds = 0.0
        self._timer = QTimer(self, singleShot=True, interval=250)
        self._timer.timeout.connect(self._solve_if_quick)
        self._grace = QTimer(self, singleShot=True)
        self._grace.timeout.connect(self._end_grace)
        # Connected first, so that `greyed_out` is up to date for everything else that listens.
        self.changed.connect(self._update_greying)
        self.state_changed.connect(self._update_greying)
        document.replaced.connect(self._forget)
        document.changed.connect(self._edited)

    @property
    def question(self) -> Question | None:
        """The one that is saved with the model. None while the model has errors."""
        scenario = self.document.review.scenario
        return self._tried or (Question.of(scenario) if scenario else None)

    @property
    def is_current(self) -> bool:
        """Whether the view is that of the model, the question and the plan as they are now."""
        return self.view is not None and not self.stale and self._answered == self._request()

    @property
    def solving(self) -> bool:
        return self.jobs.running("solve") or self._timer.isActive()

    @property
    def is_working(self) -> bool:
        """A new solution is shown only once the plan for the question has been found in it."""
        return self.solving or self.jobs.running("select")

    @property
    def is_trying(self) -> bool:
        """Whether a slider is being held."""
        return self._tried is not None

    @property
    def needs_solving(self) -> bool:
        """Whether only the user's pressing Solve will bring the results up to date."""
        is_solvable = self.document.review.scenario is not None and self.obstacle is None
        return is_solvable and not self.is_working and not self.is_current

    def solve(self) -> None:
        self._timer.stop()
        scenario, question, previous = self.document.review.scenario, self.question, self.view
        if scenario is None or question is None:
            return
        self.obstacle = None
        started = time.monotonic()
        # Another objective can be out of reach, which `_show` deals with.
        usual = question if question.objective in EXTREMES else replace(question, objective=UTILITARIAN)

        def work(monitor: Monitor) -> Study:
            study = Study(
                solving.solve(scenario, monitor.part(0, 0.5), previous.solution if previous else None)
            )
            prepare(study, usual, monitor.part(0.5, 1))
            return study

        def done(study: Study) -> None:
            self._seconds = time.monotonic() - started
            self._study = study
            self._compare_with_document()
            self._answer()

        self.jobs.drop("select")
        self._requested = self._answered
        self._being_solved = scenario
        self.jobs.start("solve", work, done, self._failed)
        self._announce()

    def ask(self, question: Question, *, in_a_run: bool = False) -> None:
        """Saves the question with the model, as an edit that can be undone.

        Steps `in_a_run`, such as presses of an arrow key on a slider, are undone together.
        """
        self._tried = None
        if (saved := self.question) is not None:
            label = f"Change the {_what_differs(saved, question)}"
            self.document.edit(label, question.saved_in(self.document.draft), typing=in_a_run)
        self._answer()

    def try_question(self, question: Question | None) -> None:
        """Answers a question without saving it, which is quick enough for every move of a slider.

        None goes back to the saved one.
        """
        self._tried = question
        self._answer()

    def keep_tried(self) -> None:
        """Saves the question that was last tried, if there is one."""
        if self._tried is not None:
            self.ask(self._tried)

    def select(
        self, objective: Objective | None = None, budget: float | None = None, segment: int | None = None
    ) -> None:
        """Changes those parts of the question that are given, and the segment."""
        if self.view is not None and segment is not None:
            self.view = replace(self.view, segment=segment)
        question = self.question
        if question is not None and (objective is not None or budget is not None):
            self.ask(replace(question.overridden(budget), objective=objective or question.objective))
        if self.view is not None and segment is not None:
            self.changed.emit()

    def choose_steps(self, steps: int | None, *, is_trial: bool = False) -> None:
        """Shows the recommendation, of at most this length or else of the length that the rule gives."""
        self.shown = Role.RECOMMENDED
        if (question := self.question) is None:
            self._answer()
        elif is_trial:
            self.try_question(replace(question, steps=steps))
        else:
            self.ask(replace(question, steps=steps))

    def choose_plans(self, shown: Which | None = None, against: Which | None = None) -> None:
        """The plan that pages show, and its comparator."""
        self.shown = shown or self.shown
        self.against = against or self.against
        self._answer()

    def shut_down(self) -> None:
        self._timer.stop()
        self._grace.stop()
        self.jobs.shut_down()

    def _request(self) -> _Request | None:
        """A question is put only to results that are up to date. Others keep the one that they answer."""
        scenario = self.document.review.scenario
        if self._study is not None and self._study_is_current and scenario and (question := self.question):
            return _Request(self._study, question, self.shown, self.against, scenario.budget_impact)
        return self._answered and replace(self._answered, shown=self.shown, against=self.against)

    def _answer(self) -> None:
        request = self._request()
        if request is not None and request != self._requested:
            self._requested = request
            self._show(request, request.question)

    def _show(self, request: _Request, question: Question, why_other: str = "") -> None:
        """`question` is the request's own, or else the one that replaces it for the reason `why_other`."""

        def work(monitor: Monitor) -> View:
            view = prepare(request.study, question, monitor).showing(request.shown, request.against)
            return replace(view, rollout=request.rollout)

        def done(view: View) -> None:
            is_new = self.view is None or self.view.study is not view.study
            if self.view is not None:
                view = replace(view, segment=_like_segment(self.view, view))
            self.view = view
            self._answered = request
            notes = why_other, _raised_budget(question, view), _missing_plan(request.shown, view)
            self.substitution = " ".join(filter(None, notes))
            if is_new:
                self._compare_with_document()
            self.changed.emit()
            if is_new:
                self.state_changed.emit()

        def failed(error: Exception) -> None:
            if isinstance(error, InputError) and question.objective != UTILITARIAN:
                why = f"{error} These results are for “{UTILITARIAN.title}”."
                self._show(request, replace(question, objective=UTILITARIAN), why)
            else:
                self._give_up(request, error)

        patience = _AT_ONCE if request.study.has_sweep(question.objective) else 0
        self.jobs.start("select", work, done, failed, patience=patience)

    def _give_up(self, request: _Request, error: Exception) -> None:
        """The earlier view stays, and says so."""
        self._requested = None
        if self._answered is None:
            self.obstacle = error if isinstance(error, InputError) else None
        else:
            self.shown = self._answered.shown
            self.against = self._answered.against
            if request.question != self._answered.question:
                why = error if isinstance(error, InputError) else "Press Solve to answer the new one."
                self.substitution = f"These results are for the earlier question. {why}"
        self.changed.emit()
        self.state_changed.emit()

    def _failed(self, error: Exception) -> None:
        self.obstacle = error if isinstance(error, InputError) else None
        self._seconds = np.inf if self.obstacle is None else 0.0
        request = self._request()
        if request is not None and request != self._requested:
            self._give_up(request, error)
        else:
            self._announce()

    def _forget(self) -> None:
        self.view = self.against = self._tried = self._study = self._requested = self._answered = None
        self.stale = False
        self.jobs.cancel()
        self.shown = Role.RECOMMENDED
        self.substitution = ""
        self._seconds = 0.0

    def _is_documents(self, solved: Scenario | None) -> bool:
        scenario = self.document.review.scenario
        return solved is not None and scenario is not None and is_same_model(solved, scenario)

    def _compare_with_document(self) -> None:
        """Comparing two models takes a while, so it is done only when one of them changes."""
        self._study_is_current = self._study is not None and self._is_documents(self._study.scenario)
        if self.view is None or self.view.study is self._study:
            self.stale = self.view is not None and not self._study_is_current
        else:
            self.stale = not self._is_documents(self.view.study.scenario)
            if not self.stale and not self._study_is_current:
                # An edit was undone before its results could be shown.
                self._study = self.view.study
                self._study_is_current = True

    def _edited(self) -> None:
        # A change of question leaves a solve running, which then answers the new one.
        if self.jobs.running("solve") and not self._is_documents(self._being_solved):
            self.jobs.drop("solve")
        self.obstacle = self._tried = None
        self._compare_with_document()
        self._timer.stop()
        if self._study_is_current:
            self._answer()
        elif self.document.review.scenario is not None and not self.jobs.running("solve"):
            self._timer.start()
        self._announce()

    def _solve_if_quick(self) -> None:
        scenario: Scenario | None = self.document.review.scenario
        try:
            if scenario is not None and max(estimate(scenario), self._seconds) < _QUICK:
                self.solve()
                return
        except TooLargeError as error:
            self.obstacle = error
        self._announce()

    def _update_greying(self) -> None:
        """Once results are greyed out, they stay so until they are current."""
        if not self.stale:
            self._grace.stop()
            self.greyed_out = False
        elif not self.is_working or self._seconds >= _BRIEF:
            self.greyed_out = True
        elif not self.greyed_out and not self._grace.isActive():
            self._grace.start(round(2000 * _BRIEF))

    def _end_grace(self) -> None:
        self.greyed_out = True
        self.state_changed.emit()

    def _announce(self) -> None:
        self.state_changed.emit()
        if self.view is None:
            self.changed.emit()


def _what_differs(before: Question, after: Question) -> str:
    """For the name of an edit."""
    parts = {
        "Budget": before.budget != after.budget,
        "Objective": before.objective != after.objective,
        "Guideline's Length": before.steps != after.steps,
    }
    changed = [name for name, differs in parts.items() if differs]
    return changed[0] if len(changed) == 1 else "Question"


def _like_segment(before: View, after: View) -> int:
    """The segment of the new view that is nearest in risk to the one that was chosen, in the same group."""
    if before.study is after.study:
        return before.segment
    distance = np.abs(after.solution.risks - before.solution.risks[before.segment])
    in_other_group = [group != before.solution.groups[before.segment] for group in after.solution.groups]
    return int(np.argmin(distance + in_other_group))


def _raised_budget(asked: Question, view: View) -> str:
    if asked.budget is None or asked.budget == view.question.budget:
        return ""
    under = f" under “{asked.objective.title}”" if asked.objective != UTILITARIAN else ""
    return (
        f"No plan fits the budget of {view.units.money(asked.budget)}{under}. These results are for the "
        f"lowest budget that works, {view.units.money(view.budget)}."
    )


def _missing_plan(shown: Which, view: View) -> str:
    if isinstance(shown, Role) or view.plan_of(shown) is not None:
        return ""
    known = [Role.RECOMMENDED.value, Role.OPTIMUM.value, *named_plans(view.study)]
    return f"There is no plan “{shown}”, so the recommendation is shown.{suggestion(shown, known)}"
