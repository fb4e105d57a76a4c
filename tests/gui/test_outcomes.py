"""Patients by state and events, in the window and the report; and flow charts that show every band."""

import json
from dataclasses import replace

import pytest
from pypdf import PdfReader

import healthprio
from healthprio.policy.study import Study
from healthprio.presentation.report_contents import ReportContents, Section
from healthprio.progress import UNWATCHED
from healthprio_gui.report import compose, pictures, printing
from healthprio_gui.shell.tour import settle
from tests.support.clinic import advised
from tests.support.scenarios import CASES, scenario, solved


def case(name):
    return json.loads((CASES / f"{name}.healthprio").read_text(encoding="utf-8"))


def test_a_plain_model_shows_neither_states_nor_events(opened):
    assert not opened(scenario(), "Summary").events.isVisible()
    assert not {"By state", "Events"} & set(opened(scenario(), "Cases").offered_views)


def test_events_follow_the_plan_that_is_shown(window, opened):
    page = opened(case("dvt"), "Summary")
    window.results.shown = "D-dimer, then ultrasound"
    window.results.try_question(None)
    settle(window)
    assert page.events.isVisible()
    assert page.events.text().splitlines()[0] == "Pulmonary embolism: 27.7, up from 21.5"


def test_hepatitis_b_is_counted_by_state(window, opened):
    page = opened(case("hepatitis-b"), "Cases")
    window.results.shown = "HBsAg, then HBeAg"
    window.results.try_question(None)
    page.show_tab("By state")
    settle(window)
    # Of 360 infected women, the 23% who are HBeAg positive are treated.
    assert [[row[0], row[3], row[5]] for row in page.states.table.rows[1:]] == [
        ["HBeAg negative", 0, pytest.approx(277.2)],
        ["HBeAg positive", pytest.approx(82.8), 0],
    ]


def test_the_report_records_the_states_their_own_figures_and_the_events(qapp):
    view = advised(Study(solved(case("hepatitis-b"))))
    contents = replace(ReportContents.of(view), sections=frozenset({Section.INPUTS})).complete(UNWATCHED)
    rows = [row for block in compose.report(contents).tables for row in block.table.shown()]
    assert ["HBeAg positive", "23%"] in rows
    assert ["Infant infected", "1", "0"] in rows
    assert ["HBeAg", "HBeAg negative", "chance of a positive result", "0%"] in rows
    assert ["No treatment", "HBeAg negative", "Infant infected", "0.048"] in rows
    assert ["No treatment", "HBeAg positive", "Infant infected", "0.383"] in rows


@pytest.mark.parametrize(
    "name", ["tuberculosis", "bowel-screening", "two-districts", "drug-resistance", "dvt"]
)
def test_the_summary_shows_every_band_on_a_small_screen(window, opened, name):
    window.resize(1280, 672)
    chart = opened(healthprio.example(name).to_dict(), "Summary").flow.flow_view
    shown = chart.mapToScene(chart.viewport().rect()).boundingRect()
    assert shown.contains(chart.scene().itemsBoundingRect())


def test_the_brief_keeps_to_three_pages_with_eight_states_and_many_events(qapp, tmp_path):
    draft = healthprio.example("drug-resistance").to_dict()
    first_line = draft["treatments"][1]
    for number in range(5):
        draft["states"].append({"name": f"Strain number {number}", "share": 0.02})
        first_line["by_state"][f"Strain number {number}"] = {"health": -4 - number}
    draft["events"] = [{"name": f"Side effect {number}"} for number in range(12)]
    first_line["diseased"]["events"] = {event["name"]: 0.01 for event in draft["events"]}
    contents = replace(ReportContents.of(advised(Study(solved(draft)))), sections=frozenset())
    printing.write_pdf(pictures.draw(compose.report(contents.complete(UNWATCHED))), tmp_path / "r.pdf")
    assert len(PdfReader(tmp_path / "r.pdf").pages) <= 3
