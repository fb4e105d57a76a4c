"""A table with its buttons, and the line that says what is wrong with a cell."""

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from healthprio.errors import KeyPath, Problem
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet_model import SheetModel
from healthprio_gui.editors.sheet_view import SheetView
from healthprio_gui.kit import widgets
from healthprio_gui.kit.widgets import STRETCH, Label, button, column, row


class Sheet(QWidget):
    """A table, its buttons, and a line that says what is wrong with the current cell."""

    def __init__(self, model: SheetModel, name: str, *extra: QWidget, most_rows: int | None = None) -> None:
        """With `most_rows`, the table is only as tall as its rows, up to that many."""
        super().__init__()
        self.model = model
        self.view = SheetView(model, most_rows)
        self.view.setAccessibleName(name)
        self.message = Label()
        self.message.hide()
        layout = column(self.view, self.message, grow=self.view)
        if isinstance(model, ListModel):
            self.duplicate_button = button("Duplicate", lambda: self.view.guarded(self.duplicate))
            self.delete_button = button("Delete", lambda: self.view.guarded(self.delete))
            for each in (self.duplicate_button, self.delete_button, *extra):
                if isinstance(each, QPushButton):
                    widgets.set_look(each, "link")
            layout.addLayout(
                row(
                    self.duplicate_button,
                    self.delete_button,
                    *extra,
                    STRETCH,
                )
            )
            for text, keys, action in (
                ("&Add Row", "Ctrl+Return", self.add),
                ("D&uplicate Rows", "Ctrl+D", self.duplicate),
                ("&Delete Rows", "Ctrl+-", self.delete),
            ):
                self.view.offer(text, QKeySequence(keys), action)
        self.setLayout(layout)
        self.limit_rows(most_rows)
        self.view.selectionModel().currentChanged.connect(self._explain_current)
        self.view.delegate.closeEditor.connect(self._editor_closed)
        self.view.delegate.typed.connect(self._explain)
        model.dataChanged.connect(self._explain_current)
        model.modelReset.connect(self._explain_current)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._drop_highlight)

    def _drop_highlight(self, _: QWidget | None, focused: QWidget | None) -> None:
        """Only the table that is being worked in shows a selection. Its own buttons act on that."""
        if focused is not None and focused.window() is self.window() and not self.isAncestorOf(focused):
            self.view.clearSelection()

    def limit_rows(self, most_rows: int | None) -> None:
        self.view.limit_rows(most_rows)
        policies = QSizePolicy.Policy
        self.setSizePolicy(policies.Preferred, policies.Fixed if most_rows else policies.Preferred)

    def add(self) -> None:
        assert isinstance(self.model, ListModel)
        self.model.add()
        self.view.setFocus()
        self.view.go_to(self.model.item_count - 1, 0)

    def duplicate(self) -> None:
        rows = self.view.selected_items()
        if rows and isinstance(self.model, ListModel):
            self.model.duplicate(rows)
            self.view.go_to(rows[-1] + 1, 0)

    def delete(self) -> None:
        rows = self.view.selected_items()
        if rows and isinstance(self.model, ListModel):
            self.model.delete(rows)

    def reveal(self, path: KeyPath) -> bool:
        cell = self.model.locate(path)
        if cell is not None:
            self.view.setFocus()
            self.view.go_to(*cell)
        return cell is not None

    def _editor_closed(self, _: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache:
            if self.view.delegate.with_control and isinstance(self.model, ListModel):
                self.view.guarded(self.add)
            else:
                self.view.go_down()
        self._explain_current()

    def _explain_current(self) -> None:
        index = self.view.currentIndex()
        self._explain(self.model.problem(index.row(), index.column()))

    def _explain(self, problem: Problem | None) -> None:
        # An empty cell asks for its value itself, and a line here would move the page as one types.
        if problem is None or problem.request:
            self.message.say("")
        else:
            self.message.say(problem.message, problem.severity)
