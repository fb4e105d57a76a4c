"""Draws a test's sensitivity and specificity together, by a Gaussian copula.

Each input gets a standard normal score, and the two scores of a test have its `correlation`. An input's draw
is the quantile of its own distribution at its score, so that distribution is kept.

Say the correlation is −0.6, and the sensitivity's score is 1. The specificity's score is then normal, with a
mean of −0.6 and a standard deviation of 0.8.

Groups can share one of the two figures and have their own of the other. The pairs then form a tree, and each
score is drawn given that of its neighbour.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.errors import KeyPath
from healthprio.uncertainty.input_record import Input


@dataclass(frozen=True)
class Correlation:
    """Two uncertain inputs, and the correlation of their normal scores. Either may be a parameter."""

    sensitivity: Input
    specificity: Input
    coefficient: float


def correlated_draws(
    correlations: Sequence[Correlation], streams: Mapping[Input, np.random.Generator], count: int
) -> dict[KeyPath, Floats]:
    """`count` values of each input in these pairs, which must form no circle."""
    scores: dict[Input, Floats] = {}
    waiting = list(correlations)
    while waiting:
        linked = (each for each in waiting if each.sensitivity in scores or each.specificity in scores)
        pair = next(linked, waiting[0])
        waiting.remove(pair)
        known, other = sorted((pair.sensitivity, pair.specificity), key=lambda each: each not in scores)
        if known not in scores:
            scores[known] = streams[known].standard_normal(count)
        noise = math.sqrt(1 - pair.coefficient**2) * streams[other].standard_normal(count)
        scores[other] = pair.coefficient * scores[known] + noise
    return {each.path: each.distribution.at_scores(score) for each, score in scores.items()}
