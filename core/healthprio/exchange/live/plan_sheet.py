"""One plan's sheet: a row for each path of each band, with its patients and all that they cost and gain.

A band's row holds the patients who start, by state. A path's patients are those times the path's chance in
that state, and its cost and health are its patients times the figures of the sheet "Outcomes".
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from healthprio.exchange.live.decisions import PlanBand
from healthprio.exchange.live.expressions import (
    CellRange,
    Expression,
    all_of,
    call,
    compared,
    expression,
    if_,
    maximum,
    minimum,
    product,
    sum_of,
    sum_product,
    total,
    words,
)
from healthprio.exchange.live.findings import FindingChances
from healthprio.exchange.live.group_care import FigureCell, GroupCare, state_titles
from healthprio.exchange.live.outcomes import OutcomesSheet, in_health, in_money
from healthprio.exchange.live.paths import CarePath
from healthprio.exchange.live.patients import PatientsSheet, population_format
from healthprio.exchange.live.sheets import PASSED, LiveBook
from healthprio.exchange.live.styles import MONEY, SMALL_CHANCE, Style
from healthprio.frontiers.population import Population
from healthprio.plans.ledger import Measure
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item, ItemKind
from healthprio.tolerances import AGREEMENT

_TOTAL_ROW = 1
_FAILED = "Failed"
# Rounding can leave a path that nobody takes with this many patients fewer than none.
_ROUNDED_PATIENTS = 1e-6


class BandPaths(NamedTuple):
    band: PlanBand
    care: GroupCare
    paths: list[CarePath]


@dataclass(frozen=True)
class SharedSheets:
    """What every plan's formulas refer to."""

    book: LiveBook
    population: Population
    figure: FigureCell
    patients: PatientsSheet
    findings: FindingChances
    outcomes: OutcomesSheet


class _SummedColumn(NamedTuple):
    heading: str
    number_format: str


class PlanSheet:
    """`totals` has the cell of each column's sum, by its `Measure`, its `Item` or its event's name.

    `verdict` is the cell that reads `PASSED` while the paths' chances add up.
    """

    def __init__(self, shared: SharedSheets, name: str, bands: Sequence[BandPaths], monitor: Monitor) -> None:
        self._shared = shared
        self._count = population_format(shared.population)
        scenario = shared.population.scenario
        self._sheet = sheet = shared.book.sheet(f"Paths - {name}", f"The paths of the plan “{name}”.")
        titles = state_titles(scenario)
        self._has_losses = any(
            not share.is_constant for each in bands for path in each.paths for share in path.shares
        )
        self._first_chance = 1 + self._has_losses
        self._first_patients = self._first_chance + len(titles)
        self._all_patients = self._first_patients + len(titles)
        self._columns = _summed_columns(shared.population, bands)
        self._place = {key: place for place, key in enumerate(self._columns, self._all_patients + 1)}
        self._check = self._all_patients + len(self._columns) + 1
        headings = [f"Paths of “{name}”", *["Share on this path, from uptake and loss"] * self._has_losses]
        headings += [f"Chance: {title}" for title in titles]
        headings += [f"Patients: {title}" for title in titles]
        headings += ["Patients in all", *(column.heading for column in self._columns.values())]
        sheet.headings(0, [*headings, "Chances add up to 1"], [72, *[13] * self._all_patients])
        sheet.freeze(rows=2, columns=1)

        row = _TOTAL_ROW + 1
        for band in bands:
            self._write_band(row, band, monitor)
            row += 1 + len(band.paths)
        sheet.text(_TOTAL_ROW, 0, "The whole plan", Style.TOTAL)
        self._write_total(self._all_patients, row - 1, self._count)
        self.totals = {
            key: self._write_total(self._place[key], row - 1, column.number_format)
            for key, column in self._columns.items()
        }
        verdicts = sheet.span(_TOTAL_ROW + 1, self._check, row - 1, self._check)
        passed = call("COUNTIF", verdicts.values.count(PASSED), verdicts, words(PASSED))
        self.verdict = self._write_verdict(_TOTAL_ROW, compared(passed, "=", len(bands)))
        sheet.alarm(_TOTAL_ROW, row - 1, self._check)
        shared.book.check(
            f"In “{name}”, the paths' chances add up to 1 in each state, and none is negative.",
            compared(self.verdict, "=", words(PASSED)),
        )

    def _write_total(self, column: int, last_row: int, number_format: str) -> Expression:
        whole = sum_of(self._sheet.span(_TOTAL_ROW + 1, column, last_row, column))
        self._sheet.width(column, width_for([whole.value]))
        return self._sheet.put(_TOTAL_ROW, column, whole, number_format, Style.TOTAL)

    def _write_verdict(self, row: int, holds: Expression) -> Expression:
        return self._sheet.put(
            row, self._check, if_(holds, words(PASSED), words(_FAILED)), style=Style.VERDICT
        )

    def _write_band(self, row: int, band: BandPaths, monitor: Monitor) -> None:
        sheet = self._sheet
        sheet.text(row, 0, band.band.title, Style.TOTAL)
        by_state = self._shared.patients.by_state(band.band.segments)
        starting = sheet.row(row, by_state, self._count, Style.TOTAL, self._first_patients)
        for path_row, path in enumerate(band.paths, row + 1):
            monitor.check()
            self._write_path(path_row, band.care, path, starting)
        last = row + len(band.paths)
        last_chance = self._first_patients - 1
        for column in range(self._first_chance, self._first_patients):
            sheet.put(
                row, column, sum_of(sheet.span(row + 1, column, last, column)), SMALL_CHANCE, Style.TOTAL
            )
        sums = sheet.span(row, self._first_chance, row, last_chance)
        figures = sheet.span(row, self._first_chance, last, self._all_patients - 1)
        holds = all_of(
            compared(minimum(sums), ">", 1 - AGREEMENT),
            compared(maximum(sums), "<", 1 + AGREEMENT),
            compared(minimum(figures), ">", -_ROUNDED_PATIENTS),
        )
        self._write_verdict(row, holds)

    def _write_path(self, row: int, care: GroupCare, path: CarePath, starting: Sequence[Expression]) -> None:
        sheet = self._sheet
        findings = self._shared.findings
        sheet.text(row, 0, path.text(care, findings), Style.WRAPPED)
        share = product(path.shares)
        if not share.is_constant:
            share = sheet.put(row, 1, share, SMALL_CHANCE)
        chances = [share * chance for chance in findings.chances(care, path.seen)]
        if chances[0].is_constant:
            self._shared.book.fixed("A chance of 1 on a sheet of paths", "The band has only that path.")
        chances = sheet.row(row, chances, SMALL_CHANCE, first_column=self._first_chance)
        patients = [start * chance for start, chance in zip(starting, chances, strict=True)]
        sheet.row(row, patients, self._count, first_column=self._first_patients)
        by_state = sheet.span(row, self._first_patients, row, self._all_patients - 1)
        everybody = sheet.put(row, self._all_patients, sum_of(by_state), self._count)
        cells = {
            key: sheet.put(row, self._place[key], figure, self._columns[key].number_format)
            for key, figure in self._figures(care, path, by_state, everybody).items()
            if not figure.equals_constant(0)
        }
        counted = [cells[key] for key in counted_costs(self._shared.population) if key in cells]
        if counted:
            sheet.put(row, self._place[Measure.COST], total(counted), MONEY)

    def _figures(
        self, care: GroupCare, path: CarePath, by_state: CellRange, everybody: Expression
    ) -> dict[Hashable, Expression]:
        """What the path's patients add to each column, but for the total cost."""
        figure = self._shared.figure
        outcomes = self._shared.outcomes

        def times(row: CellRange | None) -> Expression:
            return expression(0) if row is None else sum_product(by_state, row)

        figures: dict[Hashable, Expression] = {}
        test_cost = expression(0)
        if path.treatment is None:
            health = everybody * figure(("death_health",))
        else:
            treatment = care.treatments[path.treatment]
            rows = outcomes.of_treatment(treatment)
            health = times(rows.health)
            figures[Measure.TREATMENT_COST] = times(rows.cost)
            figures[Measure.LATER_COST] = times(rows.later_care)
            figures[Item(ItemKind.TREATMENT, treatment.entered.name)] = everybody
            figures |= {event: times(row) for event, row in rows.events.items()}
        for number, count in Counter(test for stage in path.stages for test in stage).items():
            test = care.tests[number]
            rows = outcomes.of_test(test)
            test_cost += count * times(rows.cost)
            health -= count * times(rows.health)
            figures[Item(ItemKind.TEST, test.entered.name)] = count * everybody
            for event, row in rows.events.items():
                figures[event] = figures.get(event, expression(0)) + count * times(row)
        figures[Measure.TEST_COST] = test_cost + len(path.stages) * everybody * figure(("stage_cost",))
        figures[Measure.HEALTH] = health
        return figures


