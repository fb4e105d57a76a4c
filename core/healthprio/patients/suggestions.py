"""Proposes a role for the columns whose heading and values both fit it. Where two fit, it proposes
neither."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.errors import InputError
from healthprio.patients.column_kinds import ColumnKind, column_kind, heading_words, word_counts
from healthprio.patients.diagnosis import diagnoses_of
from healthprio.patients.table import PatientColumn, PatientTable

_OUTCOME = re.compile(
    r"(has |confirmed |final |true )?(disease|diseased|diagnosis|dx|outcome|case)"
    r"( status| present| confirmed)?"
    r"|(reference|gold) standard|truth"
)
_RISK = re.compile(
    r"((prior|pre ?test|baseline|predicted|clinical) )?(risk|probability)( score)?( pct| percent)?|prior"
)
# Known before any test in nearly every study. Other columns may be results, or come after the diagnosis.
_COVARIATE = re.compile(
    r"age( years| in years| group)?|sex|gender|male|female|bmi|smok(e|er|es|ing)( status)?"
)
_FILLERS = ("test", "result", "results", "level", "value")
_MOST_SPELLINGS = 6  # of yes and no in one column


@dataclass(frozen=True)
class SuggestedRoles:
    """As `Roles`, but anything may be open."""

    outcome: str | None
    case: str | None  # None where the user must choose, as between 1 and 2
    tests: Mapping[str, str]  # by a test's name in the model: its column
    risk: str | None
    covariates: tuple[str, ...]  # none if there is a risk score
    kinds: Mapping[str, ColumnKind]  # of every column, by heading


def suggested_roles(table: PatientTable, tests: Sequence[str], model_name: str = "") -> SuggestedRoles:
    """`tests` holds the names of the model's tests.

    With `model_name`, the diagnosis may be a column that is named in it. That is a weak sign, so give it only
    where the user will see the suggestion before it is used.
    """
    kinds = {name: column_kind(column) for name, column in table.columns.items()}
    free = [name for name, kind in kinds.items() if kind.is_usable]
    outcome = _only([name for name in _headed(_OUTCOME, free) if _could_be_outcome(table, name)])
    free = [name for name in free if name != outcome]
    matches = {test: _only([name for name in free if _spellings(name) & _spellings(test)]) for test in tests}
    claimed = list(matches.values())
    matched = {test: name for test, name in matches.items() if name and claimed.count(name) == 1}
    free = [name for name in free if name not in claimed]
    scores = [name for name in _headed(_RISK, free) if kinds[name] is ColumnKind.NUMBERS]
    risk = _only([name for name in scores if _value_count(table.columns[name]) > 2])
    covariates = () if risk else tuple(_headed(_COVARIATE, free))
    outcome = outcome or _named_in(model_name, table, [name for name in free if name not in covariates])
    case = plain_case(table, outcome) if outcome else None
    return SuggestedRoles(outcome, case, matched, risk, covariates, kinds)


def _named_in(model_name: str, table: PatientTable, free: list[str]) -> str | None:
    """The only column of yes and no whose heading is in the model's name, such as “Embolism”."""
    words = f" {heading_words(model_name)} "
    named = [name for name in free if heading_words(name) and f" {heading_words(name)} " in words]
    return _only([name for name in named if plain_case(table, name)])


def plain_case(table: PatientTable, name: str) -> str | None:
    """The value that means the disease, if this column's values are plainly yes and no."""
    if _value_count(table.columns[name]) > _MOST_SPELLINGS:
        return None
    try:
        return diagnoses_of(table.columns[name], table.row_numbers, None).case
    except InputError:
        return None


def _could_be_outcome(table: PatientTable, name: str) -> bool:
    count = _value_count(table.columns[name])
    return count == 2 or (count > 2 and plain_case(table, name) is not None)


def _value_count(column: PatientColumn) -> int:
    return len(np.unique(column.numbers[~np.isnan(column.numbers)])) + int(
        np.count_nonzero(word_counts(column))
    )


def _headed(pattern: re.Pattern[str], names: list[str]) -> list[str]:
    return [name for name in names if pattern.fullmatch(heading_words(_without_brackets(name)))]


def _only(names: list[str]) -> str | None:
    return names[0] if len(names) == 1 else None


def _without_brackets(name: str) -> str:
    return re.sub(r"[(\[].*?[)\]]", " ", name)


def _spellings(name: str) -> set[str]:
    """“D-dimer test”, “d_dimer” and “DDimer (ng/mL)” share one."""
    words = heading_words(_without_brackets(name)).split()
    return {"".join(words), "".join(word for word in words if word not in _FILLERS)} - {""}
