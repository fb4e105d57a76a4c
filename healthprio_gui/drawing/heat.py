"""The shades of a heatmap, and their key."""

import numpy as np
from PySide6.QtGui import QColor, QImage

from healthprio.arrays import Floats
from healthprio_gui.figures.chart import Chart
from healthprio_gui.kit.theme import Colours

# Where on the scale the pale end, the chart's own colour and the strong end lie.
_STOPS = (0, 0.55, 1)
# Viewers of an export smooth a small image into a blur, so it has about this many dots a side.
_EXPORT_DOTS = 800


def heat_image(values: Floats, chart: Chart, colours: Colours, for_export: bool) -> QImage:
    """A dot for each of `values[row, column]`, with the first row at the top.

    Most cells of a usual map are near 0, and look like empty paper. The highest stand out most, in either
    theme and in a grey print.
    """
    assert chart.scale is not None
    assert chart.scale.span is not None
    own = _channels(colours[chart.scale_colour])
    empty = 0.7 * _channels(colours["paper"]) + 0.3 * _channels(colours["grid"])
    # The power deepens the colour, where darkening alone would turn it grey.
    on_light = [empty, own, 0.62 * 255 * (own / 255) ** 2.2]
    on_dark = [empty, 0.8 * own, 0.45 * own + 0.55 * 255]
    stops = on_dark if colours.dark else on_light
    low, high = chart.scale.span
    shares = np.nan_to_num((values - low) / (high - low))
    shades = np.dstack([np.interp(shares, _STOPS, channel) for channel in np.transpose(stops)])
    dots = shades.round().astype(np.uint8)
    if for_export:
        for axis in (0, 1):
            dots = dots.repeat(1 + _EXPORT_DOTS // dots.shape[axis], axis=axis)
    height, width, _ = dots.shape
    data = dots.tobytes()
    return QImage(data, width, height, 3 * width, QImage.Format.Format_RGB888).copy()


def _channels(colour: QColor) -> Floats:
    return np.array([colour.red(), colour.green(), colour.blue()], dtype=float)
