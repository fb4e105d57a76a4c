"""95% confidence intervals for a mean over patients.

If the population's prevalence is given, the patients with and without the disease are two samples, and each
is a *stratum* with a known share. Otherwise all patients are one stratum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from healthprio.arrays import Floats
from healthprio.tolerances import AGREEMENT

_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Stratum:
    """The moments of one figure over some patients."""

    share: float  # of the population
    count: int  # patients in the table
    mean: float
    variance: float
    third_moment: float

    @classmethod
    def of(cls, values: Floats, weights: Floats, count: int) -> "Stratum":
        """`weights` holds the share of the population that has each of the `values`."""
        share = float(weights.sum())
        mean = float(weights @ values) / share
        deviations = values - mean
        squares = weights * deviations**2
        return cls(share, count, mean, float(squares.sum()) / share, float(squares @ deviations) / share)


def mean_of(strata: Sequence[Stratum]) -> float:
    return math.fsum(each.share * each.mean for each in strata)


def interval_of_mean(strata: Sequence[Stratum]) -> tuple[float, float]:
    """The normal interval, moved by the first Edgeworth term of the t statistic (Johnson's correction).

    Most of a gain in health comes from a few cases, and the plain normal interval would then lie too low.
    """
    mean = mean_of(strata)
    variance = sum(each.share**2 * each.variance / max(each.count - 1, 1) for each in strata)
    if not variance:
        return mean, mean
    error = math.sqrt(variance)
    skewness = sum(each.share**3 * each.third_moment / each.count**2 for each in strata) / error**3
    # A mean that rests on one patient has a skewness of 1. Beyond that the expansion means nothing.
    shift = float(np.clip(skewness, -1, 1)) * (2 * _Z**2 + 1) / 6
    return mean + error * (shift - _Z), mean + error * (shift + _Z)


def interval_of_count(
    strata: Sequence[Stratum], expected: Sequence[float], most: float
) -> tuple[float, float]:
    """For a figure from 0 to `most` in each patient. No missed case in the table does not prove none at all.

    Each stratum has Wilson's interval, and their margins add in squares (the method of variance estimates
    recovery). One in which every patient has just the `expected` mean has no margin: the plan fixes it.
    """
    below = []
    above = []
    for stratum, promised in zip(strata, expected, strict=True):
        varies = math.sqrt(stratum.variance) > AGREEMENT
        if not varies and abs(stratum.mean - promised) <= AGREEMENT:
            continue
        share = float(np.clip(stratum.mean / most, 0, 1))
        # Expected values, such as 0.8 treated, vary less than a yes or no would, and so count as more trials.
        trials = stratum.count * (share * (1 - share) * most**2 / stratum.variance if varies else 1)
        low, high = wilson_interval(share, trials)
        below.append(stratum.share * most * (share - low))
        above.append(stratum.share * most * (high - share))
    mean = mean_of(strata)
    return max(mean - math.hypot(*below), 0.0), mean + math.hypot(*above)


def wilson_interval(share: float, trials: float) -> tuple[float, float]:
    pull = _Z**2 / trials
    margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return max((share + pull / 2 - margin) / (1 + pull), 0.0), min(
        (share + pull / 2 + margin) / (1 + pull), 1.0
    )
