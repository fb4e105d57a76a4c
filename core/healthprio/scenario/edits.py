"""Edits of a draft that take more than setting one value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from healthprio import limits
from healthprio.errors import InputError
from healthprio.scenario.accuracy import (
    ACCURACY_KEYS,
    FORMS,
    TABLE_ROWS,
    YES_OR_NO,
    Accuracy,
    ranged_keys,
    separation,
)
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import Draft, get, is_number, items, names, put, tidy, unused_name
from healthprio.scenario.fields import figures_in
from healthprio.scenario.formulas.syntax import is_formula
from healthprio.scenario.references import with_references
from healthprio.scenario.schema import Test
from healthprio.scenario.versions import active_part, with_version

# The least error rate that a likelihood ratio is worked out from, since a perfect test's is infinite.
_LEAST_ERROR_RATE = 1e-4


def in_form(test: Draft, form: str, numbers: Draft | None = None) -> Draft:
    """The test with its accuracy in another form. Figures that its own do not imply are left empty.

    `numbers` is the test with its formulas worked out.
    """
    table = accuracy_of(numbers or test)
    keys = (_converted(test, table, form) if table else None) or _empty_form(form, table)
    if form in TABLE_ROWS:
        lowest = _lowest_values(test)
        for row in keys[form]:
            row |= {"from": lowest[row["label"]]} if row["label"] in lowest else {}
    return _with_accuracy(test, form, keys)


def _converted(test: Draft, table: Accuracy, form: str) -> Draft | None:
    """The keys of this form for the test's own accuracy, or None if they do not follow from it.

    Shares do not say how many people were studied, and one cut-off does not give the AUC of a score.
    A test with many results becomes a yes/no test at the cut-off with the highest Youden index.
    """
    sensitivity, false_positives = table.roc
    cut = int(np.argmax(sensitivity - false_positives))
    hit, false_positive = (round(float(share[cut]), 6) for share in (sensitivity, false_positives))
    auc = test.get("auc") or min(round(table.auc, 3), 0.999)
    if form == "binary":
        return {"sensitivity": tidy(hit), "specificity": tidy(round(1 - false_positive, 6))}
    if form == "ratios":
        if hit <= false_positive:
            return {"lr_positive": 1, "lr_negative": 1}
        return {
            "lr_positive": tidy(round(hit / max(false_positive, _LEAST_ERROR_RATE), 4)),
            "lr_negative": tidy(round((1 - hit) / max(1 - false_positive, _LEAST_ERROR_RATE), 4)),
        }
    if form == "results":
        return {"results": _result_rows(table)}
    if form == "auc" and len(table.labels) > 2:
        return {"auc": auc}
    if form == "normal" and is_number(test.get("auc")):
        # The same score, measured in standard deviations from the mean of those without the disease.
        diseased = {"mean": round(separation(auc), 3), "sd": 1}
        return {"normal": {"diseased": diseased, "healthy": {"mean": 0, "sd": 1}}}
    return None


def _empty_form(form: str, table: Accuracy | None) -> Draft:
    """Each figure is an empty text, which keeps the form chosen and is asked for."""
    if form in TABLE_ROWS:
        return {form: [empty_result(form, label) for label in (table.labels if table else YES_OR_NO)]}
    if form == "normal":
        return {form: {state: {"mean": "", "sd": ""} for state in ("diseased", "healthy")}}
    return dict.fromkeys(FORMS[form], "")


def empty_result(form: str, label: str = "") -> Draft:
    """A row without figures for a table of `counts` or of `results`."""
    prefix = "" if form == "counts" else "if_"
    return {"label": label, f"{prefix}diseased": "", f"{prefix}healthy": ""}


def _result_rows(table: Accuracy) -> list[Draft]:
    columns = zip(table.labels, *table.chances.round(12).tolist(), strict=True)
    return [{"label": label, "if_diseased": a, "if_healthy": b} for label, a, b in columns]


def with_accuracy_of(test: Draft, other: Draft) -> Draft:
    """The test with the accuracy of `other`, and the ranges of that accuracy."""
    test = {key: value for key, value in test.items() if key not in ACCURACY_KEYS}
    for key in ACCURACY_KEYS:
        test = put(put(test, (key,), other.get(key)), ("ranges", key), get(other, ("ranges", key)))
    return test


def _lowest_values(test: Draft) -> dict[str, Any]:
    """Each result's `from` as entered, by its label."""
    rows = (row for table in TABLE_ROWS for row in items(test, table) if get(row, ("from",)) is not None)
    return {str(row.get("label")): row["from"] for row in rows}


def _with_accuracy(test: Draft, form: str, keys: Draft) -> Draft:
    ranges = get(test, ("ranges",))
    still_ranged = [spec.key for spec in figures_in(Test) if spec.ranged and spec.key not in ACCURACY_KEYS]
    still_ranged += ranged_keys(form)
    entered = ranges if isinstance(ranges, dict) else {}
    kept = {key: ends for key, ends in entered.items() if key in still_ranged or key.startswith("events.")}
    rest = {key: value for key, value in test.items() if key not in (*ACCURACY_KEYS, "ranges")}
    return rest | keys | ({"ranges": kept} if kept else {})


@dataclass(frozen=True)
class MergedAccuracy(Accuracy):
    members: tuple[tuple[str, ...], ...]  # for each result, the labels of those that it is made of


