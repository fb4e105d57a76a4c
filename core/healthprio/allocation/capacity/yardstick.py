"""One objective's measure of plans under limits, whichever tests and treatments they may use.

A floor on health and a cap on cost are those that each segment has with no limits. Otherwise closing a test
would lower the floor, and so seem to meet it.
"""

import numpy as np

from healthprio.allocation.allocate import Allocator, unlimited_allocator
from healthprio.allocation.menu import Menu
from healthprio.arrays import Floats, Ints
from healthprio.formatting import to_digits
from healthprio.frontiers.solution import Solution
from healthprio.scenario.objectives import Aim, Objective
from healthprio.tolerances import NEAR_ZERO, TIE

# Atkinson's utility is taken of a ratio of health. These keep its logarithm and its power finite.
_LEAST_HEALTH_RATIO = 1e-300
_LARGEST_EXPONENT = 30
# Plans are ranked worst-off first by health to this many digits, so that rounding decides nothing.
_RANKING_DIGITS = 12


class Yardstick:
    """Arrays have an entry for each segment with patients. Health and cost are per patient."""

    def __init__(self, free: Solution, objective: Objective) -> None:
        self.objective = objective
        self.unlimited = unlimited_allocator(free, objective)
        populated = free.populated
        self.patients = free.patients[populated]
        top_cost, top_health = (each[populated] for each in free.per_patient(self.unlimited.menu.high))
        self.least_health = np.full(len(populated), -np.inf)
        self.most_cost = np.full(len(populated), np.inf)
        self._most_health = np.full(len(populated), np.inf)  # more than this counts for nothing
        if objective.aim is Aim.FLOOR:
            self.least_health = np.minimum(objective.setting, top_health)
        if objective.aim is Aim.CAPPED:
            # If its test is scarce, a segment may be left with the baseline, even where that costs more.
            baseline = np.array([model.cost[:, model.baseline] for model in free.models])
            self.most_cost = np.maximum(top_cost, (baseline * free.states).sum(axis=1)[populated])
            self._most_health = top_health
        self._allocators: dict[Solution, Allocator | None] = {free: self.unlimited}

    @property
    def rules_out_protocols(self) -> bool:
        """If not, the cheapest plan of all is this objective's too."""
        return self.objective.aim in (Aim.FLOOR, Aim.CAPPED)

    def merit(self, health: Floats, owner: Ints) -> tuple[Floats, float]:
        """What each of these adds to a summed objective, and the weight of the lowest health per patient."""
        objective = self.objective
        patients = self.patients[owner]
        if objective.aim is Aim.WEIGHTED:
            return (1 - objective.setting) * patients * health, objective.setting * float(self.patients.sum())
        if objective.aim is not Aim.ATKINSON:
            return patients * health, 0.0
        # Utility is (ratio ** power − 1) / power, which is the logarithm when the power is 0.
        log_ratio = np.log(np.maximum(health / self.unlimited.menu.health.min(), _LEAST_HEALTH_RATIO))
        power = 1 - objective.setting
        utility = np.expm1(np.minimum(power * log_ratio, _LARGEST_EXPONENT)) / power if power else log_ratio
        return patients * utility, 0.0

    def value(self, health: Floats) -> list[float]:
        """A plan's value, to be compared entry by entry. A summed objective has one entry."""
        if self.objective.is_leximin:
            counted = np.sort(np.minimum(health, self._most_health))
            return [to_digits(each, _RANKING_DIGITS) for each in counted]
        merit, worst_off_weight = self.merit(health, np.arange(len(health)))
        return [float(merit.sum() + worst_off_weight * health.min())]

    def allocator(self, subset: Solution) -> Allocator | None:
        """For the frontiers of a subset. None if some segment has no point there that the objective takes."""
        if subset not in self._allocators:
            if self.rules_out_protocols or self.objective.aim is Aim.ATKINSON:
                menu = self._menu(subset)
                self._allocators[subset] = Allocator(subset, self.objective, menu) if menu else None
            else:
                self._allocators[subset] = unlimited_allocator(subset, self.objective)
        return self._allocators[subset]

    def _menu(self, subset: Solution) -> Menu | None:
        low = np.zeros_like(subset.sizes)
        high = subset.sizes - 1
        for owner, segment in enumerate(subset.populated.tolist()):
            cost = subset.frontiers[segment].cost
            health = subset.frontiers[segment].health
            tie = TIE * np.abs(health).max()
            least = NEAR_ZERO if self.objective.aim is Aim.ATKINSON else self.least_health[owner] - tie
            low[segment] = np.searchsorted(health, least)
            affordable = np.searchsorted(cost, self.most_cost[owner] + TIE * np.abs(cost).max(), side="right")
            high[segment] = min(
                max(affordable - 1, 0), np.searchsorted(health, self._most_health[owner] - tie)
            )
        return Menu(subset, low, high) if (low <= high).all() else None
