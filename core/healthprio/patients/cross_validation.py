"""Fits a model to a cohort, and estimates what its recommendation would do to other patients.

The cohort is dealt into five folds, each with its share of the cases. For each fold, everything is done again
without it: the prior, the ranges of results, the solve and the recommendation for the saved question. That
plan is then followed through the patients who were left out.

The five plans are not the one that is recommended. Plans of nearly one net benefit can differ widely in cost,
so their mean says little about it. They are used only to measure how much a plan is flattered by the patients
whom it was fitted to. Say the recommendation gains 100 when it is followed through the whole cohort, and the
five plans gain 95 there but 88 on those left out. The validated gain is 100 − (95 − 88) = 93. This is the
adjusted cross-validation of Davison and Hinkley (Bootstrap Methods and their Application, 1997, eq. 6.48).

That sum is made for each patient, and the spread between patients gives the intervals. The optimism's
spread counts twice, because it arises between pairs of patients: each one is scored by a plan that the other
helped to make.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.allocation.solving import solve
from healthprio.arrays import Flags, Floats, Ints
from healthprio.errors import BudgetError, InputError
from healthprio.formatting import listed, people
from healthprio.patients.cohort import Cohort
from healthprio.patients.fitting import FittedModel, fit_model
from healthprio.patients.following import FollowedPlan, baseline_outcomes, baseline_set_up_cost, follow
from healthprio.patients.sampling_error import SampledFigure, population_mean
from healthprio.patients.selection import require_enough_to_fit
from healthprio.patients.unrecorded_tests import unrecorded_tests, with_drawn_results
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.progress import UNWATCHED, Monitor
from healthprio.recommendation.recommend import recommend
from healthprio.scenario.draft import Draft, Item, ItemKind
from healthprio.scenario.patient_records import with_validation
from healthprio.scenario.validation import validate
from healthprio.tolerances import AGREEMENT, TIE

FOLDS = 5
# Fixed, so that one table always gives one answer.
_SEED = 0
# The share of each round's progress that the fit takes, and then the solve.
_FIT_DONE = 0.2
_SOLVE_DONE = 0.5
# The columns of a table of outcomes. The uses of each supply follow.
_EXTRA_COST, _EXTRA_HEALTH, _COST, _USES = range(4)


@dataclass(frozen=True, eq=False)
class ValidatedFit:
    """Figures are the recommendation's, over the baseline for everybody, for the whole population."""

    fitted: FittedModel
    draft: Draft  # the fitted one, with the validation
    apparent_cost: float  # under the fitted model
    apparent_health: float
    cost: SampledFigure  # validated
    health: SampledFigure
    net_benefit: SampledFigure  # in money, at the question's threshold
    chance_over_budget: float | None  # None if the question has no budget
    chance_over_capacity: dict[str, float]  # by name, for the capacities that are likely to be passed
    warnings: tuple[str, ...]  # about the validation. The fit's own are in `fitted`

    @property
    def figures(self) -> dict[str, Any]:
        """As the file holds them."""
        intervals = {"cost": self.cost, "health": self.health, "net_benefit": self.net_benefit}
        figures = {
            "folds": FOLDS,
            "apparent": {"cost": self.apparent_cost, "health": self.apparent_health},
            "validated": {"cost": self.cost.value, "health": self.health.value},
            "intervals": {key: {"low": each.low, "high": each.high} for key, each in intervals.items()},
        }
        if self.chance_over_budget is not None:
            figures["chance_over_budget"] = self.chance_over_budget
        if self.chance_over_capacity:
            figures["chance_over_capacity"] = self.chance_over_capacity
        return figures


def stratified_folds(has_disease: Flags) -> Ints:
    """`[patient]`: the fold. Folds differ by at most one patient in size, and by at most one case."""
    shuffled = np.random.default_rng(_SEED).permutation(len(has_disease))
    cases_first = shuffled[np.argsort(~has_disease[shuffled], kind="stable")]
    folds = np.empty(len(has_disease), dtype=np.int64)
    folds[cases_first] = np.arange(len(has_disease)) % FOLDS
    return folds


