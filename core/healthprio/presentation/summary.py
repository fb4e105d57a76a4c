"""The answer in a few sentences, for the Summary page, the results workbook and `recommend`.

They are about the plan that is shown, which is the recommendation unless the user has chosen another.
"""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.formatting import Units, listed, percent, risk_range
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.bedside import RiskSpan, first_step_spans, usual_plans
from healthprio.policy.budgets import next_step
from healthprio.policy.feasibility import is_feasible
from healthprio.policy.incremental import Ranked, Status, incremental
from healthprio.policy.supply import Shortage
from healthprio.presentation.equity import equity_answer
from healthprio.presentation.first_steps import first_steps, first_steps_text, start_order
from healthprio.presentation.names import (
    NO_TEST,
    first_tests,
    plan_phrase,
    plan_subject,
    plan_title,
    start_action,
    threshold_phrase,
)
from healthprio.presentation.pathways import incremental_table
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.states import missed_sentence
from healthprio.presentation.supply import shortage_sentence
from healthprio.presentation.table import Column, Table
from healthprio.presentation.today_and_proposed import TodayAndProposed
from healthprio.presentation.verdict import decision_sentence, given_up_sentence, verdict_sentences
from healthprio.presentation.view import View
from healthprio.recommendation.warnings import AboveThreshold
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.states import disease_shares

# First steps that take more letters than this are left to the flow chart.
_MOST_ADVICE_LETTERS = 210


def heading(view: View) -> str:
    """Only the recommendation is headed as advice."""
    return "Recommendation" if view.shows_recommendation else plan_title(view.plan)


def lead_sentence(view: View) -> str:
    """What the plan does."""
    plan = view.plan
    steps = first_steps_text(view.guideline, plan)
    if not view.shows_recommendation:
        return f"{plan_subject(plan)} is shown in place of the recommendation. Its rules: {steps}"
    if plan.origin is Origin.PRACTICE:
        return f"Keep current practice. {steps}"
    return f"Follow {plan_phrase(plan)}. {steps}" if plan.is_written else steps


def advice_sentence(view: View) -> str:
    """What to do, in one sentence where the rules allow it. It stands above the plan's flow chart."""
    plan = view.plan
    if not view.shows_recommendation:
        lead = f"{plan_subject(plan)} is shown in place of the recommendation"
    elif plan.origin is Origin.PRACTICE:
        lead = "Keep current practice"
    elif plan.is_written:
        lead = f"Follow {plan_phrase(plan)}"
    else:
        lead = decision_sentence(view, "").removesuffix(".")
    steps = first_steps(view.guideline)
    if sum(map(len, steps)) > _MOST_ADVICE_LETTERS:
        return f"{lead}: {_first_tests_clause(view)}."
    # A sentence with a colon opens with a group's name, and one with a semicolon is a list already.
    clauses = list(takewhile(lambda text: not {":", ";"} & set(text), steps))
    if not clauses:
        return " ".join([f"{lead}.", *steps])
    joined = "; ".join(text[0].lower() + text[1:].removesuffix(".") for text in clauses)
    return " ".join([f"{lead}: {joined}.", *steps[len(clauses) :]])


def _first_tests_clause(view: View) -> str:
    """For rules that are too many to list."""
    starts = dict.fromkeys(first_tests(view.plan))
    tests = [start for start in starts if start != NO_TEST]
    by = "subgroup and risk" if len(set(view.solution.groups)) > 1 else "risk group"
    if not tests:
        return f"nobody is tested, and the treatment depends on the patient's {by}"
    options = listed([*tests, "no test"] if NO_TEST in starts else tests, "or")
    return f"the first step ({options}) depends on the patient's {by}"


def value_sentence(view: View) -> str:
    """The brief's verdict, with the figures that the brief has in its tables."""
    compared = TodayAndProposed.of(view.plan, view.reference)
    parts = [verdict_sentences(view, compared)]
    if view.plan.cost and not compared.is_one_plan:
        parts.append(f"In all, {plan_phrase(view.plan)} costs {view.solution.money_text(view.plan.cost)}.")
    parts += [saving_sentences(view, compared), given_up_sentence(view)]
    return " ".join(filter(None, parts))


