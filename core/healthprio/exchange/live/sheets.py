"""The sheets of a live workbook, which are filled in any order and written at the end.

    book = LiveBook()
    sheet = book.sheet("Example")
    sheet.headings(0, ["Figure", "Value"], widths=[30, 12])
    sheet.freeze(rows=1, columns=1)
    _, price = sheet.row(1, ["Price", 10], MONEY, Style.INPUT)
    _, doses = sheet.row(2, ["Doses", 3])                 # a plain number is marked as fixed
    cost = sheet.put(3, 1, price * doses, MONEY)          # writes =B2*B3, and stores 30
    sheet.put(4, 1, sum_of(sheet.span(1, 1, 3, 1)))       # =SUM(B2:B4)
    book.check("The cost is not negative", compared(cost, ">=", 0))
    book.fixed("Doses", "They are part of the plan.")
    data = book.to_bytes()

Rows and columns count from 0. Writing a cell gives a reference to it, which works on any sheet. A `str` is
always written as text, whatever it starts with. Where a long table's values are known already, `formulas`
writes them with no arithmetic, from texts made with `address` and the `text` of references.
"""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from healthprio.errors import TooLargeError
from healthprio.exchange.live.expressions import CellRange, Expression, Operand, expression
from healthprio.exchange.live.styles import ALARM, GENERAL, LOOKS, Style
from healthprio.progress import UNWATCHED, Monitor
from healthprio.storage import xml_safe

# Excel's limits.
_ROWS = 1_048_576
_COLUMNS = 16_384
_FORMULA_LENGTH = 8_192
_FORMULA_DEPTH = 64
_TEXT_LENGTH = 32_767
_NAME_LENGTH = 31
_ROW_POINTS = 409
# In characters, and in points.
_USUAL_WIDTH = 13
_LINE_HEIGHT = 15
# The widest sheet, in characters, that can still be read when it is printed on one page's width.
_PAGE_WIDTH = 230
# Notes, titles and empty cells can come between a heading and its first number.
_ROWS_TO_FIRST_NUMBER = 8
_PLACINGS: dict[str, dict[str, Any]] = {
    "": {},
    "right": {"align": "right"},
    "indented": {"align": "left", "indent": 1},
}
# What a check shows while it holds.
PASSED = "OK"

_letters = cache(xl_col_to_name)


def address(row: int, column: int) -> str:
    """Such as `B3`, for use on the cell's own sheet."""
    return f"{_letters(column)}{row + 1}"


class _Written(NamedTuple):
    formula: str | None
    value: Any
    style: Style
    number_format: str


class LiveCheck(NamedTuple):
    """Something that the workbook's formulas assume, and the condition that is true while it holds."""

    statement: str
    holds: Expression


