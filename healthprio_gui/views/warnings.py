"""The warnings of a results page. They never take more than two lines from it."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy

from healthprio_gui.kit.cards import Notice
from healthprio_gui.kit.metrics import GAP, space
from healthprio_gui.kit.widgets import button, column, set_look

_MOST_LINES = 2


class Warnings(Notice):
    """Several warnings fold to their number and the first of them. A button then shows them all."""

    def __init__(self) -> None:
        self.more_button = button("Show All", self.unfold, link=True)
        super().__init__("", "warning", self.more_button)
        self.warnings: list[str] = []
        # The text is cut to the room that there is, so it must not ask for more.
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.more_button.hide()

    def text(self) -> str:
        """All of it, even while it is folded."""
        return " ".join(self.warnings)

    def say(self, text: str | Sequence[str], kind: str | None = None) -> None:
        """`text` is one warning, or several with the gravest first."""
        self.warnings = list(filter(None, [text] if isinstance(text, str) else text))
        super().say(self.text(), kind)
        self._fold()

    def hold_room(self, is_wanted: bool) -> None:
        """While a slider is held, a warning that has gone keeps its room, so the plot stays still."""
        policy = self.sizePolicy()
        policy.setRetainSizeWhenHidden(is_wanted and (bool(self.warnings) or policy.retainSizeWhenHidden()))
        self.setSizePolicy(policy)

    def unfold(self) -> QFrame:
        """Lays every warning over the page, until the next click or Esc."""
        sheet = QFrame(self, Qt.WindowType.Popup)
        sheet.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        sheet.setAccessibleName(self.accessibleName())
        set_look(sheet, "card")
        notices = (Notice(warning, self.kind) for warning in self.warnings)
        sheet.setLayout(column(*notices, margin=space(GAP), spacing=space(GAP)))
        sheet.ensurePolished()
        sheet.setFixedSize(self.width(), sheet.heightForWidth(self.width()))
        opens_upwards = self.mapTo(self.window(), QPoint()).y() > self.window().height() // 2
        sheet.move(self.mapToGlobal(QPoint(0, self.height() - sheet.height() if opens_upwards else 0)))
        sheet.show()
        return sheet

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        # Showing the button now would start the page's layout again while it is placing this box.
        QTimer.singleShot(0, self, self._fold)

    def _fold(self) -> None:
        if not self.warnings:
            return
        count = len(self.warnings)
        text = self.warnings[0] if count == 1 else f"{count} warnings. {self.warnings[0]}"
        # Measured as if the button showed, so that its coming and going cannot change the answer.
        width = self.width() - self.label.x() - self.more_button.sizeHint().width() - 3 * space(GAP)
        metrics = self.label.fontMetrics()
        room = QRect(0, 0, max(width, 1), _MOST_LINES * metrics.lineSpacing() + 1)
        shown = text
        while (
            " " in shown
            and metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, shown).height() > room.height()
        ):
            shown = shown[: min(len(shown) - 10, 1500)].rpartition(" ")[0] + "…"
        self.label.setText(shown)
        self.more_button.setVisible(count > 1 or shown != text)
