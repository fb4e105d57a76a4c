"""Uncertain states, events and prevalence: what each input moves, and closed forms of its value."""

import copy
import json
from statistics import NormalDist

import numpy as np
import pytest

import healthprio
from healthprio.formatting import Units
from healthprio.frontiers.population import Population
from healthprio.guidelines.pathways import pathway_plan
from healthprio.presentation import uncertainty as words
from healthprio.presentation.input_values import show_input
from healthprio.presentation.one_way import one_way_answer
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import put
from healthprio.scenario.formulas.cells import range_of
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.evppi import evppi_by_input
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import one_way, tornado
from healthprio.uncertainty.psa import draw_values
from healthprio.uncertainty.two_way import two_way
from tests.core.uncertainty.test_parameters import normal
from tests.core.uncertainty.test_uncertainty import simulated
from tests.support.many_states import split
from tests.support.published import parameters
from tests.support.scenarios import CASES, binary, scenario, segments, treatment

THRESHOLD = 3000
WAITING = [{"name": "Waiting", "current": True, "bands": [{"from_risk": 0, "protocol": {"treat": "Wait"}}]}]


def between(low, high):
    return {"low": low, "high": high}


def ranged(draft, path, low, high):
    return put(draft, range_of(path), between(low, high))


def dvt():
    return json.loads((CASES / "dvt.healthprio").read_text("utf-8"))


def inputs_of(draft):
    return Inputs(healthprio.load(draft))


def strains(shares=(0.8, 0.2), risk=0.5, **more):
    """A free drug gains 1 in the first strain, loses 3 in the others, and does nothing to the healthy."""
    names = ["Susceptible", "Resistant", "Extensive"][: len(shares)]
    drug = treatment("Drug", (2, 0, 0), (9, 0, 0)) | {"by_state": {"Susceptible": {"health": 6}}}
    keys = {
        "version": 3,
        "baseline": "Wait",
        "states": [{"name": "Well"}, *({"name": n, "share": s} for n, s in zip(names, shares, strict=True))],
        "treatments": [treatment("Wait", (5, 0, 0), (9, 0, 0)), drug],
        "tests": [],
        "stages": [],
        "pathways": WAITING,
        "segments": segments((risk, 100)),
    }
    return scenario(**keys | more)


def varied(draft, name, value):
    inputs = inputs_of(draft)
    return inputs.varied(inputs.named(name), value)


def test_a_usual_figure_moves_the_states_that_inherit_it_and_no_other():
    test = binary("Xpert", 10, 0.9, 0.95, by_state={"Resistant": {"positive": 0.6, "cost": 30}})
    draft = strains((0.6, 0.3, 0.1), tests=[test], stages=[1])

    def xpert(name, value):
        return varied(draft, f"Xpert: {name}", value).models[0].tests[0]

    assert xpert("sensitivity", 0.8).chances[:, 0] == pytest.approx([0.8, 0.6, 0.8, 0.05])
    own = xpert("chance of a positive result in Resistant", 0.4)
    assert own.chances[:, 0] == pytest.approx([0.9, 0.4, 0.9, 0.05])
    assert xpert("cost", 12).step.cost == pytest.approx([12, 30, 12, 12])
    assert varied(draft, "Drug: health with the disease", 3).models[0].health[:, 1].tolist() == [6, 3, 3, 9]


def test_the_baseline_moves_the_other_treatments_state_by_state():
    draft = put(strains(), ("treatments", 0, "by_state"), {"Resistant": {"health": 4}})
    assert varied(draft, "Wait: health in Resistant", 3).models[0].health.tolist() == [[5, 6], [3, 1], [9, 9]]
    health = varied(draft, "Wait: health with the disease", 5.5).models[0].health
    assert health.tolist() == [[5.5, 6.5], [4, 2], [9, 9]]


def test_the_untreated_number_of_an_event_keeps_the_relative_risk():
    model = varied(dvt(), "No treatment: Pulmonary embolism per patient with the disease", 0.186).models[0]
    assert model.post_cost[0] == pytest.approx([0.186 * 1300, 0.024 * 1300])
    assert model.health[0] == pytest.approx([11.58 - 0.186 * 2.316, 11.58 * 0.997 - 0.024 * 2.316])


