"""The methods section's account of the analysis: the search, the choice, uncertainty and the assumptions.

It describes only the analyses that the report holds.
"""

import math
from collections import Counter
from collections.abc import Iterator

from healthprio.formatting import listed, percent, plural
from healthprio.presentation.equity import objective_sentence
from healthprio.presentation.method import accuracy_words, caveat_text
from healthprio.presentation.methods_model import (
    all_tests,
    combines_results,
    has_costs,
    losses_of,
    paragraph,
    quoted,
)
from healthprio.presentation.model_notes import quoted_notes
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.report_contents import ReportContents, Section
from healthprio.presentation.risk_score import equation_text
from healthprio.presentation.uncertainty import draw_notes, left_out_note
from healthprio.presentation.validation import as_asked, fit_method_sentences, shown_validation_answer
from healthprio.presentation.varied import varied_sentence
from healthprio.presentation.view import View
from healthprio.recommendation.rule import LEAD_KEPT, SHORT_ENOUGH, VALUE_KEPT
from healthprio.scenario.objectives import UTILITARIAN
from healthprio.scenario.patient_records import current_validation
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.settings import SEED
from healthprio.version import __version__

CITATION = (
    "Hynninen Y, Vilkkumaa E, Salo A. Operationalization of utilitarian and egalitarian objectives for "
    "optimal allocation of health care resources. Decision Sciences 2021;52(5)."
)

_FROM_A_POOL = "the best of a set of plans that stay within the limits, which may miss a better plan"


def choice(view: View) -> list[str]:
    shown = ""
    if not view.shows_recommendation:
        shown = f"This report describes {plan_phrase(view.plan)}, which was chosen in its place."
    return [paragraph(_search(view)), paragraph([*_rule(view), shown])]


def _search(view: View) -> Iterator[str]:
    solution = view.solution
    whom = "For each risk group, the" if len(solution.populated) > 1 else "The"
    yield (
        f"{whom} protocols (decision trees of tests and treatments) that are not dominated in expected cost "
        "and health were found by dynamic programming."
    )
    if solution.settings.consistent_only:
        yield f"The search was limited to consistent rules, in which {_consistency(view)}."
    if not solution.exact:
        yield f"It was approximate, with a {accuracy_words(solution)}."
    limits = ["the budget"] if view.cap is not None else []
    if _has_capacity(view):
        limits.append("the capacities")
    within = f" within {listed(limits)}" if limits else ""
    if len(solution.populated) > 1:
        yield f"One protocol was then chosen for each risk group, so as to best meet the aim{within}."
    else:
        yield f"The one that best meets the aim{within} was then chosen."
    if view.objective != UTILITARIAN:
        yield objective_sentence(view.objective, view.units)
    yield "That plan is called the exact optimum, however long its rules are."
    yield caveat_text(view.optimum)


def _has_capacity(view: View) -> bool:
    return any(math.isfinite(supply.capacity) for supply in view.solution.supplies)


def _consistency(view: View) -> str:
    if len(view.study.scenario.states) > 2:
        return "each final treatment is the best allowed one at one common value of health"
    return "no patient gets less effective care than one with a lower final risk"


