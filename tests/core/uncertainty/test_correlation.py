"""A test's `correlation`, against SciPy's distributions and the closed forms of the Gaussian copula."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import healthprio
from healthprio.exchange.workbook import save_workbook
from healthprio.presentation.care import care_inputs
from healthprio.scenario.draft import put
from healthprio.scenario.formulas.editing import with_parameter
from healthprio.scenario.validation import review
from healthprio.uncertainty.distributions import Family, fit
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.psa import draw_values
from tests.core.uncertainty.test_written_forms import ranged
from tests.support.scenarios import binary, scenario, segments

CORRELATION = ("tests", 0, "correlation")


def pooled(correlation, specificity=0.9):
    test = binary("A", 100, 0.8, specificity, correlation=correlation)
    return ranged(test, cost=(80, 120), sensitivity=(0.6, 0.93), specificity=(0.7, 0.99))


def model(correlation, **keys):
    return scenario(**{"version": 3, "tests": [pooled(correlation)], "stages": [1]} | keys)


def with_group(correlation, test):
    groups = [{"name": "G", "tests": [test]}]
    return model(correlation, groups=groups, segments=segments((0.1, 10), (0.1, 10, "G")))


def columns(draft, count=10_000):
    inputs = Inputs(healthprio.load(draft))
    drawn = draw_values(inputs, count, 1).columns
    return {each.name: drawn[each.path] for each in inputs.uncertain}


def assert_copula(first, second, correlation):
    spearman = 6 / math.pi * math.asin(correlation / 2)
    assert stats.spearmanr(first, second).statistic == pytest.approx(spearman, abs=0.025)


@pytest.mark.parametrize("correlation", [-1, -0.6, 0.3, 1])
def test_the_draws_are_correlated_and_keep_their_own_distributions(correlation):
    together = columns(model(correlation))
    apart = columns(model(0))
    assert_copula(together["A: sensitivity"], together["A: specificity"], correlation)
    for name in ("A: sensitivity", "A: specificity"):
        assert stats.ks_2samp(together[name], apart[name]).pvalue > 0.001
    assert together["A: cost"].tolist() == apart["A: cost"].tolist()


@pytest.mark.parametrize("family", [Family.NORMAL, Family.LOGNORMAL, Family.GAMMA, Family.BETA])
def test_each_family_has_the_quantiles_of_its_draws(family):
    distribution = fit(family, 0.3, 0.15, 0.5)
    scores = np.array([-1.5, 0, 1])
    sampled = np.quantile(distribution.draw(np.random.default_rng(0), 100_000), stats.norm.cdf(scores))
    assert distribution.at_scores(scores) == pytest.approx(sampled, abs=0.002)


def test_a_range_of_no_width_stays_put():
    draft = put(model(-0.6), ("tests", 0, "ranges", "sensitivity"), {"low": 0.8, "high": 0.8})
    assert set(columns(draft, 20)["A: sensitivity"]) == {0.8}


def test_parameters_and_copies_keep_the_correlation():
    draft = with_group(-0.6, pooled(-0.6))
    for key in ("sensitivity", "specificity"):
        draft, _ = with_parameter(draft, ("tests", 0, key))
    assert review(draft).problems == ()
    np.testing.assert_array_equal(list(columns(draft, 20).values()), list(columns(model(-0.6), 20).values()))
    (pair,) = pickle.loads(pickle.dumps(Inputs(healthprio.load(draft)))).correlations
    assert (pair.sensitivity.name, pair.specificity.name) == ("a_sensitivity", "a_specificity")


def test_a_group_with_its_own_specificity_has_its_own_correlation():
    drawn = columns(with_group(-0.6, pooled(0.4, specificity=0.85)))
    assert_copula(drawn["A: sensitivity"], drawn["A: specificity"], -0.6)
    assert_copula(drawn["A: sensitivity"], drawn["A (G): specificity"], 0.4)


@pytest.mark.parametrize(
    ("draft", "words", "is_error"),
    [
        (model(-1.2), "below −1", True),
        (model(40), "above 1", True),
        (model("=0.5"), "cannot be a formula", True),
        (put(model(-0.6), ("tests", 0, "ranges", "specificity"), None), "each have a range", False),
        (model(-0.6, version=2), "needs format version 3", False),
        (model("strong", version=1), "needs format version 3", False),
    ],
)
def test_a_fault_is_reported_at_its_cell(draft, words, is_error):
    (problem,) = review(draft).problems
    assert (problem.path, problem.is_error) == (CORRELATION, is_error)
    assert words in problem.message
    if not is_error:
        assert Inputs(healthprio.load(draft)).correlations == []


def test_a_copy_that_differs_only_in_its_correlation_gets_a_warning():
    draft = with_group(-0.6, pooled(0.2))
    (problem,) = review(draft).problems
    assert problem.path == ("groups", 0, *CORRELATION)
    assert [pair.coefficient for pair in Inputs(healthprio.load(draft)).correlations] == [-0.6]


def test_a_workbook_keeps_it(tmp_path):
    save_workbook(model(-0.6), tmp_path / "model.xlsx")
    assert healthprio.load(tmp_path / "model.xlsx").tests[0].correlation == -0.6


def test_the_report_states_it():
    test = healthprio.load(model(-0.6)).tests[0]
    assert dict(care_inputs(test)) == {"correlation of sensitivity and specificity": "−0.6"}


def test_the_correlation_that_closes_a_circle_gets_a_warning_and_the_others_hold():
    versions = {
        "G": pooled(0.4, specificity=0.85) | {"sensitivity": 0.75},
        "H": pooled(0.5, specificity=0.85),
        "J": pooled(0.9) | {"sensitivity": 0.75},
    }
    groups = [{"name": name, "tests": [test]} for name, test in versions.items()]
    draft = model(-0.6, groups=groups, segments=segments((0.1, 10), *((0.1, 10, name) for name in versions)))
    (problem,) = review(draft).problems
    assert (problem.path, problem.is_error) == (("groups", 2, *CORRELATION), False)
    assert "already settle how the two move together" in problem.message
    drawn = columns(draft)
    assert_copula(drawn["A: sensitivity"], drawn["A: specificity"], -0.6)
    assert_copula(drawn["A (G, J): sensitivity"], drawn["A (G, H): specificity"], 0.4)
    assert_copula(drawn["A: sensitivity"], drawn["A (G, H): specificity"], 0.5)
