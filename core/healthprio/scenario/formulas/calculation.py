"""Works out every formula of a draft, as entered or for many draws of its parameters at once.

A *term* is one figure of the draft, evaluated either inside one Markov model or outside all of them. The two
can differ, since a Markov model has a `year` and a `cycle`, and can replace parameters. The terms are sorted
topologically, so that each follows those that it needs, and are then evaluated once each. Values are
`[period, draw]`, or broadcast to that, with the periods of the Markov model's `Timeline`.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from typing import Literal, NamedTuple

import numpy as np

from healthprio import limits
from healthprio.arrays import Flags, Floats
from healthprio.errors import KeyPath, Problem
from healthprio.formatting import listed, suggestion
from healthprio.scenario.draft import Draft, get, is_number, items, records
from healthprio.scenario.formulas.arithmetic import Ages, Arithmetic
from healthprio.scenario.formulas.cells import formulas_in
from healthprio.scenario.formulas.markov import BLOCK, MarkovCohort, Timeline
from healthprio.scenario.formulas.markov_definitions import (
    Fault,
    MarkovDefinition,
    markov_definitions,
)
from healthprio.scenario.formulas.syntax import CYCLE, FUNCTIONS, TOTALS, YEAR, Formula, parsed
from healthprio.scenario.places import describe

# Numbers that are held at a time, which bounds the memory.
_BATCH = 6_000_000
_MISSING = np.asarray(np.nan)
_CLOCKS = (YEAR, CYCLE)


class Term(NamedTuple):
    path: KeyPath
    markov: MarkovDefinition | None = None
    role: Literal["cell", "year", "cycle", "totals"] = "cell"


@dataclass
class FormulaValues:
    values: dict[Term, Floats] = field(default_factory=dict)  # totals are `[health or cost, draw]`
    cohorts: dict[str, MarkovCohort] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)


class Calculation:
    """It takes any draft. What cannot be worked out is NaN, and its first cause is among `problems`."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.formulas = {path: text for path, text in formulas_in(draft) if path[0] != "variants"}
        self.parameters: dict[str, KeyPath] = {
            each["name"]: (*path, "value")
            for path, each in records(draft, "parameters")
            if isinstance(each.get("name"), str)
        }
        self.markov_models, self.problems = markov_definitions(draft)
        self._tables = {str(table.get("name")): _ages(table) for _, table in records(draft, "life_tables")}
        self._needs: dict[Term, dict[str | KeyPath, Term]] = {}
        self._broken: set[Term] = set()
        self._order = self._ordered()
        self._naming_cycle = {term.markov for term in self._order if term.role == CYCLE}
        self._clock: dict[Term, str] = {}  # `year` or `cycle`, for each term that changes over time
        self._drivers: dict[Term, frozenset[KeyPath]] = {}
        for term in self._order:
            self._trace(term)
        self.entered = self._run({})
        self.problems += [Problem(path, message) for path, _, message in self.entered.faults]
        self.problems = list({problem.path: problem for problem in reversed(self.problems)}.values())[::-1]

    def value(self, path: KeyPath) -> float | None:
        """The figure with parameters as entered, at first if it changes over time. None if it has no
        value."""
        value = float(self.entered.values.get(self._term_at(path), _MISSING).flat[0])
        return value if np.isfinite(value) else None

    def is_yearly(self, path: KeyPath) -> bool:
        """Whether it changes from year to year, or from cycle to cycle."""
        return self._term_at(path) in self._clock

    def changes_by_cycle(self, path: KeyPath) -> bool:
        return self._clock.get(self._term_at(path)) == CYCLE

    def drivers(self, path: KeyPath) -> frozenset[KeyPath]:
        """The independent parameters that this figure depends on, directly or through other formulas."""
        return self._drivers.get(self._term_at(path), frozenset())

    @property
    def terms(self) -> dict[Term, dict[str | KeyPath, Term]]:
        """Each term after those that it needs, with those by their names in its formula, or their paths."""
        return {term: self._needs[term] for term in self._order}

    def totals(self, markov: str) -> tuple[float, float] | None:
        """A Markov model's discounted health and cost for one patient, as entered."""
        definition = self.markov_models.get(markov)
        values = (
            self.entered.values.get(Term(definition.path, definition, "totals"), _MISSING)
            if definition
            else _MISSING
        )
        return None if np.isnan(values).any() else (float(values[0, 0]), float(values[1, 0]))

    def drawn(
        self, paths: list[KeyPath], draws: Mapping[KeyPath, Floats]
    ) -> tuple[Floats, dict[KeyPath, Flags]]:
        """`[path, draw]` with these values of parameters, and the draws in which each place is impossible."""
        count = max(map(len, draws.values()))
        size = max(_BATCH // self._numbers_per_draw(draws), 1)
        values = np.empty((len(paths), count))
        faults: dict[KeyPath, Flags] = {}
        for first in range(0, count, size):
            part = slice(first, first + size)
            run = self._run({path: column[part] for path, column in draws.items()})
            for row, path in zip(values, paths, strict=True):
                row[part] = run.values[Term(path)]
            for path, wrong, _ in run.faults:
                faults.setdefault(path, np.zeros(count, dtype=bool))[part] |= wrong
        return values, faults

    def _numbers_per_draw(self, draws: Collection[KeyPath]) -> int:
        """About how many numbers one draw of these parameters holds while it is worked out."""
        varied = {term for term in self._order if not self._drivers[term].isdisjoint(draws)}
        count = 1 + sum(self.entered.values[term].size for term in varied)
        for name, cohort in self.entered.cohorts.items():
            markov = self.markov_models[name]
            assert markov is not None
            count += min(cohort.timeline.cycle_count, BLOCK) * len(markov.states)
            # These are stacked, so if one of a kind is drawn, each of that kind has a value for every draw.
            for cells, numbers in (
                (markov.moves, cohort.chances.size + cohort.leaving.size),
                (markov.entries, cohort.health.on_entry.size + cohort.cost.on_entry.size),
                ([(*state, "health") for state in markov.states], cohort.health.yearly.size),
                ([(*state, "cost") for state in markov.states], cohort.cost.yearly.size),
            ):
                if any(Term(path, markov) in varied for path in cells):
                    count += numbers
            if markov.entries:
                count += max(
                    len(cohort.chances), len(cohort.cost.on_entry), len(cohort.health.on_entry)
                ) * len(markov.moves)
        return count

    def _term_at(self, path: KeyPath) -> Term:
        return Term(path, next((c for c in self.markov_models.values() if c and c.path == path[:2]), None))

    def _formula(self, term: Term) -> Formula | str | None:
        text = self.formulas.get(term.path) if term.role == "cell" else None
        return None if text is None else parsed(text)

    def _break(self, term: Term, message: str) -> None:
        self._broken.add(term)
        self.problems.append(Problem(term.path, message))

    def _ordered(self) -> list[Term]:
        waiting = [Term(markov.path, markov, "totals") for markov in self.markov_models.values() if markov]
        waiting += [self._term_at(path) for path in (*self.parameters.values(), *self.formulas)]
        steps = 0
        while waiting:
            if (term := waiting.pop()) in self._needs:
                continue
            formula = self._formula(term)
            steps += formula.steps if isinstance(formula, Formula) else 1
            if steps > limits.FORMULA_STEPS:
                self._break(
                    term,
                    f"The model's formulas take over {limits.FORMULA_STEPS:,} steps in all, which is the "
                    "limit. Remove some.",
                )
                return []
            self._needs[term] = dict(self._needs_of(term, formula))
            waiting += self._needs[term].values()
        while True:
            graph = {
                term: () if term in self._broken else needs.values() for term, needs in self._needs.items()
            }
            try:
                return list(TopologicalSorter(graph).static_order())
            except CycleError as error:
                circle: list[Term] = error.args[1][::-1]
            titles = [
                self._title(term) for term in circle if term.path[0] == "parameters" or term.role != "cell"
            ]
            titles = list(dict.fromkeys(titles))
            how = f"{titles[0]} needs itself" if len(titles) == 1 else f"{listed(titles[:8])} need each other"
            for term in circle:
                if term.role == "cell":
                    self._break(
                        term, f"The formulas go in a circle: {how}. Put a number in one of their formulas."
                    )

    def _title(self, term: Term) -> str:
        return f"“{term.role if term.role in _CLOCKS else get(self._draft, (*term.path[:2], 'name'))}”"

    def _needs_of(self, term: Term, formula: Formula | str | None) -> Iterator[tuple[str | KeyPath, Term]]:
        markov = term.markov
        if markov and term.role != "cell":
            yield from (
                (path, Term(path, markov))
                for path in (markov.cells if term.role == "totals" else [markov.years])
            )
        elif isinstance(formula, str):
            self._break(term, formula)
        elif formula:
            self._check_tables(term, formula)
            for name in formula.names:
                if (need := self._meaning(term, name)) is not None:
                    yield name, need

    def _meaning(self, term: Term, name: str) -> Term | None:
        """What a name stands for in this term's formula. If it is unknown, the problem is recorded."""
        markov = term.markov
        other, dot, _ = name.partition(".")
        if name == YEAR:
            return Term(markov.path if markov else (), markov, "year")
        if name == CYCLE and CYCLE not in map(str.casefold, self.parameters):
            return Term(markov.path if markov else (), markov, "cycle")
        if dot and other in self.markov_models:
            if definition := self.markov_models[other]:
                return Term(definition.path, definition, "totals")
            self._broken.add(term)
        elif dot:
            self._break(term, f"Unknown Markov model “{other}”.{suggestion(other, list(self.markov_models))}")
        elif name in self.parameters:
            # In a change, the parameter's own name means what it was before that change.
            places = [self.parameters[name], *(markov.changes.get(name, ()) if markov else ())]
            return Term(places[max(places.index(term.path) - 1, 0) if term.path in places else -1], markov)
        elif name in self.markov_models:
            self._break(term, f"“{name}” is a Markov model. Write {name}.health or {name}.cost.")
        else:
            hint = suggestion(name, [*self.parameters, *([CYCLE] if markov else [])])
            self._break(term, f"Unknown name “{name}”.{hint} Add it under Parameters, or correct it.")
        return None

    def _check_tables(self, term: Term, formula: Formula) -> None:
        for name in formula.tables:
            if name not in self._tables:
                known = [*FUNCTIONS, *self._tables]
                self._break(term, f"Unknown function “{name}”. There are {listed(known)}.")
            elif self._tables[name] is None:
                self._broken.add(term)

    def _trace(self, term: Term) -> None:
        """Records which parameters the term depends on, and whether it changes over time."""
        needs = () if term in self._broken else self._needs[term].values()
        own = frozenset(
            [term.path] if term.path[:1] == ("parameters",) and term.path[-1] == "value" and not needs else []
        )
        self._drivers[term] = own.union(*(self._drivers[need] for need in needs))
        clocks = {self._clock.get(need) for need in needs} if term.role == "cell" else {term.role}
        if clock := next((each for each in (CYCLE, YEAR) if each in clocks), None):
            self._clock[term] = clock
            is_start = term.path[2:3] == ("states",) and term.path[4:] == ("start",)
            if term.role == "cell" and (is_start or term.path[0] not in ("parameters", "courses")):
                self._break(
                    term,
                    f"It depends on “{clock}”, which can be used only in a Markov model's figures for each "
                    f"{clock}. Remove it from the formula.",
                )

    def _run(self, changed: Mapping[KeyPath, Floats]) -> FormulaValues:
        run = FormulaValues()
        for term in self._order:
            needs = self._needs[term]
            markov = term.markov
            if term in self._broken:
                value = _MISSING
            elif markov and term.role in _CLOCKS:
                cycles_in_one = markov.cycles_per_year if term.role == YEAR else 1
                value = self._timeline(markov, run).first_cycles // cycles_in_one + 1.0
            elif term.role in _CLOCKS:
                value = np.asarray(1.0)
            elif markov and term.role == "totals":
                value = self._run_cohort(
                    markov, {path: run.values[Term(path, markov)] for path in markov.cells}, run
                )
            elif term.path in changed:
                value = changed[term.path]
            elif isinstance(formula := self._formula(term), Formula):
                value = self._work_out(
                    term,
                    formula,
                    {str(name): self._read(run, str(name), need) for name, need in needs.items()},
                    run,
                )
            else:
                entered = get(self._draft, term.path, np.nan if term.path[0] == "parameters" else 0)
                value = np.asarray(float(entered)) if is_number(entered) else _MISSING
            run.values[term] = value
        return run

    def _timeline(self, markov: MarkovDefinition, run: FormulaValues) -> Timeline:
        return markov.timeline(run.values[Term(markov.years, markov)], markov in self._naming_cycle)

    @staticmethod
    def _read(run: FormulaValues, name: str, need: Term) -> Floats:
        value = run.values[need]
        return value[TOTALS.index(name.partition(".")[2])] if need.role == "totals" else value

    def _work_out(
        self, term: Term, formula: Formula, values: dict[str, Floats], run: FormulaValues
    ) -> Floats:
        markov = term.markov
        cycles = markov.cycles_per_year if markov else 1
        tables = {name: table.per_cycle(cycles) for name in formula.tables if (table := self._tables[name])}
        sums = Arithmetic(formula, values, tables)
        if sums.cause:
            inherited = reduce(np.logical_or, map(np.isnan, values.values()), np.asarray(False))
            wrong = np.atleast_2d(np.isnan(sums.value) & ~inherited)
            if wrong.any():
                when = ""
                if markov and len(wrong) > 1:
                    when = f" That is in {self._timeline(markov, run).period_name(np.argwhere(wrong)[0, 0])}."
                run.faults.append(
                    (term.path, np.asarray(wrong.any(axis=0)), sums.cause + when + self._whose(term))
                )
        return sums.value

    def _run_cohort(
        self, markov: MarkovDefinition, values: dict[KeyPath, Floats], run: FormulaValues
    ) -> Floats:
        cohort = run.cohorts[markov.name] = markov.cohort(values, self._timeline(markov, run))
        with np.errstate(all="ignore"):
            faults = list(markov.faults(values, cohort))
            totals = np.array(np.broadcast_arrays(*cohort.totals(), values[markov.years].ravel()))
        run.faults += [(path, wrong, text + self._whose(Term(path, markov))) for path, wrong, text in faults]
        impossible = reduce(
            np.logical_or, (wrong for _, wrong, _ in faults), ~np.isfinite(totals).all(axis=0)
        )
        return np.where(impossible, np.nan, totals[:2])

    def _whose(self, term: Term) -> str:
        """A sentence that names the Markov model in which a figure from elsewhere went wrong."""
        if term.markov is None or term.markov.path == term.path[:2]:
            return ""
        return f" This happens with the values in the Markov model “{term.markov.name}”."

    def place(self, path: KeyPath) -> str:
        return describe(self._draft, path)


def _ages(table: Draft) -> Ages | None:
    rows = [(get(row, ("age",)), get(row, ("mortality",))) for row in items(table, "rows")]
    if not rows or not all(is_number(value) for row in rows for value in row):
        return None
    ages, chances = np.array(sorted(rows), dtype=float).T
    return Ages(ages, chances)