def merged_results(table: Accuracy, count: int) -> MergedAccuracy:
    """The results merged into `count`, in the way that loses the least AUC."""
    possible = np.flatnonzero(table.chances.any(axis=0))
    order = possible[np.argsort(table.likelihood_ratios[possible], kind="stable")]
    if not 2 <= count < len(order):
        raise InputError(
            f"Choose from 2 to {len(order) - 1} results."
            if len(order) > 2
            else "It has too few results to merge."
        )
    diseased, healthy = np.hstack([np.zeros((2, 1)), np.cumsum(table.chances[:, order], axis=1)])
    # area[i, j]: what results i to j − 1, as one, add to the AUC.
    area = (diseased - diseased[:, None]) * (healthy + healthy[:, None]) / 2
    area[np.tril_indices(len(area))] = -math.inf
    best = area[0]
    origins = []
    for _ in range(count - 1):
        through = best[:, None] + area
        origins.append(through.argmax(axis=0))
        best = through.max(axis=0)
    cuts = [len(order)]
    for origin in reversed(origins):
        cuts.append(int(origin[cuts[-1]]))
    groups = [np.sort(group) for group in np.split(order, cuts[:0:-1])]
    labels = []
    for group in groups:
        runs = np.split(group, np.flatnonzero(np.diff(group) > 1) + 1)
        labels.append(
            ", ".join(table.labels[r[0]] + (f" to {table.labels[r[-1]]}" if len(r) > 1 else "") for r in runs)
        )
    chances = np.array([table.chances[:, group].sum(axis=1) for group in groups]).T
    return MergedAccuracy(
        tuple(labels), chances, tuple(tuple(table.labels[k] for k in group) for group in groups)
    )


def with_results(test: Draft, table: Accuracy) -> Draft:
    """The test with this table as its accuracy. Merged results take their members' chances in each state."""
    rows = _result_rows(table)
    if isinstance(table, MergedAccuracy):
        rows = _with_lowest_values(rows, table, _lowest_values(test))
        test = _with_merged_chances(test, table)
    return _with_accuracy(test, "results", {"results": rows})


def _with_lowest_values(rows: list[Draft], table: MergedAccuracy, lowest: dict[str, Any]) -> list[Draft]:
    """The rows in the order of their values, each with its `from`, if each merged result is one interval."""
    used = {label for members in table.members for label in members}
    order = [label for label in lowest if label in used]
    if len(order) < len(used):
        return rows
    ranked = sorted(zip(table.members, rows, strict=True), key=lambda pair: order.index(pair[0][0]))
    if [label for members, _ in ranked for label in members] != order:
        return rows
    return [row | {"from": lowest[members[0]]} for members, row in ranked]


def _with_merged_chances(test: Draft, table: MergedAccuracy) -> Draft:
    by_state = test.get("by_state")
    if not isinstance(by_state, dict):
        return test
    merged_into = {
        old: new for new, members in zip(table.labels, table.members, strict=True) for old in members
    }
    for state, own in by_state.items():
        if isinstance(chances := get(own, ("chances",)), dict):
            parts: dict[str, list[Any]] = {}
            for label, chance in chances.items():
                if chance:
                    parts.setdefault(merged_into.get(label, str(label)), []).append(chance)
            test = put(
                test, ("by_state", state, "chances"), {label: _total(each) for label, each in parts.items()}
            )
    return test


def _total(figures: list[Any]) -> Any:
    """The sum of numbers and formulas, which is a formula if any of them is one."""
    if len(figures) == 1:
        return figures[0]
    if all(map(is_number, figures)):
        return tidy(round(sum(figures), 12))
    return "=" + " + ".join(f"({each.lstrip()[1:]})" if is_formula(each) else str(each) for each in figures)


def with_named_states(draft: Draft, state_names: Sequence[str]) -> Draft:
    """A model of two unnamed states, given these. The first is the one without the disease.

    The shares are left to be entered, but for the last, which takes the rest. Each disease state has the
    figures of `diseased`.
    """
    if len(state_names) < 2:
        raise InputError("Name at least two states: one without the disease, and one with it.")
    states: list[Draft] = [{"name": name} for name in state_names]
    for state in states[1:-1]:
        state["share"] = ""
    return _with_states(draft, states)


def without_named_states(draft: Draft) -> Draft:
    """The model with just `healthy` and `diseased`, which keep the figures of its first two states."""
    return _with_states(draft, [])


def with_state(draft: Draft, name: str = "New kind") -> Draft:
    """The draft with one more disease state, which has the usual figures. A name in use gets a number.

    Its share is left to be entered.
    """
    if not names(active_part(draft), "states"):
        draft = with_named_states(draft, ["No disease", "Disease"])
    states = items(draft, "states")
    if len(states) >= limits.DISEASE_STATES:
        raise InputError(f"A model can have at most {limits.DISEASE_STATES} states. Merge two of them first.")
    return _with_states(draft, [*states, {"name": unused_name(name, names(draft, "states")), "share": ""}])


def without_state(draft: Draft, name: str) -> Draft:
    """The draft without this disease state and its figures. Shares that then fall short are flagged.

    A model needs a disease, so removing the last such state only removes the states' names.
    """
    states = items(draft, "states")
    number = next((k for k, state in enumerate(states) if get(state, ("name",)) == name), None)
    if number is None:
        raise InputError(f"There is no state “{name}”.")
    if number == 0:
        raise InputError(f"“{name}” is the state without the disease, which every model needs.")
    return _with_states(draft, [*states[:number], *states[number + 1 :]] if len(states) > 2 else [])


def _with_states(draft: Draft, states: list[Draft]) -> Draft:
    """The draft with these states, with every use of them and the format version in step."""
    return with_version(draft, with_references(draft, put(draft, ("states",), states or None)))
