"""Figures of one segment's frontier, and of the strategies at the two ends of all frontiers."""

from dataclasses import replace

import numpy as np

from healthprio.formatting import percent, risk_range
from healthprio.frontiers.protocol import Start
from healthprio.plans.plan import point_tallies
from healthprio.presentation import tables
from healthprio.presentation.names import plan_title, start_action
from healthprio.presentation.risks import is_skewed
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.summary import spans_of, spans_table
from healthprio.presentation.table import Column, Table
from healthprio.presentation.view import View
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Subplot, risk_axis
from healthprio_gui.figures.colours import action_colours, colour_of

ENDS = {"Cheapest": 0, "Healthiest": -1}


def frontier(view: View, picked: int | None = None) -> Chart:
    points = view.solution.frontiers[view.segment]
    cost, health, hull = points.cost, points.health, points.hull
    size = 8 if len(points) < 40 else 4
    series = [
        Series("Convex hull", cost[hull], health[hull], "faint", "dashed"),
        Series(
            "Below the hull",
            cost[~hull],
            health[~hull],
            "muted",
            "points",
            "t",
            size + 1,
            hollow=size > 4,
            key="point",
        ),
        Series("On the hull", cost[hull], health[hull], "ink", "points", "o", size, key="point"),
    ]
    if names := tables.point_names(points):
        series.append(
            Series("", cost, health, "ink", "points", size=0, labels=names, notes=names, key="point")
        )
    for plan, symbol, ring in zip(view.plans, "osd", (16, 20, 24), strict=False):
        at = [[values[view.segment]] for values in plan.per_patient]
        series.append(
            Series(plan_title(plan), at[0], at[1], colour_of(plan), "points", symbol, ring, True, key="point")
        )
    if picked is not None:
        series.append(
            Series("Clicked", [cost[picked]], [health[picked]], 0, "points", "d", 22, True, key="point")
        )
    return Chart(
        f"Frontier {at_risk(view.solution, view.segment)}",
        Axis("Cost per patient", "money"),
        Axis("Health per patient", "health"),
        [Subplot(series)],
        view.units,
        lambda: tables.frontiers(view.solution, [view.segment]),
    )


def end_starts(view: View) -> dict[str, list[Start]]:
    """Each segment's first step in its cheapest and in its healthiest strategy."""
    return {
        name: [tally.start for tally in point_tallies([(f, end % len(f)) for f in view.solution.frontiers])]
        for name, end in ENDS.items()
    }


def regions(view: View) -> Chart:
    solution = view.solution
    steps = {end: [start_action(start) for start in starts] for end, starts in end_starts(view).items()}
    rows: list[str] = []
    spans: dict[str, list[tuple[float, float, int, str]]] = {}
    lines = []
    for group, members in solution.by_group.items():
        risks = solution.risks[members]
        edges = np.concatenate(
            [
                [risks[0]],
                np.sqrt(risks[1:] * risks[:-1])
                if is_skewed(solution.risks)
                else (risks[1:] + risks[:-1]) / 2,
                [risks[-1]],
            ]
        )
        if risks[0] == risks[-1]:
            edges[[0, -1]] = risks[0] * 0.95, min(risks[0] * 1.05, 1) or 0.01
        for end, chosen in steps.items():
            names = [chosen[k] for k in members]
            starts = [k for k in range(len(names)) if k == 0 or names[k] != names[k - 1]]
            for first, last in zip(starts, [*starts[1:], len(names)], strict=True):
                note = f"Segments from {percent(risks[first])} to {percent(risks[last - 1])}"
                spans.setdefault(names[first], []).append((edges[first], edges[last], len(rows), note))
                lines.append([group, end, risks[first], risks[last - 1], names[first]])
            rows.append(f"{group}, {end.lower()}" if group else end)
    colours = action_colours(
        solution.models[0], (start for starts in end_starts(view).values() for start in starts)
    )
    series = []
    for name, parts in spans.items():
        low, high, row, notes = zip(*parts, strict=True)
        series.append(Series(name, high, row, colours[name], "rows", base=low, width=0.6, notes=notes))
    columns = [
        Column("Group"),
        Column("End"),
        Column("From risk", "share"),
        Column("To risk", "share"),
        Column("First step"),
    ]
    return Chart(
        "Test and treat regions",
        risk_axis(solution.risks),
        Axis("", categories=rows),
        [Subplot(series, [Guide("Chosen segment", x=solution.risks[view.segment])])],
        solution.units,
        lambda: Table("Test and treat regions", columns, lines, solution.units).without_empty("Group"),
    )


def ends(view: View, measure: str) -> Chart:
    """Cost or health per patient over prior risk, at both ends of the frontiers."""
    solution, series = view.solution, []
    for place, (group, members) in enumerate(solution.by_group.items()):
        for name, end in ENDS.items():
            values = [getattr(solution.frontiers[k], measure)[end] for k in members]
            label = f"{group}, {name.lower()}" if group else name
            if len(members) == 1:
                series.append(Series(label, solution.risks[members], values, 2 * place - end, "points"))
            else:
                series.append(
                    Series(
                        label, solution.risks[members], values, 2 * place - end, "line" if end else "dashed"
                    )
                )
    y = Axis("Cost per patient", "money") if measure == "cost" else Axis("Health per patient", "health")
    guide = Guide("Chosen segment", x=solution.risks[view.segment])
    return Chart(
        f"{y.title} at both ends", risk_axis(solution.risks), y, [Subplot(series, [guide])], solution.units
    )


def turning_points(view: View, price: float) -> Chart:
    """The best first step at every risk, and not only at those of the segments."""
    solution, model = view.solution, view.solution.models[view.segment]
    spans = spans_of(view, price)
    colours = action_colours(model, (span.start for span in spans))
    series = [
        Series(
            start_action(span.start),
            [span.high],
            [0],
            colours[start_action(span.start)],
            "rows",
            base=span.low,
            width=0.5,
            notes=[f"Risk {risk_range(span.low, span.high)}"],
        )
        for span in spans
    ]
    risk = float(solution.risks[view.segment])
    x = risk_axis([risk / 3, risk, *(each for span in spans[1:] for each in (span.low / 3, span.low)), 1])
    guides = [Guide("The patients' risk", x=risk)] if len(solution.populated) == 1 else []
    return Chart(
        "When to test and when to treat",
        x if x.logarithmic else replace(x, span=(0, 1)),
        Axis("", categories=["First step"]),
        [Subplot(series, guides)],
        view.units,
        lambda: spans_table(spans, view.units),
    )
