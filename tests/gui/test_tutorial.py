"""The manual's walks through the window. What is typed and what to expect are read from its pages."""

import re
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt

from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.kit.cards import KeyFigure
from healthprio_gui.shell.tour import settle
from tests.support.user import TAB, User

DOCS = Path(__file__).resolve().parents[2] / "docs"
TUTORIAL = (DOCS / "tutorial.md").read_text(encoding="utf-8")
FORMULAS = (DOCS / "formulas.md").read_text(encoding="utf-8")
IMPORTING = (DOCS / "importing.md").read_text(encoding="utf-8")


def section(page, heading):
    return re.search(rf"\n#+ {re.escape(heading)}\n(.*?)(\n#|\Z)", page, re.DOTALL)[1]


def tables(page, heading):
    """The rows of each table in a section, without its headings."""
    return [
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
        for table in re.findall(r"(?:^\|.*\n)+", section(page, heading), re.MULTILINE)
    ]


def transposed(table):
    """The rows to type, from a table that has a column for each so as to fit in Help."""
    return list(zip(*table, strict=True))[1:]


def large_figures(window):
    """The Summary's figures, without the one that comes from simulations."""
    window.show_page("Summary")
    settle(window)
    shown = [each for each in window.page.findChildren(KeyFigure) if each.isVisible()]
    return {each.label.text(): each.value.text() for each in shown[:-1]}


def promised_figures(heading):
    return {label: value for label, value, *_ in tables(TUTORIAL, heading)[0]}


def test_reading_the_example(window, opened):
    opened("dvt", "Summary")
    assert large_figures(window) == promised_figures("What should be done?")
    window.show_page("Guideline")
    window.page.show_tab("One patient")
    settle(window)
    assert "53%" in window.page.answer.text()
    User(window).click("positive")
    assert "94.7%" in window.page.answer.text() and "Anticoagulation" in window.page.answer.text()
    assert "from 53% to 94.7%" in TUTORIAL
    window.show_page("Budget")
    settle(window)
    gain = re.search(r"gains (\d+) QALYs over the cheapest plan", TUTORIAL)[1]
    assert f"gains {gain} " in window.page.answer.text()


def test_building_the_model(window):
    user = User(window)

    def enter(rows):
        for row in rows:
            user.enter(*"|".join(row).replace("(skip)", "").rstrip("|").split("|"))

    def named(words):
        assert f"**{words}" in TUTORIAL
        return words

    user.click(named("Start from published figures"))
    name, currency, threshold = re.findall("`(.*?)`", section(TUTORIAL, "Step 1: Question"))
    user.enter(name, currency, "", threshold, then=TAB)
    user.click("Next")
    enter(*tables(TUTORIAL, "Step 2: Patients"))
    settle(window)
    assert re.search("“(.*?)”", section(TUTORIAL, "Step 2: Patients"))[1] in window.page.answer.text()
    user.click("Next")
    enter(*tables(TUTORIAL, "Step 3: Tests"))
    user.click("Next")
    treatments, events = map(transposed, tables(TUTORIAL, "Step 4: Outcomes"))
    enter([["11.58", "11.58"], *treatments])
    user.click(named("Clinical events, such as a stroke or a bleed"))
    enter(events)
    user.choose(named("Add a Rule"), named("Anticoagulation only after a positive Ultrasound"))
    user.click("Next")
    user.click(named("Ultrasound for all, treat if positive"))
    user.choose(named("Add a Strategy"), named("D-dimer, then Ultrasound if positive"))
    user.click(named("See the Advice"))
    assert promised_figures("Question the advice").items() <= large_figures(window).items()
    assert "“Wells low”, do not test or treat" in window.page.answer.text()

    window.show_page("Outcomes")
    settle(window)
    window.page.events.sheet.view.setFocus()
    window.page.events.sheet.view.go_to(len(events), 0)
    enter(transposed(tables(TUTORIAL, "Question the advice")[1]))
    assert large_figures(window) == promised_figures("What should be done?")


