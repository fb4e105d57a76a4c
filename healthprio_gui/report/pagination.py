"""Decides what stands where on the pages of a report.

Each block is set alone, and then placed. A heading stays with what follows it and a caption with its table or
figure. A chart shrinks a little rather than leave a gap. Only a long table, text or flow chart is ever cut.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QImage, QPaintDevice, QTextDocument

from healthprio_gui.kit import theme
from healthprio_gui.report.document import (
    WIDTH,
    Block,
    CaptionedTable,
    GuidelineLine,
    Heading,
    Picture,
    TableOfContents,
    Text,
    WarningBox,
)
from healthprio_gui.report.markup import Paragraph, caption_html, note_html, paragraph_html
from healthprio_gui.report.numbering import Numbering, OutlineEntry, outline
from healthprio_gui.report.pictures import TEXT, Printable
from healthprio_gui.report.ruled_table import PrintedRows, PrintedTable

# Of the text on an A4 page, above the footer.
HEIGHT = 990
_ROOM_ABOVE_HEADINGS = {1: 24, 2: 15, 3: 12}
_ROOM_ABOVE_EXHIBITS = 9
_BESIDE_CAPTION = 3
_BELOW_EXHIBITS = 4
# A table or a text is cut rather than leave a larger gap at the foot of a page.
_MOST_GAP = 0.2 * HEIGHT
# A heading and its first sentence do not start in less room than this.
_LEAST_START = 70
# Of a table that is cut, on either page.
_LEAST_ROWS = 3
# A text of up to this many letters between a heading and a table or figure introduces it, and stays with it.
_INTRODUCTION = 600
# The height of a line of the contents, by its depth.
_ENTRY_HEIGHTS = {1: 22, 2: 18, 3: 14}
# The contents list subsections too if they then fit in this height.
_CONTENTS_ROOM = HEIGHT - 40

Content = QTextDocument | QImage | PrintedRows | OutlineEntry


@dataclass(frozen=True)
class Placed:
    content: Content
    area: QRectF


@dataclass(frozen=True)
class _Piece:
    """Something set, and not yet placed. `heading` is its place among the blocks, if it is one."""

    content: Content
    above: float
    height: float
    width: float = WIDTH
    heading: int | None = None


def _extent(pieces: Sequence[_Piece]) -> float:
    return sum(piece.above + piece.height for piece in pieces)


def _room_above(block: Paragraph) -> int:
    if isinstance(block, Heading):
        return _ROOM_ABOVE_HEADINGS[block.level]
    if isinstance(block, GuidelineLine):
        return 2 if block.depth else 7
    if isinstance(block, Text):
        return 3 if block.is_bullet else 5
    return _ROOM_ABOVE_EXHIBITS


class Pages:
    """`entries` holds the lines of the contents.

    `page_of` gives each heading's page, and `introductions` holds the texts that stay with what follows them.
    Both go by the place among the blocks.
    """

    def __init__(self, printable: Printable, device: QPaintDevice) -> None:
        self._printable = printable
        self._device = device
        self.font = QFont(printable.font)
        self.font.setPixelSize(TEXT)
        self.font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        self.entries = outline(printable.report)
        if sum(_ENTRY_HEIGHTS[entry.depth] for entry in self.entries) > _CONTENTS_ROOM:
            self.entries = [entry for entry in self.entries if entry.depth < max(_ENTRY_HEIGHTS)]
        self.numbering = Numbering(printable.report)
        self.pages: list[list[Placed]] = [[]]
        self.page_of: dict[int, int] = {}
        self.introductions = set[int]()
        self.tables: dict[CaptionedTable, PrintedTable] = {}
        self.scales: dict[Picture, float] = {}  # to which each figure is shrunk
        self._y = 0.0
        self._waiting: list[_Piece] = []  # for what they must stay with
        blocks = printable.report.blocks
        for place, block in enumerate(blocks):
            if isinstance(block, Heading):
                self._add_heading(block, place)
            elif isinstance(block, TableOfContents):
                self._add_contents(block)
            elif isinstance(block, CaptionedTable):
                self._add_table(block)
            elif isinstance(block, Picture):
                self._add_picture(block)
            else:
                self._add_paragraph(block, place, blocks[place + 1] if place + 1 < len(blocks) else None)
        self._keep_together([])

    def _set(self, html: str, above: float) -> _Piece:
        document = QTextDocument()
        document.setDefaultFont(self.font)
        document.setDocumentMargin(0)
        document.setUseDesignMetrics(True)
        document.documentLayout().setPaintDevice(self._device)
        document.setTextWidth(WIDTH)
        document.setHtml(f"<body style='color:{theme.LIGHT['ink'].name()}'>{html}</body>")
        return _Piece(document, above, document.size().height())

    def _paragraph(self, block: Paragraph) -> _Piece:
        return self._set(paragraph_html(block), _room_above(block))

    def _caption(self, block: CaptionedTable | Picture, above: float, is_continued: bool = False) -> _Piece:
        words = self.numbering.resolved(block.caption)
        return self._set(caption_html(self.numbering.numbers[block], words, is_continued), above)

    @property
    def _room(self) -> float:
        return HEIGHT - self._y - _extent(self._waiting)

    def _turn(self) -> None:
        if self.pages[-1]:
            self.pages.append([])
        self._y = 0.0

    def _put(self, pieces: Sequence[_Piece]) -> None:
        """On this page, after whatever waits for them."""
        for piece in (*self._waiting, *pieces):
            if self._y + piece.height > HEIGHT:
                # Only a run of headings, or of steps of a guideline, that is longer than a page.
                self._turn()
            top = self._y + piece.above if self._y else 0
            area = QRectF((WIDTH - piece.width) / 2, top, piece.width, piece.height)
            self.pages[-1].append(Placed(piece.content, area))
            self._y = area.bottom()
            if piece.heading is not None:
                self.page_of[piece.heading] = len(self.pages)
        self._waiting = []

    def _keep_together(self, pieces: Sequence[_Piece]) -> None:
        if _extent(pieces) > self._room:
            self._turn()
        self._put(pieces)

    def _add_heading(self, heading: Heading, place: int) -> None:
        if heading.new_page:
            self._keep_together([])
            self._turn()
        self._waiting.append(replace(self._paragraph(heading), heading=place))

    def _add_contents(self, contents: TableOfContents) -> None:
        self._keep_together([])
        self._turn()
        self._waiting.append(self._paragraph(Heading(contents.title, 1)))
        for entry in self.entries:
            self._keep_together([_Piece(entry, 0, _ENTRY_HEIGHTS[entry.depth])])

    def _add_paragraph(self, block: Paragraph, place: int, following: Block | None) -> None:
        if isinstance(block, Text | WarningBox):
            block = replace(block, text=self.numbering.resolved(block.text))
        piece = self._paragraph(block)
        if self._leads_on(block, following):
            self.introductions.add(place)
            self._waiting.append(piece)
            return
        while isinstance(block, Text | WarningBox) and _extent([piece]) > self._room:
            if self._room > _MOST_GAP and (cut := self._fitting_letters(block, piece.height)):
                self._put([self._paragraph(replace(block, text=block.text[:cut]))])
                block = replace(block, text=block.text[cut:])
                piece = self._paragraph(block)
            elif not self._y:
                break
            self._turn()
        if self._waiting and isinstance(block, Text) and self._room < _LEAST_START:
            self._turn()
        self._keep_together([piece])

    def _leads_on(self, block: Paragraph, following: Block | None) -> bool:
        if isinstance(block, GuidelineLine):
            return bool(block.node.children)
        is_short = isinstance(block, Text) and len(block.text) < _INTRODUCTION
        return is_short and bool(self._waiting) and isinstance(following, Picture | CaptionedTable)

    def _fitting_letters(self, block: Text | WarningBox, height: float) -> int:
        room = self._room - _room_above(block)
        cut = int(len(block.text) * room / height)
        while cut > 0:
            cut = block.text.rfind(" ", 0, cut) + 1 or cut
            if self._paragraph(replace(block, text=block.text[:cut])).height <= room:
                return cut
            cut -= 1 + cut // 20
        return 0

    def _add_table(self, block: CaptionedTable) -> None:
        table = self.tables[block] = PrintedTable(block.table, self.numbering, self.font, self._device)
        words = self.numbering.resolved(block.note)
        note = [self._set(note_html(words), _BESIDE_CAPTION)] if words else []
        first = 0
        while first < len(table.heights):
            caption = self._caption(block, _ROOM_ABOVE_EXHIBITS, is_continued=first > 0)
            room = self._room - _extent([caption]) - _BESIDE_CAPTION - table.heading_height
            heights = table.heights[first:]
            count = len(heights)
            if sum(heights) + _extent(note) > room:
                fitting = sum(bottom <= room for bottom in accumulate(heights))
                count = max(min(fitting, count - min(_LEAST_ROWS, count // 2)), 1)
                if self._y and (count < _LEAST_ROWS or HEIGHT - self._y < _MOST_GAP):
                    self._turn()
                    continue
            rows = PrintedRows(table, slice(first, first + count))
            self._put([caption, _Piece(rows, _BESIDE_CAPTION, table.heading_height + sum(heights[:count]))])
            first += count
            if first < len(table.heights):
                self._turn()
        self._put(note)
        self._y += _BELOW_EXHIBITS

    def _add_picture(self, picture: Picture) -> None:
        drawn = self._printable.drawn[picture]
        caption = self._caption(picture, _BESIDE_CAPTION)
        around = _ROOM_ABOVE_EXHIBITS + _extent([caption])
        fits = drawn.least_scale * drawn.height + around <= self._room
        if not fits and (len(drawn.strips) == 1 or HEIGHT - self._y < _MOST_GAP):
            self._turn()
        scale = min((self._room - around) / drawn.height, 1)
        if scale < drawn.least_scale and len(drawn.strips) > 1:
            scale = 1
        scale = self.scales[picture] = max(scale, drawn.least_scale)
        continued = self._set(note_html(f"{self.numbering.numbers[picture]} continues on the next page."), 0)
        above = _ROOM_ABOVE_EXHIBITS
        for strip in drawn.strips:
            piece = _Piece(strip.image, above, scale * strip.height, scale * strip.width)
            below = caption if strip is drawn.strips[-1] else continued
            # Half a pixel allows for the rounding of a figure that was scaled to fill the page.
            if _extent([piece, below]) > self._room + 0.5:
                if strip is not drawn.strips[0]:
                    self._put([continued])
                self._turn()
            self._put([piece])
            above = 0
        self._put([caption])
        self._y += _BELOW_EXHIBITS
