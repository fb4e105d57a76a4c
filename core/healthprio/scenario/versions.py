"""Which keys need which format version.

An older program keeps the keys that it does not know, and solves as if they were not there. So a key counts
only in a file of the version that brought it, or a later one, which such a program refuses.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from healthprio.errors import KeyPath, Problem
from healthprio.scenario.draft import Draft, get, put_all, version_of
from healthprio.scenario.field_paths import records_of
from healthprio.scenario.field_spec import FieldSpec, declared_fields
from healthprio.scenario.fields import FIELDS, fields_in
from healthprio.scenario.file_parts import FilePart
from healthprio.scenario.formulas.cells import formula_versions
from healthprio.scenario.schema import VERSION, Scenario


class _Use(NamedTuple):
    """A key or a formula that came after version 1."""

    path: KeyPath
    value: Any
    version: int


def _newer_fields(record: type[FilePart]) -> list[FieldSpec]:
    """In the order of their warnings. A field is left out if the object that holds it is newer too."""
    newer = {spec.name: spec for spec in fields_in(record) if spec.version > 1}
    specs = [spec for spec in newer.values() if len(spec.path) == 1 or spec.path[0] not in newer]
    if record is not Scenario:
        keys = list(declared_fields(record))
        specs.sort(key=lambda spec: (spec.kind == "structure" and not spec.is_list, keys.index(spec.path[0])))
    return specs


_NEWER = {record: specs for record in FIELDS if (specs := _newer_fields(record))}


def _keys_after(draft: Draft, version: int) -> list[_Use]:
    """The keys that came after this version, but for those within another such key. A value may be null."""
    uses = []
    for record, newer in _NEWER.items():
        if not (specs := [spec for spec in newer if spec.version > version]):
            continue
        for path, item in records_of(draft, record, having={spec.path[0] for spec in specs}):
            for spec in specs:
                holder = get(item, spec.path[:-1])
                if isinstance(holder, dict) and spec.key in holder:
                    uses.append(_Use(path + spec.path, holder[spec.key], spec.version))
    paths = {use.path for use in uses}
    return [use for use in uses if paths.isdisjoint(use.path[:k] for k in range(len(use.path)))]


def dormant_keys(draft: Draft) -> dict[KeyPath, Any]:
    """The keys that are kept but not used, because the file's version is too old for them."""
    return {use.path: use.value for use in _keys_after(draft, version_of(draft))}


def active_part(draft: Draft) -> Draft:
    """The draft without its dormant keys."""
    return put_all(draft, dict.fromkeys(dormant_keys(draft)))


def dormant_warnings(draft: Draft) -> Iterator[Problem]:
    version = version_of(draft)
    for use in _keys_after(draft, version):
        if use.value is not None:
            yield Problem.warning(
                use.path,
                f'It is not used, since it needs format version {use.version} and this file has "version": '
                f"{version}. Set the version to {use.version}, or enter the value again in the window. Older "
                "HealthPrio programs then refuse the file.",
            )


def with_version(before: Draft, after: Draft) -> Draft:
    """The edited draft, raised to the version of any key or formula that the edit added, and lowered as far
    as it can go if the edit removed the last one of its version.
    """
    version = version_of(after)
    if after.get("version") != version:
        return after
    was, now = (_uses(draft) for draft in (before, after))
    for newer in range(VERSION, version, -1):
        if _is_new_use(was[newer], now[newer]):
            return after | {"version": newer}
    if version > 1 and was[version] and not now[version]:
        return after | {"version": max((older for older in range(2, version) if now[older]), default=1)}
    return after


def _uses(draft: Draft) -> dict[int, list[_Use]]:
    """For each version after the first, the keys and formulas that need it."""
    formulas = [_Use(path, get(draft, path), version) for path, version in formula_versions(draft).items()]
    uses = {}
    for version in range(2, VERSION + 1):
        keys = _keys_after(draft, version - 1)
        # What looks like a formula within a later version's key is no use of this version.
        later = {use.path for use in _keys_after(draft, version)}
        own = [use for use in formulas if later.isdisjoint(use.path[: k + 1] for k in range(len(use.path)))]
        uses[version] = [use for use in (*keys, *own) if use.version == version and use.value is not None]
    return uses


def _is_new_use(was: list[_Use], now: list[_Use]) -> bool:
    """A dormant key that has only moved with its row is no new use."""
    by_path = {use.path: use.value for use in was}
    old = [(use.path[-1], use.value) for use in was]
    return any(by_path.get(use.path) != use.value and (use.path[-1], use.value) not in old for use in now)