def _rule(view: View) -> Iterator[str]:
    advice = view.recommendation
    benchmarks = advice.benchmarks
    candidates = "the best guideline found for each number of testing steps"
    if view.study.sound_strategies:
        candidates += ", and the specified strategies that are feasible"
    yield f"A guideline must be short enough to follow, so the candidates were {candidates}."
    steps = view.question.steps
    if steps is not None and advice.chosen.steps <= steps:
        yield f"The best one of at most {plural(steps, 'testing step')}, a length set in advance, was chosen."
        return
    if view.objective == UTILITARIAN:
        value = "the value of testing (the exact optimum's lead over the best plan without tests)"
    else:
        value = "the exact optimum's gain over the cheapest plan"
    conditions = [f"keeps at least {percent(VALUE_KEPT)} of {value}"]
    if benchmarks.practice is not None and not benchmarks.keeps_value_of_testing(benchmarks.practice):
        conditions.append(f"keeps {percent(LEAD_KEPT)} of the exact optimum's lead over current practice")
    rivals = "a specified strategy or " if view.study.sound_strategies else ""
    conditions.append(f"is not outperformed by {rivals}a candidate of up to {SHORT_ENOUGH} steps")
    yield f"The rule was to recommend the shortest candidate that {listed(conditions)}."
    if not any(advice.chosen is each for each in advice.by_length.lengths) and not advice.plan.is_written:
        yield "No candidate was feasible, so the exact optimum's own rules are recommended."
    elif not benchmarks.is_near_enough(advice.chosen):
        yield "No candidate met these conditions, so the best one is recommended."


def fit(view: View) -> list[str]:
    """Empty unless the model was fitted to patient records."""
    scenario = view.study.scenario
    sentences = fit_method_sentences(as_asked(scenario, view.question))
    if not sentences:
        return []
    return [
        paragraph(["The model was fitted to patient records.", *sentences]),
        equation_text(scenario),
        shown_validation_answer(view),
    ]


def further_analyses(contents: ReportContents) -> list[str]:
    sentences = []
    if contents.prints(Section.STRATEGIES) and len(contents.ranking) > 1 and has_costs(contents.view):
        sentences.append(
            "In the fully incremental analysis, strategies were ranked by cost, those that are dominated or "
            "extendedly dominated were set aside, and each of the others has an incremental "
            "cost-effectiveness ratio (ICER) against the next cheaper one."
        )
    if rollout := contents.view.rollout:
        sentences.append(
            f"The budget impact analysis covers {plural(len(rollout.uptake), 'year')} with one cohort a "
            f"year, at an uptake of {listed([percent(share) for share in rollout.uptake])}"
            + (f" and a yearly change in population of {percent(rollout.growth)}" if rollout.growth else "")
            + ". It is not discounted."
        )
    if contents.prints(Section.RISK) and not contents.view.is_simple:
        sentences.append("Heterogeneity is described by the incremental cost and health in each risk group.")
    if contents.prints(Section.EQUITY):
        sentences.append(
            "Distributional effects were examined by solving the model again, at the same budget, for the "
            f"objective “{contents.view.objectives[1].title}”. Inequality in expected health is measured "
            "between risk groups, by the Gini index."
        )
    if contents.prints(Section.WORTH) and contents.worths:
        sentences.append("The added value of a test or treatment was found by solving the model without it.")
        if has_costs(contents.view):
            sentences.append(
                "Its headroom (the highest price at which it is worth giving) was found by raising its "
                "price until nobody should get it."
            )
    if contents.prints(Section.WHAT_IF) and contents.cases:
        names = quoted(case.study.scenario.name for case in contents.cases[1:])
        sentences.append(f"In scenario analysis, the model was solved again for {names}.")
    return [paragraph(sentences)]


def uncertainty(contents: ReportContents) -> list[str]:
    """The brief has draws and a tornado diagram of its own, whichever sections follow it."""
    psa = contents.psa
    brief = contents.probability_cost_effective
    if psa is not None:
        inputs = psa.inputs
        draws = psa.draws + psa.left_out
    elif brief is not None:
        inputs = brief.inputs
        draws = brief.increments.shape[1] + brief.left_out
    elif Inputs(contents.view.study.scenario).uncertain:
        return [contents.why_unsure]
    else:
        return ["No input has a range, so parameter uncertainty was not analysed."]
    probabilistic = [
        f"The probabilistic sensitivity analysis used {draws:,} Monte Carlo simulations, with the random "
        f"seed {psa.seed if psa else SEED}. The plans were held fixed in each simulation.",
        *_distributions(inputs),
        *draw_notes(inputs),
    ]
    if psa is not None:
        probabilistic.append(left_out_note(psa))
    elif brief is not None and brief.left_out:
        probabilistic.append(f"Simulations that made a figure impossible ({brief.left_out:,}) were left out.")
    deterministic = [
        varied_sentence(inputs),
        "In one-way deterministic sensitivity analysis, each input was set in turn to the two ends of its "
        "range, with the plans held fixed.",
    ]
    is_printed = contents.prints(Section.UNCERTAINTY)
    if is_printed and contents.one_way:
        deterministic.append(
            f"In threshold analysis, the model was solved again across the range of "
            f"“{contents.one_way.input.name}”."
        )
        if not contents.one_way.is_exact:
            deterministic.append(f"Where a limit was binding, it chose {_FROM_A_POOL}.")
    information = paragraph(_value_of_information(contents)) if is_printed and psa else ""
    return [paragraph(deterministic), paragraph(probabilistic), information]


