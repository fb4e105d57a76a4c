"""Results tables on the clipboard and in CSV files."""

import csv
import math

import pytest
from PySide6.QtCore import QItemSelection, QItemSelectionModel, QLocale, QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMenu

from healthprio.formatting import Units
from healthprio.presentation.table import Column, Table
from healthprio_gui.drawing.table_view import TableView
from tests.support.choices import pick
from tests.support.scenarios import binary, scenario

TABLE = Table(
    "Plans",
    [Column("=Plan"), Column("Cost", "money"), Column("Found", "share")],
    [["=1+1", 1345201.6000000003, 0.1 + 0.2], ["B", -0.7 * 3, None], ["C", 5, 1.0]],
    Units(currency="€"),
)


@pytest.fixture
def view(qtbot, dialogs):
    made = TableView()
    qtbot.addWidget(made)
    made.show_table(TABLE)
    yield made
    QLocale.setDefault(QLocale.system())


def copied():
    return [line.split("\t") for line in QGuiApplication.clipboard().text().splitlines()]


def choose_entry(view, text):
    entry = next(each for each in view.actions() if each.text().replace("&", "") == text)
    assert view.contextMenuPolicy() == Qt.ContextMenuPolicy.ActionsContextMenu
    entry.trigger()


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        (Column("", "money"), 1345201.6000000003, 1345201.6),
        (Column("", "money"), 987654321.7 - 987654320.6, 1.1),
        (Column("", "money"), 123456789012.34, 123456789012.34),
        (Column("", "gain", 100), 12345678.9 - 12345678.4 + 2e-9, 0.5),
        (Column("", "health", 0.01), 12345678.12345, 12345678.12345),
        (Column("", "people"), 0.3 - (0.1 + 0.2), 0.0),
        (Column("", "share"), 1 / 3, 0.3333333333),
        (Column("", "number"), 2.5e-9, 2.5e-9),
        (Column("", "money"), math.inf, "∞"),
    ],
)
def test_noise_goes_and_real_digits_stay(column, value, expected):
    assert repr(column.exported(value)) == repr(expected)


@pytest.mark.parametrize(("locale", "mark", "delimiter"), [("en_GB", ".", ","), ("de_DE", ",", ";")])
def test_the_clipboard_and_csv_suit_the_local_spreadsheet(view, dialogs, tmp_path, locale, mark, delimiter):
    QLocale.setDefault(QLocale(locale))
    expected = [
        ["'=Plan", "Cost (€)", "Found"],
        ["'=1+1", f"1345201{mark}6", f"0{mark}3"],
        ["B", f"-2{mark}1", ""],
        ["C", "5", "1"],
    ]
    view.selectRow(1)
    choose_entry(view, "Copy Whole Table")
    assert copied() == expected
    dialogs.save_path = tmp_path / "plans.csv"
    choose_entry(view, "Save as CSV…")
    lines = dialogs.save_path.read_text("utf-8-sig").splitlines()
    assert list(csv.reader(lines, delimiter=delimiter)) == expected


def test_selected_cells_come_with_their_own_headings(view, qtbot):
    QLocale.setDefault(QLocale("en_GB"))
    cells = QItemSelection(view.model().index(1, 1), view.model().index(2, 2))
    view.selectionModel().select(cells, QItemSelectionModel.SelectionFlag.Select)
    qtbot.keyClick(view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert copied() == [["Cost (€)", "Found"], ["-2.1", ""], ["5", "1"]]


def test_a_table_that_cannot_be_saved_says_so(view, dialogs, tmp_path):
    dialogs.save_path = tmp_path / "taken.csv"
    dialogs.save_path.mkdir()
    choose_entry(view, "Save as CSV…")
    assert "The table was not saved" in dialogs.said[0]


def test_an_inputs_value_is_shown_with_its_unit_and_copied_as_a_number(opened):
    test = binary("A", 1927, 0.85, 0.9) | {"ranges": {"cost": {"low": 1000, "high": 3000}}}
    page = opened(scenario(tests=[test]), "Uncertainty", "Ranges")
    page.ranges.table.copy()
    assert page.ranges.table.table.shown()[0][1].endswith("1,927")
    assert copied()[1][:2] == ["A: cost", "1927"]


def test_current_results_are_copied_from_the_keyboard(opened, qtbot):
    page = opened(scenario(), "Guideline")
    page.length.table.setFocus()
    qtbot.waitUntil(page.length.table.hasFocus)
    both = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
    qtbot.keyClick(page.length.table, Qt.Key.Key_C, both)
    assert copied()[0] == page.length.table.table.headings
    assert len(copied()) == 1 + page.length.table.model().rowCount()
    pick(page.form, "In words")
    page.words.setFocus()
    page.words.selectAll()
    qtbot.keyClick(page.words, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QGuiApplication.clipboard().text().split() == page.words.toPlainText().split()


def test_a_columns_heading_has_the_tables_menu(qtbot):
    view = TableView()
    qtbot.addWidget(view)
    view.horizontalHeader().customContextMenuRequested.emit(QPoint(3, 3))
    menu = view.findChild(QMenu)
    assert menu.isVisible() and menu.actions() == view.actions()
    menu.close()
