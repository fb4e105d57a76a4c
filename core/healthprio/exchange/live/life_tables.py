"""The sheet "Life tables", in which formulas look up the chance of dying at an age."""

from collections.abc import Callable
from functools import cached_property

from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import Expression, combined, expression
from healthprio.exchange.live.sheets import LiveBook, LiveSheet
from healthprio.exchange.live.translation import LifeTableCells
from healthprio.scenario.draft import Draft, records

_CHANCE = "0.000000"


class LifeTableSheet:
    """A table is written when it is first used, once for each length of cycle."""

    def __init__(self, book: LiveBook, numbers: Draft, figure: Callable[[KeyPath], Expression]) -> None:
        self._book = book
        self._numbers = numbers
        self._figure = figure
        self._written: dict[tuple[str, int], LifeTableCells] = {}

    @cached_property
    def _sheet(self) -> LiveSheet:
        description = "The chance of dying in one cycle at each age, at a constant hazard within a year."
        sheet = self._book.sheet("Life tables", description, anchored=True)
        sheet.freeze(rows=1)
        self._book.fixed("The ages of a life table", "They are its rows. The chances of dying are inputs.")
        return sheet

    def cells(self, name: str, cycles_per_year: int) -> LifeTableCells:
        if (name, cycles_per_year) not in self._written:
            self._written[name, cycles_per_year] = self._write(name, cycles_per_year)
        return self._written[name, cycles_per_year]

    def _write(self, name: str, cycles_per_year: int) -> LifeTableCells:
        sheet = self._sheet
        column = 3 * len(self._written)
        table = next(path for path, each in records(self._numbers, "life_tables") if each["name"] == name)
        rows = sorted(records(self._numbers, *table, "rows"), key=lambda row: row[1]["age"])
        period = "a year" if cycles_per_year == 1 else f"1/{cycles_per_year} of a year"
        sheet.headings(0, [f"{name}: from the age of", f"Chance of dying in {period}"], [20, 20, 3], column)
        for line, (path, row) in enumerate(rows, 1):
            chance = self._figure((*path, "mortality"))
            if cycles_per_year > 1:
                chance = 1 - (1 - chance) ** combined(expression(1), "/", expression(cycles_per_year))
            sheet.put(line, column, row["age"])
            sheet.put(line, column + 1, chance, _CHANCE)
        return LifeTableCells(*(sheet.span(1, each, len(rows), each) for each in (column, column + 1)))
