"""What plans promised, beside what happened when they were followed through real patients."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from healthprio.formatting import Units, is_no_treatment, listed, percent, plural, significant, to_digits
from healthprio.frontiers.population import Population
from healthprio.patients.replay import Replay
from healthprio.patients.replayed_plan import LimitOutcome, ReplayedDifference, ReplayedFigure, ReplayedPlan
from healthprio.presentation.names import (
    baseline_note,
    capitalised,
    cases_phrase,
    plan_phrase,
    plan_subject,
    plan_title,
    threshold_phrase,
)
from healthprio.presentation.patient_rows import rows_sentences
from healthprio.presentation.table import Column, NumberAsText, Table, Value
from healthprio.scenario.draft import ItemKind
from healthprio.tolerances import AGREEMENT

TREAT_ALL = "Treat all"
TREAT_NONE = "Treat none"
# The intervals are too wide for more significant digits to mean anything.
_DIGITS = 3
# With fewer cases, or fewer others, the intervals of cost and health cover less than they should.
_FEW_PATIENTS = 20
_LIMIT_WORDS = {
    LimitOutcome.KEPT: "holds",
    LimitOutcome.PROBABLY_KEPT: "is met here, but could be exceeded",
    LimitOutcome.PROBABLY_PASSED: "is exceeded here, though that could be chance",
    LimitOutcome.PASSED: "is exceeded",
}


def replay_answer(replay: Replay) -> list[str]:
    """What happened under the first plan, and how it compares with the others."""
    first, *others = replay.plans
    population = replay.population
    units = population.units
    extra = first.over_baseline
    sentences = [
        f"The check followed {plural(replay.rows.used, 'patient')}, scaled to the model's "
        f"{significant(population.patients.sum())}. Against {_baseline(population)}, "
        f"{plan_phrase(first.plan)} "
        f"{_effects(extra, units, '95% interval ')}. The model promised that it "
        f"{units.gains(_rounded(extra.health.promised))} and {_spends(extra.cost.promised, units)}. "
        f"{_promise_kept(first)}"
    ]
    if first.found.observed or first.missed.observed:
        sentences.append(
            f"Of the patients {cases_phrase(population.has_two_states)}, it finds and treats "
            f"{_people(first.found)} and misses {_people(first.missed)}. The model promised "
            f"{_count(first.found.promised)} and {_count(first.missed.promised)}."
        )
    sentences += _limit_sentences(replay, first, list(LimitOutcome))
    for other in others:
        sentences.append(_comparison(replay, other))
        sentences += _limit_sentences(replay, other, [LimitOutcome.PROBABLY_PASSED, LimitOutcome.PASSED])
    return sentences


def _promise_kept(replayed: ReplayedPlan) -> str:
    extra = replayed.over_baseline
    missed = replayed.missed
    misses_more = missed.observed > missed.promised and not missed.bears_out
    surprises = [
        f"the {name} is {'higher' if figure.observed > figure.promised else 'lower'}"
        for name, figure in (("gain", extra.health), ("cost", extra.cost))
        if not figure.bears_out
    ]
    if surprises:
        also = " It also misses more cases than promised." if misses_more else ""
        return f"{capitalised(listed(surprises))} than promised, by more than chance explains.{also}"
    if misses_more:
        return (
            "It misses more cases than promised, by more than chance explains, though the promised gain and "
            "cost lie within the intervals."
        )
    return "The promised gain and cost both lie within the intervals."


def _limit_sentences(replay: Replay, each: ReplayedPlan, worth_saying: list[LimitOutcome]) -> Iterator[str]:
    units = replay.population.units
    under = f"Under {plan_phrase(each.plan)}"
    budget = replay.question.budget
    if budget is not None and each.budget in worth_saying:
        cost = each.cost
        spread = max(cost.high - cost.low, abs(cost.observed - budget))
        amounts = [
            units.big_money(value, 10 * spread) for value in (budget, cost.observed, cost.low, cost.high)
        ]
        interval = f" ({amounts[2]} to {amounts[3]})" if amounts[2] != amounts[3] else ""
        yield (
            f"{under}, the budget of {amounts[0]} {_LIMIT_WORDS[each.budget]}: the total cost is "
            f"{amounts[1]}{interval}."
        )
    for supply, outcome in each.capacities.items():
        uses = each.uses[supply.item]
        if outcome in worth_saying and (uses.observed or uses.promised):
            yield (
                f"{under}, the capacity of {significant(supply.capacity)} for “{supply.item.name}” "
                f"{_LIMIT_WORDS[outcome]}: the uses come to {_people(uses)}."
            )


def _comparison(replay: Replay, other: ReplayedPlan) -> str:
    lead = other.first_plans_lead
    assert lead is not None
    units = replay.population.units
    first = replay.plans[0].plan
    if not any((lead.cost.low, lead.cost.high, lead.health.low, lead.health.high)):
        return (
            f"{plan_subject(other.plan)} gives these patients the same cost and health as "
            f"{plan_phrase(first)}."
        )
    sentence = (
        f"Against {plan_phrase(other.plan)} on the same patients, {plan_phrase(first)} "
        f"{_effects(lead, units)}."
    )
    if not _has_threshold(replay):
        return sentence
    at_threshold = f"At {threshold_phrase(replay.question, units)}"
    if lead.net_benefit.low <= 0 <= lead.net_benefit.high:
        return f"{sentence} {at_threshold}, these patients do not show which has more net benefit."
    better = first if lead.net_benefit.low > 0 else other.plan
    return f"{sentence} {at_threshold}, {plan_phrase(better)} has more net benefit."


def _has_threshold(replay: Replay) -> bool:
    """Within a budget, a threshold that the user never stated is no measure of a plan."""
    return replay.question.budget is None or not replay.question.threshold_is_assumed


def replay_warnings(replay: Replay) -> list[str]:
    """Reasons to doubt the comparison, the gravest first."""
    rows = replay.rows
    warnings = []
    if replay.is_fitting_table:
        warnings.append(
            "This looks like the table that the model was fitted to, since it has as many patients and "
            "cases. "
            "If so, the check flatters the model. Go by the cross-validation, or check on other patients."
        )
    first = replay.plans[0]
    gain = first.over_baseline.health
    if gain.promised > 0 and gain.low <= 0 <= gain.high:
        warnings.append(
            f"The gain could be nothing: these patients do not show that {plan_phrase(first.plan)} gives "
            "better "
            f"health than {_baseline(replay.population)}."
        )
    if replay.prevalence_differs:
        warnings.append(_other_prevalence(replay))
    if min(rows.cases, rows.used - rows.cases) < _FEW_PATIENTS:
        warnings.append(
            f"The table has {plural(rows.cases, 'patient')} with the disease and {rows.used - rows.cases:,} "
            "without. With so few, the intervals of cost and health may be too narrow."
        )
    return [*warnings, *_result_warnings(replay), *replay.warnings]


def _other_prevalence(replay: Replay) -> str:
    prevalence = replay.prevalence
    differ = "so the figures would differ from the promise even if the model's tests were exactly right."
    if replay.roles.prevalence is not None:
        return (
            f"The prevalence is set to {percent(replay.roles.prevalence)}, but the model's is "
            f"{percent(prevalence.promised)}, {differ}"
        )
    return (
        f"The table's prevalence is {percent(prevalence.observed)} ({percent(prevalence.low)} to "
        f"{percent(prevalence.high)}), but the model's is {percent(prevalence.promised)}, {differ} If the "
        "table is not a random sample of the population, give the true prevalence."
    )


def _most(replay: Replay, counts: Callable[[ReplayedPlan], Mapping[str, int]]) -> dict[str, str]:
    """By test, the patients concerned. Plans may offer the test to different numbers of them."""
    names = dict.fromkeys(name for each in replay.plans for name in counts(each))
    seen = {name: {counts(each).get(name, 0) for each in replay.plans} - {0} for name in names}
    return {
        name: f"{'up to ' if len(each) > 1 else ''}{plural(max(each), 'patient')}"
        for name, each in seen.items()
    }


def _result_warnings(replay: Replay) -> Iterator[str]:
    columns = replay.roles.tests
    for name, patients in _most(replay, lambda each: each.unknown_results).items():
        yield (
            f"For {patients} who would have “{name}”, column “{columns[name]}” holds a result that the model "
            "does not know. It was read as the result whose likelihood ratio is nearest to 1."
        )
    for name, patients in _most(replay, lambda each: each.below_range).items():
        yield (
            f"For {patients} who would have “{name}”, column “{columns[name]}” is below the lowest value of "
            "the test's first result, and was read as that result. Check the column's unit."
        )
    for name, patients in _most(replay, lambda each: each.undecided).items():
        yield (
            f"For {patients} who would have “{name}”, column “{columns[name]}” gives only a limit, with < "
            "or >, "
            "that spans several of the test's results. It was read as the result next to that limit."
        )
    for each in replay.plans:
        if each.impossible:
            yield (
                f"Under {plan_phrase(each.plan)}, {plural(each.impossible, 'patient')} had results that the "
                "model holds impossible. They went on as after the results whose likelihood ratio is nearest "
                "to 1."
            )
    for heading, count in replay.unweighted_words.items():
        yield (
            f"For {plural(count, 'patient')}, column “{heading}” holds a word that has no weight in the "
            "fitted score, so it moves their prior risk neither way."
        )
    for name in sorted({name for each in replay.plans for name in each.repeated_tests}):
        yield (
            f"A plan repeats “{name}”, but the table has one column for it. Each repeat was paid for and "
            "gave "
            "the first result again, so this check cannot show what repeating adds."
        )
    for name in sorted({name for each in replay.plans for name in each.ranked_tests}):
        yield (
            f"The model gives “{name}” as a score with no units, so its cut-offs cannot be checked. They "
            "were "
            f"set where column “{columns[name]}” has the model's specificity, and only the sensitivity there "
            "is observed."
        )


def replay_notes(replay: Replay) -> list[str]:
    """Which rows and columns were used, and what is the model's assumption and not observed."""
    roles = replay.roles
    notes = rows_sentences(replay.rows)
    if replay.rows.left_out and roles.tests:
        notes.append(
            "A row needs a result of every test that any of the plans can use, so that all plans are "
            "judged on "
            "the same patients."
        )
    notes.append(_columns_sentence(replay))
    population = replay.population
    if not (roles.risk or roles.covariates) and len(population.risks) > len(population.by_group):
        notes.append(
            "No prior risk was read, since no plan's rule changes with the risks of the model's risk groups."
        )
    if roles.prevalence is not None:
        notes.append(
            f"Patients were weighted to a prevalence of {percent(roles.prevalence)}. The table's own is "
            f"{percent(replay.prevalence.observed)}."
        )
    observed = "the diagnoses and the tests' results" if roles.tests else "the diagnoses"
    notes.append(
        f"Only {observed} are observed. The model supplies {listed(_assumptions(replay.population))}, and "
        "the "
        f"intervals do not cover their uncertainty.{baseline_note(replay.population)}"
    )
    return notes


