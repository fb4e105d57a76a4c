"""A table that acts like a spreadsheet."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import (
    QItemSelectionModel,
    QModelIndex,
    Qt,
)
from PySide6.QtGui import QAction, QFocusEvent, QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QHeaderView,
    QTableView,
    QWidget,
)

from healthprio.errors import InputError
from healthprio.exchange.grid import as_text
from healthprio.exchange.headings import named_field, normalised
from healthprio.exchange.matching import is_numeric
from healthprio.exchange.reading import text_grid
from healthprio.numerals.typed import SHOWN_IN_PERCENT
from healthprio.presentation.table import Value, from_inert
from healthprio.scenario.draft import Draft, is_number
from healthprio.scenario.formulas.cells import takes_formula
from healthprio.scenario.formulas.editing import with_parameter
from healthprio_gui.drawing.table_view import Index, copy_rows, fit_height
from healthprio_gui.editors.cell_editing import Delegate
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.pasted_rows import pasted
from healthprio_gui.editors.percent_entry import PasteCancelled, ask_if_percentages
from healthprio_gui.editors.sheet_model import Cell, SheetModel
from healthprio_gui.kit import widgets
from healthprio_gui.kit.ruled_table import RuledTable

_Keys = QKeySequence.StandardKey
_NO_MAXIMUM = 2**24 - 1  # Qt's QWIDGETSIZE_MAX
# In a table that shares out its width, a column of names starts at most this many times the least width.
_MOST_FOR_TEXT = 3
_LEAST_CHARACTERS = 10  # room for a range such as 92%–96%


class SheetView(RuledTable):
    def __init__(self, sheet: SheetModel, most_rows: int | None) -> None:
        super().__init__()
        self.sheet = sheet
        self._most_rows = most_rows
        self._place = (0, 0)
        # The column in which a run of Tab presses began, and the cell that the run has reached.
        self._run: tuple[int, tuple[int, int]] | None = None
        self._entries: list[tuple[Draft, Cell]] = []  # each typed cell, with the draft from before it
        sheet.setParent(self)
        self.setModel(sheet)
        self.delegate = Delegate(self, sheet)
        self.delegate.block_pasted.connect(lambda: self.guarded(self.paste))
        self.setItemDelegate(self.delegate)
        self.setWordWrap(False)
        self.setEditTriggers(
            QTableView.EditTrigger.DoubleClicked
            | QTableView.EditTrigger.SelectedClicked
            | QTableView.EditTrigger.AnyKeyPressed
        )
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setStretchLastSection(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, keys, action in (
            ("Cu&t", _Keys.Cut, self.cut),
            ("&Copy", _Keys.Copy, self.copy),
            ("&Paste", _Keys.Paste, self.paste),
        ):
            self.offer(text, QKeySequence(keys), action)
        # The key that a Mac calls "delete" is Backspace.
        clear = self.offer("C&lear", QKeySequence(_Keys.Delete), self.clear_cells)
        clear.setShortcuts([clear.shortcut(), QKeySequence(Qt.Key.Key_Backspace)])
        self._parameter_action = self.offer(
            "&Make This a Parameter", QKeySequence("Ctrl+Shift+M"), self.make_parameter
        )
        self.selectionModel().currentChanged.connect(self._offer_parameter)
        sheet.modelAboutToBeReset.connect(self._remember)
        sheet.modelReset.connect(self._restore)
        sheet.rowsInserted.connect(self._fit)
        sheet.dataChanged.connect(self._widen_for_ranges)
        self.clicked.connect(self._open_if_empty_row)
        sheet.document.changed.connect(self._follow_undo)
        sheet.document.replaced.connect(self._forget_entries)
        self._restore()

    def offer(self, text: str, keys: QKeySequence, action: Callable[[], object]) -> QAction:
        entry = QAction(text, self)
        entry.setShortcut(keys)
        entry.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        entry.triggered.connect(lambda: self.guarded(action))
        self.addAction(entry)
        return entry

    def guarded(self, action: Callable[[], object]) -> None:
        try:
            action()
        except InputError as error:
            widgets.warn(self, "Nothing was changed", str(error))

    @property
    def chosen_row(self) -> int:
        """The row of the current item. From a list's empty row, that is the last item."""
        return max(min(self.currentIndex().row(), self.sheet.item_count - 1), 0)

    def _open_if_empty_row(self, index: Index) -> None:
        can_open = (
            index.flags() & Qt.ItemFlag.ItemIsEditable and self.state() != QTableView.State.EditingState
        )
        if can_open and self.sheet.is_empty_row(index.row()):
            self.edit(index)

    def go_to(self, row: int, column: int) -> None:
        index = self.sheet.index(
            min(row, self.sheet.rowCount() - 1), min(column, self.sheet.columnCount() - 1)
        )
        self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def commitData(self, editor: QWidget) -> None:
        before = self.sheet.document.draft
        cell = self.currentIndex().row(), self.currentIndex().column()
        super().commitData(editor)
        if self.sheet.document.draft is not before:
            self._entries.append((before, cell))

    def _follow_undo(self) -> None:
        """As in a spreadsheet, Undo goes back to the cell, so that the correction is typed there."""
        if self._entries and self._entries[-1][0] is self.sheet.document.draft:
            _, cell = self._entries.pop()
            if self.window().focusWidget() is self:
                self.go_to(*cell)

    def _forget_entries(self) -> None:
        self._entries.clear()

    def go_down(self) -> None:
        """As in a spreadsheet, Enter after a run of Tabs starts the next row where this one was started."""
        index = self.currentIndex()
        in_last_row = index.row() == self.sheet.rowCount() - 1
        column = index.column() if in_last_row else self._run_start()
        if column < index.column():
            # The run may have begun after cells that were already filled, which the next row still needs.
            below = index.row() + 1
            needed = (
                k for k in range(column) if self.sheet.is_empty_row(below) or self.sheet.is_unfilled(below, k)
            )
            column = next(needed, column)
        self.go_to(index.row() + 1, column)
        self._run = None

    def _run_start(self) -> int:
        index = self.currentIndex()
        if self._run is not None and self._run[1] == (index.row(), index.column()):
            return self._run[0]
        return index.column()

    def moveCursor(self, action: QTableView.CursorAction, modifiers: Qt.KeyboardModifier) -> QModelIndex:
        target = super().moveCursor(action, modifiers)
        along = action == QTableView.CursorAction.MoveNext and target.row() == self.currentIndex().row()
        self._run = (self._run_start(), (target.row(), target.column())) if along else None
        return target

    def block(self) -> tuple[list[int], list[int]]:
        """The selected rows and columns."""
        cells = self.selectedIndexes() or [index for index in [self.currentIndex()] if index.isValid()]
        return sorted({cell.row() for cell in cells}), sorted({cell.column() for cell in cells})

    def copy(self) -> None:
        draft = self.sheet.document.draft

        def value(r: int, c: int) -> Value:
            field = self.sheet.field(r, c)
            if field is None:
                return None
            field = field.in_effect(draft)
            raw = field.value(draft)
            # A probability keeps its percent sign, which says its unit wherever it is pasted.
            is_plain = field.numeric and is_number(raw) and field.kind not in SHOWN_IN_PERCENT
            return raw if is_plain else field.editable(draft)

        columns = self.block()[1]
        copy_rows([value(r, c) for c in columns] for r in self.selected_items())

    def selected_items(self) -> list[int]:
        """The selected rows, without a list's empty one."""
        return [row for row in self.block()[0] if not self.sheet.is_empty_row(row)]

    def make_parameter(self) -> None:
        index = self.currentIndex()
        document = self.sheet.document
        field = self.sheet.field(index.row(), index.column())
        if field is None or not self._can_be_parameter(field):
            raise InputError("Choose a figure of a test, a treatment, a risk group or a Markov model first.")
        draft = document.draft
        if (usual := field.in_effect(draft)) is not field and usual.stored(draft) is not None:
            draft = field.with_text(draft, usual.editable(draft))
        draft, name = with_parameter(draft, field.path)
        # A cell can stand for more than one figure of the file, as a treatment's price does.
        document.edit("Make This a Parameter", field.with_text(draft, f"={name}"))

    @staticmethod
    def _can_be_parameter(field: Field) -> bool:
        is_figure = field.numeric and not field.read_only and not field.ranged
        return is_figure and takes_formula(field.path) and field.path[0] not in ("parameters", "variants")

    def _offer_parameter(self, current: Index) -> None:
        field = self.sheet.field(current.row(), current.column())
        self._parameter_action.setVisible(field is not None and self._can_be_parameter(field))

    def cut(self) -> None:
        self.copy()
        self.clear_cells()

    def clear_cells(self) -> None:
        self._fill("Clear Cells", "")

    def paste(self) -> None:
        with suppress(PasteCancelled):
            self._paste()

    def _paste(self) -> None:
        grid = text_grid(QGuiApplication.clipboard().text(), "Pasted text", delimiter="\t")
        block = [[from_inert(as_text(cell)) for cell in line] or [""] for line in grid.rows]
        while block and not any(block[-1]):
            block.pop()
        if not block:
            return
        rows, columns = self.block()
        top = rows[0] if rows else 0
        left = columns[0] if columns else 0
        ask = partial(ask_if_percentages, self)
        if len(block) == len(block[0]) == 1 and self.selected_items():
            self._fill("Paste", block[0][0])
        elif isinstance(self.sheet, ListModel):
            is_marked_out = len(rows) > 1 or len(columns) > 1
            self.sheet.document.edit(
                "Paste", pasted(self.sheet, block, (top, left), ask, overwrite=is_marked_out)
            )
        else:
            if len(block) > 1 and self._is_header(block[0], top, left):
                del block[0]
            self._check_room(block, top, left)
            self.sheet.document.edit("Paste", self.sheet.written(top, left, block, ask))

    def _check_room(self, block: list[list[str]], top: int, left: int) -> None:
        width = max(k + 1 for line in block for k, text in enumerate(line) if text)
        rows_left = self.sheet.rowCount() - top
        columns_left = self.sheet.columnCount() - left
        if width > columns_left or len(block) > rows_left:
            raise InputError(
                f"The copied block has {len(block):,} rows and {width} columns, and from this cell there is "
                f"room for {rows_left:,} and {columns_left}. Start further up or left, or copy less."
            )

    def _is_header(self, texts: list[str], top: int, left: int) -> bool:
        """Words above columns of numbers, or the table's own headings."""
        fields = [self.sheet.field_to_edit(top, left + k) for k in range(len(texts))]
        above_numbers = [
            text
            for text, field in zip(texts, fields, strict=True)
            if field and field.numeric and not field.ranged
        ]
        own = left < self.sheet.columnCount() and normalised(texts[0]) == normalised(
            self.sheet.title(top, left)
        )
        wordy = len(above_numbers) > 1 and all(
            text[:1].isalpha() and not is_numeric(text) for text in above_numbers
        )
        return own or wordy or any(named_field(text, "parameters") == "value" for text in above_numbers)

    def _fill(self, label: str, text: str) -> None:
        document = self.sheet.document
        draft = self.sheet.with_rows(document.draft, 0)
        cells = {
            (cell.row(), cell.column()): text for cell in self.selectedIndexes() or [self.currentIndex()]
        }
        in_percent = self.sheet.units_of(cells, draft, partial(ask_if_percentages, self))
        for cell in cells:
            field = self.sheet.field(*cell, draft)
            if field is not None and not field.read_only:
                draft = field.with_text(draft, text, in_percent.get(cell))
        document.edit(label, draft)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        editing = self.state() == QTableView.State.EditingState
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not editing:
            self.go_down()
        elif event.key() == Qt.Key.Key_F2 and not editing:
            # Qt's own edit key is F2 everywhere but on macOS.
            if self.currentIndex().flags() & Qt.ItemFlag.ItemIsEditable:
                self.edit(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Tab walks the cells, and leaves the table at either end, or from a list's empty row."""
        index = self.currentIndex()
        end = (self.sheet.rowCount() - 1, self.sheet.columnCount() - 1) if forward else (0, 0)
        if (index.row(), index.column()) == end or (forward and self.sheet.is_empty_row(index.row())):
            return QWidget.focusNextPrevChild(self, forward)
        return super().focusNextPrevChild(forward)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        hints = QAbstractItemDelegate.EndEditHint
        is_leaving = hint == hints.EditNextItem and self.sheet.is_empty_row(self.currentIndex().row())
        super().closeEditor(editor, hints.NoHint if is_leaving else hint)
        if is_leaving:
            QWidget.focusNextPrevChild(self, True)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if not self.selectionModel().hasSelection():
            self.selectionModel().select(self.currentIndex(), QItemSelectionModel.SelectionFlag.Select)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def limit_rows(self, most_rows: int | None) -> None:
        """Make it only as tall as its rows, up to this many. With None it takes the room that it is given."""
        if self._most_rows and not most_rows:
            self.setMinimumHeight(0)
            self.setMaximumHeight(_NO_MAXIMUM)
        self._most_rows = most_rows
        self._fit()

    def _spread(self) -> None:
        """Each column gets the width of its heading or its text, and an equal part of what is left."""
        least = _LEAST_CHARACTERS * self.fontMetrics().horizontalAdvance("0")
        header = self.horizontalHeader()
        widths = [max(least, header.sectionSizeHint(k)) for k in range(self.sheet.columnCount())]
        if isinstance(self.sheet, ListModel):
            for k, heading in enumerate(self.sheet.headings):
                if heading.field.kind == "text":
                    widths[k] = max(widths[k], min(self.sizeHintForColumn(k), _MOST_FOR_TEXT * least))
                elif heading.can_range:
                    widths[k] = max(widths[k], self.sizeHintForColumn(k))
            if widths and self.sheet.headings[-1].field.kind == "text":
                # A source is cut short before any figure is.
                widths[-1] = max(min(widths[-1], self.viewport().width() - sum(widths[:-1])), least // 2)
        spare = max(self.viewport().width() - sum(widths), 0)
        for k, width in enumerate(widths):
            self.setColumnWidth(k, width + spare // len(widths))

    def _widen_for_ranges(self) -> None:
        """Columns move only if a figure would otherwise be cut short."""
        if self.sheet.spreads and isinstance(self.sheet, ListModel):
            ranged = (k for k, heading in enumerate(self.sheet.headings) if heading.can_range)
            if any(self.sizeHintForColumn(k) > self.columnWidth(k) for k in ranged):
                self._spread()

    def _fit(self) -> None:
        if self.sheet.spreads:
            self._spread()
        if self._most_rows:
            fit_height(self, min(max(self.sheet.rowCount(), 1), self._most_rows))

    def _remember(self) -> None:
        index = self.currentIndex()
        self._place = (index.row(), index.column()) if index.isValid() else self._place

    def _restore(self) -> None:
        letter = self.fontMetrics().horizontalAdvance("0")
        header = self.horizontalHeader()
        # A short list shares out its width; a wide one gives what is left to its last column.
        modes = QHeaderView.ResizeMode
        stretches = not self.sheet.spreads and self.sheet.columnCount() <= 3
        header.setSectionResizeMode(modes.Stretch if stretches else modes.Interactive)
        for k in range(self.sheet.columnCount()):
            wanted = self.sheet.headings[k].characters if isinstance(self.sheet, ListModel) else 14
            self.setColumnWidth(k, max(wanted * letter, header.sectionSizeHint(k)))
        self._fit()
        if self.sheet.rowCount():
            self.selectionModel().setCurrentIndex(
                self.sheet.index(
                    min(self._place[0], self.sheet.rowCount() - 1),
                    min(self._place[1], self.sheet.columnCount() - 1),
                ),
                QItemSelectionModel.SelectionFlag.ClearAndSelect
                if self.hasFocus()
                else QItemSelectionModel.SelectionFlag.NoUpdate,
            )