def saving_sentences(view: View, compared: TodayAndProposed) -> str:
    """For a plan that gives up health to save money: its net benefit, and what not saving could buy."""
    if compared.gain >= 0 or compared.extra_cost >= 0:
        return ""
    solution = view.solution
    units = view.units
    other = view.reference
    net_benefit = view.question.threshold * compared.gain - compared.extra_cost
    text = (
        f"At {threshold_phrase(view.question, units)}, {plan_phrase(view.plan)} has a net benefit of "
        f"{units.big_money(net_benefit)}."
    )
    if not allocator(solution).affords(other.cost):
        return text
    lead = view.study.optimum(UTILITARIAN, other.cost).health - other.health
    if abs(lead) <= 10 * solution.health_rounding:
        return f"{text} No feasible plan does better with the money that {plan_phrase(other)} spends."
    return (
        f"{text} With the {solution.money_text(other.cost)} that {plan_phrase(other)} spends, the exact "
        f"optimum would {units.gains(lead, ending='')} against it."
    )


def limits_sentence(view: View, short: Shortage | None, *, with_missed: bool = True) -> str:
    """`short` is None while it is being worked out, and in a model with no limits."""
    solution, units, plan = view.solution, view.units, view.plan
    parts = [shortage_sentence(view, short)] if short else []
    if step := next_step(view.optima[0]):
        parts.append(
            f"Beyond {solution.money_text(view.budget)}, the next {units.gain_unit} would cost about "
            f"{units.about(step.icer)} under the exact optimum (the best possible plan)."
        )
        is_above = any(isinstance(each, AboveThreshold) for each in view.recommendation.warnings)
        if is_above and step.icer < view.question.threshold:
            parts.append(
                "That is below the threshold only because this budget stops short of a plan that uses its "
                "money better."
            )
    elif solution.budget_span:
        parts.append(f"More money would buy nothing{' within the limits' if solution.supplies else ''}.")
    if with_missed:
        parts.append(missed_sentence(plan))
    if view.objective != UTILITARIAN:
        parts.append(equity_answer(view))
    return " ".join(filter(None, parts)) or "Nothing in the model limits it."


def contenders(view: View) -> list[Ranked]:
    """The recommendation and the plan shown beside the user's strategies, and usual ones if those are few."""
    study = view.study
    named = list(dict.fromkeys([*study.sound_strategies, view.recommendation.plan, view.plan]))
    others = [view.reference]
    if len(study.sound_strategies) < 2:
        others[:0] = study.remember("usual plans", lambda: usual_plans(view.solution))
    seen = {_figures(plan) for plan in named}
    for plan in others:
        if _figures(plan) not in seen and is_feasible(plan, view.cap):
            seen.add(_figures(plan))
            named.append(plan)
    return incremental(named, view.cap)


def _figures(plan: Plan) -> tuple[str, str]:
    return f"{plan.cost:.11g}", f"{plan.health:.11g}"


def strategies_table(view: View, most: int | None = None) -> Table:
    """The incremental table in short. Past `most` rows, beaten strategies go first."""
    kept = (view.recommendation.plan, view.plan, view.reference)
    ranking = contenders(view)
    ranking.sort(key=lambda each: (each.plan not in kept, each.status is not Status.EFFICIENT))
    table = incremental_table(
        view.solution, ranking[:most], view.question.threshold, view.recommendation.plan
    )
    return Table(table.title, table.columns[:6], [row[:6] for row in table.rows], table.units)


def spans_of(view: View, price: float) -> list[RiskSpan]:
    model = view.solution.models[view.segment]
    mix = None if model.has_two_states else disease_shares(view.solution.scenario)[view.segment]
    key = "spans", model, price, None if mix is None else mix.tobytes()
    return view.study.remember(key, lambda: first_step_spans(model, price, mix))


def spans_sentence(view: View, price: float) -> str:
    """The risks at which to test and to treat."""
    solution, spans = view.solution, spans_of(view, price)
    model, group = solution.models[view.segment], solution.groups[view.segment]
    terms = [f"at {view.units.per_health(price)}"] if solution.max_budget else []
    terms += ["with no limits"] if solution.supplies else []
    terms += [f"in {group}"] if len(solution.model_groups) > 1 and group else []
    if not model.has_two_states and np.ptp(disease_shares(solution.scenario), axis=0).any():
        terms.append(f"with the mix of states of the patients {at_risk(solution, view.segment)}")
    lead = f"By the prior risk{f', {listed(terms)}' if terms else ''}"
    if len(spans) == 1:
        return f"{lead}: {start_order(spans[0].start, model)}, however high or low it is."
    parts = [f"below {percent(spans[0].high)}, {start_order(spans[0].start, model)}"]
    parts += [f"from {percent(span.low)}, {start_order(span.start, model)}" for span in spans[1:]]
    return f"{lead}: {'; '.join(parts)}."


def spans_table(spans: Sequence[RiskSpan], units: Units) -> Table:
    rows = [[risk_range(span.low, span.high), start_action(span.start)] for span in spans]
    return Table(
        "When to test and when to treat", [Column("Prior risk"), Column("Best first step")], rows, units
    )
