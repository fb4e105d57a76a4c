"""Places real patients in a model: each one's state, group, segment or prior risk, and results.

A fitted model goes by its saved score and each segment's `from_score`. A model that was typed in goes by a
column that holds either the segments' names or each patient's own prior risk.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from healthprio.arrays import Floats, Ints, state_chances
from healthprio.errors import InputError
from healthprio.formatting import listed, suggestion
from healthprio.frontiers.panel import Diagnostic
from healthprio.frontiers.population import Population
from healthprio.patients.cohort import Cohort
from healthprio.patients.result_matching import (
    NO_MATCH,
    MatchedResults,
    matched_names,
    matched_results,
)
from healthprio.patients.suggestions import SuggestedRoles, suggested_roles
from healthprio.patients.table import PatientColumn, PatientTable, Roles, word_key
from healthprio.scenario.records_schema import PatientRecords
from healthprio.scenario.schema import Scenario, group_inputs
from healthprio.scenario.states import state_names
from healthprio.tolerances import AGREEMENT, NEAR_ZERO

_SAYS_PERCENT = re.compile(r"%|percent|pct", re.IGNORECASE)
# Risks above 1 are percentages if, read so, their mean is within this factor of the share who are cases.
# That tells them from the points of a score.
_PERCENT_FACTOR = 2
# Under a heading with %, risks up to 1 may be fractions all the same: cells such as "12%" are read as such.
# They
# are percentages if their mean is this many times the share of cases, which is midway from 1 to 100.
_NEARER_PERCENT = 10


def roles_of(scenario: Scenario, table: PatientTable, overrides: Roles | None = None) -> Roles:
    """The columns to follow this model by: those in `overrides`, else those saved, else the evident ones.

    What is not found is left out, and an outcome that is not found is "". `overrides` may leave out the same.
    """
    given = overrides or Roles("", {})
    records = scenario.patient_records
    headings = {_plain_heading(heading): heading for heading in reversed(list(table.columns))}

    def found(name: str | None) -> str | None:
        return name if name in table.columns else headings.get(_plain_heading(name)) if name else None

    def named(heading: str | None) -> str | None:
        return table.column(heading).name if heading else None

    @cache
    def suggested() -> SuggestedRoles:
        return suggested_roles(table, [test.name for test in scenario.tests])

    names = [test.name for test in scenario.tests]
    for name in given.tests:
        if name not in names:
            raise InputError(f"The model has no test “{name}”.{suggestion(name, names)}")
    tests = {
        test.name: named(given.tests.get(test.name))
        or found(test.column)
        or found(test.name)
        or suggested().tests.get(test.name)
        for test in scenario.tests
    }
    others = {h: column for h, column in table.columns.items() if h not in tests.values()}

    saved_outcome = found(records.outcome) if records else None
    outcome = named(given.outcome) or saved_outcome
    outcome = outcome or _holding(others, [state.name for state in scenario.states]) or suggested().outcome
    others.pop(outcome or "", None)
    group = named(given.group) or _holding(others, [segment.group for segment in scenario.segments])
    others.pop(group or "", None)
    roles = replace(
        given,
        outcome=outcome or "",
        tests={name: heading for name, heading in tests.items() if heading},
        risk=named(given.risk),
        covariates=(),
        group=group,
    )
    if records is not None:
        roles = replace(
            roles,
            case=given.case or (records.case if outcome == saved_outcome else None),
            prevalence=records.prevalence if given.prevalence is None else given.prevalence,
        )
    if roles.risk:
        return roles
    if records is not None and records.score is not None:
        columns = dict.fromkeys(term.column for term in records.score.terms)
        return replace(roles, covariates=tuple(found(column) or column for column in columns))
    if records is not None and records.risk:
        return replace(roles, risk=found(records.risk))
    by_name = _holding(others, [segment.name for segment in scenario.segments])
    # A column with only two different risks is never suggested, but it suits a model of two segments.
    return replace(roles, risk=by_name or found("prior risk") or found("risk") or suggested().risk)


def _plain_heading(heading: str) -> str:
    """“Prior_risk (%)” is “prior risk”."""
    return word_key(re.sub(r"\(%\)|[%_.]", " ", heading))


def _holding(columns: Mapping[str, PatientColumn], names: Sequence[str | None]) -> str | None:
    """The heading of the column that has the most of these names among its words.

    One name in common may be chance, as with “high”, so it takes two unless the model has only one.
    """
    wanted = {word_key(name) for name in names if name}
    if not wanted:
        return None
    counts = {h: len(wanted.intersection(map(word_key, column.words))) for h, column in columns.items()}
    enough = max(counts.values(), default=0) >= min(len(wanted), 2)
    return max(counts, key=counts.__getitem__) if enough else None


def _column(cohort: Cohort, name: str) -> PatientColumn:
    if name in cohort.columns:
        return cohort.columns[name]
    for heading, column in cohort.columns.items():
        if _plain_heading(heading) == _plain_heading(name):
            return column
    raise InputError(f"The table has no column “{name}”, which the model needs.")


def _numbers(column: PatientColumn) -> Floats:
    if np.isnan(column.numbers).any():
        raise InputError(f"The column “{column.name}” holds words, but the model's prior risk needs numbers.")
    return column.values


def prior_scores(records: PatientRecords, cohort: Cohort) -> Floats:
    """`[patient]`: the fitted risk, or else the risk column on its own scale. With neither, all have 0."""
    if records.score is None:
        heading = cohort.roles.risk or records.risk
        return _numbers(_column(cohort, heading)) if heading else np.zeros(len(cohort))
    log_odds = np.full(len(cohort), records.score.intercept)
    for term in records.score.terms:
        column = _column(cohort, term.column)
        values = _numbers(column) if term.equals is None else matched_names(column, [term.equals]) == 0
        log_odds += term.weight * values
    return state_chances(log_odds)[0]


def goes_by_score(scenario: Scenario, roles: Roles) -> bool:
    """Whether the saved score places patients. A risk column that the user names replaces a fitted score."""
    records = scenario.patient_records
    if records is None or any(segment.from_score is None for segment in scenario.segments):
        return False
    return not roles.risk if records.score is not None else bool(records.risk and roles.risk)


def unweighted_words(scenario: Scenario, cohort: Cohort) -> dict[str, int]:
    """By column, the patients whose word has no weight in the fitted score. It adds nothing to their risk."""
    records = scenario.patient_records
    if records is None or records.score is None or cohort.roles.risk:
        return {}
    words: dict[str, list[str]] = {}
    for term in records.score.terms:
        if term.equals is not None:
            words.setdefault(term.column, []).append(term.equals)
    counts = {
        name: int((matched_names(_column(cohort, name), known) == NO_MATCH).sum())
        for name, known in words.items()
    }
    return {name: count for name, count in counts.items() if count}


def mostly_names(column: PatientColumn, names: Sequence[str]) -> bool:
    """Whether most of the column's values are among these names."""
    return bool(2 * (matched_names(column, names) != NO_MATCH).sum() > (~column.is_missing).sum())


