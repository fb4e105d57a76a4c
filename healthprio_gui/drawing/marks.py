"""Paints one panel of a chart: its grid, heatmap, series, guides, labels and title.

A move of the budget slider changes only a few marks. So on screen the rest, the ground, is kept as a
picture, and is painted again only when its data, the size, the zoom or the theme changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPen, QPixmap

# isort: split
import pyqtgraph as pg

from healthprio.arrays import Floats
from healthprio_gui.drawing.heat import heat_image
from healthprio_gui.drawing.labels import Place, Wanted, along, place_labels
from healthprio_gui.drawing.parts import Ruler, guide_series, paint_symbol, pen_for
from healthprio_gui.figures.chart import Chart, Guide, Series, Subplot
from healthprio_gui.kit.metrics import GAP, MARGIN, TIGHT, space
from healthprio_gui.kit.theme import Colours
from healthprio_gui.kit.widgets import scaled

FILLED = ("area", "bars", "rows")
# More points than this are a cloud, which belongs to the ground and which labels may cover.
_FEW_POINTS = 30
_WASH_OPACITY = 0.09
# A label that has to lie on a line dims it.
_BACKING_OPACITY = 0.8
_KEY_SHADES = 256
# A label takes up at most this share of the plot's width.
_WIDEST_LABEL = 0.45
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


@dataclass(frozen=True)
class PlacedLabel:
    lines: list[str]
    place: Place


class Marks(pg.GraphicsWidget):
    """It lies under the whole plot, and paints in the plot's pixels."""

    def __init__(
        self, box: pg.ViewBox, rulers: tuple[Ruler, Ruler], font: QFont, colours: Colours, on_screen: bool
    ) -> None:
        super().__init__(box.parentItem())
        self._box = box
        self._across, self._up = rulers
        self._font = font
        self._bold = scaled(font, 1, bold=True)
        self._colours = colours
        self._on_screen = on_screen
        self._chart: Chart | None = None
        self._panel = Subplot()
        self._is_key = False
        self._ground: list[Series] = []
        self._kept: tuple[object, QPixmap] | None = None
        self._labels: tuple[object, list[PlacedLabel]] | None = None
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.setZValue(self._box.zValue() - 1)
        for ruler in rulers:
            ruler.setZValue(self.zValue() - 1)
        self._box.sigResized.connect(self._follow_box)
        self._box.sigRangeChanged.connect(self._follow_box)

    def show_panel(self, chart: Chart, panel: Subplot) -> None:
        ground = sorted(filter(_is_ground, panel.series), key=lambda series: series.style not in FILLED)
        is_same = len(ground) == len(self._ground) and all(map(_is_same, ground, self._ground))
        if not is_same or panel.heat is not self._panel.heat:
            self._kept = None
        self._chart = chart
        self._panel = panel
        self._ground = ground
        self._labels = None
        self._follow_box()

    def show_key(self, chart: Chart) -> None:
        """Show the shades of the chart's heatmaps, from the lowest to the highest."""
        if self._chart is None or self._chart.scale_colour != chart.scale_colour:
            self._kept = None
        self._chart = chart
        self._is_key = True
        self._follow_box()

    def head_room(self, chart: Chart) -> float:
        """The height of the panels' titles and the guides' tags above the plot, or else of a label there."""
        has_title = any(panel.title for panel in chart.panels)
        has_tag = any(guide.tag for panel in chart.panels for guide in panel.guides)
        has_labels = any(series.labels for panel in chart.panels for series in panel.series)
        return max(has_title + has_tag, has_labels) * self._row_height

    @property
    def area(self) -> QRectF:
        return QRectF(self._box.geometry())

    def labels(self) -> list[PlacedLabel]:
        if self._labels is None or self._labels[0] != self._frame():
            self._labels = self._frame(), self._place_labels()
        return self._labels[1]

    def paint(self, painter: QPainter, *_: object) -> None:
        area = self.area
        if self._chart is None or area.isEmpty():
            return
        if self._on_screen:
            painter.drawPixmap(0, 0, self._kept_ground(painter.device().devicePixelRatioF()))
        else:
            self._paint_ground(painter)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for guide in self._panel.guides:
            self._paint_guide(painter, guide)
        for series in self._panel.series:
            if not _is_ground(series):
                self._paint_series(painter, series)
        for label in self.labels():
            self._paint_label(painter, label)
        if self._panel.title:
            row = QRectF(
                area.left(), area.top() - self.head_room(self._chart), area.width(), self._row_height
            )
            self._write(painter, row.translated(0, -space(TIGHT)), self._panel.title, self._bold, "ink")

    @property
    def _row_height(self) -> float:
        return QFontMetricsF(self._font).height() + space(TIGHT)

    def _follow_box(self, *_: object) -> None:
        area = self.area
        self.resize(area.right() + space(MARGIN), area.bottom() + space(MARGIN))
        self.update()

    def _frame(self) -> object:
        """All that decides where a value lies."""
        return self.area, str(self._box.viewRange()), self._across.scaling, self._up.scaling

    def _x(self, values: ArrayLike) -> Floats:
        low, high = self._box.viewRange()[0]
        area = self.area
        return np.asarray(area.left() + (self._across.to_view(values) - low) / (high - low) * area.width())

    def _y(self, values: ArrayLike) -> Floats:
        low, high = self._box.viewRange()[1]
        area = self.area
        return np.asarray(area.bottom() - (self._up.to_view(values) - low) / (high - low) * area.height())

    def _points(self, series: Series) -> Floats:
        """`[point, 2]`, with the corners of steps."""
        x, y = self._x(series.x), self._y(series.y)
        if series.style == "steps":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        return np.column_stack([x, y])

    def _is_inside(self, points: Floats) -> np.ndarray:
        area = self.area.adjusted(-1, -1, 1, 1)
        is_inside = (points >= (area.left(), area.top())) & (points <= (area.right(), area.bottom()))
        return np.asarray(is_inside.all(axis=1))

    def _kept_ground(self, density: float) -> QPixmap:
        key = self._frame(), density
        if self._kept is None or self._kept[0] != key:
            picture = QPixmap((self.size() * density).toSize())
            picture.setDevicePixelRatio(density)
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                self._paint_ground(painter)
            self._kept = key, picture
        return self._kept[1]

    def _paint_ground(self, painter: QPainter) -> None:
        assert self._chart is not None
        area, heat = self.area, self._panel.heat
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        if self._is_key:
            shades = np.linspace(self._up.high, self._up.low, _KEY_SHADES)[:, None]
            painter.drawImage(area, heat_image(shades, self._chart, self._colours, for_export=False))
        elif heat is not None:
            left, right = self._x(heat.edges)
            bottom, top = self._y([-0.5, len(heat.values) - 0.5])
            painter.save()
            painter.setClipRect(area)
            image = heat_image(heat.values[::-1], self._chart, self._colours, for_export=not self._on_screen)
            painter.drawImage(QRectF(left, top, right - left, bottom - top), image)
            painter.restore()
        elif self._up.axis.categories is None:
            painter.setPen(QPen(self._colours["border"], 1))
            for y in self._y(self._up.shown_ticks(area.height())).round():
                painter.drawLine(QLineF(area.left(), y, area.right(), y))
        for series in self._ground:
            self._paint_series(painter, series)

    def _paint_series(self, painter: QPainter, series: Series) -> None:
        if not np.size(series.x) or not series.size:
            return
        painter.save()
        # Cells that touch would show their seams if their edges were smoothed.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, series.style not in ("bars", "rows"))
        points = self._points(series)
        if series.style == "points":
            self._paint_points(painter, series, points[self._is_inside(points)])
        else:
            spill = 0 if series.style in FILLED else series.thickness
            painter.setClipRect(self.area.adjusted(-spill, -spill, spill, spill))
            if series.style in ("bars", "rows"):
                self._paint_bars(painter, series)
            else:
                self._paint_curve(painter, series, *points.T)
        painter.restore()

    def _paint_curve(self, painter: QPainter, series: Series, x: Floats, y: Floats) -> None:
        if series.style == "area" or series.washed:
            base = np.broadcast_to(self._y(series.base), y.shape)
            fill = self._colours[series.colour]
            fill.setAlphaF(_WASH_OPACITY if series.washed else 1)
            painter.fillPath(pg.arrayToQPath(np.append(x, x[::-1]), np.append(y, base[::-1])), fill)
        if series.style != "area":
            painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), pen_for(series, self._colours))

    def _paint_bars(self, painter: QPainter, series: Series) -> None:
        half = np.array([[-0.5], [0.5]]) * series.width
        if series.style == "bars":
            edges = (*self._x(half + series.x), self._y(series.base), self._y(series.y))
        else:
            edges = (self._x(series.base), self._x(series.x), *self._y(half + series.y))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._colours[series.colour])
        boxes = np.column_stack(np.broadcast_arrays(*edges))
        for x0, x1, y0, y1 in boxes[np.isfinite(boxes).all(axis=1)].tolist():
            painter.drawRect(QRectF(x0, y0, x1 - x0, y1 - y0).normalized())

    def _paint_points(self, painter: QPainter, series: Series, points: Floats) -> None:
        if not self._on_screen or len(points) <= _FEW_POINTS:
            paint_symbol(painter, series, self._colours, series.size, points.tolist())
            return
        density = painter.device().devicePixelRatioF()
        reach = series.size / 2 + 2
        stamp = QPixmap(*[int(2 * reach * density) + 1] * 2)
        stamp.setDevicePixelRatio(density)
        stamp.fill(Qt.GlobalColor.transparent)
        with QPainter(stamp) as stamper:
            stamper.setRenderHint(QPainter.RenderHint.Antialiasing)
            paint_symbol(stamper, series, self._colours, series.size, [[reach, reach]])
        for x, y in (np.unique(((points - reach) * density).round(), axis=0) / density).tolist():
            painter.drawPixmap(QPointF(x, y), stamp)

    def _guide_ends(self, guide: Guide) -> Floats:
        area = self.area
        x = self._x([guide.x] * 2) if guide.x is not None else [area.left(), area.right()]
        y = self._y([guide.y] * 2) if guide.y is not None else [area.top(), area.bottom()]
        return np.column_stack([x, y])

    def _paint_guide(self, painter: QPainter, guide: Guide) -> None:
        ends = self._guide_ends(guide)
        if not self._is_inside(ends).all():
            return
        line = QLineF(*ends.ravel())
        if not guide.tag:
            painter.setPen(pen_for(guide_series(guide), self._colours))
            painter.drawLine(line)
            return
        # The pale edge keeps the line in sight on a cell of any colour.
        for role, width in (("paper", 3.5), ("ink", 1.5)):
            painter.setPen(QPen(self._colours[role], width, c=Qt.PenCapStyle.FlatCap))
            painter.drawLine(line)
        area = self.area
        width = min(QFontMetricsF(self._font).horizontalAdvance(guide.tag) + 2 * space(GAP), area.width())
        left = min(max(line.x1() - width / 2, area.left() - 1), area.right() + 1 - width)
        tag = QRectF(left, area.top() - self._row_height, width, self._row_height)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._colours["ink"])
        painter.drawRoundedRect(tag, space(TIGHT), space(TIGHT))
        self._write(painter, tag.adjusted(space(GAP), 0, 0, 0), guide.tag, self._font, "paper")

    def _fonts(self, lines: Sequence[str]) -> list[QFont]:
        """A label of several lines is a name, with figures under it."""
        return [self._bold if len(lines) > 1 else self._font] + [self._font] * (len(lines) - 1)

    def _place_labels(self) -> list[PlacedLabel]:
        if not any(series.labels for series in self._panel.series):
            return []
        marks = [np.zeros((0, 3))]
        ink = [np.zeros((0, 2)), *(along(self._guide_ends(guide)) for guide in self._panel.guides)]
        labelled = []
        # What is drawn last is on top, and matters most.
        for series in reversed(self._panel.series):
            points = self._points(series)
            is_inside = self._is_inside(points)
            if series.style == "points" and not _is_ground(series):
                marks.append(np.insert(points[is_inside], 2, series.size / 2, axis=1))
            elif series.style not in FILLED:
                ink.append(points[:: 1 + len(points) // 500] if series.style == "points" else along(points))
            for k, text in enumerate(series.labels or ()):
                if text and is_inside[k]:
                    labelled.append((points[k], text.split("\n")))
        circles = np.vstack(marks)
        wanted = [self._wanted(point, lines, circles) for point, lines in labelled]
        is_free_above = not self._panel.title and not any(guide.tag for guide in self._panel.guides)
        room = self.area.adjusted(0, -self._row_height if is_free_above else 0, space(MARGIN), 0)
        places = place_labels(wanted, circles, np.vstack(ink), room)
        return [
            PlacedLabel(lines, place)
            for (_, lines), place in zip(labelled, places, strict=True)
            if place is not None
        ]

    def _wanted(self, point: Floats, lines: Sequence[str], circles: Floats) -> Wanted:
        widths = map(QFontMetricsF.horizontalAdvance, map(QFontMetricsF, self._fonts(lines)), lines)
        widest = max(self.area.width() * _WIDEST_LABEL, space(40))
        radius = circles[np.hypot(*(circles[:, :2] - point).T) < 1, 2].max(initial=2)
        height = len(lines) * QFontMetricsF(self._font).height()
        return Wanted(point[0], point[1], radius, min(max(widths) + 2, widest), height)

    def _paint_label(self, painter: QPainter, label: PlacedLabel) -> None:
        box = label.place.box
        if label.place.leader:
            painter.setPen(QPen(self._colours["muted"], 0.8))
            painter.drawLine(*label.place.leader)
        if label.place.covers_ink:
            backing = self._colours["paper"]
            backing.setAlphaF(_BACKING_OPACITY)
            painter.fillRect(box, backing)
        height = box.height() / len(label.lines)
        for k, (text, font) in enumerate(zip(label.lines, self._fonts(label.lines), strict=True)):
            row = QRectF(box.left(), box.top() + k * height, box.width(), height)
            self._write(painter, row, text, font, "muted" if k else "ink")

    def _write(self, painter: QPainter, row: QRectF, text: str, font: QFont, role: str) -> None:
        painter.setFont(font)
        painter.setPen(self._colours[role])
        painter.drawText(
            row, _LEFT, QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, row.width())
        )


def _is_ground(series: Series) -> bool:
    if series.style == "points":
        return bool(np.size(series.x) > _FEW_POINTS)
    return series.style != "dashed"


def _is_same(one: Series, other: Series) -> bool:
    return one is other or all(
        np.array_equal(getattr(one, field.name), getattr(other, field.name)) for field in fields(Series)
    )
