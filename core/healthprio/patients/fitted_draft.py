"""Writes fitted figures in the keys of the scenario file.

Accuracy is written as tables of counts: the model's chances, times the study's patients in each state. So the
PSA draws it with the uncertainty of a study of that size, and it needs no range.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import exact, percent, to_digits
from healthprio.patients.accuracies import Accuracies, Tables
from healthprio.patients.cohort import Cohort
from healthprio.patients.dependence import Link
from healthprio.patients.intervals import wilson_interval
from healthprio.patients.prior import PriorScore, Segments
from healthprio.patients.results import ResultScale
from healthprio.patients.risk_groups import RiskGroups
from healthprio.scenario.draft import Draft, get, is_number, names, put, tidy
from healthprio.scenario.schema import VERSION

_DIGITS = 6
# No count is less than this, so that no result is impossible.
_LEAST_COUNT = 1e-6
_OTHER_FIGURES = " Other figures: "
_EARLIER_SOURCE = re.compile(rf"Accuracy fitted to [^.]*\.({_OTHER_FIGURES})?")


def _rounded(figure: float) -> float:
    return tidy(to_digits(figure, _DIGITS))


@dataclass(frozen=True, eq=False)
class Estimates:
    """All that was fitted. `results` and `links` go by the order of the tests in `cohort.roles`."""

    cohort: Cohort
    prior: PriorScore
    segments: Segments
    results: Sequence[ResultScale]
    groups: RiskGroups
    links: Sequence[Link]
    accuracies: Accuracies

    @property
    def test_names(self) -> list[str]:
        return list(self.cohort.roles.tests)

    def parent_of(self, test: int) -> int | None:
        return next((link.parent for link in self.links if link.child == test), None)


def with_estimates(draft: Draft, estimates: Estimates, patients: float) -> tuple[Draft, list[str]]:
    """The draft, which has been `cleared`, with the fitted figures for a population of this size."""
    cohort = estimates.cohort
    accuracies = estimates.accuracies
    group_names = _group_names(estimates)
    groups: list[Draft] = [{"name": name, "tests": []} for name in group_names]
    for number, (name, column) in enumerate(cohort.roles.tests.items()):
        path = ("tests", names(draft, "tests").index(name))
        test = get(draft, path)
        test = test | {"column": column, "source": _source(cohort, get(test, ("source",), ""))}
        draft = put(draft, path, test | _accuracy(estimates, number, accuracies.overall))
        parent = estimates.parent_of(number)
        if estimates.groups.varies[number] or (parent is not None and estimates.groups.varies[parent]):
            for group, tables in zip(groups, accuracies.by_group, strict=True):
                group["tests"].append(test | _accuracy(estimates, number, tables))
    draft, warnings = _with_range_of_mean_risk(draft, cohort)
    draft = draft | {
        "version": VERSION,
        "segments": _segments(estimates, group_names, patients),
        "patient_records": _patient_records(cohort, estimates.prior),
    }
    return put(draft, ("groups",), groups or None), warnings


def _source(cohort: Cohort, earlier: object) -> str:
    other = _EARLIER_SOURCE.sub("", str(earlier)).strip()
    own = f"Accuracy fitted to {len(cohort):,} patients, {cohort.has_disease.sum():,} with the disease."
    return own + _OTHER_FIGURES + other if other else own


def _counts(results: ResultScale, counts: Floats) -> list[Draft]:
    """The rows for `counts[state, result]`."""
    diseased, healthy = np.maximum(counts, _LEAST_COUNT).tolist()
    return [
        {"label": label, "diseased": _rounded(diseased[k]), "healthy": _rounded(healthy[k])}
        for k, label in enumerate(results.labels)
    ]


def _accuracy(estimates: Estimates, test: int, tables: Tables) -> Draft:
    results = estimates.results[test]
    # A table that all groups share is one input of the PSA, and rests on all patients.
    own = tables if estimates.groups.varies[test] else estimates.accuracies.overall
    rows = _counts(results, own.chances[test] * own.patients[:, None])
    for row, lowest in zip(rows, results.lowest, strict=False):
        row["from"] = tidy(lowest)
    parent = estimates.parent_of(test)
    if parent is None:
        return {"counts": rows}
    joint = tables.joint[test] * tables.patients[:, None, None]
    cases = [
        {"when": [label], "counts": _counts(results, joint[:, k])}
        for k, label in enumerate(estimates.results[parent].labels)
    ]
    return {"counts": rows, "given": {"test": estimates.test_names[parent], "cases": cases}}


def _group_names(estimates: Estimates) -> list[str]:
    """Each says whom the group is for, since a guideline prints it."""
    if estimates.groups.count == 1:
        return []
    column = estimates.cohort.roles.risk
    firsts = np.flatnonzero(np.diff(estimates.groups.of_segment)) + 1
    scores = [estimates.segments.from_scores[first] for first in firsts]
    edges = [exact(score) if column else percent(score, _DIGITS) for score in scores]
    spans = [f"under {edges[0]}", *map("{} to <{}".format, edges, edges[1:]), f"{edges[-1]} or more"]
    if column:
        return [f"{column} {span}" for span in spans]
    levels = ["Lower", *["Middle"] * (len(spans) - 2), "Higher"]
    return [f"{level} risk ({span})" for level, span in zip(levels, spans, strict=True)]


def _segments(estimates: Estimates, group_names: list[str], patients: float) -> list[Draft]:
    segments = estimates.segments
    sizes = [_rounded(share * patients) for share in segments.shares]
    largest = int(segments.shares.argmax())
    sizes[largest] = tidy(to_digits(sizes[largest] + patients - sum(sizes), 2 * _DIGITS))
    rows = []
    for k, risk in enumerate(segments.risks):
        row: Draft = {
            "risk": _rounded(risk),
            "patients": sizes[k],
            "from_score": tidy(segments.from_scores[k]),
        }
        if segments.names:
            row["name"] = segments.names[k]
        if group_names:
            row["group"] = group_names[estimates.groups.of_segment[k]]
        rows.append(row)
    return rows


def _patient_records(cohort: Cohort, prior: PriorScore) -> Draft:
    roles = cohort.roles
    rows = {"read": cohort.rows.read, "used": cohort.rows.used, "cases": cohort.rows.cases}
    keys = {"outcome": roles.outcome, "case": roles.case, **prior.definition, "prevalence": roles.prevalence}
    return {key: value for key, value in keys.items() if value is not None} | {"rows": rows}


def _with_range_of_mean_risk(draft: Draft, cohort: Cohort) -> tuple[Draft, list[str]]:
    """A study that is a sample gives the range. Otherwise only the user can."""
    path = ("ranges", "mean_risk")
    prevalence = cohort.roles.prevalence
    if prevalence is None:
        low, high = wilson_interval(float(cohort.has_disease.mean()), len(cohort))
        return put(draft, path, {"low": _rounded(low), "high": _rounded(high)}), []
    low, high = (get(draft, (*path, end)) for end in ("low", "high"))
    is_from_a_study = draft.get("patient_records") and not get(draft, ("patient_records", "prevalence"))
    if is_number(low) and is_number(high) and low < prevalence < high and not is_from_a_study:
        return draft, []
    warning = (
        f"The prevalence of {percent(prevalence)} is taken as certain. To give it an uncertainty, enter a "
        "range for the mean risk."
    )
    return put(draft, path, None), [warning]
