"""How often a test or treatment is used in the best plan at a threshold, as its price moves.

In: the solutions with and without the item, and a threshold. Out: at a *rise* on today's price, the item's
uses and the health gained with it; and the highest rise at which anybody still gets it. The plan has no
budget. It pays its set-up costs, and `demand_under_capacity` makes it keep the capacities too.

Say a scan adds a net monetary benefit of 500 a patient in one segment of 100, and 200 in another. It is used
200 times up to a rise of 200, and 100 times up to 500.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from healthprio.allocation.capacity.best_subset import BestSubsets, best_subsets
from healthprio.allocation.capacity.subsets import Closed
from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.formatting import suggestion
from healthprio.frontiers.model import Model
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.rollback import best_net_health_benefit, best_protocols, net_benefit_rounding
from healthprio.frontiers.situations import Situation, situations
from healthprio.frontiers.solution import Solution
from healthprio.plans.evaluator import Evaluation
from healthprio.plans.ledger import Measure, column_of
from healthprio.plans.tree import Tree
from healthprio.policy.bisection import last_positive
from healthprio.progress import Monitor
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.schema import Scenario

# The headroom is found to this share of itself, or of the smallest price that matters.
_PRICE_PRECISION = 1e-7
_SMALLEST_PRICE = 1e-3
# By segment, for those with patients.
Protocols = dict[int, Protocol]


def item_number(model: Model, item: Item) -> int:
    known = [test.name for test in model.tests] if item.kind is ItemKind.TEST else list(model.treatments)
    if item.name not in known:
        raise InputError(f"There is no {item.kind.noun} “{item.name}”.{suggestion(item.name, known)}")
    return known.index(item.name)


def item_prices(scenario: Scenario, model: Model, item: Item) -> Floats:
    """`[state]`: what one use costs, apart from the events that it causes, which no discount makes
    cheaper."""
    number = item_number(model, item)
    if item.kind is ItemKind.TREATMENT:
        return model.treatment_cost[:, number]
    test = model.tests[number]
    return test.step.cost - test.events @ np.array([event.cost for event in scenario.events], dtype=float)


def _precision(price: float, rise: float) -> float:
    return _PRICE_PRECISION * (abs(rise + price) + _SMALLEST_PRICE)


def is_same_rise(low: float, high: float, price: float) -> bool:
    """Whether two rises on this price are within the precision of the headroom."""
    return high - low <= _precision(price, high)


def last_rise(
    lead: Callable[[float], float], low: float, high: float, price: float, monitor: Monitor
) -> float | None:
    """The highest rise on `price`, below `high`, at which the lead is above 0. None if it is not at `low`."""
    return last_positive(lead, low, high, partial(_precision, price), monitor)


class DemandCurve:
    """Who gets an item at a threshold as its price moves: alike in every group and state, but never below
    0."""

    is_exact = True  # false once a search under capacities could not prove its plan the best

    def __init__(self, solution: Solution, without: Solution, item: Item, threshold: float) -> None:
        self._solution, self._item, self._threshold = solution, item, threshold
        self._health_without = without.free.marker(threshold).health
        self._model_groups = solution.populated_model_groups()
        self._graphs: dict[tuple[Model, Closed], list[Situation]] = {}
        self._to_beat = []
        for model_group, segments in self._model_groups:
            other = without.models[segments[0]]
            # Without a treatment, the disease states may be alike, and so solved as one.
            worth = best_net_health_benefit(other, situations(other), without.states[segments], threshold)
            self._to_beat.append(worth + 2 * net_benefit_rounding(model_group.model, threshold))

    def _graph(self, model: Model, closed: Closed = frozenset()) -> list[Situation]:
        """One graph serves at every price, since a rollback takes its costs from the model."""
        if (model, closed) not in self._graphs:
            self._graphs[model, closed] = situations(model.without(closed))
        return self._graphs[model, closed]

    def _repriced(self, model: Model, rise: float) -> Model:
        number = item_number(model, self._item)
        today = item_prices(self._solution.scenario, model, self._item)
        prices = np.maximum(today + rise, 0)
        if self._item.kind is ItemKind.TEST:
            tests = list(model.tests)
            cost_of_events = tests[number].step.cost - today
            tests[number] = replace(tests[number], cost=0.0, extra_cost=prices + cost_of_events)
            return replace(model, tests=tuple(tests))
        costs = model.treatment_cost.copy()
        costs[:, number] = prices
        return replace(model, treatment_cost=costs)

    def _best_lead(self, rise: float) -> float:
        """The most net health benefit that the item adds in any segment. It is used if this is above 0."""
        leads = []
        for (model_group, segments), to_beat in zip(self._model_groups, self._to_beat, strict=True):
            model = self._repriced(model_group.model, rise)
            graph = self._graph(model_group.model)
            best = best_net_health_benefit(model, graph, self._solution.states[segments], self._threshold)
            leads.append(float((best - to_beat).max()))
        return max(leads)

    def highest_rise(self, price: float, monitor: Monitor) -> float | None:
        """The change from this price at which the last segment still uses the item."""
        models = [model_group.model for model_group, _ in self._model_groups]
        low = -price
        high = 1 + max(self._threshold * float(np.ptp(m.health)) + float(np.ptp(m.cost)) for m in models)
        return last_rise(self._best_lead, low, high, price, monitor)

    def demand(self, rise: float, monitor: Monitor) -> tuple[float, float]:
        """How often the item is used, and the health that is gained."""
        uses, health = self._uses_and_health(rise, self._protocols(rise, self._closed(rise)))
        return uses, health - self._health_without

    def _closed(self, rise: float) -> Closed:
        """What is not worth setting up at this price."""
        return frozenset()

    def _protocols(self, rise: float, closed: Closed) -> Protocols:
        """Each segment's best, with no limit on capacity."""
        protocols: Protocols = {}
        for model_group, segments in self._model_groups:
            model = self._repriced(model_group.model, rise).without(closed)
            graph = self._graph(model_group.model, closed)
            best = best_protocols(model, graph, self._solution.states[segments], self._threshold)
            protocols.update(zip(segments.tolist(), best, strict=True))
        return protocols

    def _uses_and_health(self, rise: float, protocols: Protocols) -> tuple[float, float]:
        solution = self._solution
        totals = np.zeros(2)
        for model_group, segments in self._model_groups:
            model = self._repriced(model_group.model, rise)
            tree = Tree(model, [protocols[segment] for segment in segments.tolist()])
            entries: Floats = Evaluation(tree).entries()[tree.place]
            patients = solution.states[segments] * solution.patients[segments, None]
            totals += np.einsum(
                "ksm,ks->m", entries[..., [column_of(model, self._item), Measure.HEALTH]], patients
            )
        return float(totals[0]), float(totals[1])


