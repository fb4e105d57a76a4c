"""How well a score tells the cases from the others in a study."""

import numpy as np

from healthprio.arrays import Flags, Floats

# A ROC curve is drawn through at most this many points, beside its start.
_ROC_POINTS = 200


def roc_curve(scores: Floats, has_disease: Flags) -> tuple[Floats, float]:
    """`[sensitivity or 1 − specificity, point]` and the area under it. A high score means the disease."""
    _, place = np.unique(-scores, return_inverse=True)
    counts = np.array([np.bincount(place, side) for side in (has_disease, ~has_disease)], dtype=float)
    curve = np.hstack([np.zeros((2, 1)), counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)])
    area = float(np.trapezoid(curve[0], curve[1]))
    if curve.shape[1] > _ROC_POINTS:
        curve = curve[:, np.unique(curve.sum(axis=0).searchsorted(np.linspace(0, 2, _ROC_POINTS + 1)))]
    return curve, area
