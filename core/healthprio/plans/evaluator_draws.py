"""The evaluator in many draws at once: each protocol's cost, health and uses, and no ledger.

A patient's total is a sum over two kinds of *occasion*: being offered a panel of tests, and being advised a
treatment. The tree gives how often each occurs, and the model what each is worth.

Say a test costs 10, and its 34% positives are advised a drug that costs 100. The test is offered once and the
drug is advised 0.34 times, so a patient costs 1 × 10 + 0.34 × 100 = 44.
"""

import math
from collections.abc import Sequence

import numpy as np

from healthprio.arrays import Floats, Ints, stacked
from healthprio.frontiers.model_draws import ModelDraws
from healthprio.frontiers.panel import Panel
from healthprio.plans.tree import Tree
from healthprio.scenario.draft import Item, ItemKind

# The values that one array holds, which bounds the memory. Larger arrays are no quicker.
_BATCH = 250_000


class _Sums:
    """Adds up the entries of an array's last axis that have the same one of `size` keys."""

    def __init__(self, keys: Ints, size: int) -> None:
        self._size = size
        self._order = np.argsort(keys, kind="stable")
        self._keys, self._starts = np.unique(keys[self._order], return_index=True)

    def __call__(self, values: Floats) -> Floats:
        totals = np.zeros((*values.shape[:-1], self._size))
        if len(self._keys):
            totals[..., self._keys] = np.add.reduceat(
                values.take(self._order, axis=-1), self._starts, axis=-1
            )
        return totals


class DrawEvaluator:
    """One tree's protocols, which act on each result as planned. Their uses of `items` are counted."""

    def __init__(self, tree: Tree, items: Sequence[Item] = ()) -> None:
        self.tree = tree
        self._items = items
        protocol_count = len(tree.distinct)
        panel_count = len(tree.panels)
        self._offers = _Sums(tree.owner[1:] * panel_count + tree.panel[1:] - 1, protocol_count * panel_count)
        self._advice = _Sums(
            tree.end_owner * tree.treatment_count + tree.end_treatment, protocol_count * tree.treatment_count
        )
        self._branches: dict[Panel, _Sums] = {}

    @property
    def batch_size(self) -> int:
        """How many draws to take at a time."""
        tree = self.tree
        occasions = len(tree.distinct) * (len(tree.panels) + tree.treatment_count)
        results = sum(math.prod(panel.shape) for panel in tree.panels)
        by_protocol = len(tree.place) * (2 + len(self._items))
        largest = max(len(tree.parent), len(tree.end_node), results, occasions, by_protocol, 1)
        return _BATCH // (tree.model.state_count * largest)

    def figures(self, model: ModelDraws) -> Floats:
        """`[state, draw, distinct protocol, cost or health or each item's uses]`, for one patient."""
        occasions = self._occasions(model)
        worth = [self._of_offer(model, panel) for panel in self.tree.panels]
        worth += [self._of_advice(model, treatment) for treatment in range(self.tree.treatment_count)]
        return np.asarray(occasions @ stacked(worth).transpose(2, 3, 0, 1))

    def _occasions(self, model: ModelDraws) -> Floats:
        """`[state, draw, distinct protocol, each panel and then each treatment]`"""
        tree = self.tree
        chances = [
            model.step(panel.tests).retention[:, None] * self._branch_chances(panel, model)
            for panel in tree.panels
        ]
        rows = model.entered.state_count, max((each.shape[1] for each in chances), default=1)
        # As `Tree.by_branch` lays them: each branch's chance, and that of the panel's branches below it.
        by_branch = np.zeros((*rows, tree.branch_count))
        below = np.zeros_like(by_branch)
        by_branch[..., 0] = below[..., 1] = 1
        for (_, first), each in zip(tree.panels.values(), chances, strict=True):
            stop = first + each.shape[-1]
            by_branch[..., first:stop] = each
            below[..., first + 1 : stop + 1] = each.cumsum(axis=-1)
        reach = tree.along_paths(by_branch.take(tree.via, axis=-1), np.multiply)
        ended = below.take(tree.end_stop, axis=-1)
        ended -= below.take(tree.end_first, axis=-1)
        ended *= reach.take(tree.end_node, axis=-1)
        shape = *rows, len(tree.distinct)
        offers = self._offers(reach[..., 1:]).reshape(*shape, len(tree.panels))
        return np.concatenate([offers, self._advice(ended).reshape(*shape, tree.treatment_count)], axis=-1)

    def _branch_chances(self, panel: Panel, model: ModelDraws) -> Floats:
        """`[state, draw, branch]`"""
        tests = [model.tests[number] for number in panel.tests]
        as_planned = all(
            test.entered is planned and "chances" not in test.drawn
            for test, planned in zip(tests, panel.diagnostics, strict=True)
        )
        if as_planned and not model.entered.has_memory and not panel.history:
            return panel.chances[:, None]
        if panel not in self._branches:
            self._branches[panel] = _Sums(panel.branch_if_surprised, len(panel))
        return self._branches[panel](model.result_chances(panel.tests, panel.history).swapaxes(1, 2))

    def _of_offer(self, model: ModelDraws, panel: Panel) -> Floats:
        """`[figure, state, draw]`: the tests, and the outcomes of those who die or leave."""
        step = model.step(panel.tests)
        baseline = model.entered.treatments[model.baseline]
        uses = [
            step.uptake * panel.names.count(item.name)
            if item.kind is ItemKind.TEST
            else step.leaving * (item.name == baseline)
            for item in self._items
        ]
        return stacked([*model.settled(step), *uses])

    def _of_advice(self, model: ModelDraws, treatment: int) -> Floats:
        """`[figure, state, draw]`. Whoever refuses the treatment gets the baseline."""
        names = model.entered.treatments
        uptake = model.uptake[treatment]
        uses = [
            uptake * (item == Item(ItemKind.TREATMENT, names[treatment]))
            + (1 - uptake) * (item == Item(ItemKind.TREATMENT, names[model.baseline]))
            for item in self._items
        ]
        return stacked([model.cost[:, treatment], model.expected_health[:, treatment], *uses])
