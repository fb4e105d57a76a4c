"""The tests and treatments open to one group of patients, as arrays.

An axis of states holds the disease states first, and the state without the disease last.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from itertools import combinations_with_replacement, pairwise, permutations, product
from typing import Any

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.frontiers.clinical_rules import ClinicalRule
from healthprio.frontiers.dependence import dependent_chances
from healthprio.frontiers.evidence import Evidence, joint_chances, log_ratios
from healthprio.frontiers.outcomes import TreatmentOutcomes
from healthprio.frontiers.panel import Diagnostic, History, Panel, Part
from healthprio.frontiers.step import Step
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.states import TWO_STATES

Tests = tuple[int, ...]


def tests_in(history: History) -> Tests:
    return tuple(test for test, _ in history)


@dataclass(frozen=True, eq=False)
class Model(TreatmentOutcomes):
    """Outcomes are `[state, treatment]`, for a patient who takes the treatment."""

    treatments: tuple[str, ...]
    health: Floats
    treatment_cost: Floats
    post_cost: Floats
    tests: tuple[Diagnostic, ...]
    stages: tuple[int, ...]
    stage_cost: float
    baseline: int  # what patients get when they leave the pathway
    uptake: Floats  # [treatment]
    death_health: float
    later_care_counts: bool
    test_rules: tuple[ClinicalRule, ...]
    treatment_rules: tuple[ClinicalRule, ...]
    closed_treatments: frozenset[int] = frozenset()  # they keep their places, but no protocol gives them
    states: tuple[str, ...] = TWO_STATES
    event_names: tuple[str, ...] = ()
    # `[state, treatment, event]`. Health and later care already include what they take and cost.
    events: Floats = field(default_factory=lambda: np.zeros((1, 1, 0)))
    _steps: dict[Tests, Step] = field(default_factory=dict, init=False, repr=False)
    _evidence: dict[Tests, Evidence] = field(default_factory=dict, init=False, repr=False)
    _panels: dict[tuple[Tests, History, bool], Panel] = field(default_factory=dict, init=False, repr=False)
    _classes: dict[tuple[int, Tests], Ints] = field(default_factory=dict, init=False, repr=False)
    _alike: dict[tuple[Tests, History], dict[History, Ints]] = field(
        default_factory=dict, init=False, repr=False
    )
    _allowed: dict[History, tuple[int, ...]] = field(default_factory=dict, init=False, repr=False)

    def revalued(self, **figures: Any) -> "Model":
        """The model with other figures, but the same results, clinical rules and dependent tests.

        What has been worked out from those is shared.
        """
        model = replace(self, **figures)
        vars(model).update(_classes=self._classes, _alike=self._alike, _allowed=self._allowed)
        return model

    def without(self, items: Collection[Item]) -> "Model":
        """The model in which no protocol uses these tests and treatments. The baseline is not among them.

        Its protocols are protocols of this model too, and share their panels with it.
        """
        tests = tuple(
            replace(test, offered=False) if Item(ItemKind.TEST, test.name) in items else test
            for test in self.tests
        )
        closed = {k for k, name in enumerate(self.treatments) if Item(ItemKind.TREATMENT, name) in items}
        model = replace(self, tests=tests, closed_treatments=self.closed_treatments | closed)
        vars(model).update(
            _steps=self._steps,
            _evidence=self._evidence,
            _panels=self._panels,
            _classes=self._classes,
            _alike=self._alike,
        )
        return model

    @property
    def state_count(self) -> int:
        return len(self.health)

    @property
    def has_two_states(self) -> bool:
        """If so, one risk says all that is known of a patient, and one likelihood ratio all of a result."""
        return self.state_count == 2

    @cached_property
    def helps(self) -> Flags:
        """`[state, treatment]`: whether it gives more health there than the baseline does.

        With two states, every treatment but the baseline counts as care for the diseased, and for them alone.
        """
        if self.has_two_states:
            return np.outer([True, False], np.arange(len(self.treatments)) != self.baseline)
        return self.health > self.health[:, [self.baseline]]

    @cached_property
    def needs_care(self) -> Flags:
        """`[state]`"""
        return np.array([True, False]) if self.has_two_states else np.asarray(self.helps.any(axis=1))

    @cached_property
    def open_treatments(self) -> tuple[int, ...]:
        return tuple(k for k in range(len(self.treatments)) if k not in self.closed_treatments)

    @cached_property
    def fingerprint(self) -> tuple[object, ...]:
        """Equal for two models exactly when they have the same frontiers and protocols."""
        outcomes = (
            np.stack([self.health, self.treatment_cost, self.post_cost]).tobytes(),
            self.uptake.tobytes(),
            self.events.tobytes(),
        )
        care = self.baseline, self.death_health, self.later_care_counts, self.test_rules, self.treatment_rules
        tests = tuple(test.fingerprint for test in self.tests)
        return self.treatments, self.closed_treatments, outcomes, tests, self.stages, self.stage_cost, care

    @cached_property
    def effectiveness(self) -> Ints:
        """Each treatment's rank by the health that it gives a diseased patient. Equals share a rank.

        It has a meaning only with two states.
        """
        return np.unique(self.health[0], return_inverse=True)[1]

    @cached_property
    def dearest_testing(self) -> float:
        """A ceiling on what testing can cost along one path, in any state."""
        slots = sum(self.stages)
        costs: list[float] = []
        for test in self.tests:
            costs += [max(test.step.cost.tolist())] * (slots if test.repeatable else 1)
        costs.sort()
        return sum(costs[::-1][:slots]) + self.stage_cost * min(len(self.stages), len(costs))

    @cached_property
    def most_harm(self) -> float:
        """A ceiling on the health that testing can take along one path, in any state."""
        return sum(self.stages) * max(
            (max(test.step.health_loss.tolist()) for test in self.tests), default=0.0
        )

    @cached_property
    def has_dependence(self) -> bool:
        return any(test.dependence for test in self.tests)

    @cached_property
    def has_memory(self) -> bool:
        """Whether earlier results matter in any way but through the risk."""
        return self.has_dependence or any(self.test_rules) or any(self.treatment_rules)

    @cached_property
    def required_tests(self) -> frozenset[int]:
        """The tests that a clinical rule can call for, whatever they reveal."""
        rules = (*self.test_rules, *self.treatment_rules)
        return frozenset(finding.test for rule in rules for finding in rule.only_after)

    def allowed(self, history: History) -> tuple[int, ...]:
        """The open treatments that the clinical rules allow."""
        if history not in self._allowed:
            self._allowed[history] = tuple(
                k for k in self.open_treatments if self.treatment_rules[k].holds(history)
            )
        return self._allowed[history]

    def permitted(self, history: History) -> tuple[bool, ...]:
        """For each test and then each treatment, whether its clinical rule holds."""
        return tuple(rule.holds(history) for rule in (*self.test_rules, *self.treatment_rules))

    def classes(self, test: int, done: Tests) -> Ints:
        """`[result]`: its class, named by the first result in it, once the tests `done` are done.

        Results share a class if no clinical rule or dependent test still to come can tell them apart.
        A history holds only classes, so that paths that differ in nothing else share a situation.
        """
        if (test, done) not in self._classes:
            count = len(self.tests[test].labels)
            dependence = self.tests[test].dependence
            still_open = [k for k, each in enumerate(self.tests) if each.repeatable or k not in done]
            rules = (*(self.test_rules[k] for k in still_open), *self.treatment_rules)
            marks: list[Sequence[object]] = [
                [result in finding.results for result in range(count)]
                for rule in rules
                for finding in (*rule.only_after, *rule.not_after)
                if finding.test == test
            ]
            children = (self.tests[k].dependence for k in still_open)
            marks += [child.case_of.tolist() for child in children if child and child.parent == test]
            marks.append(range(count) if dependence and dependence.parent not in done else [0] * count)
            first: dict[tuple[object, ...], int] = {}
            signatures = enumerate(zip(*marks, strict=True))
            self._classes[test, done] = np.array(
                [first.setdefault(mark, result) for result, mark in signatures]
            )
        return self._classes[test, done]

    def result_chances(self, tests: Tests, history: History) -> Floats:
        """`[state, combination of results]`, the last test varying fastest."""
        if self.has_dependence:
            return dependent_chances(self.tests, tests, history)
        return reduce(joint_chances, (self.tests[test].chances for test in tests))

    def after(self, history: History, entries: History) -> History:
        """The history with a part's entries added, and with what no longer matters forgotten."""
        joined = history + entries
        if not self.has_memory:
            return tuple(sorted(joined))
        done = tuple(sorted(tests_in(joined)))
        return self._in_order((test, int(self.classes(test, done)[result])) for test, result in joined)

    def _in_order(self, entries: Iterable[tuple[int, int]]) -> History:
        """A test that may be linked keeps its results in the order given, since its links go by the first."""
        if not self.has_dependence:
            return tuple(sorted(entries))
        tests = self.tests
        return tuple(sorted(entries, key=lambda entry: entry if tests[entry[0]].repeatable else entry[:1]))

    def possible_entries(self, tests: Tests, history: History) -> list[History]:
        """What doing these tests can add to the history."""
        if not self.has_memory:
            return [tuple((test, 0) for test in tests)]
        return list(dict.fromkeys(entries for entries, _ in self._remembered(tests, history)))

    def _remembered(self, tests: Tests, history: History) -> Iterator[tuple[History, list[Ints]]]:
        """Each combination of the tests' classes, with every test's results in it."""
        done = tuple(sorted(tests_in(history) + tests))
        classes = [self.classes(test, done) for test in tests]
        for firsts in product(*(sorted(set(each.tolist())) for each in classes)):
            members = [np.flatnonzero(each == first) for each, first in zip(classes, firsts, strict=True)]
            yield self._in_order(zip(tests, firsts, strict=True)), members

    def evidence(self, tests: Tests) -> Evidence:
        """The joint evidence of these tests, given in ascending order, in a model without memory."""
        if tests not in self._evidence:
            chances = np.ones((self.state_count, 1))
            if tests:
                last = self.tests[tests[-1]].evidence
                chances = joint_chances(self.evidence(tests[:-1]).chances, last.chances)
            self._evidence[tests] = Evidence.of(chances)
        return self._evidence[tests]

    def without_health(self) -> "Model":
        """The same model where only cost counts."""
        return replace(
            self,
            health=0 * self.health,
            death_health=0.0,
            tests=tuple(replace(t, health_loss=0.0, extra_health_loss=0.0) for t in self.tests),
        )

    def step(self, tests: Tests) -> Step:
        """One stage with these tests."""
        if tests not in self._steps:
            if tests:
                self._steps[tests] = self.step(tests[:-1]).together_with(self.tests[tests[-1]].step)
            else:
                self._steps[tests] = Step.without_tests(self.state_count, self.stage_cost)
        return self._steps[tests]

    def panel(self, tests: Tests, history: History = (), merged: bool = True) -> Panel:
        """Unless `merged`, every result has a branch of its own, as a written strategy may need."""
        key = tests, history if self.has_memory else (), merged
        if key not in self._panels:
            members = tuple(self.tests[number] for number in tests)
            chances = partial(self.result_chances, *key[:2])
            self._panels[key] = Panel(tests, members, self.step(tests), key[1], self._parts(*key), chances)
        return self._panels[key]

    def _results_alike(self, tests: Tests, history: History) -> dict[History, Ints]:
        """The combinations of results, by what they add to the history."""
        if (tests, history) not in self._alike:
            shape = [len(self.tests[test].labels) for test in tests]
            numbers = np.arange(math.prod(shape)).reshape(shape)
            alike = defaultdict(list)
            for entries, members in self._remembered(tests, history):
                alike[entries].append(numbers[np.ix_(*members)].ravel())
            self._alike[tests, history] = {
                entries: np.concatenate(blocks) for entries, blocks in alike.items()
            }
        return self._alike[tests, history]

    def _parts(self, tests: Tests, history: History, merged: bool) -> tuple[Part, ...]:
        if merged and not self.has_memory:
            evidence = self.evidence(tests)
            (entries,) = self.possible_entries(tests, history)
            return (Part(entries, evidence, slice(0, len(evidence)), slice(None)),)
        chances = self.result_chances(tests, history)
        parts: list[Part] = []
        can_occur = np.asarray(chances.any(axis=0))
        for entries, results in self._results_alike(tests, history).items():
            possible = results[can_occur[results]]
            if not len(possible):
                continue
            if merged:
                evidence = Evidence.of(chances[:, results])
            else:
                results = possible[np.argsort(log_ratios(chances[:, possible]), kind="stable")]
                evidence = Evidence(log_ratios(chances[:, results]), chances[:, results])
            first = parts[-1].branches.stop if parts else 0
            parts.append(Part(entries, evidence, slice(first, first + len(evidence)), results, merged))
        return tuple(parts)

    @cached_property
    def worth_offering(self) -> list[int]:
        """The tests that a protocol may use.

        A test with one likelihood ratio reveals nothing, so it is left out, unless it is conditionally
        dependent with another or a clinical rule can call for it.
        """
        dependent = {
            k
            for number, test in enumerate(self.tests)
            if test.dependence
            for k in (number, test.dependence.parent)
        }
        return [
            number
            for number, test in enumerate(self.tests)
            if test.offered
            and test.step.retention
            and (len(test.evidence) > 1 or number in dependent | self.required_tests)
        ]

    def may_share_a_stage(self, tests: Tests) -> bool:
        return not any(self.test_rules[a].bars(b) for a, b in permutations(tests, 2))

    def next_tests(self, stage: int, history: History) -> Iterator[tuple[Tests, int]]:
        """Each set of tests that may come next, fewest first, with the stage that follows it.

        A set takes the earliest stage that holds it: skipping further could only close options.
        """
        done = tests_in(history)
        usable = [
            number
            for number in self.worth_offering
            if (self.tests[number].repeatable or number not in done)
            and self.test_rules[number].holds(history)
        ]
        most = max(self.stages[stage:], default=0)
        if not any(self.tests[number].repeatable for number in usable):
            most = min(most, len(usable))
        for size in range(1, most + 1):
            taken = next(k for k in range(stage, len(self.stages)) if self.stages[k] >= size)
            for tests in combinations_with_replacement(usable, size):
                if all(
                    a != b or self.tests[a].repeatable for a, b in pairwise(tests)
                ) and self.may_share_a_stage(tests):
                    yield tests, taken + 1
