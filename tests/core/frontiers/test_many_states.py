"""Models of more than two states, and events, against a brute force and published figures."""

import copy
import json
import math

import numpy as np
import pytest

import healthprio
from healthprio import limits
from healthprio.frontiers.dense_nodes import DenseNodes
from healthprio.frontiers.evidence import Evidence
from healthprio.frontiers.frontier import protocols
from healthprio.frontiers.holes import has_hole_at
from healthprio.frontiers.population import Population
from healthprio.frontiers.solver import Settings, Solver
from healthprio.guidelines.pathways import pathway_plan, written_protocol
from healthprio.plans.evaluator import tallies
from healthprio.plans.ledger import Measure
from healthprio.plans.paths import patient_paths
from healthprio.plans.plan import FrontierPlan, Origin, point_tallies
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.schema import Node
from tests.benchmarks.models import four_states
from tests.support import brute
from tests.support.histories import Care
from tests.support.many_states import brute_frontier, brute_ledger, split, states_scenario
from tests.support.scenarios import CASES, care_scenario, random_scenario, solved


def near(expected):
    return pytest.approx(np.array(expected, dtype=float), rel=1e-9, abs=1e-9)


def points(frontier):
    return np.column_stack([frontier.cost, frontier.health])


def case(name):
    return json.loads((CASES / f"{name}.healthprio").read_text(encoding="utf-8"))


def check_frontiers(draft):
    """Each point is the brute force's, and its protocol keeps the rules and gives what the point says."""
    solution = solved(draft)
    assert solution.exact
    for segment, frontier in zip(draft["segments"], solution.frontiers, strict=True):
        assert points(frontier) == near([way[:2] for way in brute_frontier(draft, segment)])
        care = Care(draft, segment.get("group"))
        for point, protocol in enumerate(protocols([(frontier, k) for k in range(len(frontier))])):
            totals = care.replay(brute.prior(draft, segment), protocol.to_dict())
            assert points(frontier)[point] == near([totals["cost"], totals["health"]])
    return solution