class DemandAfterSetUp(DemandCurve):
    """The same where set-up costs tie the segments together, so that the whole population's gain decides."""

    def __init__(self, solution: Solution, without: Solution, item: Item, threshold: float) -> None:
        super().__init__(solution, without, item, threshold)
        lacking = self._best(0.0, frozenset([item]))
        self._health_without = self._uses_and_health(0.0, self._protocols(0.0, lacking.closed[0] | {item}))[1]
        rounding = max(net_benefit_rounding(group.model, threshold) for group, _ in self._model_groups)
        self._rounding = 2 * rounding * solution.patients.sum()
        self._total_to_beat = lacking.net_health_benefit[0] + self._rounding

    def _best(self, rise: float, barred: Closed = frozenset()) -> BestSubsets:
        solution = self._solution

        def most_net_benefit(closed: Closed) -> Floats:
            total = np.zeros(1)
            for model_group, segments in self._model_groups:
                model = self._repriced(model_group.model, rise).without(closed | barred)
                graph = self._graph(model_group.model, closed | barred)
                per_patient = best_net_health_benefit(
                    model, graph, solution.states[segments], self._threshold
                )
                total += per_patient @ solution.patients[segments]
            return total

        set_up_costs = {supply.item: supply.fixed_cost for supply in solution.supplies}
        return best_subsets(most_net_benefit, set_up_costs, [self._threshold])

    def _closed(self, rise: float) -> Closed:
        return self._best(rise).closed[0]

    def _best_lead(self, rise: float) -> float:
        return float(self._best(rise).net_health_benefit[0] - self._total_to_beat)
