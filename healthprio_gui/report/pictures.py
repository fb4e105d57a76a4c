"""Draws a report's figures. That needs the window's thread, and writing the file afterwards does not."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QFont, QImage
from PySide6.QtWidgets import QApplication

from healthprio.errors import Cancelled
from healthprio.progress import Monitor
from healthprio_gui.drawing import export
from healthprio_gui.figures.chart import Flow
from healthprio_gui.report.document import WIDTH, Picture, Report

# The size of the text, in CSS pixels like all lengths, since a point's size depends on the screen.
TEXT = 12
# That of the text in a figure, and the least that it may shrink to: 7.2 and 6 points.
_FIGURE_TEXT = 9.6
_LEAST_TEXT = 8
_SHARPNESS = 2.2
# A row of a flow chart that is taller than this is cut, since it would not fit on a page with its caption.
_TALLEST_STRIP = 760


@dataclass(frozen=True, eq=False)
class Strip:
    """An image with the size at which it is printed."""

    image: QImage
    width: float
    height: float


@dataclass(frozen=True)
class DrawnFigure:
    """The strips stand below one another, and a page may end between two. A chart is one strip.

    Below `least_scale` of their size, their text would be too small to read.
    """

    strips: list[Strip]
    least_scale: float

    @property
    def height(self) -> float:
        return sum(strip.height for strip in self.strips)


@dataclass(frozen=True)
class Printable:
    report: Report
    font: QFont
    screen_dpi: int
    drawn: dict[Picture, DrawnFigure]


def _screen_dpi() -> int:
    """72 on macOS, and mostly 96 elsewhere."""
    return round(QApplication.primaryScreen().logicalDotsPerInchY())


def _drawn(picture: Picture) -> DrawnFigure:
    # Drawn in the window's font and printed smaller, so that its text suits the page's.
    zoom = QApplication.font().pointSizeF() * _screen_dpi() / 72 / _FIGURE_TEXT
    least = _LEAST_TEXT / _FIGURE_TEXT
    width = round(WIDTH * zoom)
    scale = 1.0
    if isinstance(picture.figure, Flow):
        images = export.flow_strips(picture.figure, width, least, _TALLEST_STRIP * zoom, _SHARPNESS / zoom)
        scale = min(max(picture.height * _SHARPNESS / sum(image.height() for image in images), least), 1)
    else:
        images = [export.image(picture.figure, (width, round(picture.height * zoom)), _SHARPNESS / zoom)]
    scale = min(scale, WIDTH * _SHARPNESS / max(image.width() for image in images))
    pixel = scale / _SHARPNESS
    strips = [Strip(image, pixel * image.width(), pixel * image.height()) for image in images]
    return DrawnFigure(strips, min(least / scale, 1))


def draw(report: Report) -> Printable:
    return _printable(report, {picture: _drawn(picture) for picture in report.pictures})


def _printable(report: Report, drawn: dict[Picture, DrawnFigure]) -> Printable:
    return Printable(report, QApplication.font(), _screen_dpi(), drawn)


def draw_in_turns(
    owner: QObject,
    report: Report,
    monitor: Monitor,
    done: Callable[[Printable], object],
    failed: Callable[[Exception], object],
) -> None:
    """Like `draw`, but the window gets a turn after each figure. It ends as a job does, exactly once."""
    waiting = monitor.each(report.pictures, "Drawing the figures")
    drawn: dict[Picture, DrawnFigure] = {}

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