@pytest.mark.parametrize("edges", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_frontiers_equal_brute_force(seed, edges):
    check_frontiers(states_scenario(seed, edges=edges, cost_tolerance=0))


@pytest.mark.parametrize("seed", range(24))
def test_consistent_frontiers_equal_brute_force(seed):
    stages = [[1], [2], [1, 1]][seed % 3]
    draft = states_scenario(seed, edges=seed % 4 == 0, stages=stages, consistent_only=True, cost_tolerance=0)
    for frontier in check_frontiers(draft).frontiers:
        assert all(t.consistent for t in point_tallies([(frontier, k) for k in range(len(frontier))]))


@pytest.mark.parametrize("seed", range(20))
def test_every_measure_of_the_ledger_equals_brute_force(seed):
    draft = states_scenario(seed, edges=seed % 4 == 0)
    solution = solved(draft)
    plan = FrontierPlan(solution, (solution.sizes * 2 // 3).tolist(), Origin.OPTIMUM)
    by_segment = [
        brute_ledger(draft, segment, plan.protocol(k).to_dict())
        for k, segment in enumerate(draft["segments"])
    ]

    def expected(key):
        return solution.patients @ np.array([[state[key] for state in each] for each in by_segment], float)

    for measure in Measure:
        assert plan.ledger.by_state(measure) == near(expected(measure.name.lower())), measure
    for kind, key in ((ItemKind.TEST, "test"), (ItemKind.TREATMENT, "treatment")):
        for name in (item["name"] for item in draft[f"{key}s"]):
            assert plan.ledger.by_state(Item(kind, name)) == near(expected((key, name)))
    assert plan.ledger.events == near([expected(("event", e["name"])).sum() for e in draft["events"]])
    paths = patient_paths(solution.models[0], plan.protocol(0), solution.states[0])
    assert [paths.cost, paths.health] == near(
        [sum(s[key] for s in by_segment[0]) for key in ("cost", "health")]
    )


def test_holes_and_consistency_of_any_protocol_are_judged_as_by_brute_force():
    verdicts = set()
    for seed in range(12):
        draft = states_scenario(seed, edges=seed % 4 == 0, stages=[1, 1], segments=1)
        # The brute force would let a rule on a test that is already done excuse a hole.
        draft["tests"] = [test | {"not_after": [], "only_after": []} for test in draft["tests"]]
        population = Population(healthprio.load(draft))
        model = population.models[0]
        care = Care(draft, draft["segments"][0].get("group"))
        prior = brute.prior(draft, draft["segments"][0])
        every = care.strategies(prior, prune=list)
        nodes = [way[3] for way in every[:: 1 + len(every) // 25]]
        written = [written_protocol(model, Node.model_validate(node)) for node in nodes]
        traced = tallies(model, written, population.states[[0] * len(nodes)])
        for node, protocol, tally in zip(nodes, written, traced, strict=True):
            verdict = tally.consistent, has_hole_at(model, protocol, population.states[0])
            assert verdict == (care.is_consistent(prior, node), care.has_hole(prior, node))
            verdicts.add(verdict)
    assert verdicts >= {(True, False), (False, False), (False, True)}


def test_consistency_depends_on_the_mix():
    """A drug that helps only one kind is the best at some threshold only where that kind occurs."""
    draft = case("hepatitis-b")
    draft["treatments"][1]["diseased"]["events"] = {"Infant infected": 0.05}
    draft["segments"] = [
        {"risk": 0.036, "patients": 1, "mix": {kind: 1}} for kind in ("HBeAg positive", "HBeAg negative")
    ]
    solution = solved(draft)
    assert pathway_plan(solution, 1).ledger.inconsistent == [1]
    assert solution.sizes.tolist() == [2, 1]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("consistent_only", [False, True])
def test_splitting_a_state_changes_no_frontier(seed, consistent_only):
    settings = {"edges": seed % 3 == 0, "consistent_only": consistent_only, "cost_tolerance": 0}
    three = states_scenario(seed, states=3, **settings)
    for draft, state, count in ((care_scenario(seed, **settings), "diseased", 2), (three, "Kind 2", 4)):
        divided = solved(split(draft, state))
        assert divided.models[0].state_count == count
        for whole, part in zip(solved(draft).frontiers, divided.frontiers, strict=True):
            assert points(part) == near(points(whole))


@pytest.mark.parametrize("seed", range(20))
def test_the_dense_form_equals_the_sorted_one_with_two_states(seed):
    for draft in (random_scenario(seed), care_scenario(seed, edges=seed % 3 == 0)):
        population = Population(healthprio.load(draft))
        group = population.model_groups[0]
        risks = sorted(set(population.priors))
        usual, dense = (
            Solver(group.model, group.graph, Settings(0.0, False, (), False), form).frontiers(
                risks, Monitor()
            )
            for form in (None, DenseNodes)
        )
        for risk in risks:
            assert points(dense[risk]) == near(points(usual[risk]))


def without_events(draft):
    """The draft with every figure written out for every state, and its events added in."""
    folded = copy.deepcopy(draft)
    for holder in (folded, *folded["groups"]):
        for item in (*holder.get("tests", []), *holder["treatments"]):
            by_state = {state: brute.figures(draft, item, state) for state in brute.states(draft)}
            for state, figures in by_state.items():
                own = item["by_state"].setdefault(state, {})
                own |= {key: float(value) for key, value in figures.items() if key != "events"}
            for part in (item, item.get("diseased", {}), item.get("healthy", {}), *item["by_state"].values()):
                part.pop("events", None)
    del folded["events"]
    return folded


@pytest.mark.parametrize("seed", range(8))
def test_folding_events_by_hand_changes_no_frontier(seed):
    draft = states_scenario(seed)
    for listed, folded in zip(solved(draft).frontiers, solved(without_events(draft)).frontiers, strict=True):
        assert points(folded) == near(points(listed))


@pytest.mark.parametrize("consistent_only", [False, True])
def test_a_model_too_large_to_solve_exactly_keeps_the_best_protocol_at_each_threshold(consistent_only):
    """The rollback, which gives the expected values, shares no sums with the search for frontiers."""
    draft = four_states()
    draft |= {"stages": [2, 1, 1], "segments": draft["segments"][40::50]}
    draft["analysis"] |= {"consistent_only": consistent_only, "cost_tolerance": 10}
    solution = solved(draft)
    assert not solution.exact and solution.sampled == consistent_only
    benefits = [marker.health - marker.cost / marker.icer for marker in solution.markers]
    assert benefits == near(solution.net_health_benefit(draft["analysis"]["thresholds"]))
    for frontier in solution.frontiers:
        traced = point_tallies([(frontier, k) for k in range(len(frontier))])
        figures = [frontier.prior @ tally.entries[:, [Measure.COST, Measure.HEALTH]] for tally in traced]
        assert points(frontier) == near(figures)
        assert all(tally.consistent for tally in traced) == consistent_only


def test_a_model_past_the_limits_is_refused_with_what_to_reduce():
    draft = four_states() | {"stages": [3] * 8}
    draft["tests"] = [test | {"repeatable": True} for test in draft["tests"]]
    with pytest.raises(healthprio.TooLargeError, match="Reduce the number of tests, of stages"):
        solved(draft)


def test_segments_of_one_risk_count_towards_the_limit_if_their_mixes_differ(monkeypatch):
    draft = four_states()
    draft["segments"] = [segment | {"risk": 0.2} for segment in draft["segments"][:4]]
    monkeypatch.setattr(limits, "BRANCHES", 2_000)
    with pytest.raises(healthprio.TooLargeError, match="Use fewer risk groups, stages, tests or treatments"):
        solved(draft)
    draft["segments"] = [draft["segments"][0]] * 4
    assert len(set(solved(draft).frontiers)) == 1


def test_results_share_a_branch_only_if_proportional_in_every_state():
    # The first and the last are proportional. The second has their ratio of mean diseased to healthy.
    chances = np.array([[0.2, 0.4, 0.3, 0.1], [0.4, 0.2, 0.2, 0.2], [0.1, 0.1, 0.75, 0.05]])
    evidence = Evidence.of(chances)
    entry = evidence.entry_of(chances)
    assert len(evidence) == 3 and entry[0] == entry[3] != entry[1] and entry[2] == 0
    assert evidence.chances[:, entry[0]] == near([0.3, 0.6, 0.15])


def test_hepatitis_b_gives_the_published_figures():
    """Mokaya et al. 2019, BMC Public Health 19:829: 45, 21 and 28 infections, for US$0, 94,571 and 95,097."""
    solution = solved(case("hepatitis-b"))
    plans = [pathway_plan(solution, number) for number in range(3)]
    assert [plan.cost for plan in plans] == near([0, 94_571.2, 95_097.376])
    assert [plan.ledger.events[0] for plan in plans] == pytest.approx(
        [45.018, 21.525357, 28.468884], abs=1e-6
    )
    assert solution.frontiers[0].cost == near([0, 9.1821376, 9.45712])
    assert plans[2].ledger.by_state(Measure.MISSED) == near([360 * 0.77, 0, 0])


def test_deep_vein_thrombosis_gives_the_figures_worked_out_for_it():
    solution = solved(case("dvt"))
    expected = [
        (2_438_631.10, 115_687.914864, 21.507, 5.3778),
        (1_897_861.114, 115_684.36263, 27.69378, 4.4472),
    ]
    for number, figures in enumerate(expected):
        plan = pathway_plan(solution, number)
        assert [plan.cost, plan.health, *plan.ledger.events] == near(figures)
    (marker,) = solution.markers
    assert math.isclose(marker.cost, 1_186_003.471) and math.isclose(marker.health, 115_654.12403)
