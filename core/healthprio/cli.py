"""The `healthprio` command."""

import argparse
import gc
import io
import math
import sys
from collections.abc import Sequence

from healthprio.commands import solve
from healthprio.commands.console import run_with_watched_streams
from healthprio.errors import BudgetError, InputError, ScenarioError
from healthprio.formatting import exact
from healthprio.version import __version__


def build_parser(command: str = "") -> argparse.ArgumentParser:
    """Commands that are slow to import are left out if `command` is another, for a quicker start."""
    parser = argparse.ArgumentParser(
        prog="healthprio", description="Whom to test, with what, and whom to treat, at any budget."
    )
    parser.add_argument("--version", action="version", version=f"HealthPrio {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    solve.add_to(commands)
    if command != "solve":
        from healthprio.commands import (
            budget_impact,
            care,
            importing,
            policy,
            recommend,
            results,
            scenarios,
            uncertainty,
        )

        for module in (recommend, results, scenarios, importing, policy, budget_impact, care, uncertainty):
            module.add_to(commands)
    if command not in commands.choices:
        from healthprio.commands import patients

        patients.add_to(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Scenario files are UTF-8, also when they are made by redirecting the output.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    is_program, argv = argv is None, sys.argv[1:] if argv is None else argv
    if is_program:
        # The modules' objects live to the end. Searching them for garbage is a twentieth of a short run.
        gc.freeze()
    try:
        return run_with_watched_streams("healthprio", lambda: _run(build_parser(*argv[:1]).parse_args(argv)))
    finally:
        if is_program:
            # Python searches for garbage once more as it exits, though all memory is about to be freed.
            gc.freeze()


def _run(arguments: argparse.Namespace) -> int:
    try:
        return arguments.run(arguments) or 0
    except BudgetError as error:
        lowest = exact(math.ceil(error.lowest * 100) / 100)
        print(f"healthprio: {error} Try --budget {lowest} or more.", file=sys.stderr)
        return 2
    except ScenarioError as error:
        print(f"healthprio: {error.listed(lambda problem: problem.with_keys)}", file=sys.stderr)
        return 2
    except InputError as error:
        print(f"healthprio: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("healthprio: Out of memory. Use fewer risk groups, tests, results or stages.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
