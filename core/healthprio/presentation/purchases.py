"""What must be bought for a plan, beside what its comparator uses."""

from healthprio.formatting import listed, plural
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.supply import Shortage
from healthprio.presentation.names import plan_phrase, plan_subject
from healthprio.presentation.supply import order_table
from healthprio.presentation.table import Column, Table, Value
from healthprio.presentation.today_and_proposed import column_title, compared_cells, count_scale
from healthprio.presentation.view import View


def purchases_table(plan: Plan, comparator: Plan) -> Table:
    """The uses of each test and treatment that either plan needs, with any capacity and set-up cost."""
    orders = order_table(plan)
    scale = count_scale(plan)
    titles = [column_title(comparator)]
    if plan is not comparator:
        titles += [column_title(plan), "Difference"]
    limits = [k for k, column in enumerate(orders.columns) if column.title in ("Capacity", "Set-up cost")]
    rows: list[list[Value]] = []
    for own, other in zip(orders.rows, order_table(comparator).rows, strict=True):
        if own[1] or other[1]:
            uses = compared_cells(scale * other[1], scale * own[1])[: len(titles)]
            extras = [
                scale * own[k] if own[k] and orders.columns[k].kind == "people" else own[k] for k in limits
            ]
            rows.append([own[0], *uses, *extras])
    columns = [
        Column("Test or treatment"),
        *(Column(title, "number") for title in titles),
        *(orders.columns[k] for k in limits),
    ]
    table = Table("What to buy", columns, rows, orders.units)
    for k in limits:
        table = table.without_empty(orders.columns[k].title)
    return table


def spending_sentence(view: View) -> str:
    """The parts of the plan's cost, which add up to it. Empty if it costs nothing."""
    plan = view.plan
    parts = {
        "setting up": plan.set_up_cost,
        "tests": plan.ledger.total(Measure.TEST_COST),
        "treatment": plan.ledger.total(Measure.TREATMENT_COST),
    }
    if view.solution.models[0].later_care_counts:
        parts["later care"] = plan.ledger.total(Measure.LATER_COST)
    amounts = [f"{view.units.big_money(amount)} on {what}" for what, amount in parts.items() if amount]
    return f"{plan_subject(plan)} spends {listed(amounts)}." if amounts else ""


def capacity_sentence(view: View, short: Shortage | None) -> str:
    """Which capacity holds the plan back, and what more of it is worth. Empty if none does."""
    binding = [limit for limit in short.limits if limit.binds] if short else []
    if not binding or not view.shows_recommendation:
        return ""
    names = listed([limit.supply.item.name for limit in binding])
    said = f"More capacity for {names} would allow a better plan than {plan_phrase(view.plan)}."
    first = binding[0]
    if first.supply.capacity - view.plan.ledger.total(first.supply.item) >= 1:
        said += " What is left unused is too little for that plan."
    if not view.solution.max_budget or first.value_per_use <= 0:
        return said
    return (
        f"{said} At the threshold, {plural(first.more, 'further use')} of {first.supply.item.name} would be "
        f"worth about {view.units.about(first.value_per_use)} a use on average, on top of the price."
    )
