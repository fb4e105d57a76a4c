"""What a reviewer reads in the live workbook: labels, headings and the digits that are shown."""

import io

import openpyxl
import pytest

from healthprio.exchange.live.workbook import live_book
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.view import View
from tests.support.scenarios import binary, scenario, segments, solved, treatment


def one_test(name, test, positive):
    branches = [{"results": [[positive]], "then": {"treat": "Drug"}}, {"then": {"treat": "Wait"}}]
    return {"name": name, "bands": [{"from_risk": 0, "protocol": {"tests": [test], "branches": branches}}]}


@pytest.fixture(scope="module")
def book():
    """The score costs too much to be recommended, so only its own strategy uses it."""
    draft = scenario(
        version=3,
        treatments=[treatment("Wait", (5, 0, 1000), (10, 0, 0)), treatment("Drug", (8, 300, 0), (9, 300, 0))],
        tests=[
            binary("Scan", 10, 0.9, 0.8, mortality=0.00002),
            {"name": "Score", "cost": 9000, "auc": 0.7, "levels": 2, "fixed_cost": 500},
        ],
        segments=segments((0.3, 400), (0.1, 600)),
        analysis={"thresholds": [1000]},
        pathways=[
            one_test("Today", "Scan", "positive") | {"current": True},
            one_test("By score", "Score", "level 2"),
        ],
        budget_impact={"uptake": [0.5, 1]},
    )
    study = Study(solved(draft))
    data = live_book(View.of(study, Question.of(study.scenario))).to_bytes()
    return openpyxl.load_workbook(io.BytesIO(data), data_only=True)


def column(sheet, letter):
    return [cell.value for cell in sheet[letter] if cell.value is not None]


def test_a_segment_has_its_name_on_inputs_which_no_change_makes_untrue(book):
    inputs = {row[0]: row[1] for row in book["Inputs"].values}
    rows = list(book["Patients"].values)[1:3]
    assert [row[0] for row in rows] == ["Segment 2", "Segment 1"]
    assert [inputs[f"{row[0]}: risk"] for row in rows] == pytest.approx([row[2] for row in rows])


def test_a_year_stands_above_its_figures(book):
    assert [cell.alignment.horizontal for cell in book["Budget impact"][1][1:]] == ["right"] * 3


def test_the_budget_impact_leaves_out_what_neither_plan_uses(book):
    titles = column(book["Budget impact"], "A")
    assert "Scan: tests done, without" in titles
    assert not [title for title in titles if "Score" in title]


def test_a_rare_death_from_a_test_is_not_shown_as_none(book):
    heading, cell = book["Losses"]["F"]
    assert heading.value == "Share who die"
    decimals = len(cell.number_format.partition(".")[2])
    assert round(cell.value, decimals) == 0.00002


def test_the_workings_say_what_they_are(book):
    assert "Span beyond each mean" in column(book["Accuracy"], "B")
    notes = " ".join(each for each in column(book["Risks"], "E") if isinstance(each, str))
    assert "only if a number is typed over “Mean risk”" in notes
    assert all(statement.endswith(".") for statement in column(book["Checks"], "A")[1:])
