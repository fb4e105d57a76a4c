"""Turns a table into parameters: which rows hold one, and the name, value and unit of each.

`parameter_ranges` reads what a row says of its uncertainty.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import as_text
from healthprio.exchange.headings import normalised, says_percent, stated_scale
from healthprio.exchange.parameter_columns import SpreadColumns
from healthprio.exchange.parameter_names import NamedRow, distinct_names, spelled_out
from healthprio.exchange.parameter_ranges import read_uncertainty
from healthprio.exchange.parameter_rows import (
    FAMILIES,
    PERCENT,
    ParameterRow,
    filled_text,
    leave_out,
    unit_text,
)
from healthprio.exchange.questions import AS_FRACTIONS, IN_PERCENT, ImportQuestion, scale_by, use_column
from healthprio.exchange.rows import data_rows
from healthprio.exchange.units import CURRENCY, stated_unit
from healthprio.formatting import listed
from healthprio.numerals.estimates import is_estimate, split_estimate
from healthprio.numerals.typed import is_blank
from healthprio.numerals.written_distributions import split_distribution
from healthprio.scenario.draft import Draft, tidy
from healthprio.scenario.files import check_sizes
from healthprio.scenario.formulas.syntax import is_formula

# Such a column is often filled only where its entry changes.
_SECTION_HEADING = re.compile(r"(\w+ )?(category|section|group|type|class|domain|block)")
_COMMENT_HEADING = re.compile(r"\b(notes?|comments?|remarks?|sources?|references?|url|doi|row|id)\b")
_NAMES_IN_A_NOTE = 6


@dataclass(frozen=True)
class _Entry:
    """A row that holds a parameter, and the section row above it."""

    row: int
    section: str


def family_named(text: str) -> str | None:
    """The distribution in words such as “Log-normal” or “Beta (12, 88)”, if a parameter can have it."""
    written = split_distribution(text)
    return written.family if written and written.family in FAMILIES else None


def read_parameters(cells: Cells) -> list[Draft]:
    _require_columns(cells)
    spread = SpreadColumns(cells)
    cells.range_columns |= {*spread.all, *cells.parameter_units}
    entries = _entries(cells, spread)
    _require_values(cells, entries)
    is_percent = _bare_figures_are_percent(cells, spread, entries)
    remarks: dict[str, list[str]] = defaultdict(list)
    parameters = []
    for entry, name in zip(entries, _names(cells, entries), strict=True):
        figures, said = _figures(cells, entry, spread, is_percent)
        source = {"source": cells.text(entry.row, "source")} if cells.has(entry.row, "source") else {}
        parameters.append({"name": name} | figures | source)
        for remark in said:
            remarks[remark].append(name)
    cells.notes += [
        f"Column “{cells.title(column)}” gives each row's scale. Units such as days or euros are not kept."
        for column in cells.parameter_units
    ]
    by_names = defaultdict(list)
    for remark, names in remarks.items():
        by_names[tuple(names)].append(remark)
    cells.notes += [f"{_some(list(names))}: {'; '.join(said)}." for names, said in by_names.items()]
    return parameters


def _some(texts: list[str]) -> str:
    more = len(texts) - _NAMES_IN_A_NOTE
    return listed([*texts[:_NAMES_IN_A_NOTE], f"{more:,} more"] if more > 1 else texts)


def _require_columns(cells: Cells) -> None:
    column = cells.columns.get("distribution")
    if "value" not in cells.columns and column is not None:
        written = (split_distribution(cells.text(row, "distribution")) for row in range(len(cells.grid.rows)))
        if any(each and each.figures for each in written):
            raise ImportQuestion(
                f"{cells.grid.name}: no column is headed “value”. Name the column that holds it. Or should "
                "each distribution's mean be the value?",
                [use_column("value", column, "Take each distribution's mean")],
            )
    cells.require("name", "value")
    scales = cells.matching.scales
    for key in scales.keys() & cells.columns.keys():
        if scales[key] != scales.get("value", 1):
            raise InputError(
                f"{cells.grid.name}: “{cells.heading(key)}” must have the same scale as "
                f"“{cells.heading('value')}”."
            )


def _entries(cells: Cells, spread: SpreadColumns) -> list[_Entry]:
    """The rows with a parameter. A row that holds nothing but words starts a section."""
    filled_columns = {k for key, k in cells.columns.items() if key != "name"} | spread.all
    entries: list[_Entry] = []
    section = ""
    section_column = None  # where the latest section row had its words, unless that is the column of names
    for row in data_rows(cells, with_totals=True):
        texts = {k: as_text(cell) for k, cell in enumerate(cells.grid.rows[row]) if not is_blank(cell)}
        # A merged cell is sometimes saved with its words in every column.
        is_merged = (
            len(texts) > 2 and len(set(texts.values())) == 1 and not is_estimate(cells.text(row, "value"))
        )
        if texts and (is_merged or not filled_columns & texts.keys()):
            section = cells.name(row, "name") or texts[min(texts)]
            section_column = None if cells.has(row, "name") else min(texts)
            cells.left_out[row] = "a heading, or a name with no value"
            continue
        if not spelled_out(cells.name(row, "name")):
            raise ImportQuestion(f"{cells.place(row, 'name')}: The name is blank.", [leave_out([row])])
        if section_column in texts:
            section = texts[section_column]
        entries.append(_Entry(row, section))
        check_sizes({"parameters": entries})
    return entries


def _require_values(cells: Cells, entries: list[_Entry]) -> None:
    """Asks once about all the rows whose value is no number, such as “NA” or “see life table”."""

    def has_value(row: int) -> bool:
        text = cells.text(row, "value")
        written = split_distribution(text)
        return is_estimate(text) or is_formula(text) or bool(written and written.figures)

    if rows := [entry.row for entry in entries if not has_value(entry.row)]:
        text = cells.text(rows[0], "value")
        fault = f"“{text:.40}” is not a number." if text else "It is empty."
        others = f" There is no number either in row {_some([str(row + 1) for row in rows[1:]])}."
        raise ImportQuestion(
            f"{cells.place(rows[0], 'value')}: {fault}{others if rows[1:] else ''} Enter one, or go without.",
            [leave_out(rows)],
        )


def _names(cells: Cells, entries: list[_Entry]) -> list[str]:
    taken = {*cells.columns.values(), *cells.range_columns}
    titles = {k: normalised(title) for k, title in enumerate(cells.header) if k not in taken}
    others = [k for k, title in titles.items() if not _COMMENT_HEADING.search(title)]
    latest = dict.fromkeys(others, "")
    rows = []
    for entry in entries:
        for k in others:
            text = filled_text(cells, entry.row, k)
            latest[k] = text or (latest[k] if _SECTION_HEADING.fullmatch(titles[k]) else "")
        words = cells.name(entry.row, "name")
        if scale := stated_scale(entry.section, is_heading=False):
            # As with “Cost (thousands)”, the figure stays as printed and the name says what it is in.
            words = f"{words} ({scale.words})"
            cells.notes.append(f"Figures under “{entry.section:.60}” are as printed, and their names say so.")
        rows.append(NamedRow(entry.row, words, [entry.section, *latest.values()]))
    names = distinct_names(rows)
    if any(spelled_out(each.words) != each.words for each in rows):
        cells.notes.append("Spaces and signs in names became _ or words, so that formulas can use them.")
    if longer := [name for each, name in zip(rows, names, strict=True) if name != spelled_out(each.words)]:
        cells.notes.append(f"Rows of the same name were told apart: {_some(longer)}.")
    return names


def _percent_words(cells: Cells, entry: _Entry) -> str:
    """The words that say that the row's figure is a percentage, if it has no sign and no other unit."""
    value = split_estimate(cells.text(entry.row, "value")).value
    if re.search("[%‰=]", value) or CURRENCY.search(value):
        return ""
    if unit := unit_text(cells, entry.row):
        if stated_unit(unit).is_percent:
            return unit
        if stated_unit(unit).factor != 1 or stated_unit(unit).currency:
            return ""
    around = (cells.name(entry.row, "name"), cells.heading("value"), entry.section, *cells.captions)
    return next(filter(says_percent, around), "")


