"""Puts a report on the pages of a PDF.

Each block is laid out alone, and then placed. A heading stays with what follows it, a figure shrinks a little
rather than leave a gap, and only a long table is ever cut.
"""

from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, Qt
from PySide6.QtGui import QFont, QImage, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from healthprio import __version__, storage
from healthprio.presentation.table import Table
from healthprio_gui.drawing.words import step_html
from healthprio_gui.kit import theme
from healthprio_gui.report.document import WIDTH, GuidelineLine, Heading, Picture, Text
from healthprio_gui.report.pictures import TEXT, Printable

Block = Heading | Text | GuidelineLine | Table | Picture
_DPI, _SMALL_TEXT, _FOOTER = 96, 10, 26
_HEADINGS = {1: (25, "ink", 0), 2: (17, "accent", 16), 3: (13, "ink", 12)}  # size, colour and room above
# A figure may shrink to this share of its size. A block may leave a gap of this share of a page.
_LEAST_SCALE, _MOST_GAP = 0.72, 0.33
_STYLE = """
    table { border-collapse: collapse; font-size: 10px; }
    th { background-color: #eef0f2; padding: 3px 4px; }
    td { border-bottom: 1px solid #dde1e6; padding: 2px 4px; }
"""


def _table_html(table: Table) -> str:
    sides = ["left" if column.kind == "text" else "right" for column in table.columns]

    def line(tag: str, cells: list[str]) -> str:
        parts = []
        for place, (side, cell) in enumerate(zip(sides, cells, strict=True)):
            # Short cells stay on one line, so that the headings give way and not the figures.
            style = "white-space:nowrap;" if tag == "td" and len(cell) <= 32 else ""
            if side == "left" and place > 0 and sides[place - 1] == "right":
                style += "padding-left:16px;"
            parts.append(f"<{tag} align='{side}' style='{style}'>{escape(cell)}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", cells) for cells in table.shown())
    return f"<table width='100%'>{line('th', table.headings)}{body}</table>"


def _html(block: Heading | Text | GuidelineLine | Table) -> str:
    if isinstance(block, Table):
        return _table_html(block)
    if isinstance(block, GuidelineLine):
        return step_html(block.depth, block.node, theme.LIGHT)
    if isinstance(block, Heading):
        size, colour, _ = _HEADINGS[block.level]
        style = f"font-size:{size}px; font-weight:bold; color:{theme.LIGHT[colour].name()}"
        return f"<p style='{style}'>{escape(block.text)}</p>"
    if block.is_bullet:
        return f"<ul style='margin-left:-20px'><li>{escape(block.text)}</li></ul>"
    style = f"font-size:{TEXT + 2 * block.is_lead}px; color:{theme.LIGHT[block.tone].name()}"
    return f"<p style='white-space:pre-wrap; {style}'>{escape(block.text)}</p>"


def _room_above(block: Block) -> int:
    if isinstance(block, Heading):
        return _HEADINGS[block.level][2]
    if isinstance(block, GuidelineLine):
        return 2 if block.depth else 7
    return (3 if block.is_bullet else 5) if isinstance(block, Text) else 9


@dataclass(frozen=True)
class _Placed:
    content: QTextDocument | QImage
    area: QRectF


