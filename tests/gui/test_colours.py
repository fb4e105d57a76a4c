"""A test, a treatment or a plan has one colour, whatever else a figure shows."""

import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsScene, QGraphicsTextItem

import healthprio
from healthprio.frontiers.protocol import Start
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.names import plan_title
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.step_order import StepRank, step_rank
from healthprio.presentation.steps import guideline_nodes
from healthprio.presentation.view import prepare
from healthprio.progress import UNWATCHED
from healthprio_gui.drawing.flow import lay_out
from healthprio_gui.figures import allocation, inputs, segments
from healthprio_gui.figures.chart import Chart, Flow
from healthprio_gui.figures.colours import step_colour
from healthprio_gui.kit import theme
from healthprio_gui.report import compose

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, vision):
    rgb = np.array(theme.LIGHT[colour].getRgbF()[:3])
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    x, y, z = np.cbrt(TO_XYZ @ (vision @ linear).clip(0, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colour_blind_readers_can_tell_the_first_ten_steps_apart(vision):
    ranks = [StepRank("wait", 0), *(StepRank("test", k) for k in range(5))]
    ranks += [StepRank("treat", k) for k in range(4)]
    seen = [lab(step_colour(rank), VISIONS[vision]) for rank in ranks]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 15


def test_every_set_of_tests_has_a_place_and_a_colour_of_its_own():
    model = healthprio.solve(healthprio.example("pulmonary-embolism")).models[0]
    names = [test.name for test in model.tests]
    sets = [each for size in range(1, len(names) + 1) for each in combinations(names, size)]
    ranks = [step_rank(model, Start(each[::-1])) for each in sets]
    assert len(names) > 2
    assert [rank.place for rank in ranks[: len(names)]] == list(range(len(names)))
    assert sorted(rank.place for rank in ranks) == list(range(len(sets)))
    assert len(set(map(step_colour, ranks))) == len(sets)


def subject(name):
    """“Do A and B together” and “A + B” are the same step."""
    return frozenset(re.split(r" \+ |, | and ", name.removeprefix("Do ").removesuffix(" together")))


def box_colours(flow, font):
    """The first line of each box of a flow chart, and the colour of its outline."""
    scene = QGraphicsScene()
    lay_out(scene, flow, font, theme.LIGHT, 900)
    texts = [item for item in scene.items() if isinstance(item, QGraphicsTextItem)]
    for box in scene.items():
        if isinstance(box, QGraphicsPathItem) and box.pen().widthF() > 1.5:
            [text] = [
                each for each in texts if each.sceneBoundingRect().contains(box.boundingRect().center())
            ]
            yield text.toPlainText().splitlines()[0], box.pen().color().name()


@pytest.mark.parametrize("example", ["dvt", "drug-resistance", "two-districts"])
def test_a_step_or_a_plan_has_one_colour_in_all_figures(qapp, example):
    study = Study(healthprio.solve(healthprio.example(example)))
    view = prepare(study, Question.of(study.scenario), UNWATCHED)
    model = view.solution.models[0]
    threshold = view.question.threshold
    # As it stands, without the slow analyses.
    figures = [picture.figure for picture in compose.report(ReportContents.of(view)).pictures]
    figures += [
        allocation.actions(view, False),
        allocation.first_steps(view),
        segments.regions(view),
        segments.turning_points(view, threshold),
    ]
    if model.has_two_states:
        figures.append(inputs.payoff(model, threshold, 0.5, view.units))
    drawn = list(box_colours(Flow("", guideline_nodes(view.guideline)), qapp.font()))
    assert drawn
    for chart in (figure for figure in figures if isinstance(figure, Chart)):
        drawn += [(s.name, theme.LIGHT[s.colour].name()) for panel in chart.panels for s in panel.series]
    colours = defaultdict(list)
    for name, colour in drawn:
        colours[subject(name)].append(colour)
    items = {*model.treatments, *(test.name for test in model.tests)}
    steps = {key: each for key, each in colours.items() if key <= items}
    plans = {subject(plan_title(plan)) for plan in (view.plan, view.reference, *view.optima)}
    assert sum(len(each) > 2 for each in steps.values()) >= 3
    assert {key: set(colours[key]) for key in (*steps, *plans) if len(set(colours[key])) > 1} == {}
    assert len({each[0] for each in steps.values()}) == len(steps)
