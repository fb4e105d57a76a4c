"""The values stored for the live workbook's plans, against the evaluator and against sums done by hand."""

import io
import random
from itertools import product

import openpyxl
import pytest

import healthprio
from healthprio import limits
from healthprio.errors import TooLargeError
from healthprio.exchange.live import workbook
from healthprio.exchange.live.workbook import live_book, live_plans
from healthprio.plans.ledger import Measure
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation.view import Role, View
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.draft import Item, ItemKind
from tests.support.scenarios import binary, scenario, segments, solved, tabled, treatment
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


def view_for(draft):
    return view_of(Study(solved(draft)))


def treat(name):
    return {"treat": name}


def do(test, if_positive, otherwise):
    first = {"results": [["positive"]], "then": if_positive}
    return {"tests": [test], "branches": [first, {"then": otherwise}]}


def strategy(name, protocol, **more):
    return {"name": name, "bands": [{"from_risk": 0, "protocol": protocol}], **more}


def small(**keys):
    """1,000 patients, of whom 200 have the disease. Today nobody is treated."""
    model = {
        "version": 3,
        "baseline": "Wait",
        "treatments": [
            treatment("Wait", (5, 0, 1000), (10, 0, 0)),
            treatment("Drug", (8, 300, 0), (9, 300, 0)),
        ],
        "tests": [binary("A", 10, 0.9, 0.8), binary("B", 50, 0.8, 0.95)],
        "segments": segments((0.1, 500), (0.3, 500)),
        "analysis": {"thresholds": [1000]},
        "pathways": [
            strategy("Today", treat("Wait"), current=True),
            strategy("Both", do("A", do("B", treat("Drug"), treat("Wait")), treat("Wait"))),
        ],
    }
    return scenario(**model | keys)


def by_name(rows):
    """Each row as a dictionary by heading, under the text of its first cell."""
    return {row[0]: dict(zip(rows[0], row, strict=False)) for row in rows[1:]}


def test_a_small_strategy_is_a_small_sheet_that_can_be_checked_by_hand():
    sheets = sheets_of(view_for(small()))
    paths = by_name(sheets["Paths - Both"])
    assert list(paths) == [
        "The whole plan",
        "All patients",
        "A positive, B positive: Drug",
        "A positive, B negative: Wait",
        "A negative: Wait",
    ]
    treated = paths["A positive, B positive: Drug"]
    assert treated["Patients: with the disease"] == pytest.approx(200 * 0.9 * 0.8)
    assert treated["Patients: without the disease"] == pytest.approx(800 * 0.2 * 0.05)
    # 340 have the second test, 152 are treated, and 56 cases are missed.
    extra_cost = 1000 * 10 + 340 * 50 + 152 * 300 + 56 * 1000 - 200 * 1000
    extra_health = 144 * 3 - 8
    result = by_name(sheets["Results"])["Both"]
    assert result["Incremental cost (€)"] == pytest.approx(extra_cost)
    assert result["Incremental health (QALYs)"] == pytest.approx(extra_health)
    assert result["Incremental net monetary benefit (€)"] == pytest.approx(1000 * extra_health - extra_cost)


def test_each_way_of_leaving_has_a_path():
    draft = small(death_health=-1)
    draft["tests"][1] |= {"uptake": 0.5, "mortality": 0.1, "return_rate": 0.8}
    draft["treatments"][1]["uptake"] = 0.75
    paths = by_name(sheets_of(view_for(draft))["Paths - Both"])
    expected = {
        "A positive, declines B: Wait": 170,
        "A positive, dies of B": 17,
        "A positive, does not return after B: Wait": 153 * 0.2,
        "A positive, B positive, does not take Drug: Wait": 152 * 0.36 * 0.25,
    }
    assert {name: paths[name]["Patients in all"] for name in expected} == pytest.approx(expected)
    assert paths["A positive, dies of B"]["Health (QALYs)"] == pytest.approx(-17)


@pytest.mark.parametrize(
    ("cost", "health", "icer", "standing"),
    [
        (400, 6, 400, "costs more, more health"),
        (-300, 4, 300, "costs less, less health"),
        (-300, 6, "dominant", "dominant"),
        (0, 6, "dominant", "dominant"),
        (-300, 5, "dominant", "dominant"),
        (400, 4, "dominated", "dominated"),
        (400, 5, "dominated", "dominated"),
        (0, 5, "the same", "the same"),
    ],
)
def test_a_ratio_is_given_only_for_a_trade_off(cost, health, icer, standing):
    draft = small(tests=[], stages=[])
    draft["treatments"][1] = treatment("Drug", (health, 0, 1000 + cost), (10, 0, 0))
    draft["pathways"][1] = strategy("Treat all", treat("Drug"))
    result = by_name(sheets_of(view_for(draft))["Results"])["Treat all"]
    assert result["ICER (€ per QALY)"] == pytest.approx(icer)
    assert result["Against the comparator"] == standing


