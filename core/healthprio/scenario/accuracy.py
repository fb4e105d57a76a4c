"""The forms in which a test's accuracy can be given, and the result probabilities that each implies."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from healthprio.arrays import Flags, Floats
from healthprio.formatting import decimals_for, number
from healthprio.scenario.file_parts import FilePart
from healthprio.scenario.schema import Count, Measured, Result
from healthprio.tolerances import AGREEMENT

# Each form, with the keys that make it up.
FORMS = {
    "binary": ("sensitivity", "specificity"),
    "ratios": ("lr_positive", "lr_negative"),
    "counts": ("counts",),
    "results": ("results",),
    "auc": ("auc",),
    "normal": ("normal",),
}
FORM_TITLES = {
    "binary": "Sensitivity and specificity",
    "ratios": "Likelihood ratios",
    "counts": "Table of counts",
    "results": "Table of result probabilities",
    "auc": "Score with an AUC",
    "normal": "Score with two normal distributions",
}
ACCURACY_KEYS = (*(key for keys in FORMS.values() for key in keys), "levels")
# The class of a row, for the forms that are tables.
TABLE_ROWS: dict[str, type[FilePart]] = {"results": Result, "counts": Count}
# The figures of each form that can carry a range.
RANGED = {"binary": FORMS["binary"], "ratios": FORMS["ratios"], "counts": ()}
YES_OR_NO = ("positive", "negative")
# A score's bands span each distribution but for a tail, which holds 1 / (this × the levels) of it.
TAIL_BANDS = 5


def ranged_keys(form: str) -> tuple[str, ...]:
    return RANGED.get(form, ("auc",))


def forms_in(test: Mapping[str, Any]) -> list[str]:
    return [form for form, keys in FORMS.items() if any(test.get(key) is not None for key in keys)]


@dataclass(frozen=True)
class Accuracy:
    """`chances[state, result]`, diseased first; each row sums to 1."""

    labels: tuple[str, ...]
    chances: Floats

    @property
    def possible_labels(self) -> list[str]:
        return [label for k, label in enumerate(self.labels) if self.chances[:, k].any()]

    @property
    def likelihood_ratios(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return self.chances[0] / self.chances[1]

    @property
    def roc(self) -> Floats:
        """(sensitivity, 1 − specificity) at each cut-off, with results ordered by likelihood ratio."""
        order = np.argsort(-self.likelihood_ratios, kind="stable")
        return np.hstack([np.zeros((2, 1)), np.cumsum(self.chances[:, order], axis=1)])

    @property
    def auc(self) -> float:
        sensitivity, false_positives = self.roc
        return float(np.trapezoid(sensitivity, false_positives))

    @property
    def auc_as_listed(self) -> float:
        """The AUC with results in their listed order or its reverse, as a paper would report it."""
        return max(self._area_as_listed, 1 - self._area_as_listed)

    def as_alarming_as(self, result: int) -> Flags:
        """The results whose likelihood ratio is at least this one's."""
        ratios = self.likelihood_ratios
        return ratios >= ratios[result] * (1 - AGREEMENT)

    def listed_from(self, result: int) -> Flags:
        """This result, and those beyond it towards the end of the list that points to the disease."""
        places = np.arange(len(self.labels))
        return places >= result if self._area_as_listed >= 0.5 else places <= result

    @property
    def _area_as_listed(self) -> float:
        diseased, healthy = self.chances
        return float(diseased @ (np.cumsum(healthy) - healthy / 2))


def accuracy(test: Measured, bands_of: Measured | None = None) -> Accuracy:
    """The chance of each result in each state. A normal score keeps the cut-offs of `bands_of`, if given."""
    if test.sensitivity is not None and test.specificity is not None:
        return binary(test.sensitivity, test.specificity)
    if test.lr_positive is not None and test.lr_negative is not None:
        return from_ratios(test.lr_positive, test.lr_negative)
    if test.counts is not None:
        return table([c.label for c in test.counts], [(c.diseased, c.healthy) for c in test.counts])
    if test.results is not None:
        return table([r.label for r in test.results], [(r.if_diseased, r.if_healthy) for r in test.results])
    if test.normal is not None:
        own, spanned = (
            [NormalDist(each.mean, each.sd) for each in (score.diseased, score.healthy)]
            for score in (test.normal, (bands_of or test).normal or test.normal)
        )
        return binned_score(own[0], own[1], test.levels, spanned)
    assert test.auc is not None
    score = binned_score(NormalDist(separation(test.auc)), NormalDist(), test.levels)
    return Accuracy(_numbered(test.levels), score.chances)


def _numbered(levels: int) -> tuple[str, ...]:
    return tuple(f"level {k + 1}" for k in range(levels))


def separation(auc: float) -> float:
    """How many standard deviations apart two normal scores of equal spread are, at this AUC."""
    return math.sqrt(2) * NormalDist().inv_cdf(auc)


def binary(sensitivity: float, specificity: float) -> Accuracy:
    return Accuracy(YES_OR_NO, np.array([[sensitivity, 1 - sensitivity], [1 - specificity, specificity]]))


def from_ratios(positive: float, negative: float) -> Accuracy:
    if positive == negative:
        return binary(0.5, 0.5)
    false_positives = (1 - negative) / (positive - negative)
    return binary(min(positive * false_positives, 1.0), 1 - false_positives)


def table(labels: list[str], rows: list[tuple[float, float]]) -> Accuracy:
    columns = np.array(rows, dtype=float).T
    return Accuracy(tuple(labels), columns / columns.sum(axis=1, keepdims=True))


def _score_span(spanned: Sequence[NormalDist], levels: int) -> tuple[float, float]:
    tail = -NormalDist().inv_cdf(1 / (TAIL_BANDS * levels))
    return min(d.mean - tail * d.stdev for d in spanned), max(d.mean + tail * d.stdev for d in spanned)


def score_cuts(spanned: Sequence[NormalDist], levels: int) -> list[float]:
    """The cut-offs between bands of equal width that span these distributions."""
    return list(np.linspace(*_score_span(spanned, levels), levels + 1)[1:-1].tolist())


def binned_score(
    diseased: NormalDist, healthy: NormalDist, levels: int, spanned: Sequence[NormalDist] = ()
) -> Accuracy:
    """A continuous score in bands of equal width, which span both distributions, or else those given."""
    spanned = spanned or (diseased, healthy)
    low, high = _score_span(spanned, levels)
    cuts = score_cuts(spanned, levels)
    below = np.array([[0, *map(d.cdf, cuts), 1] for d in (diseased, healthy)])
    shown = [number(cut, decimals_for((high - low) / levels, 2, 15)) for cut in cuts]
    labels = (f"under {shown[0]}", *map("{} to {}".format, shown, shown[1:]), f"{shown[-1]} or more")
    # Protocols name results by label, so bands too narrow to print apart are numbered.
    distinct = len(set(shown)) == len(shown)
    return Accuracy(labels if distinct else _numbered(levels), np.maximum(np.diff(below), 0))
