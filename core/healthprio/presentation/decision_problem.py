"""The opening of a brief: the question, the population and current practice, in words."""

import math
from collections.abc import Sequence

from healthprio.formatting import is_no_treatment, listed, people, percent, plural
from healthprio.guidelines.guideline import Band, Guideline
from healthprio.guidelines.named_bands import given_name
from healthprio.guidelines.practice import practice_number
from healthprio.plans.plan import Origin, Plan
from healthprio.presentation.abbreviations import spelt_out
from healthprio.presentation.band_names import Span, spans_by_advice, whom_text
from healthprio.presentation.first_steps import first_steps_text
from healthprio.presentation.names import capitalised, plan_phrase, threshold_phrase
from healthprio.presentation.parameters import setting_rows
from healthprio.presentation.rule_text import treatments_by_result
from healthprio.presentation.states import shows_states
from healthprio.presentation.steps import band_node
from healthprio.presentation.today_and_proposed import FEW_PATIENTS
from healthprio.presentation.view import View
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.schema import PracticeBand

# Longer lists are counted and not named.
_MOST_NAMED = 5
# Rules that take more letters than this are given by their first steps alone.
_RULE_LETTERS = 520
_SETTING_LETTERS = 80
_NO_CARE = "are neither tested nor treated"


def question_sentences(view: View) -> str:
    """What is to be decided and by what measure. This is where the unit of health is spelt out."""
    solution = view.solution
    model = solution.models[0]
    tests = [test.name for test in model.tests]
    treatments = [
        f"“{name}”"
        for place, name in enumerate(model.treatments)
        if place != model.baseline or not is_no_treatment(name)
    ]
    choices = [f"be tested with {_options(tests, 'tests')}"] if tests else []
    choices.append(f"get {_options(treatments, 'treatments')}" if treatments else "be treated")
    parts = [
        f"Which patients should {', and which should '.join(choices)}?",
        f"Health is counted in {spelt_out(view.units.health_plural)}.",
        _aim(view),
    ]
    capacities = [
        f"{people(supply.capacity)} uses of {supply.item.name}"
        for supply in solution.supplies
        if math.isfinite(supply.capacity)
    ]
    if capacities:
        parts.append(f"There is capacity for {listed(capacities)}.")
    if solution.max_budget and not model.later_care_counts:
        parts.append("Costs leave out later care.")
    for name, value in setting_rows(view.study.scenario):
        shown = value if len(value) <= _SETTING_LETTERS else f"{value[:_SETTING_LETTERS]}…"
        parts.append(f"{name}: {shown.removesuffix('.')}.")
    return " ".join(parts)


def _options(names: list[str], noun: str) -> str:
    return listed(names, "or") if len(names) <= _MOST_NAMED else f"any of {len(names)} {noun}"


def _aim(view: View) -> str:
    question = view.question
    aim = "the most health" if view.objective == UTILITARIAN else f"“{view.objective.title}”"
    if not view.solution.max_budget:
        return f"The aim is {aim}, and the model counts no costs."
    threshold = threshold_phrase(question, view.units)
    if question.maximises_net_benefit:
        return f"The aim is the best value for money, where health is worth {threshold} (the threshold)."
    return (
        f"The aim is {aim} within a budget of {view.solution.money_text(view.budget)}. Value for money is "
        f"judged at {threshold} (the threshold)."
    )


