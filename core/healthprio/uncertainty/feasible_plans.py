"""The choice of plan under other values of the inputs, with set-up costs paid.

`PlanChoice.best_nmb(sampled, thresholds)` is the most net monetary benefit (NMB) of any feasible plan in a
sampled or an expected model. The EVPI, the EVPPI, and one-way and two-way analysis all choose through it. A
finished PSA holds its own as `PsaResult.choice`. Under a capacity or a budget that is a `plan_pool.PlanPool`,
whose `is_exact` is false, and whose best NMB is a lower bound.

Each subset of the items with a set-up cost is rolled back, unless a bound rules it out, so the choice is
exact. Say a scan costs 23M to set up, and adds an NMB of 24M in one draw and 21M in another. It is set up in
the first, for a gain of 1M, and not in the second.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from healthprio.allocation.capacity.best_subset import BestSubsets, best_subsets
from healthprio.allocation.capacity.subsets import Closed
from healthprio.arrays import Floats, Ints
from healthprio.frontiers.population import supplies_of
from healthprio.frontiers.protocol import Protocol, Start
from healthprio.frontiers.rollback import best_protocols, best_starts
from healthprio.frontiers.rollback_draws import FirstSteps, Rollbacks
from healthprio.scenario.draft import Item
from healthprio.uncertainty.derived_inputs import Draws
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.sampled_models import SampledModel, SampledModels


class PlanChoice:
    """Chooses among all plans, each of which pays the set-up cost of what it uses."""

    is_exact = True

    def __init__(self, inputs: Inputs, keeps_outline: bool = True) -> None:
        """`keeps_outline` is false if the models to come may remember other results than the base case."""
        self._keeps_outline = keeps_outline
        self.inputs = inputs
        self.items = [supply.item for supply in supplies_of(inputs.scenario)]
        # The searched models in which a limit has ruled out the plan of most NMB.
        self.bound_in: list[SampledModel] = []

    def is_bound_in(self, sampled: SampledModel) -> bool:
        return any(sampled is each for each in self.bound_in)

    def is_by_segment(self, draws: Draws) -> bool:
        """Whether the best plan is simply each segment's best protocol, since nothing ties them together."""
        is_drawn = any(path[-1] == "fixed_cost" for path in draws.columns)
        return not (is_drawn or self.inputs.base.supplies[:, 1].any())

    def has_feasible_plan(self, sampled: SampledModel) -> bool:
        return True

    def best_nmb(self, sampled: SampledModel, thresholds: Sequence[float]) -> Floats:
        """`[threshold]`: the population's NMB under the best plan for this model."""
        return self.best_nmb_by_draw(self.rolled_back(SampledModels.of(sampled), thresholds))[:, 0]

    def best_nmb_by_draw(self, rolled: "RolledBack") -> Floats:
        """`[threshold, draw]`: the same in each draw."""
        return np.array(rolled.thresholds)[:, None] * rolled.most_net_health_benefit

    def rolled_back(self, sampled: SampledModels, thresholds: Sequence[float]) -> "RolledBack":
        rollbacks = [self.rollbacks(scope) for scope in range(len(sampled.models))]
        return RolledBack(sampled, thresholds, rollbacks, self.inputs.members, self.items)

    def best_protocols(self, sampled: SampledModel, threshold: float) -> list[Protocol]:
        """`[segment]`: that plan."""
        protocols: dict[int, Protocol] = {}
        for scope, model in enumerate(self.set_up(sampled, threshold).models):
            members = self.inputs.members[scope]
            best = best_protocols(
                model, self.rollbacks(scope).graph(model), sampled.priors[members], threshold
            )
            protocols.update(zip(members.tolist(), best, strict=True))
        return [protocols[segment] for segment in range(len(protocols))]

    def best_starts(self, sampled: SampledModel, threshold: float, segments: Sequence[int]) -> list[Start]:
        """What that plan does first, in each of these segments."""
        starts: dict[int, Start] = {}
        for model, members in zip(self.set_up(sampled, threshold).models, self.inputs.members, strict=True):
            if wanted := np.intersect1d(members, segments).tolist():
                starts.update(zip(wanted, best_starts(model, sampled.priors[wanted], threshold), strict=True))
        return [starts[segment] for segment in segments]

    def set_up(self, sampled: SampledModel, threshold: float) -> SampledModel:
        """The model without the tests and treatments that are not worth their set-up costs."""
        if not sampled.supplies[:, 1].any():
            return sampled
        return without(sampled, self.rolled_back(SampledModels.of(sampled), [threshold]).closed(threshold)[0])

    def rollbacks(self, scope: int) -> Rollbacks:
        return self.inputs.rollbacks[scope] if self._keeps_outline else Rollbacks()


class RolledBack:
    """A batch of draws at some thresholds, with no budget or capacity. Nothing is worked out until asked
    for."""

    def __init__(
        self,
        sampled: SampledModels,
        thresholds: Sequence[float],
        rollbacks: Sequence[Rollbacks],
        members: Sequence[Ints],
        items: Sequence[Item],
    ) -> None:
        self.sampled = sampled
        self.thresholds = thresholds
        self._rollbacks = rollbacks
        self._members = members
        self._items = items
        self._with_all_open: list[FirstSteps] = []

    def first_steps(self, closed: Closed) -> list[FirstSteps]:
        """`[scope]`, if these items are not set up."""
        if self._with_all_open and not closed:
            return self._with_all_open
        sampled = self.sampled
        found = [
            rollbacks.first_steps(
                model.without(closed), sampled.priors[members], sampled.count, self.thresholds
            )
            for rollbacks, model, members in zip(self._rollbacks, sampled.models, self._members, strict=True)
        ]
        if not closed:
            self._with_all_open = found
        return found

    @property
    def most_net_health_benefit(self) -> Floats:
        """`[threshold, draw]`, for the population, after set-up costs."""
        return self._subsets.net_health_benefit.reshape(len(self.thresholds), -1)

    def closed(self, threshold: float) -> list[Closed]:
        """`[draw]`: what is not worth its set-up cost at this one of the thresholds."""
        first = self.thresholds.index(threshold) * self.sampled.count
        return self._subsets.closed[first : first + self.sampled.count]

    @cached_property
    def _subsets(self) -> BestSubsets:
        """By threshold, and within it by draw."""
        sampled = self.sampled

        def most_net_benefit(closed: Closed) -> Floats:
            total = np.zeros((len(self.thresholds), sampled.count))
            for steps, members in zip(self.first_steps(closed), self._members, strict=True):
                total += (reduce(np.maximum, steps.values()) * sampled.patients[members]).sum(axis=1)
            return total.ravel()

        costs = np.tile(sampled.supplies[:, 1], len(self.thresholds))
        thresholds = np.repeat(self.thresholds, sampled.count).astype(float)
        return best_subsets(most_net_benefit, dict(zip(self._items, costs, strict=True)), thresholds)


def without(sampled: SampledModel, closed: Closed) -> SampledModel:
    """The model in which no protocol uses these tests and treatments."""
    return replace(sampled, models=[model.without(closed) for model in sampled.models]) if closed else sampled
