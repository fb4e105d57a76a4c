"""What treatments cost and do, for a patient who is advised to take one, or who leaves the pathway.

Say a drug gives 7 QALYs, the baseline gives 5, and 90% of patients take the drug when advised to. Advising it
gives 0.9 × 7 + 0.1 × 5 = 6.8.
"""

from functools import cached_property

from healthprio.arrays import Floats, stacked
from healthprio.frontiers.step import Step


class TreatmentOutcomes:
    """The arithmetic that a `Model` and its `ModelDraws` share. The latter's arrays end in an axis of
    draws."""

    health: Floats  # [state, treatment], for a patient who takes the treatment
    treatment_cost: Floats  # likewise
    post_cost: Floats  # likewise
    uptake: Floats  # [treatment]
    death_health: float | Floats
    baseline: int
    later_care_counts: bool

    @cached_property
    def counted_cost(self) -> Floats:
        """What the budget pays for a patient who takes the treatment."""
        return self.treatment_cost + self.post_cost if self.later_care_counts else self.treatment_cost

    @cached_property
    def cost(self) -> Floats:
        """The same for a patient who is advised to take it."""
        return self._if_advised(self.counted_cost)

    @cached_property
    def expected_health(self) -> Floats:
        """The health of a patient who is advised to take the treatment."""
        return self._if_advised(self.health)

    def _if_advised(self, table: Floats) -> Floats:
        return self.uptake * table + (1 - self.uptake) * table[:, [self.baseline]]

    def settled(self, step: Step) -> Floats:
        """`[cost or health, state]`: what a step adds for each patient who is offered it.

        That is the tests' own cost and harm, and the whole outcome of those who die or leave. A walk adds
        `step.retention` times the value of going on.
        """
        cost = step.expected_cost + step.leaving * self.cost[:, self.baseline]
        health = step.leaving * self.health[:, self.baseline] + step.killed * self.death_health
        return stacked([cost, health - step.expected_health_loss])
