"""Writes a report as a Word file, with Word's own styles, captions and fields, so that it can be edited."""

import io
from datetime import UTC, datetime
from pathlib import Path

from docx import Document as new_document
from docx.document import Document
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Emu, Mm, Twips
from PySide6.QtCore import QBuffer, QIODevice

from healthprio import __version__, storage
from healthprio.plans.paths import Loss
from healthprio.presentation.steps import as_text
from healthprio.storage import xml_safe
from healthprio_gui.figures.chart import Chart, Flow
from healthprio_gui.report import word_markup as markup
from healthprio_gui.report import word_styles
from healthprio_gui.report.document import (
    Block,
    CaptionedTable,
    GuidelineLine,
    Heading,
    KeyFigureRow,
    Picture,
    TableOfContents,
    Text,
    WarningBox,
)
from healthprio_gui.report.numbering import CaptionNumber, outline
from healthprio_gui.report.pagination import Pages
from healthprio_gui.report.pictures import Printable, Strip
from healthprio_gui.report.printing import pdf_writer
from healthprio_gui.report.ruled_table import USUAL_SIZE
from healthprio_gui.report.word_markup import field, paragraph, run

# A table with no more rows than this is kept on one page.
_KEPT_ROWS = 12
# PNG loses nothing at any quality. This one compresses in 70% of the usual time, to an eighth more bytes.
_PNG_QUALITY = 60
_EMU_PER_PIXEL = 9525
_ALT_LETTERS = 1500
_FOOTER_LETTERS = 110
_TONE_STYLES = {"ink": "Body Text", "muted": "Note"}
# Parts of the library's template that would describe some other document.
_UNUSED_PARTS = ("/thumbnail", "/stylesWithEffects", "/customXml", "/extended-properties")


def write_docx(printable: Printable, path: Path) -> None:
    # Word breaks its own pages. The PDF's give the contents their first numbers, and the figures their sizes.
    buffer = QBuffer()
    device = pdf_writer(buffer, printable)
    layout = Pages(printable, device)
    document = _blank(printable, len(layout.pages))
    _Body(document, printable, layout).write()
    data = io.BytesIO()
    document.save(data)
    storage.write_bytes(path, data.getvalue())


