"""A draft is a scenario as plain JSON data. It may be incomplete or wrong, and still be edited and saved.

Drafts are never changed in place. An edit returns a new draft that shares the untouched parts.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeGuard

from healthprio.errors import KeyPath
from healthprio.formatting import in_dalys
from healthprio.scenario.schema import FORMAT, VERSION

Draft = dict[str, Any]
# What a cell holds until something is typed in it, and after it is cleared.
BLANK = ""
_DROPPED_IF_EMPTY = {"ranges", "discount", "to", "with", "on_entry", "by_state", "events", "chances", "mix"}


class ItemKind(StrEnum):
    """The two lists of named things that a plan is made of, by their keys."""

    TEST = "tests"
    TREATMENT = "treatments"

    @property
    def noun(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Item:
    """A test or a treatment, by name."""

    kind: ItemKind
    name: str


def get(data: Any, path: KeyPath, default: Any = None) -> Any:
    for key in path:
        if isinstance(key, int) and isinstance(data, list) and 0 <= key < len(data):  # noqa: SIM114
            data = data[key]
        elif isinstance(key, str) and isinstance(data, dict) and key in data:
            data = data[key]
        else:
            return default
    return default if data is None else data


def items(data: Any, *path: str | int) -> list[Any]:
    """The list at this path, or an empty one if something else is there."""
    value = get(data, path)
    return value if isinstance(value, list) else []


def records(data: Any, *path: str | int) -> Iterator[tuple[KeyPath, Draft]]:
    """Each object in the list at this path, with its own path."""
    return (((*path, k), item) for k, item in enumerate(items(data, *path)) if isinstance(item, dict))


def everywhere(draft: Draft, kind: str) -> Iterator[tuple[KeyPath, Draft]]:
    """The scenario's `tests` or `treatments`, and then each group's."""
    yield from records(draft, kind)
    for path, _ in records(draft, "groups"):
        yield from records(draft, *path, kind)


def names(data: Any, *path: str | int) -> list[str]:
    return [item["name"] for _, item in records(data, *path) if isinstance(item.get("name"), str)]


def put(data: Any, path: KeyPath, value: Any) -> Any:
    """A copy with the value at this path. None removes an object's key, and any `ranges` or the like left
    empty."""
    if not path:
        return value
    key = path[0]
    rest = path[1:]
    if isinstance(key, int):
        row = list(data) if isinstance(data, list) else []
        row += [None] * (key + 1 - len(row))
        row[key] = put(row[key], rest, value)
        return row
    if value is None and get(data, path) is None and rest:
        return data
    record = dict(data) if isinstance(data, dict) else {}
    record[key] = put(record.get(key), rest, value)
    if record[key] is None or (key in _DROPPED_IF_EMPTY and record[key] == {}):
        del record[key]
    elif key == "by_state" and len(rest) > 1 and get(record[key], rest[:1]) == {}:
        return put(record, (key, rest[0]), None)
    return record


def put_all(data: Any, values: Mapping[KeyPath, Any]) -> Any:
    """A copy with each of these values, as by `put`. A long list is copied once, and not once for each."""
    rows: dict[KeyPath, dict[int, dict[KeyPath, Any]]] = {}
    for path, value in values.items():
        depth = next((k for k, key in enumerate(path) if isinstance(key, int)), None)
        if depth is None or get(data, path[: depth + 1]) is None:
            data = put(data, path, value)
        else:
            rows.setdefault(path[:depth], {}).setdefault(int(path[depth]), {})[path[depth + 1 :]] = value
    for path, changes in rows.items():
        changed = list(get(data, path))
        for number, inner in changes.items():
            changed[number] = put_all(changed[number], inner)
        data = put(data, path, changed)
    return data


def version_of(draft: Draft) -> int:
    """The draft's format version, or the newest if it states none that exists."""
    return next((version for version in range(1, VERSION) if draft.get("version") == version), VERSION)


def counts_burden(draft: Draft) -> bool:
    """Whether health is entered and shown as DALYs lost, which the file holds with a minus sign."""
    return in_dalys(draft.get("health_unit")) and not draft.get("health_is_gain")


def is_number(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 1e300


def tidy(value: float) -> int | float:
    """Whole numbers without a decimal point, as a person would write them in the file."""
    return int(value) if value == int(value) and abs(value) < 1e15 else float(value)


def unused_name(wanted: str, taken: list[str]) -> str:
    candidates = (wanted if k == 1 else f"{wanted} {k}" for k in range(1, len(taken) + 2))
    return next(name for name in candidates if name not in taken)


def new_segment() -> Draft:
    return {"risk": BLANK, "patients": BLANK}


def new_test(name: str = BLANK) -> Draft:
    return {"name": name, "cost": BLANK, "sensitivity": BLANK, "specificity": BLANK}


def new_treatment(name: str = BLANK, price: float | str = BLANK) -> Draft:
    outcome = {"health": BLANK, "treatment_cost": price, "post_cost": 0}
    return {"name": name, "diseased": outcome, "healthy": dict(outcome)}


def new_draft() -> Draft:
    """A model with every figure still to be entered, so it is not valid until it is the user's own.

    Its threshold is blank and not absent, since an absent one would be assumed.
    """
    return {
        "format": FORMAT,
        "version": 1,
        "name": BLANK,
        "notes": "",
        "currency": "€",
        "health_unit": "QALY",
        "treatments": [new_treatment("No treatment", price=0), new_treatment()],
        "tests": [new_test()],
        "stages": [1, 1],
        "stage_cost": 0,
        "segments": [new_segment()],
        "analysis": {"thresholds": [BLANK], "consistent_only": True},
    }
