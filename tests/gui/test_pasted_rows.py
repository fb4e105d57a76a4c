"""Rows that are pasted into a list go to the right cells, or are refused."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from healthprio.errors import InputError
from healthprio.scenario import schema
from healthprio.scenario.draft import new_draft, new_segment
from tests.support.sheets import sheet_of

D_DIMER = {"name": "D-dimer", "cost": 12, "sensitivity": 0.94, "specificity": 0.45}
SCAN = {"name": "Scan", "cost": 90, "sensitivity": 0.96, "specificity": 0.94}
WELLS = [
    {"name": "Wells low", "risk": 0.05, "patients": 6000},
    {"name": "Wells high", "risk": 0.53, "patients": 1000},
]
TESTS = ("tests", schema.Test, "name", "cost", "sensitivity", "specificity", "repeatable", "source")


@pytest.fixture
def paste(qtbot):
    """Pastes into a list that has these rows. Gives its rows then, having checked that one undo restores
    them."""
    holders = []

    def paste_(table, text, rows=(), at=(0, 0), with_ranges=False):
        holder, sheet = sheet_of(*table, with_ranges=with_ranges)
        qtbot.addWidget(holder)
        holders.append(holder)
        document = sheet.model.document
        document.replace(document.draft | {table[0]: list(rows)}, None)
        QGuiApplication.clipboard().setText(text)
        sheet.view.go_to(*at)
        sheet.view.paste()
        after = document.draft[table[0]]
        document.history.undo()
        assert document.draft[table[0]] == list(rows)
        return after

    yield paste_


@pytest.mark.parametrize(
    "columns", [("risk", "patients"), ("name", "risk", "patients"), ("risk", "patients", "name")]
)
@pytest.mark.parametrize(
    "text",
    [
        "Wells low\t5%\t6000\nWells high\t53%\t1,000",
        "Wells low\t6000\t5%\n\nWells high\t1000\t53%",
        "Risk group\tN\tPrevalence (%)\nWells low\t6000\t5\nWells high\t1000\t53",
        "\tRisk\tPatients\nWells low\t1 in 20\t6000\nWells high\t53%\t1000",
    ],
)
def test_named_risk_groups_fill_a_new_table_wherever_its_names_are(paste, columns, text):
    table = ("segments", schema.Segment, *columns)
    assert paste(table, text) == WELLS
    assert paste(table, text, [new_segment()], at=(1, 1)) == WELLS


def test_risks_without_names_are_never_taken_for_names(paste):
    table = ("segments", schema.Segment, "name", "risk", "patients")
    assert paste(table, "5%\t6000") == [{"risk": 0.05, "patients": 6000}]
    assert paste(table, "Low (<10%)\t4%\t60") == [{"name": "Low (<10%)", "risk": 0.04, "patients": 60}]


@pytest.mark.parametrize("with_ranges", [False, True])
@pytest.mark.parametrize(
    "text",
    [
        "D-dimer\t£12\t94%\t45%",
        "D-dimer\t12\t0.94\t0.45",
        "D-dimer\t94%\t45%\t£12",
        "Test\tSpec\tSens\tPrice\nD-dimer\t45\t94\t12",
    ],
)
def test_a_new_name_adds_a_row_and_a_known_one_updates_its_own(paste, text, with_ranges):
    assert paste(TESTS, text, [SCAN], with_ranges=with_ranges) == [SCAN, D_DIMER]
    assert paste(TESTS, text, [SCAN, D_DIMER | {"cost": 1}], with_ranges=with_ranges) == [SCAN, D_DIMER]


def test_a_missing_figure_shifts_no_other(paste):
    assert paste(TESTS, "D-dimer\t12\tNR\t45%") == [D_DIMER | {"sensitivity": "NR"}]
    assert paste(TESTS, "D-dimer\t94%\t45%\tWells 2003") == [D_DIMER | {"cost": "", "source": "Wells 2003"}]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("D-dimer\t94\t45\t£12", "“£12” does not fit"),
        ("Test\tCost\tPPV\tNPV\nD-dimer\t12\t20%\t99%", "“PPV”"),
        ("Test\tSensitivity\t1 - specificity\nD-dimer\t94%\t55%", "1 - specificity"),
        ("Test\tCost (£000)\nD-dimer\t12", "converted"),
    ],
)
def test_what_could_be_misread_is_refused(paste, text, why):
    with pytest.raises(InputError, match=why):
        paste(TESTS, text)


def test_rows_pasted_into_the_open_empty_row_are_not_one_long_name(qtbot):
    holder, sheet = sheet_of(*TESTS)
    qtbot.addWidget(holder)
    holder.show()
    qtbot.mouseClick(
        sheet.view.viewport(),
        Qt.MouseButton.LeftButton,
        pos=sheet.view.visualRect(sheet.model.index(0, 0)).center(),
    )
    QGuiApplication.clipboard().setText("D-dimer\t£12\t94%\t45%")
    qtbot.keyClick(
        sheet.view.indexWidget(sheet.model.index(0, 0)), Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier
    )
    assert sheet.model.document.draft["tests"] == [D_DIMER]


def test_a_formula_with_a_price_is_stored_in_plain_numbers(paste):
    assert paste(TESTS, "=£1,300 * 5%", [SCAN], at=(0, 1)) == [SCAN | {"cost": "=1300 * 5%"}]


def test_the_steps_of_a_new_model_take_named_rows(window):
    window.document.replace(new_draft(), None)
    for step, key, text in (
        ("Patients", "segments", "Wells low\t5%\t6000\nWells high\t53%\t1000"),
        ("Tests", "tests", "D-dimer\t£12\t94%\t45%"),
        ("Outcomes", "treatments", "Drug\t£300\t9\t£700\t10\t£0"),
    ):
        window.show_page(step)
        QGuiApplication.clipboard().setText(text)
        getattr(window.page, key).view.go_to(0, 0)
        getattr(window.page, key).view.paste()
    draft = window.document.draft
    assert (draft["segments"], draft["tests"]) == (WELLS, [D_DIMER])
    assert draft["treatments"][1:] == [
        {
            "name": "Drug",
            "diseased": {"health": 9, "treatment_cost": 300, "post_cost": 700},
            "healthy": {"health": 10, "treatment_cost": 300, "post_cost": 0},
        }
    ]


def test_patients_may_be_headed_by_who_they_are(paste):
    table = ("segments", schema.Segment, "name", "risk", "patients")
    rows = paste(table, "Setting\tPrevalence\tChildren\nHighlands\t5%\t20,000")
    assert rows == [{"name": "Highlands", "risk": 0.05, "patients": 20_000}]
