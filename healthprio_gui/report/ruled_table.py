"""Sets a table once for all its pages: the width of each column, and the lines of each cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFont, QFontMetricsF, QPaintDevice, QPainter, QPen, QTextLayout, QTextOption

from healthprio.presentation.table import NumberAsText, Table
from healthprio_gui.kit import theme
from healthprio_gui.report.document import WIDTH
from healthprio_gui.report.numbering import Numbering

# The sizes of type that are tried, until every column has room for its longest word.
USUAL_SIZE = 10
_SIZES = (USUAL_SIZE, 9, 8)
_LINE_SPACING = 1.3
_ACROSS = 5  # between a cell's edge and its text
_DOWN = 2.5
# More room before words that follow a number, which would otherwise read as one.
_AFTER_NUMBER = 8
# A longer word, such as a web address, is broken.
_LONGEST_WORD = 140
# A taller row is set as several, so that it can go over a page break.
_MOST_LINES = 20
_HEADING_LINES = 3
_NUMBER = re.compile(r"[−+-]?[A-Z]{0,3}[^\w\s]?\d[\d.,]*[%kM]?( \(.*\))?|[–—]?")

_Cells = list[list[str]]  # the lines of each cell of a row


def _holds_numbers(table: Table, place: int) -> bool:
    if table.columns[place].kind != "text":
        return True
    cells = [row[place] for row in table.rows if row[place]]
    is_numeric = all(isinstance(cell, NumberAsText) or _NUMBER.fullmatch(str(cell)) for cell in cells)
    return place > 0 and bool(cells) and is_numeric


def _widened(widths: Sequence[float], wanted: Sequence[float]) -> list[float]:
    """Shares out what is left of the page's width. The columns that lack the least are satisfied first."""
    result = list(widths)
    order = sorted(range(len(result)), key=lambda k: wanted[k] - result[k])
    for done, k in enumerate(order):
        share = (WIDTH - sum(result)) / (len(order) - done)
        result[k] += max(min(wanted[k] - result[k], share), 0)
    return result


class _Face:
    """A font, measured on the device that prints it."""

    def __init__(self, font: QFont, device: QPaintDevice, size: int, is_bold: bool) -> None:
        self.font = QFont(font, device)
        self.font.setPixelSize(size)
        self.font.setBold(is_bold)
        self.metrics = QFontMetricsF(self.font, device)
        self._device = device

    def width(self, text: str) -> float:
        return self.metrics.horizontalAdvance(text)

    def longest_word(self, texts: Sequence[str]) -> float:
        return min(max(map(self.width, set(" ".join(texts).split())), default=0), _LONGEST_WORD)

    def wrapped(self, text: str, width: float) -> list[str]:
        if self.width(text) <= width:
            return [text]
        option = QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        option.setUseDesignMetrics(True)
        layout = QTextLayout(text, self.font, self._device)
        layout.setTextOption(option)
        layout.beginLayout()
        # Qt counts in UTF-16, in which a rare character takes two places.
        encoded = text.encode("utf-16-le", "replace")
        lines = []
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width)
            start = 2 * line.textStart()
            lines.append(
                encoded[start : start + 2 * line.textLength()].decode("utf-16-le", "replace").strip()
            )
        layout.endLayout()
        return lines


class PrintedTable:
    """`texts` holds the headings and then the rows, and `heights` those of the rows as they are set."""

    def __init__(self, table: Table, numbering: Numbering, font: QFont, device: QPaintDevice) -> None:
        rows = [table.plain_headings, *table.shown()]
        self.texts = [[" ".join(numbering.resolved(cell).split()) for cell in row] for row in rows]
        self.is_right = [_holds_numbers(table, place) for place in range(len(table.columns))]
        self._indents = [
            _AFTER_NUMBER if place and self.is_right[place - 1] and not is_right else 0
            for place, is_right in enumerate(self.is_right)
        ]
        for size in _SIZES:
            self._plain = _Face(font, device, size, is_bold=False)
            self._bold = _Face(font, device, size, is_bold=True)
            self._line = _LINE_SPACING * size
            least = self._least_widths()
            if sum(least) <= WIDTH:
                break
        self.size = size
        self.widths = self._widths(least)
        self._heading = [lines[:_MOST_LINES] for lines in self._wrapped(self.texts[0], self._bold)]
        self._rows: list[_Cells] = []
        for texts in self.texts[1:]:
            cells = self._wrapped(texts, self._plain)
            for start in range(0, max(map(len, cells)), _MOST_LINES):
                self._rows.append([lines[start : start + _MOST_LINES] for lines in cells])
        self.heading_height = self._height(self._heading)
        self.heights = list(map(self._height, self._rows))

    def _padded(self, widths: Sequence[float]) -> list[float]:
        # The extra pixel keeps rounding from wrapping a text that just fits.
        return [width + 2 * _ACROSS + indent + 1 for width, indent in zip(widths, self._indents, strict=True)]

    def _least_widths(self) -> list[float]:
        return self._padded(
            [
                max(self._bold.longest_word(column[:1]), self._plain.longest_word(column[1:]))
                for column in zip(*self.texts, strict=True)
            ]
        )

    def _widths(self, least: Sequence[float]) -> list[float]:
        """Headings get room for a few lines, then cells for one line, and then headings for one."""
        cells = [max(map(self._plain.width, set(column))) for column in zip(*self.texts[1:], strict=True)]
        headings = [self._bold.width(text) for text in self.texts[0]]
        widths = list(least)
        for wanted in ([width / _HEADING_LINES for width in headings], cells, headings):
            widths = _widened(widths, self._padded(wanted))
        return [width * WIDTH / sum(widths) for width in widths]

    def _wrapped(self, texts: Sequence[str], face: _Face) -> _Cells:
        return [
            face.wrapped(text, width - 2 * _ACROSS - indent)
            for text, width, indent in zip(texts, self.widths, self._indents, strict=True)
        ]

    def _height(self, cells: _Cells) -> float:
        return self._line * max(map(len, cells)) + 2 * _DOWN

    def paint(self, painter: QPainter, rows: slice) -> None:
        """The headings and these rows, from the origin down."""
        top = self.heading_height
        painter.fillRect(QRectF(0, 0, WIDTH, top), theme.LIGHT["window"])
        self._paint_row(painter, self._heading, self._bold, 0)
        edges = [top]
        for cells in self._rows[rows]:
            self._paint_row(painter, cells, self._plain, edges[-1])
            edges.append(edges[-1] + self._height(cells))
        for edge in (0, *edges):
            is_main = edge in (0, top, edges[-1])
            painter.setPen(QPen(theme.LIGHT["muted" if is_main else "grid"], 0.7 if is_main else 0.5))
            painter.drawLine(QPointF(0, edge), QPointF(WIDTH, edge))

    def _paint_row(self, painter: QPainter, cells: _Cells, face: _Face, top: float) -> None:
        painter.setFont(face.font)
        painter.setPen(theme.LIGHT["ink"])
        baseline = top + _DOWN + (self._line - face.metrics.height()) / 2 + face.metrics.ascent()
        left = 0.0
        for place, lines in enumerate(cells):
            right = left + self.widths[place]
            for number, line in enumerate(lines):
                x = left + _ACROSS + self._indents[place]
                if self.is_right[place]:
                    x = right - _ACROSS - face.width(line)
                painter.drawText(QPointF(x, baseline + number * self._line), line)
            left = right


@dataclass(frozen=True)
class PrintedRows:
    """The part of a table that stands on one page."""

    table: PrintedTable
    rows: slice
