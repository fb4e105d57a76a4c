"""The cells under a matched header, read as numbers and text. Errors name the row and column."""

import re
import unicodedata
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

from healthprio.errors import InputError
from healthprio.exchange.grid import DATE, Cell, Grid, Share, Uncomputed, as_text
from healthprio.exchange.headings import COLUMNS, IMPORTABLE, WORDS, is_complement, normalised, says_percent
from healthprio.exchange.matching import Matching, captions, headings, is_band, is_figure, is_numeric, sample
from healthprio.exchange.questions import AS_FRACTIONS, DECIMAL_MARKS, IN_PERCENT, ImportQuestion, use_column
from healthprio.exchange.units import ends_label, interval_level, is_of_another_measure, other_interval
from healthprio.formatting import exact, listed, to_digits
from healthprio.numerals.bands import split_band
from healthprio.numerals.estimates import (
    Estimate,
    as_count,
    as_share,
    convention_of_figures,
    plain,
    split_estimate,
    split_interval,
)
from healthprio.numerals.numbers import (
    DECIMAL_COMMA,
    DECIMAL_POINT,
    SMALL,
    UNKNOWN,
    AmbiguousNumber,
    Convention,
    ambiguous_mark,
    parse_number,
)
from healthprio.numerals.percentages import bare_numbers
from healthprio.numerals.typed import is_blank, parse_flag
from healthprio.presentation.table import from_inert
from healthprio.scenario.draft import Draft, tidy
from healthprio.scenario.field_spec import FieldSpec
from healthprio.scenario.formulas.syntax import is_formula

_SMALL = [spec.name for spec in IMPORTABLE if spec.never_thousands]
_NEVER_TINY = {spec.name for spec in IMPORTABLE if spec.never_tiny}
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_LIKE_A_DATE = re.compile(
    rf"\d\d?[-. /]+{_MONTH}([- /]\d+)?|{_MONTH}[- /]\d+|\d+([-/.])\d\d?\4\d+", re.IGNORECASE
)
_MADE_A_DATE = (
    "The spreadsheet has made it a date, as Excel does to a band such as 5-10. "
    "Format the column as text and enter it again."
)


