"""Keeps what refers to a test, a result, a parameter or the like in step when that is renamed or removed.

What cannot follow, such as a rule about a test that is gone, stays as it is, and validation flags it.
"""

from collections.abc import Iterator

from healthprio.errors import KeyPath
from healthprio.scenario import current_practice
from healthprio.scenario.accuracy import ACCURACY_KEYS
from healthprio.scenario.draft import Draft, everywhere, get, items, names, put, put_all, records, version_of
from healthprio.scenario.field_paths import records_of
from healthprio.scenario.formulas.cells import formulas_in
from healthprio.scenario.formulas.syntax import renamed
from healthprio.scenario.schema import Segment
from healthprio.scenario.state_references import (
    Successors,
    with_event_successors,
    with_label_renamed,
    with_state_successors,
    without_shares,
)
from healthprio.scenario.states import TWO_STATES


def with_references(before: Draft, after: Draft) -> Draft:
    """`after`, with what refers to a renamed item renamed too, and a removed item's overrides removed."""
    for kind in ("tests", "treatments", "groups"):
        if before.get(kind) is after.get(kind):
            continue
        old = names(before, kind)
        new = names(after, kind)
        for was, now in _renamings(old, new):
            after = _replaced(after, _names_of(after, kind), was, now)
        if len(new) >= len(old) or kind == "groups":
            continue
        for path in _overriders(after):
            kept = [
                item
                for item in items(after, *path, kind)
                if get(item, ("name",)) in new or get(item, ("name",)) not in old
            ]
            if len(kept) < len(items(after, *path, kind)):
                after = put(after, (*path, kind), kept)
    for (_, was_test), (_, test) in zip(records(before, "tests"), records(after, "tests"), strict=False):
        if test is not was_test and test.get("name") == was_test.get("name"):
            for was, now in _relabellings(was_test, test):
                after = _replaced(after, _labels_of(after, test.get("name")), was, now)
    after = _with_fitted_copies(before, after)
    after = _with_chances(before, _with_events(before, _with_disease_states(before, after)))
    return _with_markov_states(before, _with_formula_names(before, after))


def _with_fitted_copies(before: Draft, after: Draft) -> Draft:
    """A risk group's copy of a fitted test differs only in accuracy, so it follows every other edit."""
    for (_, earlier), (_, test) in zip(records(before, "tests"), records(after, "tests"), strict=False):
        if test is earlier or test.get("name") != earlier.get("name") or not earlier.get("column"):
            continue
        keys = [key for key in earlier | test if key not in (*ACCURACY_KEYS, "given")]
        for path, own in list(everywhere(after, "tests")):
            if path[0] == "groups" and own.get("name") == test.get("name") and own.get("column"):
                shared = (key for key in keys if own.get(key) == earlier.get(key) != test.get(key))
                after = put_all(after, {(*path, key): test.get(key) for key in shared})
    return after


def _relabellings(before: Draft, after: Draft) -> Iterator[tuple[str, str]]:
    """Each (old label, new label) among one test's results."""
    for table in ("results", "counts"):
        old, new = ([get(row, ("label",)) for row in items(test, table)] for test in (before, after))
        yield from _renamings(old, new)


def _with_chances(before: Draft, after: Draft) -> Draft:
    """A test's chances in each state follow its labels. So do those of a variant that only patches it."""
    for path, test in list(everywhere(after, "tests")):
        earlier = get(before, path)
        if earlier is test or get(earlier, ("name",)) != test.get("name"):
            continue
        followers = [path]
        if path[0] == "tests":
            followers += [
                place
                for place, other in _all(after, "tests")
                if place[0] == "variants" and other.get("name") == test.get("name")
            ]
        for was, now in _relabellings(earlier, test):
            for place in followers:
                after = with_label_renamed(after, place, was, now)
    return after


def _with_disease_states(before: Draft, after: Draft) -> Draft:
    if before.get("states") is after.get("states"):
        return after
    old = names(before, "states") if version_of(before) > 2 else []
    new = names(after, "states")
    diseased, healthy = TWO_STATES
    successors: Successors
    if old and new:
        successors = _successors(old, new)
    elif new:
        successors = {healthy: new[:1], diseased: new[1:]}
        # The only mix that two states can have says nothing.
        after = put_all(
            after,
            {
                (*path, "mix"): None
                for path, segment in records_of(after, Segment, having={"mix"})
                if segment["mix"] == {diseased: 1}
            },
        )
    else:
        # The first disease state stays as the one disease.
        removed: Successors = {name: [] for name in old[2:] if name not in TWO_STATES}
        successors = {**removed, **dict(zip(old, ([healthy], [diseased]), strict=False))}
    after = with_state_successors(after, successors)
    return without_shares(after) if len(new) < len(old) and len(new) <= 2 else after


def _with_events(before: Draft, after: Draft) -> Draft:
    if before.get("events") is after.get("events") or version_of(before) < 3:
        return after
    return with_event_successors(after, _successors(names(before, "events"), names(after, "events")))


def _successors(old: list[str], new: list[str]) -> Successors:
    if len(new) < len(old):
        return {name: [] for name in old if name not in new}
    return {was: [now] for was, now in _renamings(old, new)}


