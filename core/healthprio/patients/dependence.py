"""Which tests agree with each other beyond what the disease and the prior explain, and by how much.

A test can depend on one other, so the links form a tree. They are taken in order of the evidence that would
otherwise count twice, which is about the covariance of the two tests' log odds ratios.

Each link is Goodman's linear-by-linear association: within a state, the chance of results i and j is aᵢ bⱼ
exp(θ uᵢ vⱼ), for normal scores u and v. One figure for each state then fills a table that would be far too
sparse to count.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.patients.results import NO_RESULT, ResultScale

# Two tests are linked if they correlate this much within a state, and by this many standard errors.
_LEAST_CORRELATION = 0.3
_LEAST_EVIDENCE = 4.0
# A state's own correlation is shrunk towards that in both states, which counts as this many patients.
_POOLED_PATIENTS = 50
# The penalty on θ. It keeps θ finite where two tests agree as far as their accuracies allow.
_RIDGE = 0.002
# Newton's method ends when every margin is this near its target, or after so many steps.
_CONVERGED = 1e-10
_MOST_STEPS = 100
_LONGEST_STEP = 1.0
# Less variance than this is none: every patient has the same result.
_NO_VARIANCE = 1e-12


@dataclass(frozen=True)
class Link:
    """Two tests by their numbers, and the correlation of their normal scores in each state."""

    parent: int
    child: int
    correlations: tuple[float, float]


def normal_scores(chances: Floats) -> Floats:
    """`[result]`: the normal quantile at the middle of each result, scaled to mean 0 and variance 1."""
    from scipy.special import ndtri

    scores = ndtri(np.clip(chances.cumsum() - chances / 2, _NO_VARIANCE, 1 - _NO_VARIANCE))
    scores -= chances @ scores
    return np.asarray(scores / np.sqrt(chances @ scores**2 + _NO_VARIANCE))


def patient_scores(test: ResultScale, chosen: Flags) -> Floats:
    """`[chosen patient]`: normal scores among those patients. A rare word has the mean."""
    counts = test.counts(chosen)
    results = test.of_patient[chosen]
    return np.where(results == NO_RESULT, 0, normal_scores(counts / max(counts.sum(), 1))[results])


def correlation(first: Floats, second: Floats) -> float:
    """Pearson's, or 0 if either does not vary."""
    first = first - first.mean()
    second = second - second.mean()
    return float(
        np.mean(first * second) / np.sqrt((first.var() + _NO_VARIANCE) * (second.var() + _NO_VARIANCE))
    )


def links_among(
    tests: Sequence[ResultScale], has_disease: Flags, group_of: Ints, unlinkable: Collection[int] = ()
) -> list[Link]:
    """The links, each after that of its parent. `group_of[patient]` holds the risk groups."""
    sizes = np.array([has_disease.sum(), (~has_disease).sum()])
    residuals = [
        [_within_groups(patient_scores(test, side), group_of[side]) for side in (has_disease, ~has_disease)]
        for test in tests
    ]
    candidates = []
    for first, second in combinations((k for k in range(len(tests)) if k not in unlinkable), 2):
        own = np.array(list(map(correlation, residuals[first], residuals[second])))
        pooled = sizes @ own / sizes.sum()
        shrunk = (sizes * own + _POOLED_PATIENTS * pooled) / (sizes + _POOLED_PATIENTS)
        strength = float(np.abs(shrunk).mean())
        if strength >= _LEAST_CORRELATION and sizes @ own**2 >= _LEAST_EVIDENCE**2:
            shared = strength * tests[first].scores.std() * tests[second].scores.std()
            candidates.append((shared, Link(first, second, (float(shrunk[0]), float(shrunk[1])))))
    return _spanning_trees([link for _, link in sorted(candidates, key=lambda each: -each[0])])


def _within_groups(scores: Floats, group_of: Ints) -> Floats:
    means = np.bincount(group_of, scores) / np.maximum(np.bincount(group_of), 1)
    return np.asarray(scores - means[group_of])


def _spanning_trees(candidates: list[Link]) -> list[Link]:
    """Prim's algorithm, on links in order of preference. Each link points away from the root of its tree."""
    links = []
    reached: set[int] = set()
    while candidates := [each for each in candidates if not {each.parent, each.child} <= reached]:
        link = next((each for each in candidates if {each.parent, each.child} & reached), candidates[0])
        links.append(Link(link.child, link.parent, link.correlations) if link.child in reached else link)
        reached |= {link.parent, link.child}
    return links


def joint_chances(parent: Floats, child: Floats, wanted: float) -> Floats:
    """`[parent's result, child's result]` with these margins, and about this correlation of normal scores.

    It is the table of most entropy that has them, and is found by Newton's method on the dual problem.
    """
    products = np.outer(normal_scores(parent), normal_scores(child))
    rows, columns = np.indices(products.shape).reshape(2, -1)
    # The last column's margin follows from the others.
    design = np.column_stack([np.eye(len(parent))[rows], np.eye(len(child))[columns, :-1], products.ravel()])
    targets = np.concatenate([parent, child[:-1], [wanted]])
    penalty = np.diag([0.0] * (len(targets) - 1) + [_RIDGE])
    independent = np.outer(parent, child).ravel()
    coefficients = np.zeros(len(targets))
    for _ in range(_MOST_STEPS):
        joint = independent * np.exp(design @ coefficients)
        gradient = targets - design.T @ joint - penalty @ coefficients
        if np.abs(gradient).max() < _CONVERGED:
            break
        step = np.linalg.lstsq((design.T * joint) @ design + penalty, gradient)[0]
        coefficients += step / max((design @ step).max() / _LONGEST_STEP, 1)
    return np.asarray(joint.reshape(products.shape))
