"""Figures of health and spending against the budget."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from healthprio.allocation.allocate import unlimited_allocator
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin, Plan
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
from healthprio.scenario.objectives import UTILITARIAN, Objective
from healthprio.tolerances import AGREEMENT
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Style, Subplot
from healthprio_gui.figures.colours import (
    MISSED,
    NEEDLESS,
    SET_UP,
    TESTS,
    TREATMENTS,
    WRONG_TREATMENT,
    colour_of,
)

BUDGET = Axis("Budget", "money")
TOTAL_HEALTH = Axis("Total health", "health")
_PEOPLE_COLOURS: tuple[str | int, ...] = (TESTS, TREATMENTS, NEEDLESS, MISSED, WRONG_TREATMENT)
_OPTIMUM_GLOSS = "the best possible plan at each budget"


def gain_axis(view: View) -> Axis:
    return Axis(f"Gain against {plan_phrase(view.reference)}", "gain")


def budget_guide(view: View) -> Guide:
    name = "Budget at your threshold" if view.question.budget is None else "Your budget"
    return Guide(name, x=view.budget, tag=f"{name}: {view.solution.money_text(view.budget)}")


def shown_objectives(view: View, with_fairer: bool) -> tuple[Objective, ...]:
    """The most total health; and the fairer objective, if it is asked for or is the question's own."""
    return view.objectives if with_fairer or view.objective != UTILITARIAN else (UTILITARIAN,)


def panel_title(objective: Objective, shown: Sequence[Objective]) -> str:
    if len(shown) == 1:
        return f"{optimum_title(objective)} ({_OPTIMUM_GLOSS})"
    return f"Exact optimum: {objective.title.lower()}"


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


def _curves(view: View) -> tuple[Series, Series, list[Series]]:
    """The best curve, the fairer one, and the one without capacities or set-up costs if there are any."""
    study, solution = view.study, view.solution
    best, fair = health_curves([(optimum_title(o), study.sweep(o), colour_of(o)) for o in view.objectives])
    if best.style == "steps":
        best = _never_below(best, fair)
    best = _through(best, [(marker.cost, marker.health) for marker in solution.markers])
    if not solution.supplies:
        return best, fair, []
    unlimited = unlimited_allocator(solution)
    # Its dearest plans can cost many times more, and would leave no room for the other curves.
    end = min(unlimited.solution.max_budget, 1.25 * solution.max_budget)
    budgets = np.linspace(unlimited.lowest_budget, max(end, unlimited.lowest_budget), 25)
    free = health_curves(
        [("Exact optimum with no limits", unlimited.curve(budgets.tolist(), UNWATCHED), "muted")]
    )
    return best, fair, [replace(free[0], thickness=1)]


def _through(best: Series, plans: Sequence[tuple[float, float]]) -> Series:
    """The curve, made to pass through these (cost, health), which can lie between the budgets tried."""
    return _never_below(best, replace(best, x=[x for x, _ in plans], y=[y for _, y in plans]))


def _cost_of_equity(view: View) -> list[Series]:
    (best, fair), cost = view.optima, view.equity
    if cost.health_lost <= 0:
        return []
    x = [best.budget] * 2
    y = [fair.health, best.health]
    if cost.extra_budget is not None:
        x.append(best.budget + cost.extra_budget)
        y.append(best.health)
    return [Series("Cost of equity", x, y, "ink", "dashed")]


def _icer_markers(view: View) -> Series:
    """Thresholds that lead to the same plan share a marker."""
    units = view.units
    prices: dict[tuple[float, float], list[float]] = {}
    for marker in view.solution.markers:
        prices.setdefault((marker.cost, marker.health), []).append(marker.icer)
    labels = [
        (f"{units.big_money(min(own))} to " if len(own) > 1 else "") + units.per_health(max(own))
        for own in prices.values()
    ]
    return Series(
        "ICER marker",
        [cost for cost, _ in prices],
        [health for _, health in prices],
        "ink",
        "points",
        "d",
        13,
        notes=labels,
        labels=labels,
        gloss=f"the best plan if one {units.gain_unit} is worth this much",
    )


def _practice_gap(view: View) -> list[Series]:
    standing = view.study.practice
    if standing is None or not (standing.saving or standing.more_health):
        return []
    today = standing.plan
    x = [today.cost - standing.saving, today.cost, today.cost]
    y = [today.health, today.health, today.health + standing.more_health]
    return [Series("", x, y, "practice", "dashed")]


