"""Reads a CSV, TSV or XLSX file, or pasted text, into grids."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from healthprio import limits, storage
from healthprio.errors import InputError
from healthprio.exchange.grid import Cell, Grid, check_columns, check_rows
from healthprio.exchange.spaced import is_spaced, spaced_rows
from healthprio.exchange.xlsx import workbook_grids
from healthprio.progress import UNWATCHED, Monitor

_END = "\uffff"
# Old programs and some clipboards end text with these.
_PADDING = "\x1a\x00"
_LINE_END = re.compile(r"\r\n?|\n")
_CHARACTERS_AT_ONCE = 1_000_000
# A block this small stays in the processor's cache while it is turned into columns.
_ROWS_AT_ONCE = 2_000

RowBlocks = Iterator[list[Sequence[Cell]]]


class _OpenQuote(InputError):
    """A quote is never closed."""


def read_grids(path: Path, encoding: str | None = None, monitor: Monitor = UNWATCHED) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook."""
    data = storage.read_bytes(path, limits.TABLE_BYTES)
    try:
        if is_workbook(data):
            return workbook_grids(data, monitor)
        text, note = storage.decode(data, encoding)
        grid = text_grid(text, path.name, monitor)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error
    grid.notes.extend([note] if note else [])
    return [grid]


def is_workbook(data: bytes) -> bool:
    """Whether a file is XLSX and not text. Older kinds of workbook are refused."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def text_grid(text: str, name: str, monitor: Monitor = UNWATCHED, delimiter: str | None = None) -> Grid:
    pasted = delimiter is not None
    delimiter, blocks = text_blocks(text, monitor, delimiter)
    try:
        return Grid(name, list(chain.from_iterable(blocks)), delimiter)
    except _OpenQuote:
        if not pasted:
            raise
        # Text copied from a page has no rules for quotes.
        return Grid(name, [line.split(delimiter) for line in text.rstrip(_PADDING).splitlines()], delimiter)


def text_blocks(text: str, monitor: Monitor, delimiter: str | None = None) -> tuple[str, RowBlocks]:
    """The delimiter, and the rows some thousands at a time, so that a long table need not be held whole."""
    text = text.rstrip(_PADDING)
    if "\x00" in text:
        raise InputError("It is not a text table. Save it as CSV or XLSX.")
    lines = max(text.count("\n"), text.count("\r"))
    check_rows(lines)
    declared = re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        delimiter = declared[1]
        text = text[declared.end() :]
    if delimiter is None and is_spaced(text[:65536]):
        spaced: list[Sequence[Cell]] = list(spaced_rows(text))
        check_columns(max(map(len, spaced)))
        return " ", iter([spaced])
    delimiter = delimiter or _delimiter(text[:65536])
    return delimiter, _delimited_blocks(text, delimiter, lines, monitor)


def _delimited_blocks(text: str, delimiter: str, lines: int, monitor: Monitor) -> RowBlocks:
    # A quote that is never closed would silently swallow every later row, and this last line with them.
    source = chain(chain.from_iterable(_pieces(text)), [_END])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    held: list[Sequence[Cell]] = []
    count = 0
    try:
        # Tuples of strings cost the garbage collector nothing, which matters at a million rows.
        while block := list(map(tuple, islice(reader, _ROWS_AT_ONCE))):
            if held:
                yield held
            held = list(block)
            count += len(block)
            check_columns(max(map(len, block)))
            monitor.report(min(count / (lines + 1), 1), "Reading the table")
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read: look above it for a quote that is never closed."
        ) from error
    if held.pop() != (_END,):
        raise _OpenQuote(f"Row {count} has a quote that is never closed. Close or remove it.")
    yield held


def _pieces(text: str) -> Iterator[io.StringIO]:
    """Runs of whole lines. One `StringIO` of it all would take four bytes for each character."""
    start = 0
    while start < len(text):
        line_end = _LINE_END.search(text, start + _CHARACTERS_AT_ONCE)
        end = line_end.end() if line_end else len(text)
        yield io.StringIO(text[start:end], newline="")
        start = end


def _delimiter(sample: str) -> str:
    """The separator that splits most lines alike. A comma is last, since it may be part of a number."""
    by_comma = {len(row) for row in _first_rows(sample, ",")}
    for delimiter in "\t;|,":
        rows = _first_rows(sample, delimiter)
        split = [row for row in rows if len(row) > 1]
        if not split or len(split) < max(min(2, len(rows)), len(rows) / 3):
            continue
        # Semicolons within the text of a table that commas split evenly, as in a list of sources.
        if len(split) < len(rows) and len(by_comma) == 1 and by_comma != {1}:
            continue
        if delimiter == "," and _is_one_column(rows, split):
            break
        return delimiter
    return "\t"


def _first_rows(sample: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
    try:
        rows = list(islice(reader, 300))
    except csv.Error:
        return []
    return [row for row in rows if any(row)]


def _is_one_column(rows: list[list[str]], split: list[list[str]]) -> bool:
    """Whether lines such as `0,05` are single numbers. So they are under one heading, or if all are risks."""
    whole = r"\d+" if split[0] is not rows[0] else "[01]"
    return all(re.fullmatch(rf"\s*{whole},\d+\s*%?\s*", ",".join(row)) for row in split)
