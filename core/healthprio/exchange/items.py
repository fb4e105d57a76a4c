"""Turns a table into tests or treatments."""

import re
from collections.abc import Sequence

import numpy as np

from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import as_text
from healthprio.exchange.headings import COLUMNS, RECORDS, named_field, normalised
from healthprio.exchange.matching import is_numeric, sample
from healthprio.exchange.questions import Answer, ImportQuestion, keep_row, use_column
from healthprio.exchange.rows import data_rows, says_total
from healthprio.formatting import exact, listed
from healthprio.scenario.accuracy import FORMS
from healthprio.scenario.draft import Draft, get, put, tidy
from healthprio.scenario.fields import FIELDS, figures_in, optional_figures
from healthprio.scenario.files import check_sizes
from healthprio.scenario.schema import Test, Treatment

# The columns of each form of accuracy, in the order in which the forms are preferred.
_FORMS = (
    ("label", "diseased", "healthy"),
    ("tp", "fp", "fn", "tn"),
    FORMS["binary"],
    FORMS["ratios"],
    FORMS["auc"],
)
# A row of probabilities is the total of the others if it is within this share of their sum, as printed.
_PRINTED_ROUNDING = 0.01
_STUDY = re.compile(r"\b(19|20)\d\d[a-z]?\b|\bet al\b")
_NOT_REPORTED = re.compile(r"|[-–—?]|n/?a|nr|not reported|unknown|tbd", re.IGNORECASE)


def _has(cells: Cells, row: int, key: str) -> bool:
    return not _NOT_REPORTED.fullmatch(as_text(cells.cell(row, key)))


def _merged(*parts: Draft) -> Draft:
    ranges = {key: each for part in parts for key, each in part.get("ranges", {}).items()}
    merged = {key: value for part in parts for key, value in part.items() if key != "ranges"}
    return merged | ({"ranges": ranges} if ranges else {})


def read_tests(cells: Cells) -> list[Draft]:
    cells.require("name")
    rows_of: dict[str, list[int]] = {}
    name = ""
    for row in data_rows(cells):
        # A test with many results or studies takes a row for each, and may be named on the first only.
        name = cells.name(row, "name") or name
        if not name:
            raise cells.error(row, "name", "The name is blank.")
        rows_of.setdefault(name, []).append(row)
        check_sizes({"tests": list(rows_of)})
    studies = sum(bool(_STUDY.search(name)) for name in rows_of)
    by_study = named_field(cells.heading("name"), "tests") == "source" or 2 * studies > len(rows_of)
    if by_study and len(rows_of) > 1 and "label" not in cells.columns and "name" not in cells.matching.chosen:
        separate = use_column("name", cells.columns["name"], "They are different tests: take them all")
        (row,) = _one_study(cells, [row for rows in rows_of.values() for row in rows], "one test", [separate])
        return [_test(cells, cells.name(row, "name") or name, [row])]
    return [
        _test(
            cells,
            name,
            rows if all(cells.has(k, "label") for k in rows) else _one_study(cells, rows, f"“{name}”"),
        )
        for name, rows in rows_of.items()
    ]


def _one_study(cells: Cells, rows: list[int], whose: str, more: Sequence[Answer] = ()) -> list[int]:
    """Studies differ in their patients and cut-offs, so adding them up is the user's decision."""
    # A row that only names the test heads those below it.
    rows = [row for row in rows if any(_has(cells, row, key) for form in _FORMS for key in form)] or rows[:1]
    chosen = [row for row in rows if row in cells.matching.kept] or rows
    if len(chosen) > 1:
        texts = {row: ", ".join(filter(None, map(as_text, cells.grid.rows[row])))[:70] for row in rows[:40]}
        raise ImportQuestion(
            f"{cells.grid.name}: {len(rows)} rows look like studies of {whose}, or its name is used twice. "
            "They are never added up. Which one is to be used?",
            [*(keep_row(row, text) for row, text in texts.items()), *more],
        )
    cells.left_out |= {row: "another study" for row in rows if row not in chosen}
    return chosen


def _test(cells: Cells, name: str, rows: list[int]) -> Draft:
    priced = [row for row in rows if _has(cells, row, "cost")]
    row = rows[0]
    test = _merged({"name": name}, *(cells.described(first, FIELDS[Test]["cost"]) for first in priced[:1]))
    for other in priced[1:]:
        if cells.number(other, "cost") != test["cost"]:
            raise cells.error(
                other, "cost", f"It differs from this test's cost of {exact(test['cost'])} above."
            )
    if "repeatable" in cells.columns:
        test["repeatable"] = cells.flag(row, "repeatable")
    return _with_optional_columns(_merged(test, _accuracy(cells, name, rows)), cells, row)


