"""What plans, steps and measures are called."""

from collections.abc import Sequence

from healthprio.allocation.optimum import Optimum
from healthprio.formatting import Units, is_no_treatment, listed, percent, significant
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Start
from healthprio.frontiers.solution import Solution
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.question import Question
from healthprio.scenario.objectives import UTILITARIAN, Aim, Objective

SPENDING = {Measure.TEST_COST: "Tests", Measure.TREATMENT_COST: "Treatment", Measure.LATER_COST: "Later care"}
PEOPLE = {
    Measure.TESTED: "Tested",
    Measure.TREATED: "Treated",
    Measure.NEEDLESS: "Treated needlessly",
    Measure.MISSED: "Missed",
}
NO_TEST = "No test"
# As a title, and within a sentence.
_ORIGINS = {
    Origin.CHEAPEST: ("Cheapest plan", "the cheapest plan"),
    Origin.PRACTICE: ("Current practice", "current practice"),
    Origin.GUIDELINE: ("Recommended guideline", "the guideline"),
}


def people_measures(population: Population) -> dict[Measure, str]:
    """With two states, no treatment is the wrong one for a patient who needs care."""
    wrong = {Measure.WRONG_TREATMENT: "On the wrong treatment"}
    return PEOPLE if population.has_two_states else PEOPLE | wrong


def cases_phrase(are_the_diseased: bool) -> str:
    """Those who need care. It completes “patients …”."""
    return "with the disease" if are_the_diseased else "who need care"


def plan_title(plan: Plan) -> str:
    return (
        optimum_title(plan.objective) if isinstance(plan, Optimum) else plan.name or _ORIGINS[plan.origin][0]
    )


def optimum_title(objective: Objective) -> str:
    return "Exact optimum" if objective == UTILITARIAN else f"Exact optimum: {objective.title.lower()}"


def plan_phrase(plan: Plan) -> str:
    if not isinstance(plan, Optimum):
        return f"“{plan.name}”" if plan.origin is Origin.WRITTEN else _ORIGINS[plan.origin][1]
    if plan.objective == UTILITARIAN:
        return "the exact optimum"
    return f"the exact optimum for “{plan.objective.title}”"


def plan_subject(plan: Plan) -> str:
    """The phrase at the start of a sentence."""
    return capitalised(plan_phrase(plan))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def more_or_less(solution: Solution, extra_cost: float) -> str:
    """“€2M more”, “€300 less” or “the same”."""
    if abs(extra_cost) <= 100 * solution.rounding:
        return "the same"
    return f"{solution.money_text(abs(extra_cost))} {'more' if extra_cost > 0 else 'less'}"


def threshold_phrase(question: Question, units: Units) -> str:
    """“€20,000 per QALY”, or “an assumed €50,000 per QALY”."""
    return f"{'an assumed ' if question.threshold_is_assumed else ''}{units.per_health(question.threshold)}"


def at_budget(solution: Solution, budget: float, sentence: str) -> str:
    """The sentence after “At €5M,”, unless no budget makes a difference."""
    if solution.budget_span:
        return f"At {solution.money_text(budget)}, {sentence}"
    return capitalised(sentence)


def baseline_note(population: Population) -> str:
    """Where the baseline is real care, “treated” needs explaining."""
    model = population.models[0]
    baseline = model.treatments[model.baseline]
    return "" if is_no_treatment(baseline) else f" “Treated” means given anything but “{baseline}”."


def setting_text(objective: Objective, units: Units) -> str:
    shown = {
        Aim.CAPPED: units.big_money(objective.setting),
        Aim.FLOOR: significant(-objective.setting if units.as_burden else objective.setting, 5),
        Aim.WEIGHTED: percent(objective.setting),
        Aim.ATKINSON: significant(objective.setting),
    }
    return shown.get(objective.aim, "")


def tests_action(names: Sequence[str]) -> str:
    return f"Do {listed(names)}{' together' if len(names) > 1 else ''}"


def start_action(start: Start) -> str:
    return start.treatment or tests_action(start.tests)


def first_tests(plan: Plan) -> list[str]:
    """For each segment."""
    return [" + ".join(start.tests) or NO_TEST for start in plan.ledger.starts]
