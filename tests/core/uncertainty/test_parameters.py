"""Uncertainty that acts on parameters, against closed forms and against the model entered anew."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest

import healthprio
from healthprio.formatting import Units
from healthprio.frontiers.compile import compile_model
from healthprio.presentation.one_way import tornado_answer
from healthprio.presentation.uncertainty import psa_answer
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import put
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.evppi import evppi_by_input
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import tornado
from healthprio.uncertainty.psa import draw_values
from healthprio.uncertainty.two_way import two_way
from tests.core.uncertainty.test_uncertainty import simulated
from tests.support.published import hiv, parameters
from tests.support.scenarios import binary, scenario, segments, tabled, treatment

Z = NormalDist().inv_cdf(0.975)


def normal(mean, sd):
    return mean, mean - Z * sd, mean + Z * sd, "normal"


def choice(gain, risk=1, tests=(), **values):
    """To treat or not, at no cost. Treating gains `gain` with the disease, and takes 1 without it."""
    return scenario(
        version=2,
        parameters=parameters(**values),
        treatments=[
            treatment("Wait", (5, 0, 0), (9, 0, 0)),
            treatment("Treat", (f"=5 + {gain}", 0, 0), (8, 0, 0)),
        ],
        tests=list(tests),
        stages=[1] if tests else [],
        segments=segments((risk, 100)),
    )


def formulas_everywhere():
    draft = hiv()
    draft["parameters"] += parameters(s=(0.8, 0.7, 0.88), price=(100, 60, 150))
    given = {"test": "A", "cases": [{"when": ["positive"], "sensitivity": "=s + 0.02", "specificity": 0.7}]}
    draft["tests"] = [
        binary("A", "=price", 0.8, 0.9, uptake="=s", fixed_cost="=price * 10"),
        binary("B", 5, 0.8, 0.75, given=given),
        tabled("C", "=price / 2", ("=s", "=1 - s"), (0.1, 0.9)),
        {"name": "D", "cost": 1, "lr_positive": "=s * 10", "lr_negative": 0.2},
    ]
    return draft | {"stages": [1], "stage_cost": "=price / 10", "segments": segments((0.3, 10))}


def test_each_draw_is_the_model_entered_with_those_parameters():
    draft = formulas_everywhere()
    inputs = Inputs(healthprio.load(draft))
    assert [each.name for each in inputs.uncertain] == ["rr", "s", "price"]
    draws = draw_values(inputs, 8, 3).kept()
    for k in range(len(draws)):
        entered = draft
        for each in inputs.uncertain:
            entered = put(
                put(entered, each.path, float(draws.columns[each.path][k])), (*each.path[:2], "ranges"), None
            )
        sampled_model = inputs.sampled_model(draws.at(k))
        expected = healthprio.load(entered)
        ours, theirs = sampled_model.models[0], compile_model(expected)
        for key in ("health", "post_cost", "treatment_cost", "stage_cost"):
            np.testing.assert_allclose(getattr(ours, key), getattr(theirs, key), rtol=1e-12)
        for a, b in zip(ours.tests, theirs.tests, strict=True):
            np.testing.assert_allclose(
                [a.cost, a.uptake, *a.chances.flat], [b.cost, b.uptake, *b.chances.flat], atol=1e-9
            )
        np.testing.assert_allclose(
            ours.tests[1].dependence.table, theirs.tests[1].dependence.table, atol=1e-9
        )
        assert sampled_model.supplies[0, 1] == pytest.approx(expected.tests[0].fixed_cost)
    assert len(draws) > 5
    assert not inputs.is_multilinear


def test_a_score_keeps_its_bands_when_a_parameter_moves_it():
    score = {
        "name": "S",
        "cost": 1,
        "levels": 2,
        "normal": {"diseased": {"mean": "=m", "sd": 1}, "healthy": {"mean": 0, "sd": 1}},
    }
    inputs = Inputs(healthprio.load(choice(1, 0.5, [score], m=normal(2, 0.3))))
    chances = inputs.varied(inputs.named("m"), 3).models[0].tests[0].chances
    assert chances[:, 0] == pytest.approx([NormalDist().cdf(-2), NormalDist().cdf(1)])


def test_evppis_match_the_normal_loss_function():
    def normal_loss(sd, mean=0.1):
        return 100 * 1000 * (sd * NormalDist().pdf(mean / sd) - mean * NormalDist().cdf(-mean / sd))

    draft = choice("a + b * c", a=normal(0.1, 0.3), b=normal(0, 0.2), c=normal(2, 0.01), idle=normal(1, 1))
    *_, draws = simulated(draft, 3000, (1000,))
    evppis = {each.input.name: each for each in evppi_by_input(draws, UNWATCHED)}
    assert list(evppis) == ["b", "a", "c"]
    for name, sd in (("a", 0.3), ("b", 0.4)):
        assert (
            abs(evppis[name].value - normal_loss(sd))
            < 3 * evppis[name].standard_error
            < 0.15 * normal_loss(sd)
        )
    assert evppis["c"].value == 0
    assert abs(draws.evpi[0].value - normal_loss(0.5)) < 3 * draws.evpi[0].standard_error


def test_the_evppi_of_the_only_input_is_the_evpi_though_the_formula_bends():
    *_, draws = simulated(choice("ln(a)", 0.5, [binary("A", 40, 0.8, 0.8)], a=(2, 1, 3.6)), 500, (1000,))
    (only,) = evppi_by_input(draws, UNWATCHED)
    assert only.value == pytest.approx(draws.evpi[0].value, rel=0.02)
    assert only.value > 5 * only.standard_error


@pytest.mark.parametrize(
    "make", [formulas_everywhere, lambda: healthprio.example("pulmonary-embolism").to_dict()]
)
def test_no_evppi_exceeds_the_evpi_by_more_than_its_error(make):
    *_, draws = simulated(make(), 150, (7000,))
    evppis = evppi_by_input(draws, UNWATCHED)
    assert 0 < evppis[0].value <= draws.evpi[0].value + 2 * evppis[0].standard_error


def test_impossible_draws_are_counted_and_left_out():
    draft = choice(1, 0.5, [binary("A", 1, "=s", 0.9)], s=normal(0.9, 0.1))
    solution, plan, draws = simulated(draft, 1000)
    share = 1 - NormalDist().cdf(1)
    assert abs(draws.left_out - 1000 * share) < 3 * math.sqrt(1000 * share * (1 - share))
    assert (draws.draws, draws.impossible) == (
        1000 - draws.left_out,
        {"Test “A”, sensitivity": draws.left_out},
    )
    assert f"{draws.left_out} of 1,000 simulations were left out" in psa_answer(draws, solution, None)
    bars = tornado(plan, draws.comparator, 1000, UNWATCHED)
    assert bars.bars[0].reach.high == pytest.approx(1, abs=0.002)
    assert "is varied only from" in tornado_answer(bars, Units())


def test_draws_in_which_a_course_is_impossible_are_named_by_its_cell():
    draft = put(hiv(), ("parameters", 0, "ranges", "value"), {"low": 0.05, "high": 3})
    drawn = draw_values(Inputs(healthprio.load(draft)), 2000, 0)
    assert (drawn.possible == (drawn.columns["parameters", 0, "value"] * 527 / 1258 <= 1)).all()
    assert "Markov model “mono”, state “B”, chance of moving to “Dead”" in drawn.impossible


def test_the_map_follows_the_threshold_of_treatment():
    inputs = Inputs(healthprio.load(choice("a * b", 0.25, a=(2, 1, 4), b=(1.4, 0.7, 2.3))))
    mapped = two_way(inputs, ("a", "b"), 0, 1000, UNWATCHED)
    treats = [[start.treatment == "Treat" for start in row] for row in mapped.starts]
    assert (treats == (np.outer(*mapped.values[::-1]) > 3 + 1e-9)).all()


def test_default_ranges_go_to_parameters_but_not_to_switches_horizons_or_formulas():
    draft = put(hiv(), ("courses", 0, "years"), "=horizon")
    draft["parameters"] += parameters(horizon=20)
    filled, _ = with_default_ranges(draft)
    assert [each["name"] for each in filled["parameters"] if "ranges" in each] == ["rr", "drugs"]
    assert "ranges" not in filled["treatments"][0]["diseased"]


def test_the_command_gives_evppis_and_the_map(run, saved):
    path = saved(choice("a + b", a=normal(0.1, 0.3), b=normal(0, 0.1)))
    status, out, _ = run("uncertainty", path, "--draws", 100, "--two-way", "a", "b", "--json")
    data = json.loads(out)
    assert (status, [each["input"] for each in data["evppi"]], data["left_out"]) == (0, ["a", "b"], 0)
    assert {step for row in data["two_way"]["first_steps"] for step in row} == {"Wait", "Treat"}
