"""The results pages."""

import re
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QLabel

from healthprio.examples import EXAMPLES
from healthprio.guidelines.bands import fewer_bands
from healthprio.plans.ledger import Measure
from healthprio.presentation.report_contents import ReportContents
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item, ItemKind, put
from healthprio.scenario.objectives import Aim
from healthprio_gui.drawing import export
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures.allocation import heatmap
from healthprio_gui.figures.chart import Hit
from healthprio_gui.kit.headline import Headline
from healthprio_gui.report import compose
from healthprio_gui.shell.tour import every_tab, settle
from healthprio_gui.views.base import ResultPage
from tests.support.accessibility import in_sight, unnamed
from tests.support.choices import pick
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.scenarios import STATINS, binary, plain_tuberculosis, scenario, segments, treatment
from tests.support.small_model import small_model
from tests.support.zoo import ZOO, animal

MARKUP = scenario(
    name="<b>x",
    currency="<i>",
    tests=[binary("<b>x", 60, 0.85, 0.9), binary("=1+1 & co", 20, 0.7, 0.7)],
    treatments=[STATINS[0] | {"name": "<img src=a>"}, STATINS[1]],
)
NO_CHOICE = scenario(
    tests=[],
    treatments=[treatment("Only", (0, 0, 0), (0, 0, 0))],
    segments=segments((0, 1)),
    analysis={"thresholds": []},
)


def click(qtbot, figure, x, y, panel=0):
    canvas = figure.canvas
    qtbot.mouseClick(
        canvas.viewport(), Qt.MouseButton.LeftButton, pos=canvas.mapFromScene(canvas.position_of(panel, x, y))
    )


def enter(box, text):
    box.selectAll()
    box.insert(text)
    box.editingFinished.emit()


def choose(choice, value):
    choice.choose(value)
    choice.activated.emit(choice.currentIndex())


@pytest.mark.parametrize(
    "source",
    [
        *(pytest.param(name, id=name) for name in EXAMPLES if name != "chd"),
        pytest.param(MARKUP, id="markup"),
        pytest.param(NO_CHOICE, id="no choice"),
        *(pytest.param(animal(name), id=name) for name in ZOO),
    ],
)
def test_every_page_answers_fits_a_small_screen_and_has_tables_behind_its_figures(window, opened, source):
    opened(source)
    tops = {}
    for name in every_tab(window):
        answer = window.page.answer.text()
        assert not [
            each.text() for each in window.page.findChildren(Headline) if each.isVisible() and each.is_cut
        ], name
        if isinstance(window.page, ResultPage):
            assert (
                tops.setdefault(window.page.name, window.page.tab_choice.pos())
                == window.page.tab_choice.pos()
            ), name
        assert not re.search(r"gains? [\d,.]+ DALYs|gives −|−[\d,.]+ DALYs(?! averted)", answer), name
        assert answer.endswith((".", "?")), name
        assert not re.search(r"\d\.\d{7}|\de[+-]?\d|\bnan\b|\binf\b|None\b(?! of)", answer), name
        assert (window.width(), window.height()) == SMALLEST_WINDOW, name
        assert not unnamed(window), name
        for widget in in_sight(window, QLabel | QAbstractButton):
            if isinstance(widget, QLabel):
                assert widget.textFormat() == Qt.TextFormat.PlainText
                assert not widget.text() or widget.heightForWidth(widget.width()) <= widget.height() + 1, (
                    name,
                    widget.text(),
                )
            elif widget.text():
                assert widget.width() >= widget.sizeHint().width(), (name, widget.text())
        for figure in window.page.findChildren(Figure):
            if figure.isVisible() and figure.content is not None:
                figure.table_button.click()
                assert figure.table_view.table.shown() or not window.results.view.solution.budget_span, name
                figure.table_button.click()


