"""Answers on models at the edges: empty groups, dearer groups, huge populations and many rules."""

import json

import numpy as np
import pytest

import healthprio
from healthprio import cli
from healthprio.allocation.allocate import cheapest_plan
from healthprio.formatting import plural
from healthprio.guidelines.bands import fewer_bands
from healthprio.policy.added_value import added_value_of
from healthprio.policy.study import Study
from healthprio.presentation.method import settings_rows, tolerance_warning
from healthprio.presentation.one_way import tornado_answer
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.uncertainty.defaults import with_default_ranges
from healthprio.uncertainty.one_way import tornado
from tests.support.clinic import view_of
from tests.support.scenarios import STATINS, binary, optimum, scenario, segments, solved, treatment

PLAIN = [treatment("None", (4, 0, 0), (10, 0, 0)), treatment("Drug", (8, 1000, 0), (9, 1000, 0))]


def many_rules(tolerance, stages=(1, 1, 1, 1)):
    return scenario(
        treatments=[*STATINS, treatment("Strong", (7.25, 3000, 10000), (7.66, 3500, 0))],
        tests=[binary("A", 50, 0.83, 0.71, repeatable=True), binary("B", 200, 0.92, 0.87, repeatable=True)],
        stages=list(stages),
        segments=segments((0.3, 100)),
        analysis={"consistent_only": True, "cost_tolerance": tolerance},
    )


def test_a_fine_tolerance_holds_among_consistent_rules_for_three_treatments():
    exact, near = (solved(many_rules(tolerance)).frontiers[0] for tolerance in (0, 1))
    assert not near.sampled
    assert (near.cost[np.searchsorted(near.health, exact.health - 1e-10)] - exact.cost).max() <= 1


def test_a_tolerance_that_is_not_promised_says_so(tmp_path, capsys):
    path = tmp_path / "model.healthprio"
    path.write_text(json.dumps(many_rules(50)), encoding="utf-8")
    assert cli.main(["solve", str(path), "--budget", "1M", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["rules_sampled"]
    assert "not promised" in printed.err
    solution = solved(many_rules(50))
    rows = dict(settings_rows(view_of(Study(solution), solution.max_budget)))
    assert "sample of the consistent rules" in rows["Frontiers"]
    assert not tolerance_warning(solved(many_rules(50, [1])))


def test_a_group_with_no_patients_costs_a_simple_guideline_nothing():
    sick = [treatment("None", (4, 0, 500), (10, 0, 0)), PLAIN[1]]
    draft = scenario(treatments=sick, groups=[{"name": "G"}], segments=segments((0, 10), (0.5, 0, "G")))
    for found in fewer_bands(solved(draft), 0, UNWATCHED, 2):
        assert found.guideline is not None
        assert (found.lowest_budget, found.cost, found.health) == (0, 0, 100)


def test_a_test_is_not_called_worthless_before_a_dearer_group_has_it_free():
    draft = scenario(
        treatments=PLAIN,
        tests=[binary("A", 10, 1, 1)],
        groups=[{"name": "G", "tests": [binary("A", 5000, 1, 1)]}],
        segments=segments((0, 10), (0.5, 10, "G")),
    )
    worth = added_value_of(solved(draft), Item(ItemKind.TEST, "A"), UTILITARIAN, 1000, UNWATCHED)
    # It spares the healthy half a cost of 1,000 and a QALY.
    assert (worth.price, worth.highest_price) == (5000, pytest.approx(1000))


def test_a_treatment_that_only_pays_with_a_subsidy_is_not_worth_using():
    harmful = [PLAIN[0], treatment("Drug", (4, 1000, 0), (9.9, 0, 0))]
    solution = solved(scenario(treatments=harmful, tests=[], segments=segments((0.5, 10))))
    assert (
        added_value_of(solution, Item(ItemKind.TREATMENT, "Drug"), UTILITARIAN, 1000, UNWATCHED).highest_price
        is None
    )


@pytest.mark.parametrize("few", [1e-7, 1e-5, 1e-3, 1])
def test_equity_needs_no_extra_budget_only_if_it_loses_no_health(few):
    draft = scenario(treatments=PLAIN, tests=[], segments=segments((0, 1e8), (0.9, few), (0.5, 5 * few)))
    solution = solved(draft)
    cost = healthprio.cost_of_equity(solution, 5000 * few)
    assert (cost.health_lost == 0) == (cost.extra_budget == 0)


def test_the_tornado_names_no_input_when_none_matters():
    solution = healthprio.solve(healthprio.load(with_default_ranges(scenario())[0]))
    found = tornado(optimum(solution, solution.min_budget), cheapest_plan(solution), 50_000, UNWATCHED)
    assert tornado_answer(found, solution.units).endswith("is €0. No single input moves it.")


def test_a_count_that_reads_as_one_is_singular():
    assert [plural(count, "time") for count in (1, 0.9999, 1.5)] == ["1 time", "1 time", "1.5 times"]
