"""Draws a chart with pyqtgraph, with hover, click and zoom."""

from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QCursor, QPainter, QResizeEvent
from PySide6.QtWidgets import QToolTip

from healthprio.tolerances import EXACT_SEARCH_GAP

# isort: split
import pyqtgraph as pg
from PySide6.QtCore import QTimer

from healthprio.arrays import Floats
from healthprio_gui.drawing.marks import Marks, PlacedLabel
from healthprio_gui.drawing.parts import Legend, Ruler, guide_series
from healthprio_gui.figures.chart import Axis, Chart, Hit, Series
from healthprio_gui.kit import theme
from healthprio_gui.kit.metrics import GAP, PAD, WIDE, space
from healthprio_gui.kit.widgets import tip

_REACH = 14  # pixels within which a point counts as pointed at
_SMALLEST_PLOT = 50  # pixels
_WHOLE = QRectF(0, 0, Ruler.length, Ruler.length)


class _Plot:
    def __init__(self, canvas: "Canvas", column: int, colours: theme.Colours) -> None:
        self.x = Ruler("bottom", canvas.font())
        self.y = Ruler("left", canvas.font())
        # pyqtgraph's PlotItem is slow to build, and holds hidden widgets, whose removal during a change of
        # theme crashes Qt.
        self.box = pg.ViewBox(enableMenu=False)
        self.item = pg.GraphicsLayout()
        self.item.setSpacing(0)
        self.item.addItem(self.y, row=0, col=0)
        self.item.addItem(self.box, row=0, col=1)
        self.item.addItem(self.x, row=1, col=1)
        self.x.linkToView(self.box)
        self.y.linkToView(self.box)
        self.box.disableAutoRange()
        far = Ruler.length
        self.box.setLimits(xMin=-2 * far, xMax=3 * far, yMin=-2 * far, yMax=3 * far, minXRange=1, minYRange=1)
        self.box.setRange(_WHOLE, padding=0)
        self.x.recolour(colours)
        self.y.recolour(colours)
        self.marks = Marks(self.box, (self.x, self.y), canvas.font(), colours, canvas.fixed_colours is None)
        self._head_room: float | None = None
        canvas.plots_row.addItem(self.item, row=0, col=column)

    def leave_above(self, head_room: float) -> None:
        if head_room != self._head_room:
            self._head_room = head_room
            self.item.setContentsMargins(0, space(PAD) + head_room, space(WIDE), 0)