def fit_and_validate(draft: Draft, cohort: Cohort, monitor: Monitor = UNWATCHED) -> ValidatedFit:
    """Raises `BudgetError` if no plan of the fitted model keeps the question's budget."""
    require_enough_to_fit(cohort)
    whole = _round(monitor, 0, "Fitting the model to all patients")
    fitted, study = _fitted_study(draft, cohort, whole)
    question = Question.of(study.scenario)
    try:
        plan = recommend(study, question, whole.part(_SOLVE_DONE, 1)).plan
    except BudgetError as error:
        raise BudgetError(
            f"No plan of the fitted model stays within the budget. {error}", error.lowest
        ) from None
    followed = _followed(plan, cohort, monitor)
    outcomes = _outcomes(followed, cohort)
    warnings = [*_about_unrecorded_tests(plan, cohort)]
    optimism = np.zeros_like(outcomes)
    # Care that is the same for everybody makes no use of the fit, so it cannot be flattered by it.
    if _tells_patients_apart(plan):
        optimism, about_folds = _optimism(draft, cohort, question, monitor)
        warnings += about_folds

    patients = float(plan.population.patients.sum())
    possible = _possible_outcomes(followed)
    column = np.eye(outcomes.shape[1])

    def total(of_columns: Floats, once: float = 0) -> SampledFigure:
        """For the population: a weighted sum of the outcomes' columns, and an amount that is paid once."""
        mean = population_mean((outcomes - optimism) @ of_columns, possible @ of_columns, cohort)
        own = optimism @ of_columns
        error = math.hypot(mean.standard_error, np.linalg.norm(cohort.weights * (own - cohort.weights @ own)))
        return SampledFigure(patients * mean.value + once, patients * error)

    set_up = followed.extra_set_up_cost
    chance_over_budget = None
    if question.budget is not None:
        spent = total(column[_COST], followed.set_up_cost)
        chance_over_budget = spent.chance_above(question.budget + AGREEMENT * abs(question.budget))
    chance_over_capacity = {}
    for supply, uses in zip(plan.population.supplies, map(total, column[_USES:]), strict=True):
        if uses.value > supply.capacity * (1 + AGREEMENT):
            chance_over_capacity[supply.item.name] = uses.chance_above(supply.capacity)
            warnings.append(_about_capacity(supply.item.name, supply.capacity, uses))
    baseline_cost, baseline_health = _baseline_totals(plan)
    result = ValidatedFit(
        fitted,
        fitted.draft,
        apparent_cost=_excess(plan.cost, baseline_cost),
        apparent_health=_excess(plan.health, baseline_health),
        cost=total(column[_EXTRA_COST], set_up),
        health=total(column[_EXTRA_HEALTH]),
        net_benefit=total(question.threshold * column[_EXTRA_HEALTH] - column[_EXTRA_COST], -set_up),
        chance_over_budget=chance_over_budget,
        chance_over_capacity=chance_over_capacity,
        warnings=tuple(warnings),
    )
    monitor.report(1, "Cross-validating")
    return replace(result, draft=with_validation(fitted.draft, result.figures))


def _round(monitor: Monitor, number: int, activity: str) -> Monitor:
    """For one of the fits, which reports under one name whatever it is doing."""
    part = monitor.part(number / (FOLDS + 1), (number + 1) / (FOLDS + 1))
    part.report(0, activity)
    return Monitor(lambda done, _: part.report(done, activity), monitor.cancelled)


def _fitted_study(draft: Draft, cohort: Cohort, monitor: Monitor) -> tuple[FittedModel, Study]:
    fitted = fit_model(draft, cohort, monitor.part(0, _FIT_DONE))
    return fitted, Study.of(solve(validate(fitted.draft), monitor.part(_FIT_DONE, _SOLVE_DONE)))


def _followed(plan: Plan, cohort: Cohort, monitor: Monitor) -> FollowedPlan:
    return follow(plan, with_drawn_results(plan.population, cohort), monitor=monitor.silent())


def _columns(followed: FollowedPlan) -> Floats:
    """`[row, column]`. Set-up costs are left out: those of the recommendation are known exactly."""
    uses = [followed.per_patient(supply.item) for supply in followed.plan.population.supplies]
    cost = followed.per_patient(Measure.COST)
    return np.column_stack([followed.extra_cost, followed.extra_health, cost, *uses])


