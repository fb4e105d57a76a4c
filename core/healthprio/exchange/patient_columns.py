"""Turns the cells of one column of patient records into arrays, a block of rows at a time.

One regular expression over a whole block finds the cells that are not plain numbers. Each distinct one of
those is parsed once, and `float` reads the rest.
"""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from healthprio.arrays import Flags, Ints
from healthprio.exchange.grid import DATE
from healthprio.numerals.measurements import is_date, means_missing, measured_digits, parse_measurement
from healthprio.numerals.numbers import SMALL, AmbiguousNumber, Convention, convention_of
from healthprio.patients.table import A_DATE, MOST_WORDS, NO_WORD, PatientColumn, rows_named, word_key

# Stands for a formula whose result the workbook does not hold.
UNCOMPUTED = "\x00"
# Of the texts that are not plain numbers, a column remembers how it read this many.
_MOST_TEXTS = 50_000
# These show whether a block repeats itself enough to be worth reducing to its distinct cells.
_SAMPLED_CELLS = 200
_NUMBER = r"-?[0-9]{{1,30}}(?:{mark}[0-9]{{1,30}})?(?:[eE][-+]?[0-9]{{1,2}})?"
_NOT_PLAIN = {
    ".": re.compile(rf"\n(?!{_NUMBER.format(mark='[.]')}\n)(.*)(?=\n)"),
    ",": re.compile(rf"\n(?!{_NUMBER.format(mark=',')}\n)(.*)(?=\n)"),
    None: re.compile(r"\n(?!-?[0-9]{1,30}\n)(.*)(?=\n)"),
}
# Codes below `NO_WORD`, for cells whose meaning is settled when the whole column has been read.
_DASH = -2
_AMBIGUOUS = -3
_NO_RESULT = -4


class _Reading(NamedTuple):
    number: float = math.nan
    code: int = NO_WORD
    censored: int = 0
    in_percent: bool = False


_READING = np.dtype([("number", "f8"), ("code", "i4"), ("censored", "i1"), ("in_percent", "?")], align=True)


def _missing(count: int) -> np.ndarray:
    readings = np.zeros(count, _READING)
    readings["number"] = np.nan
    readings["code"] = NO_WORD
    return readings


def shown_convention(texts: Iterable[str]) -> Convention | None:
    """What the numbers among these cells show of the decimal mark. A date such as 1.2.2024 shows nothing."""
    marked = (text for text in set(texts) if "." in text or "," in text)
    return convention_of(measured_digits(text) or "" for text in marked if parse_measurement(text, SMALL))


