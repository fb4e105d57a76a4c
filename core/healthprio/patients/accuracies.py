"""The chances of each test's results in each state."""

import numpy as np

from healthprio.arrays import Floats
from healthprio.patients.cohort import Cohort
from healthprio.patients.logistic import expit, regression, shift_to_mean
from healthprio.patients.prior import prevalence_of
from healthprio.patients.results import Results


def chances_of(cohort: Cohort, prior: Floats, tests: list[Results]) -> list[Floats]:
    """`[state, result]` for each test, with the log odds ratios scaled by one regression on them all."""
    design = np.column_stack([np.ones(len(cohort)), *(test.scores for test in tests)])
    slopes = regression(design, cohort.has_disease, np.diag([0.0] + [1.0] * len(tests)), prior).coefficients
    tables = []
    for test, slope in zip(tests, np.maximum(slopes[1:], 0.01), strict=True):
        mix = test.counts(cohort.weights)
        mix /= mix.sum()
        log_odds = slope * test.log_ratios
        risks = expit(log_odds + shift_to_mean(log_odds, mix, prevalence_of(cohort)))
        table = np.array([mix * risks, mix * (1 - risks)])
        tables.append(table / table.sum(axis=1, keepdims=True))
    return tables
