"""The options that were considered beside the plan shown, each against that plan."""

from dataclasses import replace

from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.feasibility import is_feasible
from healthprio.presentation.feasibility import reason
from healthprio.presentation.names import capitalised, plan_title
from healthprio.presentation.summary import contenders
from healthprio.presentation.table import Column, Table, Value
from healthprio.presentation.today_and_proposed import HEALTH_DIGITS, compared_cells, difference
from healthprio.presentation.view import View


def as_compared(view: View) -> View:
    """The view, with the plan as its own comparator if the real one is the same care under another name.

    That happens where the cheapest plan is the best value, and is recommended as a guideline.
    """
    totals = (Measure.COST, Measure.HEALTH, Measure.TESTED, Measure.TREATED)
    plan = view.plan
    other = view.reference
    if other.is_written or any(difference(other.ledger.total(x), plan.ledger.total(x)) for x in totals):
        return view
    return replace(view, against=plan)


def _net_benefit(view: View, other: Plan) -> float:
    """Of another plan, over the plan shown."""
    plan = view.plan
    return view.question.threshold * difference(plan.health, other.health) - difference(plan.cost, other.cost)


def other_options(view: View) -> list[Plan]:
    """The other written strategies, by falling net benefit.

    If the plan shown is its own comparator, usual ones such as treating everybody make up for too few.
    """
    plans = view.study.sound_strategies
    if view.plan is view.reference:
        plans = [each.plan for each in contenders(view)]
    others = [plan for plan in plans if plan is not view.plan and plan is not view.reference]
    return sorted(others, key=lambda plan: -_net_benefit(view, plan))


def plan_to_beat(view: View) -> Plan:
    """The comparator; or, for a plan that is its own, the best feasible option that differs from it."""
    alone = as_compared(view)
    if alone.plan is alone.reference:
        for other in other_options(alone):
            if _net_benefit(view, other) and is_feasible(other, view.cap):
                return other
    return view.reference


def other_options_table(view: View) -> Table:
    plan = view.plan
    units = view.units
    sign = -1 if units.as_burden else 1
    less = "fewer" if units.as_burden else units.gains_more(-2).split()[2]
    has_costs = bool(view.solution.max_budget)
    rows: list[list[Value]] = []
    for other in other_options(view):
        row = [
            plan_title(other),
            compared_cells(sign * plan.health, sign * other.health, less, HEALTH_DIGITS)[2],
        ]
        if has_costs:
            row += [compared_cells(plan.cost, other.cost, "less")[2], _net_benefit(view, other)]
        rows.append([*row, capitalised(reason(other, view.cap)) or None])
    health = f"Burden ({units.health_plural})" if units.as_burden else f"Health ({units.gain_plural})"
    columns = [Column("Option"), Column(health, "number")]
    if has_costs:
        columns += [Column("Cost", "money"), Column("Net benefit", "money")]
    why_not = Column("Why it is not feasible")
    return Table("Other options", [*columns, why_not], rows, units).without_empty(why_not.title)
