"""Following plans through patients, against the ledger and against a plain walk of each printed protocol."""

import numpy as np
import pytest

from healthprio.guidelines.risk_rules import RiskRule
from healthprio.patients.following import MEASURES, follow
from healthprio.patients.table import Roles
from healthprio.plans.ledger import Measure
from healthprio.policy.study import Study
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.schema import group_inputs
from tests.support.many_states import states_scenario
from tests.support.replayed import exact_cohort, plans_of, table_of_cells, whole_cohort
from tests.support.scenarios import care_scenario, optimum, solved
from tests.support.zoo import ZOO, study_of


def items_of(scenario):
    tests = [Item(ItemKind.TEST, test.name) for test in scenario.tests]
    return tests + [Item(ItemKind.TREATMENT, treatment.name) for treatment in scenario.treatments]


def assert_equals_the_ledger(plan, cohort):
    followed = follow(plan, cohort)
    people = cohort.weights * plan.population.patients.sum()
    for what in (*MEASURES, *items_of(plan.population.scenario)):
        assert people @ followed.per_patient(what) == pytest.approx(plan.ledger.total(what), 1e-9, 1e-7), what
    assert people @ followed.per_patient(Measure.COST) + followed.set_up_cost == pytest.approx(plan.cost)
    assert (followed.unknown_results, followed.impossible) == ({}, 0)


def named(draft):
    """With each segment named, and no test repeated, since a table has one column for it."""
    segments = [segment | {"name": f"S{k}"} for k, segment in enumerate(draft["segments"])]

    def once(holder):
        return holder | {"tests": [test | {"repeatable": False} for test in holder.get("tests", [])]}

    return once(draft) | {"segments": segments, "groups": [once(each) for each in draft.get("groups", [])]}


@pytest.mark.parametrize("name", ZOO)
def test_a_table_with_the_models_frequencies_gives_the_ledger(name):
    study = study_of(name)
    cohort = exact_cohort(study.solution, by_name=name == "named_segments")
    for plan in plans_of(study):
        assert_equals_the_ledger(plan, cohort)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("make", [care_scenario, states_scenario])
def test_so_it_does_with_losses_rules_dependence_and_many_states(make, seed):
    solution = solved(named(make(seed)))
    assert_equals_the_ledger(optimum(solution, 1e12), exact_cohort(solution, by_name=True))


def walked(scenario, group, node, is_ill, labels):
    """One patient's expected extra cost and health, from the file's own figures."""
    tests, treatments = ({each.name: each for each in listed} for listed in group_inputs(scenario, group))

    def outcome(name):
        figures = treatments[name].diseased if is_ill else treatments[name].healthy
        later = figures.post_cost if scenario.analysis.costs_counted == "all" else 0
        return np.array([figures.treatment_cost + later, figures.health])

    baseline = outcome(scenario.baseline or scenario.treatments[0].name)

    def value(node):
        if "treat" in node:
            uptake = treatments[node["treat"]].uptake
            return uptake * outcome(node["treat"]) + (1 - uptake) * baseline
        done = [tests[name] for name in node["tests"]]
        seen = [labels[name] for name in node["tests"]]
        (branch,) = (each for each in node["branches"] if seen in each["results"])
        accepts = np.prod([test.uptake for test in done])
        lives = np.prod([1 - test.mortality for test in done])
        returns = np.prod([test.return_rate for test in done])
        own = np.array([scenario.stage_cost + sum(t.cost for t in done), -sum(t.health_loss for t in done)])
        alive = returns * value(branch["then"]) + (1 - returns) * baseline
        tested = own + lives * alive + (1 - lives) * np.array([0, scenario.death_health])
        return accepts * tested + (1 - accepts) * baseline

    return value(node) - baseline


@pytest.mark.parametrize("seed", range(10, 22))
def test_each_patients_figures_are_those_of_a_plain_walk(seed):
    """Repeated tests stay in: the walk, too, reads their one column twice."""
    draft = care_scenario(seed)
    solution = solved(draft | {"segments": named(draft)["segments"]})
    plan = optimum(solution, 1e12)
    cohort = exact_cohort(solution, by_name=True)
    nodes = [protocol.to_dict() for protocol in plan.protocols]
    rows = np.random.default_rng(seed).permutation(len(cohort))[:150]
    expected = [
        walked(solution.scenario, solution.groups[k], nodes[k], state == 0, labels)
        for k, state, labels in (cohort.patients[row] for row in rows)
    ]
    followed = follow(plan, cohort)
    found = np.column_stack([followed.extra_cost, followed.extra_health])[rows]
    assert found == pytest.approx(np.array(expected), rel=1e-10, abs=1e-9)


def test_a_rule_in_updated_risk_starts_from_each_patients_own_risk():
    study = Study(study_of("ragged_score").solution)
    guideline = plans_of(study)[1].guideline
    assert any(isinstance(band.step, RiskRule) for band in guideline.bands)
    rng = np.random.default_rng(1)
    risks = rng.uniform(0, 0.8, 300)
    ill = rng.integers(0, 2, 300)
    cells = {test.name: rng.choice(test.labels, 300).tolist() for test in study.solution.models[0].tests}
    cohort = whole_cohort(
        table_of_cells(ill=ill, risk=risks, **cells), Roles("ill", {name: name for name in cells}, "risk")
    )
    expected = []
    for row, risk in enumerate(risks):
        node = guideline.band_at(risk, None).protocols(np.array([risk]))[0].to_dict()
        expected.append(walked(study.scenario, None, node, ill[row], {n: c[row] for n, c in cells.items()}))
    followed = follow(guideline.plan, cohort)
    assert np.column_stack([followed.extra_cost, followed.extra_health]) == pytest.approx(np.array(expected))
