"""Figures of a model's inputs, shown beside their editors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import Units, percent
from healthprio.frontiers.model import Model
from healthprio.frontiers.protocol import Start
from healthprio.policy.payoff import advantage, break_even
from healthprio.presentation.accuracy import is_yes_or_no
from healthprio.presentation.parameters import cycle_name
from healthprio.presentation.risks import is_skewed, risk_bands
from healthprio.presentation.step_order import step_rank
from healthprio.presentation.table import Column, Table
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.formulas.markov import MarkovCohort
from healthprio.tolerances import AGREEMENT
from healthprio_gui.figures.budget import stacked
from healthprio_gui.figures.chart import Axis, Chart, Guide, Series, Subplot
from healthprio_gui.figures.colours import step_colour

_UNIT = (-0.02, 1.02)
_RISK_POINTS = 201
# With more bars than this, each state's results are a line.
_MOST_BARS = 50

# An axis of risk reaches at least this far, even if every risk is 0.
_SHORTEST_AXIS = 1e-4
# With more distinct risks than this, their labels would not fit under the bars.
_MOST_OWN_BARS = 10

# The time axis of a Markov trace counts cycles, such as months, up to this horizon, and years beyond it.
_YEARS_SHOWN_IN_CYCLES = 3


@dataclass(frozen=True)
class ResultsByState:
    """A test's `chances[state, result]`, with the states in the order in which they are shown."""

    states: tuple[str, ...]
    labels: tuple[str, ...]
    chances: Floats
    healthy: int  # the row of the state without the disease

    @property
    def as_two_states(self) -> Accuracy | None:
        """Its accuracy with and without the disease, if it is alike in all kinds of the disease."""
        kinds = np.delete(self.chances, self.healthy, axis=0)
        if not len(kinds) or not np.allclose(kinds, kinds[0], rtol=0, atol=AGREEMENT):
            return None
        return Accuracy(self.labels, np.array([kinds[0], self.chances[self.healthy]]))


def distributions_by_state(found: ResultsByState, units: Units) -> Chart:
    """For a yes/no test, a bar for each state. Otherwise the states' bars or lines over the results."""

    def table() -> Table:
        columns = [Column("Result"), *(Column(state, "share") for state in found.states)]
        rows = [
            [label, *chances] for label, chances in zip(found.labels, found.chances.T.tolist(), strict=True)
        ]
        return Table("Results", columns, rows, units)

    count = len(found.states)
    if sorted(found.labels) == ["negative", "positive"]:
        positive = found.chances[:, found.labels.index("positive")]
        bars = Series(
            "Positive result", positive[::-1], np.arange(count), "accent", "rows", width=0.6, in_legend=False
        )
        share = Axis("Patients with a positive result", "share", span=(0, 1.04))
        return Chart(
            "Result distributions",
            share,
            Axis("", categories=found.states[::-1]),
            [Subplot([bars])],
            units,
            table,
        )
    x = np.arange(len(found.labels))
    width = 0.8 / count
    series = [
        Series(state, x + width * (k - (count - 1) / 2), found.chances[k], k, "bars", width=width)
        if len(x) * count <= _MOST_BARS
        else Series(state, x, found.chances[k], k)
        for k, state in enumerate(found.states)
    ]
    results = Axis("Result", categories=found.labels)
    return Chart(
        "Result distributions", results, Axis("Share of patients", "share"), [Subplot(series)], units, table
    )


def results_table(found: Accuracy, units: Units, *, with_ratios: bool = True) -> Table:
    """A test whose chances differ between the kinds of the disease has no likelihood ratios to show."""
    rows = list(zip(found.labels, *found.chances.tolist(), found.likelihood_ratios.tolist(), strict=True))
    columns = [
        Column("Result"),
        Column("With the disease", "share"),
        Column("Without it", "share"),
        Column("Likelihood ratio", "number"),
    ]
    shown = slice(None if with_ratios else -1)
    return Table("Results", columns[shown], [row[shown] for row in rows], units)


def distributions(found: Accuracy, units: Units) -> Chart:
    x = np.arange(len(found.labels))
    series = [
        Series(name, x + shift, chances, colour, "bars", width=0.4)
        if 2 * len(x) <= _MOST_BARS
        else Series(name, x, chances, colour)
        for name, shift, chances, colour in zip(
            ("With the disease", "Without it"),
            (-0.2, 0.2),
            found.chances,
            ("diseased", "healthy"),
            strict=True,
        )
    ]
    return Chart(
        "Result distributions",
        Axis("Result", categories=found.labels),
        Axis("Share of patients", "share"),
        [Subplot(series)],
        units,
        lambda: results_table(found, units),
    )