def test_it_says_why_a_plan_is_not_feasible():
    draft = small(analysis={"thresholds": [1000], "budget": 210_000})
    draft["tests"][1]["capacity"] = 400
    draft["pathways"] += [
        strategy("B for all", do("B", treat("Drug"), treat("Wait"))),
        strategy("Treat all", treat("Drug")),
        strategy("A twice", do("A", do("A", treat("Drug"), treat("Wait")), treat("Wait"))),
    ]
    results = by_name(sheets_of(view_for(draft))["Results"])
    assert {name: results[name]["Feasible"] for name in ("Both", "B for all", "Treat all", "A twice")} == {
        "Both": "Yes",
        "B for all": "No: over a capacity",
        "Treat all": "No: over the budget",
        "A twice": "No: it repeats A, as if each result were new",
    }


def test_a_strategy_that_is_shown_is_there_once_and_a_faulty_one_is_named():
    sheets = sheets_of(view_for(small(tests=[], stages=[])).showing("Today"))
    assert [(name, row["Role"]) for name, row in by_name(sheets["Results"]).items()] == [
        ("Today", "Comparator"),
        ("Recommended guideline", "Recommended"),
    ]
    assert "“Both”" in next(row[1] for row in sheets["About"] if row and row[0] == "Left out")


def intricate():
    """Every form of accuracy, in three states. B and D depend on A, and C on B. One group has its own A."""
    score = {"diseased": {"mean": 3, "sd": 2}, "healthy": {"mean": 0, "sd": 1}}
    counts = [{"label": x, "diseased": 9 - 3 * k, "healthy": 2 + 5 * k} for k, x in enumerate("xyz")]
    after_a = [{"when": ["r0", "r2"], "sensitivity": 0.82, "specificity": 0.88}]
    after_b = [
        {"when": ["positive"], "counts": counts[::-1]},
        {"when": ["negative"], "counts": [row | {"diseased": 4} for row in counts]},
    ]
    by_level = [{"when": ["r1"], "auc": 0.72, "levels": 3}]
    tests = [
        tabled("A", 5, (0.5, 0.3, 0.2), (0.1, 0.3, 0.6), uptake=0.9),
        binary("B", 20, 0.8, 0.9, given={"test": "A", "cases": after_a}, mortality=0.01),
        {"name": "C", "cost": 30, "counts": counts, "given": {"test": "B", "cases": after_b}},
        {"name": "D", "cost": 9, "auc": 0.7, "levels": 3, "given": {"test": "A", "cases": by_level}},
        {
            "name": "E",
            "cost": 7,
            "lr_positive": 6,
            "lr_negative": 0.2,
            "repeatable": True,
            "return_rate": 0.8,
        },
        {"name": "F", "cost": 4, "normal": score, "levels": 4, "events": {"Bleed": 0.01}, "fixed_cost": 99},
    ]
    tests[0]["by_state"] = {"Severe": {"chances": {"r0": 0.7, "r1": 0.3}, "cost": 8}}
    tests[4]["by_state"] = {"Severe": {"positive": 0.5, "health_loss": 0.1, "events": {"Bleed": 0.2}}}
    draft = small(tests=tests, stages=[1], stage_cost=3, death_health=-2)
    draft["treatments"][1] |= {"uptake": 0.7, "by_state": {"Severe": {"health": 6, "events": {"Bleed": 0.3}}}}
    rows = segments((0.1, 500), (0.3, 200, "Far"), (0.2, 300))
    rows[2]["mix"] = {"Severe": 1}
    return draft | {
        "states": [{"name": "Well"}, {"name": "Mild"}, {"name": "Severe", "share": 0.3}],
        "events": [{"name": "Bleed", "health_loss": 0.5, "cost": 700}],
        "groups": [{"name": "Far", "tests": [tabled("A", 15, (0.4, 0.4, 0.2), (0.2, 0.3, 0.5))]}],
        "segments": rows,
        "pathways": [],
    }


