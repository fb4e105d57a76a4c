"""Round cut-offs that divide measured values into ranges of about equal size.

A cut-off is the roundest number that lies near its quantile. If a third of patients have a pressure under
127.3, and nearly as many have one under 130, it is 130. So it reads well, and gives away no patient's value.
A range holds the values from its cut-off up to, but not including, the next.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from healthprio.arrays import Floats, Ints
from healthprio.formatting import exact, to_digits
from healthprio.patients.table import SEVERAL_PATIENTS, PatientColumn

# A cut-off may miss its quantile by this share of one range's patients, to be rounder.
_LEEWAY = 0.4
# A cut-off is dropped if cells such as “<5” could lie on either side of it, and are this share of one side.
_MOST_UNDECIDED = 0.1


def roundest(above: float, up_to: float) -> float:
    """The number in (above, up_to] with the fewest digits, ending in 5 if it can, and then the most
    central."""
    if above < 0 <= up_to:
        return 0.0
    # Decimals, since in binary 3 × 0.1 is above 0.3.
    low = Decimal(repr(float(above)))
    high = Decimal(repr(float(up_to)))
    unit = Decimal(1).scaleb(max(abs(low), abs(high)).adjusted())
    while True:
        for step in (5 * unit, unit) if unit < max(abs(low), abs(high)) / 10 else (unit,):
            first = math.floor(low / step) + 1
            last = math.floor(high / step)
            if first <= last:
                return float((first + last + 1) // 2 * step)
        unit = unit.scaleb(-1)


def _gives_away(cutoff: float, values: Floats) -> bool:
    """Whether it is no round number, such as 130 or 37.5, but the value of only a few patients."""
    digits = Decimal(repr(float(cutoff))).normalize().as_tuple().digits
    is_round = len(digits) <= 2 or digits[2:] == (5,)
    return not is_round and 0 < int(np.count_nonzero(values == cutoff)) < SEVERAL_PATIENTS


def discreet_between(above: float, up_to: float, values: Floats) -> float:
    """`roundest`, but just below that if it would give a patient's value away."""
    cutoff = roundest(above, up_to)
    if not _gives_away(cutoff, values):
        return cutoff
    before = values[values < cutoff].max()
    middle = (before + cutoff) / 2
    return roundest(before, middle) if before < middle else cutoff


def round_floor(values: Floats) -> float:
    """Where the lowest range starts: 0, or else a power of ten below every value."""
    least = float(values.min())
    return 0.0 if least >= 0 else -(10.0 ** (math.floor(math.log10(-least)) + 1))


def comparable_values(column: PatientColumn) -> Floats:
    """The values between which to look for cut-offs. No round number lies between 100 and “>100”."""
    return np.minimum(column.values, column.numbers)


def quantile_cutoffs(values: Floats, weights: Floats, quantiles: Floats) -> list[float]:
    """Round cut-offs near these ascending quantiles. A value that many share gets a range of its own."""
    distinct, place = np.unique(values, return_inverse=True)
    through = np.cumsum(np.bincount(place, weights)) / weights.sum()
    gaps = np.diff(np.concatenate([[0], quantiles, [1]]))
    leeways = _LEEWAY * np.minimum(gaps[:-1], gaps[1:])
    last = len(distinct) - 1
    cutoffs = set()
    for quantile, leeway in zip(quantiles, leeways, strict=True):
        low, high = np.minimum(through.searchsorted([quantile - leeway, quantile + leeway]), last)
        if low < high:
            cutoffs.add(roundest(distinct[low], distinct[high]))
            continue
        if low > 0:
            below = min(int(through.searchsorted(through[low - 1] - leeway)), low - 1)
            cutoffs.add(roundest(distinct[below], distinct[low]))
        if low < last:
            beyond = min(int(through.searchsorted(through[low] + leeway)), last)
            cutoffs.add(roundest(distinct[low], distinct[beyond]))
    return sorted(cutoff for cutoff in cutoffs if not _gives_away(cutoff, values))


def cutoffs_between_values(values: Floats) -> list[float]:
    """For a scale of few values: each but the lowest starts a range, if several patients share it."""
    distinct, counts = np.unique(values, return_counts=True)
    return [
        float(value)
        if count >= SEVERAL_PATIENTS and value == to_digits(value, 4)
        else discreet_between(before, value, values)
        for before, value, count in zip(distinct[:-1], distinct[1:], counts[1:], strict=True)
    ]


def decided(cutoffs: Sequence[float], column: PatientColumn) -> list[float]:
    """The cut-offs that cells such as “<5” lie clearly on one side of. A cut-off of 3 is not among them."""
    upper_limits = column.numbers[column.censored < 0]
    lower_limits = column.numbers[column.censored > 0]
    values = column.values
    return [
        cutoff
        for cutoff in cutoffs
        if (upper_limits > cutoff).sum() <= _MOST_UNDECIDED * (values < cutoff).sum()
        and (lower_limits < cutoff).sum() <= _MOST_UNDECIDED * (values >= cutoff).sum()
    ]


def well_filled(cutoffs: Sequence[float], values: Floats, required: Sequence[float] = ()) -> list[float]:
    """The `required` cut-offs, and each other in turn that leaves several patients on both sides of it."""
    ordered = np.sort(values)
    kept = sorted(set(required))
    for cutoff in cutoffs:
        place = int(np.searchsorted(kept, cutoff))
        edges = [-np.inf, *kept, np.inf]
        sizes = np.diff(ordered.searchsorted([edges[place], cutoff, edges[place + 1]]))
        if sizes.min() >= SEVERAL_PATIENTS:
            kept.insert(place, cutoff)
    return kept


def ranges_of(values: Floats, cutoffs: Sequence[float]) -> Ints:
    """`[patient]`: the number of the range that each value lies in, from 0."""
    return np.searchsorted(cutoffs, values, side="right")


def range_labels(cutoffs: Sequence[float], column: PatientColumn) -> list[str]:
    """Such as “under 120”, “120 to <140” and “140 or more”. Whole numbers read “0”, “1 to 2”, “3 or more”."""
    if not cutoffs:
        return ["any value"]
    is_whole = all(np.all(np.mod(figures, 1) == 0) for figures in (column.numbers, np.array(cutoffs)))

    def between(low: float, high: float) -> str:
        if not is_whole:
            return f"{exact(low)} to <{exact(high)}"
        return exact(low) if high == low + 1 else f"{exact(low)} to {exact(high - 1)}"

    is_zero = is_whole and cutoffs[0] == 1 and column.values.min() >= 0 and not column.censored.any()
    first = "0" if is_zero else f"under {exact(cutoffs[0])}"
    is_top = (
        is_whole
        and column.values.max() == cutoffs[-1]
        and (column.values == cutoffs[-1]).sum() >= SEVERAL_PATIENTS
    )
    last = exact(cutoffs[-1]) if is_top else f"{exact(cutoffs[-1])} or more"
    return [first, *map(between, cutoffs, cutoffs[1:]), last]
