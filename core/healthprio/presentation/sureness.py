"""How sure the advice is, for a reader who has only the brief: the simulations, and the inputs that
matter."""

import textwrap

from healthprio.formatting import Units, listed, percent, plural, significant
from healthprio.presentation.abbreviations import abbreviations_in
from healthprio.presentation.input_values import is_burden
from healthprio.presentation.names import plan_phrase, plan_subject
from healthprio.presentation.states import shows_states
from healthprio.presentation.validation import draws_of_a_fit_sentence
from healthprio.presentation.varied import varied_sentence
from healthprio.presentation.view import View
from healthprio.uncertainty.one_way import Tornado
from healthprio.uncertainty.probability_cost_effective import ProbabilityCostEffective
from healthprio.uncertainty.psa import interval

_MOST_NAMED = 3
_SOURCE_LETTERS = 110


def simulation_sentences(view: View, sure: ProbabilityCostEffective | None) -> list[str]:
    """The probability of being cost-effective, then health and cost with their intervals, then what
    varied."""
    if sure is None:
        return [
            "The uncertainty has not been measured, because no input of the model has a range. The figures "
            "above treat every input as certain."
        ]
    units = view.units
    plan = plan_phrase(view.plan)
    other = plan_phrase(sure.tornado.comparator)
    if view.plan is sure.tornado.comparator:
        return [
            f"The uncertainty has not been measured, because there is no other plan to set {plan} against."
        ]
    extra_costs, gains = sure.increments
    simulations = plural(len(gains), "simulation")
    varied = (
        "In each simulation, the inputs take random values from their distributions. "
        f"{varied_sentence(sure.inputs)}"
    )
    if sure.left_out:
        varied += f" Another {sure.left_out:,} gave an impossible figure, and are left out."
    if sure.ties == 1:
        return [f"{plan_subject(view.plan)} does as well as {other} in all {simulations}.", varied]
    wins = f"in {percent(sure.wins)} of {simulations}"
    intervals = [_health_interval(*interval(gains)[1:], units)]
    if extra_costs.any():
        lead = (
            f"At {units.per_health(sure.tornado.threshold)}, {plan} is cost-effective against {other} {wins}."
        )
        intervals.append(_cost_interval(*interval(extra_costs)[1:], units))
    else:
        lead = f"{plan_subject(view.plan)} gives more health than {other} {wins}."
    if sure.tornado.comparator is not view.reference:
        lead = f"The best of the other options considered is {other}. {lead}"
    label = "95% intervals" if len(intervals) > 1 else "95% interval"
    return [
        f"{lead} {draws_of_a_fit_sentence(view.study.scenario)}".strip(),
        f"Compared with {other}, {plan} {', and '.join(intervals)} ({label}).",
        varied,
    ]


def _health_interval(low: float, high: float, units: Units) -> str:
    """“gains 3 to 9 QALYs”. One that spans zero has a single verb too."""
    if low < 0 < high:
        verb, _, fewer, unit = units.gains_more(-2).split(" ", 3)
        verb = "gives" if verb == "gains" else verb
        return f"{verb} between {significant(-low)} {fewer} and {significant(high)} more {unit}"
    if not low and not high:
        return "gives the same health"
    nearer, further = sorted((low, high), key=abs)
    verb, amount, unit = units.gains(further).split(" ", 2)
    least = units.gains(nearer).split(" ")[1]
    return f"{verb} {amount if least == amount else f'{least} to {amount}'} {unit}"


def _cost_interval(low: float, high: float, units: Units) -> str:
    if low < 0 < high:
        return f"costs between {units.big_money(-low)} less and {units.big_money(high)} more"
    ends = " to ".join(dict.fromkeys(units.big_money(end) for end in sorted((abs(low), abs(high)))))
    return f"saves {ends}" if low < 0 else f"costs {ends} more"


def drivers_sentence(tornado: Tornado, where: str) -> str:
    """The input that matters most, and those that could alone change which plan is the better value."""
    plans = f"{plan_phrase(tornado.plan)} or {plan_phrase(tornado.comparator)}"
    lead = f"The input that matters most is “{tornado.bars[0].input.name}” ({where})."
    names = [f"“{bar.input.name}”" for bar in tornado.bars if bar.at_low * bar.at_high < 0]
    if not names:
        return f"{lead} No single input, within its range, changes whether {plans} is the better value."
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"any of {len(names) - _MOST_NAMED} more"]
    return (
        f"{lead} Within its range, {listed(names, 'or')} could alone change whether {plans} is the better "
        "value."
    )


def input_names_note(tornado: Tornado) -> str:
    """Explains the names that a reader cannot know: “AUC” in “PSA test: AUC”, and a parameter such as
    “rr”."""
    names = [bar.input.name for bar in tornado.bars]
    quantities = " ".join(name.partition(": ")[2] for name in names)
    parts = [f"{short} is the {meaning}." for short, meaning in abbreviations_in(quantities).items()]
    if any(is_burden(bar.input, tornado.plan.population.units) for bar in tornado.bars):
        parts.append("A treatment's “health” is counted in DALYs, so its high end is the worse one.")
    for parameter in tornado.plan.population.scenario.parameters:
        if parameter.name in names and parameter.source:
            source = textwrap.shorten(parameter.source, _SOURCE_LETTERS, placeholder=" […]")
            parts.append(f"Of “{parameter.name}”, the model says: “{source}”")
    return " ".join(parts)


def scope_sentence(view: View) -> str:
    fixed = "a patient's disease state" if shows_states(view.solution) else "the disease"
    return (
        f"The model assumes that {fixed} does not change during testing. Its figures are only "
        "as good as its inputs, and do not replace clinical judgement."
    )
