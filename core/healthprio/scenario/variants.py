"""Applies a named variant to the scenario that holds it."""

from dataclasses import dataclass

from healthprio.scenario import current_practice
from healthprio.scenario.accuracy import ACCURACY_KEYS, FORMS, forms_in
from healthprio.scenario.draft import Draft, ItemKind, everywhere, get, items, put, records

# The keys of a scenario that a variant replaces whole.
_REPLACEABLE = ("stages", "stage_cost", "segments")
# The lists whose items a variant can change, but not add to.
AMENDABLE = ("parameters", "states", "events")
# Objects that are keyed by names, in which "ranges" would be a name like any other.
_BY_NAME = ("by_state", "events", "chances")


@dataclass(frozen=True)
class Patch:
    """The keys in which one test or treatment differs, with its name."""

    kind: ItemKind
    keys: Draft

    def fits(self, item: object) -> bool:
        return isinstance(item, dict) and item.get("name") == self.keys.get("name")

    def applied_to(self, item: Draft) -> Draft:
        forms = forms_in(self.keys)
        if forms and forms != forms_in(item):
            item = {k: v for k, v in item.items() if k not in ACCURACY_KEYS or k in FORMS[forms[0]]}
        return _merged(item, self.keys)


@dataclass(frozen=True)
class Variation:
    """What one of a draft's variants changes. Its values are checked only once it has been applied."""

    name: str
    replacements: Draft
    patches: tuple[Patch, ...]
    amendments: dict[str, tuple[Draft, ...]]  # for each of `AMENDABLE`, names with the keys that differ

    @classmethod
    def read(cls, variant: Draft) -> "Variation":
        return cls(
            get(variant, ("name",), ""),
            {key: variant[key] for key in _REPLACEABLE if variant.get(key) is not None},
            tuple(Patch(kind, keys) for kind in ItemKind for _, keys in records(variant, kind)),
            {kind: tuple(keys for _, keys in records(variant, kind)) for kind in AMENDABLE},
        )

    def applied_to(self, draft: Draft) -> Draft:
        """The scenario as the variant would have it. A test or treatment with a new name is added."""
        changed = {
            key: value for key, value in draft.items() if key not in ("variants", "ranges", "pathways")
        }
        changed |= {"name": self.name, **self.replacements}
        for kind in ItemKind:
            changed[kind.value] = list(items(draft, kind))
        for patch in self.patches:
            rows = changed[patch.kind]
            if any(map(patch.fits, items(draft, patch.kind))):
                rows[:] = [patch.applied_to(row) if patch.fits(row) else row for row in rows]
            else:
                rows.append(patch.keys)
            # A risk group's copy of a fitted test is the same test, so it changes too.
            for path, own in list(everywhere(changed, patch.kind)):
                if path[0] == "groups" and patch.fits(own) and own.get("column"):
                    changed = put(changed, path, patch.applied_to(own))
        for key, amendments in self.amendments.items():
            for keys in amendments:
                changed[key] = [
                    _merged(row, keys)
                    if isinstance(row, dict) and row.get("name") == keys.get("name")
                    else row
                    for row in items(changed, key)
                ]
        # A test whose accuracy is given anew may no longer have the result that current practice names.
        redefined = [
            patch.keys.get("name")
            for patch in self.patches
            if patch.kind is ItemKind.TEST and forms_in(patch.keys)
        ]
        return current_practice.dropped_if_cut_at(changed, redefined)


def _merged(base: Draft, patch: Draft, *, is_by_name: bool = False) -> Draft:
    # A range describes the value that it was entered for, not the variant's.
    dropped = set() if is_by_name else {"ranges"}
    # A test's accuracy in one state is given in one way.
    if not is_by_name and (patch.get("positive") is not None or patch.get("chances")):
        dropped |= {"positive", "chances"} - patch.keys()
    merged = {key: value for key, value in base.items() if key not in dropped}
    for key, value in patch.items():
        if isinstance(value, dict) and isinstance(get(base, (key,)), dict):
            merged[key] = _merged(base[key], value, is_by_name=key in _BY_NAME and not is_by_name)
        else:
            merged[key] = value
    return merged
