"""A table model with headings on both sides, such as a row for each figure and a column for each state."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import Qt

from healthprio_gui.drawing.table_view import ALIGNMENT, DISPLAY, RIGHT, TOOLTIP, Index
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet_model import RANGE_HINT, SheetModel
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import tip
from healthprio_gui.state.document import Document

# A name in a heading runs over up to three lines of this many characters. The tooltip has it in full.
_LINE = 16
_ROW_TITLE = 36
_Role = Qt.ItemDataRole


@dataclass(frozen=True)
class GridRow:
    title: str
    fields: Sequence[Field]  # one for each column
    hint: str = ""

    @property
    def ranges(self) -> "GridRow":
        """The row of its figures' ranges."""
        fields = [replace(field, ranged=True, placeholder="") for field in self.fields]
        return GridRow("    95% range", fields, RANGE_HINT)


def wrapped(name: str, lines: int = 3, width: int = _LINE) -> str:
    """A user's name for something, fitted into a column's heading."""
    parts = textwrap.wrap(name, max([width, *(min(len(word), 2 * width) for word in re.split("[ -]", name))]))
    return "\n".join(parts[:lines]) + ("…" if len(parts) > lines else "")


class GridModel(SheetModel):
    spreads = True

    def __init__(self, document: Document, *, columns_have_one_unit: bool = False) -> None:
        super().__init__(document)
        self.columns_have_one_unit = columns_have_one_unit
        self.rows: Sequence[GridRow] = ()
        self.columns: Sequence[str] = ()

    def configure(self, columns: Sequence[str], rows: Sequence[GridRow]) -> None:
        """A column's title that has line breaks is shown as it is. Others are wrapped."""
        self.columns = columns
        self.rows = rows
        self.refresh()

    def shape(self) -> tuple[Any, ...]:
        return len(self.rows), len(self.columns), list(self.columns), [row.title for row in self.rows]

    def title(self, row: int, column: int) -> str:
        return self.rows[row].title

    def field(self, row: int, column: int, draft: object = None) -> Field | None:
        if 0 <= row < len(self.rows) and 0 <= column < len(self.columns):
            return self.rows[row].fields[column]
        return None

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        field = self.field(index.row(), index.column())
        # Shading tells a worked-out total from a usual figure, which is grey too but can be typed over.
        if field is not None and field.read_only and role in (_Role.BackgroundRole, _Role.ForegroundRole):
            return theme.current()["window" if role == _Role.BackgroundRole else "ink"]
        return super().data(index, role)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if orientation == Qt.Orientation.Horizontal and section < len(self.columns):
            if role == ALIGNMENT:
                return RIGHT
            hint = self.columns[section]
            text = hint if "\n" in hint else wrapped(hint)
        elif orientation == Qt.Orientation.Vertical and section < len(self.rows):
            title = self.rows[section].title
            text = f" {title[:_ROW_TITLE]}{'…' if len(title) > _ROW_TITLE else ''} "
            hint = self.rows[section].hint or title
        else:
            return None
        return text if role == DISPLAY else tip(hint) if role == TOOLTIP else None
