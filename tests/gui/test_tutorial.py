"""The tutorial's steps in the window, with the numbers that it says to expect."""

from pathlib import Path

from PySide6.QtCore import Qt

from healthprio_gui.shell.tour import settle
from tests.gui.test_results import choose, enter
from tests.support.choices import pick
from tests.support.small_model import small_model

TUTORIAL = (Path(__file__).resolve().parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_examples_patient(window, opened):
    page = opened("chd", "Guideline", "One patient")
    choose(window.bar.kind, True)
    enter(window.bar.budget, "180M")
    settle(window)
    page.patient.risk.setText("20%")
    page.patient.risk.textEdited.emit("20%")
    choose(page.patient.choices[0][0], 60)
    updated, *_, advice = page.answer.text().split(". ")
    assert updated in TUTORIAL
    assert advice.endswith("Statin.")


def test_a_model_of_ones_own(window, type_in):
    window.document.replace(small_model(), None)
    window.show_page("Tests")
    for row, cells in enumerate((("Blood test", "40", "90%", "70%"), ("Scan", "300", "95%", "95%"))):
        if row:
            window.page.tests.add()
        for column, text in enumerate(cells):
            type_in(window.page.tests, row, column, text)
    settle(window)
    choose(window.bar.kind, True)
    enter(window.bar.budget, "6M")
    settle(window)
    assert f"“{' '.join(window.bar.health.text().split())}”" in TUTORIAL
    window.show_page("Guideline")
    settle(window)
    assert "in 3 risk bands" in window.page.answer.text()
    pick(window.page.form, "In words")
    assert "Risk 7% to under 50%: Do Scan" in window.page.words.toPlainText()


def test_a_model_from_published_figures(window, opened, type_in):
    def outcome(role=Qt.ItemDataRole.DisplayRole):
        window.show_page("Outcomes")
        return window.page.treatments.model.index(1, 2).data(role)

    page = opened("pulmonary-embolism", "Uncertainty", "Further research")
    page.draws.setValue(300)
    settle(window)
    assert "a study of “early_death” could be worth most" in page.answer.text()
    assert f"with the disease {outcome()} QALYs" in TUTORIAL
    assert f"`{outcome(Qt.ItemDataRole.EditRole)}`" in TUTORIAL
    window.show_page("Parameters")
    type_in(window.page.parameters, 2, 1, "0.5 (0.35–0.7)")
    settle(window)
    assert f"is now {outcome()} QALYs" in TUTORIAL
