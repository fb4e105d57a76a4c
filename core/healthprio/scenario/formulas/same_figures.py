"""Finds the places at which one figure is written, so that it is drawn once however it was entered.

A figure of a test or treatment is written again in each group that has its own version of that item. A
treatment's cost or event is also written twice: with the disease and without it.

A figure can also be moved to a parameter. Say a sensitivity is `=s`, and no other figure depends on `s`. Then
`s` *stands in* for that sensitivity, and is drawn as the sensitivity would be. If a second test's sensitivity
were `=s - 0.1`, the formulas would say what moves with what, and `s` would stand in for neither.
"""

from healthprio.errors import KeyPath
from healthprio.scenario.draft import Draft, everywhere, get
from healthprio.scenario.field_paths import field_at
from healthprio.scenario.formulas.calculation import Calculation
from healthprio.scenario.formulas.cells import range_of

# The keys of an outcome that are one figure if they are alike with the disease and without it.
ALIKE_IN_BOTH_STATES = ("treatment_cost", "events")


def _split(path: KeyPath) -> tuple[KeyPath, KeyPath]:
    """The path of the test or treatment that holds a figure, and the rest. The first is empty if none
    does."""
    depth = {"groups": 4, "tests": 2, "treatments": 2}.get(str(path[0]), 0)
    return path[:depth], path[depth:]


def _is_alike_in_both_states(within: KeyPath) -> bool:
    return len(within) > 1 and within[0] in ("diseased", "healthy") and within[1] in ALIKE_IN_BOTH_STATES


def identity(draft: Draft, path: KeyPath) -> KeyPath:
    """What a figure is of, whichever group has it, such as `("tests", "Xpert", "cost")`."""
    item, within = _split(path)
    if not item:
        return path
    if _is_alike_in_both_states(within):
        within = within[1:]
    return item[-2], str(get(draft, (*item, "name"))), *within


def value_and_range(draft: Draft, path: KeyPath) -> tuple[object, object, object]:
    """A figure as entered, and the two ends of its range, which are None if it has none."""
    ends = range_of(path)
    return get(draft, path), get(draft, (*ends, "low")), get(draft, (*ends, "high"))


def places_of(draft: Draft, path: KeyPath) -> list[KeyPath]:
    """Every place that holds this figure with the same value and range, its own included."""
    item, within = _split(path)
    if not item:
        return [path]
    endings = [within]
    if _is_alike_in_both_states(within):
        endings = [(state, *within[1:]) for state in ("diseased", "healthy")]
    places = [(*other, *ending) for other, _ in everywhere(draft, str(item[-2])) for ending in endings]
    return [
        place
        for place in places
        if identity(draft, place) == identity(draft, path)
        and value_and_range(draft, place) == value_and_range(draft, path)
    ]


def stand_ins(draft: Draft, calculation: Calculation | None) -> dict[KeyPath, KeyPath]:
    """For each figure that a parameter stands in for: the path of that parameter's value."""
    if calculation is None:
        return {}
    dependents: dict[KeyPath, list[KeyPath]] = {}
    for path in calculation.formulas:
        if path[0] not in ("parameters", "variants") and "ranges" not in path:
            for parameter in calculation.drivers(path):
                dependents.setdefault(parameter, []).append(path)
    return {
        path: parameter
        for parameter, paths in dependents.items()
        if all(_named_parameter(calculation, each) == parameter for each in paths)
        and len({identity(draft, each) for each in paths}) == 1
        for path in paths
        if path[0] != "courses"
    }


def health_parameters(calculation: Calculation | None) -> set[KeyPath]:
    """The parameters that are themselves a level of health, since such a figure is only their name."""
    if calculation is None:
        return set()
    levels = (path for path in calculation.formulas if (spec := field_at(path)) and spec.kind == "health")
    return {_named_parameter(calculation, path) for path in levels} & set(calculation.parameters.values())


def _named_parameter(calculation: Calculation, path: KeyPath) -> KeyPath:
    """Where a formula that is only a parameter's name leads, through any other such formulas."""
    # Bounded, since a draft can hold a circle.
    for _ in calculation.parameters:
        name = calculation.formulas.get(path, "").strip().removeprefix("=").strip()
        if name not in calculation.parameters:
            break
        path = calculation.parameters[name]
    return path
