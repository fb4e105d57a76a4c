"""Many draws at once, against the rollback and the evaluator of each draw alone, which brute force holds."""

import numpy as np
import pytest

import healthprio
from healthprio.frontiers import rollback_draws
from healthprio.frontiers.rollback import (
    best_protocols,
    first_step_net_health_benefit,
    first_steps,
)
from healthprio.frontiers.situations import situations
from healthprio.plans.evaluator import Evaluation
from healthprio.plans.evaluator_draws import DrawEvaluator
from healthprio.plans.tree import Tree
from healthprio.policy.study import Study
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import Item, ItemKind
from healthprio.uncertainty import sampled_models
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.psa import draw_values, run_psa
from tests.support.many_states import states_scenario
from tests.support.scenarios import care_scenario, inner_budget, optimum, random_scenario
from tests.support.zoo import animal

THRESHOLDS = [400, 3000]
MAKERS = {
    "plain, with repeats": random_scenario,
    "rules, losses and dependence": care_scenario,
    "perfect tests": lambda seed: care_scenario(seed, edges=True),
    "states and events": states_scenario,
    "groups": lambda seed: animal("groups", seed),
}


def drawn(maker, seed):
    """The batch, and each of its draws sampled alone."""
    inputs = Inputs(healthprio.load(with_default_ranges(MAKERS[maker](seed))[0]))
    draws = draw_values(inputs, 12, seed).kept().first(3)
    alone = [inputs.sampled_model(draws.at(draw)) for draw in range(len(draws))]
    return inputs, inputs.sampled_models(draws.columns, len(draws)), alone


@pytest.mark.parametrize("maker", MAKERS)
def test_every_first_step_is_worth_what_it_is_in_each_draw_alone(maker, monkeypatch):
    at_once = rollback_draws._all_at_once
    calls = []
    monkeypatch.setattr(rollback_draws, "_all_at_once", lambda *given: calls.append(1) or at_once(*given))
    for seed in range(10):
        inputs, batch, alone = drawn(maker, seed)
        for scope, members in enumerate(inputs.members):
            entered = inputs.base.models[scope]
            closed = [Item(ItemKind.TEST, test.name) for test in entered.tests[: seed % 2]]
            closed += [Item(ItemKind.TREATMENT, name) for name in entered.treatments[2:] if seed % 3]
            model = batch.models[scope].without(closed)
            found = inputs.rollbacks[scope].first_steps(model, batch.priors[members], batch.count, THRESHOLDS)
            for draw, sampled in enumerate(alone):
                one = sampled.models[scope].without(closed)
                graph = situations(one)
                values = first_step_net_health_benefit(one, graph, sampled.priors[members], THRESHOLDS)
                assert set(found) == set(first_steps(one, graph))
                for step, expected in zip(first_steps(one, graph), values, strict=True):
                    assert found[step][..., draw] == pytest.approx(expected, rel=1e-8), (seed, step)
    assert len(calls) > 3


@pytest.mark.parametrize("maker", MAKERS)
def test_protocols_cost_gain_and_use_what_they_do_in_each_draw_alone(maker):
    for seed in range(10):
        inputs, batch, alone = drawn(maker, seed)
        model = inputs.base.models[0]
        priors = np.random.default_rng(seed).dirichlet(np.ones(model.state_count), 6)
        tree = Tree(
            model, [p for each in THRESHOLDS for p in best_protocols(model, situations(model), priors, each)]
        )
        items = [Item(ItemKind.TEST, test.name) for test in model.tests]
        items += [Item(ItemKind.TREATMENT, name) for name in model.treatments]
        found = DrawEvaluator(tree, items).figures(batch.models[0])
        for draw, sampled in enumerate(alone):
            expected = Evaluation(tree, sampled.models[0]).figures(items)
            assert found[:, draw].swapaxes(0, 1) == pytest.approx(expected, rel=1e-8, abs=1e-9), seed


@pytest.mark.parametrize("name", ["real_care", "events_with_limits", "groups"])
def test_no_result_depends_on_the_size_of_a_batch(name, monkeypatch):
    solution = healthprio.solve(healthprio.load(with_default_ranges(animal(name))[0]))
    study = Study(solution)
    plan = optimum(solution, inner_budget(solution))
    runs = []
    for size in (500, 7, 1):
        monkeypatch.setattr(sampled_models, "_MOST_DRAWS", size)
        runs.append(run_psa(solution, plan, study.comparator(), study.thresholds, UNWATCHED, 20))
    whole = runs[0]
    assert whole.increments.std(axis=1).all()
    for run in runs[1:]:
        assert run.totals == pytest.approx(whole.totals, rel=1e-8)
        assert run.stability.share.tolist() == whole.stability.share.tolist()
        assert [each.value for each in run.evpi] == pytest.approx(
            [each.value for each in whole.evpi], rel=1e-5
        )
