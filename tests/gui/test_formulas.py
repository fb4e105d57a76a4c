"""Parameters, formulas and courses in the window."""

import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QGuiApplication

import healthprio
from healthprio_gui.editors.life_table import LifeTableDialog
from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.shell.tour import settle
from tests.gui.test_care import choose
from tests.support.menus import pick
from tests.support.published import encephalitis, hiv, parameters
from tests.support.scenarios import scenario


def shown(sheet, row, column):
    return sheet.model.index(row, column).data()


def test_a_figure_becomes_a_parameter_whose_renaming_and_value_it_follows(window, opened, type_in):
    page = opened(scenario(), "Tests")
    page.tests.view.go_to(0, 1)
    page.tests.view.make_parameter()
    window.show_page("Parameters")
    type_in(window.page.parameters, 0, 0, "list price")
    type_in(window.page.parameters, 0, 1, "200 (150–260)")
    assert window.document.draft["parameters"] == parameters(list_price=(200, 150, 260))
    assert shown(window.page.parameters, 0, 5) == "Test “A”"
    window.show_page("Tests")
    assert (shown(page.tests, 0, 1), page.tests.model.index(0, 1).data(Qt.ItemDataRole.EditRole)) == (
        "200",
        "=list_price",
    )
    for _ in range(3):
        window.document.history.undo()
    assert window.document.draft == scenario()


def test_names_are_completed_and_a_fault_shows_at_once_and_still_saves(
    window, opened, type_in, qtbot, tmp_path
):
    page = opened(encephalitis(), "Tests")
    box = type_in(page.tests, 0, 1, "", commit=False)
    qtbot.keyClicks(box, "=2 * care_")
    assert box.names.currentCompletion() == "care_complicated"
    box.names.activated.emit("care_complicated")
    box.names.popup().hide()
    assert box.text() == "=2 * care_complicated"
    qtbot.keyClicks(box, " / 0")
    qtbot.waitUntil(lambda: "divides by zero" in page.tests.message.text())
    qtbot.keyClick(box, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: window.document.review.scenario is None)
    window.document.save(tmp_path / "m.healthprio")
    assert "care_complicated / 0" in (tmp_path / "m.healthprio").read_text(encoding="utf-8")


def test_formulas_are_edited_with_the_systems_decimal_comma(window, opened, type_in):
    usual = QLocale()
    QLocale.setDefault(QLocale("fi_FI"))
    try:
        page = opened(scenario(), "Tests")
        type_in(page.tests, 0, 2, "=min(0,95; 1,125 * 0,8)")
        assert window.document.draft["tests"][0]["sensitivity"] == "=min(0.95, 1.125 * 0.8)"
        assert page.tests.model.index(0, 2).data(Qt.ItemDataRole.EditRole) == "=min(0,95; 1,125 * 0,8)"
        page.tests.view.go_to(0, 0)
        assert "finds 90% of people with the disease" in page.answer.text()
    finally:
        QLocale.setDefault(usual)


def test_rows_are_pasted_with_their_header(window, opened):
    page = opened(scenario(), "Parameters")
    QGuiApplication.clipboard().setText(
        "Parameter\tBase case\tRange\tDistribution\nRelative risk\t0.5\t0.4–0.7\tLog-normal\nCost\t€1,200\t\t"
    )
    page.parameters.view.paste()
    assert window.document.draft["parameters"] == parameters(
        Relative_risk=(0.5, 0.4, 0.7, "lognormal"), Cost=1200
    )


def test_an_outcome_is_worked_out_from_a_course_and_a_treatment_changes_it(window, opened, type_in, qtbot):
    page = opened(scenario(), "Outcomes")
    pick(page.markov_button, "Use a model for No treatment, with the disease…")
    page.findChild(MarkovDialog).reject()
    settle(window)
    assert window.document.draft == scenario()
    pick(page.markov_button, "Use a model for No treatment, with the disease…")
    dialog = page.findChild(MarkovDialog)
    assert "an ill, untreated patient dies" in dialog.outcome.text()
    for row, text in enumerate(("2", "3%", "3%"), 1):
        type_in(dialog.settings, row, 0, text)
    for column, text in enumerate(("0.7", "1000", "20%"), 2):
        type_in(dialog.states, 1, column, text)
    type_in(dialog.parameters, 2, 1, "0.1")
    QGuiApplication.clipboard().setText("Age\tqx\n60\t0.25\n61\t0.5")
    dialog.paste_life_table()
    life = dialog.findChild(LifeTableDialog)
    qtbot.waitUntil(lambda: "25% at 60" in life.outcome.text())
    assert not life.buttons.button(life.buttons.StandardButton.Ok).isEnabled(), "no age is assumed"
    for digit, answer in (("6", "starts at the age of 60"), ("0", "Other cells can use it")):
        qtbot.keyClicks(life.age, digit)
        qtbot.waitUntil(lambda answer=answer: answer in life.outcome.text())
    life.accept()
    type_in(dialog.states, 1, 4, "95%")
    assert "add up to 105%" in dialog.outcome.text()
    type_in(dialog.states, 1, 4, "20%")
    assert [series.name for series in dialog.figure.content.panels[0].series] == ["Well", "Ill", "Dead"]
    assert "typed for “Statin”" in dialog.outcome.text()
    dialog.accept()
    settle(window)
    pick(page.markov_button, "Use a model for Statin, with the disease…")
    dialog = page.findChild(MarkovDialog)
    assert dialog.changes.model.is_unfilled(0, 0)
    assert "relative risk" in dialog.outcome.text()
    type_in(dialog.changes, 0, 0, "0")
    assert not dialog.outcome.text()
    dialog.accept()

    def health(dying):
        ill = 0.8 - dying
        levels = [0.7, 0.2 + 0.7 * ill, 0.2 * 0.5 + 0.2 * ill + 0.7 * ill**2]
        return levels[0] / 2 + levels[1] / 1.03 + levels[2] / 1.03**2 / 2

    treatments = healthprio.load(window.document.draft).treatments
    assert [each.diseased.health for each in treatments] == pytest.approx([health(0.1), health(0)])
    assert window.document.history.count() == 2


def test_a_variant_and_the_uncertainty_page_take_parameters(window, opened, type_in):
    draft = hiv() | {"variants": [{"name": "Weak"}], "analysis": {"thresholds": [6300]}}
    page = opened(draft, "Compare", "Variants")
    type_in(page.what_if.variants.changes, 2, 0, "0.7")
    assert window.document.draft["variants"][0]["parameters"] == [{"name": "rr", "value": 0.7}]
    page = opened(draft, "Uncertainty", "What matters")
    assert "“rr” matters most" in page.answer.text()
    page.show_tab("One or two inputs")
    choose(page.what_matters.second, "drugs")
    settle(window)
    assert "Elsewhere it is “mono”" in page.answer.text()
    page.draws.setValue(50)
    page.show_tab("Further research")
    settle(window)
    assert "a study of “rr”" in page.answer.text()
