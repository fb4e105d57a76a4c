"""The budget curve, the maps and the frontier: their zero, their labels, and what is painted again."""

from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtWidgets import QWidget

from healthprio.plans.ledger import Measure
from healthprio.policy.study import Study
from healthprio.presentation import answers
from healthprio_gui.drawing import marks
from healthprio_gui.drawing.canvas import Canvas
from healthprio_gui.drawing.labels import Wanted, along, place_labels
from healthprio_gui.figures import allocation, budget
from healthprio_gui.shell.tour import settle
from tests.gui.test_results import enter
from tests.support.clinic import BEST, CHEAPEST, HEALTHIEST, TREAT, clinic, pathway, plan_totals, view_of
from tests.support.scenarios import solved
from tests.support.sentences import figure


@pytest.fixture(scope="module")
def study():
    return Study(solved(clinic(pathways=[pathway("Today", TREAT, TREAT, current=True)])))


@pytest.fixture
def canvas(qtbot):
    # pyqtgraph can crash when a view of its own is closed, so it is held as a page would hold it.
    holder = QWidget()
    qtbot.addWidget(holder)
    made = Canvas()
    made.setParent(holder)
    made.resize(900, 400)
    holder.resize(900, 400)
    holder.show()
    made.holder = holder
    return made


def by_name(chart):
    return {series.name: series for series in chart.panels[0].series}


def test_the_curve_rises_from_zero_and_current_practice_is_a_mark_on_it(study):
    chart = budget.health(view_of(study))
    curve = chart.panels[0].series[0]
    assert (curve.x[0], curve.y[0]) == pytest.approx((CHEAPEST.cost, 0))
    assert curve.y[-1] == pytest.approx(HEALTHIEST.health - CHEAPEST.health)
    today = plan_totals(TREAT, TREAT)
    mark = by_name(chart)["Current practice"]
    assert (mark.x[0], mark.y[0]) == pytest.approx((today.cost, today.health - CHEAPEST.health))


def test_the_sentence_counts_from_the_curves_zero(study):
    said = answers.budget_answer(view_of(study))
    assert figure(said, "gains {} more QALYs than the cheapest plan") == BEST.health - CHEAPEST.health


def test_the_fairer_plans_are_drawn_only_when_asked_for(study):
    view = view_of(study)
    fairer = {"Exact optimum: worst-off first", "Cost of equity"}
    assert not fairer & by_name(budget.health(view)).keys()
    assert fairer <= by_name(budget.health(view, with_fairer=True)).keys()
    assert [len(allocation.actions(view, False, asked).panels) for asked in (False, True)] == [1, 2]


def test_the_budget_for_a_gain_counts_from_the_cheapest_plan_and_not_from_practice(window, opened):
    page = opened(clinic(pathways=[pathway("Today", TREAT, TREAT, current=True)]), "Budget")
    enter(page.target, f"{BEST.health - CHEAPEST.health - 1:.0f}")
    settle(window)
    assert window.results.view.optimum.cost == pytest.approx(BEST.cost)


@pytest.mark.parametrize("seed", range(5))
def test_crowded_labels_cover_no_label_and_no_mark_and_stay_inside(seed):
    area = QRectF(0, 0, 420, 220)
    points = np.random.default_rng(seed).uniform((300, 0), (420, 60), (8, 2))
    wanted = [Wanted(x, y, 6, 110, 30) for x, y in points]
    places = place_labels(wanted, np.insert(points, 2, 6, axis=1), np.zeros((0, 2)), area)
    boxes = [place.box for place in places if place]
    assert len(boxes) >= 5
    assert all(area.contains(box) for box in boxes)
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
    assert not any(box.adjusted(-6, -6, 6, 6).contains(QPointF(*point)) for box in boxes for point in points)


def test_a_label_keeps_off_a_line_and_is_left_out_where_there_is_no_room():
    wanted = [Wanted(100, 50, 4, 60, 16)]
    mark = np.array([[100, 50, 4]])
    line = along(np.array([[0, 50], [200, 50]]))
    (place,) = place_labels(wanted, mark, line, QRectF(0, 0, 200, 100))
    assert place.box.top() > 50 or place.box.bottom() < 50
    assert place_labels(wanted, mark, line, QRectF(80, 40, 40, 20)) == [None]


def test_every_mark_of_the_curve_has_its_label_on_a_small_plot(study, canvas, qtbot):
    canvas.resize(620, 280)
    chart = budget.health(view_of(study))
    canvas.draw(chart)
    wanted = {label for series in chart.panels[0].series for label in series.labels or ()}
    assert len(wanted) >= 4
    qtbot.waitUntil(lambda: {"\n".join(label.lines) for label in canvas.labels()} == wanted)


def test_another_budget_moves_the_line_but_does_not_paint_the_heatmap_again(
    study, canvas, qtbot, monkeypatch
):
    def picture(spent, measure):
        canvas.draw(allocation.heatmap(view_of(study, spent), measure, False))
        qtbot.wait(1)
        return canvas.grab().toImage()

    picture(BEST.cost, Measure.TREATED)
    before = picture(BEST.cost, Measure.TREATED)
    painted = []
    heat_image = marks.heat_image
    monkeypatch.setattr(marks, "heat_image", lambda *a, **k: painted.append(a) or heat_image(*a, **k))
    assert picture(CHEAPEST.cost, Measure.TREATED) != before
    assert not painted
    picture(CHEAPEST.cost, Measure.TEST_COST)
    assert painted


def test_the_frontier_is_walked_from_the_keyboard_and_its_hull_is_under_advanced(window, opened):
    page = opened("appendix-b", "Frontier")
    assert "Convex hull" not in by_name(page.frontier.content)
    assert not page.hull.isVisible()
    seen = []
    while page.healthier.isEnabled() and len(seen) < 5:
        page.healthier.click()
        seen.append(page.protocol.content.roots[0].action)
    # The paper's three Pareto optimal protocols. The recommendation is the cheapest of them.
    assert seen == ["Do Test 2", "Do Test 3"]
    window.show_page("Equity")
    settle(window)
    assert "one risk group" in window.page.answer.text()
