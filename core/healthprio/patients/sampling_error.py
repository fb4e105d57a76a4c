"""A population's mean, estimated from a figure for each patient in a study, with its sampling error.

Say a plan gains 0.25 QALYs for each of the 20 cases among 100 patients, and nothing for the others. If the
study is a sample of the population, the mean is 0.05 with a standard error of 0.01, because another sample
would have more or fewer cases. If the prevalence is given, the number of cases no longer matters. Only the
spread within each state counts, and here the study shows none.

Yet 20 cases found of 20 do not prove that none is ever missed. So the spread within a state is taken as if
the state had two more patients, with the lowest and the highest figure that the plan allows. That is the
idea of Agresti and Coull's interval for a proportion. The estimate itself is not moved.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from healthprio.arrays import Floats
from healthprio.patients.cohort import Cohort

_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class SampledFigure:
    """An estimate with a normal sampling distribution. `low` and `high` bound its 95% interval."""

    value: float
    standard_error: float

    @property
    def low(self) -> float:
        return self.value - _Z * self.standard_error

    @property
    def high(self) -> float:
        return self.value + _Z * self.standard_error

    def chance_above(self, limit: float) -> float:
        """The chance that the true figure is above the limit, if the study is all that is known of it."""
        if not self.standard_error:
            return float(self.value > limit)
        return NormalDist().cdf((self.value - limit) / self.standard_error)


def population_mean(values: Floats, possible: Floats, cohort: Cohort) -> SampledFigure:
    """`values` is `[patient]`. `possible` is `[route, state]`: the figures that a patient could have.

    The state with the disease is first. The cohort must have patients in both.
    """
    weights = cohort.weights
    mean = float(weights @ values)
    variance = 0.0
    for is_in_state, extremes in zip((cohort.has_disease, ~cohort.has_disease), possible.T, strict=True):
        own = values[is_in_state]
        share = weights[is_in_state].sum()
        variance += share**2 * np.append(own, [extremes.min(), extremes.max()]).var(ddof=1) / len(own)
        if cohort.roles.prevalence is None:
            variance += share * (own.mean() - mean) ** 2 / len(values)
    return SampledFigure(mean, math.sqrt(variance))
