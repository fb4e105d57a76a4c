"""Reads a CSV, TSV or XLSX file with one row a patient. No message quotes a cell below the headings."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, islice, zip_longest
from pathlib import Path

import numpy as np

from healthprio import limits, storage
from healthprio.arrays import Ints, batches
from healthprio.errors import InputError
from healthprio.exchange.grid import Cell, Grid, Share, Uncomputed, as_text
from healthprio.exchange.patient_columns import UNCOMPUTED, ColumnReader, shown_convention
from healthprio.exchange.patient_headings import TextRow, column_names, find_header, is_footer
from healthprio.exchange.reading import is_workbook, text_blocks
from healthprio.exchange.xlsx import workbook_grids
from healthprio.formatting import listed
from healthprio.numerals.numbers import DECIMAL_COMMA, DECIMAL_POINT, TYPED, UNKNOWN, Convention
from healthprio.patients.table import PatientTable, rows_named, word_key
from healthprio.progress import UNWATCHED, Monitor

# The decimal mark is judged from this many rows, which are also a block of a workbook.
_SAMPLED_ROWS = 2_000
_MOST_FOOTER_ROWS = 20
# The share of a workbook's reading time that its XML takes.
_XML_SHARE = 0.85


def read_patient_table(
    path: Path,
    monitor: Monitor = UNWATCHED,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> PatientTable:
    """`sheet` is by default the workbook's longest visible one. `decimal` is "." or ",".

    The encoding, the delimiter and the decimal mark are inferred where they are not given.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be “.” or “,”, not “{decimal}”.")
    data = storage.read_bytes(path, limits.TABLE_BYTES)
    try:
        if is_workbook(data):
            grids = workbook_grids(data, monitor.part(0, _XML_SHARE))
            grid = _chosen_sheet(grids, sheet)
            others = sum(bool(each.rows) and not each.hidden for each in grids if each is not grid)
            notes = [f"Sheet “{grid.name}” was read, as the longest."] if others and sheet is None else []
            return _table(_sheet_blocks(grid, monitor.part(_XML_SHARE, 1)), None, decimal, notes)
        if sheet is not None:
            raise InputError(f"It is not a workbook, so it has no sheet “{sheet}”.")
        text, note = storage.decode(data, encoding)
        del data
        delimiter, blocks = text_blocks(text, monitor)
        return _table(blocks, delimiter, decimal, [note] if note else [])  # type: ignore[arg-type]
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None


def _chosen_sheet(grids: list[Grid], name: str | None) -> Grid:
    if not grids:
        raise InputError("It has no sheet of cells.")
    if name is None:
        # A sheet that could not be read is past a limit, so it is the longest.
        grid = max(grids, key=lambda each: (not each.hidden, bool(each.fault), sum(map(bool, each.rows))))
    elif named := [each for each in grids if word_key(each.name) == word_key(name)]:
        grid = named[0]
    else:
        raise InputError(f"It has no sheet “{name}”, only {listed([f'“{each.name}”' for each in grids])}.")
    grid.require_read()
    return grid


class _Stored(str):
    """The text of a workbook's number. It says nothing of the decimal mark in the cells that hold text."""


def _sheet_text(cell: Cell) -> str:
    if isinstance(cell, float):
        # With an exponent, the point cannot be taken for a thousands separator.
        shown = cell * 100 if isinstance(cell, Share) else cell
        digits = f"{shown:.0f}" if shown.is_integer() else f"{shown:.14e}"
        return _Stored(f"{digits}%" if isinstance(cell, Share) else digits)
    return UNCOMPUTED if isinstance(cell, Uncomputed) else as_text(cell)


def _sheet_blocks(grid: Grid, monitor: Monitor) -> Iterator[list[TextRow]]:
    for part in monitor.each(batches(len(grid.rows), _SAMPLED_ROWS), "Reading the table"):
        yield [tuple(map(_sheet_text, row)) for row in grid.rows[part]]


