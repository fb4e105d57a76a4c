"""The choice of plan in each draw and at each value, against a listing of every plan."""

import copy
import itertools
import json
import random

import numpy as np
import pytest
from scipy import stats

import healthprio
from healthprio.policy.added_value import added_value_of
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.added_value import price_answer
from healthprio.presentation.one_way import one_way_answer, tornado_answer
from healthprio.presentation.research import two_way_answer
from healthprio.presentation.uncertainty import evpi_answer
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import Item, ItemKind, get, put
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import one_way, tornado
from healthprio.uncertainty.psa import Horizon, run_psa
from healthprio.uncertainty.two_way import two_way
from tests.core.uncertainty import by_hand
from tests.support import advice
from tests.support.scenarios import CASES, binary, scenario, segments, solved, treatment

THRESHOLD = 3000
SENSITIVITY = ("tests", 0, "sensitivity")
COST = ("tests", 1, "cost")
HEALTH = ("treatments", 1, "diseased", "health")
ENDS = {SENSITIVITY: (0.55, 0.97), COST: (30, 600), HEALTH: (5.5, 8.5)}


def seeded(seed, capacity=False):
    """Three segments, with set-up costs. Odd seeds have a group, and every third has three states."""
    rng = random.Random(seed)
    draft = scenario(
        version=3,
        baseline="Wait",
        treatments=[
            treatment("Wait", (4, 0, 0), (10, 0, 0)),
            treatment("Drug", (7, 1500, 0), (9.4, 1500, 0)),
        ],
        tests=[binary("A", rng.randint(20, 90), 0.8, 0.85), binary("B", 200, 0.9, rng.randint(88, 97) / 100)],
        stages=[1],
        segments=segments(*((rng.randint(8, 45) / 100, rng.randint(30, 100)) for _ in range(3))),
        analysis={"thresholds": [THRESHOLD]},
    )
    for test in draft["tests"]:
        test["fixed_cost"] = rng.randint(1, 20) * 1000
    draft["treatments"][1]["fixed_cost"] = rng.choice([0, 150_000])
    if capacity:
        draft["tests"][1]["capacity"] = rng.randint(60, 130)
        draft["treatments"][1]["capacity"] = rng.randint(35, 60)
    if seed % 2:
        draft["groups"] = [{"name": "G", "treatments": [treatment("Drug", (6.5, 900, 0), (9.2, 900, 0))]}]
        draft["segments"][0]["group"] = "G"
    if seed % 3 == 0:
        draft["states"] = [{"name": "Well"}, {"name": "Mild", "share": 0.7}, {"name": "Rare", "share": 0.3}]
        draft["tests"][1]["by_state"] = {"Rare": {"positive": 0.6}}
    for path, (low, high) in ENDS.items():
        get(draft, path[:-1]).setdefault("ranges", {})[path[-1]] = {"low": low, "high": high}
    return draft


class EveryPlan:
    """Each plan's figures are linear in each input, so those at the corners of the ranges give all others."""

    def __init__(self, draft):
        self.draft = draft
        self.corners = list(itertools.product((0, 1), repeat=len(ENDS)))
        figures = []
        for corner in self.corners:
            moved = copy.deepcopy(draft)
            for (path, ends), end in zip(ENDS.items(), corner, strict=True):
                moved = put(moved, path, ends[end])
            model = advice.Model(moved)
            self.listing = advice.Listing(model, [model.allowed(each) for each in model.segments])
            figures.append(np.column_stack([self.listing.cost, self.listing.health, self.listing.uses]))
        self.figures = np.array(figures)
        self.capacities = [item.get("capacity", np.inf) for item in model.items]

    def at(self, values):
        """`[plan, cost or health or uses]`"""
        shares = [(values.get(p, get(self.draft, p)) - low) / (high - low) for p, (low, high) in ENDS.items()]
        weights = np.where(self.corners, shares, 1 - np.array(shares)).prod(axis=1)
        return np.tensordot(weights, self.figures, axes=1)

    def nmb(self, values, threshold=THRESHOLD):
        return self.at(values)[:, :2] @ [-1, threshold]

    def feasible(self, values, budget=np.inf):
        figures = self.at(values)
        return (figures[:, 2:] <= np.add(self.capacities, 1e-9)).all(axis=1) & (
            figures[:, 0] <= budget + 1e-6
        )

    def best(self, values, budget=np.inf):
        return int(np.where(self.feasible(values, budget), self.nmb(values), -np.inf).argmax())

    def evpi(self, psa, threshold, budget=np.inf):
        """Over the plans that keep the limits as entered."""
        columns = psa.values.columns
        drawn = [{path: columns[path][draw] for path in ENDS} for draw in range(psa.draws)]
        nmb = np.array([self.nmb(values, threshold) for values in drawn])[:, self.feasible({}, budget)]
        return nmb.max(axis=1).mean() - nmb.mean(axis=0).max()


