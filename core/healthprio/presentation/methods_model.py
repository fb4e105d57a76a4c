"""The methods section's account of the model: its population, comparators, structure and outcomes.

Each function returns paragraphs, which speak only of what this model uses and of what its file states.
"""

from collections.abc import Iterable, Iterator

from healthprio.formatting import in_dalys, is_no_treatment, listed, percent, plural, risk_range, significant
from healthprio.plans.plan import Origin
from healthprio.policy.rule_costs import clinical_rules
from healthprio.presentation.abbreviations import spelt_out
from healthprio.presentation.care import rule_text
from healthprio.presentation.decision_problem import comparator_sentences
from healthprio.presentation.parameters import cycle_name, setting_rows
from healthprio.presentation.state_inputs import shares_text, usual_shares
from healthprio.presentation.view import View
from healthprio.scenario.draft import Draft, get
from healthprio.scenario.formulas.calculation import Calculation, Term
from healthprio.scenario.formulas.markov_definitions import MarkovDefinition
from healthprio.scenario.schema import Outcome, OutcomeInState, Scenario, Test, Treatment
from healthprio.scenario.versions import active_part

# A longer list of segments is left to the table of inputs.
_MOST_NAMED_SEGMENTS = 6


def quoted(names: Iterable[str], last: str = "and") -> str:
    """The names in quotation marks, each once."""
    return listed([f"“{name}”" for name in dict.fromkeys(names)], last)


def paragraph(sentences: Iterable[str]) -> str:
    return " ".join(filter(None, sentences))


def all_tests(scenario: Scenario) -> list[Test]:
    """With the groups' own versions."""
    return [*scenario.tests, *(test for group in scenario.groups for test in group.tests)]


def all_treatments(scenario: Scenario) -> list[Treatment]:
    return [*scenario.treatments, *(each for group in scenario.groups for each in group.treatments)]


def has_costs(view: View) -> bool:
    return bool(view.solution.max_budget or view.solution.min_budget)


def _is_qaly(health_unit: str) -> bool:
    return health_unit.upper() in ("QALY", "QALYS")


def decision_problem(view: View) -> list[str]:
    scenario = view.study.scenario
    if not has_costs(view):
        kind = "decision analysis"
    elif _is_qaly(scenario.health_unit) or in_dalys(scenario.health_unit):
        kind = "cost-utility analysis"
    else:
        kind = "cost-effectiveness analysis"
    choice = "whom to test, with which tests, and whom to treat" if scenario.tests else "whom to treat"
    opening = f"This is a model-based {kind} of {choice}."
    stated = (f"{name}: {value.rstrip('.')}." for name, value in setting_rows(scenario))
    return [paragraph([opening, _aim(view)]), paragraph(stated)]


def _aim(view: View) -> str:
    question = view.question
    units = view.units
    if not has_costs(view):
        return "The model has no costs, so strategies were compared by their expected health alone."
    assumed = " The model states no threshold, so this one is assumed." * question.threshold_is_assumed
    threshold = f"a cost-effectiveness threshold of {units.per_health(question.threshold)}"
    if question.maximises_net_benefit:
        return (
            "The aim was the highest expected net monetary benefit (threshold × health − cost) at "
            f"{threshold}.{assumed}"
        )
    aim = f"The objective was “{view.objective.title}”, within a budget of {units.big_money(view.budget)}"
    if question.budget is None:
        return f"{aim}, which is what the best plan costs at {threshold}.{assumed}"
    return f"{aim}. Net monetary benefit (threshold × health − cost) is given at {threshold}.{assumed}"


def population(view: View) -> list[str]:
    scenario = view.study.scenario
    segments = [segment for segment in scenario.segments if segment.patients]
    patients = sum(segment.patients for segment in segments)
    risks = [segment.risk for segment in segments]
    mean = sum(segment.risk * segment.patients for segment in segments) / patients
    sentences = [
        f"The model follows a cohort of {plural(patients, 'patient')}, whose "
        f"{'mean ' if len(segments) > 1 else ''}pre-test probability of the disease (prior risk) is "
        f"{percent(mean)}."
    ]
    if len(segments) > 1:
        sentences.append(
            f"It is divided into {len(segments):,} risk groups, with prior risks of "
            f"{risk_range(min(risks), max(risks))}."
        )
    names = [segment.name for segment in segments if segment.name]
    if 1 < len(set(names)) == len(segments) <= _MOST_NAMED_SEGMENTS:
        sentences.append(f"They are {quoted(names)}.")
    groups = dict.fromkeys(segment.group for segment in segments if segment.group)
    if groups:
        sentences.append(
            f"It includes the {'subgroups' if len(groups) > 1 else 'subgroup'} {quoted(groups)}."
        )
    if differing := [group.name for group in scenario.groups if group.tests or group.treatments]:
        sentences.append(f"Some figures of tests or treatments are specific to {quoted(differing)}.")
    if len(scenario.states) > 2:
        own = " Some risk groups have shares of their own." * any(segment.mix for segment in segments)
        sentences.append(f"The disease divides into {shares_text(usual_shares(scenario))}.{own}")
    return [paragraph(sentences)]


