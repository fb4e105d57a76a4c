"""The sheet "Patients": how many of each segment's patients are in each state."""

from collections.abc import Sequence

from healthprio.exchange.live.expressions import Expression, maximum, sum_of, total
from healthprio.exchange.live.group_care import FigureCell, state_titles
from healthprio.exchange.live.input_rows import segment_title
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.styles import CHANCE, Style
from healthprio.frontiers.population import Population

_PATIENTS = 1
_RISK = 2
_FIRST_SHARE = 3
# Enough for a disease of 1 in 100,000.
_RISK_FORMAT = "0.000%"
# A smaller population may be one patient or a cohort of 100, whose counts need more decimals.
_LARGE_POPULATION = 1000


def population_format(population: Population) -> str:
    """The number format of patients, events and total health."""
    return "#,##0.00" if population.patients.sum() >= _LARGE_POPULATION else "#,##0.0000"


class PatientsSheet:
    """Segments are listed group by group and by rising risk, so that each band of a plan is one range."""

    def __init__(self, book: LiveBook, population: Population, figure: FigureCell) -> None:
        self._scenario = population.scenario
        self._figure = figure
        self._count = population_format(population)
        self._sheet = sheet = book.sheet("Patients", "Each segment's patients, divided among the states.")
        titles = state_titles(self._scenario)
        self._state_count = len(titles)
        shared_among = titles[:-1] if len(titles) > 2 else ()
        self._first_state = _FIRST_SHARE + len(shared_among)
        headings = ["Segment", "Patients", "Risk of the disease"]
        headings += [f"Share of the disease: {title}" for title in shared_among]
        headings += [f"Patients: {title}" for title in titles]
        sheet.headings(0, headings, [34, *[15] * (len(headings) - 1)])
        sheet.freeze(rows=1, columns=1)
        in_order = [segment for members in population.by_group.values() for segment in members]
        self._row_of = {segment: row for row, segment in enumerate(in_order, 1)}
        for segment, row in self._row_of.items():
            entered = self._scenario.segments[segment]
            sheet.text(row, 0, segment_title(segment, entered.name, entered.group), Style.WRAPPED)
            self._write_segment(segment, row)
        end = len(in_order) + 1
        sheet.text(end, 0, "All segments", Style.TOTAL)
        for column in (_PATIENTS, *range(self._first_state, len(headings))):
            sheet.put(end, column, sum_of(sheet.span(1, column, end - 1, column)), self._count, Style.TOTAL)
        self.everybody = sheet.cell(end, _PATIENTS)

    def by_state(self, segments: Sequence[int]) -> list[Expression]:
        """`[state]`: the patients of these segments, which are neighbours in one group."""
        first = self._row_of[segments[0]]
        last = self._row_of[segments[-1]]
        columns = range(self._first_state, self._first_state + self._state_count)
        if first == last:
            return [self._sheet.cell(first, column) for column in columns]
        return [sum_of(self._sheet.span(first, column, last, column)) for column in columns]

    def _write_segment(self, segment: int, row: int) -> None:
        sheet = self._sheet
        patients = sheet.put(row, _PATIENTS, self._figure(("segments", segment, "patients")), self._count)
        risk = sheet.put(row, _RISK, self._figure(("segments", segment, "risk")), _RISK_FORMAT)
        diseased = [patients * risk]
        if self._state_count > 2:
            shares = sheet.row(row, self._shares(segment), CHANCE, first_column=_FIRST_SHARE)
            whole = sum_of(sheet.span(row, _FIRST_SHARE, row, self._first_state - 1))
            diseased = [patients * risk * share / whole for share in shares]
        sheet.row(row, [*diseased, patients * (1 - risk)], self._count, first_column=self._first_state)

    def _shares(self, segment: int) -> list[Expression | None]:
        """`[disease state]`, before they are scaled to add up to 1. None where the segment's mix has none."""
        mix = self._scenario.segments[segment].mix
        kinds = list(enumerate(self._scenario.states))[1:]
        if mix:
            path = ("segments", segment, "mix")
            return [self._figure((*path, kind.name)) if kind.name in mix else None for _, kind in kinds]
        stated = {k: self._figure(("states", k, "share")) for k, kind in kinds if kind.share is not None}
        rest = maximum(1 - total(stated.values()), 0)
        return [stated.get(k, rest) for k, _ in kinds]
