"""The risk before any test, and the segments that it divides the patients into.

The prior is a risk score that is recalibrated to the study, a ridge logistic regression on covariates, or one
risk for everybody. It is fitted to the study as it was sampled. A true prevalence then moves all log odds
alike, which is exact if patients were sampled by their diagnosis alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from healthprio.arrays import Floats, Ints, logit
from healthprio.errors import InputError
from healthprio.formatting import plural, to_digits
from healthprio.patients import cutoffs
from healthprio.patients.cohort import Cohort
from healthprio.patients.discrimination import roc_curve
from healthprio.patients.fitted import CalibrationPoint, FittedPrior
from healthprio.patients.intervals import wilson_interval
from healthprio.patients.logistic import best_regression, expit, shift_to_mean
from healthprio.patients.table import SEVERAL_PATIENTS, PatientColumn
from healthprio.scenario.draft import Draft

# Where segments end. They are narrower at the ends, where the risk changes fastest from one to the next.
_QUANTILES = np.array(
    [0.04, 0.1, 0.18, 0.26, 0.34, 0.42, 0.5, 0.58, 0.66, 0.74, 0.81, 0.87, 0.92, 0.96, 0.985]
)
# The ridge penalties that are tried, on columns with a standard deviation of 1.
_RIDGES = (1000.0, 100.0, 30.0, 10.0, 3.0, 1.0, 0.3)
# A risk of exactly 0 or 1 has no log odds, so it counts as this far from there.
_LEAST_RISK = 1e-6
# The significant digits of a saved weight. A date as a covariate needs many, since it is far from 0.
_WEIGHT_DIGITS = 8
_MOST_CATEGORIES = 50
# Each point of the calibration plot has about this many patients or more, and there are at most so many.
_PATIENTS_PER_POINT = 40
_MOST_POINTS = 10


@dataclass(frozen=True, eq=False)
class PriorScore:
    """Arrays are `[patient]`."""

    scores: Floats  # what segments are cut on: the risk column, or the fitted risk
    log_odds: Floats  # of the disease in the study as it was sampled
    definition: Draft  # the keys of `patient_records` that give a new patient's score
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Segments:
    """Arrays are `[segment]`, by ascending score, unless they say otherwise."""

    from_scores: list[float]
    names: list[str]  # ranges of the risk column, or none
    risks: Floats
    shares: Floats  # of the population
    of_patient: Ints  # [patient]


def prior_score(cohort: Cohort) -> PriorScore:
    if cohort.roles.risk is not None:
        return _recalibrated(cohort, cohort.columns[cohort.roles.risk])
    return _from_covariates(cohort)


def prevalence_of(cohort: Cohort) -> float:
    given = cohort.roles.prevalence
    return float(cohort.has_disease.mean()) if given is None else given


def _sampling_shift(cohort: Cohort) -> float:
    """The log odds of the disease in the population, less those in the study."""
    return float(logit(prevalence_of(cohort)) - logit(cohort.has_disease.mean()))


def _ridge(cohort: Cohort, columns: Floats, scales: Floats) -> tuple[float, Floats, float]:
    """The intercept, the weights of `columns[patient, term]`, and the leave-one-out loss."""
    means = columns.mean(axis=0)
    design = np.column_stack([np.ones(len(cohort)), (columns - means) / scales])
    slopes_only = np.diag([0.0] + [1.0] * len(scales))
    fit = best_regression(design, cohort.has_disease, (ridge * slopes_only for ridge in _RIDGES))
    weights = fit.coefficients[1:] / scales
    return float(fit.coefficients[0] - means @ weights), weights, fit.left_out_loss


def _recalibrated(cohort: Cohort, column: PatientColumn) -> PriorScore:
    """Log odds that are a straight line in the score, its log, its log odds or its rank: whichever fits."""
    scores = column.values
    definition = {"risk": column.name}
    if np.isnan(scores).any():
        raise InputError(f"The risk score “{column.name}” holds words. Use it as a covariate instead.")
    if np.ptp(column.numbers) == 0:
        warning = f"“{column.name}” is the same for every patient, so all get the same risk."
        return PriorScore(
            scores, np.full(len(cohort), logit(cohort.has_disease.mean())), definition, (warning,)
        )
    ordered = np.sort(scores)
    ranks = (ordered.searchsorted(scores) + ordered.searchsorted(scores, side="right")) / (2 * len(scores))
    scales = [column.numbers, logit(ranks)]
    if ordered[0] >= 0 and ordered[-1] <= 100:
        as_risk = scores if ordered[-1] <= 1 else scores / 100
        scales.append(logit(np.clip(as_risk, _LEAST_RISK, 1 - _LEAST_RISK)))
    elif ordered[0] > 0:
        scales.append(np.log(scores))
    scales = [scale for scale in scales if np.ptp(scale) > 0]
    fits = [_ridge(cohort, scale[:, None], np.array([scale.std()])) for scale in scales]
    best = int(np.argmin([loss for _, _, loss in fits]))
    intercept, (slope,), _ = fits[best]
    warnings = []
    if slope < 0:
        warnings.append(
            f"Patients with a higher “{column.name}” have the disease less often, and the model follows "
            "that. Check that the right diagnosis is marked as the disease."
        )
    return PriorScore(scores, intercept + slope * scales[best], definition, tuple(warnings))


def _terms(column: PatientColumn) -> tuple[list[tuple[Draft, Floats]], str]:
    """A covariate's terms, each with its value for every patient, and any warning."""
    constant = f"“{column.name}” is the same for all or nearly all patients, so the prior does not use it."
    if not np.isnan(column.numbers).any():
        if (column.numbers != np.median(column.numbers)).sum() < SEVERAL_PATIENTS:
            return [], constant
        return [({"column": column.name}, column.numbers)], ""
    counts = np.bincount(column.codes)
    shared = np.flatnonzero(counts >= SEVERAL_PATIENTS)
    rare = len(column.codes) - int(counts[shared].sum())
    if len(shared) > _MOST_CATEGORIES or 2 * rare > len(column.codes):
        raise InputError(
            f"“{column.name}” has {np.count_nonzero(counts):,} different words, which is too many to fit a "
            "risk to. Merge them into a few categories, or leave the column out."
        )
    if len(shared) < 2:
        return [], constant
    terms = [
        ({"column": column.name, "equals": column.words[code]}, (column.codes == code).astype(float))
        for code in sorted(shared, key=lambda code: column.words[code].casefold())
    ]
    if not rare:
        return terms, ""
    return terms, (
        f"In {plural(rare, 'row')}, “{column.name}” has a word that fewer than {SEVERAL_PATIENTS} "
        "patients share. Such words get no weight of their own in the prior."
    )


