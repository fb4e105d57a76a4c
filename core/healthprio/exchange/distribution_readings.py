"""The 95% range that a distribution's figures give, or a standard error.

Papers seldom say what the figures are, so each usual reading is tried, and the base-case value tells which is
meant. Say the value is 2,400 and the table has `Gamma (64, 37.5)`. As shape and scale the mean is 2,400, as
shape and rate it is 1.7, and as mean and standard error it is 64. So 37.5 is a scale, and the range is that
distribution's 2.5th to 97.5th percentile, 1,848 to 3,023.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from statistics import NormalDist
from typing import NamedTuple

TAILS = (0.025, 0.975)
# A distribution's figures are rounded too, so its centre may miss the value by this share.
_NEAR = 0.03
# No table means a wider lognormal: its 95% range already spans a factor of 100,000.
WIDEST_SDLOG = 3.0
_normal_score = NormalDist().inv_cdf


@dataclass(frozen=True)
class Curve:
    """A distribution. `centres` are the figures that a table may give as its value, with the mean first."""

    centres: tuple[float, ...]
    quantile: Callable[[float], float]

    @property
    def interval(self) -> tuple[float, float]:
        low, high = sorted(map(self.quantile, TAILS))
        return low, high

    def holds(self, value: float, first: float, last: float) -> bool:
        """Whether the value lies between these two quantiles."""
        low, high = sorted((self.quantile(first), self.quantile(last)))
        return low <= value <= high

    def times(self, factor: float) -> "Curve":
        return Curve(tuple(factor * each for each in self.centres), lambda p: factor * self.quantile(p))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("No distribution of the family has these figures.")


def _beta(alpha: float, beta: float) -> Curve:
    # `scipy.special` takes a while to import, and most tables never need it.
    from scipy.special import betaincinv

    _require(alpha > 0 and beta > 0)
    return Curve((alpha / (alpha + beta),), lambda p: float(betaincinv(alpha, beta, p)))


def _beta_of_moments(mean: float, sd: float) -> Curve:
    _require(sd > 0 and 0 < mean < 1)
    size = mean * (1 - mean) / sd**2 - 1
    return _beta(mean * size, (1 - mean) * size)


def _gamma(shape: float, scale: float) -> Curve:
    from scipy.special import gammaincinv

    _require(shape > 0 and scale > 0)
    return Curve((shape * scale,), lambda p: float(gammaincinv(shape, p)) * scale)


def _gamma_of_moments(mean: float, sd: float) -> Curve:
    _require(sd > 0)
    return _gamma((mean / sd) ** 2, sd**2 / mean)


def _normal(mean: float, sd: float) -> Curve:
    _require(sd > 0)
    return Curve((mean,), lambda p: mean + sd * _normal_score(p))


def _lognormal(meanlog: float, sdlog: float) -> Curve:
    _require(0 < sdlog <= WIDEST_SDLOG)
    centres = math.exp(meanlog + sdlog**2 / 2), math.exp(meanlog)
    return Curve(centres, lambda p: math.exp(meanlog + sdlog * _normal_score(p)))


def _lognormal_of_moments(mean: float, sd: float) -> Curve:
    _require(sd > 0)
    variance = math.log1p((sd / mean) ** 2)
    return _lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _uniform(least: float, most: float) -> Curve:
    _require(least < most)
    return Curve(((least + most) / 2,), lambda p: least + p * (most - least))


def _triangular(least: float, mode: float, most: float) -> Curve:
    _require(least <= mode <= most and least < most)
    width = most - least

    def quantile(p: float) -> float:
        if p * width < mode - least:
            return least + math.sqrt(p * width * (mode - least))
        return most - math.sqrt((1 - p) * width * (most - mode))

    return Curve(((least + mode + most) / 3, mode), quantile)


def _pert(least: float, mode: float, most: float) -> Curve:
    _require(least <= mode <= most and least < most)
    width = most - least
    share = _beta(1 + 4 * (mode - least) / width, 1 + 4 * (most - mode) / width)
    return Curve(((least + 4 * mode + most) / 6, mode), lambda p: least + width * share.quantile(p))


class _Form(NamedTuple):
    """One way to write a family. `labels` holds, for each figure, the labels that it may have."""

    words: str
    labels: tuple[str, ...]
    curve: Callable[..., Curve]
    is_usual: bool = False  # whether it may be assumed when the value is at no centre
    needs_labels: bool = False


_MOMENTS = ("mean mu", "sd sigma")
_THREE_POINTS = ("min alpha", "mode", "max beta")
_FORMS = {
    "beta": (
        _Form("α and β", ("alpha shape events", "beta scale"), _beta, is_usual=True),
        _Form("events and sample size", ("events", "n"), lambda events, n: _beta(events, n - events)),
        _Form("mean and standard error", _MOMENTS, _beta_of_moments),
    ),
    "gamma": (
        # Either of β and λ is a scale in some papers, and a rate in others.
        _Form("shape and scale", ("shape alpha", "scale beta rate"), _gamma, is_usual=True),
        _Form("shape and rate", ("shape alpha", "rate beta scale"), lambda k, r: _gamma(k, 1 / r), True),
        _Form("mean and standard error", _MOMENTS, _gamma_of_moments),
    ),
    "normal": (
        _Form("mean and standard deviation", ("mean mu alpha", "sd sigma beta"), _normal, is_usual=True),
        _Form(
            "mean and variance",
            ("mean mu", "variance"),
            lambda mean, variance: _normal(mean, math.sqrt(variance)),
            needs_labels=True,
        ),
    ),
    "lognormal": (
        _Form(
            "mean and standard deviation of the logarithm",
            ("meanlog mu mean alpha", "sdlog sigma sd beta"),
            _lognormal,
            is_usual=True,
        ),
        _Form("mean and standard error", ("mean mu alpha", "sd sigma beta"), _lognormal_of_moments),
    ),
    "uniform": (_Form("minimum and maximum", ("min alpha", "max beta"), _uniform, is_usual=True),),
    "triangular": (_Form("minimum, mode and maximum", _THREE_POINTS, _triangular, is_usual=True),),
    "PERT": (_Form("minimum, mode and maximum", _THREE_POINTS, _pert, is_usual=True),),
}
# The families that are given by their limits.
BOUNDED = ("uniform", "triangular", "PERT")


class LabelledNumber(NamedTuple):
    label: str
    number: float


class Reading(NamedTuple):
    words: str  # what the figures were taken for
    curve: Curve
    is_usual: bool


def readings(family: str, figures: Sequence[LabelledNumber]) -> list[Reading]:
    """Each distribution of the family that these figures could describe, the most usual first."""
    is_labelled = all(figure.label for figure in figures)
    if family in BOUNDED and not is_labelled:
        # Papers put the mode first, last or between the limits.
        figures = sorted(figures, key=lambda figure: figure.number)
    found = []
    for form in _FORMS.get(family, ()):
        if len(form.labels) != len(figures) or (form.needs_labels and not figures[-1].label):
            continue
        orders = permutations(figures) if is_labelled else [tuple(figures)]
        for order in orders:
            pairs = zip(order, form.labels, strict=True)
            if all(not figure.label or figure.label in labels.split() for figure, labels in pairs):
                curve = _curve_or_none(form.curve, *(figure.number for figure in order))
                found += [Reading(form.words, curve, form.is_usual)] if curve else []
    return found


def _curve_or_none(make: Callable[..., Curve], *numbers: float) -> Curve | None:
    try:
        curve = make(*numbers)
        return curve if all(map(math.isfinite, (*curve.centres, *curve.interval))) else None
    except (ValueError, ArithmeticError):
        return None


def centred_on(value: float, rounding: float, found: Sequence[Reading]) -> Reading | None:
    """The reading with a centre at the value, which may be out by `rounding`. Of equals, the first."""

    def miss(reading: Reading) -> float:
        return max(min(abs(centre - value) for centre in reading.curve.centres) - rounding, 0)

    nearest = min(found, key=miss, default=None)
    return nearest if nearest and miss(nearest) <= _NEAR * abs(value) else None


def around(value: float, found: Sequence[Reading]) -> Reading | None:
    """The one usual reading whose middle half holds the value, as it holds a median or most modes."""
    holding = [reading for reading in found if reading.is_usual and reading.curve.holds(value, 0.25, 0.75)]
    return holding[0] if len(holding) == 1 else None


def without_value(family: str, figures: Sequence[LabelledNumber]) -> Curve | None:
    """The distribution, if its figures have only one usual reading. A gamma's must be labelled for that."""
    found = readings(family, figures)
    labels = {figure.label for figure in figures}
    if family == "gamma" and labels & {"scale", "rate"}:
        found = [each for each in found if each.words.split()[-1] in labels]
    elif family == "lognormal" and labels == {"mean", "sd"}:
        found = [each for each in found if not each.is_usual]
    found = [each for each in found if each.is_usual] or found
    return found[0].curve if len(found) == 1 else None


