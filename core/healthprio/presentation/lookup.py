"""For a guideline that starts with a score: the next step, by prior risk and result."""

from dataclasses import dataclass
from itertools import groupby, zip_longest

import numpy as np

from healthprio.formatting import Units, listed, significant
from healthprio.frontiers.model import Model
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.guideline import FEW_RESULTS, Guideline
from healthprio.guidelines.risk_rules import RiskRule
from healthprio.presentation.band_names import band_title, span_of
from healthprio.presentation.names import start_action
from healthprio.presentation.score_ranges import has_cut_offs, run_text
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.step_order import StepRank, step_rank
from healthprio.presentation.table import Column, Table


@dataclass(frozen=True)
class ResultRange:
    """The results from number `first` up to `stop` lead to one action."""

    first: int
    stop: int
    action: str
    rank: StepRank


@dataclass(frozen=True)
class Lookup:
    test: str
    labels: tuple[str, ...]
    rows: dict[str, list[ResultRange]]  # by the prior risks that start with this test, in words
    lowest: tuple[float | None, ...] = ()  # each result's `from`

    @property
    def ticks(self) -> list[str]:
        """A label that shows no figure, such as “high”, gets its cut-off: “high (from 80)”."""
        return [
            label
            if value is None or any(map(str.isdigit, label))
            else f"{label} (from {significant(value, 12, 12)})"
            for label, value in zip_longest(self.labels, self.lowest)
        ]

    def run_text(self, run: ResultRange) -> str:
        if not has_cut_offs(self.lowest) or run.stop - run.first == len(self.labels):
            return f"{self.labels[run.first]} to {self.labels[run.stop - 1]}"
        if run.stop - run.first == 1:
            return self.ticks[run.first]
        return listed(run_text(self.labels, self.lowest, range(run.first, run.stop)), "or")


def lookups(rules: Guideline) -> list[Lookup]:
    """One for each score that some band starts with."""
    charts: dict[tuple[str, tuple[str, ...]], Lookup] = {}
    for band in sorted(rules.bands, key=lambda band: band.group is None):
        panel = band.step.panel
        if panel is None or len(panel.tests) > 1 or panel.shape[0] <= FEW_RESULTS:
            continue
        key = panel.names[0], panel.diagnostics[0].labels
        rows = charts.setdefault(key, Lookup(*key, {}, panel.diagnostics[0].lowest)).rows
        if isinstance(band.step, RiskRule) and band.anchor is None:
            protocols = band.protocols(rules.risks_in(band))
            rows |= {
                segment_name(rules.population, k): _runs(band.model, p)
                for k, p in zip(band.segments, protocols, strict=True)
            }
        else:
            title = band_title(rules, band)
            if rules.population.group_ranges or not (band.group or span_of(rules, [band]).by_name):
                title = title.removeprefix("Risk ")
            rows[title] = _runs(band.model, band.protocols(np.array([band.from_risk]))[0])
    return list(charts.values())


def _runs(model: Model, protocol: Protocol) -> list[ResultRange]:
    assert protocol.panel is not None
    branch_of = protocol.panel.branch_of
    # A result that cannot occur goes with the one listed before it.
    possible = np.flatnonzero(branch_of >= 0)
    filled = branch_of[
        possible[(np.searchsorted(possible, np.arange(len(branch_of)), side="right") - 1).clip(0)]
    ]
    runs: list[ResultRange] = []
    next_steps = (protocol.then[k] for k in protocol.route[filled].tolist())
    for _, group in groupby(next_steps, lambda step: (step.treatment, step.panel and step.panel.names)):
        same = list(group)
        start = same[0].start
        first = runs[-1].stop if runs else 0
        runs.append(ResultRange(first, first + len(same), start_action(start), step_rank(model, start)))
    return runs


def lookup_table(charts: list[Lookup], units: Units) -> Table:
    rows = [
        [
            title,
            chart.test,
            chart.labels[run.first],
            chart.labels[run.stop - 1],
            chart.run_text(run) if has_cut_offs(chart.lowest) else None,
            run.action,
        ]
        for chart in charts
        for title, runs in chart.rows.items()
        for run in runs
    ]
    titles = ("Prior risk", "Test", "From", "To", "Measured value", "Next step")
    return Table("Look-up chart", [*map(Column, titles)], rows, units).without_empty("Measured value")
