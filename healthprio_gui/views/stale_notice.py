"""What a results page shows while its results are out of date: a banner, and a veil that greys the rest."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from healthprio_gui.kit import theme
from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.metrics import PAD, TIGHT, space
from healthprio_gui.kit.widgets import button
from healthprio_gui.state.needs import first_need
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


class StaleBanner(Notice):
    pressed = Signal()

    def __init__(self, page: QWidget) -> None:
        action = button("", self._press, link=True)
        super().__init__("", "warning", action)
        self.setParent(page)
        self.button = action
        self.message = self.label
        self.message.setWordWrap(False)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._is_solving = False
        if layout := self.layout():
            layout.setContentsMargins(space(PAD), 0, space(TIGHT), 0)
        self.hide()

    def describe(self, results: Results) -> None:
        """Says why the results are out of date, and offers the one thing to do about it."""
        self._is_solving = False
        need = first_need(results.document.review)
        if need is not None:
            why = "is not finished" if need.problem.request else "has a problem"
            action = f"G&o to {need.step}"
        elif results.obstacle is not None:
            why = "cannot be solved, as is explained below"
            action = ""
        else:
            why = "has changed"
            self._is_solving = results.is_working
            action = "Solving…" if self._is_solving else "&Solve"
        self.message.setText(f"These results are out of date: the model {why}.")
        self.setAccessibleName(self.message.text())
        self.button.setText(action)
        self.button.setAccessibleDescription(self.message.text())
        self.button.setVisible(bool(action))

    def _press(self) -> None:
        # The button stays enabled during a solve, or it would lose the keyboard's focus.
        if not self._is_solving:
            self.pressed.emit()
