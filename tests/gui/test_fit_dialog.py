"""From Patient Records, as a user drives it."""

import csv
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QFileDialog, QLabel, QLineEdit, QPushButton

from healthprio.formatting import Units
from healthprio.patients.fitted import FittedResult, FittedTest
from healthprio.patients.table import Roles
from healthprio.scenario.draft import new_draft
from healthprio.scenario.patient_records import current_validation
from healthprio_gui.editors.import_dialog import ImportDialog
from healthprio_gui.editors.patients import fit_dialog
from healthprio_gui.editors.patients.fit_dialog import FitDialog
from healthprio_gui.editors.patients.origins import origin_of_test
from healthprio_gui.figures.fitted import cut_offs, study_roc
from healthprio_gui.shell.tour import settle
from tests.support.clinic import scored_clinic
from tests.support.marking import mark
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.small_model import small_model

HEADINGS = ["Patient ID", "Age", "<b>Marker", "Scan", "Disease"]


@pytest.fixture
def study(tmp_path):
    """300 patients, of whom 100 are ill. The first 7, all of them well, have no scan."""
    random = np.random.default_rng(1)
    path = tmp_path / "study.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(HEADINGS)
        for k in range(300):
            ill = k >= 200
            scan = "not done" if k < 7 else "shadow" if random.random() < (0.85 if ill else 0.1) else "clear"
            age = round(random.normal(55 + 8 * ill, 9))
            marker = f"{random.normal(50 + 15 * ill, 10):.5f}"
            table.writerow([f"SECRET-{k}", age, marker, scan, "Yes" if ill else "No"])
    return path


def model():
    draft = small_model() | {"name": "Clinic", "stages": [1]}
    draft["tests"] = [{"name": "Scan", "cost": 40, "sensitivity": 0.6, "specificity": 0.6}]
    draft["treatments"][1]["name"] = "Drug"
    return draft


@pytest.fixture
def finished(qtbot):
    def wait(dialog):
        qtbot.waitUntil(lambda: not dialog.is_working, timeout=60_000)
        return dialog

    return wait


@pytest.fixture(autouse=True)
def no_typing_pause(monkeypatch):
    monkeypatch.setattr(fit_dialog, "_TYPING_PAUSE", 0)


@pytest.fixture
def held(monkeypatch):
    """Holds each cross-validation, deaf to Cancel, until `release` is set."""
    real = fit_dialog.fit_and_validate

    class Held:
        started, release = threading.Event(), threading.Event()

    def slow(draft, cohort, monitor):
        Held.started.set()
        Held.release.wait(60)
        return real(draft, cohort)

    monkeypatch.setattr(fit_dialog, "fit_and_validate", slow)
    yield Held
    Held.release.set()


def test_a_fit_is_previewed_and_then_accepted_as_one_edit(
    window, opened, study, finished, qtbot, monkeypatch
):
    page = opened(model(), "Patients")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(study), ""))
    next(each for each in page.findChildren(QPushButton) if each.text() == "From Patient Records…").click()
    dialog = window.findChild(FitDialog)
    qtbot.waitUntil(lambda: bool(dialog.marker.rows))
    uses = [row.use_choice.currentText() for row in dialog.marker.rows.values()]
    assert uses == ["Not used", "Known beforehand", "Not used", "Test: Scan", "Confirmed diagnosis"]
    mark(dialog.marker, "<b>Marker", "A new test")
    assert "cost of the new test" in dialog.preview.message.text() and not dialog.accept_button.isEnabled()
    qtbot.keyClicks(dialog.marker.rows["<b>Marker"].cost, "12")
    dialog.patients.clear()
    qtbot.keyClicks(dialog.patients, "5000")
    preview = finished(dialog).preview

    assert "Of 300 rows, 293 were used, and 100 of these" in preview.rows.text()
    answer = preview.answer.text()
    assert answer.index("cross-validation") < answer.index("The model itself")
    shown = preview.figures.table.rows[0]
    assert shown[0] == "Cross-validated"
    assert [preview.test.itemText(k) for k in range(2)] == ["Scan", "<b>Marker"]
    qtbot.keyClick(preview.test, Qt.Key.Key_Down)
    assert preview.roc.content.title == "ROC curve of <b>Marker" and len(preview.ranges.table.rows) > 2
    assert preview.calibration.content is not None
    assert dialog.minimumSizeHint().boundedTo(window.size()) == dialog.minimumSizeHint()
    assert dialog.height() <= SMALLEST_WINDOW[1]
    assert all(box.accessibleName() for kind in (QComboBox, QLineEdit) for box in dialog.findChildren(kind))
    marked_up = [label for label in dialog.findChildren(QLabel) if "<b>" in label.text()]
    assert marked_up and all(label.textFormat() == Qt.TextFormat.PlainText for label in marked_up)
    assert window.document.draft == model()

    dialog.accept_button.click()
    scenario = window.document.review.scenario
    assert [(test.name, test.cost) for test in scenario.tests] == [("Scan", 40), ("<b>Marker", 12)]
    assert sum(segment.patients for segment in scenario.segments) == pytest.approx(5000, rel=1e-3)
    validated = current_validation(scenario).validated
    assert (validated.cost, validated.health) == (shown[1], shown[2])
    assert study in window.input_files()

    window.files.autosave.write()
    window.files.preferences.theme = "light"
    kept = "".join(p.read_text(errors="ignore") for p in study.parent.glob("home/**/*") if p.is_file())
    markers = [row[2] for row in list(csv.reader(study.read_text().splitlines()))[1:]]
    assert "patient_records" in kept and "SECRET" not in kept and "study.csv" not in kept
    assert not any(marker in kept for marker in markers)

    assert page.origin.text().startswith("Fitted to the records of 293 patients")
    assert "“Age”" in page.origin.text()
    window.show_page("Tests")
    assert "the column “Scan”" in window.page.origin.text()
    again = window.files.fit_to_patients(study)
    qtbot.waitUntil(lambda: bool(again.marker.rows))
    assert again.marker.roles().tests == {"Scan": "Scan", "<b>Marker": "<b>Marker"}
    again.reject()

    assert window.document.history.count() == 1
    window.document.history.undo()
    assert window.document.draft == model() and not window.page.origin.isVisible()
    settle(window)


