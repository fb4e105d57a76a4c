"""The row of numbered steps at the top of the Model page."""

from collections.abc import Sequence
from enum import StrEnum

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QFontMetrics, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QSizePolicy, QWidget

from healthprio_gui.kit import metrics, theme
from healthprio_gui.kit.icons import IconLabel, icon
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, space
from healthprio_gui.kit.widgets import row, scaled, tip


class Progress(StrEnum):
    """A screen reader says these after the step's name."""

    TO_DO = "still to be filled in"
    FAULTY = "has a problem"
    COMPLETE = "complete"


# The colours of the disc behind a step's number, and of the number.
_DISCS = {
    Progress.TO_DO: ("border", "ink"),
    Progress.FAULTY: ("error", "paper"),
    Progress.COMPLETE: ("success-fill", "success"),
}
_MARKS = {Progress.FAULTY: ("warning-fill", "error"), Progress.COMPLETE: ("check-bold", "success")}


class StepButton(QAbstractButton):
    """A number in a disc, the step's name, and a tick once it is complete. It is checked while it shows."""

    def __init__(self, number: int, name: str) -> None:
        super().__init__()
        self.number = number
        self.setText(name)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.show_progress(Progress.TO_DO)

    def show_progress(self, progress: Progress) -> None:
        self.progress = progress
        self.setAccessibleName(f"Step {self.number}, {self.text()}: {progress}")
        self.setToolTip(tip(progress.capitalize()))
        self.update()

    def nextCheckState(self) -> None:
        """The page checks the step that shows, so a second click must not uncheck it."""

    def sizeHint(self) -> QSize:
        name = QFontMetrics(scaled(self.font(), metrics.BODY, bold=True)).horizontalAdvance(self.text())
        disc = self._disc_size()
        return QSize(disc + name + metrics.icon_size() + 3 * space(GAP) + space(TIGHT), disc + space(PAD))

    def _disc_size(self) -> int:
        return self.fontMetrics().height() + space(TIGHT)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        whole = QRectF(self.rect()).adjusted(1, 1, -1, -1)
        side = self._disc_size()
        disc = QRectF(space(GAP), (self.height() - side) / 2, side, side)
        fill, ink = ("accent", "paper") if self.isChecked() else _DISCS[self.progress]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(colours["accent"], 2) if self.hasFocus() else Qt.PenStyle.NoPen)
            if self.isChecked() or self.underMouse():
                painter.setBrush(colours["accent-fill"])
            painter.drawRoundedRect(whole, whole.height() / 2, whole.height() / 2)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colours[fill])
            painter.drawEllipse(disc)
            painter.setPen(colours[ink])
            painter.setFont(scaled(self.font(), metrics.BODY, bold=True))
            painter.drawText(disc, Qt.AlignmentFlag.AlignCenter, str(self.number))
            painter.setPen(colours["ink"])
            painter.setFont(scaled(self.font(), metrics.BODY, bold=self.isChecked()))
            whole.setLeft(disc.right() + space(GAP))
            painter.drawText(whole, Qt.AlignmentFlag.AlignVCenter, self.text())
            if self.progress in _MARKS:
                size = metrics.icon_size()
                left = round(whole.left()) + painter.fontMetrics().horizontalAdvance(self.text())
                mark = icon(*_MARKS[self.progress])
                mark.paint(painter, left + space(TIGHT), (self.height() - size) // 2, size, size)


class StepBar(QWidget):
    chosen = Signal(str)

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self.setAccessibleName("Steps of the model")
        self.buttons = {name: StepButton(number, name) for number, name in enumerate(names, 1)}
        layout = row(spacing=0)
        for name, step in self.buttons.items():
            if layout.count():
                layout.addWidget(IconLabel("caret-right", "faint"))
            layout.addWidget(step)
            step.clicked.connect(lambda _=False, name=name: self.chosen.emit(name))
        self.setLayout(layout)