class Cells:
    def __init__(self, grid: Grid, matching: Matching) -> None:
        grid.require_read()
        self.grid = grid
        self.matching = matching
        self.columns = matching.columns
        self.header = headings(grid, matching.header, matching.kind)
        self.notes = list(grid.notes)
        self.left_out: dict[int, str] = {}  # each row, and why
        self.range_columns: set[int] = set()
        # For a field, the column that gives its unit, and the factor that each entry there stands for.
        self.unit_columns: dict[str, tuple[int, dict[str, float]]] = {}
        self.parameter_units: list[int] = []  # the columns of units in a table of parameters
        # The fields whose column holds 1 minus their value.
        self._complements = {key for key in self.columns if is_complement(self.heading(key), key)}
        self._never_tiny = _NEVER_TINY - self._complements
        self._percent: dict[str, bool] = {}
        self._signed: dict[str, set[bool]] = {key: set() for key in self.columns}

    def heading(self, key: str) -> str:
        return self.title(self.columns[key])

    def title(self, column: int) -> str:
        return (self.header[column] if column < len(self.header) else "") or str(column + 1)

    @cached_property
    def captions(self) -> list[str]:
        return captions(self.grid, self.matching.header)

    def require(self, *keys: str, offered: list[int] | None = None, remark: str = "") -> None:
        """Asks for the first field that has no column. By default, all that could hold it are offered."""
        missing = [key for key in keys if key not in self.columns]
        if not missing:
            return
        titles = [COLUMNS[self.matching.kind][key].title.lower() for key in missing]
        seen = listed([f"“{text}”" for text in self.header if text][:12])
        text = (
            f"{self.grid.name}: no column is headed {listed([f'“{title}”' for title in titles], 'or')}. "
            f"{f'Its headings are {seen}' if seen else 'It has no header row'}."
        )
        text = f"{self.grid.name}: {remark}" if remark else text
        # “False positives (%)” was matched as a count, but may be the rate that gives the specificity.
        free = [
            k
            for k, title in enumerate(self.header)
            if k not in self.columns.values() or (says_percent(title) and is_complement(title, missing[0]))
        ]
        fitting = [
            k
            for k in (free if offered is None else offered)
            if any(map(is_figure, sample(self.grid, self.matching.header, k))) != (missing[0] in WORDS)
        ]
        if not fitting:
            raise InputError(f"{text} Add or rename a heading, or say which column to use.")
        answers = [use_column(missing[0], k, f"“{self.title(k)}”") for k in fitting[:6]]
        raise ImportQuestion(f"{text} Which column holds the {titles[0]}?", answers)

    def cell(self, row: int, key: str) -> Cell:
        column = self.columns.get(key)
        cells = self.grid.rows[row]
        return cells[column] if column is not None and column < len(cells) else None

    def has(self, row: int, key: str) -> bool:
        return not is_blank(self.cell(row, key))

    def text(self, row: int, key: str) -> str:
        return from_inert(as_text(self._computed(row, key)))

    def name(self, row: int, key: str) -> str:
        """Text as it would be typed, so that names that look the same are the same."""
        text = self.text(row, key)
        if _LIKE_A_DATE.fullmatch(text) and any(
            map(is_band, sample(self.grid, self.matching.header, self.columns[key]))
        ):
            raise self.error(row, key, _MADE_A_DATE)
        return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())

    def flag(self, row: int, key: str) -> bool:
        try:
            return parse_flag(self.text(row, key))
        except InputError as error:
            raise self.error(row, key, str(error)) from error

    def figure(self, row: int, key: str) -> Estimate:
        return split_estimate(as_text(self._computed(row, key)))

    def number(self, row: int, key: str, text: str | None = None, *, negative: bool = False) -> float:
        """From the cell, or from a part of its text."""
        cell = self._computed(row, key) if text is None else text
        if isinstance(cell, str) and text is None:
            cell = as_count(split_estimate(cell)).value
        small = key in _SMALL and self._shown_convention is None
        value = self._value(row, key, cell, SMALL if small else self.convention, False)
        if isinstance(cell, str) and (mark := ambiguous_mark(cell)):
            digits = cell.strip()
            # A raised dot is never a thousands mark.
            if digits.replace(mark, "·") in self.text(row, key):
                value = self._value(row, key, cell, SMALL, False)
            elif not self.matching.decimal:
                unusual = key == "patients" and not value.is_integer()
                if unusual or (self._shown_convention is None and (mark, self.grid.delimiter) != (".", ",")):
                    self._note_once(key, f"“{digits}” was read as {exact(value)}. Check the decimal mark.")
        if value < 0 and not negative:
            raise self.error(row, key, f"{exact(value)} is negative.")
        return self._scaled(row, key, value)

    def share(self, row: int, key: str, text: str | None = None) -> float:
        """A probability, from the cell or from a part of its text."""
        has_unit = self._unit_factor(row, key) != 1
        percent = not has_unit and self.in_percent(key)
        cell = self._computed(row, key) if text is None else text
        if isinstance(cell, str) and text is None:
            cell = as_share(split_estimate(cell)).value
        value = self._value(row, key, cell, SMALL, percent)
        signed = isinstance(cell, Share) or (isinstance(cell, str) and ("%" in cell or "‰" in cell))
        value = value if signed else self._scaled(row, key, value)
        if not 0 <= value <= 1:
            fault = f"“{self.text(row, key)}” is not between 0 and 1 (0% and 100%)."
            if 1 < value <= 100 and not (percent or signed or has_unit) and self.matching.percent is None:
                hint = "If the column holds percentages, add (%) to its heading."
                raise ImportQuestion(f"{self.place(row, key)}: {fault} {hint}", [IN_PERCENT])
            raise self.error(row, key, fault)
        if value and not has_unit:
            self._note_sign(key, signed)
        if key in self._complements:
            self._note_once(key, f"the {key} is 1 minus its figures.")
            return float(1 - Decimal(repr(value)))
        return value

    def band(self, row: int, key: str) -> tuple[float, float | None] | None:
        """The ends of a risk band, with None for an open top. None if the cell holds no band."""
        cell = self.cell(row, key)
        band = split_band(cell) if isinstance(cell, str) else None
        if band is None:
            return None
        low = self.share(row, key, band.low) if band.low else 0.0
        return low, self.share(row, key, band.high) if band.high else None

    def ranged(self, row: int, key: str, *, is_share: bool, negative: bool = False) -> Draft:
        """`{key: value}`, with `ranges` if the cell or the columns beside it hold its 95% interval."""
        name = key.rpartition(".")[2]

        def read(text: str | None = None) -> float:
            return tidy(
                self.share(row, key, text) if is_share else self.number(row, key, text, negative=negative)
            )

        value = read()
        figure = self.figure(row, key)
        ends = (as_share(figure) if is_share else figure).interval or self._interval_beside(row, key)
        if other := self.other_interval(row, key):
            note = f"Column “{self.heading(key)}”: its {other} is not a 95% interval, so it gives no range."
            self.notes.append(note)
        if ends is None or other:
            return {name: value}
        signed = is_share and figure.value.endswith("%")
        low, high = (read(f"{end}%" if signed and not end.endswith("%") else end) for end in ends)
        if key in self._complements:
            low, high = high, low
        if not low <= value <= high:
            raise self.error(
                row,
                key,
                f"Its interval, {ends[0]} to {ends[1]}, does not include it. Check both, and their units.",
            )
        return {name: value} | ({"ranges": {name: {"low": low, "high": high}}} if low < high else {})

    def described(self, row: int, spec: FieldSpec, key: str | None = None) -> Draft:
        """`ranged` for a field of the file, from its own column or from the column `key`."""
        least, most = spec.bounds
        return self.ranged(row, key or spec.name, is_share=(least, most) == (0, 1), negative=least < 0)

    def other_interval(self, row: int, key: str) -> str | None:
        """The name of the figure's interval, such as “IQR”, if it has one that is not a 95% interval.

        The nearest words decide: those of the cell, then of its heading, then of the title and footnotes.
        """
        text = as_text(self.cell(row, key))
        labels = [text, self.heading(key)]
        if not (self.figure(row, key).interval or other_interval(text)):
            beside = self.interval_columns(key)
            texts = [as_text(self.grid.cell(row, k)) for k in beside]
            if not any(re.search(r"\d", each) for each in texts):
                return None
            labels = [texts[0], ends_label([*map(self.title, beside)], labels[1]), labels[1]]
        for label in (*labels, *self.captions):
            if other := other_interval(label):
                return other
            if interval_level(label):
                break
        return None

    def interval_columns(self, key: str) -> list[int]:
        """The column just after the field's that holds its interval, or the two that hold the ends."""
        first = self.columns[key] + 1
        titles = [normalised(self.title(k), keep_brackets=True) for k in (first, first + 1)]
        if first in self.columns.values() or is_of_another_measure(titles[0], self.heading(key)):
            return []
        if re.search(r"\b(low|lower|lcl|ll|min|minimum|q1)\b", titles[0]) and re.search(
            r"\b(high|upper|ucl|ul|max|maximum|q3)\b", titles[1]
        ):
            return [first, first + 1]
        is_interval = re.search(r"\b(ci|cri|confidence interval|range)$", titles[0])
        return [first] if is_interval or other_interval(self.title(first)) else []

    def _interval_beside(self, row: int, key: str) -> tuple[str, str] | None:
        columns = self.interval_columns(key)
        if not columns or self.other_interval(row, key):
            return None
        self.range_columns.update(columns)
        texts = [plain(as_text(self.grid.cell(row, k))) for k in columns]
        if len(texts) == 1:
            return split_interval(texts[0])
        return (texts[0], texts[1]) if all(map(is_numeric, texts)) else None

    def plain_shares(self, rows: list[int], key: str) -> list[float] | None:
        """A fast form of `share` for many rows. None unless every cell is a plain number within bounds."""
        column = self.columns[key]
        percent = self.in_percent(key)
        grid = self.grid.rows
        if self.matching.scales.get(key, 1) != 1 or key in self.unit_columns:
            return None
        try:
            values: list[Any] = [grid[row][column] for row in rows]
            kinds = set(map(type, values))
            if kinds == {str} and re.fullmatch("[0-9.,]*", "".join(values)):
                values = [parse_number(text, SMALL, percent=percent) for text in values]
            elif kinds != {float} or percent:
                return None
        except (IndexError, InputError):
            return None
        if min(values) < 0 or max(values) > 1:
            return None
        self._note_sign(key, False)
        return values

    def _note_sign(self, key: str, signed: bool) -> None:
        seen = self._signed[key]
        if signed not in seen and not self.in_percent(key) and self.matching.percent is None:
            seen.add(signed)
            if len(seen) == 2 and key not in self._never_tiny:
                text = f"in column “{self.heading(key)}” only some figures have a percent sign."
                raise ImportQuestion(
                    f"{self.grid.name}: {text} What are the others?", [IN_PERCENT, AS_FRACTIONS]
                )

    def _note_once(self, key: str, note: str) -> None:
        place = f"Column “{self.heading(key)}”: "
        if not any(earlier.startswith(place) for earlier in self.notes):
            self.notes.append(place + note)

    def _unit_factor(self, row: int, key: str) -> float:
        """What the column of units says to multiply the figure by. An accuracy's own size tells its unit."""
        if key not in self.unit_columns or key in self._never_tiny or "%" in self.text(row, key):
            return 1
        column, factors = self.unit_columns[key]
        text = as_text(self.grid.cell(row, column))
        if text not in factors:
            fault = f"“{text}”, which is not understood" if text else "blank"
            raise self.error(
                row,
                key,
                f"Its unit under “{self.title(column)}” is {fault}. Give every row a unit, such as "
                f"“{next(iter(factors))}”.",
            )
        return factors[text]

    def _scaled(self, row: int, key: str, value: float) -> float:
        factor = self.matching.scales.get(key, self._unit_factor(row, key))
        return value if factor == 1 else to_digits(value * factor, 15)

    def in_percent(self, key: str) -> bool:
        """Whether the column's figures are percentages where they have no sign. The unit must fit them."""
        if key not in self._percent:
            self._percent[key] = self._decide_percent(key)
        return self._percent[key]

    def _decide_percent(self, key: str) -> bool:
        if self.matching.scales.get(key, 1) != 1:
            return False
        # Beside a column such as “False-positive rate”, the user's choice of unit is about that one.
        is_self_evident = key in self._never_tiny and (self.matching.percent or self._complements)
        if self.matching.percent is not None and not is_self_evident:
            return self.matching.percent
        stated = bool(self.matching.percent) or says_percent(self.heading(key))
        bare = self._bare_figures(key)
        if key in self._complements and bare:
            return self._is_complement_in_percent(key, stated, max(bare))
        if key in self._never_tiny and bare:
            if min(bare) < 1 < max(bare):
                raise InputError(
                    f"{self.grid.name}: column “{self.heading(key)}” has figures both below and above 1. "
                    "Write them all as percentages, or all as fractions."
                )
            if (max(bare) > 1) != stated:
                unit = "fractions" if stated else "percentages"
                self._note_once(
                    key,
                    f"its figures fit only as {unit}, and were read so.",
                )
            return max(bare) > 1
        caption = next(filter(says_percent, self.captions), None)
        if not stated and bare and caption:
            if max(bare) <= 1:
                text = f"{self.grid.name}: “{caption[:80]}” speaks of percent."
                raise ImportQuestion(
                    f"{text} What are the figures under “{self.heading(key)}”?", [IN_PERCENT, AS_FRACTIONS]
                )
            self._note_once(key, "it was read as percentages, as the title says.")
            return True
        return stated

    def _is_complement_in_percent(self, key: str, stated: bool, largest: float) -> bool:
        """A false-positive rate of 0.8 can be 0.8%, so the accuracy beside it must agree on the unit."""
        stated = stated or bool(re.search(r"\b100\s*([-−–—]|minus)", self.heading(key)))
        if largest > 1:
            return True
        others = {"sensitivity", "specificity"} & self.columns.keys() - {key}
        # With no bare figures, a column has percent signs.
        beside = [max(self._bare_figures(other), default=100) > 1 for other in others]
        if any(each != stated for each in beside) or (not stated and any(map(says_percent, self.captions))):
            raise ImportQuestion(
                f"{self.grid.name}: the figures under “{self.heading(key)}” are all 1 or less, and could be "
                "percentages or fractions. Which are they?",
                [IN_PERCENT, AS_FRACTIONS],
            )
        return stated

    def _bare_figures(self, key: str) -> list[float]:
        """The column's first numbers that have no percent sign, and are not 0."""
        texts = map(as_text, sample(self.grid, self.matching.header, self.columns[key]))
        return bare_numbers(texts, bands=True, intervals=False)

    def place(self, row: int, key: str) -> str:
        column = f", column “{self.heading(key)}”" if key in self.columns else ""
        return f"{self.grid.name}, row {row + 1}{column}"

    def error(self, row: int, key: str, message: str) -> InputError:
        return InputError(f"{self.place(row, key)}: {message}")

    @cached_property
    def convention(self) -> Convention:
        """What `1.927` and `1,927` mean here."""
        if self._shown_convention:
            return self._shown_convention
        rows = range(self.matching.first_row, min(len(self.grid.rows), 1000))
        small = (self.cell(row, key) for row in rows for key in _SMALL)
        marks = {ambiguous_mark(cell) for cell in small if isinstance(cell, str)} - {None}
        if marks == {","}:
            return Convention("thousands", "unclear")
        if self.grid.delimiter == ",":
            return DECIMAL_POINT
        return Convention("unclear", "thousands") if marks == {"."} else UNKNOWN

    @cached_property
    def _shown_convention(self) -> Convention | None:
        """As the user says, or as the table's unambiguous numbers show."""
        if self.matching.decimal:
            return DECIMAL_POINT if self.matching.decimal == "." else DECIMAL_COMMA
        rows = islice(self.grid.rows, self.matching.first_row, 30_000)
        cells = (
            row[k] for row in rows for key, k in self.columns.items() if k < len(row) and key not in WORDS
        )
        return convention_of_figures(cell for cell in cells if isinstance(cell, str))

    def _computed(self, row: int, key: str) -> Cell:
        cell = self.cell(row, key)
        if isinstance(cell, Uncomputed):
            raise self.error(
                row, key, f"The formula {cell} has no saved result. Open the workbook in Excel and save it."
            )
        if cell == DATE:
            raise self.error(row, key, _MADE_A_DATE)
        return cell

    def _value(self, row: int, key: str, cell: Cell, convention: Convention, percent: bool) -> float:
        if isinstance(cell, float):
            return to_digits(cell / 100, 15) if percent and not isinstance(cell, Share) else float(cell)
        if is_blank(cell):
            raise self.error(row, key, "It is empty. Enter a number, or delete the row.")
        if is_formula(cell):
            remedy = "To keep the formulas of a workbook that HealthPrio wrote, open it as a model instead."
            raise self.error(row, key, f"“{cell}” is a formula. Enter its value. {remedy}")
        try:
            return parse_number(as_text(cell), convention, percent=percent)
        except AmbiguousNumber as error:
            raise ImportQuestion(f"{self.place(row, key)}: {error}", DECIMAL_MARKS) from error
        except InputError as error:
            raise self.error(
                row, key, _MADE_A_DATE if _LIKE_A_DATE.fullmatch(self.text(row, key)) else str(error)
            ) from error