class LiveSheet:
    """References to an `anchored` sheet read `$B$3`, so that a reader can copy the formulas that use them."""

    def __init__(self, name: str, anchored: bool = False) -> None:
        self.name = name
        self.prefix = f"'{name}'!"
        self._anchor = "$" if anchored else ""
        self._cells: dict[tuple[int, int], _Written] = {}
        self._widths: dict[int, float] = {}
        self._frozen = (0, 0)
        self._repeated: tuple[int, int] | None = None
        self._validations: list[tuple[int, int, int, dict[str, Any]]] = []
        self._alarms: list[tuple[int, int, int]] = []
        self._links: dict[tuple[int, int], str] = {}

    def put(
        self,
        row: int,
        column: int,
        content: Operand,
        number_format: str = GENERAL,
        style: Style | None = None,
    ) -> Expression:
        """Writes a formula or a number, and gives its cell. A number with no style is marked as fixed."""
        content = expression(content)
        if content.is_constant:
            cell = _Written(None, content.value, style or Style.FIXED, number_format)
        else:
            cell = _Written(content.text, content.value, style or Style.FORMULA, number_format)
        self._cells[row, column] = cell
        return Expression(self.prefix + self._address(row, column), content.value)

    def text(self, row: int, column: int, text: str, style: Style = Style.TEXT) -> Expression:
        self._cells[row, column] = _Written(None, xml_safe(text)[:_TEXT_LENGTH], style, GENERAL)
        return self.cell(row, column)

    def row(
        self,
        row: int,
        contents: Iterable[Operand | str | None],
        number_format: str = GENERAL,
        style: Style | None = None,
        first_column: int = 0,
    ) -> list[Expression]:
        """Writes cells side by side, and gives them. None leaves one empty. Text takes no style but TOTAL."""
        cells = []
        for column, content in enumerate(contents, first_column):
            if content is None:
                cells.append(self.cell(row, column))
            elif isinstance(content, str):
                cells.append(self.text(row, column, content, style if style is Style.TOTAL else Style.TEXT))
            else:
                cells.append(self.put(row, column, content, number_format, style))
        return cells

    def formulas(
        self, row: int, first_column: int, texts: Iterable[str], values: Iterable[float], number_format: str
    ) -> None:
        """Writes formulas side by side, each with no leading "=", whose values are known already."""
        for column, (text, value) in enumerate(zip(texts, values, strict=True), first_column):
            self._cells[row, column] = _Written(text, value, Style.FORMULA, number_format)

    def headings(
        self, row: int, titles: Iterable[str], widths: Iterable[float] = (), first_column: int = 0
    ) -> None:
        """`widths` are in characters, for as many of the first columns as they last."""
        for column, title in enumerate(titles, first_column):
            self.text(row, column, title, Style.HEADING)
        for column, width in enumerate(widths, first_column):
            self.width(column, width)

    def cell(self, row: int, column: int) -> Expression:
        """A reference to a cell, with the value that it has so far. An empty cell counts as 0."""
        written = self._cells.get((row, column))
        return Expression(self.prefix + self._address(row, column), written.value if written else 0.0)

    def anchored(self, row: int, column: int) -> Expression:
        """As `cell`, but it reads `$B$3` on any sheet."""
        return Expression(f"{self.prefix}${_letters(column)}${row + 1}", self.cell(row, column).value)

    def span(self, first_row: int, first_column: int, last_row: int, last_column: int) -> CellRange:
        """The rectangle with these corners, both included. Write its cells first."""
        columns = range(first_column, last_column + 1)
        cells = (self._cells.get((r, c)) for r in range(first_row, last_row + 1) for c in columns)
        text = f"{self.prefix}{self._address(first_row, first_column)}:{self._address(last_row, last_column)}"
        return CellRange(text, [cell.value if cell else None for cell in cells])

    def width(self, column: int, characters: float) -> None:
        self._widths[column] = characters

    def freeze(self, rows: int, columns: int = 0) -> None:
        """Keeps the first rows and columns in view, and repeats them on each printed page."""
        self._frozen = (rows, columns)
        if columns:
            self.repeat(0, columns - 1)

    def repeat(self, first_column: int, last_column: int) -> None:
        """Prints these columns again on each further page across."""
        self._repeated = (first_column, last_column)

    def validate(self, row: int, column: int, rule: dict[str, Any]) -> None:
        """`rule` is one of XlsxWriter's data validations. A run of cells in a column shares one."""
        first_row = row
        if self._validations and self._validations[-1][1:] == (row - 1, column, rule):
            first_row = self._validations.pop()[0]
        self._validations.append((first_row, row, column, rule))

    def alarm(self, first_row: int, last_row: int, column: int) -> None:
        """Turns each of these cells red while it shows anything but `PASSED`."""
        if self._alarms and self._alarms[-1][1:] == (first_row - 1, column):
            first_row = self._alarms.pop()[0]
        self._alarms.append((first_row, last_row, column))

    def link(self, row: int, column: int, target: "LiveSheet") -> None:
        """Writes another sheet's name, which leads there."""
        self.text(row, column, target.name, Style.LINK)
        self._links[row, column] = f"internal:{target.prefix}A1"

    def _address(self, row: int, column: int) -> str:
        return f"{self._anchor}{_letters(column)}{self._anchor}{row + 1}"

    def write(self, page: Worksheet, formats: "_Formats") -> None:
        heights: dict[int, int] = {}
        last_column = 0
        for (row, column), (formula, value, style, number_format) in self._cells.items():
            if row >= _ROWS or column >= _COLUMNS:
                raise TooLargeError(f"The sheet “{self.name}” needs more rows or columns than Excel has.")
            last_column = max(last_column, column)
            look = formats[style, number_format, self._placing(row, column, style)]
            if formula is not None:
                page.write_formula(row, column, self._local(formula, row, column), look, _stored(value))
            elif not isinstance(value, str):
                page.write_number(row, column, value, look)
            elif (row, column) in self._links:
                page.write_url(row, column, self._links[row, column], look, value)
            else:
                _write_text(page, row, column, value, look)
                if style in (Style.HEADING, Style.WRAPPED, Style.VERDICT):
                    lines = _lines(value, self._widths.get(column, _USUAL_WIDTH))
                    heights[row] = max(heights.get(row, 1), lines)
        for row, lines in heights.items():
            page.set_row(row, min(lines * _LINE_HEIGHT, _ROW_POINTS))
        for first_row, last_row, column, rule in self._validations:
            page.data_validation(first_row, column, last_row, column, dict(rule))
        for first_row, last_row, column in self._alarms:
            first = address(first_row, column)
            failed = f'=IF(ISERROR({first}),TRUE,AND({first}<>"",{first}<>"{PASSED}"))'
            rule = {"type": "formula", "criteria": failed, "format": formats.alarm}
            page.conditional_format(first_row, column, last_row, column, rule)
        self._lay_out(page, [self._widths.get(column, _USUAL_WIDTH) for column in range(last_column + 1)])

    def _placing(self, row: int, column: int, style: Style) -> str:
        """A heading stands right above its numbers, and text keeps clear of the number on its left."""
        if column == 0 or style not in (Style.HEADING, Style.TEXT, Style.WRAPPED):
            return ""
        if style is not Style.HEADING:
            return "indented" if self._is_number(row, column - 1) else ""
        rows = range(row + 1, row + 1 + _ROWS_TO_FIRST_NUMBER)
        if any(self._is_number(below, column) for below in rows):
            return "right"
        return "indented" if any(self._is_number(below, column - 1) for below in rows) else ""

    def _is_number(self, row: int, column: int) -> bool:
        cell = self._cells.get((row, column))
        return cell is not None and (cell.style is Style.VERDICT or not isinstance(cell.value, str))

    def _local(self, formula: str, row: int, column: int) -> str:
        """The formula without the name of its own sheet."""
        formula = formula.replace(self.prefix, "")
        is_too_deep = formula.count("(") > _FORMULA_DEPTH and _depth(formula) > _FORMULA_DEPTH
        if len(formula) >= _FORMULA_LENGTH or is_too_deep:
            raise TooLargeError(
                f"The formula of cell {address(row, column)} on the sheet “{self.name}” is past Excel's "
                f"limit of {_FORMULA_LENGTH:,} characters or {_FORMULA_DEPTH} levels. If it is one of the "
                "model's, make a part of it a parameter."
            )
        return formula

    def _lay_out(self, page: Worksheet, widths: Sequence[float]) -> None:
        for column, width in enumerate(widths):
            page.set_column(column, column, width)
        rows, columns = self._frozen
        if rows or columns:
            page.freeze_panes(rows, columns)
        if rows:
            page.repeat_rows(0, rows - 1)
        pages_across = math.ceil(sum(widths) / _PAGE_WIDTH)
        if self._repeated and pages_across > 1:
            page.repeat_columns(*self._repeated)
        page.set_landscape()
        page.set_paper(9)  # A4
        page.set_margins(left=0.5, right=0.5)
        page.fit_to_pages(pages_across, 0)
        page.set_footer("&L&A&RPage &P of &N")


