"""One-way deterministic sensitivity analysis: the tornado diagram, and threshold analysis of one input.

In: a plan, a comparator and a threshold. Out of `tornado`: the plan's incremental net monetary benefit (NMB)
with each input in turn at each end of its range. Out of `one_way`: that NMB across one input's range, and the
*switching values* at which the best guideline changes. Those are found on a grid, and then by bisection.
The best guideline pays its set-up costs, and keeps the budget and the capacities at that value of the input.

Say testing 100 patients brings each a net benefit of 500 before the test's own cost, which is 200 with a
range of 100 to 800. The incremental NMB over no testing is 30,000, and the tornado's bar runs from 40,000 to
−30,000. The switching value is a cost of 500, above which it is best not to test.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Start
from healthprio.frontiers.situations import measure
from healthprio.guidelines.named_bands import given_name
from healthprio.plans.plan import Plan
from healthprio.progress import Monitor
from healthprio.uncertainty.defaults import default_interval
from healthprio.uncertainty.feasible_plans import PlanChoice
from healthprio.uncertainty.fixed_plans import FixedPlans, net_monetary_benefit
from healthprio.uncertainty.input_record import Input
from healthprio.uncertainty.inputs import Inputs, PossibleRange
from healthprio.uncertainty.plan_pool import Limits, choice_across
from healthprio.uncertainty.sampled_models import SampledModel

_POINTS = 41
# Between two points of the grid, this many switching values are located, each to 1/80,000 of the range.
_MOST_SWITCHES_BETWEEN_POINTS = 4
_BISECTIONS = 11
# With more branches than this, some cut-off moves at almost every value, so only first steps are compared.
_FEW_BRANCHES = 400
# Under limits, such a model is searched for plans at only one in so many points of the grid.
_SEARCH_STRIDE = 4
# By segment: its best first step, and the key of its whole protocol if changes in that are looked for.
_BestProtocols = dict[int, tuple[Start, Hashable]]


@dataclass(frozen=True)
class Bar:
    """The plan's incremental NMB with one input at the low end of its range, and at the high end."""

    input: Input
    at_low: float
    at_high: float
    reach: PossibleRange
    passes_limit: bool = False  # at either end, the plan passes the budget or a capacity


@dataclass(frozen=True)
class Tornado:
    plan: Plan
    comparator: Plan
    threshold: float
    base: float  # the plan's incremental NMB in the base case
    bars: list[Bar]  # the widest first


@dataclass(frozen=True)
class Change:
    """Segments whose best protocol changes in the same way. If `before == after`, a later step changes."""

    group: str | None
    risks: tuple[float, float]  # the lowest and the highest among them
    before: Start  # the best first step below the switching value
    after: Start  # and above it
    names: tuple[str, ...] = ()  # by rising risk, if every one of the segments has a name


@dataclass(frozen=True)
class Switch:
    """A switching value: a value of the input at which the best guideline changes."""

    value: float
    changes: list[Change]
    located: bool = True  # false if the changes happen somewhere on the way to this value


@dataclass(frozen=True, eq=False)
class OneWay:
    plan: Plan
    input: Input
    comparator: Plan
    threshold: float
    values: Floats  # of the input, rising
    chosen: Floats  # [value]: the chosen plan's incremental NMB
    best: Floats  # the same for the best plan at each value
    switches: list[Switch]
    whole_protocols: bool  # false if only changes of first step were looked for
    is_dependence: bool  # the input is the strength of the dependence between two tests
    reach: PossibleRange
    moves_risks: bool  # the input is a parameter on which segments' risks depend
    # The widest gap in NMB between the best plan at any value and the plan that is best as entered. The
    # second can be ahead where it passes a limit.
    at_stake: float
    is_exact: bool = True  # false if a limit binds, so that the best plan is only the best of a pool
    # The stretches of the input's values, among those searched, in which a limit rules out the best plan.
    binds_within: tuple[tuple[float, float], ...] = ()
    binds_as_entered: bool = False
    passes_limit: bool = False  # at some values the chosen plan passes the budget or a capacity
    lacks_plan: bool = False  # at some values no plan found keeps the budget, and the cheapest stands in


