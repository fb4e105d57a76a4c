"""The sentences about budgets and plans with which pages and the report lead."""

from collections import Counter

from healthprio.allocation.optimum import Optimum
from healthprio.formatting import listed, people, percent, plural
from healthprio.frontiers.solution import Solution
from healthprio.guidelines.holes import holed_segments, holes_between_bands
from healthprio.guidelines.named_bands import given_name
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.budgets import Standing, next_step
from healthprio.policy.by_state import cases_are_the_diseased
from healthprio.policy.feasibility import is_feasible
from healthprio.presentation.equity import equity_answer
from healthprio.presentation.names import (
    NO_TEST,
    SPENDING,
    baseline_note,
    capitalised,
    cases_phrase,
    first_tests,
    plan_phrase,
    plan_subject,
    plan_title,
)
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.view import View

# Models of one patient are common, and 0.18 of one reads badly. Up to this many, shares are given.
_FEW_PATIENTS = 10
NEEDS_A_CHOICE = (
    "This chart appears when more health costs more money. Check the prices of the tests and treatments "
    "on the Model page."
)


def one_answer(solution: Solution) -> str:
    """For a model in which no budget makes a difference."""
    if not solution.max_budget:
        return "Nothing costs anything, so the healthiest plan is the best."
    return (
        f"The cheapest plan, at {solution.money_text(solution.min_budget)}, is also the healthiest. "
        "More money buys nothing."
    )


def budget_answer(view: View, with_equity: bool = True) -> str:
    """Gains are counted from the cheapest plan, as on the curve of health by budget."""
    solution, units = view.solution, view.units
    if not solution.budget_span:
        return one_answer(solution)
    best = view.optima[0]
    gain = best.health - solution.min_health
    bought = "no plan gives more health than the cheapest"
    if gain > 10 * solution.health_rounding:
        bought = f"the exact optimum (the best possible plan) {units.gains_more(gain)} than the cheapest plan"
    sentences = [f"With {solution.money_text(view.budget)} to spend, {bought}."]
    if step := next_step(best):
        sentences.append(
            f"Beyond that, the next {units.gain_unit} costs about {units.about(step.icer)}: "
            f"a further {solution.money_text(step.cost)} {units.gains(step.health)}."
        )
    else:
        sentences.append(f"More money buys nothing{' within the limits' if solution.supplies else ''}.")
    # One segment has no worst-off.
    if with_equity and not view.is_simple:
        sentences.append(equity_answer(view))
    return " ".join(sentences)


def gain_answer(solution: Solution, plan: Plan) -> str:
    units = solution.units
    gain = plan.health - solution.min_health
    extra = plan.cost - solution.min_budget
    if not solution.max_budget and not plan.cost:
        if abs(gain) <= 10 * solution.health_rounding:
            return f"{plan_subject(plan)} gives as much health as any plan can."
        return f"{plan_subject(plan)} {units.gains_more(gain)} than the exact optimum."
    if abs(gain) <= 10 * solution.health_rounding and abs(extra) <= 10 * solution.rounding:
        if plan.origin is Origin.CHEAPEST:
            return "This is the cheapest plan."
        return f"{plan_subject(plan)} is no different from the cheapest plan."
    spends = f"{solution.money_text(abs(extra))} {'more' if extra >= 0 else 'less'}"
    if gain <= 0 or extra <= 0:
        return f"Against the cheapest plan, {plan_phrase(plan)} {units.gains_more(gain)} for {spends}."
    return (
        f"Against the cheapest plan, {plan_phrase(plan)} {units.gains(gain)} for {spends}: "
        f"{units.about(extra / gain)} per {units.gain_unit} on average."
    )


def spending_answer(solution: Solution, plan: Plan) -> str:
    if not solution.max_budget and not plan.cost and not plan.ledger.total(Measure.LATER_COST):
        return f"{plan_subject(plan)} costs nothing."
    tests, treatment, later = (solution.money_text(plan.ledger.total(measure)) for measure in SPENDING)
    if plan.set_up_cost:
        tests = f"{solution.money_text(plan.set_up_cost)} on setting up, {tests}"
    if not solution.models[0].later_care_counts:
        return (
            f"{plan_subject(plan)} spends {tests} on tests and {treatment} on treatment. Later care, which "
            f"is not counted, comes to {later}."
        )
    return (
        f"{plan_subject(plan)} spends {tests} on tests, {treatment} on treatment and {later} on later care."
    )


