"""Distributions fitted so that a 95% interval is the one entered."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from healthprio.arrays import Floats

Sampler = Callable[[np.random.Generator, int], Floats]
_TAIL = 0.025
_Z = NormalDist().inv_cdf(1 - _TAIL)


def sampler(family: str, value: float, low: float, high: float) -> Sampler:
    """`family` is normal, lognormal, gamma or beta.

    No such distribution has a tail beyond 0 or 1. For an interval that touches one of them, the mean is
    put at the value and only the other end is matched, where that is possible.
    """
    if high - low <= 1e-9 * abs(high):
        return lambda _, count: np.full(count, float(low))
    if family == "normal":
        return lambda rng, count: rng.normal((low + high) / 2, (high - low) / (2 * _Z), count)
    if family == "lognormal":
        logs = sampler("normal", 0, math.log(low), math.log(high))
        return lambda rng, count: np.exp(logs(rng, count))
    if family == "gamma":
        shape, scale = _gamma(value, low, high)
        return lambda rng, count: rng.gamma(shape, scale, count)
    a, b = _beta(1 - value, 0, 1 - low)[::-1] if high == 1 and low > 0 else _beta(value, low, high)
    return lambda rng, count: rng.beta(a, b, count)


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses zero, or the end nearest to that.

    `scipy.optimize` is slow to import.
    """
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return (low + high) / 2


def _tightest(excess: Callable[[float], float]) -> float | None:
    """The highest log concentration at which the upper tail is as heavy as it should be."""
    found = next((x for x in np.arange(30, -4, -0.25) if excess(x) >= 0), None)
    return None if found is None else root(lambda x: -excess(x), found, found + 0.25)


def _gamma(value: float, low: float, high: float) -> tuple[float, float]:
    from scipy.special import gammaincinv

    def upper(log_shape: float) -> float:
        return float(gammaincinv(math.exp(log_shape), 1 - _TAIL))

    fitted = _tightest(lambda x: upper(x) * value / math.exp(x) - high) if low == 0 < value < high else None
    if fitted is None:
        ratio = max(low / high, 1e-3 if low == 0 else 0)
        fitted = root(lambda x: float(gammaincinv(math.exp(x), _TAIL)) / upper(x) - ratio, -4, 45)
    return math.exp(fitted), high / upper(fitted)


def _beta(value: float, low: float, high: float) -> tuple[float, float]:
    from scipy.special import betainc

    def shapes(mean: float, log_size: float) -> tuple[float, float]:
        return mean * math.exp(log_size), (1 - mean) * math.exp(log_size)

    if low == 0 and high == 1:
        return 1.0, 1.0
    if low == 0 < value < high:
        fitted = _tightest(lambda x: 1 - _TAIL - float(betainc(*shapes(value, x), high)))
        if fitted is not None:
            return shapes(value, fitted)
    low = low or high / 1000

    def mean_for(log_size: float) -> float:
        return root(lambda mean: _TAIL - float(betainc(*shapes(mean, log_size), low)), 0, 1)

    size = root(lambda x: float(betainc(*shapes(mean_for(x), x), high)) - 1 + _TAIL, -3, 28)
    return shapes(mean_for(size), size)
