"""Check on Patients, on a table small enough to count by hand."""

import gc
import threading
import weakref

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtGui import QAction, QGuiApplication
from PySide6.QtWidgets import QComboBox, QLabel, QLineEdit

from healthprio.patients.cohort import Cohort
from healthprio.scenario.draft import put
from healthprio_gui.editors.patients import table_file
from healthprio_gui.shell.tour import settle
from healthprio_gui.views.patient_check import request
from healthprio_gui.views.patient_check.dialog import CheckDialog
from tests.support.platforms import SMALLEST_WINDOW

SECRET = "ZQ-7731"


def outcome(health, cost):
    return {"health": health, "treatment_cost": cost, "post_cost": 0}


def model(test="<b>A"):
    """Of 1,000 patients, 200 are ill. The recommendation is to do A, and treat the positives."""
    return {
        "format": "healthprio-scenario",
        "version": 1,
        "name": "Tiny",
        "treatments": [
            {"name": "No treatment", "diseased": outcome(5, 0), "healthy": outcome(10, 0)},
            {"name": "Drug", "diseased": outcome(7, 100), "healthy": outcome(9, 100)},
        ],
        "tests": [{"name": test, "cost": 10, "sensitivity": 0.9, "specificity": 0.8}],
        "stages": [1],
        "stage_cost": 0,
        "segments": [{"risk": 0.2, "patients": 1000}],
    }


@pytest.fixture
def table(tmp_path):
    """100 usable rows. A finds 15 of the 20 cases, and is positive in 24 of the 80 others."""
    cells = [("Yes", "positive")] * 15 + [("Yes", "negative")] * 5
    cells += [("No", "positive")] * 24 + [("No", "negative")] * 56 + [("No", "not done")] * 2
    lines = [f"{SECRET}-{k},{ill},{result}" for k, (ill, result) in enumerate(cells)]
    path = tmp_path / "audit.csv"
    path.write_text("\n".join(["ID,Diagnosis,<b>A", *lines]), encoding="utf-8")
    return path


@pytest.fixture
def finish(window, qtbot):
    def wait(dialog):
        settle(window)
        qtbot.waitUntil(lambda: not dialog.is_working, timeout=60_000)
        return dialog

    return wait


@pytest.fixture
def checked(window, opened, table, finish, monkeypatch):
    """Opens a model, and the dialog from the menu."""

    def check(source=None, path=table):
        monkeypatch.setattr(table_file, "ask_for_table", lambda *_: path)
        opened(source or model())
        menu_entry(window).trigger()
        return finish(window.findChildren(CheckDialog)[-1])

    return check


def menu_entry(window):
    return next(each for each in window.findChildren(QAction) if "on Patients" in each.text())


def mark(dialog, heading, use):
    choose(dialog.marker.rows[heading].use_choice, use)


def choose(choice, title):
    assert choice.findText(title) >= 0
    choice.setCurrentIndex(choice.findText(title))
    choice.activated.emit(choice.currentIndex())


def copied(dialog):
    """By the start of each row's title: what was promised and what happened, as a spreadsheet gets them."""
    dialog.findings.copy_table.click()
    rows = [line.split("\t") for line in QGuiApplication.clipboard().text().splitlines()[1:]]
    return {row[0].split(" (")[0]: pytest.approx([float(row[1]), float(row[2])]) for row in rows}


def test_it_sets_the_promise_beside_what_happened(checked):
    dialog = checked()
    figures = copied(dialog)
    assert figures["Cases found and treated"] == [180, 150]
    assert figures["Cases missed"] == [20, 50]
    assert figures["Uses of <b>A"] == [1000, 1000]
    assert figures["Extra cost"] == [10 * 1000 + 100 * 340, 10 * 1000 + 100 * 390]
    assert figures["Gain over treating nobody"] == [2 * 180 - 160, 2 * 150 - 240]
    assert "Of 102 rows, 100 were used" in dialog.findings.rows.text()
    assert "60 QALYs" in dialog.findings.answer.text() and "200 QALYs" in dialog.findings.answer.text()

    assert dialog.minimumSizeHint().width() <= SMALLEST_WINDOW[0]
    assert dialog.minimumSizeHint().height() <= SMALLEST_WINDOW[1]
    labels = [each for each in dialog.findChildren(QLabel) if "<b>" in each.text()]
    assert labels and all(each.textFormat() == Qt.TextFormat.PlainText for each in labels)
    assert all(each.accessibleName() for kind in (QComboBox, QLineEdit) for each in dialog.findChildren(kind))


def test_the_marks_decide_even_against_an_evident_heading(checked, finish):
    dialog = checked()
    mark(dialog, "<b>A", "Not used")
    assert "Mark the column that holds the results of “<b>A”" in dialog.findings.message.text()
    assert dialog.findings.replay is None and not dialog.copy_button.isEnabled()

    mark(dialog, "<b>A", "Test: <b>A")
    dialog.marker.has_other_prevalence.click()
    dialog.marker.prevalence.insert("40%")
    assert copied(finish(dialog))["Cases missed"] == [20, 400 * 5 / 20]