def test_a_share_leaves_the_others_in_proportion_and_a_mix_alone():
    with_mix = {"risk": 0.5, "patients": 1, "mix": {"Resistant": 1}}
    draft = strains((0.6, 0.3, 0.1), segments=[*segments((0.5, 100)), with_mix])
    priors = varied(draft, "Susceptible: share of the disease", 0.8).priors
    assert priors == pytest.approx(np.array([[0.4, 0.075, 0.025, 0.5], [0, 0.5, 0, 0.5]]))
    notes = words.draw_notes(inputs_of(ranged(draft, ("states", 1, "share"), 0.5, 0.7)))
    assert notes == ["A risk group with its own mix of states keeps that mix in every simulation."]


def test_if_every_share_has_a_range_the_largest_takes_the_rest_and_says_so():
    draft = ranged(ranged(strains(), ("states", 1, "share"), 0.7, 0.9), ("states", 2, "share"), 0.1, 0.3)
    solution, plan, psa = simulated(draft, 20, (1000,))
    assert [each.name for each in psa.inputs.uncertain] == ["Resistant: share of the disease"]
    assert "“Susceptible: share of the disease” is not used" in words.psa_answer(psa, solution, None)
    assert len(tornado(plan, psa.comparator, 1000, UNWATCHED).bars) == 2


def test_shares_that_pass_the_whole_are_left_out():
    draft = strains((0.5, 0.45, 0.05))
    draft = ranged(ranged(draft, ("states", 1, "share"), 0.4, 0.6), ("states", 2, "share"), 0.35, 0.55)
    draws = draw_values(inputs_of(draft), 200, 1)
    over = draws.columns["states", 1, "share"] + draws.columns["states", 2, "share"] > 1
    assert 20 < over.sum() < 100
    assert np.array_equal(draws.possible, ~over)


def normal_loss(mean, sd):
    """The mean of a normal gain's part on the other side of 0 from its mean."""
    return sd * NormalDist().pdf(mean / sd) - abs(mean) * NormalDist().cdf(-abs(mean) / sd)


def prevalence(**more):
    """Treating gains 3 with the disease and loses 1 without, so 4 p − 1 in all."""
    keys = {
        "version": 3,
        "parameters": parameters(p=normal(0.27, 0.04)),
        "treatments": [treatment("Wait", (5, 0, 0), (9, 0, 0)), treatment("Treat", (8, 0, 0), (8, 0, 0))],
        "tests": [],
        "stages": [],
        "pathways": WAITING,
        "segments": segments(("=p", 100)),
    }
    return scenario(**keys | more)


def test_the_value_of_knowing_the_prevalence_is_the_normal_loss():
    solution, _, psa = simulated(prevalence(), 1500, (1000,))
    expected = 100 * 1000 * normal_loss(0.08, 0.16)
    (evppi,) = evppi_by_input(psa, UNWATCHED)
    assert psa.evpi[0].value == pytest.approx(expected, abs=3 * psa.evpi[0].standard_error)
    assert evppi.value == pytest.approx(psa.evpi[0].value, rel=0.02)
    assert psa.ceac(1000) == pytest.approx(NormalDist().cdf(0.5), abs=0.035)
    assert not psa.evpi_is_upper_bound
    assert "Each risk group keeps its tests and treatments" in words.psa_answer(psa, solution, None)


def test_the_value_of_knowing_a_share_is_the_beta_loss():
    from scipy.stats import beta

    share = beta(8, 32)
    draft = ranged(strains(), ("states", 2, "share"), *share.ppf([0.025, 0.975]).tolist())
    *_, psa = simulated(draft, 1500, (1000,))
    # Treating gains 1 − 4 s in the diseased. The mean of s over its tail is that of a beta with one more
    # case.
    expected = 50 * 1000 * (4 * 0.2 * beta(9, 32).sf(0.25) - share.sf(0.25))
    assert psa.evpi[0].value == pytest.approx(expected, abs=3 * psa.evpi[0].standard_error)
    assert evppi_by_input(psa, UNWATCHED)[0].value == pytest.approx(psa.evpi[0].value, rel=0.02)


def test_draws_with_more_patients_count_for_more_in_the_plan_under_current_information():
    """At the mean risk of 24% it is better to wait, but the segment is largest when its risk is high."""
    draft = prevalence(parameters=parameters(p=(0.24, 0.1, 0.42)), segments=segments(("=p", "=1000 * p")))
    *_, psa = simulated(draft, 500, (1000,))
    p = psa.values.columns["parameters", 0, "value"]
    gain = 1000 * 1000 * p * (4 * p - 1)
    assert p.mean() < 0.25
    assert gain.mean() > 0
    assert psa.evpi[0].value == pytest.approx(np.maximum(-gain, 0).mean())
    assert not psa.evpi_is_upper_bound


