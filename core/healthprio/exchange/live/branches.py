"""The sheet "Branches": the chance of any of several results, and of the results of linked tests together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from healthprio.exchange.live.decisions import Results
from healthprio.exchange.live.expressions import CellRange, Expression, sum_of, total
from healthprio.exchange.live.sheets import LiveBook, LiveSheet
from healthprio.exchange.live.styles import SMALL_CHANCE, Style
from healthprio.formatting import listed
from healthprio.guidelines.guideline import FEW_RESULTS
from healthprio.presentation.score_ranges import is_measured, run_text

# On the sheet "Accuracy", after the columns that name the test and the result.
FIRST_STATE = 2
# A sum of more ranges than this is split over several rows, to keep within Excel's length of a formula.
_RANGES_IN_A_SUM = 100
# The runs of results that are named before the rest are only counted.
_NAMED_RUNS = 6


@dataclass(frozen=True)
class ResultNames:
    """A test's results, each with its lowest measured value if the file gives one."""

    test: str
    labels: tuple[str, ...]
    lowest: tuple[float | None, ...]
    group: str | None = None  # whose own accuracy a table holds

    @property
    def title(self) -> str:
        return self.in_group(self.test)

    def in_group(self, text: str) -> str:
        return f"{text} ({self.group})" if self.group else text

    def text(self, results: Results) -> str:
        """Such as “D-dimer positive” or “Stool test 80 or higher”."""
        return _results_text(self, results)


@lru_cache(maxsize=1024)
def _results_text(names: ResultNames, results: Results) -> str:
    labels = names.labels
    if len(results) == len(labels):
        return f"{names.test} with any result"
    if len(labels) <= FEW_RESULTS and not is_measured(labels, names.lowest):
        parts = [labels[result] for result in results]
    else:
        parts = [part for run in _runs(results) for part in run_text(labels, names.lowest, run)]
    if len(parts) > _NAMED_RUNS:
        parts = [*parts[: _NAMED_RUNS - 1], f"others ({len(results)} results in all)"]
    return f"{names.test} {listed(parts, 'or')}"


def _runs(results: Results) -> list[list[int]]:
    """(0, 1, 2, 5) has the runs [0, 1, 2] and [5]."""
    runs = groupby(enumerate(results), lambda pair: pair[1] - pair[0])
    return [[result for _, result in run] for _, run in runs]


@dataclass(frozen=True, eq=False)
class ResultTable:
    """A block of the sheet "Accuracy", with a row for each result and a column for each state."""

    sheet: LiveSheet
    first_row: int
    names: ResultNames
    condition: str = ""  # for whom it holds, such as "if Smear positive"

    def cell(self, result: int, state: int) -> Expression:
        return self.sheet.cell(self.first_row + result, FIRST_STATE + state)

    def span(self, first: int, last: int, state: int) -> CellRange:
        column = FIRST_STATE + state
        return self.sheet.span(self.first_row + first, column, self.first_row + last, column)

    def described(self, findings: str) -> str:
        return self.names.in_group(f"{findings}, {self.condition}" if self.condition else findings)


class BranchesSheet:
    """Rows are added as the plans need them. A model that needs none has no such sheet."""

    def __init__(self, book: LiveBook, states: Sequence[str]) -> None:
        self._book = book
        self._states = states
        self._sheet: LiveSheet | None = None
        self._row_count = 0
        self._sums: dict[tuple[ResultTable, Results], list[Expression]] = {}

    def any_of(self, table: ResultTable, results: Results) -> list[Expression]:
        """`[state]`: the chance that the test gives one of these results."""
        if (table, results) not in self._sums:
            self._sums[table, results] = self._summed(table, results)
        return self._sums[table, results]

    def add(self, description: str, chances: Sequence[Expression]) -> list[Expression]:
        """Writes a row of chances by state, and gives its cells."""
        if self._sheet is None:
            about = "The chance of each set of results that a plan acts on alike, in each state."
            self._sheet = self._book.sheet("Branches", about)
            headings = ["Results", *(f"Chance: {state}" for state in self._states)]
            self._sheet.headings(0, headings, [70, *[15] * len(self._states)])
            self._sheet.freeze(rows=1, columns=1)
        self._row_count += 1
        self._sheet.text(self._row_count, 0, description, Style.WRAPPED)
        return self._sheet.row(self._row_count, chances, SMALL_CHANCE, first_column=1)

    def _summed(self, table: ResultTable, results: Results) -> list[Expression]:
        states = range(len(self._states))
        if len(results) == 1:
            return [table.cell(results[0], state) for state in states]
        runs = _runs(results)
        if len(runs) > _RANGES_IN_A_SUM:
            middle = runs[len(runs) // 2][0]
            lower = self.any_of(table, tuple(result for result in results if result < middle))
            upper = self.any_of(table, tuple(result for result in results if result >= middle))
            sums = [total(halves) for halves in zip(lower, upper, strict=True)]
        else:
            sums = [sum_of(*(_cells_of(table, run, state) for run in runs)) for state in states]
        return self.add(table.described(table.names.text(results)), sums)


def _cells_of(table: ResultTable, run: Sequence[int], state: int) -> Expression | CellRange:
    return table.cell(run[0], state) if len(run) == 1 else table.span(run[0], run[-1], state)
