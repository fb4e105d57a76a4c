"""Draws a report's figures. That needs the window's thread, and writing the file afterwards does not."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QFont, QImage
from PySide6.QtWidgets import QApplication

from healthprio.errors import Cancelled
from healthprio.progress import Monitor
from healthprio_gui.drawing import export
from healthprio_gui.report.document import WIDTH, Picture, Report

# The size of the text, in CSS pixels like all lengths, since a point's size depends on the screen.
TEXT = 12
_SHARPNESS = 2.2


@dataclass(frozen=True)
class Printable:
    report: Report
    font: QFont
    screen_dpi: int
    images: dict[Picture, QImage]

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
