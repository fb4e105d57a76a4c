"""`healthprio example` and `convert`: commands that give a scenario."""

import argparse
import codecs
import json
import re
from pathlib import Path

from healthprio import storage
from healthprio.commands import common
from healthprio.errors import InputError
from healthprio.examples import (
    EXAMPLES,
    SIMULATED_PATIENTS,
    SIMULATED_PATIENTS_MODEL,
    example_text,
    simulated_patients_csv,
)
from healthprio.exchange.destinations import SCENARIO_ENDINGS, check_ending, check_not_input, is_same_file
from healthprio.exchange.loading import read_draft
from healthprio.exchange.workbook import save_workbook
from healthprio.scenario.draft import Draft
from healthprio.scenario.files import dump_draft, parse_draft, write_draft


def add_to(commands: common.Commands) -> None:
    parser = commands.add_parser("example", help="list the bundled examples, or print one")
    parser.add_argument("name", metavar="NAME", nargs="?")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        type=Path,
        help=f"a .healthprio or .xlsx file, or a .csv for {SIMULATED_PATIENTS} (default: print it)",
    )
    parser.set_defaults(run=_example)

    parser = common.add_command(
        commands, "convert", _convert, "turn a model into a workbook, or back", as_json=False
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, help="a .healthprio or .xlsx file (default: print it)"
    )


def _example(arguments: argparse.Namespace) -> None:
    if arguments.name == SIMULATED_PATIENTS:
        _deliver_simulated_patients(arguments.output)
        return
    if arguments.name is not None:
        check_output(arguments.output)
        deliver(parse_draft(example_text(arguments.name)), arguments.output)
        return
    if arguments.output:
        raise InputError(f"Name the example to write: {', '.join(EXAMPLES)}.")
    for name, summary in EXAMPLES.items():
        print(f"{name:<20}{summary}")
    print(f"{SIMULATED_PATIENTS:<20}A table of simulated patients, to fit {SIMULATED_PATIENTS_MODEL} to")


def _deliver_simulated_patients(output: Path | None) -> None:
    if output is None:
        print(simulated_patients_csv(), end="")
    else:
        check_ending(output, (".csv",))
        storage.write_bytes(output, simulated_patients_csv().encode())
    common.tell([f"These patients are simulated. Their model is the example {SIMULATED_PATIENTS_MODEL}."])


def check_output(output: Path | None, source: Path | None = None, *, updated: Path | None = None) -> None:
    """The scenario may not go over `source`. It may go over `updated`, whatever that file's ending is."""
    if output is None:
        return
    check_not_input(output, [source] if source else [])
    if updated and is_same_file(output, updated) and output.suffix == updated.suffix:
        return
    check_ending(output, (*SCENARIO_ENDINGS, ".xlsx"), may_have_none=True)


def deliver(draft: Draft, output: Path | None) -> None:
    if output is None:
        # PowerShell's > decodes a program's output with the console's code page, which garbles all else.
        print(re.sub(r"[^\x00-\x7f]+", lambda text: json.dumps(text[0])[1:-1], dump_draft(draft)), end="")
    elif output.suffix.lower() == ".xlsx":
        save_workbook(draft, output)
    else:
        write_draft(draft, output)


def _holds_json(path: Path) -> bool:
    """A pipe is not looked into, since it can be read only once."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline().removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")


def _convert(arguments: argparse.Namespace) -> None:
    if arguments.output and arguments.output.suffix.lower() != ".xlsx" and _holds_json(arguments.file):
        # Written over itself, a scenario file keeps all that it says, and only its layout is tidied.
        check_output(arguments.output, updated=arguments.file)
    else:
        check_output(arguments.output, arguments.file)
    draft, notes = read_draft(arguments.file)
    common.tell(notes)
    deliver(draft, arguments.output)
