"""The parts of a fit, each against a closed form or a general optimiser."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from healthprio.patients import cutoffs
from healthprio.patients.dependence import Link, joint_chances, normal_scores
from healthprio.patients.discrimination import roc_curve
from healthprio.patients.logistic import regression, shift_to_mean
from healthprio.patients.model_size import ModelSize
from healthprio.patients.results import isotonic


def study(size=120, seed=0):
    random = np.random.default_rng(seed)
    design = np.column_stack([np.ones(size), random.normal(size=(size, 3))])
    offset = random.normal(size=size)
    return design, random.random(size) < special.expit(offset + design @ [-0.5, 1, 0, -2]), offset


def test_one_yes_or_no_column_gets_the_log_odds_ratio():
    exposed = np.repeat([1, 1, 0, 0], [30, 10, 20, 60])
    ill = np.repeat([True, False, True, False], [30, 10, 20, 60])
    fit = regression(np.column_stack([np.ones(120), exposed]), ill, np.zeros((2, 2)))
    assert fit.coefficients == pytest.approx(np.log([20 / 60, 30 * 60 / (10 * 20)]), abs=1e-5)


@pytest.mark.parametrize("trouble", ["none", "separation", "collinearity"])
def test_the_regression_finds_what_a_general_optimiser_does(trouble):
    design, ill, offset = study()
    if trouble == "separation":
        ill = design[:, 1] > 0
    if trouble == "collinearity":
        design[:, 2] = design[:, 1]
    penalty = np.diag([0, 0.3, 0.3, 2])

    def loss(weights):
        risk = special.expit(offset + design @ weights)
        return weights @ penalty @ weights / 2 - stats.bernoulli.logpmf(ill, risk).sum()

    best = optimize.minimize(loss, np.zeros(4), method="SLSQP", tol=1e-12)
    assert regression(design, ill, penalty, offset).coefficients == pytest.approx(best.x, abs=1e-4)


def test_the_left_out_loss_is_that_of_refitting_without_each_patient():
    design, ill, offset = study()
    penalty = np.diag([0, 1.0, 1, 1])
    loss = 0
    for others in ~np.eye(len(ill), dtype=bool):
        weights = regression(design[others], ill[others], penalty, offset[others]).coefficients
        loss -= stats.bernoulli.logpmf(ill, special.expit(offset + design @ weights))[~others].sum()
    assert regression(design, ill, penalty, offset).left_out_loss == pytest.approx(loss, rel=0.003)


def test_doubling_the_odds_takes_a_mean_risk_of_35_to_50_percent():
    assert shift_to_mean(special.logit([0.2, 0.5]), np.array([0.5, 0.5]), 0.5) == pytest.approx(np.log(2))


@pytest.mark.parametrize("seed", range(5))
def test_isotonic_regression_equals_scipys(seed):
    values, weights = np.random.default_rng(seed).random((2, 12))
    assert isotonic(values, weights) == pytest.approx(optimize.isotonic_regression(values, weights=weights).x)


def test_the_auc_is_the_mann_whitney_statistic_with_ties():
    design, ill, _ = study(size=2000)
    scores = design[:, 1].round(2)
    curve, auc = roc_curve(scores, ill)
    assert auc == pytest.approx(stats.mannwhitneyu(scores[ill], scores[~ill])[0] / ill.sum() / (~ill).sum())
    assert curve[:, [0, -1]].tolist() == [[0, 1], [0, 1]]
    assert np.trapezoid(*curve) == pytest.approx(auc, abs=0.001)


@pytest.mark.parametrize(
    ("above", "up_to", "expected"),
    [
        (127.3, 131.2, 130),
        (0.29, 0.3, 0.3),
        (-3, 0.2, 0),
        (-17, -12, -15),
        (36.6, 37.6, 37),
        (7.31, 7.39, 7.35),
    ],
)
def test_the_roundest_number_in_an_interval(above, up_to, expected):
    assert cutoffs.roundest(above, up_to) == expected


def test_a_cutoff_is_never_the_value_of_one_patient():
    values = np.array([390.0, 391.0, 392.0, 400.0])
    assert 391 < cutoffs.discreet_between(391, 392, values) < 392


@pytest.mark.parametrize("wanted", [-0.3, 0, 0.5])
def test_a_linked_table_has_the_most_entropy_for_its_margins_and_correlation(wanted):
    parent = np.array([0.5, 0.3, 0.2])
    child = np.array([0.1, 0.2, 0.3, 0.4])
    joint = joint_chances(parent, child, wanted)
    products = np.outer(normal_scores(parent), normal_scores(child))
    assert (joint * products).sum() == pytest.approx(wanted, abs=0.005)

    def misses(cells):
        table = cells.reshape(3, 4)
        moment = ((table - joint) * products).sum()
        return [*(table.sum(axis=1) - parent), *(table.sum(axis=0) - child)[:-1], moment]

    best = optimize.minimize(
        lambda cells: special.xlogy(cells, cells).sum(),
        np.outer(parent, child).ravel(),
        method="SLSQP",
        bounds=[(1e-9, 1)] * 12,
        constraints={"type": "eq", "fun": misses},
        tol=1e-13,
    )
    assert joint.ravel() == pytest.approx(best.x, abs=1e-5)


def test_a_correlation_that_the_margins_forbid_still_keeps_them():
    joint = joint_chances(np.array([0.999, 0.001]), np.array([0.4, 0.6]), 0.95)
    assert joint.sum(axis=1) == pytest.approx([0.999, 0.001], abs=1e-8)
    assert joint.sum(axis=0) == pytest.approx([0.4, 0.6], abs=1e-8)


def test_larger_models_afford_fewer_groups_and_links():
    chain = [Link(k, k + 1, (0.5, 0.5)) for k in range(3)]
    assert ModelSize([1, 1], [6, 6, 3]).affordable(3, chain[:2]) == (3, 2)
    assert ModelSize([1, 1, 1], [6] * 4).affordable(3, chain) == (2, 0)
    assert ModelSize([10] * 10, [6] * 50).affordable(3, chain) == (1, 0)
