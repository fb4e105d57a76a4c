"""Warnings about what is legal but probably a slip. They read a valid scenario."""

import re
from collections.abc import Iterator

import numpy as np

from healthprio.errors import KeyPath, Problem
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.schema import Scenario, Test, Treatment
from healthprio.scenario.states import accuracy_by_state, state_names, treatment_figures
from healthprio.tolerances import AGREEMENT, TIE

_REASSURING = ("neg", "normal", "low", "absent", "clear")
_WORRYING = ("pos", "abnormal", "high", "present")
_FIGURE = re.compile(r"([<>≤≥]?)=?\s*(-?[0-9]+(?:[.,][0-9]+)?)")
_SIDES = {"<": -1, "≤": -1, ">": 1, "≥": 1}


def warnings(scenario: Scenario) -> Iterator[Problem]:
    states = state_names(scenario)
    items: list[Test | Treatment] = [*scenario.tests, *scenario.treatments]
    named = {rule.test for item in items for rule in item.only_after}
    named |= {test.given.test for test in scenario.tests if test.given}
    for number, test in enumerate(scenario.tests):
        yield from _test(test, ("tests", number), states, test.name in named)
    for place, group in enumerate(scenario.groups):
        for number, test in enumerate(group.tests):
            yield from _test(test, ("groups", place, "tests", number), states, test.name in named)
        if all(segment.group != group.name for segment in scenario.segments):
            yield Problem.warning(
                ("groups", place, "name"),
                "No risk group belongs to this subgroup. Add some in the Patients step.",
            )
    yield from _treatments(scenario)
    if scenario.tests and not scenario.stages:
        yield Problem.warning(("stages",), "With no stage of testing, no test can be used. Add a stage.")
    if len(scenario.treatments) == 1:
        yield Problem.warning(
            ("treatments", 0, "name"), "With one treatment there is nothing to decide. Add “No treatment”."
        )


def _test(test: Test, path: KeyPath, states: tuple[str, ...], named: bool) -> Iterator[Problem]:
    results = accuracy_by_state(test, states)
    if not test.uptake * test.return_rate * (1 - test.mortality):
        yield Problem.warning(
            (*path, "name"),
            "Nobody who is offered it ever learns its result. Check its uptake, and the share who come "
            "back for the result.",
        )
    elif np.allclose(results.chances[:-1], results.chances[-1], atol=TIE) and not (test.given or named):
        yield Problem.warning(
            (*path, "name"), "Its results are as likely with the disease as without, so it is never used."
        )
    elif any(own.positive is not None or own.chances for own in test.by_state.values()):
        # It may be there to tell kinds of the disease apart, so no result has to point to the disease.
        return
    elif test.auc is not None:
        if test.auc < 0.5:
            yield Problem.warning(
                (*path, "auc"), "This is worse than chance. Check whether 1 − AUC was entered."
            )
    elif test.results is None and test.counts is None:
        if test.normal is None and accuracy(test).likelihood_ratios[0] < 1:
            key = "sensitivity" if test.sensitivity is not None else "lr_positive"
            yield Problem.warning(
                (*path, key),
                (
                    "The test is worse than chance: a positive result would lower the risk. "
                    "Check whether its two figures are swapped or entered as error rates."
                ),
            )
    # A fit cannot swap its columns, and many measurements fall with the disease.
    elif test.column is None:
        labels = [label.strip().casefold() for label in results.labels]
        lean = np.array(
            [(x.startswith(_WORRYING) or x == "+") - (x.startswith(_REASSURING) or x == "-") for x in labels]
        )
        if not lean.any() and all(figures := [_FIGURE.match(label) for label in labels]):
            # Papers list a score from high to low as often as from low to high.
            values = [(float(m[2].replace(",", ".")), _SIDES.get(m[1], 0)) for m in figures if m]
            lean = np.argsort(sorted(range(len(values)), key=values.__getitem__))
        if lean @ (results.chances[0] - results.chances[-1]) < -AGREEMENT:
            yield Problem.warning(
                (*path, "counts" if test.counts else "results"),
                (
                    "The high or positive results are more common without the disease. "
                    "Check whether the two columns are swapped."
                ),
            )


def _treatments(scenario: Scenario) -> Iterator[Problem]:
    treatments = scenario.treatments
    later = scenario.analysis.costs_counted == "all"
    # A treatment that not everyone can get, or will take, is no substitute for another.
    open_to_all = np.array([t.uptake == 1 and not t.only_after and not t.not_after for t in treatments])
    figures = [treatment_figures(scenario, treatment) for treatment in treatments]
    health = np.array([each.health for each in figures])
    cost = np.array([each.treatment_cost + (each.post_cost if later else 0) for each in figures])
    for number, treatment in enumerate(treatments):
        path = ("treatments", number)
        healthiest = int(health[number, :-1].argmax())
        if health[number, healthiest] > health[number, -1] + TIE and not scenario.health_is_gain:
            state = state_names(scenario)[healthiest]
            is_own = state in treatment.by_state and treatment.by_state[state].health is not None
            yield Problem.warning(
                (*path, "by_state", state, "health") if is_own else (*path, "diseased", "health"),
                (
                    "Patients are healthier with the disease than without. Check whether the two are "
                    "swapped; a file holds DALYs lost as negative numbers. If health is a gain, such as "
                    "cases "
                    "found, tick “Health is a gain” under Advanced in the Question step."
                ),
                remedy_key="health_is_gain",
            )
        later_costs: dict[KeyPath, float | None] = {
            ("diseased",): treatment.diseased.post_cost,
            ("healthy",): treatment.healthy.post_cost,
            **{("by_state", name): own.post_cost for name, own in treatment.by_state.items()},
        }
        for outcome, post_cost in later_costs.items():
            if post_cost is not None and post_cost < 0:
                yield Problem.warning(
                    (*path, *outcome, "post_cost"),
                    "It is negative, and is taken as a saving. Check its sign.",
                )
        no_worse = ((health >= health[number]) & (cost <= cost[number])).all(axis=1)
        same = ((health == health[number]) & (cost == cost[number])).all(axis=1)
        better = np.flatnonzero(open_to_all & no_worse & (~same | (np.arange(len(treatments)) < number)))
        if len(better):
            yield Problem.warning(
                (*path, "name"),
                (
                    f"It is never worth giving: at every risk, “{treatments[better[0]].name}” "
                    "is at least as healthy and costs no more. Check its figures."
                ),
            )
