"""Fits a model's segments and its tests' accuracy to a cohort.

In: a draft, which gives the treatments, the stages, the question and what each test costs; and a cohort.
Out: the draft with new segments and accuracy, and what a user needs to judge them.

1. `prior` gives each patient a risk before any test, and cuts that into segments.
2. `results` cuts each test into a few ranges, or takes its words, and smooths their odds ratios.
3. `risk_groups` finds the tests that vary with the prior, and `dependence` those that agree with each other.
   `model_size` says how much of that the model can hold.
4. `accuracies` makes the tables of results.
5. `clearing`, `result_references` and `fitted_draft` put them in the draft.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.formatting import exact
from healthprio.patients import clearing
from healthprio.patients.accuracies import accuracies_of
from healthprio.patients.cohort import Cohort
from healthprio.patients.dependence import links_among
from healthprio.patients.discrimination import roc_curve
from healthprio.patients.fitted import FittedModel, FittedResult, FittedTest
from healthprio.patients.fitted_draft import Estimates, with_estimates
from healthprio.patients.model_size import ModelSize
from healthprio.patients.prior import fitted_prior, prior_score, segments_of
from healthprio.patients.result_references import OldResults, quoted, required_cutoffs, with_new_results
from healthprio.patients.results import ResultScale, results_of
from healthprio.patients.risk_groups import MOST_GROUPS, risk_groups
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.draft import Draft, is_number, items, records
from healthprio.scenario.validation import review

__all__ = ["FittedModel", "fit_model"]

# A test whose likelihood ratios all lie within this factor of each other will hardly change a decision.
_LEAST_USEFUL_SPREAD = 1.25
# The usual 5%, shared between the two ways in which a test can show that it beats chance.
_SIGNIFICANCE = 0.025


def fit_model(draft: Draft, cohort: Cohort, monitor: Monitor = UNWATCHED) -> FittedModel:
    """The draft with new segments, and a new accuracy for each test that `cohort.roles` names.

    What is replaced may be missing or wrong in the draft. Any other error in it raises `ScenarioError`.
    """
    tests = cohort.roles.tests
    clearing.require_fittable(draft, tests)
    if cohort.has_disease.all() or not cohort.has_disease.any():
        raise InputError("A fit needs patients with the disease and patients without it.")
    reviewed = review(draft)
    numbers = reviewed.worked.numbers
    entered = {test.get("name"): test for _, test in records(numbers, "tests")}
    old = [OldResults.of(entered[name]) for name in tests]
    fitted, changes = clearing.cleared(draft, tests)
    required = [required_cutoffs(fitted, each) for each in old]
    estimates, doubts = _estimates(numbers, cohort, required, monitor.part(0, 0.9))

    monitor.report(0.9, "Writing the model")
    for own, results, chances in zip(
        old, estimates.results, estimates.accuracies.overall.chances, strict=True
    ):
        fitted, warnings = with_new_results(
            fitted, own, Accuracy(tuple(results.labels), chances), results.lowest
        )
        changes += warnings
    fitted, warnings = with_estimates(
        fitted, estimates, cohort.roles.patients or _patients(numbers) or len(cohort)
    )
    fitted, removals = clearing.without_broken_parts(draft, reviewed, fitted)
    prior = fitted_prior(cohort, estimates.prior, estimates.segments)
    shown = tuple(_fitted_test(estimates, number) for number in range(len(tests)))
    if prior.auc == 1:
        doubts.append(
            "The prior risk alone separates all patients with the disease from all those without it. Check "
            "that its columns were known before the diagnosis."
        )
    for test, cutoffs in zip(shown, required, strict=True):
        doubts += _doubts(test, cutoffs)
    monitor.report(1, "Writing the model")
    return FittedModel(fitted, prior, shown, cohort.rows, (*doubts, *warnings, *changes, *removals))


def _patients(numbers: Draft) -> float:
    sizes = (segment.get("patients") for _, segment in records(numbers, "segments"))
    return sum(size for size in sizes if is_number(size) and size > 0)


def _estimates(
    numbers: Draft, cohort: Cohort, required: Sequence[Sequence[float]], monitor: Monitor
) -> tuple[Estimates, list[str]]:
    """`numbers` is the draft with its formulas worked out, and `required` each test's fixed cut-offs."""
    has_disease = cohort.has_disease
    names = list(cohort.roles.tests)
    monitor.report(0, "Fitting the prior")
    prior = prior_score(cohort)
    segments = segments_of(cohort, prior)
    results = [
        results_of(cohort.columns[cohort.roles.tests[names[k]]], has_disease, prior.log_odds, required[k])
        for k in monitor.part(0.2, 0.8).each(range(len(names)), "Fitting the tests")
    ]
    warnings = [*prior.warnings, *(warning for each in results for warning in each.warnings)]

    wanted_groups = risk_groups(results, has_disease, prior.log_odds, segments, MOST_GROUPS)
    repeatable = {test.get("name") for _, test in records(numbers, "tests") if test.get("repeatable")}
    unlinkable = [k for k, name in enumerate(names) if name in repeatable]
    links = links_among(results, has_disease, wanted_groups.of_segment[segments.of_patient], unlinkable)
    group_count, link_count = _size(numbers, results).affordable(wanted_groups.count, links)
    groups = risk_groups(results, has_disease, prior.log_odds, segments, group_count)
    links = links[:link_count]
    varying = quoted([name for name, varies in zip(names, wanted_groups.varies, strict=True) if varies])
    if groups.count < 2 <= wanted_groups.count:
        warnings.append(
            f"The results of {varying} vary with the prior risk, but the model has too many tests and stages "
            "to give each risk group its own. Its cost may be off, so go by the cross-validated one."
        )
    accuracies = accuracies_of(cohort, prior.log_odds, segments, results, groups, links)
    return Estimates(cohort, prior, segments, results, groups, links, accuracies), warnings


