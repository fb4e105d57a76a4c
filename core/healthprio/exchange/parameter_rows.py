"""One row of a table of parameters: its cells as numbers, in the unit that the table gives for the row."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.distribution_readings import Curve, LabelledNumber, without_value
from healthprio.exchange.grid import as_text
from healthprio.exchange.parameter_columns import SpreadColumns
from healthprio.exchange.questions import (
    AS_FRACTIONS,
    DECIMAL_MARKS,
    IN_PERCENT,
    Answer,
    ImportQuestion,
    skip_rows,
)
from healthprio.formatting import to_digits
from healthprio.numerals.estimates import is_estimate, plain, split_estimate
from healthprio.numerals.numbers import SMALL, AmbiguousNumber, parse_number
from healthprio.numerals.written_distributions import split_distribution
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.schema import Parameter

_NOTHING = re.compile(r"[-–—−.…/]*|n\.?/?a\.?|na_real_|nan|null|nr|not applicable", re.IGNORECASE)
PERCENT = 0.01
FAMILIES = FIELDS[Parameter]["distribution"].choices
# Calculated ends keep this many digits of the range's width, which is more than a table's figures have.
_DIGITS = 4


def filled_text(cells: Cells, row: int, column: int | None) -> str:
    """The cell's text. It is empty if the cell only says that there is nothing, as “NA” or a dash does."""
    text = "" if column is None else as_text(cells.grid.cell(row, column))
    return "" if _NOTHING.fullmatch(text) else text


def unit_text(cells: Cells, row: int) -> str:
    """What the table's columns of units say in this row."""
    return " ".join(filter(None, (filled_text(cells, row, column) for column in cells.parameter_units)))


def leave_out(rows: list[int]) -> Answer:
    """The answer that skips these rows, which need not be consecutive."""
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][-1] == row - 1:
            runs[-1].append(row)
        else:
            runs.append([row])
    title = "Leave these rows out" if len(rows) > 1 else "Leave the row out"
    flags = " ".join(skip_rows(run, title).flag for run in runs)
    return Answer(title, flags, lambda matching: replace(matching, skipped=matching.skipped | set(rows)))


class RangeEnds(NamedTuple):
    low: float
    high: float


class ParameterRow:
    """`factor` multiplies each figure that has no sign of its own: it is 0.001 in a row “per 1,000”."""

    def __init__(self, cells: Cells, spread: SpreadColumns, index: int, factor: float) -> None:
        self.cells = cells
        self.spread = spread
        self.index = index
        self.factor = factor
        self.remarks: list[str] = []  # what was calculated, and what could not be kept
        self.has_number = is_estimate(cells.text(index, "value"))
        self.estimate = split_estimate(cells.text(index, "value") if self.has_number else "")
        # A distribution may stand in place of the value.
        self.distribution_column = cells.columns["value"]
        self.distribution_text = "" if self.has_number else self.text(self.distribution_column)
        if self.has_number and "distribution" in cells.columns:
            self.distribution_column = cells.columns["distribution"]
            self.distribution_text = self.text(self.distribution_column)
        self.written = split_distribution(self.distribution_text)
        self.family = self.written.family if self.written else ""

    def say(self, remark: str) -> None:
        self.remarks.append(remark)

    @cached_property
    def value(self) -> float:
        return (
            self.number(self.cells.columns["value"], self.estimate.value) if self.has_number else self._mean()
        )

    def _mean(self) -> float:
        column = self.distribution_column
        written = self.written.figures if self.written else ()
        curve = without_value(
            self.family, [LabelledNumber(each.label, self.as_printed(column, each.text)) for each in written]
        )
        if curve is None or self.factor != 1:
            raise self.doubt(
                column,
                f"With no value beside it, the mean of “{self.distribution_text:.60}” is unclear. "
                "Give the value, or say what the figures are, as in “Gamma (shape = 64, scale = 37.5)”.",
            )
        self.say("the value is the distribution's mean")
        return to_digits(curve.centres[0], _DIGITS + 2)

    @cached_property
    def rounding(self) -> float:
        """Half a unit in the last place that the value shows."""
        digits = re.sub(r"\D", "", re.split("[eE]", self.estimate.value)[0]).lstrip("0")
        if not (self.has_number and digits and self.value):
            return 0
        return 0.5 * 10.0 ** (Decimal(repr(self.value)).adjusted() + 1 - len(digits))

    def text(self, column: int | None) -> str:
        return filled_text(self.cells, self.index, column)

    def number(self, column: int, text: str) -> float:
        """A figure of that column's cell, in plain units."""
        number = self.as_printed(column, text)
        return number if self.factor == 1 or re.search("[%‰]", text) else to_digits(number * self.factor, 15)

    def beside_percentage(self, column: int, text: str) -> float:
        """A standard error or the like, in a row whose value is written with a percent sign."""
        number = self.as_printed(column, text)
        if "%" in text:
            return number
        is_percent = self.cells.matching.percent
        # As a fraction, one that is larger than the value would be absurd.
        if is_percent is None and 0 < number < abs(self.value):
            raise ImportQuestion(
                f"{self.place(column)}: the value has a percent sign, and {text} has none. What is it?",
                [IN_PERCENT, AS_FRACTIONS],
            )
        return number if is_percent is False and number < 1 else to_digits(number * PERCENT, 15)

    def as_printed(self, column: int, text: str) -> float:
        cell = self.cells.grid.cell(self.index, column)
        # Neither a raised dot nor the point of a workbook's own number separates thousands.
        is_decimal = isinstance(cell, float) or ("·" in as_text(cell) and "," not in text)
        # Nor does a point in a list of figures that commas separate.
        is_listed = column == self.distribution_column and self.written and self.written.figures
        if is_listed and ";" not in as_text(cell) and "," not in text:
            is_decimal = True
        convention = SMALL if is_decimal else self.cells.convention
        try:
            number = parse_number(plain(text), convention)
        except AmbiguousNumber as error:
            raise ImportQuestion(f"{self.place(column)}: {error}", DECIMAL_MARKS) from error
        except InputError as error:
            raise InputError(f"{self.place(column)}: {error}") from error
        return number

    def central_range(self, curve: Curve) -> RangeEnds:
        low, high = curve.interval
        if not low <= self.value <= high:
            self.say("the range was stretched to hold the value")
        return self.shortened(RangeEnds(low, high))

    def shortened(self, span: RangeEnds) -> RangeEnds:
        """With no more digits than mean something, and holding the value."""
        width = span.high - span.low
        shared_digits = len(f"{abs(self.value) / width:.0f}") - 1 if width else 0
        low, high = (to_digits(end, _DIGITS + shared_digits) for end in span)
        return RangeEnds(min(low, self.value), max(high, self.value))

    def place(self, column: int) -> str:
        return f"{self.cells.grid.name}, row {self.index + 1}, column “{self.cells.title(column)}”"

    def doubt(self, column: int, message: str, *answers: Answer) -> ImportQuestion:
        """A question that can always be settled by leaving the row out."""
        return ImportQuestion(f"{self.place(column)}: {message}", [*answers, leave_out([self.index])])
