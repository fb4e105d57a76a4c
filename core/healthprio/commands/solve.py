"""`healthprio solve`. What only some runs print is imported when it is needed, for a quicker start."""

import argparse
import json
import math
import sys
import textwrap
from typing import Any

from healthprio.allocation.allocate import allocator
from healthprio.allocation.chooser import Engine
from healthprio.allocation.optimum import Optimum
from healthprio.api import as_allocation, best_curve, uses_of
from healthprio.commands import common
from healthprio.errors import InputError
from healthprio.formatting import plural
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import trace_together
from healthprio.policy.budgets import landmarks
from healthprio.policy.equity import equity_between
from healthprio.policy.question import Question
from healthprio.policy.study import Study, compared
from healthprio.presentation import method, steps, tables
from healthprio.presentation.answers import one_answer
from healthprio.presentation.equity import equity_sentence, who_gains
from healthprio.scenario.objectives import UTILITARIAN, Objective

# Each objective as it was written, with its plans.
Curves = list[tuple[str, list[Optimum]]]


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(commands, "solve", run, "find the best plans at one or more budgets")
    parser.add_argument(
        "--budget",
        metavar="B",
        type=common.budget_or_none,
        action="append",
        help="a total budget, such as 168M; repeatable. With none, 49 across the useful range (default: the "
        "model's)",
    )
    parser.add_argument(
        "--objective",
        metavar="O",
        action="append",
        help="utilitarian, egalitarian, capped:X, floor:H, weighted:W or atkinson:E; repeatable (default: "
        "utilitarian, and the model's or else egalitarian)",
    )
    parser.add_argument(
        "--engine",
        choices=[str(engine) for engine in Engine],
        default="native",
        help="milp solves the paper's binary programs",
    )
    parser.add_argument(
        "--protocols", action="store_true", help="also give each risk group's tests and treatments"
    )


def run(arguments: argparse.Namespace) -> None:
    scenario = common.read_scenario(arguments.file)
    question = Question.of(scenario)
    written = arguments.objective or [str(objective) for objective in compared(question.objective)]
    objectives = [Objective.parse(text) for text in written]
    budgets = _budgets(arguments.budget, question)
    solution = common.solve_watched(scenario)
    common.tell(filter(None, [method.tolerance_warning(solution)]), "warning")
    monitor = common.terminal_monitor()
    curves = []
    for place, objective in enumerate(objectives):
        part = monitor.part(place / len(objectives), (place + 1) / len(objectives))
        curve = allocator(solution, objective).curve(budgets, part, Engine(arguments.engine))
        curves.append((written[place], best_curve(Study.of(solution), curve)))
    if arguments.json:
        _print_json(solution, curves, arguments.protocols)
    else:
        _print_summary(solution, curves, arguments.protocols)


def _budgets(given: list[float] | None, question: Question) -> list[float] | None:
    """None stands for the whole useful range."""
    if given is None:
        return None if question.budget is None else [question.budget]
    if math.inf not in given:
        return given
    if len(given) > 1:
        raise InputError("--budget none cannot go with another --budget.")
    return None


def _print_json(solution: Solution, curves: Curves, with_protocols: bool) -> None:
    head = {
        "name": solution.scenario.name,
        "min_budget": solution.min_budget,
        "max_budget": solution.max_budget,
        "cost_tolerance": solution.cost_tolerance,
        "exact": solution.exact,
        "rules_sampled": solution.sampled,
        "segments": [
            {
                "risk": segment.risk,
                "patients": segment.patients,
                "group": segment.group or None,
                "frontier": [
                    {"cost": c, "health": h} for c, h in zip(f.cost.tolist(), f.health.tolist(), strict=True)
                ],
            }
            for segment, f in zip(solution.scenario.segments, solution.frontiers, strict=True)
        ],
        "thresholds": [{"icer": m.icer, "cost": m.cost, "health": m.health} for m in solution.markers],
    }
    # Protocols can run to hundreds of megabytes, so allocations are written one at a time.
    write = sys.stdout.write
    write(json.dumps(head)[:-1] + ', "allocations": [')
    comma = ""
    trace_together([plan for _, curve in curves for plan in curve], common.terminal_monitor())
    for objective, curve in curves:
        for plan in curve:
            entry: dict[str, Any] = vars(as_allocation(plan)) | {
                "objective": objective,
                "uses": uses_of(plan),
            }
            if with_protocols:
                entry["protocols"] = [protocol.to_dict() for protocol in plan.protocols]
            write(comma + json.dumps(entry))
            comma = ", "
    write("]}\n")


