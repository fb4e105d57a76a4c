"""The best plan under current information: the one with the highest expected NMB over the PSA's draws.

In: the draws and some thresholds. Out: one plan for each threshold, which the EVPI is measured against.

There are too many plans to average each one's net benefit over the draws. But a plan's net benefit is linear
in each independent input, so its mean is its value in the *mean model*, whose figures are the means of the
draws. The best plan of that model is the one sought, and `feasible_plans` finds it.

Say a free treatment gains 3 QALYs in one draw and loses 1 in the other. In the mean model it gains 1, so the
plan is to treat. Perfect information would avoid the loss and gain 1.5, so the EVPI is 0.5 QALYs.

Two things break the linearity.

- A test that is repeated has one unknown accuracy, so its first result says something about its second. If
  the sensitivity is 0.6 or 1, two positives have chance (0.36 + 1) / 2 = 0.68, not 0.8² = 0.64. The mean
  model then uses such posterior predictive chances, unless that makes it too large or there are limits.
- A parameter may move two figures that multiply, such as an accuracy and an outcome.

If either is left uncorrected a better plan may exist, and the EVPI is an upper bound.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from healthprio.arrays import Floats, Ints
from healthprio.errors import TooLargeError
from healthprio.frontiers.model import Model, Tests
from healthprio.frontiers.model_draws import ModelDraws
from healthprio.frontiers.panel import History
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.situations import measure
from healthprio.plans.plan import Plan
from healthprio.progress import Monitor
from healthprio.scenario.dependence import ConditionalDependence
from healthprio.scenario.fields import CARE
from healthprio.uncertainty.derived_inputs import Draws
from healthprio.uncertainty.feasible_plans import PlanChoice
from healthprio.uncertainty.fixed_plans import FixedPlans
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.plan_pool import Limits, PlanPool, can_bind
from healthprio.uncertainty.sampled_models import SampledModel, SampledModels

# Posterior predictive chances make the tree remember results. These limit its size, and so the time taken.
_MOST_BRANCHES = 100_000
_MOST_OPTIONS_TIMES_DRAWS = 20_000_000
# Under limits, the draws to search for plans are picked from the first few hundred. So many are picked in
# each of two rounds at the chosen threshold, and so many at each other threshold.
_SCREENED_DRAWS = 250
_SEARCHED_DRAWS = 10
_OTHER_DRAWS = 2
# The fields of a model, and of each of its tests, that are averaged over the draws.
_MODEL_FIGURES = ("health", "treatment_cost", "post_cost", "stage_cost", "uptake", "death_health")
_TEST_FIGURES = ("cost", "chances", *CARE)
# These too, where a scenario has figures by state or events.
_TEST_EXTRAS = ("extra_cost", "extra_health_loss")


@dataclass(frozen=True, eq=False)
class _PredictiveModel(Model):
    """A mean model in which a repeated test's chances depend on that test's earlier results."""

    # By the number of each repeatable test whose accuracy varies: its chances, `[draw, state, result]`.
    drawn_chances: Mapping[int, Floats] = field(default_factory=dict)

    @cached_property
    def has_memory(self) -> bool:
        return True

    def classes(self, test: int, done: Tests) -> Ints:
        """Each result of a test with drawn chances is remembered apart from the others."""
        if test in self.drawn_chances:
            return np.arange(len(self.tests[test].labels))
        return super().classes(test, done)

    def result_chances(self, tests: Tests, history: History) -> Floats:
        chances = super().result_chances(tests, history)
        sizes = [len(self.tests[test].labels) for test in tests]
        for test, places in groupby(range(len(tests)), tests.__getitem__):
            if test in self.drawn_chances:
                first, *more = places
                factor = self._correction(test, 1 + len(more), history)
                blocks = chances.reshape(self.state_count, int(np.prod(sizes[:first])), factor.shape[1], -1)
                chances = (blocks * factor[:, None, :, None]).reshape(self.state_count, -1)
        return chances

    def _correction(self, test: int, times: int, history: History) -> Floats:
        """`[state, combination of results]`, for doing the test `times` more times after `history`.

        It is the combination's posterior predictive chance, over its chance at the mean accuracy.
        """
        drawn = self.drawn_chances[test]
        earlier_results = [result for done, result in history if done == test]
        likelihood = np.prod(drawn[:, :, earlier_results], axis=2)[..., None]
        joint = likelihood
        at_mean = np.ones((self.state_count, 1))
        for _ in range(times):
            joint = (joint[..., None] * drawn[:, :, None, :]).reshape(len(drawn), self.state_count, -1)
            at_mean = (at_mean[..., None] * self.tests[test].chances[:, None, :]).reshape(
                self.state_count, -1
            )
        uncorrected = likelihood.mean(axis=0) * at_mean
        return np.divide(joint.mean(axis=0), uncorrected, out=np.ones_like(at_mean), where=uncorrected > 0)


@dataclass(frozen=True)
class CurrentInformation:
    plans: FixedPlans  # one for each threshold
    choice: PlanChoice  # among the same plans, for any one draw
    is_exact: bool  # false if a better plan may exist, so that the EVPI is an upper bound


def plans_under_current_information(
    inputs: Inputs,
    draws: Draws,
    thresholds: Sequence[float],
    monitor: Monitor,
    budget: float | None = None,
    known: Sequence[Plan] = (),
) -> CurrentInformation:
    """The feasible plan with the highest mean NMB at each threshold. The `known` plans join any pool."""
    is_limited = can_bind(inputs, budget)
    mean = _mean_model(inputs, draws, monitor.part(0, 0.5) if is_limited else monitor)
    is_exact = inputs.is_multilinear
    models = list(mean.models)
    for scope, model in enumerate(mean.models):
        if predictive := _predictive_model(inputs, scope, model, draws):
            if not is_limited and _is_small(predictive, len(draws)):
                models[scope] = predictive
            else:
                is_exact = False
    if is_limited:
        pool = PlanPool(inputs, Limits(budget), known)
        plans = _fill(pool, mean, draws, thresholds, monitor.part(0.5, 1))
        return CurrentInformation(FixedPlans(inputs, plans), pool, is_exact)
    choice = PlanChoice(inputs, keeps_outline=False)
    plans = []
    for threshold in thresholds:
        monitor.check()
        plans.append(choice.best_protocols(replace(mean, models=models), threshold))
    return CurrentInformation(FixedPlans(inputs, plans), PlanChoice(inputs), is_exact)


def _fill(
    pool: PlanPool, mean: SampledModel, draws: Draws, thresholds: Sequence[float], monitor: Monitor
) -> list[list[Protocol]]:
    """Searches the mean model and some draws. Returns the pool's best for the former, at each threshold."""
    inputs = pool.inputs
    chosen = thresholds[0]
    activity = "Finding plans that stay within the limits"

    def search(searches: list[tuple[SampledModel, float]], part: Monitor) -> None:
        for sampled, threshold in part.each(searches, activity):
            pool.search(sampled, threshold, part.silent())

    # Information is worth most in unusual draws: first by their inputs, and then by what the plans yield.
    draws = draws.first(_SCREENED_DRAWS)
    models = inputs.sampled_models(draws.columns, len(draws))
    figures = [column for path, column in draws.columns.items() if path[0] != "parameters"]
    columns = np.hstack([np.zeros((len(draws), 1)), *(each.reshape(len(draws), -1) for each in figures)])
    spread = columns.std(axis=0)
    unusual = _far_apart(columns / np.where(spread > 0, spread, 1), _SEARCHED_DRAWS)
    search(
        [(mean, each) for each in thresholds] + [(models.at(k), chosen) for k in unusual],
        monitor.part(0, 0.5),
    )
    nmb = pool.nmb_by_plan(models, chosen)
    telling = _far_apart(nmb - nmb.mean(axis=1, keepdims=True), _SEARCHED_DRAWS)
    searches = [(models.at(k), chosen) for k in telling if k not in unusual]
    searches += [(models.at(k), each) for each in thresholds[1:] for k in telling[:_OTHER_DRAWS]]
    search(searches, monitor.part(0.5, 1))
    plans = [pool.best_protocols(mean, threshold) for threshold in thresholds]
    for plan in plans:
        pool.add(plan)
    return plans


