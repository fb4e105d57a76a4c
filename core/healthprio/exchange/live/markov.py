"""A Markov model's sheet: its totals, settings and transitions on the left, and its trace on the right.

The trace has a row for each cycle, after a row for the start. Its arithmetic is that of
`scenario/formulas/markov.py`. It has spare cycles, which count for nothing until the horizon is made longer.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from healthprio import limits
from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import (
    CellRange,
    Expression,
    Operand,
    absolute,
    all_of,
    call,
    compared,
    expression,
    if_,
    maximum,
    minimum,
    not_available,
    sum_of,
    total,
)
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.styles import CHANCE, DECIMAL, GENERAL, HEALTH, MONEY, WHOLE, Style
from healthprio.formatting import Units
from healthprio.scenario.draft import Draft, get
from healthprio.scenario.field_paths import field_at
from healthprio.scenario.formulas.markov import COUNTINGS, CYCLE_ROUNDING
from healthprio.scenario.formulas.markov_definitions import START_ROUNDING, MarkovDefinition
from healthprio.scenario.formulas.syntax import CYCLE, YEAR
from healthprio.tolerances import AGREEMENT

# The trace is twice as long as the horizon, but at most this many years longer.
_SPARE_YEARS = 10
_FIRST_TRACE_COLUMN = 3
# The rows of the two totals, and of the trace before any cycle.
_HEALTH_ROW = 1
_COST_ROW = 2
_START_ROW = 1
_COUNTED = {"half": "half-cycle correction", "end": "counted at the end", "start": "counted at the start"}
_STATE_LABELS = {"start": "share at the start", "health": "health a year", "cost": "cost a year"}

# A figure's cell in each cycle, from the first.
_Series = list[Expression]


class _Payoff(NamedTuple):
    """Health or cost, as the sheet shows it."""

    title: str
    number_format: str
    yearly: list[_Series]  # by state
    on_entry: dict[int, _Series]  # by state
    entry_sign: int  # -1 where what is paid on entry is taken from the total
    discount: _Series


class MarkovSheet:
    """`clocks` holds the cells of `year` and `cycle`, once `write_cycles` has written them."""

    def __init__(self, book: LiveBook, markov: MarkovDefinition, numbers: Draft, units: Units) -> None:
        self._book = book
        self._markov = markov
        self._numbers = numbers
        self._units = units
        self._is_burden = units.as_burden
        self._states = [str(get(numbers, (*state, "name"))) for state in markov.states]
        description = f"The Markov model “{markov.name}”: its transitions, its trace and its totals."
        self._sheet = book.sheet(f"Markov {markov.name}", description)
        self._sheet.headings(0, [f"Markov model: {markov.name}", "Value"], [54, 14, 3])
        self._sheet.freeze(rows=1)
        self._sheet.repeat(_FIRST_TRACE_COLUMN, _FIRST_TRACE_COLUMN)
        self._next_row = _COST_ROW + 2
        self._next_column = _FIRST_TRACE_COLUMN
        self._count = 0
        self._counted: _Series = []
        self.clocks: dict[str, _Series] = {}
        book.fixed(
            "A Markov model's cycles",
            "Their length, their number and the way of counting patients set the layout of its trace. The "
            f"horizon is an input: it can be shortened, or made up to twice as long and {_SPARE_YEARS} years "
            "longer at most. Past the end of the trace, the totals show #N/A.",
        )
        book.fixed(
            "Zeros and ones in a trace",
            "Cycles are counted from 0 and discounting starts at 1. A share or a cost that the model does "
            "not "
            "have is 0.",
        )

    def write_cycles(self, years: Expression) -> None:
        """Writes the horizon, and the columns that keep the time, unless they are there already."""
        if self.clocks:
            return
        per_year = self._markov.cycles_per_year
        longest = min(years.value + min(years.value, _SPARE_YEARS), limits.COURSE_YEARS)
        self._count = max(math.ceil(longest * per_year - CYCLE_ROUNDING), 1)
        horizon = self._setting("Time horizon (years)", years)
        self._per_year = self._setting("Cycles in a year", per_year)
        if per_year == 1:
            self._per_year = expression(1)
        else:
            cycles = horizon * self._per_year
            horizon = self._setting(
                "Time horizon (cycles)", call("ROUND", round(cycles.value, 10), cycles, 10)
            )
        last = self._setting("Cycles in the trace", self._count)
        self._fits = all_of(compared(horizon, ">", 0), compared(horizon, "<=", last))
        self._book.check(f"The time horizon of “{self._markov.name}” fits its trace.", self._fits)
        numbers = self._running_column("Cycle", 0, lambda _, before: before + 1, WHOLE)[1:]
        self.clocks = {CYCLE: numbers, YEAR: numbers}
        if per_year > 1:
            self.clocks[YEAR] = self._column("Year", (self._year_of(each) for each in numbers), WHOLE)
        shares = (maximum(0, minimum(1, horizon - each + 1)) for each in numbers)
        self._counted = self._column("Part within the horizon", shares, GENERAL)

    def _year_of(self, cycle: Expression) -> Expression:
        years = cycle / self._per_year
        return call("ROUNDUP", float(math.ceil(years.value)), years, 0)

    def write_own_figure(self, path: KeyPath, content: Expression) -> Expression:
        """A figure whose value in this Markov model is not that on "Inputs". Both have the file's sign."""
        cell = self._setting(f"{self._label(path)}, in this model", self._as_shown(path, content))
        return self._as_shown(path, cell)

    def write_changing_figure(self, path: KeyPath, in_cycle: Callable[[int], Expression]) -> _Series:
        """A figure that changes over time. It need have no value past the horizon, so there it is 0."""
        contents = (
            if_(compared(counted, ">", 0), self._as_shown(path, in_cycle(cycle)), 0)
            for cycle, counted in enumerate(self._counted)
        )
        return [self._as_shown(path, cell) for cell in self._column(self._label(path), contents, DECIMAL)]

    def write_trace(self, figures: Mapping[KeyPath, Expression | _Series]) -> tuple[Expression, Expression]:
        """From the cells of the model's figures: the cells of its health, with the file's sign, and its
        cost."""
        markov = self._markov
        late = COUNTINGS[markov.counting]
        weight = self._setting(f"Weight of a cycle's end ({_COUNTED[markov.counting]})", late)
        shown = {path: self._listed(path, figures[path]) for path in (*markov.discounts, *markov.moves)}
        for path in markov.cells:
            if path not in shown and path != markov.years:
                shown[path] = self._listed(path, figures[path])
        staying = [self._staying(state, shown) for state in range(len(self._states))]
        shares = self._write_shares(shown, staying)
        self._check(shown, staying, shares)
        payoffs = [self._payoff("health", shown), self._payoff("cost", shown)]
        arrivals = {
            state: self._write_arrivals(state, shown, shares)
            for state in sorted({state for payoff in payoffs for state in payoff.on_entry})
        }
        totals = []
        for row, payoff in zip((_HEALTH_ROW, _COST_ROW), payoffs, strict=True):
            discounted = self._write_payoff(payoff, shares, arrivals, weight)
            self._sheet.text(row, 0, f"Discounted {payoff.title}, for one patient", Style.TOTAL)
            content = if_(self._fits, sum_of(discounted), not_available())
            self._sheet.put(row, 1, content, payoff.number_format, Style.TOTAL)
            totals.append(self._sheet.anchored(row, 1))
        note = "Cycles past the horizon are spare, and count for nothing."
        self._sheet.text(self._next_row + 1, 0, note, Style.NOTE)
        self._next_row += 3
        health, cost = totals
        return -health if self._is_burden else health, cost

    def _label(self, path: KeyPath) -> str:
        if path[0] == "parameters":
            return str(get(self._numbers, (*path[:2], "name")))
        if path[2:3] == ("with",):
            return f"{path[3]}, as “{get(self._numbers, (*path[:2], 'name'))}” sets it"
        spec = field_at(path)
        assert spec is not None
        if path[2:3] != ("states",):
            return spec.label.capitalize()
        state = self._states[int(path[3])]
        if path[4] == "to":
            return f"Chance from {state} to {path[5]}"
        if path[4] == "health" and self._is_burden:
            return f"{state}: DALYs lost a year"
        return f"{state}: {_STATE_LABELS.get(str(path[4]), spec.label)}"

    def _as_shown(self, path: KeyPath, content: Expression) -> Expression:
        """Turns the file's sign into the sheet's, and back."""
        is_health = path[0] == "courses" and path[2] == "states" and path[4] == "health"
        return -content if self._is_burden and is_health else content

    def _setting(self, label: str, content: Operand) -> Expression:
        row = self._next_row
        self._next_row += 1
        self._sheet.row(row, [label, content], GENERAL if expression(content).is_constant else DECIMAL)
        return self._sheet.anchored(row, 1)

    def _listed(self, path: KeyPath, figure: Expression | _Series) -> _Series:
        """Lists a figure on the left, and gives its cell in each cycle, with the sheet's sign."""
        if isinstance(figure, list):
            cells = [self._as_shown(path, cell) for cell in figure]
            self._setting(f"{self._label(path)}, in cycle 1", cells[0])
            return cells
        cell = self._as_shown(path, figure)
        if not cell.is_constant and not cell.text.startswith(self._sheet.prefix):
            cell = self._setting(self._label(path), cell)
        return [cell] * self._count

    def _new_column(self, title: str) -> int:
        self._sheet.headings(0, [title], first_column=self._next_column)
        self._next_column += 1
        return self._next_column - 1

    def _column(self, title: str, contents: Iterable[Expression], number_format: str) -> _Series:
        column = self._new_column(title)
        rows = enumerate(contents, _START_ROW + 1)
        return [self._sheet.put(row, column, content, number_format) for row, content in rows]

    def _running_column(
        self,
        title: str,
        start: Operand,
        following: Callable[[int, Expression], Expression],
        number_format: str,
    ) -> _Series:
        """A column with a cell for the start too. `following` makes a cycle's cell from the one above."""
        column = self._new_column(title)
        cells = [self._sheet.put(_START_ROW, column, start, number_format)]
        for cycle in range(self._count):
            content = following(cycle, cells[-1])
            cells.append(self._sheet.put(_START_ROW + 1 + cycle, column, content, number_format))
        return cells

    def _staying(self, state: int, shown: Mapping[KeyPath, _Series]) -> _Series:
        """The rest of the state's row of the transition matrix."""
        leaving = [shown[path] for path, (source, _) in self._markov.moves.items() if source == state]
        label = f"Chance of staying in {self._states[state]}"
        if not leaving:
            return [expression(1)] * self._count
        if all(chances[0] is chances[-1] for chances in leaving):
            return [self._setting(label, 1 - total(chances[0] for chances in leaving))] * self._count
        return self._column(label, (1 - total(chances) for chances in zip(*leaving, strict=True)), CHANCE)

    def _moves_into(self, state: int, shown: Mapping[KeyPath, _Series]) -> list[tuple[int, _Series]]:
        moves = self._markov.moves.items()
        return [(source, shown[path]) for path, (source, target) in moves if target == state]

    def _write_shares(
        self, shown: Mapping[KeyPath, _Series], staying: list[_Series]
    ) -> list[list[Expression]]:
        """The trace, `[cycles gone][state]`."""
        first = self._next_column
        for name in self._states:
            self._new_column(f"Share in {name}")
        starts = [shown[*state, "start"][0] for state in self._markov.states]
        shares = [self._sheet.row(_START_ROW, starts, CHANCE, first_column=first)]
        moves = [self._moves_into(state, shown) for state in range(len(self._states))]
        for cycle in range(self._count):
            before = shares[-1]
            after = [
                total([share * stays[cycle], *(before[source] * chances[cycle] for source, chances in into)])
                for share, stays, into in zip(before, staying, moves, strict=True)
            ]
            shares.append(self._sheet.row(_START_ROW + 1 + cycle, after, CHANCE, first_column=first))
        return shares

    def _write_arrivals(
        self, state: int, shown: Mapping[KeyPath, _Series], shares: list[list[Expression]]
    ) -> _Series:
        """The share who enter the state at the start, and then in each cycle."""
        into = self._moves_into(state, shown)
        return self._running_column(
            f"Share entering {self._states[state]}",
            shares[0][state],
            lambda cycle, _: total(shares[cycle][source] * chances[cycle] for source, chances in into),
            CHANCE,
        )

    def _payoff(self, key: str, shown: Mapping[KeyPath, _Series]) -> _Payoff:
        states = self._markov.states
        entries = ((*state, "on_entry", "cost" if key == "cost" else "health_loss") for state in states)
        on_entry = {state: shown[path] for state, path in enumerate(entries) if path in shown}
        yearly = [shown[*state, key] for state in states]
        health_rate, cost_rate = (shown[path] for path in self._markov.discounts)
        if key == "cost":
            return _Payoff(f"cost ({self._units.currency})", MONEY, yearly, on_entry, 1, cost_rate)
        title = "DALYs lost" if self._is_burden else f"health ({self._units.gain_plural})"
        return _Payoff(title, HEALTH, yearly, on_entry, 1 if self._is_burden else -1, health_rate)

    def _write_payoff(
        self,
        payoff: _Payoff,
        shares: list[list[Expression]],
        arrivals: Mapping[int, _Series],
        weight: Expression,
    ) -> CellRange:
        """Writes the columns that lead up to the discounted payoff of each cycle, and gives that one."""
        title = payoff.title[0].upper() + payoff.title[1:]
        late = COUNTINGS[self._markov.counting]
        factors = self._running_column(
            f"Discount factor for {payoff.title.partition(' (')[0]}",
            1,
            lambda cycle, before: before / (1 + payoff.discount[cycle]) ** (1 / self._per_year),
            CHANCE,
        )

        def counted_at(moment: str, trace: list[list[Expression]]) -> _Series:
            contents = (
                total(share * each[cycle] for share, each in zip(row, payoff.yearly, strict=True))
                / self._per_year
                for cycle, row in enumerate(trace)
            )
            return self._column(f"{title}, counted at the cycle's {moment}", contents, payoff.number_format)

        def on_entry(gone: int) -> Expression:
            cycle = max(gone - 1, 0)
            paid = total(arrivals[state][gone] * each[cycle] for state, each in payoff.on_entry.items())
            return paid if payoff.entry_sign > 0 else -paid

        nothing = [expression(0)] * (self._count + 1)
        at_start = counted_at("start", shares[:-1]) if late < 1 else nothing
        at_end = counted_at("end", shares[1:]) if late > 0 else nothing
        entries = nothing
        if payoff.on_entry:
            entries = self._running_column(
                f"{title} on entry", on_entry(0), lambda cycle, _: on_entry(cycle + 1), payoff.number_format
            )

        def discounted(cycle: int, _: Expression) -> Expression:
            early = (1 - weight) * at_start[cycle] * factors[cycle]
            return self._counted[cycle] * (
                early + (weight * at_end[cycle] + entries[cycle + 1]) * factors[cycle + 1]
            )

        self._running_column(f"Discounted {payoff.title}", entries[0], discounted, payoff.number_format)
        column = self._next_column - 1
        return self._sheet.span(_START_ROW, column, _START_ROW + self._count, column)

    def _check(
        self, shown: Mapping[KeyPath, _Series], staying: list[_Series], shares: list[list[Expression]]
    ) -> None:
        markov = self._markov
        self._book.check(
            f"The shares at the start of “{markov.name}” add up to 100%, and none is negative.",
            all_of(
                compared(absolute(sum_of(*shares[0]) - 1), "<=", START_ROUNDING),
                compared(minimum(*shares[0]), ">=", -AGREEMENT),
            ),
        )
        series = [*(shown[path] for path in (*markov.discounts, *markov.moves)), *staying]
        parts = [cells[0] if cells[0] is cells[-1] else self._span(cells) for cells in series]
        self._book.check(
            f"Every chance of moving or staying in “{markov.name}”, and each discount rate, is from 0 to 1.",
            compared(minimum(*parts), ">=", -AGREEMENT),
        )

    def _span(self, column: _Series) -> CellRange:
        text = f"{column[0].text}:{column[-1].text.removeprefix(self._sheet.prefix)}"
        return CellRange(text, [cell.value for cell in column])
