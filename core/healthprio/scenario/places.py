"""Names a place in a draft the way a person would: Test “TRS”, result “3%”, probability if diseased."""

from typing import Any

from healthprio.errors import KeyPath
from healthprio.scenario.draft import get
from healthprio.scenario.field_paths import name_depths
from healthprio.scenario.fields import ALL_FIELDS

_ITEMS = {
    "tests": "test",
    "treatments": "treatment",
    "groups": "group",
    "segments": "segment",
    "results": "result",
    "counts": "result",
    "stages": "stage",
    "thresholds": "threshold",
    "variants": "variant",
    "current_practice": "current practice band",
    "only_after": "“only after” rule",
    "not_after": "“not after” rule",
    "cases": "case",
    "pathways": "strategy",
    "bands": "band",
    "branches": "branch",
    "parameters": "parameter",
    "courses": "course",
    "states": "state",
    "events": "event",
    "life_tables": "life table",
    "rows": "row",
    "terms": "term",
    "uptake": "uptake in year",
}
# The words for each key that is not named by its own.
_FIELDS = {
    **{spec.key: spec.place for spec in ALL_FIELDS if spec.place != spec.key.replace("_", " ")},
    "normal": "score",
    "protocol": "first step",
    "then": "next step",
}
# The words for one entry of each object that is keyed by names.
_BY_NAME = {
    "chance_over_capacity": "chance over the capacity of “{}”",
    "to": "chance of moving to “{}”",
    "with": "change to “{}”",
    "by_state": "in state “{}”",
    "events": "event “{}”",
    "chances": "chance of “{}”",
    "mix": "share of “{}”",
}


def describe(draft: Any, path: KeyPath) -> str:
    words: list[str] = []
    named = name_depths(path)
    for depth, key in enumerate(path):
        if isinstance(key, str):
            if depth in named:
                words[-1] = _entry(str(path[depth - 1]), key)
            elif depth == 3 and path[0] == "courses" and path[2] == "discount":
                words[-1] = f"discount rate of {key}"
            else:
                words.append(_field(key))
            continue
        item = get(draft, path[: depth + 1])
        title = get(item, ("name",), get(item, ("label",)))
        has_title = isinstance(title, str) and title.strip()
        kind = _ITEMS.get(str(path[depth - 1]), "item") if depth else "item"
        words[-1:] = [f"{kind} “{title[:60]}”" if has_title else f"{kind} {key + 1}"]
    text = ", ".join(words)
    return text[:1].upper() + text[1:]


def item_noun(path: KeyPath) -> str:
    """What one item of the list at this path is called, such as “test”."""
    return _ITEMS.get(str(path[-1]), "row") if path else "row"


def _field(key: str) -> str:
    return _FIELDS.get(key, key.replace("_", " "))


def _entry(holder: str, name: str) -> str:
    if holder != "ranges":
        return _BY_NAME[holder].format(name[:60])
    key, dot, inner = name.partition(".")
    return f"range of {_entry(key, inner) if dot and key in _BY_NAME else _field(name)}"
