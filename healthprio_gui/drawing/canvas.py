"""Draws a chart with pyqtgraph, with hover, click and zoom."""

import html
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QCursor, QFontMetricsF, QPainter, QResizeEvent
from PySide6.QtWidgets import QGraphicsPathItem, QToolTip

from healthprio.tolerances import EXACT_SEARCH_GAP

# isort: split
import pyqtgraph as pg
from PySide6.QtCore import QTimer

from healthprio.arrays import Floats
from healthprio_gui.drawing.parts import Legend, Ruler, pen_for, placed_labels, symbol_style
from healthprio_gui.figures.chart import Axis, Chart, Heat, Hit, Series, Subplot
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import tip

_REACH = 14  # pixels within which a point counts as pointed at
# From light to dark, because most cells of a usual map are near 0, and should look like empty paper.
_RAMP = pg.ColorMap(
    None, [(250, 250, 232), (204, 235, 197), (140, 208, 196), (78, 170, 206), (40, 120, 186)]
).getLookupTable(nPts=256)


class _Plot:
    def __init__(self, canvas: "Canvas", column: int) -> None:
        self.x, self.y = Ruler("bottom", canvas.font()), Ruler("left", canvas.font())
        self.item = pg.PlotItem(axisItems={"bottom": self.x, "left": self.y}, enableMenu=False)
        self.item.hideButtons()
        self.item.layout.setContentsMargins(0, 8, 22, 2)
        self.item.titleLabel.item.setFont(canvas.font())
        self.box = self.item.getViewBox()
        self.box.disableAutoRange()
        self.drawn: list[Any] = []
        self.title = ""
        canvas.plots_row.addItem(self.item, row=0, col=column)

    def add(self, item: Any) -> None:
        self.box.addItem(item, ignoreBounds=True)
        item.setZValue(len(self.drawn))
        self.drawn.append(item)

    def clear(self) -> None:
        for item in self.drawn:
            self.box.removeItem(item)
        self.drawn = []


