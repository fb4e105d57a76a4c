"""Draws a report's figures. That needs the window's thread, and writing the file afterwards does not."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QFont, QImage
from PySide6.QtWidgets import QApplication

from healthprio.errors import Cancelled
from healthprio.presentation.table import Table
from healthprio.progress import Monitor
from healthprio_gui.drawing import export
from healthprio_gui.report.document import (
    REFERENCE_END,
    REFERENCE_START,
    WIDTH,
    CaptionedTable,
    GuidelineLine,
    Heading,
    KeyFigureRow,
    Picture,
    Report,
    TableOfContents,
    Text,
    WarningBox,
)

# The size of the text, in CSS pixels like all lengths, since a point's size depends on the screen.
TEXT = 12
_SHARPNESS = 2.2


@dataclass(frozen=True)
class Printable:
    report: Report
    font: QFont
    screen_dpi: int
    images: dict[Picture, QImage]

    @property
    def blocks(self) -> list[Heading | Text | GuidelineLine | Table | Picture]:
        """The report in the few kinds of block that the writers can set."""
        blocks: list[Heading | Text | GuidelineLine | Table | Picture] = []
        for block in self.report.blocks:
            if isinstance(block, CaptionedTable):
                blocks += [Text(f"{block.reference}. {block.caption}", "muted"), block.table]
                blocks += [Text(block.note, "muted")] if block.note else []
            elif isinstance(block, WarningBox):
                blocks.append(Text(block.text, "warning"))
            elif isinstance(block, KeyFigureRow):
                blocks.append(Text("; ".join(f"{each.value} {each.label}" for each in block.figures)))
            elif isinstance(block, TableOfContents):
                headings = [each for each in self.report.blocks[1:] if isinstance(each, Heading)]
                blocks.append(Heading(block.title, 1, new_page=True))
                blocks += [Text(each.text) for each in headings if each.level < 3]
            else:
                blocks.append(block)
        marks = {ord(REFERENCE_START): None, ord(REFERENCE_END): None}
        return [replace(b, text=b.text.translate(marks)) if isinstance(b, Text) else b for b in blocks]

    def size_of(self, picture: Picture) -> tuple[float, float]:
        image = self.images[picture]
        scale = min(1 / _SHARPNESS, WIDTH / image.width(), picture.height / image.height())
        return scale * image.width(), scale * image.height()


def _screen_dpi() -> int:
    """72 on macOS, and mostly 96 elsewhere."""
    return round(QApplication.primaryScreen().logicalDotsPerInchY())


def _drawn(picture: Picture) -> QImage:
    # Drawn somewhat large and printed smaller, so that its text matches the page's.
    zoom = 1.25 * QApplication.font().pointSizeF() * _screen_dpi() / 72 / TEXT
    return export.image(
        picture.figure, (round(WIDTH * zoom), round(picture.height * zoom)), _SHARPNESS / zoom
    )


def draw(report: Report) -> Printable:
    return _printable(report, {picture: _drawn(picture) for picture in report.pictures})


def _printable(report: Report, images: dict[Picture, QImage]) -> Printable:
    return Printable(report, QApplication.font(), _screen_dpi(), images)


def draw_in_turns(
    owner: QObject,
    report: Report,
    monitor: Monitor,
    done: Callable[[Printable], object],
    failed: Callable[[Exception], object],
) -> None:
    """Like `draw`, but the window gets a turn after each figure. It ends as a job does, exactly once."""
    waiting = monitor.each(report.pictures, "Drawing the figures")
    drawn: dict[Picture, QImage] = {}

    def turn() -> None:
        try:
            picture = next(waiting, None)
            if picture is not None:
                drawn[picture] = _drawn(picture)
        except Cancelled as stop:
            failed(stop)
            return
        except Exception:
            failed(Cancelled())
            raise
        if picture is None:
            done(_printable(report, drawn))
        else:
            QTimer.singleShot(1, owner, turn)

    QTimer.singleShot(1, owner, turn)
