"""Strategies for segments with no patients. Such a patient may still walk in tomorrow."""

import math

import numpy as np

from healthprio.allocation.menu import Menu
from healthprio.arrays import Ints
from healthprio.solution import Solution
from healthprio.strategies.frontier import Frontier


def fill_at_price(menu: Menu, choices: Ints, price: float) -> Ints:
    """Give each what is worth buying at the price that the rest of the population pays at the margin."""
    solution = menu.solution
    for segment in np.flatnonzero(solution.patients == 0):
        choices[segment] = solution.frontiers[segment].best_at(price)
    return np.clip(choices, menu.low, menu.high)


def fill_like_neighbours(menu: Menu, choices: Ints) -> Ints:
    """Give each what is worth buying at the price paid by the nearest segment that had a choice."""
    solution = menu.solution
    empty = np.flatnonzero(solution.patients == 0)
    if not len(empty):
        return choices
    deciders = solution.populated[(menu.high > menu.low)[solution.populated]]
    if not len(deciders):
        return fill_at_price(menu, choices, math.inf)
    prices: dict[int, float] = {}
    for segment, nearest in zip(empty.tolist(), _nearest(solution, empty, deciders).tolist(), strict=True):
        if nearest not in prices:
            at_top = choices[nearest] == menu.high[nearest]
            prices[nearest] = (
                math.inf if at_top else _price_paid(solution.frontiers[nearest], choices[nearest])
            )
        choices[segment] = solution.frontiers[segment].best_at(prices[nearest])
    return np.clip(choices, menu.low, menu.high)


def _nearest(solution: Solution, wanted: Ints, among: Ints) -> Ints:
    """For each wanted segment, the nearest in risk of `among`: from its own group, if any is there."""
    numbers = {group: number for number, group in enumerate(dict.fromkeys(solution.groups))}
    group = np.array([numbers[name] for name in solution.groups])
    found = np.zeros_like(wanted)
    for number in np.unique(group[wanted]):
        own, asking = among[group[among] == number], group[wanted] == number
        pool = own if len(own) else among
        pool = pool[np.argsort(solution.risks[pool], kind="stable")]
        risks = solution.risks[pool]
        found[asking] = pool[np.searchsorted((risks[1:] + risks[:-1]) / 2, solution.risks[wanted[asking]])]
    return found


def _price_paid(frontier: Frontier, point: int) -> float:
    """The cost per unit of health of the hull edge that leads up to this point."""
    if point == 0:
        return 0.0
    vertices = np.flatnonzero(frontier.hull)
    after = int(np.searchsorted(vertices, point))
    low, high = vertices[after - 1], vertices[after]
    # A hair above the edge's own price, so that an equal frontier buys the edge too.
    return float(
        (frontier.cost[high] - frontier.cost[low]) / (frontier.health[high] - frontier.health[low])
    ) * (1 + 1e-6)