class Canvas(pg.GraphicsLayoutWidget):
    clicked = Signal(object)  # a Hit

    def __init__(self, colours: theme.Colours | None = None, density: float | None = None) -> None:
        """With `colours` and `density`, the canvas ignores the theme and the screen."""
        super().__init__()
        self.chart: Chart | None = None
        self.fixed_colours, self._density = colours, density
        self._colours: theme.Colours | None = None
        self._zoomed = False
        self._spans: list[tuple[float, float]] = []
        self._plots: list[_Plot] = []
        self._bar: _Plot | None = None
        self._relabel = QTimer(self, singleShot=True, interval=0)
        self._relabel.timeout.connect(self._redraw_if_resized)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)

        self.ci.setContentsMargins(6, 6, 0, 2)
        self.ci.setSpacing(0)
        self._legend = Legend(self.font())
        self.addItem(self._legend, row=0, col=0)
        self.plots_row = self.addLayout(row=1, col=0)
        self.plots_row.setContentsMargins(0, 0, 0, 0)
        self.scene().sigMouseMoved.connect(self._hover)
        self.scene().sigMouseClicked.connect(self._click)
        theme.on_change(self._follow_theme)

    @property
    def density(self) -> float:
        return self._density or float(self.devicePixelRatioF())

    def draw(self, chart: Chart, *, axes_only: bool = False) -> None:
        """`axes_only` leaves out the data, which take no part in the layout."""
        before, self.chart = self.chart, chart
        if before is None or (before.title, before.x.title, before.y.title) != (
            chart.title,
            chart.x.title,
            chart.y.title,
        ):
            self._zoomed = False
        self.setAccessibleName(chart.title)
        colours = self.fixed_colours or theme.current()
        self._build(len(chart.panels), chart.scale is not None, colours)
        spans = [_span(chart, "x"), _span(chart, "y")]
        # A zoom outlasts a move of the slider, but on other data it would show an empty corner.
        if self._zoomed and not all(map(_alike, spans, self._spans)):
            self._zoomed = False
        self._spans = spans
        line = QFontMetricsF(self.font()).height()
        for number, (plot, panel) in enumerate(zip(self._plots, chart.panels, strict=True)):
            plot.clear()
            if not self._zoomed:
                width, height = max(plot.box.width(), 50), max(plot.box.height(), 50)
                plot.x.configure(chart.x, chart.units, spans[0], width)
                plot.y.configure(chart.y, chart.units, spans[1], height, titled=number == 0)
                self._fit_y_axis(plot)
                plot.x.setHeight(2 * line + 14)
                plot.box.setLimits(
                    xMin=-2 * width,
                    xMax=3 * width,
                    yMin=-2 * height,
                    yMax=3 * height,
                    minXRange=0.05,
                    minYRange=0.05,
                )
                plot.box.setRange(QRectF(0, 0, width, height), padding=0)
            if plot.title != panel.title:
                plot.title = panel.title
                plot.item.setTitle(
                    html.escape(panel.title) or None,
                    color=colours["ink"],
                    size=f"{self.font().pointSizeF()}pt",
                    bold=True,
                )
            if not axes_only:
                self._fill(plot, panel, chart, colours)
        if self._bar is not None and chart.scale is not None:
            self._fill_bar(self._bar, chart, chart.scale, line)
        self._arrange_legend()
        if not self._zoomed and min(self._plots[0].box.width(), self._plots[0].box.height()) >= 50:
            self._relabel_soon()

    def reset_zoom(self) -> None:
        self._zoomed = False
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
            lines = [series.name, series.notes[hit.index] if series.notes else ""]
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
            self._relabel_soon()

    def _relabel_soon(self) -> None:
        """Labels are placed by the plot's size, which is known only once it has been laid out."""
        if self.chart and not self.fixed_colours:
            self._relabel.start()

    def _redraw_if_resized(self) -> None:
        plot = self._plots[0]
        change = abs(plot.box.width() - plot.x.length) + abs(plot.box.height() - plot.y.length)
        if self.chart is None or change <= 8:
            return
        if any(s.labels for p in self.chart.panels for s in p.series):
            self.draw(self.chart)
        elif not self._zoomed:
            for each in self._plots:
                self._fit_y_axis(each)

    def _fit_y_axis(self, plot: _Plot) -> None:
        """A taller plot has more ticks, whose labels can be wider: a low one may have only 0."""
        title = QFontMetricsF(self.font()).height() + 8 if plot.y.labelText else 0
        plot.y.setWidth(plot.y.widest_label(max(plot.box.height(), 50)) + 14 + title)

    def _build(self, count: int, with_bar: bool, colours: theme.Colours) -> None:
        if (count, with_bar, colours) == (len(self._plots), self._bar is not None, self._colours):
            return
        self._colours, self._zoomed = colours, False
        self.plots_row.clear()
        self.setBackground(colours["paper"])
        self._plots = [_Plot(self, column) for column in range(count)]
        self._bar = _Plot(self, count) if with_bar else None
        for plot in filter(None, (*self._plots, self._bar)):
            plot.x.recolour(colours)
            plot.y.recolour(colours)
        for plot in self._plots:
            plot.box.sigRangeChangedManually.connect(self._note_zoom)
            if not with_bar:
                plot.y.setGrid(70)

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _fill(self, plot: _Plot, panel: Subplot, chart: Chart, colours: theme.Colours) -> None:
        if panel.heat is not None and chart.scale is not None and chart.scale.span is not None:
            _add_heat(plot, panel.heat, chart.scale.span)
        filled = [series for series in panel.series if series.style in ("area", "bars", "rows")]
        for series in filled:
            plot.add(_item(plot, series, colours))
        for guide in panel.guides:
            x = plot.x.to_view([guide.x] * 2) if guide.x is not None else np.array([0, plot.x.length])
            y = plot.y.to_view([guide.y] * 2) if guide.y is not None else np.array([0, plot.y.length])
            if panel.heat is not None:
                plot.add(pg.PlotCurveItem(x, y, pen=pg.mkPen(colours["paper"], width=1.5 * self.density)))
            plot.add(pg.PlotCurveItem(x, y, pen=pen_for(_guide_series(guide.name), colours, self.density)))
        for series in panel.series:
            if series.style not in ("area", "bars", "rows") and np.size(series.x) and series.size:
                plot.add(_item(plot, series, colours))
        points = [
            point
            for series in panel.series
            if series.labels
            for point in zip(plot.x.to_view(series.x), plot.y.to_view(series.y), series.labels, strict=True)
        ]
        lines = [
            pg.arrayToQPath(plot.x.to_view(series.x), plot.y.to_view(series.y))
            for series in panel.series
            if points and series.style in ("line", "dashed")
        ]
        for box, text in placed_labels(
            points, lines, QRectF(0, 0, plot.x.length, plot.y.length), self.font()
        ):
            label = pg.TextItem(text, colours["ink"], anchor=(0.5, 0.5))
            label.setFont(self.font())
            label.setPos(box.center())
            plot.add(label)

    def _fill_bar(self, bar: _Plot, chart: Chart, scale: Axis, line: float) -> None:
        assert scale.span is not None
        bar.clear()
        height = max(self._plots[0].box.height(), 50)
        bar.x.configure(Axis("", categories=[]), chart.units, (0, 1), 14)
        bar.y.configure(scale, chart.units, scale.span, height)
        width = bar.y.widest_label(height) + line + 22
        bar.y.setWidth(width)
        bar.x.setHeight(2 * line + 14)
        bar.x.setPen(None)
        bar.item.setFixedWidth(width + 40)
        bar.item.setTitle(" " if chart.panels[0].title else None)
        bar.box.setMouseEnabled(False, False)
        bar.box.setRange(QRectF(0, 0, 14, height), padding=0)
        image = pg.ImageItem(_RAMP[None, :, :3], levels=(0, 255), autoLevels=False)
        image.setRect(QRectF(0, 0, 14, height))
        bar.add(image)

    def _arrange_legend(self) -> None:
        assert self.chart is not None and self._colours is not None
        entries: dict[str, Series] = {}
        for panel in self.chart.panels:
            for series in (*panel.series, *(_guide_series(guide.name) for guide in panel.guides)):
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