def test_a_repeated_test_of_three_states_has_one_unknown_accuracy():
    """The plan under current information is the best of all rules over two results, averaged over the
    draws."""
    test = binary("A", 0, 0.9, 1, repeatable=True, by_state={"Resistant": {"positive": 0.3}})
    draft = strains((0.5, 0.5), risk=1, tests=[test], stages=[2])
    *_, psa = simulated(
        ranged(draft, ("tests", 0, "by_state", "Resistant", "positive"), 0.01, 0.9), 200, (1000,)
    )
    resistant = psa.values.columns["tests", 0, "by_state", "Resistant", "positive"]

    def by_positives(p):
        return np.array([(1 - p) ** 2, 2 * p * (1 - p), p**2]).T

    gain = 50 * 1000 * (by_positives(0.9) - 3 * by_positives(resistant))
    expected = np.maximum(gain, 0).sum(axis=1).mean() - np.maximum(gain.mean(axis=0), 0).sum()
    assert psa.evpi[0].value == pytest.approx(expected)


def test_a_segment_that_is_empty_as_entered_counts_in_the_draws_that_fill_it():
    draft = prevalence(segments=segments((0.5, 100), (0.75, "=max(0, p - 0.27) * 1000")))
    *_, psa = simulated(draft, 20, (1000,))
    more = np.maximum(psa.values.columns["parameters", 0, "value"] - 0.27, 0) * 1000
    assert more.any()
    assert psa.totals[1] == pytest.approx(8 * (100 + more))


def test_the_mean_risk_and_a_prevalence_parameter_both_move_the_risks():
    inputs = inputs_of(prevalence(parameters=parameters(p=(0.2, 0.1, 0.6))))
    draws = inputs.draws({("parameters", 0, "value"): np.array([0.5]), ("mean_risk",): np.array([1 / 3])}, 1)
    assert inputs.sampled_model(draws.at(0)).risks == pytest.approx([2 / 3])


def test_one_way_and_two_way_analysis_find_where_a_share_and_the_prevalence_switch():
    draft = ranged(strains(), ("states", 2, "share"), 0.1, 0.4)
    solution, plan, psa = simulated(draft, 2, (1000,))
    line = one_way(plan, psa.comparator, "Resistant: share of the disease", 1000, UNWATCHED)
    assert [switch.value for switch in line.switches] == pytest.approx([0.25], abs=1e-4)
    assert line.chosen == pytest.approx(50 * 1000 * (1 - 4 * line.values))
    assert line.best == pytest.approx(np.maximum(line.chosen, 0), abs=1e-6)

    grid = two_way(psa.inputs, (line.input.name, "Drug: health in Susceptible"), 0, 1000, UNWATCHED)
    shares, healths = np.meshgrid(*grid.values)
    gain = (1 - shares) * (healths - 5) - 3 * shares
    treats = np.array([[start.treatment == "Drug" for start in row] for row in grid.starts])
    assert np.array_equal(treats, gain > 1e-9)

    solution, plan, psa = simulated(prevalence(), 2, (1000,))
    line = one_way(plan, psa.comparator, "p", 1000, UNWATCHED)
    assert [switch.value for switch in line.switches] == pytest.approx([0.25], abs=1e-4)
    assert "Risk groups are named by their risks as entered" in one_way_answer(line, solution.units)


@pytest.mark.parametrize(
    "name", ["Pulmonary embolism: health loss", "Anticoagulation: Fatal bleed per patient"]
)
def test_the_ends_of_a_one_way_analysis_are_the_model_solved_again(name):
    plain = put(dvt(), ("analysis", "consistent_only"), False)
    population = Population(healthprio.load(plain))
    line = one_way(pathway_plan(population, 1), pathway_plan(population, 0), name, 20_000, UNWATCHED)
    for end in (0, -1):
        typed = plain
        for path in line.input.places:
            typed = put(typed, path, float(line.values[end]))
        solution = healthprio.solve(healthprio.load(typed))
        plans = (pathway_plan(solution, 0), pathway_plan(solution, 1), solution.marker(20_000))
        comparator, chosen, best = (20_000 * plan.health - plan.cost for plan in plans)
        assert line.chosen[end] == pytest.approx(chosen - comparator)
        assert line.best[end] == pytest.approx(best - comparator)


