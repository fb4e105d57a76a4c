"""The results of one test: ranges of its measured values, or its words, each with a smoothed log odds ratio.

Measured values are first cut into a dozen narrow ranges. Their log odds ratios, given the prior, are smoothed
by a penalty on second differences (Whittaker's smoother). They are then made to rise or fall throughout,
unless the study clearly shows the disease at both ends, or only in the middle. Last, the neighbours that
differ least are merged, until few enough are left for a guideline.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.errors import InputError
from healthprio.formatting import plural
from healthprio.patients import cutoffs
from healthprio.patients.logistic import best_regression, expit, log_loss
from healthprio.patients.table import SEVERAL_PATIENTS, PatientColumn

NO_RESULT = -1
_NARROW_RANGES = 12
_MOST_RANGES = 6
_MOST_WORDS = 20
# The penalties that are tried: on second differences between ranges, and on the size of a word's effect.
_SMOOTHINGS = (1000.0, 100.0, 20.0, 4.0, 1.0, 0.1)
_SHRINKINGS = (100.0, 10.0, 3.0, 1.0, 0.3)
# Keeps log odds ratios finite where a range holds only cases, or none. It is a normal prior of SD 5.
_RIDGE = 0.04
# A curve may turn if that gains this much log likelihood. Noise alone does so in under 1 study in 100.
_EVIDENCE_OF_A_TURN = 5.0
# The sharpest cut-off may be rounded to any that loses at most this much log likelihood.
_AS_SHARP = 2.0
# Neighbours whose log odds ratios are closer than this would hardly ever be treated differently.
_SAME_RATIO = 0.15
# Added from each range to the next, so that none are tied: current practice ranks results by their ratios.
_LEAST_STEP = 0.01
# The sharpest cut-off joins the quantiles if it gains this much log likelihood over the best of them.
_EVIDENCE_OF_A_STEP = 3.0


@dataclass(frozen=True, eq=False)
class ResultScale:
    labels: list[str]
    lowest: list[float]  # each range's `from`. Words have none
    of_patient: Ints  # [patient]: the result, or `NO_RESULT` for a word that is too rare to name
    log_ratios: Floats  # [result]: the log odds ratio of the disease, given the prior
    direction: int = 0  # 1 if the ratios rise all along the ranges, −1 if they fall, and otherwise 0
    warnings: tuple[str, ...] = ()

    @property
    def scores(self) -> Floats:
        """`[patient]`: the log odds ratio of each patient's result. A rare word has the mean."""
        known = self.of_patient != NO_RESULT
        scores = self.log_ratios[self.of_patient]
        return np.where(known, scores, scores[known].mean())

    def counts(self, weights: Floats | Flags) -> Floats:
        """`[result]`: the sum of `weights[patient]` over those who have it."""
        return np.bincount(self.of_patient + 1, weights, len(self.labels) + 1)[1:].astype(float)


def results_of(
    column: PatientColumn, has_disease: Flags, prior: Floats, required: Sequence[float] = ()
) -> ResultScale:
    """`prior[patient]` is in log odds. `required` are cut-offs that something in the model relies on."""
    if np.isnan(column.numbers).any():
        return _words(column, has_disease, prior)
    return _ranges(column, has_disease, prior, required)


def _words(column: PatientColumn, has_disease: Flags, prior: Floats) -> ResultScale:
    counts = np.bincount(column.codes)
    shared = np.flatnonzero(counts >= SEVERAL_PATIENTS)
    known = np.isin(column.codes, shared)
    rare = int((~known).sum())
    if len(shared) > _MOST_WORDS or 2 * rare > len(known):
        raise InputError(
            f"“{column.name}” has {np.count_nonzero(counts):,} different words, too many for a test's "
            f"results in {len(known):,} patients. Merge them into at most {_MOST_WORDS}, each shared by "
            f"{SEVERAL_PATIENTS} patients or more."
        )
    design = np.column_stack([np.ones(len(known)), column.codes[:, None] == shared])
    words_only = np.diag([0.0] + [1.0] * len(shared))
    fit = best_regression(design, has_disease, (size * words_only for size in _SHRINKINGS), prior)
    log_ratios = fit.coefficients[0] + fit.coefficients[1:]
    order = np.argsort(log_ratios, kind="stable")
    result_of = np.full(len(counts), NO_RESULT)
    result_of[shared[order]] = np.arange(len(shared))
    warnings = []
    if rare:
        warnings.append(
            f"In {plural(rare, 'row')}, “{column.name}” has a word that fewer than {SEVERAL_PATIENTS} "
            "patients share. Such words are not among the test's results. Check them for misspellings."
        )
    labels = [column.words[code] for code in shared[order]]
    return ResultScale(labels, [], result_of[column.codes], log_ratios[order], warnings=tuple(warnings))


