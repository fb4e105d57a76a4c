"""The cells under a matched header, read as numbers and text. Errors name the row and column."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice

from healthprio.errors import InputError
from healthprio.exchange.grid import Cell, Grid, Share, Uncomputed, as_text, is_blank
from healthprio.exchange.matching import FIELDS, Matching, match_row, normalised, says_percent
from healthprio.formatting import exact, listed
from healthprio.numerals import (
    DECIMAL_COMMA,
    DECIMAL_POINT,
    SMALL,
    UNKNOWN,
    AmbiguousNumber,
    Convention,
    convention_of,
    parse_number,
)
from healthprio.table import from_inert

_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|summe|gesamt|yhteensä|totalt|totale|totaal)( .*)?")
_WORDS = ("name", "group", "label", "source", "repeatable")
_YES, _NO = ("true", "yes", "y", "1", "x", "✓"), ("false", "no", "n", "0", "")


def parse_flag(text: str) -> bool:
    word = text.strip().casefold()
    if word not in _YES + _NO:
        raise InputError(f"“{text}” is neither yes nor no.")
    return word in _YES


class Cells:
    def __init__(self, grid: Grid, matching: Matching) -> None:
        self.grid, self.matching, self.columns = grid, matching, matching.columns
        self.header: Sequence[Cell] = () if matching.header is None else grid.rows[matching.header]
        self.notes = list(grid.notes)
        self._percent = {key: says_percent(self.heading(key)) for key in self.columns}
        for key, claimed in match_row(self.header, matching.kind).items():
            if key not in self.columns and len(claimed) > 1:
                names = listed([f"“{as_text(self.header[k])}”" for k in claimed])
                raise InputError(f"{grid.name}: columns {names} could each be the {key}. Choose one of them.")

    def heading(self, key: str) -> str:
        column = self.columns[key]
        return as_text(self.header[column]) if column < len(self.header) else ""

    def require(self, *keys: str) -> None:
        missing = [FIELDS[self.matching.kind][key][0].lower() for key in keys if key not in self.columns]
        if missing:
            seen = listed([f"“{as_text(cell)}”" for cell in self.header if not is_blank(cell)][:12])
            found = f"Its headings are {seen}" if seen else "It has no header row"
            raise InputError(
                f"{self.grid.name}: no column is headed {listed([f'“{name}”' for name in missing])}. {found}. "
                "Add or rename a heading, or say which column to use."
            )

    def rows(self) -> Iterator[int]:
        """The rows that hold data: not blank, a total, a repeated header or a footnote."""
        rows, width, used = self.grid.rows, len(self.header), list(self.columns.values())
        last = next((k for k in range(len(rows) - 1, -1, -1) if self._has_figure(rows[k])), -1)
        for number in range(self.matching.first_row, len(rows)):
            row = rows[number]
            first = row[0] if row else None
            if len(row) > width > 0 and self.grid.delimiter == "," and not all(map(is_blank, row[width:])):
                raise InputError(
                    f"{self.grid.name}, row {number + 1}: it has more cells than the header. A number with a "
                    "comma must be in quotes; or separate the columns with semicolons."
                )
            # Most rows start with a figure, and need no closer look.
            plain = isinstance(first, float) or (isinstance(first, str) and first[:1].isdigit())
            if (plain and (len(row) == 1 or used[0] == 0)) or self._is_data(number, row, number > last):
                yield number

    def _has_figure(self, row: Sequence[Cell]) -> bool:
        figures = (row[k] for key, k in self.columns.items() if k < len(row) and key not in _WORDS)
        return any(
            isinstance(cell, float) or re.match(r"[^a-zA-Z]{0,4}\d", as_text(cell)) for cell in figures
        )

    def _is_data(self, number: int, row: Sequence[Cell], after_figures: bool) -> bool:
        filled = [cell for cell in row if not is_blank(cell)]
        if not filled or row == self.header:
            return False
        lead = as_text(filled[0])
        # "Total cholesterol" is a test.
        total = lead[0].isalpha() and lead[0] in "TtSsGgYy" and _TOTAL.fullmatch(normalised(lead))
        if total and (self.matching.kind == "population" or not total[3]):
            self.notes.append(f"Row {number + 1} (“{lead}”) is a total, and was left out.")
            return False
        if "label" in self.columns and _TOTAL.fullmatch(normalised(self.cell(number, "label"))):
            return False
        is_remark = lead.startswith(("#", "*")) or (after_figures and (":" in lead or len(lead.split()) > 2))
        if is_remark and not self._has_figure(row):
            self.notes.append(f"Row {number + 1} (“{lead[:40]}”) is a remark, and was left out.")
            return False
        return True

    def cell(self, row: int, key: str) -> Cell:
        column, cells = self.columns.get(key), self.grid.rows[row]
        return cells[column] if column is not None and column < len(cells) else None

    def has(self, row: int, key: str) -> bool:
        return not is_blank(self.cell(row, key))

    def text(self, row: int, key: str) -> str:
        return from_inert(as_text(self._computed(row, key)))

    def flag(self, row: int, key: str) -> bool:
        try:
            return parse_flag(self.text(row, key))
        except InputError as error:
            raise self.error(row, key, str(error)) from error

    def number(self, row: int, key: str, *, negative: bool = False) -> float:
        value = self._value(row, key, self._computed(row, key), self.convention, False)
        if value < 0 and not negative:
            raise self.error(row, key, f"{exact(value)} is negative.")
        return value

    def share(self, row: int, key: str, text: str | None = None) -> float:
        """A probability, from the cell or from a part of its text."""
        percent = self.in_percent(key)
        value = self._value(row, key, self._computed(row, key) if text is None else text, SMALL, percent)
        if not 0 <= value <= 1:
            hint = (
                " If the column holds percentages, add (%) to its heading."
                if 1 < value <= 100 and not percent
                else ""
            )
            raise self.error(row, key, f"“{self.text(row, key)}” is not between 0 and 1 (0% and 100%).{hint}")
        return value

    def in_percent(self, key: str) -> bool:
        return self.matching.percent or self._percent.get(key, False)

    def error(self, row: int, key: str, message: str) -> InputError:
        column = f", column “{self.heading(key) or self.columns[key] + 1}”" if key in self.columns else ""
        return InputError(f"{self.grid.name}, row {row + 1}{column}: {message}")

    @cached_property
    def convention(self) -> Convention:
        """What `1.927` and `1,927` mean here: as the user says, or as the table's other numbers show."""
        if self.matching.decimal:
            return DECIMAL_POINT if self.matching.decimal == "." else DECIMAL_COMMA
        rows = islice(self.grid.rows, self.matching.first_row, 30_000)
        cells = (
            row[k] for row in rows for key, k in self.columns.items() if k < len(row) and key not in _WORDS
        )
        # A risk band holds two numbers.
        parts = chain.from_iterable(
            re.split(r"(?<=[\d% ])[-–—]|[<>≤≥=]| to ", c) for c in cells if isinstance(c, str)
        )
        return convention_of(parts) or (DECIMAL_POINT if self.grid.delimiter == "," else UNKNOWN)

    def _computed(self, row: int, key: str) -> Cell:
        cell = self.cell(row, key)
        if isinstance(cell, Uncomputed):
            raise self.error(
                row, key, f"The formula {cell} has no saved result. Open the workbook in Excel and save it."
            )
        return cell

    def _value(self, row: int, key: str, cell: Cell, convention: Convention, percent: bool) -> float:
        if isinstance(cell, float):
            return float(f"{cell / 100:.15g}") if percent and not isinstance(cell, Share) else float(cell)
        if is_blank(cell):
            raise self.error(row, key, "It is empty. Enter a number, or delete the row.")
        try:
            return parse_number(as_text(cell), convention, percent=percent)
        except AmbiguousNumber as error:
            raise self.error(row, key, f"{error} Or say which decimal mark the table uses.") from error
        except InputError as error:
            raise self.error(row, key, str(error)) from error
