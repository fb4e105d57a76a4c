"""The sheet "Inputs", and the cell of each figure of the file.

    inputs = LiveInputs(book, scenario, view.question)        # adds "Inputs" and the Markov models
    inputs.figure(("tests", 0, "cost"))                       # 'Inputs'!$B$8
    inputs.figure(("treatments", 1, "diseased", "events", "Bleed"))
    inputs.figure(("tests", 0, "uptake"))                     # the plain number 1, if the file has none
    inputs.threshold
    ...                                                       # the other sheets, and their checks
    write_about(book, inputs)                                 # last: puts "About" first, and adds "Checks"

A figure has the file's sign, in which more health is better. Where the sheet shows DALYs lost, it is
therefore `-'Inputs'!$B$20`. A figure is as entered: a column of chances is not rescaled to add up to 1.
"""

import math
from collections.abc import Iterator

from healthprio import limits
from healthprio.errors import KeyPath
from healthprio.exchange.live.expressions import (
    CellRange,
    Expression,
    absolute,
    all_of,
    any_of,
    call,
    compared,
    expression,
    if_,
    sum_of,
    sum_product,
    total,
    words,
)
from healthprio.exchange.live.formula_cells import write_formulas
from healthprio.exchange.live.input_rows import THRESHOLD, InputRow, InputRows, InputSection
from healthprio.exchange.live.mean_risk import shifted_risks
from healthprio.exchange.live.sheets import PASSED, LiveBook, LiveSheet
from healthprio.exchange.live.styles import DECIMAL, GENERAL, MONEY, WHOLE, Style
from healthprio.formatting import significant
from healthprio.policy.question import Question
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.draft import get
from healthprio.scenario.field_paths import field_at, keys_of
from healthprio.scenario.formulas.syntax import negated
from healthprio.scenario.schema import Scenario, Test, units
from healthprio.tolerances import AGREEMENT
from healthprio.uncertainty.sampled_population import MEAN_RISK

_NAME, _VALUE, _RANGE, _SOURCE, _UNIT, _CHECK, _NOTE = range(7)
# Changed shares may miss 100% by this much more than the entered ones do, as in the program's own checks.
_SUM_TOLERANCE = 1e-3
# A sum of more cells than this is done in parts, to keep within Excel's length of a formula.
_TERMS_IN_A_SUM = 250
# A source of up to this many characters is repeated in each of its rows.
_SHORT_SOURCE = 55
# A number of more characters than this is shown to six decimals, if that leaves it four digits.
_LONGEST_IN_FULL = 10
_LEAST_ROUNDED = 1e-3


