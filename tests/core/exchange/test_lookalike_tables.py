"""Columns and sheets that look like something else are told apart, and ordinary ones need no question."""

from dataclasses import replace

import openpyxl
import pytest

from healthprio.errors import InputError
from healthprio.exchange.importing import read_items
from healthprio.exchange.matching import guess
from healthprio.exchange.questions import ImportQuestion
from healthprio.exchange.reading import read_grids, text_grid
from healthprio.exchange.workbook import save_workbook
from tests.support.scenarios import scenario


def read(text, kind, **columns):
    grid = text_grid(text, "Table")
    matching = guess(grid, kind)
    for key, column in columns.items():
        matching = matching.with_column(key, column)
    return read_items(grid, matching).items


def answered(grid, kind):
    """The table as its question's only answer reads it."""
    matching = guess(grid, kind)
    with pytest.raises(ImportQuestion) as question:
        read_items(grid, matching)
    (answer,) = question.value.answers
    return read_items(grid, answer.apply(matching))


@pytest.mark.parametrize(
    ("headings", "ranges"),
    [
        ("Cost,Min,Max", {"cost": {"low": 10, "high": 15}}),
        ("Cost,Minimum,Maximum", {"cost": {"low": 10, "high": 15}}),
        ("Median cost,Min,Max", None),
        ("Cost,Min (90% CI),Max (90% CI)", None),
    ],
)
def test_min_and_max_columns_are_a_range_unless_they_are_said_to_be_something_else(headings, ranges):
    (test,) = read(f"Test,{headings},Sensitivity,Specificity\nScan,12,10,15,0.9,0.8", "tests")
    assert test.get("ranges") == ranges


@pytest.mark.parametrize("heading", ["1 Specificity", "X1...Specificity", "1_specificity", "1 ? Specificity"])
def test_a_lost_minus_sign_is_asked_about_and_the_answer_restores_it(heading):
    grid = text_grid(f"Test,Sensitivity,{heading}\nScan,0.9,0.22", "Table")
    assert answered(grid, "tests").items[0]["specificity"] == 0.78


def test_a_numbered_heading_is_no_complement():
    grid = text_grid("Test,1. Sensitivity,Specificity\nScan,0.9,0.8", "Table")
    assert answered(grid, "tests").items[0]["sensitivity"] == 0.9


@pytest.mark.parametrize("risk", ["Gout risk", "Pre-eclampsia risk", "Type 2 diabetes prevalence"])
def test_common_diseases_and_settings_need_no_question(risk):
    assert read(f"{risk},Practice population\n0.1,700", "population") == [{"risk": 0.1, "patients": 700}]


def test_specimens_and_payers_need_no_question():
    (test,) = read("Test,Lab cost,Sensitivity (sputum),Specificity\nSmear,4,0.6,0.98", "tests")
    assert (test["cost"], test["sensitivity"]) == (4, 0.6)


def test_baseline_columns_of_parameters_are_read():
    (parameter,) = read("parameter,baseline_mean,baseline_lower,baseline_upper\nstay,6,4,9", "parameters")
    assert (parameter["value"], parameter["ranges"]) == (6, {"value": {"low": 4, "high": 9}})


@pytest.mark.parametrize(
    "rows", ["60,22.1\n61,21.3\n62,20.5", "0,80.2\n1,79.5\n5,75.6\n40,41.5\n65,19.4\n85,6.3"]
)
def test_life_expectancies_are_neither_offered_nor_taken_as_survivors(rows):
    with pytest.raises(InputError, match="Life expectancies alone"):
        read(f"Age,Value\n{rows}", "life-table")
    with pytest.raises(InputError, match="seems to hold life expectancies"):
        read(f"Age,Value\n{rows}", "life-table", lx=1)


def test_survivors_per_hundred_are_no_life_expectancies():
    (table,) = read("Age,Value\n60,90.00\n61,89.10\n62,88.11", "life-table", lx=1)
    assert table["rows"][0] == {"age": 60, "mortality": 0.01}


def test_row_numbers_are_not_offered_as_mortality():
    with pytest.raises(ImportQuestion) as question:
        read(",age,p\n9,60,0.009\n10,61,0.0098\n11,62,0.0106", "life-table")
    assert {answer.flag[-1] for answer in question.value.answers} == {"3"}


def test_one_of_several_sheets_of_life_tables_must_be_chosen(run, saved, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Age", "qx"])  # a sheet of contents, with no figures
    for name, chance in (("Males", 0.0091), ("Females", 0.0062)):
        sheet = book.create_sheet(name)
        for row in (["Age", "qx"], [60, chance], [61, 0.01]):
            sheet.append(row)
    book.save(tmp_path / "life.xlsx")
    command = ("import", saved(scenario()), tmp_path / "life.xlsx", "--as", "life-table")
    status, _, err = run(*command)
    assert status != 0 and "Sheets “Males” and “Females” each" in err
    status, out, _ = run(*command, "--sheet", "Females")
    assert status == 0 and "0.0062" in out


def test_a_group_s_own_treatment_does_not_become_everybody_s(tmp_path):
    draft = scenario()
    own = draft["treatments"][-1] | {"name": "Local drug"}
    save_workbook(draft | {"groups": [{"name": "North", "treatments": [own]}]}, tmp_path / "model.xlsx")
    grid = next(grid for grid in read_grids(tmp_path / "model.xlsx") if grid.name == "Treatments")
    imported = answered(grid, "treatments")
    assert [row["name"] for row in imported.items] == [row["name"] for row in draft["treatments"]]
    assert not any("is not imported" in note for note in imported.notes)
    width = len(grid.rows[0])
    first = [*(grid.cell(1, k) for k in range(width - 1)), '{"events": {"bleed": 0.1}}']
    with_events = replace(grid, rows=[grid.rows[0], first, *grid.rows[2:]])
    assert any("is not imported" in note for note in answered(with_events, "treatments").notes)


def test_a_prior_distribution_is_the_distribution():
    (parameter,) = read("parameter,value,prior_distribution,prior_range\nstay,6,gamma,4 - 9", "parameters")
    assert parameter["distribution"] == "gamma"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("Min age,Max age", "50,75"), ("Age range", "50-75"), ("Low dose,High dose", "5,80")],
)
def test_the_limits_of_another_measure_are_no_range(headings, cells):
    (test,) = read(f"Test,Sensitivity,Specificity,{headings}\nScan,91,70,{cells}", "tests")
    assert test["specificity"] == 0.7 and "ranges" not in test


@pytest.mark.parametrize("headings", ["Median,Min,Max", "Value,Lower age,Upper age"])
def test_a_parameter_takes_no_range_from_extremes_or_another_measure(headings):
    (parameter,) = read(f"Parameter,{headings}\nstay,6,1,40", "parameters")
    assert parameter == {"name": "stay", "value": 6}


@pytest.mark.parametrize("subject", ["remaining well", "being negative", "absence of disease", "stroke x100"])
def test_a_complement_or_a_scale_is_not_taken_for_the_name_of_a_disease(subject):
    with pytest.raises(ImportQuestion, match="is not understood"):
        read(f"Probability of {subject},Patients\n0.9,700", "population")
