"""The sentences with which pages and the report lead."""

import math

from healthprio.allocation.allocate import Allocation
from healthprio.allocation.objectives import Objective
from healthprio.analysis.breakdown import SPENDING, Breakdown
from healthprio.analysis.budgets import EquityCost, equity_between, local_icer
from healthprio.analysis.guideline import Guideline
from healthprio.analysis.rules import Rule
from healthprio.analysis.study import Study, compared, title
from healthprio.analysis.tables import segment_name
from healthprio.formatting import Units, listed, people, percent, plural, significant
from healthprio.progress import UNWATCHED, Monitor
from healthprio.solution import Solution
from healthprio.version import __version__

ASSUMPTIONS = (
    "There is one disease, which a patient either has or has not.",
    "The patient's state does not change while tests are done.",
    "Tests are independent of each other once the patient's state is known. Tests that share a cause of "
    "error look better in combination here than they are.",
    "All patients of a segment get the same strategy. Nothing is decided by lottery.",
    "Costs and health are expected values. The budget covers tests, treatment and later care, and holds on "
    "average rather than for certain.",
    "Any discounting is already in the figures entered.",
)
DISCLAIMER = "This applies the planning model to one patient. It does not replace clinical judgement."


def objective_sentence(objective: str, units: Units) -> str:
    parsed = Objective.parse(objective)
    value = parsed.parameter
    ratio = 1.1**value if parsed.kind == "atkinson" else 1
    return {
        "utilitarian": "Every unit of money goes where it buys the most health, whoever gets it.",
        "egalitarian": "Money goes first to those with the least health, whatever it costs to help them.",
        "capped": "Money goes first to those with the least health, but on nothing dearer than "
        f"{units.per_health(value)}.",
        "floor": f"Everyone is first brought to {significant(value, 5)} {units.health_plural}, or as near "
        "as they can get; "
        "the rest buys the most health.",
        "weighted": f"The health of the worst-off segment counts for {percent(value)}, and average "
        "health for "
        "the rest.",
        "atkinson": f"A gain counts {significant(ratio)} times as much as the same gain to someone 10% "
        "healthier.",
    }[parsed.kind]


def equity(
    study: Study, plan: Allocation, monitor: Monitor = UNWATCHED
) -> tuple[Allocation, Allocation, EquityCost]:
    """The plan for the most total health, the fairer plan to compare it with, and the cost of that one."""
    best, fair = (study.plan(objective, plan.budget, monitor) for objective in compared(plan.objective))
    cost = study.remember(
        ("equity", fair.objective, fair.budget), lambda: equity_between(study.solution, best, fair, monitor)
    )
    return best, fair, cost


def budget_answer(study: Study, plan: Allocation) -> str:
    solution, units = study.solution, study.units
    if not solution.budget_span:
        return (
            f"The cheapest plan, at {solution.money_text(solution.min_budget)}, is also the "
            "healthiest. More money buys nothing."
        )
    icer, at = local_icer(solution, plan.budget), solution.money_text(plan.budget)
    if math.isinf(icer):
        return (
            f"At {at} every segment that can has its healthiest strategy. More money buys nothing."
            if plan.objective in ("utilitarian", "egalitarian")
            else f"At {at} more money buys nothing. {equity_answer(study, plan)}"
        )
    return (
        f"At {at} the next {units.gain_unit} costs about {units.about(icer)}: the ICER of the best step up "
        f"from “{title('utilitarian')}”. {equity_answer(study, plan)}"
    )


def equity_answer(study: Study, plan: Allocation) -> str:
    _, fair, cost = equity(study, plan)
    return equity_sentence(study.solution, fair.objective, cost)


def equity_sentence(solution: Solution, objective: str, cost: EquityCost) -> str:
    name = "Putting the worst-off first" if objective == "egalitarian" else f"“{title(objective)}”"
    if cost.health_lost <= 1e-9 * solution.attainable_gain:
        return f"{name} gives up no health at this budget."
    lost = solution.units.gain(cost.health_lost)
    if cost.extra_budget is None:
        return f"{name} gives up {lost}, which no budget makes up."
    return (
        f"{name} gives up {lost}, or needs {solution.money_text(cost.extra_budget)} more for the same health."
    )


