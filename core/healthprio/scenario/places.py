"""Names a place in a draft in the window's words: Treatment “Statin”, later cost with the disease."""

from typing import Any

from healthprio.errors import KeyPath
from healthprio.formatting import STATES
from healthprio.scenario.draft import counts_burden, get
from healthprio.scenario.field_paths import field_at, name_depths
from healthprio.scenario.fields import ALL_FIELDS
from healthprio.scenario.fields.common import DISCOUNTED

_ITEMS = {
    "tests": "test",
    "treatments": "treatment",
    "groups": "subgroup",
    "segments": "risk group",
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
    "courses": "Markov model",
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
    "health_unit": "unit of health",
    "health_is_gain": "“Health is a gain”",
    "stage_cost": "cost of a stage of testing",
    "stages": "stages of testing",
    "segments": "risk groups",
    "baseline": "treatment of patients who leave",
    "pathways": "strategies",
    "courses": "Markov models",
    "discount": "discount rates",
    "consistent_only": "“Consistent rules only”",
    "levels": "number of bands",
    "health_loss": "health lost",
    "mortality": "chance of dying",
    "return_rate": "share who come back for the result",
    "only_after": "“only after” rules",
    "not_after": "“not after” rules",
    "when": "results of the other test",
    "mix": "mix of kinds",
    "treat": "treatment",
    "from_result": "result from which to treat",
    "cutoff": "cut-off",
    "otherwise": "treatment below the cut-off",
    "like": "the model that it is based on",
    "with": "changes",
    "years": "years followed",
    "cycles_per_year": "cycles a year",
    "counting": "when patients are counted",
    "to": "chances of moving",
    "low": "low end",
    "high": "high end",
}
# The file holds DALYs lost with a minus sign, so the ends of their range are the other way round on screen.
_OTHER_END = {"low": "high", "high": "low"}
# The step of the Model page, or the other page, that edits each part of the file. The rest is the Question.
_STEPS = {
    **dict.fromkeys(("segments", "groups", "patient_records"), "Patients"),
    **dict.fromkeys(("tests", "death_health"), "Tests"),
    **dict.fromkeys(("treatments", "baseline", "events", "states"), "Outcomes"),
    **dict.fromkeys(("current_practice", "pathways"), "Current practice"),
    **dict.fromkeys(("parameters", "courses", "life_tables"), "Parameters"),
    "budget_impact": "Budget",
    "variants": "Compare",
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
    patients = ""
    named = name_depths(path)
    for depth, key in enumerate(path):
        if isinstance(key, str):
            if depth in named:
                words[-1] = _entry(str(path[depth - 1]), key)
            elif depth and path[depth - 1] == "discount" and depth - 1 not in named:
                words[-1] = f"discount rate of {DISCOUNTED.get(key, key)}"
            elif key in STATES:
                patients = STATES[key]
                if depth == len(path) - 1:
                    words.append("outcome" if "treatments" in path else "people")
            elif key in _OTHER_END and _is_end_of_a_burden(draft, path):
                words.append(_field(_OTHER_END[key]))
            elif key == "analysis" and len(path) > 1:
                continue
            else:
                words.append(_field(key))
            continue
        item = get(draft, path[: depth + 1])
        title = get(item, ("name",), get(item, ("label",)))
        has_title = isinstance(title, str) and title.strip()
        kind = _ITEMS.get(str(path[depth - 1]), "item") if depth else "item"
        words[-1:] = [f"{kind} “{title[:60]}”" if has_title else f"{kind} {key + 1}"]
    if patients:
        words[-2 if path[-3:-2] == ("ranges",) else -1] += f" {patients}"
    text = ", ".join(words)
    return text[:1].upper() + text[1:]


def step_of(path: KeyPath) -> str:
    """The name of the step or page of the window where this place is edited."""
    if path[:2] == ("ranges", "mean_risk") or path == ("mean_risk",):
        return "Patients"
    is_groups_own = path[:1] == ("groups",) and path[2:3] in (("tests",), ("treatments",))
    key = path[2] if is_groups_own else next(iter(path), "")
    return _STEPS.get(str(key), "Question")


def item_noun(path: KeyPath) -> str:
    """What one item of the list at this path is called, such as “test”."""
    return _ITEMS.get(str(path[-1]), "row") if path else "row"


def _is_end_of_a_burden(draft: Any, path: KeyPath) -> bool:
    if path[-3:-2] != ("ranges",) or not isinstance(draft, dict) or not counts_burden(draft):
        return False
    spec = field_at((*path[:-3], path[-2]))
    return spec is not None and spec.kind == "health"


def _field(key: str) -> str:
    return _FIELDS.get(key, key.replace("_", " "))


def _entry(holder: str, name: str) -> str:
    if holder != "ranges":
        return _BY_NAME[holder].format(name[:60])
    key, dot, inner = name.partition(".")
    return f"range of {_entry(key, inner) if dot and key in _BY_NAME else _field(name)}"
