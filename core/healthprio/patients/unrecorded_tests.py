"""Gives patients results for the tests that a model has and the table does not.

A model may add a biopsy, with an accuracy from the literature, to the tests that a study recorded. To follow
a plan that uses it, each patient's result is drawn from that accuracy. A small cohort is first repeated, so
that the luck of the draws averages out.
"""

import math
from dataclasses import replace

import numpy as np

from healthprio.arrays import Ints
from healthprio.frontiers.population import Population
from healthprio.patients.cohort import Cohort
from healthprio.patients.placement import Placement
from healthprio.patients.table import PatientColumn
from healthprio.scenario.draft import unused_name

# With this many rows, the draws move a share of the patients by a standard error of under 0.2 percentage
# points.
_ROWS = 100_000
_SEED = 1


def unrecorded_tests(population: Population, cohort: Cohort) -> list[str]:
    return [test.name for test in population.scenario.tests if test.name not in cohort.roles.tests]


def with_drawn_results(population: Population, cohort: Cohort) -> Cohort:
    """One or more copies of the cohort, end to end, with a column for every test of a fitted model.

    The same random numbers serve every model, so that two plans meet the same patients.
    """
    if not unrecorded_tests(population, cohort):
        return cohort
    copies = cohort.take(np.tile(np.arange(len(cohort)), math.ceil(_ROWS / len(cohort))))
    placement = Placement(population, copies)
    tests = population.models[0].tests
    columns = dict(copies.columns)
    headings = dict(copies.roles.tests)
    drawn: dict[int, Ints] = {}

    def results(number: int) -> Ints:
        test = tests[number]
        if test.name in cohort.roles.tests:
            return placement.results(test, placement.group_names[0]).results
        if number not in drawn:
            if test.dependence is None:
                below = test.chances.cumsum(axis=-1)[placement.states, :-1]
            else:
                parents = results(test.dependence.parent)
                below = test.dependence.table.cumsum(axis=-1)[placement.states, parents, :-1]
            uniform = np.random.default_rng([_SEED, number]).random(len(copies))
            drawn[number] = (below <= uniform[:, None]).sum(axis=1)
        return drawn[number]

    no_numbers = np.full(len(copies), np.nan)
    uncensored = np.zeros(len(copies), dtype=np.int8)
    for number, test in enumerate(tests):
        if test.name not in cohort.roles.tests:
            heading = unused_name(test.name, list(columns))
            columns[heading] = PatientColumn(heading, no_numbers, uncensored, results(number), test.labels)
            headings[test.name] = heading
    return replace(copies, columns=columns, roles=replace(copies.roles, tests=headings))