def counted_costs(population: Population) -> list[Measure]:
    """The costs of patients' care that the model counts."""
    later = [Measure.LATER_COST] if population.models[0].later_care_counts else []
    return [Measure.TEST_COST, Measure.TREATMENT_COST, *later]


def width_for(values: Sequence[float]) -> float:
    """The width, in characters, that shows these totals in bold after they have grown tenfold."""
    return max([13, *(len(f"{value:,.2f}") + 4 for value in values)])


def _summed_columns(population: Population, bands: Sequence[BandPaths]) -> dict[Hashable, _SummedColumn]:
    """Only the tests and treatments that are on some path have a column."""
    scenario = population.scenario
    money = in_money(population.units)
    count = population_format(population)
    uncounted = "" if Measure.LATER_COST in counted_costs(population) else ", not counted"
    columns: dict[Hashable, _SummedColumn] = {
        Measure.TEST_COST: _SummedColumn(f"Tests{money}", MONEY),
        Measure.TREATMENT_COST: _SummedColumn(f"Treatment{money}", MONEY),
        Measure.LATER_COST: _SummedColumn(f"Later care{uncounted}{money}", MONEY),
        Measure.COST: _SummedColumn(f"Cost before set-up{money}", MONEY),
        Measure.HEALTH: _SummedColumn(f"Health{in_health(population.units)}", count),
    }
    paths = [path for band in bands for path in band.paths]
    for test in sorted({test for path in paths for stage in path.stages for test in stage}):
        name = scenario.tests[test].name
        columns[Item(ItemKind.TEST, name)] = _SummedColumn(f"Tests done: {name}", count)
    for treatment in sorted({path.treatment for path in paths if path.treatment is not None}):
        name = scenario.treatments[treatment].name
        columns[Item(ItemKind.TREATMENT, name)] = _SummedColumn(f"Patients on: {name}", count)
    return columns | {event.name: _SummedColumn(f"Events: {event.name}", count) for event in scenario.events}
