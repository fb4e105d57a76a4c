"""The unit of a probability that is typed or pasted with no percent sign."""

import random

import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMessageBox

from healthprio_gui.editors.dialogs import SpreadDialog
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.kinds import open_kinds
from healthprio_gui.editors.percent_entry import PercentSign
from tests.support.scenarios import scenario, segments

PERCENTAGES = QMessageBox.StandardButton.Yes
FRACTIONS = QMessageBox.StandardButton.No
CANCEL = QMessageBox.StandardButton.Cancel


def shows_sign(box):
    return box.findChild(PercentSign).isVisible()


def risks(window):
    return [segment["risk"] for segment in window.document.draft["segments"]]


def paste(sheet, row, column, text):
    QGuiApplication.clipboard().setText(text)
    sheet.view.go_to(row, column)
    sheet.view.paste()


def test_a_number_is_in_percent_just_when_the_sign_is_in_view(window, opened, type_in, qtbot):
    page = opened(scenario(), "Patients")
    for text, has_sign, risk in (
        ("0.5", True, 0.005),
        ("1", True, 0.01),
        ("0.2-0.4", True, 0.003),
        ("0.7%", False, 0.007),
        ("=0.5", False, "=0.5"),
    ):
        box = type_in(page.segments, 0, 0, text, commit=False)
        assert shows_sign(box) == has_sign
        qtbot.keyClick(box, Qt.Key.Key_Return)
        qtbot.waitUntil(lambda risk=risk: risks(window)[0] == risk)
    page.mean_fold.open()
    type_in(page.mean, 0, 1, "0.4 to 0.9")
    assert window.document.draft["ranges"]["mean_risk"] == {"low": 0.004, "high": 0.009}

    dialog = SpreadDialog(page, window.document)
    dialog.open()
    dialog.boxes["Patients"].setText("10000")
    dialog.boxes["Mean risk"].setText("0.5")
    dialog.boxes["Standard deviation"].setText("0.2")
    assert shows_sign(dialog.boxes["Mean risk"])
    dialog.accept()
    cases = sum(each["risk"] * each["patients"] for each in window.document.draft["segments"])
    assert cases == pytest.approx(50, rel=0.01)


def test_a_sensitivity_stays_a_fraction_and_the_chance_of_death_does_not(window, opened, type_in, qtbot):
    page = opened(scenario(), "Tests")
    type_in(page.tests, 0, 2, "0.94 (0.92–0.96)")
    page.tests.view.go_to(0, 0)
    page.care.folds["harm"].open()
    titles = [heading.title for heading in page.care.harm.model.headings]
    type_in(page.care.harm, titles.index("Chance that it kills"), 0, "0.5 (0.2–1.1)")
    test = window.document.draft["tests"][0]
    assert (test["sensitivity"], test["mortality"]) == (0.94, 0.005)
    assert test["ranges"] == {
        "sensitivity": {"low": 0.92, "high": 0.96},
        "mortality": {"low": 0.002, "high": 0.011},
    }
    box = type_in(page.tests, 0, 2, "0.94", commit=False)
    assert (shows_sign(box), box.findChild(PercentSign).text()) == (True, "= 94%")
    box.setText("0.97825")
    assert box.width() > box.fontMetrics().horizontalAdvance("0.97825 = 97.825%")
    box.setText("94")
    assert (shows_sign(box), box.findChild(PercentSign).text()) == (True, "%")
    qtbot.keyClick(box, Qt.Key.Key_Escape)


def test_a_warning_quotes_a_risk_as_it_would_be_typed(window, opened, type_in):
    page = opened(scenario(segments=segments((0.053, 100))), "Patients")
    page.mean_fold.open()
    type_in(page.mean, 0, 1, "1 to 2")
    assert "does not include the value, 5.3%." in window.status.problems.item(0).text()


