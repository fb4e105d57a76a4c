"""`healthprio uncertainty`: the PSA, CEAC, EVPI and EVPPI, and one-way and two-way sensitivity analysis."""

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from healthprio.allocation.optimum import Optimum
from healthprio.commands import common
from healthprio.errors import InputError
from healthprio.exchange.destinations import check_ending, check_not_input
from healthprio.exchange.psa_draws import save_draws
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.presentation import uncertainty as words
from healthprio.presentation.feasibility import infeasible_warnings
from healthprio.presentation.limit_notes import EVPPI_BOUND, evpi_bound
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.one_way import (
    nearest_switches_table,
    one_way_answer,
    switch_text,
    tornado_answer,
    tornado_table,
)
from healthprio.presentation.research import (
    evppi_answer,
    evppi_set_answer,
    evppi_table,
    two_way_actions,
    two_way_answer,
)
from healthprio.presentation.view import Selection
from healthprio.scenario.validation import validate
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.evppi import (
    Evppi,
    EvppiAnalysis,
    has_uncertain_parameters,
    uncertain_inputs_named,
)
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import OneWay, Tornado, one_way, tornado
from healthprio.uncertainty.psa import Horizon, PsaResult, interval, run_psa
from healthprio.uncertainty.settings import DRAWS, SEED
from healthprio.uncertainty.two_way import TwoWay, two_way


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands,
        "uncertainty",
        run,
        "run the probabilistic sensitivity analysis, with the tornado and the EVPI",
    )
    parser.add_argument("--draws", metavar="N", type=common.whole_number, default=DRAWS, help="default: 1000")
    parser.add_argument("--seed", metavar="S", type=common.whole_number, default=SEED, help="default: 1")
    parser.add_argument(
        "--threshold",
        metavar="X",
        type=common.number,
        action="append",
        help="repeatable (default: the model's)",
    )
    parser.add_argument(
        "--one-way", metavar="INPUT", help="also vary this one input, named as in the tornado"
    )
    parser.add_argument(
        "--two-way", metavar="INPUT", nargs=2, help="also map the best first step over these two inputs"
    )
    parser.add_argument(
        "--evppi",
        metavar="INPUT",
        nargs="*",
        action="extend",
        help="also give each input's EVPPI, and that of the named inputs together",
    )
    parser.add_argument(
        "--risk",
        metavar="R",
        type=common.number,
        help="map the risk group nearest to this risk (default: the mean risk)",
    )
    parser.add_argument(
        "--fill-ranges", action="store_true", help="assume the default range for every input without one"
    )
    parser.add_argument(
        "--years",
        metavar="N",
        type=common.whole_number,
        default=Horizon.years,
        help="for how long the decision stands, with one cohort a year (default: 10)",
    )
    parser.add_argument(
        "--discount", metavar="R", type=common.number, default=Horizon.discount, help="a year (default: 3%%)"
    )
    parser.add_argument(
        "--export-draws",
        metavar="OUT",
        type=Path,
        help="also write the simulations to a .zip file, for BCEA or SAVI",
    )
    common.add_plan_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    horizon = Horizon(arguments.years, arguments.discount)
    if arguments.export_draws:
        check_not_input(arguments.export_draws, [arguments.file])
        check_ending(arguments.export_draws, (".zip",))
    scenario = common.read_scenario(arguments.file)
    if arguments.fill_ranges:
        scenario = validate(with_default_ranges(scenario.to_dict())[0])
    view = common.read_selection(arguments, scenario)
    plan = view.plan
    comparator = view.study.comparator()
    others = [each for each in view.study.sound_strategies if each is not plan]
    common.tell(infeasible_warnings(others, view.cap), "warning")
    solution = view.study.solution
    units = view.study.units
    monitor = common.terminal_monitor()
    thresholds = arguments.threshold or view.study.thresholds
    # Before the long PSA, so that a misspelt name is refused at once. The PSA refuses a bad threshold.
    if arguments.evppi:
        uncertain_inputs_named(Inputs(solution.scenario), arguments.evppi)
    varied = (
        one_way(plan, comparator, arguments.one_way, thresholds[0], monitor.silent(), view.cap)
        if arguments.one_way and thresholds[0] > 0
        else None
    )
    psa = run_psa(
        solution,
        plan,
        comparator,
        thresholds,
        monitor,
        arguments.draws,
        arguments.seed,
        view.contenders(comparator),
        view.cap,
    )
    if arguments.export_draws:
        save_draws(psa, arguments.export_draws)
    diagram = tornado(plan, comparator, thresholds[0], monitor.silent(), view.cap)
    wants_evppi = arguments.evppi is not None or has_uncertain_parameters(psa)
    analysis = EvppiAnalysis(psa, monitor.silent()) if wants_evppi and psa.inputs.uncertain else None
    evppis = analysis.by_input if analysis else []
    evppi_set = analysis.together(arguments.evppi) if analysis and arguments.evppi else None
    two_way_map = None
    if arguments.two_way:
        segment = _nearest_segment(solution, arguments.risk)
        two_way_map = two_way(
            psa.inputs, arguments.two_way, segment, thresholds[0], monitor.silent(), view.cap
        )
    if arguments.json:
        common.print_json(
            _as_json(view, psa, horizon, diagram, varied)
            | _research_json(solution, evppis, evppi_set, two_way_map)
        )
        return
    sections = [
        (words.psa_answer(psa, solution, view.cap), words.intervals_table(psa, units)),
        (tornado_answer(diagram, units), tornado_table(diagram, units)),
        *([(one_way_answer(varied, units), nearest_switches_table(varied, units))] if varied else []),
        (words.stability_answer(psa, units), words.stability_table(psa, solution)),
        (words.evpi_answer(psa, units, horizon), words.evpi_table(psa, units, horizon)),
    ]
    if evppis:
        sections.append((evppi_answer(evppis, psa, units, horizon), evppi_table(evppis, units, horizon)))
    if len(psa.contenders) > 2:
        sections.insert(1, (words.ceac_answer(psa, units), words.ceac_table(psa, thresholds, units)))
    for answer, table in sections:
        print(answer)
        common.print_results(table)
        print()
    if evppi_set:
        print(evppi_set_answer(evppi_set, units, horizon))
    if two_way_map:
        print(two_way_answer(two_way_map, solution))


