"""The EVPI, the EVPPI, the acceptability curve and switching values, against a nested Monte Carlo."""

import math
from functools import cache

import numpy as np
import pytest

from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.progress import UNWATCHED
from healthprio.scenario.formulas.editing import with_parameter
from healthprio.uncertainty.evppi import EvppiAnalysis
from healthprio.uncertainty.one_way import one_way
from healthprio.uncertainty.psa import run_psa
from tests.support.nested_monte_carlo import Reference
from tests.support.scenarios import solved
from tests.support.uncertain_models import SETS, STRIP_ACCURACY, THRESHOLD, UncertainModel

# None of the optional features, each one alone, and all of them together.
SEEDS = [0, 1, 2, 4, 8, 16, 31]
DRAWS = 400
# Some 150 values are compared. With normal errors, there is then a 1% chance that any fails by luck.
ERRORS = 4
# A value that is a sliver of the EVPI comes from too few draws to show its own error.
SLIVER = 0.02


def analysed(draft, budget, draws=DRAWS):
    study = Study(solved(draft))
    plan = study.answer(Question(THRESHOLD, budget))
    return run_psa(study.solution, plan, study.comparator(), [THRESHOLD], UNWATCHED, draws, budget=budget)


@cache
def case(seed):
    model = UncertainModel(seed)
    return Reference(model), analysed(model.draft(), model.budget)


def allowance(found, expected):
    return ERRORS * math.hypot(found.standard_error, expected.standard_error)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_evpi(seed):
    reference, psa = case(seed)
    expected = reference.evpi()
    (found,) = psa.evpi
    assert abs(found.value - expected.value) < allowance(found, expected)
    assert found.standard_error < expected.value / 2


@pytest.mark.parametrize("seed", SEEDS)
def test_the_evppi_of_each_input_and_of_sets(seed):
    reference, psa = case(seed)
    model = reference.model
    analysis = EvppiAnalysis(psa, UNWATCHED)
    assert {each.input.name for each in analysis.by_input} == set(model.inputs)
    sliver = SLIVER * psa.evpi[0].value
    pairs = []
    for known in [*([name] for name in model.inputs), *SETS]:
        found = analysis.together(known)
        expected = reference.evppi(known, inner=64, replicates=4)
        pairs.append((found.value, expected.value))
        assert found.value < expected.value + allowance(found, expected) + sliver, known
        # Under a limit the pool may lack a plan, so a single value is only a lower bound.
        if not (model.capacity or model.budget):
            assert found.value > expected.value - allowance(found, expected) - sliver, known
    found_sum, expected_sum = np.sum(pairs, axis=0)
    relative_error = psa.evpi[0].standard_error / psa.evpi[0].value
    assert found_sum == pytest.approx(expected_sum, rel=ERRORS * relative_error)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_acceptability_curve(seed):
    reference, psa = case(seed)
    thresholds = [THRESHOLD / 2, THRESHOLD, 2 * THRESHOLD]
    expected = reference.ceac(reference.plan_with(psa.plan.cost, psa.plan.health), thresholds)
    found = np.array([psa.ceac(threshold) for threshold in thresholds])
    # One draw more or less is allowed too, for chances near 0 or 1.
    allowed = ERRORS * np.sqrt(expected * (1 - expected) / DRAWS) + 1 / DRAWS
    np.testing.assert_array_less(np.abs(found - expected), allowed)


@pytest.mark.parametrize("seed", SEEDS)
def test_switching_values_are_those_of_a_plain_search(seed):
    """Of the input that has the most."""
    reference, psa = case(seed)
    inputs = reference.model.inputs
    name = max(inputs, key=lambda name: len(reference.switching_values(name, points=101)))
    expected = reference.switching_values(name, points=1001)
    varied = one_way(psa.plan, psa.comparator, name, THRESHOLD, UNWATCHED, reference.model.budget)
    step = (inputs[name].high - inputs[name].low) / 1000
    assert [each.value for each in varied.switches] == pytest.approx(expected, abs=0.6 * step)
    chosen = reference.nmb(reference.model.entered | {name: varied.values[:, None]})
    plan = reference.plan_with(psa.plan.cost, psa.plan.health)
    _, best = reference.one_way(name, varied.values)
    assert varied.best - varied.chosen == pytest.approx(best - chosen[plan], abs=1e-3)


def test_a_model_that_is_written_another_way_has_the_same_values_of_information():
    reference, _ = case(1)
    draft = reference.model.draft()
    names = {}
    for name, key in zip(STRIP_ACCURACY, ("sensitivity", "specificity"), strict=True):
        draft, names[name] = with_parameter(draft, ("tests", 0, key))
    for number in range(2):
        draft, _ = with_parameter(draft, ("treatments", number, "diseased", "health"))
    (rural,) = draft["groups"]
    rural["tests"].append(draft["tests"][0])
    rural["treatments"] = [draft["treatments"][1] | {"fixed_cost": None}]
    for key in ("tests", "treatments", "parameters", "segments"):
        draft[key] = draft[key][::-1]
    psa = analysed(draft, None)
    assert len(psa.inputs.uncertain) == len(reference.model.inputs)
    analysis = EvppiAnalysis(psa, UNWATCHED)
    pairs = [(analysis.together([names[name]]), reference.evppi([name])) for name in names]
    for found, expected in [(psa.evpi[0], reference.evpi()), *pairs]:
        assert abs(found.value - expected.value) < allowance(found, expected)


def test_the_evppi_finds_a_plan_that_only_one_inputs_extreme_calls_for():
    reference, psa = case(7)
    found = EvppiAnalysis(psa, UNWATCHED).together(["Scan: cost"])
    expected = reference.evppi(["Scan: cost"])
    assert found.value == pytest.approx(expected.value, abs=allowance(found, expected))
    assert found.value > expected.value / 2


def test_a_limit_can_call_for_a_protocol_that_no_shadow_price_picks():
    model = UncertainModel(22)
    study = Study(solved(model.draft()))
    plan = study.answer(Question(THRESHOLD, model.budget))
    name = "Scan (Rural): cost"
    varied = one_way(plan, study.comparator(), name, THRESHOLD, UNWATCHED, model.budget)
    expected = Reference(model).switching_values(name, points=1001)
    assert len(expected) == 1
    assert [each.value for each in varied.switches] == pytest.approx(expected, abs=0.1)
