"""Figures of uncertainty: tornado, one-way, two-way, cost-effectiveness plane, CEAC, EVPI, EVPPI."""

import textwrap
from collections.abc import Sequence

import numpy as np

from healthprio.formatting import plural
from healthprio.presentation import uncertainty as words
from healthprio.presentation.input_values import bar_ends, show_input
from healthprio.presentation.names import plan_phrase, plan_subject, plan_title
from healthprio.presentation.one_way import one_way_table, switch_text, switches_as_shown, tornado_table
from healthprio.presentation.research import IMPOSSIBLE, evppi_table, two_way_actions, two_way_table
from healthprio.presentation.table import Kind
from healthprio.presentation.view import View
from healthprio.uncertainty.evppi import Evppi
from healthprio.uncertainty.input_record import Input, Quantity
from healthprio.uncertainty.one_way import OneWay, Tornado
from healthprio.uncertainty.psa import Horizon, PsaResult
from healthprio.uncertainty.two_way import TwoWay
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Subplot
from healthprio_gui.figures.colours import action_colours, colour_of
from healthprio_gui.figures.policy import by_segment
from healthprio_gui.figures.strategies import action_map

_MOST_BARS = 15
_MOST_DOTS = 3000
_LABEL_LETTERS = 60
# A net benefit that is 0 throughout would otherwise fill the plot with its rounding errors.
_MONEY_DECIMALS = 6


def _label(name: str) -> str:
    """Two long names often differ only at their ends, so words that a reader can do without go first."""
    if len(name) > _LABEL_LETTERS:
        name = name.replace(" per patient", "")
    return textwrap.shorten(name, _LABEL_LETTERS, placeholder="…")


def tornado(view: View, diagram: Tornado) -> Chart:
    bars = diagram.bars[:_MOST_BARS][::-1]
    units = view.units
    series = []
    for end, (name, colour) in enumerate((("Input at its low end", 3), ("Input at its high end", 1))):
        points = [bar_ends(bar, units)[end] for bar in bars]
        notes = [show_input(bar.input, value, units) for bar, (value, _) in zip(bars, points, strict=True)]
        x = [net_benefit for _, net_benefit in points]
        series.append(
            Series(
                name,
                x,
                np.arange(len(bars)),
                colour,
                "rows",
                base=diagram.base,
                width=0.7 - 0.1 * end,
                notes=notes,
            )
        )
    y = Axis("", categories=[_label(bar.input.name) for bar in bars])
    x_axis = Axis(f"Net benefit over {plan_phrase(diagram.comparator)}", "money")
    return Chart(
        "Tornado",
        x_axis,
        y,
        [Subplot(series, [Guide("As entered", x=diagram.base)])],
        units,
        lambda: tornado_table(diagram, units),
    )


def one_way(view: View, varied: OneWay) -> Chart:
    switches = switches_as_shown(varied, view.units)
    at = [switch.value for switch in switches]
    chosen = np.round(varied.chosen, _MONEY_DECIMALS)
    best = np.round(varied.best, _MONEY_DECIMALS)
    series = [
        Series(plan_title(view.plan), varied.values, chosen, colour_of(view.plan)),
        Series("The best plan at each value", varied.values, best, 0, "dashed"),
        Series(
            "The best plan changes",
            at,
            np.interp(at, varied.values, best),
            "ink",
            "points",
            "d",
            9,
            notes=[switch_text(s) for s in switches],
        ),
    ]
    x = _axis(varied.input)
    y = Axis("Net benefit", "money")
    return Chart(
        "One-way analysis",
        x,
        y,
        [Subplot(series, [] if varied.is_dependence else [Guide("As entered", x=varied.input.value)])],
        view.units,
        lambda: one_way_table(varied, view.units),
    )


def _axis(each: Input) -> Axis:
    kinds: dict[Quantity, Kind] = {
        Quantity.MONEY: "money",
        Quantity.SHARE: "share",
        Quantity.HEALTH: "health",
    }
    return Axis(each.name, kinds.get(each.quantity, "number"))


def two_way(view: View, varied: TwoWay) -> Chart:
    model = view.solution.models[varied.segment]
    first, second = varied.inputs
    starts = (start for row in varied.starts for start in row if start)
    colours = action_colours(model, starts) | {IMPOSSIBLE: "muted"}
    series = action_map(two_way_actions(varied), *varied.values, colours)
    series.append(Series("As entered", [first.value], [second.value], "ink", "points", "d", 12))
    return Chart(
        "The best first step",
        _axis(first),
        _axis(second),
        [Subplot(series)],
        view.units,
        lambda: two_way_table(varied, view.units),
    )


