"""`healthprio tradeoff`, `bands`, `practice`, `worth` and `compare`: the policy questions."""

import argparse
from dataclasses import asdict
from pathlib import Path

from healthprio.analysis import compare, inequality, tables, wording
from healthprio.analysis.dossier import DEFAULT_TARGET
from healthprio.analysis.practice import current_practice, practice_answer
from healthprio.analysis.simple import MOST_BANDS, simple_guidelines, simple_table
from healthprio.analysis.worth import Item, recipients, worth_answer, worth_of, worth_table
from healthprio.commands import common
from healthprio.errors import InputError


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands,
        "tradeoff",
        _trade_off,
        "show total health against inequality as an objective's control moves",
    )
    parser.add_argument(
        "--kind", choices=inequality.BALANCED, default="capped", help="the objective (default: capped)"
    )
    parser.add_argument(
        "--aversion",
        metavar="E",
        type=common.number,
        default=inequality.AVERSION,
        help="for equally distributed equivalent health (default: 10)",
    )
    common.add_plan_flags(parser, objective=False)

    parser = common.add_command(
        commands, "bands", _bands, "find the best guideline with at most N risk bands"
    )
    parser.add_argument(
        "--most",
        metavar="N",
        type=common.whole_number,
        default=MOST_BANDS,
        help="the most bands (default: 10)",
    )
    common.add_plan_flags(parser, objective=False)

    common.add_command(commands, "practice", _practice, "compare current practice with the best plans")

    parser = common.add_command(commands, "worth", _worth, "solve with and without a test or treatment")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--test", metavar="NAME")
    which.add_argument("--treatment", metavar="NAME")
    parser.add_argument(
        "--threshold",
        metavar="X",
        type=common.number,
        help="for the highest price (default: the scenario's first)",
    )
    common.add_plan_flags(parser)

    parser = common.add_command(
        commands, "compare", _compare, "compare the scenario with its variants or with other files"
    )
    parser.add_argument("others", metavar="OTHER", type=Path, nargs="*", help="other scenario files")
    parser.add_argument(
        "--variant", metavar="NAME", action="append", help="repeatable (default: all, unless files are given)"
    )
    target = parser.add_mutually_exclusive_group()
    for kind, title in compare.TARGETS.items():
        target.add_argument(
            f"--target-{kind}",
            metavar="VALUE",
            type=common.number,
            help=f"the target to reach: {title.lower()}",
        )
    common.add_plan_flags(parser)


def _trade_off(arguments: argparse.Namespace) -> None:
    if not 0 <= arguments.aversion <= 500:
        raise InputError("--aversion must be from 0 to 500.")
    study, plan = common.read_plan(arguments)
    points = inequality.trade_off(
        study.solution, arguments.kind, plan.budget, common.terminal_monitor(), arguments.aversion
    )
    if arguments.json:
        common.print_json({"budget": plan.budget, "points": [asdict(point) for point in points]})
    else:
        print(f"At {study.solution.money_text(plan.budget)}:")
        common.print_results(inequality.balance_table(study.solution, points, arguments.aversion))


def _bands(arguments: argparse.Namespace) -> None:
    study, plan = common.read_plan(arguments)
    found = simple_guidelines(study.solution, plan.budget, common.terminal_monitor(), arguments.most)
    if arguments.json:
        entries = [
            {"bands": each.bands, "lowest_budget": each.lowest_budget}
            | (
                {
                    "cost": each.cost,
                    "health": each.health,
                    "gap": each.gap,
                    "rules": [asdict(n) for n in wording.guideline_nodes(each.guideline)],
                }
                if each.guideline
                else {}
            )
            for each in found
        ]
        common.print_json({"budget": plan.budget, "full_health": plan.health, "guidelines": entries})
        return
    print(
        f"At {study.solution.money_text(plan.budget)} the full optimum is "
        f"{study.solution.health_text(plan.health)}."
    )
    common.print_results(simple_table(study.solution, found, plan.health))
    if found[-1].guideline:
        print(f"\n{wording.as_text(wording.guideline_nodes(found[-1].guideline))}")


def _practice(arguments: argparse.Namespace) -> None:
    solution = common.read_and_solve(arguments.file)
    practice = current_practice(solution)
    if arguments.json:
        common.print_json(
            {key: getattr(practice, key) for key in ("cost", "health", "more_health", "saving")}
        )
    else:
        print(practice_answer(solution, practice))
        common.print_results(tables.spending(solution, [("Current practice", practice.breakdown)]))


def _worth(arguments: argparse.Namespace) -> None:
    study, plan = common.read_plan(arguments)
    item = (
        Item("treatments", arguments.treatment) if arguments.test is None else Item("tests", arguments.test)
    )
    threshold = study.thresholds[0] if arguments.threshold is None else arguments.threshold
    worth = worth_of(study.solution, item, plan.objective, threshold, common.terminal_monitor())
    if arguments.json:
        curve = [
            dict(zip(("budget", "with", "without", "gain"), row, strict=True))
            for row in worth_table(worth).rows
        ]
        common.print_json(
            {
                "budget": plan.budget,
                "gain": worth.gain_at(plan.budget),
                "threshold": threshold,
                "price": worth.price,
                "highest_price": worth.highest_price,
                "uses_per_patient": recipients(study.solution, plan, item).tolist(),
                "curve": curve,
            }
        )
    else:
        print(worth_answer(worth, plan))
        common.print_results(worth_table(worth))


def _compare(arguments: argparse.Namespace) -> None:
    study, plan = common.read_plan(arguments)
    names = arguments.variant or (
        [] if arguments.others else [variant.name for variant in study.scenario.variants]
    )
    others = [compare.variant_scenario(study.scenario, name) for name in names] + [
        common.read_scenario(path) for path in arguments.others
    ]
    if not others:
        raise InputError(
            "There is nothing to compare with. Name another file, or add variants to the scenario."
        )
    given = ((kind, getattr(arguments, f"target_{kind}")) for kind in compare.TARGETS)
    target = next((pair for pair in given if pair[1] is not None), DEFAULT_TARGET)
    cases = compare.solve_cases(study, others, plan.objective, common.terminal_monitor())
    overview = compare.summary_table(cases, plan.objective, plan.budget, target)
    inputs, rules = (
        compare.input_differences(cases),
        compare.guideline_differences(cases, plan.objective, plan.budget),
    )
    if arguments.json:
        keys = ("min_budget", "health", "gain", "budget_for_target")
        entries = [
            {"name": case.name, "curve": [{"budget": a.budget, "health": a.health} for a in case.curve]}
            | {
                key: None if isinstance(value, str) else value
                for key, value in zip(keys, row[1:], strict=True)
            }
            for case, row in zip(cases, overview.rows, strict=True)
        ]
        common.print_json(
            {"budget": plan.budget, "cases": entries, "inputs": inputs.rows, "guidelines": rules.rows}
        )
        return
    print(
        compare.compare_answer(cases, plan.objective, plan.budget), compare.target_text(target, study.units)
    )
    for table in (overview, inputs, rules):
        print(f"\n{table.title}")
        common.print_results(table)
