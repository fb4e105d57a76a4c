"""Edits of the strategies in a draft. A node here is a step of a pathway, in the file's form."""

import math
from collections.abc import Sequence
from itertools import combinations, permutations, product

import numpy as np

from healthprio.errors import InputError, KeyPath
from healthprio.formatting import STATES, is_no_treatment
from healthprio.guidelines.search.result_partitions import listed_order
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, get, is_number, items, names, put, records, unused_name
from healthprio.scenario.formulas.worked import worked_out
from healthprio.scenario.schema import Scenario, group_inputs
from healthprio.scenario.states import (
    accuracy_by_state,
    baseline_of,
    disease_shares,
    state_names,
    treatment_figures,
)
from healthprio.scenario.validation import review

Labels = tuple[str, ...]
# A step with more combinations of results than this cannot be edited by picking them.
MOST_PICKED = 2_500


def _lowest_values(test: Draft) -> list[float | None]:
    values = (get(result, ("from",)) for result in items(test, "results") or items(test, "counts"))
    return [value if is_number(value) else None for value in values]


class Vocabulary:
    """What a draft's strategies can be made of."""

    def __init__(self, draft: Draft, group: object = None) -> None:
        # A draft with a fault keeps the usual figures, so that its strategies can still be edited.
        scenario = review(draft).scenario if items(draft, "states") or items(draft, "events") else None
        draft = worked_out(draft).numbers
        own = (path for path, each in records(draft, "groups") if each.get("name") == group)
        tests = [*records(draft, "tests"), *(test for path in own for test in records(draft, *path, "tests"))]
        self.tests = {str(test.get("name")): table for _, test in tests if (table := accuracy_of(test))}
        # For each test that is a table, the lowest measured value in each result, where it states one.
        self.lowest = {str(test.get("name")): _lowest_values(test) for _, test in tests}
        self.treatments = names(draft, "treatments")
        outcomes = {each.get("name"): each for _, each in records(draft, "treatments")}

        def figure(name: str, *path: str) -> float:
            value = get(outcomes[name], path)
            return value if is_number(value) else 0.0

        def cheapness(name: str) -> tuple[float, float]:
            return sum(figure(name, state, "treatment_cost") for state in STATES), figure(
                name, "diseased", "health"
            )

        self.baseline = str(draft.get("baseline") or min(self.treatments, key=cheapness, default=""))
        others = [name for name in self.treatments if name != self.baseline]
        self.strongest = max(
            others, key=lambda name: figure(name, "diseased", "health"), default=self.baseline
        )
        if scenario is not None:
            self._count_states_and_events(scenario, group)

    def _count_states_and_events(self, scenario: Scenario, group: object) -> None:
        """Ranks results and treatments for the diseased, in the segments' mean mix of states."""
        mix = disease_shares(scenario).mean(axis=0)
        tests, treatments = group_inputs(
            scenario, next((g.name for g in scenario.groups if g.name == group), None)
        )
        for test in tests:
            table = accuracy_by_state(test, state_names(scenario))
            self.tests[test.name] = Accuracy(
                table.labels, np.array([mix @ table.chances[:-1], table.chances[-1]])
            )
        self.baseline = treatments[baseline_of(scenario, treatments)].name
        health = {
            each.name: float(mix @ treatment_figures(scenario, each).health[:-1]) for each in treatments
        }
        others = [name for name in health if name != self.baseline]
        self.strongest = max(others, key=health.__getitem__, default=self.baseline)

    def combinations(self, tests: Sequence[object]) -> list[Labels]:
        """Empty if a test is unknown, or if there are too many."""
        known = [self.tests[name].labels for name in tests if isinstance(name, str) and name in self.tests]
        if not tests or len(known) < len(tests) or math.prod(map(len, known)) > MOST_PICKED:
            return []
        return list(product(*known))

    def ranked(self, test: str) -> list[str]:
        """Its results, from the least alarming to the most."""
        table = self.tests[test]
        return [table.labels[k] for k in listed_order(table.chances)]

    def alarming(self, test: str) -> list[str]:
        """The results from the cut-off that best tells the sick from the well."""
        chances = self.tests[test].chances
        below = chances[:, listed_order(chances)].cumsum(axis=1)
        return self.ranked(test)[min(int(np.argmax(below[1] - below[0])) + 1, below.shape[1] - 1) :]

    def testing(self, tests: Sequence[str], if_alarming: Draft, otherwise: Draft) -> Draft:
        """A step whose first branch is taken if any of its tests is alarming."""
        every, alarming = self.combinations(tests), [set(self.alarming(test)) for test in tests]
        if not every:
            raise InputError(
                f"These tests have over {MOST_PICKED:,} combinations of results. Do them one after the "
                "other, or merge some of their results in the Tests step."
            )
        results = [
            list(x) for x in every if any(label in own for label, own in zip(x, alarming, strict=True))
        ]
        return {
            "tests": list(tests),
            "branches": [{"results": results, "then": if_alarming}, {"then": otherwise}],
        }

    def retested(self, node: object, tests: Sequence[str]) -> Draft:
        """The step with other tests. If they have the same results, its branches stay as they are.

        Otherwise it gets two, and what followed its most and its least alarming results still does.
        """
        before, taken = items(node, "tests"), self.branch_of(node)
        if not taken and (branches := items(node, "branches")):
            # Its test is unknown, as after a deletion, so only the labels tell what the branches were for.
            stated = [
                tuple(map(str, x)) for each in branches for x in items(each, "results") if isinstance(x, list)
            ]
            if stated and set(stated) <= set(self.combinations(tests)):
                return {"tests": list(tests), "branches": branches}
        if not taken:
            given = get(node, ("treat",), self.baseline)
            treat = self.strongest if given == self.baseline else given
            return self.testing(tests, {"treat": treat}, {"treat": self.baseline})
        if isinstance(node, dict) and len(tests) == len(before):
            # A branch lists its results in the order of the tests, so a test that stays keeps its place.
            added = [test for test in tests if test not in before]
            in_place = [test if test in tests or not added else added.pop(0) for test in before]
            if set(in_place) == set(tests) and all(map(self._read_alike, before, in_place)):
                return node | {"tests": in_place}
        ends = (taken.get(tuple(self.ranked(test)[end] for test in before), 0) for end in (-1, 0))
        most, least = (get(node, ("branches", k, "then"), {"treat": self.baseline}) for k in ends)
        return self.testing(tests, most, least)

    def _read_alike(self, old: str, new: str) -> bool:
        """Whether two tests have the same results, running the same way from reassuring to alarming."""
        was = self.ranked(old)
        now = self.ranked(new)
        return set(was) == set(now) and now.index(was[0]) <= now.index(was[-1])

    def branch_of(self, node: object) -> dict[Labels, int]:
        """The branch that each combination of results takes, where it has one."""
        branches = items(node, "branches")
        stated = {
            tuple(map(str, labels)): number
            for number, branch in enumerate(branches)
            for labels in items(branch, "results")
            if isinstance(labels, list)
        }
        rest = len(branches) - 1 if branches and not items(branches[-1], "results") else None
        pairs = ((labels, stated.get(labels, rest)) for labels in self.combinations(items(node, "tests")))
        return {labels: number for labels, number in pairs if number is not None}

    def with_results(self, node: Draft, number: int, chosen: Sequence[Labels]) -> Draft:
        """The step with just these results in one branch. Those that it loses go to a neighbouring one."""
        branches, taken = list(items(node, "branches")), self.branch_of(node)
        if len(branches) == 1:
            branches.append({"then": {"treat": self.baseline}})
        neighbour, wanted = number + 1 if number + 1 < len(branches) else number - 1, set(chosen)
        results: list[list[list[str]]] = [[] for _ in branches]
        for labels in self.combinations(items(node, "tests")):
            was = taken.get(labels, number)
            results[number if labels in wanted else neighbour if was == number else was].append(list(labels))
        return node | {
            "branches": [put(b, ("results",), own) for b, own in zip(branches, results, strict=True) if own]
        }

    def with_branch_split(self, node: Draft, number: int) -> Draft:
        """The step with half of one branch's results in a copy of that branch."""
        own, branches = [x for x, k in self.branch_of(node).items() if k == number], items(node, "branches")
        half = len(own) // 2
        parts = [
            put(branches[number], ("results",), [list(x) for x in some]) for some in (own[:half], own[half:])
        ]
        return node | {"branches": [*branches[:number], *parts, *branches[number + 1 :]]}


