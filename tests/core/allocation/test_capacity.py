"""Plans under capacities and set-up costs, against every combination of protocols."""

import json

import numpy as np
import pytest

import healthprio
from healthprio.allocation.allocate import allocator
from healthprio.allocation.capacity import enumeration
from healthprio.plans.ledger import Measure
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.policy.supply import scarcities
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import put
from healthprio.scenario.objectives import Objective
from healthprio.scenario.population import cut_finer
from healthprio.scenario.validation import review
from healthprio.uncertainty.psa import run_psa
from tests.support.limits import every_plan, limited_model
from tests.support.scenarios import binary, optimum, plain_tuberculosis, scenario, segments, solved, treatment


@pytest.mark.parametrize("seed", range(24))
def test_every_objective_equals_brute_force_over_all_combinations(seed):
    draft = limited_model(seed)
    solution, (cost, each), patients = (
        solved(draft),
        every_plan(draft),
        np.array([s["patients"] for s in draft["segments"]]),
    )
    health = each @ patients
    assert (solution.min_budget, solution.max_health) == pytest.approx((cost.min(), health.max()))
    for marker in solution.markers:
        assert marker.icer * marker.health - marker.cost == pytest.approx((marker.icer * health - cost).max())
    for budget in solution.budgets(5):
        open_ = cost <= budget + 1e-6
        best, fair, blend, averse = (
            optimum(solution, budget, o) for o in ("utilitarian", "egalitarian", "weighted:0.5", "atkinson:3")
        )
        assert best.health == pytest.approx(health[open_].max(), rel=1e-10)
        assert best.gap.ceiling >= best.health
        assert sorted(fair.per_patient[1]) == pytest.approx(max(np.sort(each[open_]).round(10).tolist()))
        mix = health / patients.sum() + each.min(axis=1)
        assert blend.health / patients.sum() + blend.per_patient[1].min() == pytest.approx(mix[open_].max())
        assert averse.per_patient[1] ** -2 @ patients == pytest.approx((each[open_] ** -2 @ patients).min())
        for plan in (best, fair, blend, averse):
            assert plan.caveat is None and not plan.exceeded
            assert plan.ledger.total(Measure.COST) + plan.set_up_cost == pytest.approx(plan.cost)
            assert plan.cost <= budget + 1e-6


@pytest.mark.parametrize("seed", range(24, 36))
def test_generated_columns_give_a_true_ceiling_and_own_up_to_their_gap(seed, monkeypatch):
    monkeypatch.setattr(enumeration, "_PATHS", 0)
    draft = limited_model(3 * seed + 1)
    solution, (cost, each) = solved(draft), every_plan(draft)
    health = each @ [s["patients"] for s in draft["segments"]]
    for budget in solution.budgets(5):
        plan, best = optimum(solution, budget), health[cost <= budget + 1e-6].max()
        assert plan.health - 1e-7 <= best <= plan.gap.ceiling + 1e-7
        assert (
            best - plan.health
            <= (plan.caveat.amount if plan.caveat else 1e-3 * solution.attainable_gain) + 1e-7
        )
        for other in ("egalitarian", "weighted:0.3", "capped:2000"):
            if allocator(solution, Objective.parse(other)).affords(budget):
                fair = optimum(solution, budget, other)
                assert fair.cost <= budget + 1e-6 and not fair.exceeded


def test_the_best_plan_can_be_on_no_frontier():
    """The dear test is worse in every way, so no frontier has it. But the good one is too scarce."""
    tests = [binary("Good", 10, 0.95, 0.95, capacity=50), binary("Dear", 30, 0.9, 0.9)]
    drug = treatment("Drug", (8, 100, 0), (8, 100, 0))
    draft = scenario(
        version=2,
        tests=tests,
        stages=[1],
        treatments=[treatment("Wait", (4, 0, 0), (10, 0, 0)), drug],
        segments=segments((0.2, 100)),
    )
    solution = solved(draft)
    frontier, plan = solution.frontiers[0], healthprio.allocate(solution, 1e6)
    assert all(frontier.protocol(k).tests != ("Dear",) for k in range(len(frontier)))
    assert plan.choices is None and plan.protocols[0].tests == ("Dear",)
    assert plan.uses == pytest.approx({"Good": 0, "Dear": 100, "Drug": 26, "Wait": 74})


def limited_tuberculosis(**capacities):
    draft = plain_tuberculosis() | {"version": 2}
    tests = [
        t | ({"capacity": capacities[t["name"]]} if t["name"] in capacities else {}) for t in draft["tests"]
    ]
    return draft | {"tests": tests, "analysis": draft["analysis"] | {"consistent_only": False}}


@pytest.mark.parametrize(("more", "averted"), [({}, 11_934.4), ({"Chest X-ray": 10_000}, 11_763.0)])
def test_tuberculosis_equals_the_published_enumeration(more, averted):
    solution = solved(limited_tuberculosis(Xpert=3000, **more))
    plan = optimum(solution, 667_355)
    assert plan.health + 20_938 == pytest.approx(averted, abs=0.05)
    by_length = Study(solution).by_length(plan)
    assert by_length.lengths[-1].health - solution.min_health > 0.97 * (plan.health - solution.min_health)
    for length in by_length.lengths:
        written = length.guideline.plan
        assert not written.exceeded and written.cost <= 667_355 and written.health <= plan.health + 1e-6
        assert length.health == pytest.approx(written.health)


