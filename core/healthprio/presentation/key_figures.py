"""The few figures that are printed large, on the Summary page and in the brief: today against proposed."""

from typing import NamedTuple

from healthprio.formatting import Units, in_dalys, number, percent, plural, to_digits
from healthprio.plans.plan import Origin
from healthprio.presentation.names import capitalised, plan_phrase
from healthprio.presentation.today_and_proposed import (
    HEALTH_DIGITS,
    TodayAndProposed,
    change_phrase,
    compared_cells,
    count_scale,
    difference,
)
from healthprio.presentation.validation import as_asked, gain_ends, money_ends, rounded
from healthprio.presentation.view import View
from healthprio.scenario.patient_records import current_validation, saved_validation
from healthprio.scenario.records_schema import SavedValidation
from healthprio.uncertainty.probability_cost_effective import ProbabilityCostEffective

NO_FIGURE = "–"
# With a difference in health of this much, the totals can be told apart without decimals.
_WHOLE_TOTALS_FROM = 3
_PAST = {"gains": "gained", "loses": "lost", "averts": "averted", "adds": "added"}


class LargeFigure(NamedTuple):
    """A figure to print large, what it is, and what it is measured against."""

    value: str
    label: str
    detail: str


class KeyFigures(NamedTuple):
    """None stands for one that the model does not have. A `detail` has up to two short lines."""

    cost: LargeFigure | None
    health: LargeFigure
    ratio: LargeFigure | None
    cases: LargeFigure | None


def key_figures(view: View, compared: TodayAndProposed) -> KeyFigures:
    """A fitted model's are the cross-validated ones where those apply, and otherwise say whose they are."""
    has_costs = bool(view.solution.max_budget)
    cases = _cases(compared)
    if validation := _validation_shown(view):
        cost, health, ratio = _cross_validated(view, validation)
    else:
        cost = _cost(view, compared)
        health = _health(view, compared)
        ratio = _ratio(view, compared.extra_cost, compared.gain)
        if saved_validation(view.study.scenario):
            cost = _by_the_model(cost)
            health = _by_the_model(health)
    if cases and saved_validation(view.study.scenario):
        cases = _by_the_model(cases)
    has_ratio = has_costs and not compared.is_one_plan
    return KeyFigures(cost if has_costs else None, health, ratio if has_ratio else None, cases)


def large_figures(view: View, compared: TodayAndProposed) -> list[LargeFigure]:
    """The brief's: cost, health and missed cases. None for a fitted model, whose own figures flatter it."""
    if compared.is_one_plan or saved_validation(view.study.scenario):
        return []
    other = plan_phrase(view.reference)
    figures = []
    if compared.extra_cost:
        figures.append(_cost_change(compared.extra_cost, view.units, f"against {other}"))
    if compared.gain:
        figures.append(_health_change(compared.gain, view.units, f"against {other}"))
    if cases := _cases(compared):
        today = percent(compared.today.missed / compared.today.cases, 2)
        figures.append(LargeFigure(cases.value, f"of {cases.label}", f"{other} misses {today}"))
    return figures


def probability_label(view: View) -> str:
    return "chance it is cost-effective" if view.solution.max_budget else "chance it gives more health"


def probability_figure(view: View, sure: ProbabilityCostEffective | None) -> LargeFigure:
    """`sure` is None for a model whose inputs have no ranges."""
    label = probability_label(view)
    if sure is None:
        return LargeFigure("Not known", label, "No input has a range yet.\nAdd ranges to find out.")
    if view.plan is sure.tornado.comparator:
        return LargeFigure(NO_FIGURE, label, "There is no other plan\nto compare it with.")
    simulations = plural(sure.increments.shape[1], "simulation")
    if sure.ties == 1:
        return LargeFigure("A tie", label, f"The plans do equally well\nin all {simulations}")
    if sure.tornado.comparator is view.reference:
        second = f"{len(sure.inputs.ranged):,} of {plural(len(sure.inputs.all), 'input')} varied"
    else:
        second = "against the next best option"
    figure = LargeFigure(percent(sure.wins), label, f"of {simulations}\n{second}")
    if view.study.scenario.patient_records:
        return figure._replace(detail=f"of {simulations}\nOptimistic for a fitted model")
    return figure


def ratio_text(view: View, ratio: float) -> str:
    """Money for a unit of health, to two digits unless those could put it on the threshold or past it."""
    return view.units.money(ratio) if is_near_threshold(view, ratio) else view.units.about(ratio)


def is_near_threshold(view: View, ratio: float) -> bool:
    threshold = view.question.threshold
    return (to_digits(ratio, 2) - threshold) * (ratio - threshold) <= 0


def lost_unit(units: Units) -> str:
    """“QALY given up”, or “extra DALY”."""
    return f"extra {units.health_unit}" if in_dalys(units.health_unit) else f"{units.health_unit} given up"


def _by_the_model(figure: LargeFigure) -> LargeFigure:
    return figure._replace(label=f"{figure.label} (model)")


def _validation_shown(view: View) -> SavedValidation | None:
    """A cross-validation is of the recommendation, against no testing, and for one question."""
    if not view.shows_recommendation or view.against or view.reference.is_written:
        return None
    return current_validation(as_asked(view.study.scenario, view.question))


