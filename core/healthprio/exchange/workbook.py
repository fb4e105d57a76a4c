"""A whole scenario as sheets of a workbook, and back without loss.

Every value that a cell can hold exactly has its own column. A formula is text there. Whatever is left of a
row, such as ranges and unknown keys, travels beside it as JSON. Figures that go by name have a column for
each name, such as “Events: Major bleed”.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from healthprio.errors import InputError, KeyPath
from healthprio.exchange.cells import Cells
from healthprio.exchange.grid import Cell, Grid, as_text
from healthprio.exchange.matching import Matching, is_numeric
from healthprio.exchange.xlsx import workbook_grids
from healthprio.formatting import listed
from healthprio.scenario import file_parts, schema
from healthprio.scenario.draft import Draft, get, is_number, items, names, put, tidy, version_of
from healthprio.scenario.field_spec import FieldSpec
from healthprio.scenario.fields import fields_in, figures_by_name
from healthprio.scenario.files import parse_draft
from healthprio.scenario.formulas.cells import range_of
from healthprio.scenario.formulas.syntax import is_formula

if TYPE_CHECKING:
    from healthprio.exchange.sheets import Book

OTHER_DATA = "Other data (JSON)"
# The longest text that is put in one cell. Excel's limit is 32,767 characters.
_CHUNK = 30_000
_STATE = "State"
# The most columns for one field that goes by name, which keeps a sheet within the limit on columns.
_MOST_NAMED_COLUMNS = 100
# The list that each column of owners names an item of.
_OWNER_LISTS = {"Test": "tests", "Treatment": "treatments"}


class _Column(NamedTuple):
    heading: str
    path: KeyPath
    kind: type
    is_optional: bool = (
        False  # it came with a later version, so it is written only if used, and may be absent
    )


class _Sheet(NamedTuple):
    key: str  # of the list that it holds
    owners: tuple[str, ...]  # the columns that say whose list a row is in
    columns: list[_Column]
    by_name: Sequence[FieldSpec] = ()  # the fields that have a column for each name, from format version 3
    version: int = 1  # in an older workbook, a sheet of this title may be the user's own

    @property
    def leading(self) -> list[str]:
        """The columns that say where a row belongs. An entry of `by_state` is named by its state."""
        return [*self.owners, _STATE] if self.key == "by_state" else list(self.owners)


def _columns(record: type[file_parts.FilePart]) -> list[_Column]:
    columns = []
    for spec in fields_in(record):
        if not spec.has_column:
            continue
        kind = list if spec.is_list else float if spec.is_numeric else bool if spec.kind == "flag" else str
        columns.append(_Column(spec.column, spec.path, kind, spec.version > 1 or spec.in_any_version))
        # Most parameters have a range, so theirs has columns of its own.
        if record is schema.Parameter and spec.ranged:
            columns += [_Column(end.title(), (*range_of(spec.path), end), float) for end in ("low", "high")]
    return columns


_SETTINGS = _columns(schema.Scenario)
_SHEETS = {
    "Groups": _Sheet("groups", (), _columns(schema.Group)),
    "Treatments": _Sheet(
        "treatments", ("Group",), _columns(schema.Treatment), figures_by_name(schema.Treatment)
    ),
    "Tests": _Sheet("tests", ("Group",), _columns(schema.Test), figures_by_name(schema.Test)),
    "Test results": _Sheet("results", ("Group", "Test"), _columns(schema.Result)),
    "Test counts": _Sheet("counts", ("Group", "Test"), _columns(schema.Count)),
    "Population": _Sheet("segments", (), _columns(schema.Segment), figures_by_name(schema.Segment)),
    "Parameters": _Sheet("parameters", (), _columns(schema.Parameter), version=2),
    "Courses": _Sheet("courses", (), _columns(schema.MarkovModel), version=2),
    "Course states": _Sheet("states", ("Course",), _columns(schema.MarkovState), version=2),
    "Model states": _Sheet("states", (), _columns(schema.DiseaseState), version=3),
    "Model events": _Sheet("events", (), _columns(schema.Event), version=3),
    "Treatment figures by state": _Sheet(
        "by_state",
        ("Group", "Treatment"),
        _columns(schema.OutcomeInState),
        figures_by_name(schema.OutcomeInState),
        3,
    ),
    "Test figures by state": _Sheet(
        "by_state", ("Group", "Test"), _columns(schema.TestInState), figures_by_name(schema.TestInState), 3
    ),
}


def save_workbook(draft: Draft, path: Path) -> None:
    from healthprio.exchange.sheets import Book

    with Book() as book:
        add_scenario(book, draft)
        book.save(path)


def add_scenario(book: "Book", draft: Draft) -> None:
    sheets = []
    # Inner lists first, so that their owners' rows are written without them.
    for title, sheet in reversed(_SHEETS.items()):
        # In an older file, keys of version 3 can hold anything, and stay among the JSON.
        if sheet.version > 2 and version_of(draft) < sheet.version:
            continue
        entries = []
        for path, owner in list(_owners(draft, sheet.owners)):
            if own := _entries(get(draft, (*path, sheet.key)), sheet):
                entries += [([*owner, *state], item) for state, item in own]
                draft = put(draft, (*path, sheet.key), None)
        present = [item for _, item in entries]
        fields = [
            f
            for f in sheet.columns
            if not f.is_optional or any(_fits(get(item, f.path), f.kind) for item in present)
        ]
        if version_of(draft) > 2:
            fields += [column for spec in sheet.by_name for column in _named_columns(spec, present)]
        rows = [[*leading, *_row(item, fields)] for leading, item in entries]
        if rows or title in ("Treatments", "Tests", "Population"):
            sheets.append((title, [*sheet.leading, *(field.heading for field in fields), OTHER_DATA], rows))
    cells = _row(draft, _SETTINGS)
    settings = [
        [field.heading, *(cell if isinstance(cell, list) else [cell])]
        for field, cell in zip(_SETTINGS, cells, strict=False)
        if not field.is_optional or cell is not None
    ]
    book.add("Scenario", ["Setting", "Value"], [*settings, [OTHER_DATA, *cells[len(_SETTINGS) :]]], [])
    for title, headings, rows in reversed(sheets):
        book.add(title, headings, rows, ["0.00##%" if heading == "Risk" else "" for heading in headings])


def _entries(content: Any, sheet: _Sheet) -> list[tuple[tuple[str, ...], Draft]]:
    """The rows for one owner's list or `by_state`, each with its state if it has one.

    There are none if rows could not give all of it back, and then it stays among its owner's JSON.
    """
    if sheet.key == "by_state":
        fit = isinstance(content, dict) and all(
            _fits(k, str) and isinstance(v, dict) for k, v in content.items()
        )
        return [((state,), item) for state, item in content.items()] if fit else []
    fit = isinstance(content, list) and all(isinstance(item, dict) and item for item in content)
    return [((), item) for item in content] if fit else []


def _named_columns(spec: FieldSpec, present: list[Draft]) -> list[_Column]:
    """A column for each name that has a figure in one of these rows."""
    figures = (entries for item in present if isinstance(entries := get(item, spec.path), dict))
    used = dict.fromkeys(
        name for entries in figures for name, value in entries.items() if _fits(value, float)
    )
    # Headings are read without regard to case, so names that differ only in that stay among the JSON.
    spellings = Counter(name.casefold() for name in used)
    fitting = [name for name in used if _fits(name, str) and spellings[name.casefold()] == 1]
    return [
        _Column(f"{spec.column}: {name}", (*spec.path, name), float) for name in fitting[:_MOST_NAMED_COLUMNS]
    ]


def _owners(draft: Draft, columns: tuple[str, ...]) -> Iterator[tuple[KeyPath, tuple[str | None, ...]]]:
    """Each place that can hold a sheet's list, with the names that identify it."""

    def named(path: KeyPath) -> Iterator[tuple[KeyPath, str]]:
        taken = names(draft, *path)
        for number, item in enumerate(items(draft, *path)):
            name = get(item, ("name",))
            if (
                _fits(name, str)
                and taken.count(name) == 1
                and all(isinstance(x, dict) and x for x in items(draft, *path))
            ):
                yield (*path, number), name

    if not columns:
        yield (), ()
        return
    if columns == ("Course",):
        yield from ((path, (name,)) for path, name in named(("courses",)))
        return
    scopes: list[tuple[KeyPath, str | None]] = [((), None), *named(("groups",))]
    for scope, group in scopes:
        if len(columns) == 1:
            yield scope, (group,)
        else:
            yield from ((path, (group, name)) for path, name in named((*scope, _OWNER_LISTS[columns[1]])))


