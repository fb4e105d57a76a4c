"""Says which of a model's names or results each cell of a column stands for.

A test with the results "low" from 0 and "high" from 80 reads 79.5 and "<80" as low, and "High" as high.
It has no result for "haemolysed". That cell is marked, and read as the result that says least.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.frontiers.evidence import log_ratios
from healthprio.frontiers.panel import Diagnostic
from healthprio.patients.table import NO_WORD, PatientColumn, word_key
from healthprio.scenario.schema import Test

NO_MATCH = -1
_YES = ("positive", "pos", "+", "yes", "y", "true", "1", "present", "detected", "reactive", "abnormal")
_NO = (
    "negative",
    "neg",
    "-",
    "−",
    "no",
    "n",
    "false",
    "0",
    "absent",
    "not detected",
    "non-reactive",
    "normal",
)
_NUMBER = re.compile(r"([<>]?) ?([-−]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)%?")


@dataclass(frozen=True, eq=False)
class MatchedResults:
    """Arrays are `[patient]`."""

    results: Ints = field(repr=False)  # a place among the test's labels
    is_unknown: Flags = field(repr=False)  # the cell is none of the test's results
    is_below_range: Flags = field(repr=False)  # it is under the first result's `from`, and is read as that
    is_undecided: Flags = field(repr=False)  # it is a limit, such as "<80", with several results beyond it
    by_rank: bool  # the score has no units, so its cut-offs were taken from the patients


def _value_of(text: str) -> float | None:
    """The number that a name spells, with "<5" just below 5, as in `PatientColumn.values`."""
    match = _NUMBER.fullmatch(word_key(text))
    if match is None:
        return None
    value = float(match[2].replace("−", "-").replace(",", ""))
    return float(np.nextafter(value, -np.inf if match[1] == "<" else np.inf)) if match[1] else value


def matched_names(column: PatientColumn, names: Sequence[str]) -> Ints:
    """`[row]`: the first of `names` that the cell spells, as a word or as a number, or else `NO_MATCH`."""
    by_word: dict[str, int] = {}
    by_value: dict[float, int] = {}
    for place, name in enumerate(names):
        by_word.setdefault(word_key(name), place)
        if (value := _value_of(name)) is not None:
            by_value.setdefault(value, place)
    of_word = np.array([*(by_word.get(word_key(word), NO_MATCH) for word in column.words), NO_MATCH])
    places = of_word[np.where(column.codes == NO_WORD, len(column.words), column.codes)]
    if not by_value:
        return places
    known = np.array(sorted(by_value))
    values = column.values
    nearest = np.minimum(np.searchsorted(known, values), len(known) - 1)
    of_value = np.array([by_value[value] for value in known.tolist()])
    return np.where(known[nearest] == values, of_value[nearest], places)


def matched_results(
    column: PatientColumn, test: Diagnostic, entered: Test, has_disease: Flags
) -> MatchedResults:
    """By label, then as yes or no, then by measured value. `entered` is the test as the scenario has it."""
    results = _by_label(column, test.labels)
    values = _measured_values(column)
    is_number = ~np.isnan(values) & ((results == NO_MATCH) | (column.codes == NO_WORD))
    is_below_range = np.zeros(len(results), dtype=bool)
    is_undecided = np.zeros(len(results), dtype=bool)
    lowest = _lowest_values(test, entered)
    is_score = entered.auc is not None or entered.normal is not None
    by_rank = lowest is None and is_score and bool((is_number & ~has_disease).any())
    if lowest is not None:
        by_value = np.searchsorted(lowest, values, side="right") - 1
        is_below_range = is_number & (by_value < 0)
        results = np.where(is_number, np.maximum(by_value, 0), results)
        is_undecided = np.where(
            column.censored < 0, results > 0, (column.censored > 0) & (results < len(lowest) - 1)
        )
    elif by_rank:
        results[is_number] = _by_rank(values[is_number], has_disease[is_number], test.chances)
    is_unknown = results == NO_MATCH
    if is_unknown.any():
        results[is_unknown] = _least_telling(test)
    return MatchedResults(results.astype(np.int32), is_unknown, is_below_range, is_undecided, by_rank)


def _measured_values(column: PatientColumn) -> Floats:
    """`[row]`, or NaN. In a column of words and a few numbers, the numbers have become words too."""
    of_word = np.array([*map(_value_of, column.words), None], dtype=float)
    return np.where(column.codes == NO_WORD, column.values, of_word[column.codes])


def _by_label(column: PatientColumn, labels: Sequence[str]) -> Ints:
    names = list(labels)
    results = list(range(len(labels)))
    for synonyms in (_YES, _NO):
        meant = [place for place, label in enumerate(labels) if word_key(label) in synonyms]
        # Among the results 0, 1 and 2, a "yes" is not the 1.
        is_numbered = len(labels) > 2 and any(_value_of(label) is not None for label in labels)
        if len(meant) == 1 and not is_numbered:
            names += synonyms
            results += meant * len(synonyms)
    places = matched_names(column, names)
    return np.where(places == NO_MATCH, NO_MATCH, np.array(results)[places])


def _lowest_values(test: Diagnostic, entered: Test) -> Floats | None:
    """`[result]`: the measured value at which it starts, if the model says."""
    if test.lowest and None not in test.lowest:
        return np.array(test.lowest, dtype=float)
    if entered.normal is None:
        return None
    # A guideline prints these labels, such as "3.2 to 4.1", so they are the cut-offs that doctors follow.
    printed = [_value_of(label.split()[0]) for label in test.labels[1:]]
    return None if None in printed else np.array([-np.inf, *printed], dtype=float)


def _by_rank(values: Floats, has_disease: Flags, chances: Floats) -> Ints:
    """Levels that hold the model's shares of the patients without the disease, which fixes specificity."""
    of_the_well = np.sort(values[~has_disease])
    distinct, which = np.unique(values, return_inverse=True)
    below = np.searchsorted(of_the_well, distinct, side="left")
    up_to = np.searchsorted(of_the_well, distinct, side="right")
    centile = ((below + up_to) / (2 * len(of_the_well)))[which]
    levels = np.arange(chances.shape[1])
    rises_in_model = (chances[:-1].mean(axis=0) - chances[-1]) @ levels >= 0
    rises_in_table = not has_disease.any() or centile[has_disease].mean() >= 0.5
    if rises_in_model != rises_in_table:
        centile = 1 - centile
    return np.searchsorted(np.cumsum(chances[-1])[:-1], centile, side="right")


def _least_telling(test: Diagnostic) -> int:
    """The possible result whose likelihood ratio is nearest to 1."""
    possible = np.flatnonzero(test.chances.any(axis=0))
    return int(possible[np.abs(log_ratios(test.chances[:, possible])).argmin()])