def _cross_validated(view: View, saved: SavedValidation) -> tuple[LargeFigure, LargeFigure, LargeFigure]:
    units = view.units
    extra = saved.validated.cost
    gain = saved.validated.health
    lead = "Cross-validated; 95% interval:\n"
    # An interval is of the figure above it, which for a saving or a loss has no sign.
    cost_ends = money_ends(saved.intervals.cost, units, negated=extra < 0)
    health_ends = gain_ends(saved.intervals.health, negated=gain < 0)
    return (
        _cost_change(rounded(extra), units, lead + cost_ends),
        _health_change(rounded(gain), units, lead + health_ends),
        _ratio(view, extra, gain),
    )


def _totals(view: View, what: str, today: str, proposed: str, has_risen: bool) -> str:
    """“Total cost €5M,” and on a second line “up from €4M today”."""
    if today == proposed:
        return f"{what} {proposed},\nunchanged"
    when = " today" if view.reference.origin is Origin.PRACTICE else ""
    return f"{what} {proposed},\n{'up' if has_risen else 'down'} from {today}{when}"


def _cost_change(extra: float, units: Units, detail: str) -> LargeFigure:
    if not extra:
        return LargeFigure("No change", "cost", detail)
    return LargeFigure(units.big_money(abs(extra)), "extra cost" if extra > 0 else "money saved", detail)


def _health_change(gain: float, units: Units, detail: str) -> LargeFigure:
    if not gain:
        return LargeFigure("No change", "health", detail)
    verb, amount, unit = units.gains(gain).split(" ", 2)
    return LargeFigure(amount, unit if unit.endswith(_PAST[verb]) else f"{unit} {_PAST[verb]}", detail)


def _cost(view: View, compared: TodayAndProposed) -> LargeFigure:
    units = view.units
    if compared.is_one_plan:
        everybody = float(view.solution.patients.sum())
        detail = f"for {plural(everybody, 'patient')}"
        if everybody != 1:
            detail += f"\n{units.money(compared.proposed.cost / everybody)} each"
        return LargeFigure(units.big_money(compared.proposed.cost), "total cost", detail)
    spread = abs(compared.extra_cost) or None
    today, proposed = (units.big_money(each.cost, spread) for each in (compared.today, compared.proposed))
    detail = _totals(view, "Total cost", today, proposed, compared.extra_cost > 0)
    return _cost_change(compared.extra_cost, units, detail)


def _health(view: View, compared: TodayAndProposed) -> LargeFigure:
    units = view.units
    sign = -1 if units.as_burden else 1
    today, proposed, _ = compared_cells(
        sign * compared.today.health, sign * compared.proposed.health, digits=HEALTH_DIGITS
    )
    if compared.is_one_plan:
        label = f"burden in {units.health_plural}" if units.as_burden else f"total {units.gain_plural}"
        return LargeFigure(str(proposed), label, f"under {plan_phrase(view.plan)}")
    if abs(compared.gain) >= _WHOLE_TOTALS_FROM:
        today, proposed = (number(sign * each.health) for each in (compared.today, compared.proposed))
    what = "Total burden" if units.as_burden else "Total health"
    detail = _totals(view, what, str(today), str(proposed), sign * compared.gain > 0)
    return _health_change(compared.gain, units, detail)


def _ratio(view: View, extra: float, gain: float) -> LargeFigure:
    """The ICER, which has a meaning only where money is traded for health or health for money."""
    units = view.units
    if extra * gain <= 0:
        cost = "cheaper" if extra < 0 else "costlier" if extra else "same cost"
        health = "healthier" if gain > 0 else "less healthy" if gain else "same health"
        value = "Better" if gain > 0 or extra < 0 else "Worse" if gain or extra else "The same"
        both = f"{cost} and {health}" if extra and gain else f"{cost}, {health}"
        return LargeFigure(value, "value for money", capitalised(both))
    ratio = extra / gain
    threshold = view.question.threshold
    is_worth_it = ratio <= threshold if gain > 0 else ratio > threshold
    side = "above" if ratio > threshold else "within" if gain > 0 else "below"
    assumed = "assumed " if view.question.threshold_is_assumed else ""
    detail = f"{side} the {assumed}threshold\nof {units.big_money(threshold)}"
    if not assumed:
        worth = "Good" if is_worth_it else "Poor"
        detail = f"{worth} value: {side} the\nthreshold of {units.big_money(threshold)}"
    label = f"cost per {units.gain_unit}" if gain > 0 else f"saved per {lost_unit(units)}"
    return LargeFigure(ratio_text(view, ratio), label, capitalised(detail))


def _cases(compared: TodayAndProposed) -> LargeFigure | None:
    today = compared.today
    proposed = compared.proposed
    if not proposed.cases:
        return None
    has_few_patients = count_scale(proposed.plan) != 1

    def line(word: str, before: float, after: float) -> str:
        if has_few_patients:
            was, now = (percent(count / proposed.cases, 2) for count in (before, after))
        else:
            was, now, _ = map(str, compared_cells(before, after))
        return f"{now} {word}{change_phrase(compared, was, now, after > before)}"

    # Where some are treated with no test, or are found but never treated, “found” would mislead.
    if any(difference(each.found, each.treated) for each in (today, proposed)):
        helped = line("treated", today.treated, proposed.treated)
    else:
        helped = line("found", today.found, proposed.found)
    detail = f"{line('missed', today.missed, proposed.missed)}\n{helped}"
    if has_few_patients and compared.is_one_plan:
        # The first line would only repeat the large figure.
        detail = helped
    return LargeFigure(percent(proposed.missed / proposed.cases, 2), "cases missed", detail)
