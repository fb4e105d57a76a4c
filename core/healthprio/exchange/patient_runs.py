"""From a file of patients to a validated fit or a replay: the steps that the command line and the API
share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from healthprio.errors import InputError, Severity
from healthprio.exchange.patient_tables import read_patient_table
from healthprio.formatting import listed
from healthprio.patients.clearing import require_fittable
from healthprio.patients.cross_validation import ValidatedFit, fit_and_validate
from healthprio.patients.following import tests_used
from healthprio.patients.placement import roles_of
from healthprio.patients.replay import Replay, replay
from healthprio.patients.selection import cohort_of
from healthprio.patients.table import PatientTable, Roles
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.replay import replay_warnings
from healthprio.presentation.validation import validation_warnings
from healthprio.presentation.view import View, which_plan
from healthprio.progress import Monitor
from healthprio.scenario.draft import Draft
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import review

# The shares of the progress at which the table has been read, and at which a replay has its plans.
_READ_FOR_FIT = 0.1
_PLANS_FOUND = 0.2
_READ_FOR_REPLAY = 0.8


@dataclass(frozen=True)
class TableSource:
    """A file of patients, and how to read it."""

    path: Path
    sheet: str | None = None
    decimal: str | None = None  # "point" or "comma"

    def read(self, monitor: Monitor) -> PatientTable:
        marks = {None: None, "point": ".", "comma": ","}
        if self.decimal not in marks:
            raise InputError(f"The decimal mark must be “point” or “comma”, not “{self.decimal}”.")
        return read_patient_table(self.path, monitor, self.sheet, decimal=marks[self.decimal])


@dataclass(frozen=True)
class FitRun:
    validated: ValidatedFit
    scenario: Scenario  # fitted, with its validation
    doubts: tuple[str, ...]  # that the gain could be nothing, or the budget is likely to be passed
    warnings: tuple[str, ...]  # on the validation, the table, the fit and the new model
    notes: tuple[str, ...]  # on how the file was read


@dataclass(frozen=True)
class ReplayRun:
    replay: Replay
    warnings: tuple[str, ...]
    notes: tuple[str, ...]  # on how the file was read


def fit_to_file(draft: Draft, source: TableSource, roles: Roles, monitor: Monitor) -> FitRun:
    # Before the table, which may take long to read.
    require_fittable(draft, roles.tests)
    table = source.read(monitor.part(0, _READ_FOR_FIT))
    cohort = cohort_of(table, roles)
    validated = fit_and_validate(draft, cohort, monitor.part(_READ_FOR_FIT, 1))
    checked = review(validated.draft)
    scenario = checked.require()
    about_model = [str(problem) for problem in checked.problems if problem.severity is Severity.WARNING]
    warnings = [*validated.warnings, *cohort.warnings, *validated.fitted.warnings, *about_model]
    doubts = tuple(validation_warnings(scenario))
    return FitRun(validated, scenario, doubts, tuple(dict.fromkeys(warnings)), table.notes)


def replay_file(
    study: Study, source: TableSource, roles: Roles, plan_names: Sequence[str], monitor: Monitor
) -> ReplayRun:
    """With no plan named, the recommendation, and then current practice if the table has its tests."""
    question = Question.of(study.scenario)
    chosen = [which_plan(study, name) for name in plan_names] or [which_plan(study, None)]
    view = View.of(study, question, monitor.part(0, _PLANS_FOUND))
    plans = list(filter(None, map(view.plan_of, chosen)))
    table = source.read(monitor.part(_PLANS_FOUND, _READ_FOR_REPLAY))
    warnings = []
    if not plan_names and study.has_practice:
        practice = view.reference
        recorded = roles_of(study.scenario, table, roles).tests
        if lacking := [f"“{name}”" for name in sorted(tests_used(practice)) if name not in recorded]:
            warnings.append(
                f"Current practice was not followed, since no column holds {listed(lacking, 'or')}."
            )
        elif practice is not study.cheapest:
            plans.append(practice)
    result = replay(list(dict.fromkeys(plans)), table, roles, monitor.part(_READ_FOR_REPLAY, 1), question)
    monitor.report(1, "Following the plans")
    return ReplayRun(result, (*replay_warnings(result), *warnings), table.notes)
