"""Finds the probabilities that have no percent sign, and so could be percentages or fractions."""

from collections.abc import Iterable

from healthprio.numerals.bands import split_band
from healthprio.numerals.estimates import as_share, is_estimate, split_estimate, split_interval
from healthprio.numerals.numbers import SMALL, parse_number


def bare_numbers(texts: Iterable[str], *, bands: bool, intervals: bool) -> list[float]:
    """The numbers in these probabilities that have no percent sign. Zeros are left out: they fit either unit.

    `bands` and `intervals` say whether a whole text may be a risk band or a range, which has two numbers.
    """
    parts: list[str] = []
    for text in texts:
        if bands and (band := split_band(text)):
            parts += filter(None, (band.low, band.high))
        elif intervals and (ends := split_interval(text)):
            parts += ends
        else:
            parts.append(as_share(split_estimate(text)).value)
    numbers = (parse_number(part, SMALL) for part in parts if "%" not in part and is_estimate(part))
    return [number for number in numbers if number]
