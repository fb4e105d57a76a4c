"""The table model for a list in the draft, such as the tests, whose rows can be added and deleted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt

from healthprio.errors import KeyPath
from healthprio.scenario.draft import Draft, get, items, names, put, unused_name
from healthprio.scenario.places import item_noun
from healthprio_gui.drawing.table_view import ALIGNMENT, DISPLAY, RIGHT, TOOLTIP, Index
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet_model import RANGE_HINT, SheetHeading, SheetModel
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import tip
from healthprio_gui.state.document import Document


class ListModel(SheetModel):
    """One row for each item of the list at `path`, and then an empty one, in which typing adds an item."""

    columns_have_one_unit = True
    provisional_names: Sequence[str] = ()  # those that the list starts with. Pasted names replace them

    def __init__(
        self,
        document: Document,
        path: KeyPath,
        new_row: Callable[[Draft], Any],
        default: Sequence[Any] = (),
        *,
        noun: str = "",
    ) -> None:
        """`default` is what an absent list stands for. `noun` names an item, if the list's key does not."""
        super().__init__(document)
        self._noun = noun
        self.path = path
        self.new_row = new_row
        self._default = list(default)
        self._columns: list[SheetHeading] = []

    def configure(self, headings: Sequence[SheetHeading], with_ranges: bool = False) -> None:
        self._columns = []
        for heading in headings:
            self._columns.append(heading)
            if with_ranges and heading.can_range:
                field = replace(heading.field, ranged=True, placeholder="")
                self._columns.append(SheetHeading("95% range", field, RANGE_HINT, 16, adapt=heading.adapt))
        self.headings = self._columns
        self.refresh()

    @property
    def noun(self) -> str:
        return self._noun or item_noun(self.path)

    @property
    def invitation(self) -> str:
        """What the empty row says."""
        return f"Add {'an' if self.noun[0] in 'aeiou' else 'a'} {self.noun}…"

    @property
    def item_count(self) -> int:
        return max(self.rowCount() - 1, 0)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if not self.is_empty_row(index.row()):
            return super().data(index, role)
        if role == DISPLAY and index.column() == 0:
            return self.invitation
        return theme.current()["muted"] if role == Qt.ItemDataRole.ForegroundRole else None

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        if not self.is_empty_row(index.row()):
            return super().setData(index, value, role)
        if str(value).strip():
            added = self.written(index.row(), index.column(), [[str(value)]])
            self.document.edit(f"Add {self.noun.title()}", added)
            # The cursor is about to move on, so the next empty row must be there now.
            self.refresh()
        return True

    def rows(self, draft: Draft) -> list[Any]:
        return self._default if get(draft, self.path) is None else items(draft, *self.path)

    def shape(self) -> tuple[Any, ...]:
        return (
            len(self.rows(self.document.draft)) + 1,
            len(self._columns),
            self.path,
            [h.title for h in self._columns],
        )

    def title(self, row: int, column: int) -> str:
        return self._columns[column].title

    def field(self, row: int, column: int, draft: Draft | None = None) -> Field | None:
        draft = draft or self.document.draft
        if not (0 <= column < len(self._columns) and 0 <= row < len(self.rows(draft))):
            return None
        heading = self._columns[column]
        field = replace(heading.field, path=(*self.path, row, *heading.field.path))
        if row < len(self._default) and get(draft, self.path) is None:
            return replace(field, getter=lambda _: self._default[row])
        return heading.adapt(draft, (*self.path, row), field) if heading.adapt else field

    def _rows_near(self, path: KeyPath) -> Sequence[int]:
        row = path[len(self.path)] if len(path) > len(self.path) else 0
        return (
            [min(row, self.item_count) if isinstance(row, int) else 0]
            if path[: len(self.path)] == self.path
            else []
        )

    def locate(self, path: KeyPath) -> tuple[int, int] | None:
        return super().locate(path) or next(((row, 0) for row in self._rows_near(path)), None)

    def with_rows(self, draft: Draft, count: int) -> Draft:
        rows = list(self.rows(draft))
        # One list is grown in place: a copy for each new row would make a long paste quadratic.
        draft = put(draft, self.path, rows)
        while len(rows) < count:
            rows.append(self.new_row(draft))
        return draft

    def add(self, row: Any = None) -> None:
        draft = self.document.draft
        self.document.edit("Add Row", put(draft, self.path, [*self.rows(draft), row or self.new_row(draft)]))

    def duplicate(self, chosen: Sequence[int]) -> None:
        draft = self.document.draft
        rows = self.rows(draft)
        copies: list[Any] = []
        for row in (rows[k] for k in chosen):
            for key in ("name", "label"):
                if isinstance(get(row, (key,)), str):
                    row = row | {
                        key: unused_name(row[key], [get(other, (key,)) for other in (*rows, *copies)])
                    }
            copies.append(row)
        self.document.edit(
            "Duplicate Rows",
            put(draft, self.path, [*rows[: chosen[-1] + 1], *copies, *rows[chosen[-1] + 1 :]]),
        )

    def delete(self, chosen: Sequence[int]) -> None:
        draft = self.document.draft
        gone = set(chosen)
        self.document.edit(
            "Delete Rows", put(draft, self.path, [r for k, r in enumerate(self.rows(draft)) if k not in gone])
        )

    def fresh_name(self, draft: Draft, wanted: str) -> str:
        return unused_name(wanted, names(draft, *self.path))

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self._columns):
            return None if role != DISPLAY else "+" if self.is_empty_row(section) else section + 1
        heading = self._columns[section]
        if role == ALIGNMENT:
            return RIGHT if heading.field.numeric else None
        return (
            heading.title
            if role == DISPLAY
            else tip(heading.hint)
            if role == TOOLTIP and heading.hint
            else None
        )
