"""`healthprio solve`."""

import argparse
import json
import sys
import textwrap
from typing import Any

from healthprio.allocation.allocate import ENGINES, Allocation, allocator
from healthprio.allocation.objectives import Objective
from healthprio.analysis import answers, wording
from healthprio.analysis.budgets import equity_between
from healthprio.analysis.guideline import guideline
from healthprio.commands import common
from healthprio.formatting import plural
from healthprio.solution import Solution
from healthprio.strategies.frontier import protocols
from healthprio.strategies.protocol import Protocol


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(commands, "solve", run, "find the best plans at one or more budgets")
    parser.add_argument(
        "--budget",
        metavar="B",
        type=common.number,
        action="append",
        help="a total budget, such as 168M; repeatable (default: 49 across the useful range)",
    )
    parser.add_argument(
        "--objective",
        metavar="O",
        action="append",
        help="utilitarian, egalitarian, capped:X, floor:H, weighted:W or atkinson:E; repeatable "
        "(default: the first two)",
    )
    parser.add_argument(
        "--engine", choices=ENGINES, default="native", help="milp solves the paper's binary programs"
    )
    parser.add_argument(
        "--protocols", action="store_true", help="also give each segment's tests and treatments"
    )


def run(arguments: argparse.Namespace) -> None:
    objectives = arguments.objective or ["utilitarian", "egalitarian"]
    for objective in objectives:
        Objective.parse(objective)
    solution = common.read_and_solve(arguments.file)
    common.tell(filter(None, [answers.tolerance_warning(solution)]), "warning")
    monitor = common.terminal_monitor()
    curves = []
    for place, objective in enumerate(objectives):
        part = monitor.part(place / len(objectives), (place + 1) / len(objectives))
        curves.append(
            (objective, allocator(solution, objective).curve(arguments.budget, part, arguments.engine))
        )
    if arguments.json:
        _print_json(solution, curves, arguments.protocols)
    else:
        _print_summary(solution, curves, arguments.protocols)


def _chosen(solution: Solution, allocation: Allocation) -> list[Protocol]:
    return protocols(solution.picks(allocation.choices))


def _print_json(solution: Solution, curves: list[tuple[str, list[Allocation]]], with_protocols: bool) -> None:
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
    for objective, curve in curves:
        for allocation in curve:
            entry: dict[str, Any] = vars(allocation) | {"objective": objective}
            if with_protocols:
                entry["protocols"] = [protocol.to_dict() for protocol in _chosen(solution, allocation)]
            write(comma + json.dumps(entry))
            comma = ", "
    write("]}\n")


def _print_summary(
    solution: Solution, curves: list[tuple[str, list[Allocation]]], with_protocols: bool
) -> None:
    units, money, health = solution.units, solution.money_text, solution.health_text
    accuracy = answers.accuracy_words(solution)
    print(solution.scenario.name)
    print(
        f"{plural(solution.patients.sum(), 'patient')} in {plural(len(solution.frontiers), 'segment')}; "
        f"{plural(solution.sizes.sum(), 'point')} on their frontiers ({accuracy}).\n"
    )
    landmarks = [
        ("Cheapest", solution.min_budget, solution.min_health),
        *((f"Up to {units.per_health(m.icer)}", m.cost, m.health) for m in solution.markers),
        ("Healthiest", solution.max_budget, solution.max_health),
    ]
    common.print_table(
        ("Plan", "Cost", "Health"), ((n, money(c), health(h)) for n, c, h in landmarks), left=[0]
    )
    best = {a.budget: a for _, curve in curves for a in curve if a.objective == "utilitarian"}
    for objective, curve in curves:
        print(f"\n{Objective.parse(objective).title} ({objective})")
        header = ["Budget", "Cost", "Health", "Gain over cheapest"]
        rows = [
            [
                money(a.budget),
                money(a.cost),
                health(a.health),
                units.gain(a.health - solution.min_health, solution.attainable_gain),
            ]
            for a in curve
        ]
        compared = [a for a in curve if a.objective != "utilitarian" and a.budget in best]
        if len(compared) == len(curve):
            header.append("Health given up")
            for row, plan in zip(rows, curve, strict=True):
                row.append(
                    units.gain(max(best[plan.budget].health - plan.health, 0), solution.attainable_gain)
                )
        common.print_table(header, rows)
        # Of a long list of budgets, the three at its quarters.
        for plan in (
            compared if len(compared) <= 10 else [compared[k * len(compared) // 4] for k in (1, 2, 3)]
        ):
            equity = equity_between(solution, best[plan.budget], plan)
            print(f"  At {money(plan.budget)}: {answers.equity_sentence(solution, objective, equity)}")
        for allocation in curve:
            if allocation.caveat:
                print(f"  At {money(allocation.budget)}: {allocation.caveat}")
            if with_protocols:
                _print_protocols(solution, allocation)


def _print_protocols(solution: Solution, allocation: Allocation) -> None:
    print(f"\n  Protocols at {solution.money_text(allocation.budget)}")
    found = guideline(solution, allocation.choices, allocation.budget)
    print(textwrap.indent(wording.as_text(wording.guideline_nodes(found)), "    "))
    print(f"    {answers.rounding_note(found, allocation)}")
