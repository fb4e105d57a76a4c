"""LibreOffice works the live workbook out from nothing, and reaches the program's figures.

Each test gives LibreOffice all its workbooks at once, and then lists the faults of every model.
"""

import random
import re

import openpyxl
import pytest

import healthprio
from healthprio.examples import EXAMPLES
from healthprio.exchange.live.workbook import live_plans, write_live_workbook
from healthprio.frontiers.population import Population
from healthprio.plans.plan import Plan
from healthprio.policy.study import Study
from healthprio.presentation.view import Role
from healthprio.scenario.draft import put_all
from tests.support.changed_inputs import changed
from tests.support.clinic import advised
from tests.support.intricate import INTRICATE, ODD_NAMES, ODD_STRATEGIES, odd_names
from tests.support.recalculated import RELATIVE_ERROR, Copy, differences, errors, stored
from tests.support.scenarios import solved
from tests.support.zoo import ZOO, study_of

# In the sheet "Results".
COST, HEALTH, EXTRA_COST, EXTRA_HEALTH, ICER, NET_BENEFIT, EXTRA_NET_BENEFIT = range(1, 8)


def expected_results(view, scenario, threshold):
    """Each plan's row by the program's evaluator, with every segment keeping its protocol."""
    population = Population(scenario)
    plans = live_plans(view)
    assert {view.recommendation.plan, *view.study.sound_strategies} <= set(plans.values())
    fixed = {plan: Plan(population, plan.protocols, plan.origin) for plan in plans.values()}
    base = fixed[view.reference]
    rows = {}
    for name, planned in plans.items():
        plan = fixed[planned]
        extra_cost = plan.cost - base.cost
        extra_health = plan.health - base.health
        cost_error = RELATIVE_ERROR * max(abs(plan.cost), abs(base.cost))
        health_error = RELATIVE_ERROR * max(abs(plan.health), abs(base.health))
        benefit_error = threshold * health_error + cost_error
        rows[name] = {
            COST: pytest.approx(plan.cost, abs=cost_error),
            HEALTH: pytest.approx(plan.health, abs=health_error),
            EXTRA_COST: pytest.approx(extra_cost, abs=cost_error),
            EXTRA_HEALTH: pytest.approx(extra_health, abs=health_error),
            NET_BENEFIT: pytest.approx(threshold * plan.health - plan.cost, abs=benefit_error),
            EXTRA_NET_BENEFIT: pytest.approx(threshold * extra_health - extra_cost, abs=benefit_error),
        }
        if (
            extra_cost * extra_health > 0
            and abs(extra_cost) > cost_error
            and abs(extra_health) > health_error
        ):
            rows[name][ICER] = pytest.approx(extra_cost / extra_health)
    return rows


def faults_in(book, expected):
    headings, *rows = book["Results"]
    assert [row[0] for row in rows] == list(expected)
    wrong = [
        f"{row[0]}, {headings[column]}: {row[column]} for {figure}"
        for row in rows
        for column, figure in expected[row[0]].items()
        if row[column] != figure
    ]
    failed = [f"failed: {statement}" for statement, verdict in book["Checks"][1:] if verdict != "OK"]
    return errors(book) + wrong + failed


def prove(views, recalculate, folder):
    copies = []
    expected = []
    for name, view in views.items():
        path = folder / f"{name}.xlsx"
        write_live_workbook(view, path)
        scenario = view.study.scenario
        threshold = view.question.threshold
        change = changed(scenario, seed=name)
        other_threshold = threshold * random.Random(name).uniform(1.1, 2)
        copies += [Copy(path), Copy(path, change.typed | {"Threshold": other_threshold})]
        as_written = expected_results(view, scenario, threshold)
        once_changed = expected_results(view, change.scenario, other_threshold)
        for title, plan in live_plans(view).items():
            assert (plan.cost, plan.health) == (as_written[title][COST], as_written[title][HEALTH])
            assert plan.health != once_changed[title][HEALTH], "the change must show"
        expected += [as_written, once_changed]
    faults = {}
    for copy, book, rows in zip(copies, recalculate(copies), expected, strict=True):
        found = faults_in(book, rows) + ([] if copy.changes else differences(stored(copy.path), book))
        if found:
            faults[f"{copy.path.stem}, {'changed' if copy.changes else 'as written'}"] = found[:5]
    assert not faults, "\n".join(f"{name}: {found}" for name, found in faults.items())


