"""Figures by which to judge a model that was fitted to patient records."""

import numpy as np

from healthprio.formatting import Units, exact, percent, plural
from healthprio.patients.fitted import FittedPrior, FittedTest
from healthprio.presentation.table import Column, Table
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot

_UNIT = (-0.02, 1.02)
# The calibration plot reaches this many times its highest risk, so that no point lies on its edge.
_MARGIN = 1.06


def cut_offs(test: FittedTest) -> list[tuple[str, float, float]]:
    """Each way to call the most alarming results positive: its name, sensitivity and 1 − specificity.

    They are counted in the study. Ranges keep their order, so that each is one cut-off in the test's units.
    """
    results = list(test.results)
    if len(results) < 2:
        return []
    if results[-1].lowest is None:
        results.sort(key=lambda result: -result.likelihood_ratio)
        names = [f"{'also ' if k else ''}{result.label}" for k, result in enumerate(results[:-1])]
    elif results[-1].likelihood_ratio >= results[0].likelihood_ratio:
        results.reverse()
        names = [f"≥ {exact(result.lowest or 0)}" for result in results[:-1]]
    else:
        names = [f"< {exact(result.lowest or 0)}" for result in results[1:]]
    counts = np.cumsum([(result.cases, result.non_cases) for result in results], axis=0)
    shares = (counts[:-1] / counts[-1]).tolist()
    return [(name, found, false) for name, (found, false) in zip(names, shares, strict=True)]


def study_roc(test: FittedTest, units: Units) -> Chart:
    points = cut_offs(test)
    sensitivity, false_alarms = test.roc
    marks = Series(
        "Cut-offs",
        [false for _, _, false in points],
        [found for _, found, _ in points],
        "ink",
        "points",
        labels=[name for name, _, _ in points],
        notes=[
            f"Positive if {name}: sensitivity {percent(found)}, specificity {percent(1 - false)}"
            for name, found, false in points
        ],
    )
    series = [
        Series("Chance", [0, 1], [0, 1], "faint", "dashed"),
        Series("In the study", false_alarms, sensitivity, "accent"),
        *([marks] if points else []),
    ]

    def table() -> Table:
        columns = [Column("Positive if"), Column("Sensitivity", "share"), Column("Specificity", "share")]
        rows = [[name, found, 1 - false] for name, found, false in points]
        return Table(f"Cut-offs of {test.name}", columns, rows, units)

    return Chart(
        f"ROC curve of {test.name}",
        Axis("1 − specificity", "share", span=_UNIT),
        Axis("Sensitivity", "share", span=_UNIT),
        [Subplot(series)],
        units,
        table,
    )


def calibration_plot(prior: FittedPrior, table: Table) -> Chart:
    points = prior.calibration
    top = _MARGIN * max(max(point.predicted, point.high) for point in points)
    intervals = [
        Series("95% interval", [p.predicted] * 2, [p.low, p.high], "muted", thickness=1, in_legend=k == 0)
        for k, p in enumerate(points)
    ]
    groups = Series(
        "Groups of patients",
        [point.predicted for point in points],
        [point.observed for point in points],
        "accent",
        "points",
        notes=[f"{plural(point.cases, 'case')} in {plural(point.patients, 'patient')}" for point in points],
    )
    span = (top * _UNIT[0], top)
    return Chart(
        "Calibration of the prior risk",
        Axis("Risk in the model", "share", span=span),
        Axis("Risk in the study", "share", span=span),
        [Subplot([Series("Perfect agreement", [0, top], [0, top], "faint", "dashed"), *intervals, groups])],
        table.units,
        lambda: table,
    )
