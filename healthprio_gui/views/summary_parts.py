"""The Summary's large figures, and the notes beside its flow chart."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from healthprio.presentation.key_figures import NO_FIGURE, LargeFigure
from healthprio.presentation.names import capitalised
from healthprio_gui.kit import metrics
from healthprio_gui.kit.card_button import CardButton
from healthprio_gui.kit.cards import KeyFigure
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, space
from healthprio_gui.kit.widgets import Label, column, icon_button, row, scaled, tip

_NOTE_LINES = 2
# A long figure is set smaller, in these steps, before any of it is cut.
_VALUE_SCALES = (metrics.FIGURE, metrics.TITLE, metrics.HEADING)
_TEXT_SCALES = (metrics.BODY, metrics.SMALL)


class LinkedFigure(KeyFigure):
    """A key figure that leads to the page that explains it. Its size never depends on what it says."""

    def __init__(self, page: str, follow: Callable[[str], object]) -> None:
        super().__init__(page, NO_FIGURE, NO_FIGURE)
        self.figure: LargeFigure | None = None
        self.explanation = ""
        self._page = page
        self.body.setContentsMargins(space(PAD), space(GAP), space(GAP), space(GAP))
        self.body.setSpacing(0)
        for label, lines in ((self.label, 1), (self.value, 1), (self.note, _NOTE_LINES)):
            label.setWordWrap(False)
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            label.setFixedHeight(lines * (label.fontMetrics().lineSpacing() + 1))
        self.label.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.button = CardButton(self, page, lambda: follow(page))

    def show_figure(self, figure: LargeFigure | None, explanation: str = "") -> None:
        """The explanation appears on pointing at it. With no figure, it takes no room."""
        self.setVisible(figure is not None)
        if (figure, explanation) == (self.figure, self.explanation):
            return
        self.figure = figure
        self.explanation = explanation
        if figure is not None:
            name = f"{capitalised(figure.label)}: {figure.value}"
            leads_to = f"Opens the {self._page.partition('/')[0]} page."
            more = "\n\n".join(filter(None, [figure.detail, explanation, leads_to]))
            self.button.setAccessibleName(name)
            self.button.setAccessibleDescription(more)
            self.button.setToolTip(tip(f"{name}\n{more}"))
            self._fit()

    def set_brief(self, is_brief: bool) -> None:
        """A brief figure gives its label two lines, and shows its detail only on pointing at it."""
        if is_brief != self.note.isHidden():
            self.note.setVisible(not is_brief)
            self.label.setWordWrap(is_brief)
            self.label.setFont(self.font())
            self.label.setFixedHeight((1 + is_brief) * (self.fontMetrics().lineSpacing() + 1))
            self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        if self.figure is not None:
            if self.label.wordWrap():
                self.label.setText(capitalised(self.figure.label))
            else:
                self._write(self.label, capitalised(self.figure.label), _TEXT_SCALES)
            self._write(self.value, self.figure.value, _VALUE_SCALES)
            self._write(self.note, self.figure.detail, _TEXT_SCALES)

    def _write(self, label: Label, text: str, scales: tuple[float, ...]) -> None:
        margins = self.body.contentsMargins()
        room = self.contentsRect().width() - margins.left() - margins.right()
        lines = text.splitlines()
        for scale in scales:
            font = scaled(self.font(), scale, bold=label is self.value)
            ruler = QFontMetrics(font)
            if all(ruler.horizontalAdvance(line) <= room for line in lines):
                break
        label.setFont(font)
        label.setText("\n".join(ruler.elidedText(line, Qt.TextElideMode.ElideRight, room) for line in lines))


class Note(QWidget):
    """A few lines under a heading, with a way to the page that says more. Empty, it takes no room."""

    def __init__(self, title: str, follow: Callable[[], object]) -> None:
        super().__init__()
        self.label = Label()
        self.link = icon_button("arrow-right", f"More on: {title}", follow)
        heading = Label(title, bold=True)
        self.setLayout(column(row(heading, self.link, grow=heading), self.label, spacing=space(TIGHT) // 2))
        self.hide()

    def text(self) -> str:
        return self.label.text()

    def say(self, text: str) -> None:
        self.label.setText(text)
        self.setVisible(bool(text))
