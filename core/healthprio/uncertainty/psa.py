"""Probabilistic sensitivity analysis (PSA), with the acceptability curve (CEAC) and the EVPI.

In: a plan, a comparator, any rival plans, and thresholds. Out: each plan's cost and health in each draw, the
cost-effectiveness acceptability curve, and the expected value of perfect information at each threshold.

The method is Monte Carlo simulation, with the inputs drawn independently. The CEAC compares the net monetary
benefit (NMB) of the given plans. The EVPI is the mean of each draw's best NMB, less the best mean NMB. It is
over the plans that keep the budget and the capacities as entered, and each pays its set-up costs.

Say the only choice is to treat or not, and treating has an incremental NMB of 300, 100, 0 and −200 in four
draws. The CEAC is 50%, since a tie is no win. Under current information we treat, for a mean of 50. With
perfect information we would get 300, 100, 0 and 0, a mean of 100. So the EVPI is 50.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio import limits
from healthprio.arrays import Flags, Floats
from healthprio.errors import InputError
from healthprio.frontiers.population import Supply
from healthprio.frontiers.rollback import net_benefit_rounding
from healthprio.frontiers.solution import Solution
from healthprio.plans.plan import Plan
from healthprio.progress import Monitor
from healthprio.tolerances import AGREEMENT
from healthprio.uncertainty.current_information import plans_under_current_information
from healthprio.uncertainty.derived_inputs import Draws
from healthprio.uncertainty.distributions import TAILS
from healthprio.uncertainty.draws import DrawResults, FirstStepCheck, batch_results
from healthprio.uncertainty.feasible_plans import PlanChoice
from healthprio.uncertainty.fixed_plans import FixedPlans, net_monetary_benefit
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.settings import DRAWS, SEED

# A draw's totals are summed afresh, so they may have this many times the solver's rounding.
_COST_ROUNDING_MARGIN = 100
_HEALTH_ROUNDING_MARGIN = 10
# In money. It keeps the allowance for rounding above 0 in a model that has no costs.
_LEAST_COST_ROUNDING = 1e-9


@dataclass(frozen=True)
class Evpi:
    """The expected value of perfect information for one cohort of the population, in money."""

    threshold: float
    value: float
    standard_error: float


@dataclass(frozen=True)
class Horizon:
    """The time horizon of the population EVPI: how many years the decision stands, with one cohort a year."""

    years: int = 10
    discount: float = 0.03

    def __post_init__(self) -> None:
        if not 1 <= self.years <= limits.YEARS:
            raise InputError(f"The decision must stand for 1 to {limits.YEARS} years, not {self.years:,}.")
        if not 0 <= self.discount < 1:
            raise InputError("The discount rate must be from 0% to under 100%. Write 3% or 0.03.")

    @property
    def cohorts(self) -> float:
        """The discounted number of cohorts. The first is not discounted, so 2 years at 25% give 1.8."""
        return math.fsum((1 + self.discount) ** -year for year in range(self.years))


@dataclass(frozen=True, eq=False)
class Stability:
    """How often each segment's planned first step keeps its lead in net benefit over its rivals.

    The rivals are the first steps that it matches or beats in the base case. Net benefit is taken at the
    chosen threshold if the plan's first steps are the best there. Otherwise it is taken at the threshold that
    the plan's budget implies: the cost of one more unit of health at that budget.
    """

    threshold: float  # infinite if the budget buys all the health that there is
    is_chosen_threshold: bool
    best_as_entered: Flags  # [segment]: every other step is a rival
    share: Floats  # [segment], of the draws
    counts_set_up: bool  # a step loses its lead in a draw where what it needs is not worth setting up


@dataclass(frozen=True)
class Rounding:
    """Differences in a population's total cost and health that are too small to count."""

    cost: float
    health: float

    @classmethod
    def of(cls, solution: Solution) -> "Rounding":
        return cls(
            cost=_COST_ROUNDING_MARGIN * solution.rounding + _LEAST_COST_ROUNDING,
            health=_HEALTH_ROUNDING_MARGIN * solution.health_rounding,
        )

    def nmb(self, threshold: float) -> float:
        """Two plans tie if their NMBs are within this."""
        return self.cost + threshold * self.health


