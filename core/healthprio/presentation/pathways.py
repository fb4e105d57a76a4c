"""Written strategies beside each other, in sentences and tables."""

from collections.abc import Sequence

import numpy as np

from healthprio.formatting import listed, people
from healthprio.frontiers.solution import Solution
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.added_value import items_of
from healthprio.policy.budgets import more_health, standing
from healthprio.policy.by_state import state_outcomes
from healthprio.policy.incremental import Ranked, Status
from healthprio.presentation.answers import standing_answer
from healthprio.presentation.feasibility import reason
from healthprio.presentation.names import capitalised, more_or_less, plan_phrase, plan_title
from healthprio.presentation.states import ENDS
from healthprio.presentation.table import Column, Table, Value


def incremental_answer(solution: Solution, ranking: Sequence[Ranked], threshold: float) -> str:
    units = solution.units
    feasible = [each for each in ranking if each.status is not Status.INFEASIBLE]
    apart = _counted(len(ranking) - len(feasible), "not feasible")
    if not feasible:
        return "No strategy is feasible."
    best = max(feasible, key=lambda each: (threshold * each.plan.health - each.plan.cost, -each.plan.cost))
    if len(ranking) == 1:
        return standing_answer(solution, standing(solution, best.plan))
    if len(feasible) == 1:
        return f"Only {plan_phrase(best.plan)} is feasible."
    if not any(each.plan.cost for each in ranking):
        return f"Of these {len(feasible)}, {plan_phrase(best.plan)} gives the most health.{apart}"
    if all(_are_alike(solution, each.plan, best.plan) for each in feasible):
        names = listed([plan_phrase(each.plan) for each in feasible])
        return capitalised(f"{names} cost the same and give the same health.{apart}")
    dominated = _counted(sum(each.status is not Status.EFFICIENT for each in feasible), "dominated")
    icer = ""
    if best.step:
        cost_before = best.plan.cost - best.step.cost
        efficient = [each for each in feasible if each.status is Status.EFFICIENT]
        before = min(efficient, key=lambda each: abs(each.plan.cost - cost_before))
        icer = (
            f" Its incremental cost-effectiveness ratio (ICER) against {plan_phrase(before.plan)} is "
            f"{units.about(best.step.icer)} per {units.gain_unit}."
        )
    return (
        f"At {units.per_health(threshold)}, {plan_phrase(best.plan)} is the most cost-effective of the "
        f"{len(feasible)} {'feasible ' if apart else ''}options.{icer}{dominated}{apart}"
    )


def _are_alike(solution: Solution, plan: Plan, other: Plan) -> bool:
    return (
        abs(plan.cost - other.cost) <= 100 * solution.rounding
        and abs(plan.health - other.health) <= 10 * solution.health_rounding
    )


def _counted(count: int, what: str) -> str:
    if not count:
        return ""
    return f" One strategy is {what}." if count == 1 else f" {count} strategies are {what}."


def incremental_table(
    solution: Solution, ranking: Sequence[Ranked], threshold: float, recommended: Plan | None = None
) -> Table:
    """The feasible strategies by rising cost, and then the others. Net benefit is over the first row."""
    ordered = sorted(
        ranking, key=lambda each: (each.status is Status.INFEASIBLE, each.plan.cost, -each.plan.health)
    )
    first = ordered[0].plan

    def title(plan: Plan) -> str:
        return plan_title(plan) + (" (recommended)" if plan is recommended and plan.is_written else "")

    def row(each: Ranked) -> list[Value]:
        plan, step = each.plan, each.step
        lead: list[Value] = [title(plan), plan.cost, plan.health]
        if each.status is Status.INFEASIBLE:
            return [*lead, None, None, "not feasible", None, None]
        increments: list[Value] = [None, None, None if each.status is Status.EFFICIENT else str(each.status)]
        if step:
            increments = [step.cost, step.health, step.icer]
        net_benefit = threshold * (plan.health - first.health) - (plan.cost - first.cost)
        return [*lead, *increments, net_benefit, more_health(solution, plan)]

    spread = max(each.plan.health for each in ranking) - min(each.plan.health for each in ranking)
    spread = spread or solution.attainable_gain
    columns = [
        Column("Strategy"),
        Column("Health", "health", spread),
        Column("Short of the best", "gain", spread),
    ]
    if not any(each.plan.cost for each in ranking):
        rows: list[list[Value]] = [
            [
                title(each.plan),
                each.plan.health,
                "not feasible" if each.infeasibility else first.health - each.plan.health,
            ]
            for each in ordered
        ]
        return Table("Incremental analysis", columns, rows, solution.units)
    columns = [
        Column("Strategy"),
        Column("Cost", "money"),
        Column("Health", "health", spread),
        Column("Extra cost", "money"),
        Column("Gain", "gain", spread),
        Column("ICER", "money"),
        Column("Net benefit over the first", "money"),
        Column("Its money could add", "gain", spread),
    ]
    return Table("Incremental analysis", columns, list(map(row, ordered)), solution.units)