def test_the_zoo(recalculate, tmp_path):
    prove({name: advised(study_of(name)) for name in ZOO}, recalculate, tmp_path)


def test_the_bundled_examples(recalculate, tmp_path, solved_example):
    prove({name: advised(Study(solved_example(name))) for name in EXAMPLES}, recalculate, tmp_path)


def test_every_kind_of_figure_with_the_exact_optimum_too(recalculate, tmp_path):
    views = {name: advised(Study(solved(make()))).showing(Role.OPTIMUM) for name, make in INTRICATE.items()}
    prove(views, recalculate, tmp_path)


# Odds of 1/19 and 3/7, doubled, are risks of 2/21 and 6/13.
DOUBLED_ODDS = {("segments", 0, "risk"): 2 / 21, ("segments", 1, "risk"): 6 / 13}
# For a model: what a reader types, and the same change in its file. The workbook's code is not asked for
# these.
TYPED = {
    "markov": (
        {"rr": 0.8, "age": 63, "untreated: time horizon in years": 14.25, "Screen: cost": 77},
        {
            ("parameters", 2, "value"): 0.8,
            ("parameters", 3, "value"): 63,
            ("courses", 0, "years"): 14.25,
            ("tests", 0, "cost"): 77,
        },
    ),
    "dependence": (
        {"Mean risk": 0.9 * 2 / 21 + 0.1 * 6 / 13, "Second: specificity if First is positive": 0.7},
        DOUBLED_ODDS | {("tests", 1, "given", "cases", 0, "specificity"): 0.7},
    ),
    "states_and_events": (
        {"Counted: sensitivity": 0.6, "A (Remote): cost": 90, "Bleed: cost": 5000},
        {
            ("tests", 2, "counts", 0, "diseased"): 4,
            ("tests", 2, "counts", 1, "diseased"): 6,
            ("groups", 0, "tests", 0, "cost"): 90,
            ("events", 0, "cost"): 5000,
        },
    ),
}


def test_a_reader_can_type_over_a_parameter_a_formula_or_a_summary(recalculate, tmp_path):
    copies = []
    expected = []
    for name, (typed, values) in TYPED.items():
        draft = INTRICATE[name]()
        view = advised(Study(solved(draft)))
        write_live_workbook(view, tmp_path / f"{name}.xlsx")
        copies.append(Copy(tmp_path / f"{name}.xlsx", typed))
        scenario = healthprio.load(put_all(draft, values))
        expected.append(expected_results(view, scenario, view.question.threshold))
    assert list(map(faults_in, recalculate(copies), expected)) == [[]] * len(TYPED)


def test_odd_names_stay_text_and_get_sheets_that_excel_accepts(tmp_path):
    """That they break no formula is shown above, where this model is recalculated."""
    write_live_workbook(advised(Study(solved(odd_names()))), tmp_path / "odd.xlsx")
    book = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    filled = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value]
    texts = {cell.value for cell in filled if cell.data_type == "s"}
    assert [name for name in ODD_NAMES.values() if not any(name in text for text in texts)] == []
    assert {*ODD_STRATEGIES, "=1+1: cost", "=3+3"} <= texts
    for formula in (cell.value for cell in filled if cell.data_type == "f"):
        # A sheet's name has its plan's name in it.
        outside_sheet_names = re.sub(r"'[^']*'!", "", formula)
        assert not re.search(r"HYPERLINK|#REF|wort|best|^=(1\+1|2\+2|3\+3)", outside_sheet_names)
    assert len({name.casefold() for name in book.sheetnames}) == len(book.sheetnames)
    assert all(re.fullmatch(r"[^][:*?/\\']{1,31}", name) for name in book.sheetnames)
