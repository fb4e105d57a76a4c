"""Turns a matched table into segments, tests, treatments, parameters or a life table, for a draft."""

from collections import Counter
from dataclasses import dataclass
from itertools import product

from healthprio.errors import InputError
from healthprio.exchange.cells import Cells
from healthprio.exchange.doubts import settle_columns
from healthprio.exchange.grid import Grid, as_text
from healthprio.exchange.headings import COLUMNS, WORDS
from healthprio.exchange.items import read_tests, read_treatments
from healthprio.exchange.life_headings import LIFE_TABLE
from healthprio.exchange.life_tables import read_life_table, settled, with_life_table_imported
from healthprio.exchange.matching import Matching
from healthprio.exchange.parameters import read_parameters
from healthprio.exchange.segments import read_segments, without_header
from healthprio.formatting import STATES, listed, plural
from healthprio.numerals.typed import is_blank
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.draft import (
    Draft,
    counts_burden,
    everywhere,
    get,
    items,
    names,
    put,
    records,
    version_of,
)
from healthprio.scenario.fields import fields_in
from healthprio.scenario.files import check_sizes
from healthprio.scenario.formulas.syntax import is_formula
from healthprio.scenario.population import without_scores
from healthprio.scenario.schema import Test, Treatment
from healthprio.scenario.versions import with_version

KEYS = {
    "population": "segments",
    "tests": "tests",
    "treatments": "treatments",
    "parameters": "parameters",
    LIFE_TABLE: "life_tables",
}


@dataclass(frozen=True)
class Imported:
    kind: str
    items: list[Draft]
    notes: list[str]


def read_items(grid: Grid, matching: Matching, monitor: Monitor = UNWATCHED) -> Imported:
    """Raises a `ImportQuestion` where two readings would give different numbers."""
    grid.require_read()
    notes = []
    if matching.kind == "population" and not matching.columns and matching.header is None:
        matching = without_header(grid, matching)
        notes.append(
            "The table has no header row. Its columns were taken in the order risk, patients, subgroup."
        )
    if matching.individuals:
        matching = matching.with_column("patients", None)
    if matching.kind == LIFE_TABLE:
        matching = settled(grid, matching)
    cells = Cells(grid, matching)
    settle_columns(cells)
    if matching.kind == "population":
        rows = read_segments(cells, monitor)
    elif matching.kind == LIFE_TABLE:
        rows = read_life_table(cells)
    else:
        rows = {"tests": read_tests, "treatments": read_treatments, "parameters": read_parameters}[
            matching.kind
        ](cells)
    if not rows:
        raise InputError(f"{grid.name}: the table has no rows of data.")
    check_sizes({KEYS[matching.kind]: rows})
    return Imported(matching.kind, rows, list(dict.fromkeys([*_account(cells), *cells.notes, *notes])))


def _account(cells: Cells) -> list[str]:
    """The columns used, and the columns and rows left out."""
    titles = COLUMNS[cells.matching.kind]
    used = {*cells.columns.values(), *cells.range_columns, *(k for k, _ in cells.unit_columns.values())}
    columns = [
        f"“{cells.heading(key)}” as {key if key in WORDS else titles[key].title.lower()}"
        for key in sorted(cells.columns, key=cells.columns.__getitem__)
    ]
    columns += [f"“{cells.title(k)}” as the unit" for k in {k for k, _ in cells.unit_columns.values()}]
    unused = [f"“{text}”" for k, text in enumerate(cells.header) if text and k not in used]
    rows = []
    for row, why in sorted(cells.left_out.items()):
        lead = next((as_text(cell) for cell in cells.grid.rows[row] if not is_blank(cell)), "")
        rows.append(f"{row + 1} (“{lead[:30]}”, {why})")

    def some(texts: list[str]) -> str:
        return listed([*texts[:10], f"{len(texts) - 10:,} more"] if len(texts) > 11 else texts)

    lines = [f"Columns used: {listed(columns)}.", f"Rows left out: {some(rows) or 'none'}."]
    return [lines[0], *([f"Columns not used: {some(unused)}."] if unused else []), lines[1]]


