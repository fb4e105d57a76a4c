"""The draft being edited, with its file, its undo history and its problems. Every edit comes through here."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from healthprio.formatting import Units
from healthprio.scenario.draft import Draft, counts_burden, get, new_draft
from healthprio.scenario.files import check_sizes, write_draft
from healthprio.scenario.references import with_references
from healthprio.scenario.validation import review
from healthprio.scenario.versions import with_version


class _Edit(QUndoCommand):
    """Drafts share their unchanged parts, so holding both whole costs little."""

    def __init__(self, document: "Document", label: str, after: Draft, typing: bool) -> None:
        super().__init__(label.replace("&", "&&"))
        self._document, self._before, self._after, self._typing = document, document.draft, after, typing

    def id(self) -> int:
        return 1 if self._typing else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        assert isinstance(other, _Edit)
        if other.text() != self.text():
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._document._show(self._after)

    def undo(self) -> None:
        self._document._show(self._before)


class _Reload(_Edit):
    """Undoing it takes the file's changes out of the draft, so saving must ask about them again."""

    def __init__(self, document: "Document", after: Draft) -> None:
        super().__init__(document, "Reload", after, typing=False)
        self._other_saved_draft: Draft | None = after

    def redo(self) -> None:
        self._swap_saved_draft()
        super().redo()

    def undo(self) -> None:
        self._swap_saved_draft()
        super().undo()

    def _swap_saved_draft(self) -> None:
        document = self._document
        document.saved_draft, self._other_saved_draft = self._other_saved_draft, document.saved_draft


class Document(QObject):
    changed = Signal()
    replaced = Signal()  # another scenario has been opened; `changed` follows
    saved = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.path: Path | None = None
        self.saved_draft: Draft | None = None  # what the file held when it was last read or written, if known
        self.inputs: list[Path] = []  # the files that the model was opened or imported from, or compared with
        self.opened = 0  # counts the scenarios that have been opened
        self.draft = new_draft()
        self.review = review(self.draft)

    @property
    def modified(self) -> bool:
        return not self.history.isClean()

    @property
    def name(self) -> str:
        return str(get(self.draft, ("name",), "")).strip() or "Untitled"

    @property
    def numbers(self) -> Draft:
        """The draft with the value of each formula that has one."""
        return self.review.worked.numbers

    @property
    def units(self) -> Units:
        return Units(
            str(get(self.draft, ("currency",), "€")),
            str(get(self.draft, ("health_unit",)) or "QALY"),
            counts_burden(self.draft),
        )

    def edit(self, label: str, draft: Draft, *, typing: bool = False) -> None:
        """One undoable step. Like `typing` steps in a row become one. Raises if the draft is past a limit."""
        if draft != self.draft:
            check_sizes(draft)
            self.history.push(
                _Edit(self, label, with_version(self.draft, with_references(self.draft, draft)), typing)
            )

    def replace(self, draft: Draft, path: Path | None, *, modified: bool = False) -> None:
        checked = review(draft)
        self.history.clear()
        self.opened += 1
        if modified:
            self.history.resetClean()
        self.draft, self.review, self.path = draft, checked, path
        self.saved_draft = None if modified else draft
        self.inputs = []
        self.replaced.emit()
        self.changed.emit()

    def save(self, path: Path) -> None:
        write_draft(self.draft, path)
        self.path = path
        self._mark_saved()

    def reload(self, draft: Draft) -> None:
        """Take what the file now holds, as a step that can be undone."""
        self.history.push(_Reload(self, draft))
        self._mark_saved()

    def _mark_saved(self) -> None:
        self.saved_draft = self.draft
        self.history.setClean()
        self.saved.emit()

    def _show(self, draft: Draft) -> None:
        self.draft = draft
        self.review = review(draft)
        self.changed.emit()
