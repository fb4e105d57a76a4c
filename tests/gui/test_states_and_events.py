"""Entering kinds of the disease and events in the window."""

import json
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QLabel

import healthprio
from healthprio.scenario.draft import get, put
from healthprio.scenario.states import treatment_figures
from healthprio_gui.editors.dialogs import SpreadDialog
from healthprio_gui.editors.events import EventsDialog
from healthprio_gui.editors.kinds import KindsDialog
from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.editors.variants import VariantsEditor
from healthprio_gui.kit import theme
from tests.gui.test_care import choose
from tests.support.menus import pick
from tests.support.scenarios import scenario, tabled

KINDS = [{"name": "No TB"}, {"name": "Susceptible", "share": 0.9}, {"name": "Resistant"}]


def case(name):
    return json.loads((Path(__file__).parents[1] / "data" / f"{name}.healthprio").read_text(encoding="utf-8"))


def with_kinds(**changes):
    return scenario(version=3, states=KINDS, **changes)


def without_events(draft):
    """As it would be typed before any event or kind is entered."""
    draft = {key: value for key, value in draft.items() if key not in ("events", "states")} | {"version": 2}
    for kind in ("tests", "treatments"):
        for k in range(len(draft[kind])):
            for keys in (("by_state",), ("diseased", "events"), ("healthy", "events")):
                draft = put(draft, (kind, k, *keys), None)
    return draft


def shown(sheet, row):
    return [sheet.model.index(row, column).data() for column in range(sheet.model.columnCount())]


def enter(sheet, row, column, text):
    sheet.model.setData(sheet.model.index(row, column), text)


def paste(sheet, row, column, text):
    QGuiApplication.clipboard().setText(text)
    sheet.view.go_to(row, column)
    sheet.view.paste()


def is_grey(sheet, row, column):
    return sheet.model.index(row, column).data(Qt.ItemDataRole.ForegroundRole) == theme.current()["muted"]


def totals(draft):
    """Each written strategy's cost and health, one after the other."""
    strategies = {
        each.name: each for each in healthprio.compare_strategies(healthprio.solve(healthprio.load(draft)))
    }
    written = [strategies[pathway["name"]] for pathway in draft["pathways"]]
    return [figure for each in written for figure in (each.cost, each.health)]


@pytest.fixture
def editing(window):
    """Opens a draft on a page, without waiting for its results."""

    def edit(draft, page):
        window.document.replace(draft, None)
        window.show_page(page)
        return window.page

    return edit


def test_the_outcomes_of_thrombosis_are_entered_as_events_with_no_formula(window, editing, type_in):
    page = editing(without_events(case("dvt")), "Outcomes")
    assert not page.by_state.isVisible()
    assert not page.events.isVisible()
    page.events_fold.button.click()
    for row, texts in enumerate(
        (
            ["Pulmonary embolism", "2.3160", "£1,300", "9.3%", "1.2"],
            ["Fatal bleed", "11.58", "", "", "0.3%", "", "0.3"],
        )
    ):
        for column, text in enumerate(texts):
            if text:
                type_in(page.events.sheet, row, column, text)
    assert window.document.draft == case("dvt")
    assert [shown(page.by_state, row) for row in (0, 1)] == [["11.36", "11.58"], ["120.90", "0"]]
    page.treatments.view.go_to(1, 0)
    assert [shown(page.by_state, row) for row in (0, 1)] == [["11.52", "11.55"], ["15.60", "0"]]
    assert totals(window.document.draft) == pytest.approx(
        [2_438_631.10, 115_687.914864, 1_897_861.114, 115_684.36263], abs=1e-3
    )


def test_hepatitis_b_is_built_from_a_model_of_two_states(window, editing, type_in):
    page = editing(without_events(case("hepatitis-b")), "Tests")
    assert not page.by_state.isVisible()
    kinds = window.edit_kinds()
    paste(kinds.states, 0, 0, "Not infected\t\nHBeAg negative\t77\nHBeAg positive\t23")
    kinds.accept()
    page.tests.view.go_to(1, 0)
    assert shown(page.by_state, 0) == ["0%", "100%", "100%"]
    page.states_fold.open()
    type_in(page.by_state, 0, 1, "0")
    assert "100% of “HBeAg positive”" in page.answer.text()
    assert "average risk" not in page.answer.text()
    assert not page.plot.isVisible()

    window.show_page("Outcomes")
    events = window.page.events
    paste(events.sheet, 0, 0, "Infant infected\t1\t\t4.8%\t2.29512")
    choose(events.states, 2)
    assert shown(events.sheet, 0)[3:5] == ["4.8%", "2.295%"]
    paste(events.sheet, 0, 3, "38.3\t18.313145")
    assert window.document.draft == case("hepatitis-b")
    assert window.document.history.count() == 4
    assert totals(window.document.draft) == pytest.approx(
        [0, -45.018, 94_571.2, -21.525357, 95_097.376, -28.468884], abs=1e-5
    )


