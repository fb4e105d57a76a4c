"""Shorter cycles, costs on entry and ranges in the editor of a course, and the cut-offs of a score."""

import pytest

from healthprio.scenario.draft import get
from healthprio_gui.editors.markov import MarkovDialog
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import scenario, tabled

ILL = ("courses", 0, "states", 0)


def titles(sheet):
    return [heading.title.replace("\n", " ") for heading in sheet.model.headings]


@pytest.fixture
def course(window, opened):
    def open_course(**keys):
        states = [
            {"name": "Ill", "start": 1, "health": 0, "to": {"Dead": 0.1}},
            {"name": "Dead", "health": 0},
        ]
        courses = [{"name": "c", "years": 2, "states": states}]
        page = opened(scenario(version=2, courses=courses, **keys), "Outcomes")
        return MarkovDialog(page, window.document, ("courses", 0))

    return open_course


def test_cycles_and_entry_show_on_request_and_change_the_headings(window, course, type_in):
    dialog = course()
    assert titles(dialog.states)[4:] == ["Yearly chance to Ill", "Yearly chance to Dead"]
    assert "Cycles a year" not in titles(dialog.settings)
    dialog.shorter_cycles.click()
    row = titles(dialog.settings).index("Cycles a year")
    type_in(dialog.settings, row, 0, "365")
    assert "limit is 52" in dialog.settings.model.problem(row, 0).message
    assert "not converted" not in dialog.outcome.text()
    type_in(dialog.settings, row, 0, "12")
    assert titles(dialog.states)[-1] == "Monthly chance to Dead"
    assert "not converted" in dialog.outcome.text()
    assert dialog.figure.content.title == "The patients by month"
    assert dialog.figure.content.panels[0].series[0].y[24] == pytest.approx(0.9**24)
    dialog.on_entry.click()
    type_in(dialog.states, 0, titles(dialog.states).index("On entry: cost (€)"), "8000")
    assert dialog.cost.value.text() == "€8,000"
    dialog.accept()
    assert window.document.draft["version"] == 3


@pytest.mark.parametrize(
    ("unit", "column", "keys", "text", "figures"),
    [
        ("QALY", 3, ("cost",), "900 (700–1200)", (900, 700, 1200)),
        ("QALY", 5, ("to", "Dead"), "2% (0.5–4)", (0.02, 0.005, 0.04)),
        ("DALY", 2, ("health",), "0.3 (0.2–0.5)", (-0.3, -0.5, -0.2)),
    ],
)
def test_a_figure_typed_with_a_range_becomes_a_parameter(course, type_in, unit, column, keys, text, figures):
    outcome = {"health": -1, "treatment_cost": 0, "post_cost": 0}
    dialog = course(health_unit=unit, treatments=[{"name": "None", "diseased": outcome, "healthy": outcome}])
    type_in(dialog.states, 0, column, text)
    draft = dialog.copy.draft
    (parameter,) = draft["parameters"]
    interval = parameter["ranges"]["value"]
    assert (parameter["value"], interval["low"], interval["high"]) == pytest.approx(figures)
    assert get(draft, (*ILL, *keys)) == f"={parameter['name']}"
    assert get(draft, (*ILL, "ranges")) is None


def test_a_score_s_cut_offs_show_on_request(window, opened, type_in):
    page = opened(scenario(tests=[tabled("Score", 5, [0.2, 0.8], [0.7, 0.3])], stages=[1]), "Tests")
    assert "From" not in titles(page.results)
    page.cut_offs.click()
    type_in(page.results, 0, titles(page.results).index("From"), "0")
    type_in(page.results, 1, titles(page.results).index("From"), "80")
    assert window.document.review.scenario.tests[0].results[1].lowest == 80


def test_a_new_markov_model_of_five_states_shows_its_empty_cells_on_a_small_screen(window, opened, type_in):
    page = opened(scenario(), "Outcomes")
    dialog = MarkovDialog(page, window.document, ("treatments", 0, "diseased"))
    dialog.resize(1200, 632)
    dialog.show()
    settle(window)
    last = dialog.parameters.view.visualRect(dialog.parameters.model.index(2, 1))
    assert dialog.parameters.model.is_unfilled(2, 1)
    assert dialog.parameters.view.viewport().visibleRegion().contains(last.center())
    for row, name in enumerate(("Severe", "Disabled"), 3):
        type_in(dialog.states, row, 0, name)
    settle(window)
    assert dialog.states.view.horizontalScrollBar().maximum() == 0
    assert dialog.states.model.is_unfilled(3, 3), "a new state's cost is asked for"


def test_no_chance_in_the_embolism_example_is_cut_short(window, opened):
    dialog = MarkovDialog(
        opened("pulmonary-embolism", "Outcomes"), window.document, ("treatments", 1, "diseased")
    )
    dialog.open()
    dialog.resize(1240, 672)
    settle(window)
    view = dialog.states.view
    for column in range(view.model().columnCount()):
        assert view.sizeHintForColumn(column) <= view.columnWidth(column), titles(dialog.states)[column]
    dialog.reject()
