"""Capacities and set-up costs, in sentences and tables."""

import math
from collections.abc import Sequence

from healthprio.allocation.allocate import unlimited_allocator
from healthprio.formatting import listed, people
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.policy.added_value import given_items
from healthprio.policy.budgets import negligible_gain
from healthprio.policy.supply import Scarcity, Shortage
from healthprio.presentation.names import (
    more_or_less,
    plan_phrase,
    plan_subject,
    threshold_phrase,
)
from healthprio.presentation.table import Column, Table, Value
from healthprio.presentation.tables import total_health
from healthprio.presentation.view import Selection


def order_table(plan: Plan) -> Table:
    """What must be bought."""
    population, rows = plan.population, list[list[Value]]()
    supplies = {supply.item: supply for supply in population.supplies}
    for item in given_items(population):
        uses, supply = plan.ledger.total(item), supplies.get(item)
        capacity = supply.capacity if supply and math.isfinite(supply.capacity) else None
        set_up: Value = None
        if supply and supply.fixed_cost:
            set_up = supply.fixed_cost if uses else "not set up"
        rows.append([item.name, uses, capacity, uses / capacity if capacity else None, set_up])
    columns = [
        Column("Test or treatment"),
        Column("Expected uses", "people"),
        Column("Capacity", "people"),
        Column("Share used", "share"),
        Column("Set-up cost", "money"),
    ]
    table = Table("Order list", columns, rows, population.units)
    return table.without_empty("Capacity").without_empty("Share used").without_empty("Set-up cost")


def limits_cost(view: Selection) -> str:
    """What the limits cost the optimum, in the question's own terms."""
    solution, optimum, units = view.solution, view.optimum, view.units
    kinds = {
        "the capacities": any(math.isfinite(supply.capacity) for supply in solution.supplies),
        "the set-up costs": any(supply.fixed_cost for supply in solution.supplies),
    }
    without = f"Without {listed([name for name, is_used in kinds.items() if is_used])}"
    budget = solution.free.marker(view.question.threshold).cost if view.cap is None else view.budget
    free = unlimited_allocator(solution, view.objective).at(budget)
    if view.study.merit(view.question).lead(free, optimum) <= negligible_gain(solution):
        return f"{without}, {plan_phrase(optimum)} would do almost no better."
    gain = free.health - optimum.health
    is_same = abs(gain) <= 10 * solution.health_rounding
    effect = "give the same health" if is_same else units.gains_more(gain, ending="")
    return (
        f"{without}, {plan_phrase(optimum)} would {effect} and cost "
        f"{more_or_less(solution, free.cost - optimum.cost)}."
    )


def capacity_answer(view: Selection, short: Shortage) -> str:
    return f"{shortage_sentence(view, short)} {limits_note(view)}".strip()


def limits_note(view: Selection) -> str:
    """What the limits cost, and what the plan shown does not set up."""
    solution = view.solution
    if not solution.supplies:
        return "No test or treatment has a capacity or a set-up cost."
    parts = [limits_cost(view)]
    unused = [
        supply.item.name
        for supply, uses in zip(solution.supplies, view.plan.uses, strict=True)
        if supply.fixed_cost and not uses
    ]
    if unused:
        parts.append(f"{plan_subject(view.plan)} does not set up {listed(unused, 'or')}.")
    return " ".join(parts)


def shortage_sentence(view: Selection, short: Shortage) -> str:
    """Whether money, capacity or both are short, and what more capacity is worth. Empty with no capacity."""
    if not short.limits:
        return ""
    if not short.of_capacity:
        if short.of_money:
            return "Money limits the plan, not capacity."
        if short.together:
            return "A better plan would need both more money and more capacity. Either alone gains nothing."
        return "No capacity is short."
    lead = "Capacity is short"
    if view.cap is not None:
        lead = "Both money and capacity are short" if short.of_money else "Capacity is short, not money"
    binding = [limit for limit in short.limits if limit.binds]
    if not binding:
        return (
            f"{lead}, but a little more of any one test or treatment would not be enough to change the plan."
        )
    first = binding[0]
    solution, units, name = view.solution, view.units, first.supply.item.name
    names = listed([limit.supply.item.name for limit in binding])
    said = (
        f"{lead}: the {'limit' if len(binding) == 1 else 'limits'} on {names} "
        f"{'holds' if len(binding) == 1 else 'hold'} the plan back. "
        f"With {people(first.more)} more {'use' if first.more == 1 else 'uses'} of {name}, "
        f"{plan_phrase(view.optimum)} would {units.gains_more(first.gain, ending='')}"
    )
    if not solution.max_budget:
        return f"{said}."
    said += (
        f" and cost {more_or_less(solution, first.extra_cost)}. At {threshold_phrase(view.question, units)},"
    )
    if first.value_per_use <= 0:
        return f"{said} that is not worth what it costs."
    worth = units.money(first.value_per_use, 0 if first.value_per_use >= 100 else None)
    return f"{said} one more use is worth {worth} on top of its price."


def idle_warning(scarce: Sequence[Scarcity]) -> str:
    idle = [
        f"{people(each.idle)} of {people(each.value.supply.capacity)} for {each.value.supply.item.name}"
        for each in scarce
        if each.idle
    ]
    if not idle:
        return ""
    return (
        f"Capacity is left unused ({listed(idle)}), since everyone in a risk group gets the same protocol. "
        "Smaller risk groups could use it."
    )


def scarcity_table(scarcity: Scarcity, solution: Solution) -> Table:
    name = scarcity.value.supply.item.name
    columns = [Column(f"Capacity of {name}", "people"), total_health(solution, "Health of the exact optimum")]
    return Table(f"By capacity of {name}", columns, list(scarcity.curve.items()), solution.units)
