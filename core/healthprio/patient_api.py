"""The public functions for patient records. Their results hold counts and totals, and no patient's row."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from healthprio.exchange.loading import draft_of
from healthprio.exchange.patient_runs import FitRun, ReplayRun, TableSource, fit_to_file, replay_file
from healthprio.frontiers.solution import Solution
from healthprio.patients.cohort import RowsUsed
from healthprio.patients.replayed_plan import ReplayedFigure, ReplayedPlan
from healthprio.patients.table import Roles
from healthprio.policy.study import Study
from healthprio.presentation.names import plan_title
from healthprio.progress import IsCancelled, Monitor, Progress
from healthprio.scenario.schema import Scenario


@dataclass(frozen=True)
class TableRows:
    read: int
    used: int
    cases: int  # among those used
    left_out: dict[str, int]  # by the reason, in words


@dataclass(frozen=True)
class OverBaseline:
    """The population's extra cost and health over the baseline for everybody."""

    cost: float
    health: float


@dataclass(frozen=True)
class ConfidenceInterval:
    low: float
    high: float


@dataclass(frozen=True)
class FitIntervals:
    cost: ConfidenceInterval
    health: ConfidenceInterval
    net_benefit: ConfidenceInterval  # in money, at the question's threshold


@dataclass(frozen=True)
class ModelFit:
    """A model fitted to patients, and what its recommendation costs and gains."""

    validated: OverBaseline  # by cross-validation
    intervals: FitIntervals  # 95%, of the validated figures
    apparent: OverBaseline  # under the fitted model
    chance_over_budget: float | None
    rows: TableRows
    prior_auc: float
    auc: dict[str, float]  # of each fitted test, in the study
    warnings: tuple[str, ...]
    scenario: Scenario = field(repr=False)


@dataclass(frozen=True)
class CheckedFigure:
    """A total for the model's population. `low` and `high` are the 95% interval of the observed one."""

    promised: float
    observed: float
    low: float
    high: float


@dataclass(frozen=True)
class CheckedPlan:
    name: str
    cost: CheckedFigure
    extra_cost: CheckedFigure  # these three are over the baseline for everybody
    extra_health: CheckedFigure
    net_benefit: CheckedFigure
    found: CheckedFigure
    missed: CheckedFigure
    treated_needlessly: CheckedFigure
    uses: dict[str, CheckedFigure]
    events: dict[str, CheckedFigure]
    decision_curve: tuple[float, ...] = field(repr=False)  # net benefit at each threshold probability


@dataclass(frozen=True)
class PatientCheck:
    """What plans promised, beside what happened to a table of patients."""

    plans: tuple[CheckedPlan, ...]
    rows: TableRows
    warnings: tuple[str, ...]
    threshold_probabilities: tuple[float, ...] = field(repr=False)
    treat_all: tuple[float, ...] = field(repr=False)  # the decision curve of treating everybody


def _table_rows(rows: RowsUsed) -> TableRows:
    return TableRows(rows.read, rows.used, rows.cases, dict(rows.left_out))


def as_model_fit(run: FitRun) -> ModelFit:
    result = run.validated
    figures = (result.cost, result.health, result.net_benefit)
    return ModelFit(
        validated=OverBaseline(float(result.cost.value), float(result.health.value)),
        intervals=FitIntervals(*(ConfidenceInterval(float(each.low), float(each.high)) for each in figures)),
        apparent=OverBaseline(float(result.apparent_cost), float(result.apparent_health)),
        chance_over_budget=result.chance_over_budget,
        rows=_table_rows(result.fitted.rows),
        prior_auc=float(result.fitted.prior.auc),
        auc={test.name: float(test.auc) for test in result.fitted.tests},
        warnings=(*run.doubts, *run.warnings, *run.notes),
        scenario=run.scenario,
    )


def _checked(figure: ReplayedFigure) -> CheckedFigure:
    return CheckedFigure(*map(float, (figure.promised, figure.observed, figure.low, figure.high)))


def _checked_plan(replayed: ReplayedPlan, curve: Sequence[float]) -> CheckedPlan:
    return CheckedPlan(
        name=plan_title(replayed.plan),
        cost=_checked(replayed.cost),
        extra_cost=_checked(replayed.over_baseline.cost),
        extra_health=_checked(replayed.over_baseline.health),
        net_benefit=_checked(replayed.over_baseline.net_benefit),
        found=_checked(replayed.found),
        missed=_checked(replayed.missed),
        treated_needlessly=_checked(replayed.needless),
        uses={item.name: _checked(uses) for item, uses in replayed.uses.items()},
        events={name: _checked(events) for name, events in replayed.events.items()},
        decision_curve=tuple(curve),
    )


def as_patient_check(run: ReplayRun) -> PatientCheck:
    curve = run.replay.decision_curve
    return PatientCheck(
        plans=tuple(map(_checked_plan, run.replay.plans, curve.net_benefit.tolist())),
        rows=_table_rows(run.replay.rows),
        warnings=(*run.warnings, *run.notes),
        threshold_probabilities=tuple(curve.thresholds.tolist()),
        treat_all=tuple(curve.treat_all.tolist()),
    )


def _several(names: str | Sequence[str]) -> tuple[str, ...]:
    """One name alone is no sequence of letters."""
    return (names,) if isinstance(names, str) else tuple(names)


def fit(
    model: Scenario | str | os.PathLike[str] | Mapping[str, Any],
    table: str | os.PathLike[str],
    *,
    outcome: str,
    tests: Mapping[str, str],
    risk: str | None = None,
    covariates: Sequence[str] = (),
    case: str | None = None,
    prevalence: float | None = None,
    patients: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> ModelFit:
    """Fits the segments and the accuracy of `tests` to a CSV or XLSX file, and cross-validates the advice.

    `tests` gives each test's column by the test's name. As a path or a dictionary, the model need not have
    those tests' accuracy yet.
    """
    draft = model.to_dict() if isinstance(model, Scenario) else draft_of(model)
    roles = Roles(outcome, dict(tests), risk, _several(covariates), _text(case), prevalence, patients)
    source = TableSource(Path(table), sheet, decimal)
    return as_model_fit(fit_to_file(draft, source, roles, Monitor(progress, cancelled)))


def replay(
    solution: Solution,
    table: str | os.PathLike[str],
    plans: Sequence[str] = (),
    *,
    outcome: str | None = None,
    tests: Mapping[str, str] | None = None,
    risk: str | None = None,
    case: str | None = None,
    prevalence: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> PatientCheck:
    """Follows plans through a CSV or XLSX file of patients: by default the recommendation and current
    practice.

    A plan is "recommended", "optimum" or a strategy's name. Columns that are not named here are those saved
    with a fitted model, or else are found by their headings.
    """
    roles = Roles(outcome or "", dict(tests or {}), risk, case=_text(case), prevalence=prevalence)
    source = TableSource(Path(table), sheet, decimal)
    monitor = Monitor(progress, cancelled)
    return as_patient_check(replay_file(Study.of(solution), source, roles, _several(plans), monitor))


def _text(case: object) -> str | None:
    """An outcome that is coded 1 and 2 invites `case=2`."""
    return None if case is None else str(case)
