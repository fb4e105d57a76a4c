"""The quick form of the proof in `tests/benchmarks/patients.py`, on patients whose truth is known.

The tests agree with each other and with the prior, and their accuracy varies with risk.
"""

from dataclasses import replace

import pytest

from tests.support.cohorts import SIMULATED, Setting
from tests.support.fit_trials import figures, trial

# Two tests in one stage keep the search for a guideline short.
SETTING = Setting(("age", "smoker"), {"Marker": 25, "Scan": 20}, 1_500, 0.25, 0.02, stages=(2,))
POPULATION = replace(SIMULATED["both"], setting=SETTING)


@pytest.fixture(scope="module")
def fresh():
    return POPULATION.sample(200_000, seed=100)


def test_validated_figures_are_true_where_those_of_independent_counts_are_not(fresh):
    """One large study stands in for the mean of many small ones."""
    large = trial(SETTING, POPULATION.sample(20_000, seed=0), fresh)
    assert large.validated.health == pytest.approx(large.real.health, rel=0.1)
    assert large.validated.net_benefit == pytest.approx(large.real.net_benefit, rel=0.1)
    assert large.validated.cost == pytest.approx(large.real.cost, rel=0.05)
    assert large.rival_promised.cost != pytest.approx(large.rival_real.cost, rel=0.05)


def test_the_advice_from_small_studies_is_no_worse_than_that_of_independent_counts(fresh):
    trials = [trial(SETTING, POPULATION.sample(500, seed), fresh, validating=False) for seed in range(5)]
    assert (
        figures(trials, "real", "net_benefit").mean() >= figures(trials, "rival_real", "net_benefit").mean()
    )