def test_a_treatment_pays_off_by_kind_and_above_a_risk_at_the_mix_of_kinds(editing):
    # An infection averted is worth US$200, and the drug costs US$9.92.
    page = editing(case("hepatitis-b") | {"analysis": {"thresholds": [200]}}, "Outcomes")
    assert "“Tenofovir” is worth giving for “HBeAg positive”." in page.answer.text()
    averted = 0.77 * (0.048 - 0.0229512) + 0.23 * (0.383 - 0.18313145)
    assert page.payoffs.table.rows[0][2] == f"above {9.92 / (200 * averted):.0%}"


def test_a_kind_follows_the_usual_figure_until_it_has_its_own(window, editing):
    draft = with_kinds(health_unit="DALY")
    page = editing(draft, "Outcomes")
    page.with_ranges.setChecked(True)
    enter(page.treatments, 0, 5, "4 (3 to 5)")
    usual = window.document.draft
    assert [shown(page.by_state, row)[1:] for row in (0, 1)] == [["4", "4"], ["3–5", "3–5"]]
    assert is_grey(page.by_state, 0, 2)
    enter(page.by_state, 0, 2, "9 (8 to 12)")
    own = {"health": -9, "ranges": {"health": {"low": -12, "high": -8}}}
    assert window.document.draft["treatments"][0]["by_state"] == {"Resistant": own}
    assert not is_grey(page.by_state, 0, 2)
    page.by_state.view.selectRow(0)
    page.by_state.view.copy()
    assert QGuiApplication.clipboard().text().split()[1:] == ["4", "9"]
    enter(page.by_state, 0, 2, "")
    assert window.document.draft == usual
    enter(page.by_state, 1, 1, "2 to 6")
    assert window.document.draft["treatments"][0]["by_state"]["Susceptible"]["health"] == -4


def test_a_states_chances_that_do_not_add_up_are_flagged_at_a_cell_and_still_save(window, editing, tmp_path):
    test = tabled("Score", 5, [0.2, 0.8], [0.7, 0.3])
    test = put(put(test, ("results", 0, "label"), "low"), ("results", 1, "label"), "high")
    draft = with_kinds(tests=[test])
    page = editing(draft, "Tests")
    assert "average risk" in page.answer.text()
    enter(page.by_state, 0, 2, "50%")
    assert "sum to 1.3" in page.by_state.model.problem(1, 2).message
    window.document.save(tmp_path / "m.healthprio")
    assert json.loads((tmp_path / "m.healthprio").read_text(encoding="utf-8")) == window.document.draft
    enter(page.by_state, 1, 2, "=1 / 2")
    assert window.document.review.scenario.tests[0].by_state["Resistant"].chances == {"low": 0.5, "high": 0.5}
    assert "Likelihood\nratio" not in [heading.title for heading in page.results.model.headings]
    assert [series.name for series in page.figure.content.panels[0].series] == [
        "No TB",
        "Susceptible",
        "Resistant",
    ]
    page.by_state.view.selectColumn(2)
    page.by_state.view.clear_cells()
    assert window.document.draft == draft


def test_a_tests_cost_can_differ_with_the_disease_and_it_can_have_events(window, editing):
    page = editing(scenario(), "Tests")
    harm = page.care.harm_by_state
    assert not harm.isVisible()
    page.care.folds["harm"].open()
    assert not harm.sheet.isVisible()
    harm.differs.click()
    enter(harm.sheet, 0, 0, "400")
    dialog = harm.open_events()
    paste(dialog.events.sheet, 0, 0, "Bleed\t2\t1000\t1%\t5%")
    dialog.accept()
    test = window.document.review.scenario.tests[0]
    assert (test.by_state["diseased"].cost, test.by_state["diseased"].events, test.events) == (
        400,
        {"Bleed": 0.05},
        {"Bleed": 0.01},
    )
    assert shown(harm.sheet, 4)[0] == "450"
    assert shown(harm.sheet, 5) == ["0.1", "0.02"]