class LiveBook:
    """`sheets` are written in their order, which may be changed. The sheet "About" lists `fixed_numbers`
    and what each sheet holds, and the sheet "Checks" lists `checks`."""

    def __init__(self) -> None:
        self.sheets: list[LiveSheet] = []
        self.descriptions: dict[LiveSheet, str] = {}
        self.checks: list[LiveCheck] = []
        self.fixed_numbers: dict[str, str] = {}

    def sheet(self, name: str, description: str = "", anchored: bool = False) -> LiveSheet:
        """A new sheet, whose name is as near to this one as Excel allows and no other sheet has.

        Put a word before users' text, as in "Paths of …", so that it takes no name that another sheet needs.
        """
        taken = {"history", *(sheet.name.casefold() for sheet in self.sheets)}
        stem = " ".join(re.sub(r"[\[\]:*?/\\!\"\x00-\x1f]", " ", xml_safe(name)).replace("'", "’").split())
        name = _shortened(stem or "Sheet", _NAME_LENGTH)
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{_shortened(stem, _NAME_LENGTH - len(str(number)) - 1)} {number}".strip()
        sheet = LiveSheet(name, anchored)
        self.sheets.append(sheet)
        self.descriptions[sheet] = description
        return sheet

    def check(self, statement: str, holds: Expression) -> None:
        """Records an assumption that a changed input could break, as a statement of what should be so."""
        self.checks.append(LiveCheck(statement, holds))

    def fixed(self, what: str, why: str) -> None:
        """Records a kind of number that follows no input, with the reason as a sentence."""
        self.fixed_numbers[what] = why

    def to_bytes(self, monitor: Monitor = UNWATCHED) -> bytes:
        file = io.BytesIO()
        workbook = Workbook(file, {"in_memory": True})
        formats = _Formats(workbook)
        for number, sheet in enumerate(self.sheets):
            monitor.report(number / (len(self.sheets) + 1), "Writing the workbook")
            sheet.write(workbook.add_worksheet(sheet.name, _PlainFormulas), formats)
        workbook.close()
        return file.getvalue()


