"""One trial of a fit: what was promised and validated, and what then happened to other patients."""

from functools import cache
from typing import NamedTuple

import numpy as np

from healthprio.patients.cross_validation import ValidatedFit, fit_and_validate
from healthprio.patients.fitting import fit_model
from tests.support.cohorts import PATIENTS, SIMULATED
from tests.support.fresh_patients import PerPatient, independent_counts, promised_and_real


class Trial(NamedTuple):
    fit: ValidatedFit | None
    promised: PerPatient
    real: PerPatient
    rival_promised: PerPatient  # by independent counts
    rival_real: PerPatient

    @property
    def validated(self):
        return PerPatient(self.fit.cost.value / PATIENTS, self.fit.health.value / PATIENTS)

    def covers(self, figure):
        """Whether the interval of `cost`, `health` or `net_benefit` holds the real figure."""
        interval = getattr(self.fit, figure)
        return interval.low <= PATIENTS * getattr(self.real, figure) <= interval.high


def trial(setting, study, fresh, validating=True):
    draft = setting.draft()
    cohort = setting.cohort(study)
    fit = fit_and_validate(draft, cohort) if validating else None
    fitted = fit.draft if fit else fit_model(draft, cohort).draft
    rival = independent_counts(setting, study)
    return Trial(fit, *promised_and_real(fitted, fresh), *promised_and_real(rival, fresh))


@cache
def whole_population(name, size):
    """So many fresh patients that their mean stands for the truth. No study is drawn with this seed."""
    return SIMULATED[name].sample(size, seed=10**9)


def simulated_trials(name, patients, count, fresh):
    population = SIMULATED[name]
    truth = whole_population(name, fresh)
    # Populations share no seed, so that their errors are independent.
    studies = (population.sample(patients, [*name.encode(), patients, number]) for number in range(count))
    return [trial(population.setting, study, truth) for study in studies]


def figures(trials, which, figure):
    """`[trial]`, such as each one's `real` `net_benefit`."""
    return np.array([getattr(getattr(each, which), figure) for each in trials])