def usual_strategies(words: Vocabulary, pairs: bool = True) -> dict[str, list[tuple[str, Draft]]]:
    """By kind: each one's name and protocol."""
    nothing, treat = {"treat": words.baseline}, {"treat": words.strongest}
    alone = {test: words.testing([test], treat, nothing) for test in words.tests}
    tests = list(words.tests)[: 8 if pairs else 0]
    return {
        "": [
            (
                "Treat nobody" if is_no_treatment(words.baseline) else f"{words.baseline} for everybody",
                nothing,
            ),
            *(
                (f"{name} for everybody", {"treat": name})
                for name in words.treatments
                if name != words.baseline
            ),
        ],
        "One test": [(f"{test} alone", node) for test, node in alone.items()],
        "Two in series": [
            (f"{a}, then {b}", words.testing([a], alone[b], nothing)) for a, b in permutations(tests, 2)
        ],
        "Two in parallel": [
            (f"{a} and {b} together", words.testing([a, b], treat, nothing))
            for a, b in combinations(tests, 2)
            if words.combinations([a, b])
        ],
    }


def for_everybody(name: str, node: Draft) -> Draft:
    return {"name": name, "bands": [{"from_risk": 0, "protocol": node}]}


def with_pathway(draft: Draft, pathway: Draft) -> Draft:
    named = pathway | {"name": unused_name(pathway["name"], names(draft, "pathways"))}
    return put(draft, ("pathways",), [*items(draft, "pathways"), named])


def with_practice(draft: Draft, pathway: Draft | None, usual: Sequence[Draft]) -> Draft:
    """The draft with this strategy, or with none, as current practice. It is added unless one has its rules.

    The former practice stays as a strategy to compare, unless it is one of the `usual` ones, unchanged:
    nothing that the user wrote is lost, and trying the patterns in turn leaves nothing behind.
    """
    before = items(draft, "pathways")
    same_rules = [each for each in before if pathway and get(each, ("bands",)) == pathway.get("bands")]
    marked = [each for each in same_rules if each.get("current")]
    itself = [each for each in same_rules if each is pathway]
    chosen = next(iter(itself or marked or same_rules), None)
    kept = []
    for each in before:
        unmarked = put(each, ("current",), None)
        if chosen is not None and each is chosen:
            kept.append(each | {"current": True})
        elif not (get(each, ("current",)) and unmarked in usual):
            kept.append(unmarked)
    draft = put(draft, ("pathways",), kept or None)
    return with_pathway(draft, pathway | {"current": True}) if pathway and chosen is None else draft


def with_bands_in_order(draft: Draft, pathway: KeyPath) -> Draft:
    def place(band: object) -> tuple[str, float]:
        risk = get(band, ("from_risk",))
        return str(get(band, ("group",), "")), risk if is_number(risk) else 1.0

    return put(draft, (*pathway, "bands"), sorted(items(draft, *pathway, "bands"), key=place))