def _bare_figures_are_percent(cells: Cells, spread: SpreadColumns, entries: list[_Entry]) -> bool:
    """Whether 0.4 is 0.4% in rows that speak of percent. Some tables say “percent” and print fractions."""
    if cells.matching.percent is not None:
        return cells.matching.percent
    speaking = {entry.row: words for entry in entries if (words := _percent_words(cells, entry))}
    by_unit = [row for row, words in speaking.items() if words == unit_text(cells, row)]
    doubtful = [row for row in speaking if row not in by_unit]
    if not any(abs(ParameterRow(cells, spread, row, 1).value) > 1 for row in by_unit):
        doubtful = list(speaking)
    if doubtful:
        row = doubtful[0]
        raise ImportQuestion(
            f"{cells.place(row, 'value')}: “{speaking[row]:.60}” speaks of percent, and "
            f"{cells.text(row, 'value'):.40} has no percent sign. What are the figures in such rows?",
            [IN_PERCENT, AS_FRACTIONS],
        )
    return True


def _factor(cells: Cells, entry: _Entry, is_percent: bool) -> float:
    """What the row's figures are multiplied by, where they have no percent sign."""
    unit = unit_text(cells, entry.row)
    factor = stated_unit(unit).factor
    scale = cells.matching.scales.get("value")
    text = cells.text(entry.row, "value")
    if "%" in split_estimate(text).value:
        if factor not in (1, PERCENT):
            raise cells.error(entry.row, "value", f"“{text}” is a percentage, but its unit is “{unit}”.")
        return PERCENT
    if _percent_words(cells, entry) and is_percent:
        return PERCENT
    if factor is None and scale is None:
        raise ImportQuestion(
            f"{cells.place(entry.row, 'value')}: its unit, “{unit:.40}”, could change the figure. Write it "
            "in "
            "full, or say that it is.",
            [scale_by(["value"], 1), leave_out([entry.row])],
        )
    # A heading in thousands and a unit in thousands say one thing twice.
    return factor if factor and factor not in (1, PERCENT) else scale or 1