def risk_after(found: Accuracy, units: Units) -> Chart:
    """The risk after each result, by the risk before the test."""
    possible = np.flatnonzero(found.chances.any(axis=0))
    order = possible[np.argsort(found.likelihood_ratios[possible], kind="stable")]
    before = np.linspace(0, 1, _RISK_POINTS)
    series = [Series("No test", [0, 1], [0, 1], "faint", "dashed")]
    ends = {int(order[-1]): "diseased", int(order[0]): "healthy"}
    for rank, result in enumerate(order[::-1].tolist()):
        diseased = before * found.chances[0, result]
        total = diseased + (1 - before) * found.chances[1, result]
        label = found.labels[result]
        name = label.capitalize() if is_yes_or_no(found.labels) else label
        series.append(
            Series(name, before[total > 0], diseased[total > 0] / total[total > 0], ends.get(result, rank))
        )
    return Chart(
        "Risk after the test",
        Axis("Risk before the test", "share", span=_UNIT),
        Axis("Risk after it", "share", span=_UNIT),
        [Subplot(series)],
        units,
    )


def roc(found: Accuracy, units: Units) -> Chart:
    sensitivity, false_alarms = found.roc
    series = [
        Series("Chance", [0, 1], [0, 1], "faint", "dashed"),
        Series("ROC curve", false_alarms, sensitivity, "accent"),
    ]
    return Chart(
        "ROC curve",
        Axis("1 − specificity", "share", span=_UNIT),
        Axis("Sensitivity", "share", span=_UNIT),
        [Subplot(series)],
        units,
    )


def payoff(model: Model, price: float, highest_risk: float, units: Units) -> Chart:
    others = [k for k in range(len(model.treatments)) if k != model.baseline]
    even = [risk for k in others if (risk := break_even(model, k, price)) is not None]
    risks, series = np.linspace(0, min(3 * max([highest_risk, *even]), 1) or 1, 101), []
    for k in others:
        colour = step_colour(step_rank(model, Start((), model.treatments[k])))
        diseased, healthy = advantage(model, k, price)
        series.append(Series(model.treatments[k], risks, healthy + risks * (diseased - healthy), colour))
    series.append(Series("Breaks even", even, [0] * len(even), "ink", "points"))
    guide = Guide(model.treatments[model.baseline], y=0)
    return Chart(
        "When each treatment pays off",
        Axis("Risk of the disease", "share"),
        Axis("Net benefit", "money"),
        [Subplot(series, [guide])],
        units,
    )


def histogram(rows: Sequence[tuple[float, float, str]], units: Units) -> Chart:
    """`rows` holds (risk, patients, group). A few risks get a bar each, and many are counted in bands."""
    risks, patients = np.array([row[:2] for row in rows]).T
    groups = np.array([row[2] for row in rows])
    distinct, bins = np.unique(risks, return_inverse=True)
    names = [percent(risk, 3) for risk in distinct[: _MOST_OWN_BARS + 1]]
    width = 1.0
    first = 0.0
    if len(names) > _MOST_OWN_BARS or len(set(names)) < len(names):
        if is_skewed(risks):
            bins, names = risk_bands(risks)
        else:
            names = []
            width = _band_width(max(float(risks.max()), _SHORTEST_AXIS), 100 if len(rows) > 40 else 50)
            # Each bar spans the risks that it counts.
            bins = np.minimum(np.floor(risks / width + AGREEMENT), round(1 / width) - 1).astype(int)
            first = width / 2
    axis = Axis("Risk before testing", categories=names) if names else Axis("Risk before testing", "share")
    layers = {
        group or "Patients": np.bincount(bins, patients * (groups == group), bins.max() + 1)
        for group in dict.fromkeys(groups.tolist())
    }
    x = (first + np.arange(bins.max() + 1) * width).tolist()
    # A lone bar would otherwise fill the whole chart.
    thickness = width * min(0.85, 0.2 * len(x))
    series = [
        Series(s.name, s.x, s.y, s.colour, "bars", base=s.base, width=thickness, in_legend=len(layers) > 1)
        for s in stacked(x, layers, ["accent"] if len(layers) == 1 else range(len(layers)))
    ]
    return Chart("Risk distribution", axis, Axis("Patients", "people"), [Subplot(series)], units)


def _band_width(top: float, most_bands: int) -> float:
    """The narrowest round width at which this many bands reach the top risk."""
    widths = (size * 10.0**-power for power in range(1, 7) for size in (1, 2, 5))
    return min(width for width in widths if top / width <= most_bands)


def cohort(states: Sequence[str], course: MarkovCohort, units: Units) -> Chart:
    """The Markov trace."""
    timeline = course.timeline
    cycle = cycle_name(timeline.cycles_per_year)
    in_cycles = timeline.years.max() <= _YEARS_SHOWN_IN_CYCLES
    times = np.arange(len(course.shares)) / (1 if in_cycles else timeline.cycles_per_year)
    series = []
    below = np.zeros(len(times))
    for number, (name, shares) in enumerate(zip(states, course.shares[:, :, 0].T, strict=True)):
        series.append(Series(name, times, below + shares, number, "area", base=below))
        below = below + shares
    return Chart(
        f"The patients by {cycle}",
        Axis(f"{cycle.capitalize()}s" if in_cycles else "Years"),
        Axis("Patients", "share", span=(0, 1)),
        [Subplot(series)],
        units,
    )
