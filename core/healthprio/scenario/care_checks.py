"""Checks of harm, clinical rules and dependence. They read a scenario whose single values are all valid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.errors import KeyPath, Problem
from healthprio.formatting import STATES, listed, percent, significant, suggestion
from healthprio.scenario.accuracy import accuracy
from healthprio.scenario.checks import unknown_name
from healthprio.scenario.dependence import ImpossibleDependence, resolve
from healthprio.scenario.schema import Scenario, Test, Treatment, group_inputs
from healthprio.scenario.states import accuracy_by_state, baseline_of, state_names, treatment_figures

# Chains of tests that are tried for one item. Past that it is taken to be within reach.
_MOST_CHAINS = 5_000
# An entered chance that the cases change by more than this gets a warning. Less is the rounding of a percent.
_NOTICEABLE_CHANCE = 0.005


@dataclass(frozen=True)
class _Scope:
    """The tests and treatments of one group, each with its place in the file."""

    tests: dict[str, Test]
    treatments: list[Treatment]
    paths: dict[int, KeyPath]
    states: tuple[str, ...]

    def path(self, item: Test | Treatment, *keys: str | int) -> KeyPath:
        return (*self.paths[id(item)], *keys)

    @property
    def items(self) -> list[Test | Treatment]:
        return [*self.tests.values(), *self.treatments]


def problems(scenario: Scenario) -> list[Problem]:
    if scenario.version == 1:
        return []
    owners = [((), scenario), *((("groups", g), group) for g, group in enumerate(scenario.groups))]
    paths: dict[int, KeyPath] = {
        id(item): (*path, kind, number)
        for path, owner in owners
        for kind in ("tests", "treatments")
        for number, item in enumerate(getattr(owner, kind))
    }
    by_path: dict[KeyPath, Problem] = {}
    for group in (None, *(group.name for group in scenario.groups if group.tests or group.treatments)):
        tests, treatments = group_inputs(scenario, group)
        scope = _Scope({test.name: test for test in tests}, treatments, paths, state_names(scenario))
        faults = list(_references(scope))
        if not faults:
            faults = [*_dependence(scope), *_reach(scope, len(scenario.stages))]
        for problem in (*faults, *_baseline(scenario, scope), *_death(scenario, scope)):
            by_path.setdefault(problem.path, problem)
    return list(by_path.values())


def _labels(scope: _Scope, path: KeyPath, test: str, labels: Sequence[str]) -> Iterator[Problem]:
    known = accuracy(scope.tests[test]).labels
    for label in labels:
        if label not in known:
            yield Problem(
                path, f"“{test}” has no result “{label}”.{suggestion(label, known)} Choose another."
            )


def _references(scope: _Scope) -> Iterator[Problem]:
    known = list(scope.tests)
    for item in scope.items:
        for key in ("only_after", "not_after"):
            for number, condition in enumerate(getattr(item, key)):
                if condition.test not in known:
                    yield Problem(
                        scope.path(item, key, number, "test"), unknown_name("test", condition.test, known)
                    )
                else:
                    yield from _labels(
                        scope, scope.path(item, key, number, "results"), condition.test, condition.results
                    )
    for test in scope.tests.values():
        if test.given is not None:
            yield from _dependence_references(scope, test)


def _dependence_references(scope: _Scope, test: Test) -> Iterator[Problem]:
    assert test.given is not None
    where = scope.path(test, "given", "test")
    parent = scope.tests.get(test.given.test)
    if parent is None:
        yield Problem(where, unknown_name("test", test.given.test, list(scope.tests)))
        return
    chain = [test.name]
    above = scope.tests.get(parent.name)
    while above is not None and above.name not in chain:
        chain.append(above.name)
        above = scope.tests.get(above.given.test) if above.given else None
    if above is test:
        circle = " depends on ".join(f"“{name}”" for name in (*chain, test.name))
        yield Problem(
            where,
            f"These tests depend on each other in a circle: {circle}. Remove one link, since a dependence "
            "already holds both ways.",
        )
    elif test.repeatable or parent.repeatable:
        name = (test if test.repeatable else parent).name
        yield Problem(
            where, f"“{name}” is repeatable, which a linked test cannot be. Untick that, or unlink it."
        )
    seen: set[str] = set()
    for number, case in enumerate(test.given.cases):
        path = scope.path(test, "given", "cases", number, "when")
        yield from _labels(scope, path, parent.name, case.when)
        if twice := seen.intersection(case.when):
            yield Problem(path, f"An earlier case has the result “{min(twice)}” too. List each result once.")
        seen.update(case.when)
        if set(accuracy(case).labels) != set(accuracy(test).labels):
            yield Problem(
                path,
                f"Its accuracy must have the same results as “{test.name}” itself. Enter it in the same "
                "form.",
            )


def _dependence(scope: _Scope) -> Iterator[Problem]:
    tests = list(scope.tests.values())
    try:
        overall, _ = resolve(tests, scope.states)
    except ImpossibleDependence as error:
        test = tests[error.test]
        assert test.given is not None
        key = "specificity" if error.state == len(scope.states) - 1 else "sensitivity"
        plain = test.given.cases[0].sensitivity is not None and accuracy(test).labels[0] == "positive"
        what = f"the chance of “{accuracy(test).labels[error.result]}” {_in_state(scope, error.state)}"
        low, high = np.ceil(error.low * 1e4) / 1e4, np.floor(error.high * 1e4) / 1e4
        yield Problem(
            scope.path(test, "given", "cases", 0, key if plain else "when"),
            f"No accuracy after the other results of “{test.given.test}” can keep this test's overall "
            "accuracy. "
            f"Here {f'its {key}' if plain else what} can be from {percent(low, 4)} to {percent(high, 4)}.",
        )
        return
    for test, implied in zip(tests, overall, strict=True):
        entered = accuracy_by_state(test, scope.states).chances
        apart = np.abs(implied.chances - entered)
        if apart.max() > _NOTICEABLE_CHANCE:
            state, result = np.unravel_index(apart.argmax(), apart.shape)
            yield Problem.warning(
                scope.path(test, "given", "test"),
                "The cases cover every result, so they set this test's accuracy. They give "
                f"“{implied.labels[result]}” "
                f"a chance of {percent(implied.chances[state, result])} {_in_state(scope, int(state))}, not "
                "the "
                f"{percent(entered[state, result])} entered.",
            )


def _in_state(scope: _Scope, state: int) -> str:
    return list(STATES.values())[state] if len(scope.states) == 2 else f"in “{scope.states[state]}”"


class _Chains:
    """Looks for a chain of results, one a stage, after which the rules allow an item."""

    def __init__(self, scope: _Scope) -> None:
        self._tests = scope.tests
        self._states = scope.states
        self._left = _MOST_CHAINS
        self.circle: list[str] = []

    def reaches(self, chain: list[Test | Treatment], stages: int) -> bool:
        """`chain` holds the item and then the tests before it, the latest first."""
        self._left -= 1
        if not chain[-1].only_after or self._left < 0:
            return True
        if not stages:
            return False
        for condition in chain[-1].only_after:
            test = self._tests[condition.test]
            if any(test is later for later in chain):
                self.circle = [each.name for each in (*chain[[id(e) for e in chain].index(id(test)) :], test)]
                continue
            table = accuracy_by_state(test, self._states)
            results = set(table.possible_labels)
            results &= set(condition.results or table.labels)
            for ban in (ban for later in chain for ban in later.not_after if ban.test == test.name):
                results -= set(ban.results or table.labels)
            if results and self.reaches([*chain, test], stages - 1):
                return True
        return False


def _reach(scope: _Scope, stages: int) -> Iterator[Problem]:
    for item in scope.items:
        is_test = isinstance(item, Test)
        search = _Chains(scope)
        if search.reaches([item], max(stages - is_test, 0)):
            continue
        where = scope.path(item, "only_after", 0, "test")
        unlimited = _Chains(scope)
        if unlimited.reaches([item], len(scope.tests)):
            cause = (
                "No patient can get it, since the tests that must come first need more stages than there are."
            )
            message = f"{cause} Add a stage in the Question step, or loosen a rule."
            yield Problem.warning(where, message) if is_test else Problem(where, message)
        elif unlimited.circle:
            circle = " only after ".join(f"“{name}”" for name in unlimited.circle)
            yield Problem(
                where, f"No patient can get it, since the rules go in a circle: {circle}. Remove one."
            )
        else:
            yield Problem(
                where,
                "No patient can get it: each result that it needs is impossible, or barred by another rule. "
                "Loosen one.",
            )


def _baseline(scenario: Scenario, scope: _Scope) -> Iterator[Problem]:
    names = [treatment.name for treatment in scope.treatments]
    if scenario.baseline and scenario.baseline not in names:
        yield Problem(("baseline",), unknown_name("treatment", scenario.baseline, names))
        return
    baseline = scope.treatments[baseline_of(scenario, scope.treatments)]
    places: dict[KeyPath, bool] = {
        ("uptake",): baseline.uptake < 1,
        ("only_after", 0, "test"): bool(baseline.only_after),
        ("not_after", 0, "test"): bool(baseline.not_after),
        ("capacity",): baseline.capacity is not None,
        ("fixed_cost",): baseline.fixed_cost > 0,
    }
    for keys in (keys for keys, used in places.items() if used):
        yield Problem(
            scope.path(baseline, *keys),
            f"“{baseline.name}” is what patients get when they leave the pathway, so it takes no rule, "
            "uptake or limit. Remove this, or choose another treatment for those who leave.",
        )


def _death(scenario: Scenario, scope: _Scope) -> Iterator[Problem]:
    killers = [f"“{test.name}”" for test in scope.tests.values() if test.mortality]
    worst = min(float(treatment_figures(scenario, t).health.min()) for t in scope.treatments)
    if killers and scenario.death_health > worst:
        yield Problem(
            ("death_health",),
            f"Death from {listed(killers, 'or')} counts as {significant(scenario.death_health, 5)}, which "
            "is better "
            f"than living with the worst outcome, {significant(worst, 5)}. Enter that or worse, such as the "
            "DALYs that a death causes.",
        )
