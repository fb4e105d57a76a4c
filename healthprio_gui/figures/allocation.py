"""Figures of who is tested and treated, at every budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from healthprio.arrays import Floats
from healthprio.frontiers.protocol import Start
from healthprio.frontiers.solution import Solution
from healthprio.plans.ledger import Measure
from healthprio.presentation.names import NO_TEST, first_tests, start_action
from healthprio.presentation.risks import risk_bands
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.step_order import step_rank
from healthprio.presentation.table import Column, Table, Value
from healthprio.presentation.view import View
from healthprio.scenario.objectives import Objective
from healthprio_gui.figures.budget import BUDGET, budget_guide, panel_title, shown_objectives, stacked
from healthprio_gui.figures.chart import Axis, Chart, Heat, Series, Subplot
from healthprio_gui.figures.colours import NO_ACTION, TESTS, TREATMENTS, action_colours, step_colour
from healthprio_gui.figures.strategies import action_map

# So few rows are separate groups of patients, not a scale, and are drawn with gaps between them.
_FEW_ROWS = 15
_PARTED_ROW = 0.94
MEASURES = {
    Measure.TEST_COST: Axis("Testing cost per patient", "money"),
    Measure.TREATED: Axis("Share of patients treated", "share"),
}


@dataclass(frozen=True)
class Rows:
    """The rows of a heatmap, and the segments in each."""

    names: list[str]
    members: list[list[int]]

    @classmethod
    def of(cls, solution: Solution, banded: bool) -> "Rows":
        names, members, (band_of, titles) = [], [], risk_bands(solution.risks)
        for group, segments in solution.by_group.items():
            if not banded:
                names += [segment_name(solution, k) for k in segments]
                members += [[k] for k in segments]
                continue
            for band, inside in groupby(segments, band_of.__getitem__):
                names.append(f"{f'{group}, ' if group else ''}{titles[band]}")
                members.append(list(inside))
        return cls(names, members)

    def means(self, values: Floats, patients: Floats) -> Floats:
        """`[row, budget]` from `[segment, budget]`. A row with no patients weighs its segments alike."""
        return np.array(
            [
                values[m[0]]
                if len(m) == 1
                else np.average(values[m], 0, patients[m] if patients[m].any() else None)
                for m in self.members
            ]
        )


def heatmap(view: View, measure: Measure, banded: bool, with_fairer: bool = False) -> Chart:
    objectives = shown_objectives(view, with_fairer)
    study, solution = view.study, view.solution

    def build() -> tuple[Rows, list[Heat]]:
        rows = Rows.of(solution, banded)
        sweeps = [study.sweep(objective) for objective in objectives]
        values = [np.array([plan.ledger.per_patient(measure) for plan in sweep]).T for sweep in sweeps]
        return rows, [
            Heat(rows.means(each, solution.patients), np.array([plan.budget for plan in sweep]))
            for each, sweep in zip(values, sweeps, strict=True)
        ]

    rows, heats = study.remember(("heatmap", objectives, measure, banded), build)
    scale = MEASURES[measure]
    # The scale ends at the highest cell. Up to 100%, a map of a rare disease would be of one colour.
    top = max(float(heat.values.max()) for heat in heats) or 1.0

    def table() -> Table:
        lines: list[Sequence[Value]] = [
            [objective.title, name, budget, value]
            for objective, heat in zip(objectives, heats, strict=True)
            for name, values in zip(rows.names, heat.values.tolist(), strict=True)
            for budget, value in zip(heat.x.tolist(), values, strict=True)
        ]
        return Table(
            scale.title,
            [Column("Objective"), Column("Risk"), Column("Budget", "money"), Column(scale.title, scale.kind)],
            lines,
            study.units,
        )

    panels = [
        Subplot((), [budget_guide(view)], panel_title(o, objectives), heat)
        for o, heat in zip(objectives, heats, strict=True)
    ]
    return Chart(
        scale.title,
        BUDGET,
        _risk_axis(rows),
        panels,
        study.units,
        table,
        replace(scale, span=(0, top)),
        TESTS if measure is Measure.TEST_COST else TREATMENTS,
    )


def _risk_axis(rows: Rows) -> Axis:
    return Axis("Risk before testing", categories=rows.names)


def _budget_axis(view: View, objectives: Sequence[Objective], margin: float) -> Axis:
    """It ends where the map does, which is `margin` columns beyond the first budget and the last."""
    budgets = [plan.budget for objective in objectives for plan in view.study.sweep(objective)]
    low = min(budgets)
    high = max(budgets)
    beyond = margin * (high - low) / max(len(view.study.sweep(objectives[0])) - 1, 1)
    if not low - beyond <= view.budget <= high + beyond:
        return BUDGET
    return replace(BUDGET, span=(low - beyond, high + beyond))


def actions(view: View, banded: bool, with_fairer: bool = False) -> Chart:
    """What is done first, by risk and budget. A band shows what most of its patients get."""
    objectives = shown_objectives(view, with_fairer)
    solution, model = view.solution, view.solution.models[0]

    def build() -> tuple[Rows, list[list[list[str]]], list[list[Series]]]:
        rows, sweeps = (
            Rows.of(solution, banded),
            [view.study.sweep(objective) for objective in objectives],
        )
        colours = action_colours(
            model, (start for sweep in sweeps for plan in sweep for start in plan.ledger.starts)
        )
        cells = []
        series = []
        for sweep in sweeps:
            starts = [plan.ledger.starts for plan in sweep]
            cells.append(
                [
                    [_commonest(each, members, solution.patients) for each in starts]
                    for members in rows.members
                ]
            )
            series.append(
                action_map(
                    cells[-1],
                    np.array([plan.budget for plan in sweep]),
                    np.arange(len(rows.names), dtype=float),
                    colours,
                )
            )
        if len(rows.names) <= _FEW_ROWS:
            series = [[replace(each, width=_PARTED_ROW) for each in own] for own in series]
        return rows, cells, series

    rows, cells, series = view.study.remember(("actions", objectives, banded), build)

    def table() -> Table:
        lines = [
            [objective.title, name, plan.budget, action]
            for objective, own in zip(objectives, cells, strict=True)
            for name, line in zip(rows.names, own, strict=True)
            for plan, action in zip(view.study.sweep(objective), line, strict=True)
        ]
        return Table(
            "What is done",
            [Column("Objective"), Column("Risk"), Column("Budget", "money"), Column("First step")],
            lines,
            view.units,
        )

    panels = [
        Subplot(own, [budget_guide(view)], panel_title(o, objectives))
        for o, own in zip(objectives, series, strict=True)
    ]
    return Chart(
        "What is done",
        _budget_axis(view, objectives, 0.5),
        _risk_axis(rows),
        panels,
        view.units,
        table,
    )


def _commonest(starts: Sequence[Start], members: list[int], patients: Floats) -> str:
    counts: dict[Start, float] = {}
    for k in members:
        counts[starts[k]] = counts.get(starts[k], 0) + patients[k]
    return start_action(max(counts, key=counts.__getitem__))


def first_step_shares(view: View, objective: Objective) -> dict[str, Floats]:
    """For each first step, the share of the population that gets it at each budget."""
    sweep, share = view.study.sweep(objective), view.solution.patients / view.solution.patients.sum()
    steps = np.array([first_tests(plan) for plan in sweep])
    return {str(step): (steps == step) @ share for step in np.unique(steps[:, share > 0])}


def _first_test_colours(view: View, objective: Objective) -> dict[str, str]:
    def find() -> dict[str, str]:
        starts: dict[str, Start] = {}
        for plan in view.study.sweep(objective):
            starts.update(zip(first_tests(plan), plan.ledger.starts, strict=True))
        model = view.solution.models[0]
        colours = {name: step_colour(step_rank(model, start)) for name, start in starts.items()}
        return colours | {NO_TEST: NO_ACTION}

    return view.study.remember(("first tests' colours", objective), find)


def first_steps(view: View, with_fairer: bool = False) -> Chart:
    objectives = shown_objectives(view, with_fairer)
    study = view.study
    shares = [study.remember(("first steps", o), partial(first_step_shares, view, o)) for o in objectives]
    names = sorted(
        {name for each in shares for name in each}, key=lambda name: (name == NO_TEST, name.count("+"), name)
    )
    panels = []
    for objective, each in zip(objectives, shares, strict=True):
        present = [name for name in names if name in each]
        colours = _first_test_colours(view, objective)
        layers = stacked(
            [plan.budget for plan in study.sweep(objective)],
            {name: each[name] for name in present},
            [colours[name] for name in present],
        )
        panels.append(Subplot(layers, [budget_guide(view)], panel_title(objective, objectives)))
    return Chart(
        "First testing step",
        _budget_axis(view, objectives, 0),
        Axis("Share of patients", "share", span=(0, 1)),
        panels,
        study.units,
    )
