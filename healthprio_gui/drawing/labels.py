"""Places for the labels of a plot's marks. All lengths are in pixels, and y runs downwards."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from healthprio.arrays import Floats

# How far a label may stand from the edge of its mark. Beyond the first, a line leads to it.
_GAPS = np.array([5, 18, 32, 48, 68, 92, 120, 155, 195])
# The directions that are tried, the best first: a rising curve leaves room below it and to the right.
_ANGLES = np.radians([0, 45, -135, 180, 90, -90, -45, 135, 22, 68, -112, -158, -22, -68, 112, 158])
# Labels keep this far from each other, from marks and from lines.
_CLEARANCE = 3
# A label would rather move this far than lie on a line, or have its leader cross another label.
_CROSSING_PENALTY = 150
# Lines are tested at points this far apart, which is less than the height of any text.
_SAMPLE_STEP = 6
_MOST_SAMPLES = 1500


@dataclass(frozen=True)
class Wanted:
    """A label of this width and height, for the mark of this radius at (x, y)."""

    x: float
    y: float
    radius: float
    width: float
    height: float


@dataclass(frozen=True)
class Place:
    box: QRectF
    leader: tuple[QPointF, QPointF] | None
    covers_ink: bool


def along(line: Floats) -> Floats:
    """Close, evenly spaced points on a line through the points `[n, 2]`."""
    line = line[np.isfinite(line).all(axis=1)]
    if len(line) < 2:
        return line
    run = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    at = np.linspace(0, run[-1], min(int(run[-1] / _SAMPLE_STEP) + 2, _MOST_SAMPLES))
    return np.column_stack([np.interp(at, run, each) for each in line.T])


def place_labels(wanted: Sequence[Wanted], marks: Floats, ink: Floats, area: QRectF) -> list[Place | None]:
    """A place for each label, or None if there is no room. The earlier labels choose first.

    A label lies wholly in the area, and covers no other label and none of the `marks`, which are rows of
    x, y and radius. If it can, it also keeps off the `ink`, which are rows of x and y.
    """
    gaps = np.repeat(_GAPS, len(_ANGLES))
    ways = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (len(_GAPS), 1))
    # Left, top, right and bottom.
    taken = np.hstack([marks[:, :2] - marks[:, 2:], marks[:, :2] + marks[:, 2:]])
    places: list[Place | None] = []
    for label in wanted:
        mark = np.array([label.x, label.y])
        half = np.array([label.width, label.height]) / 2
        ends = mark + ways * (label.radius + gaps)[:, None]
        centres = ends + np.sign(ways.round(1)) * half
        boxes = np.hstack([centres - half, centres + half])
        is_inside = (boxes[:, :2] >= (area.left(), area.top())).all(axis=1) & (
            boxes[:, 2:] <= (area.right(), area.bottom())
        ).all(axis=1)
        free = np.flatnonzero(is_inside & ~_overlap(boxes, taken).any(axis=1))
        if not len(free):
            places.append(None)
            continue
        starts = mark + ways * label.radius
        leaders = starts[free, None] + np.linspace(0.15, 1, 8)[:, None] * (ends - starts)[free, None]
        leader_points = np.tile(leaders.reshape(-1, 2), 2)
        crosses_label = _overlap(leader_points, taken[len(marks) :]).reshape(len(free), -1).any(axis=1)
        near_ink = np.hstack([ink - _CLEARANCE, ink + _CLEARANCE])
        covers_ink = np.asarray(_overlap(boxes[free], near_ink).any(axis=1))
        choice = np.argmin(gaps[free] + _CROSSING_PENALTY * (1.0 * covers_ink + crosses_label))
        best = free[choice]
        taken = np.vstack([taken, boxes[best]])
        leader = None
        if gaps[best] > _GAPS[0]:
            leader = QPointF(*starts[best]), QPointF(*ends[best])
            taken = np.vstack([taken, np.tile(along(np.array([starts[best], ends[best]]))[2:], 2)])
        box = QRectF(boxes[best, 0], boxes[best, 1], label.width, label.height)
        places.append(Place(box, leader, bool(covers_ink[choice])))
    return places


def _overlap(boxes: Floats, others: Floats) -> np.ndarray:
    """`[box, other]`, for rows of left, top, right and bottom."""
    left, top, right, bottom = boxes.T[:, :, None]
    return np.asarray(
        (left - _CLEARANCE < others[:, 2])
        & (right + _CLEARANCE > others[:, 0])
        & (top - _CLEARANCE < others[:, 3])
        & (bottom + _CLEARANCE > others[:, 1])
    )