@pytest.mark.parametrize("name", ["health", "low", "<b>risk</b> & co"])
def test_an_event_keeps_its_figures_under_any_name(window, editing, name):
    events = editing(case("dvt") | {"health_unit": "DALY"}, "Outcomes").events.sheet
    enter(events, 0, 0, name)
    enter(events, 0, 3, "10% (8 to 12)")
    outcome = window.document.draft["treatments"][0]["diseased"]
    assert outcome["events"] == {name: 0.1}
    assert outcome["ranges"] == {f"events.{name}": {"low": 0.08, "high": 0.12}}
    enter(events, 0, 4, "lots")
    assert events.model.problem(0, 4).is_error
    events.view.go_to(0, 0)
    events.delete()
    assert name not in json.dumps(
        [each["diseased"].get("events") for each in window.document.draft["treatments"]]
    )
    assert window.document.review.scenario is not None


def test_an_event_can_be_a_count_above_one(window, editing):
    events = editing(case("dvt"), "Outcomes").events
    choose(events.entered_as, "number")
    enter(events.sheet, 0, 3, "2.5")
    choose(events.entered_as, "risk")
    assert shown(events.sheet, 0)[3:5] == ["2.5", "1.2%"]
    assert window.document.draft["treatments"][0]["diseased"]["events"] == {"Pulmonary embolism": 2.5}


def test_renaming_a_kind_keeps_its_figures_and_removing_the_kinds_says_what_is_lost(window, editing):
    editing(case("hepatitis-b"), "Tests")
    dialog = window.edit_kinds()
    enter(dialog.states, 1, 0, "Low viral load")
    enter(dialog.states, 1, 1, "90%")
    assert "sum to 1.13" in dialog.states.model.problem(2, 1).message
    dialog.accept()
    assert window.document.draft["tests"][1]["by_state"] == {"Low viral load": {"positive": 0}}
    dialog = window.edit_kinds()
    dialog.remove_button.click()
    assert "“HBeAg”, “No treatment” and “Tenofovir”" in dialog.outcome.text()
    dialog.accept()
    assert "by_state" not in json.dumps(window.document.draft)
    assert not window.page.by_state.isVisible()
    for _ in range(2):
        window.document.history.undo()
    assert window.document.draft == case("hepatitis-b")


def test_a_ninth_state_and_deleting_the_first_are_refused(window, editing, dialogs):
    editing(scenario(), "Patients")
    dialog = window.edit_kinds()
    for _ in range(6):
        dialog.states.view.guarded(dialog.states.add)
    dialog.states.view.go_to(0, 0)
    dialog.states.view.guarded(dialog.states.delete)
    assert dialog.states.model.item_count == 8
    assert "at most 8 states" in dialogs.said[0]
    assert "every model needs" in dialogs.said[1]
    dialog.reject()
    assert window.document.draft == scenario()


def test_a_segment_has_its_own_mix_on_request_and_its_risk_can_be_a_parameter(window, editing):
    page = editing(with_kinds(segments=[{"risk": 0.2, "patients": 100}]), "Patients")
    assert page.segments.model.columnCount() == 2
    page.mixing.click()
    assert shown(page.segments, 0)[2:] == ["90%", "10%"]
    paste(page.segments, 0, 2, "60\t40")
    page.segments.view.go_to(0, 0)
    page.segments.view.make_parameter()
    assert window.document.draft["segments"] == [
        {"risk": "=risk", "patients": 100, "mix": {"Susceptible": 0.6, "Resistant": 0.4}}
    ]
    assert "About 20 of them" in page.answer.text()


def test_a_groups_own_treatment_has_its_own_figures_for_a_kind(window, editing):
    draft = with_kinds()
    page = editing(draft | {"groups": [{"name": "Rural", "treatments": draft["treatments"][1:]}]}, "Outcomes")
    page.scope.choose(0)
    page.refresh()
    enter(page.by_state, 1, 2, "77")
    assert window.document.draft["groups"][0]["treatments"][0]["by_state"] == {
        "Resistant": {"treatment_cost": 77}
    }
    assert window.document.draft["treatments"] == draft["treatments"]


def test_a_kinds_outcome_can_follow_a_markov_model(window, editing):
    page = editing(with_kinds(), "Outcomes")
    page.treatments.view.go_to(1, 0)
    pick(page.markov_button, "Use a model for Statin, with Resistant…")
    dialog = page.findChild(MarkovDialog)
    for blank in dialog.copy.review.blanks:
        dialog.copy.edit("Fill In", put(dialog.copy.draft, blank.path, 5 if "years" in blank.path else 0.1))
    dialog.accept()
    assert (
        window.document.draft["treatments"][1]["by_state"]["Resistant"]["health"]
        == "=statin_resistant.health"
    )
    model = window.document.review.scenario
    susceptible, resistant, _ = treatment_figures(model, model.treatments[1]).health
    assert susceptible == model.treatments[1].diseased.health != resistant


