"""One value of the draft in a box of its own, for a form."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QLineEdit

from healthprio.errors import Problem, Severity
from healthprio_gui.editors.fields import Field
from healthprio_gui.state.document import Document


def asks_for_undo(event: QEvent) -> bool:
    """Whether a text box is being offered the keys for Undo or Redo, before the window's menu gets them."""
    keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
    is_offer = event.type() == QEvent.Type.ShortcutOverride
    return is_offer and isinstance(event, QKeyEvent) and any(map(event.matches, keys))


class FieldBox(QLineEdit):
    """Like a cell, it keeps whatever is typed, and the document says what is wrong with it."""

    def __init__(self, document: Document, title: str, field: Field) -> None:
        super().__init__()
        self.field = field
        self._document = document
        self._title = title
        self.setAccessibleName(title)
        self.editingFinished.connect(self._enter)
        document.replaced.connect(lambda: self.setModified(False))

    @property
    def fault(self) -> Problem | None:
        """What is wrong with the value. To be empty is no fault."""
        own = (p for p in self._document.review.problems if p.path == self.field.path)
        return next((p for p in own if p.severity is not Severity.NOTE and not p.request), None)

    def refresh(self) -> None:
        text = self._stored_text()
        if not self.isModified() and text != self.text():
            self.setText(text)
            self.setCursorPosition(0)

    def _stored_text(self) -> str:
        """A figure has its thousands marked, if it reads back as the same figure."""
        draft = self._document.draft
        shown = self.field.shown(draft)
        is_exact = self.field.stored(self.field.with_text(draft, shown)) == self.field.stored(draft)
        return shown if is_exact else self.field.editable(draft)

    def event(self, event: QEvent) -> bool:
        """Unless it is being typed in, Undo is the document's."""
        if asks_for_undo(event) and not self.isModified():
            event.ignore()
            return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        super().keyPressEvent(event)
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.focusNextChild()

    def _enter(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._document.edit(
                f"Edit {self._title}", self.field.with_text(self._document.draft, self.text())
            )
            self.setText(self._stored_text())
