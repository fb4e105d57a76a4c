"""The question, why its recommendation was chosen, and the warnings that go with it."""

from itertools import compress

from healthprio.errors import InputError
from healthprio.formatting import listed, percent, plural
from healthprio.guidelines.holes import holes_between_bands
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy.question import Question
from healthprio.presentation.answers import consistency_warning
from healthprio.presentation.feasibility import infeasible_warning
from healthprio.presentation.method import caveat_text
from healthprio.presentation.names import more_or_less, plan_phrase, plan_subject
from healthprio.presentation.risk_group_gaps import risk_group_gap_warning
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.validation import as_asked, validation_answer, validation_warnings
from healthprio.presentation.view import Selection, View
from healthprio.recommendation import warnings
from healthprio.recommendation.later_care import full_cost
from healthprio.recommendation.recommend import Recommendation
from healthprio.recommendation.rule import VALUE_KEPT
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.schema import Scenario

# A share that falls short is printed as at most this, so that it does not round up to enough.
_JUST_SHORT = VALUE_KEPT - 0.001
# Nor does a share below the whole round up to 100%.
_NEARLY_ALL = 0.999


def question_phrase(view: Selection) -> str:
    """“at €20,000 per QALY” or “within a budget of €5M”. Empty if money makes no difference."""
    if not view.solution.max_budget:
        return ""
    threshold = view.units.per_health(view.question.threshold)
    if view.question.maximises_net_benefit:
        return f"at {threshold}"
    budget = view.solution.money_text(view.budget)
    within = f"within a budget of {budget}"
    if view.question.budget is None:
        within = f"within the {budget} that is worth paying at {threshold}"
        if view.budget > view.study.answer(Question(view.question.threshold)).cost:
            within = f"at the lowest cost that meets it, {budget}"
    return within if view.objective == UTILITARIAN else f"for “{view.objective.title}” {within}"


def shown_share(kept: float) -> float:
    if kept >= 1:
        return 1.0
    return max(min(kept, _NEARLY_ALL if kept >= VALUE_KEPT else _JUST_SHORT), 0)


def kept_phrase(advice: Recommendation) -> str:
    """It completes “The guideline …”."""
    benchmarks = advice.benchmarks
    kept = benchmarks.share_kept(advice.chosen)
    if kept >= 1:
        return "does as well as the exact optimum"
    if advice.question.objective != UTILITARIAN:
        return (
            f"keeps {percent(shown_share(kept))} of the exact optimum's gain, both in total and with the "
            "risk groups compared one by one"
        )
    if kept <= 0:
        return "does no better than the best plan with no test"
    return f"keeps {percent(shown_share(kept))} of the value of testing"


def optimum_sentence(advice: Recommendation) -> str:
    """The whole trade-off against the optimum. Empty if the recommendation is as good."""
    optimum, plan = advice.optimum, advice.plan
    solution, units = optimum.solution, optimum.solution.units
    if advice.benchmarks.merit.lead(optimum, plan) <= 0:
        return ""
    gain = optimum.health - plan.health
    effect = units.gains_more(gain) if gain > 0 else units.gives_up(-gain)
    if abs(gain) <= 10 * solution.health_rounding:
        effect = "gives the same health"
    cost = f" and costs {more_or_less(solution, optimum.cost - plan.cost)}" if solution.max_budget else ""
    if advice.question.objective != UTILITARIAN:
        return f"{plan_subject(optimum)} meets that objective better. In all, it {effect}{cost}."
    return f"Compared with {plan_phrase(plan)}, {plan_phrase(optimum)} {effect}{cost}."


def worded_warnings(advice: Recommendation, kind: type = object, in_brief: bool = False) -> list[str]:
    """A brief's reader has no window to act in, and has been told already what the exact optimum adds."""
    return [_worded(advice, warning, in_brief) for warning in advice.warnings if isinstance(warning, kind)]


def warnings_with_validation(advice: Recommendation) -> list[str]:
    """For a caller who gets no other sentence. Any cross-validated figures come first."""
    answer = validation_answer(_asked(advice))
    return [*filter(None, [answer]), *recommendation_warnings(advice)]


