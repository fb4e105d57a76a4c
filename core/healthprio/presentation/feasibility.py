"""Why a plan cannot be chosen, in words."""

from collections.abc import Sequence

from healthprio.formatting import listed, people
from healthprio.frontiers.breaches import Breach, Limit
from healthprio.plans.plan import Plan
from healthprio.policy.feasibility import infeasibility
from healthprio.presentation.names import plan_subject

_BREACHES = {
    Limit.RULE: "uses {} against its clinical rule",
    Limit.STAGES: "needs more stages than the model has for {}",
    Limit.REPEAT: "repeats {}, as if each result were new",
}


def reason(plan: Plan, budget: float | None) -> str:
    """It completes “The plan …”. Empty if the plan is feasible."""
    found = infeasibility(plan, budget)
    units = plan.population.units
    parts = []
    if found.passed_budget is not None:
        parts.append(f"costs {units.big_money(plan.cost - found.passed_budget)} more than the budget")
    parts += [
        f"needs {people(plan.ledger.total(supply.item))} uses of {supply.item.name}, where there is room "
        f"for {people(supply.capacity)}"
        for supply in found.over_capacity
    ]
    return listed([*parts, *breach_phrases(found.breaches)])


def breach_phrases(breaches: Sequence[Breach]) -> list[str]:
    """One for each kind of limit that is broken. Each completes “The plan …”."""
    phrases = []
    for limit, words in _BREACHES.items():
        if names := [breach.name for breach in breaches if breach.limit is limit]:
            phrases.append(words.format(listed(names)))
    return phrases


def infeasible_warning(plan: Plan, budget: float | None = None) -> str:
    why = reason(plan, budget)
    return f"{plan_subject(plan)} is not feasible: it {why}." if why else ""


def infeasible_warnings(plans: Sequence[Plan], budget: float | None, most: int | None = None) -> list[str]:
    warnings = [text for plan in plans if (text := infeasible_warning(plan, budget))]
    if most is None or len(warnings) <= most:
        return warnings
    rest = len(warnings) - most
    return [*warnings[:most], f"{rest} more {'is' if rest == 1 else 'are'} not feasible."]