def _plan_mark(view: View, plan: Plan) -> Series:
    """A point with the plan's name, cost and gain beside it. The plan shown is a ring."""
    solution = view.solution
    name = plan_title(plan)
    if plan.origin is Origin.PRACTICE:
        name = "Current practice" if is_feasible(plan, None) else "Current practice (not feasible)"
    figures = solution.money_text(plan.cost)
    gain = plan.health - solution.min_health
    if abs(gain) > 10 * solution.health_rounding:
        figures += f", {view.units.gains(gain)}"
    mark = Series(
        name,
        [plan.cost],
        [plan.health],
        colour_of(plan),
        "points",
        size=11,
        notes=[plan.name if plan.name and plan.name != name else ""],
        labels=[f"{name}\n{figures}"],
        in_legend=False,
    )
    if plan is view.plan:
        return replace(mark, size=21, hollow=True)
    # The curve leaves little room at its foot.
    return replace(mark, labels=[name]) if plan is view.study.cheapest else mark


def health(view: View, with_fairer: bool = False) -> Chart:
    """The health that each budget can buy, counted from the cheapest plan."""
    study, solution = view.study, view.solution
    objectives = shown_objectives(view, with_fairer)
    best, fair, unlimited = study.remember(("health curves", view.objectives), lambda: _curves(view))
    plans = [study.cheapest, study.practice and study.practice.plan, view.against]
    marked = [*dict.fromkeys(plan for plan in plans if plan and plan is not view.plan), view.plan]
    if best.style == "steps" and view.objective == UTILITARIAN:
        best = _through(best, [(view.optimum.cost, view.optimum.health)])
    dearest = max([*(plan.cost for plan in marked), *(float(np.max(each.x)) for each in unlimited)])
    if dearest > np.max(best.x):
        # More money buys nothing from here on.
        best = _through(best, [(dearest, float(np.max(best.y)))])
    gloss = _OPTIMUM_GLOSS if len(objectives) == 1 else UTILITARIAN.title.lower()
    series = [replace(best, thickness=3, washed=True, gloss=gloss)]
    if len(objectives) > 1:
        series += [fair, *_cost_of_equity(view)]
    series += [*unlimited, *_practice_gap(view), _icer_markers(view)]
    series += [_plan_mark(view, plan) for plan in marked]
    return Chart(
        "Health by budget",
        BUDGET,
        Axis("Gain over the cheapest plan", "gain"),
        [Subplot([replace(each, y=np.asarray(each.y) - solution.min_health) for each in series])],
        study.units,
        lambda: tables.budgets(study, objectives),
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


def spending(view: View, with_fairer: bool = False) -> Chart:
    objectives = shown_objectives(view, with_fairer)
    panels, later = [], view.solution.models[0].later_care_counts
    colours = ["faint", TREATMENTS, TESTS, SET_UP]
    counted = [key for key in reversed(SPENDING) if later or key is not Measure.LATER_COST]
    for objective in objectives:
        sweep = view.study.sweep(objective)
        layers: dict[str, Sequence[float]] = {
            SPENDING[key]: [plan.ledger.total(key) for plan in sweep] for key in counted
        }
        if any(plan.set_up_cost for plan in sweep):
            layers["Set-up"] = [plan.set_up_cost for plan in sweep]
        panels.append(
            Subplot(
                stacked([plan.budget for plan in sweep], layers, colours if later else colours[1:]),
                [budget_guide(view)],
                panel_title(objective, objectives),
            )
        )
    return Chart("Spending by budget", BUDGET, Axis("Spending", "money"), panels, view.units)


def people(view: View, with_fairer: bool = False, with_tested: bool = True) -> Chart:
    objectives = shown_objectives(view, with_fairer)
    panels = []
    for objective in objectives:
        sweep = view.study.sweep(objective)
        budgets = [plan.budget for plan in sweep]
        series = [
            Series(name, budgets, [plan.ledger.total(key) for plan in sweep], colour)
            for (key, name), colour in zip(
                people_measures(view.solution).items(), _PEOPLE_COLOURS, strict=False
            )
            if with_tested or key is not Measure.TESTED
        ]
        panels.append(Subplot(series, [budget_guide(view)], panel_title(objective, objectives)))
    return Chart("People by budget", BUDGET, Axis("Patients", "people"), panels, view.units)
