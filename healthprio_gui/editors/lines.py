"""Controls that read as sentences, and edit the draft."""

from collections.abc import Callable

from PySide6.QtWidgets import QAbstractButton, QWidget

from healthprio.errors import KeyPath, Severity
from healthprio.scenario.draft import items, put
from healthprio_gui.kit.widgets import DropDown, column
from healthprio_gui.state.document import Document


class Lines(QWidget):
    """Rows of pick-lists that are built afresh whenever what they show changes."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._shown = object()
        self._layout = column()
        self.setLayout(self._layout)
        self.lines: list[QWidget] = []

    def rebuild(self, state: object, build: Callable[[], list[QWidget]]) -> None:
        if state == self._shown:
            return
        self._shown = state
        focused = next((k for k, w in enumerate(self._controls()) if w.hasFocus()), None)
        for line in self.lines:
            # It may be in the middle of its own signal.
            line.hide()
            line.deleteLater()
        self.lines = build()
        for line in self.lines:
            self._layout.addWidget(line)
            line.show()
        if focused is not None and (controls := self._controls()):
            controls[min(focused, len(controls) - 1)].setFocus()

    def _controls(self) -> list[QWidget]:
        return [
            w
            for line in self.lines
            for w in line.findChildren(QWidget)
            if isinstance(w, DropDown | QAbstractButton)
        ]

    def faults(self, *paths: KeyPath) -> list[tuple[str, str]]:
        """(message, tone) for the problems at or under these places."""
        return [
            (problem.message, str(problem.severity))
            for problem in self.document.review.problems
            if problem.severity is not Severity.NOTE
            and any(problem.path[: len(path)] == path for path in paths)
        ]

    def set(self, label: str, path: KeyPath, value: object) -> None:
        self.document.edit(label, put(self.document.draft, path, value))

    def remove(self, label: str, path: KeyPath) -> None:
        rest = [item for k, item in enumerate(items(self.document.draft, *path[:-1])) if k != path[-1]]
        self.set(label, path[:-1], rest or None)
