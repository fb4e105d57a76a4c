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


class FixedPlans:
    """Plans of one protocol for each segment. They act on each test result as planned, whatever is true."""

    def __init__(self, inputs: Inputs, plans: Sequence[Sequence[Protocol]], made_for: World) -> None:
        self.protocols, self._patients = plans, inputs.patients
        self._members = [members[inputs.patients[members] > 0] for members in inputs.members]
        self._replays = [
            Replay(model, [plan[k] for plan in plans for k in members])
            for model, members in zip(made_for.models, self._members, strict=True)
        ]

    def totals(self, world: World) -> Floats:
        """`[plan, cost or health]` for the population."""
        total = np.zeros((2, len(self.protocols)))
        for replay, model, members in zip(self._replays, world.models, self._members, strict=True):
            by_state, risks = (
                replay.outcomes(model).reshape(*total.shape, len(members), 2),
                world.risks[members],
            )
            total += (by_state[..., 0] * risks + by_state[..., 1] * (1 - risks)) @ self._patients[members]
        return total.T


def plan_and_comparator(solution: Solution, plan: Allocation, inputs: Inputs) -> tuple[FixedPlans, str]:
    """The chosen plan with its comparator (current practice, or else the cheapest), and that one's name."""
    chosen = protocols(solution.picks(plan.choices))
    if solution.scenario.current_practice:
        name, other = "current practice", current_practice(solution).protocols
    else:
        name, other = "the cheapest plan", protocols([(frontier, 0) for frontier in solution.frontiers])
    return FixedPlans(inputs, [chosen, other], inputs.base), name


def net_benefit(totals: Floats, price: float | Floats) -> Floats:
    """`price × health − cost`, for `totals[cost or health, …]`."""
    return price * totals[1] - totals[0]