def _fits(value: Any, kind: type) -> bool:
    """Whether a cell of this kind would give the value back exactly."""
    if kind is str:
        unsafe = r"[\x00-\x09\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_|^'|^<r>"
        return (
            isinstance(value, str)
            and 0 < len(value) < _CHUNK
            and value == value.strip()
            and not re.search(unsafe, value)
        )
    if kind is list:
        return (
            isinstance(value, list)
            and 0 < len(value) < 100
            and all(is_number(item) and _fits(item, float) for item in value)
        )
    if kind is float and is_formula(value):
        return _fits(value, str)
    return isinstance(value, bool) if kind is bool else is_number(value) and float(value) == value


def _row(item: Draft, fields: Sequence[_Column]) -> list[Any]:
    cells = []
    for _, path, kind, _ in fields:
        value = get(item, path)
        cells.append(value if _fits(value, kind) else None)
        if cells[-1] is not None:
            item = put(item, path, None)
            for depth in range(len(path) - 1, 0, -1):
                item = put(item, path[:depth], get(item, path[:depth]) or None)
    # Escapes keep the text clear of all that a spreadsheet would trim or reinterpret.
    rest = json.dumps(item, separators=(",", ":")).replace("_x", "\\u005fx") if item else ""
    rest = rest.replace(" ", "\\u0020") if len(rest) > _CHUNK else rest
    return cells + [rest[k : k + _CHUNK] for k in range(0, len(rest), _CHUNK)]