class LiveInputs:
    """`left_out` names the tornado's inputs that have no row."""

    def __init__(
        self, book: LiveBook, scenario: Scenario, question: Question, monitor: Monitor = UNWATCHED
    ) -> None:
        self.scenario = scenario
        self._book = book
        self._units = units(scenario)
        found = InputRows(scenario)
        self._numbers = found.numbers
        self.left_out = found.left_out
        self.sheet = book.sheet("Inputs", "Every figure of the model, with its range and source.", True)
        self.sheet.headings(
            0, ["Name", "Value", "95% range", "Source", "Unit", "Check", "Note"], [58, 15, 28, 52, 14, 11, 48]
        )
        self.sheet.freeze(rows=1, columns=1)
        self._row_count = 1
        self._source_above = ""
        self._section: InputSection | None = None
        self._lines: dict[InputRow, int] = {}
        self._rows: dict[KeyPath, InputRow] = {}
        self._figures: dict[KeyPath, Expression] = {}
        self._formulas: dict[InputRow, Expression] = {}
        threshold = InputRow(
            "Threshold", InputSection.GENERAL, question.threshold, "money", [THRESHOLD], (0, math.inf)
        )
        threshold.source = "Assumed" if question.threshold_is_assumed else ""
        rows = [threshold, *found.rows]
        for row in rows:
            self._append(row)
        self.threshold = self.figure(THRESHOLD)
        if found.calculation:
            write_formulas(book, found.calculation, self._numbers, self._units, self, monitor)
        for row in rows:
            if row.is_summary:
                self._summarise(row)
        self._check_sums()
        self._check_likelihood_ratios()

    def has(self, path: KeyPath) -> bool:
        """Whether the figure at this path has a row."""
        return path in self._rows

    def figure(self, path: KeyPath) -> Expression:
        """The cell of the figure at this path. One that has no row is its plain value, or else its default.

        The share of the state that takes the rest has a row. An event, a result or a state that a
        figure by name leaves out is 0.
        """
        if path in self._figures:
            return self._figures[path]
        spec = field_at(path)
        value = get(self._numbers, path, spec and (0 if spec.is_by_name else spec.default))
        if not isinstance(value, int | float):
            raise KeyError(path)
        return expression(value)

    def work_out(self, path: KeyPath, content: Expression, note: str = "") -> Expression:
        """Gives the figure at this path its cell formula, which has the file's sign. Returns `figure`."""
        row = self._rows[path]
        self._formulas[row] = content
        if row.formula:
            note = f"Formula: {negated(row.formula) if row.is_burden else row.formula}\n{note}".strip()
        self._write_value(row, content, Style.INPUT if content.is_constant else Style.FORMULA)
        self.sheet.text(self._lines[row], _NOTE, note, Style.WRAPPED)
        return self.figure(path)

    def require_formula(self, path: KeyPath) -> None:
        """Adds a check that nothing has been typed over this figure, where that would not be followed."""
        row = self._rows[path]
        self._book.check(
            f"“{row.name}” keeps its formula, which a Markov model works out anew. Change its parameters.",
            compared(self.figure(path), "=", self._formulas[row]),
        )

    def within_bounds(self) -> Expression:
        """The condition that every row passes its check."""
        checks = self.sheet.span(2, _CHECK, self._row_count - 1, _CHECK)
        passed = call("COUNTIF", list(checks.values).count(PASSED), checks, words(PASSED))
        return compared(passed, "=", call("COUNTA", len(self._lines), checks))

    def warn_if(self, has_failed: Expression) -> None:
        """Shows at the top of the sheet whether a change has made a check fail."""
        warning = if_(has_failed, words("Failed"), words(PASSED))
        self.sheet.text(1, _CHECK - 1, "All checks", Style.TOTAL)
        self.sheet.put(1, _CHECK, warning, style=Style.TOTAL)
        self.sheet.alarm(1, 1, _CHECK)

    def _append(self, row: InputRow) -> None:
        sheet = self.sheet
        if row.section is not self._section:
            self._section = row.section
            self._source_above = ""
            sheet.text(self._row_count, _NAME, row.section.value, Style.SECTION)
            self._row_count += 1
        line = self._lines[row] = self._row_count
        self._row_count += 1
        self._rows.update(dict.fromkeys(row.places, row))
        sheet.text(line, _NAME, row.name, Style.WRAPPED)
        self._write_value(row, expression(row.value), Style.INPUT)
        sheet.validate(line, _VALUE, _validation(row))
        sheet.alarm(line, line, _CHECK)
        sheet.row(line, [_range_text(row)], first_column=_RANGE)
        sheet.text(line, _UNIT, self._unit(row))
        # An item has one source for all its figures, so a long one is given once for each run of them.
        is_repeated = row.source == self._source_above and len(row.source) > _SHORT_SOURCE
        self._source_above = row.source
        if row.source:
            sheet.text(line, _SOURCE, "As above" if is_repeated else row.source, Style.WRAPPED)
        if keys_of(row.places[0])[-1] == "capacity":
            sheet.text(
                line, _NOTE, "It changes no cost or health, since the plans are held fixed.", Style.WRAPPED
            )

    def _write_value(self, row: InputRow, content: Expression, style: Style) -> None:
        line = self._lines[row]
        shown = -content if row.is_burden else content
        cell = self.sheet.put(line, _VALUE, shown, _number_format(row), style)
        self._figures.update(dict.fromkeys(row.places, -cell if row.is_burden else cell))
        self.sheet.put(line, _CHECK, if_(_is_possible(row, cell), words(PASSED), words("Impossible")))

    def _unit(self, row: InputRow) -> str:
        if THRESHOLD in row.places:
            return f"{self._units.currency} per {self._units.gain_unit}"
        if row.kind in ("health", "health_loss"):
            is_gain = row.kind == "health" and not row.is_burden
            return self._units.gain_plural if is_gain else f"{self._units.health_plural} lost"
        if row.kind == "money":
            return self._units.currency
        return "0 to 1" if row.bounds == (0, 1) else ""

    def _summarise(self, row: InputRow) -> None:
        path = row.places[0]
        if path == MEAN_RISK:
            self._write_mean_risk()
        elif path[0] == "states":
            others = [("states", k, "share") for k in range(1, len(self.scenario.states)) if k != path[1]]
            self.work_out(path, 1 - total(map(self.figure, others)), "The rest of those with the disease.")
        else:
            self._write_counted_accuracy(row)

    def _column_of_segments(self, key: str) -> CellRange:
        first = self._lines[self._rows["segments", 0, key]]
        return self.sheet.span(first, _VALUE, first + len(self.scenario.segments) - 1, _VALUE)

    def _write_mean_risk(self) -> None:
        risks = self._column_of_segments("risk")
        patients = self._column_of_segments("patients")
        note = "Of the segments. A number typed here moves every segment's odds by one factor."
        mean = self.work_out(MEAN_RISK, sum_product(risks, patients) / sum_of(patients), note)
        paths: list[KeyPath] = [("segments", k, "risk") for k in range(len(self.scenario.segments))]
        entered = {self._rows[path].name: self.figure(path) for path in paths}
        shifted = shifted_risks(self._book, entered, risks, patients, mean)
        self._figures.update(zip(paths, shifted, strict=True))

    def _write_counted_accuracy(self, row: InputRow) -> None:
        """The sensitivity or specificity of a 2×2 table. The counts that others read follow it."""
        path = row.places[0]
        test = path[:-1]
        positive = int(accuracy(Test.model_validate(get(self._numbers, test))).likelihood_ratios.argmax())
        key, correct = ("diseased", positive) if path[-1] == "sensitivity" else ("healthy", 1 - positive)
        right = self.figure((*test, "counts", correct, key))
        people = right + self.figure((*test, "counts", 1 - correct, key))
        share = self.work_out(path, right / people, "From the counts. A number typed here replaces them.")
        self._figures[*test, "counts", correct, key] = share * people
        self._figures[*test, "counts", 1 - correct, key] = (1 - share) * people

    def _check_sums(self) -> None:
        subtotals: LiveSheet | None = None
        column = 0
        for statement, paths in self._parts_of_a_whole():
            parts = [self.figure(path) for path in paths]
            if len(parts) > _TERMS_IN_A_SUM:
                about = "Long tables of chances added up in parts, for the checks."
                subtotals = subtotals or self._book.sheet("Subtotals", about)
                subtotals.headings(0, [statement], [40], column)
                parts = [
                    subtotals.put(row, column, sum_of(*parts[start : start + _TERMS_IN_A_SUM]))
                    for row, start in enumerate(range(0, len(parts), _TERMS_IN_A_SUM), 1)
                ]
                column += 1
            cells = sum_of(*parts)
            allowed = round(abs(cells.value - 1) + _SUM_TOLERANCE, 6)
            self._book.check(statement, compared(absolute(cells - 1), "<=", allowed))

    def _check_likelihood_ratios(self) -> None:
        for path, row in self._rows.items():
            if path == row.places[0] and keys_of(path)[-1] == "lr_positive":
                positive = self.figure(path)
                negative = self.figure((*path[:-1], "lr_negative"))
                are_opposite = compared((positive - 1) * (negative - 1), "<", 0)
                tell_nothing = all_of(compared(positive, "=", 1), compared(negative, "=", 1))
                statement = f"“{row.name}” and the negative one lie on opposite sides of 1."
                self._book.check(statement, any_of(are_opposite, tell_nothing))

    def _parts_of_a_whole(self) -> Iterator[tuple[str, list[KeyPath]]]:
        """Each set of shares or chances that must add up to 1, with a statement that it does."""
        wholes: dict[KeyPath, list[KeyPath]] = {}
        for path in self._rows:
            keys = keys_of(path)
            if keys[-1] in ("mix", "chances"):
                wholes.setdefault(path[:-1], []).append(path)
            elif keys == ("states", "share") or keys[-2:-1] == ("results",):
                wholes.setdefault((*path[:-2], path[-1]), []).append(path)
        for paths in wholes.values():
            first = self._rows[paths[0]].name
            yield f"“{first}” and the others of its set add up to 100%.", paths