def test_the_slider_the_budget_box_and_a_click_all_set_the_shared_budget(window, opened, qtbot):
    page = opened(scenario(), "Budget")
    solution = window.results.view.solution
    choose(window.bar.kind, True)
    window.bar.slider.setValue(window.bar.slider.maximum())
    settle(window)
    assert window.results.view.plan.health == solution.max_health
    assert "More money buys nothing" in page.answer.text()
    enter(window.bar.budget, "€1.79M")
    settle(window)
    assert window.results.view.budget == 1_790_000
    enter(window.bar.budget, "5")
    assert "lowest that works" in window.status.message.text()
    assert window.results.view.budget == 1_790_000
    middle = solution.budgets(5)[3]
    click(qtbot, page.health, middle, 0)
    assert "The model's budget is now" in window.status.message.text()
    settle(window)
    assert window.results.view.budget == pytest.approx(middle, abs=solution.budget_span / 300)
    window.show_page("Guideline")
    settle(window)
    assert solution.money_text(window.results.view.budget) in window.page.answer.text()


def test_the_budget_that_reaches_a_health(window, opened):
    page = opened("appendix-b", "Budget")
    enter(page.target, "0.11")
    settle(window)
    assert window.results.view.budget == pytest.approx(6240)


@pytest.mark.parametrize("aim", Aim)
def test_every_objective_can_be_chosen_and_is_drawn(window, opened, aim):
    page = opened("two-districts", "Budget")
    choose(window.bar.objective, aim)
    settle(window)
    assert window.results.view.objective.aim is aim
    name = "Exact optimum" if aim is Aim.UTILITARIAN else f"Exact optimum: {aim.label.lower()}"
    assert name in [series.name for series in page.health.canvas.chart.panels[0].series]


def test_an_objective_that_cannot_apply_says_why_and_falls_back(window, opened):
    page = opened("tuberculosis", "Budget")
    choose(window.bar.objective, "atkinson")
    settle(window)
    assert "needs positive health" in page.warning.text()
    assert page.warning.text().endswith("These results are for “Most total health”.")
    assert (window.bar.objective.value, window.results.view.objective.aim) == ("atkinson", "utilitarian")
    choose(window.bar.objective, "utilitarian")
    settle(window)
    assert not page.warning.isVisible()


def test_a_heatmap_cell_tells_its_value_and_opens_its_segment(window, opened, qtbot):
    page = opened(scenario(tests=[binary("A", 173, 0.85, 0.9)]), "Allocation", "The cost of testing")
    page.fairer["The cost of testing"].click()
    settle(window)
    figure, top = page.heatmaps[Measure.TEST_COST], window.results.view.solution.max_budget
    assert "Testing cost per patient: €173" in figure.canvas.describe(
        figure.canvas.hit(figure.canvas.position_of(1, top, 2))
    )
    click(qtbot, figure, top, 2, panel=1)
    assert "and its objective is now “Worst-off first”" in window.status.message.text()
    settle(window)
    view = window.results.view
    assert (window.page.current_view, view.segment, str(view.objective), view.budget) == (
        "Pareto frontier",
        2,
        "egalitarian",
        top,
    )
    assert view.plan is view.optimum


def test_clicking_a_frontier_point_shows_its_protocol(window, opened, qtbot):
    page = opened("appendix-b", "Frontier")
    page.hull.click()
    settle(window)
    below = next(
        series for series in page.frontier.content.panels[0].series if series.name == "Below the hull"
    )
    assert np.c_[below.x, below.y].tolist() == [pytest.approx([6240, 5.84])]
    click(qtbot, page.frontier, 6270, 6.245)
    assert page.protocol.content.roots[0].action == "Do Test 3"


def test_a_patient_goes_from_prior_risk_to_treatment(window, opened):
    page = opened(plain_tuberculosis(), "Guideline", "One patient")
    page.patient.risk.setText("5%")
    page.patient.risk.textEdited.emit("5%")
    pick(page.patient.choices[0][0], 0)
    # 0.05 × 0.978 against 0.95 × 0.246.
    assert page.answer.text() == "The updated risk is 17.3%. Do Smear, and enter the result."
    pick(page.patient.choices[1][0], 0)
    assert (
        page.answer.text() == "The updated risk is 86.5%. No further test. The guideline says: TB treatment."
    )
    pick(page.patient.choices[0][0], 1)
    assert page.answer.text().endswith("No treatment.")