def draft_from_workbook(data: bytes) -> tuple[Draft, list[str]]:
    """The draft, and notes on what was left out."""
    notes: list[str] = []
    grids = {grid.name.casefold(): grid for grid in workbook_grids(data)}
    if "scenario" not in grids:
        raise InputError("The workbook has no “Scenario” sheet. To bring in one table of it, use Import.")
    draft = _settings(grids["scenario"])
    for title, sheet in _SHEETS.items():
        grid = grids.get(title.casefold())
        if grid is None or not (grid.rows or grid.fault):
            continue
        if sheet.version > 1 and (grid.fault or OTHER_DATA not in map(as_text, grid.rows[0])):
            continue
        grid.require_read()
        draft = _with_sheet(draft, title, grid, notes)
    return parse_draft(json.dumps(draft)), notes


def _with_sheet(draft: Draft, title: str, grid: Grid, notes: list[str]) -> Draft:
    sheet = _SHEETS[title]
    headings = {as_text(cell).casefold(): k for k, cell in enumerate(grid.rows[0])}
    fields = [
        field for field in sheet.columns if not field.is_optional or field.heading.casefold() in headings
    ]
    if version_of(draft) > 2:
        fields += _named_columns_in(grid, sheet)
    titles = [*sheet.leading, *(field.heading for field in fields), OTHER_DATA]
    missing = [name for name in titles if name.casefold() not in headings]
    if missing:
        raise InputError(f"Sheet “{title}” has no column “{missing[0]}”. Restore its first row.")
    cells = Cells(grid, Matching("tests", 0, {name: headings[name.casefold()] for name in titles}))
    known = {"", *(name.casefold() for name in titles)}
    if added := [f"“{as_text(cell)}”" for cell in grid.rows[0] if as_text(cell).casefold() not in known]:
        notes.append(f"Sheet “{title}”: {listed(added)} is not part of a model, and was left out.")
    places = {owner: path for path, owner in _owners(draft, sheet.owners)}
    contents: dict[KeyPath, Any] = {}
    for row in range(1, len(grid.rows)):
        if not any(cells.has(row, name) for name in titles):
            continue
        owner = tuple(cells.text(row, name) or None for name in sheet.owners)
        if owner not in places:
            column = sheet.owners[-1]
            raise cells.error(row, column, f"There is no {column.lower()} “{owner[-1] or ''}”.")
        item = _rest(grid, row, cells.columns[OTHER_DATA])
        for name, path, kind, _ in fields:
            item = put(item, path, _read(cells, row, name, kind)) if cells.has(row, name) else item
        if sheet.key != "by_state":
            contents.setdefault(places[owner], []).append(item)
            continue
        by_state = contents.setdefault(places[owner], {})
        state = cells.text(row, _STATE)
        if not state:
            raise cells.error(row, _STATE, "It is empty. Enter the state that these figures are for.")
        if state in by_state:
            raise cells.error(
                row, _STATE, f"“{owner[-1]}” has an earlier row for “{state}”. Keep one of them."
            )
        by_state[state] = item
    for path, content in contents.items():
        draft = put(draft, (*path, sheet.key), content)
    return draft


