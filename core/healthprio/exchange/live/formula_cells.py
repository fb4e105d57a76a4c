"""Gives each of the model's formulas a cell, and each Markov model and life table a sheet.

One parameter can have several values. Say `p` is `=0.1 * effect`, and the Markov model "treated" replaces
`effect`. Then `p` has its row on "Inputs", which everything else uses, and a cell on the sheet of "treated".
If it changes over time there, it has a column of the trace. So each term of the calculation is written on
"Inputs" if it means what that row means, and otherwise on its Markov model's sheet.
"""

from collections.abc import Callable, Hashable
from typing import Protocol

from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import Expression, expression
from healthprio.exchange.live.life_tables import LifeTableSheet
from healthprio.exchange.live.markov import MarkovSheet
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.translation import translated
from healthprio.formatting import Units
from healthprio.progress import Monitor
from healthprio.scenario.draft import Draft
from healthprio.scenario.formulas.calculation import Calculation, Term
from healthprio.scenario.formulas.markov_definitions import MarkovDefinition
from healthprio.scenario.formulas.syntax import CYCLE, TOTALS, YEAR, Formula, parsed

_FIRST_CYCLE = "It changes over time. This is its first value."
# A figure that never changes is one cell. One that does has a cell for each cycle, from the first.
_Cells = Expression | list[Expression]


class FigureCells(Protocol):
    """What this needs of the sheet "Inputs"."""

    def figure(self, path: KeyPath) -> Expression: ...

    def work_out(self, path: KeyPath, content: Expression, note: str = "") -> Expression: ...

    def require_formula(self, path: KeyPath) -> None: ...


def write_formulas(
    book: LiveBook,
    calculation: Calculation,
    numbers: Draft,
    units: Units,
    inputs: FigureCells,
    monitor: Monitor,
) -> None:
    """`numbers` is the draft with each formula's value."""
    writer = _FormulaWriter(book, calculation, numbers, units, inputs)
    for term in writer.needs:
        monitor.report(0, "Writing the formulas")
        writer.write(term)
    for path in writer.on_markov_sheets:
        inputs.require_formula(path)


class _FormulaWriter:
    def __init__(
        self, book: LiveBook, calculation: Calculation, numbers: Draft, units: Units, inputs: FigureCells
    ) -> None:
        self.needs = calculation.terms
        self._calculation = calculation
        self._inputs = inputs
        self._sheets = {
            markov: MarkovSheet(book, markov, numbers, units)
            for markov in calculation.markov_models.values()
            if markov
        }
        self._life_tables = LifeTableSheet(book, numbers, inputs.figure)
        self._owners = {markov.path: markov for markov in self._sheets}
        self._meanings: dict[Term, int] = {}
        known: dict[Hashable, int] = {}
        for term in self.needs:
            self._meanings[term] = known.setdefault(self._meaning(term), len(known))
        # The figures that some Markov model works out for itself, in the order in which they are written.
        self.on_markov_sheets: dict[KeyPath, None] = {}
        self._cells: dict[Term, _Cells] = {}
        self._on_inputs: dict[int, Expression] = {}
        self._totals: dict[Term, tuple[Expression, Expression]] = {}

    def _formula(self, term: Term) -> Formula | None:
        text = self._calculation.formulas.get(term.path) if term.role == "cell" else None
        formula = parsed(text) if text else None
        return formula if isinstance(formula, Formula) else None

    def _meaning(self, term: Term) -> Hashable:
        """The same for two terms only if they have one value whatever the inputs are."""
        if term.role != "cell":
            return term
        formula = self._formula(term)
        cycles = term.markov.cycles_per_year if term.markov and formula and formula.tables else 1
        return term.path, cycles, tuple(self._meanings[need] for need in self.needs[term].values())

    def write(self, term: Term) -> None:
        """The terms that it needs have been written."""
        markov = term.markov
        if term.role == "totals":
            assert markov is not None
            figures = {path: self._cells[Term(path, markov)] for path in markov.cells}
            self._totals[term] = self._timed_sheet(markov).write_trace(figures)
        elif term.role in (YEAR, CYCLE):
            self._cells[term] = self._timed_sheet(markov).clocks[term.role] if markov else expression(1)
        elif formula := self._formula(term):
            self._cells[term] = self._formula_cells(term, formula)
        else:
            self._cells[term] = self._inputs.figure(term.path)

    def _timed_sheet(self, markov: MarkovDefinition) -> MarkovSheet:
        sheet = self._sheets[markov]
        years = self._cells[Term(markov.years, markov)]
        assert isinstance(years, Expression)
        sheet.write_cycles(years)
        return sheet

    def _formula_cells(self, term: Term, formula: Formula) -> _Cells:
        markov = term.markov
        named = {str(name): self._named(str(name), need) for name, need in self.needs[term].items()}
        cycles = markov.cycles_per_year if markov else 1
        tables = {name: self._life_tables.cells(name, cycles) for name in formula.tables}

        def in_cycle(cycle: int) -> Expression:
            cells = {name: each[cycle] if isinstance(each, list) else each for name, each in named.items()}
            return translated(formula, cells, tables)

        meaning = self._meanings[term]
        is_as_on_inputs = meaning == self._meanings.get(Term(term.path, self._owners.get(term.path[:2])))
        if markov and any(isinstance(each, list) for each in named.values()):
            self.on_markov_sheets[term.path] = None
            return self._column(term, self._sheets[markov], in_cycle, is_as_on_inputs)
        if markov and not is_as_on_inputs:
            self.on_markov_sheets[term.path] = None
            return self._sheets[markov].write_own_figure(term.path, in_cycle(0))
        if meaning not in self._on_inputs:
            content = in_cycle(0)
            if not formula.names and not formula.tables:
                # Such as =1/3: nothing else can change it, so it is an input.
                content = expression(content.value)
            elif content.is_constant:
                # Such as =year, which is 1 here. Typing over it would change nothing.
                content = Expression(content.text, content.value, content.binding)
            note = _FIRST_CYCLE if self._calculation.is_yearly(term.path) else ""
            self._on_inputs[meaning] = self._inputs.work_out(term.path, content, note)
        return self._on_inputs[meaning]

    def _column(
        self, term: Term, sheet: MarkovSheet, in_cycle: Callable[[int], Expression], is_as_on_inputs: bool
    ) -> list[Expression]:
        cells = sheet.write_changing_figure(term.path, in_cycle)
        if is_as_on_inputs:
            self._inputs.work_out(term.path, cells[0], _FIRST_CYCLE)
        return cells

    def _named(self, name: str, need: Term) -> _Cells:
        if need.role == "totals":
            return self._totals[need][TOTALS.index(name.partition(".")[2])]
        return self._cells[need]