def evppi_bars(view: View, evppis: Sequence[Evppi], horizon: Horizon) -> Chart:
    """The EVPPI of each input, over the horizon."""
    shown = evppis[:_MOST_BARS][::-1]
    series = Series(
        "EVPPI, at least",
        [each.value * horizon.cohorts for each in shown],
        np.arange(len(shown)),
        0,
        "rows",
        in_legend=False,
    )
    return Chart(
        "Value of each input",
        Axis(f"Value of knowing it exactly (EVPPI), over {plural(horizon.years, 'year')}", "money"),
        Axis("", categories=[_label(each.input.name) for each in shown]),
        [Subplot([series])],
        view.units,
        lambda: evppi_table(evppis, view.units, horizon),
    )


def plane(view: View, psa: PsaResult) -> Chart:
    """The cost-effectiveness plane: incremental health and cost in each draw of the PSA."""
    cost, health = psa.increments
    units = view.units
    # The threshold's line, cut to the box that holds the draws and the origin.
    ends = np.clip(
        [min(health.min(), 0), max(health.max(), 0)],
        min(cost.min(), 0) / psa.threshold,
        max(cost.max(), 0) / psa.threshold,
    )
    series = [
        Series("Simulations", health[:_MOST_DOTS], cost[:_MOST_DOTS], colour_of(psa.plan), "points", size=4),
        Series(units.per_health(psa.threshold), ends, ends * psa.threshold, "muted"),
        Series("Average", [health.mean()], [cost.mean()], 3, "points", "d", 12),
    ]
    return Chart(
        "Cost-effectiveness plane",
        Axis(f"Health against {plan_phrase(psa.comparator)}", "gain"),
        Axis("Extra cost", "money"),
        [Subplot(series, [Guide("", x=0), Guide("", y=0)])],
        units,
        lambda: words.draws_table(psa, view.solution),
    )


def ceac(view: View, psa: PsaResult) -> Chart:
    """The cost-effectiveness acceptability curve: against the comparator, or of each of several plans."""
    thresholds = np.linspace(0, 2 * max(psa.threshold, *view.study.thresholds), 101)
    name = f"{plan_subject(psa.plan)} against {plan_phrase(psa.comparator)}"
    series = [
        Series(name, thresholds, [psa.ceac(threshold) for threshold in thresholds], colour_of(psa.plan))
    ]
    if len(psa.contenders) > 2:
        shares = np.array([psa.best_shares(threshold) for threshold in thresholds]).T
        series = [
            Series(plan_title(plan), thresholds, row, colour_of(plan))
            for plan, row in zip(psa.contenders, shares, strict=True)
        ]
    x = Axis(f"Threshold per {view.units.gain_unit}", "money")
    y = Axis(
        "Chance of being the best" if len(series) > 1 else "Chance of being cost-effective",
        "share",
        span=(-0.02, 1.02),
    )
    return Chart(
        "Acceptability curve",
        x,
        y,
        [Subplot(series, [Guide("Your threshold", x=psa.threshold)])],
        view.units,
    )


def stability(view: View, psa: PsaResult) -> Chart:
    y = Axis("Share of simulations", "share", span=(0, 1.02))
    return by_segment(
        view,
        "How often the first step remains the best",
        f"The first step of {plan_phrase(psa.plan)} remains the best",
        psa.stability.share,
        y,
        colour_of(view.plan),
    )


def evpi(view: View, psa: PsaResult, horizon: Horizon) -> Chart:
    """The EVPI for one cohort against the threshold, with its Monte Carlo error."""
    threshold, value, error = np.array(sorted((e.threshold, e.value, e.standard_error) for e in psa.evpi)).T
    series = [
        Series(
            "± 2 Monte Carlo errors",
            threshold,
            value + 2 * error,
            "grid",
            "area",
            base=np.maximum(value - 2 * error, 0),
        ),
        Series("", threshold, value, 0),
        Series("EVPI", threshold, value, 0, "points"),
    ]
    units = view.units
    return Chart(
        "Expected value of perfect information (EVPI)",
        Axis(f"Threshold per {units.gain_unit}", "money"),
        Axis(words.evpi_title(psa), "money"),
        [Subplot(series, [Guide("Your threshold", x=psa.threshold), Guide("", y=0)])],
        units,
        lambda: words.evpi_table(psa, units, horizon),
    )
