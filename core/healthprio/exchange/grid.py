"""Reads a CSV, TSV or XLSX file, or pasted text, into rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from healthprio import limits, storage
from healthprio.errors import Cancelled, InputError, TooLargeError
from healthprio.progress import UNWATCHED, Monitor


class Share(float):
    """A number that a spreadsheet shows as a percentage. It is already a fraction."""


class Uncomputed(str):
    """A formula whose result the workbook does not hold."""


Cell = str | float | bool | None


@dataclass(frozen=True)
class Grid:
    """Row i of `rows` is row i + 1 of the file. Rows may differ in length."""

    name: str
    rows: list[Sequence[Cell]]
    delimiter: str | None = None  # None for a workbook
    notes: list[str] = field(default_factory=list)


def read_grids(path: Path, encoding: str | None = None, monitor: Monitor = UNWATCHED) -> list[Grid]:
    """One grid for a text file, and one for each visible sheet of a workbook."""
    data = storage.read_bytes(path, limits.TABLE_BYTES)
    try:
        if data.startswith(b"PK\x03\x04"):
            return workbook_grids(data, monitor)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("It is an old or password-protected Excel file. Save it as .xlsx or CSV.")
        text, note = storage.decode(data, encoding)
        grid = text_grid(text, path.name, monitor)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error
    grid.notes.extend([note] if note else [])
    return [grid]


def text_grid(text: str, name: str, monitor: Monitor = UNWATCHED, delimiter: str | None = None) -> Grid:
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError("It is not a text table. Save it as CSV or XLSX.")
    lines = max(text.count("\n"), text.count("\r"))
    _check_rows(lines)
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        delimiter, text = declared[1], text[declared.end() :]
    delimiter = delimiter or _delimiter(text[:65536])
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[Sequence[Cell]] = []
    try:
        # Tuples of strings cost the garbage collector nothing, which matters at a million rows.
        while block := list(map(tuple, islice(reader, 10_000))):
            rows += block
            _check_columns(max(map(len, block)))
            monitor.report(min(len(rows) / (lines + 1), 1), "Reading the table")
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read: look for a quote that is never closed."
        ) from error
    return Grid(name, rows, delimiter)


def _delimiter(sample: str) -> str:
    """The separator that splits most lines alike. A comma is last, since it may be part of a number."""
    for delimiter in "\t;|,":
        try:
            rows = [
                row
                for row in islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 300)
                if any(row)
            ]
        except csv.Error:
            continue
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths or widths.total() < max(min(2, len(rows)), len(rows) / 3):
            continue
        first = next(row for row in rows if len(row) > 1)
        one_column = all(re.fullmatch(r"\s*\d+,\d+\s*%?\s*", ",".join(row)) for row in rows if len(row) > 1)
        # A lone heading above lines such as 0,05 is one column with decimal commas.
        if delimiter == "," and one_column and first is not rows[0]:
            break
        return delimiter
    return "\t"


def workbook_grids(data: bytes, monitor: Monitor = UNWATCHED) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.TABLE_BYTES:
                raise TooLargeError(
                    f"Unpacked, it is larger than the limit of {limits.TABLE_BYTES // 10**6} MB. Save it as CSV."
                )
            sheets = [name for name in archive.namelist() if "/worksheets/" in name]
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in sheets)
        grids = list(_sheets(data, True, monitor))
        for grid, formulas in zip(
            grids, _sheets(data, False, monitor.silent()) if has_formulas else (), strict=False
        ):
            for number, (row, written) in enumerate(zip(grid.rows, formulas.rows, strict=True)):
                if None in row:
                    grid.rows[number] = [
                        Uncomputed(formula) if value is None and formula is not None else value
                        for value, formula in zip(row, written, strict=True)
                    ]
    except (InputError, Cancelled):
        raise
    except Exception as error:
        # A damaged archive surfaces as almost any exception of the zip, XML or workbook layers.
        raise InputError("It is not a readable XLSX workbook. Open it in Excel and save it again.") from error
    return grids


def _sheets(data: bytes, computed: bool, monitor: Monitor) -> Iterator[Grid]:
    import openpyxl

    with warnings.catch_warnings():
        # It warns of styles and extensions that have no bearing on the values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
        grids = []
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            expected = sheet.max_row or 1
            # The size that a sheet declares is often wrong.
            sheet.reset_dimensions()  # type: ignore[attr-defined]
            rows: list[Sequence[Cell]] = []
            for row in sheet.iter_rows():
                if len(row) > limits.TABLE_COLUMNS:
                    _check_columns(
                        max((k + 1 for k, cell in enumerate(row) if cell.value is not None), default=0)
                    )
                rows.append(tuple(map(_value, row[: limits.TABLE_COLUMNS])))
                if len(rows) % 2000 == 0:
                    _check_rows(len(rows))
                    monitor.report(min(len(rows) / expected, 1), "Reading the workbook")
            grids.append(Grid(sheet.title, rows))
        book.close()
    yield from grids


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        # A formula that gave empty text has been computed.
        return "" if cell.data_type in ("s", "str") else None
    if isinstance(value, str | bool):
        return value
    if isinstance(value, int | float):
        form = cell.number_format or ""
        return Share(value) if "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form) else float(value)
    return f"{value:%d %b %Y} (a date)" if hasattr(value, "year") else str(value)


def _check_rows(count: int) -> None:
    if count > limits.TABLE_ROWS:
        raise TooLargeError(f"It has more rows than the limit of {limits.TABLE_ROWS:,}.")


def _check_columns(count: int) -> None:
    if count > limits.TABLE_COLUMNS:
        raise TooLargeError(f"It has more columns than the limit of {limits.TABLE_COLUMNS:,}.")


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell * 100:.10g}%" if isinstance(cell, Share) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()