def _ranges(
    column: PatientColumn, has_disease: Flags, prior: Floats, required: Sequence[float]
) -> ResultScale:
    values = column.values
    cuts = cutoffs.well_filled(cutoffs.decided(_candidates(column, has_disease), column), values, required)
    narrow = cutoffs.ranges_of(values, cuts)
    count = len(cuts) + 1
    design = np.eye(count)[narrow]
    bends = np.diff(np.eye(count), 2, axis=0)
    penalties = (size * bends.T @ bends + _RIDGE * np.eye(count) for size in _SMOOTHINGS)
    smooth = best_regression(design, has_disease, penalties, prior).coefficients
    risks = expit(prior + smooth[narrow])
    information = design.T @ (risks * (1 - risks)) + _RIDGE

    def loss(log_ratios: Floats) -> float:
        return log_loss(prior + log_ratios[narrow], has_disease)

    shapes = {sign: sign * isotonic(sign * smooth, information) for sign in (1, -1)}
    direction = min(shapes, key=lambda sign: loss(shapes[sign]))
    if loss(shapes[direction]) - loss(smooth) >= _EVIDENCE_OF_A_TURN:
        direction = 0
    cuts, log_ratios = _merged(cuts, shapes.get(direction, smooth), information, required)
    log_ratios = log_ratios + direction * _LEAST_STEP * np.arange(len(log_ratios))
    floor = cutoffs.round_floor(np.array([values.min(), *(np.nextafter(cut, -np.inf) for cut in cuts[:1])]))
    labels = cutoffs.range_labels(cuts, column)
    return ResultScale(labels, [floor, *cuts], cutoffs.ranges_of(values, cuts), log_ratios, direction)


def _candidates(column: PatientColumn, has_disease: Flags) -> list[float]:
    """Cut-offs for the narrow ranges, the most wanted first."""
    values = cutoffs.comparable_values(column)
    if len(np.unique(values)) <= _NARROW_RANGES:
        return cutoffs.cutoffs_between_values(values)
    # The cases weigh as much as the others, so that the ranges of a rare disease are told apart too.
    weights = np.where(has_disease, 1 / has_disease.sum(), 1 / (~has_disease).sum())
    quantiles = np.arange(1, _NARROW_RANGES) / _NARROW_RANGES
    cuts = cutoffs.quantile_cutoffs(values, weights, quantiles)
    return [*_sharper_cutoff(values, has_disease, cuts), *cuts]


def _sharper_cutoff(values: Floats, has_disease: Flags, cuts: Sequence[float]) -> list[float]:
    """The cut-off that best divides the cases from the others, if it does so clearly better than these."""
    from scipy.special import xlogy

    distinct, place = np.unique(values, return_inverse=True)
    through = np.array([np.bincount(place, side).cumsum() for side in (has_disease, ~has_disease)])
    below = through[:, :-1]
    sides = np.array([below, through[:, -1:] - below])  # [side of the cut-off, state, cut-off]
    likelihood = xlogy(sides, sides / sides.sum(axis=1, keepdims=True)).sum(axis=(0, 1))
    best = int(np.argmax(likelihood))
    if (
        likelihood[best] - np.max(likelihood[distinct.searchsorted(cuts) - 1], initial=-np.inf)
        < _EVIDENCE_OF_A_STEP
    ):
        return []
    worse = np.flatnonzero(likelihood < likelihood[best] - _AS_SHARP)
    first = worse[worse < best].max(initial=-1) + 1
    end = worse[worse > best].min(initial=len(distinct) - 1)
    return [cutoffs.discreet_between(distinct[first], distinct[end], values)]


def isotonic(values: Floats, weights: Floats) -> Floats:
    """The rising sequence that is nearest in weighted least squares, by pooling adjacent violators."""
    pools: list[list[int]] = []

    def mean(pool: list[int]) -> float:
        return float(values[pool] @ weights[pool] / weights[pool].sum())

    for place in range(len(values)):
        pools.append([place])
        while len(pools) > 1 and mean(pools[-2]) > mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return np.array([mean(pool) for pool in pools for _ in pool])


def _merged(
    cuts: list[float], log_ratios: Floats, weights: Floats, required: Sequence[float]
) -> tuple[list[float], Floats]:
    """Merges the two neighbours that lose least information (Ward's criterion), again and again."""
    cuts = list(cuts)
    while len(cuts) > 1:
        gaps = np.abs(np.diff(log_ratios))
        may_merge = ~np.isin(cuts, required)
        if len(cuts) < _MOST_RANGES or (may_merge & (gaps < _SAME_RATIO)).any():
            may_merge &= gaps < _SAME_RATIO
        if not may_merge.any():
            break
        lost = gaps**2 / (1 / weights[:-1] + 1 / weights[1:])
        place = int(np.argmin(np.where(may_merge, lost, np.inf)))
        pair = slice(place, place + 2)
        mean = np.average(log_ratios[pair], weights=weights[pair])
        log_ratios = np.concatenate([log_ratios[:place], [mean], log_ratios[place + 2 :]])
        weights = np.concatenate([weights[:place], [weights[pair].sum()], weights[place + 2 :]])
        del cuts[place]
    return cuts, log_ratios
