"""The styles of the Word file, which hold all of its formatting.

Word is strict about the order of elements, which is that of ECMA-376, part 1, section 17. Sizes and spaces
are given here in points. They follow the PDF's, so that both files break their pages at similar places.
"""

from dataclasses import dataclass, replace

from docx.oxml.ns import nsdecls

from healthprio_gui.kit import theme
from healthprio_gui.report.document import WIDTH

LANGUAGE = "en-GB"
TWIPS_PER_PIXEL = 15
TEXT_WIDTH = WIDTH * TWIPS_PER_PIXEL
# Deeper steps of a guideline are indented no further.
STEP_STYLES = 9
_TWIPS_PER_POINT = 20
# Every system has it, or a font of the same widths.
_FONT = "Arial"


def _colour(role: str) -> str:
    return theme.LIGHT[role].name()[1:].upper()


def _border(side: str, role: str, eighths: int, space: int = 0) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="{space}" w:color="{_colour(role)}"/>'


def _shade(role: str) -> str:
    return f'<w:shd w:val="clear" w:color="auto" w:fill="{_colour(role)}"/>'


def _right_tab(leader: str) -> str:
    return f'<w:tabs><w:tab w:val="right" w:leader="{leader}" w:pos="{TEXT_WIDTH}"/></w:tabs>'


@dataclass(frozen=True)
class _ParagraphStyle:
    name: str  # Word knows its own styles by these names, some of which are in lower case
    size: float = 9
    above: float = 4
    below: float = 0
    colour: str = ""
    is_bold: bool = False
    keeps_with_next: bool = False
    decoration: str = ""  # numbering, borders, shading and tabs, in that order
    indent: str = ""
    joins_its_like: bool = False  # no space between two paragraphs of this style
    side: str = ""
    outline_level: int | None = None
    is_built_in: bool = True

    @property
    def xml(self) -> str:
        spacing = (
            f'w:before="{self.above * _TWIPS_PER_POINT:.0f}" w:after="{self.below * _TWIPS_PER_POINT:.0f}"'
        )
        paragraph = [
            "<w:keepNext/><w:keepLines/>" if self.keeps_with_next else "",
            self.decoration,
            f"<w:spacing {spacing}/>",
            f"<w:ind {self.indent}/>" if self.indent else "",
            "<w:contextualSpacing/>" if self.joins_its_like else "",
            f'<w:jc w:val="{self.side}"/>' if self.side else "",
            "" if self.outline_level is None else f'<w:outlineLvl w:val="{self.outline_level}"/>',
        ]
        run = [
            "<w:b/><w:bCs/>" if self.is_bold else "",
            f'<w:color w:val="{_colour(self.colour)}"/>' if self.colour else "",
            f'<w:sz w:val="{2 * self.size:.0f}"/><w:szCs w:val="{2 * self.size:.0f}"/>',
        ]
        custom = "" if self.is_built_in else ' w:customStyle="1"'
        following = '<w:next w:val="BodyText"/>' if self.keeps_with_next else ""
        return (
            f'<w:style w:type="paragraph"{custom} w:styleId="{style_id(self.name)}">'
            f'<w:name w:val="{self.name}"/><w:basedOn w:val="Normal"/>{following}<w:qFormat/>'
            f"<w:pPr>{''.join(paragraph)}</w:pPr><w:rPr>{''.join(run)}</w:rPr></w:style>"
        )


def style_id(name: str) -> str:
    return "".join(word[0].upper() + word[1:] for word in name.replace("toc", "TOC").split())


def _paragraph_styles() -> list[_ParagraphStyle]:
    style = _ParagraphStyle
    box = "".join(
        _border(side, "warning", 24, 6) if side == "left" else _border(side, "warning-fill", 4, 4)
        for side in ("top", "left", "bottom", "right")
    )
    built_in = [
        style("Body Text"),
        style("Title", 18, 0, 2, is_bold=True, keeps_with_next=True),
        style("heading 1", 13.5, 12, 1, "accent", is_bold=True, keeps_with_next=True, outline_level=0),
        style("heading 2", 12, 12, 1, "accent", is_bold=True, keeps_with_next=True, outline_level=1),
        style("heading 3", 10, 9, 1, is_bold=True, keeps_with_next=True, outline_level=2),
        style("caption", 8, 5, 2.5),
        style("List Bullet", above=2.5, decoration='<w:numPr><w:numId w:val="1"/></w:numPr>'),
        style("TOC Heading", 18, 0, 2, is_bold=True, keeps_with_next=True, decoration="<w:pageBreakBefore/>"),
        style("toc 1", 9, 5, is_bold=True, decoration=_right_tab("dot")),
        style("toc 2", 9, 3, decoration=_right_tab("dot"), indent='w:left="240"'),
        style("toc 3", 8, 1, decoration=_right_tab("dot"), indent='w:left="480"'),
        style(
            "footer",
            7.5,
            0,
            0,
            "muted",
            decoration=f"<w:pBdr>{_border('top', 'grid', 4, 4)}</w:pBdr>{_right_tab('none')}",
        ),
    ]
    own = [
        style("Lead", 10.5),
        style("Note", colour="muted"),
        style("Caution", colour="warning"),
        style(
            "Warning Box",
            above=8,
            below=6,
            decoration=f"<w:pBdr>{box}</w:pBdr>{_shade('warning-fill')}",
            indent='w:left="180" w:right="90"',
        ),
        style("Figure", above=6, joins_its_like=True, side="center"),
        style("Table Text", 7.5, 0),
        style("Table Number", 7.5, 0, side="right"),
        style("Table Text Small", 6.5, 0),
        style("Table Number Small", 6.5, 0, side="right"),
        style("Table Note", 7.5, 3, colour="muted"),
        style("Table Gap", 3, 0),
        style("Key Figure", 14, 0, colour="accent", is_bold=True, side="center"),
        style("Key Figure Label", 8.5, 0, side="center"),
        style("Key Figure Detail", 7.5, 0, colour="muted", side="center"),
        style("Guideline Step 1", above=6, decoration=_shade("window")),
        *(
            style(f"Guideline Step {depth + 1}", above=1.5, indent=f'w:left="{360 * depth}"')
            for depth in range(1, STEP_STYLES)
        ),
    ]
    return [*built_in, *(replace(each, is_built_in=False) for each in own)]