def results(draft, threshold):
    _, plan, psa = simulated(draft, 40, (threshold,))
    bars = tornado(plan, psa.comparator, threshold, UNWATCHED).bars
    ends = [end for bar in sorted(bars, key=lambda bar: bar.input.name) for end in (bar.at_low, bar.at_high)]
    assert psa.evpi[0].value > 0
    return [*psa.totals.flat, *psa.increments.flat, *psa.stability.share, psa.evpi[0].value, *ends]


def test_folding_fixed_events_or_splitting_the_disease_changes_no_result():
    draft = ranged(dvt(), ("tests", 1, "cost"), 40, 250) | {"ranges": {"mean_risk": between(0.08, 0.2)}}
    folded = copy.deepcopy(draft)
    events = {event["name"]: event for event in folded.pop("events")}
    for outcome in (item[state] for item in folded["treatments"] for state in ("diseased", "healthy")):
        for name, number in outcome.pop("events", {}).items():
            outcome["health"] -= number * events[name]["health_loss"]
            outcome["post_cost"] += number * events[name].get("cost", 0)
    expected = pytest.approx(results(folded, 20_000), rel=1e-8, abs=1e-5)
    assert results(draft, 20_000) == expected
    assert results(split(draft, "diseased"), 20_000) == expected


def test_splitting_one_of_several_states_changes_no_result():
    draft = strains(tests=[binary("A", 100, 0.9, 0.8, by_state={"Resistant": {"positive": 0.3}})], stages=[1])
    draft = ranged(
        ranged(draft, ("treatments", 1, "diseased", "health"), 0, 4), ("tests", 0, "cost"), 20, 250
    )
    assert results(split(draft, "Resistant"), 1000) == pytest.approx(results(draft, 1000), abs=1e-5)


def test_a_fixed_figure_of_one_state_stays_while_a_parameter_moves_the_usual_one():
    draft = put(strains(parameters=parameters(h=(6, 5, 7))), ("treatments", 1, "diseased", "health"), "=h")
    assert varied(draft, "h", 7).models[0].health[:, 1].tolist() == [6, 7, 9]


def test_default_ranges_count_each_uncertainty_once():
    def filled(draft):
        return {each.name: each for each in inputs_of(with_default_ranges(draft)[0]).uncertain}

    clots = filled(dvt())
    # Health differs only by events, which have the ranges.
    assert not [name for name in clots if "the disease" in name and "health" in name]
    assert clots["Pulmonary embolism: cost"].interval == (1040, 1560)
    assert clots["Anticoagulation: Fatal bleed per patient"].interval == (0.0024, 0.0036)
    assert clots["Anticoagulation: Fatal bleed per patient"].family == "beta"
    assert [name for name in filled(strains()) if "share" in name] == ["Resistant: share of the disease"]
    one_share = filled(ranged(strains(), ("states", 1, "share"), 0.7, 0.9))
    assert [name for name in one_share if "share" in name] == ["Susceptible: share of the disease"]
    assert filled(strains())["Drug: health in Susceptible"].interval == (5.8, 6.2)
    all_own = put(strains(), ("treatments", 1, "by_state", "Resistant"), {"health": 1})
    assert "Drug: health with the disease" not in filled(all_own)
    assert "Mean risk" not in filled(prevalence())


def test_health_lost_to_an_event_keeps_its_sign_among_dalys():
    inputs = inputs_of(dvt())
    units = Units("£", "DALY", True)
    assert show_input(inputs.named("Fatal bleed: health loss"), 11.58, units) == "11.58"
    assert show_input(inputs.named("No treatment: health with the disease"), -2, units) == "2 DALYs"


def test_a_parameter_reaches_the_cost_of_entering_a_state_of_a_monthly_course():
    states = [
        {"name": "Well", "start": 1, "health": 1, "to": {"Ill": "=monthly"}},
        {"name": "Ill", "health": 1, "on_entry": {"cost": "=admission"}},
    ]
    draft = prevalence(
        parameters=parameters(monthly=(0.02, 0.01, 0.04), admission=(500, 300, 800)),
        courses=[{"name": "course", "years": 2, "cycles_per_year": 12, "states": states}],
        discount={"cost": 0, "health": 0},
        segments=segments((0.3, 100)),
    )
    inputs = inputs_of(put(draft, ("treatments", 0, "diseased", "post_cost"), "=course.cost"))
    draws = draw_values(inputs, 5, 1)
    monthly, admission = (draws.columns["parameters", k, "value"] for k in range(2))
    costs = [inputs.sampled_model(draws.at(k)).models[0].post_cost[0, 0] for k in range(5)]
    assert costs == pytest.approx(admission * (1 - (1 - monthly) ** 24))
