"""Icons from the Phosphor set (phosphoricons.com), by their names there, such as "copy" or "info-fill".

The font comes with QtAwesome, whose code is never imported: that would load twelve fonts and OpenGL before
the first window, and on Windows install the fonts in the user's account. The outlines are read straight from
the file, so no font is registered anywhere.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PySide6.QtCore import QByteArray, QPoint, QRect, QSize, Qt
from PySide6.QtGui import QIcon, QIconEngine, QPainter, QPainterPath, QPaintEvent, QPixmap, QRawFont
from PySide6.QtWidgets import QWidget

from healthprio_gui.kit import metrics, theme

# The side of the square in which outlines are taken. They are scaled to each icon's size.
_SIDE = 256


def font_files() -> tuple[Path, Path]:
    """The font, and the table from its icons' names to their characters."""
    package = find_spec("qtawesome")
    if package is None or not package.submodule_search_locations:
        raise ModuleNotFoundError("HealthPrio's icons need the package QtAwesome.", name="qtawesome")
    folder = Path(next(iter(package.submodule_search_locations))) / "fonts"
    return max(folder.glob("phosphor-*.ttf")), max(folder.glob("phosphor-charmap-*.json"))


@cache
def _characters() -> dict[str, str]:
    return json.loads(font_files()[1].read_bytes())


@cache
def _font_data() -> QByteArray:
    return QByteArray(font_files()[0].read_bytes())


@cache
def _outline(name: str) -> QPainterPath:
    """Within the square from (0, 0) to (_SIDE, _SIDE)."""
    font = QRawFont(_font_data(), _SIDE)
    (glyph,) = font.glyphIndexesForString(chr(int(_characters()[name], 16)))
    outline = font.pathForGlyph(glyph)
    outline.translate(0, (_SIDE + font.ascent() - font.descent()) / 2)
    outline.setFillRule(Qt.FillRule.WindingFill)
    return outline


class _Engine(QIconEngine):
    """Looks its colour up whenever it paints, so an icon follows a change of theme."""

    def __init__(self, name: str, colour: str, chosen: str) -> None:
        super().__init__()
        self._name = name
        self._colour = colour
        self._chosen = chosen

    def clone(self) -> QIconEngine:
        return _Engine(self._name, self._colour, self._chosen)

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        role = self._chosen if mode == QIcon.Mode.Selected or state == QIcon.State.On else self._colour
        side = min(rect.width(), rect.height())
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(rect.x() + (rect.width() - side) // 2, rect.y() + (rect.height() - side) // 2)
        painter.scale(side / _SIDE, side / _SIDE)
        colour = theme.current()["faint" if mode == QIcon.Mode.Disabled else role]
        painter.fillPath(_outline(self._name), colour)
        painter.restore()

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        pixmap = QPixmap(size)
        pixmap.fill(Qt.GlobalColor.transparent)
        if not pixmap.isNull():
            with QPainter(pixmap) as painter:
                self.paint(painter, QRect(QPoint(), size), mode, state)
        return pixmap


@cache
def icon(name: str, colour: str = "ink", chosen: str = "accent") -> QIcon:
    """`colour` is a role of the theme. `chosen` is the role in a selected row or on a checked button."""
    if name not in _characters():
        raise KeyError(f"Phosphor has no icon named “{name}”.")
    return QIcon(_Engine(name, colour, chosen))


class IconLabel(QWidget):
    """An icon on its own, `scale` times the usual size. A QLabel's picture would not follow the theme."""

    def __init__(self, name: str, colour: str = "ink", scale: float = 1) -> None:
        super().__init__()
        self._icon = icon(name, colour)
        side = round(metrics.icon_size() * scale)
        self.setFixedSize(side, side)

    def show_icon(self, name: str, colour: str = "ink") -> None:
        self._icon = icon(name, colour)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._icon.paint(painter, self.rect())