def _guide_series(name: str) -> Series:
    return Series(name, [0], [0], "muted", "dashed")


def _item(plot: _Plot, series: Series, colours: theme.Colours) -> Any:
    x, y, colour = plot.x.to_view(series.x), plot.y.to_view(series.y), colours[series.colour]
    if series.style == "points":
        # Cached symbols are bitmaps, which would blur in an export.
        cached = plot.item.getViewWidget().fixed_colours is None
        style = symbol_style(series, colours, None if cached else series.size)
        return pg.ScatterPlotItem(x, y, useCache=cached, antialias=True, **style)
    if series.style == "area":
        base = np.broadcast_to(plot.y.to_view(series.base), y.shape)
        area = QGraphicsPathItem(pg.arrayToQPath(np.append(x, x[::-1]), np.append(y, base[::-1])))
        area.setBrush(colour)
        area.setPen(pg.mkPen(None))
        return area
    if series.style in ("bars", "rows"):
        half = np.array([[-0.5], [0.5]]) * series.width
        (x0, x1), (y0, y1) = plot.x.to_view(half + series.x), plot.y.to_view(half + series.y)
        if series.style == "bars":
            y0, y1 = np.broadcast_to(plot.y.to_view(series.base), y.shape), y
        else:
            x0, x1 = np.broadcast_to(plot.x.to_view(series.base), x.shape), x
        low_x, low_y = np.minimum(x0, x1), np.minimum(y0, y1)
        return pg.BarGraphItem(
            x0=low_x,
            width=np.abs(x1 - x0),
            y0=low_y,
            height=np.abs(y1 - y0),
            brush=colour,
            pen=pg.mkPen(None),
        )
    if series.style == "steps":
        x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
    return pg.PlotCurveItem(
        x,
        y,
        pen=pen_for(series, colours, plot.item.getViewWidget().density),
        antialias=True,
        connect="finite",
    )


def _cell_width(heat: Heat) -> float:
    return float(heat.x[1] - heat.x[0]) if len(heat.x) > 1 else max(abs(float(heat.x[0])) / 50, 1.0)


def _add_heat(plot: _Plot, heat: Heat, span: tuple[float, float]) -> None:
    shades = _RAMP[np.clip((heat.values - span[0]) / (span[1] - span[0]) * 255, 0, 255).astype(int), :3]
    if plot.item.getViewWidget().fixed_colours is not None:
        # Viewers of an export smooth a small image into a blur.
        shades = shades.repeat(1 + 800 // shades.shape[0], axis=0).repeat(1 + 800 // shades.shape[1], axis=1)
    image = pg.ImageItem(shades.transpose(1, 0, 2), levels=(0, 255), autoLevels=False)
    half = _cell_width(heat) / 2
    left, right = plot.x.to_view([heat.x[0] - half, heat.x[-1] + half])
    bottom, top = plot.y.to_view([-0.5, len(heat.values) - 0.5])
    image.setRect(QRectF(left, bottom, right - left, top - bottom))
    plot.add(image)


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
            shown.append(panel.heat.x[[0, -1]] + np.array([-0.5, 0.5]) * _cell_width(panel.heat))
        shown += [np.array([value]) for guide in panel.guides if (value := getattr(guide, name)) is not None]
        for series in panel.series:
            values = np.asarray(getattr(series, name), dtype=float)
            along = "x" if series.style == "rows" else "y"
            if series.style in ("area", "bars", "rows") and name == along:
                values, from_zero = np.append(values, series.base), True
            elif series.style in ("bars", "rows"):
                values = np.append(values - series.width / 2, values + series.width / 2)
            shown.append(values[np.isfinite(values)])
    values = np.concatenate([np.zeros(0), *shown])
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    margin = 0.0 if chart.scale else 0.04 * (high - low)
    if high - low <= EXACT_SEARCH_GAP * abs(high):
        margin = 0.02 * abs(high) or 1.0
    return low if from_zero and low == 0 else low - margin, high + margin