def test_from_the_start_page_it_makes_a_model_with_only_the_fitted_figures(window, study, finished, qtbot):
    dialog = window.files.fit_to_patients(study)
    qtbot.waitUntil(lambda: bool(dialog.marker.rows))
    assert "Mark the columns that hold test results" in dialog.preview.message.text()
    qtbot.keyClicks(dialog.patients, "10000")
    mark(dialog.marker, "Patient ID", "A new test")
    qtbot.keyClicks(dialog.marker.rows["Patient ID"].cost, "1")
    assert "looks like an ID" in finished(dialog).preview.message.text()
    mark(dialog.marker, "Patient ID", "Not used")
    mark(dialog.marker, "Scan", "A new test")
    qtbot.keyClicks(dialog.marker.rows["Scan"].cost, "30")
    dialog.marker.has_other_prevalence.click()
    qtbot.keyClicks(dialog.marker.prevalence, "10")
    assert "it will be cross-validated" in finished(dialog).preview.answer.text()
    dialog.accept_button.click()
    draft = window.document.draft
    assert [test["name"] for test in draft["tests"]] == ["Scan"]
    assert sum(each["risk"] * each["patients"] for each in draft["segments"]) == pytest.approx(1000, rel=0.02)
    for key in ("name", "treatments", "analysis"):
        assert draft[key] == new_draft()[key]
    assert {problem.path[0] for problem in window.document.review.blanks} == {
        "name",
        "treatments",
        "analysis",
    }

    window.model.advice_requested.emit()
    settle(window)
    assert not any(each.isVisible() for each in window.findChildren(FitDialog)), "cells are still empty"
    rest = {"name": "Clinic", "treatments": model()["treatments"], "analysis": {"thresholds": [20_000]}}
    window.document.edit("Fill In", draft | rest)
    window.model.advice_requested.emit()
    next(each for each in window.findChildren(FitDialog) if each.isVisible()).reject()
    settle(window)
    assert window.page.unvalidated.isVisible()

    window.page.validate_button.click()
    again = next(each for each in window.findChildren(FitDialog) if each.isVisible())
    qtbot.waitUntil(lambda: bool(again.marker.rows))
    finished(again).accept_button.click()
    settle(window)
    assert window.document.draft["segments"] == draft["segments"], "the marks and the prevalence were kept"
    assert "left out of the fit" in window.page.validated.text()
    assert not window.page.unvalidated.isVisible()


def test_a_model_of_several_kinds_of_disease_is_refused_before_any_marking(window, opened, study):
    opened("drug-resistance")
    dialog = window.files.fit_to_patients(study)
    assert "Fit a model of two states" in dialog.preview.message.text()
    dialog.reject()


