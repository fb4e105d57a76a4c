"""Ways to arrive at segments: from individual risks, from a mean and spread, or by halving others."""

import math

import numpy as np

from healthprio import limits
from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.formatting import percent, to_digits
from healthprio.scenario.draft import Draft, get, put_all, tidy
from healthprio.scenario.formulas.syntax import is_formula
from healthprio.tolerances import TIE

# The most segments that a distribution of risk is cut into: 0%, 1% and so on to 100%, or a finer scale.
_MOST_SEGMENTS = 101
# Bins span at least this much risk, so that their width has a logarithm even if every risk is 0.
_LEAST_SPAN = 1e-9
# A standard deviation below this share of the mean is no spread: everybody falls in one bin.
_NO_SPREAD = 1e-6
# The bins reach far enough to leave only this share of patients above the last.
_UPPER_TAIL = 1e-6
# A bin with less than this share of patients is dropped.
_EMPTY_BIN = 1e-7
# A bin takes its round centre as its risk if its mean is within this share of that.
_NEAR_CENTRE = 0.02


def _step(top: float) -> float:
    """The narrowest round bin width (1, 2 or 5 times a power of ten) at which 100 bins reach `top`."""
    scale = 10 ** math.floor(math.log10(max(top, _LEAST_SPAN) / 100))
    return next(scale * factor for factor in (1, 2, 5, 10) if scale * factor * 100 >= top * (1 - TIE))


def binned(risks: Floats) -> list[Draft]:
    """At most 101 segments. Each takes its members' mean risk, so the expected cases stay as they were."""
    values, counts = np.unique(risks, return_counts=True)
    if len(values) > _MOST_SEGMENTS:
        bins = np.rint(risks / _step(float(values[-1]))).astype(int)
        counts = np.bincount(bins)
        means = np.bincount(bins, risks)[counts > 0] / counts[counts > 0]
        values = np.array([to_digits(mean, 4) for mean in means])
        counts = counts[counts > 0]
    return [
        {"risk": tidy(risk), "patients": count}
        for risk, count in zip(values.tolist(), counts.tolist(), strict=True)
    ]


def from_mean_and_spread(mean: float, spread: float, patients: float) -> list[Draft]:
    """Segments from the beta distribution with this mean and standard deviation."""
    from scipy.special import betainc, betaincinv

    if not 0 < mean < 1:
        raise InputError("The mean risk must be above 0% and below 100%.")
    if not patients > 0:
        raise InputError("The number of patients must be above 0.")
    widest = math.sqrt(mean * (1 - mean))
    if not 0 <= spread < widest:
        raise InputError(
            f"At a mean of {percent(mean)}, the standard deviation must be from 0 to below {percent(widest)}."
        )
    if spread < _NO_SPREAD * mean:
        return [{"risk": mean, "patients": tidy(patients)}]
    concentration = (widest / spread) ** 2 - 1
    a, b = mean * concentration, (1 - mean) * concentration
    step = _step(float(betaincinv(a, b, 1 - _UPPER_TAIL)))
    edges = np.append(np.minimum(np.append(0, (np.arange(100) + 0.5) * step), 1), 1)
    share = np.diff(betainc(a, b, edges))
    cases = mean * np.diff(betainc(a + 1, b, edges))
    kept = share > _EMPTY_BIN
    people = np.array([to_digits(count, 4) for count in share[kept] * patients])
    people[people.argmax()] += patients - people.sum()
    # A bin's round centre reads better in a guideline than its mean, wherever the two nearly agree.
    means = cases[kept] / share[kept]
    centres = np.flatnonzero(kept) * step
    risks = np.where(np.abs(means - centres) < _NEAR_CENTRE * centres, centres, means)
    return [
        {"risk": min(to_digits(risk, 4), 1.0), "patients": tidy(round(count, 9))}
        for risk, count in zip(risks.tolist(), people.tolist(), strict=True)
    ]


def cut_finer(segments: list[Draft], numbers: list[Draft] | None = None) -> list[Draft]:
    """Each segment with patients as two halves, a little below and above its risk. The mean risk stays.

    `numbers` holds the segments with their formulas worked out. Both halves keep a segment's mix, and follow
    its formulas. It stays whole if those would grow past the limit of a formula's length.
    No segment keeps a `from_score`, since the score that parts two halves is not known.
    """
    segments = without_scores(segments)
    numbers = numbers or segments
    finer: list[Draft] = []
    for segment, worked in zip(segments, numbers, strict=True):
        risk = worked["risk"]
        others = {s["risk"] for s in numbers if s.get("group") == worked.get("group")} - {risk}
        step = to_digits(min(abs(other - risk) for other in (0, 1, *others)) / 4, 2)
        parts = []
        if worked["patients"] and step:
            patients = segment["patients"]
            half = f"={_bracketed(patients)} / 2" if is_formula(patients) else tidy(patients / 2)
            parts = [
                segment | {"risk": _moved(segment["risk"], risk, side * step), "patients": half}
                for side in (-1, 1)
            ]
        fits = all(
            len(str(part[key])) <= limits.FORMULA_LENGTH for part in parts for key in ("risk", "patients")
        )
        finer += parts if parts and fits else [segment]
    return finer


def without_scores(segments: list[Draft]) -> list[Draft]:
    """The segments without their `from_score`, for when they no longer divide the patients by it."""
    return put_all(
        segments,
        {
            (number, "from_score"): None
            for number, each in enumerate(segments)
            if get(each, ("from_score",)) is not None
        },
    )


def _moved(entered: float | str, risk: float, step: float) -> float | str:
    """The risk, moved by this step. A formula moves in proportion to p(1 − p), so no draw leaves 0 to 1."""
    if not is_formula(entered):
        return tidy(to_digits(risk + step, 12))
    inner = _bracketed(entered)
    return f"={inner} * (1 {'+' if step > 0 else '-'} {abs(step) / (risk * (1 - risk)):.2g} * (1 - {inner}))"


def _bracketed(formula: str) -> str:
    text = formula.lstrip()[1:].strip()
    return text if text.isidentifier() else f"({text})"