def _asked(advice: Recommendation) -> Scenario:
    return as_asked(advice.optimum.solution.scenario, advice.question)


def recommendation_warnings(advice: Recommendation, in_brief: bool = False) -> list[str]:
    texts = [*validation_warnings(_asked(advice)), *worded_warnings(advice, in_brief=in_brief)]
    if advice.plan.is_written or warnings.NoShortGuideline() in advice.warnings:
        texts.append(consistency_warning(advice.plan, is_recommended=True, in_brief=in_brief))
    if warnings.NoShortGuideline() in advice.warnings:
        # Segments that the optimum parts may have to share a rule, which can cost more.
        texts.append(infeasible_warning(advice.plan, advice.budget))
    if not advice.plan.is_written:
        texts.append(risk_group_gap_warning(advice.plan))
    if caveat := caveat_text(advice.optimum):
        texts.append(f"The exact optimum, which it is measured against, has a caveat. {caveat}")
    return [text for text in texts if text]


def plan_warnings(view: View, in_brief: bool = False) -> list[str]:
    """Those of the plan that is shown."""
    if view.shows_recommendation:
        return recommendation_warnings(view.recommendation, in_brief)
    return other_plan_warnings(view, in_brief)


def other_plan_warnings(view: Selection, in_brief: bool = False) -> list[str]:
    texts = [
        infeasible_warning(view.plan, view.cap),
        consistency_warning(view.plan, in_brief=in_brief),
        caveat_text(view.plan),
    ]
    return [text for text in texts if text]


def _worded(advice: Recommendation, warning: warnings.Caution, in_brief: bool) -> str:
    plan, solution = advice.plan, advice.optimum.solution
    threshold = solution.units.per_health(advice.question.threshold)
    match warning:
        case warnings.AssumedThreshold():
            said = f"The model states no threshold, so {threshold} is assumed."
            return said if in_brief else f"{said} Enter your own in the Question step of the Model page."
        case warnings.FallsShort():
            return _falls_short(advice, in_brief)
        case warnings.NoShortGuideline():
            return (
                "No short guideline fits the budget and the limits, so these are the exact optimum's own "
                "rules."
            )
        case warnings.LengthTooShort():
            return f"{_too_short(advice, warning)} The length was chosen by the usual rule instead."
        case warnings.BeatenByStrategy(strategy):
            return (
                f"{plan_subject(strategy)} is longer than the chosen length, but better: it "
                f"{_trade_off(strategy, plan, strategy.cost - plan.cost, advice)}."
            )
        case warnings.AboveThreshold(at_threshold):
            said = (
                f"Beyond {solution.money_text(at_threshold.cost)}, the budget buys health at more than the "
                f"{'assumed ' if advice.question.threshold_is_assumed else ''}threshold of {threshold}."
            )
            gain, extra = plan.health - at_threshold.health, plan.cost - at_threshold.cost
            if gain <= 10 * solution.health_rounding:
                return said
            return (
                f"{said} The further {solution.money_text(extra)} that {plan_phrase(plan)} spends "
                f"{solution.units.gains(gain)}, at {solution.units.about(extra / gain)} each, against the "
                "exact optimum at that threshold."
            )
        case warnings.SentHomeAtRisk():
            return _sent_home(plan, warning)
        case warnings.MixesShareABand(segments):
            group = solution.groups[segments[0]]
            said = (
                f"{len(segments)} risk groups{f' in {group}' if group else ''} have a risk of "
                f"{percent(solution.risks[segments[0]])} but different mixes of states. The exact optimum "
                "gives them different care, which rules that go by risk alone cannot do."
            )
            remedy = "Give each its own name in the Patients step, so that the guideline can tell them apart."
            return said if in_brief else f"{said} {remedy}"
        case warnings.LaterCareMatters():
            return _later_care(advice, warning)


