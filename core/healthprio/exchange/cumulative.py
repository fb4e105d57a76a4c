"""Population tables whose counts are cumulative, so that each row holds the patients of others too.

Say 9,000 patients have a risk of ≥5%, and 4,200 one of ≥10%. There are then 9,000 in all: 4,800 from 5% to
10%, and 4,200 above that.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from healthprio.exchange.cells import Cells
from healthprio.exchange.headings import CUMULATIVE, normalised
from healthprio.exchange.matching import is_numeric
from healthprio.exchange.questions import CUMULATIVE_COUNTS, SEPARATE_COUNTS, ImportQuestion
from healthprio.exchange.rows import says_total
from healthprio.formatting import to_digits

Band = tuple[float, float | None]  # None for an open top
_THRESHOLDS = re.compile(r"threshold|cut\W?off|(above|below|[<>≤≥]=?)(?!\s*\d)")
# “Cumulative incidence” is a risk.
_CUMULATIVE_TITLE = re.compile(r"cumulative(?! (risk|incidence|probabilit))", re.IGNORECASE)


@dataclass(frozen=True)
class OwnPatients:
    """A row's patients, and its band if it has one, without those of the rows that it includes."""

    row: int
    patients: float
    band: Band | None
    risk: float  # where the row starts


def separated(cells: Cells, counts: dict[int, float]) -> list[OwnPatients]:
    """The rows that include others, or are included. Raises an `ImportQuestion` if only the bands say so."""
    heading = normalised(cells.heading("patients"), keep_brackets=True)
    stated = cells.matching.cumulative
    if stated is None and CUMULATIVE.search(heading):
        stated = True
    lines = [
        OwnPatients(row, count, band, band[0] if band else cells.share(row, "risk"))
        for row, count in counts.items()
        if not any(map(says_total, cells.grid.rows[row]))
        and ((band := cells.band(row, "risk")) or is_numeric(cells.cell(row, "risk")))
    ]
    found: list[OwnPatients] = []
    names = Counter(cells.name(line.row, "group") for line in lines)
    # With one row to a group, the groups may be the names of the bands.
    by_group = max(names.values(), default=0) > 1
    for series in _series(cells, lines, by_group):
        for chain in _chains(cells, series, heading, bool(stated)):
            rises = all(inner.patients <= outer.patients for inner, outer in pairwise(chain))
            rows = f"rows {min(line.row for line in chain) + 1} to {max(line.row for line in chain) + 1}"
            if stated and not rises:
                raise ImportQuestion(
                    f"{cells.grid.name}: “{cells.heading('patients')}” cannot be cumulative in {rows}, "
                    "since a row "
                    "has fewer patients than one that it would include. Does each row have its own patients?",
                    [SEPARATE_COUNTS],
                )
            if stated is None and rises:
                outer, inner = (cells.text(line.row, "risk") for line in (chain[-1], chain[-2]))
                raise ImportQuestion(
                    f"{cells.grid.name}: the counts in {rows} may be cumulative. Are the patients of "
                    f"“{inner}” "
                    f"also counted in “{outer}”?",
                    [CUMULATIVE_COUNTS, SEPARATE_COUNTS],
                )
            if stated:
                found += _without_inner(chain, subtract=True)
                cells.notes.append("The counts are cumulative, so each row keeps only its own patients.")
            elif cells.band(chain[0].row, "risk") and (by_group or len(names) == 1):
                found += _without_inner(chain, subtract=False)
                cells.notes.append("Bands that overlap were each ended where the next one starts.")
    return found


def _series(cells: Cells, lines: list[OwnPatients], by_group: bool) -> list[list[OwnPatients]]:
    """The rows of each group. A band that comes again starts another series, as for men and then women."""
    seen: Counter[object] = Counter()
    series = defaultdict(list)
    for line in lines:
        group = cells.name(line.row, "group") if by_group else ""
        seen[group, line.band, line.risk] += 1
        series[group, seen[group, line.band, line.risk]].append(line)
    return list(series.values())


def _top(line: OwnPatients) -> float:
    return line.risk if line.band is None else line.band[1] or 1.0


def _chains(
    cells: Cells, lines: list[OwnPatients], heading: str, stated: bool
) -> Iterator[list[OwnPatients]]:
    """Runs of rows in which each may include the one before it."""
    if len(lines) < 2:
        return
    banded = [line for line in lines if line.band]
    upward = sorted((line for line in banded if _top(line) == 1), key=lambda line: -line.risk)
    downward = sorted((line for line in banded if line.risk == 0), key=_top)
    nested = [chain for chain in (upward, downward) if len(chain) > 1]
    for chain in nested:
        outer = chain[-1]
        # A band with a row for each of its parts is a total, which is found by its sum.
        if not any(
            line not in chain and line.risk < _top(outer) and _top(line) > outer.risk for line in banded
        ):
            yield chain
    if nested:
        return
    rising = sorted(lines, key=lambda line: line.risk)
    about_risk = cells.heading("risk").casefold()
    sides = f"{heading} {about_risk}"
    is_below = bool(re.search(r"\b(below|under|less|lower)\b|[<≤]", sides)) or (
        not re.search(r"\b(above|over|more|higher|exceeding|least)\b|[>≥]", sides)
        and rising[0].patients < rising[-1].patients
    )
    chain = rising if is_below else rising[::-1]
    said = CUMULATIVE.search(heading)
    names_a_side = said and not re.match("cum|running", said[0])
    if not banded and (_THRESHOLDS.search(about_risk) or names_a_side):
        yield [replace(line, band=(0, line.risk) if is_below else (line.risk, None)) for line in chain]
    elif stated or any(_CUMULATIVE_TITLE.search(caption) for caption in cells.captions):
        yield chain


def _without_inner(chain: list[OwnPatients], *, subtract: bool) -> list[OwnPatients]:
    own = [chain[0]]
    for inner, outer in pairwise(chain):
        band = outer.band
        if band and inner.band:
            if band[0] == inner.band[0]:
                band = (_top(inner), band[1])
            elif _top(outer) == _top(inner):
                band = (band[0], inner.band[0])
        patients = to_digits(outer.patients - inner.patients, 12) if subtract else outer.patients
        own.append(replace(outer, patients=patients, band=band))
    return own
