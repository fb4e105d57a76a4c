"""Finds the rows of a population table that sum up others, and would count their patients twice."""

import math
import re
from collections.abc import Container
from dataclasses import dataclass
from itertools import accumulate

from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import as_text
from healthprio.exchange.matching import is_numeric
from healthprio.exchange.questions import ImportQuestion, keep_row, skip_rows
from healthprio.exchange.rows import says_total, sums_of
from healthprio.formatting import people
from healthprio.numerals.estimates import as_share
from healthprio.tolerances import AGREEMENT, TIE

# A longer table is a list of fine segments, in which sums coincide by chance.
_MOST_SEARCHED = 400


@dataclass(frozen=True)
class _Line:
    row: int
    patients: float
    risks: tuple[float, float] | None  # the least and the most that its risk can be, as printed
    is_band: bool
    labels: tuple[str, ...]

    @property
    def is_called_total(self) -> bool:
        return any(map(says_total, self.labels))

    @property
    def name(self) -> str:
        return f"row {self.row + 1}" + (f" (“{', '.join(self.labels)[:50]}”)" if self.labels else "")


def _line(cells: Cells, row: int, patients: float) -> _Line:
    cell = cells.cell(row, "risk")
    band = cells.band(row, "risk")
    risks = None
    if band is not None:
        low, high = band
        risks = low, 1.0 if high is None else high
    elif is_numeric(cell):
        text = as_share(cells.figure(row, "risk")).value
        risk = cells.share(row, "risk")
        digits = re.sub(r"\D", "", text).lstrip("0")
        # Half a unit of its last digit.
        rounding = 0.5 * risk / int(digits) if digits and "e" not in text.lower() else 0.0
        risks = risk - rounding, risk + rounding
    others = (
        c for k, c in enumerate(cells.grid.rows[row]) if k != cells.columns["patients"] and not is_numeric(c)
    )
    labels = tuple(text for c in others if (text := as_text(c)) and not (band and c is cell))
    return _Line(row, patients, risks, band is not None, labels)


def without_totals(
    cells: Cells, rows: list[int], patients: dict[int, float], parts: Container[int]
) -> list[int]:
    """`patients` lacks the rows that have no count. The rows in `parts` are known to be no totals."""
    for row in rows:
        if row not in patients and _line(cells, row, 0).is_called_total:
            cells.left_out[row] = "a total"
    lines = [_line(cells, row, patients[row]) for row in rows if row in patients]
    counts = [line.patients for line in lines]
    left = list(range(len(lines)))
    totals: list[_Line] = []
    # A total is larger than its parts, so those that are themselves totals have gone before it.
    for place in sorted(left, key=lambda k: (counts[k], lines[k].is_called_total)):
        line = lines[place]
        is_end = place in (0, len(lines) - 1)
        is_suspect = len(lines) <= _MOST_SEARCHED or is_end or line.is_called_total or line.risks is None
        if line.row in cells.matching.kept or line.row in parts or not is_suspect:
            continue
        runs = list(sums_of(counts, place, left)) if line.patients else []
        for label in line.labels:
            same = [k for k in left if k != place and label in lines[k].labels]
            runs += [same] if same and math.isclose(sum(counts[k] for k in same), line.patients) else []
        if _is_total(
            cells, line, [[lines[k] for k in run] for run in runs], [lines[k] for k in left if k != place]
        ):
            cells.left_out[line.row] = "a total"
            left.remove(place)
            totals.append(line)
    if len(totals) == 1:
        _refuse_double_counting(cells, totals[0], [lines[k] for k in left])
    return [row for row in rows if row not in cells.left_out]


def _is_total(cells: Cells, line: _Line, runs: list[list[_Line]], others: list[_Line]) -> bool:
    if line.is_called_total and (
        runs or line.risks is None or all(o.patients < line.patients for o in others)
    ):
        return True
    doubt = "is called a total, but is not the sum of the rows beside it" if line.is_called_total else ""
    for run in (run for run in runs if len(run) > 1 or line.risks is None):
        if line.risks is None:
            return len(run) > 1 or len(others) == 1
        spans = [part.risks for part in run if part.risks]
        if len(spans) < len(run):
            continue
        (low, high) = line.risks
        lowest = min(a for a, _ in spans)
        highest = max(b for _, b in spans)
        if line.is_band and (low, high) not in spans:
            if low <= lowest and high >= highest:
                return True
            continue
        least, most = (
            sum(p.patients * span[end] for p, span in zip(run, spans, strict=True)) / line.patients
            for end in (0, 1)
        )
        shares_a_label = any(all(label in part.labels for part in run) for label in line.labels)
        is_mean = low <= most and high >= least
        if is_mean and line.labels and len(set(spans)) > 1 and (len(run) == len(others) or shares_a_label):
            return True
        # Of rows with no labels, only the first or the last can be meant as a total.
        could_be = len(run) == len(others) or (bool(line.labels) and is_mean)
        middles = [sum(span) for span in spans] if not run[0].is_band else [2 * lowest, 2 * highest]
        if could_be and min(middles) - TIE <= low + high <= max(middles) + TIE:
            doubt = f"has as many patients as rows {run[0].row + 1} to {run[-1].row + 1} together"
    if doubt:
        answers = [
            skip_rows([line.row], "It is a total: leave it out"),
            keep_row(line.row, "It is a risk group of its own"),
        ]
        raise ImportQuestion(f"{cells.grid.name}: {line.name} {doubt}. Is it a total?", answers)
    return False


def _refuse_double_counting(cells: Cells, total: _Line, lines: list[_Line]) -> None:
    """Papers list the same patients by sex, and then again by age."""
    everybody = math.fsum(line.patients for line in lines)
    if not total.patients or math.isclose(everybody, total.patients, rel_tol=AGREEMENT):
        return
    said = f"The rows hold {people(everybody)} patients, but {total.name} says {people(total.patients)}."
    if everybody < 1.5 * total.patients:
        cells.notes.append(said)
        return
    reached = list(accumulate(line.patients for line in lines))
    first = next(
        (k for k, count in enumerate(reached[:-1]) if count >= total.patients * (1 - AGREEMENT)),
        len(lines) - 2,
    )
    rest = list(range(lines[first + 1].row, lines[-1].row + 1))
    answers = [
        skip_rows(rest, f"They are listed again from row {rest[0] + 1}: leave those rows out"),
        skip_rows([total.row], "They are all different patients"),
    ]
    raise ImportQuestion(f"{cells.grid.name}: {said} Are some patients listed twice?", answers)