def _distributions(inputs: Inputs) -> Iterator[str]:
    families = Counter(str(each.family) for each in inputs.uncertain)
    counts = [f"{family} for {plural(count, 'input')}" for family, count in families.most_common()]
    yield f"The distributions were {listed(counts)}."
    if any(not each.counted for each in inputs.uncertain):
        yield "A range was taken as a 95% interval, and fitted with the base-case value as the mean."
    if any(each.counted for each in inputs.uncertain):
        yield "Accuracy that was entered as counts was drawn from those counts."
    if inputs.correlations:
        yield (
            f"Sensitivity and specificity were correlated through a Gaussian copula in "
            f"{plural(len(inputs.correlations), 'test')}. Other inputs were drawn independently."
        )
    elif len(inputs.uncertain) > 1:
        yield "Inputs were drawn independently."


def _value_of_information(contents: ReportContents) -> Iterator[str]:
    horizon = contents.horizon
    choice = "the best plan was found again in each simulation"
    if contents.psa and not contents.psa.choice.is_exact:
        choice = f"each simulation chose {_FROM_A_POOL}"
    yield (
        f"For the expected value of perfect information (EVPI), {choice}. "
        f"The population EVPI assumes one cohort a year for {plural(horizon.years, 'year')}, discounted at "
        f"{percent(horizon.discount)} a year."
    )
    if contents.evppis:
        yield (
            "The expected value of partial perfect information (EVPPI) was estimated by regression on the "
            "simulations, after Strong and Oakley."
        )


def assumptions(view: View) -> list[str]:
    """Those that bear on this model."""
    scenario = view.study.scenario
    tests = all_tests(scenario)
    # A methods section that is pasted elsewhere must take the model's own warning with it.
    found = [quoted_notes(scenario).caution]
    if tests:
        found.append("A patient's true state does not change while tests are done.")
    if combines_results(scenario):
        found.append(
            "Tests that are taken as conditionally independent, but share a cause of error, look better in "
            "combination than they are."
        )
    if losses_of(scenario):
        found.append(
            "Whether a patient leaves a pathway depends neither on the disease nor on earlier results."
        )
    else:
        found.append("No patient declines a test or a treatment, or is lost to follow-up.")
    if len(view.solution.populated) > 1:
        found.append("All patients in a risk group follow the same protocol.")
    if view.cap is not None:
        covered = "tests, treatment and later care"
        if scenario.analysis.costs_counted == "programme":
            covered = "tests and treatment"
        if any(supply.fixed_cost for supply in view.solution.supplies):
            covered = f"set-up costs, {covered}"
        found.append(f"The budget covers {covered}, and holds on average rather than for certain.")
    if _has_capacity(view):
        found.append("A capacity limits the expected number of uses. Queues and peaks are not modelled.")
    if current_validation(as_asked(scenario, view.question)) is None or not view.shows_recommendation:
        found.append("These results have not been cross-validated on patient records.")
    return list(filter(None, found))


def software() -> list[str]:
    return [f"The analysis was made with HealthPrio {__version__}, which builds on this method: {CITATION}"]
