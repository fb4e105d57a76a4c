"""The Tests and Outcomes steps."""

import json

import pytest
from PySide6.QtCore import Qt

from healthprio.scenario.accuracy import forms_in
from healthprio.scenario.draft import new_draft, put
from healthprio_gui.editors.tests import TestsPage
from healthprio_gui.editors.treatments import TreatmentsPage
from healthprio_gui.state.document import Document
from tests.gui.test_care import choose
from tests.gui.test_states_and_events import enter, shown
from tests.support.menus import offered, pick
from tests.support.scenarios import binary, scenario, segments, tabled
from tests.support.small_model import small_model


@pytest.fixture
def step(qapp, qtbot):
    """A step on its own, which is much quicker than the window."""

    def show(kind, draft):
        document = Document(None)
        document.replace(draft, None)
        page = kind(document)
        document.setParent(page)
        qtbot.addWidget(page)
        page.resize(1100, 560)
        page.show()
        return page

    return show


def test_details_and_the_plot_wait_until_the_row_is_filled(step):
    page = step(TestsPage, new_draft() | {"segments": segments((0.2, 100))})
    assert not page.details.isVisible()
    enter(page.tests, 0, 0, "Scan")
    assert (page.form.isVisible(), page.care.isVisible(), page.figure.isVisible()) == (True, False, False)
    for column, text in enumerate(("12", "90% (85–95%)", "80%"), 1):
        enter(page.tests, 0, column, text)
    assert (page.care.isVisible(), page.figure.isVisible(), page.figures.isVisible()) == (True, True, False)
    assert shown(page.tests, 0)[:4] == ["Scan", "12", "90% (85–95%)", "80%"]
    # Of 100 patients, 18 with the disease and 16 without it test positive, and 2 and 64 negative.
    assert page.answer.text().endswith(
        "20% becomes 53% after a positive result, and 3% after a negative one."
    )
    _, positive, negative = page.figure.content.panels[0].series
    at = list(positive.x).index(0.2)
    assert (positive.y[at], negative.y[at]) == pytest.approx((18 / 34, 2 / 66))


def test_a_range_is_marked_in_its_figures_cell_and_removed_in_its_own_column(step):
    page = step(TestsPage, scenario())
    enter(page.tests, 0, 2, "85% (95 to 90)")
    assert page.tests.model.problem(0, 2).is_error
    page.with_ranges.click()
    assert shown(page.tests, 0)[3] == "85%"
    enter(page.tests, 0, 4, "")
    assert page.document.draft == scenario()


@pytest.mark.parametrize(
    ("form", "sheet", "cells"),
    [
        ("ratios", "figures", {(1, 0): "0.5"}),
        ("results", "results", {(0, 0): "high"}),
        ("counts", "results", {(0, 1): "8", (1, 1): "2", (0, 2): "1", (1, 2): "9"}),
        ("auc", "figures", {(0, 0): "0.8"}),
        ("normal", "figures", {(0, 0): "3", (1, 0): "1", (2, 0): "1", (3, 0): "1"}),
    ],
)
def test_a_test_can_be_entered_in_each_form_and_stays_in_it(step, form, sheet, cells):
    page = step(TestsPage, scenario())
    choose(page.form, form)
    before = page.document.draft["tests"][0]
    assert bool(page.document.review.blanks) == (len(cells) > 1 or form == "auc")
    for cell, text in cells.items():
        enter(getattr(page, sheet), *cell, text)
    test = page.document.draft["tests"][0]
    assert (forms_in(test), test != before) == ([form], True)
    assert page.document.review.scenario is not None
    assert "average risk" in page.answer.text()
    assert not page.tests.model.index(0, 2).flags() & Qt.ItemFlag.ItemIsEditable


def test_a_look_at_another_form_loses_no_figure(step):
    draft = scenario(tests=[binary("A", 9, 0.8, 0.9, ranges={"sensitivity": {"low": 0.7, "high": 0.9}})])
    page = step(TestsPage, draft)
    for form in ("counts", "auc", "binary"):
        choose(page.form, form)
    assert page.document.draft == draft


def test_a_price_is_typed_once_with_its_range_and_becomes_one_parameter(step):
    page = step(TreatmentsPage, small_model())
    enter(page.treatments, 1, 1, "720 (600 to 900)")
    for outcome in ("diseased", "healthy"):
        figures = page.document.draft["treatments"][1][outcome]
        assert (figures["treatment_cost"], figures["ranges"]) == (
            720,
            {"treatment_cost": {"low": 600, "high": 900}},
        )
    page.treatments.view.go_to(0, 1)
    page.treatments.view.make_parameter()
    untreated = page.document.draft["treatments"][0]
    assert untreated["healthy"]["treatment_cost"] == untreated["diseased"]["treatment_cost"] != 0


def test_two_prices_that_differ_are_both_shown_and_kept(step):
    page = step(TreatmentsPage, put(small_model(), ("treatments", 1, "healthy", "treatment_cost"), 7))
    enter(page.treatments, 1, 1, "8")
    assert shown(page.treatments, 1)[1:3] == ["8", "7"]
    enter(page.treatments, 1, 1, "7")
    assert shown(page.treatments, 1)[1:3] == ["7", "7"]
    page.two_prices.click()
    assert page.treatments.model.title(1, 1) == "Price (€)"


def test_empty_later_costs_mean_none_and_a_new_row_has_no_other_figure(step):
    page = step(TreatmentsPage, small_model())
    enter(page.treatments, 0, 4, "")
    assert page.document.review.scenario.treatments[0].diseased.post_cost == 0
    assert shown(page.treatments, 0)[4] == "none"
    enter(page.treatments, 0, 4, "=1 - 1")
    assert shown(page.treatments, 0)[4] == "0"
    enter(page.treatments, 2, 0, "Surgery")
    page.events.sheet.add()
    assert {blank.path[-1] for blank in page.document.review.blanks} == {"treatment_cost", "health", "name"}
    assert json.dumps(page.document.draft["events"]) == '[{"name": ""}]'


def test_the_usual_rule_is_one_choice_from_a_menu(step):
    page = step(
        TreatmentsPage, scenario(tests=[binary("A", 9, 0.8, 0.9), tabled("S", 5, [0.2, 0.8], [0.7, 0.3])])
    )
    pick(page.rule_button, "Statin only after a positive A")
    assert page.document.draft["treatments"][1]["only_after"] == [{"test": "A", "results": ["positive"]}]
    assert page.care.rules.isVisible()
    assert list(offered(page.rule_button)) == ["Statin only after S", "Another rule for Statin…"]


def test_a_scores_sentence_leaves_out_its_rare_extremes(step):
    # At a risk of 50%, the first and last results each come up in 2%, and the others in 16%.
    diseased = [0.0, 0.08, 0.16, 0.16, 0.16, 0.16, 0.24, 0.04]
    draft = scenario(tests=[tabled("S", 5, diseased, diseased[::-1])], segments=segments((0.5, 100)))
    assert (
        step(TestsPage, draft).answer.text().endswith("nine in ten have a risk between 25% and 75% after it.")
    )


def test_enter_after_the_first_treatments_health_goes_to_the_next_ones_name(step, qtbot):
    page = step(TreatmentsPage, new_draft())
    view = page.treatments.view
    view.go_to(0, 2)
    qtbot.keyClick(view, Qt.Key.Key_Tab)
    qtbot.keyClick(view, Qt.Key.Key_Return)
    assert view.block() == ([1], [0])