def _columns_sentence(replay: Replay) -> str:
    roles = replay.roles
    case = f" (a case is “{roles.case}”)" if roles.case else ""
    parts = [f"the diagnosis from “{roles.outcome}”{case}"]
    if roles.risk:
        parts.append(
            f"the prior from “{roles.risk}”{' (as percentages)' if replay.risks_are_percentages else ''}"
        )
    elif roles.covariates:
        parts.append(
            f"the prior from the fitted score of {listed([f'“{name}”' for name in roles.covariates])}"
        )
    if roles.group:
        parts.append(f"the subgroup from “{roles.group}”")
    parts += [f"{name} from “{heading}”" for name, heading in roles.tests.items()]
    return f"The check took {'; '.join(parts)}."


def _assumptions(population: Population) -> list[str]:
    models = [model_group.model for model_group in population.model_groups]
    tests = [test for model in models for test in model.tests]
    applies = {
        "all prices": True,
        "the health that follows each treatment": True,
        "the uptake of tests": any(test.uptake < 1 for test in tests),
        "the share who return for a result": any(test.return_rate < 1 for test in tests),
        "the harm of tests": any(test.step.health_loss.any() for test in tests),
        "deaths from tests": any(test.mortality for test in tests),
        "the uptake of treatment": any((model.uptake < 1).any() for model in models),
        "the rates of events": bool(population.scenario.events),
        "set-up costs": any(supply.fixed_cost for supply in population.supplies),
    }
    return [what for what, is_used in applies.items() if is_used]


