"""The Model page: five steps that serve to build a new model and to change a finished one."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from healthprio.errors import Severity
from healthprio.scenario.places import step_of
from healthprio_gui.editors.base import EditorPage
from healthprio_gui.editors.current_practice import CurrentPracticePage
from healthprio_gui.editors.overview import OverviewPage
from healthprio_gui.editors.parameters import ParametersPage
from healthprio_gui.editors.population import PopulationPage
from healthprio_gui.editors.step_bar import Progress, StepBar
from healthprio_gui.editors.tests import TestsPage
from healthprio_gui.editors.treatments import TreatmentsPage
from healthprio_gui.kit.metrics import GAP, MARGIN, PAD, space
from healthprio_gui.kit.page import Page
from healthprio_gui.kit.widgets import STRETCH, Label, button, row
from healthprio_gui.state.results import Results

STEPS = ("Question", "Patients", "Tests", "Outcomes", "Current practice")
_PARAMETERS = "Parameters"


class ModelPage(Page):
    """Each step is a page of its own, with its own question and answer."""

    name = "Model"
    step_requested = Signal(str)
    advice_requested = Signal()

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.document = document = results.document
        steps = (
            OverviewPage(document),
            PopulationPage(document),
            TestsPage(document),
            TreatmentsPage(document),
            CurrentPracticePage(results),
            ParametersPage(document),
        )
        self.steps: dict[str, EditorPage] = {step.name: step for step in steps}
        self._stack = QStackedWidget()
        for step in steps:
            self._stack.addWidget(step)
            step.answered.connect(self.outdated)
        self._last_step = STEPS[0]  # where Back leads from Parameters
        self.bar = StepBar(STEPS)
        self.bar.chosen.connect(self.go_to)
        self.parameters_link = button(
            _PARAMETERS,
            lambda: self.go_to(_PARAMETERS),
            "Optional: named figures for formulas, Markov models and life tables.",
            icon="math-operations",
            link=True,
        )
        self.back_button = button("&Back", self._back, icon="arrow-left")
        self.next_button = button("&Next", self._next, primary=True, icon="arrow-right")
        # This puts the arrow after the word.
        self.next_button.setLayoutDirection(Qt.LayoutDirection.RightToLeft)
        self.request = Label(tone="accent")
        self.request.setAccessibleName("What to enter next")
        head = row(self.bar, STRETCH, self.parameters_link)
        head.setContentsMargins(space(MARGIN), space(GAP), space(MARGIN), 0)
        foot = row(self.request, self.back_button, self.next_button, grow=self.request, spacing=space(GAP))
        foot.setContentsMargins(space(MARGIN), 0, space(MARGIN), space(PAD))
        self.title.hide()
        self.answer.hide()
        self.body.setContentsMargins(0, 0, 0, 0)
        self.body.setSpacing(0)
        self.body.addLayout(head)
        self.body.addWidget(self._stack, 1)
        self.body.addLayout(foot)
        # Connected after the steps, whose tables say which empty cell comes first.
        document.changed.connect(self.outdated)

    @property
    def step(self) -> EditorPage:
        return list(self.steps.values())[self._stack.currentIndex()]

    @property
    def first_open_step(self) -> str:
        """The first step with an empty cell or an error, or else the first of all."""
        errors = {step_of(problem.path) for problem in self.document.review.problems if problem.is_error}
        return next((name for name in self.steps if name in errors), STEPS[0])

    def show_step(self, name: str) -> None:
        self._stack.setCurrentWidget(self.steps[name])
        if name in STEPS:
            self._last_step = name
        self.outdated()

    def go_to(self, name: str) -> None:
        """Shows the step, ready for typing."""
        self.step_requested.emit(name)
        self.step.start_typing()

    def build(self) -> None:
        """The steps build themselves when they first show."""

    def refresh(self) -> None:
        shown = self.step.name
        for name, step in self.bar.buttons.items():
            step.setChecked(name == shown)
            step.show_progress(self._progress(name))
        self.back_button.setEnabled(shown != STEPS[0])
        self.next_button.setText("See the &Advice" if shown in (STEPS[-1], _PARAMETERS) else "&Next")
        self.request.setText(self._request())
        self._put_foot_last()

    def _put_foot_last(self) -> None:
        """A step is built after the foot, but Tab should lead from its last control to Next."""
        last = self.window().previousInFocusChain()
        while last is not None and last is not self.window():
            takes_tab = last.focusPolicy() & Qt.FocusPolicy.TabFocus and last.focusProxy() is None
            if takes_tab and self.step.isAncestorOf(last):
                QWidget.setTabOrder(last, self.next_button)
                QWidget.setTabOrder(self.next_button, self.back_button)
                return
            last = last.previousInFocusChain()

    def _progress(self, name: str) -> Progress:
        own = [problem for problem in self.document.review.problems if step_of(problem.path) == name]
        if any(p.blocks or (p.severity is Severity.ERROR and not p.request) for p in own):
            return Progress.FAULTY
        if any(problem.request for problem in own) or not self.steps[name].is_answered:
            return Progress.TO_DO
        return Progress.COMPLETE

    def _request(self) -> str:
        """What to enter next in this step. The last step names any that was left unfinished."""
        shown = self.step.name
        blanks = self.document.review.blanks
        if own := {blank.path: blank.request for blank in blanks if step_of(blank.path) == shown}:
            return own[next((path for path in self.step.places() if path in own), next(iter(own)))]
        if blanks and shown == STEPS[-1]:
            return f"The advice appears once “{self.first_open_step}” is filled in."
        return ""

    def _back(self) -> None:
        shown = self.step.name
        self.go_to(STEPS[STEPS.index(shown) - 1] if shown in STEPS else self._last_step)

    def _next(self) -> None:
        shown = self.step.name
        if shown in STEPS[:-1]:
            self.go_to(STEPS[STEPS.index(shown) + 1])
        else:
            self.advice_requested.emit()
