"""The range that a parameter's standard error gives, in a column of its own or beside the value."""

import re

from healthprio.exchange.distribution_readings import (
    WIDEST_SDLOG,
    Curve,
    of_log_standard_error,
    of_standard_error,
)
from healthprio.exchange.headings import normalised, says_percent
from healthprio.exchange.parameter_rows import FAMILIES, PERCENT, ParameterRow, RangeEnds
from healthprio.exchange.questions import ImportQuestion, use_column
from healthprio.numerals.estimates import is_estimate


def range_of_error(row: ParameterRow) -> RangeEnds | None:
    log_column = row.cells.columns.get("log_se")
    if log_column is not None and (text := row.text(log_column)):
        says_log = re.search("log|ln", row.cells.title(log_column), re.IGNORECASE)
        if row.family == "lognormal" or (says_log and not row.distribution_text):
            error = row.as_printed(log_column, text)
            row.family = "lognormal"
            return _from_error(row, log_column, error, of_log_standard_error(row.value, error))
        if not says_log:
            return _of_plain_error(row, log_column, text)
    if (column := error_column(row)) is not None:
        if column == row.spread.deviation and not row.family:
            if "value" in row.cells.matching.chosen:
                row.say("a standard deviation with no distribution gives no range")
                return None
            raise ImportQuestion(
                f"{row.place(column)}: a standard deviation may say how patients differ, or how "
                "well the value is known. Only the second gives a range. Which is it?",
                [
                    use_column("se", column, "How well the value is known"),
                    use_column(
                        "value", row.cells.columns["value"], "How patients differ: take the value alone"
                    ),
                ],
            )
        return _of_plain_error(row, column, row.text(column))
    return _of_error_in_cell(row)


def ask_about_unclear_columns(row: ParameterRow) -> None:
    """For a row with no range: raises an `ImportQuestion` if a column such as “Error” might give it one."""
    for column in row.spread.unclear:
        title = row.cells.title(column)
        if not is_estimate(row.text(column).lstrip("± ")):
            continue
        if "value" in row.cells.matching.chosen:
            row.say(f"held fixed, since the figure under “{title}” was not used")
            continue
        answers = [use_column("value", row.cells.columns["value"], "Take the value alone")]
        if end := re.search(r"\b(low|high)\b", normalised(title)):
            answers.insert(0, use_column(end[0], column, "It is a limit of the value's range"))
        elif not re.search("(?i)varia|cv|margin|precision", title):
            answers.insert(0, use_column("se", column, "It is a standard error"))
        raise ImportQuestion(
            f"{row.place(column)}: it may say how uncertain the value is, but only a standard error, limits "
            "or "
            "a distribution give a range. Convert it, or say what to do.",
            answers,
        )


def error_column(row: ParameterRow) -> int | None:
    columns = (row.cells.columns.get("se"), row.spread.deviation)
    return next((column for column in columns if row.text(column)), None)


def _of_error_in_cell(row: ParameterRow) -> RangeEnds | None:
    estimate = row.estimate
    column = row.cells.columns["value"]
    text = estimate.spread or estimate.aside
    if not text:
        return None
    words = estimate.spread_kind or normalised(row.cells.title(column), keep_brackets=True)
    is_error = re.search(r"\b(se|sem|standard error)\b", words)
    is_deviation = re.search(r"\b(sd|standard deviation)\b", words)
    if is_error or (is_deviation and row.family):
        return _of_plain_error(row, column, text)
    if not estimate.spread and not is_deviation:
        raise row.doubt(column, f"“{row.text(column)}” holds two figures. Keep the one that is meant.")
    row.say("the figure beside the value is not called a standard error (SE), so it gives no range")
    return None


def _of_plain_error(row: ParameterRow, column: int, text: str) -> RangeEnds | None:
    if not is_estimate(text):
        raise row.doubt(column, f"“{text:.40}” is not a standard error.")
    if says_percent(row.cells.title(column)) and column != row.cells.columns["value"] and "%" not in text:
        is_fraction = row.cells.matching.percent is False and says_percent(row.cells.heading("value"))
        text += "" if is_fraction else "%"
    error = row.beside_percentage(column, text) if "%" in row.estimate.value else row.number(column, text)
    if "%" in text and row.factor != PERCENT:
        if abs(row.value) <= 1:
            raise row.doubt(column, f"“{text}” may be a share of the value, or percentage points.")
        error *= abs(row.value)
    is_open = column != row.cells.columns["value"] and not {"se", "log_se"} & row.cells.matching.chosen
    if row.family == "lognormal" and 0 < row.as_printed(column, text) <= WIDEST_SDLOG and "%" not in text:
        message = f"In a lognormal row, {text} may be the standard error of the value or of its logarithm."
        if is_open:
            answers = [
                use_column("se", column, "It is that of the value"),
                use_column("log_se", column, "It is that of the logarithm, in lognormal rows"),
            ]
            raise ImportQuestion(f"{row.place(column)}: {message} Which is it?", answers)
        if column == row.cells.columns["value"]:
            raise row.doubt(column, f"{message} Give it a column of its own.")
    size = abs(row.value)
    family = row.family if row.family in FAMILIES else _usual(row, error)
    curve = of_standard_error(family, size, error)
    return _from_error(row, column, error, curve.times(-1) if curve and row.value < 0 else curve)


def _usual(row: ParameterRow, error: float) -> str:
    """The family that the uncertainty analysis would choose, unless the error is too large for it."""
    value = row.value
    if value <= 2 * error and not 0 < value < 1:
        return "normal"
    return "beta" if value < 1 and error**2 < value * (1 - value) else "gamma"


def _from_error(row: ParameterRow, column: int, error: float, curve: Curve | None) -> RangeEnds | None:
    if error == 0:
        return None
    if curve is None:
        raise row.doubt(
            column,
            f"No {row.family or 'usual'} distribution has the value {row.value:g} and the standard "
            f"error {error:g}. Check both, and their units.",
        )
    row.say("the 95% range comes from the standard error")
    return row.central_range(curve)
