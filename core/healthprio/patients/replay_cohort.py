"""Chooses the rows on which a model's plans are compared. They are the same rows for every plan.

A row needs a result of each test that any of the plans can use, even if its own route would not reach that
test. Otherwise a plan would lose just the patients whom it tests further, who are the more often ill.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from healthprio.arrays import Flags, Ints
from healthprio.errors import InputError
from healthprio.formatting import listed
from healthprio.frontiers.population import Population
from healthprio.patients.cohort import Cohort
from healthprio.patients.column_kinds import ColumnKind, column_kind
from healthprio.patients.placement import mostly_names, unnamed_states, unreadable_risks
from healthprio.patients.result_matching import NO_MATCH, matched_names
from healthprio.patients.selection import cohort_of
from healthprio.patients.table import NO_WORD, PatientColumn, PatientTable, Roles
from healthprio.scenario.states import state_names

_NO_GROUP = "(no group)"


def replay_cohort(
    population: Population, table: PatientTable, roles: Roles, tests: Collection[str]
) -> Cohort:
    """The complete cases for these tests, less those of a state, segment or group that the model lacks."""
    _require_columns(roles, tests)
    scenario = population.scenario
    needed = {name: heading for name, heading in roles.tests.items() if name in tests}
    roles = replace(roles, tests=needed, group=roles.group if len(population.by_group) > 1 else None)
    names = _NamedColumns(table, roles.covariates)
    # Two tests may be two cut-offs of one measurement, and so share a column.
    test_of = {heading: name for name, heading in needed.items()}
    selecting = replace(roles, tests={name: heading for heading, name in test_of.items()})

    states = state_names(scenario)
    if scenario.states and mostly_names(table.columns[roles.outcome], states):
        names.read_states(roles.outcome, states)
        selecting = replace(selecting, case=None)
    elif not population.has_two_states:
        raise unnamed_states(scenario, roles.outcome)
    if roles.risk:
        segments = [segment.name or "" for segment in scenario.segments]
        if mostly_names(table.columns[roles.risk], segments):
            names.read(roles.risk, segments, "risk group")
            selecting = replace(selecting, risk=None)
        elif column_kind(table.columns[roles.risk]) is ColumnKind.WORDS:
            raise unreadable_risks(roles.risk)
    if roles.group:
        names.read_groups(roles.group, list(population.by_group))
        selecting = replace(selecting, group=None)

    # The columns of names are selected as if they held results, since each needs a value in every row.
    as_results = {f"{heading} (names)": heading for heading in names.headings}
    cohort = cohort_of(names.table(), replace(selecting, tests={**selecting.tests, **as_results}))
    columns = dict(cohort.columns)
    if names.states_heading:
        columns[roles.outcome] = columns.pop(names.states_heading)
    rows = replace(cohort.rows, read=len(table), left_out={**names.left_out, **cohort.rows.left_out})
    if not 0 < rows.cases < rows.used:
        raise InputError(
            f"By the column “{roles.outcome}”, {'all' if rows.cases else 'none'} of the {rows.used:,} usable "
            "rows have the disease. A check needs patients with it and patients without it."
        )
    roles = replace(roles, case=None if names.states_heading else cohort.roles.case)
    return Cohort(roles, cohort.has_disease, columns, rows, (*names.warnings, *cohort.warnings))


def _require_columns(roles: Roles, tests: Collection[str]) -> None:
    if not roles.outcome:
        raise InputError("No column is plainly the confirmed diagnosis. Name the column that holds it.")
    if lacking := [f"“{name}”" for name in tests if name not in roles.tests]:
        raise InputError(
            f"No column has the heading of {listed(lacking, 'or')}, which a plan uses. Name the column that "
            f"holds the results{'' if len(lacking) == 1 else ' of each'}."
        )


class _NamedColumns:
    """Rewrites the columns that hold the model's own names, and notes the rows that hold some other."""

    def __init__(self, table: PatientTable, covariates: Sequence[str]) -> None:
        self._table = table
        self._covariates = covariates
        self._columns = dict(table.columns)
        self._is_kept: Flags = np.ones(len(table), dtype=bool)
        self.headings: list[str] = []
        self.states_heading = ""
        self.left_out: dict[str, int] = {}
        self.warnings: list[str] = []

    def read(self, heading: str, names: Sequence[str], kind: str) -> None:
        self._put(heading, self._places(heading, names, kind), names)

    def read_states(self, heading: str, states: Sequence[str]) -> None:
        """The outcome becomes a yes or no, and the states move to a column of their own."""
        places = self._places(heading, states, "state")
        is_ill = np.where(places == NO_MATCH, NO_MATCH, places < len(states) - 1)
        self._columns[heading] = _column_of_words(heading, is_ill, ("no", "yes"))
        self.states_heading = f"{heading} (state)"
        self._put(self.states_heading, places, states)

    def read_groups(self, heading: str, groups: Sequence[str | None]) -> None:
        """If some segments have no group, they take the patients who name none of the model's."""
        names = [group or _NO_GROUP for group in groups]
        if None not in groups:
            self.read(heading, names, "subgroup")
            return
        column = self._table.columns[heading]
        places = matched_names(column, names)
        if others := np.count_nonzero((places == NO_MATCH) & ~column.is_missing):
            self.warnings.append(
                f"In {others:,} of its rows, column “{heading}” names no subgroup of the model. Those "
                "patients follow the rules for the risk groups that are in no subgroup."
            )
        self._put(heading, np.where(places == NO_MATCH, groups.index(None), places), names)

    def _places(self, heading: str, names: Sequence[str], kind: str) -> Ints:
        column = self._table.columns[heading]
        places = matched_names(column, names)
        is_other = self._is_kept & (places == NO_MATCH) & ~column.is_missing
        if is_other.any():
            self.left_out[f"“{heading}” names no {kind} of the model"] = int(is_other.sum())
            self._is_kept &= ~is_other
        if not (self._is_kept & (places != NO_MATCH)).any():
            known = listed([f"“{name}”" for name in dict.fromkeys(names) if name], "or")
            raise InputError(f"No row of column “{heading}” names a {kind} of the model: {known}.")
        return places

    def _put(self, heading: str, places: Ints, names: Sequence[str]) -> None:
        # The fitted score needs a covariate as it was written, even if it also gives the group.
        if heading in self._covariates:
            return
        self._columns[heading] = _column_of_words(heading, places, names)
        self.headings.append(heading)

    def table(self) -> PatientTable:
        if self._is_kept.all():
            return replace(self._table, columns=self._columns)
        columns = {heading: column.take(self._is_kept) for heading, column in self._columns.items()}
        return replace(self._table, columns=columns, row_numbers=self._table.row_numbers[self._is_kept])


def _column_of_words(heading: str, places: Ints, words: Sequence[str]) -> PatientColumn:
    codes = np.where(places == NO_MATCH, NO_WORD, places)
    return PatientColumn(
        heading, np.full(len(codes), np.nan), np.zeros(len(codes), np.int8), codes, tuple(words)
    )