def _accuracy(cells: Cells, name: str, rows: list[int]) -> Draft:
    """The test's accuracy, in the first of `_FORMS` whose columns the row fills."""
    row = rows[0]
    begun = [form for form in _FORMS if any(_has(cells, row, key) for key in form)]
    if not begun:
        raise cells.error(
            row,
            "name",
            f"“{name}” has no accuracy. Give its sensitivity and specificity, its likelihood ratios, "
            "its AUC, its TP, FP, FN and TN counts, or a row for each result.",
        )
    form = next((form for form in begun if all(_has(cells, row, key) for key in form)), begun[-1])
    cells.require(*form)
    if "label" in form:
        return _result_table(cells, rows)
    if "tp" in form:
        pairs = (("positive", "tp", "fp"), ("negative", "fn", "tn"))
        counts = [
            {
                "label": label,
                "diseased": tidy(cells.number(row, sick)),
                "healthy": tidy(cells.number(row, well)),
            }
            for label, sick, well in pairs
        ]
        return {"counts": counts}
    return _merged(*(cells.described(row, FIELDS[Test][key]) for key in form))


def _with_optional_columns(item: Draft, cells: Cells, row: int) -> Draft:
    """The test or treatment with those of its optional figures that the row fills, and its source."""
    for spec in optional_figures(RECORDS[cells.matching.kind]):
        if _has(cells, row, spec.name):
            holder = spec.path[:-1]
            item = put(item, holder, _merged(get(item, holder, {}), cells.described(row, spec)))
    return _merged(item, {"source": cells.text(row, "source")}) if cells.has(row, "source") else item


def _result_table(cells: Cells, rows: list[int]) -> Draft:
    states = ("diseased", "healthy")
    figure = cells.figure(rows[0], "diseased")
    marked = cells.in_percent("diseased") or re.match(r"if|p\b|prob", normalised(cells.heading("diseased")))
    # “12 (6%)” is a count, whatever its heading.
    is_count = bool(figure.aside) or not (marked or figure.value.endswith("%"))
    if is_count:
        is_count = (
            np.sum([[cells.number(row, state) for state in states] for row in rows], axis=0).min() > 1.5
        )
    read = cells.number if is_count else cells.share
    for row in [
        row for row in rows if says_total(cells.cell(row, "label")) and row not in cells.matching.kept
    ]:
        cells.left_out[row] = "a total"
    table = {
        row: np.array([read(row, state) for state in states]) for row in rows if row not in cells.left_out
    }
    for row in (rows[0], rows[-1]):
        is_sum = (
            len(table) > 2
            and row in table
            and np.allclose(sum(table.values()), 2 * table[row], rtol=0 if is_count else _PRINTED_ROUNDING)
        )
        if is_sum and row not in cells.matching.kept:
            cells.left_out[row] = "a total"
            del table[row]
    prefix = "" if is_count else "if_"
    lines = [
        {"label": cells.name(row, "label")}
        | {prefix + state: tidy(x) for state, x in zip(states, pair.tolist(), strict=True)}
        for row, pair in table.items()
    ]
    return {"counts" if is_count else "results": lines}


def read_treatments(cells: Cells) -> list[Draft]:
    cells.require("name", "diseased.health", "healthy.health")
    outcomes = [spec for spec in figures_in(Treatment) if spec.is_required]
    # A column without a state, such as one treatment cost, serves both states.
    columns = {
        spec: next((name for name in (spec.name, spec.key) if name in cells.columns), None)
        for spec in outcomes
    }
    absent = [spec.name for spec, name in columns.items() if name is None]
    known = {*cells.columns.values(), *(k for key in cells.columns for k in cells.interval_columns(key))}
    unknown = any(
        k not in known and any(map(is_numeric, sample(cells.grid, cells.matching.header, k)))
        for k in range(len(cells.header))
    )
    # A cost under a heading that is not understood must not quietly become 0.
    if unknown or len(absent) == 4:
        cells.require(*absent)
    if absent:
        titles = [f"“{COLUMNS['treatments'][name].title}”" for name in absent]
        cells.notes.append(f"Taken as 0, for lack of a column: {listed(titles)}.")
    treatments = []
    for row in data_rows(cells):
        if not cells.has(row, "name"):
            raise cells.error(row, "name", "The name is blank.")
        treatment: Draft = {"name": cells.name(row, "name"), "diseased": {}, "healthy": {}}
        for spec, name in columns.items():
            state = spec.path[0]
            figure = cells.described(row, spec, name) if name else {spec.key: 0}
            treatment[state] = _merged(treatment[state], figure)
        treatments.append(_with_optional_columns(treatment, cells, row))
    return treatments
