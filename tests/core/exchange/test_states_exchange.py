"""States and events in the model workbook, and through an import."""

import json

import openpyxl
import pytest

from healthprio.errors import InputError
from healthprio.exchange.importing import read_items, with_imported
from healthprio.exchange.loading import read_draft
from healthprio.exchange.matching import guess
from healthprio.exchange.reading import text_grid
from healthprio.exchange.workbook import save_workbook
from healthprio.scenario.draft import get, put
from tests.core.scenario.test_state_edits import ENDS, used_everywhere
from tests.core.scenario.test_states_input import JUNK, NEW_KEYS
from tests.support.fields import states_draft


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.xlsx"


def reopened(draft, path):
    save_workbook(draft, path)
    return read_draft(path)[0]


def edited(path, title, edit):
    save_workbook(states_draft(), path)
    book = openpyxl.load_workbook(path)
    edit(book[title])
    book.save(path)
    return read_draft(path)[0]


def test_no_figure_of_states_or_events_needs_the_json_column(path):
    assert reopened(states_draft(), path) == states_draft()
    book = openpyxl.load_workbook(path)
    rows = {sheet.title: list(sheet.values) for sheet in book}
    assert not [
        row for table in rows.values() for row in table if 'Severe"' in str(row) or 'Bleed"' in str(row)
    ]
    assert dict(zip(*rows["Treatment figures by state"], strict=True)) == {
        "Group": None,
        "Treatment": "Drug",
        "State": "Severe",
        "Health": 7,
        "Treatment cost": 700,
        "Later cost": 90,
        "Events: Bleed": 0.05,
        "Other data (JSON)": None,
    }


@pytest.mark.parametrize(
    "name", ["ranges", "mild", "3%", "a: b", " spaced ", "=1+1", "'x", "per 1,000", "12", "a\\nb", "State"]
)
def test_any_name_survives_the_workbook(path, name):
    draft = json.loads(json.dumps(used_everywhere()).replace("Severe", name).replace("Bleed", name))
    assert reopened(draft, path) == draft


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("junk", [*JUNK[:8], {"a": {}}, {"a": {"events": {}}}, {"a": None, "b": 1}], ids=str)
def test_values_of_any_shape_survive_the_workbook(path, version, junk):
    draft = json.loads(json.dumps(used_everywhere() | {"version": version}))
    for place in NEW_KEYS:
        if (holder := get(draft, place[:-1])) is not None:
            holder[place[-1]] = junk
    assert reopened(draft, path) == draft


def test_a_row_or_a_column_can_be_added(path):
    def add(sheet):
        sheet.insert_cols(4)
        sheet["D1"] = "events: Clot"
        sheet.append([None, "No treatment", "Mild", 0.3, 5])

    draft = edited(path, "Treatment figures by state", add)
    assert draft["treatments"][0]["by_state"] == {"Mild": {"health": 5, "events": {"Clot": 0.3}}}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([None, "Drug", "Severe", 1], "an earlier row for “Severe”"),
        ([None, "Drug", None, 1], "Enter the state"),
        ([None, "Pill", "Mild", 1], "no treatment “Pill”"),
    ],
)
def test_a_row_that_belongs_nowhere_is_refused(path, row, words):
    with pytest.raises(InputError, match=words):
        edited(path, "Treatment figures by state", lambda sheet: sheet.append(row))


def imported(draft, kind, text):
    grid = text_grid(text, "table")
    return with_imported(draft, read_items(grid, guess(grid, kind)))


def test_an_imported_treatment_keeps_its_events_and_figures_by_state():
    draft = put(states_draft(), ("treatments", 1, "healthy", "ranges", "events.Bleed"), ENDS)
    fresh, notes = imported(
        draft, "treatments", "Name,Health with the disease,Health without the disease,Cost\nDrug,8,10,400"
    )
    (drug,) = fresh["treatments"]
    assert (drug["diseased"]["health"], drug["diseased"]["events"]) == (8, {"Bleed": 0.02})
    assert drug["healthy"]["ranges"] == {"events.Bleed": ENDS}
    assert drug["by_state"] == draft["treatments"][1]["by_state"]
    assert "“Drug” keeps its figures by state and events." in notes


def test_an_imported_population_keeps_the_mixes_that_it_can_and_names_what_is_lost():
    fresh, _ = imported(states_draft(), "population", "Risk,Patients\n0.2,10\n0.4,30")
    assert [segment.get("mix") for segment in fresh["segments"]] == [None, {"Mild": 0.25, "Severe": 0.75}]
    draft = put(states_draft(), ("segments", 0, "risk"), "=0.1")
    _, notes = imported(draft, "population", "Risk,Patients\n0.2,10\n0.5,30")
    assert "1 old risk group is gone" in notes[0] and "replace the formulas" in notes[1]