def replay_tables(replay: Replay) -> list[Table]:
    return [replay_table(replay, each) for each in replay.plans]


def replay_table(replay: Replay, each: ReplayedPlan) -> Table:
    """One plan's figures, for the model's population."""
    population = replay.population
    units = population.units
    extra = each.over_baseline
    rows: list[list[Value]] = []

    def add(title: str, figure: ReplayedFigure, shown: Column, limit: str | None = None) -> None:
        values = (figure.promised, figure.observed, figure.low, figure.high)
        cells = [NumberAsText.of(value, shown.show(value)) for value in values]
        rows.append([Column(title, shown.kind).heading(units), *cells, limit])

    money = Column("", "money")
    people = Column("", "people")
    baseline = _baseline(population)
    gains = max(abs(extra.health.promised), abs(extra.health.low), abs(extra.health.high))
    add(f"Gain over {baseline}", extra.health, Column("", "gain", gains))
    add("Extra cost", extra.cost, money)
    if _has_threshold(replay):
        add(f"Net benefit at {units.per_health(replay.question.threshold)}", extra.net_benefit, money)
    budget = replay.question.budget
    add("Total cost", each.cost, money, None if budget is None else f"{units.money(budget)}: {each.budget}")
    add("Tested", each.tested, people)
    limits = {s.item: f"{significant(s.capacity)}: {outcome}" for s, outcome in each.capacities.items()}
    several_treatments = len(population.scenario.treatments) > 2
    for kind, noun in ((ItemKind.TEST, "Uses of"), (ItemKind.TREATMENT, "Given")):
        if kind is ItemKind.TREATMENT:
            add("Treated", each.treated, people)
        for item, uses in each.uses.items():
            is_news = kind is ItemKind.TEST or several_treatments or item in limits
            if item.kind is kind and is_news and (uses.promised or uses.observed):
                add(f"{noun} {item.name}", uses, people, limits.get(item))
    add("Cases found and treated", each.found, people)
    add("Cases missed", each.missed, people)
    if not population.has_two_states:
        add("On the wrong treatment", each.wrong_treatment, people)
    add("Treated needlessly", each.needless, people)
    for name, events in each.events.items():
        add(f"{name}, at the model's rates", events, people)
    headings = ("Promised", "Happened", "95% interval: from", "95% interval: to")
    columns = [Column("Figure"), *(Column(title, "number") for title in headings), Column("Limit")]
    return Table(plan_title(each.plan), columns, rows, units).without_empty("Limit")


