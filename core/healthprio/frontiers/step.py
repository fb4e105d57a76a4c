"""What one step of testing does to a patient, before any result is acted on.

Every walk of a decision tree reads it from here: backward induction, the rollback, the evaluator, the
enumeration under capacity and the search for short guidelines. `Model.settled` values a step with the
model's outcomes.

Say a test costs 10, 80% of patients accept it, and 90% of those come back for the result. For each patient
who is offered it, 8 is spent. 0.2 decline and 0.08 do not come back, so 0.28 leave and get the baseline
treatment. The other 0.72, the retention, go on according to their result.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from healthprio.arrays import Floats

# A share of patients: one number, or one for each draw. With draws, every array has them as its last axis.
Share = TypeVar("Share", float, Floats)


@dataclass(frozen=True, eq=False)
class Step(Generic[Share]):
    """The tests of one stage. Derived figures are for each patient who is offered them.

    The three shares are the same in every state. So losing patients does not move the risk of those who
    stay, which is what lets a node be known by the likelihoods of its results.
    """

    cost: Floats  # [state], for each patient who has the tests
    health_loss: Floats  # [state], likewise
    uptake: Share
    survival: Share
    return_rate: Share

    @staticmethod
    def without_tests(state_count: int, cost: float = 0.0) -> "Step[float]":
        return Step(np.full(state_count, cost, dtype=float), np.zeros(state_count), 1.0, 1.0, 1.0)

    def together_with(self, other: "Step[Share]") -> "Step[Share]":
        """Both in one stage. A patient has all of a stage's tests or none."""
        return Step(
            self.cost + other.cost,
            self.health_loss + other.health_loss,
            self.uptake * other.uptake,
            self.survival * other.survival,
            self.return_rate * other.return_rate,
        )

    @property
    def fingerprint(self) -> tuple[object, ...]:
        return (*self.cost.tolist(), *self.health_loss.tolist(), self.uptake, self.survival, self.return_rate)

    @property
    def expected_cost(self) -> Floats:
        """`[state]`. Those who decline pay nothing."""
        return self.uptake * self.cost

    @property
    def expected_health_loss(self) -> Floats:
        """`[state]`, apart from deaths."""
        return self.uptake * self.health_loss

    @property
    def declined(self) -> Share:
        return 1 - self.uptake

    @property
    def killed(self) -> Share:
        return self.uptake * (1 - self.survival)

    @property
    def not_back(self) -> Share:
        """The share who survive the tests, but do not come back for the result."""
        return self.uptake * self.survival * (1 - self.return_rate)

    @property
    def leaving(self) -> Share:
        """The share who leave the pathway alive, and so get the baseline treatment."""
        return self.declined + self.not_back

    @property
    def retention(self) -> Share:
        """The share whose result is acted on."""
        return self.uptake * self.survival * self.return_rate
