"""The recommendation, against a listing of every plan of seeded small models."""

import copy
import itertools

import pytest
from pytest import approx

import healthprio
from healthprio.policy.study import Study
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.view import Role
from tests.support import brute
from tests.support.advice import SLACK, TESTS, Answer
from tests.support.clinic import advised
from tests.support.histories import canonical
from tests.support.many_states import split
from tests.support.questions import pathway_of, question
from tests.support.scenarios import solved

# For each test of the rule, seeds in which a shorter plan would be recommended without it.
DECIDED_BY = {1: (36, 111), 2: (76,), 3: (26, 39), 4: (15, 22)}
# In these, a clinical rule names a test that a plan could do and then ignore.
IGNORED_TEST = (423, 709)
MORE_STATES = [(3 + seed % 2, seed) for seed in (3, 5, 9, 10, 13, 16, 17, 18, 24, 25, 29, 30, 32, 34)]
SEEDS = sorted({*range(36), *IGNORED_TEST, *itertools.chain(*DECIDED_BY.values())})


def figures(plan):
    return approx((plan.cost, plan.health), rel=1e-9, abs=SLACK)


def asked(model):
    """The reference's answer, the product's, and the product's plan as the reference follows it."""
    answer = Answer(model, model.draft["analysis"])
    advice = healthprio.recommend(solved(model.draft))
    followed = model.follow([protocol.to_dict() for protocol in advice.protocols])
    written = next((plan for plan in answer.strategies if plan.name == advice.name), None)

    assert answer.is_feasible(followed)
    assert (advice.cost, advice.health) == figures(followed)
    assert advice.uses == approx(followed.uses)
    if written:
        assert (advice.cost, advice.health) == figures(written)
    elif answer.candidates:
        assert model.is_guideline(followed)
    else:
        assert any("No short guideline fits" in warning for warning in advice.warnings)
    assert advice.steps == (written or followed).steps
    return answer, advice, written or followed


def check_the_comparator(answer, comparator):
    """Current practice; or the cheapest plan; or, if that is the healthiest too, the baseline for all."""
    if answer.current:
        assert comparator.name == answer.current.name
        assert (comparator.cost, comparator.health) == figures(answer.current)
        return
    model = answer.model
    cheapest, healthiest = (Answer(model, {"thresholds": [each]}).searched for each in (1e-4, 1e9))
    baseline = model.follow([{"treat": model.draft["baseline"]}] * len(model.segments))
    expected = baseline if cheapest.health == approx(healthiest.health) else cheapest
    assert (comparator.cost, comparator.health) == figures(expected)


def check_the_limits(answer, limits):
    model = answer.model
    assert {limit.name for limit in limits} == {item["name"] for item in model.items if "capacity" in item}
    for limit in limits:
        eased = Answer(model, model.draft["analysis"], {limit.name: limit.more}).optimum
        gain = answer.threshold * (eased.health - answer.optimum.health) - (eased.cost - answer.optimum.cost)
        # Within a budget, the same health for less money is no more merit.
        binds = answer.merit(eased) > answer.merit(answer.optimum) + SLACK
        assert limit.value_per_use == approx(gain / limit.more if binds else 0, abs=SLACK)


@pytest.mark.parametrize(("states", "seed"), [*((2, seed) for seed in SEEDS), *MORE_STATES])
def test_the_recommendation_is_the_shortest_candidate_that_passes_the_four_tests(states, seed):
    answer, advice, plan = asked(question(seed, states))

    assert advice.budget == answer.budget
    assert (advice.optimum.cost, advice.optimum.health) == figures(answer.optimum)
    check_the_comparator(answer, advice.comparator)
    check_the_limits(answer, advice.limits)
    if answer.value_of_testing is None:
        assert not answer.beaten(plan)
    elif expected := answer.recommended():
        assert answer.failed(plan) == answer.failed(expected)
        assert plan.steps == expected.steps
        assert answer.merit(plan) == approx(answer.merit(expected), abs=SLACK)
        assert bool(plan.name) == bool(expected.name)
        falls_short = any("so the best one is recommended" in warning for warning in advice.warnings)
        assert falls_short == bool(answer.failed(plan))


