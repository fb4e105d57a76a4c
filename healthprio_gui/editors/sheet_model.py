"""Table models that read and write the document's draft directly. They hold no copy of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtGui import QFont

from healthprio.errors import KeyPath, Problem, Severity
from healthprio.numerals.typed import (
    SHOWN_IN_PERCENT,
    Kind,
    is_always_in_percent,
    typed_in_percent,
    unclear_numbers,
)
from healthprio.scenario.draft import Draft
from healthprio.scenario.formulas.syntax import is_formula
from healthprio_gui.drawing.table_view import ALIGNMENT, DISPLAY, RIGHT, TOOLTIP, TOP, Index
from healthprio_gui.editors.fields import Field
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import tip
from healthprio_gui.state.document import Document

Cell = tuple[int, int]  # its row and column
_Role = Qt.ItemDataRole
_Flag = Qt.ItemFlag
# What an empty cell says if it needs a value. It must never look like one.
UNFILLED = "Fill in…"
_UNFILLED_TINT = 0.08
_INHERITED = "The usual figure. Type over it to change it here only."
RANGE_HINT = (
    "Optional, for the Uncertainty page. Type two values, such as 70 to 90. A * marks a range as assumed."
)


@dataclass(frozen=True)
class SheetHeading:
    """A column of a list, or a row of a form. In a list, the field's path starts at the row."""

    title: str
    field: Field
    hint: str = ""
    characters: int = 12
    can_range: bool = False
    adapt: Callable[[Draft, KeyPath, Field], Field] | None = None  # the field as it is in one row


# Given pasted numbers that could be either, says whether they are percentages and not fractions.
AskUnit = Callable[[list[float]], bool]


def _cell_path(path: KeyPath) -> KeyPath:
    """A problem with one end of a range belongs at the range. A result can be called "low" too."""
    is_in_range = path[-3:-2] == ("ranges",) and path[-1] in ("low", "high", "assumed")
    return path[:-1] if is_in_range else path


def concerns(problem: KeyPath, cell: KeyPath) -> bool:
    """Whether a problem belongs at this cell: its own, its column's total, or a missing part around it."""
    problem = _cell_path(problem)
    if len(cell) > 2 and cell[-2] != "ranges" and problem == (*cell[:-2], cell[-1]):
        return True
    around = problem == cell[:-1] and (
        problem[-1:] in (("diseased",), ("healthy",), ("chances",), ("mix",))
        or problem[-2:-1] == ("by_state",)
        or cell[-1] in ("name", "label", "risk")
    )
    return problem == cell or (around and bool(problem))


_UNFILLED_ROLES = (DISPLAY, _Role.FontRole, _Role.ForegroundRole, _Role.BackgroundRole)


def _as_unfilled(role: int) -> Any:
    if role == DISPLAY:
        return UNFILLED
    if role == _Role.FontRole:
        font = QFont()
        font.setItalic(True)
        return font
    colour = theme.current()["accent"]
    if role == _Role.BackgroundRole:
        colour.setAlphaF(_UNFILLED_TINT)
    return colour