def people_answer(plan: Plan) -> str:
    counts = [
        plan.ledger.total(measure)
        for measure in (Measure.TESTED, Measure.TREATED, Measure.NEEDLESS, Measure.MISSED)
    ]
    on_wrong_treatment = plan.ledger.total(Measure.WRONG_TREATMENT)
    everybody = plan.population.patients.sum()
    are_diseased = cases_are_the_diseased(plan.population)
    if everybody <= _FEW_PATIENTS:
        tested, treated, needless, missed = (percent(count / everybody, 2) for count in counts)
        wrong = percent(on_wrong_treatment / everybody, 2)
        answer = (
            f"Of all patients under {plan_phrase(plan)}, {tested} are tested and {treated} are treated; "
            f"{needless} are treated needlessly, and {missed} "
            f"{'have the disease' if are_diseased else 'need care'} but are missed."
        )
    else:
        tested, treated, needless, missed = map(people, counts)
        wrong = people(on_wrong_treatment)
        answer = (
            f"Of {plural(everybody, 'patient')} under {plan_phrase(plan)}, {tested} are tested and {treated} "
            f"are treated, {needless} of them needlessly. {missed} {cases_phrase(are_diseased)} are missed."
        )
    if on_wrong_treatment:
        answer += f" Of those treated, {wrong} get the wrong treatment."
    return answer + baseline_note(plan.population)


def allocation_answer(view: View, measure: Measure, with_optima: bool = True) -> str:
    """`measure` is the cost of tests, or the share treated."""
    plans = view.plans if with_optima else [view.plan]
    verb, who, cost = ("treats", Measure.TREATED, Measure.TREATMENT_COST)
    if measure is Measure.TEST_COST:
        verb, who, cost = ("tests", Measure.TESTED, Measure.TEST_COST)
    everybody, money = view.solution.patients.sum(), view.solution.money_text
    parts = [
        f"{plan_phrase(plan)} {verb} {percent(plan.ledger.total(who) / everybody, 2)} of patients"
        for plan in plans
    ]
    if not view.solution.max_budget:
        return capitalised(f"{listed(parts)}.")
    parts = [f"{part} for {money(plan.ledger.total(cost))}" for part, plan in zip(parts, plans, strict=True)]
    return f"With {money(view.budget)} to spend, {listed(parts)}."


def first_steps_answer(view: View) -> str:
    patients, shares = view.solution.patients, Counter[str]()
    for step, share in zip(first_tests(view.plan), patients / patients.sum(), strict=True):
        shares[step] += share
    parts = [
        f"{percent(share, 2)} {'are not tested' if step == NO_TEST else f'start with {step}'}"
        for step, share in shares.most_common(4)
        if share
    ]
    return f"Of all patients under {plan_phrase(view.plan)}, {listed(parts)}."


def standing_answer(solution: Solution, standing: Standing) -> str:
    plan = standing.plan
    nothing_better = f"No {'plan' if is_feasible(plan, None) else 'feasible plan'} does better"
    if not solution.max_budget and not plan.cost:
        if not standing.more_health:
            return f"{nothing_better} than {plan_phrase(plan)}."
        return (
            f"The exact optimum {solution.units.gains_more(standing.more_health)} than {plan_phrase(plan)}."
        )
    today = (
        f"{plan_title(plan)} costs {solution.money_text(plan.cost)} and "
        f"{solution.units.gains(plan.health - solution.min_health, solution.attainable_gain)} against the "
        "cheapest plan."
    )
    gains = []
    if standing.more_health:
        gains.append(f"the same money could {solution.units.gains_more(standing.more_health, ending='')}")
    if standing.saving:
        gains.append(f"the same health could cost {solution.money_text(standing.saving)} less")
    if gains:
        return f"{today} With the exact optimum, {', or '.join(gains)}."
    return f"{today} {nothing_better}."


def consistency_warning(plan: Plan, is_recommended: bool = False, in_brief: bool = False) -> str:
    """What a doctor would object to in a plan: a hole between segments, or within a protocol.

    Protocols are judged in an optimum that was free to be inconsistent, and in a plan that is recommended.
    A brief's reader has no window, and so is not told which setting to change.
    """
    warnings = []
    if skipped := holes_between_bands(plan):
        warnings.append(
            f"{_some(plan, skipped)}, patients are neither tested nor treated, though some at lower risk are."
        )
    is_free_optimum = isinstance(plan, Optimum) and not plan.solution.settings.consistent_only
    if not (is_free_optimum or is_recommended):
        return " ".join(warnings)
    holed = holed_segments(plan)
    perverse = sorted({*plan.ledger.inconsistent, *holed})
    if perverse:
        fault = "gives some patients less care than others whose results are less alarming"
        if not plan.population.has_two_states and not holed:
            fault = "chooses treatments that are not all the best at any one threshold"
        warnings.append(f"{_some(plan, perverse)}, {plan_phrase(plan)} {fault}.")
        is_settled = plan.is_written or plan.population.scenario.analysis.consistent_only
        if not in_brief and (is_free_optimum or not is_settled):
            warnings.append(
                "Turn on “Consistent rules only” under Advanced in the Question step to rule that out."
            )
    return " ".join(warnings)


def _some(plan: Plan, segments: list[int]) -> str:
    names = [segment_name(plan.population, k) for k in segments[:5]]
    if len(segments) > len(names):
        names.append(f"{len(segments) - len(names)} more")
    is_named = any(given_name(plan.population, k) for k in segments[:5])
    return f"{'For' if is_named else 'At risk'} {listed(names)}"