def test_changing_a_parameter(window, opened, type_in):
    def outcome(role=Qt.ItemDataRole.DisplayRole):
        window.show_page("Outcomes")
        return window.page.treatments.model.index(1, 2).data(role)

    opened("pulmonary-embolism", "Outcomes")
    assert f"with the disease {outcome()} QALYs" in FORMULAS
    assert f"`{outcome(Qt.ItemDataRole.EditRole)}`" in FORMULAS
    window.show_page("Parameters")
    type_in(window.page.parameters, 2, 1, "0.5 (0.35–0.7)")
    settle(window)
    assert f"is now {outcome()} QALYs" in FORMULAS


def markov_totals(dying_if_ill):
    """The QALYs and cost of the manual's Markov model, by matrix powers with a half-cycle correction."""
    moves = np.array([[0.99, 0, 0.01], [0.2, 0.8 - dying_if_ill, dying_if_ill], [0, 0, 1]])
    counts = np.array([np.linalg.matrix_power(moves, year)[1] / 1.035**year for year in range(11)])
    years_in_state = (counts[:-1] + counts[1:]).sum(axis=0) / 2
    return years_in_state @ [1, 0.6, 0], years_in_state @ [0, 2000, 0]


def test_a_first_markov_model(window, opened, type_in):
    def fill(sheet, key, text):
        assert sheet.reveal(key)
        cell = sheet.view.currentIndex()
        type_in(sheet, cell.row(), cell.column(), text)

    def open_for(treatment):
        page.open_markov_model(("treatments", treatment, "diseased"))
        return next(each for each in window.findChildren(MarkovDialog) if each.isVisible())

    page = opened("dvt", "Outcomes")
    dialog = open_for(0)
    [rows] = tables(FORMULAS, "Describe the untreated disease")
    dying, quality, cost, recovery, years, discount, dying_if_ill = (row[-1] for row in rows)
    states = ("courses", 0, "states")
    fill(dialog.states, (*states, 0, "to", "Dead"), dying)
    fill(dialog.states, (*states, 1, "health"), quality)
    fill(dialog.states, (*states, 1, "cost"), cost)
    fill(dialog.states, (*states, 1, "to", "Well"), recovery)
    fill(dialog.settings, ("courses", 0, "years"), years)
    for total in ("cost", "health"):
        fill(dialog.settings, ("courses", 0, "discount", total), discount)
    fill(dialog.parameters, ("parameters", 2, "value"), dying_if_ill)
    dialog.accept()
    dialog = open_for(1)
    fill(dialog.changes, ("courses", 1, "with", "effect"), "0.5")
    dialog.accept()

    untreated, treated = (each.diseased for each in window.document.review.scenario.treatments)
    assert (untreated.health, untreated.post_cost) == pytest.approx(markov_totals(0.1))
    assert (treated.health, treated.post_cost) == pytest.approx(markov_totals(0.05))
    assert f"{untreated.health:.2f} QALYs and later costs of {untreated.post_cost:,.0f}." in FORMULAS
    assert f"can expect {treated.health:.2f} QALYs." in FORMULAS


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        ("Patients", "population"),
        ("Tests", "tests"),
        ("Treatments", "treatments"),
        ("Parameters", "parameters"),
        ("Life table", "life-table"),
    ],
)
def test_the_sample_tables_import_without_a_question(run, tmp_path, heading, kind):
    table = tmp_path / "table.csv"
    table.write_text(section(IMPORTING, heading).split("```")[1].lstrip(), encoding="utf-8")
    model = tmp_path / "model.healthprio"
    run("example", "appendix-b", "-o", str(model))
    status, _, error = run("import", str(model), str(table), "--as", kind)
    assert status == 0, error


def test_the_figures_on_patient_records_are_those_that_the_commands_print():
    """The tests of the docs run those commands."""
    guide = (DOCS / "patient-records.md").read_text(encoding="utf-8")
    printed = (DOCS / "patient-scripts.md").read_text(encoding="utf-8")
    quoted = re.findall(r"\d[,.]\d+%?", guide)
    assert len(quoted) > 8
    assert [figure for figure in quoted if figure not in printed] == []