def _far_apart(points: Floats, count: int) -> list[int]:
    """Up to `count` of `points[point, axis]`, each the farthest from their mean and from those before it."""
    distance = np.linalg.norm(points - points.mean(axis=0), axis=1)
    chosen: list[int] = []
    while len(chosen) < count and distance.any():
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return chosen


def _predictive_model(inputs: Inputs, scope: int, mean: Model, draws: Draws) -> _PredictiveModel | None:
    """None if no test of uncertain accuracy can be done twice, so that the plain mean model is exact."""
    entered = inputs.base.models[scope].tests
    repeated = [
        number
        for number, test in enumerate(mean.tests)
        if test.repeatable
        and sum(mean.stages) > 1
        and not np.array_equal(test.chances, entered[number].chances)
    ]
    if not repeated:
        return None
    tests = inputs.sampled_models(draws.columns, len(draws)).models[scope].tests
    chances = {number: np.moveaxis(tests[number].chances, -1, 0) for number in repeated}
    mean_fields = {each.name: getattr(mean, each.name) for each in fields(mean) if each.init}
    return _PredictiveModel(**mean_fields, drawn_chances=chances)


def _is_small(model: Model, draw_count: int) -> bool:
    try:
        size = measure(model)
    except TooLargeError:
        return False
    return size.branches <= _MOST_BRANCHES and size.options * draw_count <= _MOST_OPTIONS_TIMES_DRAWS


