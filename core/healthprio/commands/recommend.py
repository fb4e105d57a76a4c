"""`healthprio recommend`."""

import argparse
from dataclasses import asdict

from healthprio.api import as_recommendation
from healthprio.commands import common
from healthprio.policy.supply import shortage
from healthprio.presentation import steps, summary
from healthprio.presentation.events import findings_table
from healthprio.presentation.guidelines import guideline_answer
from healthprio.presentation.recommendation import recommendation_warnings
from healthprio.presentation.risk_score import equation_text
from healthprio.presentation.states import shows_states, states_table
from healthprio.presentation.validation import shown_validation_answer
from healthprio.presentation.view import View


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(commands, "recommend", run, "give the one plan that is recommended")
    common.add_question_flags(parser)
    parser.add_argument(
        "--protocols", action="store_true", help="with --json, add each risk group's protocol"
    )


def run(arguments: argparse.Namespace) -> None:
    study, question = common.read_question(arguments)
    monitor = common.terminal_monitor()
    view = View.of(study, question, monitor)
    if arguments.json:
        result = as_recommendation(study, view.recommendation, monitor)
        data = {key: value for key, value in vars(result).items() if key not in ("text", "protocols")}
        data["comparator"] = asdict(result.comparator)
        data["optimum"] = {"cost": result.optimum.cost, "health": result.optimum.health}
        data["limits"] = [asdict(limit) for limit in result.limits]
        if arguments.protocols:
            data["protocols"] = [protocol.to_dict() for protocol in result.protocols]
        common.print_json(data)
        return
    paragraphs = [
        shown_validation_answer(view),
        guideline_answer(view),
        summary.lead_sentence(view),
        steps.as_text(steps.guideline_nodes(view.guideline)),
        equation_text(study.scenario),
        summary.value_sentence(view),
    ]
    print("\n\n".join(filter(None, paragraphs)), end="\n\n")
    if study.scenario.events:
        common.print_results(findings_table(view.plan, view.reference))
        print()
    if shows_states(study.solution):
        common.print_results(states_table(view.plan))
        print()
    print(summary.limits_sentence(view, shortage(study, question, monitor)))
    for text in recommendation_warnings(view.recommendation):
        print(f"\nWarning: {text}")