def population_sentences(view: View) -> str:
    solution = view.solution
    present = [int(segment) for segment in solution.populated]
    everybody = float(solution.patients.sum())
    cases = float(solution.risks @ solution.patients)
    risk = percent(cases / everybody)
    if everybody <= FEW_PATIENTS:
        parts = [f"The figures are for {plural(everybody, 'patient')}, with a {risk} risk of the disease."]
    else:
        parts = [
            f"The population is {plural(everybody, 'patient')}, of whom {people(cases)} ({risk}) are "
            "expected to have the disease."
        ]
    names = [given_name(solution, segment) for segment in present]
    groups = list(dict.fromkeys(filter(None, (solution.groups[segment] for segment in present))))
    lowest = percent(solution.risks[present].min())
    highest = percent(solution.risks[present].max())
    if all(names) and 1 < len(set(names)) == len(names) <= _MOST_NAMED:
        risks = [f"{percent(solution.risks[k])} in “{name}”" for k, name in zip(present, names, strict=True)]
        parts.append(f"The risk before testing is {listed(risks)}.")
    elif lowest != highest:
        parts.append(f"A patient's risk before testing ranges from {lowest} to {highest}.")
    if len(groups) > 1:
        named = f": {listed(groups)}" if len(groups) <= _MOST_NAMED else ""
        parts.append(f"The model has {len(groups)} subgroups of patients{named}.")
    if shows_states(solution):
        states = [f"“{state.name}”" for state in view.study.scenario.states[1:]]
        forms = listed(states, "or") if len(states) <= _MOST_NAMED else f"any of {len(states)} states"
        parts.append(f"“The disease” means {forms}.")
    return " ".join(parts)


def comparator_sentences(view: View) -> str:
    """What current practice is; or, if the figures are against another plan, which and why."""
    study = view.study
    other = view.reference
    if other.origin is Origin.PRACTICE:
        has_own_name = other.name and other.name.casefold() != "current practice"
        lead = f"Current practice{f' (“{other.name}”)' if has_own_name else ''} is as follows."
        if _goes_by_updated_risk(view):
            return f"{lead} {_as_entered(study.scenario.current_practice)}"
    elif view.against is not None:
        lead = f"The comparator that was chosen is {plan_phrase(other)}."
    else:
        why = "has a fault in its" if study.has_practice else "states no"
        lead = f"The model {why} current practice, so the comparator is {plan_phrase(other)}"
        lead += ", which is as follows."
    return f"{lead} {rules_in_words(study.guideline(other), other)}"


def _goes_by_updated_risk(view: View) -> bool:
    """Such a cut-off means other results at each prior risk, so the rule is far shorter as it was entered."""
    scenario = view.study.scenario
    is_short_form = practice_number(scenario) == len(scenario.pathways)
    return is_short_form and any(band.test and band.cutoff is not None for band in scenario.current_practice)


def _as_entered(bands: Sequence[PracticeBand]) -> str:
    ends = [*(band.from_risk for band in bands[1:]), None]
    sentences = []
    for band, end in zip(bands, ends, strict=True):
        rule = _untested(band.treat)
        if band.test:
            if band.cutoff is not None:
                result = f"their risk after the test is {percent(band.cutoff)} or more"
            elif band.from_result:
                result = f"the result is “{band.from_result}” or more alarming"
            else:
                result = "the result raises their risk"
            rule = f"are tested with {band.test}, and get “{band.treat}” if {result}"
            if not is_no_treatment(str(band.otherwise)):
                rule += f"; otherwise “{band.otherwise}”"
        sentences.append(capitalised(f"{Span(band.from_risk, end).phrase}, patients {rule}."))
    return " ".join(sentences)


def _untested(treatment: str) -> str:
    return _NO_CARE if is_no_treatment(treatment) else f"get “{treatment}” with no test"


def rules_in_words(guideline: Guideline, plan: Plan) -> str:
    """A sentence for each distinct rule: who follows it, and which results lead to a treatment."""
    sentences = []
    for rule, spans in spans_by_advice(guideline, lambda band: _rule(guideline, band)).items():
        whom = ", and ".join(whom_text(guideline, {span: groups}) for span, groups in spans.items())
        if whom != "for everybody":
            sentences.append(f"{capitalised(whom)}, patients {rule}.")
        else:
            sentences.append("Nobody is tested or treated." if rule == _NO_CARE else f"All patients {rule}.")
    text = " ".join(sentences)
    if len(text) <= _RULE_LETTERS:
        return text
    return f"Only its first steps are given here. {first_steps_text(guideline, plan)}"


def _rule(guideline: Guideline, band: Band) -> str:
    """It completes “Patients …”."""
    root = band_node(guideline, band)
    baseline = band.model.treatments[band.model.baseline]
    if not root.children:
        return _untested(root.action)
    first = f"are tested with {root.action.removeprefix('Do ')}"
    if given := treatments_by_result(root, baseline):
        return f"{first}, and get {given}"
    return f"{first}, and get “{baseline}” whatever the result"
