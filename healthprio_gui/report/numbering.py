"""The numbers of a report's tables and figures, and the outline of its headings."""

import re
from collections import Counter
from dataclasses import dataclass

from healthprio_gui.report.document import (
    REFERENCE_END,
    REFERENCE_START,
    CaptionedTable,
    Heading,
    Picture,
    Report,
)

_REFERENCE = re.compile(f"({REFERENCE_START}(?:Table|Figure) [0-9]+{REFERENCE_END})")
_WITHOUT_MARKS = str.maketrans("", "", REFERENCE_START + REFERENCE_END)


@dataclass(frozen=True)
class CaptionNumber:
    series: str  # "Table" or "Figure"
    number: int

    def __str__(self) -> str:
        return f"{self.series} {self.number}"


class Numbering:
    def __init__(self, report: Report) -> None:
        counts = Counter[str]()
        self.numbers: dict[CaptionedTable | Picture, CaptionNumber] = {}
        for block in report.blocks:
            if isinstance(block, CaptionedTable | Picture):
                series = "Figure" if isinstance(block, Picture) else "Table"
                counts[series] += 1
                self.numbers[block] = CaptionNumber(series, counts[series])
        self._by_reference = {block.reference: number for block, number in self.numbers.items()}

    def parts(self, text: str) -> list[str | CaptionNumber]:
        """The text's references, and the words between them."""
        return [
            self._by_reference.get(part) or part.translate(_WITHOUT_MARKS)
            for part in _REFERENCE.split(text)
            if part
        ]

    def resolved(self, text: str) -> str:
        return "".join(map(str, self.parts(text)))


@dataclass(frozen=True)
class OutlineEntry:
    place: int  # among the report's blocks
    text: str
    depth: int  # from 1


def outline(report: Report) -> list[OutlineEntry]:
    """Every heading but the title. The sections before the first part are at depth 1, as the parts are."""
    entries = []
    is_in_part = False
    for place, block in enumerate(report.blocks):
        if isinstance(block, Heading) and (place or block.level > 1):
            is_in_part = is_in_part or block.level == 1
            entries.append(OutlineEntry(place, block.text, block.level if is_in_part else block.level - 1))
    return entries
