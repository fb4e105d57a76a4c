"""Array types, and small array routines that several packages share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Flags = NDArray[np.bool_]
# A prior that can serve as a key: the risk with two states, and otherwise the chance of each state.
Prior = float | tuple[float, ...]


def offsets(counts: Ints) -> Ints:
    """Where each of several runs of these lengths starts, then where the last one ends."""
    start = np.zeros(len(counts) + 1, dtype=np.int64)
    counts.cumsum(out=start[1:])
    return start


def owners(counts: Ints) -> Ints:
    """For runs of these lengths, the run that each element belongs to."""
    return np.repeat(np.arange(len(counts)), counts)


def ranges(first: Ints, counts: Ints) -> Ints:
    """`first[i], first[i] + 1, …`, `counts[i]` of them, for every i in turn."""
    start = offsets(counts)
    return np.arange(start[-1]) + (first - start[:-1]).repeat(counts)


def logit(risk: ArrayLike) -> Floats:
    """The log odds of a risk: −∞ at 0, and +∞ at 1."""
    risk = np.asarray(risk, dtype=float)
    with np.errstate(divide="ignore"):
        return np.log(risk) - np.log1p(-risk)


def state_chances(log_odds: Floats) -> tuple[Floats, Floats]:
    """P(diseased) and P(healthy) from log odds. Each is computed apart, so neither is lost near 0."""
    with np.errstate(over="ignore", divide="ignore"):
        ratio = np.exp(log_odds)
        return 1 / (1 + 1 / ratio), 1 / (1 + ratio)


def as_priors(risks: ArrayLike, ndim: int = 2) -> Floats:
    """Prior chances `[…, state]` with `ndim` axes. With one axis fewer, they are the risks of two states."""
    given = np.asarray(risks, dtype=float)
    return given if given.ndim == ndim else np.stack([given, 1 - given], axis=-1)


def some_draws(figure: Floats, draws: slice) -> Floats:
    """`[…, draw]` in these draws. A last axis of length 1 stands for every draw, and stays."""
    return figure if figure.shape[-1] == 1 else figure[..., draws]


def stacked(arrays: Sequence[ArrayLike]) -> Floats:
    """`[array, …]`, after the arrays are broadcast to one shape."""
    return np.array(np.broadcast_arrays(*arrays), dtype=float)


def batches(count: int, size: int) -> list[slice]:
    """`count` items in runs of `size`, but of at least one."""
    size = max(size, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