def test_a_column_named_in_the_models_title_is_its_diagnosis_and_the_rest_are_marked_at_once(
    window, opened, study, qtbot
):
    study.write_text(study.read_text().replace("Disease", "Gout"))
    opened(model() | {"name": "Suspected gout"})
    dialog = window.files.fit_to_patients(study)
    qtbot.waitUntil(lambda: bool(dialog.marker.rows))
    dialog.marker.mark_rest.click()
    assert dialog.marker.roles() == Roles("Gout", {"Scan": "Scan"}, None, ("Age", "<b>Marker"), "Yes")
    dialog.reject()


def test_a_late_result_is_dropped_and_a_stopped_one_can_be_done_without(
    window, opened, study, held, finished, qtbot
):
    opened(model())
    dialog = window.files.fit_to_patients(study)
    qtbot.waitUntil(held.started.is_set)
    assert dialog.progress.isVisible() and not dialog.accept_button.isEnabled()
    dialog.progress.stop.click()
    assert "stopped" in dialog.preview.answer.text() and dialog.resume.isVisible()
    assert dialog.accept_button.isEnabled() and "Without Cross-validation" in dialog.accept_button.text()

    held.started.clear()
    dialog.resume.click()
    qtbot.waitUntil(held.started.is_set)
    mark(dialog.marker, "Disease", "Not used")
    held.release.set()
    qtbot.waitUntil(lambda: not dialog.jobs.children(), timeout=60_000)
    assert "confirmed diagnosis" in dialog.preview.message.text()
    assert dialog.preview.message.isVisible() and not dialog.accept_button.isEnabled()
    dialog.reject()
    assert window.document.draft == model() and not window.document.modified


def test_a_fitted_test_says_when_its_risk_groups_own_tables_count_instead():
    test = {"name": "A", "column": "a", "counts": [{}]}
    draft = {
        "tests": [test, test | {"name": "B"}],
        "groups": [{"tests": [test]}],
        "patient_records": {"rows": {}},
    }
    paths = [("tests", 0), ("tests", 1), ("groups", 0, "tests", 0)]
    assert ["Each risk group" in origin_of_test(draft, path) for path in paths] == [True, False, False]


@pytest.mark.parametrize(
    ("lowest", "ratios", "expected"),
    [
        ((0, 5, 20), (0.2, 1, 6), [("≥ 20", 0.6, 0.1), ("≥ 5", 0.9, 0.4)]),
        ((0, 5, 20), (6, 1, 0.2), [("< 5", 0.1, 0.6), ("< 20", 0.4, 0.9)]),
        ((None,) * 3, (1, 0.2, 6), [("c", 0.6, 0.1), ("also a", 0.7, 0.7)]),
    ],
)
def test_cut_offs_call_the_most_alarming_results_positive(lowest, ratios, expected):
    counts = ((1, 60), (3, 30), (6, 10))
    results = tuple(FittedResult("abc"[k], lowest[k], *counts[k], 1, ratios[k]) for k in range(3))
    test = FittedTest("T", "T", results, np.array([[0, 1], [0, 1]]), 0.5)
    assert cut_offs(test) == expected
    name, sensitivity, false_alarms = expected[0]
    assert study_roc(test, Units()).table().rows[0] == [name, sensitivity, 1 - false_alarms]


def test_a_dropped_table_can_be_read_as_patient_records(window, opened, study, finished):
    opened(model(), "Patients")
    window.files.drop(study)
    next(each for each in window.findChildren(QPushButton) if "Read It as Patient" in each.text()).click()
    dialog = finished(window.findChild(FitDialog))
    assert list(dialog.marker.rows) == HEADINGS
    assert not any(each.isVisible() for each in window.findChildren(ImportDialog))
    dialog.reject()


def test_a_refit_to_a_table_without_the_old_covariates_suggests_its_own(window, opened, study, finished):
    draft = scored_clinic()
    draft["patient_records"] = {
        "outcome": "Disease",
        "score": {"intercept": -7, "terms": [{"column": "Weight", "weight": 0.1}]},
    }
    opened(draft, "Patients")
    dialog = finished(window.files.fit_to_patients(study))
    assert dialog.marker.roles().covariates == ("Age",)
    dialog.reject()


def test_a_fitted_test_says_which_test_it_depends_on():
    test = {"name": "Scan", "column": "Scan", "counts": [{}], "given": {"test": "Marker"}}
    draft = {"tests": [test], "patient_records": {"outcome": "Disease"}}
    assert "It depends on “Marker”" in origin_of_test(draft, ("tests", 0))
