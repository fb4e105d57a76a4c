"""What differs between two versions of a draft, with places and figures as the window shows them."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from healthprio.errors import KeyPath
from healthprio.formatting import exact
from healthprio.scenario.draft import Draft, counts_burden, get, is_number
from healthprio.scenario.field_paths import field_at
from healthprio.scenario.places import describe

_LONGEST_TEXT = 60


def differences(before: Draft, after: Draft) -> list[str]:
    """One line for each change, such as: Test “A”, cost: 60 → 75. Either draft may be invalid.

    The layout of the file and the order of its keys are no change.
    """
    return list(_DraftComparison(before, after).changes((), ()))


class _DraftComparison:
    """A row can move, so each place has one path in the old draft and one in the new."""

    def __init__(self, before: Draft, after: Draft) -> None:
        self._before = before
        self._after = after

    def changes(self, old_path: KeyPath, new_path: KeyPath) -> Iterator[str]:
        old = get(self._before, old_path)
        new = get(self._after, new_path)
        if old == new or _as_json(old) == _as_json(new):
            return
        if isinstance(old, dict | None) and isinstance(new, dict | None):
            for key in {**(old or {}), **(new or {})}:
                yield from self.changes((*old_path, key), (*new_path, key))
        elif _is_table(old) and _is_table(new):
            yield from self._row_changes(old_path, new_path)
        else:
            # A renamed item is known to the reader by its old name.
            place = _place(self._before, old_path)
            was = _shown(self._before, old_path, old)
            now = _shown(self._after, new_path, new)
            yield f"{place}: changed" if was == now else f"{place}: {was} → {now}"

    def _row_changes(self, old_path: KeyPath, new_path: KeyPath) -> Iterator[str]:
        old = get(self._before, old_path, [])
        new = get(self._after, new_path, [])
        moved_to = _paired_rows(old, new)
        for row in range(len(old)):
            if row in moved_to:
                yield from self.changes((*old_path, row), (*new_path, moved_to[row]))
            else:
                yield f"{describe(self._before, (*old_path, row))}: removed"
        for row in sorted(set(range(len(new))) - set(moved_to.values())):
            yield f"{describe(self._after, (*new_path, row))}: added"
        order = [moved_to[row] for row in sorted(moved_to)]
        if order != sorted(order):
            yield f"{describe(self._before, old_path)}: in another order"


def _place(draft: Draft, path: KeyPath) -> str:
    """A setting has the title of its row."""
    spec = field_at(path)
    if spec and spec.path == path and "{" not in spec.title:
        return spec.title
    return describe(draft, path)


def _is_table(value: Any) -> bool:
    return value is None or (isinstance(value, list) and all(isinstance(row, dict | list) for row in value))


def _as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _paired_rows(old: list[Any], new: list[Any]) -> dict[int, int]:
    """The new position of each old row that is still there: by its name or content, or else by position."""

    def identity(row: Any) -> str:
        return _as_json(get(row, ("name",), get(row, ("label",), row)))

    positions: defaultdict[str, deque[int]] = defaultdict(deque)
    for position, row in enumerate(new):
        positions[identity(row)].append(position)
    pairs = {}
    for position, row in enumerate(old):
        if found := positions[identity(row)]:
            pairs[position] = found.popleft()
    unpaired = set(range(len(new))) - set(pairs.values())
    return {position: position for position in unpaired if position < len(old)} | pairs


def _shown(draft: Draft, path: KeyPath, value: Any) -> str:
    if value is None or value in ("", []):
        return "empty"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return _shortened(", ".join(_shown(draft, path, each) for each in value))
    if not is_number(value):
        return f"“{_shortened(' '.join(str(value).split()))}”"
    if path[-3:-2] == ("ranges",):
        # The ends of a range are in the unit of their figure.
        path = (*path[:-3], *str(path[-2]).split(".", 1))
    spec = field_at(path)
    kind = spec.kind if spec else "number"
    if kind in ("share", "risk", "rate"):
        return f"{exact(float(Decimal(repr(value)) * 100))}%"
    figure = 0 - value if kind == "health" and counts_burden(draft) else value
    return exact(figure) if kind == "year" else f"{Decimal(exact(figure)):,}"


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