@pytest.mark.parametrize("number", TESTS)
def test_each_of_the_four_tests_decides_for_some_seeds(number):
    for model in map(question, DECIDED_BY[number]):
        assert number in Answer(model, model.draft["analysis"]).deciding_tests()


@pytest.mark.parametrize("seed", range(21))
def test_a_chosen_length_gets_the_best_candidate_that_is_no_longer(seed):
    most = seed % 7
    answer, advice, plan = asked(question(seed, steps=most))

    expected = answer.best(candidate for candidate in answer.candidates if candidate.steps <= most)
    if expected is None:
        assert any("The length was chosen by the usual rule" in warning for warning in advice.warnings)
        return
    assert plan.steps <= most
    assert answer.merit(plan) == approx(answer.merit(expected), abs=SLACK)
    if answer.value_of_testing is not None and answer.failed(plan) & {1, 2, 3}:
        assert any("chosen length" in warning for warning in advice.warnings)


@pytest.mark.parametrize("seed", range(20))
def test_a_fairer_objective_gets_the_budget_or_else_what_the_threshold_spends(seed):
    """Guidelines for these objectives are searched by least squares, so test 4 holds among those found."""
    answer, advice, plan = asked(question(seed, objective=("weighted:0.5", "egalitarian")[seed % 2]))

    assert advice.budget == approx(answer.budget)
    assert advice.optimum.health == approx(answer.optimum.health, rel=1e-9)
    assert 3 not in answer.beaten(plan)


def test_a_recommended_plan_that_is_inconsistent_is_warned_of():
    """No guideline fits, and the optimum saves money by sending home patients who test positive."""
    model = question(449)
    _, advice, plan = asked(model)
    assert not all(map(model.is_sound, model.segments, plan.protocols))
    assert any("less care than others" in warning for warning in advice.warnings)
    view = advised(Study(solved(model.draft)))
    for shown in (view, view.showing(Role.OPTIMUM)):
        assert "Turn on “Consistent rules only”" in " ".join(plan_warnings(shown))
        in_brief = " ".join(plan_warnings(shown, in_brief=True))
        assert "less care than others" in in_brief
        assert "Turn on" not in in_brief

    model.draft["pathways"] = [pathway_of("Thrifty", model.draft, plan.protocols)]
    advice = healthprio.recommend(solved(model.draft))
    (warning,) = (each for each in advice.warnings if "less care than others" in each)
    assert advice.name == "Thrifty"
    assert "Consistent rules only" not in warning


def folded(draft):
    """The same model with no events. What they take and cost is in the outcomes and the tests."""
    plain = copy.deepcopy(draft)
    del plain["events"]
    for holder, original in zip((plain, *plain["groups"]), (draft, *draft["groups"]), strict=True):
        for kind in ("tests", "treatments"):
            for item, source in zip(holder.get(kind, []), original.get(kind, []), strict=True):
                item.get("healthy", {}).pop("events", None)
                for state in brute.states(draft):
                    own = item.setdefault("by_state", {}).setdefault(state, {})
                    own.pop("events", None)
                    totals = brute.figures(draft, source, state)
                    own |= {key: float(value) for key, value in totals.items() if key != "events"}
    return plain


def in_brief(advice):
    protocols = [canonical(protocol.to_dict()) for protocol in advice.protocols]
    return advice.name, advice.steps, protocols, len(advice.warnings)


@pytest.mark.parametrize(("states", "seed"), [(2, 3), (2, 15), (2, 26), (3, 10), (3, 16), (3, 24), (3, 34)])
def test_splitting_a_state_or_folding_the_events_changes_no_recommendation(states, seed):
    draft = question(seed, states).draft
    alike = [split(draft, "diseased")] if states == 2 else [split(draft, "Resistant"), folded(draft)]
    advice = healthprio.recommend(solved(draft))
    for other in map(healthprio.recommend, map(solved, alike)):
        assert in_brief(other) == in_brief(advice)
        assert (other.cost, other.health) == figures(advice)
