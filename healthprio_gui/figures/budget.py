"""Figures of health and spending against the budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from healthprio.allocation.allocate import unlimited_allocator
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.cascade import Cascade
from healthprio.policy.feasibility import is_feasible
from healthprio.presentation import tables
from healthprio.presentation.care import cascade_table, stages_of
from healthprio.presentation.names import (
    SPENDING,
    cases_phrase,
    optimum_title,
    people_measures,
    plan_phrase,
    plan_title,
)
from healthprio.presentation.view import View
from healthprio.progress import UNWATCHED
from healthprio.tolerances import AGREEMENT
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Style, Subplot
from healthprio_gui.figures.colours import colour_of

BUDGET = Axis("Budget", "money")
TOTAL_HEALTH = Axis("Total health", "health")
_MARKERS = ("s", "d", "t1", "p", "h", "t")


def gain_axis(view: View) -> Axis:
    return Axis(f"Against {plan_phrase(view.reference)}", "gain")


def budget_guide(view: View) -> Guide:
    return Guide("Cost at the threshold" if view.question.budget is None else "Budget", x=view.budget)


def health_curves(curves: Sequence[tuple[str, Sequence[Plan], str | int]]) -> list[Series]:
    """A series for each (name, plans, colour), all in one style.

    With few plans to choose from, health rises in steps, and a sloping line would promise too much.
    """
    if all(len({plan.cost for plan in plans}) >= len(plans) / 2 for _, plans, _ in curves):
        return [
            Series(name, [p.budget for p in plans], [p.health for p in plans], colour)
            for name, plans, colour in curves
        ]
    series = []
    for name, plans, colour in curves:
        points = sorted({(plan.cost, plan.health) for plan in plans} | {(plans[-1].budget, plans[-1].health)})
        series.append(Series(name, [x for x, _ in points], [y for _, y in points], colour, "steps"))
    return series


def _never_below(best: Series, other: Series) -> Series:
    """The other objective's plans are open to the most total health too, also between the budgets tried."""
    x, y = np.append(best.x, other.x), np.append(best.y, other.y)
    order = np.argsort(x, kind="stable")
    return replace(best, x=x[order], y=np.maximum.accumulate(y[order]))


def health(view: View) -> Chart:
    study, solution = view.study, view.solution
    series = health_curves([(optimum_title(o), study.sweep(o), colour_of(o)) for o in view.objectives])
    if series[0].style == "steps":
        series[0] = _never_below(*series)
    # Where the two coincide, the wider one still shows.
    series[0] = replace(series[0], thickness=4)
    if solution.supplies:
        unlimited = unlimited_allocator(solution)
        # Its dearest plans can cost many times more, and would leave no room for the other curves.
        end = min(unlimited.solution.max_budget, 1.25 * solution.max_budget)
        budgets = np.linspace(unlimited.lowest_budget, max(end, unlimited.lowest_budget), 25)
        free = unlimited.curve(budgets.tolist(), UNWATCHED)
        series.append(
            replace(health_curves([("Exact optimum with no limits", free, "muted")])[0], thickness=1)
        )
    (best, fair), cost = view.optima, view.equity
    if cost.health_lost > 0:
        x, y = [best.budget] * 2, [fair.health, best.health]
        if cost.extra_budget is not None:
            x, y = [*x, best.budget + cost.extra_budget], [*y, best.health]
        series.append(Series("Cost of equity", x, y, "ink", "dashed"))
    for k, marker in enumerate(solution.markers):
        name = study.units.per_health(marker.icer)
        series.append(
            Series(name, [marker.cost], [marker.health], "ink", "points", _MARKERS[k % len(_MARKERS)], 10)
        )
    if study.practice is not None:
        practice, saving, more = study.practice.plan, study.practice.saving, study.practice.more_health
        x = [practice.cost - saving, practice.cost, practice.cost]
        series.append(
            Series(
                "",
                x,
                [practice.health, practice.health, practice.health + more],
                "practice",
                "dashed",
            )
        )
        name = "Current practice" if is_feasible(practice, None) else "Current practice (not feasible)"
        series.append(Series(name, [practice.cost], [practice.health], "practice", "points", "star", 15))
    plan = view.plan
    series.append(
        Series(plan_title(plan), [plan.cost], [plan.health], colour_of(plan), "points", "o", 17, hollow=True)
    )
    return Chart(
        "Health by budget",
        BUDGET,
        gain_axis(view),
        [Subplot([replace(each, y=np.asarray(each.y) - view.reference.health) for each in series])],
        study.units,
        lambda: tables.budgets(study, view.objectives),
    )


def stacked(
    x: Sequence[float], layers: Mapping[str, ArrayLike], colours: Sequence[str | int]
) -> list[Series]:
    style: Style = "area" if len(x) > 1 else "bars"
    series, base = [], np.zeros(len(x))
    for (name, values), colour in zip(layers.items(), colours, strict=False):
        series.append(Series(name, x, base + np.asarray(values), colour, style, base=base))
        base = base + np.asarray(values)
    return series


def cascade_bars(view: View, counts: Cascade) -> Chart:
    stages = stages_of(counts)
    places = np.arange(len(stages))[::-1]
    lengths = list((stages | {"Treated": counts.treated_after_test}).values())
    name = f"Patients {cases_phrase(counts.is_of_the_diseased)}"
    series = [Series(name, lengths, places, colour_of(view.plan), "rows")]
    if counts.treated_untested > AGREEMENT:
        place = places[list(stages).index("Treated")]
        series.append(
            Series(
                "Treated with no test", [counts.treated], [place], 0, "rows", base=counts.treated_after_test
            )
        )
    x, y = Axis("Patients", "people"), Axis("", categories=list(stages)[::-1])
    return Chart(
        "Cascade of care",
        x,
        y,
        [Subplot(series, (), plan_title(view.plan))],
        view.units,
        lambda: cascade_table(counts, view.units),
    )


def spending(view: View) -> Chart:
    panels, later = [], view.solution.models[0].later_care_counts
    counted = [key for key in reversed(SPENDING) if later or key is not Measure.LATER_COST]
    for objective in view.objectives:
        sweep = view.study.sweep(objective)
        layers: dict[str, Sequence[float]] = {
            SPENDING[key]: [plan.ledger.total(key) for plan in sweep] for key in counted
        }
        if any(plan.set_up_cost for plan in sweep):
            layers["Set-up"] = [plan.set_up_cost for plan in sweep]
        panels.append(
            Subplot(
                stacked([plan.budget for plan in sweep], layers, ["faint", 0, 1, 2] if later else [0, 1, 2]),
                [budget_guide(view)],
                optimum_title(objective),
            )
        )
    return Chart("Spending by budget", BUDGET, Axis("Spending", "money"), panels, view.units)


def people(view: View) -> Chart:
    panels = []
    for objective in view.objectives:
        sweep = view.study.sweep(objective)
        budgets = [plan.budget for plan in sweep]
        series = [
            Series(name, budgets, [plan.ledger.total(key) for plan in sweep], colour)
            for (key, name), colour in zip(
                people_measures(view.solution).items(), (1, 0, 2, 3, 4), strict=False
            )
        ]
        panels.append(Subplot(series, [budget_guide(view)], optimum_title(objective)))
    return Chart("People by budget", BUDGET, Axis("Patients", "people"), panels, view.units)
