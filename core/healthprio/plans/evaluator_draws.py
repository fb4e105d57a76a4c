"""The evaluator in many draws at once: each protocol's cost, health and uses, and no ledger.

A patient's total is a sum over two kinds of *occasion*: being offered a panel of tests, and being advised a
treatment. The tree gives how often each occurs, and the model what each is worth.

Say a test costs 10, and its 34% positives are advised a drug that costs 100. The test is offered once and the
drug is advised 0.34 times, so a patient costs 1 × 10 + 0.34 × 100 = 44.
"""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from healthprio.arrays import Floats, Ints, stacked
from healthprio.frontiers.model import Tests
from healthprio.frontiers.model_draws import ModelDraws
from healthprio.frontiers.panel import Panel
from healthprio.plans.tree import Tree
from healthprio.scenario.draft import Item, ItemKind

# The values that one array holds, which bounds the memory. Larger arrays are no quicker.
_BATCH = 250_000
# Node 0 has one branch, and its spare place.
_AFTER_NODE_0 = 2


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
        # Protocols that were found for different models have panels of their own, though most are alike.
        self._test_sets = list(dict.fromkeys(panel.tests for panel in tree.panels))
        set_of_panel = np.array([self._test_sets.index(panel.tests) for panel in tree.panels], dtype=np.int64)
        set_count = len(self._test_sets)
        protocol_count = len(tree.distinct)
        self._offers = _Sums(
            tree.owner[1:] * set_count + set_of_panel[tree.panel[1:] - 1], protocol_count * set_count
        )
        self._advice = _Sums(
            tree.end_owner * tree.treatment_count + tree.end_treatment, protocol_count * tree.treatment_count
        )
        # The branches of the panels that differ lie end to end, each panel's with a spare place after them.
        self._panels: dict[Hashable, tuple[Panel, int, _Sums]] = {}
        self._branch_count = _AFTER_NODE_0
        place = np.arange(tree.branch_count)
        for panel, (_, first) in tree.panels.items():
            key = panel.tests, panel.history, len(panel), panel.branch_if_surprised.tobytes()
            if key not in self._panels:
                self._panels[key] = panel, self._branch_count, _Sums(panel.branch_if_surprised, len(panel))
                self._branch_count += len(panel) + 1
            place[first : first + len(panel) + 1] += self._panels[key][1] - first
        self._via = place[tree.via]
        self._end_first = place[tree.end_first]
        self._end_stop = place[tree.end_stop]

    @property
    def batch_size(self) -> int:
        """How many draws to take at a time."""
        tree = self.tree
        occasions = len(tree.distinct) * (len(self._test_sets) + tree.treatment_count)
        results = sum(math.prod(panel.shape) for panel, _, _ in self._panels.values())
        by_protocol = len(tree.place) * (2 + len(self._items))
        largest = max(len(tree.parent), len(tree.end_node), results, occasions, by_protocol, 1)
        return _BATCH // (tree.model.state_count * largest)

    def figures(self, model: ModelDraws) -> Floats:
        """`[state, draw, distinct protocol, cost or health or each item's uses]`, for one patient."""
        occasions = self._occasions(model)
        worth = [self._of_offer(model, tests) for tests in self._test_sets]
        worth += [self._of_advice(model, treatment) for treatment in range(self.tree.treatment_count)]
        return np.asarray(occasions @ stacked(worth).transpose(2, 3, 0, 1))

    def _occasions(self, model: ModelDraws) -> Floats:
        """`[state, draw, distinct protocol, each set of tests and then each treatment]`"""
        tree = self.tree
        # By the place of a panel's first branch: `[state, draw, branch]`.
        chances = {
            first: model.step(panel.tests).retention[:, None]
            * by_branch(model.result_chances(panel.tests, panel.history).swapaxes(1, 2))
            for panel, first, by_branch in self._panels.values()
        }
        rows = model.entered.state_count, max((each.shape[1] for each in chances.values()), default=1)
        # Each branch's chance, and that of all the panel's branches below it.
        own = np.zeros((*rows, self._branch_count))
        below = np.zeros_like(own)
        own[..., 0] = below[..., 1] = 1
        for first, each in chances.items():
            stop = first + each.shape[-1]
            own[..., first:stop] = each
            below[..., first + 1 : stop + 1] = each.cumsum(axis=-1)
        reach = tree.along_paths(own.take(self._via, axis=-1), np.multiply)
        ended = below.take(self._end_stop, axis=-1)
        ended -= below.take(self._end_first, axis=-1)
        ended *= reach.take(tree.end_node, axis=-1)
        shape = *rows, len(tree.distinct)
        offers = self._offers(reach[..., 1:]).reshape(*shape, len(self._test_sets))
        return np.concatenate([offers, self._advice(ended).reshape(*shape, tree.treatment_count)], axis=-1)

    def _of_offer(self, model: ModelDraws, tests: Tests) -> Floats:
        """`[figure, state, draw]`: the tests, and the outcomes of those who die or leave."""
        step = model.step(tests)
        names = [model.entered.tests[test].name for test in tests]
        baseline = model.entered.treatments[model.baseline]
        uses = [
            step.uptake * names.count(item.name)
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
