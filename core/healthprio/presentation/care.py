"""Sentences and tables for the cascade of care, a test's losses and harms, and the clinical rules."""

from collections.abc import Iterator, Sequence

from healthprio.formatting import Units, listed, people, percent, plural, significant
from healthprio.plans.plan import Plan
from healthprio.policy.cascade import Cascade
from healthprio.policy.rule_costs import RuleCost, StatedRule
from healthprio.presentation.names import at_budget, baseline_note, cases_phrase, plan_phrase
from healthprio.presentation.table import Column, NumberAsText, Table
from healthprio.presentation.tables import health_change
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.field_spec import FieldSection, FieldSpec, capitalised
from healthprio.scenario.fields import FIELDS, fields_in, has_effect, optional_figures
from healthprio.scenario.objectives import Objective
from healthprio.scenario.schema import Condition, Measured, Scenario, Test, Treatment
from healthprio.tolerances import AGREEMENT, TIE

# A number of patients below this is rounding, and is not mentioned.
_NOBODY = 1e-9
# In an approximate solution, a gain below this share of all attainable gain may be only the approximation.
_NEXT_TO_NO_GAIN = 1e-3


def stages_of(cascade: Cascade) -> dict[str, float]:
    """Those who need care, at each stage of it."""
    stages = {
        "Have the disease" if cascade.is_of_the_diseased else "Need care": cascade.diseased,
        "Offered a test": cascade.offered,
        "Tested": cascade.tested,
        "Found": cascade.found,
        "Treated": cascade.treated,
    }
    if cascade.wrong_treatment > TIE * cascade.diseased:
        stages["Rightly treated"] = max(cascade.treated - cascade.wrong_treatment, 0)
    return stages


def losses_of(cascade: Cascade) -> dict[str, float]:
    """Where those who need care, and do not get it, are lost. Each completes “They …”."""
    losses = {
        "are not offered a test": cascade.never_offered,
        "decline a test": cascade.declined,
        "die of a test": cascade.killed,
        "do not come back for a result": cascade.not_back,
        "are missed by the tests": cascade.cleared,
        "do not take the treatment": cascade.refused,
        "get the wrong treatment": cascade.wrong_treatment,
    }
    return {why: count for why, count in losses.items() if count > TIE * cascade.diseased}


def cascade_answer(cascade: Cascade, plan: Plan) -> str:
    if not cascade.diseased:
        return (
            f"Nobody in this population {'has the disease' if cascade.is_of_the_diseased else 'needs care'}."
        )
    untested = (
        f", {people(cascade.treated_untested)} of them with no test"
        if cascade.treated_untested > _NOBODY
        else ""
    )
    answer = (
        f"Of {plural(cascade.diseased, 'patient')} {cases_phrase(cascade.is_of_the_diseased)}, "
        f"{people(cascade.treated)} "
        f"({percent(cascade.treated / cascade.diseased, 2)}) are treated under {plan_phrase(plan)}{untested}."
    )
    losses = losses_of(cascade)
    if losses:
        why = max(losses, key=losses.__getitem__)
        answer += f" The biggest loss is the {people(losses[why])} who {why}."
    if cascade.harmed and cascade.harmed <= cascade.all_killed * (1 + AGREEMENT):
        answer += f" Testing is expected to kill {plural(cascade.all_killed, 'patient')} in all."
    elif cascade.harmed:
        patients = plural(cascade.harmed, "patient")
        if cascade.harm_is_a_risk:
            answer += f" Testing puts {patients} at risk of harm."
        else:
            answer += f" In all, {patients} have a test that carries some loss of health, however small."
        if cascade.all_killed:
            answer += f" Testing is expected to kill {people(cascade.all_killed)} of them."
    return answer + baseline_note(plan.population)


def cascade_table(cascade: Cascade, units: Units) -> Table:
    counts = {}
    for stage, count in stages_of(cascade).items():
        counts[stage] = count
        if stage == "Treated" and cascade.treated_untested > _NOBODY:
            counts["Of those, treated with no test"] = cascade.treated_untested
    counts |= {f"Lost: {why}": count for why, count in losses_of(cascade).items()}
    rows = [
        [name, count, count / cascade.diseased if cascade.diseased else None]
        for name, count in counts.items()
    ]
    whom = cases_phrase(cascade.is_of_the_diseased)
    columns = [Column(f"Of those {whom}"), Column("Patients", "people"), Column("Share", "share")]
    return Table("Cascade of care", columns, rows, units)


def _count(patients: float) -> NumberAsText:
    return NumberAsText.of(patients, people(patients))