def gain_answer(solution: Solution, plan: Allocation) -> str:
    gain, extra = plan.health - solution.min_health, plan.cost - solution.min_budget
    if gain <= 0:
        return "This is the cheapest plan."
    return (
        f"Against the cheapest plan, this one gains {solution.units.gain(gain)} for "
        f"{solution.money_text(extra)} "
        f"more: {solution.units.about(extra / gain)} per {solution.units.gain_unit}."
    )


def spending_answer(solution: Solution, found: Breakdown) -> str:
    tests, treatment, later = (solution.money_text(found.total(key)) for key in SPENDING)
    return f"The plan spends {tests} on tests, {treatment} on treatment and {later} on later care."


def people_answer(found: Breakdown) -> str:
    tested, treated, needless, missed = (
        people(found.total(key)) for key in ("tested", "treated", "needless", "missed")
    )
    return (
        f"Of {plural(found.patients.sum(), 'patient')}, {tested} are tested and {treated} are treated, "
        f"{needless} of them needlessly. {missed} with the disease are missed."
    )


def guideline_answer(guideline: Guideline, budget: float) -> str:
    patients = guideline.solution.patients
    tested = sum(
        patients[list(band.segments)].sum() for band in guideline.bands if isinstance(band.step, Rule)
    )
    who = f"{percent(tested / patients.sum(), 2)} of patients are tested" if tested else "nobody is tested"
    return (
        f"At {guideline.solution.money_text(budget)} the plan has "
        f"{plural(len(guideline.bands), 'risk band')}, and {who}."
    )


def rounding_note(guideline: Guideline, plan: Allocation) -> str:
    """How far the rules as written are from the plan that they summarise."""
    solution, units = guideline.solution, guideline.solution.units
    if not guideline.rounded:
        return "These rules are exactly the optimal plan. A risk between two bands goes to the nearer one."
    over = guideline.cost - plan.budget
    position = f"{units.about(abs(over))} {'over' if over > 0 else 'under'} the budget"
    change = guideline.health - plan.health
    return (
        f"Cut-offs are rounded so that similar segments share a rule. Followed as written, the rules cost "
        f"{solution.money_text(guideline.cost)} ({position}) and give "
        f"{units.change(change, solution.attainable_gain / 100)} than the exact plan."
    )


def consistency_warning(solution: Solution, found: Breakdown) -> str:
    perverse = found.inconsistent
    if not perverse:
        return ""
    names = [segment_name(solution, k) for k in perverse[:5]] + (
        [f"{len(perverse) - 5} more"] if len(perverse) > 5 else []
    )
    return (
        f"At risk {listed(names)}, the plan gives some patients less effective care than others whose final "
        "risk is lower. Turn on “Consistent rules only” under Overview to rule that out."
    )


def tolerance_warning(solution: Solution) -> str:
    """Says so if the scenario asks for a cost tolerance that the frontiers may not keep."""
    if solution.settings.automatic or not solution.sampled:
        return ""
    return (
        "There are too many consistent rules to try them all, so the cost tolerance is not promised. "
        "Every plan's cost and health are still true."
    )


def accuracy_words(solution: Solution) -> str:
    if solution.exact:
        return "exact"
    words = f"cost tolerance of {solution.units.money(solution.cost_tolerance)} per patient"
    return f"{words}, within a sample of the consistent rules" if solution.sampled else words


def settings_rows(study: Study, plan: Allocation) -> list[tuple[str, str]]:
    solution = study.solution
    return [
        ("Program", f"HealthPrio {__version__}"),
        ("Method", "Hynninen, Vilkkumaa and Salo (2021), Decision Sciences 52(5)"),
        ("Objective", f"{title(plan.objective)} ({plan.objective})"),
        ("Budget", study.units.money(plan.budget)),
        ("Frontiers", accuracy_words(solution)),
        ("Consistent rules only", "yes" if solution.settings.consistent_only else "no"),
        *([("Caveat", plan.caveat)] if plan.caveat else []),
    ]
