"""The key `budget_impact`: what it refuses, and that it is no part of the model."""

from dataclasses import replace

import openpyxl
import pytest

import healthprio
from healthprio.exchange.results import save_results
from healthprio.numerals.share_lists import parse_shares
from healthprio.policy.question import is_same_model
from healthprio.presentation.report_contents import ReportContents
from healthprio.progress import UNWATCHED
from healthprio.scenario.patient_records import current_validation
from healthprio.scenario.schema import Rollout
from healthprio.scenario.validation import review, validate
from healthprio.uncertainty.inputs import Inputs
from tests.support.clinic import THRESHOLD, advised, clinic, clinic_study, validated_clinic
from tests.support.rollouts import ROLLOUT


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"uptake": [0.5, 75]}, "uptake in year 2: 75 is above 1. Enter a percentage"),
        ({"uptake": [-0.1]}, "uptake in year 1: -0.1 is negative."),
        ({"uptake": []}, "uptake: Enter a list with the share on the guideline in each year"),
        ({"uptake": 0.5}, "uptake: Enter a list with the share on the guideline in each year"),
        ({"uptake": [1] * 200}, "uptake: It covers 200 years, and the limit is 20."),
        ({"growth": 0.02}, "uptake: It is missing."),
        ({"uptake": [1], "growth": -1}, "Enter a yearly change above −100%"),
        ({"uptake": [1], "growth": 3}, "such as 2%, which a file holds as 0.02."),
    ],
)
def test_a_fault_is_named_with_its_place(stated, message):
    (problem,) = review(clinic(version=3, budget_impact=stated)).problems
    assert problem.is_error
    assert str(problem).startswith("Budget impact, ")
    assert message in str(problem)


def test_it_is_no_part_of_the_model():
    plain = validate(clinic())
    stated = validate(clinic(version=3, budget_impact=ROLLOUT))
    assert is_same_model(plain, stated)
    assert [each.path for each in Inputs(stated).all] == [each.path for each in Inputs(plain).all]
    assert current_validation(validate(validated_clinic() | {"budget_impact": ROLLOUT})).folds == 5


def test_a_key_that_the_new_version_wakes_does_change_the_model():
    events = {"events": [{"name": "Bleed", "cost": 500}]}
    dormant = clinic({"events": {"Bleed": 0.1}}, **events)
    assert not is_same_model(validate(dormant), validate(dormant | {"version": 3, "budget_impact": ROLLOUT}))


def test_the_results_workbook_has_it_only_once_it_is_stated(tmp_path):
    path = tmp_path / "results.xlsx"
    view = advised(clinic_study())
    save_results(ReportContents(view, THRESHOLD), path, UNWATCHED)
    assert "Budget impact" not in openpyxl.load_workbook(path).sheetnames

    # As in the window, where it is entered after the model was solved.
    save_results(ReportContents(replace(view, rollout=Rollout(**ROLLOUT)), THRESHOLD), path, UNWATCHED)
    patients = openpyxl.load_workbook(path)["Budget impact"]["B"]
    assert [cell.value for cell in patients] == pytest.approx(["Patients", 1200, 1320, 1452, 3972])
    assert healthprio.load(path).to_dict()["budget_impact"] == ROLLOUT


@pytest.mark.parametrize(
    ("text", "decimal_comma", "shares"),
    [
        ("25%; 50 %; 100%", False, [0.25, 0.5, 1]),
        ("1,5,100", False, [0.01, 0.05, 1]),
        ("0.25 0.5 1", False, [0.25, 0.5, 1]),
        ("12,5, 50", True, [0.125, 0.5]),
        ("0,5\t1\n", False, [0.5, 1]),
        (" ", False, []),
    ],
)
def test_shares_are_read_as_people_type_them(text, decimal_comma, shares):
    assert parse_shares(text, decimal_comma=decimal_comma) == pytest.approx(shares)
