"""Objectives, equity and inequality, in sentences and tables."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from healthprio.allocation.optimum import Optimum
from healthprio.arrays import Floats
from healthprio.formatting import Units, in_dalys, listed, percent, plural, significant
from healthprio.frontiers.solution import Solution
from healthprio.plans.paths import resource_use
from healthprio.policy.equity import EquityCost, Side, shift
from healthprio.policy.inequality import AVERSION, Balance, balance
from healthprio.presentation.names import plan_phrase, plan_title, setting_text
from healthprio.presentation.segment_names import risk_spans
from healthprio.presentation.table import Column, Table
from healthprio.presentation.tables import patient_health, total_health
from healthprio.presentation.view import View
from healthprio.scenario.objectives import EGALITARIAN, Aim, Objective
from healthprio.tolerances import AGREEMENT

CUT_MATTERS = (
    "A small risk group counts as much as a large one, so this result depends on how finely the patients "
    "are divided into risk groups."
)

# A smaller change in health per patient would be printed as 0, at nine decimals.
_LEAST_SHOWN = 5e-10
# So many plans show the shape of the trade-off. More would differ only in their last digits.
_MOST_BALANCES = 6


def objective_sentence(objective: Objective, units: Units) -> str:
    setting = objective.setting
    match objective.aim:
        case Aim.UTILITARIAN:
            return "Money goes where it buys the most health, whoever gets it."
        case Aim.EGALITARIAN:
            return "Money goes first to those with the least health, whatever it costs to help them."
        case Aim.CAPPED:
            cap = units.per_health(setting)
            return (
                "Money goes first to those with the least health, but only on care that costs no more than "
                f"{cap}."
            )
        case Aim.FLOOR:
            return (
                f"Everyone is first brought to {significant(-setting if units.as_burden else setting, 5)} "
                f"{units.health_plural}, or as near "
                "as they can get; the rest buys the most health."
            )
        case Aim.WEIGHTED:
            return (
                f"The health of the worst-off risk group counts for {percent(setting)}, and average health "
                "for the rest."
            )
        case Aim.ATKINSON:
            ratio = significant(1.1**setting)
            return f"A gain counts {ratio} times as much as the same gain to someone 10% healthier."


def equity_answer(view: View) -> str:
    return equity_sentence(view.solution, view.objectives[1], view.equity)


def equity_at_budget(view: View) -> str:
    """For a page whose figure shows both objectives, and so says what is compared with what."""
    lead = f"With {view.solution.money_text(view.budget)} to spend"
    return equity_sentence(view.solution, view.objectives[1], view.equity, lead)


def equity_sentence(
    solution: Solution,
    objective: Objective,
    cost: EquityCost,
    lead: str = "Against the plan with the most total health",
) -> str:
    aim = "putting the worst-off first" if objective == EGALITARIAN else f"choosing “{objective.title}”"
    name = f"{lead}, {aim}"
    if cost.health_lost <= AGREEMENT * solution.attainable_gain:
        return f"{name} gives up no health at this budget."
    lost = solution.units.gives_up(cost.health_lost)
    if cost.extra_budget is None:
        return f"{name} {lost}, and no larger budget would make up for that."
    return f"{name} {lost}, or needs {solution.money_text(cost.extra_budget)} more for the same health."


def who_gains(best: Optimum, fair: Optimum) -> str:
    """Empty if nobody gains or loses."""
    solution, moved = best.solution, shift(best, fair)
    units = solution.units

    def side(who: Side, verb: str) -> str:
        if not who.segments:
            return f"nobody {'gains' if who is moved.gainers else 'loses'}"
        risks = "a risk" if len(who.segments) == 1 else "risks"
        return (
            f"{plural(who.patients, 'patient')} at {risks} of {risk_spans(solution, who.segments)} {verb} "
            f"{units.amount(who.health)} in all ({significant(who.health / who.patients, 2, 9)} each)"
        )

    if not moved.change.any():
        return ""
    lowest = "stays the same"
    if abs(moved.lowest) >= _LEAST_SHOWN:
        amount = f"{significant(abs(moved.lowest), 2, 9)} {units.health_plural}"
        lowest = f"{'rises' if (moved.lowest > 0) != units.as_burden else 'falls'} by {amount}"
    better, worse = ("are spared", "bear a further") if in_dalys(units.health_unit) else ("gain", "lose")
    lead = "If the worst-off come first" if fair.objective == EGALITARIAN else f"Under {plan_phrase(fair)}"
    sentence = (
        f"{lead}, {side(moved.gainers, better)}, and {side(moved.losers, worse)}. "
        f"The {units.level_title('Lowest health').lower()} per patient {lowest}."
    )
    return f"{sentence} {CUT_MATTERS}" if fair.objective.is_leximin else sentence


def winners_answer(view: View) -> str:
    at = view.solution.money_text(view.budget)
    return (
        who_gains(*view.optima)
        or f"With {at} to spend, both objectives give every risk group the same health."
    )


def resource_curves(view: View) -> list[tuple[Floats, Floats]]:
    """`resource_use` for each of the view's plans."""
    return [view.study.remember(("use", plan), partial(resource_use, plan)) for plan in view.plans]


