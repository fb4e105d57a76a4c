"""Figures of guidelines and of written strategies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import Units
from healthprio.plans.plan import Plan
from healthprio.policy.incremental import Ranked, Status
from healthprio.presentation.lookup import Lookup, ResultRange, lookup_table
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.pathways import incremental_table
from healthprio.presentation.view import View
from healthprio.scenario.objectives import UTILITARIAN
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot
from healthprio_gui.figures.colours import colour_of, step_colour

# How far the plane reaches past the strategies, as a share of the range of their costs.
_BEYOND = 0.25


def incremental_plane(view: View, ranking: Sequence[Ranked], threshold: float) -> Chart:
    """The cost-effectiveness plane, counted from the cheapest strategy."""
    origin = min(ranking, key=lambda each: (bool(each.infeasibility), each.plan.cost, -each.plan.health)).plan

    def at(plans: Sequence[Plan]) -> tuple[list[float], list[float]]:
        return [plan.health - origin.health for plan in plans], [plan.cost - origin.cost for plan in plans]

    # The exact optima are cut off a little beyond the strategies, so that those fill the plot.
    costs = [each.plan.cost for each in ranking]
    spread = max(costs) - min(costs)
    margin = _BEYOND * spread if spread > view.solution.rounding else view.solution.budget_span
    sweep = view.study.sweep(UTILITARIAN)
    best = [plan for plan in sweep if min(costs) - margin <= plan.cost <= max(costs) + margin]
    efficient = sorted(
        (each.plan for each in ranking if each.status is Status.EFFICIENT), key=lambda p: p.cost
    )
    series = [
        Series(
            "Exact optimum at each budget" if best else "",
            *at(best),
            "faint",
            "line" if len({p.cost for p in best}) > 12 else "points",
            size=6,
        ),
        Series("Efficient options" if len(efficient) > 1 else "", *at(efficient), "muted", "dashed"),
    ]
    for each in ranking:
        title, hollow = plan_title(each.plan), each.status is not Status.EFFICIENT
        title += " (not feasible)" if each.infeasibility else ""
        point = Series(title, *at([each.plan]), colour_of(each.plan), "points", size=12, hollow=hollow)
        series.append(replace(point, notes=[each.status.capitalize()], labels=[title], in_legend=False))
    return Chart(
        "Cost-effectiveness plane",
        Axis(f"Health against {plan_phrase(origin)}", "gain"),
        Axis("Extra cost", "money"),
        [Subplot(series)],
        view.units,
        lambda: incremental_table(view.solution, ranking, threshold, view.recommendation.plan),
    )


def action_map(
    cells: Sequence[Sequence[str]], x: Floats, y: Floats, colours: Mapping[str, str | int]
) -> list[Series]:
    """A coloured map of `cells[row][column]`, which lie at the evenly spaced `x` and `y`."""
    half, height = ((np.ptp(values) / max(len(values) - 1, 1) or 1.0) for values in (x / 2, y))
    runs: dict[str, list[tuple[float, float, float]]] = {}
    for level, line in zip(y.tolist(), cells, strict=True):
        for action, places in groupby(range(len(line)), line.__getitem__):
            own = list(places)
            runs.setdefault(action, []).append((x[own[0]] - half, x[own[-1]] + half, level))
    series = []
    for action in (action for action in colours if action in runs):
        first, last, levels = zip(*runs[action], strict=True)
        series.append(
            Series(
                action,
                last,
                levels,
                colours[action],
                "rows",
                base=first,
                width=(1.04 if len(y) < 30 else 1.25) * height,
            )
        )
    return series


def lookup_chart(lookup: Lookup, units: Units) -> Chart:
    runs: dict[str, list[tuple[ResultRange, int]]] = {}
    for place, own in enumerate(lookup.rows.values()):
        for run in own:
            runs.setdefault(run.action, []).append((run, place))
    series = [
        Series(
            action,
            [run.stop - 0.5 for run, _ in own],
            [place for _, place in own],
            step_colour(own[0][0].rank),
            "rows",
            base=[run.first - 0.5 for run, _ in own],
            width=0.9 if len(lookup.rows) < 15 else 1.1,
            notes=[f"{lookup.test} {lookup.run_text(run)}" for run, _ in own],
        )
        for action, own in runs.items()
    ]
    x, y = (
        Axis(f"Result of {lookup.test}", categories=lookup.ticks),
        Axis("Risk before testing", categories=list(lookup.rows)),
    )
    return Chart(
        f"After {lookup.test}", x, y, [Subplot(series)], units, lambda: lookup_table([lookup], units)
    )