@dataclass(frozen=True, eq=False)
class PsaResult:
    """Costs and health are totals for the population. Only the possible draws are held."""

    inputs: Inputs
    plan: Plan
    comparator: Plan
    threshold: float  # the chosen one
    seed: int
    totals: Floats  # [cost or health, draw] of the chosen plan
    increments: Floats  # the same, less the comparator's
    uses: Floats  # [supply, draw] of the chosen plan
    contenders: dict[Plan, Floats]  # the totals of the plan, and of those that could be chosen instead
    watched: dict[Plan, Floats]  # the totals of the comparator, if it is not feasible and so no contender
    stability: Stability
    evpi: list[Evpi]  # at each threshold, the chosen one first
    evpi_is_upper_bound: bool  # it is only an upper bound, as `current_information` explains
    values: Draws  # of the inputs
    left_out: int  # how many draws made a figure impossible
    impossible: dict[str, int]  # the same by figure, the most first
    current_information: FixedPlans  # the plan with the highest mean NMB, at each threshold
    choice: PlanChoice  # finds the best feasible plan of any draw
    capacities: Floats  # [supply, draw]
    rounding: Rounding

    @property
    def draws(self) -> int:
        return self.totals.shape[1]

    def overrun(self, budget: float) -> float:
        """The share of draws in which the plan costs more than this."""
        return float(np.mean(self.totals[0] > budget + self.rounding.cost))

    @property
    def over_capacity(self) -> dict[Supply, float]:
        """For each supply that has a capacity: the share of draws in which the plan needs more."""
        is_over = self.uses > self.capacities * (1 + AGREEMENT)
        return {
            supply: float(np.mean(row))
            for supply, row in zip(self.plan.population.supplies, is_over, strict=True)
            if math.isfinite(supply.capacity)
        }

    def ceac(self, threshold: float) -> float:
        """The CEAC: the share of draws in which the plan has more NMB than the comparator."""
        incremental_nmb = net_monetary_benefit(self.increments, threshold)
        return float(np.mean(incremental_nmb > self.rounding.nmb(threshold)))

    def ties(self, threshold: float) -> float:
        """The share of draws in which the plan and the comparator have the same NMB."""
        incremental_nmb = net_monetary_benefit(self.increments, threshold)
        return float(np.mean(np.abs(incremental_nmb) <= self.rounding.nmb(threshold)))

    def best_shares(self, threshold: float) -> Floats:
        """The CEAC of several plans: `[contender]`, how often it has the most NMB. A tied draw is shared."""
        nmb = np.array([net_monetary_benefit(totals, threshold) for totals in self.contenders.values()])
        is_best = nmb >= nmb.max(axis=0) - self.rounding.nmb(threshold)
        return (is_best / is_best.sum(axis=0)).mean(axis=1)


def interval(values: Floats) -> tuple[float, float, float]:
    """The mean of the draws, and their 2.5th and 97.5th percentiles."""
    low, high = np.quantile(values, TAILS).tolist()
    return float(values.mean()), low, high


def draw_values(inputs: Inputs, draws: int, seed: int) -> Draws:
    """Sample every uncertain input. Impossible draws are marked, and not yet left out."""
    drawn = inputs.draws(inputs.random_columns(draws, seed), draws)
    if drawn.impossible and drawn.possible.sum() < 2:
        raise InputError(
            f"Nearly every simulation makes a figure impossible: {next(iter(drawn.impossible))}. Narrow the "
            "ranges of what it is made of."
        )
    return drawn


def run_psa(
    solution: Solution,
    plan: Plan,
    comparator: Plan,
    thresholds: Sequence[float],
    monitor: Monitor,
    draws: int = DRAWS,
    seed: int = SEED,
    contenders: Sequence[Plan] = (),
    budget: float | None = None,
) -> PsaResult:
    """The first threshold is the chosen one. The EVPI is found at all of them.

    The `contenders` compete in `best_shares`. By default they are the plan and the comparator. The
    `budget` is the most that a plan chosen with more information may cost as entered.
    """
    if not 2 <= draws <= limits.DRAWS:
        raise InputError(f"The number of simulations must be from 2 to {limits.DRAWS:,}, not {draws:,}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if min(thresholds) <= 0:
        raise InputError("Every threshold must be above 0.")
    competing = list(dict.fromkeys([plan, *(contenders or [comparator])]))
    evaluated = list(dict.fromkeys([*competing, comparator]))
    inputs = Inputs(solution.scenario)
    drawn = draw_values(inputs, draws, seed)
    rejections = ((place, int(rejected.sum())) for place, rejected in drawn.impossible.items())
    impossible = dict(sorted(rejections, key=lambda pair: -pair[1]))
    kept = drawn.kept()
    current = plans_under_current_information(
        inputs, kept, thresholds, monitor.part(0, 0.1), budget, evaluated
    )
    check = FirstStepCheck(solution, plan, inputs, thresholds[0])
    plans = FixedPlans.of(inputs, evaluated)
    batches = inputs.batches(kept, monitor.part(0.1, 1), "Optimising again for each simulation")
    results = DrawResults.joined([batch_results(each, plans, current, thresholds, check) for each in batches])
    totals = dict(zip(evaluated, results.figures[:, :2], strict=True))
    return PsaResult(
        inputs=inputs,
        plan=plan,
        comparator=comparator,
        threshold=thresholds[0],
        seed=seed,
        totals=totals[plan],
        increments=totals[plan] - totals[comparator],
        uses=results.figures[0, 2:],
        contenders={each: totals[each] for each in competing},
        watched={each: totals[each] for each in evaluated[len(competing) :]},
        stability=Stability(
            threshold=check.threshold,
            is_chosen_threshold=check.threshold == thresholds[0],
            best_as_entered=check.best_as_entered,
            share=results.lead_counts / len(kept),
            counts_set_up=check.counts_set_up,
        ),
        evpi=[
            _evpi(inputs, threshold, loss)
            for threshold, loss in zip(thresholds, results.opportunity_loss, strict=True)
        ],
        evpi_is_upper_bound=not current.is_exact,
        values=kept,
        left_out=draws - len(kept),
        impossible=impossible,
        current_information=current.plans,
        choice=current.choice,
        capacities=results.capacities,
        rounding=Rounding.of(solution),
    )


def _evpi(inputs: Inputs, threshold: float, opportunity_loss: Floats) -> Evpi:
    """The mean of `opportunity_loss[draw]`. A loss that is only rounding counts as 0."""
    nhb_rounding = max(net_benefit_rounding(model, threshold) for model in inputs.base.models)
    rounding = _HEALTH_ROUNDING_MARGIN * threshold * inputs.patients.sum() * nhb_rounding
    loss = np.where(opportunity_loss < rounding, 0, opportunity_loss)
    return Evpi(threshold, float(loss.mean()), float(loss.std(ddof=1)) / math.sqrt(len(loss)))