def comparators(view: View) -> list[str]:
    scenario = view.study.scenario
    tests = dict.fromkeys(test.name for test in all_tests(scenario))
    options = []
    if tests:
        options.append(f"The {'tests are' if len(tests) > 1 else 'test is'} {quoted(tests)}.")
    treatments = quoted((treatment.name for treatment in all_treatments(scenario)), "or")
    options.append(f"Each pathway ends in {treatments}.")
    if rules := [rule_text(rule) for rule in clinical_rules(scenario)]:
        options.append(f"Clinical rules restrict the pathways: {'; '.join(rules)}.")

    reference = view.reference
    is_practice = reference.origin is Origin.PRACTICE
    compared = [comparator_sentences(view), "Current practice is the comparator." if is_practice else ""]
    others = [plan.name for plan in view.study.sound_strategies if plan.name and plan is not reference]
    if others:
        compared.append(
            f"The {'strategies' if len(others) > 1 else 'strategy'} {quoted(others)} "
            f"{'were' if len(others) > 1 else 'was'} also specified and evaluated in the same model."
        )
    return [paragraph(options), paragraph(compared)]


def structure(view: View) -> list[str]:
    scenario = view.study.scenario
    if len(scenario.states) > 2:
        names = quoted((state.name for state in scenario.states), "or")
        states = f"Each patient is in one of {len(scenario.states)} true states: {names}."
    else:
        states = "Each patient either has the disease or does not."
    tree = ["The model is a decision tree, evaluated for expected values.", states, *_stages(scenario)]
    return [paragraph(tree), paragraph(_dependence(scenario)), paragraph([*_losses(view), *_supplies(view)])]


def _stages(scenario: Scenario) -> Iterator[str]:
    if not scenario.tests or not scenario.stages:
        return
    stages = plural(len(scenario.stages), "stage")
    if max(scenario.stages) == 1:
        yield f"A pathway has up to {stages} of testing, with one test in a stage."
    else:
        sizes = [f"{plural(size, 'test')} in stage {k}" for k, size in enumerate(scenario.stages, 1)]
        yield f"A pathway has up to {stages} of testing, with at most {listed(sizes)}."
    yield (
        "After each result the probability of disease is updated by Bayes' theorem, and what is done next "
        "may depend on all the results so far."
    )
    if repeatable := [test.name for test in all_tests(scenario) if test.repeatable]:
        yield f"{quoted(repeatable)} may be repeated."


def _dependence(scenario: Scenario) -> Iterator[str]:
    tests = all_tests(scenario)
    pairs = dict.fromkeys(
        f"the accuracy of “{test.name}” depends on the result of “{test.given.test}”"
        for test in tests
        if test.given
    )
    if pairs:
        yield f"Conditional dependence is modelled: {listed([*pairs])}."
        yield "Results are otherwise conditionally independent, given the true state."
    elif combines_results(scenario):
        yield "Test results are taken to be conditionally independent, given the true state."
    if scores := [test.name for test in tests if test.auc is not None or test.normal is not None]:
        yield f"The scores of {quoted(scores)} follow a binormal model, cut into bands."


def combines_results(scenario: Scenario) -> bool:
    """Whether a patient can have more than one result."""
    tests = all_tests(scenario)
    has_several = len({test.name for test in tests}) > 1 or any(test.repeatable for test in tests)
    return has_several and sum(scenario.stages) > 1


def losses_of(scenario: Scenario) -> list[str]:
    """The ways in which patients leave a pathway in this model. Each completes “patients may …”."""
    tests = all_tests(scenario)
    ways = {
        "decline a test": any(test.uptake < 1 for test in tests),
        "fail to return for a result": any(test.return_rate < 1 for test in tests),
        "decline a treatment": any(treatment.uptake < 1 for treatment in all_treatments(scenario)),
    }
    return [way for way, is_used in ways.items() if is_used]


def _losses(view: View) -> Iterator[str]:
    scenario = view.study.scenario
    model = view.solution.models[0]
    if ways := losses_of(scenario):
        baseline = model.treatments[model.baseline]
        fate = "go untreated" if is_no_treatment(baseline) else f"get “{baseline}”"
        yield f"Patients may {listed(ways, 'or')}, and then {fate}."
    tests = all_tests(scenario)
    harmful = [
        test.name
        for test in tests
        if test.health_loss or any(own.health_loss for own in test.by_state.values())
    ]
    if harmful:
        yield f"The direct harm of {quoted(harmful)} is subtracted from health."
    if fatal := [test.name for test in tests if test.mortality]:
        yield f"The risk of dying from {quoted(fatal)} is included."


