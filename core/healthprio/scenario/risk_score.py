"""The prior risk of a model whose score was fitted to columns such as age, and the ranges of it.

Such a score is itself a risk. So the segments' `from_score` are the cut-offs that a guideline should print,
and a group that is a run of segments needs no name beside its range of risk.
"""

from collections.abc import Mapping
from itertools import groupby, pairwise

import numpy as np

from healthprio.arrays import state_chances
from healthprio.scenario.records_schema import SavedScore
from healthprio.scenario.schema import Scenario

# A fit moves all segments' risks a little, to make their mean the prevalence. A risk that lies outside its
# segment's scores by more than this factor was changed afterwards.
_MOST_DRIFT = 1.25

# From the first risk to under the second, which is None if there is no upper end.
RiskRange = tuple[float, float | None]


def risk_starts(scenario: Scenario) -> list[float]:
    """`[segment]`: its lowest risk. Empty unless the risks were fitted to columns, and still follow them."""
    records = scenario.patient_records
    if records is None or records.score is None or not records.score.terms:
        return []
    starts = [each.from_score for each in scenario.segments if each.from_score is not None]
    if len(starts) < len(scenario.segments):
        return []
    for segment, (low, high) in zip(scenario.segments, pairwise([*starts, 1.0]), strict=True):
        if not (low < high and low / _MOST_DRIFT <= segment.risk <= high * _MOST_DRIFT):
            return []
    return starts


def risk_equation(scenario: Scenario) -> SavedScore | None:
    """The score that gives a new patient's prior risk, if there is one."""
    return scenario.patient_records.score if scenario.patient_records and risk_starts(scenario) else None


def group_ranges(scenario: Scenario) -> dict[str | None, RiskRange]:
    """By ascending risk. Empty unless there are several groups, and the risk alone decides between them."""
    starts = risk_starts(scenario)
    if not starts or any(segment.name for segment in scenario.segments):
        return {}
    groups = [segment.group or None for segment in scenario.segments]
    runs = [group for group, _ in groupby(groups)]
    if len(runs) < 2 or len(set(runs)) < len(runs):
        return {}
    edges = [starts[groups.index(group)] for group in runs[1:]]
    return dict(zip(runs, zip([0.0, *edges], [*edges, None], strict=True), strict=True))


def words_by_column(score: SavedScore) -> dict[str, list[str]]:
    """The score's columns, each with the words that have a weight. A column of numbers has none."""
    words: dict[str, list[str]] = {term.column: [] for term in score.terms}
    for term in score.terms:
        if term.equals is not None:
            words[term.column].append(term.equals)
    return words


def risk_from(score: SavedScore, values: Mapping[str, float | str]) -> float:
    """One patient's prior risk, from the number or the word that they have in each of the score's columns."""
    log_odds = score.intercept
    for term in score.terms:
        value = values[term.column]
        log_odds += term.weight * float(value if term.equals is None else value == term.equals)
    return float(state_chances(np.array([log_odds]))[0][0])
