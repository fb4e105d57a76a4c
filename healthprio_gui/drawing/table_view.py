"""Shows a results table, which can be selected, copied and saved but not edited."""

import math
import textwrap
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QLocale, QModelIndex, QPersistentModelIndex, QPoint, QRect, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QMenu, QTableView

from healthprio.errors import InputError
from healthprio.formatting import Units
from healthprio.presentation.table import Table, delimited
from healthprio_gui.drawing import export
from healthprio_gui.kit import widgets
from healthprio_gui.kit.exporting import ask_export_path, offer_export
from healthprio_gui.kit.metrics import MARGIN, PAD, WIDE, space
from healthprio_gui.kit.page import may_export_from
from healthprio_gui.kit.preferences import Preferences
from healthprio_gui.kit.ruled_table import RuledTable
from healthprio_gui.kit.widgets import add_menu_entry, tip

Index = QModelIndex | QPersistentModelIndex
TOP = QModelIndex()
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
DISPLAY, TOOLTIP, ALIGNMENT = (
    Qt.ItemDataRole.DisplayRole,
    Qt.ItemDataRole.ToolTipRole,
    Qt.ItemDataRole.TextAlignmentRole,
)
# (most columns, letters in a line of a heading): a wide table folds its headings more, to fit a small screen.
_HEADING_LETTERS = ((5, 40), (10, 18), (math.inf, 13))


def copy_rows(rows: Any) -> None:
    """To the clipboard, as the local spreadsheet reads it."""
    QGuiApplication.clipboard().setText(delimited(rows, "\t", QLocale().decimalPoint()))


def fit_height(view: QTableView, rows: int) -> None:
    """Make the table just tall enough for this many rows."""
    scrolls = view.horizontalHeader().length() > view.viewport().width() + 1
    bar = view.horizontalScrollBar().sizeHint().height() if scrolls else 0
    body = rows * view.verticalHeader().defaultSectionSize()
    view.setFixedHeight(view.horizontalHeader().sizeHint().height() + body + bar + 2 * view.frameWidth())


def _looks_alike(one: Table, other: Table) -> bool:
    return (one.title, one.headings, list(one.columns)) == (
        other.title,
        other.headings,
        list(other.columns),
    ) and list(map(list, one.rows)) == list(map(list, other.rows))


class _Model(QAbstractTableModel):
    table = Table("", [], [], Units())

    def rowCount(self, parent: Index = TOP) -> int:
        return len(self.table.rows)

    def columnCount(self, parent: Index = TOP) -> int:
        return len(self.table.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if role == ALIGNMENT and orientation == Qt.Orientation.Horizontal and section < self.columnCount():
            return LEFT if self.table.columns[section].kind == "text" else RIGHT
        if role == DISPLAY and orientation == Qt.Orientation.Horizontal:
            letters = next(letters for most, letters in _HEADING_LETTERS if self.columnCount() <= most)
            return textwrap.fill(self.table.plain_headings[section], letters, break_long_words=False)
        return None

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        if role in (DISPLAY, TOOLTIP):
            text = self.table.columns[index.column()].show(self.table.rows[index.row()][index.column()])
            return text if role == DISPLAY else tip(text) if len(text) > 40 else None
        return RIGHT if role == ALIGNMENT and self.table.columns[index.column()].kind != "text" else None


class TableView(RuledTable):
    def __init__(self, most_rows: int | None = None) -> None:
        """With `most_rows`, the table is only as tall as its rows, up to that many."""
        super().__init__()
        self._most_rows = most_rows
        self._widths: list[int] = []
        self._model = _Model(self)
        self.setModel(self._model)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + space(PAD))
        add_menu_entry(self, "&Copy", self.copy, QKeySequence.StandardKey.Copy)
        add_menu_entry(self, "Copy &Whole Table", self.copy_whole, "Ctrl+Shift+C")
        add_menu_entry(self, "&Save as CSV…", self.save)
        # A column is selected by its heading, so that is where the pointer then is.
        self.horizontalHeader().setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.horizontalHeader().customContextMenuRequested.connect(self._show_menu_at_heading)

    @property
    def table(self) -> Table:
        return self._model.table

    def show_table(self, table: Table | None, *, wrap: bool = False) -> None:
        """With `wrap`, the last column takes the room that is left, and its text runs over several lines."""
        table = table or _Model.table
        if self._widths and wrap == self.wordWrap() and _looks_alike(table, self.table):
            # A move of the slider leaves most tables as they are, and laying one out is slow.
            self._model.table = table
            return
        self._model.beginResetModel()
        self._model.table = table
        self._model.endResetModel()
        self.setAccessibleName(table.title)
        for entry in self.actions():
            entry.setEnabled(bool(table.columns))
        metrics, header = self.fontMetrics(), self.horizontalHeader()
        sample = table.rows[:: 1 + len(table.rows) // 30]
        self._widths = []
        for k, column in enumerate(table.columns):
            widest = max((metrics.horizontalAdvance(column.show(row[k])) for row in sample), default=0)
            self._widths.append(max(min(widest + space(WIDE), 460), header.sectionSizeHint(k)))
        self.setWordWrap(wrap)
        if wrap:
            self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self._spread()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._spread()

    def sizeHintForRow(self, row: int) -> int:
        """Qt's own measure of wrapped text overlooks the cells' padding, and so cuts the last line."""
        if not self.wordWrap():
            return super().sizeHintForRow(row)
        last = self._model.columnCount() - 1
        room = QRect(0, 0, self.columnWidth(last) - space(MARGIN), 0)
        text = self._model.index(row, last).data()
        return self.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, text).height() + space(PAD)

    def _spread(self) -> None:
        widths, room = list(self._widths), self.viewport().width()
        if widths and self.wordWrap():
            widths[-1] = max(room - sum(widths[:-1]), 120)
        spare = max(room - sum(widths), 0)
        for k, width in enumerate(widths):
            self.setColumnWidth(k, width + (spare + k) // len(widths))
        if self.wordWrap():
            self.resizeRowsToContents()
        if self._most_rows:
            fit_height(self, min(max(len(self.table.rows), 1), self._most_rows))

    def _show_menu_at_heading(self, position: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self.actions())
        menu.popup(self.horizontalHeader().mapToGlobal(position))

    def copy(self) -> None:
        """The selected cells under their headings, or the whole table if none is selected."""
        parts = self.selectionModel().selection().toList()
        if not parts:
            self.copy_whole()
        elif may_export_from(self):
            rows = sorted({r for part in parts for r in range(part.top(), part.bottom() + 1)})
            columns = sorted({c for part in parts for c in range(part.left(), part.right() + 1)})
            headings, *body = self.table.for_spreadsheet()
            copy_rows([line[c] for c in columns] for line in [headings, *(body[r] for r in rows)])

    def copy_whole(self) -> None:
        if self.table.columns and may_export_from(self):
            copy_rows(self.table.for_spreadsheet())

    def save(self) -> None:
        table = self.table
        if not may_export_from(self):
            return
        suggested = Preferences().folder / widgets.file_name(table.title)
        path = ask_export_path(self, "Save Table", suggested, {".csv": export.KINDS[".csv"]})
        if path is None:
            return
        try:
            export.save_table(table, path)
            offer_export(self, path)
        except InputError as error:
            widgets.warn(self, "The table was not saved", str(error))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Qt's own handling of these keys would copy one cell, as it is shown.
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)
