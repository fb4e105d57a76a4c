"""Tells measurements and categories from the columns that no analysis may use: IDs, names and dates."""

import re
from enum import StrEnum

import numpy as np

from healthprio.arrays import Floats, Ints
from healthprio.patients.table import A_DATE, MOST_WORDS, NO_WORD, PatientColumn


class ColumnKind(StrEnum):
    NUMBERS = "numbers"
    WORDS = "words"
    IDENTIFIER = "ID or free text"
    DATES = "dates"
    EMPTY = "empty"
    UNREADABLE = "unreadable"  # `PatientColumn.fault` says why

    @property
    def is_usable(self) -> bool:
        return self in (ColumnKind.NUMBERS, ColumnKind.WORDS)


_ID_HEADING = re.compile(r"(.* )?(id|identifier|uuid|mrn|ssn)( (no|number|\d+))?|u?subjid|randid|seqn")
# These may also head a category or a measurement, so the values must seldom repeat.
_LIKELY_ID_HEADING = re.compile(
    r"(patient|pat|subject|subj|participant|person|record|case|study|sample|row|hospital|nhs|serial)"
    r" ?(id|no|nr|num|number|code)?|(.* )?(name|surname|initials|phone|postcode|zip)"
    r"|pt ?(id|no)|pid|nr|unnamed 0|column 1"
)
_DATE_HEADING = re.compile(r"\b(date|dob|birthdate|datum|fecha|timestamp)\b")
# Dates that have become numbers are larger than this: 45292 in a spreadsheet, or 20240101.
_SMALLEST_DATE = 10_000
# With fewer rows, values may all differ, or count upwards, by chance.
_ROWS_TO_JUDGE = 20
# Whole numbers from here up that all differ and have the same length are record numbers.
_LONG_NUMBER = 1_000_000
# A column of up to this many different numbers can be a scale of grades, such as 0, 1, 2 and “3+”.
_MOST_GRADES = 10
# On such a scale, words that fill this share of the cells are grades too, and not remarks.
_GRADE_SHARE = 0.1
_GRADE = re.compile(r"\d+ ?\++|\d[\d.,]* ?(-|–|to) ?\d[\d.,]*|\d+[a-cA-C]|\d+ or more")


def heading_words(heading: str) -> str:
    """“patient id” for “PatientID” or “patient_id”."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def word_counts(column: PatientColumn) -> Ints:
    """`[word]`: how many cells hold it."""
    return np.bincount(column.codes[column.codes != NO_WORD], minlength=len(column.words))


def column_kind(column: PatientColumn) -> ColumnKind:
    """A column of numbers may have a few words in it, and one of words a few different numbers."""
    if len(column.words) > MOST_WORDS:
        return ColumnKind.IDENTIFIER
    if column.fault:
        return ColumnKind.UNREADABLE
    numbers = column.numbers[~np.isnan(column.numbers)]
    counts = word_counts(column)
    filled = len(numbers) + counts.sum()
    if not filled:
        return ColumnKind.EMPTY
    if A_DATE in column.words and counts[column.words.index(A_DATE)] > filled / 2:
        return ColumnKind.DATES
    if (
        len(numbers)
        and _DATE_HEADING.search(heading_words(column.name))
        and np.median(numbers) > _SMALLEST_DATE
    ):
        return ColumnKind.DATES
    distinct_numbers = len(np.unique(numbers))
    distinct_words = int(np.count_nonzero(counts))
    distinct = distinct_numbers + distinct_words
    if (numbers == np.round(numbers)).all() and _is_headed_as_id(column.name, distinct, filled):
        return ColumnKind.IDENTIFIER
    if filled >= _ROWS_TO_JUDGE and distinct_words > filled / 2:
        return ColumnKind.IDENTIFIER
    if distinct_numbers == filled >= _ROWS_TO_JUDGE and _are_record_numbers(numbers):
        return ColumnKind.IDENTIFIER
    if distinct_numbers <= _MOST_GRADES and (
        counts.sum() >= _GRADE_SHARE * filled or any(map(_GRADE.fullmatch, column.words))
    ):
        return ColumnKind.WORDS
    return ColumnKind.NUMBERS


def _is_headed_as_id(heading: str, distinct: int, filled: int) -> bool:
    words = heading_words(heading)
    seldom_repeats = distinct > max(filled / 2, 2)
    if _ID_HEADING.fullmatch(words):
        return seldom_repeats or distinct > _ROWS_TO_JUDGE
    return seldom_repeats and bool(_LIKELY_ID_HEADING.fullmatch(words))


def _are_record_numbers(numbers: Floats) -> bool:
    """Of numbers that all differ."""
    if (numbers != np.round(numbers)).any():
        return False
    is_long = numbers.min() >= _LONG_NUMBER and len(f"{numbers.min():.0f}") == len(f"{numbers.max():.0f}")
    return bool(is_long or (np.diff(numbers) == 1).all())
