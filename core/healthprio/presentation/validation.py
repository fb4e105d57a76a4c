"""How the recommendation did on patients who were left out of the fit, beside what the model promises.

The figures belong to one plan: the recommendation for the model and the question that were cross-validated.
For any other, these functions give one line that says so, and no figure.
"""

from healthprio.formatting import Units, listed, percent, plural, significant, to_digits
from healthprio.policy.question import Question
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.table import Column, Table, Value
from healthprio.presentation.view import View
from healthprio.scenario.patient_records import (
    current_validation,
    is_of_model,
    is_unvalidated_fit,
    saved_validation,
)
from healthprio.scenario.records_schema import CostAndHealth, PatientRecords, SavedInterval, SavedValidation
from healthprio.scenario.schema import Scenario, group_inputs, units
from healthprio.scenario.states import baseline_of

# The intervals are too wide for more significant digits to mean anything.
_DIGITS = 3
# From this chance, passing the budget is called likely.
_LIKELY = 0.5
# A chance that rests on resampled patients is not known more closely than this at either end.
_LEAST_CHANCE = 0.01

_EDITED = (
    "The model has been edited since its cross-validation, so that check no longer applies. Fit it to the "
    "patient records again for a new one."
)
_UNVALIDATED = "This advice has not been tried on patients left out of the fit, so it may promise too much."
_OTHER_QUESTION = "The cross-validation was for another budget, objective or length, so it does not apply."
_OTHER_PLAN = "The cross-validation is of the recommendation, so it does not apply to this plan."


def as_asked(scenario: Scenario, question: Question) -> Scenario:
    """The scenario with this question in place of its own.

    A solution outlives a change of the question, so the one in its scenario may not be the one answered.
    """
    analysis = scenario.analysis
    asked = {"budget": question.budget, "objective": str(question.objective), "steps": question.steps}
    if question.threshold == Question.of(scenario).threshold:
        analysis = analysis.model_copy(update=asked)
    else:
        analysis = analysis.model_copy(update={**asked, "thresholds": (question.threshold,)})
    return scenario.model_copy(update={"analysis": analysis})


def shown_validation_answer(view: View) -> str:
    """`validation_answer`, for the question that the view answers and the plan that it shows."""
    scenario = as_asked(view.study.scenario, view.question)
    if is_unvalidated_fit(scenario):
        return _UNVALIDATED
    if not view.shows_recommendation and current_validation(scenario):
        return _OTHER_PLAN
    answer = validation_answer(scenario)
    if view.reference.is_written and view.reference is not view.plan and current_validation(scenario):
        # The figures beside these are against that plan, and may be far smaller.
        return f"{answer} The comparison with {plan_phrase(view.reference)} was not cross-validated."
    return answer


def shown_validation_table(view: View) -> Table | None:
    return (
        validation_table(as_asked(view.study.scenario, view.question)) if view.shows_recommendation else None
    )


def validation_answer(scenario: Scenario) -> str:
    """The cross-validated gain and cost and then the model's own, or why they no longer apply."""
    saved = saved_validation(scenario)
    if saved is None:
        return ""
    if current_validation(scenario) is None:
        return _OTHER_QUESTION if is_of_model(saved, scenario) else _EDITED
    in_units = units(scenario)
    cost = saved.intervals.cost
    found = (
        f"On patients left out of the fit (cross-validation), the recommendation's gain over "
        f"{_comparator(scenario)} is {_gain(saved.validated.health, in_units)} "
        f"(95% interval {gain_ends(saved.intervals.health)})"
    )
    promised = f"The model itself promises {_gain(saved.apparent.health, in_units)}"
    if any((saved.apparent.cost, cost.low, cost.high)):
        found += (
            f", at an extra cost of {_money(saved.validated.cost, in_units)} ({money_ends(cost, in_units)})"
        )
        promised += f" for {_money(saved.apparent.cost, in_units)}"
    parts = [f"{found}.", f"{promised}."]
    if saved.chance_over_budget is not None and saved.chance_over_budget < _LIKELY:
        parts.append(f"The chance of exceeding the budget is {_chance(saved.chance_over_budget)}.")
    return " ".join(parts)


def validation_warnings(scenario: Scenario) -> list[str]:
    """That the gain could be nothing, and that the budget or a capacity is likely to be passed."""
    saved = current_validation(scenario)
    if saved is None:
        return []
    texts = [_doubt_of_gain(saved, scenario) or _doubt_of_net_benefit(saved, scenario)]
    if saved.chance_over_budget is not None and saved.chance_over_budget >= _LIKELY:
        budget = scenario.analysis.budget
        amount = "" if budget is None else f" of {units(scenario).big_money(budget)}"
        texts.append(
            f"The budget{amount} is likely to be exceeded: cross-validation puts that chance at "
            f"{_chance(saved.chance_over_budget)}."
        )
    texts += [
        f"The capacity of “{name}” is likely to be exceeded: cross-validation puts that chance at "
        f"{_chance(chance)}."
        for name, chance in saved.chance_over_capacity.items()
        if chance >= _LIKELY
    ]
    return [text for text in texts if text]


def _doubt_of_gain(saved: SavedValidation, scenario: Scenario) -> str:
    health = saved.intervals.health
    # A plan that sets out to save money promises no gain in health. Its net benefit is what may be in doubt.
    is_for_saving = saved.apparent.health <= 0 and saved.apparent.cost < 0
    if health.low > 0 or is_for_saving:
        return ""
    comparator = _comparator(scenario)
    if health.high < 0:
        return f"In cross-validation the recommendation gave worse health than {comparator}."
    if health.high == 0:
        return f"In cross-validation the recommendation gained nothing over {comparator}."
    return (
        "The gain could be nothing: the patient records do not show that the recommendation gives better "
        f"health than {comparator}."
    )


