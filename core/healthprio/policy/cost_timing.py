"""Costs that a budget impact counts in one year, though the model may spread them over several."""

from dataclasses import dataclass

from healthprio.scenario.draft import Item, ItemKind, get
from healthprio.scenario.field_paths import keys_of
from healthprio.scenario.formulas.syntax import Formula, parsed
from healthprio.scenario.schema import Scenario, Test

_KINDS = {"tests": ItemKind.TEST, "treatments": ItemKind.TREATMENT}
_SPENT_AT_ONCE = ("cost", "treatment_cost", "fixed_cost")


@dataclass(frozen=True)
class UntimedCosts:
    from_markov_models: tuple[Item, ...]  # their cost is a Markov model's discounted total, in whole or part
    with_costly_events: tuple[Item, ...]  # tests whose cost includes all that their events cost


def untimed_costs(scenario: Scenario) -> UntimedCosts:
    costly = {event.name for event in scenario.events if event.cost}
    tests = (*scenario.tests, *(test for group in scenario.groups for test in group.tests))
    with_events = (Item(ItemKind.TEST, test.name) for test in tests if costly & _events_caused(test))
    return UntimedCosts(_priced_by_markov_models(scenario), tuple(dict.fromkeys(with_events)))


def _events_caused(test: Test) -> set[str]:
    tables = (test.events, *(own.events for own in test.by_state.values()))
    return {name for table in tables for name, count in table.items() if count}


def _priced_by_markov_models(scenario: Scenario) -> tuple[Item, ...]:
    if not scenario.courses:
        return ()
    draft = scenario.to_dict()
    names = {
        path: formula.names
        for path in scenario.formula_paths
        if isinstance(formula := parsed(get(draft, path)), Formula)
    }
    # The models' total costs, and then every parameter that uses one, directly or through others.
    totals = {f"{course.name}.cost" for course in scenario.courses}
    while True:
        derived = {
            parameter.name
            for number, parameter in enumerate(scenario.parameters)
            if not totals.isdisjoint(names.get(("parameters", number, "value"), ()))
        }
        if derived <= totals:
            break
        totals |= derived

    items = []
    for path, used in names.items():
        # A group's own test or treatment lies two steps further down.
        depth = 2 if path[0] == "groups" else 0
        kind = _KINDS.get(str(path[depth]))
        if kind and keys_of(path)[-1] in _SPENT_AT_ONCE and not totals.isdisjoint(used):
            items.append(Item(kind, get(draft, (*path[: depth + 2], "name"))))
    return tuple(dict.fromkeys(items))
