"""Which rows of a table hold data. A total is known by its sum, and by its label only where that fails."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import Cell, as_text
from healthprio.exchange.headings import WORDS, named_field, normalised
from healthprio.exchange.matching import has_units_row, is_band
from healthprio.numerals.typed import is_blank
from healthprio.tolerances import AGREEMENT

_SUMS = "totals?|sum|summe|gesamt|insgesamt|yhteensä|totalt|totale|totaal"
_TOTAL = re.compile(rf"(grand |sub ?)?({_SUMS})( .*)?")
_MEAN = re.compile("mean|average|median")
_MAYBE_TOTAL = re.compile(rf"\W*(grand|sub ?t|{_SUMS}|mean|average|median|$)", re.IGNORECASE)
_REMARK = re.compile(r"#(?![A-Z][A-Z/0]+[!?]?$)|[*†‡§¶]|```")  # but not a spreadsheet's #N/A


def says_total(cell: Cell) -> bool:
    """“Total cholesterol” is a test and “Total hip replacement” a group, but “Total patients” is a total."""
    total = _TOTAL.fullmatch(normalised(cell)) if isinstance(cell, str) else None
    return bool(total and (not total[3] or named_field(total[3], "population") == "patients"))


def data_rows(cells: Cells, *, with_totals: bool = False) -> Iterator[int]:
    """The rows that are not blank, a repeated header, a remark or, unless asked for, labelled as a total."""
    matching = cells.matching
    rows = cells.grid.rows
    width = len(cells.header)
    column = next((k for key, k in cells.columns.items() if key not in WORDS), 0)
    last = next((k for k in range(len(rows) - 1, -1, -1) if _has_figure(cells, rows[k])), -1)
    header = () if matching.header is None else rows[matching.header]
    first = matching.first_row + (matching.header is not None and has_units_row(cells.grid, matching.header))
    for number in range(first, len(rows)):
        row = rows[number]
        if number in matching.skipped:
            cells.left_out[number] = "as asked"
            continue
        # Most rows have a figure where one is expected, and need no closer look.
        figure, lead = (row[column], row[0]) if column < len(row) else (None, None)
        is_plain = (
            (isinstance(figure, float) or (isinstance(figure, str) and figure[:1].isdigit()))
            and (isinstance(lead, float) or (isinstance(lead, str) and not _MAYBE_TOTAL.match(lead)))
            and row != header
        )
        if not is_plain and number not in matching.kept:
            if row == header or all(map(is_blank, row)):
                continue
            if why := _why_no_data(cells, number, number > last, with_totals):
                cells.left_out[number] = why
                continue
        if len(row) > width > 0 and cells.grid.delimiter == "," and not all(map(is_blank, row[width:])):
            raise InputError(
                f"{cells.grid.name}, row {number + 1}: it has more cells than the header. A number with a "
                "comma must be in quotes; or separate the columns with semicolons."
            )
        yield number


def _has_figure(cells: Cells, row: Sequence[Cell]) -> bool:
    figures = (row[k] for key, k in cells.columns.items() if k < len(row) and key not in WORDS)
    return any(
        isinstance(c, float) or re.match(r"[^a-zA-Z]{0,4}\d", as_text(c)) or is_band(c) for c in figures
    )


def _why_no_data(cells: Cells, number: int, after_figures: bool, with_totals: bool) -> str:
    row = cells.grid.rows[number]
    filled = [k for k, cell in enumerate(row) if not is_blank(cell)]
    lead = as_text(row[filled[0]])
    if not _has_figure(cells, row):
        if _REMARK.match(lead) or (after_figures and (":" in lead or len(lead.split()) > 2)):
            return "a remark"
        in_words = filled[0] not in [k for key, k in cells.columns.items() if key not in WORDS]
        if (
            len(filled) == 1
            and in_words
            and not after_figures
            and cells.matching.kind == "population"
            and with_totals
        ):
            return "a heading"
    if with_totals:
        return ""
    if (
        says_total(lead)
        or says_total(cells.cell(number, "risk"))
        or _MEAN.fullmatch(normalised(cells.cell(number, "risk")))
    ):
        return "a total"
    is_name = filled[0] in (cells.columns.get("group"), cells.columns.get("label"))
    return "an average" if _MEAN.fullmatch(normalised(lead)) and not is_name else ""


def sums_of(
    counts: Sequence[float], place: int, others: Sequence[int], slack: float = 0.0
) -> Iterator[list[int]]:
    """The runs of `others`, just above or just below this place, whose counts add up to its own."""
    above = [k for k in reversed(others) if k < place]
    below = [k for k in others if k > place]
    for side in (above, below):
        for size, total in enumerate(accumulate(counts[k] for k in side), 1):
            if math.isclose(total, counts[place], rel_tol=AGREEMENT, abs_tol=slack * size):
                yield sorted(side[:size])
            elif total > counts[place]:
                break
