"""The chance of each result of each test in each state, as the model will hold it.

The solver multiplies the likelihood ratios of tests that are not linked, which would count twice what they
share with each other or with the prior. So one logistic regression on all tests' log odds ratios, with the
prior as its offset, gives each test a slope (Spiegelhalter and Knill-Jones's adjusted weights of evidence).
A test is not adjusted for one that it is linked to, since the link allows for that.

A table then keeps the study's mix of results, which sets what a guideline costs, and splits each result
between the states by its adjusted odds. Say two results are equally common, at a prevalence of 50%, and their
adjusted odds differ ninefold. Their risks are 25% and 75%, so the sensitivity and specificity are both 75%.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, state_chances
from healthprio.patients.cohort import Cohort
from healthprio.patients.dependence import Link, joint_chances
from healthprio.patients.logistic import regression, shift_to_mean
from healthprio.patients.prior import Segments
from healthprio.patients.results import ResultScale
from healthprio.patients.risk_groups import RiskGroups

# The penalties on how far a test's slope is from 1, and on how it changes from one risk group to the next. A
# small study thus stays near to independent tests, which gave better advice than free slopes did.
_SLOPE_RIDGE = 10.0
_TREND_RIDGE = 100.0
# A test that adds nothing to the others keeps this slope, so that its results stay in order.
_LEAST_SLOPE = 0.01
# A group's mix of results is shrunk towards everybody's, which counts as this many patients.
_POOLED_PATIENTS = 10
# Every result counts this many more patients, so that a range that the study never saw stays possible.
_UNSEEN_PATIENTS = 0.01
# No result makes the disease more than e to this power times as likely as another does.
_WIDEST_LOG_RATIO = 16.0


@dataclass(frozen=True, eq=False)
class Tables:
    """For everybody, or for one risk group. The lists go by test, and the diseased are the first state."""

    patients: Floats  # [state]: in the study
    chances: list[Floats]  # [state, result]
    joint: dict[int, Floats]  # by a link's child: [state, parent's result, own result]


@dataclass(frozen=True, eq=False)
class Accuracies:
    overall: Tables
    by_group: list[Tables]  # none if there is only one group


def accuracies_of(
    cohort: Cohort,
    prior: Floats,
    segments: Segments,
    tests: Sequence[ResultScale],
    groups: RiskGroups,
    links: Sequence[Link],
) -> Accuracies:
    """`prior[patient]` is in log odds."""
    group_of = groups.of_segment[segments.of_patient]
    slopes, trends = _slopes(cohort.has_disease, prior, tests, group_of, groups.varies, links)
    weights = cohort.weights
    mixes = [_mix(test.counts(weights * len(cohort)) + _UNSEEN_PATIENTS) for test in tests]
    prevalence = float(segments.shares @ segments.risks)
    overall = [_split(mixes[k], slopes[k] * test.log_ratios, prevalence) for k, test in enumerate(tests)]
    by_group = []
    if groups.count > 1:
        for group in range(groups.count):
            members = group_of == group
            own_segments = groups.of_segment == group
            risk = float(np.average(segments.risks[own_segments], weights=segments.shares[own_segments]))
            chances = list(overall)
            for k in np.flatnonzero(groups.varies).tolist():
                counts = tests[k].counts(weights * members) * members.sum() / weights[members].sum()
                slope = max(slopes[k] + trends[k] * (group - group_of.mean()), _LEAST_SLOPE)
                chances[k] = _split(
                    _mix(counts + _POOLED_PATIENTS * mixes[k]), slope * tests[k].log_ratios, risk
                )
            by_group.append(_tables(cohort.has_disease[members], chances, links))
    return Accuracies(_tables(cohort.has_disease, overall, links), by_group)


def _mix(counts: Floats) -> Floats:
    return np.asarray(counts / counts.sum())


def _slopes(
    has_disease: Flags,
    prior: Floats,
    tests: Sequence[ResultScale],
    group_of: Ints,
    varies: Flags,
    links: Sequence[Link],
) -> tuple[Floats, Floats]:
    """`[test]`: its slope, and how much that rises from one risk group to the next."""
    scores = [test.scores - test.scores.mean() for test in tests]
    intercepts = np.eye(group_of.max() + 1)[group_of]
    place = group_of - group_of.mean()

    def fitted(chosen: list[int], own: int) -> tuple[float, float]:
        """A test whose slope would be negative is left out, and the others are fitted again."""
        while own in chosen:
            trend = scores[own] * place * varies[own]
            design = np.column_stack([*(scores[k] for k in chosen), trend, intercepts])
            penalty = np.diag([_SLOPE_RIDGE] * len(chosen) + [_TREND_RIDGE] + [0.0] * intercepts.shape[1])
            offset = prior + design[:, : len(chosen)].sum(axis=1)
            found = regression(design, has_disease, penalty, offset).coefficients
            found[: len(chosen)] += 1
            if found[: len(chosen)].min() >= 0:
                return max(float(found[chosen.index(own)]), _LEAST_SLOPE), float(found[len(chosen)])
            del chosen[int(found[: len(chosen)].argmin())]
        return _LEAST_SLOPE, 0.0

    root = list(range(len(tests)))
    for link in links:
        root[link.child] = root[link.parent]
    pairs = [
        fitted([k for k in range(len(tests)) if k == own or root[k] != root[own]], own)
        for own in range(len(tests))
    ]
    slopes, trends = np.array(pairs).reshape(-1, 2).T
    return slopes, trends


def _split(mix: Floats, log_ratios: Floats, prevalence: float) -> Floats:
    """`[state, result]` with these log odds ratios, that gives this mix of results at this prevalence."""
    log_ratios = log_ratios * min(1, _WIDEST_LOG_RATIO / max(float(np.ptp(log_ratios)), 1))
    table = mix * np.array(state_chances(log_ratios + shift_to_mean(log_ratios, mix, prevalence)))
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def _tables(has_disease: Flags, chances: list[Floats], links: Sequence[Link]) -> Tables:
    joint = {
        link.child: np.array(
            list(map(joint_chances, chances[link.parent], chances[link.child], link.correlations))
        )
        for link in links
    }
    return Tables(np.array([has_disease.sum(), (~has_disease).sum()], dtype=float), chances, joint)
