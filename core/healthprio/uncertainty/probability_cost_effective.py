"""The probability that a plan is cost-effective against a comparator: the CEAC at one threshold.

In: two plans and a threshold. Out: the share of Monte Carlo draws in which the incremental net monetary
benefit (NMB) is positive. The draws are those of the PSA, but none is optimised again, so this is quicker.

Say the plan costs 100 more, and gains 0.3, 0.2, 0.1 and 0 QALYs in four draws. At a threshold of 1,000 its
incremental NMB is 200, 100, 0 and −100. So it wins in 50% of the draws, and ties in 25%.
"""

from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.progress import Monitor
from healthprio.uncertainty.derived_inputs import Draws
from healthprio.uncertainty.fixed_plans import FixedPlans, net_monetary_benefit
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import Tornado, tornado
from healthprio.uncertainty.psa import PsaResult, Rounding, draw_values
from healthprio.uncertainty.settings import DRAWS, SEED


@dataclass(frozen=True, eq=False)
class ProbabilityCostEffective:
    increments: Floats  # [cost or health, draw]: the plan's, less the comparator's
    wins: float  # the share of draws in which the plan has more NMB
    ties: float  # the share in which the two have the same
    left_out: int  # draws that made a figure impossible
    tornado: Tornado
    inputs: Inputs


def probability_cost_effective(
    solution: Solution,
    plan: Plan,
    comparator: Plan,
    threshold: float,
    monitor: Monitor,
    psa: PsaResult | None = None,
    draws: int | None = None,
    seed: int = SEED,
    diagram: Tornado | None = None,
) -> ProbabilityCostEffective | None:
    """None if no input has a range. The draws of `psa` are reused if it evaluated both plans.

    Otherwise they are those of a PSA with this seed and this many `draws`, by default its usual number.
    The tornado `diagram` is reused if it is of the same plans and threshold.
    """
    inputs = Inputs(solution.scenario)
    if not inputs.uncertain:
        return None
    evaluated = {**psa.contenders, **psa.watched} if psa else {}
    if psa and plan in evaluated and comparator in evaluated:
        increments = evaluated[plan] - evaluated[comparator]
        left_out = psa.left_out
    else:
        drawn = draw_values(inputs, draws or DRAWS, seed)
        increments = _drawn_increments(inputs, drawn.kept(), plan, comparator, monitor)
        left_out = len(drawn) - increments.shape[1]
    incremental_nmb = net_monetary_benefit(increments, threshold)
    rounding = Rounding.of(solution).nmb(threshold)
    if not (
        diagram
        and diagram.plan is plan
        and diagram.comparator is comparator
        and diagram.threshold == threshold
    ):
        diagram = tornado(plan, comparator, threshold, monitor.silent())
    return ProbabilityCostEffective(
        increments=increments,
        wins=float(np.mean(incremental_nmb > rounding)),
        ties=float(np.mean(np.abs(incremental_nmb) <= rounding)),
        left_out=left_out,
        inputs=inputs,
        tornado=diagram,
    )


def _drawn_increments(inputs: Inputs, draws: Draws, plan: Plan, comparator: Plan, monitor: Monitor) -> Floats:
    """`[cost or health, possible draw]`"""
    plans = FixedPlans.of(inputs, [plan, comparator])
    batches = inputs.batches(draws, monitor, "Trying the plan in each simulation")
    figures = np.concatenate([plans.figures_by_draw(batch) for batch in batches])
    return (figures[:, 0, :2] - figures[:, 1, :2]).T