class _PlainFormulas(Worksheet):
    def _prepare_formula(self, formula: str, expand_future_functions: bool = False) -> str:
        """XlsxWriter searches each formula for the functions of newer Excels, which is slow. We use none."""
        return formula


class _Formats(dict[tuple[Style, str, str], Any]):
    """XlsxWriter's format for each style, number format and placing, made when it is first needed."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook
        self.alarm = workbook.add_format(ALARM)

    def __missing__(self, key: tuple[Style, str, str]) -> Any:
        style, number_format, placing = key
        look = {"valign": "top", "num_format": number_format, **LOOKS[style], **_PLACINGS[placing]}
        self[key] = self._workbook.add_format(look)
        return self[key]


def _write_text(page: Worksheet, row: int, column: int, text: str, look: Any) -> None:
    # XlsxWriter takes a text between <r> and </r> for its own markup, and would not escape it.
    is_like_markup = text.startswith("<r>") and text.endswith("</r>")
    if is_like_markup:
        page.write_rich_string(row, column, text[:1], text[1:2], text[2:], look)
    elif text:
        page.write_string(row, column, text, look)
    else:
        page.write_blank(row, column, None, look)


def _depth(formula: str) -> int:
    return max(accumulate((letter == "(") - (letter == ")") for letter in formula))


def _stored(value: Any) -> Any:
    if isinstance(value, str | bool):
        return value
    return float(value) if math.isfinite(value) else "#NUM!"


def _shortened(name: str, length: int) -> str:
    """Excel counts a name's length in UTF-16, where an emoji is two characters."""
    return name.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip()


def _lines(text: str, width: float) -> int:
    """About how many lines the text takes in a column of this many characters."""
    return sum(len(textwrap.wrap(line, max(int(width), 1))) or 1 for line in text.split("\n"))