def infeasible_table(solution: Solution, ranking: Sequence[Ranked]) -> Table:
    rows = [
        [plan_title(each.plan), f"It {reason(each.plan, each.infeasibility.passed_budget)}."]
        for each in ranking
        if each.infeasibility
    ]
    return Table("Not feasible", [Column("Not feasible"), Column("Why")], rows, solution.units)


def _treated(plan: Plan) -> dict[str, float]:
    """Those who take a treatment, by whether it is the right one for them."""
    if plan.population.has_two_states:
        treated = plan.ledger.by_state(Measure.TREATED)
        return {"True positives": float(treated[:-1].sum()), "False positives": float(treated[-1])}
    states = state_outcomes(plan)
    keys = ("rightly_treated", "wrong_treatment", "treated_needlessly")
    return {ENDS[key]: sum(getattr(state, key) for state in states) for key in keys}


def uses_table(solution: Solution, plans: Sequence[Plan]) -> Table:
    items = items_of(solution)
    rows = [
        [plan_title(plan), *_treated(plan).values(), *map(plan.ledger.total, items)]
        for plan in sorted(plans, key=lambda plan: (plan.cost, -plan.health))
    ]
    titles = (*_treated(plans[0]), *(item.name for item in items))
    return Table(
        "Patients and tests",
        [Column("Strategy"), *(Column(title, "people") for title in titles)],
        rows,
        solution.units,
    )


def _treated_text(plan: Plan) -> str:
    counts = list(map(people, _treated(plan).values()))
    if plan.population.has_two_states:
        return "It treats {} with the disease and {} without it.".format(*counts)
    return "It treats {} rightly, {} with the wrong treatment and {} needlessly.".format(*counts)


def totals_text(plan: Plan) -> str:
    """A strategy's own figures, which need no solving."""
    units = plan.population.units
    model = plan.population.models[0]
    population = plan.population
    untreated = sum(
        float(patients * states @ own.health[:, own.baseline])
        for own, patients, states in zip(
            population.models, population.patients, population.states, strict=True
        )
    )
    spread = float(np.ptp(model.health, axis=1) @ (plan.population.patients @ plan.population.states))
    return (
        f"“{plan_title(plan)}” costs {units.money(plan.cost)}, and "
        f"{units.gains(plan.health - untreated, spread / 10)} against “{model.treatments[model.baseline]}” "
        f"for all. {_treated_text(plan)}"
    )


def against_text(solution: Solution, plan: Plan, recommended: Plan) -> str:
    units, parts = solution.units, []
    cost, health = plan.cost - recommended.cost, plan.health - recommended.health
    if _are_alike(solution, plan, recommended):
        parts.append("That is the same as the recommendation.")
    else:
        parts.append(
            f"Against the recommendation, it {units.gains_more(health)} and costs "
            f"{more_or_less(solution, cost)}."
        )
    if more := more_health(solution, plan):
        lead = "With the same money, the" if plan.cost else "The"
        parts.append(f"{lead} exact optimum would {units.gains_more(more, ending='')}.")
    return " ".join(parts)
