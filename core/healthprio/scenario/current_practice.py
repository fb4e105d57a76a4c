"""The file's short form of current practice: risk bands, each with a treatment or one test and a cut-off.

This module holds all that the file needs to know of that key: its checks, the names that it refers to, and
its wording. `guidelines/practice.py` turns it into a pathway, and everything else sees only pathways.
"""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from healthprio.errors import Extra, KeyPath, Problem
from healthprio.formatting import listed, suggestion
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.checks import accuracy_of, unknown_name
from healthprio.scenario.draft import Draft, everywhere, is_number, names, records
from healthprio.scenario.schema import Scenario, group_inputs
from healthprio.scenario.states import accuracy_by_state, disease_states_are_alike, state_names

KEY = str(Extra.CURRENT_PRACTICE)
# The keys under which a file can state strategies.
STRATEGY_KEYS = (KEY, str(Extra.PATHWAYS))


def problems(draft: Draft) -> Iterator[Problem]:
    """A fault here is only a warning until current practice is needed, so it never stops the solving."""
    for path, message in _faults(draft):
        yield Problem.warning(path, message, Extra.CURRENT_PRACTICE)


def _faults(draft: Draft) -> Iterator[tuple[KeyPath, str]]:
    previous = None
    for path, band in records(draft, KEY):
        start: Any = band.get("from_risk")
        if is_number(start):
            if path[-1] == 0 and start > 0:
                yield (*path, "from_risk"), "The first band must start at 0%, so that everyone is covered."
            elif previous is not None and start <= previous:
                yield (*path, "from_risk"), "It must be above the previous band's. Put the bands in order."
            previous = start
        for key, kind in (("treat", "treatment"), ("otherwise", "treatment"), ("test", "test")):
            name, known = band.get(key), names(draft, f"{kind}s")
            if isinstance(name, str) and name.strip() and name not in known:
                yield (*path, key), unknown_name(kind, name, known)
        if not band.get("test"):
            continue
        if not band.get("otherwise"):
            yield (*path, "otherwise"), "It is missing. Name the treatment for results below the cut-off."
        result = band.get("from_result")
        if result and band.get("cutoff") is not None:
            yield (*path, "cutoff"), "The band has both a result and a risk as its cut-off. Keep one of them."
        if not isinstance(result, str) or not result:
            continue
        for _, test in everywhere(draft, "tests"):
            if (
                test.get("name") == band["test"]
                and (known_results := accuracy_of(test))
                and result not in known_results.labels
            ):
                hint = suggestion(str(result), list(known_results.labels))
                yield (*path, "from_result"), f"“{band['test']}” has no result “{result}”.{hint}"
                break


def warnings(scenario: Scenario) -> Iterator[Problem]:
    return _order_warnings(scenario) if disease_states_are_alike(scenario) else _risk_cutoffs(scenario)


def _risk_cutoffs(scenario: Scenario) -> Iterator[Problem]:
    for number, band in enumerate(scenario.current_practice):
        if band.test and not band.from_result:
            yield Problem.warning(
                (KEY, number, "from_result" if band.cutoff is None else "cutoff"),
                "This band goes by the updated risk, and with more than two states no single risk says "
                "what a patient has. Name the result from which to treat, or write the rule as a strategy.",
                Extra.CURRENT_PRACTICE,
            )


def _order_warnings(scenario: Scenario) -> Iterator[Problem]:
    """Current practice's “from this result” goes by likelihood ratio, which need not be the listed order."""
    for number, band in enumerate(scenario.current_practice):
        for group in dict.fromkeys(segment.group for segment in scenario.segments):
            test = next((test for test in group_inputs(scenario, group)[0] if test.name == band.test), None)
            table = accuracy_by_state(test, state_names(scenario)) if test else None
            if table is None or band.from_result not in table.labels:
                continue
            results = Accuracy(table.labels, table.chances[[0, -1]])
            start = results.labels.index(band.from_result)
            by_ratio, by_order = results.as_alarming_as(start), results.listed_from(start)
            possible, labels = results.chances.any(axis=0), np.array(results.labels)
            surprises = [
                f"{_some(labels[odd].tolist())} {'leads' if odd.sum() == 1 else 'lead'} to “{treatment}”"
                for odd, treatment in (
                    (by_order & ~by_ratio & possible, band.otherwise),
                    (by_ratio & ~by_order & possible, band.treat),
                )
                if odd.any()
            ]
            if surprises:
                yield Problem.warning(
                    (KEY, number, "from_result"),
                    f"The cut-off goes by likelihood ratio, and the results of “{band.test}” are not listed "
                    f"in that order. So {', and '.join(surprises)}.",
                )
                break


def _some(labels: list[str], most: int = 8) -> str:
    quoted = [f"“{label}”" for label in labels[:most]]
    return listed(quoted if len(labels) <= most else [*quoted, f"{len(labels) - most} more"])


def places_of_names(draft: Draft, kind: str) -> Iterator[KeyPath]:
    """Every place here that can hold the name of one of the "tests", or of one of the "treatments"."""
    keys = ("treat", "otherwise") if kind == "treatments" else ("test",)
    for path, _ in records(draft, KEY):
        yield from ((*path, key) for key in keys)


def places_of_labels(draft: Draft, test: object) -> Iterator[KeyPath]:
    """Every place here that can hold the label of one of this test's results."""
    for path, band in records(draft, KEY):
        if band.get("test") == test:
            yield (*path, "from_result")


def dropped_if_cut_at(draft: Draft, tests: Collection[object]) -> Draft:
    """The draft without current practice, if its cut-off is a named result of one of these tests."""
    if any(band.get("from_result") and band.get("test") in tests for _, band in records(draft, KEY)):
        return {key: value for key, value in draft.items() if key != KEY}
    return draft
