"""The picture on an example's card: an icon, and how risk is spread among its patients. Nothing is solved."""

import json
from functools import cache

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from healthprio.examples import example_text
from healthprio.formatting import plural
from healthprio_gui.kit import theme
from healthprio_gui.kit.icons import icon
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, space

# Neighbouring risk groups share a bar when there are more than this.
_MOST_BARS = 20
# In steps of the spacing scale.
_LOWEST = 12
_WIDEST_BAR = 7


@cache
def _file(name: str) -> dict[str, list[dict[str, float]]]:
    return json.loads(example_text(name))


def example_size(name: str) -> str:
    """“2 tests · 3 risk groups”"""
    example = _file(name)
    return f"{plural(len(example['tests']), 'test')} · {plural(len(example['segments']), 'risk group')}"


def bar_heights(name: str) -> list[float]:
    """The patients of each risk group, in the file's order, as shares of the largest."""
    patients = [group["patients"] for group in _file(name)["segments"]]
    together = -(-len(patients) // _MOST_BARS)
    bars = [sum(patients[first : first + together]) for first in range(0, len(patients), together)]
    return [bar / max(bars) for bar in bars]


class ExamplePicture(QWidget):
    def __init__(self, name: str, symbol: str, colour: str) -> None:
        """`symbol` is an icon's name, and `colour` a role of the theme."""
        super().__init__()
        self._name = name
        self._symbol = symbol
        self._colour = colour
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(space(_LOWEST))

    def sizeHint(self) -> QSize:
        return self.minimumSize()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        inside = self.rect().adjusted(space(PAD), space(GAP), -space(PAD), 0)
        side = min(inside.height() - space(GAP), inside.width() // 5)
        heights = bar_heights(self._name)
        step = min((inside.width() - side - space(PAD)) * 0.8 / len(heights), space(_WIDEST_BAR))
        left = inside.right() - step * len(heights)
        fill = colours[self._colour]
        fill.setAlphaF(0.6)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colours.tint(self._colour))
            painter.drawRoundedRect(self.rect(), space(TIGHT), space(TIGHT))
            place = QRect(inside.left(), (self.height() - side) // 2, side, side)
            icon(self._symbol, self._colour).paint(painter, place)
            painter.setBrush(fill)
            for number, share in enumerate(heights):
                height = max(share * inside.height(), 2)
                painter.drawRect(QRectF(left + number * step, self.height() - height, 0.8 * step, height))
