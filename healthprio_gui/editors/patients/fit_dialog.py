"""From Patient Records: fits the model to a table of patients, and cross-validates it before it is used."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QWidget

from healthprio.errors import Cancelled, InputError, ScenarioError
from healthprio.patients.clearing import require_fittable
from healthprio.patients.cohort import Cohort
from healthprio.patients.cross_validation import ValidatedFit, fit_and_validate
from healthprio.patients.fitting import FittedModel, fit_model
from healthprio.patients.placement import roles_of
from healthprio.patients.selection import cohort_of, require_enough_to_fit
from healthprio.patients.suggestions import suggested_roles
from healthprio.patients.table import PatientTable, Roles
from healthprio.progress import Monitor
from healthprio.scenario.draft import Draft, get, is_number, items, names, new_test, put_all, records, tidy
from healthprio.scenario.schema import Scenario
from healthprio.scenario.unfinished import without_blank_rows
from healthprio.scenario.validation import review
from healthprio_gui.editors.dialogs import EditDialog
from healthprio_gui.editors.patients.columns import ColumnMarker, NotMarkedYet, typed_figure
from healthprio_gui.editors.patients.fit_preview import FitPreview
from healthprio_gui.editors.patients.progress import JobProgress
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.metrics import MARGIN, space
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, row, shares, size_to_screen, tip
from healthprio_gui.state.document import Document
from healthprio_gui.state.jobs import Jobs

_JOB = "fit"
# Milliseconds without a key press, after which a figure is taken to be typed.
_TYPING_PAUSE = 250
_ACCEPT = "&Use This Model"
_ACCEPT_UNCHECKED = "&Use Without Cross-validation"
_ACCEPT_UNFINISHED = "&Use These Figures"
_UNFINISHED = (
    "The risks and the tests' accuracy have been fitted. Use these figures, and then enter the treatments "
    "and the threshold. When you ask for the advice, it will be cross-validated: tried on patients who were "
    "left out of the fit."
)
_FITTED_AGAIN = (
    "Cross-validation repeats the fit. Using this model replaces any changes that you have made to the "
    "fitted risk groups, or to the accuracy of the fitted tests."
)


@dataclass(frozen=True)
class _FitToValidate:
    start: Draft  # what was fitted: the model with its new tests
    cohort: Cohort
    fitted: FittedModel
    is_unfinished: bool  # the model has empty cells, so it gives no advice to validate


def _suggestion(scenario: Scenario | None, model_name: str, tests: list[str], table: PatientTable) -> Roles:
    """The columns of the last fit, if this table has them. Otherwise those that the headings suggest."""
    found = suggested_roles(table, tests, model_name)
    if scenario is not None and scenario.patient_records is not None:
        saved = roles_of(scenario, table)
        if saved.outcome:
            if not saved.risk and not any(heading in table.columns for heading in saved.covariates):
                saved = replace(saved, risk=found.risk, covariates=found.covariates)
            return replace(saved, group=None)
    return Roles(found.outcome or "", found.tests, found.risk, found.covariates, found.case)


def _fit(start: Draft, table: PatientTable, roles: Roles, monitor: Monitor) -> _FitToValidate:
    monitor.report(0, "Choosing the rows")
    cohort = cohort_of(table, roles)
    require_enough_to_fit(cohort)
    # A fit needs a valid model, though it reads only the tests and the risk groups.
    blanks = [blank.path for blank in review(start).blanks if blank.path[0] not in ("tests", "segments")]
    stand_ins = {path: str(path) if path[-1] == "name" else 1 for path in blanks}
    fitted = fit_model(put_all(start, stand_ins), cohort, monitor)
    as_entered = put_all(fitted.draft, {path: get(start, path) for path in blanks})
    return _FitToValidate(start, cohort, replace(fitted, draft=as_entered), is_unfinished=bool(blanks))


class FitDialog(EditDialog):
    """Each change of the marks starts a fit and then its cross-validation, and drops any that is running."""

    def __init__(self, parent: QWidget, document: Document, path: Path) -> None:
        super().__init__(parent, document, "From Patient Records")
        self._start = without_blank_rows(document.draft, "tests")
        self._fit: _FitToValidate | None = None
        self._remark = _FITTED_AGAIN if document.draft.get("patient_records") else ""
        self.jobs = Jobs(self)
        tests = names(self._start, "tests")
        self.marker = ColumnMarker(
            self.jobs,
            tests,
            partial(_suggestion, document.review.scenario, document.name, tests),
            for_fitting=True,
            currency=document.units.currency,
        )
        sizes = [segment.get("patients") for _, segment in records(document.numbers, "segments")]
        self.patients = QLineEdit(str(round(sum(filter(is_number, sizes))) or ""))
        self.patients.setAccessibleName("Patients in your population")
        self.patients.setToolTip(tip("How many patients the plan is for. Costs and gains are for them all."))
        self.patients.setFixedWidth(self.marker.prevalence.maximumWidth())
        size = Label("&Patients in your population:", wrap=False)
        size.setBuddy(self.patients)
        self.preview = FitPreview(document.units)
        self.progress = JobProgress(self.jobs)
        self.resume = button("Start &Again", self._start_again)
        self.accept_button = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        self.accept_button.setToolTip(
            tip("Replaces the risk groups and the accuracy of the marked tests. Undo takes it back.")
        )
        marking = Card(
            self.marker,
            row(size, STRETCH, self.patients),
            title="What does each column hold?",
            grow=self.marker,
        )
        halves = shares(row(marking, self.preview, spacing=space(MARGIN)), 2, 3)
        foot = row(self.resume, self.progress, self.buttons, grow=self.progress)
        self.setLayout(column(halves, self.outcome, foot, grow=halves, margin=space(MARGIN)))
        size_to_screen(self, 1240, 632)

        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE)
        self._pause.timeout.connect(self._begin)
        self.marker.changed.connect(self._changed)
        self.patients.textEdited.connect(self._changed)
        self.marker.file.read(path)

    @property
    def is_working(self) -> bool:
        return self.jobs.busy or self._pause.isActive()

    def done(self, result: int) -> None:
        self._pause.stop()
        self.jobs.shut_down()
        super().done(result)

    def _offer(self, draft: Draft | None, title: str = _ACCEPT, *, may_resume: bool = False) -> None:
        self.propose(draft, self._remark, "muted")
        self.accept_button.setText(title)
        self.resume.setVisible(may_resume)

    def _changed(self) -> None:
        self.jobs.drop(_JOB)
        self._pause.stop()
        self._fit = None
        self._offer(None)
        try:
            self._request()
        except InputError as error:
            self.preview.explain(str(error), "" if isinstance(error, NotMarkedYet) else "error")
            self.resume.setVisible(self.marker.was_stopped)
        else:
            self.preview.await_fit()
            self._pause.start()

    def _request(self) -> tuple[Draft, Roles]:
        """The model with its new tests, and the roles. Raises an `InputError` that says what is lacking."""
        require_fittable(self._start, ())
        roles = self.marker.roles()
        if not roles.tests and not (items(self._start, "tests") and (roles.risk or roles.covariates)):
            raise NotMarkedYet("Mark the columns that hold test results, and what is known before testing.")
        added = [new_test(name) | {"cost": tidy(cost)} for name, cost in self.marker.new_test_costs().items()]
        if not self.patients.text().strip():
            raise NotMarkedYet("Enter the number of patients in your population.")
        patients = typed_figure(self.patients, "count", "Patients in your population")
        start = self._start | {"tests": [*items(self._start, "tests"), *added]}
        return start, replace(roles, patients=patients)

    def _start_again(self) -> None:
        if self.marker.was_stopped:
            self.marker.file.read_again()
        else:
            self._changed()

    def _begin(self) -> None:
        start, roles = self._request()
        self.jobs.start(_JOB, partial(_fit, start, self.marker.table, roles), self._fitted, self._not_fitted)

    def _not_fitted(self, error: Exception) -> None:
        if isinstance(error, Cancelled):
            self.preview.explain("The fit was stopped.")
            self._offer(None, may_resume=True)
        elif isinstance(error, ScenarioError):
            self.preview.explain(f"The model has problems. Correct these first:\n\n{error}", "error")
        else:
            self.preview.explain(str(error), "error")

    def _fitted(self, fit: _FitToValidate) -> None:
        self._fit = fit
        warnings = [*fit.cohort.warnings, *fit.fitted.warnings]
        self.preview.show_fit(fit.fitted, warnings, self.marker.table.notes)
        if fit.is_unfinished:
            self.preview.explain_no_validation(_UNFINISHED)
            self._offer(fit.fitted.draft, _ACCEPT_UNFINISHED)
            return
        self.jobs.start(
            _JOB, partial(fit_and_validate, fit.start, fit.cohort), self._validated, self._not_validated
        )

    def _validated(self, validated: ValidatedFit) -> None:
        self.preview.show_validation(validated)
        self._offer(validated.draft)

    def _not_validated(self, error: Exception) -> None:
        assert self._fit is not None
        is_stopped = isinstance(error, Cancelled)
        why = "The cross-validation was stopped." if is_stopped else str(error)
        self.preview.show_no_validation(why)
        self._offer(self._fit.fitted.draft, _ACCEPT_UNCHECKED, may_resume=is_stopped)
