"""Fits a model's segments and its tests' accuracy to a cohort."""

import numpy as np

from healthprio.patients.accuracies import chances_of
from healthprio.patients.cohort import Cohort
from healthprio.patients.discrimination import roc_curve
from healthprio.patients.fitted import FittedModel, FittedResult, FittedTest
from healthprio.patients.prior import fitted_prior, prior_score, segments_of
from healthprio.patients.results import results_of
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.accuracy import ACCURACY_KEYS
from healthprio.scenario.draft import Draft, names, put
from healthprio.scenario.validation import validate

__all__ = ["FittedModel", "fit_model"]


def fit_model(draft: Draft, cohort: Cohort, monitor: Monitor = UNWATCHED) -> FittedModel:
    """The draft with new segments, and a new accuracy for each test that `cohort.roles` names."""
    roles = cohort.roles
    ill = cohort.has_disease
    patients = roles.patients or sum(segment.patients for segment in validate(draft).segments)
    prior = prior_score(cohort)
    segments = segments_of(cohort, prior)
    columns = monitor.each(list(roles.tests.values()), "Fitting the tests")
    results = [results_of(cohort.columns[column], ill, prior.log_odds) for column in columns]
    tests = []
    for name, own, chances in zip(
        roles.tests, results, chances_of(cohort, prior.log_odds, results), strict=True
    ):
        path = ("tests", names(draft, "tests").index(name))
        test = {k: v for k, v in draft["tests"][path[1]].items() if k not in (*ACCURACY_KEYS, "ranges")}
        rows = [
            {
                "label": label,
                "diseased": float(chances[0, k] * ill.sum()),
                "healthy": float(chances[1, k] * (~ill).sum()),
            }
            | ({"from": own.lowest[k]} if own.lowest else {})
            for k, label in enumerate(own.labels)
        ]
        draft = put(draft, path, test | {"column": roles.tests[name], "counts": rows})
        cases = own.counts(ill)
        others = own.counts(~ill)
        with np.errstate(divide="ignore"):
            counted = cases / cases.sum() / (others / others.sum())
        shown = tuple(
            FittedResult(
                row["label"],
                row.get("from"),
                int(cases[k]),
                int(others[k]),
                counted[k],
                chances[0, k] / chances[1, k],
            )
            for k, row in enumerate(rows)
        )
        tests.append(FittedTest(name, roles.tests[name], shown, *roc_curve(own.scores, ill)))
    records = {"outcome": roles.outcome, "case": roles.case, **prior.definition}
    records["rows"] = {"read": cohort.rows.read, "used": cohort.rows.used, "cases": cohort.rows.cases}
    if roles.prevalence is not None:
        records["prevalence"] = roles.prevalence
    rows = [
        {"risk": float(risk), "patients": float(share * patients), "from_score": score}
        for risk, share, score in zip(segments.risks, segments.shares, segments.from_scores, strict=True)
    ]
    draft = draft | {"version": 3, "segments": rows, "patient_records": records}
    validate(draft)
    warnings = (*prior.warnings, *(warning for own in results for warning in own.warnings))
    return FittedModel(draft, fitted_prior(cohort, prior, segments), tuple(tests), cohort.rows, warnings)