def tornado(
    plan: Plan, comparator: Plan, threshold: float, monitor: Monitor, budget: float | None = None
) -> Tornado:
    inputs = Inputs(plan.population.scenario)
    plans = FixedPlans.of(inputs, [plan, comparator])

    def outcome(sampled: SampledModel) -> tuple[float, bool]:
        """The incremental NMB, and whether the plan passes a limit."""
        figures = plans.figures(sampled)
        plan_nmb, comparator_nmb = net_monetary_benefit(figures.T, threshold)
        return float(plan_nmb - comparator_nmb), not Limits(budget).kept_by(figures, sampled)[0]

    bars = []
    for each in monitor.each(inputs.ranged, "Varying each input"):
        reach = inputs.reach(each, *(each.interval or default_interval(each)))
        at_low, low_passes = outcome(inputs.varied(each, reach.low))
        at_high, high_passes = outcome(inputs.varied(each, reach.high))
        bars.append(Bar(each, at_low, at_high, reach, low_passes or high_passes))
    bars.sort(key=lambda bar: -abs(bar.at_high - bar.at_low))
    return Tornado(plan, comparator, threshold, outcome(inputs.base)[0], bars)


def range_to_vary(inputs: Inputs, each: Input) -> PossibleRange:
    """The possible part of the input's range, or of the default range if it has none. It must have width."""
    reach = inputs.reach(each, *(each.interval or default_interval(each)))
    if reach.low == reach.high and reach.obstacle:
        raise InputError(
            f"“{each.name}” cannot be varied alone, since this would be impossible: {reach.obstacle}."
        )
    if reach.low == reach.high:
        raise InputError(f"“{each.name}” has no range to vary over. Enter one beside its value.")
    return reach


def one_way(
    plan: Plan, comparator: Plan, name: str, threshold: float, monitor: Monitor, budget: float | None = None
) -> OneWay:
    """Vary the named input over its range, or over the default range if it has none."""
    inputs = Inputs(plan.population.scenario)
    varied = inputs.named(name)
    reach = range_to_vary(inputs, varied)
    is_dependence = varied in inputs.dependences
    dependent = inputs.varied(varied, reach.high) if is_dependence else None
    plans = FixedPlans.of(inputs, [plan, comparator], dependent)
    whole_protocols = all(measure(model).branches <= _FEW_BRANCHES for model in inputs.base.models)
    values = np.linspace(reach.low, reach.high, _POINTS)
    models = [inputs.varied(varied, value) for value in values.tolist()]
    stride = 1 if whole_protocols else _SEARCH_STRIDE
    searched = models[::stride]
    choice = choice_across(
        inputs, budget, [plan, comparator], searched, threshold, monitor.part(0, 0.2), dependent
    )

    def best_at(value: float) -> _BestProtocols:
        monitor.check()
        return _best_protocols(choice, inputs.varied(varied, value), threshold, whole_protocols)

    chosen = []
    best = []
    grid = []
    passes_limit = False
    points = list(zip(values.tolist(), models, strict=True))
    for value, sampled in monitor.part(0.2, 0.4).each(points, "Varying the input"):
        figures = plans.figures(sampled)
        passes_limit |= not Limits(budget).kept_by(figures, sampled)[0]
        plan_nmb, comparator_nmb = net_monetary_benefit(figures.T, threshold)
        chosen.append(plan_nmb - comparator_nmb)
        best.append(choice.best_nmb(sampled, [threshold])[0] - comparator_nmb)
        grid.append(_Point(value, _best_protocols(choice, sampled, threshold, whole_protocols)))

    switches = []
    for k in monitor.part(0.4, 1).each(range(_POINTS - 1), "Finding where the guideline changes"):
        switches += _switches_between(grid[k], grid[k + 1], best_at, plan.population)
    at_stake = 0.0
    if switches:
        held = FixedPlans(
            inputs, [choice.best_protocols(inputs.base, threshold), comparator.protocols], dependent
        )
        for sampled, most in zip(models, best, strict=True):
            held_nmb, comparator_nmb = net_monetary_benefit(held.totals(sampled).T, threshold)
            at_stake = max(at_stake, abs(float(most - held_nmb + comparator_nmb)))
    return OneWay(
        plan=plan,
        input=varied,
        comparator=comparator,
        threshold=threshold,
        values=values,
        chosen=np.array(chosen),
        best=np.array(best),
        switches=switches,
        whole_protocols=whole_protocols,
        is_dependence=is_dependence,
        reach=reach,
        moves_risks=inputs.moves_risks(varied),
        at_stake=at_stake,
        is_exact=choice.is_exact,
        binds_within=_stretches(values[::stride].tolist(), list(map(choice.is_bound_in, searched))),
        binds_as_entered=choice.is_bound_in(inputs.base),
        passes_limit=passes_limit,
        lacks_plan=not all(map(choice.has_feasible_plan, models)),
    )