def _table(
    blocks: Iterator[list[TextRow]], delimiter: str | None, decimal: str | None, notes: list[str]
) -> PatientTable:
    """`delimiter` is None for a workbook."""
    first = next(blocks, [])
    header = find_header(first)
    if any(any(map(str.strip, row)) for row in first[: header.row]):
        notes.append(f"The headings are in row {header.row + 1}. What is above them was not read.")
    if header.first_patient > header.row + 1:
        notes.append(f"Row {header.first_patient} was taken as part of the headings, and not as a patient.")
    first = first[header.first_patient :]
    names = column_names(header.cells)
    conventions = _conventions(first[:_SAMPLED_ROWS], len(names), delimiter, decimal)
    readers = [ColumnReader(name, convention) for name, convention in zip(names, conventions, strict=True)]
    numbered = []
    start = header.first_patient + 1
    for block in _without_footer(chain([first], blocks), start, notes):
        is_patient = [row != header.cells and bool("".join(row).strip()) for row in block]
        numbers = start + np.flatnonzero(is_patient)
        start += len(block)
        rows = list(compress(block, is_patient))
        if not rows:
            continue
        if delimiter is not None:
            _require_no_extra_cells(rows, numbers, len(names))
        numbered.append(numbers)
        for reader, cells in zip(readers, _transposed(rows, len(names)), strict=True):
            reader.add(cells)
    if not numbered:
        raise InputError("It has no patients below its headings.")
    row_numbers = np.concatenate(numbered)
    columns = {}
    for heading, reader in zip(header.cells, readers, strict=True):
        column = reader.column(row_numbers)
        if heading.strip() or not column.is_missing.all():
            columns[column.name] = column
    return PatientTable(columns, row_numbers, tuple(notes))


def _transposed(rows: list[TextRow], width: int) -> list[Sequence[str]]:
    """Exactly `width` columns. Programs leave out the empty cells at the end of a row."""
    columns: list[Sequence[str]] = list(islice(zip_longest(*rows, fillvalue=""), width))
    return columns + [[""] * len(rows)] * (width - len(columns))


def _without_footer(blocks: Iterable[list[TextRow]], start: int, notes: list[str]) -> Iterator[list[TextRow]]:
    """The same rows, less any totals and footnotes at the end. The first is row `start` of the file."""
    held: list[TextRow] = []
    rows: list[TextRow] = []
    for block in blocks:
        rows = held + block
        held = rows[-_MOST_FOOTER_ROWS:]
        start += len(rows) - len(held)
        yield rows[:-_MOST_FOOTER_ROWS]
    footers: list[int] = []
    while held and (is_footer(held[-1], rows) or not any(map(str.strip, held[-1]))):
        if is_footer(held.pop(), rows):
            footers.insert(0, start + len(held))
    if footers:
        notes.append(f"Totals or footnotes were not read ({rows_named(np.array(footers))}).")
    yield held


def _require_no_extra_cells(rows: list[TextRow], numbers: Ints, width: int) -> None:
    """A delimiter within a cell would put every later cell of its row under the wrong heading."""
    if max(map(len, rows)) <= width:
        return
    for row, number in zip(rows, numbers, strict=True):
        if any(map(str.strip, row[width:])):
            raise InputError(
                f"Row {number} has {len(row)} cells, but there are {width} headings. Give every column a "
                "heading, and put quotes around any cell that holds the separator."
            )


def _conventions(
    rows: list[TextRow], width: int, delimiter: str | None, decimal: str | None
) -> list[Convention]:
    """What `1.927` and `1,927` mean in each column: as its other numbers show, or else as the table's do."""
    if decimal is not None:
        return [DECIMAL_POINT if decimal == "." else DECIMAL_COMMA] * width
    shown = [
        shown_convention(cell for cell in cells if not isinstance(cell, _Stored))
        for cells in _transposed(rows, width)
    ]
    evidence = set(shown) - {None}
    if len(evidence) == 1:
        usual = evidence.pop()
    elif evidence:
        usual = UNKNOWN
    else:
        usual = {",": DECIMAL_POINT, None: TYPED}.get(delimiter, UNKNOWN)
    return [convention or usual or UNKNOWN for convention in shown]
