"""Choosing another test keeps what was chosen with the old one, or says that it cannot."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMessageBox

from healthprio_gui.kit.picks import Picks, TickList
from healthprio_gui.kit.widgets import DropDown
from tests.support.scenarios import STATINS, binary, scenario, tabled

TESTS = [
    binary("A", 10, 0.9, 0.7),
    binary("B", 100, 0.8, 0.95),
    tabled("Score", 5, [0.1, 0.3, 0.6], [0.6, 0.3, 0.1]),
]


def choose(box, value):
    box.choose(value)
    box.activated.emit(box.currentIndex())


def errors(window):
    return [problem.message for problem in window.document.review.problems if problem.is_error]


def click_row(qtbot, choices, row, modifier=Qt.KeyboardModifier.NoModifier):
    middle = choices.visualItemRect(choices.item(row)).center()
    qtbot.mouseClick(choices.viewport(), Qt.MouseButton.LeftButton, modifier, middle)


@pytest.mark.parametrize("key", ["only_after", "not_after"])
def test_a_rule_keeps_its_results_and_those_that_the_new_test_lacks_are_flagged(window, qtbot, key):
    statin = STATINS[1] | {key: [{"test": "A", "results": ["positive"]}]}
    window.document.replace(scenario(version=2, tests=TESTS, treatments=[STATINS[0], statin]), None)
    window.show_page("Outcomes")
    window.page.treatments.view.go_to(1, 0)
    rules = window.page.care.rules
    choose(rules.lines[0].findChild(DropDown), "B")
    assert window.document.draft["treatments"][1][key] == [{"test": "B", "results": ["positive"]}]
    choose(rules.lines[0].findChild(DropDown), "Score")
    assert "“Score” has no result “positive”" in errors(window)[0]

    rules.lines[0].findChild(Picks).click()
    dialog = window.findChild(QDialog)
    choices = dialog.findChild(TickList)
    assert (dialog.windowTitle(), choices.ticked) == ("Results of Score", [])
    click_row(qtbot, choices, 0)
    click_row(qtbot, choices, 2, Qt.KeyboardModifier.ShiftModifier)
    assert choices.ticked == ["r0", "r1", "r2"]
    click_row(qtbot, choices, 0)
    qtbot.keyClick(choices, Qt.Key.Key_Down)
    qtbot.keyClick(choices, Qt.Key.Key_Space)
    dialog.accept()
    assert window.document.draft["treatments"][1][key] == [{"test": "Score", "results": ["r2"]}]
    assert not errors(window)


def test_a_dependence_keeps_its_figures(window):
    cases = [{"when": ["negative"], "sensitivity": 0.6, "specificity": 0.8}]
    own = binary("C", 20, 0.7, 0.8, given={"test": "A", "cases": cases})
    window.document.replace(scenario(version=2, tests=[own, *TESTS]), None)
    window.show_page("Tests")
    choose(window.page.care.dependence.parent_choice, "B")
    assert window.document.draft["tests"][0]["given"] == {"test": "B", "cases": cases}
    choose(window.page.care.dependence.parent_choice, "Score")
    assert "“Score” has no result “negative”" in errors(window)[0]


def test_a_branch_is_removed_by_a_change_of_test_only_with_consent(window, opened, dialogs):
    treat = {"treat": "Statin"}
    wait = {"treat": "No treatment"}
    confirm = {"tests": ["B"], "branches": [{"results": [["positive"]], "then": treat}, {"then": wait}]}
    branches = [{"results": [[label]], "then": then} for label, then in (("r2", treat), ("r1", confirm))]
    step = {"tests": ["Score"], "branches": [*branches, {"then": wait}]}
    pathways = [{"name": "Triage", "bands": [{"from_risk": 0, "protocol": step}]}]
    editor = opened(
        scenario(version=2, tests=TESTS, stages=[1, 1], pathways=pathways), "Current practice"
    ).editor
    dialogs.answers.append(QMessageBox.StandardButton.Cancel)
    choose(editor.step.action, ("A",))
    assert "If r1: Do B" in dialogs.said[0]
    assert (window.document.draft["pathways"], editor.step.action.value) == (pathways, ("Score",))
    dialogs.answers.append(QMessageBox.StandardButton.Discard)
    choose(editor.step.action, ("A",))
    assert window.document.draft["pathways"][0]["bands"][0]["protocol"] == confirm | {"tests": ["A"]}


def test_a_groups_item_takes_no_capacity_from_the_one_that_it_replaces(window, opened):
    shared = [binary("A", 173, 0.85, 0.9), binary("B", 60, 0.7, 0.75, capacity=50, fixed_cost=900)]
    groups = [{"name": "G", "tests": shared[:1]}]
    page = opened(scenario(version=2, tests=shared, groups=groups), "Tests")
    page.reveal(("groups", 0, "tests", 0, "name"))
    page.tests.model.setData(page.tests.model.index(0, 0), "B")
    assert window.document.draft["groups"][0]["tests"] == [binary("B", 60, 0.7, 0.75)]
