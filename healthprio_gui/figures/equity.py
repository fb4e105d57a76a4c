"""Figures of how health and resources are spread."""

from dataclasses import replace

import numpy as np

from healthprio.allocation.optimum import Optimum
from healthprio.formatting import plural, significant
from healthprio.policy import inequality
from healthprio.policy.equity import shift
from healthprio.presentation.equity import balance_table, resource_curves
from healthprio.presentation.names import optimum_title, plan_title, setting_text
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.table import Column, Table
from healthprio.presentation.tables import patient_health, total_gain
from healthprio.presentation.view import View
from healthprio.scenario.objectives import EXTREMES
from healthprio_gui.figures.budget import BUDGET, budget_guide, gain_axis, panel_title
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot, ramp_colour
from healthprio_gui.figures.colours import colour_of

_LINES = 11


def health_by_segment(view: View, as_gain: bool) -> Chart:
    solution = view.solution
    populated = view.solution.in_order
    shown = [populated[k] for k in np.unique(np.linspace(0, len(populated) - 1, _LINES).round().astype(int))]
    panels = []
    for objective in view.objectives:
        sweep, series = view.study.sweep(objective), []
        budgets = [plan.budget for plan in sweep]
        for place, k in enumerate(dict.fromkeys([*shown, view.segment])):
            least = view.study.cheapest.per_patient[1][k] if as_gain else 0
            values = [plan.per_patient[1][k] - least for plan in sweep]
            chosen = k == view.segment
            colour = "ink" if chosen else ramp_colour(place / max(len(shown) - 1, 1))
            name = segment_name(solution, k) + (" (selected)" if chosen else "")
            series.append(
                Series(name, budgets, values, colour, "line" if len(budgets) > 1 else "points", key=str(k))
            )
        panels.append(Subplot(series, [budget_guide(view)], panel_title(objective, view.objectives)))
    y = (
        Axis("Gain per patient over the cheapest plan", "gain")
        if as_gain
        else Axis("Health per patient", "health")
    )
    return Chart("Health by risk group", BUDGET, y, panels, solution.units)


def resources(view: View) -> Chart:
    series = [
        Series(plan_title(plan), *curve, colour_of(plan))
        for plan, curve in zip(view.plans, resource_curves(view), strict=True)
    ]
    x = Axis("Share of patients, from the most costly to the least", "share")
    has_set_up = any(plan.set_up_cost for plan in view.plans)
    y = Axis("Cumulative cost, without set-up" if has_set_up else "Cumulative cost", "money")
    return Chart("Cumulative use of resources", x, y, [Subplot(series)], view.units)


def winners(view: View, in_total: bool) -> Chart:
    solution, change = view.solution, shift(*view.optima).change
    order = np.array(view.solution.in_order)
    values = (change * (solution.patients if in_total else 1))[order]
    series = []
    for objective, side in zip(view.objectives, (values < 0, values > 0), strict=True):
        notes = [plural(solution.patients[k], "patient") for k in order[side]]
        series.append(
            Series(
                f"Better off under “{objective.title}”",
                np.flatnonzero(side),
                values[side],
                colour_of(objective),
                "bars",
                notes=notes,
            )
        )

    def table() -> Table:
        healths = [plan.per_patient[1] for plan in view.optima]
        rows = [
            [
                segment_name(solution, k),
                solution.patients[k],
                *(h[k] for h in healths),
                change[k],
                change[k] * solution.patients[k],
            ]
            for k in order
        ]
        columns = [
            Column("Risk"),
            Column("Patients", "people"),
            *(patient_health(solution, f"Health under “{o.title}”") for o in view.objectives),
            replace(patient_health(solution, "Change per patient"), kind="gain"),
            total_gain(solution, "Change in total"),
        ]
        return Table("Who gains and who loses", columns, rows, solution.units)

    x = Axis("Risk before testing", categories=[segment_name(solution, k) for k in order])
    best, fair = (objective.title for objective in view.objectives)
    title = f"From “{best}” to “{fair}”, with {solution.money_text(view.budget)} to spend"
    y = Axis("Change in total" if in_total else "Change per patient", "gain")
    return Chart("Who gains and who loses", x, y, [Subplot(series, (), title)], solution.units, table)


def trade_off(view: View, points: list[inequality.Balance], measure: str) -> Chart:
    """Total health against `gini`, `absolute_gini`, `equivalent` or `lowest`."""
    solution, units = view.solution, view.units
    extremes = [view.study.optimum(objective, view.budget) for objective in EXTREMES]
    marks = [inequality.balance(plan) for plan in dict.fromkeys([*extremes, view.plan])]
    if any(getattr(point, measure) is None for point in (*points, *marks)):
        measure = "absolute_gini"
    x = {
        "gini": Axis("Gini index of health (lower is more equal)", "share"),
        "absolute_gini": Axis(f"Absolute Gini index ({units.health_plural})"),
        "equivalent": Axis(
            f"Equally distributed equivalent at aversion {significant(inequality.AVERSION)}", "health"
        ),
        "lowest": Axis("Health of the worst-off risk group", "health"),
    }[measure]
    objectives = [point.plan.objective for point in points if isinstance(point.plan, Optimum)]
    path = (
        [getattr(point, measure) for point in points],
        [point.plan.health - view.reference.health for point in points],
    )
    notes = [f"Setting: {setting_text(objective, units)} (click to choose)" for objective in objectives]
    colour = colour_of(objectives[0])
    series = [
        Series("", *path, colour),
        Series(optimum_title(objectives[0]), *path, colour, "points", notes=notes, key="setting"),
    ]
    for mark, symbol in zip(marks, "sdo", strict=False):
        at = [getattr(mark, measure)], [mark.plan.health - view.reference.health]
        series.append(
            Series(plan_title(mark.plan), *at, colour_of(mark.plan), "points", symbol, 15, hollow=True)
        )
    return Chart(
        "Total health against inequality",
        x,
        gain_axis(view),
        [Subplot(series)],
        units,
        lambda: balance_table(solution, [*marks, *points]),
    )