def _outcomes(followed: FollowedPlan, cohort: Cohort) -> Floats:
    """`[patient, column]`: the mean over each patient's copies, if results were drawn."""
    columns = _columns(followed)
    return np.asarray(columns.reshape(-1, len(cohort), columns.shape[1]).mean(axis=0))


def _possible_outcomes(followed: FollowedPlan) -> Floats:
    """`[route, state, column]`: what each route that somebody took would do to a patient in either state."""
    every_cell = replace(followed, cells=np.arange(len(followed.entries)))
    return _columns(every_cell).reshape(len(followed.routes), followed.plan.population.states.shape[1], -1)


def _tells_patients_apart(plan: Plan) -> bool:
    starts = {plan.protocol(segment).start for segment in range(len(plan.population.risks))}
    return len(starts) > 1 or any(start.tests for start in starts)


def _optimism(draft: Draft, cohort: Cohort, question: Question, monitor: Monitor) -> tuple[Floats, list[str]]:
    """`[patient, column]`: the mean outcome under all folds' plans, less that under the plan which was made
    without the patient. Warnings come with it.
    """
    folds = stratified_folds(cohort.has_disease)
    shares = []
    short_of_budget = 0
    for fold in range(FOLDS):
        part = _round(monitor, fold + 1, f"Cross-validating: fold {fold + 1} of {FOLDS}")
        is_left_out = folds == fold
        try:
            _, study = _fitted_study(draft, cohort.take(~is_left_out), part)
        except InputError as error:
            raise InputError(
                f"The model cannot be cross-validated, because it cannot be fitted once a fifth of the "
                f"patients are left out. {error}"
            ) from None
        affordable = _affordable(study, question)
        short_of_budget += affordable != question
        plan = recommend(study, affordable, part.part(_SOLVE_DONE, 1)).plan
        outcomes = _outcomes(_followed(plan, cohort, monitor), cohort)
        shares.append(outcomes * (1 / FOLDS - is_left_out[:, None]))
    warnings = []
    if short_of_budget:
        warnings.append(
            f"In {short_of_budget} of the {FOLDS} folds of the cross-validation, no plan stayed within the "
            "budget, so the lowest budget that works was used there. The budget is barely enough for the "
            "cheapest plan."
        )
    return np.sum(shares, axis=0), warnings


def _affordable(study: Study, question: Question) -> Question:
    """The question, with its budget raised to the lowest that this model can meet if it is below that."""
    chooser = allocator(study.solution, question.objective)
    if question.budget is None or chooser.affords(question.budget):
        return question
    return replace(question, budget=chooser.lowest_budget)


def _baseline_totals(plan: Plan) -> tuple[float, float]:
    """The cost and health of the baseline for everybody, under the plan's model."""
    population = plan.population
    outcomes = np.array([baseline_outcomes(model) for model in population.models])
    cost, health = np.einsum("k,ks,kso->o", population.patients, population.states, outcomes)
    return float(cost) + baseline_set_up_cost(plan), float(health)


def _excess(total: float, baseline: float) -> float:
    """Exactly 0 where they differ by rounding alone, which would otherwise pass for a saving."""
    return 0.0 if math.isclose(total, baseline, rel_tol=TIE) else total - baseline


def _about_unrecorded_tests(plan: Plan, cohort: Cohort) -> Iterator[str]:
    unrecorded = unrecorded_tests(plan.population, cohort)
    used = [f"“{name}”" for name in unrecorded if plan.ledger.total(Item(ItemKind.TEST, name)) > 0]
    if used:
        yield (
            f"The recommendation uses {listed(used)}, for which the table gave no results. Cross-validation "
            "took the accuracy in the model as true, so it does not check that accuracy, and the intervals "
            "do "
            "not cover its uncertainty."
        )


def _about_capacity(name: str, capacity: float, uses: SampledFigure) -> str:
    return (
        f"In cross-validation the recommendation needs {people(uses.value)} uses of “{name}” (95% interval "
        f"{people(max(uses.low, 0))} to {people(uses.high)}), against a capacity of {people(capacity)}. The "
        "validated figures assume that all are provided."
    )
