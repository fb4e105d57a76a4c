"""The EVPPI of single inputs and of sets, against quadrature and closed forms."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

from healthprio.progress import UNWATCHED
from healthprio.uncertainty.evppi import EvppiAnalysis
from healthprio.uncertainty.evppi_regression import Control, NetBenefits, linear_terms, value_of_knowing
from tests.core.uncertainty.test_parameters import choice, normal
from tests.core.uncertainty.test_uncertainty import simulated
from tests.support.published import parameters
from tests.support.scenarios import binary, scenario, segments, treatment


def analysed(draft, draws, seed=1):
    return EvppiAnalysis(simulated(draft, draws, (1000,), seed)[-1], UNWATCHED)


def normal_loss(mean, sd):
    return sd * NormalDist().pdf(mean / sd) - mean * NormalDist().cdf(-mean / sd)


def assert_agrees(evppi, expected, largest_error):
    """Within three standard errors, which are no more than this share of the value."""
    assert abs(evppi.value - expected) < 3 * evppi.standard_error < 3 * largest_error * expected


def test_a_parameter_that_moves_two_figures_that_multiply_keeps_their_covariance():
    draft = scenario(
        version=2,
        parameters=parameters(severity=(0.5, 0.05, 0.95), fee=normal(1530, 120)),
        treatments=[
            treatment("Wait", ("=10 - 4 * severity", 0, 0), (10, 0, 0)),
            treatment("Drug", ("=10 - severity", 3000, 0), (9.9, 3000, 0)),
        ],
        tests=[binary("Test", "=fee", "=0.35 + 0.6 * severity", 0.9)],
        stages=[1],
        segments=segments((0.1, 10_000)),
    )
    *_, psa = simulated(draft, 1500, (20_000,))
    severity = psa.inputs.named("severity").distribution.draw(np.random.default_rng(5), 2_000_000)
    # Treating everybody never pays, so the choice is to test or to wait.
    gain = np.mean(0.1 * (0.35 + 0.6 * severity) * (60_000 * severity - 3000)) - 0.09 * 5000 - 1530
    expected = 10_000 * normal_loss(abs(gain), 120)
    assert_agrees(EvppiAnalysis(psa, UNWATCHED).together(["fee"]), expected, 0.15)


def test_a_set_of_two_has_the_normal_loss_of_their_sum():
    analysis = analysed(choice("a + b + c", a=normal(0.1, 0.3), b=normal(0, 0.4), c=normal(0, 0.6)), 1000)
    assert_agrees(analysis.together(["a", "b"]), 100_000 * normal_loss(0.1, 0.5), 0.06)


def test_two_inputs_can_be_worth_much_together_and_little_apart():
    analysis = analysed(choice("a * b + c", a=normal(0, 0.5), b=normal(0, 0.5), c=normal(0, 0.2)), 1000)
    # Half the mean of |a × b|.
    expected = 100_000 * 0.25 / math.pi
    assert_agrees(analysis.together(["a", "b"]), expected, 0.08)
    assert analysis.together(["a"]).value < 0.15 * expected


def test_the_standard_error_is_the_spread_between_seeds():
    def estimate(seed):
        a, b, c = np.random.default_rng(seed).standard_normal((3, 500))
        nmb = np.column_stack([np.zeros(500), 0.3 + a + 2 * b + b * c])
        controls = [Control.of(b, 0), Control.of(c)]
        return value_of_knowing(NetBenefits(nmb, [slice(0, 2)], 0), linear_terms(a), controls)

    values, errors = np.array([estimate(seed) for seed in range(300)]).T
    assert values.mean() == pytest.approx(normal_loss(0.3, 1), rel=0.03)
    assert errors.mean() == pytest.approx(values.std(), rel=0.15)


def test_an_input_that_moves_with_a_known_one_is_no_control_variate():
    a, noise = np.random.default_rng(0).standard_normal((2, 4000))
    b = 0.6 * a + 0.8 * noise
    benefits = NetBenefits(np.column_stack([np.zeros(4000), b]), [slice(0, 2)], 0)
    value, error = value_of_knowing(benefits, linear_terms(a), [Control.of(b, 0)])
    assert abs(value - normal_loss(0, 0.6)) < 3 * error < 0.2 * value


def test_knowing_a_sensitivity_tells_of_the_specificity_that_is_correlated_with_it():
    test = binary("A", 235, "=found", "=cleared", correlation=0.6)
    draft = choice(2, 0.2, [test], found=normal(0.8, 0.02), cleared=normal(0.9, 0.02)) | {"version": 3}
    # Testing gains 400 × sensitivity − 800 × (1 − specificity) − 235 a patient, which is 5 on average.
    expected = 100 * normal_loss(5, 0.02 * (400 + 0.6 * 800))
    runs = [analysed(draft, 300, seed).together(["found"]) for seed in range(6)]
    error = math.hypot(*(run.standard_error for run in runs)) / len(runs)
    assert abs(np.mean([run.value for run in runs]) - expected) < 3 * error < 0.2 * expected


def test_many_segments_are_valued_in_bands():
    risks = np.linspace(0.3, 0.7, 200)
    draft = choice("a + b", a=normal(1, 0.3), b=normal(0, 0.3))
    draft["segments"] = segments(*((risk, 1) for risk in risks.tolist()))
    expected = 1000 * sum(normal_loss(abs(2 * risk - 1), 0.3 * risk) for risk in risks)
    assert_agrees(analysed(draft, 500).together(["a"]), expected, 0.1)


def counted_test():
    """No parameter has a range. The sensitivity is Beta(16, 4), and the specificity is Beta(90, 10)."""
    counts = [
        {"label": "positive", "diseased": 16, "healthy": 10},
        {"label": "negative", "diseased": 4, "healthy": 90},
    ]
    return scenario(
        treatments=[treatment("Wait", (5, 0, 0), (9, 0, 0)), treatment("Treat", (7, 0, 0), (8, 0, 0))],
        tests=[{"name": "A", "cost": 230, "counts": counts}],
        stages=[1],
        segments=segments((0.2, 100)),
    )


def test_the_command_values_figures_and_a_set_of_them(run, saved):
    command = ["uncertainty", saved(counted_test()), "--draws", 400, "--threshold", 1000]
    both = ["--evppi", "A: sensitivity", "A: specificity"]
    data = json.loads(run(*command, *both, "--json")[1])
    # Testing gains 400 × sensitivity − 80 − 230 a patient, at the mean specificity.
    expected = 100 * stats.beta(16, 4).expect(lambda sensitivity: max(310 - 400 * sensitivity, 0))
    found = next(each for each in data["evppi"] if each["input"] == "A: sensitivity")
    assert abs(found["value"] - expected) < 3 * found["standard_error"] < 0.4 * expected
    assert data["evppi_set"]["inputs"] == ["A: sensitivity", "A: specificity"]
    assert data["evppi_set"]["value"] == pytest.approx(data["evpi"][0]["value"])
    assert (
        "Knowing “A: sensitivity” and “A: specificity” exactly is worth at least €" in run(*command, *both)[1]
    )


def test_information_is_worth_nothing_if_the_budget_could_not_pay_to_act_on_it(run, saved):
    def values(budget):
        command = [
            "uncertainty",
            saved(counted_test()),
            "--draws",
            40,
            "--threshold",
            1000,
            "--budget",
            budget,
        ]
        return [each["value"] for each in json.loads(run(*command, "--json", "--evppi")[1])["evppi"]]

    # Testing everybody costs 23,000, and treating them all untested never pays.
    assert values(22_000) == [0, 0]
    assert min(values(24_000)) > 0


def test_the_flag_alone_gives_each_input_and_no_set(run, saved):
    data = json.loads(run("uncertainty", saved(counted_test()), "--draws", 20, "--json", "--evppi")[1])
    assert (len(data["evppi"]), "evppi_set" in data) == (2, False)


@pytest.mark.parametrize(
    ("name", "reason"), [("A: cost", "“A: cost” does not vary"), ("A: sensitivty", "There is no input")]
)
def test_the_command_refuses_an_input_that_is_not_drawn(run, saved, name, reason):
    status, out, err = run("uncertainty", saved(counted_test()), "--evppi", name)
    assert (status != 0, out) == (True, "")
    assert reason in err
