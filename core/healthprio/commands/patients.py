"""`healthprio fit` and `replay`: the commands that read a table of patients."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from healthprio.commands import common
from healthprio.commands.scenarios import check_output, deliver
from healthprio.errors import BudgetError, InputError
from healthprio.exchange.loading import read_draft
from healthprio.exchange.patient_runs import FitRun, ReplayRun, TableSource, fit_to_file, replay_file
from healthprio.patient_api import as_model_fit, as_patient_check
from healthprio.patients.table import Roles
from healthprio.policy.study import Study
from healthprio.presentation import fitted, replay, validation
from healthprio.presentation.patient_rows import rows_sentences
from healthprio.scenario.draft import names
from healthprio.scenario.schema import units

# By what a message asks for, the flag that gives it. The messages also serve the window, so they name no
# flag.
_FLAG_FOR = {
    "Say which value": "--case VALUE",
    "Say which decimal mark": "--decimal",
    "plainly the confirmed diagnosis": "--outcome COLUMN",
    "No column has the heading of": "--test NAME=COLUMN",
    "holds that risk": "--risk COLUMN",
}


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands, "fit", _fit, "fit the risks and the tests' accuracy to patient records, and cross-validate"
    )
    _add_table_flags(parser, for_fit=True)
    parser.add_argument(
        "--patients", metavar="N", type=common.number, help="the population's size (default: the model's)"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, required=True, help="write the fitted model here"
    )

    parser = common.add_command(
        commands, "replay", _replay, "follow plans through patient records, beside what they promise"
    )
    _add_table_flags(parser, for_fit=False)
    parser.add_argument(
        "--plan",
        metavar="P",
        action="append",
        default=[],
        help="recommended, optimum, or a strategy's name; repeatable "
        "(default: the recommendation and current practice)",
    )


def _add_table_flags(parser: argparse.ArgumentParser, *, for_fit: bool) -> None:
    parser.add_argument("table", metavar="TABLE", type=Path, help="a CSV or XLSX file with one row a patient")
    parser.add_argument("--outcome", metavar="COLUMN", required=for_fit, help="the confirmed diagnosis")
    prior = parser.add_mutually_exclusive_group()
    prior.add_argument("--risk", metavar="COLUMN", help="a risk score that is known before any test")
    if for_fit:
        prior.add_argument(
            "--covariate",
            metavar="COLUMN",
            nargs="+",
            action="extend",
            default=[],
            help="columns to fit such a score from; repeatable",
        )
    parser.add_argument(
        "--test",
        metavar="NAME=COLUMN",
        nargs="+",
        action="extend",
        default=[],
        required=for_fit,
        help="a test of the model and the column of its results, or NAME alone if they agree; repeatable",
    )
    parser.add_argument("--case", metavar="VALUE", help="the outcome's value that means the disease")
    parser.add_argument(
        "--prevalence",
        metavar="SHARE",
        type=common.number,
        help="the population's, such as 5%%, if the table is not a sample of it",
    )
    parser.add_argument("--sheet", metavar="NAME", help="the workbook's sheet to read (default: the longest)")
    parser.add_argument("--decimal", choices=("point", "comma"), help="the table's decimal mark")


def _test_columns(choices: Sequence[str], tests: Sequence[str]) -> dict[str, str]:
    """Each test's column. A test's name may itself hold “=”, as in “Score >= 2”."""
    columns: dict[str, str] = {}
    for choice in choices:
        known = [name for name in tests if choice == name or choice.startswith(f"{name}=")]
        name = max(known, key=len) if known else choice.partition("=")[0]
        column = choice[len(name) + 1 :] if len(choice) > len(name) else name
        name = name if known else name.strip()
        if not name or not column.strip():
            raise InputError(f"--test {choice}: write the test's name and its column as NAME=COLUMN.")
        if name in columns:
            raise InputError(f"--test {choice}: “{name}” already has the column “{columns[name]}”.")
        columns[name] = column.strip()
    return columns


def _roles(arguments: argparse.Namespace, tests: Sequence[str]) -> Roles:
    columns = _test_columns(arguments.test, tests)
    return Roles(
        arguments.outcome or "", columns, arguments.risk, case=arguments.case, prevalence=arguments.prevalence
    )


def _source(arguments: argparse.Namespace) -> TableSource:
    return TableSource(arguments.table, arguments.sheet, arguments.decimal)


@contextmanager
def _with_remedies() -> Iterator[None]:
    """Adds to a refusal how to put it right on the command line."""
    try:
        yield
    except BudgetError as error:
        # The usual message suggests --budget, which these commands lack.
        raise InputError(f"{error} Raise the budget in the model.") from None
    except InputError as error:
        for request, flag in _FLAG_FOR.items():
            if request in str(error):
                raise InputError(f"{error} Use {flag}.") from None
        raise


def _fit(arguments: argparse.Namespace) -> None:
    for source in (arguments.table, arguments.file):
        check_output(arguments.output, source)
    draft, notes = read_draft(arguments.file)
    common.tell(notes)
    roles = _roles(arguments, names(draft, "tests"))
    roles = replace(roles, covariates=tuple(arguments.covariate), patients=arguments.patients)
    with _with_remedies():
        run = fit_to_file(draft, _source(arguments), roles, common.terminal_monitor())
    deliver(run.validated.draft, arguments.output)
    if arguments.json:
        result = as_model_fit(run)
        common.print_json({key: value for key, value in asdict(result).items() if key != "scenario"})
    else:
        _print_fit(run, arguments.output)


def _print_fit(run: FitRun, output: Path) -> None:
    model = run.validated.fitted
    print(validation.validation_answer(run.scenario), end="\n\n")
    _print_warnings(run.doubts)
    if table := validation.validation_table(run.scenario):
        # The first heading is a phrase, which would be folded into a tall column.
        about, *headings = table.headings
        print(about)
        common.print_table(["Estimate", *headings], table.shown(), [0])
        print()
    print(*rows_sentences(model.rows), *run.notes, end="\n\n")
    _print_warnings(run.warnings)
    print(fitted.prior_sentence(model), end="\n\n")
    for test in model.tests:
        print(fitted.test_sentence(test))
        common.print_results(fitted.ranges_table(test, units(run.scenario)))
        print()
    print(f"The fitted model is in {output}. To read its guideline, run healthprio recommend on it.")


def _print_warnings(warnings: Sequence[str]) -> None:
    for text in warnings:
        print(f"Warning: {text}", end="\n\n")


def _replay(arguments: argparse.Namespace) -> None:
    scenario = common.read_scenario(arguments.file)
    roles = _roles(arguments, [test.name for test in scenario.tests])
    study = Study(common.solve_watched(scenario))
    with _with_remedies():
        run = replay_file(study, _source(arguments), roles, arguments.plan, common.terminal_monitor())
    if arguments.json:
        common.print_json(asdict(as_patient_check(run)))
    else:
        _print_replay(run)


def _print_replay(run: ReplayRun) -> None:
    result = run.replay
    print(*replay.replay_answer(result), sep="\n\n", end="\n\n")
    _print_warnings(run.warnings)
    for table in replay.replay_tables(result):
        print(table.title)
        common.print_results(table)
        print()
    print(replay.decision_curve_sentence(result), end="\n\n")
    print(*replay.replay_notes(result), *run.notes)
