"""What each clinical rule costs in health: the model solved again without it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from healthprio.allocation.allocate import allocator
from healthprio.allocation.solving import solve
from healthprio.errors import KeyPath
from healthprio.frontiers.solution import Solution
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.draft import put
from healthprio.scenario.objectives import UTILITARIAN, Objective
from healthprio.scenario.schema import Condition, Scenario
from healthprio.scenario.validation import validate


@dataclass(frozen=True)
class StatedRule:
    """All of one item's `only_after` conditions, or all of its `not_after` ones."""

    name: str
    group: str | None
    path: KeyPath
    conditions: tuple[Condition, ...]

    @property
    def requires(self) -> bool:
        return self.path[-1] == "only_after"


@dataclass(frozen=True, eq=False)
class RuleCost:
    rule: StatedRule
    solution: Solution
    without: Solution
    curve: dict[float, float]  # by budget: what the plan with the most total health gains without the rule
    # A table, a chart and their sentence all ask, at every move of the slider.
    _gains: dict[tuple[Objective, float], float | None] = field(default_factory=dict, init=False, repr=False)

    def health_at(self, objective: Objective, budget: float) -> float | None:
        """What dropping the rule would add. None if the objective cannot be met."""
        if (objective, budget) not in self._gains:
            free = allocator(self.without, objective).health_at(budget, UNWATCHED)
            bound = allocator(self.solution, objective).health_at(budget, UNWATCHED)
            self._gains[objective, budget] = None if free is None or bound is None else free - bound
        return self._gains[objective, budget]


def clinical_rules(scenario: Scenario) -> Iterator[StatedRule]:
    owners = [
        ((), None, scenario),
        *((("groups", g), each.name, each) for g, each in enumerate(scenario.groups)),
    ]
    for path, group, owner in owners:
        for kind in ("treatments", "tests"):
            for number, item in enumerate(getattr(owner, kind)):
                for key in ("only_after", "not_after"):
                    if getattr(item, key):
                        yield StatedRule(item.name, group, (*path, kind, number, key), getattr(item, key))


def rule_costs(solution: Solution, monitor: Monitor, *, all_budgets: bool = True) -> list[RuleCost]:
    """Unless `all_budgets`, each `curve` is left empty, for a caller that asks only `health_at`."""
    rules, draft = list(clinical_rules(solution.scenario)), solution.scenario.to_dict()
    budgets = solution.few_budgets(13 if solution.supplies else 25) if all_budgets else []

    def best(each: Solution) -> list[float]:
        if not all_budgets:
            return []
        return [plan.health for plan in allocator(each, UTILITARIAN).curve(budgets, monitor.silent())]

    costs, bound = [], best(solution) if rules else []
    for rule in monitor.each(rules, "Solving without each rule"):
        without = solve(validate(put(draft, rule.path, None)), monitor.silent(), solution)
        gains = {at: free - held for at, free, held in zip(budgets, best(without), bound, strict=True)}
        costs.append(RuleCost(rule, solution, without, gains))
    return costs