def of_standard_error(family: str, mean: float, error: float) -> Curve | None:
    """By the method of moments. None if the family has no distribution of this mean and standard error."""
    make = {"beta": _beta_of_moments, "gamma": _gamma_of_moments, "lognormal": _lognormal_of_moments}
    return _curve_or_none(make.get(family, _normal), mean, error)


def of_log_standard_error(median: float, error: float) -> Curve | None:
    return _curve_or_none(lambda: _lognormal(math.log(median), error))


def at_95_percent(family: str, value: float, ends: tuple[float, float], level: float) -> tuple[float, float]:
    """The 95% interval that goes with one of another `level`, such as 0.9.

    Each end's distance from the value is stretched as a normal distribution's would be: in log odds for a
    beta distribution, and in logarithms for a gamma or lognormal one, so that it stays within their limits.
    """
    from scipy.special import expit, logit

    stretch = _normal_score(TAILS[1]) / _normal_score((1 + level) / 2)

    def moved(end: float) -> float:
        if family == "beta" and 0 < value < 1:
            return float(expit(logit(value) + stretch * (logit(end) - logit(value))))
        if family != "normal" and value > 0:
            return float(value * (end / value) ** stretch)
        return value + stretch * (end - value)

    return moved(ends[0]), moved(ends[1])
