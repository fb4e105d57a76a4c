"""The uncertainty analysis against closed forms."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

import healthprio
from healthprio.allocation.allocate import cheapest_plan
from healthprio.formatting import Units
from healthprio.policy.study import Study
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.one_way import switch_text
from healthprio.presentation.uncertainty import ranges_table
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.validation import review
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.distributions import Family, fit
from healthprio.uncertainty.fixed_plans import FixedPlans
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import one_way, tornado
from healthprio.uncertainty.psa import draw_values, run_psa
from tests.support import brute
from tests.support.scenarios import binary, optimum, random_scenario, scenario, segments, solved, treatment


def between(low, high):
    return {"low": low, "high": high}


def simulated(draft, draws, thresholds=(50_000,), seed=1):
    solution = solved(draft)
    plan = optimum(solution, solution.marker(thresholds[0]).cost)
    return (
        solution,
        plan,
        run_psa(solution, plan, Study(solution).comparator(), thresholds, UNWATCHED, draws, seed),
    )


def sampled_models(draft, draws=3000):
    inputs = Inputs(healthprio.load(draft))
    kept = draw_values(inputs, draws, 0).kept()
    return inputs, [inputs.sampled_model(kept.at(k)) for k in range(len(kept))]


@pytest.mark.parametrize("seed", range(25))
def test_no_uncertainty_gives_the_base_case_and_no_value_of_information(seed):
    solution, plan, found = simulated(random_scenario(seed), 3, (300, 2000))
    assert pytest.approx(np.tile([plan.cost, plan.health], (3, 1))) == found.totals.T
    assert found.increments[:, 0] == pytest.approx(
        [plan.cost - solution.min_budget, plan.health - solution.min_health], abs=1e-7
    )
    assert [(e.value, e.standard_error) for e in found.evpi] == [(0, 0), (0, 0)]
    assert (found.overrun(plan.budget), found.ceac(300) + found.ties(300)) == (0, 1)
    assert found.stability.share[solution.populated] == pytest.approx(1)


def test_a_normal_difference_gives_the_normal_loss_integral():
    new = treatment("New", (5.3, 10_000, 0), (10, 0, 0))
    new["diseased"]["ranges"] = {"health": between(5.3 - 1.959964 * 0.2, 5.3 + 1.959964 * 0.2)}
    old = treatment("Old", (5, 0, 0), (10, 0, 0))
    old["diseased"]["ranges"] = {"health": between(3, 7)}
    _, _, found = simulated(
        scenario(treatments=[old, new], tests=[], segments=segments((1, 100))), 4000, (50_000, 20_000)
    )
    for evpi in found.evpi:
        mean, spread, normal = evpi.threshold * 0.3 - 10_000, evpi.threshold * 0.2, NormalDist()
        z = abs(mean) / spread
        assert evpi.value == pytest.approx(
            100 * spread * (normal.pdf(z) - z * normal.cdf(-z)), abs=3 * evpi.standard_error
        )
        assert 0 < evpi.standard_error < 0.06 * evpi.value
    # The baseline's own wide range moves both treatments, and so not their difference.
    assert found.increments[1].std() == pytest.approx(100 * 0.2, rel=0.04)
    assert found.ceac(50_000) == pytest.approx(NormalDist().cdf(0.5), abs=0.025)
    assert found.stability.share[0] == found.ceac(50_000)


@pytest.mark.parametrize(
    ("family", "reference"),
    [
        ("normal", stats.norm(2, 1.5)),
        ("gamma", stats.gamma(80, scale=2.3)),
        ("gamma", stats.gamma(0.7, scale=9)),
        ("lognormal", stats.lognorm(0.33, scale=8)),
        ("beta", stats.beta(6, 4)),
        ("beta", stats.beta(8, 4000)),
        ("beta", stats.beta(30, 0.6)),
    ],
)
def test_a_range_that_a_distribution_can_have_is_met_exactly(family, reference):
    low, high = reference.interval(0.95)
    draws = fit(Family(family), reference.mean(), low, high).draw(np.random.default_rng(0), 200_000)
    assert [np.mean(draws < low), np.mean(draws > high)] == pytest.approx([0.025, 0.025], abs=0.0015)


@pytest.mark.parametrize(
    ("family", "value", "low", "high", "others"),
    [
        ("normal", 2, 1, 6, lambda k: stats.norm(2, k / 10)),
        ("gamma", 185, 154, 236, lambda k: stats.gamma(k, scale=185 / k)),
        ("gamma", 10, 0, 35, lambda k: stats.gamma(k, scale=10 / k)),
        ("beta", 0.89, 0.63, 0.97, lambda k: stats.beta(0.89 * k, 0.11 * k)),
        ("beta", 0.99, 0.9, 1, lambda k: stats.beta(0.99 * k, 0.01 * k)),
        ("beta", 0.02, 0, 0.07, lambda k: stats.beta(0.02 * k, 0.98 * k)),
    ],
)
def test_a_lopsided_range_keeps_its_mean_and_comes_as_near_as_that_allows(family, value, low, high, others):
    fitted = fit(Family(family), value, low, high)
    draws = fitted.draw(np.random.default_rng(0), 200_000)
    assert draws.mean() == pytest.approx(value, abs=4 * draws.std() / 200_000**0.5)
    assert np.quantile(draws, [0.025, 0.975]) == pytest.approx(fitted.interval, abs=0.02 * (high - low))
    rivals = np.array(others(np.geomspace(1.2, 500, 300)).interval(0.95)).T
    assert math.dist(fitted.interval, (low, high)) <= np.hypot(*(rivals - [low, high]).T).min() + 1e-9


def test_a_value_at_its_limit_is_drawn_just_inside_and_the_table_says_so():
    test = binary("A", 100, 1, 0.9, ranges={"sensitivity": between(0.9, 1)})
    inputs = Inputs(healthprio.load(scenario(tests=[test])))
    assert ranges_table(inputs, Units()).rows[0][1:4] == ["100%", "90% to 100%", "90% to 100%, mean 99%"]


def test_a_range_of_dalys_reads_from_the_fewest_to_the_most():
    treatments = [treatment("Wait", (-3, 0, 0), (0, 0, 0)), treatment("Drug", (-1, 9, 0), (0, 9, 0))]
    treatments[0]["diseased"]["ranges"] = {"health": between(-4, -2)}
    inputs = Inputs(healthprio.load(scenario(treatments=treatments, health_unit="DALY")))
    (row,) = ranges_table(inputs, Units(health_unit="DALY", as_burden=True)).rows
    assert row[1:3] == ["3 DALYs", "2 DALYs to 4 DALYs"]


def test_the_drawn_models_have_the_entered_auc_and_mean_risk():
    score = {"name": "S", "cost": 1, "auc": 0.8, "levels": 60, "ranges": {"auc": between(0.72, 0.87)}}
    inputs, drawn = sampled_models(scenario(tests=[score], ranges={"mean_risk": between(0.08, 0.15)}))
    aucs = [Accuracy((), sampled_model.models[0].tests[0].chances).auc for sampled_model in drawn]
    assert np.quantile(aucs, [0.025, 0.975]) == pytest.approx([0.72, 0.87], abs=0.006)
    means = [np.average(sampled_model.risks, weights=inputs.patients) for sampled_model in drawn]
    assert np.quantile(means, [0.025, 0.975]) == pytest.approx([0.08, 0.15], abs=0.003)


@pytest.mark.parametrize("rows", [[(20, 180), (80, 20)], [(10, 150), (10, 30), (80, 20)]])
def test_counts_give_their_own_uncertainty(rows):
    counts = [{"label": f"r{k}", "diseased": a, "healthy": b} for k, (a, b) in enumerate(rows)]
    _, drawn = sampled_models(scenario(tests=[{"name": "C", "cost": 1, "counts": counts}]))
    last = np.array([sampled_model.models[0].tests[0].chances[:, -1] for sampled_model in drawn])
    assert last.mean(axis=0) == pytest.approx([0.8, 0.1], abs=0.003)
    assert last.var(axis=0) == pytest.approx([0.8 * 0.2 / 101, 0.1 * 0.9 / 201], rel=0.1)


def test_a_plan_is_replayed_result_by_result_under_other_inputs():
    draft = scenario(
        stages=[2, 1], tests=[binary("A", 173, 0.85, 0.9), binary("B", 60, 0.7, 0.75, repeatable=True)]
    )
    solution = solved(draft)
    inputs = Inputs(solution.scenario)
    protocols = optimum(solution, solution.budgets(4)[2]).protocols
    plan = FixedPlans(inputs, [protocols])
    sampled_model = inputs.sampled_model(
        {("tests", 1, "sensitivity"): 0.2, ("tests", 0, "cost"): 9, ("stage_cost",): 7}
    )
    draft["tests"][1]["sensitivity"], draft["tests"][0]["cost"], draft["stage_cost"] = 0.2, 9, 7
    rows = zip(draft["segments"], protocols, strict=True)
    assert plan.totals(sampled_model)[0] == pytest.approx(
        sum(np.multiply(brute.replay(draft, s, p.to_dict())[:2], s["patients"]) for s, p in rows)
    )


def test_the_tornado_and_the_switch_point_have_closed_forms():
    test = binary("A", 173, 0.85, 0.9, ranges={"cost": between(100, 1000), "sensitivity": between(0.8, 0.9)})
    solution = solved(scenario(tests=[test], segments=segments((0.1, 100))))
    plan, cheapest = optimum(solution, solution.max_budget), cheapest_plan(solution)
    benefit, harm = 50_000 * 0.191 + 2571, 50_000 * 0.017 + 1927
    earns = 0.085 * benefit - 0.09 * harm
    found = tornado(plan, cheapest, 50_000, UNWATCHED)
    assert found.base == pytest.approx(100 * (earns - 173))
    assert [bar.input.name for bar in found.bars] == ["A: cost", "A: sensitivity"]
    assert (found.bars[0].at_low, found.bars[0].at_high) == pytest.approx(
        (100 * (earns - 100), 100 * (earns - 1000))
    )
    assert found.bars[1].at_high - found.bars[1].at_low == pytest.approx(100 * 0.01 * benefit)
    (switch,) = one_way(plan, cheapest, "A: cost", 50_000, UNWATCHED).switches
    assert (switch.value, switch_text(switch)) == (
        pytest.approx(earns, abs=0.02),
        "Risk 10%: “Do A” becomes “No treatment”",
    )


def test_a_change_after_the_first_step_is_found():
    tests = [binary("A", 10, 0.9, 0.7), binary("B", 100, 0.9, 0.95, ranges={"cost": between(100, 4000)})]
    solution = solved(scenario(tests=tests, segments=segments((0.1, 1))))
    switches = one_way(
        optimum(solution, solution.max_budget), cheapest_plan(solution), "B: cost", 50_000, UNWATCHED
    ).switches
    # After a positive A the risk is 25%. B then spares 95% of the healthy and loses 10% of the diseased.
    assert switches[-1].value == pytest.approx(0.75 * 0.95 * 2777 - 0.25 * 0.1 * 12121, abs=0.1)
    assert switch_text(switches[-1]) == "Risk 10%: the steps after “Do A” change"


def test_default_ranges_fill_only_the_empty_ones_and_are_marked():
    draft, count = with_default_ranges(
        scenario(tests=[binary("A", 100, 0.85, 0.9, ranges={"cost": between(1, 200)})])
    )
    assert draft["tests"][0]["ranges"] == {
        "cost": between(1, 200),
        "sensitivity": between(0.82, 0.88) | {"assumed": True},
        "specificity": between(0.88, 0.92) | {"assumed": True},
    }
    assert draft["treatments"][1]["diseased"]["ranges"]["health"]["high"] == pytest.approx(
        7.143 + 0.2 * 0.191
    )
    assert (count, with_default_ranges(draft), review(draft).problems) == (9, (draft, 0), ())


def test_a_range_that_misses_its_value_blocks_the_draws_but_not_solving():
    with pytest.raises(healthprio.InputError, match="does not include the value"):
        simulated(scenario(tests=[binary("A", 100, 0.85, 0.9, ranges={"cost": between(1, 2)})]), 5)


def test_draws_are_repeatable_and_can_be_cancelled(solved_example):
    solution = solved_example("tuberculosis")
    plan, today = optimum(solution, 600_000), Study(solution).comparator()
    first, again, other = (run_psa(solution, plan, today, [200], UNWATCHED, 20, seed) for seed in (5, 5, 6))
    assert first.evpi == again.evpi != other.evpi
    assert plan_phrase(first.comparator) == "current practice"
    shares = []
    with pytest.raises(healthprio.Cancelled):
        run_psa(
            solution,
            plan,
            today,
            [200],
            Monitor(lambda share, _: shares.append(share), lambda: max(shares, default=0) > 0.3),
            5000,
        )
    assert shares == sorted(shares)
    assert max(shares) < 0.5


def test_the_command_prints_evpi_by_threshold(run, saved):
    status, out, _ = run(
        "uncertainty", saved(scenario()), "--draws", 30, "--seed", 3, "--json", "--fill-ranges"
    )
    assert status == 0
    assert [(entry["threshold"], entry["value"] > 0) for entry in json.loads(out)["evpi"]] == [
        (50_000, True),
        (100_000, True),
    ]
    assert run("uncertainty", saved(scenario()), "--draws", 0)[0] == 2
