"""Lays trees of steps out as a flow chart: from top to bottom, or indented where that is too wide."""

import html
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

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

GAP, _ARROW, PADDING = 8, 30, 4
# A tree with more endings than this is too wide to run from top to bottom.
_MOST_ENDINGS = 14
# Below this scale, the figures in a chart are hard to read.
SMALLEST = 0.8
MARGIN = 6
# From a step to the next, besides the label: a stem to the fork, another to the label, and the arrow.
ARROW_DOWN = 21
_STEM = 5
BETWEEN_BANDS = 2 * GAP
BETWEEN_ROWS = 2 * GAP
_LOSS_LABELS = {
    Loss.DECLINED: "Decline",
    Loss.DIED: "Die of testing",
    Loss.NOT_BACK: "Do not come back",
    Loss.NOT_TAKEN: "Do not take it",
}


def endings(node: GuidelineNode) -> int:
    """The columns that a step takes. A test's losses share one, and a treatment's stand below it."""
    return sum(map(endings, node.children)) + bool(node.losses) if node.children else 1


class Pen:
    """Draws boxes, labels and arrows."""

    def __init__(self, scene: QGraphicsScene, font: QFont, colours: theme.Colours, has_figures: bool) -> None:
        self.scene = scene
        self.font = font
        self.colours = colours
        self.has_figures = has_figures
        self.letter = QFontMetricsF(font).averageCharWidth()
        self._ink = colours["ink"]
        self._muted = colours["muted"]
        self.drop = 0.0  # added to the length of each downward arrow

    def figures(self, node: GuidelineNode) -> list[str]:
        """The lines below a step's name."""
        if not self.has_figures:
            return []
        final_risk = node.final_risk.replace("up to ", "up\u00a0to\u00a0")
        return list(filter(None, (node.count, node.uptake, final_risk, *node.final_states)))

    def muted(self, text: str) -> str:
        return f"<br><span style='color:{self._muted.name()}'>{html.escape(text)}</span>" if text else ""

    def text(
        self, markup: str, width: float, centred: bool = True, padding: int = PADDING
    ) -> QGraphicsTextItem:
        item = self.scene.addText("", self.font)
        item.setDefaultTextColor(self._ink)
        item.document().setDocumentMargin(padding)
        item.setTextWidth(width)
        item.setHtml(f"<center>{markup}</center>" if centred else markup)
        return item

    def frame(self, node: GuidelineNode, text: QGraphicsTextItem) -> QRectF:
        text.setToolTip(tip(node.sentence))
        if isinstance(node.kind, Loss):
            return self.dashed(text)
        box, radius, outline = text.sceneBoundingRect(), 3 if node.kind == "test" else 11, QPainterPath()
        outline.addRoundedRect(box, radius, radius)
        colour = step_colour(node.rank)
        edge = QPen(self.colours["faint"], 1) if node.kind == "wait" else QPen(self.colours.edge(colour), 1.6)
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
        self.scene.addPath(outline, QPen(self._muted, 1, Qt.PenStyle.DashLine)).setZValue(-1)
        return box

    def line(self, *points: tuple[float, float], head: bool = True) -> None:
        path = QPainterPath(QPointF(*points[0]))
        for point in points[1:]:
            path.lineTo(*point)
        self.scene.addPath(path, QPen(self._muted, 1.2)).setZValue(-2)
        if head:
            (x, y), downward = points[-1], points[-1][0] == points[-2][0]
            wings = [(x - 4, y - 7), (x + 4, y - 7)] if downward else [(x - 7, y - 4), (x - 7, y + 4)]
            corners = QPolygonF([QPointF(*corner) for corner in ((x, y), *wings)])
            self.scene.addPolygon(corners, QPen(Qt.PenStyle.NoPen), self._muted)


def _centre(node: GuidelineNode, start: float, column: float) -> float:
    """Midway between its first branch and its last."""
    if not node.children:
        return start + column / 2
    last = start + column * sum(map(endings, node.children[:-1]))
    return (_centre(node.children[0], start, column) + _centre(node.children[-1], last, column)) / 2


