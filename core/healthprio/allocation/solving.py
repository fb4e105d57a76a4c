"""Solves a scenario to the accuracy that its stakes call for.

The first tolerance follows the most that a strategy can change one patient's cost. Where almost nobody gets
the dearest treatment, that is far too coarse. So the automatic accuracy is then raised in two ways. First,
for each segment whose tolerance, times its patients, is more than two thousandths of the useful range of
budgets. Then, wherever a plan may fall short by more than `ALLOWED_SHORTFALL`, for the segments that add most
to that error bound. A segment's *depth* is how many times its tolerance has been made `FINER`.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from healthprio.allocation.allocate import unlimited_allocator
from healthprio.allocation.capacity.subsets import Subsets
from healthprio.allocation.error_bound import ALLOWED_SHORTFALL
from healthprio.arrays import Ints
from healthprio.errors import TooLargeError
from healthprio.frontiers.cache import FrontierCache
from healthprio.frontiers.model import Model
from healthprio.frontiers.population import Population
from healthprio.frontiers.solution import Solution
from healthprio.frontiers.solver import FINER
from healthprio.frontiers.workload import Workload
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.schema import Scenario

_DEEPEST = 10
_ROUNDS = 6
# Shares of the attainable gain at which plans are looked at too. Money can buy most of it very early.
_GAINS = (0.01, 0.04, 0.12, 0.3, 0.5, 0.7)
# Unasked refinement may take this many seconds by the workload's estimate, or as many as the first pass.
_SECONDS = 3.0
# A frontier this long is not made longer.
_LONG = 5_000
_EFFORT = 50_000


def solve(
    scenario: Scenario,
    monitor: Monitor = UNWATCHED,
    reuse: Solution | None = None,
    adapt: Callable[[Model], Model] | None = None,
) -> Solution:
    """`adapt` changes each compiled model, for a question that no scenario can state."""
    population = Population(scenario)
    if adapt is not None:
        population = Population(scenario, [replace(c, model=adapt(c.model)) for c in population.model_groups])
    if not population.supplies:
        return _without_limits(population, monitor, reuse)
    # HiGHS and PuLP are slow to load.
    from healthprio.allocation.capacity.limited import LimitedSolution

    free = _without_limits(population, monitor.part(0, 0.5), reuse)
    return LimitedSolution(free, Subsets(free, _without_limits), monitor.part(0.5, 1))


def _without_limits(population: Population, monitor: Monitor, reuse: Solution | None = None) -> Solution:
    scenario = population.scenario
    frontier_cache = FrontierCache(population, reuse.frontier_cache if reuse else None)
    population = Population(scenario, frontier_cache.model_groups)

    def solved(depths: Ints, part: Monitor) -> Solution:
        wanted = zip(population.models, population.priors, depths.tolist(), strict=True)
        return Solution(
            scenario,
            frontier_cache.model_groups,
            frontier_cache.frontiers(list(wanted), part),
            frontier_cache,
        )

    depths = np.zeros(len(population.risks), dtype=np.int64)
    solution = solved(depths, monitor.part(0, 0.9))
    if frontier_cache.settings.automatic and not solution.exact:
        # Estimates, not clocks, bound the work, so that the same input always gives the same output.
        seconds_by_model = {
            group.model: Workload(group.model, frontier_cache.settings.consistent_only).seconds_each
            for group in frontier_cache.model_groups
        }
        seconds = np.array([seconds_by_model[model] for model in population.models])
        allowance = max(_SECONDS, float(seconds.sum()))
        for done in range(_ROUNDS):
            part = monitor.part(0.9 + 0.1 * done / _ROUNDS, 0.9 + 0.1 * (done + 1) / _ROUNDS)
            wanted = _by_stakes(solution) if done == 0 else depths
            if not _can_deepen(solution, depths, wanted).size:
                wanted = depths + _main_sources_of_error(solution, monitor.silent())
            deeper = _can_deepen(solution, depths, wanted)
            spent = np.cumsum(seconds[deeper] * (1 + np.minimum(wanted[deeper], 3)))
            deeper = deeper[spent <= allowance]
            if not len(deeper):
                break
            allowance -= spent[len(deeper) - 1]
            depths[deeper] = wanted[deeper]
            try:
                solution = solved(depths, part)
            except TooLargeError:
                break
    monitor.report(1, "Finding the best protocols for each risk group")
    return solution


def _can_deepen(solution: Solution, depths: Ints, wanted: Ints) -> Ints:
    """The segments that would gain from the wanted depth, the largest first."""
    approximate = np.array([not frontier.exact for frontier in solution.frontiers])
    segments = np.flatnonzero(
        approximate & (wanted > depths) & (wanted <= _DEEPEST) & (solution.sizes < _LONG)
    )
    return segments[np.argsort(-solution.patients[segments], kind="stable")]


def _by_stakes(solution: Solution) -> Ints:
    """The depth at which each segment's tolerance matters little beside the useful range of budgets."""
    if not solution.budget_span:
        return np.zeros(len(solution.risks), dtype=np.int64)
    excess = solution.settings.tolerance * solution.patients / (2 * ALLOWED_SHORTFALL * solution.budget_span)
    return np.minimum(np.ceil(np.log(np.maximum(excess, 1)) / math.log(FINER)), _DEEPEST).astype(np.int64)


def _main_sources_of_error(solution: Solution, monitor: Monitor) -> Ints:
    """1 for each segment that adds much to an error bound above `ALLOWED_SHORTFALL`, and 0 for the others."""
    chooser = unlimited_allocator(solution)
    is_source = np.zeros(len(solution.risks), dtype=np.int64)
    if not chooser.knapsack.attainable:
        return is_source
    with_caveat = [plan.budget for plan in chooser.curve(None, monitor) if plan.caveat]
    early = [
        solution.min_budget + chooser.knapsack.relaxed_money(g * solution.attainable_gain) for g in _GAINS
    ]
    for budget in (*with_caveat, *early):
        money = chooser.spare_budget(budget)
        gain = chooser.knapsack.pack(money, chooser.allowed_shortfall / 3, _EFFORT, monitor).gain
        if chooser.knapsack.relaxed_gain(money) > gain + chooser.allowed_shortfall or budget in with_caveat:
            upper_bound = chooser.error_bound.upper_bound(money, monitor)
            if upper_bound.gain > gain + chooser.allowed_shortfall or budget in with_caveat:
                is_source[solution.populated[upper_bound.unmet >= upper_bound.unmet.max() / 4]] = 1
    return is_source
