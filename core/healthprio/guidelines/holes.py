"""Holes: where a plan gives the baseline to some patients, but tests or treats others at lower risk.

`holes_by_risk` is the one definition of a hole between risk bands. Say segments at risks of 1%, 10% and 30%
get the baseline, a test and the baseline. Then the third is a hole, and the first is not.

A hole among the results of one test is defined in `frontiers.holes`.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

import numpy as np

from healthprio.arrays import Flags, Floats
from healthprio.frontiers.holes import has_hole, has_hole_at, permissions
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel
from healthprio.frontiers.protocol import Protocol
from healthprio.plans.plan import Plan


def holes_by_risk(risks: Floats, gets_baseline: Flags) -> Flags:
    """Which of one group's segments get the baseline, though one of lower risk is tested or treated."""
    lowest_risk_with_care = risks[~gets_baseline].min(initial=np.inf)
    return gets_baseline & (risks > lowest_risk_with_care)


def may_get_baseline(units_below: int) -> bool:
    """Whether a search may give the baseline to a band with so many of its group's units below it.

    This is `holes_by_risk` in a form that needs no look at the other bands. With no hole, the segments that
    get the baseline are those of lowest risk, so one band at the bottom of the group can hold them all.
    """
    return units_below == 0


def holes_between_bands(plan: Plan) -> list[int]:
    """The segments with patients that are holes between the plan's risk bands."""
    population = plan.population
    first_steps = plan.ledger.starts
    segments = []
    for members in population.by_group.values():
        model = population.models[members[0]]
        baseline = model.treatments[model.baseline]
        populated = np.array([k for k in members if population.patients[k] > 0], dtype=np.int64)
        gets_baseline = np.array([first_steps[k].treatment == baseline for k in populated], dtype=bool)
        segments += populated[holes_by_risk(population.risks[populated], gets_baseline)].tolist()
    return segments


def holed_segments(plan: Plan) -> list[int]:
    """The segments whose protocol has a hole among the results of one of its steps."""
    population = plan.population
    protocols = plan.protocols
    segments: list[int] = []
    for members in population.by_group.values():
        populated = [k for k in members if population.patients[k] > 0]
        model = population.models[members[0]]
        if model.has_two_states:
            segments += compress(populated, holed(model, [protocols[k] for k in populated]))
        else:
            segments += [k for k in populated if has_hole_at(model, protocols[k], population.states[k])]
    return segments


def holed(model: Model, protocols: Sequence[Protocol]) -> list[bool]:
    """Whether each has a hole among the results of one of its steps, in a model of two states."""
    treatment_count = len(model.treatments)
    onward: dict[Protocol, list[Protocol]] = {}  # for each step, those after it that order more tests
    by_panel: dict[Panel, list[Protocol]] = defaultdict(list)
    waiting = list(protocols)
    while waiting:
        step = waiting.pop()
        if step.panel is not None and step not in onward:
            by_panel[step.panel].append(step)
            is_last = len(step.then) == treatment_count
            taken = () if is_last else set(step.route[step.route >= treatment_count].tolist())
            onward[step] = [step.then[k] for k in taken]
            waiting += onward[step]

    # All the steps that do one panel are checked at once.
    with_hole: set[Protocol] = set()
    for panel, steps in by_panel.items():
        sent_home = np.array([step.route for step in steps]) == model.baseline
        with_hole.update(compress(steps, has_hole(panel.log_ratio, sent_home, permissions(model, panel))))

    def is_holed(protocol: Protocol) -> bool:
        return protocol in with_hole or any(map(is_holed, onward.get(protocol, ())))

    return [bool(with_hole) and is_holed(protocol) for protocol in protocols]