def test_check_this_result_runs_in_the_background(window, opened):
    page = opened("two-districts", "Cases")
    page.advanced.open()
    page.check.button.click()
    settle(window)
    assert page.check.verdict.text().startswith("All checks are passed.")
    window.results.select(budget=30e6)
    settle(window)
    assert not page.check.verdict.isVisible()


def test_variants_are_entered_and_compared(window, opened, type_in):
    opened(scenario(), "Compare", "What if").what_if.add_button.click()
    type_in(window.page.what_if.variants.changes, 2, 0, "10")
    assert window.document.draft["variants"] == [{"name": "Variant", "tests": [{"name": "A", "cost": 10}]}]
    window.page.show_tab("What differs")
    settle(window)
    assert window.page.what_if.inputs.table.rows == [["Variant", "A, cost", "€173", "€10"]]


def test_ranges_are_filled_and_the_draws_run(window, opened):
    page = opened(scenario(), "Uncertainty", "Ranges")
    page.ranges.whole.assume_button.click()
    settle(window)
    page.draws.setValue(20)
    page.show_tab("How sure")
    settle(window)
    assert "of 20 simulations" in page.answer.text()
    assert page.how_sure.curve.content.title == "Acceptability curve"
    page.show_tab("First steps, by risk")
    assert "remains the best" in page.answer.text()
    page.show_tab("Further research")
    assert page.research.by_input.isVisible()
    page.show_tab("By threshold")
    assert page.research.evpi.content.title == "Expected value of perfect information (EVPI)"


def slow_model():
    tests = [{"name": f"T{k}", "cost": 60 * (k + 1), "auc": 0.7 + k / 20, "levels": 30} for k in range(3)]
    return scenario(tests=tests, stages=[1, 1, 1], segments=segments(*((k / 500, 1) for k in range(300))))


def test_solving_shows_real_progress_and_can_be_cancelled(window, opened, qtbot):
    page = opened(slow_model(), "Budget")
    window.solve()
    qtbot.waitUntil(lambda: window.status.progress.value() > 0, timeout=60_000)
    assert window.status.progress.value() < window.status.progress.maximum()
    qtbot.mouseClick(window.status.cancel_button, Qt.MouseButton.LeftButton)
    assert (window.jobs.busy, window.results.view, page.empty.text()) == (
        False,
        None,
        "Press Solve to see the results.",
    )


def test_closing_in_the_middle_of_a_solve_stops_its_threads(window, opened, qtbot):
    opened(slow_model())
    window.solve()
    qtbot.waitUntil(lambda: window.status.progress.value() > 0, timeout=60_000)
    assert window.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("ThreadPool")]


def test_a_late_result_for_an_old_model_is_dropped(window, opened):
    opened(scenario())
    window.results.solve()
    window.document.edit("Change", scenario(stage_cost=5))
    settle(window)
    assert window.results.view.study.scenario.stage_cost == 5


def test_a_click_on_a_groups_region_chooses_a_segment_of_that_group(window, opened):
    page = opened("two-districts", "Frontier", "When to test and treat")
    for row, name in enumerate(page.regions.content.y.categories):
        page.regions.clicked.emit(Hit(0, 0.1, row))
        settle(window)
        view = window.results.view
        assert name.startswith(view.solution.groups[view.segment])
        assert view.solution.risks[view.segment] == 0.1


def test_a_zoom_outlasts_the_slider_but_not_the_model(window, opened):
    canvas = opened(small_model(), "Budget").health.canvas
    canvas._note_zoom()
    window.results.select(budget=window.results.view.solution.max_budget)
    settle(window)
    assert canvas._zoomed
    opened("appendix-b", "Budget")
    ruler, solution = canvas._plots[0].x, window.results.view.solution
    assert ruler.low <= solution.min_budget < solution.max_budget <= ruler.high


