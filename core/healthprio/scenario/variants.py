"""Applies a named variant to the scenario that holds it."""

from typing import Any

from healthprio.scenario.accuracy import ACCURACY_KEYS, FORMS, forms_in
from healthprio.scenario.draft import Draft, get, items, names, records


def with_variant(draft: Draft, variant: Draft) -> Draft:
    """The scenario as the variant would have it. A test or treatment with a new name is added."""
    changed = {key: value for key, value in draft.items() if key != "variants"}
    changed["name"] = variant.get("name")
    for key in ("stages", "stage_cost", "segments"):
        if variant.get(key) is not None:
            changed[key] = variant[key]
    changed.pop("ranges", None)
    for kind in ("tests", "treatments"):
        patches = [patch for _, patch in records(variant, kind)]
        known = names(draft, kind)
        changed[kind] = [_patched(item, patches) for item in items(draft, kind)]
        changed[kind] += [patch for patch in patches if patch.get("name") not in known]
    if _redefines_results(variant, draft):
        changed.pop("current_practice", None)
    return changed


def _redefines_results(variant: Draft, draft: Draft) -> bool:
    """Whether today's rule names a result that the variant's form of the test may not have."""
    cut = [band.get("test") for _, band in records(draft, "current_practice") if band.get("from_result")]
    return any(forms_in(patch) and patch.get("name") in cut for _, patch in records(variant, "tests"))


def _patched(item: Any, patches: list[Draft]) -> Any:
    for patch in patches:
        if isinstance(item, dict) and patch.get("name") == item.get("name"):
            forms = forms_in(patch)
            if forms and forms != forms_in(item):
                item = {k: v for k, v in item.items() if k not in ACCURACY_KEYS or k in FORMS[forms[0]]}
            item = _merged(item, patch)
    return item


def _merged(base: Draft, patch: Draft) -> Draft:
    # A range describes the value that it was entered for, not the variant's.
    merged = {key: value for key, value in base.items() if key != "ranges"}
    for key, value in patch.items():
        nested = isinstance(value, dict) and isinstance(get(base, (key,)), dict)
        merged[key] = _merged(base[key], value) if nested else value
    return merged
