"""The PDF's paragraphs, as the HTML that Qt sets. Every text is escaped here."""

from html import escape

from healthprio_gui.drawing.words import step_html
from healthprio_gui.kit import theme
from healthprio_gui.report.document import GuidelineLine, Heading, KeyFigureRow, Text, WarningBox
from healthprio_gui.report.numbering import CaptionNumber
from healthprio_gui.report.pictures import TEXT

Paragraph = Heading | Text | GuidelineLine | WarningBox | KeyFigureRow

SMALL_TEXT = 10
_CAPTION_TEXT = 11
_HEADING_STYLES = {1: (24, "ink"), 2: (16, "accent"), 3: (13, "ink")}
# A key figure of up to this many letters, all those of its row together, is set in the largest type.
_KEY_LETTERS = 44
_KEY_SIZES = (13, 20)


def _style(size: int, colour: str) -> str:
    return f"font-size:{size}px; color:{theme.LIGHT[colour].name()};"


def paragraph_html(block: Paragraph) -> str:
    if isinstance(block, GuidelineLine):
        return step_html(block.depth, block.node, theme.LIGHT)
    if isinstance(block, Heading):
        return (
            f"<p style='font-weight:bold; {_style(*_HEADING_STYLES[block.level])}'>{escape(block.text)}</p>"
        )
    if isinstance(block, KeyFigureRow):
        return _key_figures_html(block)
    if isinstance(block, WarningBox):
        return (
            "<table width='100%' cellspacing='0' cellpadding='0'><tr>"
            f"<td width='4' bgcolor='{theme.LIGHT['warning'].name()}'></td>"
            f"<td bgcolor='{theme.LIGHT['warning-fill'].name()}' style='padding:6px 9px'>"
            f"{escape(block.text)}</td></tr></table>"
        )
    if block.is_bullet:
        return f"<ul style='margin-left:-20px'><li>{escape(block.text)}</li></ul>"
    style = _style(TEXT + 2 * block.is_lead, block.tone)
    return f"<p style='white-space:pre-wrap; {style}'>{escape(block.text)}</p>"


def _key_figures_html(row: KeyFigureRow) -> str:
    letters = len(row.figures) * max(len(figure.value) for figure in row.figures)
    smallest, largest = _KEY_SIZES
    size = max(min(largest * _KEY_LETTERS // max(letters, 1), largest), smallest)
    cells = []
    for figure in row.figures:
        lines = [
            (figure.value, f"font-weight:bold; {_style(size, 'accent')}"),
            (figure.label, _style(_CAPTION_TEXT, "ink")),
            (figure.detail, _style(SMALL_TEXT, "muted")),
        ]
        inside = "".join(f"<div align='center' style='{style}'>{escape(x)}</div>" for x, style in lines if x)
        cells.append(
            f"<td width='{100 / len(row.figures):.1f}%' "
            f"bgcolor='{theme.LIGHT['window'].name()}'>{inside}</td>"
        )
    return f"<table width='100%' cellspacing='0' cellpadding='6'><tr>{''.join(cells)}</tr></table>"


def caption_html(number: CaptionNumber, caption: str, is_continued: bool = False) -> str:
    label = f"{number}, continued" if is_continued else f"{number}."
    words = "" if is_continued else f" {escape(caption)}"
    colour = theme.LIGHT["accent"].name()
    return f"<p style='{_style(_CAPTION_TEXT, 'ink')}'><b style='color:{colour}'>{label}</b>{words}</p>"


def note_html(note: str) -> str:
    return f"<p style='{_style(SMALL_TEXT, 'muted')}'>{escape(note)}</p>"
