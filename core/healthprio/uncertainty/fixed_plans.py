"""The cost, health and net monetary benefit (NMB) of given plans, under other values of the inputs.

In: plans, and sampled models. Out: each plan's totals for the population. Nothing is optimised. The method
is to take the expectation over each plan's decision tree, whose shape is laid out once for all draws.

Say a plan tests 100 patients of risk 20% for 10 each, and treats the positives for 100 each. With specificity
0.8 and sensitivity 0.9 it treats 18 + 16 and costs 4,400. With the sensitivity drawn as 0.5 it still treats
the positives, who are now 10 + 16, and costs 3,600.

Each segment keeps its protocol, and is valued at its drawn prior and number of patients.
"""

from collections.abc import Sequence

import numpy as np

from healthprio.arrays import Floats
from healthprio.frontiers.population import supplies_of
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.pathways import carried_over
from healthprio.plans.evaluator_draws import DrawEvaluator
from healthprio.plans.plan import Plan
from healthprio.plans.tree import Tree
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.sampled_models import SampledModel, SampledModels


class FixedPlans:
    """Plans of one protocol for each segment. They act on each test result as planned, whatever is true."""

    def __init__(
        self, inputs: Inputs, plans: Sequence[Sequence[Protocol]], dependent: SampledModel | None = None
    ) -> None:
        """`plans` is `[plan][segment]`. Each pays the set-up cost of whatever it uses.

        If the sampled models will make other tests dependent than the base case does, pass one of them as
        `dependent`, since the trees must then tell more results apart.
        """
        self._plan_count = len(plans)
        self._members = [members[inputs.may_have_patients[members]] for members in inputs.members]
        self._supplies = [supply.item for supply in supplies_of(inputs.scenario)]
        self._evaluators = []
        for model, members in zip((dependent or inputs.base).models, self._members, strict=True):
            protocols = [plan[segment] for plan in plans for segment in members]
            tree = Tree(model, carried_over(protocols, model) if dependent else protocols)
            self._evaluators.append(DrawEvaluator(tree, self._supplies))
        # Each scope's figures are held at once, so the scopes share the memory of a batch.
        self.batch_size = min(each.batch_size for each in self._evaluators) // len(self._evaluators)

    @classmethod
    def of(cls, inputs: Inputs, plans: Sequence[Plan], dependent: SampledModel | None = None) -> "FixedPlans":
        return cls(inputs, [plan.protocols for plan in plans], dependent)

    def totals(self, sampled_model: SampledModel) -> Floats:
        """`[plan, cost or health]` for the population."""
        return self.figures(sampled_model)[:, :2]

    def figures(self, sampled_model: SampledModel) -> Floats:
        """`[plan, cost or health or each supply's uses]` for the population."""
        return self.figures_by_draw(SampledModels.of(sampled_model))[0]

    def figures_by_draw(self, sampled: SampledModels) -> Floats:
        """`[draw, plan, figure]`: the same in each draw."""
        parts = sampled.parts(self.batch_size)
        return with_set_up_costs(
            np.concatenate([self.by_segment(part).sum(axis=2) for part in parts]), sampled
        )

    def by_segment(self, sampled: SampledModels) -> Floats:
        """`[draw, plan, segment, figure]`: the `figures` of each segment's patients, with no set-up cost."""
        figures = np.zeros((sampled.count, self._plan_count, len(sampled.patients), 2 + len(self._supplies)))
        for evaluator, model, members in zip(self._evaluators, sampled.models, self._members, strict=True):
            places = evaluator.tree.place.reshape(self._plan_count, len(members))
            patients = sampled.patients_by_state[members].transpose(1, 2, 0)[:, :, None, :, None]
            figures[:, :, members] = (evaluator.figures(model).take(places, axis=2) * patients).sum(axis=0)
        return figures


def with_set_up_costs(totals: Floats, sampled: SampledModels) -> Floats:
    """`totals[draw, plan, figure]`, after each plan has paid to set up what it uses."""
    paid = totals.copy()
    paid[..., 0] += ((totals[..., 2:] > 0) * sampled.supplies[:, 1].T[:, None]).sum(axis=2)
    return paid


def net_monetary_benefit(totals: Floats, threshold: float | Floats) -> Floats:
    """The NMB, `threshold × health − cost`, of `totals[cost or health, …]`. Of increments it is the INMB."""
    return threshold * totals[1] - totals[0]
