"""Warnings about what is legal but probably a slip. They read a valid scenario."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from healthprio.errors import KeyPath
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.schema import Scenario, Test, Treatment

Warning_ = tuple[KeyPath, str]
_REASSURING = ("neg", "normal", "low", "absent", "clear")
_WORRYING = ("pos", "abnormal", "high", "present")
_FIGURE = re.compile(r"([<>≤≥]?)=?\s*(-?[0-9]+(?:[.,][0-9]+)?)")
_SIDES = {"<": -1, "≤": -1, ">": 1, "≥": 1}


def warnings(scenario: Scenario) -> Iterator[Warning_]:
    for number, test in enumerate(scenario.tests):
        yield from _test(test, ("tests", number))
    for place, group in enumerate(scenario.groups):
        for number, test in enumerate(group.tests):
            yield from _test(test, ("groups", place, "tests", number))
        if all(segment.group != group.name for segment in scenario.segments):
            yield ("groups", place, "name"), "No segment belongs to this group. Add some under Population."
    yield from _treatments(scenario.treatments)
    if scenario.tests and not scenario.stages:
        yield ("stages",), "With no stage of testing, no test can be used. Add a stage."
    if len(scenario.treatments) == 1:
        yield ("treatments", 0, "name"), "With one treatment there is nothing to decide. Add “No treatment”."


def _test(test: Test, path: KeyPath) -> Iterator[Warning_]:
    found = accuracy(test)
    if np.allclose(found.chances[0], found.chances[1], atol=1e-12):
        yield (*path, "name"), "Its results are as likely with the disease as without, so it is never used."
    elif test.auc is not None:
        if test.auc < 0.5:
            yield (*path, "auc"), "This is worse than chance. Check whether 1 − AUC was entered."
    elif test.results is None and test.counts is None:
        if test.normal is None and found.likelihood_ratios[0] < 1:
            key = "sensitivity" if test.sensitivity is not None else "lr_positive"
            yield (
                (*path, key),
                (
                    "The test is worse than chance: a positive result would lower the risk. "
                    "Check whether its two figures are swapped or entered as error rates."
                ),
            )
    else:
        labels = [label.strip().casefold() for label in found.labels]
        lean = np.array(
            [(x.startswith(_WORRYING) or x == "+") - (x.startswith(_REASSURING) or x == "-") for x in labels]
        )
        if not lean.any() and all(figures := [_FIGURE.match(label) for label in labels]):
            # Papers list a score from high to low as often as from low to high.
            values = [(float(m[2].replace(",", ".")), _SIDES.get(m[1], 0)) for m in figures if m]
            lean = np.argsort(sorted(range(len(values)), key=values.__getitem__))
        if lean @ (found.chances[0] - found.chances[1]) < -1e-9:
            yield (
                (*path, "counts" if test.counts else "results"),
                (
                    "The high or positive results are more common without the disease. "
                    "Check whether the two columns are swapped."
                ),
            )


def _treatments(treatments: Sequence[Treatment]) -> Iterator[Warning_]:
    health = np.array([[t.diseased.health, t.healthy.health] for t in treatments])
    cost = np.array([[o.treatment_cost + o.post_cost for o in (t.diseased, t.healthy)] for t in treatments])
    for number, treatment in enumerate(treatments):
        path = ("treatments", number)
        if treatment.diseased.health > treatment.healthy.health:
            yield (
                (*path, "diseased", "health"),
                (
                    "Patients are healthier with the disease than without. Check whether the two are "
                    "swapped; DALYs are entered as negative numbers."
                ),
            )
        for state in ("diseased", "healthy"):
            if getattr(treatment, state).post_cost < 0:
                yield (*path, state, "post_cost"), "It is negative, and is taken as a saving. Check its sign."
        no_worse = ((health >= health[number]) & (cost <= cost[number])).all(axis=1)
        same = ((health == health[number]) & (cost == cost[number])).all(axis=1)
        better = np.flatnonzero(no_worse & (~same | (np.arange(len(treatments)) < number)))
        if len(better):
            yield (
                (*path, "name"),
                (
                    f"It is never worth giving: at every risk, “{treatments[better[0]].name}” "
                    "is at least as healthy and costs no more. Check its figures."
                ),
            )
