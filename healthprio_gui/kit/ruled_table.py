"""The look that the tables of results and the editors' sheets share."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QTableView

from healthprio_gui.kit import theme


class RuledTable(QTableView):
    """A light rule between rows, and none between columns.

    A heading stands at the left, as text does, unless the model aligns it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setShowGrid(False)
        self.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)

    def paintEvent(self, event: QPaintEvent) -> None:
        """The rules go under the cells, so that the border of the one with the focus stays whole."""
        rows = self.verticalHeader()
        first = rows.logicalIndexAt(event.rect().top())
        if first >= 0:
            with QPainter(self.viewport()) as painter:
                colour = theme.current()["rule"]
                for row in range(first, rows.count() - 1):
                    bottom = self.rowViewportPosition(row) + self.rowHeight(row) - 1
                    if bottom > event.rect().bottom():
                        break
                    painter.fillRect(0, bottom, self.viewport().width(), 1, colour)
        super().paintEvent(event)
