"""The axes and legend of a canvas."""

import html
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPen, QTextOption, QTransform

from healthprio.tolerances import AGREEMENT

# isort: split

import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols

from healthprio.arrays import Floats
from healthprio.formatting import Units
from healthprio_gui.figures.chart import Axis, Guide, Series
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, WIDE, space
from healthprio_gui.kit.theme import Colours

# On a large screen more would fit, but they would turn the grid into ruled paper.
_MOST_TICKS = 12
_MOST_NAMES = 60
_SMALL_SYMBOL = 9  # pixels


class Ruler(pg.AxisItem):
    """An axis whose view runs from 0 to `length` whatever the data, on a straight or a logarithmic scale."""

    length = 1000.0

    def __init__(self, side: str, font: QFont) -> None:
        super().__init__(side, maxTickLength=space(TIGHT) if side == "bottom" else 0)
        self.axis, self.units = Axis(""), Units()
        self.low, self.high = 0.0, 1.0
        self._is_labelled = True
        self._fitted_length: float | None = None
        self._thickness = 0.0
        self._metrics, self._step = QFontMetricsF(font), 1.0
        self.enableAutoSIPrefix(False)
        self.setStyle(
            tickFont=font, hideOverlappingLabels=False, tickTextOffset=space(GAP if side == "left" else TIGHT)
        )
        if side == "left":
            # A tick of no length would still leave a dot.
            self.setStyle(tickAlpha=0)
        self.label.setFont(font)
        self.label.document().setDefaultTextOption(QTextOption(Qt.AlignmentFlag.AlignHCenter))

    def configure(self, axis: Axis, units: Units, span: tuple[float, float], labelled: bool = True) -> None:
        """An axis that has not changed keeps its picture."""
        if (axis, units, span, labelled) == (self.axis, self.units, (self.low, self.high), self._is_labelled):
            return
        self.axis = axis
        self.units = units
        self.low, self.high = span
        self._is_labelled = labelled
        self._fitted_length = None
        self.setLabel(html.escape(axis.heading(units)) if labelled and axis.title else None)
        self.setStyle(showValues=labelled)
        self.picture = None

    @property
    def scaling(self) -> tuple[Axis, float, float]:
        return self.axis, self.low, self.high

    def fit(self, length: float) -> float:
        """Make room for the labels on an axis of so many pixels, and return its thickness.

        A longer axis has more ticks, whose labels can be wider. A shorter one may have to wrap its title.
        """
        if length == self._fitted_length:
            return self._thickness
        self._fitted_length = length
        line = self._metrics.height()
        is_upright = self.orientation == "left"
        self._thickness = 0.0
        if self._is_labelled:
            self._thickness = (self.widest_label(length) if is_upright else line) + space(PAD)
        if self.labelText:
            # However short the axis, a title takes two lines or three, so that the layout comes to rest.
            whole = self._metrics.horizontalAdvance(html.unescape(self.labelText))
            self.label.setTextWidth(max(length, 0.6 * whole + space(GAP)))
            self._thickness += self.label.boundingRect().height() - (0 if is_upright else space(GAP))
        (self.setWidth if is_upright else self.setHeight)(self._thickness)
        self.resizeEvent()
        return self._thickness

    def shown_ticks(self, pixels: float) -> list[float]:
        return self._marks(self.to_data(self.range[0]), self.to_data(self.range[1]), pixels)[0]

    def recolour(self, colours: Colours) -> None:
        self.setPen(colours["faint"] if self.orientation == "bottom" else pg.mkPen(None))
        self.setTextPen(colours["muted"])
        self.labelStyle["color"] = colours["ink"].name()
        self._updateLabel()

    def to_view(self, values: ArrayLike) -> Floats:
        if self.axis.logarithmic:
            return (
                np.log(np.maximum(np.asarray(values, dtype=float), self.low) / self.low)
                / math.log(self.high / self.low)
                * self.length
            )
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low) * self.length

    def to_data(self, position: float) -> float:
        if self.axis.logarithmic:
            return float(self.low * (self.high / self.low) ** (position / self.length))
        return self.low + position / self.length * (self.high - self.low)

    def widest_label(self, pixels: float) -> float:
        texts = self.axis.categories or self._marks(self.low, self.high, pixels)[1]
        return max(map(self._metrics.horizontalAdvance, texts), default=0)

    def boundingRect(self) -> QRectF:
        # pyqtgraph leaves too little room for the labels at the two ends.
        spill = space(WIDE)
        return QRectF(super().boundingRect()).adjusted(-spill, -spill, spill, spill)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        values = self._marks(self.to_data(low), self.to_data(high), size)[0]
        return [(1.0, self.to_view(values).tolist())]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self.axis.logarithmic:
            return self.axis.ticks([self.to_data(value) for value in values], 0, self.units)
        data = [round(self.to_data(value) / self._step) * self._step for value in values]
        return self.axis.ticks(data, self._step, self.units)

    def _marks(self, low: float, high: float, pixels: float) -> tuple[list[float], list[str]]:
        """The closest round values whose labels keep clear of each other."""
        if not high > low or pixels < 10:
            return [], []
        if self.axis.logarithmic:
            return self._round_marks(low, high, pixels)
        named = self.axis.categories is not None
        smallest = 1 if named else 10 ** math.floor(math.log10((high - low) / 20))
        for factor in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000):
            self._step = step = smallest * factor
            if (high - low) / step > (_MOST_NAMES if named else _MOST_TICKS):
                continue
            values = [
                float(k * step)
                for k in range(math.ceil(low / step - AGREEMENT), math.floor(high / step + AGREEMENT) + 1)
            ]
            texts = self.axis.ticks(values, step, self.units)
            room = self._metrics.height() * (1.1 if named and high - low < 30 else 2.2)
            if self.orientation == "bottom":
                widths = list(map(self._metrics.horizontalAdvance, texts))
                if named and len(widths) > 1:
                    # One long name among short ones must not cost every other name its place.
                    room = max(sum(neighbours) / 2 for neighbours in pairwise(widths)) + 12
                else:
                    room = max(widths, default=0) + (12 if named else 30)
            if step / (high - low) * pixels >= room:
                break
        return values, texts

    def _round_marks(self, low: float, high: float, pixels: float) -> tuple[list[float], list[str]]:
        powers = range(math.floor(math.log10(low)), 1)
        for sizes, every in (((1, 2, 5), 1), ((1,), 1), ((1,), 2), ((1,), 4)):
            values = [
                x
                for power in powers
                if not power % every
                for size in sizes
                if low <= (x := size * 10.0**power) <= min(high, 1) * (1 + AGREEMENT)
            ]
            texts = self.axis.ticks(values, 0, self.units)
            if (
                1.3 * len(texts) * (max(map(self._metrics.horizontalAdvance, texts), default=0) + 12)
                <= pixels
            ):
                break
        return values, texts