def _title(pen: Pen, root: GuidelineNode, column: float) -> QGraphicsTextItem:
    """Whom a band is for. It stands above the first step, and keeps within the band."""
    x = _centre(root, 0, column)
    return pen.text(f"<b>{html.escape(root.condition)}</b>", 2 * min(x, column * endings(root) - x) - GAP)


def _downward(
    pen: Pen, root: GuidelineNode, title: QGraphicsTextItem, left: float, top: float, column: float
) -> float:
    """One band, with a column for each ending and its title above `top`. Returns its bottom."""

    def centre(node: GuidelineNode, start: float) -> float:
        return _centre(node, start, column)

    def put(item: QGraphicsTextItem, x: float, y: float) -> float:
        item.setPos(x - item.textWidth() / 2, y)
        return item.boundingRect().height()

    def room(node: GuidelineNode, start: float) -> float:
        x = centre(node, start)
        return min(2 * min(x - start, start + column * endings(node) - x), 1.6 * column) - GAP

    def place(node: GuidelineNode, start: float, y: float) -> float:
        action = node.action.removeprefix("Do ") if node.kind == "test" else node.action
        figures = "".join(map(pen.muted, pen.figures(node)))
        text = pen.text(
            f"<b>{html.escape(action)}</b>{figures}",
            min(room(node, start), max(column - GAP, 20 * pen.letter)),
        )
        x = centre(node, start)
        put(text, x, y)
        bottom = pen.frame(node, text).bottom()
        starts = list(accumulate((column * endings(child) for child in node.children), initial=start))
        labels = [
            pen.text(
                html.escape(child.condition.removeprefix("If ")) + pen.muted(child.detail),
                room(child, at),
                padding=0,
            )
            for child, at in zip(node.children, starts, strict=False)
        ]
        fork = bottom + _STEM + pen.drop / 2
        lowest = bottom
        tallest = max((label.boundingRect().height() for label in labels), default=0)
        below = bottom + ARROW_DOWN + tallest + pen.drop
        for child, at, label in zip(node.children, starts, labels, strict=False):
            target = centre(child, at)
            height = put(label, target, fork + _STEM)
            pen.line((x, bottom), (x, fork), (target, fork), (target, fork + _STEM), head=False)
            pen.line((target, fork + _STEM + height), (target, below))
            lowest = max(lowest, place(child, at, below))
        if node.losses:
            target = starts[-1] + column / 2 if node.children else x
            top = fork + 14
            pen.line((x, bottom), (x, fork), (target, fork), (target, top))
            lowest = max(lowest, pen.losses(node, column - GAP, target, top).bottom())
        return lowest

    x = centre(root, left)
    put(title, x, top - title.boundingRect().height())
    first_step = top + 14 + pen.drop
    pen.line((x, top), (x, first_step))
    return place(root, left, first_step)


def _indented(pen: Pen, node: GuidelineNode, left: float, top: float, right: float) -> float:
    """Each step below the one before it, all ending at `right`. Returns the bottom of all that it holds."""
    text = pen.text(
        f"{html.escape(node.condition)}<br><b>{html.escape(node.action)}</b>{pen.muted(node.aside)}",
        right - left,
        False,
    )
    text.setPos(left, top)
    bottom = leaving = pen.frame(node, text).bottom()
    for child in (*node.children, *node.losses):
        port = bottom + GAP + 14
        pen.line((left + _ARROW / 2, leaving), (left + _ARROW / 2, port), (left + _ARROW, port))
        bottom = _indented(pen, child, left + _ARROW, bottom + GAP, right)
    return bottom


def is_indented(flow: Flow) -> bool:
    return flow.indented or max(map(endings, flow.roots)) > _MOST_ENDINGS


def lay_out(scene: QGraphicsScene, flow: Flow, font: QFont, colours: theme.Colours, room: float) -> None:
    """Fill the scene. Boxes widen to use `room` pixels, but never become too narrow to read."""
    scene.clear()
    pen = Pen(scene, font, colours, has_figures=True)
    roots = reading_order(flow.roots)
    if is_indented(flow):
        _one_below_another(pen, roots, room)
    else:
        column = column_width(pen, roots, room)
        widths = [column * endings(root) for root in roots]
        side_by_side(pen, roots, split_into_rows(widths, room / SMALLEST), column)
    add_margin(scene)


