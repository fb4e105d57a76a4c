"""The range that the figures of a parameter's distribution give, in one cell or in columns of their own."""

import re

from healthprio.exchange.distribution_readings import (
    BOUNDED,
    WIDEST_SDLOG,
    LabelledNumber,
    Reading,
    around,
    centred_on,
    readings,
)
from healthprio.exchange.parameter_rows import ParameterRow, RangeEnds
from healthprio.exchange.parameter_standard_errors import error_column
from healthprio.numerals.estimates import is_estimate
from healthprio.numerals.written_distributions import WrittenDistribution, split_distribution

_HOW_TO_WRITE = "Check them, or write them as in “Beta (12, 88)” or “Gamma (shape = 64, scale = 37.5)”."


def range_of_figures(row: ParameterRow) -> RangeEnds | None:
    written = _written_figures(row)
    if written and written.unread:
        raise row.doubt(
            row.distribution_column,
            f"The figures in “{written.unread:.60}” are not understood. {_HOW_TO_WRITE}",
        )
    if written and written.figures:
        texts = [(figure.label, figure.text) for figure in written.figures]
    else:
        texts = _figures_in_columns(row)
    if not texts or (row.family not in BOUNDED and re.fullmatch("[0.,]+", texts[-1][1])):
        return None  # a spread of 0 is how some tables hold a parameter fixed
    families = [row.family] if row.family else ["beta", "gamma", "lognormal"]
    if row.distribution_text and not row.family:
        return None
    if len(texts) == 1 and row.family == "normal" and error_column(row) is not None:
        return None  # the mean, with the standard error in its own column
    if len(texts) == 1 and texts[0][0] == "sd":
        texts.insert(0, ("mu", row.estimate.value))  # as in “Gamma (SE 300)”
    found = {family: _readings(row, family, texts) for family in families}
    family, reading = _told_by_value(row, found, texts)
    row.family = family
    row.say(f"the 95% range is that of the distribution, read as {reading.words}")
    return row.central_range(reading.curve)


def limits_are_figures(row: ParameterRow) -> bool:
    """Whether the columns of limits hold α and β in this row, as they do in some tables."""
    texts = [row.text(column) for column in row.spread.limits]
    if row.family not in ("beta", "gamma") or not all(map(is_estimate, texts)):
        return False
    numbers = [row.as_printed(row.distribution_column, text) for text in texts]
    if min(numbers) <= row.value / row.factor <= max(numbers) or "%" in "".join(texts):
        return False
    found = readings(row.family, [LabelledNumber("", number) for number in numbers])
    return centred_on(row.value, row.rounding, found) is not None


def _written_figures(row: ParameterRow) -> WrittenDistribution | None:
    listed = row.text(row.spread.listed)
    if listed and row.written and not row.written.figures:
        return split_distribution(listed) or split_distribution(f"{row.family} {listed}")
    return row.written


def _figures_in_columns(row: ParameterRow) -> list[tuple[str, str]]:
    columns = dict(row.spread.figures)
    if limits_are_figures(row):
        columns = {column: "" for column in row.spread.limits if column is not None}
    elif "meanlog" in columns.values() and "log_se" in row.cells.columns:
        columns[row.cells.columns["log_se"]] = "sdlog"
    return [(label, text) for column, label in columns.items() if (text := row.text(column))]


def _readings(row: ParameterRow, family: str, texts: list[tuple[str, str]]) -> list[Reading]:
    """In plain units or in the row's own, and turned round for a negative value such as a disutility."""
    has_sign = any("%" in text for _, text in texts)
    column = row.distribution_column
    figures = [
        LabelledNumber(
            label, row.beside_percentage(column, text) if has_sign else row.as_printed(column, text)
        )
        for label, text in texts
    ]
    if family in ("triangular", "PERT") and len(figures) == 2:
        mode = row.value if has_sign else row.value / row.factor
        figures = [LabelledNumber("", number) for number in (figures[0].number, mode, figures[1].number)]
    factors = list(dict.fromkeys([1, 1 if has_sign else row.factor]))
    if row.value < 0:
        factors += [-factor for factor in factors]
    return [
        reading._replace(curve=reading.curve.times(factor))
        for factor in factors
        for reading in readings(family, figures)
    ]


def _told_by_value(
    row: ParameterRow, found: dict[str, list[Reading]], texts: list[tuple[str, str]]
) -> tuple[str, Reading]:
    value = row.value
    every = [reading for some in found.values() for reading in some]
    shown = f"{row.family} ({', '.join(text for _, text in texts)})".strip()
    reading = centred_on(value, row.rounding, every)
    if reading is None and row.family in BOUNDED:
        reading = next((each for each in every if each.curve.holds(value, 0, 1)), None)
    elif reading is None and row.family and not _may_be_limits(row, texts):
        reading = around(value, every)
        if reading:
            row.say("the distribution's mean is not the value; the simulations will centre on the value")
    if reading is None:
        raise row.doubt(
            row.distribution_column,
            f"No usual reading of “{shown}” fits the value, {value:g}. {_HOW_TO_WRITE}",
        )
    family = next(family for family, some in found.items() if reading in some)
    if family == "lognormal" and not reading.is_usual and texts[0][0] != "mean":
        error = row.as_printed(row.distribution_column, texts[1][1])
        if error <= WIDEST_SDLOG:
            raise row.doubt(
                row.distribution_column,
                f"In “{shown}”, {error:g} may be the standard error of the value or of its logarithm. "
                "Write “mean = …, SE = …” or “meanlog = …, sdlog = …” in the brackets.",
            )
    return family, reading


def _may_be_limits(row: ParameterRow, texts: list[tuple[str, str]]) -> bool:
    numbers = [row.number(row.distribution_column, text) for label, text in texts if not label]
    if len(numbers) != 2 or (row.family == "beta" and numbers[1] > 1):
        return False
    return numbers[0] < row.value < numbers[1]
