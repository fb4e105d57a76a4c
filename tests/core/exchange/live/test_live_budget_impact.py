"""The live sheet of the budget impact, recalculated by LibreOffice and held to figures worked out by hand."""

from dataclasses import replace

import pytest

from healthprio.exchange.live.workbook import write_live_workbook
from healthprio.policy.study import Study
from healthprio.scenario.schema import Rollout
from tests.support.clinic import BUDGET, advised, clinic_study
from tests.support.recalculated import Copy, differences, stored
from tests.support.rollouts import TEST_ALL, model
from tests.support.scenarios import solved, treatment


def written(draft, path, budget=None):
    write_live_workbook(advised(Study(solved(draft)), budget).showing("Test all"), path)
    return path


def rows_of(book):
    return {title: [each for each in values if each is not None] for title, *values in book["Budget impact"]}


def test_the_sheet_follows_its_inputs(recalculate, tmp_path):
    draft = model({"fixed_cost": 5000, "capacity": 1320}, {"fixed_cost": 7000})
    path = written(draft, tmp_path / "live.xlsx", BUDGET + 12_000)
    changes = {"Uptake of the guideline in year 1": 1, "Growth of the population": -0.5, "Scan: cost": 50}
    as_written, changed = recalculate([Copy(path), Copy(path, changes)])
    assert not differences(stored(path), as_written)

    rows = rows_of(as_written)
    assert rows["Patients"] == pytest.approx([1200, 1320, 1452, 3972])
    assert rows["Spending without (€)"] == pytest.approx([180_000, 198_000, 217_800, 595_800])
    assert rows["Spending with (€)"] == pytest.approx([246_950, 334_290, 517_638, 1_098_878])
    assert rows["Cumulative difference (€)"] == pytest.approx([66_950, 203_240, 503_078])
    assert rows["Change in later care (€)"] == pytest.approx([-7400, -16_280, -35_816, -59_496])
    assert rows["Drug: patients, with"] == pytest.approx([255.5, 342.1, 510.62, 1108.22])
    assert rows["Scan: within its capacity"] == rows["Within the budget"] == ["OK", "OK", "Over"]

    # At full uptake the plan now adds 259,800 for the model's population.
    rows = rows_of(changed)
    assert rows["Difference (€)"] == pytest.approx([264_800, 64_950, 64_950, 394_700])
    assert rows["Scan: within its capacity"] == rows["Within the budget"] == ["OK"] * 3


def test_with_no_current_practice_the_workbook_holds_the_comparator_too(tmp_path):
    draft = model(pathways=[TEST_ALL])
    # Untreated disease is now so dear that the cheapest plan tests and treats.
    draft["treatments"][0] = treatment("None", (4, 0, 2000), (10, 0, 0))
    rows = rows_of(stored(written(draft, tmp_path / "live.xlsx")))
    assert rows["Difference (€)"] == pytest.approx([106_950, 235_290, 517_638, 859_878])


def test_the_sheet_is_there_only_once_an_uptake_is_stated(tmp_path):
    path = tmp_path / "live.xlsx"
    view = advised(clinic_study())
    write_live_workbook(view, path)
    assert "Budget impact" not in stored(path)

    # As in the window, where it is entered after the model was solved.
    write_live_workbook(replace(view, rollout=Rollout(uptake=(0.4, 0.9))), path)
    book = stored(path)
    assert rows_of(book)["Share who follow the guideline"] == [0.4, 0.9]
    assert ["Growth of the population", 0] in [row[:2] for row in book["Inputs"]]
