"""Budget impact analysis: what is spent in each of the next years, with a plan and without it.

The model's population is one year's patients. Say there are 1,000, who cost 10 each today and 30 under the
plan. With an uptake of 25% and then 50%, and growth of 10%, year 1 costs 250 × 30 + 750 × 10 = 15,000 against
10,000. Year 2 has 1,100 patients, and costs 22,000 against 11,000.

Nothing is discounted or inflated here. Those who take the plan up are a cross-section of the population.
"""

import math
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.frontiers.population import Supply
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.schema import Rollout
from healthprio.tolerances import LIMIT_SLACK

# The horizon that budget holders usually ask for, where the file states none.
ASSUMED_YEARS = 5


@dataclass(frozen=True, eq=False)
class Projection:
    """The years with the plan, or those without it. Every array is `[year]`."""

    uses: dict[Item, Floats]  # each test and then each treatment
    test_cost: Floats  # with the cost of stages, and of the events that tests cause
    treatment_cost: Floats
    set_up_cost: Floats
    later_care: Floats  # all that the year's patients go on to cost, at times that the model does not give

    @property
    def spending(self) -> Floats:
        """What falls in each year, which leaves out later care."""
        return self.test_cost + self.treatment_cost + self.set_up_cost


@dataclass(frozen=True)
class Overrun:
    """A limit that is passed with the plan: a capacity, or the budget if there is no `item`."""

    item: Item | None
    limit: float
    years: tuple[int, ...]  # counted from 1
    needed: float  # in the first of those years
    is_passed_anyway: bool  # in that year, the comparator alone passes it too


@dataclass(frozen=True, eq=False)
class BudgetImpact:
    plan: Plan
    comparator: Plan  # the care of whoever does not follow the plan
    is_assumed: bool  # no uptake or growth was stated
    uptake: Floats  # [year]
    growth: float
    patients: Floats  # [year]
    with_plan: Projection
    without_plan: Projection
    bought: tuple[Supply, ...]  # set up in year 1
    in_place: tuple[Supply, ...]  # these have a set-up cost too, but the comparator uses them already
    budget: float | None  # for one year's patients

    @property
    def years(self) -> range:
        return range(1, len(self.uptake) + 1)

    @property
    def difference(self) -> Floats:
        """`[year]`: the net budget impact. It is negative for a saving."""
        return self.with_plan.spending - self.without_plan.spending

    @property
    def later_care_difference(self) -> Floats:
        """`[year of the patients]`"""
        return self.with_plan.later_care - self.without_plan.later_care

    @property
    def budget_covers_later_care(self) -> bool:
        return self.plan.population.models[0].later_care_counts

    @property
    def overruns(self) -> list[Overrun]:
        """The capacities, and then the budget. The budget is held against the costs that the model counts."""
        limits: dict[Item | None, float] = {
            each.item: each.capacity for each in self.plan.population.supplies
        }
        if self.budget is not None:
            limits[None] = self.budget
        overruns = []
        for item, limit in limits.items():
            most = limit + LIMIT_SLACK * abs(limit)
            needed = self._needed(self.with_plan, item)
            over = np.flatnonzero(needed > most)
            if over.size:
                first = over[0]
                without_plan = bool(self._needed(self.without_plan, item)[first] > most)
                overruns.append(
                    Overrun(item, limit, tuple((over + 1).tolist()), float(needed[first]), without_plan)
                )
        return overruns

    def _needed(self, projection: Projection, item: Item | None) -> Floats:
        """`[year]`: the uses of the item, or with None what the budget has to cover."""
        if item is not None:
            return projection.uses[item]
        return projection.spending + (projection.later_care if self.budget_covers_later_care else 0)


def budget_impact(
    plan: Plan, comparator: Plan, rollout: Rollout | None, budget: float | None = None
) -> BudgetImpact:
    """With no `rollout`, it assumes five years at full uptake and no growth."""
    uptake = np.array(rollout.uptake, dtype=float) if rollout else np.ones(ASSUMED_YEARS)
    growth = rollout.growth if rollout else 0.0
    size = (1.0 + growth) ** np.arange(len(uptake))  # as a multiple of the model's population
    scenario = plan.population.scenario
    items = [Item(ItemKind.TEST, test.name) for test in plan.population.models[0].tests]
    items += [Item(ItemKind.TREATMENT, treatment.name) for treatment in scenario.treatments]

    def projection(share: Floats, set_up_cost: float) -> Projection:
        def yearly(what: Measure | Item) -> Floats:
            today = comparator.ledger.total(what)
            return size * (today + share * (plan.ledger.total(what) - today))

        set_up = np.zeros(len(share))
        set_up[0] = set_up_cost
        return Projection(
            uses={item: yearly(item) for item in items},
            test_cost=yearly(Measure.TEST_COST),
            treatment_cost=yearly(Measure.TREATMENT_COST),
            set_up_cost=set_up,
            later_care=yearly(Measure.LATER_COST),
        )

    in_place = _set_up_by(comparator)
    bought = tuple(supply for supply in _set_up_by(plan) if supply not in in_place)
    return BudgetImpact(
        plan=plan,
        comparator=comparator,
        is_assumed=rollout is None,
        uptake=uptake,
        growth=growth,
        patients=size * plan.population.patients.sum(),
        with_plan=projection(uptake, math.fsum(supply.fixed_cost for supply in bought)),
        without_plan=projection(np.zeros_like(uptake), 0.0),
        bought=bought,
        in_place=in_place,
        budget=budget,
    )


def _set_up_by(plan: Plan) -> tuple[Supply, ...]:
    """The supplies with a set-up cost that the plan uses."""
    pairs = zip(plan.population.supplies, plan.uses, strict=True)
    return tuple(supply for supply, uses in pairs if supply.fixed_cost and uses > 0)