def _stretches(values: list[float], holds: list[bool]) -> tuple[tuple[float, float], ...]:
    """The first and last value of each unbroken run in which something holds."""
    runs = groupby(zip(values, holds, strict=True), key=lambda point: point[1])
    found = [[value for value, _ in run] for is_held, run in runs if is_held]
    return tuple((run[0], run[-1]) for run in found)


@dataclass(frozen=True)
class _Point:
    """A value of the input, and what is best there."""

    value: float
    best: _BestProtocols


def _switches_between(
    start: _Point, end: _Point, best_at: Callable[[float], _BestProtocols], population: Population
) -> list[Switch]:
    """The switching values from one point of the grid to the next, by bisection, the lowest first."""
    switches: list[Switch] = []
    while start.best != end.best and len(switches) < _MOST_SWITCHES_BETWEEN_POINTS:
        below = start
        above = end
        for _ in range(_BISECTIONS):
            value = (below.value + above.value) / 2
            middle = _Point(value, best_at(value))
            if middle.best == start.best:
                below = middle
            else:
                above = middle
        switches.append(Switch((below.value + above.value) / 2, _changes(population, start.best, above.best)))
        start = above
    if start.best != end.best:
        switches.append(Switch(end.value, _changes(population, start.best, end.best), located=False))
    return switches


def _best_protocols(
    choice: PlanChoice, sampled: SampledModel, threshold: float, whole_protocols: bool
) -> _BestProtocols:
    """For the segments that have patients."""
    inputs = choice.inputs
    segments = [k for members in inputs.members for k in members.tolist() if inputs.may_have_patients[k]]
    if whole_protocols:
        protocols = choice.best_protocols(sampled, threshold)
        return {segment: (protocols[segment].start, protocols[segment].key) for segment in segments}
    starts = choice.best_starts(sampled, threshold, segments)
    return {segment: (start, None) for segment, start in zip(segments, starts, strict=True)}


def _changes(population: Population, before: _BestProtocols, after: _BestProtocols) -> list[Change]:
    segments_by_change: dict[tuple[str | None, Start, Start], list[int]] = {}
    for segment in before:
        if before[segment] != after[segment]:
            change = population.groups[segment], before[segment][0], after[segment][0]
            segments_by_change.setdefault(change, []).append(segment)
    changes = []
    for (group, old_start, new_start), segments in segments_by_change.items():
        segments.sort(key=population.risks.__getitem__)
        risks = float(population.risks[segments[0]]), float(population.risks[segments[-1]])
        names = tuple(dict.fromkeys(given_name(population, segment) for segment in segments))
        changes.append(Change(group, risks, old_start, new_start, names if all(names) else ()))
    return changes
