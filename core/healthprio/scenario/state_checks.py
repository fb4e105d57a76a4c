"""Checks of disease states, events and the figures that go by them. They read the raw draft."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from healthprio.errors import KeyPath, Problem
from healthprio.formatting import exact, listed, significant, suggestion
from healthprio.scenario.accuracy import TABLE_ROWS
from healthprio.scenario.checks import accuracy_of, sum_to_one, unknown_name
from healthprio.scenario.draft import Draft, everywhere, get, is_number, items, names, records, version_of
from healthprio.scenario.state_references import event_holders
from healthprio.scenario.states import TWO_STATES
from healthprio.tolerances import AGREEMENT


def problems(draft: Draft) -> Iterator[Problem]:
    if version_of(draft) < 3:
        return
    # In the file's order, so the state without the disease is first.
    states = tuple(names(draft, "states")) or TWO_STATES[::-1]
    yield from _shares(draft)
    for path, segment in records(draft, "segments"):
        if mix := _entries(segment, "mix"):
            yield from _mix((*path, "mix"), mix, states)
    for kind in ("tests", "treatments"):
        for path, item in everywhere(draft, kind):
            for name in _entries(item, "by_state"):
                if name not in states:
                    yield Problem((*path, "by_state", name), _unknown_state(name, states))
    for path, test in everywhere(draft, "tests"):
        yield from _accuracy_by_state(path, test)
        for table in TABLE_ROWS:
            yield from _lowest_values(list(records(draft, *path, table)))
    events = names(draft, "events")
    for path, holder in event_holders(draft):
        for name in holder["events"]:
            # A variant is checked once it is applied.
            if name not in events and path[0] != "variants":
                yield Problem((*path, "events", name), unknown_name("event", name, events))


def unused_events(draft: Draft) -> Iterator[Problem]:
    used = {name for _, holder in event_holders(draft) for name in holder["events"]}
    for path, event in records(draft, "events"):
        if event["name"] not in used:
            yield Problem.warning(
                (*path, "name"),
                "No treatment or test leads to it, so it is never counted. Enter its chance under one of "
                "them, or remove it.",
            )


def _entries(item: Any, key: str) -> Draft:
    """The object under this key, or an empty one if something else is there."""
    entries = get(item, (key,))
    return entries if isinstance(entries, dict) else {}


def _are_probabilities(values: Iterable[Any]) -> bool:
    """Any other value has a message of its own, and would make a sum meaningless."""
    return all(is_number(value) and 0 <= value <= 1 for value in values)


# Thousands of segments may name the same unknown state.
@lru_cache(maxsize=64)
def _unknown_state(name: str, states: tuple[str, ...]) -> str:
    known = listed([f"“{state}”" for state in dict.fromkeys(states)], "or")
    return f"Unknown state “{name}”.{suggestion(name, states)} Choose {known}, or add a state of that name."


def _shares(draft: Draft) -> Iterator[Problem]:
    states = list(records(draft, "states"))
    if not states or len(states) < len(items(draft, "states")):
        return
    if len(states) == 1:
        yield Problem(
            ("states", 0, "name"),
            "This is the only state, and the first state is the one without the disease. Add one with the "
            "disease.",
        )
    if states[0][1].get("share") is not None:
        yield Problem(
            ("states", 0, "share"),
            "The first state is the one without the disease, so it has no share of the risk. Clear this, "
            "or put that state first.",
        )
    shares = {
        (*path, "share"): state["share"] for path, state in states[1:] if state.get("share") is not None
    }
    missing = [(*path, "share") for path, state in states[1:] if state.get("share") is None]
    for path in missing[:-1]:
        yield Problem(
            path,
            "It is missing, and only one state can take the rest. Enter its share of those with the disease.",
        )
    if not shares or not _are_probabilities(shares.values()):
        return
    last = list(shares)[-1]
    if not missing:
        remedy = "Correct them, or clear one so that it takes the rest."
        yield from sum_to_one(last, list(shares.values()), "shares", remedy)
    elif (total := math.fsum(shares.values())) > 1 + AGREEMENT:
        yield Problem(
            last,
            f"The shares sum to {significant(total, 10, 9)}, which is over 1 and leaves no rest for the "
            "state that has none. Lower them.",
        )


def _mix(path: KeyPath, mix: Draft, states: tuple[str, ...]) -> Iterator[Problem]:
    strangers = [name for name in mix if name not in states[1:]]
    for name in strangers:
        if name == states[0]:
            yield Problem(
                (*path, name),
                f"“{name}” is the state without the disease, and a mix divides only those who have it. "
                "Remove it; the risk group's risk sets how many are in it.",
            )
        else:
            yield Problem((*path, name), _unknown_state(name, states[1:] or states))
    if not strangers and _are_probabilities(mix.values()):
        remedy = "Correct them, or clear them all to use the states' own shares."
        yield from sum_to_one((*path, list(mix)[-1]), list(mix.values()), "shares", remedy)


def _accuracy_by_state(path: KeyPath, test: Draft) -> Iterator[Problem]:
    own_accuracies = {
        state: own
        for state, own in _entries(test, "by_state").items()
        if get(own, ("positive",)) is not None or _entries(own, "chances")
    }
    if not own_accuracies:
        return
    if test.get("given") is not None:
        yield Problem(
            (*path, "given", "test"),
            f"The test has an accuracy of its own in “{next(iter(own_accuracies))}”, but a dependence gives "
            "one accuracy for all kinds of the disease. Remove one of the two.",
        )
    usual = accuracy_of(test)
    for state, own in own_accuracies.items():
        where = (*path, "by_state", state)
        chances = _entries(own, "chances")
        if chances and own.get("positive") is not None:
            yield Problem(
                (*where, "positive"),
                "This state also has a chance for each result. Keep one of the two.",
            )
        elif usual and chances:
            yield from _chances((*where, "chances"), chances, usual.labels)
        elif usual and (len(usual.labels) != 2 or "positive" not in usual.labels):
            yield Problem(
                (*where, "positive"),
                "This is only for a test with two results, of which one is “positive”. Give the chance of "
                "each of this test's results instead.",
            )


def _chances(path: KeyPath, chances: Draft, labels: tuple[str, ...]) -> Iterator[Problem]:
    strangers = [label for label in chances if label not in labels]
    for label in strangers:
        yield Problem(
            (*path, label),
            f"The test has no result “{label}”.{suggestion(label, labels)} Correct the label, or remove "
            "this chance.",
        )
    if not strangers and _are_probabilities(chances.values()):
        remedy = "Correct them, or add the missing result."
        yield from sum_to_one((*path, list(chances)[-1]), list(chances.values()), "chances", remedy)


def _lowest_values(rows: list[tuple[KeyPath, Draft]]) -> Iterator[Problem]:
    if all(row.get("from") is None for _, row in rows):
        return
    previous = -math.inf
    for path, row in rows:
        lowest = row.get("from")
        if lowest is None:
            yield Problem(
                (*path, "from"),
                "It is missing, though other results have one. Enter the lowest value of every result, or "
                "of none.",
            )
        elif is_number(lowest):
            if lowest <= previous:
                yield Problem(
                    (*path, "from"),
                    f"{exact(lowest)} is not above the previous result's {exact(previous)}. List the "
                    "results from the lowest values to the highest.",
                )
            previous = lowest