def _doubt_of_net_benefit(saved: SavedValidation, scenario: Scenario) -> str:
    question = Question.of(scenario)
    interval = saved.intervals.net_benefit
    # Within a budget, a threshold that the user never stated is no measure of the plan.
    if (
        interval is None
        or interval.low > 0
        or (question.budget is not None and question.threshold_is_assumed)
    ):
        return ""
    in_units = units(scenario)
    verdict = "is negative" if interval.high < 0 else "could be nothing"
    return (
        f"At {in_units.per_health(question.threshold)}, the net benefit over {_comparator(scenario)} "
        f"{verdict}: its cross-validated 95% interval is {money_ends(interval, in_units)}."
    )


def draws_of_a_fit_sentence(scenario: Scenario) -> str:
    """Why a fitted model's PSA is surer than its cross-validation. Empty for a model that was not fitted."""
    if scenario.patient_records is None:
        return ""
    return (
        "The simulations centre on the fitted model, which flatters a plan that was chosen under it. Where "
        "they disagree with the cross-validation, trust the cross-validation."
    )


def validation_table(scenario: Scenario) -> Table | None:
    """For the whole population. None unless the validation applies."""
    saved = current_validation(scenario)
    if saved is None:
        return None
    in_units = units(scenario)
    threshold = Question.of(scenario).threshold
    intervals = saved.intervals
    net_benefit = intervals.net_benefit

    def estimate(title: str, figures: CostAndHealth) -> list[Value]:
        return [title, figures.cost, figures.health, threshold * figures.health - figures.cost]

    rows: list[list[Value]] = [
        estimate("Cross-validated", saved.validated),
        [
            "95% interval: from",
            intervals.cost.low,
            intervals.health.low,
            net_benefit.low if net_benefit else None,
        ],
        [
            "95% interval: to",
            intervals.cost.high,
            intervals.health.high,
            net_benefit.high if net_benefit else None,
        ],
        estimate("The model's own", saved.apparent),
    ]
    columns = [
        Column(f"The recommendation, against {_comparator(scenario)}"),
        Column("Extra cost", "money"),
        Column("Gain", "gain", max(abs(intervals.health.low), abs(intervals.health.high))),
        Column(f"Net benefit at {in_units.per_health(threshold)}", "money"),
    ]
    return Table("Cross-validation", columns, rows, in_units)


def fit_method_sentences(scenario: Scenario) -> list[str]:
    """For a report's methods: what the model was fitted to, and how that was checked. Empty if it was not."""
    records = scenario.patient_records
    if records is None:
        return []
    case = f", where “{records.case}” means the disease" if records.case else ""
    sentences = [f"The confirmed diagnosis came from the column “{records.outcome}”{case}."]
    if rows := records.rows:
        sentences.append(
            f"Of {plural(rows.read, 'row')}, {rows.used:,} were used, and {rows.cases:,} of those had the "
            "disease."
        )
    if records.prevalence is not None:
        sentences.append(f"Patients were weighted to a prevalence of {percent(records.prevalence)}.")
    sentences.append(_prior_sentence(records))
    fitted = [
        test.name if test.column == test.name else f"{test.name} (“{test.column}”)"
        for test in scenario.tests
        if test.column
    ]
    if fitted:
        sentences.append(
            f"Accuracy was fitted for {listed(fitted)}. A fitted table is smoothed, and allows for the prior "
            "risk and the other tests, so its counts are not the study's own."
        )
    if saved := current_validation(scenario):
        sentences.append(
            f"In {saved.folds}-fold cross-validation, the model and its recommendation were made again "
            "without each part of the patients, and followed on that part. That measures how much the fit "
            "flatters the recommendation. The treatments' outcomes and all prices "
            "were taken as entered, so the intervals do not cover their uncertainty."
        )
    return sentences


def _prior_sentence(records: PatientRecords) -> str:
    if records.risk:
        return f"The prior risk came from the score in “{records.risk}”."
    if records.score and records.score.terms:
        columns = dict.fromkeys(f"“{term.column}”" for term in records.score.terms)
        return f"The prior risk came from a logistic regression on {listed(list(columns))}."
    return "All patients were given the same prior risk."


def _comparator(scenario: Scenario) -> str:
    names = set()
    for group in {segment.group for segment in scenario.segments}:
        _, treatments = group_inputs(scenario, group)
        names.add(treatments[baseline_of(scenario, treatments)].name)
    return f"“{names.pop()}” for everybody" if len(names) == 1 else "the cheapest treatment for everybody"


def rounded(value: float) -> float:
    return to_digits(value, _DIGITS)


def _money(value: float, in_units: Units) -> str:
    return in_units.big_money(rounded(value))


def _ends(interval: SavedInterval, negated: bool) -> tuple[float, float]:
    return (-interval.high, -interval.low) if negated else (interval.low, interval.high)


def money_ends(interval: SavedInterval, in_units: Units, negated: bool = False) -> str:
    return " to ".join(_money(end, in_units) for end in _ends(interval, negated))


def _gain(value: float, in_units: Units) -> str:
    return in_units.gain(rounded(value))


def gain_ends(interval: SavedInterval, negated: bool = False) -> str:
    return " to ".join(significant(rounded(end), _DIGITS, 5) for end in _ends(interval, negated))


def _chance(chance: float) -> str:
    if chance < _LEAST_CHANCE:
        return f"under {percent(_LEAST_CHANCE)}"
    return f"over {percent(1 - _LEAST_CHANCE)}" if chance > 1 - _LEAST_CHANCE else percent(round(chance, 2))
