"""A report as a list of blocks, which the PDF and the Word file are both made from. All text is plain.

Tables and figures are numbered in the order in which they are added. The reference that `table` and `figure`
return is for use in any text of the same report: `made.text(f"{made.next_table} gives the costs.")`. It reads
"Table 3" between two marks that are never printed, by which the Word file makes it a cross-reference.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.steps import all_lines
from healthprio.presentation.table import Table
from healthprio_gui.figures.chart import Chart, Flow

# Lengths are in CSS pixels, at 96 to the inch.
WIDTH = 670
# Around a reference. Unicode keeps these two code points for a program's internal use.
REFERENCE_START = "\ufdd0"
REFERENCE_END = "\ufdd1"


@dataclass(frozen=True)
class Heading:
    """The first heading of level 1 is the title, and later ones open a part such as the appendix."""

    text: str
    level: int
    new_page: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    tone: str = "ink"
    is_bullet: bool = False
    is_lead: bool = False


@dataclass(frozen=True)
class GuidelineLine:
    """One line of a guideline."""

    depth: int
    node: GuidelineNode


@dataclass(frozen=True)
class WarningBox:
    text: str


@dataclass(frozen=True)
class PrintedFigure:
    """A large `value` such as "1,204", above a `label` that says what it is, and a smaller `detail`."""

    value: str
    label: str
    detail: str = ""


@dataclass(frozen=True)
class KeyFigureRow:
    figures: tuple[PrintedFigure, ...]


@dataclass(frozen=True)
class TableOfContents:
    """Starts a page, and lists the headings. It omits the subsections if they would need a second page."""

    title: str = "Contents"


@dataclass(frozen=True, eq=False)
class CaptionedTable:
    """The caption stands above the table, and the note below it."""

    table: Table
    caption: str
    reference: str
    note: str = ""


@dataclass(frozen=True, eq=False)
class Picture:
    """A chart is `height` tall. A flow chart shrinks towards that, but only as far as it can still be
    read."""

    figure: Chart | Flow
    caption: str
    reference: str
    height: int


Block = (
    Heading | Text | GuidelineLine | WarningBox | KeyFigureRow | TableOfContents | CaptionedTable | Picture
)


@dataclass
class Report:
    title: str
    blocks: list[Block] = field(default_factory=list)

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in self.blocks if isinstance(block, Picture)]

    @property
    def tables(self) -> list[CaptionedTable]:
        return [block for block in self.blocks if isinstance(block, CaptionedTable)]

    @property
    def next_table(self) -> str:
        """The reference of the next table to be added, for text that comes before it."""
        return f"{REFERENCE_START}Table {len(self.tables) + 1}{REFERENCE_END}"

    @property
    def next_figure(self) -> str:
        return f"{REFERENCE_START}Figure {len(self.pictures) + 1}{REFERENCE_END}"

    def heading(self, text: str, level: int = 2, *, new_page: bool = False) -> None:
        self.blocks.append(Heading(text, level, new_page))

    @contextmanager
    def section(self, text: str, level: int = 2) -> Iterator[None]:
        """A heading that is dropped if nothing is added under it."""
        self.heading(text, level)
        length = len(self.blocks)
        yield
        if len(self.blocks) == length:
            self.blocks.pop()

    def text(self, text: str, tone: str = "ink", *, is_lead: bool = False) -> None:
        self.blocks += [Text(line, tone, is_lead=is_lead) for line in text.splitlines() if line.strip()]

    def bullets(self, lines: Sequence[str]) -> None:
        self.blocks += [Text(line, is_bullet=True) for line in lines if line]

    def rules(self, roots: Sequence[GuidelineNode]) -> None:
        self.blocks += [GuidelineLine(depth, node) for depth, node in all_lines(roots)]

    def warning(self, text: str) -> None:
        """In a box that stands out."""
        if text.strip():
            self.blocks.append(WarningBox(" ".join(text.split())))

    def key_figures(self, figures: Sequence[PrintedFigure]) -> None:
        """In one row, which has room for about five."""
        if figures:
            self.blocks.append(KeyFigureRow(tuple(figures)))

    def contents(self) -> None:
        self.blocks.append(TableOfContents())

    def table(self, table: Table, caption: str, most: int = 400, *, note: str = "") -> str:
        """Adds up to `most` rows and returns the reference. A table with no rows is left out, and has
        none."""
        if not table.rows:
            return ""
        if len(table.rows) > most:
            note = f"{note} The other {len(table.rows) - most:,} rows are in the workbook.".strip()
        reference = self.next_table
        shown = replace(table, rows=table.rows[:most])
        self.blocks.append(CaptionedTable(shown, caption, reference, note))
        return reference

    def figure(self, figure: Chart | Flow, caption: str, height: int = 340) -> str:
        """Returns the reference."""
        reference = self.next_figure
        self.blocks.append(Picture(figure, caption, reference, height))
        return reference
