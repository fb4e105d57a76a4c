"""Figures for the cost of rules, the worth of a test or treatment, and what-if cases."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from healthprio.policy.added_value import AddedValue
from healthprio.policy.compare import ComparedCase
from healthprio.policy.rule_costs import RuleCost
from healthprio.policy.supply import Scarcity
from healthprio.presentation.added_value import demand_table, worth_table
from healthprio.presentation.care import rule_text
from healthprio.presentation.compare import case_name
from healthprio.presentation.names import optimum_title, plan_title
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.supply import scarcity_table
from healthprio.presentation.view import View
from healthprio.scenario.objectives import UTILITARIAN
from healthprio_gui.figures.budget import BUDGET, TOTAL_HEALTH, budget_guide, gain_axis, health_curves
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Subplot
from healthprio_gui.figures.colours import colour_of, item_colour

_MOST_ROWS = 20


def _through(curve: Mapping[float, float | None], budget: float, gain: float | None) -> np.ndarray:
    """The budgets and the gains of a curve, with the exact gain at the budget that the answer is about.

    The curve is found at a few budgets only, and a line between two of them would disagree with the answer.
    """
    return np.array(sorted({**curve, budget: gain}.items()), dtype=float).T


def rule_gains(view: View, costs: Sequence[RuleCost]) -> Chart:
    series = []
    for number, each in enumerate(costs):
        budgets, gains = _through(each.curve, view.budget, each.health_at(UTILITARIAN, view.budget))
        name = f"Without “{textwrap.shorten(rule_text(each.rule), 70, placeholder='…')}”"
        series.append(Series(name, budgets, gains, number, "line" if len(gains) > 1 else "points"))
    panel = Subplot(series, [budget_guide(view), Guide("", y=0)], optimum_title(UTILITARIAN))
    return Chart("What the rules cost", BUDGET, Axis("Gained", "gain"), [panel], view.units)


def by_capacity(view: View, scarcity: Scarcity) -> Chart:
    supply, rooms, health = (
        scarcity.value.supply,
        list(scarcity.curve),
        [level - view.reference.health for level in scarcity.curve.values()],
    )
    series = [
        Series("", rooms, health, "faint", "dashed"),
        Series(plan_title(view.optimum), rooms, health, colour_of(view.optimum), "points"),
    ]
    return Chart(
        f"Health by capacity of {supply.item.name}",
        Axis(f"Capacity of {supply.item.name}", "people"),
        gain_axis(view),
        [Subplot(series, [Guide("Its capacity now", x=supply.capacity)])],
        view.units,
        lambda: scarcity_table(scarcity, view.solution),
    )


def worth_gain(view: View, worth: AddedValue) -> Chart:
    curve = {each.budget: each.gain for each in worth.curve}
    budgets, gains = _through(curve, view.budget, worth.gain_at(view.budget))
    series = [
        Series(
            f"Gained with {worth.item.name}",
            budgets,
            gains,
            colour_of(worth.objective),
            "line" if len(gains) > 1 else "points",
        )
    ]
    return Chart(
        f"Worth of {worth.item.name}",
        BUDGET,
        Axis("Health that it adds", "gain"),
        [Subplot(series, [budget_guide(view)], optimum_title(worth.objective))],
        view.units,
        lambda: worth_table(worth),
    )


def by_segment(view: View, title: str, name: str, values: np.ndarray, y: Axis, colour: str | int) -> Chart:
    order = view.solution.in_order
    places = np.arange(len(order))
    x = Axis("Risk before testing", categories=[segment_name(view.solution, k) for k in order])
    if any(view.solution.groups) and len(order) <= _MOST_ROWS:
        # Names with a group in them are too long to stand side by side under bars.
        rows = Series(name, values[order], places, colour, "rows")
        return Chart(title, y, x, [Subplot([rows], (), plan_title(view.plan))], view.units)
    series = Series(name, places, values[order], colour, "bars")
    return Chart(title, x, y, [Subplot([series], (), plan_title(view.plan))], view.units)


def worth_recipients(view: View, worth: AddedValue) -> Chart:
    name, share = worth.item.name, view.plan.ledger.per_patient(worth.item)
    return by_segment(
        view,
        f"Who gets {name}",
        f"Gets {name}",
        share,
        Axis("Share who get it", "share", span=(0, 1.04 * max(share.max(), 0.01))),
        item_colour(view.solution.models[0], worth.item),
    )


def demand(view: View, worth: AddedValue) -> Chart:
    return _by_price(
        view, worth, "Use by price", [each.uses for each in worth.demand], Axis("Times given", "people")
    )


def gain_by_price(view: View, worth: AddedValue) -> Chart:
    gains = [each.health for each in worth.demand]
    return _by_price(view, worth, "Gain by price", gains, Axis("Health that it adds", "gain"))


def _by_price(view: View, worth: AddedValue, title: str, values: list[float], y: Axis) -> Chart:
    """Points only: between two prices that were tried, the figure changes in steps."""
    name = f"Exact optimum at {view.units.per_health(worth.threshold)}"
    prices = [each.price for each in worth.demand]
    series = [
        Series("", prices, values, "faint", "dashed"),
        Series(name, prices, values, colour_of(UTILITARIAN), "points"),
    ]
    panel = Subplot(series, [Guide("Its price now", x=worth.price), Guide("", y=0)])
    x = Axis(f"Price of {worth.item.name}", "money")
    return Chart(title, x, y, [panel], view.units, lambda: demand_table(worth))


def cases(view: View, solved: Sequence[ComparedCase], as_gain: bool) -> Chart:
    series = []
    curves = health_curves(
        [(case_name(c), c.curve, k - 1 if k else colour_of(view.objective)) for k, c in enumerate(solved)]
    )
    for case, curve in zip(solved, curves, strict=True):
        y = np.asarray(curve.y) - (case.study.solution.min_health if as_gain else 0)
        series.append(Series(curve.name, curve.x, y, curve.colour, curve.style))
    y_axis = Axis("Gain", "gain") if as_gain else TOTAL_HEALTH
    title = optimum_title(view.objective) + (", against each one's cheapest plan" if as_gain else "")
    return Chart("What if", BUDGET, y_axis, [Subplot(series, [budget_guide(view)], title)], view.units)
