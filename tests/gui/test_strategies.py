"""The short guideline and the Strategies page, as a committee would use them."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QRadioButton

from healthprio.presentation.view import Role
from healthprio_gui.shell.tour import settle
from tests.support.choices import pick
from tests.support.scenarios import binary, plain_tuberculosis, scenario, segments


def choose(box, value):
    box.choose(value)
    assert box.value == value
    box.activated.emit(box.currentIndex())


def pick_row(editor, number):
    editor.tree.setCurrentItem(list(editor.tree.rows.values())[number])


def add_usual(page, name):
    page.strategies.add_button.fill()
    menus = [
        page.strategies.add_button.offers,
        *page.strategies.add_button.offers.findChildren(type(page.strategies.add_button.offers)),
    ]
    next(action for menu in menus[::-1] for action in menu.actions() if action.text() == name).trigger()


def test_the_guideline_opens_short_and_one_control_sets_its_length(window, opened, qtbot):
    page = opened(plain_tuberculosis(), "Guideline")
    assert "6 testing steps in 3 risk bands" in page.answer.text()
    assert "It keeps 99.3% of the value of testing" in page.answer.text()
    qtbot.keyClick(page.length.slider, Qt.Key.Key_Left)
    settle(window)
    assert "5 testing steps" in page.answer.text()
    qtbot.keyClick(page.length.slider, Qt.Key.Key_End)
    settle(window)
    assert "exact optimum has 21 testing steps" in page.answer.text()
    page.length.automatic.click()
    settle(window)
    pick(page.form, "In words")
    assert page.words.toPlainText().count(": Do ") == 6


def test_striking_out_a_step_of_a_copy_shows_its_cost_at_once_and_can_be_undone(window, opened):
    opened(plain_tuberculosis(), "Guideline").edit_button.click()
    settle(window)
    page = window.page
    assert (
        "averts 12,799 DALYs" in page.answer.text()
        and "same as the recommendation" in page.editor.standing.text()
    )
    pick_row(page.editor, 1)
    choose(page.editor.step.strike, 0)
    assert "averts 12,799 DALYs" not in page.answer.text()
    assert window.document.draft["version"] == 2
    settle(window)
    assert "Against the recommendation" in page.editor.standing.text()
    window.document.history.undo()
    assert "averts 12,799 DALYs" in page.answer.text()


def test_a_strategy_is_built_by_band_from_pick_lists(window, opened, qtbot):
    tests = [binary("A", 10, 0.9, 0.7), binary("B", 100, 0.8, 0.95)]
    page = opened(scenario(tests=tests, segments=segments((0.1, 100), (0.5, 100))), "Compare")
    add_usual(page, "Nobody is tested or treated")
    page = window.page
    editor = page.editor
    editor.step.add_band.click()
    choose(editor.step.action, ("A",))
    pick_row(editor, 2)
    choose(editor.step.action, ("B",))
    # Only the second segment is tested: 50 × 0.9 × 0.8 and 50 × 0.3 × 0.05.
    assert "treats 36 with the disease and 0.75 without" in page.answer.text()
    pick_row(editor, 1)
    editor.step.risk.clear()
    qtbot.keyClicks(editor.step.risk, "0.5\r")
    assert "treats 43 with the disease" in page.answer.text()
    [own] = [each for each in editor.findChildren(QRadioButton) if each.text().endswith("nobody, changed")]
    own.click()
    settle(window)
    assert window.results.view.study.practice.plan.name == "Treat nobody, changed"


def test_todays_rule_of_version_1_shows_as_a_strategy_and_changes_only_when_edited(window, opened):
    page = opened(plain_tuberculosis(), "Current practice")
    assert "“Current practice” costs US$348,993" in page.answer.text()
    assert not window.document.modified
    pick_row(page.editor, 1)
    choose(page.editor.step.action, ("Xpert",))
    draft = window.document.draft
    assert "current_practice" not in draft and draft["pathways"][0]["current"]
    assert draft["pathways"][0]["bands"][1]["from_risk"] == 0.02


def test_a_strategy_whose_test_is_deleted_is_flagged_at_its_row(window, opened):
    page = opened(scenario(), "Compare")
    add_usual(page, "B for all, treat if positive")
    window.document.edit("Delete", window.document.draft | {"tests": window.document.draft["tests"][:1]})
    settle(window)
    window.show_page("Compare")
    assert "are left out" in page.warning.text()
    window.reveal(window.document.review.problems[0].path)
    assert "Unknown test “B”" in window.page.editor.tree.currentItem().toolTip(1)


def test_any_strategy_or_the_guideline_is_the_plan_shown_or_the_comparator(window, opened):
    page = opened(plain_tuberculosis(), "Uncertainty", "What matters")
    choose(window.bar.shown, Role.RECOMMENDED)
    settle(window)
    assert window.results.view.plan.health == pytest.approx(-8139.22, abs=0.01)
    assert "leaves a burden of 8,139 DALYs" in window.bar.health.toolTip()
    choose(window.bar.shown, "Current practice")
    choose(page.against, Role.RECOMMENDED)
    settle(window)
    assert "net benefit of current practice over the guideline is −US$" in page.answer.text()


def test_a_frontier_point_becomes_a_strategy(window, opened):
    page = opened("appendix-b", "Frontier")
    assert "Treatment if Test 3+" in [
        text for s in page.frontier.content.panels[0].series for text in s.labels or ()
    ]
    cost = window.results.view.plan.cost
    page.edit_button.click()
    assert f"costs €{cost:,.0f}" in window.page.answer.text()
