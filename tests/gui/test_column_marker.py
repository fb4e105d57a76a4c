"""The widget that picks a table of patients and marks its columns."""

from dataclasses import replace

import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog

from healthprio.errors import InputError
from healthprio.patients.table import Roles
from healthprio_gui.editors.patients.columns import ColumnMarker, NotMarkedYet
from healthprio_gui.kit.widgets import column
from healthprio_gui.state.jobs import Jobs
from tests.support.marking import mark

TABLE = "Status,Score,<b>Age,Scan,Marker\n" + "".join(
    f"{1 + k % 2},{k % 7},{40 + k % 9},{'clear' if k % 3 else 'shadow'},{k % 11}\n" for k in range(30)
)


@pytest.fixture
def marker_of(window, qtbot, tmp_path):
    def make(suggested, path=None, **options):
        if path is None:
            path = tmp_path / "study.csv"
            path.write_text(TABLE)
        dialog = QDialog(window)
        jobs = Jobs(dialog)
        marker = ColumnMarker(jobs, ["CT", "Marker"], lambda _: suggested, **options)
        marker.settle = lambda: qtbot.waitUntil(lambda: not jobs.busy)
        dialog.setLayout(column(marker))
        dialog.show()
        marker.file.read(path)
        marker.settle()
        return marker

    return make


def test_it_asks_for_each_thing_that_is_open_and_then_gives_the_roles(marker_of, qtbot):
    marker = marker_of(Roles("", {"CT": "Scan"}), for_fitting=True)
    with pytest.raises(NotMarkedYet, match="confirmed diagnosis"):
        marker.roles()
    mark(marker, "Status", "Confirmed diagnosis")
    with pytest.raises(NotMarkedYet, match="value of “Status”"):
        marker.roles()
    qtbot.keyClick(marker.rows["Status"].case, Qt.Key.Key_End)
    mark(marker, "Score", "Risk score before testing")
    mark(marker, "Marker", "A new test")
    assert marker.roles() == Roles("Status", {"CT": "Scan", "Marker 2": "Marker"}, "Score", case="2")
    with pytest.raises(NotMarkedYet, match="cost of the new test “Marker 2”"):
        marker.new_test_costs()
    qtbot.keyClicks(marker.rows["Marker"].cost, "12.5")
    assert marker.new_test_costs() == {"Marker 2": 12.5}

    mark(marker, "<b>Age", "Known beforehand")
    assert (marker.roles().risk, marker.roles().covariates) == (None, ("Score", "<b>Age"))

    marker.has_other_prevalence.click()
    qtbot.keyClicks(marker.prevalence, "0.5")
    assert marker.roles().prevalence == pytest.approx(0.005)
    qtbot.keyClicks(marker.prevalence, "x.")
    with pytest.raises(InputError, match="The true prevalence: "):
        marker.roles()


def test_a_test_leaves_its_old_column_and_a_check_keeps_the_columns_of_the_models_score(marker_of):
    saved = Roles("Status", {"CT": "Scan"}, covariates=("<b>Age", "Weight"), case="1", prevalence=0.07)
    marker = marker_of(saved)
    assert marker.roles() == saved
    assert marker.rows["Score"].use_choice.findText("A new test") == -1
    mark(marker, "Marker", "Test: CT")
    assert marker.roles().tests == {"CT": "Marker"}
    assert marker.rows["Scan"].use_choice.currentText() == "Not used"


def test_the_keyboard_reaches_the_columns_in_order_and_passes_through_uses_without_taking_them(
    marker_of, qtbot
):
    suggested = Roles("Status", {"CT": "Scan"}, "Score", case="2")
    marker = marker_of(suggested, for_fitting=True)
    marker.file.choose_button.setFocus()
    reached = []
    for _ in range(9):
        marker.window().focusNextChild()
        reached.append(marker.window().focusWidget())
    choices = [row.use_choice for row in marker.rows.values()]
    case = marker.rows["Status"].case
    assert reached[1:] == [choices[0], case, *choices[1:], marker.mark_rest, marker.has_other_prevalence]

    for _ in range(5):
        qtbot.keyClick(marker.rows["Marker"].use_choice, Qt.Key.Key_Down)
    assert marker.roles() == replace(suggested, tests={"CT": "Scan", "Marker": "Marker"})


def test_another_sheet_can_be_chosen_and_the_file_is_kept_from_exports(marker_of, window, qtbot, tmp_path):
    book = openpyxl.Workbook()
    for k in range(40):
        book.active.append(["Code", "Meaning"] if k == 0 else [k % 5, k % 3])
    patients = book.create_sheet("Patients")
    for line in TABLE.splitlines():
        patients.append(line.split(","))
    book.save(tmp_path / "study.xlsx")
    marker = marker_of(Roles("", {}), tmp_path / "study.xlsx")
    assert list(marker.rows) == ["Code", "Meaning"]
    qtbot.keyClick(marker.file.sheet, Qt.Key.Key_End)
    marker.settle()
    assert len(marker.table) == 30 and "Scan" in marker.rows
    assert tmp_path / "study.xlsx" in window.input_files()


def test_a_file_that_cannot_be_read_is_named(marker_of, tmp_path):
    marker = marker_of(Roles("", {}), tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"absent\.csv"):
        marker.roles()


def test_a_diagnosis_of_three_states_is_not_asked_for_its_case(marker_of, tmp_path):
    path = tmp_path / "states.csv"
    path.write_text("State,Status\n" + "Viral,1\nBacterial,2\nNeither,1\n" * 10)
    marker = marker_of(Roles("State", {}), path)
    assert not marker.rows["State"].case.isVisible()
    mark(marker, "Status", "Confirmed diagnosis")
    assert marker.rows["Status"].case.isVisible()
