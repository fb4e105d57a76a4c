"""Written strategies: their edits, their copies, and their incremental analysis."""

import json

import pytest

import healthprio
from healthprio.guidelines import editing
from healthprio.guidelines.pathways import as_pathway
from healthprio.guidelines.practice import with_practice_as_pathway
from healthprio.policy.study import Study
from healthprio.presentation import tables
from healthprio.scenario.draft import put
from healthprio.scenario.validation import review
from tests.support.clinic import advised
from tests.support.scenarios import CASES, binary, inner_budget, scenario, segments, solved, tabled
from tests.support.zoo import animal


def two_tests(**keys):
    tests = [binary("A", 10, 0.9, 0.7), binary("B", 100, 0.8, 0.95)]
    return scenario(**{"version": 2, "tests": tests, "segments": segments((0.2, 100)), **keys})


def test_the_usual_strategies_have_the_textbook_accuracies():
    draft = two_tests()
    for usual in editing.usual_strategies(editing.Vocabulary(draft)).values():
        for name, node in usual:
            draft = editing.with_pathway(draft, editing.for_everybody(name, node))
    treated = {
        s.name: [s.true_positives, s.false_positives] for s in healthprio.compare_strategies(solved(draft))
    }
    in_series = pytest.approx([20 * 0.9 * 0.8, 80 * 0.3 * 0.05])
    assert treated == {
        "Treat nobody": [0, 0],
        "Statin for everybody": pytest.approx([20, 80]),
        "A alone": pytest.approx([18, 24]),
        "B alone": pytest.approx([16, 4]),
        "A, then B": in_series,
        "B, then A": in_series,
        "A and B together": pytest.approx([20 * (1 - 0.1 * 0.2), 80 * (1 - 0.7 * 0.95)]),
    }


def test_moving_and_splitting_results_leaves_each_in_one_branch():
    words = editing.Vocabulary(two_tests(tests=[tabled("S", 5, [0.1, 0.2, 0.3, 0.4], [0.4, 0.3, 0.2, 0.1])]))
    node = words.retested({"treat": "No treatment"}, ["S"])
    assert list(words.branch_of(node).values()) == [1, 1, 0, 0]
    node = words.with_results(node, 0, [("r3",)])
    assert list(words.branch_of(node).values()) == [1, 1, 1, 0]
    node = words.with_branch_split(node, 1)
    assert list(words.branch_of(node).values()) == [1, 2, 2, 0]
    assert len(words.with_results(node, 0, [])["branches"]) == 2


def test_a_step_keeps_its_branches_when_its_new_tests_read_the_same_way():
    rising = [0.1, 0.3, 0.6]
    tests = [binary(name, 10, 0.9, 0.7) for name in "ABC"]
    tests += [tabled(name, 5, rising, rising[::-1]) for name in "ST"] + [
        tabled("Falling", 5, rising[::-1], rising)
    ]
    words = editing.Vocabulary(two_tests(tests=tests))

    def step(tests, *results):
        treated = {"results": [list(results)], "then": {"treat": "Statin"}}
        return {"tests": tests, "branches": [treated, {"then": {"treat": "No treatment"}}]}

    pair = step(["A", "B"], "negative", "positive")
    assert words.retested(pair, ["B", "A"]) == pair
    assert words.retested(pair, ["B", "C"]) == step(["C", "B"], "negative", "positive")
    assert words.retested(step(["S"], "r1"), ["T"]) == step(["T"], "r1")
    assert words.retested(step(["Deleted"], "negative"), ["A"]) == step(["A"], "negative")
    assert words.retested(step(["S"], "r2"), ["Falling"])["branches"][0]["results"][0] == ["r0"]


@pytest.mark.parametrize("name", ["groups", "ragged_score", "real_care", "score_with_rules"])
def test_a_copy_of_a_guideline_or_of_todays_rule_has_its_totals(name):
    draft = animal(name) | {"version": 2}
    draft["current_practice"] = [
        *draft["current_practice"],
        draft["current_practice"][0] | {"from_risk": 0.1, "cutoff": 0.3},
    ]
    study = Study(solved(draft))
    view = advised(study, inner_budget(study.solution))
    originals = [study.guideline(view.optimum), view.recommendation.guideline]
    for rules in originals:
        draft = editing.with_pathway(draft, as_pathway(rules, "Copy"))
    draft = with_practice_as_pathway(draft, study.scenario)
    assert "current_practice" not in draft
    copies = Study(solved(draft)).strategies()
    for copy, original in zip(
        copies, [*(rules.plan for rules in originals), study.practice.plan], strict=True
    ):
        assert (copy.cost, copy.health) == pytest.approx((original.cost, original.health), rel=1e-12)


def test_a_faulty_rule_for_today_keeps_its_fault_as_a_strategy():
    draft = two_tests(
        current_practice=[{"from_risk": 0, "test": "Gone", "treat": "Statin", "otherwise": "No treatment"}]
    )
    (problem,) = review(with_practice_as_pathway(draft, healthprio.load(draft))).problems
    assert problem.path[:2] == ("pathways", 0) and "Gone" in problem.message


def test_a_rule_for_today_keeps_its_cut_off_while_the_model_has_errors():
    def as_strategy(**band):
        rule = {"from_risk": 0, "treat": "Statin", "otherwise": "No treatment", **band}
        tests = [binary("A", 1, 0.8, 0.9), tabled("T", 1, (0.1, 0.3, 0.6), (0.7, 0.2, 0.1))]
        return with_practice_as_pathway(scenario(version=2, tests=tests, current_practice=[rule]), None)

    problems = review(as_strategy(test="A", cutoff=0.2)).problems
    assert any("an updated risk of 20% or more" in problem.message for problem in problems)
    (band,) = as_strategy(test="T", from_result="r1")["pathways"][0]["bands"]
    assert band["protocol"]["branches"][0]["results"] == [["r1"], ["r2"]]


def test_a_small_frontiers_points_are_named_with_the_published_icers():
    path = CASES / "two-therapies.healthprio"
    table = tables.frontiers(healthprio.solve(healthprio.load(path)), [0])
    assert [row[-1] for row in table.rows] == [
        None,
        pytest.approx(11_171.35, abs=0.01),
        pytest.approx(33_383.5, abs=0.1),
    ]
    assert all(" if " in row[1] for row in table.rows[1:])


def test_acceptability_shares_out_every_draw_among_all_the_strategies(run, saved):
    draft = two_tests()
    draft = put(draft, ("tests", 0, "ranges"), {"sensitivity": {"low": 0.7, "high": 0.98}})
    (_, alone), _ = editing.usual_strategies(editing.Vocabulary(draft))["One test"]
    for name in ("One", "Its twin"):
        draft = editing.with_pathway(draft, editing.for_everybody(name, alone))
    result = json.loads(run("uncertainty", saved(draft), "--draws", 40, "--threshold", "1M", "--json")[1])
    shares = {each["name"]: each["value"] for each in result["acceptability"][0]["best"]}
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["One"] == shares["Its twin"] > 0
