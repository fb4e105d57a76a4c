"""Checks the roles given to a table's columns, and keeps the rows that have a value in all of them."""

import math
from dataclasses import replace

import numpy as np

from healthprio.arrays import Ints
from healthprio.errors import InputError
from healthprio.formatting import plural
from healthprio.patients.cohort import Cohort, RowsUsed
from healthprio.patients.column_kinds import ColumnKind, column_kind
from healthprio.patients.data_warnings import repeated_patients, suspected_codes, uneven_missingness
from healthprio.patients.diagnosis import as_words, diagnoses_of
from healthprio.patients.table import A_DATE, NO_WORD, PatientColumn, PatientTable, Roles, rows_named

# With and without the disease. Five-fold cross-validation then leaves out at least two of each at a time.
FEWEST_TO_FIT = 10

_OUTCOME = "the diagnosis"
_RISK = "the risk score"
_UNUSABLE = {
    ColumnKind.IDENTIFIER: "It looks like an ID, a name or free text, which says nothing about a new "
    "patient. If it holds measurements, write them as plain numbers, with the unit in the heading.",
    ColumnKind.DATES: "It holds dates. Work out an age or a duration from them, and use that.",
    ColumnKind.EMPTY: "It has no values.",
}


def cohort_of(table: PatientTable, roles: Roles) -> Cohort:
    """The complete cases. A row that lacks several values is counted under the first of them."""
    _check_population(roles)
    roles = _as_spelled(table, roles)
    parts = _parts(roles)
    for name, part in parts.items():
        _require_usable(table.columns[name], part, table.row_numbers)
    outcome = table.columns[roles.outcome]
    diagnoses = diagnoses_of(outcome, table.row_numbers, roles.case)
    is_diagnosed = ~outcome.is_missing
    is_used = is_diagnosed.copy()
    left_out = {f"“{outcome.name}” is missing": int((~is_diagnosed).sum())}
    warnings = [*outcome.notes, *repeated_patients(table)]
    columns = {}
    for name, part in parts.items():
        if part == _OUTCOME:
            continue
        written = table.columns[name]
        column = _of_one_kind(written, part)
        is_stray_word = column.is_missing & ~written.is_missing
        left_out[f"“{name}” is missing"] = int((is_used & written.is_missing).sum())
        left_out[f"“{name}” is not a number"] = int((is_used & is_stray_word).sum())
        is_used &= ~column.is_missing
        columns[name] = column
        warnings += written.notes
        warnings += _mixed_cells(written, column, table.row_numbers)
        warnings += suspected_codes(column, table.row_numbers)
        warnings += uneven_missingness(
            name, column.is_missing[is_diagnosed], diagnoses.has_disease[is_diagnosed]
        )
    left_out = {reason: count for reason, count in left_out.items() if count}
    if not is_used.any():
        reasons = "; ".join(f"{reason} in {plural(count, 'row')}" for reason, count in left_out.items())
        raise InputError(f"No row has a value in every column that is needed: {reasons}.")
    has_disease = diagnoses.has_disease[is_used]
    return Cohort(
        replace(roles, case=diagnoses.case),
        has_disease,
        {name: column.take(is_used) for name, column in columns.items()},
        RowsUsed(len(table), len(has_disease), int(has_disease.sum()), left_out),
        tuple(warnings),
    )


def require_enough_to_fit(cohort: Cohort) -> None:
    cases = int(cohort.has_disease.sum())
    others = len(cohort) - cases
    if min(cases, others) >= FEWEST_TO_FIT:
        return
    message = (
        f"There are too few {'cases' if cases <= others else 'patients without the disease'} to fit a model: "
        f"column “{cohort.roles.outcome}” gives {plural(cases, 'patient')} with the disease and {others:,} "
        f"without. At least {FEWEST_TO_FIT} of each are needed."
    )
    if cohort.rows.left_out:
        reason, count = max(cohort.rows.left_out.items(), key=lambda item: item[1])
        message += f" Rows were left out, {count:,} of them because {reason}."
    raise InputError(message)


def _check_population(roles: Roles) -> None:
    if roles.prevalence is not None and not 0 < roles.prevalence < 1:
        raise InputError("The prevalence must be above 0 and below 1 (100%), such as 0.05 or 5%.")
    if roles.patients is not None and not 0 < roles.patients < math.inf:
        raise InputError("The number of patients in the population must be above 0.")


def _as_spelled(table: PatientTable, roles: Roles) -> Roles:
    if roles.risk is not None and roles.covariates:
        raise InputError(
            "Give either a risk score or the columns to fit one from. To use both, make the score a "
            "covariate."
        )
    return replace(
        roles,
        outcome=table.column(roles.outcome).name,
        tests={test: table.column(name).name for test, name in roles.tests.items()},
        risk=None if roles.risk is None else table.column(roles.risk).name,
        group=None if roles.group is None else table.column(roles.group).name,
        covariates=tuple(dict.fromkeys(table.column(name).name for name in roles.covariates)),
    )


def _parts(roles: Roles) -> dict[str, str]:
    """The part that each column plays, in words, by its heading."""
    given = [(roles.outcome, _OUTCOME)]
    if roles.risk is not None:
        given.append((roles.risk, _RISK))
    given += [(name, "a covariate") for name in roles.covariates]
    given += [(name, f"the result of “{test}”") for test, name in roles.tests.items()]
    # A group is known beforehand, so it may also go into the risk.
    if roles.group is not None and roles.group not in (roles.risk, *roles.covariates):
        given.append((roles.group, "the subgroup"))
    parts: dict[str, str] = {}
    for name, part in given:
        if name in parts:
            raise InputError(f"Column “{name}” cannot be both {parts[name]} and {part}. Give it one role.")
        parts[name] = part
    return parts


def _require_usable(column: PatientColumn, part: str, row_numbers: Ints) -> None:
    kind = column_kind(column)
    refusal = f"Column “{column.name}” cannot be {part}."
    if not kind.is_usable:
        raise InputError(f"{refusal} {_UNUSABLE.get(kind, column.fault)}")
    if kind is ColumnKind.WORDS and A_DATE in column.words:
        rows = rows_named(row_numbers[column.codes == column.words.index(A_DATE)])
        raise InputError(
            f"{refusal} Some of its cells are dates ({rows}), which is what a spreadsheet makes of a range "
            "such as 5-10. Format the column as text and enter them again."
        )


def _of_one_kind(column: PatientColumn, part: str) -> PatientColumn:
    """Only words, or only numbers. A risk keeps its own scale, such as points, but “12%” is 0.12."""
    if column_kind(column) is ColumnKind.WORDS:
        return as_words(column)
    column = replace(column, codes=np.full_like(column.codes, NO_WORD), words=())
    if part == _RISK and column.in_percent:
        # Rounding makes 0.7% the same float as 0.007.
        return replace(column, numbers=np.round(column.numbers / 100, 15), in_percent=False)
    return column


def _mixed_cells(written: PatientColumn, used: PatientColumn, row_numbers: Ints) -> list[str]:
    """Says what became of a column that has both numbers and words."""
    word_rows = row_numbers[written.codes != NO_WORD]
    if not len(word_rows) or np.isnan(written.numbers).all():
        return []
    if used.words:
        return [
            f"Column “{used.name}” has words ({rows_named(word_rows)}) beside a few different numbers, so "
            "each "
            "number and each word was taken as a category."
        ]
    return [
        f"Column “{used.name}” has words among its numbers ({rows_named(word_rows)}). Those rows were left "
        "out. "
        "Write a result beyond the test's range as “<5” or “>100”, with the test's own limit."
    ]
