"""A drop-down list that reads as words in a sentence."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QFocusEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QSizePolicy

from healthprio_gui.kit import theme
from healthprio_gui.kit.icons import icon
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, WIDE, space
from healthprio_gui.kit.widgets import DropDown

# A longer choice, such as a strategy's name, is cut.
_MOST_CHARACTERS = 34
_FEWEST_CHARACTERS = 8


class QuietChoice(DropDown):
    """It has no box, and is as wide as its choice.

    One with a `caption` is a setting whose first option is the usual one. It is muted while that is chosen,
    and tinted while another is.
    """

    def __init__(
        self, options: Sequence[tuple[str, object]], on_change: Callable[[], object], caption: str = ""
    ) -> None:
        self._caption = f"{caption}: " if caption else ""
        self._shows_focus = False
        super().__init__(options, on_change)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.currentTextChanged.connect(self.updateGeometry)

    def sizeHint(self) -> QSize:
        font = self.fontMetrics()
        choice = min(font.horizontalAdvance(self.currentText()), _MOST_CHARACTERS * font.averageCharWidth())
        return self._size_for(choice)

    def minimumSizeHint(self) -> QSize:
        if not self._caption:
            return self.sizeHint()
        return self._size_for(_FEWEST_CHARACTERS * self.fontMetrics().averageCharWidth())

    def showPopup(self) -> None:
        widest = max(self.fontMetrics().horizontalAdvance(self.itemText(k)) for k in range(self.count()))
        self.view().setMinimumWidth(min(widest, self.maximumWidth()) + space(WIDE))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A turn of the wheel in passing must not change the question."""
        event.ignore()

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() != Qt.FocusReason.PopupFocusReason:
            self._shows_focus = event.reason() != Qt.FocusReason.MouseFocusReason

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        is_unusual = bool(self._caption) and self.currentIndex() > 0
        ink = "accent" if is_unusual else "muted" if self._caption else "ink"
        if not self.isEnabled():
            ink = "faint"
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if is_unusual or self.underMouse():
                painter.setBrush(colours["accent-fill" if is_unusual else "hover"])
            has_ring = self.hasFocus() and self._shows_focus
            painter.setPen(QPen(colours["accent"], 2) if has_ring else QPen(Qt.PenStyle.NoPen))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), space(1.5), space(1.5))
            side = space(PAD)
            caret = QRect(self.width() - space(GAP) - side, (self.height() - side) // 2, side, side)
            icon("caret-down-bold", ink).paint(painter, caret)
            room = QRect(space(GAP), 0, caret.left() - space(GAP), self.height())
            text = self._caption + self.currentText()
            painter.setPen(colours[ink])
            painter.drawText(
                room,
                Qt.AlignmentFlag.AlignVCenter,
                self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room.width()),
            )

    def _size_for(self, choice_width: int) -> QSize:
        font = self.fontMetrics()
        around = 2 * space(GAP) + space(TIGHT) + space(PAD)
        return QSize(
            font.horizontalAdvance(self._caption) + choice_width + around, font.height() + space(PAD)
        )
