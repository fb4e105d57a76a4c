"""Writes a report's pages to a PDF."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QPen

from healthprio import __version__, storage
from healthprio_gui.kit import theme
from healthprio_gui.report.document import WIDTH
from healthprio_gui.report.markup import SMALL_TEXT
from healthprio_gui.report.numbering import OutlineEntry
from healthprio_gui.report.pagination import HEIGHT, Pages, Placed
from healthprio_gui.report.pictures import TEXT, Printable
from healthprio_gui.report.ruled_table import PrintedRows

_DPI = 96
# From the foot of the text down to the footer's rule, and to its baseline.
_FOOTER_RULE = 10
_FOOTER_BASELINE = 24
_ROOM_FOR_PAGE_NUMBER = 120
_CONTENTS_INDENT = 16
_BESIDE_LEADER = 6


def pdf_writer(buffer: QBuffer, printable: Printable) -> QPdfWriter:
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(printable.report.title)
    writer.setCreator(f"HealthPrio {__version__}")
    # Qt stretches margins by the writer's resolution over the screen's, so the two must agree.
    writer.setResolution(printable.screen_dpi)
    writer.setPageLayout(
        QPageLayout(
            QPageSize(QPageSize.PageSizeId.A4),
            QPageLayout.Orientation.Portrait,
            QMarginsF(16, 16, 16, 10),
            QPageLayout.Unit.Millimeter,
        )
    )
    return writer


def write_pdf(printable: Printable, path: Path) -> None:
    buffer = QBuffer()
    writer = pdf_writer(buffer, printable)
    layout = Pages(printable, writer)
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.scale(printable.screen_dpi / _DPI, printable.screen_dpi / _DPI)
        for number, page in enumerate(layout.pages, 1):
            if number > 1:
                writer.newPage()
            for placed in page:
                _paint(painter, placed, layout)
            _paint_footer(
                painter, layout.font, printable.report.title, f"Page {number} of {len(layout.pages)}"
            )
    storage.write_bytes(path, bytes(buffer.data().data()))


def _paint(painter: QPainter, placed: Placed, layout: Pages) -> None:
    content = placed.content
    painter.save()
    painter.translate(placed.area.topLeft())
    if isinstance(content, QImage):
        painter.drawImage(QRectF(QPointF(), placed.area.size()), content)
    elif isinstance(content, PrintedRows):
        content.table.paint(painter, content.rows)
    elif isinstance(content, OutlineEntry):
        _paint_entry(painter, layout, content, placed.area.height())
    else:
        content.drawContents(painter)
    painter.restore()


def _use_font(painter: QPainter, font: QFont, size: int, is_bold: bool = False) -> QFontMetricsF:
    font = QFont(font)
    font.setPixelSize(size)
    font.setBold(is_bold)
    painter.setFont(font)
    return QFontMetricsF(font, painter.device())


def _one_line(metrics: QFontMetricsF, text: str, width: float) -> str:
    return metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, width)


def _paint_entry(painter: QPainter, layout: Pages, entry: OutlineEntry, height: float) -> None:
    metrics = _use_font(painter, layout.font, TEXT + 1 - entry.depth, is_bold=entry.depth == 1)
    baseline = height - metrics.descent()
    left = _CONTENTS_INDENT * (entry.depth - 1)
    text = _one_line(metrics, entry.text, WIDTH - left - _ROOM_FOR_PAGE_NUMBER / 2)
    page = str(layout.page_of[entry.place])
    right = WIDTH - metrics.horizontalAdvance(page)
    painter.setPen(theme.LIGHT["ink"])
    painter.drawText(QPointF(left, baseline), text)
    painter.drawText(QPointF(right, baseline), page)
    painter.setPen(QPen(theme.LIGHT["faint"], 0.8, Qt.PenStyle.DotLine))
    start = left + metrics.horizontalAdvance(text) + _BESIDE_LEADER
    painter.drawLine(QPointF(right - _BESIDE_LEADER, baseline), QPointF(start, baseline))


def _paint_footer(painter: QPainter, font: QFont, title: str, page: str) -> None:
    painter.setPen(QPen(theme.LIGHT["grid"], 0.7))
    painter.drawLine(QPointF(0, HEIGHT + _FOOTER_RULE), QPointF(WIDTH, HEIGHT + _FOOTER_RULE))
    metrics = _use_font(painter, font, SMALL_TEXT)
    baseline = HEIGHT + _FOOTER_BASELINE
    painter.setPen(theme.LIGHT["muted"])
    painter.drawText(QPointF(0, baseline), _one_line(metrics, title, WIDTH - _ROOM_FOR_PAGE_NUMBER))
    painter.drawText(QPointF(WIDTH - metrics.horizontalAdvance(page), baseline), page)
