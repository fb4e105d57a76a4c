"""Ties the marked columns and the window's results to one check, which is run again when either changes."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import cast

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from healthprio.errors import Cancelled, InputError
from healthprio.patients.replay import Replay
from healthprio.patients.table import Roles
from healthprio.presentation.view import Role, View, Which, offered
from healthprio.scenario.records_schema import PatientRecords
from healthprio_gui.editors.patients import table_file
from healthprio_gui.editors.patients.columns import ColumnMarker, NotMarkedYet
from healthprio_gui.editors.patients.progress import JobProgress
from healthprio_gui.kit import metrics, theme
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.preferences import Preferences
from healthprio_gui.kit.widgets import (
    STRETCH,
    DropDown,
    Label,
    button,
    column,
    row,
    shares,
    size_to_screen,
    tip,
)
from healthprio_gui.state.jobs import Jobs
from healthprio_gui.state.results import Results
from healthprio_gui.views.patient_check.findings import CheckFindings
from healthprio_gui.views.patient_check.request import (
    CheckRequest,
    check_request,
    other_plans,
    suggested_marks,
)

_JOB = "check on patients"
# Milliseconds without a change. Typing a prevalence, or dragging the budget, sends many in a second.
_PAUSE = 200


class CheckDialog(QDialog):
    """It stays open beside the window, and follows each edit and each choice under Plan.

    Only the marker holds the table, so the rows go when the dialog closes.
    """

    solve_requested = Signal()
    help_requested = Signal()

    def __init__(self, parent: QWidget, results: Results) -> None:
        super().__init__(parent)
        self.setWindowTitle("Check on Patients")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        theme.on_change(self._follow_theme)
        self._results = results
        self._request: CheckRequest | None = None  # what is being checked, or was last
        self._marks: Roles | None = None  # complete ones, to keep when the model changes
        self._offered: tuple[list[str], bool] | None = None  # the tests that can be marked, and if groups can
        self._records: PatientRecords | None = None
        self._is_closed = False
        self.jobs = Jobs(self)
        self.marker = ColumnMarker(self.jobs, [], partial(suggested_marks, None, None))
        self.with_others = QCheckBox("Check the &other strategies too")
        self.with_others.setChecked(True)
        self.with_others.setToolTip(
            tip(
                "All plans are judged on the same patients: those with a result of every test that any plan "
                "uses. So fewer plans can mean more patients."
            )
        )
        # On a small screen the dialog covers the window's own list of plans.
        self.shown = DropDown(on_change=lambda: results.choose_plans(cast(Which, self.shown.value)))
        self.shown.setAccessibleName("The plan to check")
        self.shown.setToolTip(tip("The plan to check. It is the one that the main window shows."))
        shown_label = Label("Sho&w", wrap=False)
        shown_label.setBuddy(self.shown)
        self.findings = CheckFindings()
        self.progress = JobProgress(self.jobs)
        self.resume = button("Start &Again", self._start_again)
        self.solve_button = button("So&lve", self.solve_requested.emit, primary=True)
        self.copy_button = button(
            "Copy the Te&xt", self.findings.copy_text, "The answer, warnings and notes", icon="copy"
        )
        help_button = button("Help", self.help_requested.emit, icon="question")
        help_button.setShortcut("F1")
        marking = Card(self.marker, self.with_others, title="What does each column hold?", grow=self.marker)
        title = Label("Does the plan work on real patients?", scale=metrics.HEADING, bold=True, wrap=False)
        found = Card(row(title, STRETCH, shown_label, self.shown), self.findings, grow=self.findings)
        halves = shares(row(marking, found, spacing=metrics.space(metrics.PAD)), 6, 11)
        foot = row(
            self.progress,
            self.resume,
            self.solve_button,
            self.copy_button,
            help_button,
            button("&Close", self.reject),
            grow=self.progress,
        )
        self.setLayout(column(halves, foot, grow=halves, margin=metrics.space(metrics.PAD)))
        size_to_screen(self, 1240, 632)

        self._pause = QTimer(self, singleShot=True, interval=_PAUSE)
        self._pause.timeout.connect(self._begin)
        for signal in (self.marker.changed, self.with_others.clicked, results.changed, results.state_changed):
            signal.connect(self._update)
        results.jobs.busy_changed.connect(self._update)
        results.document.changed.connect(self._follow_model)
        results.document.replaced.connect(self.reject)
        self._follow_model()

    @property
    def is_open(self) -> bool:
        return not self._is_closed

    @property
    def is_working(self) -> bool:
        return self.jobs.busy or self._pause.isActive()

    def done(self, result: int) -> None:
        self._is_closed = True
        self._forget()
        self.jobs.shut_down()
        super().done(result)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # As in the main window, Esc cancels the work in progress.
        if event.key() == Qt.Key.Key_Escape and self.jobs.busy:
            self.jobs.cancel()
        else:
            super().keyPressEvent(event)

    def _follow_theme(self) -> None:
        if self.isVisible():
            self.findings.redraw()

    def _follow_model(self) -> None:
        """An edit may change which tests there are to mark, and a new fit which columns the model knows."""
        scenario = self._results.document.review.scenario
        if scenario is not None and self.is_open:
            tests = [test.name for test in scenario.tests]
            has_groups = len({segment.group for segment in scenario.segments}) > 1
            is_refitted = _columns_of(scenario.patient_records) != _columns_of(self._records)
            if (tests, has_groups) != self._offered or is_refitted:
                self._offered = (tests, has_groups)
                self._records = scenario.patient_records
                with contextlib.suppress(InputError):
                    self._marks = self.marker.roles()
                kept = None if is_refitted else self._marks
                self.marker.set_model(tests, partial(suggested_marks, scenario, kept), has_groups)
        self._update()

    def _update(self) -> None:
        if self._is_closed:
            return
        view = self._results.view if self._results.is_current else None
        self.shown.setEnabled(self._results.view is not None)
        if view is not None:
            self.shown.offer([(title, which) for which, title in offered(view.study).items()])
            self.shown.choose(self._results.shown if view.plan_of(self._results.shown) else Role.RECOMMENDED)
            self.with_others.setVisible(bool(other_plans(view)))
        self.solve_button.setVisible(view is None and self._may_solve())
        try:
            request = self._wanted(view)
        except InputError as error:
            self._forget()
            tone = "" if isinstance(error, NotMarkedYet) else "error"
            self._explain(str(error), tone, may_resume=self.marker.was_stopped)
            return
        if request != self._request:
            self._forget()
            self._request = request
            self._explain("Following the plans through the patients…", "muted")
            self._pause.start()

    def _wanted(self, view: View | None) -> CheckRequest:
        """Raises an `InputError` that says what is lacking."""
        if view is None:
            raise NotMarkedYet(self._why_no_plan())
        roles = self.marker.roles()
        return check_request(view, self.marker.table, roles, with_others=self.with_others.isChecked())

    def _may_solve(self) -> bool:
        results = self._results
        return results.document.review.scenario is not None and not (results.obstacle or results.is_working)

    def _why_no_plan(self) -> str:
        results = self._results
        if results.document.review.scenario is None:
            return (
                "The model has problems, which the main window lists. The check runs once they are corrected."
            )
        if results.obstacle is not None:
            return f"There is no plan to check, because the model cannot be solved. {results.obstacle}"
        if results.is_working:
            return "The model is being solved. The check runs as soon as there is a plan."
        if results.view is None:
            return "There is no plan to check yet. Press Solve."
        return "The model has changed since it was solved. Press Solve to check its new plan."

    def _forget(self) -> None:
        """The result of a check that is still running is dropped."""
        self._pause.stop()
        self._request = None
        self.jobs.drop(_JOB)

    def _explain(self, text: str, tone: str = "", *, may_resume: bool = False) -> None:
        self.findings.explain(text, tone)
        self.resume.setVisible(may_resume)
        self.copy_button.setEnabled(False)

    def _start_again(self) -> None:
        self._forget()
        if self.marker.was_stopped:
            self.marker.file.read_again()
        else:
            self._update()

    def _begin(self) -> None:
        if (request := self._request) is not None:
            self.jobs.start(_JOB, request.run, partial(self._checked, request), self._not_checked)

    def _checked(self, request: CheckRequest, replay: Replay) -> None:
        self.findings.show_check(replay, request.omissions, request.table.notes)
        self.copy_button.setEnabled(True)

    def _not_checked(self, error: Exception) -> None:
        if isinstance(error, Cancelled):
            self._explain("The check was stopped.", may_resume=True)
        else:
            self._explain(str(error), "error")


def open_check(
    window: QWidget, results: Results, solve: Callable[[], object], show_help: Callable[[], object]
) -> CheckDialog | None:
    """Brings forward the dialog that is open, or else asks for a table and opens one."""
    dialog = next((each for each in window.findChildren(CheckDialog) if each.is_open), None)
    if dialog is None:
        path = table_file.ask_for_table(window, Preferences().folder)
        if path is None:
            return None
        dialog = CheckDialog(window, results)
        dialog.solve_requested.connect(solve)
        dialog.help_requested.connect(show_help)
        dialog.marker.file.read(path)
    dialog.showNormal()
    dialog.raise_()
    dialog.activateWindow()
    return dialog


def _columns_of(records: PatientRecords | None) -> list[str | None]:
    """Of the diagnosis and the prior."""
    if records is None:
        return []
    terms = records.score.terms if records.score else ()
    return [records.outcome, records.risk, *(term.column for term in terms)]