def test_a_minimum_that_the_capacity_cannot_meet_names_the_least_that_would():
    drug = treatment("Drug", (8, 100, 0), (10, 100, 0)) | {"capacity": 30}
    draft = scenario(
        version=2,
        tests=[],
        treatments=[treatment("Wait", (4, 0, 0), (10, 0, 0)), drug],
        segments=segments((0.5, 40), (0.01, 500)),
    )
    with pytest.raises(healthprio.InputError, match="raise “Drug” from 30 to 40"):
        healthprio.allocate(solved(draft), 1e6, "floor:8.5")
    assert (
        healthprio.allocate(solved(put(draft, ("treatments", 1, "capacity"), 40)), 1e6, "floor:8.5").uses[
            "Drug"
        ]
        == 40
    )


def test_more_capacity_gains_what_a_model_with_more_does(solved_example):
    solution = solved_example("bowel-screening")
    (scarcity,) = scarcities(Study(solution), Question(20_000, solution.max_budget), UNWATCHED)
    more = solved(put(solution.scenario.to_dict(), ("tests", 1, "capacity"), 3000))
    assert scarcity.value.gain == pytest.approx(
        optimum(more, solution.max_budget).health - solution.max_health, abs=1e-6
    )
    assert list(scarcity.curve.values()) == sorted(scarcity.curve.values())


def test_the_bowel_example_lowers_its_cut_off_as_the_risk_rises(solved_example):
    solution = solved_example("bowel-screening")
    sent_home = [
        int((p.route == 0).sum()) if p.tests else 99 for p in optimum(solution, solution.max_budget).protocols
    ]
    assert sent_home[0] > sent_home[4] > sent_home[-1]


def test_idle_capacity_is_named_and_finer_segments_use_it(run, saved):
    drug = treatment("Drug", (8, 100, 0), (10, 100, 0)) | {"capacity": 70}
    draft = scenario(
        version=2,
        tests=[],
        treatments=[treatment("Wait", (4, 0, 0), (10, 0, 0)), drug],
        segments=segments((0.5, 40), (0.2, 60)),
    )
    assert "30 of 70 for Drug" in run("capacity", saved(draft), "--budget", "1M")[2]
    finer = draft | {"segments": cut_finer(draft["segments"])}
    assert sum(s["risk"] * s["patients"] for s in finer["segments"]) == pytest.approx(32)
    assert json.loads(run("capacity", saved(finer), "--budget", "1M", "--json")[1])["uses"]["Drug"] == 70


def test_a_strategy_past_a_capacity_is_flagged_and_pays_its_set_up(run, saved):
    tests = [
        binary(
            "A",
            10,
            0.9,
            0.8,
            capacity=50,
            fixed_cost=7000,
            ranges={"sensitivity": {"low": 0.8, "high": 0.95}},
        )
    ]
    node = {
        "tests": ["A"],
        "branches": [
            {"results": [["positive"]], "then": {"treat": "Statin"}},
            {"then": {"treat": "No treatment"}},
        ],
    }
    draft = scenario(
        version=2,
        tests=tests,
        segments=segments((0.2, 100)),
        pathways=[{"name": "All", "bands": [{"from_risk": 0, "protocol": node}]}],
    )
    _, out, err = run("pathways", saved(draft), "--json")
    assert "“All” is not feasible: it needs 100 uses of A, where there is room for 50" in err
    free = healthprio.compare_strategies(solved(put(draft, ("tests", 0, "fixed_cost"), None)))
    assert json.loads(out)["pathways"][0]["cost"] == pytest.approx(free[0].cost + 7000)


def test_uncertainty_gives_the_chance_of_passing_a_capacity(solved_example):
    study = Study(solved_example("bowel-screening"))
    plan = optimum(study.solution, study.solution.max_budget)
    draws = run_psa(study.solution, plan, study.cheapest, study.thresholds, UNWATCHED, 200)
    assert draws.uses[1].mean() == pytest.approx(plan.uses[1], rel=0.02)
    assert draws.totals[0].mean() == pytest.approx(plan.cost, rel=0.03)
    # The plan fills the capacity, and uptake is as likely to be above its mean as below.
    assert 0.3 < next(iter(draws.over_capacity.values())) < 0.6


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("treatments", 0, "capacity"), 5, "takes no rule, uptake or limit"),
        (("tests", 0, "capacity"), -1, "Test “A”, capacity"),
        (
            ("groups",),
            [{"name": "G", "tests": [binary("A", 1, 0.9, 0.9, fixed_cost=5)]}],
            "All subgroups share",
        ),
    ],
)
def test_a_limit_in_the_wrong_place_is_named(path, value, words):
    assert any(words in str(problem) for problem in review(put(scenario(version=2), path, value)).problems)
