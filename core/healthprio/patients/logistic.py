"""Penalised logistic regression, by Newton's method, with the penalty chosen by leave-one-out error.

The estimate maximises the log likelihood less ½ βᵀPβ. Any penalty on the slopes keeps them finite where a
column separates the cases perfectly, and unique where columns are collinear.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Flags, Floats, state_chances

# Newton's method ends when a step would gain less log likelihood than this, or after so many steps.
_CONVERGED = 1e-10
_MOST_STEPS = 60
_MOST_HALVINGS = 30
# Added to every penalty, so that the equations can be solved even where nothing determines a coefficient.
_LEAST_PENALTY = 1e-8
# A patient's leverage is below 1, but rounding could take it there.
_MOST_LEVERAGE = 0.999


def expit(log_odds: Floats) -> Floats:
    return state_chances(log_odds)[0]


def log_loss(log_odds: Floats, has_disease: Flags) -> float:
    """Minus the log likelihood."""
    return float(np.logaddexp(0, np.where(has_disease, -log_odds, log_odds)).sum())


@dataclass(frozen=True, eq=False)
class Regression:
    coefficients: Floats
    # The log loss of each patient under a fit to the others, summed. It is one Newton step's approximation.
    left_out_loss: float


def regression(
    design: Floats,
    has_disease: Flags,
    penalty: Floats,
    offset: Floats | float = 0.0,
    start: Floats | None = None,
) -> Regression:
    """`design` is `[patient, column]`, with any intercept among its columns. `offset` is in log odds."""
    penalty = penalty + _LEAST_PENALTY * np.eye(len(penalty))

    def objective(coefficients: Floats) -> float:
        loss = log_loss(offset + design @ coefficients, has_disease)
        return loss + float(coefficients @ penalty @ coefficients) / 2

    coefficients = np.zeros(len(penalty)) if start is None else start
    reached = objective(coefficients)
    for _ in range(_MOST_STEPS):
        log_odds = offset + design @ coefficients
        risk, rest = state_chances(log_odds)
        variance = risk * rest
        gradient = design.T @ (has_disease - risk) - penalty @ coefficients
        curvature = (design.T * variance) @ design + penalty
        step = np.linalg.solve(curvature, gradient)
        if step @ gradient < _CONVERGED:
            break
        for _ in range(_MOST_HALVINGS):
            if (tried := objective(coefficients + step)) <= reached:
                break
            step /= 2
        else:
            break
        coefficients = coefficients + step
        reached = tried
    spread = ((design @ np.linalg.inv(curvature)) * design).sum(axis=1)
    leverage = np.minimum(spread * variance, _MOST_LEVERAGE)
    left_out = log_odds - spread * (has_disease - risk) / (1 - leverage)
    return Regression(coefficients, log_loss(left_out, has_disease))


def best_regression(
    design: Floats, has_disease: Flags, penalties: Iterable[Floats], offset: Floats | float = 0.0
) -> Regression:
    """The fit, among those with these penalties, that best predicts patients who are left out of it."""
    fits: list[Regression] = []
    for penalty in penalties:
        fits.append(regression(design, has_disease, penalty, offset, fits[-1].coefficients if fits else None))
    return min(fits, key=lambda fit: fit.left_out_loss)


def shift_to_mean(log_odds: Floats, shares: Floats, mean: float) -> float:
    """What must be added to all log odds for the risks to have this mean. `shares` sum to 1."""
    target = float(np.log(mean / (1 - mean)))
    low = target - float(log_odds.max())
    high = target - float(log_odds.min())
    for _ in range(_MOST_STEPS):
        middle = (low + high) / 2
        if shares @ expit(log_odds + middle) < mean:
            low = middle
        else:
            high = middle
    return (low + high) / 2