def decision_curve_table(replay: Replay) -> Table:
    """Net benefit in true positives for each patient."""
    curve = replay.decision_curve
    titles = [*(plan_title(each.plan) for each in replay.plans), TREAT_ALL, TREAT_NONE]
    columns = [Column("Threshold probability", "share"), *(Column(title, "number") for title in titles)]
    values = np.vstack([curve.thresholds, curve.net_benefit, curve.treat_all, np.zeros_like(curve.treat_all)])
    return Table("Decision curve", columns, values.T.tolist(), replay.population.units)


def decision_curve_sentence(replay: Replay) -> str:
    """Where the first plan beats both treating all and treating none."""
    curve = replay.decision_curve
    subject = plan_subject(replay.plans[0].plan)
    meaning = (
        "Net benefit counts the cases who are advised treatment, less the others who are, weighted by the "
        "odds "
        "of the threshold probability. It leaves out the cost and harm of the tests."
    )
    found, needless = curve.positives[0]
    missed = max(curve.prevalence - found, 0)
    cleared = max(1 - curve.prevalence - needless, 0)
    # The curves cross at the risk among those who are not advised treatment, and at that among those who are.
    low = missed / (missed + cleared) if missed + cleared > AGREEMENT else 1
    high = found / (found + needless) if found + needless > AGREEMENT else 0
    if low >= high:
        return f"{subject} beats both treating all and treating none at no threshold probability. {meaning}"
    sentence = (
        f"{subject} beats both treating all and treating none at threshold probabilities from "
        f"{percent(low, 2)} to {percent(high, 2)}."
    )
    if curve.model_threshold is not None:
        sentence += (
            f" At {threshold_phrase(replay.question, replay.population.units)}, the model's treatment is "
            "worth "
            f"giving from a risk of {percent(curve.model_threshold, 2)}."
        )
    return f"{sentence} {meaning}"


def _baseline(population: Population) -> str:
    names = {model.treatments[model.baseline] for model in population.models}
    if len(names) > 1:
        return "the cheapest treatment for everybody"
    name = names.pop()
    return "treating nobody" if is_no_treatment(name) else f"“{name}” for everybody"


def _rounded(value: float) -> float:
    return to_digits(value, _DIGITS)


def _count(value: float) -> str:
    return significant(value, 2, 2)


def _interval(figure: ReplayedFigure, shown: Callable[[float], str], name: str = "") -> str:
    low = shown(figure.low)
    high = shown(figure.high)
    return "" if low == high else f" ({name}{low} to {high})"


def _people(figure: ReplayedFigure) -> str:
    return _count(figure.observed) + _interval(figure, _count)


def _spends(extra_cost: float, units: Units) -> str:
    amount = units.big_money(_rounded(abs(extra_cost)))
    return f"saves {amount}" if extra_cost < 0 else f"costs {amount} more"


def _as_size(figure: ReplayedFigure) -> ReplayedFigure:
    """A loss or a saving is named as such, so its interval turns round with it."""
    if figure.observed >= 0:
        return figure
    return ReplayedFigure(-figure.promised, -figure.observed, -figure.high, -figure.low)


def _effects(difference: ReplayedDifference, units: Units, interval_name: str = "") -> str:
    """“gains 12 QALYs (10 to 14) and saves €900 (€700 to €1,100)”."""
    health = _interval(
        _as_size(difference.health), lambda value: significant(_rounded(value), _DIGITS, 5), interval_name
    )
    cost = _interval(_as_size(difference.cost), lambda value: units.big_money(_rounded(value)))
    gains = units.gains(_rounded(difference.health.observed))
    return f"{gains}{health} and {_spends(difference.cost.observed, units)}{cost}"
