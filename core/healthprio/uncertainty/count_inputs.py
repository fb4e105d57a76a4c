"""The inputs that a study's counts imply. They need no range, since the counts give one."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from healthprio.arrays import Floats, logit
from healthprio.errors import KeyPath
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.schema import Scenario, Test
from healthprio.uncertainty.auc_shift import AucShift
from healthprio.uncertainty.distributions import TAILS, Distribution, Family
from healthprio.uncertainty.input_record import Input, Quantity
from healthprio.uncertainty.sampled_accuracy import STRENGTH
from healthprio.uncertainty.sampled_population import CALIBRATION_SLOPE

# Added to a gamma draw, which can underflow to 0 for a small count, so that a column never sums to 0.
_LEAST_WEIGHT = 1e-300
# An empty cell of a table of counts is drawn as this many people, since it is no proof that the result
# cannot happen. It is the usual continuity correction.
_EMPTY_CELL = 0.5
# Counts that hold less information than this about a factor show next to nothing that it could scale.
_LEAST_INFORMATION = 1.0


def dependence_strength(test: Test, path: KeyPath, name: str) -> Iterator[Input]:
    """For a test fitted to patient records: the power to which its dependence's odds ratios are raised.

    It is 1 as fitted, and 0 is independence. Its variance is that of its maximum likelihood estimate in a
    study with the cases' counts, whose margins are estimated too.
    """
    if not (test.column and test.given and all(case.counts for case in test.given.cases)):
        return
    by_label = [
        {row.label: (row.diseased, row.healthy) for row in case.counts or ()} for case in test.given.cases
    ]
    counts = np.array([[rows[label] for label in by_label[0]] for rows in by_label], dtype=float)
    information = sum(_information(np.maximum(table, _LEAST_WEIGHT)) for table in np.moveaxis(counts, -1, 0))
    yield from _factor(
        f"{name}: strength of its dependence on {test.given.test}", (*path, *STRENGTH), information
    )


def calibration_slope(scenario: Scenario) -> Iterator[Input]:
    """For segments fitted to patient records: the factor by which their log odds are too near together.

    It is 1 as fitted, and at 0 all have the same risk. Its variance is that in a study with as many cases and
    other patients as the fit had.
    """
    rows = scenario.patient_records.rows if scenario.patient_records else None
    segments = scenario.segments
    if rows is None or not 0 < rows.cases < rows.used:
        return
    if any(each.from_score is None or each.risk in (0, 1) for each in segments):
        return
    shares = np.array([[each.patients * each.risk, each.patients * (1 - each.risk)] for each in segments])
    counts = shares / shares.sum(axis=0) * [rows.cases, rows.used - rows.cases]
    weights = counts.prod(axis=1) / np.maximum(counts.sum(axis=1), _LEAST_WEIGHT)
    log_odds = logit([each.risk for each in segments])
    information = float(weights @ (log_odds - np.average(log_odds, weights=weights)) ** 2)
    yield from _factor("Calibration slope of the risks", CALIBRATION_SLOPE, information)


def _factor(title: str, path: KeyPath, information: float) -> Iterator[Input]:
    """A normal input around 1, about which a study holds this much Fisher information."""
    if information < _LEAST_INFORMATION:
        return
    spread = information**-0.5
    low, high = (NormalDist(1, spread).inv_cdf(tail) for tail in TAILS)
    drawn = Distribution(1.0, (low, high), lambda rng, count: rng.normal(1, spread, count))
    yield Input(title, path, 1.0, Quantity.NUMBER, Family.NORMAL, 0, (low, high), counted=drawn)


def _information(counts: Floats) -> float:
    """Fisher's, about that power: the weighted squares of the log counts, less rows' and columns' effects."""
    rows, columns = np.indices(counts.shape).reshape(2, -1)
    roots = np.sqrt(counts.ravel())
    margins = np.hstack([np.eye(counts.shape[0])[rows], np.eye(counts.shape[1])[columns]]) * roots[:, None]
    logs = np.log(counts.ravel()) * roots
    return float(((logs - margins @ np.linalg.lstsq(margins, logs)[0]) ** 2).sum())


def count_inputs(test: Test, path: KeyPath, name: str) -> Iterator[Input]:
    """A 2×2 table gives a beta sensitivity and specificity. A larger one is drawn as a Dirichlet."""
    from scipy.special import betaincinv

    counts = np.array([(count.diseased, count.healthy) for count in test.counts or ()], dtype=float).T
    weights = np.where((counts == 0) & counts.any(axis=0), _EMPTY_CELL, counts)
    table = accuracy(test)

    def counted(key: str, value: float, quantity: Quantity, family: Family, drawn: Distribution) -> Input:
        title = f"{name}: {FIELDS[Test][key].label}"
        return Input(title, (*path, key), value, quantity, family, 0, drawn.interval, counted=drawn)

    if len(table.labels) == 2 and weights.all():
        positive = int(np.argmax(table.likelihood_ratios))
        for state, key, hit in ((0, "sensitivity", positive), (1, "specificity", 1 - positive)):
            a, b = weights[state, hit], weights[state, 1 - hit]
            low, high = betaincinv(a, b, TAILS).tolist()

            def beta(rng: np.random.Generator, count: int, a: float = a, b: float = b) -> Floats:
                return rng.beta(a, b, count)

            drawn = Distribution(a / (a + b), (low, high), beta)
            yield counted(key, float(table.chances[state, hit]), Quantity.SHARE, Family.BETA, drawn)
        return

    def dirichlet(rng: np.random.Generator, count: int) -> Floats:
        draws = rng.gamma(weights, size=(count, *weights.shape)) + _LEAST_WEIGHT * (weights > 0)
        return draws / draws.sum(axis=2, keepdims=True)

    tilt = AucShift(table.chances)
    aucs = tilt.aucs(np.moveaxis(dirichlet(np.random.default_rng(0), 1000), 0, -1))
    low, high = np.quantile(aucs, TAILS).tolist()
    mean = tilt.auc(weights / weights.sum(axis=1, keepdims=True))
    yield counted(
        "auc", table.auc, Quantity.NUMBER, Family.DIRICHLET, Distribution(mean, (low, high), dirichlet)
    )
