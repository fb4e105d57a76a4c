"""What is short, money or capacity, and what more capacity is worth: the same question, asked with more."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from healthprio.allocation.allocate import unlimited_allocator
from healthprio.allocation.chooser import Limited
from healthprio.allocation.optimum import Optimum
from healthprio.errors import InputError
from healthprio.formatting import to_digits
from healthprio.frontiers.population import Supply
from healthprio.policy.budgets import negligible_gain
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.progress import Monitor
from healthprio.scenario.objectives import UTILITARIAN

_POINTS = 9
# A capacity counts as much unused if this share of it is left, though more would be worth having.
_IDLE = 0.05


@dataclass(frozen=True)
class LimitValue:
    """What `more` uses of one test or treatment would change in the optimum."""

    supply: Supply
    more: float
    gain: float  # in total health
    extra_cost: float
    value_per_use: float  # net monetary benefit at the threshold, and so on top of the price of a use
    binds: bool  # they would give a plan of more merit


@dataclass(frozen=True)
class Shortage:
    """If only `together` is true, it would take both more money and more capacity to do better."""

    of_money: bool
    of_capacity: bool
    together: bool
    limits: list[LimitValue]  # those worth most for each use first


@dataclass(frozen=True)
class Scarcity:
    """One limit in detail."""

    value: LimitValue
    curve: dict[float, float]  # the optimum's total health by capacity
    idle: float  # uses that are left over only because segments are whole


def shortage(study: Study, question: Question, monitor: Monitor) -> Shortage:
    return study.remember(("shortage", question), lambda: _shortage(study, question, monitor))


def _shortage(study: Study, question: Question, monitor: Monitor) -> Shortage:
    solution = study.solution
    optimum = study.answer(question, monitor)
    of_money = _more_money_helps(study, question, study, optimum, monitor)
    capped = [supply for supply in solution.supplies if math.isfinite(supply.capacity)]
    if not capped:
        return Shortage(of_money, False, False, [])
    unlimited = _with_capacities(study, dict.fromkeys(capped, math.inf), monitor)
    of_capacity = _is_better(study, question, unlimited.answer(question, monitor), optimum)
    together = _more_money_helps(study, question, unlimited, optimum, monitor)
    limits = []
    for supply in monitor.each(capped, "Trying more capacity"):
        more = _more(study, supply, optimum.budget, monitor)
        other = optimum
        if of_capacity:
            other = _with_capacities(study, {supply: supply.capacity + more}, monitor).answer(
                question, monitor
            )
        binds = _is_better(study, question, other, optimum)
        gain = other.health - optimum.health if binds else 0.0
        extra_cost = other.cost - optimum.cost if binds else 0.0
        value = (question.threshold * gain - extra_cost) / more
        limits.append(LimitValue(supply, more, gain, extra_cost, value, binds))
    limits.sort(key=lambda limit: (not limit.binds, -limit.value_per_use))
    return Shortage(of_money, of_capacity, together, limits)


def scarcities(study: Study, question: Question, monitor: Monitor) -> list[Scarcity]:
    """In the order of `Shortage.limits`."""
    solution = study.solution
    if not isinstance(solution, Limited):
        return []
    optimum = study.answer(question, monitor)
    found = []
    for value in monitor.each(shortage(study, question, monitor.silent()).limits, "Trying other capacities"):
        supply = value.supply
        wanted = _unlimited_uses(study, supply, optimum.budget, monitor)
        top = max(1.1 * wanted, 1.5 * supply.capacity, supply.capacity + value.more)
        curve = {supply.capacity: optimum.health, supply.capacity + value.more: optimum.health + value.gain}
        for capacity in {to_digits(each, 2) for each in np.linspace(0, top, _POINTS)} - set(curve):
            # With too little capacity, no plan may fit the budget or meet the objective.
            with suppress(InputError):
                other = _with_capacities(study, {supply: capacity}, monitor)
                curve[capacity] = other.answer(question, monitor.silent()).health
        number = solution.supplies.index(supply)
        left = supply.capacity - float(optimum.uses[number])
        is_wanted = solution.shadow_prices(optimum.budget)[1 + number] > 0
        idle = left if is_wanted and left > _IDLE * supply.capacity else 0.0
        found.append(Scarcity(value, dict(sorted(curve.items())), idle))
    return found


def _with_capacities(study: Study, changed: dict[Supply, float], monitor: Monitor) -> Study:
    solution = study.solution
    assert isinstance(solution, Limited)
    capacities = tuple(changed.get(supply, supply.capacity) for supply in solution.supplies)
    return study.remember(
        ("capacities", capacities),
        lambda: Study(solution.with_capacities(np.array(capacities), monitor.silent())),
    )


def _more_money_helps(
    study: Study, question: Question, other: Study, optimum: Optimum, monitor: Monitor
) -> bool:
    """Whether the `other` study, given any budget, has a plan that is better than this study's optimum."""
    solution = other.solution
    if question.maximises_net_benefit:
        return False
    if question.objective == UTILITARIAN:
        return solution.max_health > optimum.health + negligible_gain(study.solution)
    # Under a capacity, the fairest plan can cost more than the healthiest.
    dearest = [max(float(model.cost.max()), 0.0) + model.dearest_testing for model in solution.models]
    ample = float(solution.patients @ dearest) + sum(supply.fixed_cost for supply in solution.supplies)
    return _is_better(study, question, other.optimum(question.objective, ample, monitor), optimum)


def _is_better(study: Study, question: Question, other: Optimum, optimum: Optimum) -> bool:
    return study.merit(question).lead(other, optimum) > negligible_gain(study.solution)


def _unlimited_uses(study: Study, supply: Supply, budget: float, monitor: Monitor) -> float:
    return unlimited_allocator(study.solution).at(budget, monitor).ledger.total(supply.item)


def _more(study: Study, supply: Supply, budget: float, monitor: Monitor) -> float:
    """A round number of further uses that suits the capacity: 1,000, or less for a small one."""
    size = max(supply.capacity, 0.1 * _unlimited_uses(study, supply, budget, monitor))
    return min(1000.0, 10.0 ** math.floor(math.log10(max(size, 1))))
