"""A parameter's 95% range and distribution, from whatever its row says of its uncertainty.

The first of these that the row has is used: a 95% interval or a plain range, the figures of a distribution,
a standard error, a confidence interval of another level. Quartiles say how patients differ, and not how well
the value is known, so they give no range.
"""

from dataclasses import dataclass

from healthprio.errors import InputError
from healthprio.exchange.distribution_readings import (
    at_95_percent,
)
from healthprio.exchange.parameter_distributions import range_of_figures
from healthprio.exchange.parameter_intervals import PrintedInterval, is_other_kind, printed_interval
from healthprio.exchange.parameter_rows import FAMILIES, ParameterRow, RangeEnds
from healthprio.exchange.parameter_standard_errors import ask_about_unclear_columns, range_of_error
from healthprio.exchange.units import interval_level, other_interval
from healthprio.uncertainty.distributions import usual_family

# Two ranges of one row are said to differ if an end moves by more than this share of the width.
_DIFFERENT = 0.1


@dataclass
class Uncertainty:
    span: RangeEnds | None = None
    is_assumed: bool = False
    family: str | None = None


def read_uncertainty(row: ParameterRow) -> Uncertainty:
    result = Uncertainty()
    printed = printed_interval(row)
    if row.family == "fixed":
        if printed:
            row.say("the table says fixed, so the range was left out")
        return result
    if printed and not is_other_kind(printed.kind):
        result.span = printed.span
        result.is_assumed = printed.is_assumed
        _compare(row, printed.span)
    else:
        result.span = range_of_figures(row) or range_of_error(row) or (printed and _converted(row, printed))
    if result.span is None or result.span.low == result.span.high:
        result.span = None
        ask_about_unclear_columns(row)
    result.family = _drawn_family(row, result.span)
    return result


def _compare(row: ParameterRow, used: RangeEnds) -> None:
    """Says so if the row's distribution or standard error would give another range than its limits."""
    kept = len(row.remarks)
    try:
        other = range_of_figures(row) or range_of_error(row)
        margin = _DIFFERENT * (used.high - used.low)
        differs = bool(other and max(abs(other.low - used.low), abs(other.high - used.high)) > margin)
    except InputError:
        differs = True  # the limits settle what these figures leave open
    del row.remarks[kept:]
    if differs:
        row.say("the limits were used, and not the standard error or distribution, which may differ")


def _converted(row: ParameterRow, printed: PrintedInterval) -> RangeEnds | None:
    level = interval_level(printed.kind)
    other = other_interval(printed.kind) or ""
    if level is None or not other.endswith("% interval") or level <= 50:
        row.say(f"the interval ({other}) is no 95% range of the value, and was left out")
        return None
    family = row.family if row.family in FAMILIES else str(usual_family(*printed.span))
    family = family if _lies_in(family, printed.span) else "normal"
    row.say(f"the {other} was converted to a 95% range")
    return row.shortened(RangeEnds(*at_95_percent(family, row.value, printed.span, level / 100)))


def _drawn_family(row: ParameterRow, span: RangeEnds | None) -> str | None:
    """The distribution that the table names, if a parameter can have it and it can cover the range."""
    if not (row.family or row.distribution_text):
        return None
    named = row.family or f"“{row.distribution_text:.40}”"
    if span is None:
        row.say(f"held fixed, since the distribution ({named}) comes with no range")
        return row.family if row.family in FAMILIES else None
    if row.family not in FAMILIES:
        row.say(f"there is no {named} distribution here, so the usual one for the range is used")
    elif _lies_in(row.family, span):
        return row.family
    else:
        row.say(f"a {named} distribution cannot cover the range, so the usual one is used")
    return None


def _lies_in(family: str, span: RangeEnds) -> bool:
    if family == "beta":
        return span.low >= 0 and span.high <= 1
    return family == "normal" or span.low > 0 or (family == "gamma" and span.low == 0)
