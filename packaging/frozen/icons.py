"""The icon in each system's format, drawn from the one SVG."""

from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from tasklib.shell import ROOT

_SOURCE = ROOT / "resources" / "healthprio_resources" / "icons" / "healthprio.svg"
_SIDE = 1024


def write(folder: Path) -> None:
    canvas = QImage(_SIDE, _SIDE, QImage.Format.Format_RGBA8888)
    canvas.fill(Qt.GlobalColor.transparent)
    with QPainter(canvas) as painter:
        QSvgRenderer(str(_SOURCE)).render(painter)
    picture = Image.frombytes("RGBA", (_SIDE, _SIDE), bytes(canvas.constBits()))
    picture.save(folder / "healthprio.ico")
    picture.save(folder / "healthprio.icns")
    picture.resize((256, 256), Image.Resampling.LANCZOS).save(folder / "healthprio.png")
