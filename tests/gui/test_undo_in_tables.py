"""Undo in a table goes back to the cell, as it does in a spreadsheet."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence

from healthprio.scenario import schema
from tests.support.sheets import sheet_of


@pytest.mark.parametrize("key", [Qt.Key.Key_Return, Qt.Key.Key_Tab])
def test_a_slip_is_undone_and_the_cursor_is_back_at_its_cell(qtbot, type_in, key):
    holder, sheet = sheet_of("tests", schema.Test, "name", "cost", "sensitivity")
    qtbot.addWidget(holder)
    holder.show()
    document = sheet.model.document
    type_in(sheet, 0, 0, "Scan")
    qtbot.keyClick(type_in(sheet, 0, 1, "900", commit=False), key)
    qtbot.waitUntil(lambda: document.draft["tests"][0]["cost"] == 900)
    if key == Qt.Key.Key_Tab:
        qtbot.keySequence(sheet.view.indexWidget(sheet.model.index(0, 2)), QKeySequence.StandardKey.Undo)
    else:
        document.history.undo()
    assert document.draft["tests"][0]["cost"] == ""
    assert sheet.view.currentIndex() == sheet.model.index(0, 1)
