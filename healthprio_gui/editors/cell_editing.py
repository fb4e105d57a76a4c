"""Opens a cell for typing or choosing, and checks what is typed meanwhile."""

from PySide6.QtCore import (
    QAbstractItemModel,
    QEvent,
    QObject,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from healthprio.errors import Severity
from healthprio.numerals.typed import SHOWN_IN_PERCENT
from healthprio.scenario.formulas.cells import takes_formula
from healthprio.scenario.formulas.editing import completions
from healthprio.scenario.validation import review
from healthprio_gui.drawing.table_view import Index
from healthprio_gui.editors.formula_box import FormulaBox
from healthprio_gui.editors.percent_entry import PercentSign
from healthprio_gui.editors.sheet_model import SheetModel, concerns
from healthprio_gui.kit.widgets import set_look

_TAKES_LINES = "takes_lines"  # each pasted line is for a row of its own


def _is_untouched(editor: QObject) -> bool:
    """Tab opens the next cell. Until something is typed there, Undo is meant for the entry before it."""
    return isinstance(editor, QLineEdit) and not editor.isUndoAvailable()


class Delegate(QStyledItemDelegate):
    typed = Signal(object)  # the problem that the text being typed would have, or None
    block_pasted = Signal()  # several cells were pasted into an open one, which has been closed for them

    def __init__(self, view: QWidget, model: SheetModel) -> None:
        super().__init__(view)
        self._model = model
        # An open cell takes Ctrl+Enter for a plain Enter, so the table's own shortcut never sees it.
        self.with_control = False

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            self.with_control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
            if event.matches(QKeySequence.StandardKey.Paste) and self._is_block(editor):
                self.closeEditor.emit(editor)
                self.block_pasted.emit()
                return True
            if event.matches(QKeySequence.StandardKey.Undo) and _is_untouched(editor):
                self.closeEditor.emit(editor)
                self._model.document.history.undo()
                return True
        return super().eventFilter(editor, event)

    def _is_block(self, editor: QObject) -> bool:
        """A click on the selected cell opens it, which is easily done just before pasting a table."""
        text = QGuiApplication.clipboard().text().strip()
        # A title copied from a paper may run over two lines, and is still one text.
        return "\t" in text or ("\n" in text and bool(editor.property(_TAKES_LINES)))

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        cell = index.row(), index.column()
        field = self._model.field_to_edit(*cell)
        if field is not None and field.kind == "choice":
            box = QComboBox(parent)
            box.addItems(["", *field.choices] if field.optional else list(field.choices))
            box.activated.connect(lambda _: self._commit(box))
            QTimer.singleShot(0, box, box.showPopup)
            return box
        in_formula = field is not None and field.numeric and takes_formula(field.path)
        editor = FormulaBox(parent, completions(self._model.document.draft) if in_formula else ())
        is_figure = field is not None and field.numeric
        editor.setProperty(_TAKES_LINES, is_figure or self._model.is_empty_row(index.row()))
        if field is not None and field.kind in SHOWN_IN_PERCENT:
            PercentSign(editor, field.kind)
        pause = QTimer(editor, singleShot=True, interval=200)
        pause.timeout.connect(lambda: self._check(editor, *cell))
        editor.textEdited.connect(lambda _: pause.start())
        return editor

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        text = index.data(Qt.ItemDataRole.EditRole) or ""
        if isinstance(editor, QComboBox):
            editor.setCurrentIndex(editor.findText(text))
        elif isinstance(editor, FormulaBox) and not editor.isModified():
            editor.show_text(text)

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        if isinstance(editor, QLineEdit):
            model.setData(index, editor.text())
        elif isinstance(editor, QComboBox) and editor.currentIndex() >= 0:
            model.setData(index, editor.currentText())

    def _commit(self, editor: QWidget) -> None:
        self.commitData.emit(editor)
        self.closeEditor.emit(editor)

    def _check(self, editor: QLineEdit, row: int, column: int) -> None:
        field = self._model.field_to_edit(row, column)
        if field is None or not editor.isVisible():
            return
        problems = review(self._model.written(row, column, [[editor.text()]])).problems
        problem = next(
            (
                p
                for p in problems
                if p.severity is not Severity.NOTE and not p.request and concerns(p.path, field.location)
            ),
            None,
        )
        set_look(editor, str(problem.severity) if problem else "")
        self.typed.emit(problem)