def analysed(draft, budget=None):
    study = Study(solved(draft))
    return study, study.answer(Question(study.thresholds[0], budget))


@pytest.mark.parametrize("seed", range(4))
def test_the_evpi_with_set_up_costs_is_that_of_every_plan(seed):
    draft = seeded(seed)
    study, plan = analysed(draft)
    psa = run_psa(study.solution, plan, study.cheapest, [THRESHOLD, 1500], UNWATCHED, 60)
    every = EveryPlan(draft)
    assert psa.evpi[0].value > 0
    for evpi in psa.evpi:
        # The plan for the mean model can differ from the best over so few draws, by their sampling error.
        expected = every.evpi(psa, evpi.threshold)
        assert expected - 1e-3 <= evpi.value <= expected + evpi.standard_error + 1e-3


@pytest.mark.parametrize("seed", [1, 3])
def test_switching_values_with_set_up_costs_are_those_of_a_plain_search(seed):
    draft = seeded(seed)
    study, plan = analysed(draft)
    varied = one_way(plan, study.cheapest, "A: sensitivity", THRESHOLD, UNWATCHED)
    every = EveryPlan(draft)
    grid = np.linspace(*ENDS[SENSITIVITY], 841)
    best = np.array([every.best({SENSITIVITY: value}) for value in grid])
    assert [each.value for each in varied.switches] == pytest.approx(grid[1:][np.diff(best) != 0], abs=6e-4)
    nmb = [every.nmb({SENSITIVITY: value}) for value in varied.values]
    assert varied.best == pytest.approx([each.max() - each[0] for each in nmb], abs=1e-3)


def limited(seed):
    """Seeds 0 and 1 have capacities, 2 has a budget, and 3 has both."""
    draft = seeded(seed, capacity=seed != 2)
    budget = 0.85 * analysed(draft)[1].cost if seed > 1 else None
    return draft, budget


@pytest.mark.parametrize("seed", range(4))
def test_the_evpi_under_limits_is_just_below_that_of_every_feasible_plan(seed):
    draft, budget = limited(seed)
    study, plan = analysed(draft, budget)
    psa = run_psa(study.solution, plan, study.cheapest, [THRESHOLD], UNWATCHED, 100, budget=budget)
    expected = EveryPlan(draft).evpi(psa, THRESHOLD, budget or np.inf)
    (evpi,) = psa.evpi
    assert 0 < expected - evpi.standard_error <= evpi.value <= expected + 1e-3
    assert "would be worth at least" in evpi_answer(psa, study.units, Horizon())


@pytest.mark.parametrize("seed", [0, 2])
def test_the_best_plan_at_each_value_keeps_the_limits_there(seed):
    draft, budget = limited(seed)
    study, plan = analysed(draft, budget)
    varied = one_way(plan, study.cheapest, "A: sensitivity", THRESHOLD, UNWATCHED, budget)
    every = EveryPlan(draft)
    grid = np.linspace(*ENDS[SENSITIVITY], 841)
    best = np.array([every.best({SENSITIVITY: value}, budget or np.inf) for value in grid])
    assert [each.value for each in varied.switches] == pytest.approx(grid[1:][np.diff(best) != 0], abs=6e-4)
    nmb = [every.nmb({SENSITIVITY: value}) for value in varied.values]
    assert varied.best == pytest.approx([x[k] - x[0] for x, k in zip(nmb, best[::21], strict=True)], abs=1e-3)
    assert "the best of a set of plans" in one_way_answer(varied, study.units)
    for value, benefits in zip(varied.values, nmb, strict=True):
        binds = not every.feasible({SENSITIVITY: value}, budget or np.inf)[benefits.argmax()]
        assert any(low <= value <= high for low, high in varied.binds_within) == binds


def test_the_map_keeps_a_capacity():
    draft, _ = limited(0)
    study, _ = analysed(draft)
    mapped = two_way(Inputs(study.scenario), ("A: sensitivity", "B: cost"), 1, THRESHOLD, UNWATCHED)
    every = EveryPlan(draft)
    for row, column in itertools.product((0, 12, 24), repeat=2):
        best = every.best({SENSITIVITY: mapped.values[0][column], COST: mapped.values[1][row]})
        node = every.listing.options[1][every.listing.picks[1, best]]
        assert mapped.starts[row][column] == (tuple(node.get("tests", ())), node.get("treat"))
    assert "the best of a set of plans" in two_way_answer(mapped, study.solution)


