"""Gives a flow chart the shape of its window, so that it fills the window when it is scaled.

The bands go in the rows that let the chart be largest. Then the columns widen and the arrows lengthen to take
up what is left. Drawing is slow and a slider redraws at every move, so the shapes that are tried are only
estimated, from the number of lines that their text would take.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QFontMetricsF
from PySide6.QtWidgets import QGraphicsScene

from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.steps import reading_order
from healthprio_gui.drawing.flow import (
    ARROW_DOWN,
    BETWEEN_BANDS,
    BETWEEN_ROWS,
    GAP,
    MARGIN,
    PADDING,
    SMALLEST,
    Pen,
    add_margin,
    column_width,
    endings,
    is_indented,
    lay_out,
    side_by_side,
    span,
    split_into_rows,
)
from healthprio_gui.figures.chart import Flow
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import scaled

# A chart is enlarged up to this scale.
LARGEST = 1.5
# It is shrunk down to this, if then all of it shows. A hidden band is easily overlooked.
SMALLEST_WHOLE = 0.65
_ROW_WIDTHS_TRIED = 20
# The widths of a column that are tried, as multiples of the narrowest. A wider one has fewer lines of text.
_WIDENINGS = (1, 1.15, 1.3, 1.6)
# A column widens to this many letters, and an arrow lengthens by this many pixels, at most.
_WIDEST_COLUMN = 34
_MOST_DROP = 26
# The pixels of line between a band's title and its first step.
_FIRST_ARROW = 14


class _Shape(NamedTuple):
    rows: list[slice]
    scale: float  # at which the chart just fits the window
    height: float  # before scaling


def fit_to_window(
    scene: QGraphicsScene, flow: Flow, font: QFont, colours: theme.Colours, width: float, height: float
) -> None:
    """Fills the scene. If the flow allows it, a chart that would be too small to read becomes an outline:
    only the rules, with no figures and no boxes for the patients who are lost."""
    if is_indented(flow):
        lay_out(scene, flow, font, colours, width)
        return
    roots = reading_order(flow.roots)
    pen = Pen(scene, font, colours, has_figures=True)
    shape = _best_shape(pen, roots, width, height)
    if flow.may_outline and shape.scale < SMALLEST:
        pen = Pen(scene, font, colours, has_figures=False)
        roots = list(map(_without_losses, roots))
        shape = _best_shape(pen, roots, width, height)
    narrowest = column_width(pen, roots, 0)
    if shape.scale < SMALLEST_WHOLE:
        # It has to scroll, so it may as well be easy to read.
        widths = [narrowest * endings(root) for root in roots]
        shape = _Shape(split_into_rows(widths, width / SMALLEST - 2 * MARGIN), SMALLEST, np.inf)
    rows = [roots[row] for row in shape.rows]
    room = width / shape.scale - 2 * MARGIN
    filling = min((room - BETWEEN_BANDS * (len(row) - 1)) / sum(map(endings, row)) for row in rows)
    arrows = sum(max(map(_depth, row)) for row in rows)
    pen.drop = min(max((height / shape.scale - shape.height) / arrows, 0), _MOST_DROP)
    scene.clear()
    side_by_side(pen, roots, shape.rows, max(narrowest, min(filling, _WIDEST_COLUMN * pen.letter)))
    add_margin(scene)


def _without_losses(node: GuidelineNode) -> GuidelineNode:
    return replace(node, losses=(), children=tuple(map(_without_losses, node.children)))


def _depth(node: GuidelineNode) -> int:
    """The arrows on the longest way from a band's title to an ending."""
    return 1 + max(map(_depth, node.children), default=0)


def _best_shape(pen: Pen, roots: Sequence[GuidelineNode], width: float, height: float) -> _Shape:
    """Among shapes that fit equally well, it takes the one with the fewest rows."""
    narrowest = column_width(pen, roots, 0)
    columns = list(map(endings, roots))
    limits = np.linspace(width / SMALLEST_WHOLE, width / LARGEST, _ROW_WIDTHS_TRIED).tolist()
    ruler = _Ruler(pen)
    best = _Shape([slice(None)], 0, np.inf)
    for widening in _WIDENINGS:
        column = widening * narrowest
        widths = [column * count for count in columns]
        titles = [ruler.title(root, across) for root, across in zip(roots, widths, strict=True)]
        steps = [_FIRST_ARROW + ruler.steps(root, column) for root in roots]
        for rows, _ in groupby(split_into_rows(widths, limit) for limit in limits):
            across = max(span(widths[row]) for row in rows) + 2 * MARGIN
            down = sum(max(titles[row]) + max(steps[row]) + BETWEEN_ROWS for row in rows)
            down += 2 * MARGIN - BETWEEN_ROWS
            scale = min(width / across, height / down, LARGEST)
            if (scale, -len(rows)) > (best.scale, -len(best.rows)):
                best = _Shape(rows, scale, down)
        # Wider columns help only a chart that is too tall, and that could come near to fitting.
        if not SMALLEST_WHOLE / _WIDENINGS[-1] < height / best.height <= best.scale:
            break
    return best


class _Ruler:
    """Estimates heights in pixels, without drawing."""

    def __init__(self, pen: Pen) -> None:
        self._pen = pen
        self._plain = QFontMetricsF(pen.font)
        self._bold = QFontMetricsF(scaled(pen.font, 1, bold=True))
        self._line = float(np.ceil(self._plain.lineSpacing()))
        self._known: dict[tuple[str, float, bool], int] = {}

    def title(self, root: GuidelineNode, band_width: float) -> float:
        return self._box(root.condition, [], band_width)

    def steps(self, node: GuidelineNode, column: float) -> float:
        """From the top of a step's box to the bottom of all that follows it."""
        width = max(column, 20 * self._pen.letter) if node.children else column
        own = self._box(node.action.removeprefix("Do "), self._pen.figures(node), width)
        below = 0.0
        if node.children:
            label = max(self._label(child, column) for child in node.children)
            below = ARROW_DOWN + label + max(self.steps(child, column) for child in node.children)
        if node.losses:
            lost = node.losses[0]
            lines = [*(f"Do not come back: {loss.rounded}" for loss in node.losses), lost.final_risk]
            below = max(below, ARROW_DOWN + self._box(lost.action, [*lines, *lost.final_states], column))
        return own + below

    def _label(self, node: GuidelineNode, column: float) -> float:
        width = column * min(endings(node), 1.6)
        return self._box("", [node.condition.removeprefix("If "), node.detail], width) - 2 * PADDING

    def _box(self, heading: str, lines: Sequence[str], column: float) -> float:
        width = column - GAP - 2 * PADDING
        count = self._lines(heading, width, True) + sum(self._lines(text, width, False) for text in lines)
        return count * self._line + 2 * PADDING

    def _lines(self, text: str, width: float, is_bold: bool) -> int:
        key = text, width, is_bold
        if text and key not in self._known:
            font = self._bold if is_bold else self._plain
            box = font.boundingRect(QRectF(0, 0, width, 0), Qt.TextFlag.TextWordWrap, text)
            self._known[key] = round(box.height() / self._line)
        return self._known.get(key, 0)
