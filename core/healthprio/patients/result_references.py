"""Carries what names a test's results over to the results that a fit gives it.

Clinical rules, other tests' dependence, strategies and current practice all name results. Each new result has
an *origin*: the old result that it is part of. Say a rule names "high", which was from 80. The fit then keeps
80 as a cut-off, "80 to 99" and "100 or more" have the origin "high", and the rule comes to name both.

A word's origin is the same word. Where a test had two results and no cut-off, the one that pointed to the
disease is taken to be the origin of all that now do. That is a guess, so the user is told.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from healthprio.errors import InputError, KeyPath
from healthprio.formatting import listed
from healthprio.patients.table import word_key
from healthprio.scenario import current_practice
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, get, is_number, items, put, records
from healthprio.scenario.places import describe
from healthprio.scenario.references import conditions, pathway_nodes


def quoted(labels: Sequence[str], last: str = "and") -> str:
    return listed([f"“{label}”" for label in labels], last)


@dataclass(frozen=True)
class OldResults:
    """A test's results before the fit."""

    name: str
    accuracy: Accuracy | None  # None if it had no valid one
    lowest: tuple[float, ...]  # each result's `from`, if they had them

    @classmethod
    def of(cls, test: Draft) -> "OldResults":
        """The test has its formulas worked out."""
        accuracy = accuracy_of(test)
        lowest = tuple(get(row, ("from",)) for row in items(test, "results") or items(test, "counts"))
        is_measured = accuracy is not None and all(map(is_number, lowest))
        return cls(test["name"], accuracy, lowest if is_measured else ())

    @property
    def labels(self) -> tuple[str, ...]:
        return self.accuracy.labels if self.accuracy else ()

    def from_result(self, label: str) -> list[str]:
        """The results that current practice treats, if this one is its cut-off."""
        if self.accuracy is None or label not in self.labels:
            return [label]
        treated = self.accuracy.as_alarming_as(self.labels.index(label))
        return [each for each, is_treated in zip(self.labels, treated, strict=True) if is_treated]


def _lists_of_labels(draft: Draft, name: str) -> Iterator[KeyPath]:
    """The lists in clinical rules, and in other tests' dependence, that name this test's results."""
    for path, condition in conditions(draft):
        if condition.get("test") == name and items(condition, "results"):
            yield (*path, "results")
    for path, test in records(draft, "tests"):
        if get(test, ("given", "test")) == name:
            yield from ((*case, "when") for case, _ in records(draft, *path, "given", "cases"))


def _branches(draft: Draft, name: str) -> Iterator[tuple[KeyPath, int]]:
    """Each list of results in a strategy that reads this test, with the test's place in its rows."""
    for node in pathway_nodes(draft):
        for place, test in enumerate(items(draft, *node, "tests")):
            if test == name:
                branches = records(draft, *node, "branches")
                yield from (((*path, "results"), place) for path, branch in branches if branch.get("results"))


def _practice_cutoffs(draft: Draft, name: str) -> list[KeyPath]:
    return [path for path in current_practice.places_of_labels(draft, name) if get(draft, path)]


def _sets_of_labels(draft: Draft, old: OldResults) -> list[list[str]]:
    """Every set of the test's results that something in the model treats alike."""
    sets = [items(draft, *path) for path in _lists_of_labels(draft, old.name)]
    sets += [old.from_result(get(draft, path)) for path in _practice_cutoffs(draft, old.name)]
    for path, place in _branches(draft, old.name):
        by_other_results: dict[tuple[str, ...], list[str]] = {}
        for row in items(draft, *path):
            by_other_results.setdefault((*row[:place], *row[place + 1 :]), []).append(get(row, (place,)))
        sets += by_other_results.values()
    return sets


def required_cutoffs(draft: Draft, old: OldResults) -> list[float]:
    """The old cut-offs that something in the model goes by."""
    if not old.lowest:
        return []
    sets = _sets_of_labels(draft, old)
    return [
        float(cutoff)
        for (below, above), cutoff in zip(pairwise(old.labels), old.lowest[1:], strict=True)
        if any((below in labels) != (above in labels) for labels in sets)
    ]


def _origins(old: OldResults, new: Accuracy, lowest: Sequence[float]) -> tuple[list[str | None], bool]:
    """`[new result]`: its origin, if it has one; and whether those are a guess."""
    if old.lowest and lowest:
        places = np.searchsorted(old.lowest[1:], [-np.inf, *lowest[1:]], side="right")
        return [old.labels[place] for place in places], False
    by_word = {word_key(label): label for label in old.labels}
    origins = [by_word.get(word_key(label)) for label in new.labels]
    if None not in origins or old.accuracy is None or len(old.labels) != 2:
        return origins, False
    reassuring, alarming = (old.labels[k] for k in np.argsort(old.accuracy.likelihood_ratios))
    guesses = [alarming if ratio > 1 else reassuring for ratio in new.likelihood_ratios]
    return [origin or guess for origin, guess in zip(origins, guesses, strict=True)], True


def with_new_results(
    draft: Draft, old: OldResults, new: Accuracy, lowest: Sequence[float]
) -> tuple[Draft, list[str]]:
    """The draft with each mention of the test's old results replaced, and what the user should know of that.

    A strategy or a dependence that cannot follow is left with a fault. A clinical rule raises `InputError`,
    since a model without it could advise what must not be done.
    """
    if not _sets_of_labels(draft, old):
        return draft, []
    origins, is_guess = _origins(old, new, lowest)

    def successors(labels: Sequence[str]) -> list[str]:
        return [label for label, origin in zip(new.labels, origins, strict=True) if origin in labels]

    warnings = []
    if is_guess:
        meanings = [f"“{x}” now means {quoted(successors([x]), 'or') or 'no result'}" for x in old.labels]
        warnings.append(
            f"The model's rules or strategies named results of “{old.name}” that the table does not have. In "
            f"them, {', and '.join(meanings)}. Check that this is where the test is read as positive."
        )
    elif None in origins:
        unnamed = [label for label, origin in zip(new.labels, origins, strict=True) if origin is None]
        if len(unnamed) < len(origins):
            warnings.append(
                f"The model's rules and strategies for “{old.name}” do not name {quoted(unnamed)}."
            )
    for path in list(_lists_of_labels(draft, old.name)):
        if labels := successors(items(draft, *path)):
            draft = put(draft, path, labels)
        elif path[-1] == "results" and path[0] != "variants":
            raise InputError(
                f"{describe(draft, path)}: This rule names {quoted(items(draft, *path))}, but the fit gives "
                f"“{old.name}” the results {quoted(new.labels)}. Give each of its present results the value "
                "that it starts from, or name them as the table does. Or remove the rule, and enter it again "
                "after the fit."
            )
    for path, place in list(_branches(draft, old.name)):
        rows = items(draft, *path)
        now = [
            [*row[:place], x, *row[place + 1 :]] for row in rows for x in successors(row[place : place + 1])
        ]
        draft = put(draft, path, now or rows)
    for path in _practice_cutoffs(draft, old.name):
        if meant := successors(old.from_result(get(draft, path))):
            cutoff = min(meant, key=lambda label: new.likelihood_ratios[new.labels.index(label)])
            draft = put(draft, path, cutoff)
            if (treated := OldResults(old.name, new, ()).from_result(cutoff)) != meant:
                warnings.append(
                    f"Current practice goes by likelihood ratio, so after “{old.name}” it now treats "
                    f"{quoted(treated)}, in place of {quoted(meant)}. Correct it in the Current practice "
                    "step."
                )
    return draft, warnings
