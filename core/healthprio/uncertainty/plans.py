"""Fixed plans, judged in worlds other than the one that they were made for."""

from collections.abc import Sequence

import numpy as np

from healthprio.allocation.allocate import Allocation
from healthprio.analysis.practice import current_practice
from healthprio.arrays import Floats
from healthprio.solution import Solution
from healthprio.strategies.frontier import protocols
from healthprio.strategies.protocol import Protocol
from healthprio.strategies.replay import Replay
from healthprio.uncertainty.inputs import Inputs, World


class FixedPlan:
    """One protocol for each segment, which acts on each test result as planned whatever turns out true."""

    def __init__(
        self, name: str, inputs: Inputs, chosen: Sequence[Protocol], made_for: World | None = None
    ) -> None:
        self.name, self.protocols, self._patients = name, chosen, inputs.patients
        self._members = [members[inputs.patients[members] > 0] for members in inputs.members]
        models = (made_for or inputs.base).models
        self._replays = [
            Replay(model, [chosen[k] for k in members])
            for model, members in zip(models, self._members, strict=True)
        ]

    def totals(self, world: World) -> Floats:
        """The population's cost and health."""
        total = np.zeros(2)
        for replay, model, members in zip(self._replays, world.models, self._members, strict=True):
            by_state, risks = replay.outcomes(model), world.risks[members]
            total += (by_state[:, :, 0] * risks + by_state[:, :, 1] * (1 - risks)) @ self._patients[members]
        return total


def plan_and_comparator(solution: Solution, plan: Allocation, inputs: Inputs) -> tuple[FixedPlan, FixedPlan]:
    """The chosen plan, and current practice if it is stated or else the cheapest plan."""
    chosen = FixedPlan(
        "the chosen plan", inputs, protocols(list(zip(solution.frontiers, plan.choices, strict=True)))
    )
    if solution.scenario.current_practice:
        return chosen, FixedPlan("current practice", inputs, current_practice(solution).protocols)
    return chosen, FixedPlan(
        "the cheapest plan", inputs, protocols([(frontier, 0) for frontier in solution.frontiers])
    )


def net_benefit(totals: Floats, price: float | Floats) -> Floats:
    """`price × health − cost`, for `totals[cost or health, …]`."""
    return price * totals[1] - totals[0]
