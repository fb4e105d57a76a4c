"""`healthprio guideline`, `check` and `export`: commands about one plan."""

import argparse
from dataclasses import asdict
from pathlib import Path

from healthprio.analysis import answers, wording
from healthprio.analysis.check import check_allocation, write_program
from healthprio.analysis.dossier import Dossier
from healthprio.commands import common
from healthprio.errors import InputError


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(commands, "guideline", _guideline, "give the plan as risk bands and rules")
    common.add_plan_flags(parser)

    parser = common.add_command(commands, "check", _check, "check a plan with a second solver", as_json=False)
    common.add_plan_flags(parser)

    parser = common.add_command(commands, "export", _export, "write all results to a workbook", as_json=False)
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        type=Path,
        required=True,
        help="an .xlsx file; or .lp or .mps for the binary program",
    )
    common.add_plan_flags(parser)


def _guideline(arguments: argparse.Namespace) -> None:
    study, plan = common.read_plan(arguments)
    guideline = study.guideline(plan)
    nodes = wording.guideline_nodes(guideline)
    if arguments.json:
        common.print_json(
            {
                "budget": plan.budget,
                "cost": guideline.cost,
                "health": guideline.health,
                "rules": [asdict(n) for n in nodes],
            }
        )
        return
    print(f"{answers.guideline_answer(guideline, plan.budget)}\n\n{wording.as_text(nodes)}\n")
    print(answers.rounding_note(guideline, plan))
    common.tell(
        filter(None, [answers.consistency_warning(study.solution, study.breakdown(plan)), plan.caveat]),
        "warning",
    )


def _check(arguments: argparse.Namespace) -> int:
    study, plan = common.read_plan(arguments)
    findings = check_allocation(study.solution, plan, common.terminal_monitor())
    for finding in findings:
        print(f"{'ok    ' if finding.passed else 'FAILED'} {finding.text}")
    return 0 if all(finding.passed for finding in findings) else 1


def _export(arguments: argparse.Namespace) -> None:
    from healthprio.exchange.results import save_results

    form = arguments.output.suffix.lower()
    if form not in (".xlsx", ".lp", ".mps"):
        raise InputError(f"“{arguments.output.name}” must end in .xlsx, .lp or .mps.")
    study, plan = common.read_plan(arguments)
    if form == ".xlsx":
        monitor = common.terminal_monitor()
        dossier = Dossier(study, plan, study.thresholds[0]).complete(monitor.part(0, 0.8))
        save_results(dossier, arguments.output, monitor.part(0.8, 1))
    else:
        write_program(study.solution, plan.objective, plan.budget, arguments.output)
