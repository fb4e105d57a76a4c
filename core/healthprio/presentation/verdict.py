"""Why a plan is advised: its cost and health against the comparator, the reason that settles a trade-off
between them, and what it gives up to be short."""

from healthprio.formatting import plural
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin
from healthprio.presentation.feasibility import infeasible_warning, reason
from healthprio.presentation.key_figures import is_near_threshold, lost_unit, ratio_text
from healthprio.presentation.names import capitalised, plan_phrase, plan_subject
from healthprio.presentation.today_and_proposed import TodayAndProposed, difference
from healthprio.presentation.view import View
from healthprio.recommendation.warnings import LaterCareMatters
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.patient_records import saved_validation
from healthprio.tolerances import AGREEMENT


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


def beyond_the_figures(view: View, compared: TodayAndProposed) -> str:
    """What the verdict says that the large figures do not. Empty if they speak for themselves."""
    if compared.is_one_plan:
        return _why_no_change(view)
    if saved_validation(view.study.scenario):
        # The large figures may be the cross-validated ones, and then the model's own are news.
        return verdict_sentences(view, compared)
    parts = []
    # The figures call current practice “today”, and do not name any other comparator.
    if view.reference.origin is not Origin.PRACTICE:
        parts.append(f"The figures compare {plan_phrase(view.plan)} with {plan_phrase(view.reference)}.")
    if view.shows_recommendation and _needs_another_reason(view, compared):
        parts.append(_other_reason(view))
    else:
        if view.shows_recommendation and compared.gain < 0:
            parts.append(
                f"{plan_subject(view.plan)} gives up some health. It is still advised, because the money "
                "saved should buy more health in other care than is lost here."
            )
        parts.append(infeasible_warning(view.reference, view.cap))
    parts.append(later_care_sentence(view))
    return " ".join(filter(None, parts))


def _without_a_change(view: View) -> str:
    plan = view.plan
    costs = f"{plan_subject(plan)} costs {view.units.big_money(plan.cost)}." if plan.cost else ""
    return f"{costs} {_why_no_change(view)}".strip()


def _why_no_change(view: View) -> str:
    if not view.shows_recommendation:
        return ""
    advice = view.recommendation
    plan = plan_phrase(view.plan)
    if advice.benchmarks.merit.lead(advice.optimum, view.plan) <= 0:
        return f"No feasible plan meets the aim better than {plan} does."
    return f"No short guideline was found that improves on {plan} by enough to replace it."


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
    shown = f"{'' if is_near_threshold(view, ratio) else 'about '}{ratio_text(view, ratio)}"
    if gain > 0:
        side = "within" if ratio <= threshold else "above"
        return f"That is {shown} per {units.gain_unit}, which is {side} the threshold."
    if ratio <= threshold:
        return "At the threshold, the health that is given up is worth more than the saving."
    saves = f"saves {shown} for each {lost_unit(units)}. That is above the threshold"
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
        f"Compared with {plan_phrase(plan)}, the exact optimum (the best possible plan, however long its "
        f"rules) would {effect}."
    )