def _from_covariates(cohort: Cohort) -> PriorScore:
    terms: list[tuple[Draft, Floats]] = []
    warnings = []
    for name in cohort.roles.covariates:
        own, warning = _terms(cohort.columns[name])
        terms += own
        if warning:
            warnings.append(warning)
    columns = np.array([values for _, values in terms]).reshape(len(terms), len(cohort)).T
    # A word is not scaled up for being rare, so a rare word's weight is shrunk the most.
    scales = np.array([1.0 if "equals" in term else values.std() for term, values in terms])
    intercept, weights, _ = _ridge(cohort, columns, scales)
    shift = _sampling_shift(cohort)
    intercept, *saved = (to_digits(figure, _WEIGHT_DIGITS) for figure in (intercept + shift, *weights))
    log_odds = intercept + columns @ np.array(saved)
    score = {
        "intercept": intercept,
        "terms": [term | {"weight": weight} for (term, _), weight in zip(terms, saved, strict=True)],
    }
    return PriorScore(expit(log_odds), log_odds - shift, {"score": score}, tuple(warnings))


def segments_of(cohort: Cohort, prior: PriorScore) -> Segments:
    """Each segment has its patients' mean risk, and the mean of all is exactly the prevalence."""
    weights = cohort.weights
    column = None if cohort.roles.risk is None else cohort.columns[cohort.roles.risk]
    values = prior.scores if column is None else cutoffs.comparable_values(column)
    if column is not None and len(np.unique(values)) <= len(_QUANTILES) + 1:
        cuts = cutoffs.cutoffs_between_values(values)
    else:
        cuts = cutoffs.quantile_cutoffs(values, weights, _QUANTILES)
    cuts = cutoffs.well_filled(cuts if column is None else cutoffs.decided(cuts, column), prior.scores)
    of_patient = cutoffs.ranges_of(prior.scores, cuts)
    shares = np.bincount(of_patient, weights).astype(float)
    means = np.bincount(of_patient, weights * expit(prior.log_odds + _sampling_shift(cohort))) / shares
    log_odds = logit(np.clip(means, _LEAST_RISK, 1 - _LEAST_RISK))
    risks = expit(log_odds + shift_to_mean(log_odds, shares, prevalence_of(cohort)))
    segments = Segments([cutoffs.round_floor(prior.scores), *cuts], [], risks, shares, of_patient)
    if column is None or not cuts:
        return segments
    return replace(segments, names=[f"{column.name} {label}" for label in cutoffs.range_labels(cuts, column)])


def fitted_prior(cohort: Cohort, prior: PriorScore, segments: Segments) -> FittedPrior:
    sizes = np.bincount(segments.of_patient)
    points = int(np.clip(len(cohort) // _PATIENTS_PER_POINT, 2, _MOST_POINTS))
    point_of = ((sizes.cumsum() - sizes / 2) * points // len(cohort)).astype(int)
    shift = _sampling_shift(cohort)
    calibration = []
    for point in np.unique(point_of):
        members = point_of == point
        patients = int(sizes[members].sum())
        cases = int(cohort.has_disease[members[segments.of_patient]].sum())
        observed, low, high = expit(
            logit([cases / patients, *wilson_interval(cases / patients, patients)]) + shift
        ).tolist()
        predicted = float(np.average(segments.risks[members], weights=segments.shares[members]))
        calibration.append(CalibrationPoint(predicted, observed, low, high, patients, cases))
    _, auc = roc_curve(prior.log_odds, cohort.has_disease)
    return FittedPrior(prevalence_of(cohort), auc, tuple(calibration))