def _shown_bounds(row: InputRow) -> tuple[float, float]:
    low, high = row.bounds
    return (-high, -low) if row.is_burden else (low, high)


def _is_possible(row: InputRow, cell: Expression) -> Expression:
    conditions = [call("ISNUMBER", math.isfinite(cell.value), cell)]
    # Only rounding can take a formula this far past its bounds.
    slack = AGREEMENT if (row.formula or row.is_summary) and not row.excludes_bounds else 0
    for sign, bound, outwards in zip("><", _shown_bounds(row), (-slack, slack), strict=True):
        if math.isfinite(bound):
            conditions.append(compared(cell, sign if row.excludes_bounds else f"{sign}=", bound + outwards))
    return all_of(*conditions)


def _validation(row: InputRow) -> dict[str, object]:
    low, high = _shown_bounds(row)
    wanted = "a number"
    if math.isfinite(low) and math.isfinite(high):
        wanted = f"a number from {low:g} to {high:g}"
    elif math.isfinite(low):
        wanted = f"a number of {low:g} or more"
    return {
        "validate": "decimal",
        "criteria": "between",
        "minimum": max(low, -limits.MAGNITUDE),
        "maximum": min(high, limits.MAGNITUDE),
        "error_title": "Impossible value",
        "error_message": f"Enter {wanted}.",
    }


def _number_format(row: InputRow) -> str:
    """One that keeps the digits of a small figure, and groups those of a large amount."""
    if row.kind == "money" and (row.value == 0 or abs(row.value) >= 1):
        return MONEY
    if row.kind == "count" and row.value.is_integer():
        return WHOLE
    is_long = len(repr(row.value)) > _LONGEST_IN_FULL and abs(row.value) >= _LEAST_ROUNDED
    return DECIMAL if is_long else GENERAL


def _range_text(row: InputRow) -> str | None:
    if row.interval is None:
        return None
    low, high = sorted(0 - end if row.is_burden else end for end in row.interval)
    return f"{significant(low, 5)} to {significant(high, 5)}{' (assumed)' if row.assumed else ''}"
