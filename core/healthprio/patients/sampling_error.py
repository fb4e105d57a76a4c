"""A population's mean, estimated from a figure for each patient in a study, with its sampling error.

Say a plan gains 0.25 QALYs for each of the 20 cases among 100 patients, and nothing for the others. If the
study is a sample of the population, the mean is 0.05 with a standard error of 0.01, because another sample
would have more or fewer cases. If the prevalence is given, the number of cases no longer matters. Only the
spread within each state counts, and here there is none.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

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


def population_mean(values: Floats, cohort: Cohort) -> SampledFigure:
    """`values` is `[patient]`. The cohort has at least two patients in each state."""
    weights = cohort.weights
    if cohort.roles.prevalence is None:
        variance = values.var(ddof=1) / len(values)
    else:
        strata = (cohort.has_disease, ~cohort.has_disease)
        variance = sum(values[each].var(ddof=1) * (weights[each] ** 2).sum() for each in strata)
    return SampledFigure(float(weights @ values), math.sqrt(variance))