class SheetModel(QAbstractTableModel):
    # If so, a pasted column is in percent if any of its figures is. A form's rows each have their own unit.
    columns_have_one_unit = False
    spreads = False  # whether its columns share out the width, however many they are

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.headings: Sequence[SheetHeading] = ()
        self._shape: tuple[Any, ...] = (0, 0)
        self._problems: dict[KeyPath, Problem] = {}

    def field(self, row: int, column: int, draft: Draft | None = None) -> Field | None:
        raise NotImplementedError

    def shape(self) -> tuple[Any, ...]:
        """(rows, columns, anything else whose change makes this another table)."""
        raise NotImplementedError

    def title(self, row: int, column: int) -> str:
        raise NotImplementedError

    def with_rows(self, draft: Draft, count: int) -> Draft:
        """The draft with room for this many rows, if the table can grow."""
        return draft

    @property
    def item_count(self) -> int:
        """The number of rows, without the empty one at the end of a list."""
        return self.rowCount()

    def is_empty_row(self, row: int) -> bool:
        """Whether this is the row at the end of a list, in which typing adds an item."""
        return self.item_count <= row < self.rowCount()

    def field_to_edit(self, row: int, column: int) -> Field | None:
        """Like `field`, but the empty row has the fields of the item that it would become."""
        draft = self.document.draft
        return self.field(row, column, self.with_rows(draft, row + 1) if self.is_empty_row(row) else draft)

    def refresh(self) -> None:
        self._problems = {_cell_path(p.path): p for p in reversed(self.document.review.problems)}
        shape = self.shape()
        if shape[0] > self._shape[0] and shape[1:] == self._shape[1:]:
            # A reset would close the cell that is being typed in.
            self.beginInsertRows(TOP, self._shape[0], shape[0] - 1)
            self._shape = shape
            self.endInsertRows()
        if shape != self._shape:
            self.beginResetModel()
            self._shape = shape
            self.endResetModel()
        elif shape[0] and shape[1]:
            self.dataChanged.emit(self.index(0, 0), self.index(shape[0] - 1, shape[1] - 1))

    def problem(self, row: int, column: int) -> Problem | None:
        field = self.field(row, column) if self._problems else None
        if field is None or field.read_only:
            return None
        cell = field.location
        near = (self._problems.get(path) for path in (cell, cell[:-1], (*cell[:-2], cell[-1])))
        return next(
            (p for p in near if p and p.severity is not Severity.NOTE and concerns(p.path, cell)), None
        )

    def is_unfilled(self, row: int, column: int) -> bool:
        """Whether the cell is empty and the model needs a value there."""
        field = self.field(row, column) if self._problems else None
        if field is None or field.read_only or field.ranged or field.kind == "flag":
            return False
        if field.in_effect(self.document.draft).stored(self.document.draft) not in (None, ""):
            return False
        # A whole part can be missing, such as a treatment's outcome.
        depths = [len(field.path)] if field.optional else range(1, len(field.path) + 1)
        return any((p := self._problems.get(field.path[:depth])) and p.request for depth in depths)

    def locate(self, path: KeyPath) -> tuple[int, int] | None:
        cells = ((r, c) for r in self._rows_near(path) for c in range(self.columnCount()))
        return next(
            (
                (r, c)
                for r, c in cells
                if (f := self.field(r, c)) and not f.read_only and concerns(path, f.location)
            ),
            None,
        )

    def _rows_near(self, path: KeyPath) -> Sequence[int]:
        return range(self.rowCount())

    def written(
        self, top: int, left: int, block: Sequence[Sequence[str]], ask: AskUnit | None = None
    ) -> Draft:
        """The draft with these texts in the cells from here on. They are pasted if `ask` is given."""
        draft = self.with_rows(self.document.draft, top + len(block))
        cells = {
            (row, column): text
            for row, texts in enumerate(block, top)
            for column, text in enumerate(texts[: self.columnCount() - left], left)
        }
        return self.filled(draft, cells, ask)

    def filled(self, draft: Draft, cells: Mapping[Cell, str], ask: AskUnit | None) -> Draft:
        """The draft, which has all these rows already, with these texts in their cells."""
        in_percent = self.units_of(cells, draft, ask)
        for cell, text in cells.items():
            field = self.field(*cell, draft)
            if field is not None and not field.read_only and text != field.editable(draft):
                draft = field.with_text(draft, text, in_percent.get(cell))
        return draft

    def units_of(self, cells: Mapping[Cell, str], draft: Draft, ask: AskUnit | None) -> dict[Cell, bool]:
        """Whether each text is in percent where it has no sign. One that is left out is read as if typed.

        `ask` is called at most once, for all the columns that could be either.
        """
        sharing_a_unit: dict[tuple[Kind, int, int | None], list[Cell]] = {}
        for row, column in cells:
            field = self.field(row, column, draft)
            if field is not None and not field.read_only and field.kind in SHOWN_IN_PERCENT:
                key = field.kind, column, None if self.columns_have_one_unit else row
                sharing_a_unit.setdefault(key, []).append((row, column))
        in_percent: dict[Cell, bool] = {}
        unclear: list[float] = []
        unclear_cells: list[Cell] = []
        for (kind, _, _), places in sharing_a_unit.items():
            texts = [cells[place] for place in places]
            if not is_always_in_percent(kind):
                in_percent |= dict.fromkeys(places, typed_in_percent(texts, kind))
            elif numbers := unclear_numbers(texts, kind):
                unclear += numbers
                unclear_cells += places
        if unclear and ask is not None and not ask(unclear):
            in_percent |= dict.fromkeys(unclear_cells, False)
        return in_percent

    def rowCount(self, parent: Index = TOP) -> int:
        return int(self._shape[0])

    def columnCount(self, parent: Index = TOP) -> int:
        return int(self._shape[1])

    def flags(self, index: Index) -> Qt.ItemFlag:
        field = self.field_to_edit(index.row(), index.column())
        plain = _Flag.ItemIsEnabled | _Flag.ItemIsSelectable
        if field is None or field.read_only or (field.kind == "flag" and self.is_empty_row(index.row())):
            return plain
        return plain | (_Flag.ItemIsUserCheckable if field.kind == "flag" else _Flag.ItemIsEditable)

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        field = self.field(index.row(), index.column())
        draft = self.document.draft
        if field is None:
            return theme.current()["window"] if role == _Role.BackgroundRole else None
        if role in _UNFILLED_ROLES and self.is_unfilled(index.row(), index.column()):
            return _as_unfilled(role)
        shown = field.in_effect(draft)
        is_worked = shown.numeric and is_formula(shown.value(draft))
        is_own = field.usual is not None and shown is field
        if role == DISPLAY:
            return self._worked(shown) if is_worked else shown.shown(draft) or shown.placeholder
        if role == _Role.FontRole and (is_worked or is_own):
            font = QFont()
            font.setItalic(is_worked)
            font.setBold(is_own)
            return font
        if role == _Role.EditRole:
            return field.editable(draft)
        if role == ALIGNMENT:
            return RIGHT if field.numeric else None
        if role == _Role.CheckStateRole and field.kind == "flag":
            return Qt.CheckState.Checked if field.value(draft) is True else Qt.CheckState.Unchecked
        if role == _Role.ForegroundRole:
            return theme.current()["muted"] if field.read_only or field.value(draft) is None else None
        if role in (_Role.BackgroundRole, TOOLTIP):
            problem = self.problem(index.row(), index.column())
            if role == TOOLTIP:
                text = problem.message if problem else field.editable(draft) if shown is field else _INHERITED
                return tip(text) if text else None
            return theme.current()[f"{problem.severity}-fill"] if problem and not problem.request else None
        return None

    def _worked(self, field: Field) -> str:
        calculation = self.document.review.worked.calculation
        shown = field.in_effect(self.document.numbers).shown(self.document.numbers)
        is_yearly = calculation and calculation.is_yearly(field.path) and not is_formula(shown)
        return f"{shown} at first" if is_yearly else shown

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        if role == _Role.CheckStateRole:
            value = "yes" if Qt.CheckState(value) == Qt.CheckState.Checked else "no"
        label = f"Edit {' '.join(self.title(index.row(), index.column()).split())}"
        self.document.edit(label, self.written(index.row(), index.column(), [[str(value)]]))
        return True


