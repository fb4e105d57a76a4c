"""The interval that a parameter's row prints: beside the value, as two limits, or in a column of its own."""

import re
from typing import NamedTuple

from healthprio.exchange.grid import as_text
from healthprio.exchange.parameter_distributions import limits_are_figures
from healthprio.exchange.parameter_rows import PERCENT, ParameterRow, RangeEnds, unit_text
from healthprio.exchange.units import interval_level, other_interval
from healthprio.formatting import to_digits
from healthprio.numerals.estimates import is_estimate, split_interval

_RELATIVE = re.compile(r"(?:±|\+/?[-−])\s*(\d[\d.,]*\s*%)")


class PrintedInterval(NamedTuple):
    """An interval in the table, with the words that say what kind it is."""

    span: RangeEnds
    kind: str
    is_assumed: bool = False


def printed_interval(row: ParameterRow) -> PrintedInterval | None:
    """Of the row's intervals, the one that is a 95% range, or else the first."""
    found = [*_in_cell(row), *_in_limits(row), *_in_interval_columns(row)]
    if row.written and row.written.interval:
        found.append(_interval(row, row.distribution_column, row.written.interval, row.distribution_text))
    found = [each for each in found if each.span.low < each.span.high]
    found.sort(key=lambda each: (is_other_kind(each.kind), interval_level(each.kind) != 95))
    if len({each.span for each in found}) > 1:
        row.say("of several intervals the 95% one, or else the first, was used")
    return found[0] if found else None


def is_other_kind(kind: str) -> bool:
    """A minimum and a maximum in a table of parameters are the range of its sensitivity analysis."""
    other = other_interval(kind)
    if other and other.casefold().startswith("min"):
        return interval_level(kind) not in (None, 95)
    return other is not None


def _in_cell(row: ParameterRow) -> list[PrintedInterval]:
    estimate = row.estimate
    column = row.cells.columns["value"]
    ends = estimate.interval or estimate.other_interval
    if ends is None:
        return []
    own = row.text(column)
    kind = own if re.search(r"(?i)\b(ci|cri|ui|iqr)\b|confidence", own) else row.cells.title(column)
    return [_interval(row, column, ends, estimate.other_kind if estimate.interval is None else kind)]


def _in_limits(row: ParameterRow) -> list[PrintedInterval]:
    columns = row.spread.limits
    low, high = map(row.text, columns)
    if not (low or high) or limits_are_figures(row):
        return []
    if columns[0] is None or columns[1] is None or not (is_estimate(low) and is_estimate(high)):
        row.say("the lower and upper limit are not two numbers, and were left out")
        return []
    if re.fullmatch(r"[-−].*%\+.*%", low + high) and row.factor != PERCENT:
        return [_relative(row, columns[0], low[1:], high[1:])]
    span = _held(row, columns[0], row.number(columns[0], low), row.number(columns[1], high))
    titles = [row.cells.title(column) for column in (columns[0], columns[1])]
    is_median = "median" in row.cells.heading("value").casefold()
    if is_median and not row.family and re.fullmatch(r"(?i)min(imum|\.)?", titles[0]):
        return [PrintedInterval(span, "median and range")]  # a sample's extremes
    return [
        PrintedInterval(
            span, _between_percentiles(*titles) or _kind(row, columns[0], "–".join(titles), *titles)
        )
    ]


def _between_percentiles(low: str, high: str) -> str:
    """The kind of interval that headings such as “5th percentile” and “95th percentile” enclose."""
    tails = [re.search(r"\d+(\.\d)?", title) for title in (low, high)]
    if not (tails[0] and tails[1]) or float(tails[0][0]) + float(tails[1][0]) != 100:
        return ""
    level = float(tails[1][0]) - float(tails[0][0])
    return "IQR" if level == 50 else f"{level:g}% interval"


def _in_interval_columns(row: ParameterRow) -> list[PrintedInterval]:
    found = []
    for column in row.spread.intervals:
        text = row.text(column)
        if ends := split_interval(text):
            own = [text] if re.search("[A-Za-z]{2}", text.replace("to", "")) else []
            found.append(_interval(row, column, ends, *own, row.cells.title(column)))
        elif (share := _RELATIVE.fullmatch(text)) and row.factor != PERCENT:
            found.append(_relative(row, column, share[1], share[1]))
        elif text:
            row.say(f"“{row.cells.title(column)}” holds no two ends of a range, and was left out")
    return found


def _relative(row: ParameterRow, column: int, below: str, above: str) -> PrintedInterval:
    value = row.value
    ends = value * (1 - row.number(column, below)), value * (1 + row.number(column, above))
    row.say("the range is a percentage of the value, and is marked as assumed")
    return PrintedInterval(RangeEnds(*sorted(to_digits(end, 12) for end in ends)), "", is_assumed=True)


def _interval(row: ParameterRow, column: int, ends: tuple[str, str], *words: str) -> PrintedInterval:
    low, high = (row.number(column, end) for end in ends)
    return PrintedInterval(_held(row, column, low, high), _kind(row, column, *words))


def _kind(row: ParameterRow, column: int, *words: str) -> str:
    """The nearest words that say what kind an interval is: its own, or those of its row or table."""
    header = row.cells.matching.header
    above = [as_text(row.cells.grid.cell(header - 1, k)) for k in range(column + 1)] if header else []
    spanning = next(filter(None, reversed(above)), "")
    of_row = [unit_text(row.cells, row.index), row.cells.text(row.index, "name")]
    of_row = [text for text in of_row if re.search(r"(?i)\b(ci|cri|iqr)\b|quartile range", text)]
    for text in (*words, *of_row, spanning, *row.cells.captions):
        if interval_level(text) or is_other_kind(text):
            return text
    return ""


def _held(row: ParameterRow, column: int, first: float, second: float) -> RangeEnds:
    """The ends in order: those of a negative value are often printed by their size."""
    span = RangeEnds(*sorted((first, second)))
    if not span.low <= row.value <= span.high:
        raise row.doubt(
            column,
            f"Its interval, {first:g} to {second:g}, does not include the value, {row.value:g}. Check both, "
            "and their units.",
        )
    return span