class Canvas(pg.GraphicsLayoutWidget):
    clicked = Signal(object)  # a Hit

    def __init__(self, colours: theme.Colours | None = None) -> None:
        """With `colours`, the canvas is for an export: it ignores the theme, and keeps no picture."""
        super().__init__()
        self.chart: Chart | None = None
        self.fixed_colours = colours
        self._colours: theme.Colours | None = None
        self._zoomed = False
        self._spans: list[tuple[float, float]] = []
        self._plots: list[_Plot] = []
        self._bar: _Plot | None = None
        # A plot's size is known only once it has been laid out.
        self._refit = QTimer(self, singleShot=True, interval=0)
        self._refit.timeout.connect(self.fit_axes)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)

        self.ci.setContentsMargins(space(GAP), space(GAP), 0, space(GAP))
        self.ci.setSpacing(0)
        self._legend = Legend(self.font())
        self.addItem(self._legend, row=0, col=0)
        self.plots_row = self.addLayout(row=1, col=0)
        self.plots_row.setContentsMargins(0, 0, 0, 0)
        self.plots_row.setSpacing(space(PAD))
        self.scene().sigMouseMoved.connect(self._hover)
        self.scene().sigMouseClicked.connect(self._click)
        theme.on_change(self._follow_theme)

    def draw(self, chart: Chart) -> None:
        """Axes and data that have not changed since the last chart are not built or painted again."""
        before, self.chart = self.chart, chart
        self.setAccessibleName(chart.title)
        self._build(len(chart.panels), chart.scale is not None, self.fixed_colours or theme.current())
        spans = [_span(chart, "x"), _span(chart, "y")]
        # A zoom outlasts a move of the slider, but on other data it would show an empty corner.
        if before is None or _titles(before) != _titles(chart) or not all(map(_alike, spans, self._spans)):
            self._unzoom()
        self._spans = spans
        head_room = self._plots[0].marks.head_room(chart)
        for number, (plot, panel) in enumerate(zip(self._plots, chart.panels, strict=True)):
            if not self._zoomed:
                plot.x.configure(chart.x, chart.units, spans[0])
                plot.y.configure(chart.y, chart.units, spans[1], labelled=number == 0)
            plot.leave_above(head_room)
            plot.marks.show_panel(chart, panel)
        if self._bar is not None:
            self._bar.leave_above(head_room)
            self._show_scale(self._bar, chart)
        self._arrange_legend()
        self.fit_axes()

    def fit_axes(self) -> None:
        """Give the axes room for their labels, and the panels equal widths."""
        if not self._plots:
            return
        first = self._plots[0]
        height = max(first.box.height(), _SMALLEST_PLOT)
        room = self.width() - space(GAP) - first.y.fit(height)
        for plot in self._plots:
            below = plot.x.fit(max(first.box.width(), _SMALLEST_PLOT))
        if self._bar is not None:
            self._bar.x.setHeight(below)
            self._bar.item.setFixedWidth(self._bar.y.fit(height) + space(PAD) + space(WIDE))
            room -= self._bar.item.maximumWidth()
        for plot in self._plots[1:]:
            plot.y.fit(height)
            plot.item.setMaximumWidth(max(room / len(self._plots), _SMALLEST_PLOT))

    def labels(self, panel: int = 0) -> list[PlacedLabel]:
        """The labels that found room beside their marks."""
        return self._plots[panel].marks.labels()

    def reset_zoom(self) -> None:
        self._unzoom()
        if self.chart is not None:
            self.draw(self.chart)

    def hit(self, position: QPointF) -> Hit | None:
        """What lies at this position of the scene."""
        for number, plot in enumerate(self._plots):
            if self.chart is None or not plot.box.sceneBoundingRect().adjusted(-3, -3, 3, 3).contains(
                position
            ):
                continue
            at, (per_x, per_y) = plot.box.mapSceneToView(position), plot.box.viewPixelSize()
            x, y = plot.x.to_data(at.x()), plot.y.to_data(at.y())
            nearest, hit = float(_REACH), Hit(number, x, y)
            for series in self.chart.panels[number].series:
                if not np.size(series.x):
                    continue
                across, up = (
                    (plot.x.to_view(series.x) - at.x()) / per_x,
                    (plot.y.to_view(series.y) - at.y()) / per_y,
                )
                if series.style in ("area", "bars"):
                    inside = (np.asarray(series.y) - y) * (np.asarray(series.base) - y) <= 0
                    distance = np.where(inside & (np.abs(across) == np.abs(across).min()), _REACH - 1, np.inf)
                elif series.style == "rows":
                    inside = (np.asarray(series.x) - x) * (np.asarray(series.base) - x) <= 0
                    distance = np.where(
                        inside & (np.abs(np.asarray(series.y) - y) <= 0.5), _REACH - 1, np.inf
                    )
                else:
                    # A marker wins over the line that it sits on.
                    distance = np.hypot(across, up) - (series.size / 2 if series.style == "points" else 0)
                index = int(np.argmin(np.nan_to_num(distance, nan=np.inf)))
                if distance[index] < nearest and (series.name or series.notes):
                    nearest, hit = distance[index], Hit(number, x, y, series, index)
            return hit
        return None

    def position_of(self, panel: int, x: float, y: float) -> QPointF:
        plot = self._plots[panel]
        return plot.box.mapViewToScene(QPointF(float(plot.x.to_view(x)), float(plot.y.to_view(y))))

    def describe(self, hit: Hit) -> str:
        assert self.chart is not None
        chart, plot, series = self.chart, self._plots[hit.panel], hit.series
        (x, y), lines = hit.point, []
        heat = chart.panels[hit.panel].heat
        if series is not None:
            if series.style == "area":
                y -= float(np.broadcast_to(series.base, np.shape(series.y))[hit.index])
            lines = [series.title, series.notes[hit.index] if series.notes else ""]
        elif heat is not None and chart.scale is not None and 0 <= round(y) < len(heat.values):
            column = int(np.abs(heat.x - x).argmin())
            x = heat.x[column]
            lines = [
                f"{chart.scale.title}: {chart.scale.show(heat.values[round(y), column], 0, chart.units)}"
            ]
        for ruler, value in ((plot.x, x), (plot.y, y)):
            shown = ruler.axis.show(value, ruler.high - ruler.low, chart.units)
            lines.append(f"{ruler.axis.title}: {shown}" if ruler.axis.title else shown)
        return "\n".join(filter(None, lines))

    def _follow_theme(self) -> None:
        if not self.fixed_colours:
            self.reset_zoom()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self.__dict__.get("chart"):
            self._arrange_legend()
            self.fit_axes()

    def _build(self, count: int, with_bar: bool, colours: theme.Colours) -> None:
        if (count, with_bar, colours) == (len(self._plots), self._bar is not None, self._colours):
            return
        self._colours = colours
        self._zoomed = False
        self.plots_row.clear()
        self.setBackground(colours["paper"])
        self._plots = [_Plot(self, column, colours) for column in range(count)]
        self._bar = _Plot(self, count, colours) if with_bar else None
        if self._bar is not None:
            self._bar.box.setMouseEnabled(False, False)
            self._bar.x.setPen(None)
        if self.fixed_colours is None:
            self._plots[0].box.sigResized.connect(self._refit_soon)
        for plot in self._plots:
            plot.box.sigRangeChangedManually.connect(self._note_zoom)
            if plot is not self._plots[0]:
                # Panels are there to be compared, so they zoom together.
                plot.box.setXLink(self._plots[0].box)
                plot.box.setYLink(self._plots[0].box)

    def _refit_soon(self) -> None:
        self._refit.start()

    def _unzoom(self) -> None:
        if self._zoomed:
            self._zoomed = False
            for plot in self._plots:
                plot.box.setRange(_WHOLE, padding=0)

    def _show_scale(self, bar: _Plot, chart: Chart) -> None:
        """The key of a heatmap is a narrow plot of its own."""
        assert chart.scale is not None
        assert chart.scale.span is not None
        bar.x.configure(Axis("", categories=[]), chart.units, (0, 1))
        bar.y.configure(chart.scale, chart.units, chart.scale.span)
        bar.marks.show_key(chart)

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _arrange_legend(self) -> None:
        assert self.chart is not None and self._colours is not None
        entries: dict[str, Series] = {}
        for panel in self.chart.panels:
            for series in (*panel.series, *map(guide_series, panel.guides)):
                if series.name and series.in_legend and np.size(series.x):
                    entries.setdefault(series.name, series)
        self._legend.arrange(list(entries.values()), self.width() - 16, self._colours)

    def _hover(self, position: QPointF) -> None:
        hit = self.hit(position)
        if hit is None:
            QToolTip.hideText()
        else:
            QToolTip.showText(QCursor.pos(), tip(self.describe(hit)), self)

    def _click(self, event: Any) -> None:
        hit = self.hit(event.scenePos())
        if hit is not None and event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(hit)


