"""The added value of one test or treatment: the model solved with it and without it.

The highest price at which it is still cost-effective for anybody is its *headroom*. `demand` finds it, and
the use at other prices, among plans that pay their set-up costs and keep the capacities.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.allocation.solving import solve
from healthprio.errors import InputError
from healthprio.formatting import is_no_treatment, to_digits
from healthprio.frontiers.compile import compile_model
from healthprio.frontiers.model import Model
from healthprio.frontiers.population import Population
from healthprio.frontiers.solution import BUDGET_COUNT, Solution
from healthprio.policy.demand import DemandAfterSetUp, DemandCurve, item_number, item_prices
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.current_practice import STRATEGY_KEYS
from healthprio.scenario.draft import Draft, Item, ItemKind
from healthprio.scenario.objectives import Objective
from healthprio.scenario.references import with_references
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import validate
from healthprio.tolerances import AGREEMENT

# Shares of the highest price at which the demand is found, besides 0 and today's price.
_SHARES = (0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8)
# Fewer under a capacity, where each price takes a search.
_SHARES_UNDER_CAPACITY = (0.1, 0.2, 0.4, 0.7)


@dataclass(frozen=True)
class WithAndWithout:
    """Total health at one budget. `without` is None where the budget is too low without the item."""

    budget: float
    with_it: float
    without: float | None

    @property
    def gain(self) -> float | None:
        return None if self.without is None else self.with_it - self.without


@dataclass(frozen=True)
class Demand:
    """The plan that is best at the threshold if the item has this price."""

    price: float
    uses: float
    health: float  # over the plan that is best at the threshold without the item


@dataclass(frozen=True, eq=False)
class AddedValue:
    item: Item
    solution: Solution
    without: Solution
    objective: Objective
    curve: list[WithAndWithout]
    threshold: float
    price: float
    highest_price: float | None  # at which anybody still gets it; None if nobody does even for free
    demand: list[Demand]  # by rising price, up to the highest
    is_exact: bool  # false if, under a capacity, the plan at some price is only the best that was found
    # By budget. A chart and its sentence both ask, at every move of the slider.
    _gains: dict[float, float | None] = field(default_factory=dict, init=False, repr=False)

    def gain_at(self, budget: float) -> float | None:
        if budget not in self._gains:
            compared = _both(self.solution, self.without, self.objective, budget, UNWATCHED)
            self._gains[budget] = compared.gain if compared else None
        return self._gains[budget]

    @property
    def demand_today(self) -> Demand | None:
        return next((each for each in self.demand if each.price == self.price), None)


def _both(
    solution: Solution, without: Solution, objective: Objective, budget: float, monitor: Monitor
) -> WithAndWithout | None:
    with_it, lacking = (allocator(each, objective).health_at(budget, monitor) for each in (solution, without))
    return None if with_it is None else WithAndWithout(budget, with_it, lacking)


def items_of(population: Population) -> list[Item]:
    """Every test, and every treatment but the baseline."""
    model = population.models[0]
    tests = [Item(ItemKind.TEST, test.name) for test in model.tests]
    others = [name for k, name in enumerate(model.treatments) if k != model.baseline]
    return tests + [Item(ItemKind.TREATMENT, name) for name in others]


def given_items(population: Population) -> list[Item]:
    """The same, with the baseline too where it is real care."""
    model = population.models[0]
    baseline = model.treatments[model.baseline]
    return items_of(population) + ([] if is_no_treatment(baseline) else [Item(ItemKind.TREATMENT, baseline)])


def added_value_of(
    solution: Solution,
    item: Item,
    objective: Objective,
    threshold: float,
    monitor: Monitor,
    *,
    all_budgets: bool = True,
    all_prices: bool = True,
) -> AddedValue:
    """A caller that shows no chart of gain by budget, or of use by price, can save the work.

    Unless `all_budgets`, the `curve` has only the lowest. Unless `all_prices`, the `demand` is `_key_demand`.
    """
    shared = compile_model(solution.scenario)
    price = _quoted_price(solution.scenario, shared, item)
    if item.kind is ItemKind.TREATMENT and len(shared.treatments) == 1:
        raise InputError(f"“{item.name}” is the only treatment, so there is nothing to compare it with.")
    if not threshold > 0:
        raise InputError("The threshold must be above 0.")
    without = _solved_without(solution, item, monitor.part(0, 0.5))
    budgets = list(
        dict.fromkeys(allocator(solution, objective).budgets(13 if solution.supplies else BUDGET_COUNT))
    )
    curve = []
    for budget in monitor.part(0.5, 0.7).each(budgets, "Comparing the two at each budget"):
        if compared := _both(solution, without, objective, budget, monitor):
            curve.append(compared)
            if not all_budgets:
                break
    buyers = _demand_kind(solution)(solution, without, item, threshold)
    highest = buyers.highest_rise(price, monitor)
    models = [model_group.model for model_group, _ in solution.populated_model_groups()]
    dearest = max(float(item_prices(solution.scenario, model, item).max()) for model in models)
    if highest is None and dearest > price:
        # A group or a state that pays more has not yet been offered it for free.
        price, highest = dearest, buyers.highest_rise(dearest, monitor)
    if highest is None:
        return AddedValue(
            item, solution, without, objective, curve, threshold, price, None, [], buyers.is_exact
        )
    top = price + highest
    shares = _SHARES_UNDER_CAPACITY if _has_capacity(solution) else _SHARES
    prices = {0.0, price, *(to_digits(share * top, 2) for share in shares)}
    rises = {each: each - price for each in sorted(prices) if each < top} | {top: highest}

    def demand_at(each: float) -> Demand:
        return Demand(each, *buyers.demand(rises[each], monitor))

    if all_prices:
        demand = [demand_at(each) for each in monitor.part(0.7, 1).each(list(rises), "Trying other prices")]
    else:
        demand = _key_demand(demand_at, list(rises), price)
    return AddedValue(
        item, solution, without, objective, curve, threshold, price, top, demand, buyers.is_exact
    )


def _key_demand(demand_at: Callable[[float], Demand], prices: list[float], price: float) -> list[Demand]:
    """At today's `price`, at each of the rising `prices` above it until use has halved, and at the highest.

    If today's price is too high to be among them, it is the demand for free and at the highest.
    """
    last = demand_at(prices[-1])
    if price not in prices:
        return [demand_at(prices[0]), last] if len(prices) > 1 else [last]
    demand: list[Demand] = []
    for each in prices[prices.index(price) : -1]:
        demand.append(demand_at(each))
        half = demand[0].uses / 2
        # Use never rises with the price, so it has not halved before the highest if it has not there.
        if demand[-1].uses <= half or last.uses > half:
            break
    return [*demand, last]


def _has_capacity(solution: Solution) -> bool:
    return any(math.isfinite(supply.capacity) for supply in solution.supplies)


def _demand_kind(solution: Solution) -> type[DemandCurve]:
    if _has_capacity(solution):
        # HiGHS is slow to load.
        from healthprio.policy.demand_under_capacity import DemandUnderCapacity

        return DemandUnderCapacity
    return DemandAfterSetUp if solution.supplies else DemandCurve


def _solved_without(solution: Solution, item: Item, monitor: Monitor) -> Solution:
    scenario = solution.scenario
    if item.kind is ItemKind.TEST:
        # The test stays in the model, where rules and dependences may name it, and is never offered.
        def lacking(model: Model) -> Model:
            return replace(model, tests=tuple(replace(t, offered=t.name != item.name) for t in model.tests))

        return solve(scenario, monitor, adapt=lacking)
    if scenario.version > 1 and item.name == solution.models[0].treatments[solution.models[0].baseline]:
        raise InputError(
            f"“{item.name}” is what patients get when they leave the pathway, so it cannot be left out."
        )
    draft: Draft = {k: v for k, v in scenario.to_dict().items() if k not in ("variants", *STRATEGY_KEYS)}
    fewer = draft | {"treatments": [row for row in draft["treatments"] if row["name"] != item.name]}
    return solve(validate(with_references(draft, fewer)), monitor)


def _quoted_price(scenario: Scenario, model: Model, item: Item) -> float:
    """The one figure that stands for its prices: a test's usual cost if any state pays it, or the highest."""
    prices = item_prices(scenario, model, item)
    if item.kind is ItemKind.TEST:
        usual = model.tests[item_number(model, item)].cost
        if np.isclose(prices, usual, rtol=AGREEMENT, atol=AGREEMENT).any():
            return usual
    return float(prices.max())
