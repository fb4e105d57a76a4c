"""`healthprio tradeoff`, `bands`, `practice`, `worth` and `compare`: the policy questions."""

import argparse
from pathlib import Path

from healthprio.allocation.optimum import Optimum
from healthprio.commands import common
from healthprio.errors import InputError
from healthprio.guidelines.bands import MOST_BANDS, fewer_bands
from healthprio.guidelines.practice import current_practice
from healthprio.policy import compare, inequality
from healthprio.policy.added_value import added_value_of
from healthprio.policy.budgets import standing
from healthprio.presentation import compare as compare_words
from healthprio.presentation import steps, tables
from healthprio.presentation.added_value import demand_table, price_answer, worth_answer, worth_table
from healthprio.presentation.answers import standing_answer
from healthprio.presentation.equity import balance_table
from healthprio.presentation.feasibility import infeasible_warnings
from healthprio.presentation.guidelines import bandings_table
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import BALANCED, UTILITARIAN, Aim


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands,
        "tradeoff",
        _trade_off,
        "show total health against inequality as an objective's setting changes",
    )
    parser.add_argument(
        "--kind",
        choices=[str(aim) for aim in BALANCED],
        default="capped",
        help="the objective (default: capped)",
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
        help="for the highest price (default: the model's first)",
    )
    common.add_plan_flags(parser)

    parser = common.add_command(
        commands, "compare", _compare, "compare the model with its variants or with other files"
    )
    parser.add_argument("others", metavar="OTHER", type=Path, nargs="*", help="other model files")
    parser.add_argument(
        "--variant", metavar="NAME", action="append", help="repeatable (default: all, unless files are given)"
    )
    target = parser.add_mutually_exclusive_group()
    for kind, title in compare_words.GOALS.items():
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
    study, budget = common.read_budget(arguments)
    points = inequality.trade_off(
        study.solution, Aim(arguments.kind), budget, common.terminal_monitor(), arguments.aversion
    )
    if not arguments.json:
        print(f"At {study.solution.money_text(budget)}:")
        common.print_results(balance_table(study.solution, points, arguments.aversion))
        return
    entries = [
        {
            "objective": str(point.plan.objective),
            "health": point.plan.health,
            "lowest": point.lowest,
            "absolute_gini": point.absolute_gini,
            "gini": point.gini,
            "equivalent": point.equivalent,
        }
        for point in points
        if isinstance(point.plan, Optimum)
    ]
    common.print_json({"budget": budget, "points": entries})


def _bands(arguments: argparse.Namespace) -> None:
    study, budget = common.read_budget(arguments)
    solution = study.solution
    full = study.optimum(UTILITARIAN, budget).health
    bandings = fewer_bands(solution, budget, common.terminal_monitor(), arguments.most)
    if arguments.json:
        entries = []
        for each in bandings:
            entry: dict[str, object] = {"bands": each.bands, "lowest_budget": each.lowest_budget}
            if each.guideline:
                rules = [node.to_dict() for node in steps.guideline_nodes(each.guideline)]
                entry |= {"cost": each.cost, "health": each.health, "gap": each.gap, "rules": rules}
            entries.append(entry)
        common.print_json({"budget": budget, "full_health": full, "guidelines": entries})
        return
    print(f"At {solution.money_text(budget)} the exact optimum is {solution.health_text(full)}.")
    common.print_results(bandings_table(solution, bandings, full))
    if bandings[-1].guideline:
        print(f"\n{steps.as_text(steps.guideline_nodes(bandings[-1].guideline))}")


def _practice(arguments: argparse.Namespace) -> None:
    solution = common.solve_watched(common.read_scenario(arguments.file))
    plan = current_practice(solution)
    today = standing(solution, plan)
    common.tell(infeasible_warnings([plan], solution.scenario.analysis.budget), "warning")
    if arguments.json:
        common.print_json(
            {
                "cost": plan.cost,
                "health": plan.health,
                "more_health": today.more_health,
                "saving": today.saving,
            }
        )
    else:
        print(standing_answer(solution, today))
        common.print_results(tables.spending(solution, [plan]))


def _worth(arguments: argparse.Namespace) -> None:
    view = common.read_selection(arguments)
    item = (
        Item(ItemKind.TREATMENT, arguments.treatment)
        if arguments.test is None
        else Item(ItemKind.TEST, arguments.test)
    )
    threshold = view.study.thresholds[0] if arguments.threshold is None else arguments.threshold
    worth = added_value_of(view.solution, item, view.objective, threshold, common.terminal_monitor())
    if arguments.json:
        common.print_json(
            {
                "budget": view.budget,
                "gain": worth.gain_at(view.budget),
                "threshold": threshold,
                "price": worth.price,
                "highest_price": worth.highest_price,
                "uses_per_patient": view.plan.ledger.per_patient(item).tolist(),
                "curve": [
                    {"budget": each.budget, "with": each.with_it, "without": each.without, "gain": each.gain}
                    for each in worth.curve
                ],
                "by_price": [{"price": d.price, "uses": d.uses, "gain": d.health} for d in worth.demand],
            }
        )
        return
    print(worth_answer(worth, view.plan, view.budget))
    common.print_results(worth_table(worth))
    print(f"\n{price_answer(worth)}")
    if worth.demand:
        common.print_results(demand_table(worth))


def _compare(arguments: argparse.Namespace) -> None:
    view = common.read_selection(arguments)
    scenario = view.study.scenario
    budget = common.comparison_budget(view)
    names = arguments.variant or ([] if arguments.others else [variant.name for variant in scenario.variants])
    others = [compare.variant_scenario(scenario, name) for name in names]
    others += [common.read_scenario(path) for path in arguments.others]
    if not others:
        raise InputError("There is nothing to compare with. Name another file, or add variants to the model.")
    given = ((goal, getattr(arguments, f"target_{goal}")) for goal in compare.TargetKind)
    target = next(
        (compare.Target(goal, value) for goal, value in given if value is not None), compare.Target()
    )
    cases = compare.solve_cases(view.study, others, view.objective, common.terminal_monitor())
    verdicts = compare.verdicts(cases, budget, target)
    if arguments.json:
        entries = [
            {
                "name": compare_words.case_name(each.case),
                "curve": [{"budget": plan.budget, "health": plan.health} for plan in each.case.curve],
                "min_budget": each.case.study.solution.min_budget,
                "health": each.plan.health if each.plan else None,
                "gain": each.gain,
                "lead": each.lead.health if each.lead else None,
                "budget_for_target": each.budget_for_target,
            }
            for each in verdicts
        ]
        inputs, rules = compare_words.input_changes(cases), compare_words.band_changes(cases, budget)
        common.print_json({"budget": budget, "cases": entries, "inputs": inputs, "guidelines": rules})
        return
    print(compare_words.compare_answer(cases, budget), compare_words.target_text(target, view.units))
    for table in (
        compare_words.verdicts_table(verdicts),
        compare_words.inputs_table(cases),
        compare_words.bands_table(cases, budget),
    ):
        print(f"\n{table.title}")
        common.print_results(table)
