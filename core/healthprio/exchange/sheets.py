"""Writes XLSX sheets in which numbers are numbers and text is never a formula."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from healthprio import storage
from healthprio.errors import InputError
from healthprio.exchange.grid import Cell
from healthprio.presentation.table import Column, Table
from healthprio.progress import UNWATCHED, Monitor

CELL_LENGTH = 32_000


@contextmanager
def _scratch_space() -> Iterator[None]:
    """The library builds each sheet in the system's temporary folder, which can be full too."""
    try:
        yield
    except (OSError, FileCreateError) as error:
        cause = storage.cause_of(error if isinstance(error, OSError) else error.args[0])
        raise InputError(f"Cannot build the workbook in the temporary folder: {cause}.") from error


class _Exact(float):
    """The library would round to 16 digits, and a float needs 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0")


class Book:
    """Use it in a `with` block, which removes its temporary files."""

    @_scratch_space()
    def __init__(self) -> None:
        self._data = io.BytesIO()
        self._folder = TemporaryDirectory(ignore_cleanup_errors=True)
        self._book = Workbook(self._data, {"constant_memory": True, "tmpdir": self._folder.name})
        self._style = cache(lambda form: self._book.add_format({"num_format": form}) if form else None)

    def __enter__(self) -> "Book":
        return self

    def __exit__(self, *_: object) -> None:
        for sheet in self._book.worksheets():
            if sheet.row_data_fh is not None:
                with suppress(OSError):
                    sheet.row_data_fh.close()
        self._folder.cleanup()

    @_scratch_space()
    def add(
        self,
        title: str,
        headings: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        formats: Sequence[str],
        monitor: Monitor = UNWATCHED,
    ) -> None:
        rows = list(rows)
        sheet = self._book.add_worksheet(_sheet_name(title))
        sheet.freeze_panes(1, 0)
        bold = self._book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        for column, heading in enumerate(headings):
            texts = (row[column] for row in rows[:200] if column < len(row))
            longest = max((len(text) for text in texts if isinstance(text, str)), default=0)
            sheet.set_column(column, column, max(min(longest + 2, 70), min(len(heading) + 2, 20), 15))
            sheet.write_string(0, column, _plain(heading), bold)
        styles = dict(enumerate(map(self._style, formats)))
        for number, row in enumerate(rows, 1):
            monitor.check()
            for column, value in enumerate(row):
                if isinstance(value, str):
                    # Formatted as text, it stays text even when someone edits the cell.
                    style = self._style("@") if value.startswith(("=", "+", "-", "@")) else None
                    sheet.write_string(number, column, _plain(value), style)
                elif isinstance(value, bool):
                    sheet.write_boolean(number, column, value)
                elif value is not None and math.isfinite(value):
                    sheet.write_number(number, column, _Exact(value), styles.get(column))

    def add_table(self, table: Table, monitor: Monitor) -> None:
        formats = [_format(column, [row[k] for row in table.rows]) for k, column in enumerate(table.columns)]
        self.add(table.title, table.headings, table.rows, formats, monitor)

    @_scratch_space()
    def save(self, path: Path) -> None:
        self._book.close()
        storage.write_bytes(path, self._data.getvalue())


def _sheet_name(title: str) -> str:
    """Excel allows 31 characters, and keeps some for its references."""
    return re.sub(r"[\\/?*\[\]]", " ", storage.xml_safe(title).replace(":", ","))[:31].strip("'")


def _format(column: Column, values: list[Any]) -> str:
    largest = max((abs(v) for v in values if isinstance(v, float | int) and math.isfinite(v)), default=0)
    decimals = {
        "money": 0 if largest >= 1e5 else 2,
        **dict.fromkeys(("health", "burden", "gain"), column.decimals),
        "people": 0 if largest >= 1000 else 2,
    }
    if column.kind in decimals:
        return f"#,##0.{'0' * decimals[column.kind]}".rstrip(".")
    return "0.00%" if column.kind == "share" else ""


@lru_cache(maxsize=1024)
def _plain(text: str) -> str:
    """The library would write text between <r> and </r> as markup, so a space is added to that."""
    text = storage.xml_safe(text)[:CELL_LENGTH]
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
