"""What a test or a treatment is worth, in sentences and tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.formatting import Units, people, percent, plural
from healthprio.frontiers.model import Model
from healthprio.plans.plan import Plan
from healthprio.policy.added_value import AddedValue
from healthprio.policy.payoff import advantage, break_even
from healthprio.presentation.names import at_budget, plan_phrase
from healthprio.presentation.segment_names import risk_spans
from healthprio.presentation.table import Column, Table
from healthprio.presentation.tables import health_change
from healthprio.tolerances import AGREEMENT

# Two plans that are not exact each lie within half of this share of the attainable gain of their best.
_SEARCH_GAP = 2e-4


def pays_off(model: Model, treatment: int, price: float) -> str:
    """“above 8.2%”, “below 30%”, “at any risk” or “never”."""
    lead, risk = advantage(model, treatment, price), break_even(model, treatment, price)
    if risk is None:
        return "at any risk" if lead.max() > 0 else "never"
    return f"{'above' if lead[0] > 0 else 'below'} {percent(risk)}"


def worth_answer(worth: AddedValue, plan: Plan, budget: float) -> str:
    solution, units, name = worth.solution, worth.solution.units, worth.item.name
    budget = max(budget, worth.curve[0].budget)
    gain, at = worth.gain_at(budget), solution.money_text(budget)
    if gain is None:
        lowest = solution.money_text(allocator(worth.without, worth.objective).lowest_budget)
        first = f"Without {name}, no plan fits within {at}: the lowest budget is {lowest}."
    elif abs(gain) <= (AGREEMENT if solution.exact else _SEARCH_GAP) * solution.attainable_gain:
        first = at_budget(solution, budget, f"having {name} adds next to nothing to the exact optimum.")
    else:
        first = at_budget(solution, budget, f"having {name} {units.gains(gain)} in the exact optimum.")
    uses = plan.ledger.per_patient(worth.item) * solution.patients
    if not uses.any():
        return f"{first} Under {plan_phrase(plan)}, nobody gets it."
    spans = risk_spans(solution, np.flatnonzero(uses).tolist())
    whom = f", at risks of {spans}" if len(solution.populated) > 1 else ""
    return f"{first} Under {plan_phrase(plan)}, it is given {plural(uses.sum(), 'time')}{whom}."


def _price(price: float, units: Units) -> str:
    return units.money(price, 0 if price > 100 else None)


def price_answer(worth: AddedValue) -> str:
    """How use falls as the price rises. The highest price alone holds for very few patients."""
    units, name = worth.solution.units, worth.item.name
    supplies = worth.solution.supplies
    terms = []
    if any(supply.fixed_cost for supply in supplies):
        terms.append("set-up costs paid")
    if any(np.isfinite(supply.capacity) for supply in supplies):
        terms.append("capacities kept")
    limits = f", with {' and '.join(terms)}" if terms else ""
    plan = "exact optimum" if worth.is_exact else "best plan found"
    lead = f"In the {plan} at {units.per_health(worth.threshold)}{limits}, {name} is"
    if worth.highest_price is None:
        return f"{lead} not worth using even for free."
    today, last = worth.demand_today, worth.demand[-1]
    now, highest = _price(worth.price, units), _price(worth.highest_price, units)
    if today is None:
        return (
            f"{lead} not worth its price of {now}. At {highest} it would be worth giving "
            f"{plural(last.uses, 'time')}, and for free {plural(worth.demand[0].uses, 'time')}."
        )
    # What is worth giving and loses health must save money.
    saving = "saves money but " if today.health < 0 else ""
    sentence = (
        f"{lead} worth giving {plural(today.uses, 'time')} at its price of {now}, which {saving}"
        f"{units.gains(today.health)}."
    )
    if last.uses >= 0.999 * today.uses:
        return f"{sentence} That holds up to a price of {highest}, and above that nobody gets it."
    halved = next(
        (each for each in worth.demand[:-1] if each.price > today.price and each.uses <= today.uses / 2), None
    )
    between = f"to {people(halved.uses)} at {_price(halved.price, units)}, and " if halved else ""
    return f"{sentence} That falls {between}to {people(last.uses)} at {highest}. Above that nobody gets it."


def worth_table(worth: AddedValue) -> Table:
    rows = [[each.budget, each.with_it, each.without, each.gain] for each in worth.curve]
    columns = [
        Column("Budget", "money"),
        *(
            replace(health_change(worth.solution, name), kind="health")
            for name in ("Health with it", "Health without it")
        ),
        health_change(worth.solution, "Gained"),
    ]
    return Table("Worth", columns, rows, worth.solution.units)


def demand_table(worth: AddedValue) -> Table:
    columns = [
        Column("Price", "money"),
        Column("Times given", "people"),
        health_change(worth.solution, "Gained with it"),
    ]
    rows = [[each.price, each.uses, each.health] for each in worth.demand]
    return Table("Use by price", columns, rows, worth.solution.units)


def worths_table(worths: Sequence[AddedValue], budget: float) -> Table:
    solution, price = worths[0].solution, worths[0].solution.units.per_health(worths[0].threshold)
    rows = [
        [
            w.item.name,
            w.gain_at(budget),
            w.price,
            w.demand_today.uses if w.demand_today else 0,
            "not even if free" if w.highest_price is None else w.highest_price,
            w.demand[-1].uses if w.demand else None,
        ]
        for w in worths
    ]
    columns = [
        Column("Test or treatment"),
        health_change(solution, "Gained at this budget"),
        Column("Price", "money"),
        Column(f"Times worth giving at {price}", "people"),
        Column("Highest price for anybody", "money"),
        Column("Times given at that price", "people"),
    ]
    return Table("Worth", columns, rows, solution.units)
