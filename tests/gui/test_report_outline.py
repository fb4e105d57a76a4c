"""The full report's numbered sections, captions and CHEERS table."""

import re
from dataclasses import replace
from functools import cache

import pytest

from healthprio.policy.study import Study
from healthprio.presentation.report_contents import ReportContents, Section
from healthprio.progress import UNWATCHED
from healthprio_gui.report import compose
from healthprio_gui.report.document import Heading
from tests.support.clinic import advised, clinic
from tests.support.scenarios import solved
from tests.support.zoo import animal

PRICE = {"name": "scan_price", "value": 40, "ranges": {"value": {"low": 30, "high": 55}}}


@cache
def completed(name="clinic"):
    if name == "clinic":
        parameter = PRICE | {"source": "The cost of one scan."}
        draft = clinic(
            {"cost": "=scan_price"}, parameters=[parameter], variants=[{"name": "B", "stage_cost": 9}]
        )
    else:
        draft = animal(name)
    return ReportContents.of(advised(Study(solved(draft)))).complete(UNWATCHED)


def numbered(report):
    """Each numbered section's title, by its number."""
    texts = [block.text for block in report.blocks if isinstance(block, Heading)]
    return dict(text.split(" ", 1) for text in texts if re.match(r"[\d.]+ ", text))


def cheers(report):
    """(status, the titles of the sections named), by item."""
    titles = numbered(report) | {"Brief": "Brief"}
    return {
        int(item): (status, [titles[place] for place in places.split(", ") if place])
        for item, _, status, places, _ in report.tables[-1].table.rows
    }


def check_outline(report):
    numbers = [tuple(map(int, number.split("."))) for number in numbered(report)]
    for before, after in zip([(0,), *numbers], numbers, strict=False):
        assert after in ((before[0] + 1,), (before[0], sum(before[1:]) + 1))
    items = cheers(report)
    assert list(items) == list(range(1, 29))
    assert all((status == "Left to the authors") == (not places) for status, places in items.values())
    captions = [each.caption for each in (*report.tables, *report.pictures)]
    assert len(set(captions)) == len(captions)


@pytest.mark.parametrize("section", Section)
def test_sections_are_numbered_without_gaps_and_cheers_names_only_those_that_are_there(qapp, section):
    check_outline(compose.report(replace(completed(), sections=frozenset({section}))))


@pytest.mark.parametrize("name", ["no_costs", "one_segment", "fitted"])
def test_unlike_models_have_a_sound_outline(qapp, name):
    check_outline(compose.report(completed(name)))


def test_cheers_follows_the_sections_chosen_and_the_model(qapp):
    whole = cheers(compose.report(completed()))
    assert whole[18] == ("Met", ["Further analyses", "Results by risk group"])
    assert whole[19] == ("Met", ["Further analyses", "Equity"])
    assert whole[24] == ("Partly met", ["What if", "Uncertainty"])
    # The clinic states no perspective, horizon or discounting, and the program knows no funder.
    assert {whole[item][0] for item in (8, 9, 10, 27, 28)} == {"Left to the authors"}
    short = cheers(compose.report(replace(completed(), sections=frozenset({Section.GUIDELINE}))))
    assert {short[item][0] for item in (18, 19, 22, 24)} == {"Left to the authors"}


def test_a_parameter_goes_by_its_description_in_the_analyses(qapp):
    report = compose.report(replace(completed(), sections=frozenset({Section.UNCERTAINTY})))
    tornado = next(each.figure for each in report.pictures if each.caption.startswith("Tornado diagram"))
    assert list(tornado.y.categories) == ["Cost of one scan"]
    texts = [getattr(block, "text", "") for block in report.blocks]
    printed = texts[texts.index("Appendix") :]
    printed += [str(each.table.rows) for each in report.tables]
    assert "scan_price" not in " ".join(printed)
    assert completed().tornado.bars[0].input.name == "scan_price"
