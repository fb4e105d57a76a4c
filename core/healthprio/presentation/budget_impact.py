"""The budget impact of the plan shown, in tables and sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import is_no_treatment, listed, number, people, percent, plural
from healthprio.guidelines.practice import practice_number
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.budget_impact import BudgetImpact, Overrun, budget_impact
from healthprio.policy.cost_timing import untimed_costs
from healthprio.presentation.names import capitalised, plan_phrase, plan_title
from healthprio.presentation.table import Column, NumberAsText, Table, Value
from healthprio.presentation.view import View
from healthprio.scenario.draft import Item, ItemKind
from healthprio.tolerances import AGREEMENT

TITLE = "Budget impact"
_LATER_CARE_APART = (
    "Later care is shown apart from this spending, because the model does not say when it falls."
)


def impact_comparator(view: View) -> Plan:
    """The plan that the user chose to compare with, or current practice, or else the baseline for everybody.

    The cheapest plan, which other results fall back on, can test and treat. Counting from it would take that
    spending to be in the budget already.
    """
    if chosen := view.against or view.study.practice_plan:
        return chosen
    return view.reference if _is_baseline_for_all(view.reference) else view.study.baseline_for_all


def shown_budget_impact(view: View) -> BudgetImpact:
    """It is assumed where `view.rollout` is None, and documents then leave it out."""
    return budget_impact(view.plan, impact_comparator(view), view.rollout, view.question.budget)


def comparator_phrase(impact: BudgetImpact) -> str:
    """“current practice”, or “no testing and no treatment”."""
    comparator = impact.comparator
    if comparator.origin is Origin.PRACTICE or not _is_baseline_for_all(comparator):
        return plan_phrase(comparator)
    model = comparator.population.models[0]
    baseline = model.treatments[model.baseline]
    if is_no_treatment(baseline):
        return "no testing and no treatment"
    return f"“{baseline}” for everybody with no testing"


def comparator_title(impact: BudgetImpact) -> str:
    if comparator_phrase(impact) == plan_phrase(impact.comparator):
        return plan_title(impact.comparator)
    return capitalised(comparator_phrase(impact))


def plan_case(impact: BudgetImpact) -> str:
    """What “with” and “without” refer to, in the few words that a heading has room for."""
    return "the guideline" if impact.plan.origin is Origin.GUIDELINE else "the plan"


def _is_baseline_for_all(plan: Plan) -> bool:
    return not plan.ledger.total(Measure.OFFERED) and not plan.ledger.total(Measure.ADVISED)


def budget_impact_table(impact: BudgetImpact) -> Table:
    """A row for each year, and the total. Later care is in the last column, and in no other."""
    figures = [
        (Column("Spending without", "money"), impact.without_plan.spending),
        (Column("Spending with", "money"), impact.with_plan.spending),
    ]
    if impact.bought:
        figures.append((Column("Of which set-up", "money"), impact.with_plan.set_up_cost))
    figures.append((Column("Difference", "money"), _without_noise(impact, impact.difference)))
    if _has_later_care(impact):
        later_care = _without_noise(impact, impact.later_care_difference)
        figures.append((Column("Apart: change in later care", "money"), later_care))
    rows: list[list[Value]] = [
        [f"Year {year}", impact.patients[k], impact.uptake[k], *(values[k] for _, values in figures)]
        for k, year in enumerate(impact.years)
    ]
    rows.append(["Total", impact.patients.sum(), None, *(values.sum() for _, values in figures)])
    columns = [Column("Year"), Column("Patients", "people"), Column("Uptake", "share")]
    return Table(TITLE, [*columns, *(column for column, _ in figures)], rows, impact.plan.population.units)


def budget_impact_details(impact: BudgetImpact) -> Table:
    """A row for each kind of spending and for each test and treatment in use, and a column for each year."""
    units = impact.plan.population.units
    with_plan = impact.with_plan
    without_plan = impact.without_plan
    rows: list[list[Value]] = []

    def add(title: str, before: Floats, after: Floats, is_money: bool = False) -> None:
        if not before.any() and not after.any():
            return
        heading = f"{title} ({units.currency})" if is_money and units.currency else title
        for case, values in (("Without", before), ("With", after), ("Difference", after - before)):
            cells = (
                NumberAsText.of(x, number(x) if is_money else people(x)) for x in (*values, values.sum())
            )
            rows.append([heading, case, *cells])

    for item, uses in with_plan.uses.items():
        add(uses_title(item), without_plan.uses[item], uses)
    add("Spending on tests", without_plan.test_cost, with_plan.test_cost, is_money=True)
    add("Spending on treatments", without_plan.treatment_cost, with_plan.treatment_cost, is_money=True)
    add("Spending on set-up", without_plan.set_up_cost, with_plan.set_up_cost, is_money=True)
    add("Apart: later care, with no timing", without_plan.later_care, with_plan.later_care, is_money=True)
    columns = [Column("Item"), Column(capitalised(plan_case(impact).removeprefix("the ")))]
    columns += [Column(title, "people") for title in (*(f"Year {year}" for year in impact.years), "Total")]
    return Table("Budget impact by item", columns, rows, units)


def uses_title(item: Item) -> str:
    return f"{item.name}: {'tests done' if item.kind is ItemKind.TEST else 'patients'}"


def budget_impact_sentences(impact: BudgetImpact) -> list[str]:
    """The answer, then the limits that are exceeded, and then what the figures rest on."""
    return [budget_impact_answer(impact), *budget_impact_warnings(impact), *budget_impact_notes(impact)]


def budget_impact_answer(impact: BudgetImpact) -> str:
    answer = _change_in_spending(impact)
    if not impact.is_assumed:
        return answer
    span = plural(len(impact.difference), "year")
    return (
        f"{answer} The model states no uptake or growth, so this assumes {span} at full uptake with no "
        "growth."
    )


def _change_in_spending(impact: BudgetImpact) -> str:
    units = impact.plan.population.units
    subject = plan_phrase(impact.plan)
    difference = _without_noise(impact, impact.difference)
    span = plural(len(difference), "year")
    if _keeps_practice(impact):
        total = units.big_money(impact.with_plan.spending.sum())
        return f"Keeping current practice has no budget impact. It spends {total} over {span}."

    def change(amount: float) -> str:
        return f"{'saves' if amount < 0 else 'adds'} {units.big_money(abs(amount))}"

    lead = f"Compared with {comparator_phrase(impact)}, {subject}"
    if not difference.any():
        return f"{lead} does not change spending on tests and treatments over {span}."
    total = difference.sum()
    spent_on = "tests, treatments and set-up" if impact.bought else "tests and treatments"
    answer = f"{lead} {change(total)} in spending on {spent_on} over {span}."
    if len(difference) == 1:
        return answer
    if not _without_noise(impact, difference - difference[0]).any():
        return f"{answer} That is {units.big_money(abs(difference[0]))} a year."
    return (
        f"{answer} It {change(difference[0])} in year 1, and {change(difference[-1])} in year "
        f"{len(difference)}."
    )


def budget_impact_warnings(impact: BudgetImpact) -> list[str]:
    return [_overrun_sentence(impact, overrun) for overrun in impact.overruns]


def _overrun_sentence(impact: BudgetImpact, overrun: Overrun) -> str:
    units = impact.plan.population.units
    first, *later = overrun.years
    if overrun.item is not None:
        sentence = (
            f"In year {first}, {overrun.item.name} is needed {people(overrun.needed)} times, which exceeds "
            f"its capacity of {people(overrun.limit)} a year."
        )
    else:
        is_counted = impact.budget_covers_later_care and _has_later_care(impact)
        counted = " with their later care, which the budget covers too" if is_counted else ""
        sentence = (
            f"The patients of year {first} cost {units.money(overrun.needed)}{counted}. That exceeds the "
            f"budget of {units.money(overrun.limit)} a year."
        )
    if later:
        sentence += f" It is also exceeded in {_years(later)}."
    if overrun.is_passed_anyway and not _keeps_practice(impact):
        sentence += f" {capitalised(comparator_phrase(impact))} alone would exceed it in year {first} too."
    return sentence


def _keeps_practice(impact: BudgetImpact) -> bool:
    return impact.plan.origin is Origin.PRACTICE and impact.comparator.origin is Origin.PRACTICE


def _years(years: Sequence[int]) -> str:
    if len(years) > 2 and years[-1] - years[0] == len(years) - 1:
        return f"years {years[0]} to {years[-1]}"
    return f"year{'s' if len(years) > 1 else ''} {listed([str(year) for year in years])}"


def budget_impact_notes(impact: BudgetImpact) -> list[str]:
    """What the figures rest on, a short paragraph for each subject."""
    subjects = (_population, _missing_practice, _set_up, _timing, _later_care)
    return [note for subject in subjects if (note := " ".join(subject(impact)))]


def budget_impact_assumptions(impact: BudgetImpact) -> list[str]:
    """The same with no figure, for a workbook whose inputs can be changed."""
    notes = [
        "The model's population is taken to be one year's patients, and growth starts in year 2.",
        " ".join(_missing_practice(impact)),
        "Set-up falls in year 1 whatever the uptake. What is in use already is neither paid again nor saved.",
        " ".join(_timing(impact)),
        f"{_LATER_CARE_APART} It is discounted only as far as the model's own figures are.",
    ]
    return [note for note in notes if note]


def _population(impact: BudgetImpact) -> Iterator[str]:
    yield f"The model's population of {people(impact.patients[0])} is taken to be one year's patients."
    if impact.growth and len(impact.years) > 1:
        verb = "grows" if impact.growth > 0 else "shrinks"
        yield f"It {verb} by {percent(abs(impact.growth))} a year from year 2."
    if plan_phrase(impact.plan) != plan_phrase(impact.comparator) and (impact.uptake < 1).any():
        yield (
            f"Uptake is the share who follow {plan_phrase(impact.plan)}, and the rest stay with "
            f"{comparator_phrase(impact)}."
        )


def _missing_practice(impact: BudgetImpact) -> Iterator[str]:
    if impact.comparator.origin is Origin.PRACTICE or not _is_baseline_for_all(impact.comparator):
        return
    if practice_number(impact.plan.population.scenario) is None:
        yield f"The model states no current practice, so the comparator is {comparator_phrase(impact)}."
    yield "Any other care that is given today is not subtracted."


def _set_up(impact: BudgetImpact) -> Iterator[str]:
    units = impact.plan.population.units
    if impact.bought:
        names = listed([supply.item.name for supply in impact.bought])
        cost = units.big_money(impact.with_plan.set_up_cost[0])
        yield f"Setting up {names} costs {cost}, all in year 1 whatever the uptake."
    if impact.in_place:
        names = listed([supply.item.name for supply in impact.in_place])
        yield (
            f"{capitalised(comparator_phrase(impact))} already uses {names}, so that set-up is neither paid "
            "again nor saved."
        )


def _timing(impact: BudgetImpact) -> Iterator[str]:
    scenario = impact.plan.population.scenario
    untimed = untimed_costs(scenario)

    def in_use(items: Sequence[Item]) -> str:
        used = (
            item
            for item in items
            if impact.with_plan.uses[item].any() or impact.without_plan.uses[item].any()
        )
        return listed([item.name for item in used])

    yield "Spending is not discounted or inflated, and a treatment's whole cost falls in the year it starts."
    if names := in_use(untimed.from_markov_models):
        yield (
            f"The exception is the cost of {names}, which comes from a Markov model. It is a total over that "
            "model's years, with that model's discounting, so some of it is really spent later."
        )
    if scenario.stage_cost and (impact.with_plan.test_cost.any() or impact.without_plan.test_cost.any()):
        yield "Spending on tests includes the cost of each stage of testing."
    if names := in_use(untimed.with_costly_events):
        yield (
            f"Events caused by {names} count in full in the year of the test, at the cost entered, even if "
            "that is a discounted cost of several years."
        )


def _later_care(impact: BudgetImpact) -> Iterator[str]:
    if not _has_later_care(impact):
        return
    units = impact.plan.population.units
    yield _LATER_CARE_APART
    if change := _without_noise(impact, impact.later_care_difference).sum():
        yield (
            f"For all these patients it costs {units.big_money(abs(change))} "
            f"{'more' if change > 0 else 'less'} with {plan_phrase(impact.plan)}. That figure is discounted "
            "only as far as the model's own figures are."
        )


def _has_later_care(impact: BudgetImpact) -> bool:
    return bool(impact.with_plan.later_care.any() or impact.without_plan.later_care.any())


def _without_noise(impact: BudgetImpact, differences: Floats) -> Floats:
    """Two plans that give the same care can differ in the last digits of their totals."""
    size = impact.without_plan.spending + np.abs(impact.without_plan.later_care)
    return np.where(np.abs(differences) <= AGREEMENT * size, 0.0, differences)
