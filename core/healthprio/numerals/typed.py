"""Reads what is typed or pasted into one cell or box, given the kind of figure that belongs there."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from healthprio.errors import InputError
from healthprio.numerals.bands import band_risk, split_band
from healthprio.numerals.estimates import as_count, as_share, split_estimate
from healthprio.numerals.numbers import DECIMAL_POINT, SMALL, TYPED, Convention, parse_number
from healthprio.numerals.percentages import bare_numbers

Kind = Literal[
    "text",
    "choice",
    "flag",
    "money",
    "count",
    "number",
    "year",
    "share",  # a probability that is seldom under 1%, such as a sensitivity: 94 and 0.94 are both 94%
    "percentage",  # a probability with real values on both sides of 1%: 0.5 is 0.5%
    "risk",  # a percentage that may be given as a band
    "discount",  # a yearly discount rate: 3 and 0.03 are both 3%, and 0.5 is 0.5%
]
# For each kind that is shown in percent, the largest number with no sign that is read as a fraction.
# Nobody discounts at more than 20% a year, or at less than 0.2% unless at 0.
_LARGEST_FRACTION = {"share": 1, "percentage": 0, "risk": 0, "discount": 0.2}
SHOWN_IN_PERCENT = tuple(_LARGEST_FRACTION)
_YES = ("true", "yes", "y", "1", "x", "✓")
_NO = ("false", "no", "n", "0", "")


def is_flag(text: str) -> bool:
    return text.strip().casefold() in _YES + _NO


def parse_flag(text: str) -> bool:
    word = text.strip().casefold()
    if word not in _YES + _NO:
        raise InputError(f"“{text}” is neither yes nor no.")
    return word in _YES


def is_always_in_percent(kind: Kind) -> bool:
    """Whether even a typed number under 1 is a percentage."""
    return _LARGEST_FRACTION.get(kind) == 0


def _unsigned(texts: Sequence[str], kind: Kind) -> list[float]:
    return bare_numbers([text for text in texts if "‰" not in text], bands=kind == "risk", intervals=True)


def typed_in_percent(texts: Sequence[str], kind: Kind) -> bool:
    """Whether these texts, entered together in cells of one kind, are percentages where they have no sign.

    A number above 100 is not. It is kept as typed, so that the message about it can quote it.
    """
    if kind not in SHOWN_IN_PERCENT:
        return False
    largest = max(_unsigned(texts, kind), default=0)
    return largest <= 100 and (is_always_in_percent(kind) or largest > _LARGEST_FRACTION[kind])


def unclear_numbers(texts: Sequence[str], kind: Kind) -> list[float]:
    """The numbers of a pasted column, if they could be either percentages or fractions. Otherwise none.

    Whoever types sees the percent sign, but a column from elsewhere was written without it in view.
    """
    numbers = _unsigned(texts, kind) if is_always_in_percent(kind) else []
    return [] if any(1 < number <= 100 for number in numbers) else [x for x in numbers if 0 < x <= 1]


def parse_typed(text: str, kind: Kind, *, decimal_comma: bool, in_percent: bool | None = None) -> float:
    """The value of a number, an estimate or a risk band. A probability comes back as a fraction.

    `decimal_comma` is the system's convention, which settles what `1,927` means. `in_percent` is what
    `typed_in_percent` says of all the texts pasted with this one; by default the text is judged alone.
    """
    if kind in SHOWN_IN_PERCENT:
        if in_percent is None:
            in_percent = typed_in_percent([text], kind)
        read = partial(parse_number, convention=SMALL, percent=in_percent)
        if kind == "risk" and (band := split_band(text)):
            return band_risk(read(band.low or "0"), read(band.high) if band.high else None)
        return read(as_share(split_estimate(text)).value)
    estimate = split_estimate(text)
    number = (as_count(estimate) if kind == "count" else estimate).value
    # A raised dot is never a thousands mark.
    if "·" in text:
        return parse_number(number, SMALL)
    if kind in ("money", "count"):
        return parse_number(number, Convention("unclear", "decimal") if decimal_comma else DECIMAL_POINT)
    return parse_number(number, SMALL if decimal_comma else TYPED)


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())
