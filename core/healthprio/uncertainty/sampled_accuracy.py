"""The chances of a test's results in each draw.

In: drawn values of a test's figures, by their paths within the test. Out: chances `[state, result, draw]`.

A test's usual accuracy moves every state that has none of its own. It also moves its conditional dependence
on another test, which keeps its odds ratios.

Say the sensitivity is drawn as 0.8 and 0.9, and the specificity stays at 0.7. The chances of a positive
result are then (0.8, 0.9) with the disease, and (0.3, 0.3) without.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from healthprio.arrays import Floats, stacked
from healthprio.errors import KeyPath
from healthprio.frontiers.model_draws import DiagnosticDraws, as_rows, from_rows
from healthprio.frontiers.panel import Diagnostic
from healthprio.scenario.accuracy import accuracy, from_ratios
from healthprio.scenario.dependence import in_order, parents_first, refitted, rest_of, table_of
from healthprio.scenario.schema import Measured, Test
from healthprio.scenario.states import usual_rows
from healthprio.uncertainty.auc_shift import AucShift
from healthprio.uncertainty.derived_inputs import Columns

# The keys under which a test's accuracy is entered as several figures.
_ACCURACY_TABLES = ("results", "counts", "normal")
_CASES: KeyPath = ("given", "cases")
# Within a test, the path of the power to which its dependence's odds ratios are raised. No file holds it.
STRENGTH: KeyPath = ("given", "strength")


def under(values: Columns, path: KeyPath) -> dict[KeyPath, Floats]:
    """The values whose paths begin with `path`, by the rest of their paths."""
    return {key[len(path) :]: value for key, value in values.items() if key[: len(path)] == path}


def _replaced(part: Any, path: KeyPath, value: float) -> Any:
    """A copy of a part of the scenario, with this value at this path within it."""
    if not path:
        return value
    key = path[0]
    if isinstance(key, int):
        return (*part[:key], _replaced(part[key], path[1:], value), *part[key + 1 :])
    return part.model_copy(update={key: _replaced(getattr(part, key), path[1:], value)})


def _chances(entered: Measured, values: Columns, labels: tuple[str, ...]) -> Floats:
    """An accuracy in any form with some of its figures changed, with the results in this order."""
    by_draw = []
    for draw in range(max(map(len, values.values()), default=1)):
        changed = entered
        for path, column in values.items():
            changed = _replaced(changed, path, float(column[draw]))
        by_draw.append(in_order(accuracy(changed, entered), labels))
    return np.stack(by_draw, axis=-1)


class AccuracySampler:
    """One test. `own_rows` holds the model's states in which it has an accuracy of its own, with their
    names."""

    def __init__(self, test: Test, compiled: Diagnostic, own_rows: dict[int, str]) -> None:
        self._test = test
        self._compiled = compiled
        self._own_rows = own_rows
        # [diseased or healthy, result]
        self._usual = accuracy(test).chances if own_rows else compiled.chances[[0, -1]]

    def sampled(self, values: Columns) -> Floats | None:
        """None if no figure of the accuracy is among `values`."""
        rows = {}
        if (usual := self._sampled_usual(values)) is not None:
            sides = enumerate(usual_rows(len(self._compiled.chances)).tolist())
            rows = {row: usual[side] for row, side in sides if row not in self._own_rows}
        labels = self._compiled.labels
        for row, state in self._own_rows.items():
            drawn = under(values, ("by_state", state))
            if ("positive",) in drawn:
                positive = drawn["positive",]
                rows[row] = np.array([positive if label == "positive" else 1 - positive for label in labels])
            elif by_label := under(drawn, ("chances",)):
                stated = self._test.by_state[state].chances
                listed = stacked([by_label.get((label,), stated.get(label, 0.0)) for label in labels])
                rows[row] = listed / listed.sum(axis=0)
        if not rows:
            return None
        return stacked(
            [rows.get(row, chances[:, None]) for row, chances in enumerate(self._compiled.chances)]
        )

    def _sampled_usual(self, values: Columns) -> Floats | None:
        """`[diseased or healthy, result, draw]`"""
        test = self._test
        changed = {key[0]: value for key, value in values.items() if len(key) == 1}
        in_table = {key: value for key, value in values.items() if key[0] in _ACCURACY_TABLES}
        table = _chances(test, in_table, self._compiled.labels) if in_table else None
        if "auc" in changed:
            if changed["auc"].ndim > 1:
                # A table of counts is drawn whole, under the name of its AUC.
                return np.moveaxis(changed["auc"], 0, -1)
            if table is None:
                return self._with_auc(self._auc_shift, changed["auc"])
            draws = zip(np.moveaxis(table, -1, 0), changed["auc"][:, None], strict=True)
            return np.concatenate([self._with_auc(AucShift(chances), auc) for chances, auc in draws], axis=-1)
        if changed.keys() & {"lr_positive", "lr_negative"}:
            ratios = stacked([changed.get(key, getattr(test, key)) for key in ("lr_positive", "lr_negative")])
            return np.stack([from_ratios(*pair).chances for pair in ratios.T.tolist()], axis=-1)
        if changed.keys() & {"sensitivity", "specificity"}:
            negative_first = test.counts is not None and accuracy(test).likelihood_ratios.argmax() == 1
            order = slice(None, None, -1 if negative_first else 1)
            before = (self._usual[..., None] if table is None else table)[:, order]
            sensitivity, specificity = stacked(
                [changed.get("sensitivity", before[0, 0]), changed.get("specificity", before[1, 1])]
            )
            return np.array([[sensitivity, 1 - sensitivity], [1 - specificity, specificity]])[:, order]
        return table

    @cached_property
    def _auc_shift(self) -> AucShift:
        return AucShift(self._usual)

    def _with_auc(self, shift: AucShift, aucs: Floats) -> Floats:
        entered = shift.auc(self._usual) if self._test.auc is None else self._test.auc
        # With an AUC under 0.5 a low score means disease, so a lower AUC is a better test.
        return shift.moved_by(aucs - entered if entered >= 0.5 else entered - aucs)

    def cases(self, values: Columns, tests: Sequence[Diagnostic], count: int) -> tuple[Floats, Floats] | None:
        """A dependent test's chances in each listed case, and those implied for all other results.

        They are `[case, state and draw, result]` and `[state and draw, result]`. None if no case is drawn.
        """
        test = self._compiled
        if not (test.dependence and self._test.given and (under(values, _CASES) or STRENGTH in values)):
            return None
        case_of = test.dependence.case_of
        parent = tests[test.dependence.parent]
        own, parents = (as_rows(each.chances[..., None], count) for each in (test, parent))
        if under(values, _CASES):
            sides = usual_rows(len(test.chances))
            listed = np.array(
                [
                    as_rows(_chances(case, under(values, (*_CASES, k)), test.labels)[sides], count)
                    for k, case in enumerate(self._test.given.cases)
                ]
            )
        else:
            entered = test.dependence.table[..., None]
            raised = np.where(entered > 0, entered, 1) ** values[STRENGTH] * (entered > 0)
            table = refitted(as_rows(raised / raised.sum(axis=2, keepdims=True), count), parents, own)
            first_results = [np.argmax(case_of == k) for k in range(len(self._test.given.cases))]
            listed = table[:, first_results].transpose(1, 0, 2)
        return listed, rest_of(own, parents, case_of, listed)


def with_refitted_dependence(
    tests: Sequence[DiagnosticDraws], cases: Sequence[tuple[Floats, Floats] | None], count: int
) -> tuple[DiagnosticDraws, ...]:
    """The tests, with each table of conditional chances made to agree with their drawn accuracies.

    A table keeps its odds ratios: those entered, or those of its `AccuracySampler.cases` if they are drawn.
    """
    fitted = list(tests)
    parents = [test.entered.dependence.parent if test.entered.dependence else None for test in tests]
    for number in parents_first(parents):
        test = tests[number]
        dependence = test.entered.dependence
        if dependence is None:
            continue
        parent = fitted[dependence.parent]
        own_cases = cases[number]
        if not (own_cases or "chances" in test.drawn or "chances" in parent.drawn):
            continue
        table = table_of(dependence.case_of, *own_cases) if own_cases else as_rows(test.table, count)
        parent_chances = as_rows(parent.chances, count)
        if "chances" in test.drawn or not dependence.complete:
            table = refitted(table, parent_chances, as_rows(test.chances, count))
        overall = replace(dependence, table=table).overall(parent_chances)
        drawn = {**test.drawn, "chances": from_rows(overall, count)}
        fitted[number] = DiagnosticDraws(test.entered, drawn, from_rows(table, count))
    return tuple(fitted)
