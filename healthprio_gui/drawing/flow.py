"""Lays trees of steps out as a flow chart: from top to bottom, or indented where that is too wide."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QFont,
    QFontMetricsF,
    QPainterPath,
    QPen,
    QPolygonF,
)
from PySide6.QtWidgets import QGraphicsScene, QGraphicsTextItem

from healthprio.plans.paths import Loss
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.steps import reading_order
from healthprio_gui.figures.chart import Flow
from healthprio_gui.figures.colours import step_colour
from healthprio_gui.kit import theme
from healthprio_gui.kit.widgets import scaled, tip

_GAP, _ARROW, _PADDING = 8, 30, 4
# A tree with more endings than this is too wide to run from top to bottom.
_MOST_ENDINGS = 14
# A chart is shrunk to fit, down to this scale.
SMALLEST = 0.72
# It is shrunk further, down to this, if then all of it shows. A hidden band is easily overlooked.
SMALLEST_WHOLE = 0.65
_ROW_WIDTHS_TRIED = 30
_MARGIN = 6
_BETWEEN_BANDS = 2 * _GAP
_BETWEEN_ROWS = 2 * _GAP
_LOSS_LABELS = {
    Loss.DECLINED: "Decline",
    Loss.DIED: "Die of testing",
    Loss.NOT_BACK: "Do not come back",
    Loss.NOT_TAKEN: "Do not take it",
}


def endings(node: GuidelineNode) -> int:
    """The columns that a step takes. A test's losses share one, and a treatment's stand below it."""
    return sum(map(endings, node.children)) + bool(node.losses) if node.children else 1


class _Pen:
    """Draws boxes, labels and arrows."""

    def __init__(self, scene: QGraphicsScene, font: QFont, colours: theme.Colours, has_figures: bool) -> None:
        self.scene = scene
        self.font = font
        self.colours = colours
        self.has_figures = has_figures
        self.letter = QFontMetricsF(font).averageCharWidth()

    def muted(self, text: str) -> str:
        return (
            f"<br><span style='color:{self.colours['muted'].name()}'>{html.escape(text)}</span>"
            if text
            else ""
        )

    def text(self, markup: str, width: float, centred: bool = True) -> QGraphicsTextItem:
        item = self.scene.addText("", self.font)
        item.setDefaultTextColor(self.colours["ink"])
        item.document().setDocumentMargin(_PADDING)
        item.setTextWidth(width)
        item.setHtml(f"<center>{markup}</center>" if centred else markup)
        return item

    def frame(self, node: GuidelineNode, text: QGraphicsTextItem) -> QRectF:
        text.setToolTip(tip(node.sentence))
        if isinstance(node.kind, Loss):
            return self.dashed(text)
        box, radius, outline = text.sceneBoundingRect(), 1 if node.kind == "test" else 9, QPainterPath()
        outline.addRoundedRect(box, radius, radius)
        colour = step_colour(node.rank)
        edge = QPen(self.colours["faint"], 1) if node.kind == "wait" else QPen(self.colours[colour], 1.6)
        self.scene.addPath(outline, edge, self.colours.tint(colour)).setZValue(-1)
        return box

    def losses(self, node: GuidelineNode, width: float, centre: float, top: float) -> QRectF:
        """One dashed box for all who leave at a step: how many, why, and what they then get."""
        parts = []
        alive = [loss for loss in node.losses if loss.kind is not Loss.DIED]
        for loss in sorted(node.losses, key=lambda loss: loss.kind is Loss.DIED):
            count = loss.count.rsplit(" ", 1)[0]
            parts.append(html.escape(f"{_LOSS_LABELS[Loss(loss.kind)]}: {count}"))
            if alive and loss is alive[-1]:
                parts.append(f"<b>{html.escape(loss.action)}</b>")
        lost = node.losses[0]
        risks = "".join(map(self.muted, (lost.final_risk, *lost.final_states)))
        text = self.text("<br>".join(parts) + risks, width)
        text.setPos(centre - width / 2, top)
        text.setToolTip(tip(" ".join(loss.sentence for loss in node.losses)))
        return self.dashed(text)

    def dashed(self, text: QGraphicsTextItem) -> QRectF:
        box = text.sceneBoundingRect()
        outline = QPainterPath()
        outline.addRoundedRect(box, 9, 9)
        self.scene.addPath(outline, QPen(self.colours["muted"], 1, Qt.PenStyle.DashLine)).setZValue(-1)
        return box

    def line(self, *points: tuple[float, float], head: bool = True) -> None:
        path = QPainterPath(QPointF(*points[0]))
        for point in points[1:]:
            path.lineTo(*point)
        self.scene.addPath(path, QPen(self.colours["muted"], 1.2)).setZValue(-2)
        if head:
            (x, y), downward = points[-1], points[-1][0] == points[-2][0]
            wings = [(x - 4, y - 7), (x + 4, y - 7)] if downward else [(x - 7, y - 4), (x - 7, y + 4)]
            corners = QPolygonF([QPointF(*corner) for corner in ((x, y), *wings)])
            self.scene.addPolygon(corners, QPen(Qt.PenStyle.NoPen), self.colours["muted"])


def _downward(pen: _Pen, root: GuidelineNode, left: float, top: float, column: float) -> float:
    """One band from top to bottom, with a column for each ending. Returns its bottom."""

    def centre(node: GuidelineNode, start: float) -> float:
        if not node.children:
            return start + column / 2
        last = start + column * sum(map(endings, node.children[:-1]))
        return (centre(node.children[0], start) + centre(node.children[-1], last)) / 2

    def put(item: QGraphicsTextItem, x: float, y: float) -> float:
        item.setPos(x - item.textWidth() / 2, y)
        return item.boundingRect().height()

    def room(node: GuidelineNode, start: float) -> float:
        x = centre(node, start)
        return min(2 * min(x - start, start + column * endings(node) - x), 1.6 * column) - _GAP

    def place(node: GuidelineNode, start: float, y: float) -> float:
        action = node.action.removeprefix("Do ") if node.kind == "test" else node.action
        figures = "".join(map(pen.muted, (node.count, node.uptake, node.final_risk, *node.final_states)))
        if not pen.has_figures:
            figures = ""
        text = pen.text(
            f"<b>{html.escape(action)}</b>{figures}",
            min(room(node, start), max(column - _GAP, 20 * pen.letter)),
        )
        x = centre(node, start)
        put(text, x, y)
        bottom = pen.frame(node, text).bottom()
        starts = list(accumulate((column * endings(child) for child in node.children), initial=start))
        labels = [
            pen.text(
                html.escape(child.condition.removeprefix("If ")) + pen.muted(child.detail), room(child, at)
            )
            for child, at in zip(node.children, starts, strict=False)
        ]
        fork, lowest = bottom + _GAP, bottom
        below = fork + 4 + max((label.boundingRect().height() for label in labels), default=0) + 12
        for child, at, label in zip(node.children, starts, labels, strict=False):
            target = centre(child, at)
            height = put(label, target, fork + 4)
            pen.line((x, bottom), (x, fork), (target, fork), (target, fork + 7), head=False)
            pen.line((target, fork + 2 + height), (target, below))
            lowest = max(lowest, place(child, at, below))
        if node.losses:
            target = starts[-1] + column / 2 if node.children else x
            top = fork + 14
            pen.line((x, bottom), (x, fork), (target, fork), (target, top))
            lowest = max(lowest, pen.losses(node, column - _GAP, target, top).bottom())
        return lowest

    x = centre(root, left)
    title = pen.text(
        f"<b>{html.escape(root.condition)}</b>", room(root, left) if endings(root) < 3 else 2 * column
    )
    height = max(put(title, x, top), 2 * QFontMetricsF(pen.font).height() + 2 * _PADDING)
    title.setY(top + height - title.boundingRect().height())
    pen.line((x, top + height), (x, top + height + 14))
    return place(root, left, top + height + 14)


def _indented(pen: _Pen, node: GuidelineNode, left: float, top: float, width: float) -> float:
    """Each step below the one before it. Returns the bottom of all that it holds."""
    text = pen.text(
        f"{html.escape(node.condition)}<br><b>{html.escape(node.action)}</b>{pen.muted(node.aside)}",
        width,
        False,
    )
    text.setPos(left, top)
    bottom = leaving = pen.frame(node, text).bottom()
    for child in (*node.children, *node.losses):
        port = bottom + _GAP + 14
        pen.line((left + _ARROW / 2, leaving), (left + _ARROW / 2, port), (left + _ARROW, port))
        bottom = _indented(pen, child, left + _ARROW, bottom + _GAP, width)
    return bottom


def lay_out(
    scene: QGraphicsScene,
    flow: Flow,
    font: QFont,
    colours: theme.Colours,
    room: float,
    height: float | None = None,
    *,
    in_outline: bool = False,
) -> None:
    """Fill the scene. Boxes widen to use `room` pixels, but never become too narrow to read.

    With the `height` of a window, bands are arranged so that all of them show in it, if they can. An outline
    has only the rules: no figures, and no boxes for the patients who are lost.
    """
    scene.clear()
    pen = _Pen(scene, font, colours, has_figures=not in_outline)
    roots = reading_order(flow.roots)
    if in_outline:
        roots = list(map(_without_losses, roots))
    widest = max(map(endings, roots))
    if flow.indented or widest > _MOST_ENDINGS:
        _one_below_another(pen, roots, room)
    else:
        column = _column_width(pen, roots, room)
        widths = [column * endings(root) for root in roots]
        rows = _rows(widths, room / SMALLEST)
        heights = _side_by_side(pen, roots, rows, column)
        if height is not None and len(rows) > 1:
            whole = _rows_that_fit(widths, heights, room, height)
            if whole and whole != rows:
                scene.clear()
                _side_by_side(pen, roots, whole, column)
    _add_margin(scene)


def printed_rows(
    flow: Flow, font: QFont, room: float, widest: float
) -> Iterator[tuple[QGraphicsScene, bool]]:
    """A scene for each row of bands, and whether its steps are indented, as those of too wide a band are.

    Boxes widen to use `room` pixels, and no row is wider than `widest`.
    """
    roots = reading_order(flow.roots)
    measure = _Pen(QGraphicsScene(), font, theme.LIGHT, has_figures=True)
    limit = widest - 2 * _MARGIN
    column = _column_width(measure, roots, 0)
    widths = [column * endings(root) for root in roots]
    first = 0
    while first < len(roots):
        stop = first + 1
        while stop < len(roots) and _span(widths[first : stop + 1]) <= limit:
            stop += 1
        row = roots[first:stop]
        pen = _Pen(QGraphicsScene(), font, theme.LIGHT, has_figures=True)
        is_indented = flow.indented or widths[first] > limit
        if is_indented:
            _one_below_another(pen, row, room)
        else:
            _side_by_side(pen, row, [slice(None)], _column_width(pen, row, room))
        _add_margin(pen.scene, _BETWEEN_ROWS if first else 0)
        yield pen.scene, is_indented
        first = stop


def _add_margin(scene: QGraphicsScene, above: float = 0) -> None:
    scene.setSceneRect(scene.itemsBoundingRect().adjusted(-_MARGIN, -_MARGIN - above, _MARGIN, _MARGIN))


def _one_below_another(pen: _Pen, roots: Sequence[GuidelineNode], room: float) -> None:
    depth = max(level for root in roots for level, _ in root.lines())
    width = min(max(room - 30 - _ARROW * depth, 36 * pen.letter), 75 * pen.letter)
    top = 0.0
    for root in roots:
        top = _indented(pen, root, 0, top, width) + 2 * _GAP


def _without_losses(node: GuidelineNode) -> GuidelineNode:
    return replace(node, losses=(), children=tuple(map(_without_losses, node.children)))


def _column_width(pen: _Pen, roots: Sequence[GuidelineNode], room: float) -> float:
    words = [word for root in roots for _, node in root.lines() for word in node.action.split()]
    words += [root.count for root in roots if pen.has_figures]
    bold = QFontMetricsF(scaled(pen.font, 1, bold=True))
    longest = max(15 * pen.letter, *map(bold.horizontalAdvance, words))
    if pen.has_figures:
        states = [text for root in roots for _, node in root.lines() for text in node.final_states]
        longest = max([longest, *map(QFontMetricsF(pen.font).horizontalAdvance, states)])
    narrowest = min(longest, 25 * pen.letter) + 2 * _PADDING + _GAP
    spare = room - 2 * _MARGIN - _BETWEEN_BANDS * len(roots)
    return min(max(spare / sum(map(endings, roots)), narrowest), max(26 * pen.letter, narrowest))


def _span(widths: Sequence[float]) -> float:
    """The width of these bands side by side."""
    return sum(widths) + _BETWEEN_BANDS * (len(widths) - 1)


def _rows(widths: Sequence[float], limit: float) -> list[slice]:
    """The bands of each row. A row is no wider than the limit, or than the widest band."""
    starts = [0]
    for band in range(1, len(widths)):
        if _span(widths[starts[-1] : band + 1]) > max(limit, *widths):
            starts.append(band)
    return [slice(*ends) for ends in pairwise([*starts, len(widths)])]


def _rows_that_fit(
    widths: Sequence[float], heights: Sequence[float], room: float, height: float
) -> list[slice] | None:
    """The rows with which the whole chart is largest in this room. None if it would be too small to read."""

    def scale(rows: list[slice]) -> float:
        across = max(_span(widths[row]) for row in rows)
        down = sum(max(heights[row]) for row in rows) + _BETWEEN_ROWS * (len(rows) - 1)
        return min(room / (across + 2 * _MARGIN), height / (down + 2 * _MARGIN))

    limits = np.linspace(room, room / SMALLEST_WHOLE, _ROW_WIDTHS_TRIED).tolist()
    best = max((_rows(widths, limit) for limit in limits), key=scale)
    return best if scale(best) >= SMALLEST_WHOLE else None


def _side_by_side(
    pen: _Pen, roots: Sequence[GuidelineNode], rows: Sequence[slice], column: float
) -> list[float]:
    """Draws the bands in these rows, and returns the height of each."""
    heights: list[float] = []
    top = 0.0
    for row in rows:
        left = 0.0
        for root in roots[row]:
            heights.append(_downward(pen, root, left, top, column) - top)
            left += column * endings(root) + _BETWEEN_BANDS
        top += max(heights[row]) + _BETWEEN_ROWS
    return heights
