"""Turns a population table into segments: counts by risk or by band, or a list of individual patients."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.cumulative import Band, separated
from healthprio.exchange.grid import Cell, Grid, as_text
from healthprio.exchange.headings import has_foreign_unit, hinted_field, named_field, normalised, says_percent
from healthprio.exchange.matching import Matching, is_band, is_numeric, is_outcome, sample
from healthprio.exchange.questions import ONE_EACH, ImportQuestion, scale_by, use_column
from healthprio.exchange.rows import data_rows, says_total
from healthprio.exchange.totals import without_totals
from healthprio.formatting import percent, plural
from healthprio.numerals.bands import band_risk
from healthprio.numerals.estimates import as_count
from healthprio.numerals.percentages import bare_numbers
from healthprio.numerals.typed import is_blank
from healthprio.progress import Monitor
from healthprio.scenario.draft import Draft, tidy
from healthprio.scenario.files import check_sizes
from healthprio.scenario.population import binned

_IDENTIFIER = re.compile(r"(.* )?(age|sex|gender|year|row|index|nr|patient|person|subject)?|.*id")
_SURVEY_WEIGHT = re.compile(r"(sampl(e|ing)|survey|design|population|frequency) (weights?|wt)")
_MAYBE_BAND = re.compile(r"[^0-9.,% ]|\.\.")


def without_header(grid: Grid, matching: Matching) -> Matching:
    first = next((row for row in grid.rows if not all(map(is_blank, row))), ())
    filled = [k for k, cell in enumerate(first) if not is_blank(cell)]
    if not filled:
        raise InputError(f"{grid.name}: the table is empty.")
    if len(filled) > 3 or (len(filled) == 3 and is_numeric(first[filled[2]])):
        raise InputError(
            f"{grid.name}: it has no header row, and its columns are not plainly risk, patients and "
            "subgroup. Add headings, or say which column to use."
        )
    return replace(matching, columns=dict(zip(("risk", "patients", "group"), filled, strict=False)))


def read_segments(cells: Cells, monitor: Monitor) -> list[Draft]:
    _require_risk(cells)
    listing = "patients" not in cells.columns or cells.matching.individuals
    segments = _individuals(cells, monitor) if listing else _counted(cells)
    if len({"group" in segment for segment in segments}) == 2:
        cells.notes.append("Some rows name no subgroup, and were left without one. Check for merged cells.")
    everybody = math.fsum(segment["patients"] for segment in segments)
    if everybody:
        mean = math.fsum(segment["risk"] * segment["patients"] for segment in segments) / everybody
        cells.notes.insert(
            0,
            f"In all: {plural(everybody, 'patient')} in {plural(len(segments), 'risk group')}, with a mean "
            "risk "
            f"of {percent(mean)}.",
        )
    _warn_of_double_percent(cells, max((segment["risk"] for segment in segments), default=1))
    return segments


def _require_risk(cells: Cells) -> None:
    """If no heading names the risk, offers the columns whose figures could be risks, fractions first."""
    if "risk" in cells.columns:
        return
    largest = {}
    passed_over = ""
    for column, heading in enumerate(cells.header):
        values = sample(cells.grid, cells.matching.header, column)
        if column in cells.columns.values() or not values:
            continue
        texts = [as_text(cell) for cell in values if is_numeric(cell) or is_band(cell)]
        if 2 * len(texts) < len(values) or is_outcome(cells.grid, cells.matching.header, column):
            if "risk" in (named_field(heading, "population"), hinted_field(heading, "population")):
                passed_over = f"“{heading}” holds {'only 0 and 1' if texts else 'words'}, and not risks."
        elif not (heading and _IDENTIFIER.fullmatch(normalised(heading)) and _are_whole(texts)):
            largest[column] = max(bare_numbers(texts, bands=True, intervals=False), default=0)
    cells.require("risk", offered=sorted(largest, key=lambda k: largest[k] > 1), remark=passed_over)


def _are_whole(texts: list[str]) -> bool:
    return all(text.isdecimal() for text in texts)


def _counted(cells: Cells) -> list[Draft]:
    rows = list(data_rows(cells, with_totals=True))
    check_sizes({"segments": rows})
    counts = {row: _patients(cells, row) for row in rows if _is_counted(cells, row)}
    if "patients" not in cells.matching.chosen and cells.header:
        _refuse_identifiers(cells, counts)
    own = {line.row: line for line in separated(cells, counts)}
    counts |= {row: line.patients for row, line in own.items()}
    rows = without_totals(cells, rows, counts, own)
    _refuse_shares(cells, rows, math.fsum(counts.get(row, 0) for row in rows))
    banded = _band_risks(cells, rows, {row: line.band for row, line in own.items() if line.band})
    segments = []
    for row in rows:
        risk = banded[row] if row in banded else cells.share(row, "risk")
        segment: Draft = {
            "risk": tidy(risk),
            "patients": tidy(counts[row] if row in counts else _patients(cells, row)),
        }
        segments.append(
            segment | {key: cells.name(row, key) for key in ("group", "name") if cells.has(row, key)}
        )
    return segments


def _is_counted(cells: Cells, row: int) -> bool:
    """A total need not be readable."""
    is_total = any(map(says_total, cells.grid.rows[row]))
    return is_numeric(cells.cell(row, "patients")) if is_total else cells.has(row, "patients")


def _patients(cells: Cells, row: int) -> float:
    if as_count(cells.figure(row, "patients")).value.endswith("%"):
        raise cells.error(
            row, "patients", "It is a percentage. Enter the number of patients, since budgets are totals."
        )
    return cells.number(row, "patients")


def _refuse_shares(cells: Cells, rows: list[int], everybody: float) -> None:
    heading = cells.heading("patients")
    is_settled = "patients" in cells.matching.scales
    has_both = any(cells.figure(row, "patients").aside for row in rows)
    # Under “n (%)” the figures may be counts, so only a sum of 100 raises a doubt.
    least = 98 if re.search(r"\b(n|no|number|count)\b", normalised(heading)) else 0
    if says_percent(heading) and least < everybody < 102 and not (is_settled or has_both):
        answers = [replace(scale_by(["patients"], k), title=f"{100 * k:,} patients") for k in (1, 100, 1000)]
        raise ImportQuestion(
            f"{cells.grid.name}: column “{heading}” adds up to {everybody:.0f}, like percentages. "
            "Budgets are totals. How many patients make 100%?",
            answers,
        )


def _is_running(numbers: list[float]) -> bool:
    return len(numbers) > 1 and all(b - a == 1 for a, b in pairwise(numbers))


def _refuse_identifiers(cells: Cells, counts: dict[int, float]) -> None:
    """Numbers that are all different may name patients, and not count them."""
    numbers = list(counts.values())
    risks = [cells.cell(row, "risk") for row in counts]
    if (
        len(numbers) < 2
        or len(set(numbers)) < len(numbers)
        or any(n % 1 for n in numbers)
        or not all(map(is_numeric, risks))
    ):
        return
    values = [cells.share(row, "risk") for row in counts]
    is_vague = normalised(cells.heading("patients")) in ("number", "size", "no") or not named_field(
        cells.heading("patients"), "population"
    )
    by_risk = "group" in cells.columns or sorted(set(values)) in (values, values[::-1])
    alike = max(numbers) < 1.2 * min(numbers)
    if _is_running(numbers) and (len(numbers) > 2 or is_vague):
        why = "runs 1, 2, 3 and so on, like row numbers"
    elif (is_vague and (alike or not by_risk)) or (alike and not by_risk and numbers == sorted(numbers)):
        why = "has a different number in every row, as an identifier does"
    else:
        return
    answers = [ONE_EACH, use_column("patients", cells.columns["patients"], "It holds numbers of patients")]
    raise ImportQuestion(
        f"{cells.grid.name}: column “{cells.heading('patients')}” {why}. What is it?", answers
    )


def _band_risks(cells: Cells, rows: Iterable[int], narrowed: dict[int, Band]) -> dict[int, float]:
    """The risk of each of these rows that holds a band. Those in `narrowed` replace the printed ones."""
    bands = {row: ends for row in rows if (ends := narrowed.get(row) or cells.band(row, "risk"))}
    closed = sorted({(low, high) for low, high in bands.values() if high is not None}, reverse=True)
    risks = {}
    for row, (low, high) in bands.items():
        width = next((b - a for a, b in closed if b <= low), None) if high is None else None
        try:
            risks[row] = band_risk(low, high, width)
        except InputError as error:
            raise cells.error(row, "risk", str(error)) from error
        if high is None:
            cells.notes.append(
                f"The open band “{cells.text(row, 'risk')}” was given a risk of {percent(risks[row])}. "
                "Check it."
            )
    if risks:
        cells.notes.append("Each risk band was given the risk at its midpoint.")
    return risks


def _warn_of_double_percent(cells: Cells, highest: float) -> None:
    if cells.in_percent("risk") and cells.matching.percent is None and highest <= 0.01:
        cells.notes.append(
            f"Risks were read as percentages, so the highest is only {percent(highest)}. "
            "Check that this is meant."
        )


def _individuals(cells: Cells, monitor: Monitor) -> list[Draft]:
    by_group: dict[Cell, list[float]] = defaultdict(list)
    # The first row of each group, and of each text that may be a band. Those are read once, afterwards.
    group_rows: dict[Cell, int] = {}
    text_rows: dict[str, int] = {}
    texts: Counter[tuple[Cell, str]] = Counter()
    rows = data_rows(cells)
    grouped = "group" in cells.columns
    while block := list(islice(rows, 5000)):
        monitor.report(block[0] / len(cells.grid.rows), "Counting patients by risk")
        if not group_rows and not cells.matching.individuals:
            _refuse_unmatched_counts(cells)
        plain = cells.plain_shares(block, "risk")
        for place, row in enumerate(block):
            group = cells.cell(row, "group") if grouped else None
            group_rows.setdefault(group, row)
            if plain:
                by_group[group].append(plain[place])
            elif isinstance(cell := cells.cell(row, "risk"), str) and _MAYBE_BAND.search(cell):
                text_rows.setdefault(cell, row)
                texts[group, cell] += 1
            else:
                by_group[group].append(cells.share(row, "risk"))
    banded = _band_risks(cells, text_rows.values(), {})
    for (group, text), count in texts.items():
        row = text_rows[text]
        by_group[group] += [banded[row] if row in banded else cells.share(row, "risk")] * count
    named: dict[str, list[float]] = defaultdict(list)
    for group, row in group_rows.items():
        named[cells.name(row, "group")] += by_group[group]
    check_sizes({"groups": [name for name in named if name]})
    segments = [
        segment | ({"group": name} if name else {})
        for name, risks in named.items()
        for segment in binned(np.array(risks))
    ]
    cells.notes.append("Each row was taken as one patient. Only the counts are kept.")
    return segments


def _refuse_unmatched_counts(cells: Cells) -> None:
    """A short table with an unknown column of numbers may be counts. So are a survey's weights."""
    others = []
    for column, heading in enumerate(cells.header):
        if len(cells.grid.rows) > 2000 and not _SURVEY_WEIGHT.fullmatch(normalised(heading)):
            continue
        if is_outcome(cells.grid, cells.matching.header, column):
            continue
        values = sample(cells.grid, cells.matching.header, column)
        is_measure = (_IDENTIFIER.fullmatch(normalised(heading)) and heading) or has_foreign_unit(heading)
        if column not in cells.columns.values() and values and is_numeric(values[0]) and not is_measure:
            numbers = [float(text) for cell in values if (text := as_text(cell)).isdecimal()]
            if len(numbers) < len(values) or not _is_running(numbers):
                others.append(column)
    if others:
        answers = [
            use_column("patients", k, f"“{cells.title(k)}” holds the number of patients") for k in others[:5]
        ]
        raise ImportQuestion(
            f"{cells.grid.name}: no column is headed “patients”. If “{cells.title(others[0])}” holds the "
            "number of "
            "patients, choose it.",
            [*answers, ONE_EACH],
        )