def _titles(chart: Chart) -> tuple[str, str, str]:
    return chart.title, chart.x.title, chart.y.title


def _alike(one: tuple[float, float], other: tuple[float, float]) -> bool:
    """Whether two ranges have most of their joint extent in common."""
    common = min(one[1], other[1]) - max(one[0], other[0])
    return common > 0.5 * (max(one[1], other[1]) - min(one[0], other[0]))


def _span(chart: Chart, name: str) -> tuple[float, float]:
    """The range of one axis that holds the whole chart."""
    axis: Axis = getattr(chart, name)
    if axis.span is not None and axis.span[1] > axis.span[0]:
        return axis.span
    if axis.categories is not None:
        return -0.5, max(len(axis.categories), 1) - 0.5
    shown: list[Floats] = []
    from_zero = False
    for panel in chart.panels:
        if panel.heat is not None:
            shown.append(np.array(panel.heat.edges))
        shown += [np.array([value]) for guide in panel.guides if (value := getattr(guide, name)) is not None]
        for series in panel.series:
            values = np.asarray(getattr(series, name), dtype=float)
            along = "x" if series.style == "rows" else "y"
            if (series.style in ("area", "bars", "rows") or series.washed) and name == along:
                values, from_zero = np.append(values, series.base), True
            elif series.style in ("bars", "rows"):
                values = np.append(values - series.width / 2, values + series.width / 2)
            shown.append(values[np.isfinite(values)])
    values = np.concatenate([np.zeros(0), *shown])
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    margin = 0.0 if chart.scale else 0.04 * (high - low)
    if high - low <= EXACT_SEARCH_GAP * abs(high):
        margin = 0.02 * abs(high) or 1.0
    has_labels = any(series.labels for panel in chart.panels for series in panel.series)
    if name == "y" and has_labels:
        # A ring round the highest or the lowest mark needs room.
        margin *= 1.5
    return low if from_zero and low == 0 else low - margin, high + margin
