"""Finds a table's header row, and which of its columns holds what: by its headings, and by its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from healthprio.exchange.grid import DATE, Cell, Grid, Uncomputed, as_text
from healthprio.exchange.headings import (
    CUMULATIVE,
    WORDS,
    has_foreign_unit,
    hinted_field,
    is_complement,
    named_field,
    normalised,
    says_percent,
)
from healthprio.exchange.life_headings import LIFE_TABLE, with_spans
from healthprio.exchange.units import other_interval
from healthprio.numerals.bands import split_band
from healthprio.numerals.estimates import is_estimate
from healthprio.numerals.typed import is_blank

_SEARCHED_ROWS = 60
_SPREAD_ROWS = 500
_YES_OR_NO = ("0", "1", "0.0", "1.0", "0,0", "1,0")


@dataclass(frozen=True)
class Matching:
    """How to read a grid. What follows `columns` settles what the table itself leaves open."""

    kind: str
    header: int | None  # the header's row; None if the table has none
    columns: dict[str, int] = field(default_factory=dict)
    decimal: str | None = None
    percent: bool | None = None  # whether probabilities with no sign are in percent
    individuals: bool = False
    chosen: frozenset[str] = frozenset()  # the fields whose column the user named
    scales: dict[str, float] = field(default_factory=dict)  # what a field's figures are multiplied by
    skipped: frozenset[int] = frozenset()  # rows
    kept: frozenset[int] = frozenset()
    cumulative: bool | None = None  # whether a row's patients include those of other rows

    @property
    def first_row(self) -> int:
        return 0 if self.header is None else self.header + 1

    @property
    def telling_fields(self) -> int:
        """How many columns suggest this kind of table. Limits and standard errors are found in any kind."""
        return len(self.columns.keys() - {"low", "high", "se", "log_se"})

    def with_column(self, key: str, column: int | None) -> "Matching":
        others = {other: k for other, k in self.columns.items() if k != column and other != key}
        return replace(
            self, columns=others if column is None else others | {key: column}, chosen=self.chosen | {key}
        )


def is_numeric(cell: Cell) -> bool:
    return is_estimate(cell) if isinstance(cell, str) else isinstance(cell, float)


def is_band(cell: Cell) -> bool:
    return isinstance(cell, str) and split_band(cell) is not None


def is_figure(cell: Cell) -> bool:
    return is_numeric(cell) or is_band(cell) or cell == DATE or isinstance(cell, Uncomputed)


def has_units_row(grid: Grid, header: int) -> bool:
    """Whether the row below the header only finishes it, as with “(%)” or “95% CI”."""
    below = grid.rows[header + 1] if header + 1 < len(grid.rows) else ()
    filled = [as_text(cell) for cell in below if not is_blank(cell)]
    unit = (
        r"[(\[].*[)\]]|%|n|n \(%\)|no\.?|.*\bCI\b.*"
        r"|[€$£]\S{0,5}|EUR|USD|GBP|(in )?(thousands|millions|percent)|per [\d ,.]+|'?000s"
    )
    return bool(filled) and all(
        re.fullmatch(unit, text, re.IGNORECASE) and not is_numeric(text.strip("()[]")) for text in filled
    )


def headings(grid: Grid, header: int | None, kind: str) -> list[str]:
    """Each column's heading, with its unit from the row below, and what spans it in the row above."""
    if header is None:
        return []
    own = [as_text(cell) for cell in grid.rows[header]]
    if has_units_row(grid, header):
        units = (as_text(grid.cell(header + 1, k)).strip("()[]") for k in range(len(own)))
        own = [f"{text} ({unit})" if unit else text for text, unit in zip(own, units, strict=True)]
    above = [as_text(cell) for cell in grid.rows[header - 1]] if header else []
    if kind == LIFE_TABLE:
        return with_spans(own, above)
    if sum(map(bool, above)) < 2 or any(map(is_numeric, above)):
        return own
    spans = [next(filter(None, above[: k + 1][::-1]), "") for k in range(len(own))]
    joined = [f"{span} {text}".strip() for span, text in zip(spans, own, strict=False)]

    def understood(texts: list[str]) -> int:
        return len({named_field(text, kind) or hinted_field(text, kind) for text in texts} - {None})

    return joined if understood(joined) > understood(own) else own


