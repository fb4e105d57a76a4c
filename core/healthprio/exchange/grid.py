"""Rows of cells, as they come from a file or the clipboard."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from healthprio import limits
from healthprio.errors import InputError, TooLargeError


class Share(float):
    """A number that a spreadsheet shows as a percentage. It is already a fraction."""


class Uncomputed(str):
    """A formula whose result the workbook does not hold."""


Cell = str | float | bool | None
# Spreadsheets turn a band such as 5-10 into a date.
DATE = "(a date)"


@dataclass(frozen=True)
class Grid:
    """Row i of `rows` is row i + 1 of the file. Rows may differ in length."""

    name: str
    rows: list[Sequence[Cell]]
    delimiter: str | None = None  # None for a workbook
    notes: list[str] = field(default_factory=list)
    hidden: bool = False
    fault: InputError | None = None  # why a sheet could not be read. It matters only if that sheet is wanted

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def require_read(self) -> None:
        if self.fault is not None:
            raise type(self.fault)(f"Sheet “{self.name}”: {self.fault}")


def check_rows(count: int) -> None:
    if count > limits.TABLE_ROWS:
        raise TooLargeError(f"It has more rows than the limit of {limits.TABLE_ROWS:,}.")


def check_columns(count: int) -> None:
    if count > limits.TABLE_COLUMNS:
        raise TooLargeError(f"It has more columns than the limit of {limits.TABLE_COLUMNS:,}.")


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell * 100:.10g}%" if isinstance(cell, Share) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()
