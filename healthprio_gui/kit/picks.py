"""A pick-list from which several can be chosen."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QListWidgetItem, QPushButton

from healthprio.formatting import listed
from healthprio_gui.kit.metrics import PAD, space
from healthprio_gui.kit.widgets import Label, column, no_mnemonic

# With more options than this, the dialog says how to tick a run of them.
_FEW = 8
_TICKED = Qt.CheckState.Checked
_UNTICKED = Qt.CheckState.Unchecked


class TickList(QListWidget):
    """Only a tick means chosen: a highlight could not be told from the mark of the keyboard's focus."""

    def __init__(self, options: Sequence[str], chosen: set[str]) -> None:
        super().__init__()
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        for option in options:
            QListWidgetItem(option, self).setCheckState(_TICKED if option in chosen else _UNTICKED)
        self._last_clicked: int | None = None

    @property
    def ticked(self) -> list[str]:
        rows = map(self.item, range(self.count()))
        return [item.text() for item in rows if item.checkState() == _TICKED]

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A click anywhere in a row counts. With Shift, so do the rows back to the click before."""
        row = self.indexAt(event.position().toPoint()).row()
        if row < 0 or event.button() != Qt.MouseButton.LeftButton:
            return
        state = _UNTICKED if self.item(row).checkState() == _TICKED else _TICKED
        start = row
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier and self._last_clicked is not None:
            start = self._last_clicked
            state = self.item(start).checkState()
        for each in range(min(start, row), max(start, row) + 1):
            self.item(each).setCheckState(state)
        self._last_clicked = row


class Picks(QPushButton):
    """Its text says what is chosen, or else `none`. `on_change` gets the chosen options in their own order.

    `title` is that of its dialog, and `note` is said there too.
    """

    def __init__(
        self,
        options: Sequence[str],
        chosen: Sequence[str],
        none: str,
        on_change: Callable[[list[str]], object],
        title: str = "Results",
        note: str = "",
    ) -> None:
        short = listed(chosen, "or") if len(chosen) <= 3 else f"{chosen[0]} … {chosen[-1]} ({len(chosen)})"
        super().__init__(no_mnemonic((short if len(short) < 40 else f"{short[:38]}…") or none))
        self.options = list(options)
        self.on_change = on_change
        self._chosen = set(chosen)
        self._title = title
        self._note = note
        self.setAutoDefault(False)
        self.setAccessibleName(title)
        self.clicked.connect(self._ask)

    def _ask(self) -> None:
        # The button itself is replaced by the edit, so the dialog belongs to the window.
        dialog = QDialog(self.window())
        dialog.setWindowTitle(self._title)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        choices = TickList(self.options, self._chosen)
        choices.setAccessibleName(self._title)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(dialog.accept)
        buttons.rejected.connect(dialog.reject)
        how = ["Tick each one that counts.", self._note]
        if len(self.options) > _FEW:
            how.append("Hold Shift to tick a run of them.")
        dialog.setLayout(
            column(Label(" ".join(filter(None, how)), "muted"), choices, buttons, margin=space(PAD))
        )
        on_change = self.on_change
        dialog.accepted.connect(lambda: on_change(choices.ticked))
        dialog.open()
