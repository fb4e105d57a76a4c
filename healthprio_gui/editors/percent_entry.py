"""Makes the unit of a probability plain: a % sign while it is typed, and a question when it is pasted."""

import re

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QLabel, QLineEdit, QMessageBox, QWidget

from healthprio.errors import InputError
from healthprio.formatting import exact, listed, percent
from healthprio.numerals.numbers import SMALL, parse_number
from healthprio.numerals.typed import Kind, typed_in_percent
from healthprio_gui.kit import widgets

# A formula, a fraction such as 45/50 or 1 in 40, and a number with its own sign do not take the box's unit.
_OWN_UNIT = re.compile(r"[=/%‰]|\d\s*(?:in|of|out of|per)\b", re.IGNORECASE)
# Pixels: from the edge of a box to its text, and on to the sign.
_PADDING = 8
_EXAMPLES = 3
_Button = QMessageBox.StandardButton


class PercentSign(QLabel):
    """Follows the text of a box: “%” if it is read as a percentage, and “= 50%” after a fraction."""

    def __init__(self, box: QLineEdit, kind: Kind) -> None:
        super().__init__("%", box)
        self._box = box
        self._kind = kind
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        box.textChanged.connect(self._follow)
        box.installEventFilter(self)
        self._follow()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._follow()
        return False

    def _follow(self) -> None:
        box = self._box
        text = box.text()
        self.setText(self._sign_for(text))
        applies = bool(self.text())
        width = self.sizeHint().width()
        self.setVisible(applies)
        box.setTextMargins(0, 0, width if applies else 0, 0)
        box.setAccessibleDescription("In percent" if self.text() == "%" else self.text())
        if self.text().startswith("="):
            # In a narrow cell it would push what is being typed out of view.
            box.setMinimumWidth(box.fontMetrics().horizontalAdvance(text) + width + 2 * _PADDING)
        left = min(box.fontMetrics().horizontalAdvance(text) + _PADDING, box.width() - width - _PADDING // 2)
        self.setGeometry(left, 0, width, box.height())

    def _sign_for(self, text: str) -> str:
        if _OWN_UNIT.search(text.replace("<=", "").replace(">=", "")):
            return ""
        if typed_in_percent([text], self._kind):
            return "%"
        try:
            fraction = parse_number(text, SMALL)
        except InputError:
            return ""
        return f"= {percent(fraction, 6)}" if 0 < fraction <= 1 else ""


class PasteCancelled(Exception):
    """The user chose neither unit."""


def ask_if_percentages(parent: QWidget, numbers: list[float]) -> bool:
    """Whether these pasted numbers are percentages and not fractions. Raises `PasteCancelled`."""
    examples = list(dict.fromkeys(numbers))[:_EXAMPLES]
    box = widgets.message_box(
        parent,
        QMessageBox.Icon.Question,
        "Are the pasted figures percentages or fractions?",
        f"With no percent sign, {listed([exact(each) for each in examples])} could be either.\n\n"
        f"As percentages: {listed([percent(each / 100, 6) for each in examples])}\n"
        f"As fractions: {listed([percent(each, 6) for each in examples])}",
    )
    box.setStandardButtons(_Button.Yes | _Button.No | _Button.Cancel)
    box.button(_Button.Yes).setText("&Percentages")
    box.button(_Button.No).setText("&Fractions")
    # Enter must not pick a unit for someone who has not read the question.
    box.setDefaultButton(_Button.Cancel)
    answer = widgets.run_box(box)
    if answer not in (_Button.Yes, _Button.No):
        raise PasteCancelled
    return answer == _Button.Yes