def _mean_model(inputs: Inputs, draws: Draws, monitor: Monitor) -> SampledModel:
    """The model in which each figure is its mean over the draws."""
    # Summing differences keeps an input that does not vary exactly as it is.
    test_keys = _TEST_FIGURES + _TEST_EXTRAS if inputs.burdens else _TEST_FIGURES
    base = _figures(SampledModels.of(inputs.base), test_keys)
    means = [entered[..., 0] for entered in base]
    for batch in inputs.batches(draws, monitor, "Drawing the inputs"):
        share = batch.count / len(draws)
        figures = zip(means, _figures(batch, test_keys), base, strict=True)
        means = [mean + share * (figure - entered).mean(axis=-1) for mean, figure, entered in figures]
    return _with_figures(inputs.base, means, test_keys)


def _figures(sampled: SampledModels, test_keys: Sequence[str]) -> list[Floats]:
    """Every figure that a plan's net benefit is linear in, in the order that `_with_figures` reads."""
    figures = [sampled.priors, sampled.patients, sampled.patients_by_state, sampled.supplies[:, 1]]
    for model in sampled.models:
        figures += map(model.figure, _MODEL_FIGURES)
        for test in model.tests:
            figures += map(test.figure, test_keys)
            if dependence := test.entered.dependence:
                # Net benefit is linear in the joint chances of two tests, not in the conditional ones.
                figures.append(_case_chances(model, dependence)[:, :, None] * test.table)
    return figures


def _with_figures(base: SampledModel, figures: list[Floats], test_keys: Sequence[str]) -> SampledModel:
    """The inverse of `_figures`. Chances that rounding took out of range are brought back."""
    remaining = iter(figures)

    def take(keys: Sequence[str]) -> dict[str, Any]:
        pairs = zip(keys, remaining, strict=False)
        return {key: figure if figure.ndim else float(figure) for key, figure in pairs}

    priors = next(remaining).copy()
    patients = next(remaining)
    patients_by_state = next(remaining)
    supplies = np.column_stack([base.supplies[:, 0], next(remaining)])
    # Where a segment's size varies, the draws in which it is larger count for more.
    varies = (patients != base.patients) & (patients > 0)
    priors[varies] = patients_by_state[varies] / patients[varies, None]
    models = []
    for model in base.models:
        model_figures = take(_MODEL_FIGURES)
        tests = []
        for test in model.tests:
            test = replace(test, **take(test_keys))
            dependence = test.dependence
            if dependence:
                joint = np.maximum(next(remaining), 0)
                total = joint.sum(axis=2, keepdims=True)
                conditional = np.divide(joint, total, out=dependence.table.copy(), where=total > 0)
                dependence = replace(dependence, table=conditional)
            tests.append(replace(test, chances=np.maximum(test.chances, 0), dependence=dependence))
        models.append(replace(model, **model_figures, tests=tuple(tests)))
    return replace(base, models=models, priors=np.clip(priors, 0, 1), patients=patients, supplies=supplies)


def _case_chances(model: ModelDraws, dependence: ConditionalDependence) -> Floats:
    """`[state, parent's result, draw]`: the chance of the case (set of results) that the result is in."""
    return (dependence.case_of[:, None] == dependence.case_of) @ model.tests[dependence.parent].chances
