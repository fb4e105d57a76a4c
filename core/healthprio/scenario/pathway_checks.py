"""Checks of the strategies that the user wrote. A fault in one never stands in the way of solving."""

import math
from collections.abc import Iterator
from itertools import product

from healthprio import limits
from healthprio.errors import Extra, KeyPath, Problem
from healthprio.formatting import suggestion
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.checks import unknown_name
from healthprio.scenario.schema import Node, Pathway, PathwayBand, Scenario, group_inputs
from healthprio.scenario.states import accuracy_by_state, state_names

_Fault = tuple[KeyPath, str]


def bands_for(pathway: Pathway, group: str | None) -> list[tuple[int, PathwayBand]]:
    """The bands that a group's patients follow, each with its number."""
    numbered = list(enumerate(pathway.bands))
    own = [(k, band) for k, band in numbered if (band.group or None) == group]
    return own or [(k, band) for k, band in numbered if not band.group]


def problems(scenario: Scenario) -> list[Problem]:
    faults: dict[KeyPath, str] = {}
    for number, pathway in enumerate(scenario.pathways):
        for path, message in _pathway(scenario, pathway):
            faults.setdefault(("pathways", number, *path), message)
    for number in [k for k, pathway in enumerate(scenario.pathways) if pathway.current][1:]:
        faults["pathways", number, "current"] = "An earlier strategy is current practice. Mark only one."
    return [Problem.warning(path, message, Extra.PATHWAYS) for path, message in faults.items()]


def _pathway(scenario: Scenario, pathway: Pathway) -> Iterator[_Fault]:
    known = [group.name for group in scenario.groups]
    for number, band in enumerate(pathway.bands):
        if band.group and band.group not in known:
            yield ("bands", number, "group"), unknown_name("subgroup", band.group, known)
    for group in dict.fromkeys(segment.group or None for segment in scenario.segments):
        bands = bands_for(pathway, group)
        previous = -1.0
        if not bands:
            yield (
                ("name",),
                f"It has no band for patients {f'in “{group}”' if group else 'in no subgroup'}. Add one.",
            )
        tests, treatments = group_inputs(scenario, group)
        tables = {test.name: accuracy_by_state(test, state_names(scenario)) for test in tests}
        names = [each.name for each in treatments]
        for number, band in bands:
            if previous < 0 < band.from_risk:
                yield (
                    ("bands", number, "from_risk"),
                    "The first band must start at 0%, so that everyone is covered.",
                )
            elif band.from_risk <= previous:
                yield (
                    ("bands", number, "from_risk"),
                    "It must be above the previous band's. Put the bands in order.",
                )
            previous = band.from_risk
            yield from _node(band.protocol, ("bands", number, "protocol"), tables, names)


def _node(node: Node, path: KeyPath, tables: dict[str, Accuracy], treatments: list[str]) -> Iterator[_Fault]:
    if bool(node.treat) == bool(node.tests):
        yield path, "A step must either give a treatment or do tests. Choose one."
        return
    if node.treat:
        if node.treat not in treatments:
            yield (*path, "treat"), unknown_name("treatment", node.treat, treatments)
        return
    unknown = [name for name in node.tests if name not in tables]
    if unknown:
        yield (*path, "tests"), unknown_name("test", unknown[0], list(tables))
        return
    used = [tables[name] for name in node.tests]
    if math.prod(len(table.labels) for table in used) > limits.RESULTS_PER_STAGE:
        yield (
            (*path, "tests"),
            f"These tests have over {limits.RESULTS_PER_STAGE:,} combinations of results. Split them.",
        )
        return
    seen: set[tuple[str, ...]] = set()
    for number, branch in enumerate(node.branches):
        where = (*path, "branches", number)
        if not branch.results and number < len(node.branches) - 1:
            yield (*where, "results"), "Only the last branch can take all other results. Name this one's."
        for labels in branch.results:
            if fault := _labels(labels, node.tests, used, seen):
                yield (*where, "results"), fault
            seen.add(labels)
        yield from _node(branch.then, (*where, "then"), tables, treatments)
    if not node.branches or node.branches[-1].results:
        possible = (table.possible_labels for table in used)
        left = next((labels for labels in product(*possible) if labels not in seen), None)
        if left is not None:
            yield (
                (*path, "tests"),
                f"Nothing follows the result “{', '.join(left)}”. Add a branch for all other results.",
            )


def _labels(
    labels: tuple[str, ...], tests: tuple[str, ...], used: list[Accuracy], seen: set[tuple[str, ...]]
) -> str:
    if len(labels) != len(tests):
        return f"Each result needs one label for each of the step's {len(tests)} tests."
    for label, name, table in zip(labels, tests, used, strict=True):
        if label not in table.labels:
            return f"“{name}” has no result “{label}”.{suggestion(label, table.labels)}"
    return f"The result “{', '.join(labels)}” is in two branches. Keep it in one." if labels in seen else ""
