"""Turns the strategies that the user wrote into plans, and guidelines back into the file's form.

The file calls a written strategy a *pathway*: risk bands, each with a tree of nodes that name tests, results
and treatments. A `Protocol` says the same in the compiled model's numbers. `transcribed` converts any such
tree by a depth-first walk, and builds only once a step that several results share.

Say a node does test A, and gives the drug if it is positive and otherwise waits. Its protocol has A's panel,
and routes the negative branch to waiting and the positive one to the drug.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np

from healthprio.arrays import Ints
from healthprio.errors import Extra, InputError
from healthprio.formatting import percent
from healthprio.frontiers.breaches import Breach, breaches
from healthprio.frontiers.model import Model, Tests
from healthprio.frontiers.panel import History
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol, treatment_leaves
from healthprio.guidelines.guideline import Band, Guideline, in_results
from healthprio.guidelines.named_bands import given_name
from healthprio.guidelines.risk_rules import RiskRule
from healthprio.plans.plan import Origin, Plan
from healthprio.scenario.draft import Draft
from healthprio.scenario.pathway_checks import bands_for
from healthprio.scenario.schema import Node
from healthprio.scenario.validation import require_sound
from healthprio.tolerances import TIE

T = TypeVar("T")
# A guideline of more testing steps than this is too long to edit as a strategy.
_MOST_COPIED = 200
# What one step of a tree says. Either a treatment's name; or the tests, the number of the next step for each
# combination of their results, and those next steps.
Read = str | tuple[Tests, Ints, Sequence[T]]


def transcribed(model: Model, first: Sequence[T], read: Callable[[T], "Read[T]"]) -> list[Protocol]:
    """A protocol under this model for each of the trees that start at `first`. `read` reads one step."""
    leaves = treatment_leaves(model)
    built: dict[tuple[int, History], Protocol] = {}

    def build(step: T, history: History) -> Protocol:
        key = id(step), history if model.has_memory else ()
        if key not in built:
            action = read(step)
            if isinstance(action, str):
                built[key] = leaves[model.treatments.index(action)]
            else:
                built[key] = tested(*action, history)
        return built[key]

    def tested(tests: Tests, leads_to: Ints, steps: Sequence[T], history: History) -> Protocol:
        panel = model.panel(tests, history, merged=False)
        route = np.zeros(len(panel), dtype=np.int32)
        then = list(leaves)
        for part in panel.parts:
            after = model.after(history, part.entries)
            chosen = leads_to[part.results]
            for number in np.unique(chosen).tolist():
                onward = build(steps[number], after)
                if onward.panel is not None:
                    then.append(onward)
                route[part.branches][chosen == number] = then.index(onward)
        return Protocol(None, panel, route, tuple(then))

    return [build(step, ()) for step in first]


def written_routes(model: Model, step: Node) -> tuple[Tests, Ints]:
    """A written step's tests, and the branch that their results take, with an axis for each test."""
    numbers = {test.name: number for number, test in enumerate(model.tests)}
    # The model has a step's tests in its own order, which need not be the order written.
    order = sorted(range(len(step.tests)), key=lambda place: numbers[step.tests[place]])
    tests = tuple(numbers[step.tests[place]] for place in order)
    result_numbers = [{label: k for k, label in enumerate(model.tests[test].labels)} for test in tests]
    # Results that no branch lists go with the last.
    leads_to = np.full([len(each) for each in result_numbers], len(step.branches) - 1)
    for number, branch in enumerate(step.branches):
        for labels in branch.results:
            results = tuple(each[labels[place]] for each, place in zip(result_numbers, order, strict=True))
            leads_to[results] = number
    return tests, leads_to


def written_protocol(model: Model, node: Node) -> Protocol:
    def read(step: Node) -> "Read[Node]":
        if step.treat:
            return step.treat
        tests, leads_to = written_routes(model, step)
        return tests, leads_to.ravel(), [branch.then for branch in step.branches]

    return transcribed(model, [node], read)[0]


def carried_over(protocols: Sequence[Protocol], model: Model) -> list[Protocol]:
    """The same protocols, result by result, under a model with another dependence between its tests."""

    def read(step: Protocol) -> "Read[Protocol]":
        if step.panel is None:
            return str(step.treatment)
        return step.panel.tests, step.route[step.panel.branch_if_surprised], step.then

    return transcribed(model, protocols, read)


def pathway_plan(population: Population, number: int) -> Plan:
    """The plan that follows one of the scenario's written strategies."""
    require_sound(population.scenario, Extra.PATHWAYS, number)
    pathway = population.scenario.pathways[number]
    bands = []

    @cache
    def protocol(model: Model, band: int) -> Protocol:
        return written_protocol(model, pathway.bands[band].protocol)

    for group, members in population.by_group.items():
        model = population.models[members[0]]
        own = bands_for(pathway, group)
        starts = [band.from_risk for _, band in own]
        places = np.searchsorted(starts, population.risks[members] * (1 + TIE), side="right") - 1
        for place, (written, band) in enumerate(own):
            segments = tuple(np.array(members)[places == place].tolist())
            bands.append(Band(group, band.from_risk, segments, model, protocol(model, written)))
    origin = Origin.PRACTICE if pathway.current else Origin.WRITTEN
    return Guideline(population, tuple(bands), None, origin, pathway.name).plan


def as_pathway(guideline: Guideline, name: str) -> Draft:
    """The guideline in the file's form. Rules in updated risk become a band for each different protocol."""
    if any(isinstance(band.step, RiskRule) for band in guideline.bands):
        guideline = in_results(guideline.plan)
    if guideline.steps > _MOST_COPIED:
        raise InputError(
            f"Written out in results, this takes {guideline.steps:,} testing steps, which is too many to "
            "edit. Choose a shorter guideline."
        )
    _require_apart_by_risk(guideline)
    bands = [
        {
            "from_risk": band.from_risk,
            **({"group": band.group} if band.group else {}),
            "protocol": as_node(band.step),
        }
        for band in guideline.bands
        if isinstance(band.step, Protocol)
    ]
    return {"name": name, "bands": bands}


def _require_apart_by_risk(guideline: Guideline) -> None:
    """A written strategy goes by group and risk alone, so it cannot part named segments of one risk."""
    population = guideline.population
    for below, above in pairwise(guideline.bands):
        if below.group != above.group or not (below.segments and above.segments):
            continue
        pair = below.segments[-1], above.segments[0]
        if population.risks[pair[0]] * (1 + TIE) >= above.from_risk:
            names = [
                f"“{name}”" if (name := given_name(population, k)) else "another risk group" for k in pair
            ]
            raise InputError(
                f"This guideline has different rules for {names[0]} and {names[1]}, which both have a risk "
                f"of {percent(above.from_risk)}. A written strategy goes by subgroup and risk, so it cannot "
                "tell them apart. Put them in different subgroups in the Patients step, and copy it again."
            )


def as_node(protocol: Protocol) -> Draft:
    """Results that cannot occur go with the last branch, so that the node holds if the figures change."""
    node = protocol.to_dict()
    if protocol.panel is not None:
        for branch, (_, then) in zip(node["branches"], protocol.merged(), strict=True):
            branch["then"] = as_node(then)
        if (protocol.panel.branch_of < 0).any():
            del node["branches"][-1]["results"]
    return node


def plan_breaches(plan: Plan) -> list[Breach]:
    """The ways in which a plan goes against the rules or the stages, as real practice may."""
    distinct = dict.fromkeys(zip(plan.population.models, plan.protocols, strict=True))
    return list(dict.fromkeys(breach for model, protocol in distinct for breach in breaches(model, protocol)))
