"""A section that stays shut until it is used."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton, QWidget

from healthprio_gui.kit.icons import icon
from healthprio_gui.kit.metrics import GAP, TIGHT, WIDE, space
from healthprio_gui.kit.widgets import STRETCH, column, row, scaled, set_look


class Fold(QWidget):
    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self.content, self._subject = content, object()
        self.button = QToolButton(autoRaise=True)
        set_look(self.button, "fold")
        self.button.setText(title)
        self.button.setAccessibleName(title)
        self.button.setCheckable(True)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setFont(scaled(self.button.font(), 1, bold=True))
        self.button.toggled.connect(self._toggled)
        content.setContentsMargins(space(WIDE), 0, 0, space(GAP))
        layout = column(row(self.button, STRETCH), content)
        layout.setSpacing(space(TIGHT))
        self.setLayout(layout)
        self._toggled(False)

    def follow(self, subject: object, used: bool) -> None:
        """For a new subject, it is open if it is used. After that it stays as the user leaves it."""
        if subject != self._subject:
            self._subject = subject
            self.button.setChecked(used)

    def open(self) -> None:
        self.button.setChecked(True)

    def _toggled(self, is_open: bool) -> None:
        self.button.setIcon(icon("caret-down" if is_open else "caret-right", "muted", "muted"))
        self.content.setVisible(is_open)