def resources_answer(view: View) -> str:
    parts = [
        f"{percent(shares[np.argmax(spent >= spent.max() * (1 - AGREEMENT))], 2)} under {plan_phrase(plan)}"
        for plan, (shares, spent) in zip(view.plans, resource_curves(view), strict=True)
    ]
    return (
        f"At {view.solution.money_text(view.budget)} the share of patients on whom anything is spent is "
        f"{listed(parts)}."
    )


def balance_answer(view: View) -> str:
    spread, units = balance(view.plan), view.units
    lead = f"{objective_sentence(view.objective, units)} Under {plan_phrase(view.plan)},"
    if spread.gini is None or spread.equivalent is None:
        return (
            f"{lead} two patients differ by {units.amount(2 * spread.absolute_gini)} on average. This is "
            "shown in place of the Gini index, which needs health to be positive."
        )
    return (
        f"{lead} the Gini index is {percent(spread.gini, 4)}. The patients' health is valued the same as if "
        f"everyone had {significant(spread.equivalent, 6)} {units.health_plural} (the equally distributed "
        "equivalent)."
    )


def distinct_balances(points: Sequence[Balance]) -> list[Balance]:
    """The two ends, and between them a few settings that each give another plan."""

    def figures(point: Balance) -> tuple[float, float, float]:
        return point.plan.cost, point.plan.health, point.absolute_gini

    def is_same(first: Balance, second: Balance) -> bool:
        return np.allclose(figures(first), figures(second), rtol=AGREEMENT, atol=0)

    first, *between, last = points
    kept = [first]
    for point in between:
        if not any(is_same(point, other) for other in (*kept, last)):
            kept.append(point)
    if not is_same(first, last):
        kept.append(last)
    shown = np.unique(np.linspace(0, len(kept) - 1, _MOST_BALANCES).round().astype(int))
    return [kept[k] for k in shown]


def balance_table(solution: Solution, points: Sequence[Balance], aversion: float = AVERSION) -> Table:
    rows = [
        [
            plan_title(p.plan),
            setting_text(p.plan.objective, solution.units) if isinstance(p.plan, Optimum) else "",
            p.plan.health,
            p.lowest,
            p.absolute_gini,
            None if p.gini is None else 100 * p.gini,
            p.equivalent,
        ]
        for p in points
    ]
    columns = [
        Column("Plan"),
        Column("Setting"),
        total_health(solution, "Total health"),
        patient_health(solution, "Lowest health"),
        Column(f"Absolute Gini index ({solution.units.health_plural})", "number"),
        Column("Gini index × 100", "number"),
        Column(f"Equally distributed equivalent at aversion {significant(aversion)}", "health", 0.01),
    ]
    table = Table("Total health and inequality", columns, rows, solution.units)
    return table.without_empty(columns[-1].title).without_empty(columns[-2].title)