def random_protocol(rng, labels, depth):
    """Tests in any order, alone or two at once. Any may be repeated."""
    if not depth or rng.random() < 0.15:
        return treat(rng.choice(["Wait", "Drug"]))
    tests = rng.sample(sorted(labels), rng.choice([1, 1, 2]))
    results = [list(each) for each in product(*(labels[name] for name in tests))]
    listed = {
        "results": rng.sample(results, len(results) // 2),
        "then": random_protocol(rng, labels, depth - 1),
    }
    return {"tests": tests, "branches": [listed, {"then": random_protocol(rng, labels, depth - 1)}]}


@pytest.mark.parametrize("seed", range(2))
def test_any_written_strategy_agrees_with_the_evaluator(seed):
    rng = random.Random(seed)
    draft = intricate()
    labels = {test.name: accuracy(test).labels for test in healthprio.load(draft).tests}
    draft["pathways"] = [strategy(f"Random {k}", random_protocol(rng, labels, 3)) for k in range(3)]
    view = view_for(draft)
    assert len(view.study.sound_strategies) == 3
    assert_agrees_with_the_evaluator(view)


def test_a_group_with_its_own_test_has_its_own_branches():
    protocol = {
        "tests": ["A"],
        "branches": [{"results": [["r1"]], "then": treat("Drug")}, {"then": treat("Wait")}],
    }
    draft = intricate() | {"stages": [], "pathways": [strategy("Middle", protocol)]}
    branches = by_name(sheets_of(view_for(draft))["Branches"])
    assert branches["A r0 or r2"]["Chance: Mild"] == pytest.approx(0.7)
    assert branches["A r0 or r2 (Far)"]["Chance: Mild"] == pytest.approx(0.6)


def test_a_branch_that_nobody_takes_is_kept():
    """A never gives “r2” now, and everybody accepts it. The strategy says what would follow."""
    rare = {
        "tests": ["A"],
        "branches": [{"results": [["r2"]], "then": treat("Drug")}, {"then": treat("Wait")}],
    }
    test = tabled("A", 5, (0.8, 0.2, 0), (0.1, 0.9, 0), uptake=1)
    paths = by_name(
        sheets_of(view_for(small(tests=[test], pathways=[strategy("Rare", rare)])))["Paths - Rare"]
    )
    assert paths["A r2: Drug"]["Patients in all"] == 0
    assert paths["Declines A: Wait"]["Patients in all"] == 0


def test_a_branch_of_scattered_results_fits_in_a_formula():
    count = 1000
    test = tabled("A", 5, [1 / count] * count, [2 * (k + 1) / count / (count + 1) for k in range(count)])
    odd = {"results": [[f"r{k}"] for k in range(1, count, 2)], "then": treat("Drug")}
    protocol = {"tests": ["A"], "branches": [odd, {"then": treat("Wait")}]}
    draft = small(tests=[test], stages=[], pathways=[strategy("Odd", protocol)])
    # The odd results hold half of the diseased, and 501 in 1,001 of the others.
    totals = by_name(sheets_of(view_for(draft))["Totals"])
    assert totals["Patients on: Drug"]["Odd"] == pytest.approx(100 + 800 * 501 / 1001)


def test_a_plan_of_too_many_paths_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "LIVE_PATHS", 2)
    with pytest.raises(TooLargeError, match=r"“Both” takes the live workbook past .* paths"):
        workbook.write_live_workbook(view_for(small()).showing("Both"), tmp_path / "live.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("first", ["positive", "negative"])
@pytest.mark.parametrize("in_one_stage", [False, True])
def test_a_linked_test_depends_on_the_first_result_of_a_repeat(first, in_one_stage):
    """B is done where A gives two different results."""
    draft = small()
    after = {"positive": (0.85, 0.9), "negative": (0.35, 0.9625)}
    cases = [{"when": [key], "sensitivity": pair[0], "specificity": pair[1]} for key, pair in after.items()]
    draft["tests"][1]["given"] = {"test": "A", "cases": cases}
    wait = treat("Wait")
    linked = do("B", treat("Drug"), wait)
    if in_one_stage:
        results = [first, *(after.keys() - {first})]
        protocol = {"tests": ["A", "A"], "branches": [{"results": [results], "then": linked}, {"then": wait}]}
    elif first == "positive":
        protocol = do("A", do("A", wait, linked), wait)
    else:
        protocol = do("A", wait, do("A", linked, wait))
    draft["pathways"][1] = strategy("Twice", protocol)
    view = view_for(draft)
    sensitivity, specificity = after[first]
    treated = 200 * 0.9 * 0.1 * sensitivity + 800 * 0.2 * 0.8 * (1 - specificity)
    assert by_name(sheets_of(view)["Totals"])["Patients on: Drug"]["Twice"] == pytest.approx(treated)
    assert_agrees_with_the_evaluator(view)
