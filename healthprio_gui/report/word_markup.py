"""Paragraphs, fields and tables as WordprocessingML. Every text is escaped here, and styles go by name."""

from collections.abc import Sequence
from html import escape

from healthprio.storage import xml_safe
from healthprio_gui.report.word_styles import TEXT_WIDTH, style_id

TAB = "<w:r><w:tab/></w:r>"
FIELD_END = '<w:r><w:fldChar w:fldCharType="end"/></w:r>'
# In characters of markup.
_LONG_CELL = 800


def _run(content: str, style: str) -> str:
    look = f'<w:rPr><w:rStyle w:val="{style_id(style)}"/></w:rPr>' if style else ""
    return f"<w:r>{look}{content}</w:r>"


def run(text: str, style: str = "") -> str:
    return _run(f'<w:t xml:space="preserve">{escape(xml_safe(text))}</w:t>', style) if text else ""


def paragraph(runs: str, style: str, *, keeps_with_next: bool = False, opens_page: bool = False) -> str:
    flags = "<w:keepNext/>" * keeps_with_next + "<w:pageBreakBefore/>" * opens_page
    return f'<w:p><w:pPr><w:pStyle w:val="{style_id(style)}"/>{flags}</w:pPr>{runs}</w:p>'


def field_start(instruction: str, style: str = "") -> str:
    """What follows, up to `FIELD_END`, is shown until Word works the field out again."""
    parts = (
        '<w:fldChar w:fldCharType="begin"/>',
        f'<w:instrText xml:space="preserve"> {instruction} </w:instrText>',
        '<w:fldChar w:fldCharType="separate"/>',
    )
    return "".join(_run(part, style) for part in parts)


def field(instruction: str, shown: object, style: str = "") -> str:
    return field_start(instruction, style) + run(str(shown), style) + FIELD_END


def bookmarked(runs: str, name: str, number: int) -> str:
    return f'<w:bookmarkStart w:id="{number}" w:name="{name}"/>{runs}<w:bookmarkEnd w:id="{number}"/>'


def table(rows: Sequence[Sequence[str]], shares: Sequence[float], style: str, has_headings: bool) -> str:
    """`rows` holds each cell's paragraphs. The columns divide the page's width as `shares` do."""
    widths = [round(TEXT_WIDTH * share / sum(shares)) for share in shares]
    # The look is also given as a number, which is all that Word 2007 reads.
    look = 'w:val="0620" w:firstRow="1"' if has_headings else 'w:val="0600" w:firstRow="0"'
    parts = [
        f'<w:tbl><w:tblPr><w:tblStyle w:val="{style_id(style)}"/><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:tblLook {look} w:noHBand="1" w:noVBand="1"/></w:tblPr><w:tblGrid>',
        *(f'<w:gridCol w:w="{width}"/>' for width in widths),
        "</w:tblGrid>",
    ]
    for number, cells in enumerate(rows):
        repeats = "<w:tblHeader/>" if has_headings and number == 0 else ""
        # Word would cut off a row that may not be split and is taller than the page.
        whole = "<w:cantSplit/>" if max(map(len, cells)) < _LONG_CELL else ""
        parts.append(f"<w:tr><w:trPr>{whole}{repeats}</w:trPr>")
        for cell, width in zip(cells, widths, strict=True):
            parts.append(f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr>{cell}</w:tc>')
        parts.append("</w:tr>")
    return "".join(parts) + "</w:tbl>"