def _supplies(view: View) -> Iterator[str]:
    scenario = view.study.scenario
    items: list[Test | Treatment] = [*scenario.tests, *scenario.treatments]
    capacities = [
        f"{plural(item.capacity, 'use')} of “{item.name}”" for item in items if item.capacity is not None
    ]
    if capacities:
        yield f"Capacity is limited to {listed(capacities)}."


def outcomes(view: View) -> list[str]:
    scenario = view.study.scenario
    health = [
        f"Health is measured in {spelt_out(view.units.health_plural)}.",
        "Each treatment has an expected health outcome in each true state, which is weighted by the "
        "probability of the pathways that end there.",
    ]
    if scenario.events:
        events = quoted(event.name for event in scenario.events)
        health.append(f"The model also counts the expected events of {events}.")
    if any(event.health_loss or event.cost for event in scenario.events):
        health.append("An event's loss of health and its cost are included in the totals.")
    return [paragraph(health), paragraph(_costs(view)), _discounting(scenario)]


def _costs(view: View) -> Iterator[str]:
    if not has_costs(view):
        return
    scenario = view.study.scenario
    units = view.units
    kinds = ["tests", "treatment"] if scenario.tests else ["treatment"]
    counts_later_care = scenario.analysis.costs_counted == "all"
    if counts_later_care and _has_later_care(scenario):
        kinds.append("later care")
    currency = f" are in {units.currency}, and" if units.currency else ""
    yield f"Costs{currency} cover {listed(kinds)}."
    if not counts_later_care:
        yield "The cost of later care is excluded from the comparison."
    if scenario.stage_cost:
        yield f"Each stage of testing adds {units.money(scenario.stage_cost)} per patient."
    set_ups = [
        f"{units.big_money(supply.fixed_cost)} for “{supply.item.name}”"
        for supply in view.solution.supplies
        if supply.fixed_cost
    ]
    if set_ups:
        yield f"A set-up cost is counted once in a strategy that needs it: {listed(set_ups)}."


def _has_later_care(scenario: Scenario) -> bool:
    treatments = all_treatments(scenario)
    results: list[Outcome | OutcomeInState] = [
        outcome for each in treatments for outcome in (each.diseased, each.healthy)
    ]
    results += [outcome for each in treatments for outcome in each.by_state.values()]
    costly_events = {event.name for event in scenario.events if event.cost}
    return any(each.post_cost or costly_events & each.events.keys() for each in results)


def _discounting(scenario: Scenario) -> str:
    if scenario.courses:
        return "Discounting is applied within the Markov models. Other figures are used as they were entered."
    return "The decision tree applies no discounting of its own: all figures are used as they were entered."


def markov_models(scenario: Scenario) -> list[str]:
    """Models that have the same states, horizon, cycle and discounting are described together."""
    if not scenario.courses:
        return []
    draft = active_part(scenario.to_dict())
    calculation = Calculation(draft)
    names_by_account: dict[str, list[str]] = {}
    for name, markov in calculation.markov_models.items():
        if markov is not None:
            names_by_account.setdefault(_markov_account(markov, calculation, draft), []).append(name)
    paragraphs = [
        f"The Markov cohort {'models' if len(names) > 1 else 'model'} {quoted(names)} "
        f"{'have' if len(names) > 1 else 'has'} {account}"
        for account, names in names_by_account.items()
    ]
    closing = ["The totals per patient enter the decision tree as long-term outcomes."]
    if scenario.life_tables:
        tables = quoted(table.name for table in scenario.life_tables)
        closing.append(f"Mortality by age is read from the life table {tables}.")
    return [*paragraphs, paragraph(closing)] if paragraphs else []


def _markov_account(markov: MarkovDefinition, calculation: Calculation, draft: Draft) -> str:
    """It completes “the model has …”."""
    states = [get(draft, (*path, "name")) for path in markov.states]
    cycles = markov.cycles_per_year
    cycle = f"1/{cycles} year" if cycle_name(cycles) == "cycle" else f"one {cycle_name(cycles)}"
    # A formula is worked out in this model's own terms, since it may change parameters.
    horizon, health, cost = (
        calculation.entered.values[Term(path, markov)] for path in (markov.years, *markov.discounts)
    )
    years = significant(float(horizon.flat[0]), 4)
    counting = {
        "half": "A half-cycle correction is applied.",
        "end": "Patients are counted at the end of each cycle, with no half-cycle correction.",
        "start": "Patients are counted at the start of each cycle, with no half-cycle correction.",
    }
    health_rate, cost_rate = (risk_range(float(rates.min()), float(rates.max())) for rates in (health, cost))
    if not health.any() and not cost.any():
        discounting = "Neither health nor costs are discounted."
    elif health_rate == cost_rate:
        discounting = f"Health and costs are discounted at {health_rate} a year."
    else:
        discounting = f"Health is discounted at {health_rate} a year, and costs at {cost_rate}."
    return (
        f"the states {quoted(states)}, a time horizon of {years} {'year' if years == '1' else 'years'} and "
        f"a cycle length of {cycle}. {counting[markov.counting]} {discounting}"
    )