def guide_series(guide: Guide) -> Series:
    """How a guide looks, in the plot and in the legend."""
    return Series("" if guide.tag else guide.name, [0], [0], "muted", "dashed")


def pen_for(series: Series, colours: Colours) -> QPen:
    pen = QPen(
        colours[series.colour], series.thickness, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin
    )
    if series.style == "dashed":
        pen.setWidthF(min(series.thickness, 1.3))
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([4, 3])
    return pen


def paint_symbol(
    painter: QPainter, series: Series, colours: Colours, size: float, places: Sequence[Sequence[float]]
) -> None:
    """The series' symbol, at each (x, y). A large one has a rim of paper, to set it off from a line."""
    shape = QTransform.fromScale(size, size).map(Symbols[series.symbol])
    colour = colours[series.colour]
    for x, y in places:
        placed = shape.translated(x, y)
        if series.hollow:
            painter.strokePath(placed, QPen(colour, 2 if size > _SMALL_SYMBOL else 1))
            continue
        if size > _SMALL_SYMBOL:
            painter.strokePath(placed, QPen(colours["paper"], 3, j=Qt.PenJoinStyle.RoundJoin))
        painter.fillPath(placed, colour)


class Legend(pg.GraphicsWidget):
    """Names in rows above the plot, where they can cover nothing."""

    def __init__(self, font: QFont) -> None:
        super().__init__()
        self._font, self._metrics = font, QFontMetricsF(font)
        self._placed: list[tuple[Series, str, QPointF]] = []
        self._colours = Colours(False)

    def arrange(self, entries: Sequence[Series], width: float, colours: Colours) -> None:
        line, x, y = self._metrics.height() + 3, 4.0, 0.0
        self._placed, self._colours = [], colours
        for series in entries:
            name = self._metrics.elidedText(series.title, Qt.TextElideMode.ElideRight, width - 40)
            needed = 26 + self._metrics.horizontalAdvance(name)
            if x + needed > width and x > 4:
                x, y = 4.0, y + line
            self._placed.append((series, name, QPointF(x, y + line / 2)))
            x += needed + 16
        self.setFixedHeight(y + line if entries else 0)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self._font)
        for series, name, at in self._placed:
            if series.style == "points":
                size = min(max(series.size, 6), 12)
                paint_symbol(painter, series, self._colours, size, [(at.x() + 11, at.y())])
            elif series.style in ("area", "bars", "rows"):
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(self._colours[series.colour])
                painter.drawRoundedRect(QRectF(at.x() + 8, at.y() - 6, 12, 12), 3, 3)
            else:
                painter.setPen(pen_for(series, self._colours))
                painter.drawLine(at, at + QPointF(20, 0))
            painter.setPen(self._colours["ink"])
            painter.drawText(at + QPointF(26, (self._metrics.ascent() - self._metrics.descent()) / 2), name)
