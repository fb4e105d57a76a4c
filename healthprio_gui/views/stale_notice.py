"""What a results page shows while its results are out of date: a banner, and a veil that greys the rest."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import Label, button, row
from healthprio_gui.state.results import Results

# Enough to mark the results at a glance, and little enough that they can still be read.
_VEIL_OPACITY = 0.62


class Veil(QWidget):
    """Clicks pass through it, so the tabs and plots below still work."""

    def __init__(self, page: QWidget) -> None:
        super().__init__(page)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setOpacity(_VEIL_OPACITY)
            painter.fillRect(self.rect(), theme.current()["window"])


class StaleBanner(QWidget):
    pressed = Signal()

    def __init__(self, page: QWidget) -> None:
        super().__init__(page)
        self.message = Label(bold=True, wrap=False)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.button = button("", self._press)
        self._is_solving = False
        layout = row(self.message, self.button, grow=self.message)
        layout.setContentsMargins(12, 4, 12, 4)
        self.setLayout(layout)
        self.hide()

    def describe(self, results: Results) -> None:
        """Says why the results are out of date, and offers the one thing to do about it."""
        self._is_solving = False
        if results.document.review.scenario is None:
            why = "The model has problems that must be corrected first."
            action = "&Show the First Problem"
        elif results.obstacle is not None:
            why = "The model cannot be solved, for the reason given below."
            action = ""
        else:
            why = "The model has changed since it was solved."
            self._is_solving = results.is_working
            action = "Solving…" if self._is_solving else "&Solve"
        self.message.setText(f"These results are out of date. {why}")
        self.button.setText(action)
        self.button.setAccessibleDescription(self.message.text())
        self.button.setVisible(bool(action))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.current()["warning-fill"])

    def _press(self) -> None:
        # The button stays enabled during a solve, or it would lose the keyboard's focus.
        if not self._is_solving:
            self.pressed.emit()
