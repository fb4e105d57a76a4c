"""What differs between two drafts, in words."""

import json

import pytest

from healthprio.presentation.differences import differences
from healthprio.scenario.draft import put
from tests.support.small_model import small_model, some_test

DRAFT = small_model() | {"tests": [some_test("A"), some_test("B")]}
A, B = DRAFT["tests"]


@pytest.mark.parametrize(
    ("path", "value", "lines"),
    [
        (("tests", 1, "cost"), 75.5, ["Test “B”, cost: 50 → 75.5"]),
        (("tests", 0, "sensitivity"), 0.57, ["Test “A”, sensitivity: 85% → 57%"]),
        (("tests", 0, "cost"), "2 * visit", ["Test “A”, cost: 50 → “2 * visit”"]),
        (("tests", 0, "name"), "C", ["Test “A”, name: “A” → “C”"]),
        (
            ("tests", 0, "ranges", "sensitivity", "low"),
            0.8,
            ["Test “A”, range of sensitivity, low end: empty → 80%"],
        ),
        (("tests",), [B], ["Test “A”: removed"]),
        (("tests",), [some_test("C"), A, B], ["Test “C”: added"]),
        (("tests",), [B, A], ["Tests: in another order"]),
        (("tests",), [B | {"cost": 5}], ["Test “A”: removed", "Test “B”, cost: 50 → 5"]),
        (("segments",), DRAFT["segments"][1:], ["Risk group 1: removed"]),
        (("segments", 2, "patients"), 1500, ["Risk group 3, patients: 1,400 → 1,500"]),
        (
            ("treatments", 1, "healthy", "post_cost"),
            9,
            ["Treatment “Treatment”, later cost without the disease: 0 → 9"],
        ),
        (("stages",), [2, 1], ["Most tests at once: 1, 1 → 2, 1"]),
        (("tests", 0, "cost"), 50.0, []),
    ],
)
def test_each_change_is_one_line(path, value, lines):
    assert differences(DRAFT, put(DRAFT, path, value)) == lines


def test_dalys_are_shown_without_the_files_minus_sign():
    path = ("treatments", 0, "diseased", "health")
    before = put(DRAFT | {"health_unit": "DALY"}, path, -3)
    [line] = differences(before, put(before, path, -4))
    assert line.endswith(": 3 → 4")


def test_an_invalid_draft_is_compared_too():
    odd = DRAFT | {"stage_cost": float("nan"), "tests": [None, 3], "segments": {"a": []}}
    assert differences(odd, json.loads(json.dumps(odd, sort_keys=True))) == []
    assert [line.partition(":")[0] for line in differences(DRAFT, odd)] == [
        "Tests",
        "Cost of a stage",
        "Risk groups",
    ]