def captions(grid: Grid, header: int | None) -> list[str]:
    """What stands above the header, and any note below the table that says what its figures are in."""
    rows = grid.rows
    top = header or 0
    lines = [" ".join(map(as_text, row)).strip() for row in rows[:top]]
    last = ([cell for cell in row if not is_blank(cell)] for row in rows[max(len(rows) - 12, top + 1) :])
    notes = (as_text(row[0]) for row in last if len(row) == 1)
    about = r"(?i)\b(figures|values|numbers|data|counts|costs|risks|rates|in|per)\b"
    return [
        *filter(None, lines),
        *(note for note in notes if re.search(about, note) or other_interval(note)),
    ]


def sample(grid: Grid, header: int | None, column: int) -> list[Cell]:
    """The column's first filled cells."""
    first = 0 if header is None else header + 1 + has_units_row(grid, header)
    cells = (grid.cell(row, column) for row in range(first, min(first + _SEARCHED_ROWS, len(grid.rows))))
    return [cell for cell in cells if not is_blank(cell)]


def _holds_figures(cells: Sequence[Cell]) -> bool:
    return 2 * sum(map(is_figure, cells)) >= len(cells) > 0


def is_outcome(grid: Grid, header: int | None, column: int) -> bool:
    """Whether the column holds only 0 and 1, for whether something happened to each patient."""
    first = sample(grid, header, column)
    if len(first) < 2 or not all(as_text(cell) in _YES_OR_NO for cell in first):
        return False
    # A sorted list of risks can start with many zeros, so rows are taken from all of it.
    rows = range(len(grid.rows) - 1, (header or 0) + 1, -max(1, len(grid.rows) // _SPREAD_ROWS))
    spread = [cell for row in rows if is_numeric(cell := grid.cell(row, column))]
    return all(as_text(cell) in _YES_OR_NO for cell in spread)


def _holds_words(cells: Sequence[Cell]) -> bool:
    """A date or a spreadsheet's error is a figure gone wrong, and is reported in its row."""
    return bool(cells) and not any(
        is_figure(cell) or re.match(r"#|\d|\w{3}-\d", as_text(cell)) for cell in cells
    )


def claims(grid: Grid, header: int, kind: str) -> dict[str, list[int]]:
    """The columns that could hold each field. Where there are several, the user is asked."""
    titles = headings(grid, header, kind)
    named: dict[str, list[int]] = {}
    hinted: dict[str, list[int]] = {}
    for column, title in enumerate(titles):
        key = named_field(title, kind)
        into = named
        if key is None:
            key = hinted_field(title, kind)
            into = hinted
        if key is None or (key == "patients" and has_foreign_unit(title)):
            continue
        if key == "risk" and not _may_be_risks(grid, header, column, titles):
            continue
        if into is named or _holds_figures(sample(grid, header, column)):
            into.setdefault(key, []).append(column)
    for key, columns in named.items():
        if key not in WORDS:
            # “Risk group” over Low and High names the rows, if another column has the figures.
            rivals = [*columns, *hinted.get(key, ())]
            filled = [k for k in rivals if _holds_figures(sample(grid, header, k))]
            named[key] = [k for k in columns if k in filled] or filled or columns
            if key == "risk" and (means := _means_of_bands(grid, header, filled)) is not None:
                named[key] = [means]
    if "specificity" not in hinted | named and [
        normalised(titles[k]) for k in hinted.get("sensitivity", ())
    ] == ["se"]:
        del hinted["sensitivity"]  # a standard error
    claimed = hinted | named
    for key, columns in claimed.items():
        # A column that can be read as it stands is better than one that must be converted.
        direct = [k for k in columns if not _is_derived(titles[k], key)]
        if not direct and key in named:
            direct = [k for k in hinted.get(key, ()) if not _is_derived(titles[k], key)]
        claimed[key] = direct or columns
    return claimed


def _is_derived(title: str, key: str) -> bool:
    is_cumulative = key == "patients" and CUMULATIVE.search(normalised(title, keep_brackets=True))
    return bool(is_cumulative) or is_complement(title, key)


def _may_be_risks(grid: Grid, header: int, column: int, titles: list[str]) -> bool:
    if _holds_words(sample(grid, header, column)):
        return False
    # Counted segments can have risks of 0 and 1, where it is known who has the disease.
    is_counted = any(named_field(title, "population") == "patients" for title in titles)
    if says_percent(titles[column]) or (is_counted and named_field(titles[column], "population")):
        return True
    return not is_outcome(grid, header, column)


def _means_of_bands(grid: Grid, header: int, columns: list[int]) -> int | None:
    """Of a column of bands and one of numbers, the second: a band's own mean is better than its midpoint."""
    banded = [k for k in columns if any(map(is_band, sample(grid, header, k)))]
    others = [k for k in columns if k not in banded]
    is_mean = len(others) == 1 and re.search("mean|average", normalised(grid.cell(header, others[0])))
    return others[0] if banded and is_mean else None


def matched(grid: Grid, header: int | None, kind: str) -> Matching:
    """The columns under this header. A field that two columns claim is left for the user."""
    if header is None:
        return Matching(kind, None)
    claimed = claims(grid, header, kind)
    columns = {key: each[0] for key, each in claimed.items() if len(each) == 1}
    if kind not in ("population", LIFE_TABLE) and columns and "name" not in claimed:
        # The first column of words names the rows, whatever its heading.
        taken = {k for key, each in claimed.items() if key != "source" for k in each}
        free = [k for k in range(len(grid.rows[header])) if k not in taken]
        wordy = [k for k in free if (cells := sample(grid, header, k)) and not _holds_figures(cells)]
        wordy.sort(key=lambda k: k in claimed.get("source", ()) or k > max(taken, default=0))
        wordy += claimed.get("source", ())
        if wordy:
            columns = {key: k for key, k in columns.items() if k != wordy[0]} | {"name": wordy[0]}
    if kind == "tests" and "label" not in claimed and len(columns) > 4:
        # With no results to go with them, “Cases” and “Controls” are the study's size.
        columns = {key: k for key, k in columns.items() if key not in ("diseased", "healthy")}
    return Matching(kind, header, columns)


def _is_bare_band(cell: Cell) -> bool:
    """“≥5%” starts a row of data, but “Risk (0–1)” is a heading."""
    return is_band(cell) and not as_text(cell)[0].isalpha()


def guess(grid: Grid, kind: str) -> Matching:
    """The likeliest header row, and its columns."""
    head = grid.rows[:_SEARCHED_ROWS]
    is_data = [any(map(is_numeric, row)) or any(map(_is_bare_band, row[:1])) for row in head]
    first_data = next((k for k in range(len(head)) if is_data[k]), len(head))

    def merit(row: int) -> tuple[int, bool, int]:
        fields = {named_field(cell, kind) for cell in head[row]} - {None}
        if kind == "parameters" and sum(not is_blank(cell) for cell in head[row]) < 2:
            return 0, False, row  # a section's heading, which is no second row of the header
        if not is_data[row] and row < first_data + 3:
            # A table with no figures at all is known by its headings alone.
            fields = set(claims(grid, row, kind)) or (fields if first_data == len(head) else set())
        # One heading's word among figures is a name, such as the group “N” or the test “Test”.
        count = 0 if len(fields) == 1 and is_data[row] and not fields & {"risk", "age"} else len(fields)
        # Of equally good rows, the last above the data: a title can hold a heading's word too.
        return count, row < first_data, row if row < first_data else -row

    best = max(range(len(head)), key=merit, default=0)
    if head and merit(best)[0]:
        return matched(grid, best, kind)
    above = [k for k in range(first_data) if not all(map(is_blank, head[k]))]
    return Matching(kind, above[-1] if above else None)


def best_grid(grids: Sequence[Grid], kind: str) -> int:
    """The sheet that looks most like this kind of table. A hidden one serves only if no other does."""
    scores = []
    for grid in grids:
        fields = guess(grid, kind).telling_fields
        scores.append(
            (bool(fields) and not grid.hidden, grid.name.strip().casefold() == kind, fields, bool(grid.rows))
        )
    return scores.index(max(scores))