def testing_table(cascade: Cascade, units: Units) -> Table:
    """What testing does to everyone, with or without the disease."""
    needed = cascade.tested_per_case
    positive = cascade.positive_value
    negative = cascade.negative_value
    rows = [
        ("Number needed to test, to treat one case", "" if needed is None else _count(needed)),
        (
            "Positive predictive value",
            "" if positive is None else NumberAsText.of(positive, percent(positive)),
        ),
        (
            "Negative predictive value",
            "" if negative is None else NumberAsText.of(negative, percent(negative, 4)),
        ),
        (
            "At risk of harm from testing"
            if cascade.harm_is_a_risk
            else "Have a test with any loss of health",
            _count(cascade.harmed) if cascade.harmed else "",
        ),
        ("Killed by testing", _count(cascade.all_killed) if cascade.all_killed else ""),
        (
            "Health lost to tests, besides deaths",
            units.amount(cascade.health_lost_to_tests) if cascade.health_lost_to_tests else "",
        ),
    ]
    return Table(
        "Yield and harm of testing",
        [Column("Of all patients"), Column("Figure")],
        [row for row in rows if row[1]],
        units,
    )


def differs_by_state(test: Measured) -> bool:
    """Whether some state has chances of its own, so that no one AUC or sensitivity describes the test."""
    states = test.by_state.values() if isinstance(test, Test) else ()
    return any(own.chances or own.positive is not None for own in states)


def accuracy_text(test: Measured) -> str:
    table = accuracy(test)
    if table.labels == ("positive", "negative"):
        return f"sensitivity {percent(table.chances[0, 0], 4)}, specificity {percent(table.chances[1, 1], 4)}"
    if differs_by_state(test):
        return f"{len(table.labels)} results"
    return f"{len(table.labels)} results, AUC {significant(table.auc, 3)}"


def condition_text(condition: Condition) -> str:
    labels = condition.results
    if len(labels) > 4:
        return f"{condition.test} with one of {len(labels)} results ({labels[0]} … {labels[-1]})"
    return f"{condition.test} {listed(labels, 'or')}" if labels else condition.test


def rule_sentence(name: str, conditions: Sequence[Condition], requires: bool) -> str:
    return (
        f"{name} {'only' if requires else 'not'} after "
        f"{listed([condition_text(each) for each in conditions], 'or')}"
    )


def rule_text(rule: StatedRule) -> str:
    sentence = rule_sentence(rule.name, rule.conditions, rule.requires)
    return f"{sentence} ({rule.group})" if rule.group else sentence


def _figure_text(spec: FieldSpec, value: float) -> str:
    if spec.kind in ("share", "risk", "rate"):
        return percent(value, 4)
    if spec.kind == "count":
        return people(value)
    if spec.kind == "health":
        return significant(value, 6)
    return significant(value, 4) if spec.kind == "money" else significant(value, 4, 9)


def care_inputs(item: Test | Treatment) -> Iterator[tuple[str, str]]:
    """(what, its value in words) for each optional figure, dependence and clinical rule that the item has."""
    # The figures that both tests and treatments can have come first.
    for spec in sorted(optional_figures(type(item)), key=lambda spec: spec.name not in FIELDS[Treatment]):
        if (value := spec.value_in(item)) != spec.default:
            yield spec.phrase, _figure_text(spec, value)
    if isinstance(item, Test) and item.given:
        for case in item.given.cases:
            yield f"if {item.given.test} is {listed(case.when, 'or')}", accuracy_text(case)
    for spec in fields_in(type(item), FieldSection.RULES):
        if conditions := spec.value_in(item):
            yield spec.phrase, listed([condition_text(each) for each in conditions], "or")


def care_settings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """(what, its value in words) for the optional settings in use, but for perspective and discounting."""
    if scenario.baseline:
        yield FIELDS[Scenario]["baseline"].title, scenario.baseline
    for spec in optional_figures(Scenario):
        value = spec.value_in(scenario)
        is_used = has_effect(spec, scenario) if spec.needs else value != spec.default
        if is_used and spec.section is not FieldSection.PERSPECTIVE:
            yield capitalised(spec.phrase), _figure_text(spec, value)
    if scenario.analysis.costs_counted == "programme":
        yield "Costs counted", "tests and treatment, but not later care"


def rules_table(costs: Sequence[RuleCost], objective: Objective, budget: float) -> Table:
    rows = [[rule_text(each.rule), each.health_at(objective, budget)] for each in costs]
    columns = [Column("Rule"), health_change(costs[0].solution, "Gained without it")]
    return Table("What the rules cost", columns, rows, costs[0].solution.units)


def rules_answer(costs: Sequence[RuleCost], objective: Objective, budget: float) -> str:
    solution = costs[0].solution
    gains = {rule_text(each.rule): each.health_at(objective, budget) or 0.0 for each in costs}
    dearest = max(gains, key=gains.__getitem__)
    if gains[dearest] <= (AGREEMENT if solution.exact else _NEXT_TO_NO_GAIN) * solution.attainable_gain:
        little = "no" if solution.exact else "next to no"
        return at_budget(
            solution, budget, f"dropping any one rule would gain {little} health in the exact optimum."
        )
    return at_budget(
        solution,
        budget,
        f"the rule that costs most health is “{dearest}”: without it the exact optimum "
        f"{solution.units.gains_more(gains[dearest])}. "
        "The rule may guard against harms that the model does not include.",
    )
