"""The sheet "Accuracy": each result's chance in each state, from any form in which the file gives it.

It is `scenario/accuracy.py` and `scenario/states.accuracy_by_state` in cell formulas.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist

from healthprio.errors import KeyPath
from healthprio.exchange.live.branches import FIRST_STATE, ResultNames, ResultTable
from healthprio.exchange.live.expressions import (
    Expression,
    Operand,
    absolute,
    call,
    compared,
    expression,
    if_,
    minimum,
    sum_of,
)
from healthprio.exchange.live.group_care import FigureCell, Sourced, state_titles
from healthprio.exchange.live.sheets import LiveBook, LiveSheet
from healthprio.exchange.live.styles import CHANCE, GENERAL, SMALL_CHANCE, Style
from healthprio.scenario.accuracy import TAIL_BANDS, accuracy, score_cuts
from healthprio.scenario.schema import Measured, Scenario, Test, TestInState
from healthprio.scenario.states import state_names

_STANDARD = NormalDist()


def result_names(test: Test) -> ResultNames:
    lowest = tuple(result.lowest for result in test.results or test.counts or ())
    return ResultNames(test.name, accuracy(test).labels, lowest)


class AccuracySheet:
    """Tables are added as the plans need them. Working figures are to the right of the chances."""

    def __init__(self, book: LiveBook, scenario: Scenario, figure: FigureCell) -> None:
        self._book = book
        self._figure = figure
        self._states = state_names(scenario)
        self._titles = state_titles(scenario)
        self._first_entered = FIRST_STATE + len(self._states)
        self._cut_column = self._first_entered + len(self._states)
        self._next_row = 1

    @cached_property
    def _sheet(self) -> LiveSheet:
        sheet = self._book.sheet("Accuracy", "The chance of each result of each test, in each state.")
        headings = ["Test", "Result", *(f"Chance: {title}" for title in self._titles)]
        sheet.headings(0, headings, [44, 28, *[15] * len(self._titles)])
        sheet.freeze(rows=1, columns=2)
        return sheet

    def of_test(self, test: Sourced[Test], names: ResultNames, title: str) -> ResultTable:
        """The accuracy that the file states for the test, with each state's own where it has one."""
        usual = self._columns(test.entered, test.path, names, title)
        table = self._table(names, title)
        for state, name in enumerate(self._states):
            own = test.entered.by_state.get(name, TestInState())
            path = (*test.path, "by_state", name)
            if own.positive is not None:
                positive = self._figure((*path, "positive"))
                self._put(table, state, [positive if x == "positive" else 1 - positive for x in names.labels])
            elif own.chances:
                cells = {label: self._figure((*path, "chances", label)) for label in own.chances}
                self._put_scaled(table, state, cells)
            else:
                usual(table, state)
        return table

    def of_case(
        self, case: Measured, path: KeyPath, names: ResultNames, title: str, condition: str
    ) -> ResultTable:
        """A test's accuracy after some results of another."""
        title = f"{title}, {condition}"
        write = self._columns(case, path, names, title)
        table = self._table(names, title, condition)
        for state in range(len(self._states)):
            write(table, state)
        return table

    def derived(
        self, names: ResultNames, title: str, condition: str, chance: Callable[[int, int], Expression]
    ) -> ResultTable:
        """A table that holds `chance(result, state)`."""
        table = self._table(names, f"{title}, {condition}" if condition else title, condition)
        for state in range(len(self._states)):
            self._put(table, state, [chance(result, state) for result in range(len(names.labels))])
        return table

    def _table(self, names: ResultNames, title: str, condition: str = "") -> ResultTable:
        """Takes a row for each result, and one more for any totals."""
        table = ResultTable(self._sheet, self._next_row, names, condition)
        self._sheet.text(table.first_row, 0, title, Style.WRAPPED)
        for row, label in enumerate(names.labels, table.first_row):
            self._sheet.text(row, 1, label, Style.WRAPPED)
        self._next_row += len(names.labels) + 1
        return table

    def _columns(
        self, measured: Measured, path: KeyPath, names: ResultNames, title: str
    ) -> Callable[[ResultTable, int], None]:
        """What writes one state's column of the next table. A score's cut-offs are written at once."""
        cuts = self._cuts(measured, path, title)

        def write(table: ResultTable, state: int) -> None:
            side = "healthy" if state == len(self._states) - 1 else "diseased"
            if rows := measured.counts or measured.results:
                form, key = ("counts", side) if measured.counts else ("results", f"if_{side}")
                cells = {row.label: self._figure((*path, form, k, key)) for k, row in enumerate(rows)}
                self._put_scaled(table, state, cells)
            elif cuts:
                below = [_normal_below(cut) for cut in cuts[side]]
                self._put(table, state, [b - a for a, b in pairwise([expression(0), *below, expression(1)])])
            else:
                by_label = self._yes_or_no(measured, path, side)
                self._put(table, state, [by_label[label] for label in names.labels])

        return write

    def _yes_or_no(self, measured: Measured, path: KeyPath, side: str) -> dict[str, Expression]:
        if measured.sensitivity is None:
            lr_positive = self._figure((*path, "lr_positive"))
            lr_negative = self._figure((*path, "lr_negative"))
            chance = (1 - lr_negative) / (lr_positive - lr_negative)
            if side == "diseased":
                chance = lr_positive * chance
            # Two equal ratios are both 1, so the test is a toss of a coin.
            positive = if_(compared(lr_positive, "=", lr_negative), 0.5, chance)
            return {"positive": positive, "negative": 1 - positive}
        if side == "diseased":
            sensitivity = self._figure((*path, "sensitivity"))
            return {"positive": sensitivity, "negative": 1 - sensitivity}
        specificity = self._figure((*path, "specificity"))
        return {"positive": 1 - specificity, "negative": specificity}

    def _cuts(self, measured: Measured, path: KeyPath, title: str) -> dict[str, list[Expression]]:
        """A score's cut-offs, in standard deviations from the mean of the diseased and of the healthy.

        It is empty for any other form.
        """
        if measured.normal is not None:
            self._book.fixed(
                "The cut-offs of a score with two normal distributions",
                "The plans name its results by them, so they stay when a mean or a spread changes.",
            )
            score = measured.normal
            spanned = [NormalDist(each.mean, each.sd) for each in (score.diseased, score.healthy)]
            cuts = self._put_cuts(score_cuts(spanned, measured.levels))
            standardised = {}
            for side in ("diseased", "healthy"):
                mean = self._figure((*path, "normal", side, "mean"))
                sd = self._figure((*path, "normal", side, "sd"))
                standardised[side] = [(cut - mean) / sd for cut in cuts]
            return standardised
        if measured.auc is None:
            return {}
        levels = measured.levels
        auc = self._figure((*path, "auc"))
        root_two = call("SQRT", 2**0.5, 2)
        apart = self._working(title, "Distance between the means", root_two * _normal_quantile(auc))
        tail = self._working(
            "", "Span beyond each mean", -_normal_quantile(expression(1 / (TAIL_BANDS * levels)))
        )
        width = self._working("", "Width of a level", (absolute(apart) + 2 * tail) / levels)
        start = self._working("", "Start of the first level", minimum(apart, 0) - tail)
        cuts = self._put_cuts([start + level * width for level in range(1, levels)])
        return {"diseased": [cut - apart for cut in cuts], "healthy": cuts}

    def _working(self, title: str, what: str, figure: Expression) -> Expression:
        """A row that leads up to a score's cut-offs. The score is in standard deviations."""
        row = self._next_row
        self._next_row += 1
        self._sheet.text(row, 0, title, Style.WRAPPED)
        self._sheet.text(row, 1, what, Style.NOTE)
        return self._sheet.put(row, self._cut_column, figure, CHANCE)

    def _put_cuts(self, cuts: Sequence[Operand]) -> list[Expression]:
        """Beside the rows that the next table will take."""
        self._sheet.headings(0, ["Score: upper cut-off"], [15], self._cut_column)
        self._head_entered()
        rows = enumerate(cuts, self._next_row)
        return [self._sheet.put(row, self._cut_column, cut, CHANCE) for row, cut in rows]

    def _head_entered(self) -> None:
        headings = [f"Table as entered: {title}" for title in self._titles]
        self._sheet.headings(0, headings, [15] * len(headings), self._first_entered)

    def _put(self, table: ResultTable, state: int, chances: Sequence[Expression]) -> None:
        for row, chance in enumerate(chances, table.first_row):
            self._sheet.put(row, FIRST_STATE + state, chance, SMALL_CHANCE)

    def _put_scaled(self, table: ResultTable, state: int, entered: dict[str, Expression]) -> None:
        """Counts, or chances that were rounded, by label. They are divided by their total."""
        sheet = self._sheet
        self._head_entered()
        column = self._first_entered + state
        rows = range(table.first_row, table.first_row + len(table.names.labels))
        for row, label in zip(rows, table.names.labels, strict=True):
            if label in entered:
                sheet.put(row, column, entered[label])
        sheet.text(rows.stop, 1, "Total", Style.NOTE)
        whole = sheet.put(rows.stop, column, sum_of(sheet.span(rows[0], column, rows[-1], column)), GENERAL)
        self._put(table, state, [sheet.cell(row, column) / whole for row in rows])


def _normal_below(deviations: Expression) -> Expression:
    return call("NORMSDIST", _STANDARD.cdf(deviations.value), deviations)


def _normal_quantile(chance: Expression) -> Expression:
    return call("NORMSINV", _STANDARD.inv_cdf(chance.value), chance)
