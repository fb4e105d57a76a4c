"""The rows of a life table: their ages, and which of several stacked tables is wanted."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from html import unescape
from itertools import pairwise

from healthprio import limits
from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import as_text
from healthprio.exchange.life_headings import OTHER, symbol_in
from healthprio.exchange.matching import has_units_row, is_numeric
from healthprio.exchange.questions import ImportQuestion, keep_row
from healthprio.exchange.rows import says_total
from healthprio.numerals.estimates import plain
from healthprio.numerals.typed import is_blank

_YEARS = r"(?: ?(?:years?|yrs?|y)(?: old)?)?"
_AGE = re.compile(
    rf"(?i)(?:aged? ?|ages )?(?:(?P<under>< ?|under |less than )|(?P<from>[≥>]= ?|≥ ?))?"
    rf"(?P<start>[0-9]{{1,3}})(?:[.,]0+)?{_YEARS}"
    rf"(?: ?(?:[-–—]|to) ?(?P<end>[0-9]{{1,3}})"
    r"|(?P<open> ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up))))?"
    rf"{_YEARS}"
)
# No life table goes further, so a larger figure is not an age in years.
_OLDEST = 150
# More tables than this cannot usefully be listed in a question.
_MOST_OFFERED = 1000


@dataclass(frozen=True)
class AgeRow:
    row: int
    start: int
    end: int | None  # as written: 64 or 65 in a band from 60. None for a lone age
    is_open: bool  # as “85+” is
    section: str  # the nearest line of words above, such as “Women”


@dataclass(frozen=True)
class StackedTable:
    title: str
    ages: list[AgeRow]


def chosen_table(cells: Cells) -> StackedTable:
    """The rows of one sex and year. Where there are several, a kept row picks the table that it lies in."""
    ages = _age_rows(cells)
    if len(ages) < 2:
        raise InputError(f"{cells.grid.name}: a life table needs at least two rows, each with an age.")
    tables = _stacked_tables(cells, ages)
    table = tables[0] if len(tables) == 1 else _picked(cells, tables)
    if len(table.ages) > limits.AGES:
        raise InputError(f"{cells.grid.name}: a life table can have at most {limits.AGES} rows.")
    for above, below in pairwise(table.ages):
        if above.is_open:
            raise cells.error(above.row, "age", "Only the last band of ages can be open.")
        if above.end is not None and below.start - above.end not in (0, 1):
            raise cells.error(
                below.row, "age", f"It does not follow on from “{cells.text(above.row, 'age')}”."
            )
    return table


def _age_rows(cells: Cells) -> list[AgeRow]:
    grid = cells.grid
    matching = cells.matching
    header = [] if matching.header is None else list(map(as_text, grid.rows[matching.header]))
    first = matching.first_row + (matching.header is not None and has_units_row(grid, matching.header))
    titles = (" ".join(map(as_text, row)).strip() for row in reversed(grid.rows[: matching.header or 0]))
    section = next(filter(None, titles), "")
    ages = []
    for row in range(first, len(grid.rows)):
        texts = list(map(as_text, grid.rows[row]))
        filled = list(filter(None, texts))
        if not filled or texts == header:
            continue
        written = " ".join(plain(unescape(cells.text(row, "age"))).split())
        age = _AGE.fullmatch(written)
        if row in matching.skipped:
            cells.left_out[row] = "as asked"
        elif age and int(age["start"]) <= _OLDEST:
            if grid.delimiter == "," and header and any(texts[len(header) :]):
                raise InputError(
                    f"{grid.name}, row {row + 1}: it has more cells than the header. A number with a comma "
                    "must be in quotes; or separate the columns with semicolons."
                )
            start = 0 if age["under"] else int(age["start"])
            end = str(int(age["start"]) - 1) if age["under"] else age["end"]
            ages.append(
                AgeRow(row, start, int(end) if end else None, bool(age["open"] or age["from"]), section)
            )
        elif says_total(written) or written.casefold() == "all ages":
            cells.left_out[row] = "a total"
        elif len(filled) > 1 and any(map(is_numeric, filled)):
            raise cells.error(
                row, "age", f"“{written:.40}” is not an age in whole years, such as 60, 60–64 or 85+."
            )
        elif ages and sum(bool(symbol_in(text)) for text in filled) > 1:
            raise InputError(
                f"{grid.name}, row {row + 1}: another table starts here, with other headings. Import it from "
                "a file of its own."
            )
        else:
            cells.left_out[row] = "no figures"
            section = " ".join(filled)
    return ages


def _stacked_tables(cells: Cells, ages: list[AgeRow]) -> list[StackedTable]:
    repeats = max(Counter(age.start for age in ages).values())
    labels = _labels(cells, ages, repeats) if repeats > 1 else [()] * len(ages)
    groups = defaultdict(list)
    for label, age in zip(labels, ages, strict=True):
        groups[label].append(age)
    has_sections = len({age.section for age in ages}) > 1
    tables = []
    for label, group in groups.items():
        runs = [[group[0]]]
        for above, below in pairwise(group):
            if below.start > above.start:
                runs[-1].append(below)
            elif below.start < above.start and below.start == group[0].start:
                runs.append([below])
            else:
                raise cells.error(
                    below.row, "age", "The ages must rise, or a column must say whose each row is."
                )
        for run in runs:
            words = [*([run[0].section[:60]] if has_sections else []), *label]
            tables.append(StackedTable(", ".join(filter(None, words)), run))
    return tables


def _labels(cells: Cells, ages: list[AgeRow], repeats: int) -> Sequence[tuple[str, ...]]:
    """For each row, what its columns of year, sex, place and the like say. They are known by their values."""
    labels: list[tuple[str, ...]] = [()] * len(ages)
    for column in range(len(cells.grid.rows[ages[0].row])):
        if column in cells.columns.values() or symbol_in(cells.title(column)):
            continue
        texts: list[str] = []
        for age in ages:
            # A label is often written only in its first row.
            cell = cells.grid.cell(age.row, column)
            texts.append(texts[-1] if texts and is_blank(cell) else as_text(cell))
        kinds = set(texts)
        if not 1 < len(kinds) <= repeats or any(re.fullmatch(r"\d*[.,]\d*[1-9]\d*", text) for text in kinds):
            continue
        if len({(age.start, text) for age, text in zip(ages, texts, strict=True)}) == len(
            {age.start for age in ages}
        ):
            continue  # it only describes the age
        named = [f"{cells.title(column)} {text}" if text.isdecimal() else text for text in texts]
        finer = [(*label, text) for label, text in zip(labels, named, strict=True)]
        if min(Counter(finer).values()) > 1:
            labels = finer
    return labels


def _picked(cells: Cells, tables: list[StackedTable]) -> StackedTable:
    name = cells.grid.name
    kept = [table for table in tables if any(age.row in cells.matching.kept for age in table.ages)]
    if len(kept) > 1:
        raise InputError(f"{name}: the rows to keep lie in {len(kept)} life tables. Name a row of just one.")
    if kept:
        cells.notes.append(f"Of {len(tables):,} tables, only this was read: {_described(kept[0])}.")
        return kept[0]
    # Some files stack the life table's functions too, life expectancy among them.
    offered = [table for table in tables if symbol_in(table.title) != OTHER] or tables
    if len(offered) > _MOST_OFFERED:
        raise InputError(
            f"{name}: it holds {len(offered):,} life tables. Copy the rows of one, or name one of its rows "
            "with --keep-row."
        )
    raise ImportQuestion(
        f"{name}: the same ages come {len(tables):,} times, as for several years or sexes. Which is wanted?",
        [keep_row(table.ages[0].row, _described(table)) for table in offered],
    )


def _described(table: StackedTable) -> str:
    rows = f"{table.ages[0].row + 1} to {table.ages[-1].row + 1}"
    return f"{table.title} (rows {rows})" if table.title else f"Rows {rows}"


def band_widths(ages: list[AgeRow]) -> list[int]:
    """The years that each row covers. A last row that does not say is as wide as the one above."""
    widths = [below.start - above.start for above, below in pairwise(ages)]
    last = ages[-1]
    if last.end is None:
        return [*widths, widths[-1]]
    # “60–65, 65–70” and “60–64, 65–69” are both bands of five years.
    return [*widths, max(last.end - last.start + (ages[-2].end != last.start), 1)]
