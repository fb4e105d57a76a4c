"""A table of results, with enough about its columns to show, copy or export it anywhere."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from healthprio.formatting import Units, decimals_for, exact, number, people, percent, significant

# "health" is a level of it, and "gain" a difference. "burden" is a level in DALYs lost.
Kind = Literal["text", "money", "health", "burden", "gain", "share", "people", "number"]
Value = str | float | None

# Significant digits of a number that is copied or saved. Rounding errors of sums lie well beyond these.
_EXPORTED_DIGITS = 10
# A difference of two large totals has their rounding error in its early digits, so decimals are limited too:
# money and health to this many more than their column needs, and other kinds as listed.
_SPARE_DECIMALS = 4
_MOST_DECIMALS = {"people": 6, "share": 12, "number": 15, "text": 15}
# Scripts read the headings of workbooks and CSV files, so those keep their released names. The window and the
# documents show these in their place.
_PLAIN_TITLES = {
    "Group": "Subgroup",
    "Segment": "Risk group",
    "Draw": "Simulation",
    "As drawn": "Range in the simulations",
    "Keeps its lead": "Remains the best",
    "Highest in a segment": "Highest final risk",
    "Of whom accept": "Patients who accept",
    "Net benefit over the first": "Net benefit over the first row",
    "Its money could add": "Exact optimum would add",
    "Spending without": "Spending without the plan",
    "Spending with": "Spending with the plan",
    "Apart: change in later care": "Change in later care, not included",
}


class NumberAsText(str):
    """A cell of a column that mixes units: it is shown as this text, and copied as its number.

    A spreadsheet that uses a decimal comma would read the text “1,234” as a little over 1.
    """

    value: float

    @classmethod
    def of(cls, value: float, text: str) -> "NumberAsText":
        made = cls(text)
        made.value = value
        return made


@dataclass(frozen=True)
class Column:
    title: str
    kind: Kind = "text"
    spread: float = 0.0  # the range of values that the digits shown must tell apart; for money, show cents

    @property
    def decimals(self) -> int:
        return decimals_for(self.spread, 4, 6) if self.spread else 3

    def heading(self, units: Units) -> str:
        gain = units.gain_plural
        unit = {"money": units.currency, "health": gain, "gain": gain, "burden": units.health_plural}.get(
            self.kind
        )
        return f"{self.title} ({unit})" if unit else self.title

    def show(self, value: Value) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if not math.isfinite(value):
            return significant(value)
        if self.kind == "money":
            return number(value, 2 if self.spread or (abs(value) < 1000 and value % 1) else 0)
        if self.kind in ("health", "burden", "gain"):
            return number(value, self.decimals)
        return (
            percent(value)
            if self.kind == "share"
            else people(value)
            if self.kind == "people"
            else significant(value, 4)
        )

    def exported(self, value: Value) -> Value:
        """The value without floating-point noise, and at least as precise as it is shown."""
        if isinstance(value, NumberAsText):
            value = value.value
        if value is None or isinstance(value, str):
            return value
        if not math.isfinite(value):
            return self.show(value)
        if self.kind in _MOST_DECIMALS:
            least = 0
            most = _MOST_DECIMALS[self.kind]
        elif self.kind == "money":
            least = 2
            most = (self.decimals if self.spread else 0) + _SPARE_DECIMALS
        else:
            least = self.decimals
            most = self.decimals + _SPARE_DECIMALS
        decimals = max(decimals_for(value, _EXPORTED_DIGITS, most), least)
        # Adding zero turns −0 into 0.
        return round(float(value), decimals) + 0.0


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # of `Value`
    units: Units

    def __post_init__(self) -> None:
        """Where health is shown as a burden, its columns change their sign and their name."""
        levels = [column.kind == "health" and self.units.as_burden for column in self.columns]
        if any(levels):
            columns = [
                Column(self.units.level_title(c.title), "burden", c.spread) if is_level else c
                for c, is_level in zip(self.columns, levels, strict=True)
            ]
            rows = [
                [
                    0.0 - x if is_level and isinstance(x, int | float) else x
                    for x, is_level in zip(row, levels, strict=True)
                ]
                for row in self.rows
            ]
            vars(self).update(columns=columns, rows=rows)

    @property
    def headings(self) -> list[str]:
        return [column.heading(self.units) for column in self.columns]

    @property
    def plain_headings(self) -> list[str]:
        """The headings in the words of the window and the documents."""
        return [
            replace(column, title=_PLAIN_TITLES.get(column.title, column.title)).heading(self.units)
            for column in self.columns
        ]

    def shown(self) -> list[list[str]]:
        return [[c.show(value) for c, value in zip(self.columns, row, strict=True)] for row in self.rows]

    def for_spreadsheet(self) -> list[Sequence[Value]]:
        """The headings with their units, and then the rows. Shares are fractions of 1."""
        rows = [[c.exported(value) for c, value in zip(self.columns, row, strict=True)] for row in self.rows]
        return [self.headings, *rows]

    def without_empty(self, title: str) -> "Table":
        """The table less this column, if no row has a value in it."""
        k = [column.title for column in self.columns].index(title)
        if any(row[k] is not None for row in self.rows):
            return self
        rows = [[*row[:k], *row[k + 1 :]] for row in self.rows]
        return Table(self.title, [*self.columns[:k], *self.columns[k + 1 :]], rows, self.units)

    def retitled(self, titles: Mapping[str, str | None]) -> "Table":
        """With other titles for these columns, and without those that map to None."""
        columns = {
            place: replace(column, title=title)
            for place, column in enumerate(self.columns)
            if (title := titles.get(column.title, column.title)) is not None
        }
        rows = [[row[place] for place in columns] for row in self.rows]
        return Table(self.title, list(columns.values()), rows, self.units)

    def of_plan(self, title: str) -> "Table":
        """With a last column that says whose figures these are, for a sheet that is read on its own."""
        rows = [[*row, title] for row in self.rows]
        return Table(self.title, [*self.columns, Column("Plan")], rows, self.units)

    def to_csv(self, decimal_comma: bool = False) -> str:
        """Where the comma is the decimal mark, spreadsheets expect semicolons between cells."""
        delimiter, decimal = (";", ",") if decimal_comma else (",", ".")
        return delimited(self.for_spreadsheet(), delimiter, decimal)


def delimited(rows: Iterable[Sequence[Value]], delimiter: str, decimal: str = ".") -> str:
    """Numbers in full, and text that a spreadsheet will not take for a formula."""
    output = io.StringIO()
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    for row in rows:
        writer.writerow(
            inert(v) if isinstance(v, str) else "" if v is None else exact(v).replace(".", decimal)
            for v in row
        )
    return output.getvalue()


def inert(text: str) -> str:
    return f"'{text}" if text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def from_inert(text: str) -> str:
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text