def _size(numbers: Draft, results: Sequence[ResultScale]) -> ModelSize:
    stages = [int(size) for size in items(numbers, "stages") if is_number(size)]
    others = len(items(numbers, "tests")) - len(results)
    # Only a linked test's number of results counts, and the others are never linked.
    return ModelSize(stages, [len(each.labels) for each in results] + [1] * others)


def _ranking(results: ResultScale, values: Floats) -> Floats:
    """`[patient]`: a score that rises with the disease. For a steady test, it is the measured value."""
    return results.direction * values if results.direction else results.scores


def _fitted_test(estimates: Estimates, number: int) -> FittedTest:
    cohort = estimates.cohort
    name = estimates.test_names[number]
    column = cohort.columns[cohort.roles.tests[name]]
    results = estimates.results[number]
    cases = results.counts(cohort.has_disease)
    others = results.counts(~cohort.has_disease)
    with np.errstate(divide="ignore", invalid="ignore"):
        counted = cases * others.sum() / (others * cases.sum())
    diseased, healthy = estimates.accuracies.overall.chances[number]
    rows = tuple(
        FittedResult(
            label,
            lowest=results.lowest[k] if results.lowest else None,
            cases=int(cases[k]),
            non_cases=int(others[k]),
            counted_ratio=1.0 if np.isnan(counted[k]) else float(counted[k]),
            likelihood_ratio=float(diseased[k] / healthy[k]),
        )
        for k, label in enumerate(results.labels)
    )
    roc, auc = roc_curve(_ranking(results, column.values), cohort.has_disease)
    parent = estimates.parent_of(number)
    depends_on = None if parent is None else estimates.test_names[parent]
    return FittedTest(name, column.name, rows, roc, auc, depends_on, bool(estimates.groups.varies[number]))


def _could_be_chance(test: FittedTest) -> bool:
    """Whether neither its ranking (Mann and Whitney's test) nor its table (Pearson's) beats chance."""
    from scipy.special import chdtrc

    counts = np.array([(result.cases, result.non_cases) for result in test.results])
    counts = counts[counts.any(axis=1)]
    cases, others = counts.sum(axis=0)
    variance = (cases + others + 1) / (12 * cases * others)
    expected = np.outer(counts.sum(axis=1), (cases, others)) / (cases + others)
    by_ranking = chdtrc(1, (test.auc - 0.5) ** 2 / variance)
    by_table = chdtrc(max(len(counts) - 1, 1), ((counts - expected) ** 2 / expected).sum())
    return bool(min(by_ranking, by_table) > _SIGNIFICANCE)


def _doubts(test: FittedTest, required: Sequence[float]) -> Iterator[str]:
    ratios = [result.likelihood_ratio for result in test.results]
    if test.auc == 1 or all(not (result.cases and result.non_cases) for result in test.results):
        yield (
            f"“{test.name}” separates all the study's patients with the disease from all those without it. "
            "The model allows that it may sometimes be wrong. Check that the diagnosis was not made from "
            "this test."
        )
    elif len(ratios) == 1:
        yield (
            f"“{test.name}” has the same result in all or nearly all patients, so it says nothing about the "
            "disease."
        )
    elif max(ratios) < _LEAST_USEFUL_SPREAD * min(ratios):
        yield f"“{test.name}” adds next to nothing to the prior risk and the other tests."
    elif _could_be_chance(test):
        yield (
            f"The study does not show that “{test.name}” is informative: its AUC of {test.auc:.2f} could be "
            "chance. Advice that rests on it may not hold in other patients."
        )
    sizes = np.cumsum([result.cases + result.non_cases for result in test.results])
    for result, below in zip(test.results[1:], sizes, strict=False):
        if result.lowest is not None and result.lowest in required and below in (0, sizes[-1]):
            yield (
                f"The model's cut-off of {exact(result.lowest)} for “{test.name}” has every patient on one "
                f"side of it. Check that the column “{test.column}” is in the same units."
            )
