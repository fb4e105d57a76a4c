"""Small fits of made-up columns, for the tests of the fit itself."""

from dataclasses import replace

import numpy as np

from healthprio.patients.fitting import fit_model
from tests.support.cohorts import Setting


def fitted(sample, draft=None, **roles):
    """Columns with a capital letter are tests. `draft` holds keys that replace those of a plain model."""
    tests = {name: 10 for name in sample if name[0].isupper()}
    setting = Setting((), tests, 1_500, 0.25, 0.02)
    cohort = setting.cohort({name: np.asarray(values) for name, values in sample.items()})
    return fit_model(setting.draft() | (draft or {}), replace(cohort, roles=replace(cohort.roles, **roles)))


def patients(size=600, seed=0, prevalence=0.3):
    """Who has the disease, and a generator for their columns."""
    random = np.random.default_rng(seed)
    return (np.arange(size) < prevalence * size).astype(int), random


def chances(test):
    """`[state, result]`, from a test or a case of the file."""
    counts = np.array([(row["diseased"], row["healthy"]) for row in test["counts"]]).T
    return counts / counts.sum(axis=1, keepdims=True)


def labels(test):
    return [row["label"] for row in test["counts"]]


def warning_with(fit, words):
    (found,) = [warning for warning in fit.warnings if words in warning]
    return found