class FormModel(SheetModel):
    """One row for each heading: its value, and beside it its range."""

    def configure(self, headings: Sequence[SheetHeading]) -> None:
        self.headings = headings
        self.refresh()

    def shape(self) -> tuple[Any, ...]:
        return (
            len(self.headings),
            1 + any(h.can_range for h in self.headings),
            [(h.title, h.field.path) for h in self.headings],
        )

    def title(self, row: int, column: int) -> str:
        return self.headings[row].title

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        # A word among figures lines up with them.
        if role == ALIGNMENT and 2 * sum(each.field.numeric for each in self.headings) > len(self.headings):
            return RIGHT
        return super().data(index, role)

    def field(self, row: int, column: int, draft: Draft | None = None) -> Field | None:
        if not 0 <= row < len(self.headings) or (column and not self.headings[row].can_range):
            return None
        field = self.headings[row].field
        return Field(field.path, field.kind, ranged=True) if column else field

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if orientation == Qt.Orientation.Horizontal:
            if role == ALIGNMENT:
                return RIGHT
            text, hint = (("Value", ""), ("95% range", RANGE_HINT))[section]
        elif section < len(self.headings):
            text = f" {self.headings[section].title} "
            hint = self.headings[section].hint
        else:
            return None
        return text if role == DISPLAY else tip(hint) if role == TOOLTIP and hint else None