def _character_style(name: str, run: str, is_built_in: bool = True) -> str:
    custom = "" if is_built_in else ' w:customStyle="1"'
    return (
        f'<w:style w:type="character"{custom} w:styleId="{style_id(name)}"><w:name w:val="{name}"/>'
        f"<w:qFormat/><w:rPr>{run}</w:rPr></w:style>"
    )


def _table_style(name: str, borders: str, down: int, rest: str) -> str:
    """`down` is the margin above and below a cell's text, in twips."""
    sides = {"top": down, "left": 70, "bottom": down, "right": 70}
    margins = "".join(f'<w:{side} w:w="{twips}" w:type="dxa"/>' for side, twips in sides.items())
    return (
        f'<w:style w:type="table" w:customStyle="1" w:styleId="{style_id(name)}"><w:name w:val="{name}"/>'
        f'<w:basedOn w:val="TableNormal"/><w:tblPr><w:tblBorders>{borders}</w:tblBorders>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>{rest}</w:style>"
    )


def styles_xml() -> str:
    defaults = (
        f'<w:docDefaults><w:rPrDefault><w:rPr><w:rFonts w:ascii="{_FONT}" w:hAnsi="{_FONT}" w:cs="{_FONT}"/>'
        f'<w:sz w:val="18"/><w:szCs w:val="18"/><w:lang w:val="{LANGUAGE}"/></w:rPr></w:rPrDefault>'
        "<w:pPrDefault><w:pPr><w:widowControl/></w:pPr></w:pPrDefault></w:docDefaults>"
        '<w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/><w:qFormat/>'
        '</w:style><w:style w:type="table" w:default="1" w:styleId="TableNormal">'
        '<w:name w:val="Normal Table"/><w:semiHidden/></w:style>'
    )
    rules = _border("top", "muted", 4) + _border("bottom", "muted", 4) + _border("insideH", "grid", 4)
    heading_row = (
        '<w:tblStylePr w:type="firstRow"><w:rPr><w:b/><w:bCs/></w:rPr><w:tcPr>'
        f"<w:tcBorders>{_border('bottom', 'muted', 4)}</w:tcBorders>"
        f"{_shade('window')}</w:tcPr></w:tblStylePr>"
    )
    styles = [
        defaults,
        *(style.xml for style in _paragraph_styles()),
        _character_style("Strong", "<w:b/><w:bCs/>"),
        _character_style("Emphasis", "<w:i/><w:iCs/>"),
        _character_style("Aside", f'<w:color w:val="{_colour("muted")}"/>', is_built_in=False),
        _character_style("Caption Label", f'<w:b/><w:color w:val="{_colour("accent")}"/>', is_built_in=False),
        _table_style("Report Table", rules, 40, heading_row),
        _table_style(
            "Key Figures", _border("insideV", "paper", 18), 90, f"<w:tcPr>{_shade('window')}</w:tcPr>"
        ),
    ]
    return f"<w:styles {nsdecls('w')}>{''.join(styles)}</w:styles>"


def bullets_xml() -> str:
    return (
        f'<w:numbering {nsdecls("w")}><w:abstractNum w:abstractNumId="0">'
        '<w:multiLevelType w:val="singleLevel"/><w:lvl w:ilvl="0"><w:start w:val="1"/>'
        '<w:numFmt w:val="bullet"/><w:pStyle w:val="ListBullet"/><w:lvlText w:val="•"/>'
        '<w:lvlJc w:val="left"/><w:pPr><w:ind w:left="300" w:hanging="200"/></w:pPr></w:lvl></w:abstractNum>'
        '<w:num w:numId="1"><w:abstractNumId w:val="0"/></w:num></w:numbering>'
    )


def settings_xml(has_contents: bool) -> str:
    """Only Word knows where it will break the pages, so it is asked to check the contents on opening."""
    update = '<w:updateFields w:val="true"/>' if has_contents else ""
    return (
        f"<w:settings {nsdecls('w')}>{update}<w:compat>"
        '<w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" '
        'w:val="15"/></w:compat><w:doNotAutoCompressPictures/></w:settings>'
    )
