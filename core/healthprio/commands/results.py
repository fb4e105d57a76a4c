"""`healthprio guideline`, `check` and `export`: commands about one plan."""

import argparse
from pathlib import Path

from healthprio.commands import common
from healthprio.errors import InputError
from healthprio.exchange.destinations import check_ending, check_not_input
from healthprio.policy.check import check_plan, write_program
from healthprio.presentation import steps
from healthprio.presentation.answers import consistency_warning
from healthprio.presentation.guidelines import (
    guideline_answer,
    lengths_table,
    totals_note,
    written_note,
)
from healthprio.presentation.method import check_lines
from healthprio.presentation.recommendation import require_length
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import Role, Selection, View
from healthprio.recommendation.recommend import recommend


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(commands, "guideline", _guideline, "give the plan as risk bands and rules")
    parser.add_argument(
        "--steps",
        metavar="N",
        type=_steps,
        help="the most testing steps, or auto for the recommendation (default: the exact optimum)",
    )
    parser.add_argument(
        "--protocols", action="store_true", help="with --json, add each risk group's protocol"
    )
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
    parser.add_argument(
        "--live", action="store_true", help="write the model and its plans as cell formulas, to an .xlsx file"
    )
    common.add_plan_flags(parser, usual=Role.RECOMMENDED)


def _steps(text: str) -> int | str:
    return text if text in ("auto", "exact") else common.whole_number(text)


def _guideline_selection(arguments: argparse.Namespace) -> Selection:
    if arguments.steps in (None, "exact"):
        selection = common.read_selection(arguments)
        if not isinstance(selection, View):
            common.tell(filter(None, [consistency_warning(selection.plan)]), "warning")
        return selection
    if arguments.plan not in (None, Role.RECOMMENDED.value):
        raise InputError(
            "--steps sets the length of the recommendation, so it cannot go with another --plan."
        )
    study, question = common.read_question(arguments)
    if arguments.steps != "auto":
        question = question.overridden(steps=arguments.steps)
        require_length(recommend(study, question, common.terminal_monitor()))
    return common.view_of(study, question, None)


def _guideline(arguments: argparse.Namespace) -> None:
    view = _guideline_selection(arguments)
    guideline = view.guideline
    nodes = steps.guideline_nodes(guideline)
    if arguments.json:
        result = {
            # With no budget, a guideline may cost a little more than the optimum does.
            "budget": max(view.budget, guideline.plan.cost) if view.cap is None else view.budget,
            "cost": guideline.plan.cost,
            "health": guideline.plan.health,
            "steps": guideline.steps,
            "bands": [{"from_risk": band.from_risk, "group": band.group} for band in guideline.bands],
            "rules": [node.to_dict() for node in nodes],
        }
        if arguments.protocols:
            result["protocols"] = [protocol.to_dict() for protocol in guideline.plan.protocols]
        common.print_json(result)
        return
    print(f"{guideline_answer(view)}\n\n{steps.as_text(nodes)}\n")
    if isinstance(view, View) and view.shows_recommendation:
        print(f"{written_note(view)}\n")
        common.print_results(lengths_table(view.recommendation))
        return
    print(totals_note(view.solution, view.plan, guideline, view.study.starting_point))
    if view.plan is view.optimum and guideline.steps > 3:
        print("For the recommendation, which may be shorter, add --steps auto.")


def _check(arguments: argparse.Namespace) -> int:
    view = common.read_selection(arguments)
    check = check_plan(view.optimum, common.terminal_monitor(), view.plan, view.cap)
    for passed, text in check_lines(check):
        print(f"{'ok    ' if passed else 'FAILED'} {text}")
    return 0 if check.passed else 1


def _export(arguments: argparse.Namespace) -> None:
    check_not_input(arguments.output, [arguments.file])
    check_ending(arguments.output, (".xlsx",) if arguments.live else (".xlsx", ".lp", ".mps"))
    if arguments.live:
        from healthprio.exchange.live.workbook import write_live_workbook

        view = common.view_of(*common.read_question(arguments), arguments.plan)
        write_live_workbook(view, arguments.output, common.terminal_monitor())
    elif arguments.output.suffix.lower() == ".xlsx":
        from healthprio.exchange.results import save_results

        view = common.view_of(*common.read_question(arguments), arguments.plan)
        save_results(ReportContents.of(view), arguments.output, common.terminal_monitor())
    else:
        selection = common.read_selection(arguments)
        budget = common.comparison_budget(selection)
        write_program(selection.solution, selection.objective, budget, arguments.output)
