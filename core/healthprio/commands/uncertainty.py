"""`healthprio uncertainty`."""

import argparse
from dataclasses import asdict
from typing import Any

from healthprio.allocation.allocate import Allocation
from healthprio.commands import common
from healthprio.scenario.validation import validate
from healthprio.uncertainty import summary
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.one_way import OneWay, Tornado, one_way, tornado
from healthprio.uncertainty.probabilistic import DRAWS, SEED, Simulation, interval, simulate


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands, "uncertainty", run, "see whether the plan survives the error in its inputs"
    )
    parser.add_argument("--draws", metavar="N", type=common.whole_number, default=DRAWS, help="default: 1000")
    parser.add_argument("--seed", metavar="S", type=common.whole_number, default=SEED, help="default: 1")
    parser.add_argument(
        "--threshold",
        metavar="X",
        type=common.number,
        action="append",
        help="repeatable (default: the scenario's)",
    )
    parser.add_argument(
        "--one-way", metavar="INPUT", help="also vary this one input, named as in the tornado"
    )
    parser.add_argument(
        "--fill-ranges", action="store_true", help="assume the default range for every input without one"
    )
    common.add_plan_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    scenario = common.read_scenario(arguments.file)
    if arguments.fill_ranges:
        scenario = validate(with_default_ranges(scenario.to_dict())[0])
    study, plan = common.read_plan(arguments, scenario)
    solution, units, monitor = study.solution, study.units, common.terminal_monitor()
    thresholds = arguments.threshold or study.thresholds
    varied = (
        one_way(solution, plan, arguments.one_way, thresholds[0], monitor.silent())
        if arguments.one_way and thresholds[0] > 0
        else None
    )
    found = simulate(solution, plan, thresholds, monitor, arguments.draws, arguments.seed)
    bars = tornado(solution, plan, thresholds[0], monitor.silent())
    if arguments.json:
        common.print_json(_as_json(plan, found, bars, varied))
        return
    sections = [
        (summary.simulation_answer(found, solution), summary.intervals_table(found, units)),
        (summary.tornado_answer(bars, units), summary.tornado_table(bars, units)),
        *([(summary.one_way_answer(varied, units), summary.switches_table(varied, units))] if varied else []),
        (summary.stability_answer(found, units), summary.stability_table(found, solution)),
        (summary.evpi_answer(found, units), summary.evpi_table(found, units)),
    ]
    for answer, table in sections:
        print(answer)
        common.print_results(table)
        print()


def _as_json(plan: Allocation, found: Simulation, bars: Tornado, varied: OneWay | None) -> dict[str, Any]:
    rows = {
        "cost": found.totals[0],
        "health": found.totals[1],
        "extra_cost": found.increments[0],
        "extra_health": found.increments[1],
    }
    data = {
        "draws": found.draws,
        "seed": found.seed,
        "objective": plan.objective,
        "budget": plan.budget,
        "comparator": found.comparator,
        **{key: dict(zip(("mean", "low", "high"), interval(row), strict=True)) for key, row in rows.items()},
        "overrun": found.overrun,
        "acceptability": [
            {"threshold": e.threshold, "value": found.acceptability(e.threshold)} for e in found.evpi
        ],
        "first_step_stays_best": found.stays_best.tolist(),
        "evpi": [asdict(evpi) for evpi in found.evpi],
        "net_benefit": bars.base,
        "tornado": [
            {"input": b.input.name, "range": b.input.interval, "at_low": b.at_low, "at_high": b.at_high}
            for b in bars.bars
        ],
    }
    if varied:
        data["one_way"] = {
            "input": varied.input.name,
            "values": varied.values.tolist(),
            "chosen": varied.chosen.tolist(),
            "best": varied.best.tolist(),
            "switches": [asdict(switch) for switch in varied.switches],
        }
    return data