def test_the_budget_for_a_health_is_withdrawn_when_the_model_changes(window, opened, qtbot):
    page = opened(small_model(), "Budget")
    qtbot.keyClicks(page.target, "200")
    qtbot.keyClick(page.target, Qt.Key.Key_Return)
    settle(window)
    assert "takes" in page._reply.text()
    window.document.edit("Edit", put(window.document.draft, ("tests", 0, "cost"), 500))
    settle(window)
    assert not page._reply.isVisible()


def test_guidelines_after_an_edit_that_keeps_the_frontiers(window, opened):
    page = opened(small_model(), "Guideline")
    window.document.edit("Edit", put(window.document.draft, ("segments", 0, "patients"), 4000))
    settle(window)
    view = window.results.view
    assert fewer_bands(view.solution, view.budget, Monitor())
    assert view.guideline.population.patients[0] == 4000
    pick(page.form, "In words")
    assert "4,000 patients" in page.words.toPlainText()


def test_the_most_total_health_is_never_drawn_below_the_other_objective(opened):
    draft = small_model() | {"tests": [binary("Blood", 40, 0.9, 0.7), binary("Scan", 300, 0.95, 0.95)]}
    best, fair = opened(draft, "Equity").curve.content.panels[0].series[:2]
    assert best.style == fair.style == "steps"
    assert (best.y[np.searchsorted(best.x, fair.x, side="right") - 1] >= fair.y).all()


def test_every_page_and_the_report_take_a_plan_that_is_no_optimum(window, opened):
    opened(plain_tuberculosis())
    results = window.results
    today = results.view.study.practice.plan
    choose(window.bar.shown, "Current practice")
    said = {name: window.page.answer.text() for name in every_tab(window)}
    assert results.view.plan is today
    # Today's rule is a smear for everyone from a risk of 2%.
    tested = sum(s.patients for s in results.view.study.scenario.segments if s.risk >= 0.02)
    assert f"{tested:,.0f} are tested" in said["Allocation/People"]
    assert "2 risk bands" in said["Guideline/Rules"]
    assert "current practice tests" in said["Allocation/The cost of testing"]
    assert "of current practice over current practice is US$0" in said["Uncertainty/All inputs"]
    report = compose.report(ReportContents.of(results.view))
    assert any("Current practice costs US$348,993" in getattr(block, "text", "") for block in report.blocks)


def test_worth_is_shown_against_price_and_information_over_the_years(window, opened):
    page = opened("tuberculosis", "Compare", "Value of a test")
    choose(page.added_value.item, Item(ItemKind.TEST, "Xpert"))
    pick(page.added_value.by_price, True)
    settle(window)
    assert "at its price of US$14.93" in page.answer.text()
    assert (page.added_value.demand.isVisible(), page.added_value.gain.isVisible()) == (True, False)
    window.show_page("Uncertainty")
    page = window.page
    page.show_tab("Further research")
    page.draws.setValue(20)
    page.research.years.setValue(4)
    page.research.discount.setValue(0)
    settle(window)
    one = page.psa.job.latest.evpi[0].value
    assert (
        f"for 4 years, discounted at 0%, that is {window.results.view.units.about(4 * one)}"
        in page.research.all_inputs.text()
    )


def test_a_heatmap_is_light_where_nobody_is_treated(window, opened):
    """At a risk of 1% or less, most budgets treat almost nobody."""
    opened(plain_tuberculosis(), "Frontier")
    chart = heatmap(window.results.view, Measure.TREATED, banded=False)
    assert chart.scale.span[1] < 0.5  # the highest risk is 30%
    image = export.image(chart, (600, 400), 1)
    middle = [image.pixelColor(x, y).lightness() for x in range(150, 500, 10) for y in range(100, 300, 10)]
    assert np.median(middle) > 200