def _print_summary(solution: Solution, curves: Curves, with_protocols: bool) -> None:
    print(solution.scenario.name)
    print(
        f"{plural(solution.patients.sum(), 'patient')} in {plural(len(solution.frontiers), 'risk group')}; "
        f"{plural(solution.sizes.sum(), 'point')} on their frontiers ({method.accuracy_words(solution)}).\n"
    )
    if not solution.budget_span:
        print(
            f"{one_answer(solution)} It "
            f"{solution.units.gives(solution.max_health, solution.attainable_gain)}."
        )
        if with_protocols:
            _print_protocols(curves[0][1][0])
        return
    marks = zip(tables.landmarks(solution).rows, landmarks(solution), strict=True)
    rows = (
        (row[0], solution.money_text(mark.cost), solution.health_text(mark.health)) for row, mark in marks
    )
    common.print_table(("Plan", "Cost", solution.units.level_title("Health")), rows, left=[0])
    best = {plan.budget: plan for _, curve in curves for plan in curve if plan.objective == UTILITARIAN}
    for written, curve in curves:
        print(f"\n{curve[0].objective.title} ({written})")
        _print_curve(solution, list(dict.fromkeys(curve)), best, with_protocols)


def _print_curve(
    solution: Solution, curve: list[Optimum], best: dict[float, Optimum], with_protocols: bool
) -> None:
    money = solution.money_text
    fairer = [plan for plan in curve if plan.objective != UTILITARIAN and plan.budget in best]
    header, rows = ["Budget", "Cost", solution.units.level_title("Health"), "Gain over cheapest"], []
    if len(fairer) == len(curve):
        header.append("Health given up")
    for plan in curve:
        gains = [plan.health - solution.min_health]
        if len(fairer) == len(curve):
            gains.append(max(best[plan.budget].health - plan.health, 0))
        shown = (solution.units.gain(gain, solution.attainable_gain) for gain in gains)
        rows.append([money(plan.budget), money(plan.cost), solution.health_text(plan.health), *shown])
    common.print_table(header, rows)
    # Of a long list of budgets, the three at its quarters.
    for plan in fairer if len(fairer) <= 10 else [fairer[k * len(fairer) // 4] for k in (1, 2, 3)]:
        cost = equity_sentence(solution, plan.objective, equity_between(best[plan.budget], plan))
        print(f"  At {money(plan.budget)}: {cost} {who_gains(best[plan.budget], plan)}".rstrip())
    for plan in curve:
        if caveat := method.caveat_text(plan):
            print(f"  At {money(plan.budget)}: {caveat}")
        if with_protocols:
            _print_protocols(plan)
    if solution.supplies and len(curve) <= 3:
        from healthprio.presentation.supply import order_table

        for plan in curve:
            print(f"\n  Uses at {money(plan.budget)}")
            common.print_results(order_table(plan))


def _print_protocols(plan: Optimum) -> None:
    from healthprio.presentation.guidelines import totals_note

    print(f"\n  Protocols at {plan.solution.money_text(plan.budget)}")
    rules = Study.of(plan.solution).guideline(plan)
    print(textwrap.indent(steps.as_text(steps.guideline_nodes(rules)), "    "))
    print(f"    {totals_note(plan.solution, plan, rules)}")
