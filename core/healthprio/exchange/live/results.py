"""The sheet "Results": a row for each plan, with its cost, its health, and both against the comparator."""

from collections.abc import Sequence

from healthprio.exchange.live.expressions import (
    Expression,
    absolute,
    all_of,
    any_of,
    compared,
    if_,
    words,
)
from healthprio.exchange.live.outcomes import in_health, in_money
from healthprio.exchange.live.patients import population_format
from healthprio.exchange.live.plan_sheet import width_for
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.styles import MONEY, Style
from healthprio.exchange.live.totals import NO, YES, TotalsSheet
from healthprio.formatting import listed
from healthprio.plans.plan import Plan
from healthprio.policy.feasibility import infeasibility
from healthprio.presentation.feasibility import breach_phrases
from healthprio.presentation.view import View
from healthprio.tolerances import TIE

(
    _NAME,
    _COST,
    _HEALTH,
    _EXTRA_COST,
    _EXTRA_HEALTH,
    _ICER,
    _NET_BENEFIT,
    _EXTRA_NET_BENEFIT,
    _STANDING,
    _FEASIBLE,
    _ROLE,
    _CHECK,
) = range(12)
# The two standings in which a ratio has a meaning. In the second it is the saving for each unit given up.
_DEARER = "costs more, more health"
_CHEAPER = "costs less, less health"


def write_results(
    book: LiveBook, view: View, totals: TotalsSheet, threshold: Expression, verdicts: Sequence[Expression]
) -> None:
    """`verdicts` holds each plan's check of its paths."""
    units = view.units
    about = "Each plan's cost and health, with its increments, ICER and net benefit against the comparator."
    sheet = book.sheet("Results", about)
    health_format = population_format(view.solution)
    plans = [cells.plan for cells in totals.cells]
    for row, cells in enumerate(totals.cells, 1):
        sheet.text(row, _NAME, cells.name, Style.WRAPPED)
        sheet.put(row, _COST, cells.cost, MONEY)
        sheet.put(row, _HEALTH, cells.health, health_format)
    base_row = 1 + plans.index(view.reference)
    base_cost = sheet.anchored(base_row, _COST)
    base_health = sheet.anchored(base_row, _HEALTH)
    for row, plan in enumerate(plans, 1):
        cost = sheet.cell(row, _COST)
        health = sheet.cell(row, _HEALTH)
        extra_cost = sheet.put(row, _EXTRA_COST, cost - base_cost, MONEY)
        extra_health = sheet.put(row, _EXTRA_HEALTH, health - base_health, health_format)
        sheet.put(row, _NET_BENEFIT, threshold * health - cost, MONEY)
        sheet.put(row, _EXTRA_NET_BENEFIT, threshold * extra_health - extra_cost, MONEY)
        if row == base_row:
            sheet.text(row, _ICER, "comparator", Style.VERDICT)
        else:
            found = _standing(extra_cost, extra_health, TIE * absolute(cost), TIE * absolute(health))
            standing = sheet.put(row, _STANDING, found, style=Style.VERDICT)
            has_ratio = any_of(*(compared(standing, "=", words(each)) for each in (_DEARER, _CHEAPER)))
            sheet.put(row, _ICER, if_(has_ratio, extra_cost / extra_health, standing), MONEY, Style.VERDICT)
        if breaches := breach_phrases(infeasibility(plan, None).breaches):
            sheet.text(row, _FEASIBLE, f"{NO}: it {listed(breaches)}", Style.VERDICT)
        elif (feasible := _feasible(totals, row - 1)) is not None:
            sheet.put(row, _FEASIBLE, feasible, style=Style.VERDICT)
        else:
            sheet.text(row, _FEASIBLE, YES, Style.VERDICT)
        sheet.text(row, _ROLE, _role(view, plan), Style.VERDICT)
        sheet.put(row, _CHECK, verdicts[row - 1], style=Style.VERDICT)
    sheet.alarm(1, len(plans), _CHECK)
    money = in_money(units)
    headings = [
        "Plan",
        f"Cost{money}",
        f"Health{in_health(units)}",
        f"Incremental cost{money}",
        f"Incremental health ({units.gain_plural})",
        f"ICER ({units.currency or 'cost'} per {units.gain_unit})",
        f"Net monetary benefit{money}",
        f"Incremental net monetary benefit{money}",
        "Against the comparator",
        "Feasible",
        "Role",
        "Check of its paths",
    ]
    figures = (sheet.span(1, column, len(plans), column).numbers for column in range(_COST, _STANDING))
    sheet.headings(0, headings, [32, *(width_for(numbers) for numbers in figures), 26, 24, 17, 9])
    sheet.freeze(rows=1, columns=1)


def _standing(
    extra_cost: Expression, extra_health: Expression, cost_tie: Expression, health_tie: Expression
) -> Expression:
    """Increments within the ties are rounding, and count as none."""
    no_worse = all_of(compared(extra_cost, "<=", cost_tie), compared(extra_health, ">=", -health_tie))
    no_better = all_of(compared(extra_cost, ">=", -cost_tie), compared(extra_health, "<=", health_tie))
    trade_off = if_(compared(extra_health, ">", 0), words(_DEARER), words(_CHEAPER))
    return if_(
        no_worse,
        if_(no_better, words("the same"), words("dominant")),
        if_(no_better, words("dominated"), trade_off),
    )


def _feasible(totals: TotalsSheet, plan: int) -> Expression | None:
    """None if the model has no budget and no capacity."""
    limits = {"over a capacity": totals.within_capacities[plan]}
    if totals.within_budget:
        limits["over the budget"] = [totals.within_budget[plan]]
    if not any(limits.values()):
        return None
    verdict = words(YES)
    for reason, cells in limits.items():
        if cells:
            is_passed = any_of(*(compared(cell, "=", words(NO)) for cell in cells))
            verdict = if_(is_passed, words(f"{NO}: {reason}"), verdict)
    return verdict


def _role(view: View, plan: Plan) -> str:
    roles = {"recommended": view.recommendation.plan, "comparator": view.reference}
    return listed([role for role, holder in roles.items() if holder is plan] or [""]).capitalize()