class Pages:
    """`left_out` holds the figures that there was no room for, and `openers` the headings that turned the
    page."""

    def __init__(self, printable: Printable) -> None:
        self._printable, self.buffer, self.font = printable, QBuffer(), QFont(printable.font)
        self.font.setPixelSize(TEXT)
        self.font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        self.writer = _writer(self.buffer, printable)
        self.height = self.writer.pageLayout().paintRectPixels(_DPI).height() - _FOOTER
        self.pages: list[list[_Placed]] = [[]]
        self._y, self._kept = 0.0, list[Block]()  # the headings that wait for their content
        self.left_out, self.openers = set[Picture](), set[Heading]()
        blocks = printable.blocks
        for block, following in zip(blocks, [*blocks[1:], None], strict=True):
            if isinstance(block, Heading) and (block.new_page or len(self.pages) < block.from_page):
                self.openers.add(block)
                self._turn()
            is_caption = (
                bool(self._kept)
                and isinstance(block, Text)
                and len(block.text) < 600
                and isinstance(following, Picture | Table)
            )
            if (
                isinstance(block, Heading)
                or is_caption
                or (isinstance(block, GuidelineLine) and not block.depth and block.node.children)
            ):
                self._kept.append(block)
            else:
                self._add(block)
        self._put_kept()

    def _laid_out(self, block: Block) -> QTextDocument:
        assert not isinstance(block, Picture)
        document = QTextDocument()
        document.setDefaultFont(self.font)
        document.setDocumentMargin(0)
        document.setUseDesignMetrics(True)
        document.setDefaultStyleSheet(_STYLE)
        document.documentLayout().setPaintDevice(self.writer)
        document.setTextWidth(WIDTH)
        document.setHtml(f"<body style='color:{theme.LIGHT['ink'].name()}'>{_html(block)}</body>")
        return document

    def _turn(self) -> None:
        if self.pages[-1]:
            self.pages.append([])
        self._y = 0.0

    def _put(self, block: Block, content: QTextDocument | QImage, width: float, height: float) -> None:
        top = self._y + (_room_above(block) if self._y else 0)
        self.pages[-1].append(_Placed(content, QRectF((WIDTH - width) / 2, top, width, height)))
        self._y = top + height + 4 * isinstance(block, Table)

    def _put_kept(self) -> None:
        for block in self._kept:
            document = self._laid_out(block)
            self._put(block, document, WIDTH, document.size().height())
        self._kept = []

    def _room_for(self, block: Block) -> float:
        kept = sum(_room_above(each) + self._laid_out(each).size().height() for each in self._kept)
        return self.height - self._y - kept - _room_above(block)

    def _add(self, block: Block) -> None:
        if isinstance(block, Picture):
            self._add_picture(block)
            return
        document, room = self._laid_out(block), self._room_for(block)
        needed = document.size().height()
        # A heading and one sentence do not stand alone at the foot of a page.
        if needed > room or (self._kept and isinstance(block, Text) and room < 110):
            if needed > room > _MOST_GAP * self.height and (parts := self._cut(block, room, needed)):
                self._add(parts[0])
                self._turn()
                self._add(parts[1])
                return
            if self._y:
                self._turn()
                self._add(block)
                return
        self._put_kept()
        self._put(block, document, WIDTH, needed)

    def _cut(self, block: Block, room: float, needed: float) -> tuple[Block, Block] | None:
        """As much of a table or a text as fits, and the rest."""
        if not isinstance(block, Table | Text):
            return None
        length = len(block.rows if isinstance(block, Table) else block.text)
        place = min(int(length * room / needed), length - 2)
        while place > 0:
            if isinstance(block, Table):
                parts: tuple[Block, Block] = (
                    replace(block, rows=block.rows[:place]),
                    replace(block, rows=block.rows[place:]),
                )
            else:
                place = block.text.rfind(" ", 0, place) + 1 or place
                parts = replace(block, text=block.text[:place]), replace(block, text=block.text[place:])
            if self._laid_out(parts[0]).size().height() <= room:
                return parts
            place -= 1 + place // 20
        return None

    def _add_picture(self, picture: Picture) -> None:
        width, height = self._printable.size_of(picture)
        needs_next_page = self._room_for(picture) < _LEAST_SCALE * height
        if picture.last_page is not None and len(self.pages) + needs_next_page > picture.last_page:
            self.left_out.add(picture)
            self._put_kept()
            return
        if needs_next_page:
            self._turn()
        scale = min(self._room_for(picture) / height, 1)
        self._put_kept()
        self._put(picture, self._printable.images[picture], scale * width, scale * height)


def _writer(buffer: QBuffer, printable: Printable) -> QPdfWriter:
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
            QMarginsF(16, 16, 16, 12),
            QPageLayout.Unit.Millimeter,
        )
    )
    return writer


def write_pdf(printable: Printable, path: Path) -> None:
    layout, title = Pages(printable), printable.report.title
    writer, pages, height, font = layout.writer, layout.pages, layout.height, QFont(layout.font)
    font.setPixelSize(_SMALL_TEXT)
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.scale(printable.screen_dpi / _DPI, printable.screen_dpi / _DPI)
        for number, page in enumerate(pages, 1):
            if number > 1:
                writer.newPage()
            for placed in page:
                _paint(painter, placed)
            painter.setFont(font)
            painter.setPen(theme.LIGHT["muted"])
            footer, foot = QRectF(0, height, WIDTH, _FOOTER), Qt.AlignmentFlag.AlignBottom
            painter.drawText(
                footer,
                foot,
                painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, WIDTH - 120),
            )
            painter.drawText(footer, foot | Qt.AlignmentFlag.AlignRight, f"Page {number} of {len(pages)}")
    storage.write_bytes(path, bytes(layout.buffer.data().data()))


def _paint(painter: QPainter, placed: _Placed) -> None:
    if isinstance(placed.content, QImage):
        painter.drawImage(placed.area, placed.content)
        return
    painter.save()
    painter.translate(placed.area.topLeft())
    # A table that is too wide even so is shrunk, and not cut off.
    scale = min(WIDTH / placed.content.size().width(), 1)
    painter.scale(scale, scale)
    placed.content.drawContents(painter)
    painter.restore()