def _named_columns_in(grid: Grid, sheet: _Sheet) -> list[_Column]:
    """The columns that the first row heads with a field and a name, as in “Events: Major bleed”."""
    columns: dict[str, _Column] = {}
    for heading in map(as_text, grid.rows[0]):
        field, _, name = (part.strip() for part in heading.partition(":"))
        for spec in sheet.by_name:
            if name and field.casefold() == spec.column.casefold():
                if heading.casefold() in columns:
                    raise InputError(f"Sheet “{grid.name}” has two columns “{heading}”. Keep one of them.")
                columns[heading.casefold()] = _Column(heading, (*spec.path, name), float)
    return list(columns.values())


def _settings(grid: Grid) -> Draft:
    row_of = {as_text(row[0]).casefold(): k for k, row in enumerate(grid.rows) if row}
    width = max(map(len, grid.rows), default=0)
    cells = Cells(grid, Matching("tests", None, {str(k): k for k in range(1, width)}))
    draft = _rest(grid, row_of[OTHER_DATA.casefold()], 1) if OTHER_DATA.casefold() in row_of else {}
    for title, path, kind, _ in _SETTINGS:
        row = row_of.get(title.casefold(), -1)
        filled = [key for key in cells.columns if row >= 0 and cells.has(row, key)]
        # Words to the right of a value are somebody's comment.
        filled = (
            [key for key in filled if is_numeric(cells.cell(row, key))]
            if kind is list
            else filled[: cells.has(row, "1")]
        )
        if filled:
            values = [_read(cells, row, key, float if kind is list else kind) for key in filled]
            draft = put(draft, path, values if kind is list else values[0])
    return draft


def _read(cells: Cells, row: int, key: str, kind: type) -> Cell:
    if kind is float and not is_formula(cells.text(row, key)):
        return tidy(cells.number(row, key, negative=True))
    return cells.flag(row, key) if kind is bool else cells.text(row, key)


def _rest(grid: Grid, row: int, column: int) -> Draft:
    """The keys that a row holds as JSON, from this column on."""
    # Long data runs on to the right in full cells. Whatever follows a shorter one is somebody's comment.
    chunks = [as_text(cell) for cell in grid.rows[row][column:]]
    text = "".join(chunks[: 1 + sum(1 for _ in takewhile(lambda chunk: len(chunk) == _CHUNK, chunks))])
    try:
        rest = json.loads(text or "{}")
    except (ValueError, RecursionError):
        rest = None
    if not isinstance(rest, dict):
        raise InputError(
            f"{grid.name}, row {row + 1}: “{OTHER_DATA}” has been damaged. Undo the change, or empty the "
            "cell."
        )
    return rest
