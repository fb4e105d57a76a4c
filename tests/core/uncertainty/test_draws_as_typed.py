"""Each draw of a model with states and events, against the brute force on that model typed anew."""

import numpy as np
import pytest

import healthprio
from healthprio.frontiers.population import Population
from healthprio.frontiers.rollback import best_net_health_benefit
from healthprio.guidelines.pathways import pathway_plan
from healthprio.scenario.draft import everywhere, put
from healthprio.scenario.formulas.cells import range_of
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.fixed_plans import FixedPlans
from healthprio.uncertainty.psa import draw_values
from tests.core.uncertainty.test_states_and_events import THRESHOLD, inputs_of
from tests.support.many_states import brute_frontier, brute_ledger, states_scenario
from tests.support.published import parameters


def seeded(seed):
    """It has one written strategy, which gives every segment the first one's healthiest protocol."""
    draft = states_scenario(seed, stages=[[1, 1], [2], [1]][seed % 3])
    if seed % 2:
        draft |= {"health_unit": "DALY", "death_health": draft["death_health"] - 10}
        for _, item in everywhere(draft, "treatments"):
            for outcome in (item["diseased"], item["healthy"], *item["by_state"].values()):
                outcome["health"] = round(outcome["health"] - 10, 1)
    if seed % 4 == 0:
        del draft["states"][-1]["share"]
    node = max(brute_frontier(draft, draft["segments"][0]), key=lambda way: way[1])[2]
    return draft | {"pathways": [{"name": "Plan", "bands": [{"from_risk": 0, "protocol": node}]}]}


def assert_valued_as_typed(inputs, sampled, typed):
    """The written plan's totals and the best net benefit in `sampled` are the brute force's for `typed`."""
    numbers = healthprio.load(typed).model_dump(mode="json", exclude_unset=True, by_alias=True)
    node = typed["pathways"][0]["bands"][0]["protocol"]
    totals = np.zeros(2)
    best = 0
    for segment in numbers["segments"]:
        for ledger in brute_ledger(numbers, segment, node):
            totals += segment["patients"] * np.array([ledger["cost"], ledger["health"]], dtype=float)
        ways = brute_frontier(numbers, segment)
        best += segment["patients"] * max(float(health - cost / THRESHOLD) for cost, health, _ in ways)
    plan = pathway_plan(Population(inputs.scenario), 0)
    assert FixedPlans.of(inputs, [plan]).totals(sampled)[0] == pytest.approx(totals, rel=1e-8)
    ours = sum(
        best_net_health_benefit(
            model, inputs.rollbacks[scope].graph(model), sampled.priors[members], THRESHOLD
        )
        @ sampled.patients[members]
        for scope, (model, members) in enumerate(zip(sampled.models, inputs.members, strict=True))
    )
    assert ours == pytest.approx(best, rel=1e-8)


def is_accuracy(path):
    return not {"sensitivity", "specificity", "positive", "chances", "auc"}.isdisjoint(path)


def has_dependence(draft):
    return any("given" in test for test in draft["tests"])


def with_shares(draft, given):
    """Typed as the manual says: the states that are not `given` keep their proportions."""
    shares = [state.get("share") for state in draft["states"][1:]]
    rest = 1 - sum(filter(None, shares))
    entered = {("states", k, "share"): rest if share is None else share for k, share in enumerate(shares, 1)}
    left = (1 - sum(given.values())) / sum(share for path, share in entered.items() if path not in given)
    for path, share in entered.items():
        draft = put(draft, path, given.get(path, share * left))
    return draft


@pytest.mark.parametrize("seed", range(16))
def test_each_draw_of_the_figures_is_the_model_with_them_typed_in(seed):
    plain = seeded(seed)
    draft = with_default_ranges(plain)[0]
    # These move other figures with them, which the tests below work out by hand.
    for each in inputs_of(draft).uncertain:
        moves_others = each.path[:2] == ("treatments", 0) or each.path[-1] in ("mean_risk", "auc")
        if moves_others or (is_accuracy(each.path) and has_dependence(draft)):
            for path in each.places:
                draft = put(draft, range_of(path), None)
    inputs = inputs_of(draft)
    assert len({each.name for each in inputs.all}) == len(inputs.all)
    assert any("by_state" in each.path for each in inputs.uncertain)
    draws = draw_values(inputs, 4, seed).kept()
    for values in map(draws.at, range(2)):
        typed = with_shares(plain, {path: float(x) for path, x in values.items() if path[0] == "states"})
        for each in inputs.uncertain:
            for path in each.places:
                typed = put(typed, path, float(values[each.path]))
        assert_valued_as_typed(inputs, inputs.sampled_model(values), typed)


def with_formulas(draft):
    """Every figure of the population, events and outcomes follows `a` or `b`, which lie near 1 and under
    it."""
    skips_accuracy = has_dependence(draft)
    count = 0

    def converted(data, path):
        nonlocal count
        if isinstance(data, list):
            return [converted(value, (*path, k)) for k, value in enumerate(data)]
        if path[-1] in ("mix", "chances"):
            if len(data) < 2 or (skips_accuracy and is_accuracy(path)):
                return data
            first, second = list(data)[:2]
            return data | {first: f"={data[first]} * a", second: f"={data[second]} + {data[first]} * (1 - a)"}
        if isinstance(data, dict):
            kept = ("given", "results")
            return {key: each if key in kept else converted(each, (*path, key)) for key, each in data.items()}
        if type(data) not in (int, float) or (skips_accuracy and is_accuracy(path)):
            return data
        count += 1
        return f"={data} * {'ab'[count % 2]}"

    keys = ("events", "tests", "treatments", "groups", "segments")
    draft = draft | {key: converted(draft[key], (key,)) for key in keys}
    share = draft["states"][1]["share"]
    draft = put(draft, ("states", 1, "share"), f"={share} * b")
    if "share" in draft["states"][-1]:
        draft = put(draft, ("states", 2, "share"), f"={draft['states'][2]['share']} + {share} * (1 - b)")
    draft["death_health"] -= 3
    return draft | {"parameters": parameters(a=(0.9, 0.8, 0.97), b=(0.92, 0.85, 0.98))}


@pytest.mark.parametrize("seed", range(16, 28))
def test_each_draw_of_the_parameters_is_the_model_with_them_typed_in(seed):
    draft = with_formulas(seeded(seed))
    inputs = inputs_of(draft)
    assert [each.name for each in inputs.uncertain] == ["a", "b"]
    draws = draw_values(inputs, 2, seed)
    assert draws.possible.all()
    for draw in range(2):
        typed = draft
        for each in inputs.uncertain:
            typed = put(
                put(typed, each.path, float(draws.columns[each.path][draw])), range_of(each.path), None
            )
        assert_valued_as_typed(inputs, inputs.sampled_model(draws.at(draw)), typed)