def _with_formula_names(before: Draft, after: Draft) -> Draft:
    for kind, mark in (("parameters", ""), ("courses", "."), ("life_tables", "(")):
        for was, now in _renamings(names(before, kind), names(after, kind)):
            for path, text in list(formulas_in(after)):
                after = put(after, path, renamed(text, was, now, mark))
            markov_models = [path for path, _ in records(after, "courses")]
            if kind == "courses":
                after = _replaced(after, ((*path, "like") for path in markov_models), was, now)
            elif kind == "parameters":
                patches = (
                    patch
                    for path, _ in records(after, "variants")
                    for patch, _ in records(after, *path, kind)
                )
                after = _replaced(after, ((*patch, "name") for patch in patches), was, now)
                for path in markov_models:
                    after = _rekeyed(after, (*path, "with"), was, now)
    return after


def _with_markov_states(before: Draft, after: Draft) -> Draft:
    """When a Markov state is renamed or removed, so are the chances of moving to it."""
    for (path, markov), (_, earlier) in zip(
        records(after, "courses"), records(before, "courses"), strict=False
    ):
        old = names(earlier, "states")
        new = names(markov, "states")
        gone = [(name, None) for name in old if name not in new and len(new) < len(old)]
        if markov.get("name") != earlier.get("name"):
            continue
        for was, now in (*_renamings(old, new), *gone):
            for state, _ in list(records(after, *path, "states")):
                after = _rekeyed(after, (*state, "to"), was, now)
    return after


def _rekeyed(draft: Draft, path: KeyPath, was: str, now: str | None) -> Draft:
    holder = get(draft, path)
    if not isinstance(holder, dict) or was not in holder:
        return draft
    keys = {now if key == was else key: value for key, value in holder.items() if now or key != was}
    return put(draft, path, keys or None)


def _renamings(old: list[str], new: list[str]) -> Iterator[tuple[str, str]]:
    """Each (old name, new name) of an item that kept its place in the list and got a name not in use."""
    if len(old) != len(new):
        return
    for was, now in zip(old, new, strict=True):
        texts = isinstance(was, str) and isinstance(now, str) and was.strip() and now.strip()
        if texts and was not in new and old.count(was) == 1 and now not in old:
            yield was, now


def _replaced(draft: Draft, places: Iterator[KeyPath], was: str, now: str) -> Draft:
    return put_all(draft, {path: now for path in places if get(draft, path) == was})


def _overriders(draft: Draft) -> list[KeyPath]:
    return [path for key in ("groups", "variants") for path, _ in records(draft, key)]


def _all(draft: Draft, kind: str) -> Iterator[tuple[KeyPath, Draft]]:
    yield from everywhere(draft, kind)
    for path, _ in records(draft, "variants"):
        yield from records(draft, *path, kind)


def conditions(draft: Draft) -> Iterator[tuple[KeyPath, Draft]]:
    """Every condition of a clinical rule, also in groups and variants."""
    for path, _ in (*_all(draft, "tests"), *_all(draft, "treatments")):
        for key in ("only_after", "not_after"):
            yield from records(draft, *path, key)


def _bands(draft: Draft) -> Iterator[KeyPath]:
    for path, _ in records(draft, "pathways"):
        yield from (band for band, _ in records(draft, *path, "bands"))


def pathway_nodes(draft: Draft) -> Iterator[KeyPath]:
    """Every step of every written strategy."""
    waiting = [(*band, "protocol") for band in _bands(draft)]
    while waiting:
        yield (path := waiting.pop())
        waiting += [(*branch, "then") for branch, _ in records(draft, *path, "branches")]


def _each(draft: Draft, *path: str | int) -> Iterator[KeyPath]:
    return ((*path, k) for k in range(len(items(draft, *path))))


def _names_of(draft: Draft, kind: str) -> Iterator[KeyPath]:
    """Every place that can hold the name of one of these."""
    if kind == "groups":
        for owner in ((), *_overriders(draft)):
            yield from ((*path, "group") for path, _ in records(draft, *owner, "segments"))
        yield from ((*band, "group") for band in _bands(draft))
        return
    for owner in _overriders(draft):
        yield from ((*path, "name") for path, _ in records(draft, *owner, kind))
    yield from current_practice.places_of_names(draft, kind)
    if kind == "treatments":
        yield from ((*node, "treat") for node in pathway_nodes(draft))
        yield ("baseline",)
        return
    yield from ((*path, "test") for path, _ in conditions(draft))
    yield from ((*path, "given", "test") for path, _ in _all(draft, "tests"))
    yield from (place for node in pathway_nodes(draft) for place in _each(draft, *node, "tests"))


def _labels_of(draft: Draft, test: object) -> Iterator[KeyPath]:
    """Every place that can hold the label of one of this test's results."""
    yield from current_practice.places_of_labels(draft, test)
    for path, condition in conditions(draft):
        if condition.get("test") == test:
            yield from _each(draft, *path, "results")
    for path, other in _all(draft, "tests"):
        cases = [case for case, _ in records(draft, *path, "given", "cases")]
        if get(other, ("given", "test")) == test:
            yield from (place for case in cases for place in _each(draft, *case, "when"))
        if other.get("name") == test:
            for owner in (path, *cases):
                for table in ("results", "counts"):
                    yield from ((*row, "label") for row, _ in records(draft, *owner, table))
    for node in pathway_nodes(draft):
        for place in (k for k, name in enumerate(items(draft, *node, "tests")) if name == test):
            for branch, _ in records(draft, *node, "branches"):
                yield from ((*labels, place) for labels in _each(draft, *branch, "results"))
