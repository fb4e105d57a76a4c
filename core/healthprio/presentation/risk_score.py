"""How a new patient's prior risk is worked out, in a model that fitted it to columns such as age."""

import math

from healthprio.formatting import listed, significant
from healthprio.presentation.table import Column, Table, Value
from healthprio.scenario.records_schema import SavedScore
from healthprio.scenario.risk_score import risk_equation, words_by_column
from healthprio.scenario.schema import Scenario, units

_DIGITS = 4
_MOST_DECIMALS = 15
FROM_POINTS = "The prior risk is 1 / (1 + exp(−total)). Numbers are in the units and codes of the records."


def _points(weight: float, score: SavedScore) -> str:
    # A large intercept is cancelled by large terms, as with a year of birth, and that uses up digits.
    digits = _DIGITS + int(math.log10(max(abs(score.intercept), 1)))
    return significant(weight, digits, _MOST_DECIMALS)


def risk_source_sentence(scenario: Scenario) -> str:
    """Names what the prior risk follows from. Empty if the model has no equation for it."""
    score = risk_equation(scenario)
    return f"The prior risk is worked out from {listed(list(words_by_column(score)))}." if score else ""


def equation_text(scenario: Scenario) -> str:
    """The whole equation, to go with a printed guideline. Empty if the model has none."""
    score = risk_equation(scenario)
    if score is None:
        return ""
    parts = [_points(score.intercept, score)]
    for column in words_by_column(score):
        terms = [term for term in score.terms if term.column == column]
        parts += [f"{_points(term.weight, score)} × {column}" for term in terms if term.equals is None]
        by_word = [f"{_points(term.weight, score)} if “{term.equals}”" for term in terms if term.equals]
        if by_word:
            parts.append(f"for {column}, {listed(by_word, 'or')}")
    return f"To find a patient's prior risk, add up: {'; '.join(parts)}. {FROM_POINTS}"


def equation_table(scenario: Scenario) -> Table | None:
    score = risk_equation(scenario)
    if score is None:
        return None
    rows: list[list[Value]] = [["Every patient", _points(score.intercept, score)]]
    for term in score.terms:
        points = _points(term.weight, score)
        if term.equals is None:
            rows.append([term.column, f"{points} × its value"])
        else:
            rows.append([f"{term.column}: {term.equals}", points])
    return Table("The prior risk", [Column("For"), Column("Add to the total")], rows, units(scenario))
