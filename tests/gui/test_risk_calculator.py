"""A doctor follows a fitted guideline from what is known of the patient."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from healthprio.policy.study import Study
from healthprio.presentation.report_contents import ReportContents
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import put
from healthprio_gui.report import compose
from healthprio_gui.report.document import Text
from healthprio_gui.shell.tour import settle
from tests.support.choices import pick
from tests.support.clinic import advised, clinic, scored_clinic
from tests.support.scenarios import solved


def test_the_patient_page_works_out_the_risk_and_the_group(window, opened, qtbot):
    page = opened(scored_clinic(), "Guideline", "One patient")
    age, smokes = page.patient.calculator.boxes.values()
    assert page.patient.calculator.isVisible() and not page.patient.group.isVisible()

    qtbot.keyClicks(age, "75")
    assert page.answer.text() == "To work out the prior risk, also enter Smokes."
    assert not page.patient.risk.text() and not page.patient.choices
    qtbot.keyClick(smokes, Qt.Key.Key_Down)
    assert page.answer.text().startswith("The prior risk is 50%. Do Scan")
    qtbot.keyClick(page.patient.choices[0][0].buttons[0], Qt.Key.Key_Right)
    # By the higher group's specificity: 0.9 against 0.3.
    assert page.answer.text().startswith("The updated risk is 75%.")

    window.document.edit("Change", put(window.document.draft, ("tests", 0, "cost"), 41))
    window.solve()
    settle(window)
    assert page.patient.risk.text() == "50%"

    qtbot.keyClicks(age, "x")
    assert page.answer.text().startswith("Age: ")
    qtbot.keyClicks(page.patient.risk, "20")
    assert not age.text() and smokes.value is None
    qtbot.keyClick(page.patient.choices[0][0].buttons[0], Qt.Key.Key_Right)
    # By the lower group's: 0.18 against 0.16.
    assert page.answer.text().startswith("The updated risk is 52.9%.")

    assert not opened(clinic(), "Guideline", "One patient").patient.calculator.isVisible()


def test_the_equation_goes_with_the_guideline(opened):
    page = opened(scored_clinic(), "Guideline")
    pick(page.form, "Risk equation")
    page.copy_button.click()
    assert "0.1 × Age" in QGuiApplication.clipboard().text()
    assert page.equation.isVisible()
    assert [each.text() for each in opened(clinic(), "Guideline").form.buttons] == ["Flow chart", "In words"]

    view = advised(Study(solved(scored_clinic())))
    brief = compose.report(replace(ReportContents.of(view), sections=frozenset()).complete(UNWATCHED))
    assert any(isinstance(block, Text) and "0.1 × Age" in block.text for block in brief.blocks)


def test_fitted_segments_and_groups_are_explained(opened):
    page = opened(scored_clinic(), "Patients")
    model = page.segments.model
    assert model.data(model.index(1, 2)) == "3.5%"
    assert "follows from their risk" in page.about_groups.text()
