"""The values stored for the live workbook's plans, against the evaluator and against sums done by hand."""

import io

import openpyxl
import pytest

from healthprio.exchange.live.workbook import live_book, live_plans
from healthprio.plans.ledger import Measure
from healthprio.policy.question import Question
from healthprio.presentation.view import Role, View
from healthprio.scenario.draft import Item, ItemKind
from tests.support.zoo import ZOO, study_of


def view_of(study):
    return View.of(study, Question.of(study.scenario))


def sheets_of(view):
    """The stored rows of each sheet, by its name."""
    book = openpyxl.load_workbook(io.BytesIO(live_book(view).to_bytes()), data_only=True, read_only=True)
    return {sheet.title: list(sheet.values) for sheet in book}


def assert_agrees_with_the_evaluator(view):
    sheets = sheets_of(view)
    plans = live_plans(view)
    scenario = view.study.scenario
    assert [row[0] for row in sheets["Results"][1:]] == list(plans)
    for column, plan in enumerate(plans.values(), 1):
        ledger = plan.ledger
        result = sheets["Results"][column]
        assert result[1] == pytest.approx(ledger.total(Measure.COST) + plan.set_up_cost, rel=1e-9)
        assert result[2] == pytest.approx(ledger.total(Measure.HEALTH), rel=1e-9)
        assert result[-1] == "OK"
        later = "Later care" + ("" if scenario.analysis.costs_counted == "all" else ", which is not counted")
        measures = {
            "Tests": Measure.TEST_COST,
            "Treatment": Measure.TREATMENT_COST,
            later: Measure.LATER_COST,
        }
        measures |= {f"Tests done: {t.name}": Item(ItemKind.TEST, t.name) for t in scenario.tests}
        measures |= {f"Patients on: {t.name}": Item(ItemKind.TREATMENT, t.name) for t in scenario.treatments}
        expected = {title: ledger.total(what) for title, what in measures.items()}
        expected |= {event.name: count for event, count in zip(scenario.events, ledger.events, strict=True)}
        totals = {row[0]: row[column] for row in sheets["Totals"]}
        assert {title: totals[title] for title in expected} == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", ZOO)
def test_the_zoo_agrees_with_the_evaluator(name):
    # The optimum has the longest paths. As the comparator, the recommendation is there too.
    assert_agrees_with_the_evaluator(view_of(study_of(name)).showing(Role.OPTIMUM, Role.RECOMMENDED))
