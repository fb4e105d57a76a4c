"""Why a plan is advised, for a reader who has only the brief: its cost and health against the comparator,
the reason that settles a trade-off between them, and what it gives up to be short."""

from typing import NamedTuple

from healthprio.formatting import in_dalys, percent, plural
from healthprio.plans.plan import Origin
from healthprio.presentation.feasibility import infeasible_warning, reason
from healthprio.presentation.names import capitalised, plan_phrase, plan_subject
from healthprio.presentation.summary import later_care_sentence
from healthprio.presentation.today_and_proposed import TodayAndProposed, difference
from healthprio.presentation.view import View
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.patient_records import saved_validation


class LargeFigure(NamedTuple):
    """A figure to print large, what it is, and what it is measured against."""

    value: str
    label: str
    detail: str


def large_figures(view: View, compared: TodayAndProposed) -> list[LargeFigure]:
    """Cost, health and missed cases. None for a fitted model, whose own figures flatter its plan."""
    if compared.is_one_plan or saved_validation(view.study.scenario):
        return []
    units = view.units
    against = f"against {plan_phrase(view.reference)}"
    figures = []
    if extra := compared.extra_cost:
        figures.append(
            LargeFigure(units.big_money(abs(extra)), "extra cost" if extra > 0 else "saved", against)
        )
    if gain := compared.gain:
        verb, amount, unit = units.gains(gain).split(" ", 2)
        done = {"gains": "gained", "loses": "lost", "averts": "averted", "adds": "added"}[verb]
        figures.append(LargeFigure(amount, unit if unit.endswith(done) else f"{unit} {done}", against))
    today = compared.today
    proposed = compared.proposed
    if proposed.cases:
        detail = f"{plan_phrase(view.reference)} misses {percent(today.missed / today.cases, 2)}"
        figures.append(LargeFigure(percent(proposed.missed / proposed.cases, 2), "of cases missed", detail))
    return figures


def decision_sentence(view: View, where: str) -> str:
    """What the reader is asked to do. `where` names the figure or table that has the rules, if any does."""
    plan = view.plan
    if not view.shows_recommendation or plan.is_written:
        return ""
    guideline = f"the guideline in {where}" if where else "this guideline"
    if view.reference.origin is Origin.PRACTICE:
        return f"Replace current practice with {guideline}."
    return f"Adopt {guideline}."


def verdict_sentences(view: View, compared: TodayAndProposed) -> str:
    if compared.is_one_plan:
        return _without_a_change(view)
    comparison = _comparison(view, compared)
    if saved_validation(view.study.scenario):
        comparison = f"by the model's own figures, {comparison}"
    parts = [capitalised(comparison), _value_for_money(view, compared)]
    if view.shows_recommendation and _needs_another_reason(view, compared):
        parts.append(_other_reason(view))
    else:
        parts.append(infeasible_warning(view.reference, view.cap))
    parts.append(later_care_sentence(view))
    return " ".join(filter(None, parts))


def _without_a_change(view: View) -> str:
    plan = view.plan
    costs = f"{plan_subject(plan)} costs {view.units.big_money(plan.cost)}." if plan.cost else ""
    if not view.shows_recommendation:
        return costs
    advice = view.recommendation
    if advice.benchmarks.merit.lead(advice.optimum, plan) <= 0:
        why = f"No feasible plan meets the aim better than {plan_phrase(plan)} does."
    else:
        why = f"No short guideline was found that improves on {plan_phrase(plan)} by enough to replace it."
    return f"{costs} {why}".strip()


def _comparison(view: View, compared: TodayAndProposed) -> str:
    units = view.units
    extra = compared.extra_cost
    effects = [units.gains(compared.gain) if compared.gain else "gives the same health"]
    if extra:
        effects.append(
            f"costs {units.big_money(extra)} more" if extra > 0 else f"saves {units.big_money(-extra)}"
        )
    elif view.plan.cost:
        effects.append("costs the same")
    is_trade_off = extra * compared.gain > 0
    if extra < 0:
        effects.reverse()
    joined = (" but " if is_trade_off and extra < 0 else " and ").join(effects)
    return f"{plan_phrase(view.plan)} {joined}, compared with {plan_phrase(view.reference)}."


def _net_benefit(view: View, compared: TodayAndProposed) -> float:
    return view.question.threshold * compared.gain - compared.extra_cost


def _value_for_money(view: View, compared: TodayAndProposed) -> str:
    """Weighs cost against health at the threshold. Empty unless one is traded for the other."""
    units = view.units
    threshold = view.question.threshold
    extra = compared.extra_cost
    gain = compared.gain
    if extra * gain <= 0:
        return ""
    ratio = extra / gain
    # Two digits could put the ratio on the wrong side of the threshold, or on it.
    is_close = (float(f"{ratio:.2g}") - threshold) * (ratio - threshold) <= 0
    shown = units.money(ratio) if is_close else f"about {units.about(ratio)}"
    if gain > 0:
        side = "within" if ratio <= threshold else "above"
        return f"That is {shown} per {units.gain_unit}, which is {side} the threshold."
    if ratio <= threshold:
        return "At the threshold, the health that is given up is worth more than the saving."
    unit = f"extra {units.health_unit}" if in_dalys(units.health_unit) else f"{units.health_unit} given up"
    saves = f"saves {shown} for each {unit}. That is above the threshold"
    if not (view.shows_recommendation and view.question.maximises_net_benefit):
        return f"{plan_subject(view.plan)} {saves}."
    return (
        f"{plan_subject(view.plan)} is still advised, because it {saves}, so the money saved should buy "
        "more health in other care than is lost here."
    )


def _needs_another_reason(view: View, compared: TodayAndProposed) -> bool:
    """Whether the figures alone would leave a reader asking why the plan is advised."""
    if compared.gain < 0 and not view.question.maximises_net_benefit:
        return True
    return _net_benefit(view, compared) < 0


def _other_reason(view: View) -> str:
    advised = f"{plan_subject(view.plan)} is still advised, because"
    other = plan_phrase(view.reference)
    if why := reason(view.reference, view.cap):
        return f"{advised} {other} is not feasible: it {why}."
    if view.objective != UTILITARIAN:
        return f"{advised} the aim is “{view.objective.title}”, and not the most health in all."
    if view.question.budget is not None and view.plan.health > view.reference.health:
        return f"{advised} the aim is the most health that the budget can buy."
    if view.question.steps is not None:
        return f"{advised} the question allows at most {plural(view.question.steps, 'testing step')}."
    return (
        f"{advised} the advice is chosen among short guidelines and written strategies that a doctor can "
        "follow."
    )


def given_up_sentence(view: View) -> str:
    """What the exact optimum would add. Empty if the recommendation is as good, or is not what is shown."""
    advice = view.recommendation
    plan = advice.plan
    optimum = advice.optimum
    if not view.shows_recommendation or advice.benchmarks.merit.lead(optimum, plan) <= 0:
        return ""
    units = view.units
    gain = difference(plan.health, optimum.health)
    extra = difference(plan.cost, optimum.cost)
    effect = units.gains_more(gain, ending="") if gain else "give the same health"
    if extra > 0:
        effect += f" for {units.big_money(extra)} more"
    elif extra < 0:
        effect = f"cost {units.big_money(-extra)} less and {effect}"
    if view.objective != UTILITARIAN:
        effect = f"meet the aim better; in all it would {effect}"
    return (
        f"{plan_subject(plan)} gives something up for simple rules: compared with it, the best possible plan "
        f"(the exact optimum) would {effect}."
    )
