"""Two-way deterministic sensitivity analysis: a map of one segment's best first step.

In: two inputs, a segment and a threshold. Out: the first step with the most net benefit at each point of a
grid over the two ranges, in the best plan of the whole population. All other inputs stay as entered.

Say the risk is 25%, and a free treatment gains `a` QALYs with the disease and loses `b` without it. Treating
is best where 0.25 a > 0.75 b, so the map is split along the line a = 3 b.
"""

from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.frontiers.protocol import Start
from healthprio.progress import Monitor
from healthprio.uncertainty.input_record import Input
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import range_to_vary
from healthprio.uncertainty.plan_pool import choice_across
from healthprio.uncertainty.sampled_models import SampledModel

# Along each side of the grid.
_POINTS = 25
# Under limits, plans are searched for at one in so many points along each side.
_SEARCH_STRIDE = 6


@dataclass(frozen=True, eq=False)
class TwoWay:
    inputs: tuple[Input, Input]
    values: tuple[Floats, Floats]  # of each input, rising
    segment: int
    threshold: float
    as_entered: Start  # the best first step in the base case
    starts: list[list[Start | None]]  # [second's value][first's value]; None where a figure is impossible
    is_exact: bool = True  # false if a limit binds, so that the best plan is only the best of a pool
    lacks_plan: bool = False  # somewhere no plan found keeps the budget, and the cheapest stands in
    binds_as_entered: bool = False


def two_way(
    inputs: Inputs,
    names: tuple[str, str],
    segment: int,
    threshold: float,
    monitor: Monitor,
    budget: float | None = None,
) -> TwoWay:
    first, second = map(inputs.named, names)
    if first is second:
        raise InputError(f"Choose two different inputs, not “{first.name}” twice.")
    if inputs.dependences.keys() & {first, second}:
        raise InputError("The dependence of two tests can only be varied alone.")
    across = _grid(inputs, first)
    up = _grid(inputs, second)
    points = inputs.draws(
        {first.path: np.tile(across, _POINTS), second.path: np.repeat(up, _POINTS)}, _POINTS**2
    )
    sparse = np.arange(len(points)).reshape(_POINTS, _POINTS)[::_SEARCH_STRIDE, ::_SEARCH_STRIDE]
    searched = [inputs.sampled_model(points.at(k)) for k in sparse.ravel().tolist() if points.possible[k]]
    choice = choice_across(inputs, budget, [], searched, threshold, monitor.part(0, 0.2))

    def best_start(sampled: SampledModel) -> Start:
        return choice.best_starts(sampled, threshold, [segment])[0]

    starts = [
        best_start(inputs.sampled_model(points.at(k))) if points.possible[k] else None
        for k in monitor.part(0.2, 1).each(range(len(points)), "Varying both inputs")
    ]
    rows = [starts[k : k + _POINTS] for k in range(0, len(starts), _POINTS)]
    return TwoWay(
        (first, second),
        (across, up),
        segment,
        threshold,
        best_start(inputs.base),
        rows,
        choice.is_exact,
        not all(map(choice.has_feasible_plan, searched)),
        choice.is_bound_in(inputs.base),
    )


def _grid(inputs: Inputs, each: Input) -> Floats:
    reach = range_to_vary(inputs, each)
    return np.linspace(reach.low, reach.high, _POINTS)
