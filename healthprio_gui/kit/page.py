"""What every page has: a question as its title, and the answer in a sentence."""

from collections.abc import Hashable

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QFontMetrics, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from healthprio.errors import KeyPath
from healthprio_gui.kit import metrics
from healthprio_gui.kit.headline import Headline
from healthprio_gui.kit.metrics import GAP, MARGIN, PAD, space
from healthprio_gui.kit.widgets import Label, column, row, scaled

_HIDDEN_ON_PURPOSE = Qt.WidgetAttribute.WA_WState_ExplicitShowHide


class AnswerLabel(Headline):
    """As tall as its text, up to `most_lines`. It shrinks only when told to, so what is below stays still."""

    def __init__(self, scale: float, most_lines: int) -> None:
        super().__init__(scale, 1)
        self._metrics = QFontMetrics(scaled(self.font(), scale))
        self._most_lines = most_lines
        self._least_lines = 1
        self._subject: Hashable = None
        self._lines = 0
        self.is_frozen = False  # while a slider is held, not even growing is allowed

    def start_afresh(self) -> None:
        """The next text sets the height."""
        self._lines = 0

    def keep_room_for(self, least_lines: int, subject: Hashable) -> None:
        """A change of either starts afresh."""
        if (least_lines, subject) != (self._least_lines, self._subject):
            self.start_afresh()
        self._least_lines = least_lines
        self._subject = subject

    def say(self, text: str) -> None:
        # A change of height says the text again, which must not be the one before.
        self._whole = text
        if not (self.is_frozen and self._lines):
            needed = min(round(self._height_for(text) / self._metrics.lineSpacing()), self._most_lines)
            self._lines = max(self._lines, self._least_lines, needed)
            self.setFixedHeight(self._height_for("\n".join("X" * self._lines)) + 2)
        super().say(text)

    def _height_for(self, text: str) -> int:
        room = QRect(0, 0, self.width(), 0)
        return self._metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, text).height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._lines = 0
        super().resizeEvent(event)


class Page(QWidget):
    """A page is built when first shown, and refreshed only while it shows."""

    name = ""
    question = ""
    help_topic = "tutorial"
    answer_scale = metrics.LEAD
    answer_lines = 3  # at most

    def __init__(self) -> None:
        super().__init__()
        self.answer = AnswerLabel(self.answer_scale, self.answer_lines)
        self.title = Label(self.question, scale=metrics.TITLE, bold=True)
        self.header = row(self.title, grow=self.title)
        self.body = column(self.header, self.answer, spacing=space(GAP))
        self.body.setContentsMargins(space(MARGIN), space(PAD), space(MARGIN), space(GAP))
        self.setLayout(self.body)
        self.built = False

    def build(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def reveal(self, path: KeyPath) -> None:
        """Put the cursor at this place of the draft."""

    def may_export(self) -> bool:
        """Whether what the page shows may be copied or saved. If not, it tells the user why."""
        return True

    def outdated(self) -> None:
        if self.isVisible() and self.built:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self.built:
            self.build()
            self.built = True
            for part in range(self.body.count()):
                item = self.body.itemAt(part)
                widget = item.widget() if item else None
                if widget is not None and not widget.testAttribute(_HIDDEN_ON_PURPOSE):
                    widget.show()
        self.answer.start_afresh()
        self.refresh()


def may_export_from(widget: QWidget) -> bool:
    """Asks the page that holds this widget. What a dialog shows may always be copied."""
    part: QWidget | None = widget
    while part is not None and not part.isWindow():
        if isinstance(part, Page):
            return part.may_export()
        part = part.parentWidget()
    return True
