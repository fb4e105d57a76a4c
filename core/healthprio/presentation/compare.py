"""What-if cases beside the model itself, in sentences and tables."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from healthprio.formatting import Units, listed, percent, plural, significant
from healthprio.policy.compare import ComparedCase, Target, TargetKind, Verdict, lead
from healthprio.presentation.care import accuracy_text, care_inputs, care_settings
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.state_inputs import (
    entered_outcome,
    events_in,
    own_test_figures,
    state_phrase,
    usual_shares,
)
from healthprio.presentation.steps import guideline_nodes
from healthprio.presentation.table import Column, Table
from healthprio.presentation.tables import total_gain, total_health
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.schema import Scenario, Test, Treatment, group_inputs, units
from healthprio.scenario.states import state_names

BASE = "This model"
GOALS = {
    TargetKind.SHARE: "Share of the largest possible gain",
    TargetKind.GAIN: "Gain over the cheapest plan",
    TargetKind.HEALTH: "Total health",
}


class InputChange(NamedTuple):
    case: str
    input: str
    before: str
    after: str


class BandChange(NamedTuple):
    case: str
    change: str  # "was" or "becomes"
    band: str
    rule: str


def case_name(case: ComparedCase) -> str:
    return BASE if case.is_base else case.study.scenario.name


def _inputs(scenario: Scenario) -> Iterator[tuple[str, Any, str]]:
    """(name, value, the value in words) for everything that bears on the results."""
    money = units(scenario).money
    yield from _state_and_event_inputs(scenario)

    def level(health: float) -> str:
        return f"{significant(-health, 6)} DALYs" if units(scenario).as_burden else significant(health, 6)

    for parameter in scenario.parameters:
        yield parameter.name, parameter.value, significant(parameter.value, 6)
    for group in (None, *scenario.groups):
        tests, treatments = (group.tests, group.treatments) if group else group_inputs(scenario, None)
        lead = f"{group.name}: " if group else ""
        for test in tests:
            yield f"{lead}{test.name}, cost", test.cost, money(test.cost)
            yield f"{lead}{test.name}, accuracy", accuracy(test).chances.tolist(), accuracy_text(test)
            for state, own in test.by_state.items():
                for what, words in own_test_figures(own, units(scenario)):
                    yield f"{lead}{test.name}, {what} {state_phrase(scenario, state)}", words, words
            yield f"{lead}{test.name}, repeatable", test.repeatable, "yes" if test.repeatable else "no"
        items: list[Test | Treatment] = [*tests, *treatments]
        for item in items:
            yield from ((f"{lead}{item.name}, {what}", words, words) for what, words in care_inputs(item))
            for state in state_names(scenario):
                for event, number in events_in(scenario, item, state).items():
                    name = f"{lead}{item.name}, “{event}” {state_phrase(scenario, state)}"
                    yield name, number, significant(number, 6, 9)
        for treatment in treatments:
            for state in state_names(scenario):
                outcome = entered_outcome(scenario, treatment, state)
                name = f"{lead}{treatment.name}"
                whose = state_phrase(scenario, state)
                yield f"{name}, health {whose}", outcome.health, level(outcome.health)
                yield (
                    f"{name}, treatment cost {whose}",
                    outcome.treatment_cost,
                    money(outcome.treatment_cost),
                )
                yield f"{name}, later cost {whose}", outcome.post_cost, money(outcome.post_cost)
    yield "Tests in each stage", scenario.stages, ", ".join(map(str, scenario.stages)) or "no stages"
    yield "Stage cost", scenario.stage_cost, money(scenario.stage_cost)
    rows = [(segment.risk, segment.patients, segment.group or None) for segment in scenario.segments]
    people = sum(patients for _, patients, _ in rows)
    mean = sum(risk * patients for risk, patients, _ in rows) / people
    yield (
        "Population",
        (rows, [segment.mix for segment in scenario.segments]),
        f"{plural(people, 'patient')} in {plural(len(rows), 'risk group')}, mean risk {percent(mean)}",
    )
    for name, value in care_settings(scenario):
        yield name, value, value
    consistent = scenario.analysis.consistent_only
    yield "Consistent rules only", consistent, "yes" if consistent else "no"


def _state_and_event_inputs(scenario: Scenario) -> Iterator[tuple[str, Any, str]]:
    in_units = units(scenario)
    for state, share in usual_shares(scenario).items():
        yield f"{state}, share of the disease", share, percent(share, 4)
    for event in scenario.events:
        yield f"{event.name}, health lost", event.health_loss, in_units.amount(event.health_loss, digits=6)
        yield f"{event.name}, cost", event.cost, in_units.money(event.cost)


def input_changes(cases: Sequence[ComparedCase]) -> list[InputChange]:
    base = {name: rest for name, *rest in _inputs(cases[0].study.scenario)}
    changes = []
    for case in cases[1:]:
        other = {name: rest for name, *rest in _inputs(case.study.scenario)}
        for name in {**base, **other}:
            (before, was), (after, now) = (side.get(name, [None, "absent"]) for side in (base, other))
            if before != after:
                now = now if now != was else f"{now} (differs in detail)"
                changes.append(InputChange(case_name(case), name, was, now))
    return changes


def band_changes(cases: Sequence[ComparedCase], budget: float) -> list[BandChange]:
    """The bands that are in the base's guideline or a case's, but not in both."""

    def bands(case: ComparedCase) -> list[tuple[str, str]]:
        plan = case.plan(budget)
        if plan is None:
            return [("All", "No plan fits within this budget.")]
        return [(root.condition, _brief(root)) for root in guideline_nodes(case.study.guideline(plan))]

    base, changes = bands(cases[0]), []
    for case in cases[1:]:
        other = bands(case)
        changes += [BandChange(case_name(case), "was", *band) for band in base if band not in other]
        changes += [BandChange(case_name(case), "becomes", *band) for band in other if band not in base]
    return changes


def _brief(node: GuidelineNode) -> str:
    parts = [f"{c.condition[0].lower()}{c.condition[1:]}: {_brief(c)}" for c in node.children]
    return f"{node.action} ({'; '.join(parts)})" if parts else node.action


def inputs_table(cases: Sequence[ComparedCase]) -> Table:
    columns = [*map(Column, ("Case", "Input", BASE, "The case"))]
    return Table("Inputs that differ", columns, input_changes(cases), cases[0].study.units)


def bands_table(cases: Sequence[ComparedCase], budget: float) -> Table:
    columns = [*map(Column, ("Case", "Change", "Band", "Rule"))]
    return Table("Guidelines that differ", columns, band_changes(cases, budget), cases[0].study.units)


def verdicts_table(verdicts: Sequence[Verdict]) -> Table:
    rows = [
        [
            case_name(v.case),
            v.case.study.solution.min_budget,
            v.plan.health if v.plan else "budget too low",
            v.gain,
            v.lead.health if v.lead else None,
            "out of reach" if v.budget_for_target is None else v.budget_for_target,
        ]
        for v in verdicts
    ]
    solution = verdicts[0].case.study.solution
    columns = [
        Column("Case"),
        Column("Lowest budget", "money"),
        total_health(solution, "Health at this budget"),
        total_gain(solution, "Gain over its cheapest plan"),
        total_gain(solution, "Against this model"),
        Column("Budget for the target", "money"),
    ]
    return Table("What if", columns, rows, solution.units)


def compare_answer(cases: Sequence[ComparedCase], budget: float) -> str:
    solution, parts, by_gain = cases[0].study.solution, [], []
    for case in cases[1:4]:
        ahead, name = lead(cases[0], case, budget), f"“{case_name(case)}”"
        if ahead is None:
            parts.append(f"{name} needs at least {solution.money_text(case.lowest_budget)}")
            continue
        parts.append(f"{name} {solution.units.gains_more(ahead.health, solution.attainable_gain)}")
        if ahead.by_gain:
            by_gain.append(name)
    answer = f"Against this model at {solution.money_text(budget)}, {listed(parts)}."
    answer += " Each is compared at its own exact optimum (its best possible plan)."
    if not by_gain:
        return answer
    floor = "each model's cheapest plan" if solution.max_budget else "the baseline treatment for everybody"
    return (
        f"{answer} The burden of disease differs in {listed(by_gain)}, so there the comparison is of gains "
        f"over {floor}, and not of total health."
    )


def target_text(target: Target, in_units: Units) -> str:
    goal = {
        TargetKind.SHARE: f"{percent(target.value)} of the largest gain over each model's cheapest plan",
        TargetKind.GAIN: f"{in_units.gain(target.value)} over each model's cheapest plan",
        TargetKind.HEALTH: f"a total of {in_units.health(target.value)}",
    }
    return f"The target is {goal[target.goal]}."
