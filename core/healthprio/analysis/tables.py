"""The results of a study as tables, for the window, the report and the workbook alike."""

from collections.abc import Sequence

import numpy as np

from healthprio.allocation.allocate import Allocation
from healthprio.analysis.breakdown import PEOPLE, SPENDING, Breakdown
from healthprio.analysis.budgets import local_icer
from healthprio.analysis.guideline import by_group
from healthprio.analysis.study import Study, title
from healthprio.analysis.wording import Node
from healthprio.formatting import Units, percent
from healthprio.solution import Solution
from healthprio.table import Column, Table, Value

_PARTS = [
    *(Column(name, "money") for name in SPENDING.values()),
    *(Column(name, "people") for name in PEOPLE.values()),
]


def total_health(solution: Solution, heading: str = "Health") -> Column:
    return Column(heading, "health", solution.attainable_gain)


def health_change(solution: Solution, heading: str) -> Column:
    """For differences between plans, which are often a small part of the attainable gain."""
    return Column(heading, "health", solution.attainable_gain / 10)


def patient_health(solution: Solution, heading: str = "Health per patient") -> Column:
    return Column(heading, "health", max(float(np.ptp(f.health)) for f in solution.frontiers) * 10)


def segment_name(solution: Solution, segment: int) -> str:
    group, risk = solution.groups[segment], percent(solution.risks[segment])
    return f"{group}, {risk}" if group else risk


def _parts(found: Breakdown, segments: Sequence[int] | None = None) -> list[Value]:
    return [found.total(name, segments) for name in (*SPENDING, *PEOPLE)]


def landmarks(solution: Solution) -> Table:
    points = [
        ("Cheapest plan", solution.min_budget, solution.min_health),
        *((f"Up to {solution.units.per_health(m.icer)}", m.cost, m.health) for m in solution.markers),
        ("Healthiest plan", solution.max_budget, solution.max_health),
    ]
    rows = []
    for name, cost, health in points:
        gain = health - solution.min_health
        rows.append((name, cost, health, gain, (cost - solution.min_budget) / gain if gain > 0 else None))
    columns = [
        Column("Plan"),
        Column("Cost", "money"),
        total_health(solution),
        total_health(solution, "Gain over the cheapest"),
        Column("ICER against the cheapest", "money"),
    ]
    return Table("Landmarks", columns, rows, solution.units)


def budgets(study: Study, objectives: Sequence[str]) -> Table:
    solution, rows = study.solution, []
    best = {plan.budget: plan.health for plan, _ in study.sweep("utilitarian")}
    for objective in objectives:
        for plan, found in study.sweep(objective):
            icer = local_icer(solution, plan.budget) if objective == "utilitarian" else None
            rows.append(
                [
                    title(objective),
                    plan.budget,
                    plan.cost,
                    plan.health,
                    plan.health - solution.min_health,
                    max(best[plan.budget] - plan.health, 0),
                    icer,
                    plan.health_bound,
                    *_parts(found),
                    plan.caveat,
                ]
            )
    columns = [
        Column("Objective"),
        Column("Budget", "money"),
        Column("Cost", "money"),
        total_health(solution),
        total_health(solution, "Gain over the cheapest"),
        total_health(solution, "Given up against most total health"),
        Column("ICER of the next step up", "money"),
        total_health(solution, "Proven ceiling"),
        *_PARTS,
        Column("Caveat"),
    ]
    return Table("Budgets", columns, rows, study.units).without_empty("Caveat")


def spending(solution: Solution, plans: Sequence[tuple[str, Breakdown]]) -> Table:
    """One row for each named plan, followed by a row for each of its groups."""
    groups, rows = by_group(solution), []
    for name, found in plans:
        parts: list[tuple[str, list[int] | None]] = [(name, None)]
        if len(groups) > 1:
            parts += [(f"{name}: {group or 'no group'}", segments) for group, segments in groups.items()]
        rows += [
            [label, found.total("cost", s), found.total("health", s), *_parts(found, s)] for label, s in parts
        ]
    columns = [Column("Plan"), Column("Cost", "money"), total_health(solution), *_PARTS]
    return Table("Spending and people", columns, rows, solution.units)


def segments(study: Study, plans: Sequence[tuple[Allocation, Breakdown]], name: str = "Segments") -> Table:
    """Each segment under each plan, per patient."""
    solution, rows = study.solution, []
    for plan, found in plans:
        values = np.array([found.values[key] for key in ("cost", "health", *SPENDING, *PEOPLE)]).T.tolist()
        label = title(plan.objective)
        for k, (step, tally) in enumerate(zip(found.first_steps, found.tallies, strict=True)):
            lead = [label, plan.budget, solution.groups[k], solution.risks[k], solution.patients[k], step]
            rows.append([*lead, *values[k], "yes" if tally.consistent else "no"])
    columns = [
        Column("Objective"),
        Column("Budget", "money"),
        Column("Group"),
        Column("Risk", "share"),
        Column("Patients", "people"),
        Column("First tests"),
        Column("Cost per patient", "money", 1),
        patient_health(solution),
        *(Column(f"{part} per patient", "money") for part in SPENDING.values()),
        *(Column(part, "share") for part in PEOPLE.values()),
        Column("Consistent"),
    ]
    return Table(name, columns, rows, study.units).without_empty("Group")


def frontiers(solution: Solution, numbers: Sequence[int]) -> Table:
    rows = [
        [solution.groups[k], f.risk, cost, health, "yes" if on_hull else "no"]
        for k in numbers
        for f in [solution.frontiers[k]]
        for cost, health, on_hull in zip(f.cost.tolist(), f.health.tolist(), f.hull.tolist(), strict=True)
    ]
    columns = [
        Column("Group"),
        Column("Risk", "share"),
        Column("Cost per patient", "money", 1),
        patient_health(solution),
        Column("On the hull"),
    ]
    return Table("Frontiers", columns, rows, solution.units).without_empty("Group")


def tree(name: str, nodes: Sequence[Node], units: Units) -> Table:
    rows = [
        [depth + 1, node.condition, node.detail, node.action]
        for root in nodes
        for depth, node in root.lines()
    ]
    return Table(
        name, [Column("Step", "number"), Column("When"), Column("That is"), Column("Then")], rows, units
    )
