"""What may bias an analysis of patient records, though nothing stops it from running."""

import numpy as np

from healthprio.arrays import Flags, Ints
from healthprio.formatting import percent, significant
from healthprio.patients.column_kinds import ColumnKind, column_kind, heading_words
from healthprio.patients.table import (
    MOST_WORDS,
    NO_WORD,
    SEVERAL_PATIENTS,
    PatientColumn,
    PatientTable,
    rows_named,
)
from healthprio.tolerances import AGREEMENT

_SIGNIFICANCE = 0.05
# In a large table, even a difference too small to bias anything is significant.
_SMALLEST_DIFFERENCE = 0.01
# What registries and statistics packages write for a missing value.
_MISSING_CODES = (
    *(-9999, -999, -99, -88, -77, -9, -8, -7, -1),
    *(9, 88, 98, 99, 99.9, 777, 888, 998, 999, 999.9, 8888, 9998, 9999, 99999, 999999),
)
# A positive code stands out if it is this many times the largest ordinary value.
_STANDS_OUT = 1.5
_PATIENT_ID = ("id", "mrn", "patient", "patient id", "patientid", "subject id", "participant id", "record id")


def fisher_exact(first: int, first_total: int, second: int, second_total: int) -> float:
    """The two-sided p-value of Fisher's exact test that two proportions are equal.

    It is the chance, given the margins, of a table that is no likelier than this one.
    """
    events = first + second
    lowest = max(0, events - second_total)
    k = np.arange(lowest, min(events, first_total), dtype=float)
    # The ratio of each hypergeometric chance to the one before.
    ratios = (first_total - k) * (events - k) / ((k + 1) * (second_total - events + k + 1))
    log_chances = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    chances = np.exp(log_chances - log_chances.max())
    return float(chances[log_chances <= log_chances[first - lowest] + AGREEMENT].sum() / chances.sum())


def uneven_missingness(name: str, is_missing: Flags, has_disease: Flags) -> list[str]:
    """Both arrays cover the rows that have a diagnosis."""
    ill = int(has_disease.sum())
    well = len(has_disease) - ill
    if not ill or not well:
        return []
    missing_ill = int((is_missing & has_disease).sum())
    missing_well = int(is_missing.sum()) - missing_ill
    difference = missing_ill / ill - missing_well / well
    if abs(difference) < _SMALLEST_DIFFERENCE:
        return []
    p_value = fisher_exact(missing_ill, ill, missing_well, well)
    if p_value >= _SIGNIFICANCE:
        return []
    shown = "p < 0.001" if p_value < 0.001 else f"p = {significant(p_value, 2)}"
    return [
        f"“{name}” is missing more often in patients {'with' if difference > 0 else 'without'} the disease: "
        f"in {percent(missing_ill / ill, 2)} of those with it, and {percent(missing_well / well, 2)} of "
        "those "
        f"without ({shown}, Fisher's exact test). The rows that remain may misstate the prevalence and the "
        "tests' accuracy."
    ]


def suspected_codes(column: PatientColumn, row_numbers: Ints) -> list[str]:
    """Numbers such as −99 or 999 that lie far from all the column's others. They are never dropped."""
    numbers = column.numbers[~np.isnan(column.numbers)]
    ordinary = numbers[~np.isin(numbers, _MISSING_CODES)]
    if not len(ordinary):
        return []
    lowest = ordinary.min()
    highest = ordinary.max()
    warnings = []
    for code in _MISSING_CODES:
        # −1, 0 and 1 are a usual scale, and a 9 is an ordinary count unless the others are a few categories.
        if (code == -1 and highest <= 1) or (code == 9 and (highest > 4 or (ordinary % 1).any())):
            continue
        if code < 0:
            stands_out = lowest >= 0 or (code <= -77 and code < _STANDS_OUT * lowest)
        else:
            stands_out = code > _STANDS_OUT * highest
        if stands_out and len(rows := row_numbers[(column.numbers == code) & (column.censored == 0)]):
            value = significant(code, 4) if len(rows) >= SEVERAL_PATIENTS else "a number"
            warnings.append(
                f"Column “{column.name}” has {value} far from its other values ({rows_named(rows)}). It was "
                "used as a measurement. If it is a code for a missing value, empty those cells."
            )
    return warnings


def repeated_patients(table: PatientTable) -> list[str]:
    """Rows of one patient would count as several patients, and make the intervals too narrow."""
    for column in table.columns.values():
        if len(column.words) > MOST_WORDS:
            continue
        if heading_words(column.name) in _PATIENT_ID and column_kind(column) is ColumnKind.IDENTIFIER:
            repeats = 0
            for ids in (column.numbers[~np.isnan(column.numbers)], column.codes[column.codes != NO_WORD]):
                repeats += len(ids) - len(np.unique(ids))
            if repeats:
                return [
                    f"Column “{column.name}” repeats an earlier ID in {repeats:,} of its rows. Each row was "
                    "taken as a different patient, so keep one row for each."
                ]
    return []
