"""Sets what plans promise beside what happens when they are followed through a table of real patients.

All plans are judged on the same patients. A `Replay` holds totals and counts, and no row.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.errors import InputError
from healthprio.formatting import listed
from healthprio.frontiers.population import Population
from healthprio.patients.cohort import Cohort, RowsUsed
from healthprio.patients.decision_curve import DecisionCurve, decision_curve, treatment_threshold
from healthprio.patients.following import (
    follow,
    tests_used,
)
from healthprio.patients.intervals import (
    wilson_interval,
)
from healthprio.patients.placement import Placement, roles_of, unweighted_words
from healthprio.patients.replay_cohort import replay_cohort
from healthprio.patients.replayed_plan import PlanTotals, ReplayedFigure, ReplayedPlan
from healthprio.patients.table import PatientTable, Roles
from healthprio.plans.plan import Plan
from healthprio.policy.question import Question
from healthprio.progress import UNWATCHED, Monitor

# A prevalence differs from the model's if chance does not explain it, and it is off by at least this share.
_OTHER_PREVALENCE = 0.05
_MOST_LABELS_NAMED = 6


@dataclass(frozen=True, eq=False)
class Replay:
    plans: tuple[ReplayedPlan, ...]
    question: Question
    roles: Roles  # the columns that were used
    rows: RowsUsed
    warnings: tuple[str, ...]  # about the table
    prevalence: ReplayedFigure  # the model's, and that among the rows used, as shares
    is_fitting_table: bool  # it has as many rows and cases as the table that the model was fitted to
    risks_are_percentages: bool
    unweighted_words: Mapping[str, int]  # by column, the rows whose word has no weight in the fitted score
    decision_curve: DecisionCurve

    @property
    def population(self) -> Population:
        return self.plans[0].plan.population

    @property
    def prevalence_differs(self) -> bool:
        """Between the model and the patients as they were weighted."""
        in_model = self.prevalence.promised
        if self.roles.prevalence is not None:
            return abs(self.roles.prevalence - in_model) > _OTHER_PREVALENCE * in_model
        is_far = abs(self.prevalence.observed - in_model) > _OTHER_PREVALENCE * in_model
        return is_far and not self.prevalence.bears_out


def replay(
    plans: Sequence[Plan],
    table: PatientTable,
    roles: Roles | None = None,
    monitor: Monitor = UNWATCHED,
    question: Question | None = None,
) -> Replay:
    """Plans of one model, the main one first. `roles_of` fills in the columns that `roles` does not name.

    `question` gives the budget and the threshold. By default it is the one saved with the model.
    """
    if not plans:
        raise InputError("Choose at least one plan to follow.")
    roles = roles_of(plans[0].population.scenario, table, roles)
    return replay_as_marked(plans, table, roles, monitor, question)


def replay_as_marked(
    plans: Sequence[Plan],
    table: PatientTable,
    roles: Roles,
    monitor: Monitor = UNWATCHED,
    question: Question | None = None,
) -> Replay:
    """The same, with nothing filled in: a column or a prevalence that `roles` leaves out is not used."""
    population = plans[0].population
    monitor.report(0, "Choosing the rows")
    used = set().union(*map(tests_used, plans))
    tests = [test.name for test in population.scenario.tests if test.name in used]
    cohort = replay_cohort(population, table, roles, tests)
    is_fitting_table = _is_fitting_table(population, table, roles, cohort.rows)
    return replay_on(plans, cohort, monitor.part(0.3, 1), question, is_fitting_table)


def replay_on(
    plans: Sequence[Plan],
    cohort: Cohort,
    monitor: Monitor = UNWATCHED,
    question: Question | None = None,
    is_fitting_table: bool = False,
) -> Replay:
    """The same, for rows that are already chosen."""
    population = plans[0].population
    if not population.patients.any():
        raise InputError("The model has no patients, so there is no population to scale the table to.")
    question = question or Question.of(population.scenario)
    placement = Placement(population, cohort)
    _require_readable_results(placement)
    tallied: list[PlanTotals] = []
    for plan in monitor.each(plans, "Following the plans"):
        tallied.append(PlanTotals(follow(plan, cohort, placement, monitor), cohort, question))
    first = tallied[0]
    replayed = tuple(each.replayed(None if each is first else first.lead_over(each)) for each in tallied)

    cases = float(cohort.has_disease.mean())
    in_model = float(np.average(population.risks, weights=population.patients))
    curve = decision_curve(
        [each.advised(each.needs_care) for each in tallied],
        [each.advised(~each.needs_care) for each in tallied],
        float(first.weights[first.needs_care].sum()),
        treatment_threshold(population, question.threshold),
    )
    return Replay(
        replayed,
        question,
        cohort.roles,
        cohort.rows,
        cohort.warnings,
        ReplayedFigure(in_model, cases, *wilson_interval(cases, len(cohort))),
        is_fitting_table,
        placement.risks_are_percentages,
        unweighted_words(population.scenario, cohort),
        curve,
    )


def _is_fitting_table(population: Population, table: PatientTable, roles: Roles, rows: RowsUsed) -> bool:
    records = population.scenario.patient_records
    if records is None or records.rows is None:
        return False
    saved = records.rows
    if rows.read == saved.read and rows.used != saved.used:
        # The fit needed the results of other tests than these plans use.
        fitted = [test.name for test in population.scenario.tests if test.column and test.name in roles.tests]
        try:
            rows = replay_cohort(population, table, roles, fitted).rows
        except InputError:
            return False
    return (rows.used, rows.cases) == (saved.used, saved.cases)


def _require_readable_results(placement: Placement) -> None:
    """If most of a column is none of its test's results, it is the wrong column, or in other terms."""
    population = placement.population
    for name, heading in placement.cohort.roles.tests.items():
        unknown = 0
        labels: Sequence[str] = ()
        for number, (group, segments) in enumerate(population.by_group.items()):
            test = next(test for test in population.models[segments[0]].tests if test.name == name)
            unknown += int(placement.results(test, group).is_unknown[placement.groups == number].sum())
            labels = labels or test.labels
        if 2 * unknown > len(placement.cohort):
            named = [f"“{label}”" for label in labels[:_MOST_LABELS_NAMED]]
            if len(labels) > len(named):
                named.append(f"{len(labels) - len(named):,} more")
            raise InputError(
                f"In {unknown:,} of {len(placement.cohort):,} rows, column “{heading}” holds none of the "
                f"results of “{name}”, which are {listed(named)}. Recode the column. If it holds measured "
                "values, you can instead give the test a table of results, each with its lowest value."
            )