def _nearest_segment(solution: Solution, risk: float | None) -> int:
    """The segment nearest to this risk, or to the population's mean risk if none is given."""
    if risk is None:
        risk = float(np.average(solution.risks, weights=solution.patients))
    if not 0 <= risk <= 1:
        raise InputError("--risk must be from 0 to 1, or a percentage such as 10%.")
    return int(np.abs(solution.risks - risk).argmin())


def _research_json(
    solution: Solution, evppis: list[Evppi], evppi_set: Evppi | None, two_way_map: TwoWay | None
) -> dict[str, Any]:
    data: dict[str, Any] = {}
    if evppis:
        data["evppi"] = [
            {
                "input": each.input.name,
                "value": each.value,
                "standard_error": each.standard_error,
                "bound": EVPPI_BOUND,
            }
            for each in evppis
        ]
    if evppi_set:
        data["evppi_set"] = {
            "inputs": [each.name for each in evppi_set.inputs],
            "value": evppi_set.value,
            "standard_error": evppi_set.standard_error,
            "bound": EVPPI_BOUND,
        }
    if two_way_map:
        data["two_way"] = {
            "inputs": [each.name for each in two_way_map.inputs],
            "values": [values.tolist() for values in two_way_map.values],
            "risk": float(solution.risks[two_way_map.segment]),
            "first_steps": two_way_actions(two_way_map),
        }
    return data


def _as_json(
    view: Selection, psa: PsaResult, horizon: Horizon, diagram: Tornado, varied: OneWay | None
) -> dict[str, Any]:
    rows = {
        "cost": psa.totals[0],
        "health": psa.totals[1],
        "extra_cost": psa.increments[0],
        "extra_health": psa.increments[1],
    }
    data = {
        "draws": psa.draws,
        "left_out": psa.left_out,
        "impossible": psa.impossible,
        "seed": psa.seed,
        "inputs": len(psa.inputs.all),
        "inputs_with_range": len(psa.inputs.ranged),
        "objective": str(view.objective),
        "budget": view.budget,
        "comparator": plan_phrase(psa.comparator),
        **{key: dict(zip(("mean", "low", "high"), interval(row), strict=True)) for key, row in rows.items()},
        "overrun": psa.overrun(view.budget),
        "over_capacity": {supply.item.name: share for supply, share in psa.over_capacity.items()},
        "acceptability": [
            {
                "threshold": evpi.threshold,
                "value": psa.ceac(evpi.threshold),
                "ties": psa.ties(evpi.threshold),
                "best": [
                    {"name": _name(plan), "value": share}
                    for plan, share in zip(
                        psa.contenders, psa.best_shares(evpi.threshold).tolist(), strict=True
                    )
                ],
            }
            for evpi in psa.evpi
        ],
        "first_step_stays_best": psa.stability.share.tolist(),
        "first_step_price": psa.stability.threshold if math.isfinite(psa.stability.threshold) else None,
        "years": horizon.years,
        "discount": horizon.discount,
        "evpi": [
            asdict(evpi) | {"over_years": evpi.value * horizon.cohorts, "bound": evpi_bound(psa)}
            for evpi in psa.evpi
        ],
        "net_benefit": diagram.base,
        "tornado": [
            {
                "input": bar.input.name,
                "range": [bar.reach.low, bar.reach.high],
                "at_low": bar.at_low,
                "at_high": bar.at_high,
            }
            for bar in diagram.bars
        ],
    }
    if varied:
        data["one_way"] = {
            "input": varied.input.name,
            "values": varied.values.tolist(),
            "chosen": varied.chosen.tolist(),
            "best": varied.best.tolist(),
            "switches": [
                {"value": switch.value, "change": switch_text(switch)} for switch in varied.switches
            ],
        }
    return data


def _name(plan: Plan) -> str:
    """In JSON an optimum goes by its objective."""
    return plan.objective.title if isinstance(plan, Optimum) else plan_title(plan)
