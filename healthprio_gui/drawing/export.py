"""A figure as an image, an SVG or a table.

It is drawn afresh, whole and on white, whatever the screen shows.
"""

import contextlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from PySide6.QtCore import QBuffer, QCoreApplication, QEvent, QIODevice, QLocale, QRectF, QSize, Qt
from PySide6.QtGui import QImage, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication, QGraphicsScene, QGraphicsTextItem

from healthprio import storage
from healthprio.presentation.steps import steps_table
from healthprio.presentation.table import Column, Table, Value
from healthprio_gui.drawing.flow import lay_out, printed_rows
from healthprio_gui.figures.chart import Chart, Flow
from healthprio_gui.kit import theme

KINDS = {".png": "PNG image", ".svg": "SVG drawing", ".csv": "CSV table"}
_SIZE = (960, 540)


def table_of(figure: Chart | Flow) -> Table:
    """The figure's own table, or else one row for each of its points."""
    if isinstance(figure, Flow):
        return steps_table(figure.title, figure.roots, figure.units, rounded=True)
    if figure.table is not None:
        return figure.table()
    rows: list[list[Value]] = []
    for panel in figure.panels:
        for series in filter(lambda each: each.name, panel.series):
            y = np.asarray(series.y) - (series.base if series.style == "area" else 0)
            for point in zip(np.asarray(series.x, dtype=float).tolist(), y.tolist(), strict=True):
                values = [
                    v if axis.categories is None else axis.category(v)
                    for axis, v in zip((figure.x, figure.y), point, strict=True)
                ]
                rows.append([panel.title or None, series.name, *values])
    columns = [Column("Panel"), Column("Series")]
    for place, axis in enumerate((figure.x, figure.y), 2):
        numbers = [value for row in rows if isinstance(value := row[place], float)]
        columns.append(
            Column(axis.title, axis.kind if numbers else "text", float(np.ptp(numbers)) if numbers else 0.0)
        )
    return Table(figure.title, columns, rows, figure.units).without_empty("Panel")


@contextlib.contextmanager
def _scene(figure: Chart | Flow, size: tuple[int, int]) -> Iterator[tuple[QGraphicsScene, QRectF]]:
    if isinstance(figure, Flow):
        scene = QGraphicsScene()
        lay_out(scene, figure, QApplication.font(), theme.LIGHT, size[0])
        yield scene, scene.sceneRect()
        return
    from healthprio_gui.drawing.canvas import Canvas

    canvas = Canvas(theme.LIGHT)
    try:
        canvas.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        canvas.resize(*size)
        canvas.show()
        canvas.draw(figure)
        # Each pass lays the axes out for the sizes that the one before has settled.
        for _ in range(3):
            canvas.fit_axes()
            for _ in range(3):
                QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        canvas.scene().prepareForPaint()
        yield canvas.scene(), QRectF(0, 0, *size)
    finally:
        canvas.hide()
        canvas.deleteLater()


def _paint(scene: QGraphicsScene, area: QRectF, device: QPaintDevice) -> None:
    with QPainter(device) as painter:
        target = QRectF(0, 0, area.width(), area.height())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(target, theme.LIGHT["paper"])
        scene.render(painter, target, area)


def _image(scene: QGraphicsScene, area: QRectF, scale: float) -> QImage:
    picture = QImage((area.size() * scale).toSize(), QImage.Format.Format_RGB32)
    picture.fill(theme.LIGHT["paper"])
    picture.setDevicePixelRatio(scale)
    _paint(scene, area, picture)
    picture.setDevicePixelRatio(1)
    return picture


def image(figure: Chart | Flow, size: tuple[int, int] = _SIZE, scale: float = 2.5) -> QImage:
    with _scene(figure, size) as (scene, area):
        return _image(scene, area, min(scale, 20_000 / max(area.width(), area.height())))


def flow_strips(flow: Flow, room: float, least_scale: float, tallest: float, scale: float) -> list[QImage]:
    """A flow chart for print, in strips that stand below one another and cut through no box.

    Each fits across `room` pixels when shrunk to `least_scale` at most. The images have `scale` dots a pixel.
    """
    images = []
    for scene, is_indented in printed_rows(flow, QApplication.font(), room, room / least_scale):
        # A list of steps reads as well in short strips, which fill the pages better.
        areas = _strips(scene, tallest / 5 if is_indented else tallest)
        images += [_image(scene, area, scale) for area in areas]
    return images


def _strips(scene: QGraphicsScene, tallest: float) -> list[QRectF]:
    whole = scene.sceneRect()
    texts = [item.sceneBoundingRect() for item in scene.items() if isinstance(item, QGraphicsTextItem)]
    gaps = []
    lowest = None
    for text in sorted(texts, key=QRectF.top):
        if lowest is not None and text.top() > lowest:
            gaps.append((lowest + text.top()) / 2)
        lowest = text.bottom() if lowest is None else max(lowest, text.bottom())
    cuts = [whole.top()]
    for gap, following in pairwise([*gaps, whole.bottom()]):
        if following - cuts[-1] > tallest:
            cuts.append(gap)
    return [
        QRectF(whole.left(), top, whole.width(), bottom - top)
        for top, bottom in pairwise([*cuts, whole.bottom()])
    ]


def save_table(table: Table, path: Path) -> None:
    """As CSV that the local spreadsheet reads."""
    text = table.to_csv(decimal_comma=QLocale().decimalPoint() == ",")
    # Without the mark, Excel misreads accents and the euro sign.
    storage.write_bytes(path, text.encode("utf-8-sig"))


def save(figure: Chart | Flow, path: Path) -> None:
    """Write the figure in the form that the path's ending names."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        save_table(table_of(figure), path)
        return
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        image(figure).save(buffer, "PNG")  # type: ignore[call-overload]
    else:
        with _scene(figure, _SIZE) as (scene, area):
            drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
            drawing.setOutputDevice(buffer)
            drawing.setResolution(round(QApplication.primaryScreen().logicalDotsPerInch()))
            drawing.setSize(QSize(round(area.width()), round(area.height())))
            drawing.setViewBox(QRectF(0, 0, area.width(), area.height()))
            drawing.setTitle(figure.title)
            drawing.setDescription("Drawn by HealthPrio")
            _paint(scene, area, drawing)
    data = bytes(buffer.data().data())
    storage.write_bytes(path, data if suffix == ".png" else storage.xml_safe(data.decode()).encode())
