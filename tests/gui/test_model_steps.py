"""The Model page: a blank start, the steps' progress, the question, and the choice of current practice."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from healthprio.scenario.draft import new_draft
from healthprio_gui.editors.import_dialog import ImportDialog
from healthprio_gui.editors.step_bar import Progress
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import binary, plain_tuberculosis
from tests.support.small_model import small_model
from tests.support.user import TAB, User


@pytest.fixture
def user(window):
    return User(window)


def progress(window):
    return [each.progress for each in window.model.bar.buttons.values()]


def strategies(window):
    return [(each["name"], "current" in each) for each in window.document.draft.get("pathways", [])]


def test_an_unfinished_model_asks_calmly_gives_no_result_and_reopens(window, user, dialogs, tmp_path):
    window.files.new()
    assert progress(window) == [Progress.TO_DO] * 5
    assert all(problem.request for problem in window.document.review.problems)
    user.enter("Clots", "", "", "20k")
    user.click("Step 3")
    user.enter("D-dimer", "12")
    assert window.model.request.text() == "Enter the sensitivity of D-dimer."
    assert progress(window)[:3] == [Progress.COMPLETE, Progress.TO_DO, Progress.TO_DO]
    user.click("Step 5")
    user.click("See the Advice")
    settle(window)
    assert (window.page.name, window.results.view) == ("Patients", None)
    user.enter("", "150", "10")
    assert progress(window)[1] is Progress.FAULTY
    window.document.history.undo()
    window.document.history.undo()

    dialogs.save_path = tmp_path / "half.healthprio"
    assert window.files.save()
    draft = window.document.draft
    window.files.new()
    window.files.open(dialogs.save_path)
    assert (window.document.draft, window.page.name) == (draft, "Patients")


def test_a_model_needs_a_threshold_or_a_budget_and_gets_no_assumed_one(window, user, opened):
    page = opened(small_model() | {"analysis": new_draft()["analysis"]})
    assert window.model.request.text() == "Enter the cost-effectiveness threshold, or a budget."
    page.budget.setFocus()
    user.enter("6M")
    assert window.document.draft["analysis"] == {"consistent_only": True, "budget": 6_000_000}
    assert window.document.review.scenario and page.threshold.placeholderText() == "50,000 assumed"
    page.budget.setFocus()
    page.budget.selectAll()
    user.press(Qt.Key.Key_Delete)
    user.press(TAB)
    assert window.document.draft["analysis"] == new_draft()["analysis"]


def test_the_form_is_saved_while_typed_in_and_tab_leads_on_to_next(window, user, opened, dialogs, tmp_path):
    page = opened(small_model() | {"stages": [2, 1]})
    page.in_turn.setValue(3)
    assert window.document.draft["stages"] == [2, 1, 1]
    page.model_name.setFocus()
    page.model_name.selectAll()
    user.enter("Mine", then=Qt.Key.Key_End)
    dialogs.save_path = tmp_path / "mine.healthprio"
    assert window.files.save() and '"name": "Mine"' in dialogs.save_path.read_text(encoding="utf-8")
    page.advanced.button.setFocus()
    user.press(TAB)
    assert QApplication.focusWidget() is window.model.next_button


def test_an_import_takes_the_place_of_the_blank_row(window, qtbot, tmp_path):
    window.files.new()
    (tmp_path / "tests.csv").write_text("name,cost,sensitivity,specificity\nScan,30,0.9,0.8\n")
    window.files.import_table("tests", tmp_path / "tests.csv")
    dialog = window.findChild(ImportDialog)
    qtbot.waitUntil(lambda: "1 test will" in dialog.outcome.text())
    dialog.add.click()
    qtbot.waitUntil(lambda: "1 test will be added" in dialog.outcome.text())
    dialog.accept()
    assert window.document.draft["tests"] == [binary("Scan", 30, 0.9, 0.8)]


def test_trying_patterns_leaves_nothing_behind_and_loses_nothing_written(window, user, opened):
    page = opened(small_model(), "Current practice")
    user.click("Nobody is tested or treated")
    user.click("Test for all, treat if positive")
    assert strategies(window) == [("Test alone", True)]
    user.click("There is none to compare with")
    assert window.document.draft == small_model()
    user.click("Something Else")
    page.editor.step.add_band.click()
    user.click("Treatment for all, without testing")
    assert strategies(window) == [("Current practice", False), ("Treatment for everybody", True)]


def test_choosing_the_practice_that_is_chosen_keeps_its_short_form(window, opened):
    page = opened(plain_tuberculosis(), "Current practice")
    page.start_typing()
    assert QApplication.focusWidget().text() == "Your own rules"
    QApplication.focusWidget().click()
    assert not window.document.modified


def test_a_measured_tests_branches_are_read_back_as_cut_offs(user, opened):
    rows = zip(("a", "b", "c", "d"), (0, 5, 14, 50), (1, 2, 30, 67), (60, 30, 8, 2), strict=True)
    counts = [dict(zip(("label", "from", "diseased", "healthy"), row, strict=True)) for row in rows]
    draft = small_model() | {"version": 3, "tests": [{"name": "Troponin", "cost": 9, "counts": counts}]}
    editor = opened(draft, "Current practice").editor
    user.click("Troponin for all, treat if 14 or higher")
    assert [row.text(0) for row in editor.tree.rows.values()] == [
        "Everybody",
        "If 14 or higher",
        "If under 14",
    ]
    editor.tree.setCurrentItem(list(editor.tree.rows.values())[1])
    assert editor.step.results.options == ["under 5", "5 to under 14", "14 to under 50", "50 or higher"]