def printed_rows(
    flow: Flow, font: QFont, room: float, widest: float
) -> Iterator[tuple[QGraphicsScene, bool]]:
    """A scene for each row of bands, and whether its steps are indented, as those of too wide a band are.

    Boxes widen to use `room` pixels, and no row is wider than `widest`.
    """
    roots = reading_order(flow.roots)
    measure = Pen(QGraphicsScene(), font, theme.LIGHT, has_figures=True)
    limit = widest - 2 * MARGIN
    column = column_width(measure, roots, 0)
    widths = [column * endings(root) for root in roots]
    first = 0
    while first < len(roots):
        stop = first + 1
        while stop < len(roots) and span(widths[first : stop + 1]) <= limit:
            stop += 1
        row = roots[first:stop]
        pen = Pen(QGraphicsScene(), font, theme.LIGHT, has_figures=True)
        indents = flow.indented or widths[first] > limit
        if indents:
            _one_below_another(pen, row, room)
        else:
            side_by_side(pen, row, [slice(None)], column_width(pen, row, room))
        add_margin(pen.scene, BETWEEN_ROWS if first else 0)
        yield pen.scene, indents
        first = stop


def add_margin(scene: QGraphicsScene, above: float = 0) -> None:
    scene.setSceneRect(scene.itemsBoundingRect().adjusted(-MARGIN, -MARGIN - above, MARGIN, MARGIN))


def _one_below_another(pen: Pen, roots: Sequence[GuidelineNode], room: float) -> None:
    depth = max(level for root in roots for level, _ in root.lines())
    width = min(max(room - 30 - _ARROW * depth, 36 * pen.letter), 75 * pen.letter)
    top = 0.0
    for root in roots:
        top = _indented(pen, root, 0, top, width + _ARROW * depth) + 2 * GAP


def column_width(pen: Pen, roots: Sequence[GuidelineNode], room: float) -> float:
    words = [word for root in roots for _, node in root.lines() for word in node.action.split()]
    words += [root.count for root in roots if pen.has_figures]
    bold = QFontMetricsF(scaled(pen.font, 1, bold=True))
    if not pen.has_figures:
        words += [word for root in roots for _, node in root.lines() for word in node.condition.split()]
    longest = max((15 if pen.has_figures else 9) * pen.letter, *map(bold.horizontalAdvance, set(words))) + 1
    if pen.has_figures:
        states = [text for root in roots for _, node in root.lines() for text in node.final_states]
        longest = max([longest, *map(QFontMetricsF(pen.font).horizontalAdvance, states)])
    narrowest = min(longest, 25 * pen.letter) + 2 * PADDING + GAP
    spare = room - 2 * MARGIN - BETWEEN_BANDS * len(roots)
    return min(max(spare / sum(map(endings, roots)), narrowest), max(26 * pen.letter, narrowest))


def span(widths: Sequence[float]) -> float:
    """The width of these bands side by side."""
    return sum(widths) + BETWEEN_BANDS * (len(widths) - 1)


def split_into_rows(widths: Sequence[float], limit: float) -> list[slice]:
    """The bands of each row. A row is no wider than the limit, or than the widest band."""
    starts = [0]
    for band in range(1, len(widths)):
        if span(widths[starts[-1] : band + 1]) > max(limit, *widths):
            starts.append(band)
    return [slice(*ends) for ends in pairwise([*starts, len(widths)])]


def side_by_side(pen: Pen, roots: Sequence[GuidelineNode], rows: Sequence[slice], column: float) -> None:
    """Draws the bands in these rows."""
    top = 0.0
    for row in rows:
        left = 0.0
        titles = [_title(pen, root, column) for root in roots[row]]
        below_titles = top + max(title.boundingRect().height() for title in titles)
        bottom = top
        for root, title in zip(roots[row], titles, strict=True):
            bottom = max(bottom, _downward(pen, root, title, left, below_titles, column))
            left += column * endings(root) + BETWEEN_BANDS
        top = bottom + BETWEEN_ROWS
