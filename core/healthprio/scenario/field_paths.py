"""Finds the described fields in a draft: the field at a path, and the records of one class.

A path mixes keys of the format, numbers of rows, and names that the user chose. A state may well be called
"cost" or "ranges", so only its place in the path tells a name from a key. `keys_of` leaves just the keys.
"""

import math
from collections.abc import Iterator, Set
from enum import Enum, auto
from typing import Any

from healthprio.errors import KeyPath
from healthprio.scenario.draft import Draft
from healthprio.scenario.field_spec import FieldSpec, declared_fields, holds_list, holds_names, inner_part
from healthprio.scenario.fields import FIELDS
from healthprio.scenario.file_parts import FilePart
from healthprio.scenario.schema import Scenario


class Every(Enum):
    """In a route, it stands for each row of a list, or each name of an object that is keyed by names."""

    ROW = auto()
    NAME = auto()


Route = tuple[str | Every, ...]


def _routes_below(parts: tuple[type[FilePart], ...], route: Route) -> Iterator[tuple[type[FilePart], Route]]:
    """`parts` holds the classes passed on this route. A protocol's nodes nest, so none is entered twice."""
    part = parts[-1]
    yield part, route
    for key in declared_fields(part):
        inner = inner_part(part, key)
        if inner is None or inner in parts:
            continue
        every = [Every.ROW] if holds_list(part, key) else [Every.NAME] if holds_names(part, key) else []
        yield from _routes_below((*parts, inner), (*route, key, *every))


# Each way from the top of a draft to an object. A test can be the scenario's, a group's or a variant's.
ROUTES = list(_routes_below((Scenario,), ()))
FIELDS_BY_ROUTE: dict[Route, FieldSpec] = {
    (*route, *spec.path): spec for part, route in ROUTES for spec in FIELDS.get(part, {}).values()
}
FIELDS_BY_ROUTE["variants", Every.ROW, "stage_cost"] = FIELDS[Scenario]["stage_cost"]
# Each field by the keys that lead to it, without rows or names: ("groups", "tests", "by_state", "cost").
FIELDS_BY_KEYS = {
    tuple(key for key in route if isinstance(key, str)): spec for route, spec in FIELDS_BY_ROUTE.items()
}


def name_depths(path: KeyPath) -> list[int]:
    """The positions in a path that hold a name, such as a state's after `by_state`, or a range's."""
    depths = []
    part: type[FilePart] | None = Scenario
    is_name = False
    for depth, key in enumerate(path):
        if isinstance(key, int):
            continue
        if is_name:
            depths.append(depth)
            is_name = False
        elif part is not None and key in declared_fields(part):
            is_name = holds_names(part, key)
            part = inner_part(part, key)
        else:
            break
    return depths


def keys_of(path: KeyPath) -> tuple[str, ...]:
    """The path without its rows and names. So `"ranges" in keys_of(path)` holds only within a range."""
    named = name_depths(path)
    return tuple(key for depth, key in enumerate(path) if isinstance(key, str) and depth not in named)


def ends_in_name(path: KeyPath) -> bool:
    return len(path) - 1 in name_depths(path)


def field_at(path: KeyPath) -> FieldSpec | None:
    """The field at a path such as `("tests", 2, "cost")` or `("tests", 2, "events", "Bleed")`.

    None for an unknown key, a whole record, or a part of a range.
    """
    spec = FIELDS_BY_KEYS.get(keys_of(path))
    return None if spec and not spec.is_numeric and ends_in_name(path) else spec


def bounds(path: KeyPath) -> tuple[float, float]:
    """The least and the most that the figure at this path can be."""
    spec = field_at(path)
    return spec.bounds if spec else (-math.inf, math.inf)


def records_of(
    draft: Draft, record: type[FilePart], having: Set[str] | None = None
) -> Iterator[tuple[KeyPath, Draft]]:
    """Each object of this class in a draft, with its path. Those of groups and variants are included.

    With `having`, only those that have one of these keys, which is much faster in a long list.
    """
    for part, route in ROUTES:
        if part is record:
            yield from objects_along(draft, route, having)


def objects_along(
    data: Any, route: Route, having: Set[str] | None = None, path: KeyPath = ()
) -> Iterator[tuple[KeyPath, Draft]]:
    """Each object at the end of this route, with its path. Whatever has another shape is passed over."""
    if not route:
        if isinstance(data, dict) and (having is None or not having.isdisjoint(data)):
            yield path, data
        return
    step = route[0]
    inner: list[tuple[str | int, Any]] = []
    if step is Every.ROW and isinstance(data, list):
        if having is None or len(route) > 1:
            inner = list(enumerate(data))
        else:
            inner = [
                (k, row) for k, row in enumerate(data) if isinstance(row, dict) and not having.isdisjoint(row)
            ]
    elif step is Every.NAME and isinstance(data, dict):
        inner = list(data.items())
    elif isinstance(step, str) and isinstance(data, dict) and step in data:
        inner = [(step, data[step])]
    for key, value in inner:
        yield from objects_along(value, route[1:], having, (*path, key))
