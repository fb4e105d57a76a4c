"""Figures of one segment's frontier, and of the protocols at the two ends of all frontiers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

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
from healthprio.tolerances import AGREEMENT
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Subplot, risk_axis
from healthprio_gui.figures.colours import action_colours, colour_of

ENDS = {"Cheapest": 0, "Healthiest": -1}
_GROUP_COLOURS = ("ink", "atkinson", "error", "practice", "faint", "accent")
# From so many points on, a frontier is drawn as a curve of small dots.
_MANY_POINTS = 30
# More labels than this, or more characters in one, crowd the plot.
_MOST_LABELS = 6
_LONGEST_LABEL = 34


def frontier(view: View, picked: int | None = None, with_hull: bool = False) -> Chart:
    """`picked` is a point to ring, besides the protocols of the plan shown and of the exact optimum."""
    points = view.solution.frontiers[view.segment]
    cost, health, hull = points.cost, points.health, points.hull
    is_few = len(points) < _MANY_POINTS
    names = view.study.remember(("point names", view.segment), lambda: tables.point_names(points))
    dots = Series(
        "Pareto frontier",
        cost,
        health,
        "accent",
        "points",
        size=10 if is_few else 5,
        notes=names,
        key="point",
        gloss="each dot is a protocol",
    )
    series = [Series("", cost, health, "faint", "steps" if is_few else "line", thickness=1)]
    if with_hull:
        series += [
            Series("Convex hull", cost[hull], health[hull], "ink", "dashed"),
            replace(_some_of(dots, ~hull), name="Below the hull", colour="muted", symbol="t", hollow=is_few),
            replace(_some_of(dots, hull), name="On the hull"),
        ]
    else:
        series.append(dots)

    labels = _point_labels(len(points), names)
    rings: list[Series] = []
    for plan, symbol in zip(dict.fromkeys([view.plan, view.optimum]), "os", strict=False):
        at = [float(values[view.segment]) for values in plan.per_patient]
        ring = _ring(plan_title(plan), at, colour_of(plan), symbol)
        if not (rings and _is_at(rings[0], at)):
            rings.insert(0, ring)
    if picked is not None:
        rings.append(_ring("Selected protocol", [cost[picked], health[picked]], "warning", "d"))
    for place, ring in enumerate(rings):
        # A ringed point has one label, with the ring's name above its own.
        for point in [point for point in labels if _is_at(ring, [cost[point], health[point]])]:
            rings[place] = replace(ring, labels=[f"{ring.name}\n{labels.pop(point)}"])
    named = list(labels)
    series.append(
        Series("", cost[named], health[named], "ink", "points", size=0, labels=list(labels.values()))
    )
    return Chart(
        f"Frontier {at_risk(view.solution, view.segment)}",
        Axis("Cost per patient", "money"),
        Axis("Health per patient", "health"),
        [Subplot([*series, *rings])],
        view.units,
        lambda: tables.frontiers(view.solution, [view.segment]),
    )


def _some_of(dots: Series, wanted: np.ndarray) -> Series:
    notes = list(compress(dots.notes, wanted)) if dots.notes else None
    return replace(dots, x=np.asarray(dots.x)[wanted], y=np.asarray(dots.y)[wanted], notes=notes, gloss="")


def _ring(name: str, at: Sequence[float], colour: str | int, symbol: str) -> Series:
    size = 25 if symbol == "d" else 19
    return Series(
        name,
        at[:1],
        at[1:],
        colour,
        "points",
        symbol,
        size,
        True,
        labels=[name],
        key="point",
        in_legend=False,
    )


def _is_at(ring: Series, at: Sequence[float]) -> bool:
    return bool(np.allclose(np.append(ring.x, ring.y), at, rtol=AGREEMENT, atol=0))


def _point_labels(count: int, names: Sequence[str] | None) -> dict[int, str]:
    """The two ends, and the protocols of a small frontier whose names are short. The rest show on
    hovering."""
    labels = {0: "Cheapest", count - 1: "Healthiest"} if count > 1 else {}
    if names and count <= _MOST_LABELS:
        labels |= {point: name for point, name in enumerate(names) if len(name) <= _LONGEST_LABEL}
    return labels


def end_starts(view: View) -> dict[str, list[Start]]:
    """Each segment's first step in its cheapest and in its healthiest protocol."""

    def starts(end: int) -> list[Start]:
        return [tally.start for tally in point_tallies([(f, end % len(f)) for f in view.solution.frontiers])]

    return view.study.remember("end starts", lambda: {name: starts(end) for name, end in ENDS.items()})


def compared_starts(view: View) -> list[tuple[str, list[Start]]]:
    """Each segment's first step in the plan that is shown, between those in the two ends, by their titles."""
    cheapest, healthiest = ((f"{end} plan", starts) for end, starts in end_starts(view).items())
    if view.plan is view.study.cheapest:
        return [cheapest, healthiest]
    return [cheapest, (plan_title(view.plan), view.plan.ledger.starts), healthiest]


def regions(view: View) -> Chart:
    solution = view.solution
    plans = compared_starts(view)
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
        for title, chosen in plans:
            names = [start_action(chosen[k]) for k in members]
            starts = [k for k in range(len(names)) if k == 0 or names[k] != names[k - 1]]
            for first, last in zip(starts, [*starts[1:], len(names)], strict=True):
                note = f"Risk groups from {percent(risks[first])} to {percent(risks[last - 1])}"
                spans.setdefault(names[first], []).append((edges[first], edges[last], len(rows), note))
                lines.append([group, title, risks[first], risks[last - 1], names[first]])
            rows.append(f"{group}: {title}" if group else title)
    colours = action_colours(solution.models[0], (start for _, starts in plans for start in starts))
    series = []
    for name, parts in spans.items():
        low, high, row, notes = zip(*parts, strict=True)
        series.append(Series(name, high, row, colours[name], "rows", base=low, width=0.6, notes=notes))
    columns = [
        Column("Group"),
        Column("Plan"),
        Column("From risk", "share"),
        Column("To risk", "share"),
        Column("First step"),
    ]
    return Chart(
        "Test and treat regions",
        risk_axis(solution.risks),
        Axis("", categories=rows),
        [Subplot(series, [Guide("Selected risk group", x=solution.risks[view.segment])])],
        solution.units,
        lambda: Table("Test and treat regions", columns, lines, solution.units).without_empty("Group"),
    )


def ends(view: View, measure: str) -> Chart:
    """Cost or health per patient over prior risk, at both ends of the frontiers."""
    solution, series = view.solution, []
    for place, (group, members) in enumerate(solution.by_group.items()):
        # The colours of tests and treatments, which the chart beside this one shows, are avoided.
        colour = _GROUP_COLOURS[place % len(_GROUP_COLOURS)]
        for name, end in ENDS.items():
            values = [getattr(solution.frontiers[k], measure)[end] for k in members]
            label = f"{group}, {name.lower()} plan" if group else f"{name} plan"
            if len(members) == 1:
                series.append(
                    Series(label, solution.risks[members], values, colour, "points", hollow=not end)
                )
            else:
                series.append(
                    Series(label, solution.risks[members], values, colour, "line" if end else "dashed")
                )
    y = Axis("Cost per patient", "money") if measure == "cost" else Axis("Health per patient", "health")
    guide = Guide("Selected risk group", x=solution.risks[view.segment])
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
