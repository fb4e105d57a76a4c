"""What several commands share: reading the scenario and flags, and printing."""

import argparse
import json
import math
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from healthprio.allocation.allocate import allocator
from healthprio.allocation.solving import solve
from healthprio.errors import InputError
from healthprio.exchange.loading import read_draft
from healthprio.frontiers.solution import Solution
from healthprio.numerals import parse_number
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.method import caveat_text
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.table import Table
from healthprio.presentation.view import Role, Selection, View, which_plan
from healthprio.progress import Monitor, time_left
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import review

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = object


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[argparse.Namespace], int | None],
    summary: str,
    *,
    as_json: bool = True,
) -> argparse.ArgumentParser:
    """A command that takes a scenario file."""
    parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="a model file")
    if as_json:
        parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    parser.set_defaults(run=run)
    return parser


def number(text: str) -> float:
    try:
        return parse_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).replace("%", "%%")) from error


def whole_number(text: str) -> int:
    value = number(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"“{text}” is not a whole number.")
    return int(value)


def tell(notes: Iterable[str], kind: str = "note") -> None:
    for note in notes:
        print(f"{kind}: {note}", file=sys.stderr)


def read_scenario(path: Path) -> Scenario:
    """The scenario, with its warnings and notes printed to stderr."""
    draft, notes = read_draft(path)
    tell(notes)
    checked = review(draft)
    scenario = checked.require()
    for problem in checked.problems:
        tell([problem.with_keys], problem.severity)
    return scenario


def solve_watched(scenario: Scenario) -> Solution:
    return solve(scenario, terminal_monitor())


def budget_or_none(text: str) -> float:
    """“none” is an infinite budget."""
    return math.inf if text.strip().lower() == "none" else number(text)


def add_question_flags(parser: argparse.ArgumentParser, *, objective: bool = True) -> None:
    parser.add_argument(
        "--budget",
        metavar="B",
        type=budget_or_none,
        help="the total budget, or none for what is worth paying at the threshold (default: the model's)",
    )
    if objective:
        parser.add_argument("--objective", metavar="O", help="as for solve (default: the model's)")
    else:
        parser.set_defaults(objective=None)


def add_plan_flags(
    parser: argparse.ArgumentParser, *, objective: bool = True, usual: Role = Role.OPTIMUM
) -> None:
    add_question_flags(parser, objective=objective)
    parser.add_argument(
        "--plan", metavar="P", help=f"recommended, optimum, or a strategy's name (default: {usual.value})"
    )


def read_question(arguments: argparse.Namespace, scenario: Scenario | None = None) -> tuple[Study, Question]:
    """The solved scenario, and its question with what the flags change in it."""
    scenario = scenario or read_scenario(arguments.file)
    question = Question.of(scenario).overridden(arguments.budget, arguments.objective)
    return Study(solve_watched(scenario)), question


def read_selection(arguments: argparse.Namespace, scenario: Scenario | None = None) -> Selection:
    """For a command that describes the optimum, unless `--plan` names another plan."""
    study, question = read_question(arguments, scenario)
    selection: Selection
    if arguments.plan in (None, Role.OPTIMUM.value):
        optimum = study.answer(question, terminal_monitor())
        selection = Selection(study, question, optimum, optimum)
        tell(filter(None, [caveat_text(optimum)]), "warning")
    else:
        selection = view_of(study, question, arguments.plan)
    return selection


def view_of(study: Study, question: Question, plan: str | None) -> View:
    """Shows the plan of this name, or else the recommendation. Its warnings are printed to stderr."""
    view = View.of(study, question, terminal_monitor()).showing(which_plan(study, plan))
    tell(plan_warnings(view), "warning")
    return view


def comparison_budget(selection: Selection) -> float:
    """For a command that compares optima at one budget: the question's, or else what the plan costs."""
    if selection.question.budget is not None or selection.plan is selection.optimum:
        return selection.budget
    return max(selection.plan.cost, allocator(selection.solution, selection.objective).lowest_budget)


def read_budget(arguments: argparse.Namespace) -> tuple[Study, float]:
    """For a command that has its own objectives. The saved one only says which plan is the recommended."""
    if arguments.plan in (None, Role.OPTIMUM.value):
        arguments.objective = str(UTILITARIAN)
    selection = read_selection(arguments)
    return selection.study, comparison_budget(selection)


def terminal_monitor() -> Monitor:
    """Shows the time left on long runs, if there is a person to see it."""
    if not sys.stderr.isatty():
        return Monitor()
    started = time.monotonic()

    def show(done: float, activity: str) -> None:
        elapsed = time.monotonic() - started
        if elapsed > 2:
            line = "" if done >= 1 else f"{activity}: {done:.0%} {time_left(elapsed, done)}"
            print(f"\r{line:<78}\r", end="", file=sys.stderr, flush=True)

    return Monitor(show)


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))


def print_results(table: Table) -> None:
    print_table(
        table.headings, table.shown(), [k for k, column in enumerate(table.columns) if column.kind == "text"]
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = ()) -> None:
    """Columns align right, but for those in `left`. Long headings are folded."""
    body = list(rows)
    folded = [textwrap.wrap(title, 16, break_long_words=False) for title in header]
    height = max(map(len, folded))
    lines = [*zip(*([""] * (height - len(title)) + title for title in folded), strict=True), *body]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            c.ljust(w) if k in left else c.rjust(w) for k, (c, w) in enumerate(zip(line, widths, strict=True))
        )
        print(("  " + "  ".join(cells)).rstrip())
