"""Which tests and treatments to set up at some thresholds, with no budget and no capacity. It is exact.

In: each item's set-up cost, and a function that gives the most net health benefit (NHB) with some items
closed. Out: at each threshold, the items to leave closed, and the NHB after the others' set-up costs.

Say a scan costs 500 to set up. The best plan has an NHB of 10 with it, and 6 without. At a threshold of 100
the set-up costs 5, so the scan stays closed and the NHB is 6. At 500 it costs 1, and the NHB is 9.

The method is branch and bound. Closing an item never adds NHB, so the NHB with every undecided item open and
not yet paid for bounds that of all the ways to decide them.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from healthprio.allocation.capacity.subsets import Closed
from healthprio.arrays import Floats
from healthprio.scenario.draft import Item


class BestSubsets(NamedTuple):
    net_health_benefit: Floats  # [threshold], for the population
    closed: list[Closed]  # [threshold]


def best_subsets(
    most_net_benefit: Callable[[Closed], Floats],
    set_up_costs: Mapping[Item, float | Floats],
    thresholds: Sequence[float] | Floats,
) -> BestSubsets:
    """`most_net_benefit` gives the population's NHB before set-up costs, `[threshold]`.

    A set-up cost may be `[threshold]` too, so that each "threshold" can be a draw of its own.
    """
    before_set_up = cache(most_net_benefit)
    highest = {item: float(np.max(cost)) for item, cost in set_up_costs.items()}
    items = sorted((item for item, cost in highest.items() if cost > 0), key=lambda item: -highest[item])
    best = np.full(len(thresholds), -np.inf)
    best_closed: list[Closed] = [frozenset()] * len(thresholds)

    def search(decided: int, closed: Closed, paid: float | Floats) -> None:
        bound = before_set_up(closed) - paid / np.array(thresholds)
        improved = np.flatnonzero(bound > best)
        if decided == len(items):
            best[improved] = bound[improved]
            for row in improved:
                best_closed[row] = closed
        elif len(improved):
            item = items[decided]
            search(decided + 1, closed, paid + set_up_costs[item])
            search(decided + 1, closed | {item}, paid)

    search(0, frozenset(), 0.0)
    return BestSubsets(best, best_closed)
