"""Reads the column of confirmed diagnoses as with or without the disease."""

from dataclasses import dataclass, field

import numpy as np

from healthprio.arrays import Flags, Ints
from healthprio.errors import InputError
from healthprio.formatting import exact, listed
from healthprio.numerals.measurements import parse_measurement
from healthprio.numerals.numbers import SMALL
from healthprio.patients.table import NO_WORD, SEVERAL_PATIENTS, PatientColumn, rows_named, word_key

# Not “dead” and “alive”, or 1 and 2: which of those is the disease depends on the study.
_WITH_DISEASE = (
    "1|yes|y|true|t|positive|pos|+|present|detected|case|disease|diseased|ill|sick|malignant|abnormal"
    "|ja|oui|sí|si|sim|wahr|vrai"
)
_WITHOUT_DISEASE = (
    "0|no|n|false|f|negative|neg|-|absent|not detected|control|no disease|healthy|well|benign|normal"
    "|nein|nee|non|não|falsch|faux"
)
_MEANS_DISEASE = dict.fromkeys(_WITH_DISEASE.split("|"), True) | dict.fromkeys(
    _WITHOUT_DISEASE.split("|"), False
)
_MOST_VALUES_NAMED = 6


@dataclass(frozen=True, eq=False)
class Diagnoses:
    case: str  # the value that means the disease
    has_disease: Flags = field(repr=False)  # [row], false where the diagnosis is missing


def as_words(column: PatientColumn) -> PatientColumn:
    """With each number as a word, such as “2” or “<5”. It is for columns with few different values."""
    codes = column.codes.copy()
    words = list(column.words)
    for side, sign in ((-1, "<"), (0, ""), (1, ">")):
        rows = ~np.isnan(column.numbers) & (column.censored == side)
        numbers, places = np.unique(column.numbers[rows], return_inverse=True)
        codes[rows] = len(words) + places
        words += [f"{sign}{exact(number + 0.0)}{'%' if column.in_percent else ''}" for number in numbers]
    return PatientColumn(
        column.name, np.full(len(codes), np.nan), np.zeros_like(column.censored), codes, tuple(words)
    )


def diagnoses_of(column: PatientColumn, row_numbers: Ints, case: str | None) -> Diagnoses:
    """`case` is needed unless the values are plainly yes and no, in any of their usual spellings."""
    column = as_words(column)
    counts = np.bincount(column.codes[column.codes != NO_WORD], minlength=len(column.words))
    found = [int(code) for code in np.argsort(-counts, kind="stable") if counts[code]]
    meanings = {code: _MEANS_DISEASE.get(word_key(column.words[code])) for code in found}
    is_plain = None not in meanings.values()
    shared = [f"“{column.words[code]}”" for code in found if counts[code] >= SEVERAL_PATIENTS]
    if len(found) > 2 and not is_plain:
        raise InputError(_too_many(column, found, shared, row_numbers))
    if case is None:
        if not is_plain:
            choice = f": {listed(shared, 'or')}" if len(shared) == 2 else ""
            raise InputError(f"Say which value in column “{column.name}” is a case of the disease{choice}.")
        cases = [code for code in found if meanings[code]]
        return Diagnoses(column.words[cases[0]] if cases else "1", np.isin(column.codes, cases))
    number = parse_measurement(case, SMALL)
    key = exact(number.number) if number and not number.censored else word_key(case)
    if is_plain and key in _MEANS_DISEASE:
        # A model that was fitted to 1 and 0 can be checked on Yes and No.
        cases = [code for code in found if meanings[code] == _MEANS_DISEASE[key]]
    else:
        cases = [code for code in found if word_key(column.words[code]) == key]
        if not cases:
            held = f" It holds {listed(shared)}." if shared else ""
            raise InputError(f"No row of column “{column.name}” has “{case}”, the value for a case.{held}")
    return Diagnoses(column.words[cases[0]] if cases else case, np.isin(column.codes, cases))


def _too_many(column: PatientColumn, found: list[int], shared: list[str], row_numbers: Ints) -> str:
    """`found` holds the codes of the column's values, the commonest first."""
    named = f", among them {listed(shared[:_MOST_VALUES_NAMED])}" if shared else ""
    others = row_numbers[np.isin(column.codes, found[2:])]
    return (
        f"Column “{column.name}” has {len(found):,} different values{named}. The diagnosis must have two, "
        "because each test's accuracy is measured in those with the disease and those without it. "
        f"Recode the less common values, or empty their cells ({rows_named(others)})."
    )