def test_the_tornado_counts_the_inputs_that_take_the_plan_past_a_limit():
    # The plan treats 164 as entered, and 171.2 at the highest sensitivity.
    study, plan = analysed(put(by_hand.draft(), ("treatments", 1, "capacity"), 166))
    found = tornado(plan, study.cheapest, by_hand.THRESHOLD, UNWATCHED)
    assert [bar.input.path for bar in found.bars if bar.passes_limit] == [SENSITIVITY]
    assert "1 input alone could make it exceed a limit" in tornado_answer(found, study.units)
    assert one_way(plan, study.cheapest, "A: sensitivity", by_hand.THRESHOLD, UNWATCHED).passes_limit
    # It costs 20,400 as entered, 21,120 at that sensitivity, and 24,400 at the test's highest cost.
    study, plan = analysed(by_hand.draft())
    found = tornado(plan, study.cheapest, by_hand.THRESHOLD, UNWATCHED, budget=22_000)
    assert [bar.input.path for bar in found.bars if bar.passes_limit] == [by_hand.TEST_COST]
    assert not one_way(plan, study.cheapest, "A: sensitivity", 200, UNWATCHED, budget=22_000).passes_limit


def test_the_api_chooses_within_the_budget_and_warns_of_the_bound():
    draft, budget = limited(2)
    solution = solved(draft)
    within = healthprio.probabilistic_sensitivity_analysis(solution, budget=budget, draws=20)
    assert within.evpi != pytest.approx(
        healthprio.probabilistic_sensitivity_analysis(solution, draws=20).evpi
    )
    assert within.caveat.startswith("The EVPI is a lower bound.")


def test_a_capacity_that_cannot_bind_changes_nothing():
    def evpi(draft):
        study, plan = analysed(draft)
        psa = run_psa(study.solution, plan, study.cheapest, [THRESHOLD], UNWATCHED, 20)
        return evpi_answer(psa, study.units, Horizon())

    assert evpi(put(seeded(2), ("tests", 1, "capacity"), 1000)) == evpi(seeded(2))


@pytest.fixture(scope="module")
def case():
    return analysed(json.loads((CASES / "advice" / "setup-evpi.healthprio").read_text(encoding="utf-8")))


class TestAScanThatBarelyRepaysItsSetUp:
    """950 of 10,000 are ill. Treating gains 39,000 with the disease, and loses 21,000 without."""

    FIXED = 23e6 + 10_000 * 100 + 9050 * 0.05 * 21_000
    SLOPE = 950 * 39_000

    def test_the_decision_flips_where_the_gain_equals_the_set_up_cost(self, case):
        study, plan = case
        (switch,) = one_way(plan, study.cheapest, "Scan: sensitivity", 20_000, UNWATCHED).switches
        assert switch.value == pytest.approx(self.FIXED / self.SLOPE, abs=1e-5)

    def test_the_evpi_and_the_flips_follow_the_beta_distribution(self, case):
        study, plan = case
        psa = run_psa(study.solution, plan, study.cheapest, [20_000], UNWATCHED, 500)
        drawn = psa.values.columns[SENSITIVITY]
        beta = stats.beta(*stats.beta.fit(drawn, floc=0, fscale=1)[:2])
        expected = beta.expect(lambda sensitivity: max(self.SLOPE * sensitivity - self.FIXED, 0))
        assert psa.evpi[0].value == pytest.approx(expected, abs=3 * psa.evpi[0].standard_error)
        assert psa.stability.share == pytest.approx(np.mean(self.SLOPE * drawn < self.FIXED))

    def test_the_map_has_the_scan_only_where_it_repays(self, case):
        mapped = two_way(Inputs(case[0].scenario), ("Scan: sensitivity", "Scan: cost"), 0, 20_000, UNWATCHED)
        gain = self.SLOPE * mapped.values[0] - self.FIXED - 10_000 * (mapped.values[1][:, None] - 100)
        assert [[bool(start.tests) for start in row] for row in mapped.starts] == (gain > 0).tolist()

    def test_its_highest_price_leaves_enough_for_the_set_up(self, case):
        worth = added_value_of(case[0].solution, Item(ItemKind.TEST, "Scan"), UTILITARIAN, 20_000, UNWATCHED)
        assert worth.highest_price == pytest.approx(100 + (0.9 * self.SLOPE - self.FIXED) / 10_000)
        assert worth.demand[0].health == pytest.approx(950 * 0.9 * 2 - 9050 * 0.05)
        assert "with set-up costs paid, Scan is not worth its price of €100" in price_answer(worth)