def with_imported(draft: Draft, imported: Imported, add: bool = False) -> tuple[Draft, list[str]]:
    """The draft with its list replaced, and notes on what else had to change.

    With `add`, the old rows stay, but for tests and treatments whose names come again.
    """
    if imported.kind == LIFE_TABLE:
        after, said = with_life_table_imported(draft, imported.items[0], add)
        check_sizes(after)
        return with_version(draft, after), said
    key = KEYS[imported.kind]
    before = draft
    notes: list[str] = []
    rows = imported.items
    if key != "segments" and draft.get("version") != 1:
        rows = [_with_optional_keys_kept(row, draft, key, notes) for row in rows]
    if key == "segments" and not add and version_of(draft) > 2:
        rows = _with_mixes_kept(rows, draft, notes)
    if key == "treatments" and counts_burden(draft) and (lost := _as_dalys_lost(rows)) != rows:
        rows = lost
        notes.append("Health was read as DALYs lost, since that is the model's unit.")
    if key == "tests":
        rows = [_with_cost_kept(row, draft, notes) for row in rows]
    if add:
        fresh = {row["name"]: row for row in rows if "name" in row}
        old = [fresh.pop(str(get(row, ("name",))), row) for row in items(draft, key)]
        rows = old + (rows if key == "segments" else list(fresh.values()))
    if (
        key == "segments"
        and version_of(draft) > 2
        and any("from_score" in each for _, each in records(draft, key))
    ):
        rows = without_scores(rows)
        notes.append(
            "The risk groups no longer have the ranges of prior score that were fitted to patient records."
        )
    draft = put(draft, (key,), rows)
    if key == "segments":
        known = names(draft, "groups")
        new = [
            name
            for name in dict.fromkeys(row.get("group") for row in imported.items)
            if name and name not in known
        ]
        if new:
            draft = put(draft, ("groups",), items(draft, "groups") + [{"name": name} for name in new])
            notes.append(f"New subgroups: {listed([f'“{name}”' for name in new[:10]])}.")
    elif key != "parameters":
        orphans = [
            (p, item) for p, item in everywhere(draft, key) if item.get("name") not in names(draft, key)
        ]
        for path, item in reversed(orphans):
            draft = put(draft, path[:-1], [row for row in items(draft, *path[:-1]) if row is not item])
            notes.append(
                f"Subgroup “{get(draft, (*path[:2], 'name'))}” no longer has its own “{item.get('name')}”."
            )
    check_sizes(draft)
    return with_version(before, draft), notes


def _as_dalys_lost(rows: list[Draft]) -> list[Draft]:
    """The rows with health negated, if none is negative: papers print DALYs lost without a minus sign."""
    if any(row[state]["health"] < 0 for row in rows for state in STATES):
        return rows
    for number, state in product(range(len(rows)), STATES):
        outcome = rows[number][state]
        if ends := get(outcome, ("ranges", "health")):
            outcome = put(outcome, ("ranges", "health"), {"low": 0 - ends["high"], "high": 0 - ends["low"]})
        rows = put(rows, (number, state), outcome | {"health": 0 - outcome["health"]})
    return rows


def _with_cost_kept(row: Draft, draft: Draft, notes: list[str]) -> Draft:
    if "cost" in row:
        return row
    old = next((item for _, item in records(draft, "tests") if item.get("name") == row["name"]), {})
    if "cost" not in old:
        notes.append(f"The table has no cost for “{row['name']}”. Fill it in before solving.")
        return row
    notes.append(f"The table has no cost for “{row['name']}”, so it keeps the one that it had.")
    return put(row | {"cost": old["cost"]}, ("ranges", "cost"), get(old, ("ranges", "cost")))


def _with_optional_keys_kept(row: Draft, draft: Draft, key: str, notes: list[str]) -> Draft:
    """The row with the optional keys of the item that it replaces, such as rules, that the table lacks."""
    old = next((item for _, item in records(draft, key) if item.get("name") == row["name"]), {})
    optional = (spec.name for spec in (*fields_in(Test), *fields_in(Treatment)) if spec.version > 1)
    kept = {k: old[k] for k in optional if k in old and k not in row and k != "ranges"}
    longer = {"by_state": "figures by state", "column": "column in patient records"}
    words = [longer.get(k, k.replace("_", " ")) for k in kept]
    row = row | kept
    for holder in ((), *((state,) for state in STATES)):
        if not isinstance(events := get(old, (*holder, "events")), dict):
            continue
        row = put(row, (*holder, "events"), events)
        for name in events:
            place = (*holder, "ranges", f"events.{name}")
            row = put(row, place, get(old, place))
        words += [] if "events" in words else ["events"]
    if words:
        notes.append(f"“{row['name']}” keeps its {listed(words)}.")
    return row


def _with_mixes_kept(rows: list[Draft], draft: Draft, notes: list[str]) -> list[Draft]:
    """The new segments, each with the mix of the old one of its group and name, or else of its risk."""

    def identity(segment: Draft) -> str:
        return repr((segment.get("group") or None, segment.get("name") or segment.get("risk")))

    old = [segment for _, segment in records(draft, "segments")]
    counts = Counter(map(identity, old))
    mixes = {identity(each): each["mix"] for each in old if each.get("mix") and counts[identity(each)] == 1}
    rows = [row | {"mix": mixes[identity(row)]} if identity(row) in mixes else row for row in rows]
    kept = len(mixes.keys() & map(identity, rows))
    if kept:
        notes.append(f"The mix of states is kept for {plural(kept, 'risk group')} of the same name or risk.")
    if lost := sum(bool(each.get("mix")) for each in old) - kept:
        notes.append(
            f"The mix of states of {plural(lost, 'old risk group')} is gone, since no new risk group has the "
            "same name or risk. Enter it again, or the states' own shares hold."
        )
    if any(is_formula(each.get(key)) for each in old for key in ("risk", "patients")):
        notes.append("The table's numbers replace the formulas that the old risk groups had.")
    return rows