class Placement:
    """Arrays are `[patient]`. Each is worked out when it is first needed, and then serves every plan."""

    def __init__(self, population: Population, cohort: Cohort) -> None:
        self.population = population
        self.cohort = cohort
        self.group_names = list(population.by_group)
        self._scenario = population.scenario
        self._results: dict[tuple[object, ...], MatchedResults] = {}

    @cached_property
    def states(self) -> Ints:
        """Among the states that the model tells apart."""
        if self.population.has_two_states:
            return np.where(self.cohort.has_disease, 0, 1)
        names = state_names(self._scenario)
        column = self.cohort.columns.get(self.cohort.roles.outcome)
        states = None if column is None else matched_names(column, names)
        if states is None or (states == NO_MATCH).any():
            raise unnamed_states(self._scenario, self.cohort.roles.outcome)
        return states

    @cached_property
    def groups(self) -> Ints:
        """A place in `group_names`."""
        if len(self.group_names) > 1 and not self.cohort.roles.group:
            if self.segments is None:
                names = listed([f"“{name}”" for name in self.group_names if name])
                raise InputError(
                    f"The model has the subgroups {names}. Name the column that holds the subgroup."
                )
            return np.array([self.group_names.index(name) for name in self.population.groups])[self.segments]
        return self._stated_groups

    @cached_property
    def _stated_groups(self) -> Ints:
        heading = self.cohort.roles.group
        if not heading or len(self.group_names) == 1:
            return np.zeros(len(self.cohort), dtype=np.int64)
        groups = matched_names(_column(self.cohort, heading), [name or "" for name in self.group_names])
        if None in self.group_names:
            return np.where(groups == NO_MATCH, self.group_names.index(None), groups)
        if (groups == NO_MATCH).any():
            raise InputError(f"The column “{heading}” holds a subgroup that the model does not have.")
        return groups

    def _open_segments(self) -> list[tuple[Ints, list[int]]]:
        """The patients of each group, with its segments. With no column of groups, all have every segment."""
        if not self.cohort.roles.group:
            return [(np.arange(len(self.cohort)), list(range(len(self.population.risks))))]
        members = enumerate(self.population.by_group.values())
        return [(np.flatnonzero(self._stated_groups == group), segments) for group, segments in members]

    @cached_property
    def segments(self) -> Ints | None:
        """None if the table does not say."""
        roles = self.cohort.roles
        if self._scenario.patient_records is not None and goes_by_score(self._scenario, roles):
            return self._by_score(prior_scores(self._scenario.patient_records, self.cohort))
        names = [segment.name or "" for segment in self._scenario.segments]
        if roles.risk and mostly_names(_column(self.cohort, roles.risk), names):
            return self._by_name(_column(self.cohort, roles.risk))
        return None

    def _by_score(self, scores: Floats) -> Ints:
        starts = np.array([segment.from_score for segment in self._scenario.segments], dtype=float)
        placed = np.zeros(len(scores), dtype=np.int64)
        for patients, segments in self._open_segments():
            ascending = np.array(segments)[np.argsort(starts[segments], kind="stable")]
            self._require_one_group(ascending.tolist(), starts[ascending].tolist())
            placed[patients] = ascending[np.searchsorted(starts[ascending][1:], scores[patients], "right")]
        return placed

    def _by_name(self, column: PatientColumn) -> Ints:
        placed = np.zeros(len(self.cohort), dtype=np.int64)
        for patients, segments in self._open_segments():
            names = [self._scenario.segments[k].name or "" for k in segments]
            self._require_one_group(segments, [word_key(name) or k for k, name in enumerate(names)])
            places = matched_names(column.take(patients), names)
            if (places == NO_MATCH).any():
                raise InputError(
                    f"In {np.count_nonzero(places == NO_MATCH):,} rows, the column “{column.name}” names no "
                    "risk group of the patient's subgroup."
                )
            placed[patients] = np.array(segments)[places]
        return placed

    def _require_one_group(self, segments: Sequence[int], marks: Sequence[object]) -> None:
        """Segments that have the same name or score can only be told apart by their groups."""
        group_of: dict[object, str | None] = {}
        for segment, mark in zip(segments, marks, strict=True):
            group = self.population.groups[segment]
            if group_of.setdefault(mark, group) != group:
                raise InputError(
                    "The model's subgroups have risk groups that cannot be told apart. Name the column that "
                    "holds the subgroup."
                )

    @cached_property
    def risks_are_percentages(self) -> bool:
        heading = self.cohort.roles.risk
        if not heading or self.segments is not None:
            return False
        risks = _column(self.cohort, heading).numbers
        says_percent = bool(_SAYS_PERCENT.search(heading))
        weights = self.cohort.weights
        # About 1 if the risks are fractions, and 100 if they are percentages.
        times_the_cases = float(weights @ risks) / max(float(weights @ self.cohort.has_disease), NEAR_ZERO)
        if risks.max() > 1:
            return says_percent or bool(100 / _PERCENT_FACTOR <= times_the_cases <= 100 * _PERCENT_FACTOR)
        return says_percent and bool(times_the_cases > _NEARER_PERCENT)

    @cached_property
    def risks(self) -> Floats | None:
        """Each patient's own prior risk, from 0 to 1. None if the table gives the segment, or neither."""
        heading = self.cohort.roles.risk
        records = self._scenario.patient_records
        if self.segments is not None:
            return None
        if not heading:
            return prior_scores(records, self.cohort) if records and records.score else None
        column = _column(self.cohort, heading)
        scale = 100 if self.risks_are_percentages else 1
        if not ((column.numbers >= 0) & (column.numbers <= scale)).all():
            raise unreadable_risks(heading)
        # "<5%" must stay below a band that starts at 5%, though a risk within a tie of that reaches it.
        return np.clip(column.numbers / scale * (1 + AGREEMENT * column.censored), 0, 1)

    def results(self, test: Diagnostic, group: str | None) -> MatchedResults:
        """Every patient's result, as this group's form of the test reads it."""
        heading = self.cohort.roles.tests.get(test.name)
        if heading is None:
            raise InputError(f"The plan uses the test “{test.name}”. Name the column that holds its results.")
        key = test.fingerprint
        if key not in self._results:
            entered = next(each for each in group_inputs(self._scenario, group)[0] if each.name == test.name)
            column = _column(self.cohort, heading)
            self._results[key] = matched_results(column, test, entered, self.cohort.has_disease)
        return self._results[key]


def unnamed_states(scenario: Scenario, outcome: str) -> InputError:
    names = listed([f"“{state.name}”" for state in scenario.states], "or")
    return InputError(
        f"The model has {len(scenario.states)} states, which differ in their tests' results or in what "
        f"treatment does, so a yes or no is not enough. The column “{outcome}” must hold {names}."
    )


def unreadable_risks(heading: str) -> InputError:
    return InputError(
        f"The column “{heading}” holds neither risks from 0 to 1 nor the names of the model's risk groups. "
        "If it holds percentages, put % in its heading. If it holds a score's points or classes, name the "
        "risk groups after them, or fit the model to the table."
    )