def _figures(cells: Cells, entry: _Entry, spread: SpreadColumns, is_percent: bool) -> tuple[Draft, list[str]]:
    """A row's value, range and distribution, and remarks on them."""
    text = cells.text(entry.row, "value")
    if is_formula(text):
        ranged = [cells.columns.get(key) for key in ("se", "log_se")]
        has_range = any(filled_text(cells, entry.row, column) for column in (*ranged, *spread.all))
        return {"value": text}, ["a formula has no range of its own, so that was left out"] * has_range
    row = ParameterRow(cells, spread, entry.row, _factor(cells, entry, is_percent))
    if row.factor != 1 and "%" not in row.estimate.value:
        if re.search(r"\d ?([kKM]|bn|million)\b|‰", row.estimate.value):
            raise row.doubt(cells.columns["value"], f"“{text}” has a scale of its own, and so has its unit.")
        verb = "multiplied" if row.factor > 1 else "divided"
        row.say(f"figures were {verb} by {max(row.factor, 1 / row.factor):,.0f}")
    figures: Draft = {"value": tidy(row.value)}
    uncertainty = read_uncertainty(row)
    if span := uncertainty.span:
        assumed = {"assumed": True} if uncertainty.is_assumed else {}
        figures["ranges"] = {"value": {"low": tidy(span.low), "high": tidy(span.high)} | assumed}
    if uncertainty.family:
        figures["distribution"] = uncertainty.family
    return figures, row.remarks
