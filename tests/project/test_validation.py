"""Every figure on the validation page is worked out again, and held against its source's."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import healthprio
from healthprio.policy.bedside import first_step_spans
from tests.support import published
from tests.support.scenarios import CASES, binary, scenario, segments, solved

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
# Its tables are those of the benchmarks, and have no published figures.
MEASURED = "Models from patient records"


def strategies(draft, *keys):
    rows = healthprio.compare_strategies(solved(draft))
    return {row.name: [getattr(row, key) for key in keys] for row in rows}


def points(frontier, *names):
    return dict(zip(names, zip(frontier.cost, frontier.health, strict=True), strict=True))


def papers_appendices():
    draft = scenario(tests=[binary("TRS", 173, 0.85, 0.9)], stages=[1], segments=segments((0.2, 1)))
    model = solved(draft).models[0]
    tested = {
        f"A: risks tested for {aim}": [100 * span.low, 100 * span.high]
        for aim, price in (("the most health", np.inf), ("the least cost", 1e-6))
        for span in first_step_spans(model, price)
        if span.start.tests
    }
    frontier = healthprio.solve(healthprio.example("appendix-b")).frontiers[0]
    return tested | points(frontier, "B: test 1", "B: test 2", "B: test 3")


def two_therapies():
    frontier = solved(published.two_therapies()).frontiers[0]
    return points(frontier, "No therapy", "Test, then therapy 1", "Test, then therapy 2") | {
        "ICERs": np.diff(frontier.cost) / np.diff(frontier.health)
    }


def hiv():
    found = strategies(published.hiv(), "cost", "health", "icer")
    return {
        "Monotherapy": found["mono"][:2],
        "Combination": found["combined"][:2],
        "ICER": found["combined"][2:],
    }


def lung_cancer_staging():
    solution = solved(published.lung_cancer_staging())
    return {"The best strategy": [solution.max_health / 1000]}


def hepatitis_b():
    rows = healthprio.compare_strategies(solved(CASES / "hepatitis-b.healthprio"))
    assert [row.status for row in rows] == ["efficient", "efficient", "dominated"]
    return {row.name: [row.cost, -row.health] for row in rows}


def chest_clinic():
    solution = solved(published.chest_clinic())
    visited, did_not = (each.protocol(len(each) - 1) for each in solution.frontiers)
    assert list(visited.tests) == ["X-ray"]
    assert did_not.treatment == "Home"
    return {"The best strategy": [solution.max_health / 100]}


MODELS = {
    "The method's paper": papers_appendices,
    "Two therapies": two_therapies,
    "Encephalitis": lambda: strategies(published.encephalitis(), "cost", "health"),
    "Brain biopsy": lambda: strategies(published.brain_biopsy(), "health"),
    "Coronary work-up": lambda: strategies(published.coronary_work_up(), "true_positives", "false_positives"),
    "HIV therapy": hiv,
    "Lung cancer staging": lung_cancer_staging,
    "Hepatitis B in pregnancy": hepatitis_b,
    "The chest clinic": chest_clinic,
}


@cache
def tables():
    """`{heading: {row's name: (the source's cell, ours)}}`"""
    parts = re.split(r"^## (.*)\n", PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]
    found = {
        heading: re.findall(r"^\| (.+?) \| (.+?) \| (.+?) \|$", text, re.MULTILINE)[1:]
        for heading, text in zip(parts[::2], parts[1::2], strict=True)
        if heading != MEASURED
    }
    return {heading: {name: cells for name, *cells in rows} for heading, rows in found.items() if rows}


def to_their_last_digits(cell):
    expected = []
    for text, rounded_down in re.findall(r"(\d[\d,]*(?:\.\d+)?)( \(rounded down\))?", cell):
        digit = 1 / 10 ** len(text.partition(".")[2])
        middle = float(text.replace(",", "")) + (digit / 2 if rounded_down else 0)
        expected.append(pytest.approx(middle, abs=0.501 * digit))
    return expected


def test_every_table_is_run():
    assert list(tables()) == list(MODELS)


@pytest.mark.parametrize("heading", MODELS)
def test_the_figures_are_ours_and_match_the_sources(heading):
    computed = MODELS[heading]()
    assert list(tables()[heading]) == list(computed)
    for name, cells in tables()[heading].items():
        for cell in cells:
            assert list(computed[name]) == to_their_last_digits(cell), name
