"""`healthprio import`."""

import argparse
import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

from healthprio.commands import common
from healthprio.commands.scenarios import check_output, deliver
from healthprio.errors import InputError, ScenarioError, Severity
from healthprio.exchange.grid import Grid, as_text
from healthprio.exchange.headings import COLUMNS
from healthprio.exchange.importing import KEYS, read_items, with_imported
from healthprio.exchange.life_headings import LIFE_TABLE
from healthprio.exchange.life_tables import holds_life_table
from healthprio.exchange.loading import read_draft
from healthprio.exchange.matching import Matching, best_grid, guess
from healthprio.exchange.reading import read_grids
from healthprio.formatting import listed
from healthprio.numerals import parse_number
from healthprio.scenario.draft import get
from healthprio.scenario.validation import review


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands, "import", _import, "bring a CSV, TSV or XLSX table into a model", as_json=False
    )
    parser.add_argument("table", metavar="TABLE", type=Path)
    parser.add_argument("--as", dest="kind", choices=list(KEYS), required=True, help="what the table holds")
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, help="write the new model here instead of printing it"
    )
    parser.add_argument(
        "--add", action="store_true", help="keep the rows that are there, instead of replacing them"
    )
    parser.add_argument(
        "--column",
        metavar="FIELD=HEADING",
        action="append",
        default=[],
        help="say which column holds a field, by heading or number; repeatable",
    )
    parser.add_argument("--sheet", metavar="NAME", help="the workbook's sheet to read")
    parser.add_argument("--decimal", choices=("point", "comma"), help="the table's decimal mark")
    unit = parser.add_mutually_exclusive_group()
    unit.add_argument("--percent", action="store_true", default=None, help="probabilities are in percent")
    unit.add_argument(
        "--fractions", dest="percent", action="store_false", help="probabilities are from 0 to 1"
    )
    parser.add_argument(
        "--scale",
        metavar="FIELD=FACTOR",
        action="append",
        default=[],
        help="multiply a field's figures; repeatable",
    )
    for flag, what in (("--skip-row", "leave out"), ("--keep-row", "use")):
        parser.add_argument(
            flag,
            metavar="N",
            type=_rows,
            action="append",
            default=[],
            help=f"{what} this row, or rows such as 5-9; repeatable",
        )
    parser.add_argument("--individuals", action="store_true", help="each row is one patient")
    parser.add_argument(
        "--cumulative",
        action=argparse.BooleanOptionalAction,
        help="whether a row's patients include those of other rows, as under >5%% and >10%%",
    )
    parser.add_argument("--encoding", metavar="NAME", help="the table's text encoding, such as cp1250")


def _import(arguments: argparse.Namespace) -> None:
    check_output(arguments.output, arguments.table, updated=arguments.file)
    draft, notes = read_draft(arguments.file)
    grid = _sheet(read_grids(arguments.table, arguments.encoding), arguments.sheet, arguments.kind)
    imported = read_items(grid, _matching(grid, arguments))
    draft, changes = with_imported(draft, imported, arguments.add)
    problems = review(draft).problems
    own = (p for p in problems if p.is_error and p.path[:1] == (KEYS[arguments.kind],))
    # A cost that the table lacks is left to fill in.
    errors = [p for p in own if p.path[-1] != "cost" or get(draft, p.path) is not None]
    if errors:
        raise ScenarioError(errors)
    common.tell([*notes, *imported.notes, *changes])
    common.tell(
        (problem.with_keys for problem in problems if problem.severity is not Severity.NOTE), "warning"
    )
    deliver(draft, arguments.output)


def _sheet(grids: list[Grid], wanted: str | None, kind: str) -> Grid:
    if not grids:
        raise InputError("The workbook has no sheet.")
    if wanted is None:
        if kind == LIFE_TABLE:
            _require_one_life_table(grids)
        grid = grids[best_grid(grids, kind)]
        common.tell([f"Read sheet “{grid.name}”. Choose another with --sheet."] if len(grids) > 1 else [])
        return grid
    for grid in grids:
        if grid.name.casefold() == wanted.casefold():
            return grid
    raise InputError(
        f"There is no sheet “{wanted}”. The sheets are {', '.join(grid.name for grid in grids)}."
    )


def _require_one_life_table(grids: list[Grid]) -> None:
    """Statistical offices give each sex or year a sheet, and the first is no likelier than the others."""
    names = [f"“{grid.name}”" for grid in grids if not grid.hidden and holds_life_table(grid)]
    if len(names) > 1:
        raise InputError(f"Sheets {listed(names)} each hold a life table. Choose one with --sheet.")


def _field(flag: str, choice: str, kind: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in choice.partition("="))
    if key not in COLUMNS[kind]:
        raise InputError(f"{flag} {choice}: the field must be one of {', '.join(COLUMNS[kind])}.")
    return key, value


def _rows(text: str) -> range:
    span = re.fullmatch(r"([1-9][0-9]{0,6})(?:-([1-9][0-9]{0,6}))?", text)
    if span is None:
        raise argparse.ArgumentTypeError(f"“{text}” is not a row's number, or two such as 5-9.")
    return range(int(span[1]) - 1, int(span[2] or span[1]))


def _matching(grid: Grid, arguments: argparse.Namespace) -> Matching:
    matching = guess(grid, arguments.kind)
    scales = {}
    titles = [] if matching.header is None else [as_text(c).casefold() for c in grid.rows[matching.header]]
    for choice in arguments.column:
        key, heading = _field("--column", choice, arguments.kind)
        if heading.casefold() in titles:
            matching = matching.with_column(key, titles.index(heading.casefold()))
        elif heading.isdecimal() and int(heading) > 0:
            matching = matching.with_column(key, int(heading) - 1)
        else:
            raise InputError(f"--column {choice}: no column is headed “{heading}”.")
    for choice in arguments.scale:
        key, factor = _field("--scale", choice, arguments.kind)
        scales[key] = parse_number(factor)
        if scales[key] <= 0:
            raise InputError(f"--scale {choice}: the factor must be above 0.")
    return replace(
        matching,
        decimal={"point": ".", "comma": ","}.get(arguments.decimal),
        percent=arguments.percent,
        individuals=arguments.individuals,
        cumulative=arguments.cumulative,
        scales=scales,
        skipped=frozenset(chain(*arguments.skip_row)),
        kept=frozenset(chain(*arguments.keep_row)),
    )