def _elements(xml: str) -> list[BaseOxmlElement]:
    return list(parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>"))


def _blank(printable: Printable, pages: int) -> Document:
    document = new_document()
    title = " ".join(xml_safe(printable.report.title).split())
    about = document.core_properties
    about.title = title[:250]
    about.author = f"HealthPrio {__version__}"
    about.comments = ""
    about.language = word_styles.LANGUAGE
    about.created = about.modified = datetime.now(UTC)
    for relationships in (document.part.rels, document.part.package.rels):
        for key in [key for key, each in relationships.items() if each.reltype.endswith(_UNUSED_PARTS)]:
            del relationships[key]
    has_contents = any(isinstance(block, TableOfContents) for block in printable.report.blocks)
    document.styles.element[:] = list(parse_xml(word_styles.styles_xml()))
    document.part.numbering_part.element[:] = list(parse_xml(word_styles.bullets_xml()))
    document.settings.element[:] = list(parse_xml(word_styles.settings_xml(has_contents)))

    page = document.sections[0]
    page.page_width = Mm(210)
    page.page_height = Mm(297)
    page.left_margin = page.right_margin = Emu((Mm(210) - Twips(word_styles.TEXT_WIDTH)) // 2)
    page.top_margin = Mm(16)
    page.bottom_margin = Mm(19)
    page.header_distance = page.footer_distance = Mm(11)
    short_title = title if len(title) <= _FOOTER_LETTERS else f"{title[:_FOOTER_LETTERS]}…"
    numbers = run("Page ") + field("PAGE", 1) + run(" of ") + field("NUMPAGES", pages)
    page.footer._element[:] = _elements(paragraph(run(short_title) + markup.TAB + numbers, "footer"))
    return document


def _caption_bookmark(number: CaptionNumber) -> str:
    return f"_Ref{number.series}{number.number}"


def _alt_text(figure: Chart | Flow) -> str:
    """What a screen reader says in place of the picture."""
    if isinstance(figure, Flow):
        return f"Flow chart. {as_text(figure.roots)}"
    axes = " against ".join(axis.heading(figure.units) for axis in (figure.y, figure.x) if axis.title)
    names = dict.fromkeys(each.name for panel in figure.panels for each in panel.series if each.name)
    return ". ".join(filter(None, [f"Chart: {figure.title}", axes, ", ".join(names)])) + "."


class _Body:
    """A block's place among the blocks is the number of its bookmark."""

    def __init__(self, document: Document, printable: Printable, layout: Pages) -> None:
        self._document = document
        self._printable = printable
        self._layout = layout
        self._depths = {entry.place: entry.depth for entry in outline(printable.report)}

    def write(self) -> None:
        blocks = self._printable.report.blocks
        for place, block in enumerate(blocks):
            following = blocks[place + 1] if place + 1 < len(blocks) else None
            if isinstance(block, Picture):
                self._add_picture(block, place)
            else:
                self._add(self._xml(block, place, following))

    def _add(self, xml: str) -> list[BaseOxmlElement]:
        elements = _elements(xml)
        end = self._document.element.body[-1]  # the page's set-up, which must come last
        for element in elements:
            end.addprevious(element)
        return elements

    def _xml(self, block: Block, place: int, following: Block | None) -> str:
        if isinstance(block, Heading):
            return self._heading(block, place)
        if isinstance(block, Text):
            style = "List Bullet" if block.is_bullet else "Lead" if block.is_lead else ""
            style = style or _TONE_STYLES.get(block.tone, "Caution")
            return paragraph(
                self._runs(block.text), style, keeps_with_next=place in self._layout.introductions
            )
        if isinstance(block, WarningBox):
            return paragraph(self._runs(block.text), "Warning Box")
        if isinstance(block, GuidelineLine):
            return _step(block)
        if isinstance(block, TableOfContents):
            return self._contents(block)
        # Two tables that touch would become one, and a document cannot end in a table.
        gap = paragraph("", "Table Gap")
        if isinstance(block, KeyFigureRow):
            return gap + _key_figures(block) + (gap if following is None else "")
        assert isinstance(block, CaptionedTable)
        note = paragraph(self._runs(block.note), "Table Note") if block.note else ""
        return self._table(block, place) + (note or (gap if isinstance(following, Text | None) else ""))

    def _runs(self, text: str) -> str:
        return "".join(
            run(part)
            if isinstance(part, str)
            else field(rf"REF {_caption_bookmark(part)} \h \* MERGEFORMAT", part)
            for part in self._layout.numbering.parts(text)
        )

    def _heading(self, heading: Heading, place: int) -> str:
        if place not in self._depths:
            return paragraph(run(heading.text), "Title")
        runs = markup.bookmarked(run(heading.text), f"_Toc{place}", place)
        return paragraph(runs, f"heading {self._depths[place]}", opens_page=heading.new_page)

    def _contents(self, contents: TableOfContents) -> str:
        entries = self._layout.entries
        lines = [paragraph(run(contents.title), "TOC Heading")]
        for entry in entries:
            page = field(rf"PAGEREF _Toc{entry.place} \h", self._layout.page_of[entry.place])
            runs = (
                f'<w:hyperlink w:anchor="_Toc{entry.place}">{run(entry.text)}{markup.TAB}{page}</w:hyperlink>'
            )
            if entry is entries[0]:
                runs = markup.field_start(rf'TOC \o "1-{max(each.depth for each in entries)}" \h \z') + runs
            if entry is entries[-1]:
                runs += markup.FIELD_END
            lines.append(paragraph(runs, f"toc {entry.depth}"))
        return "".join(lines)

    def _caption(self, block: CaptionedTable | Picture, place: int) -> str:
        number = self._layout.numbering.numbers[block]
        style = "Caption Label"
        label = run(f"{number.series} ", style) + field(
            rf"SEQ {number.series} \* ARABIC", number.number, style
        )
        runs = markup.bookmarked(label, _caption_bookmark(number), place) + run(".", style)
        runs += self._runs(f" {block.caption}")
        return paragraph(runs, "caption", keeps_with_next=isinstance(block, CaptionedTable))

    def _table(self, block: CaptionedTable, place: int) -> str:
        table = self._layout.tables[block]
        size = "" if table.size == USUAL_SIZE else " Small"
        styles = [f"Table {'Number' if is_right else 'Text'}{size}" for is_right in table.is_right]
        last = len(table.texts) - 1
        rows = []
        for number, texts in enumerate(table.texts):
            is_kept = bool(block.note) if number == last else last <= _KEPT_ROWS or number in (0, 1, last - 1)
            rows.append(
                [
                    paragraph(run(text), style, keeps_with_next=is_kept)
                    for text, style in zip(texts, styles, strict=True)
                ]
            )
        return self._caption(block, place) + markup.table(
            rows, table.widths, "Report Table", has_headings=True
        )

    def _add_picture(self, picture: Picture, place: int) -> None:
        strips = self._printable.drawn[picture].strips
        number = self._layout.numbering.numbers[picture]
        for strip in strips:
            alt_text = _alt_text(picture.figure) if strip is strips[0] else f"{number}, continued"
            # The picture is the paragraph's only run. Only the last strip has to stay with the caption.
            [holder] = self._add(
                paragraph("<w:r><w:drawing/></w:r>", "Figure", keeps_with_next=strip is strips[-1])
            )
            holder[-1][0].append(self._inline(strip, self._layout.scales[picture], str(number), alt_text))
        self._add(self._caption(picture, place))

    def _inline(self, strip: Strip, scale: float, name: str, alt_text: str) -> BaseOxmlElement:
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        strip.image.save(buffer, "PNG", _PNG_QUALITY)  # type: ignore[call-overload]
        width, height = (Emu(round(scale * side * _EMU_PER_PIXEL)) for side in (strip.width, strip.height))
        inline = self._document.part.new_pic_inline(io.BytesIO(buffer.data().data()), width, height)
        inline.docPr.set("name", name)
        inline.docPr.set("descr", " ".join(xml_safe(alt_text).split())[:_ALT_LETTERS])
        for side in "TBLR":
            inline.set(f"dist{side}", "0")
        return inline


def _step(line: GuidelineLine) -> str:
    node = line.node
    runs = run(f"{node.condition}: ") + run(
        f"{node.action}.", "Emphasis" if isinstance(node.kind, Loss) else "Strong"
    )
    runs += run(f" ({node.aside})" if node.aside else "", "Aside")
    style = f"Guideline Step {min(line.depth + 1, word_styles.STEP_STYLES)}"
    return paragraph(runs, style, keeps_with_next=bool(node.children or node.losses))


def _key_figures(row: KeyFigureRow) -> str:
    cells = [
        paragraph(run(figure.value), "Key Figure")
        + paragraph(run(figure.label), "Key Figure Label")
        + (paragraph(run(figure.detail), "Key Figure Detail") if figure.detail else "")
        for figure in row.figures
    ]
    return markup.table([cells], [1] * len(cells), "Key Figures", has_headings=False)