def test_a_fitted_model_knows_its_columns_and_its_prevalence_can_be_unticked(checked, finish, table):
    heading, *lines = table.read_text(encoding="utf-8").splitlines()
    lines = [f"{line},{40 + k % 30}" for k, line in enumerate(lines)]
    table.write_text("\n".join(["ID,Biopsy,Lab 7,Years", *lines]), encoding="utf-8")
    draft = put(model(), ("tests", 0, "column"), "Lab 7") | {"version": 3}
    score = {"intercept": -2, "terms": [{"column": "Years", "weight": 0.01}]}
    draft["patient_records"] = {"outcome": "Biopsy", "case": "Yes", "score": score, "prevalence": 0.4}
    dialog = checked(put(draft, ("segments", 0, "from_score"), 0))
    assert copied(dialog)["Cases missed"] == [20, 400 * 5 / 20]
    dialog.marker.has_other_prevalence.click()
    assert copied(finish(dialog))["Cases missed"] == [20, 200 * 5 / 20]

    mark(dialog, "Years", "Not used")
    assert "Mark “Years” as known beforehand" in dialog.findings.message.text()
    table.write_text("\n".join([f"{heading},Weight", *lines]), encoding="utf-8")
    dialog.marker.file.choose_button.click()
    assert "“Years”, which this table lacks" in finish(dialog).findings.message.text()


def test_it_follows_an_edit_and_asks_for_a_solve_when_none_starts(window, checked, finish, monkeypatch):
    dialog = checked(model("Scan"))
    mark(dialog, "<b>A", "Test: Scan")
    finish(dialog)
    draft = put(window.document.draft, ("tests", 0, "cost"), 30)
    useless = {"name": "Coin", "cost": 5, "sensitivity": 0.5, "specificity": 0.5}
    monkeypatch.setattr("healthprio_gui.state.results._QUICK", -1)
    window.document.edit("Edit", draft | {"tests": [*draft["tests"], useless]})
    assert dialog.findings.replay is None
    assert "has changed since it was solved" in finish(dialog).findings.message.text()
    assert dialog.marker.rows["Diagnosis"].use_choice.findText("Test: Coin") > 0

    dialog.solve_button.click()
    assert copied(finish(dialog))["Extra cost"] == [30_000 + 34_000, 30_000 + 39_000]
    assert not dialog.solve_button.isVisible()

    window.document.edit("Edit", put(window.document.draft, ("tests", 0, "sensitivity"), 7))
    assert "has problems" in finish(dialog).findings.message.text()


def test_it_follows_show_and_leaves_out_a_plan_whose_test_has_no_column(window, checked, finish, tmp_path):
    path = tmp_path / "legs.csv"
    rows = ["Wells high,Yes,positive"] * 20 + ["Wells low,No,negative"] * 70 + ["Wells low,No,positive"] * 10
    path.write_text("\n".join(["Wells,Diagnosis,Ultrasound", *rows]), encoding="utf-8")
    dialog = checked("dvt", path)
    assert "“D-dimer”, which the guideline uses" in dialog.findings.message.text()

    choose(dialog.shown, "Ultrasound for all")
    assert window.results.shown == "Ultrasound for all"
    assert copied(finish(dialog))["Treated needlessly"].expected[1] == 1000
    assert "“D-dimer, then ultrasound” was left out" in dialog.findings.warnings.text()
    dialog.with_others.click()
    assert "was left out" not in finish(dialog).findings.warnings.text()


def test_a_check_can_be_stopped_and_a_late_one_is_dropped(window, checked, finish, qtbot, monkeypatch):
    dialog = checked()
    release = threading.Event()
    real = request.replay_as_marked

    def slow(plans, table, roles, monitor, question):
        result = real(plans, table, roles, question=question)
        release.wait(60)
        return result

    monkeypatch.setattr(request, "replay_as_marked", slow)
    window.results.select(budget=50_000)
    qtbot.waitUntil(lambda: dialog.jobs.busy)
    assert dialog.progress.isVisible()
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert dialog.isVisible() and "was stopped" in dialog.findings.message.text()

    dialog.resume.click()
    qtbot.waitUntil(lambda: dialog.jobs.busy)
    mark(dialog, "Diagnosis", "Not used")
    release.set()
    qtbot.waitUntil(lambda: not dialog.jobs.children())
    assert dialog.findings.replay is None and "confirmed diagnosis" in dialog.findings.message.text()


def test_the_curve_is_saved_but_never_over_the_table(checked, dialogs, table, tmp_path):
    dialog = checked()
    before = table.read_bytes()
    dialogs.save_path = table
    dialog.findings.curve.export()
    dialog.findings.save_table.click()
    assert table.read_bytes() == before
    assert ["would overwrite the input" in text for text in dialogs.said] == [True, True]

    dialogs.save_path = tmp_path / "curve.svg"
    dialog.findings.curve.export()
    assert "Treat all" in dialogs.save_path.read_text(encoding="utf-8")


def test_the_rows_stay_in_the_dialog_and_go_with_it(window, checked, tmp_path):
    assert not menu_entry(window).isEnabled()
    dialog = checked()
    dialog.copy_button.click()
    assert "100 were used" in QGuiApplication.clipboard().text()
    assert SECRET not in QGuiApplication.clipboard().text()
    assert window.document.draft == model() and not window.document.history.count()
    dialog.hide()
    window.show_page("Guideline")
    window.page.check_button.click()
    assert window.findChildren(CheckDialog) == [dialog] and dialog.isVisible()

    rows = weakref.ref(dialog.marker.table)
    window.files.open_example("dvt")
    assert not dialog.isVisible()
    del dialog
    settle(window)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert rows() is None
    assert not any(isinstance(each, Cohort) and each.rows.read == 102 for each in gc.get_objects())
    kept = [path for path in (tmp_path / "home").rglob("*") if path.is_file()]
    assert not any(SECRET.encode() in path.read_bytes() for path in kept)
