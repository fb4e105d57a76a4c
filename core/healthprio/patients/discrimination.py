"""How well a score tells the cases from the others in a study, and how sure a counted share is."""

import math

import numpy as np

from healthprio.arrays import Flags, Floats

# The normal quantile of a 95% interval.
_Z = 1.959963984540054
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


def wilson_interval(cases: int, patients: int) -> tuple[float, float]:
    """Wilson's 95% score interval of a share."""
    centre = (cases + _Z**2 / 2) / (patients + _Z**2)
    half = _Z * math.sqrt(cases * (patients - cases) / patients + _Z**2 / 4) / (patients + _Z**2)
    return max(centre - half, 0.0), min(centre + half, 1.0)