class ColumnReader:
    def __init__(self, name: str, convention: Convention) -> None:
        self._name = name
        self._convention = convention
        self._mark = "." if convention.point == "decimal" else "," if convention.comma == "decimal" else None
        self._blocks = [np.empty(0, _READING)]
        self._known: dict[str, _Reading] = {}
        self._codes: dict[str, int] = {}  # by `word_key`
        self._words: list[str] = []
        self._units: set[str] = set()
        self._notes: list[str] = []

    def add(self, cells: Sequence[str]) -> None:
        block = _missing(len(cells))
        self._blocks.append(block)
        if len(self._words) > MOST_WORDS:
            block["code"] = 0
            return
        if len(self._known) > _MOST_TEXTS:
            self._known.clear()
        sample = cells[:_SAMPLED_CELLS]
        if len(set(sample)) > len(sample) / 2:
            self._read(cells, block)
            return
        distinct = list(dict.fromkeys(cells))
        readings = _missing(len(distinct))
        self._read(distinct, readings)
        places = dict(zip(distinct, range(len(distinct)), strict=True))
        readings.take(np.fromiter(map(places.__getitem__, cells), np.intp, len(cells)), out=block)

    def _read(self, texts: Sequence[str], readings: np.ndarray) -> None:
        """Fills `readings` from as many texts."""
        joined = "\n".join(["", *texts, ""])
        has_line_breaks = joined.count("\n") != len(texts) + 1
        unusual = texts if has_line_breaks else _NOT_PLAIN[self._mark].findall(joined)
        numbers: Iterable[str] = texts
        if unusual:
            is_unusual = np.fromiter(map(set(unusual).__contains__, texts), bool, len(texts))
            numbers = map(dict.fromkeys(unusual, "nan").get, texts, texts)
        if self._mark == ",":
            numbers = map(str.replace, numbers, repeat(","), repeat("."))
        readings["number"] = np.fromiter(map(float, numbers), float, len(texts))
        if unusual:
            for text in unusual:
                if text not in self._known:
                    self._known[text] = self._parse(text)
            readings[is_unusual] = np.array([self._known[text] for text in unusual], _READING)

    def _parse(self, text: str) -> _Reading:
        text = text.strip()
        if text == UNCOMPUTED:
            return _Reading(code=_NO_RESULT)
        if text in ("-", "−", "–"):
            return _Reading(code=_DASH)
        if means_missing(text):
            if re.fullmatch(r"(?i)n[./]?d\.?", text):
                self._notes.append(
                    f"In column “{self._name}”, “ND” was read as not done. If it means not detected, write "
                    "“negative”, or the limit of detection, as in “<5”."
                )
            return _Reading()
        if text == DATE or is_date(text):
            return _Reading(code=self._code(A_DATE))
        try:
            measured = parse_measurement(text, self._convention)
        except AmbiguousNumber:
            return _Reading(code=_AMBIGUOUS)
        if measured is None:
            return _Reading(code=self._code(" ".join(text.split())))
        if measured.unit:
            self._units.add(measured.unit)
        return _Reading(measured.number, NO_WORD, measured.censored, measured.in_percent)

    def _code(self, word: str) -> int:
        code = self._codes.setdefault(word_key(word), len(self._words))
        if code == len(self._words):
            self._words.append(word)
        return code

    def column(self, row_numbers: Ints) -> PatientColumn:
        """All that was added, whose rows have these numbers in the file. The reader is then empty."""
        readings = np.concatenate(self._blocks)
        self._blocks.clear()
        numbers = readings["number"].copy()
        codes = readings["code"].copy()
        fault = self._fault(codes, row_numbers) or self._percent_fault(readings["in_percent"], numbers)
        # Beside “+”, a dash is a negative result. Among numbers, “None” is how Python writes a missing one.
        if "+" in self._codes and (codes == _DASH).any():
            codes[codes == _DASH] = self._code("-")
        if list(self._codes) == ["none"] and len(np.unique(numbers[~np.isnan(numbers)])) > 1:
            codes[:] = NO_WORD
            self._words.clear()
            self._notes.append(
                f"In column “{self._name}”, “None” was read as missing. If it means 0, write 0."
            )
        return PatientColumn(
            self._name,
            numbers,
            readings["censored"].copy(),
            np.maximum(codes, NO_WORD),
            tuple(self._words),
            in_percent=bool(readings["in_percent"].any()),
            fault=fault,
            notes=tuple(dict.fromkeys(self._notes)),
        )

    def _fault(self, codes: Ints, row_numbers: Ints) -> str | None:
        if len(self._units) > 1:
            return f"Its numbers are in {len(self._units)} different units. Convert them to one."
        if len(rows := row_numbers[codes == _NO_RESULT]):
            return (
                f"Its formulas have no saved result ({rows_named(rows)}). Open the workbook in Excel and "
                "save it."
            )
        if len(rows := row_numbers[codes == _AMBIGUOUS]):
            return (
                f"Its point or comma could be a decimal mark or separate thousands ({rows_named(rows)}). "
                "Say which decimal mark the file uses, or write the numbers without thousands separators "
                "and with other than three decimals."
            )
        return None

    @staticmethod
    def _percent_fault(has_sign: Flags, numbers: np.ndarray) -> str | None:
        bare = numbers[~has_sign & (numbers > 0)]
        if has_sign.any() and len(bare) and bare.max() <= 1:
            return (
                "Only some of its numbers have a percent sign, and the others may be fractions. Write them "
                "all in the same way."
            )
        return None