def test_a_patients_risk_is_in_percent(opened, qtbot):
    page = opened(scenario(), "Guideline", "One patient")
    page.patient.risk.selectAll()
    qtbot.keyClicks(page.patient.risk, "0.5")
    assert shows_sign(page.patient.risk)
    assert page.answer.text().startswith("The prior risk is 0.5%.")


def test_a_pasted_column_that_could_be_either_is_asked_about(window, opened, dialogs):
    sheet = opened(scenario(), "Patients").segments
    paste(sheet, 0, 0, "0.5\n1\n20")
    assert (risks(window)[:3], dialogs.said) == ([0.005, 0.01, 0.2], [])
    for answer, expected in (
        (CANCEL, [0.005, 0.01, 0.2]),
        (FRACTIONS, [0.5, 1, 0.3]),
        (PERCENTAGES, [0.005, 0.01, 0.3]),
    ):
        dialogs.answers.append(answer)
        paste(sheet, 0, 0, "0.5\n1\n30%")
        assert risks(window)[:3] == expected
    assert len(dialogs.said) == 3
    assert "As percentages: 0.5% and 1%\nAs fractions: 50% and 100%" in dialogs.said[0]
    dialogs.answers.append(FRACTIONS)
    paste(sheet, 0, 0, "0.04")
    assert risks(window)[0] == 0.04


def test_a_block_pasted_into_an_open_cell_fills_the_table(window, opened, type_in, dialogs, qtbot):
    sheet = opened(scenario(), "Patients").segments
    box = type_in(sheet, 0, 0, "7", commit=False)
    QGuiApplication.clipboard().setText("0,1\t100\n0,2\t200\n")
    dialogs.answers.append(PERCENTAGES)
    qtbot.keyClick(box, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    assert window.document.draft["segments"][:2] == segments((0.001, 100), (0.002, 200))
    assert window.document.history.count() == 1


def test_a_kinds_share_of_the_disease_is_in_percent(window, opened, type_in):
    states = [{"name": "Well"}, {"name": "Rare", "share": 0.1}, {"name": "Usual"}]
    page = opened(scenario(version=3, states=states), "Patients")
    dialog = open_kinds(page, window.document)
    type_in(dialog.states, 1, 1, "0.5")
    dialog.accept()
    assert window.document.draft["states"][1]["share"] == 0.005
    page.mixing.click()
    type_in(page.segments, 0, 2, "1")
    assert window.document.draft["segments"][0]["mix"]["Rare"] == 0.01


def test_cells_that_are_cut_out_paste_back_unchanged_with_no_question(window, opened, dialogs):
    draft = scenario(segments=[{"risk": risk, "patients": 10} for risk in (0.005, 1 / 300, 1e-7, 1)])
    sheet = opened(draft, "Patients").segments
    sheet.view.selectAll()
    sheet.view.cut()
    assert risks(window) == [""] * 4
    sheet.view.paste()
    assert (window.document.draft["segments"], dialogs.said) == (draft["segments"], [])


@pytest.mark.parametrize("locale", ["en_GB", "fi_FI"])
@pytest.mark.parametrize("kind", ["share", "percentage", "risk", "discount"])
def test_the_full_text_of_any_probability_reads_back_exactly(kind, locale):
    rng = random.Random(0)
    values = [0, 1, 5, 180, 1e-300, *(rng.random() * 10 ** -rng.randrange(20) for _ in range(100))]
    field = Field(("figure",), kind)
    ranged = Field(("figure",), kind, ranged=True)
    usual = QLocale()
    QLocale.setDefault(QLocale(locale))
    try:
        for value in values:
            assert field.with_text({}, field.editable({"figure": value})) == {"figure": value}
        for high in (2 / 300, "=2 * p"):
            draft = {"ranges": {"figure": {"low": 1 / 300, "high": high}}}
            assert ranged.with_text({}, ranged.editable(draft)) == draft
    finally:
        QLocale.setDefault(usual)
