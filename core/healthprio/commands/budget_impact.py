"""`healthprio budget-impact`."""

import argparse
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from healthprio.arrays import Floats
from healthprio.commands import common
from healthprio.policy.budget_impact import BudgetImpact, Projection
from healthprio.presentation import budget_impact as wording
from healthprio.presentation.names import plan_title
from healthprio.presentation.view import Role
from healthprio.scenario.draft import ItemKind


def add_to(commands: common.Commands) -> None:
    parser = common.add_command(
        commands, "budget-impact", run, "give each year's spending with and without the guideline"
    )
    common.add_plan_flags(parser, usual=Role.RECOMMENDED)


def run(arguments: argparse.Namespace) -> None:
    study, question = common.read_question(arguments)
    # A fault in current practice is refused, since spending would be counted from other care than today's.
    study.comparator()
    impact = wording.shown_budget_impact(common.view_of(study, question, arguments.plan))
    if arguments.json:
        common.print_json(_as_json(impact))
        return
    print(wording.budget_impact_answer(impact), end="\n\n")
    for table in (wording.budget_impact_table(impact), wording.budget_impact_details(impact)):
        common.print_results(table)
        print()
    warnings = [f"Warning: {text}" for text in wording.budget_impact_warnings(impact)]
    print("\n\n".join([*warnings, *wording.budget_impact_notes(impact)]))


def _as_json(impact: BudgetImpact) -> dict[str, Any]:
    years = [
        {"year": year, "uptake": float(impact.uptake[k]), **_figures(impact, itemgetter(k))}
        for k, year in enumerate(impact.years)
    ]
    return {
        "name": plan_title(impact.plan),
        "comparator": wording.comparator_title(impact),
        "assumed": impact.is_assumed,
        "growth": impact.growth,
        "years": years,
        "total": _figures(impact, np.sum),
        "warnings": wording.budget_impact_warnings(impact),
        "notes": wording.budget_impact_notes(impact),
    }


def _figures(impact: BudgetImpact, pick: Callable[[Floats], Any]) -> dict[str, Any]:
    """`pick` takes one year's figure from those of all years, or their total."""

    def of(projection: Projection) -> dict[str, Any]:
        def uses(kind: ItemKind) -> dict[str, float]:
            return {
                item.name: float(pick(each)) for item, each in projection.uses.items() if item.kind is kind
            }

        return {
            "tests": uses(ItemKind.TEST),
            "treatments": uses(ItemKind.TREATMENT),
            "test_cost": float(pick(projection.test_cost)),
            "treatment_cost": float(pick(projection.treatment_cost)),
            "set_up_cost": float(pick(projection.set_up_cost)),
            "spending": float(pick(projection.spending)),
            "later_care": float(pick(projection.later_care)),
        }

    return {
        "patients": float(pick(impact.patients)),
        "with": of(impact.with_plan),
        "without": of(impact.without_plan),
        "difference": float(pick(impact.difference)),
    }
