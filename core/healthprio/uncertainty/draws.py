"""The inner loop of the PSA: what is worked out in each draw, for a batch of draws at a time.

In: the draws, the plans to evaluate, and the plan under current information at each threshold. Out, for each
draw: every plan's cost and health, the opportunity loss at each threshold, and whether each segment's first
step keeps its lead.

The *opportunity loss* is the NMB of the best feasible plan for that draw, less the NMB of the plan
under current information. Its mean is the EVPI. Say that plan is to treat 100 patients at no cost, and in one
draw treating loses 0.1 QALYs each. The best plan is then not to treat, and at a threshold of 1,000 the
opportunity loss is 100 × 0.1 × 1,000 = 10,000.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.allocation.capacity.subsets import Closed
from healthprio.arrays import Flags, Floats
from healthprio.frontiers.protocol import Start
from healthprio.frontiers.rollback import net_benefit_rounding
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.uncertainty.current_information import CurrentInformation
from healthprio.uncertainty.feasible_plans import PlanChoice, RolledBack
from healthprio.uncertainty.fixed_plans import FixedPlans, net_monetary_benefit
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.sampled_models import SampledModels

# A step keeps its lead if it is behind by less than this many times the rounding of a net benefit.
_ROUNDING_MARGIN = 10

_Nhb = dict[Start, Floats]


class FirstStepCheck:
    """Tells whether each segment's first step keeps its lead in a draw, as `psa.Stability` describes.

    Each `nhb` is by first step, and `[segment of the scope, draw]`: the net health benefit per patient of
    starting with that step and going on as well as possible.
    """

    def __init__(self, solution: Solution, plan: Plan, inputs: Inputs, threshold: float) -> None:
        self._inputs = inputs
        starts = plan.ledger.starts
        self._planned_steps = [[starts[segment] for segment in members] for members in inputs.members]
        self.counts_set_up = bool(inputs.base.supplies[:, 1].any())
        self._rank_base_case(threshold)
        if not self.best_as_entered[solution.populated].all():
            # The plan was not made for this threshold. Use the one that its budget implies.
            self.counts_set_up = False
            self._rank_base_case(allocator(solution).implied_threshold(max(plan.budget, solution.min_budget)))

    def _on_offer(self, rolled: RolledBack) -> Iterator[tuple[int, _Nhb]]:
        """Each scope's steps, in the draws that set up the same items, if set-up costs count."""
        row = rolled.thresholds.index(self.threshold)
        all_open: list[Closed] = [frozenset()] * rolled.sampled.count
        closed_by_draw = rolled.closed(self.threshold) if self.counts_set_up else all_open
        for closed in dict.fromkeys(closed_by_draw):
            draws = np.array([each == closed for each in closed_by_draw])
            for scope, steps in enumerate(rolled.first_steps(closed)):
                yield scope, {step: nhb[row][:, draws] for step, nhb in steps.items()}

    def _rank_base_case(self, threshold: float) -> None:
        """Note which steps each planned step matches or beats as entered. Those are its rivals."""
        inputs = self._inputs
        self.threshold = threshold
        self.best_as_entered = np.zeros(len(inputs.patients), dtype=bool)
        self._is_rival: list[dict[Start, Flags]] = []
        rolled = PlanChoice(inputs).rolled_back(SampledModels.of(inputs.base), [threshold])
        for scope, nhb in self._on_offer(rolled):
            planned = self._planned_nhb(scope, nhb)
            is_rival = {step: own <= planned for step, own in nhb.items()}
            self._is_rival.append(is_rival)
            self.best_as_entered[inputs.members[scope]] = np.all(list(is_rival.values()), axis=(0, 2))

    def _planned_nhb(self, scope: int, nhb: _Nhb) -> Floats:
        """`[segment, draw]`: the NHB of its planned step, rounded up. −∞ if that step is not on offer."""
        planned = np.full_like(next(iter(nhb.values())), -np.inf)
        for segment, step in enumerate(self._planned_steps[scope]):
            if step in nhb:
                planned[segment] = nhb[step][segment]
        return planned + _ROUNDING_MARGIN * net_benefit_rounding(
            self._inputs.base.models[scope], self.threshold
        )

    def lead_counts(self, rolled: RolledBack) -> Floats:
        """`[segment]`: in how many draws no rival beats its planned step. A step that is new is a rival."""
        counts = np.zeros(len(self._inputs.patients))
        for scope, nhb in self._on_offer(rolled):
            planned = self._planned_nhb(scope, nhb)
            beats = [self._is_rival[scope].get(step, True) & (own > planned) for step, own in nhb.items()]
            counts[self._inputs.members[scope]] += (~np.any(beats, axis=0)).sum(axis=1)
        return counts


@dataclass(frozen=True, eq=False)
class DrawResults:
    """The results of some consecutive draws."""

    figures: Floats  # [plan, cost or health or each supply's uses, draw]
    opportunity_loss: Floats  # [threshold, draw], in money
    capacities: Floats  # [supply, draw]
    lead_counts: Floats  # [segment]: in how many of the draws its first step keeps its lead

    @classmethod
    def joined(cls, parts: list["DrawResults"]) -> "DrawResults":
        return cls(
            figures=np.concatenate([part.figures for part in parts], axis=-1),
            opportunity_loss=np.concatenate([part.opportunity_loss for part in parts], axis=-1),
            capacities=np.concatenate([part.capacities for part in parts], axis=-1),
            lead_counts=np.sum([part.lead_counts for part in parts], axis=0),
        )


def batch_results(
    batch: SampledModels,
    plans: FixedPlans,
    current_information: CurrentInformation,
    thresholds: Sequence[float],
    check: FirstStepCheck,
) -> DrawResults:
    # One rollback serves the EVPI's thresholds and that of the first steps. A pool needs none.
    choice = current_information.choice
    for_evpi = choice.rolled_back(batch, thresholds)
    for_check = choice.rolled_back(batch, [check.threshold])
    if choice.is_exact:
        for_evpi = for_check = choice.rolled_back(batch, [*thresholds, *{check.threshold} - set(thresholds)])
    best_nmb = choice.best_nmb_by_draw(for_evpi)[: len(thresholds)]
    current = current_information.plans.figures_by_draw(batch).T
    return DrawResults(
        figures=plans.figures_by_draw(batch).transpose(1, 2, 0),
        opportunity_loss=best_nmb - net_monetary_benefit(current, np.array(thresholds)[:, None]),
        capacities=batch.supplies[:, 0],
        lead_counts=check.lead_counts(for_check),
    )
