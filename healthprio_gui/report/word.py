"""Writes a report as a Word file, with Word's own headings, lists and tables, so that it can be edited."""

import io
from datetime import UTC, datetime
from itertools import zip_longest
from pathlib import Path

from docx import Document as new_document
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor
from PySide6.QtCore import QBuffer, QIODevice

from healthprio import __version__, storage
from healthprio.plans.paths import Loss
from healthprio.presentation.table import Table
from healthprio.storage import xml_safe
from healthprio_gui.kit import theme
from healthprio_gui.report.document import GuidelineLine, Heading, Picture, Text
from healthprio_gui.report.pictures import Printable
from healthprio_gui.report.printing import Pages

# A table with no more rows than this is kept on one page.
_KEPT_ROWS = 25
# Across a table, in the widest font that stands in for Calibri.
_LETTERS = 88
# PNG loses nothing at any quality. This one compresses in 70% of the usual time, to an eighth more bytes.
_PNG_QUALITY = 60


def write_docx(printable: Printable, path: Path) -> None:
    document = _blank(printable.report.title)
    # Word breaks its own pages. The PDF's say what there is room for in the brief.
    layout = Pages(printable)
    blocks = printable.blocks
    for block, following in zip_longest(blocks, blocks[1:]):
        if isinstance(block, Heading):
            heading = document.add_heading(xml_safe(block.text), block.level - 1)
            heading.paragraph_format.page_break_before = block in layout.openers
        elif isinstance(block, Text):
            paragraph = document.add_paragraph(style="List Bullet" if block.is_bullet else None)
            paragraph.paragraph_format.keep_with_next = isinstance(following, Picture) or None
            run = paragraph.add_run(xml_safe(block.text))
            run.font.size = Pt(11.5) if block.is_lead else None
            if block.tone != "ink":
                run.font.color.rgb = RGBColor.from_string(theme.LIGHT[block.tone].name()[1:].upper())
        elif isinstance(block, GuidelineLine):
            _add_step(document, block)
        elif isinstance(block, Picture):
            if block not in layout.left_out:
                _add_picture(document, printable, block)
        else:
            _add_table(document, block)
    data = io.BytesIO()
    document.save(data)
    storage.write_bytes(path, data.getvalue())


def _blank(title: str) -> Document:
    document, now = new_document(), datetime.now(UTC)
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = xml_safe(title)[:250], f"HealthPrio {__version__}", ""
    about.created = about.modified = now
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(16)
    for name, size, above, below in (
        ("Normal", 10, 0, 4),
        ("Title", 20, 0, 4),
        ("Heading 1", 13, 10, 3),
        ("Heading 2", 11, 8, 2),
    ):
        style = document.styles[name]
        style.font.name, style.font.size = "Calibri", Pt(size)
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(above), Pt(below)
        style.paragraph_format.line_spacing = 1
    for name, side in (("Table Text", WD_ALIGN_PARAGRAPH.LEFT), ("Table Figure", WD_ALIGN_PARAGRAPH.RIGHT)):
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.font.name, style.font.size, style.paragraph_format.alignment = "Calibri", Pt(8.5), side
        style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(0), 1
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
    return document


def _add_step(document: Document, step: GuidelineLine) -> None:
    line, node = document.add_paragraph(xml_safe(f"{step.node.condition}: ")), step.node
    action = line.add_run(xml_safe(f"{node.action}."))
    action.italic = isinstance(node.kind, Loss)
    action.bold = not action.italic
    if node.aside:
        line.add_run(xml_safe(f" ({node.aside})"))
    style = line.paragraph_format
    style.left_indent, style.space_after, style.keep_with_next = (
        Mm(6 * step.depth),
        Pt(1),
        bool(node.children or node.losses),
    )


def _add_picture(document: Document, printable: Printable, picture: Picture) -> None:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    printable.images[picture].save(buffer, "PNG", _PNG_QUALITY)  # type: ignore[call-overload]
    holder = document.add_paragraph()
    holder.alignment = WD_ALIGN_PARAGRAPH.CENTER
    shape = holder.add_run().add_picture(
        io.BytesIO(buffer.data().data()), Inches(printable.size_of(picture)[0] / 96)
    )
    shape._inline.docPr.set("descr", xml_safe(picture.figure.title))


def _shares(lines: list[list[str]]) -> list[float]:
    """Of the page's width. Each column has room for its longest word before any has more."""
    columns = list(zip(*lines, strict=True))
    needs = [min(max(len(word) for word in f"{' '.join(cells)} four".split()), 24) + 2.5 for cells in columns]
    more = [
        max(min(max(len(cells[0]) / 2, *map(len, cells[1:]), 0), 45) + 2.5 - need, 0.1)
        for cells, need in zip(columns, needs, strict=True)
    ]
    spare = max(_LETTERS - sum(needs), 0)
    widths = [need + spare * extra / sum(more) for need, extra in zip(needs, more, strict=True)]
    return [width / sum(widths) for width in widths]


def _add_table(document: Document, table: Table) -> None:
    lines = [table.headings, *table.shown()]
    made = document.add_table(len(lines), len(table.columns), "Light List Accent 1")
    made._tbl.tblPr.first_child_found_in("w:tblLook").set(qn("w:firstColumn"), "0")
    styles = [
        document.styles["Table Text" if column.kind == "text" else "Table Figure"].style_id
        for column in table.columns
    ]
    widths = [Mm(178 * share) for share in _shares(lines)]
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    for number, (row, texts) in enumerate(zip(made.rows, lines, strict=True)):
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if number else "w:tblHeader"))
        for cell, text, style, width in zip(row.cells, texts, styles, widths, strict=True):
            cell.width, paragraph = width, cell.paragraphs[0]
            # The library's own way to set a style searches all of them each time.
            paragraph._p.style = style
            paragraph.add_run(xml_safe(text))
            if number + 1 < len(lines) <= _KEPT_ROWS:
                paragraph.paragraph_format.keep_with_next = True
    document.add_paragraph(style="Table Text")