def test_a_variant_changes_a_share_and_an_events_chance(window, editing):
    editing(case("hepatitis-b") | {"variants": [{"name": "Worse"}]}, "Question")
    editor = VariantsEditor(window.document, None)
    editor.setParent(window)
    editor.refresh()
    changes = editor.changes
    titles = [heading.title for heading in changes.model.headings]
    enter(changes, titles.index("Tenofovir: “Infant infected” in “HBeAg positive”"), 0, "25")
    enter(changes, titles.index("HBeAg negative: share"), 0, "70%")
    assert window.document.draft["variants"][0] == {
        "name": "Worse",
        "treatments": [
            {"name": "Tenofovir", "by_state": {"HBeAg positive": {"events": {"Infant infected": 0.25}}}}
        ],
        "states": [{"name": "HBeAg negative", "share": 0.7}],
    }


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("tests", 1, "by_state", "Cured", "positive"), 0.5),
        (("tests", 1, "by_state", "HBeAg positive", "cost"), -1),
        (("treatments", 1, "by_state", "Cured", "health"), 3),
        (("treatments", 1, "by_state", "HBeAg positive", "events", "Infant infected"), -1),
        (("tests", 0, "events", "Infant infected"), "some"),
        (("segments", 0, "mix", "Cured"), 1),
        (("states", 1, "share"), 7),
        (("events", 0, "health_loss"), -1),
    ],
)
def test_a_problem_leads_to_its_cell_which_can_be_cleared(window, editing, path, value):
    editing(put(case("hepatitis-b"), path, value), "Question")
    window.reveal(window.document.review.problems[0].path)
    dialog = window.findChild(EventsDialog) or window.findChild(KindsDialog)
    view = (dialog or window).focusWidget()
    cell = view.currentIndex().row(), view.currentIndex().column()
    assert view.sheet.problem(*cell).is_error
    view.clear_cells()
    assert get(view.sheet.document.draft, path) is None
    assert view.sheet.document.review.scenario is not None


def test_a_chance_above_one_is_pointed_out_and_a_percent_sign_mends_it(window, editing):
    events = editing(case("dvt"), "Outcomes").events
    enter(events.sheet, 0, 3, "120")
    assert "“Pulmonary embolism” counts as 120 events for each patient" in events.note.text()
    enter(events.sheet, 0, 3, "12%")
    assert window.document.draft["treatments"][0]["diseased"]["events"] == {"Pulmonary embolism": 0.12}
    assert not events.note.text()


def test_an_events_figures_are_in_sight_with_three_treatments_and_kinds(opened):
    page = opened("drug-resistance", "Outcomes")
    page.events_fold.open()
    page.events.sheet.add()
    QGuiApplication.processEvents()
    view = page.events.sheet.view
    last = view.sheet.columnCount() - 2
    assert view.columnViewportPosition(last) + view.columnWidth(last) <= view.viewport().width()


def test_segments_names_stay_whole_beside_their_mixes(opened):
    view = opened("drug-resistance", "Patients").segments.view
    assert view.columnWidth(0) > view.fontMetrics().horizontalAdvance("Household contacts")


def with_prevalence(**changes):
    segments = [
        {"risk": 0.02, "patients": 100},
        {"risk": "=prevalence", "patients": 100, "mix": {"Susceptible": 0.5, "Resistant": 0.5}},
    ]
    return with_kinds(parameters=[{"name": "prevalence", "value": 0.3}], segments=segments, **changes)


def test_a_fitted_distribution_says_what_it_does_not_keep(window, editing):
    dialog = SpreadDialog(editing(with_prevalence(), "Patients"), window.document)
    for box, text in zip(dialog.boxes.values(), ("10%", "8%", "10000"), strict=True):
        box.setText(text)
    assert dialog.outcome.text().endswith("It does not keep their mixes of kinds or formulas.")


def test_a_variants_mean_risk_counts_risks_that_are_formulas(window, editing):
    variant = {
        "name": "Worse",
        "segments": with_prevalence()["segments"],
        "parameters": [{"name": "prevalence", "value": 0.4}],
    }
    editing(with_prevalence(variants=[variant]), "Question")
    editor = VariantsEditor(window.document, None)
    editor.setParent(window)
    editor.refresh()
    assert any("a mean risk of 21%" in label.text() for label in editor.findChildren(QLabel))


def test_new_events_are_pasted_together_with_their_chances(window, opened):
    page = opened(scenario(), "Outcomes")
    paste(page.events.sheet, 0, 0, "Stroke\t2\t9000\t10%\t6%\nBleed\t0.1\t800\t0.5%\t2%")
    untreated, treated = window.document.draft["treatments"]
    assert untreated["diseased"]["events"] == {"Stroke": 0.1, "Bleed": 0.005}
    assert treated["diseased"]["events"] == {"Stroke": 0.06, "Bleed": 0.02}