def _sent_home(plan: Plan, warning: warnings.SentHomeAtRisk) -> str:
    model = plan.population.models[warning.segment]
    final = f"a risk of {percent(warning.final_risk)}"
    if not model.has_two_states:
        names = [f"“{name}”" for name in compress(model.states, model.needs_care)]
        final += f" of a state that needs care ({listed(names, 'or')})"
    return (
        "Testing does not rule out the disease for everybody. Some patients who start "
        f"{at_risk(plan.population, warning.segment)} are advised “{model.treatments[model.baseline]}” after "
        f"their tests, but still have {final}. {plan_subject(plan)} tests new patients from "
        f"{'a' if model.has_two_states else 'such a'} risk of {percent(warning.tested_from)}, so consider "
        "following these patients up."
    )


def require_length(advice: Recommendation) -> None:
    """For a caller who asked for a length, and must not get another."""
    for warning in advice.warnings:
        if isinstance(warning, warnings.LengthTooShort):
            raise InputError(_too_short(advice, warning))


def _too_short(advice: Recommendation, warning: warnings.LengthTooShort) -> str:
    units = advice.optimum.solution.units
    within = "the limits" if advice.budget is None else f"the budget of {units.money(advice.budget)}"
    more = (
        "Raise the budget." if warning.shortest is None else f"The shortest that does has {warning.shortest}."
    )
    return f"No guideline of at most {plural(advice.question.steps or 0, 'step')} fits {within}. {more}"


def _falls_short(advice: Recommendation, in_brief: bool) -> str:
    chosen_length = advice.question.steps
    if chosen_length is not None and advice.chosen.steps <= chosen_length:
        lead = f"At the chosen length, {plan_phrase(advice.plan)}"
    else:
        lead = (
            f"No guideline of up to {plural(advice.by_length.most_steps, 'step')} was found that comes near "
            "enough to the exact optimum, so the best one is recommended. It"
        )
    kept = kept_phrase(advice)
    if in_brief:
        kept = kept.replace("the value of testing", "what the exact optimum gains by testing")
    if advice.benchmarks.keeps_value_of_testing(advice.chosen):
        kept += ", but less than 90% of what could be gained over current practice"
    parts = [f"{lead} {kept}.", "" if in_brief else optimum_sentence(advice)]
    if holes_between_bands(advice.optimum):
        parts.append(
            "The exact optimum gives care to some patients but not to others at higher risk, which a "
            "guideline is not allowed to do."
        )
    return " ".join(filter(None, parts))


def _trade_off(plan: Plan, other: Plan, extra_cost: float, advice: Recommendation) -> str:
    """“saves €70.5M and gains 450 QALYs”"""
    solution = advice.optimum.solution
    gain = plan.health - other.health
    effect = (
        solution.units.gains(gain) if abs(gain) > 10 * solution.health_rounding else "gives the same health"
    )
    if extra_cost < 0:
        return f"saves {solution.units.big_money(-extra_cost)} and {effect}"
    return f"costs {solution.units.big_money(extra_cost)} more and {effect}" if extra_cost else effect


def _later_care(advice: Recommendation, warning: warnings.LaterCareMatters) -> str:
    plan, units = advice.plan, advice.optimum.solution.units
    verb = "reverses" if warning.reverses else "changes"
    parts = [f"Later care is left out of the costs, and counting it {verb} the advice."]
    if warning.counted_net_benefit is not None:
        parts.append(
            f"{plan_subject(plan)} would then have a net benefit of "
            f"{units.big_money(warning.counted_net_benefit)} against {plan_phrase(advice.comparator)}."
        )
    if better := warning.better:
        everybody = better.population.patients.sum()
        tested, treated = (
            percent(better.ledger.total(measure) / everybody, 2)
            for measure in (Measure.TESTED, Measure.TREATED)
        )
        parts.append(
            f"The best plan would then test {tested} of patients and treat {treated}. Against "
            f"{plan_phrase(plan)}, that "
            f"{_trade_off(better, plan, full_cost(better) - full_cost(plan), advice)}."
        )
    return " ".join(parts)
