"""The answer in a few sentences, for the Summary page, the results workbook and `recommend`.

They are about the plan that is shown, which is the recommendation unless the user has chosen another.
"""

from collections.abc import Sequence

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.formatting import Units, listed, percent, risk_range
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.bedside import RiskSpan, first_step_spans, usual_plans
from healthprio.policy.budgets import next_step
from healthprio.policy.feasibility import is_feasible
from healthprio.policy.incremental import Ranked, Status, incremental
from healthprio.policy.supply import Shortage
from healthprio.presentation.equity import equity_answer
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.presentation.first_steps import first_steps_text, start_order
from healthprio.presentation.names import (
    more_or_less,
    plan_phrase,
    plan_subject,
    plan_title,
    start_action,
    threshold_phrase,
)
from healthprio.presentation.pathways import incremental_table
from healthprio.presentation.recommendation import optimum_sentence
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.states import missed_sentence
from healthprio.presentation.supply import shortage_sentence
from healthprio.presentation.table import Column, Table
from healthprio.presentation.validation import draws_of_a_fit_sentence
from healthprio.presentation.varied import gain_interval_sentence, varied_sentence
from healthprio.presentation.view import View
from healthprio.recommendation.warnings import AboveThreshold, LaterCareMatters
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.patient_records import saved_validation
from healthprio.scenario.states import disease_shares
from healthprio.tolerances import AGREEMENT
from healthprio.uncertainty.probability_cost_effective import ProbabilityCostEffective
from healthprio.uncertainty.psa import interval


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


def value_sentence(view: View) -> str:
    """What the plan costs and gains against the comparator, with every trade-off said whole."""
    against = _against(view)
    if saved_validation(view.study.scenario):
        against = f"By the model's own figures, {against[0].lower()}{against[1:]}"
    parts = [against, later_care_sentence(view)]
    if view.plan is not view.reference:
        parts.append(infeasible_warning(view.reference, view.cap))
    if view.shows_recommendation:
        parts.append(optimum_sentence(view.recommendation))
    return " ".join(filter(None, parts))


def _against(view: View) -> str:
    solution, units, plan, other = view.solution, view.units, view.plan, view.reference
    subject, against = plan_subject(plan), plan_phrase(other)
    gain = plan.health - other.health
    extra = plan.cost - other.cost
    same_health = abs(gain) <= 10 * solution.health_rounding
    same_cost = abs(extra) <= 100 * solution.rounding
    costs = f"{subject} costs {solution.money_text(plan.cost)}" if plan.cost or other.cost else ""
    if plan is other:
        return f"{costs or f'{subject} costs nothing'}."
    if same_health and same_cost:
        return f"{f'{costs}. That' if costs else subject} is no different from {against}."
    effect = "gives the same health" if same_health else units.gains(gain)
    if not costs:
        return f"{subject} {effect} against {against}."
    if other.cost:
        apart = "the same as" if same_cost else f"{more_or_less(solution, extra)} than"
        text = f"{costs}, which is {apart} {against}. Against that, it {effect}"
    else:
        text = f"{costs}. Against {against}, which costs nothing, it {effect}"
    if same_health or same_cost or (gain > 0) != (extra > 0):
        return f"{text}."
    if gain > 0:
        return f"{text}, at {units.about(extra / gain)} per {units.gain_unit}."
    threshold = view.question.threshold
    text += (
        f", and saves {units.about(extra / gain)} for each. At {threshold_phrase(view.question, units)}, "
        f"that is a net benefit of {units.big_money(threshold * gain - extra)}."
    )
    if not allocator(solution).affords(other.cost):
        return text
    best = view.study.optimum(UTILITARIAN, other.cost)
    lead = best.health - other.health
    if abs(lead) <= 10 * solution.health_rounding:
        return f"{text} No feasible plan does better with the money that {against} spends."
    return (
        f"{text} With the {solution.money_text(other.cost)} that {against} spends, the exact optimum would "
        f"{units.gains(lead, ending='')} against it."
    )


def later_care_sentence(view: View) -> str:
    """What the plan does to the later care that its cost leaves out."""
    plan, other, solution = view.plan, view.reference, view.solution
    if solution.models[0].later_care_counts or not any(
        model.post_cost.any() for model in set(solution.models)
    ):
        return ""
    change = plan.ledger.total(Measure.LATER_COST) - other.ledger.total(Measure.LATER_COST)
    if abs(change) <= AGREEMENT * abs(other.ledger.total(Measure.LATER_COST)):
        said = "Later care is not counted, and stays as it is."
    else:
        verb = "rises" if change > 0 else "falls"
        said = f"Later care is not counted, and {verb} by {view.units.big_money(abs(change))}."
    matters = any(isinstance(each, LaterCareMatters) for each in view.recommendation.warnings)
    # For a fairer objective at the threshold, counting it would move the budget, which is not worked out.
    is_known = view.question.budget is not None or view.objective == UTILITARIAN
    if matters or not is_known or not view.shows_recommendation:
        return said
    return f"{said} Counting it would not reverse the advice."


def probability_sentence(sure: ProbabilityCostEffective | None, plan: Plan) -> str:
    if sure is None:
        return (
            "No input has a range yet, so this is not known. Enter ranges beside the figures, or assume some."
        )
    units = plan.population.units
    bars, draws = sure.tornado.bars, sure.increments.shape[1]
    subject, against = plan_subject(plan), plan_phrase(sure.tornado.comparator)
    if plan is sure.tornado.comparator:
        return (
            f"{subject} is also the comparator. Choose another on the Uncertainty page to see how sure it is."
        )
    if sure.ties == 1:
        return f"{subject} is the same as {against} in every draw. {varied_sentence(sure.inputs)}"
    _, low, high = interval(sure.increments[1])
    wins = f"in {percent(sure.wins)} of {draws:,} draws"
    if sure.increments[0].any():
        threshold = units.per_health(sure.tornado.threshold)
        lead = f"At {threshold}, {plan_phrase(plan)} is cost-effective against {against} {wins}."
    else:
        lead = f"{subject} beats {against} {wins}."
    rounding = AGREEMENT * abs(high)
    parts = [
        lead,
        draws_of_a_fit_sentence(plan.population.scenario),
        varied_sentence(sure.inputs),
        gain_interval_sentence(low, high, rounding, units),
    ]
    if bars and bars[0].at_low != bars[0].at_high:
        parts.append(f"“{bars[0].input.name}” matters most.")
    if sure.left_out:
        parts.append(f"{sure.left_out:,} more draws were impossible, and are left out.")
    return " ".join(filter(None, parts))


def limits_sentence(view: View, short: Shortage | None) -> str:
    """`short` is None while it is being worked out, and in a model with no limits."""
    solution, units, plan = view.solution, view.units, view.plan
    parts = [shortage_sentence(view, short)] if short else []
    if step := next_step(view.optima[0]):
        parts.append(
            f"Beyond {solution.money_text(view.budget)}, the next {units.gain_unit} would cost about "
            f"{units.about(step.icer)} in the exact optimum."
        )
        is_above = any(isinstance(each, AboveThreshold) for each in view.recommendation.warnings)
        if is_above and step.icer < view.question.threshold:
            parts.append(
                "That is below the threshold only because this budget stops short of a plan that uses its "
                "money better."
            )
    elif solution.budget_span:
        parts.append(f"More money would buy nothing{' within the limits' if solution.supplies else ''}.")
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
