"""`healthprio example`, `import` and `export`."""

import argparse

from healthprio.commands import common
from healthprio.examples import EXAMPLES, example_text


def add_to(commands: common.Commands) -> None:
    parser = commands.add_parser("example", help="list the bundled examples, or print one")
    parser.add_argument("name", metavar="NAME", nargs="?")
    parser.set_defaults(run=_example)


def _example(arguments: argparse.Namespace) -> None:
    if arguments.name is not None:
        print(example_text(arguments.name), end="")
        return
    for name, summary in EXAMPLES.items():
        print(f"{name:<15}{summary}")
