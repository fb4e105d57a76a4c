"""A list is entered by typing in its empty last row."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLineEdit

from healthprio.scenario import schema
from healthprio.scenario.validation import review
from healthprio_gui.editors.sheet_model import UNFILLED
from healthprio_gui.kit import theme
from tests.support.sheets import sheet_of

Key = Qt.Key


@pytest.fixture
def sheet(qtbot):
    holder, made = sheet_of("tests", schema.Test, "name", "cost", "sensitivity", "specificity")
    qtbot.addWidget(holder)
    with qtbot.waitActive(holder):
        holder.show()
        holder.activateWindow()
    made.view.setFocus()
    yield made


def press(qtbot, text):
    for letter in text:
        qtbot.keyClick(
            QApplication.focusWidget(), {"\t": Key.Key_Tab, "\n": Key.Key_Return}.get(letter, letter)
        )
        QApplication.processEvents()


@pytest.mark.parametrize("end_of_row", ["\n", "\t"])
def test_a_table_is_typed_with_tab_and_enter_and_tab_then_leaves_it(sheet, qtbot, end_of_row):
    document = sheet.model.document
    assert sheet.model.index(0, 0).data() == "Add a test…"
    press(qtbot, f"D-dimer\t12\t94%\t45%{end_of_row}Scan\t90\t96%\t94%{end_of_row}\t")
    assert document.draft["tests"] == [
        {"name": "D-dimer", "cost": 12, "sensitivity": 0.94, "specificity": 0.45},
        {"name": "Scan", "cost": 90, "sensitivity": 0.96, "specificity": 0.94},
    ]
    assert not sheet.view.hasFocus() and not sheet.view.isAncestorOf(QApplication.focusWidget())
    assert sheet.view.selectedIndexes()
    sheet.window().findChild(QLineEdit, "after").setFocus()
    assert not sheet.view.selectedIndexes()


def test_adding_is_one_step_and_the_empty_row_itself_is_never_an_item(sheet, qtbot):
    document = sheet.model.document
    sheet.view.clear_cells()
    sheet.duplicate()
    sheet.delete()
    press(qtbot, " \n")
    assert document.history.count() == 0
    press(qtbot, "Scan\n")
    assert (document.history.count(), document.history.undoText()) == (1, "Add Test")
    document.history.undo()
    assert (document.draft["tests"], sheet.model.rowCount()) == ([], 1)


def test_an_empty_cell_asks_for_its_value_and_only_a_wrong_one_is_red(sheet, qtbot):
    press(qtbot, "Scan\t-5\n")
    red = theme.current()["error-fill"]
    cells = [sheet.model.index(0, column) for column in range(4)]
    assert [cell.data() for cell in cells[2:]] == [UNFILLED, UNFILLED]
    assert [cell.data(Qt.ItemDataRole.BackgroundRole) == red for cell in cells] == [False, True, False, False]
    assert cells[2].data(Qt.ItemDataRole.EditRole) == ""
    wrong = [p.path for p in review(sheet.model.document.draft).problems if p.is_error and not p.request]
    assert wrong == [("tests", 0, "cost")]
