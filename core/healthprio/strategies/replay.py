"""Follows protocols to see what they lead to, under the model that they were made for or a changed one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.strategies.leaves import SAME_RISK
from healthprio.strategies.model import Model, Panel
from healthprio.strategies.protocol import Protocol


@dataclass(frozen=True)
class Tally:
    """What one protocol does to a diseased and to a healthy patient. It holds at any prior risk."""

    model: Model
    given: Floats  # [state, treatment]: the chance of getting it
    uses: Floats  # [state, test]: how often it is done, on average
    stages: Floats  # [state]: stages of testing, on average
    first_tests: tuple[str, ...]
    consistent: bool  # no patient gets less effective care than one with a lower final risk

    @property
    def test_cost(self) -> Floats:
        prices = np.array([test.cost for test in self.model.tests])
        return self.uses @ prices + self.stages * self.model.stage_cost

    @property
    def cost(self) -> Floats:
        return self.test_cost + (self.given * self.model.cost).sum(axis=1)

    @property
    def health(self) -> Floats:
        return (self.given * self.model.health).sum(axis=1)


@dataclass(frozen=True, eq=False)
class _Layer:
    """The nodes of one depth that do one panel. Nodes are numbered across all layers."""

    panel: Panel
    nodes: Ints
    owner: Ints
    routes: Ints
    kinds: int
    # The branches that go on to more tests, and the nodes that they lead to.
    row: Ints
    branch: Ints
    onward: Ints

    @cached_property
    def runs(self) -> Ints:
        """Where each run of one protocol's nodes starts. Summing runs first makes scattering quick."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def gets(self) -> Floats:
        """`[treatment, node, branch]`: 1 where the branch ends in the treatment."""
        return (self.routes == np.arange(self.kinds)[:, None, None]).astype(float)


class Replay:
    def __init__(self, model: Model, protocols: Sequence[Protocol]) -> None:
        self.model, self.protocols = model, protocols
        kinds = len(model.treatments)
        self._untested = np.zeros((len(protocols), 2, kinds))
        for number, protocol in enumerate(protocols):
            if protocol.panel is None:
                self._untested[number, :, model.treatments.index(str(protocol.treatment))] = 1
        self._layers: list[_Layer] = []
        self._count = len(protocols)
        level = [(protocol, k, k) for k, protocol in enumerate(protocols) if protocol.panel is not None]
        while level:
            by_panel = defaultdict(list)
            for visit in level:
                by_panel[visit[0].panel].append(visit)
            level = []
            for panel, visits in by_panel.items():
                assert panel is not None
                nodes, numbers, owners = zip(*visits, strict=True)
                routes, owner = np.stack([node.route for node in nodes]), np.array(owners)
                row, branch = np.nonzero(routes >= kinds)
                onward = self._count + np.arange(len(row))
                self._count += len(row)
                self._layers.append(
                    _Layer(panel, np.array(numbers), owner, routes, kinds, row, branch, onward)
                )
                children = [
                    nodes[r].then[k] for r, k in zip(row.tolist(), routes[row, branch].tolist(), strict=True)
                ]
                level += zip(children, onward.tolist(), owner[row].tolist(), strict=True)

    def tallies(self) -> list[Tally]:
        given, uses, stages = self._flows(self.model)
        return [
            Tally(self.model, given[k], uses[k], stages[k], protocol.tests, bool(consistent))
            for k, (protocol, consistent) in enumerate(zip(self.protocols, self._consistent(), strict=True))
        ]

    def outcomes(self, model: Model) -> Floats:
        """`[cost or health, protocol, state]`, if each result is acted on as planned but this model
        is true.
        """
        given, uses, stages = self._flows(model)
        testing = uses @ np.array([test.cost for test in model.tests]) + stages * model.stage_cost
        return np.array([testing + (given * model.cost).sum(axis=2), (given * model.health).sum(axis=2)])

    def _flows(self, model: Model) -> tuple[Floats, Floats, Floats]:
        count = len(self.protocols)
        given, uses, stages = (
            self._untested.copy(),
            np.zeros((count, 2, len(model.tests))),
            np.zeros((count, 2)),
        )
        reach = np.ones((self._count, 2))
        for layer in self._layers:
            chances, mass = _branch_chances(layer.panel, model).T, reach[layer.nodes]
            reach[layer.onward] = mass[layer.row] * chances[layer.branch]
            ends = (layer.gets @ chances * mass).transpose(1, 2, 0)

            runs = layer.runs
            owner, arriving = layer.owner[runs], np.add.reduceat(mass, runs)
            np.add.at(given, owner, np.add.reduceat(ends, runs))
            np.add.at(stages, owner, arriving)
            for test in layer.panel.tests:
                np.add.at(uses[:, :, test], owner, arriving)
        return given, uses, stages

    def _consistent(self) -> Flags:
        shape = len(self.protocols), len(self.model.treatments)
        lowest, highest, ratio = np.full(shape, np.inf), np.full(shape, -np.inf), np.zeros(self._count)
        for layer in self._layers:
            before, steps = ratio[layer.nodes], layer.panel.evidence.log_ratio
            ratio[layer.onward] = before[layer.row] + steps[layer.branch]
            for treatment in range(layer.kinds):
                gets = layer.routes == treatment
                some = gets.any(axis=1)
                low, high = gets[some].argmax(axis=1), -1 - gets[some, ::-1].argmax(axis=1)
                np.minimum.at(lowest[:, treatment], layer.owner[some], before[some] + steps[low])
                np.maximum.at(highest[:, treatment], layer.owner[some], before[some] + steps[high])
        rank = self.model.effectiveness
        perverse = (rank[:, None] < rank) & (highest[:, :, None] > lowest[:, None, :] + 10 * SAME_RISK)
        return ~perverse.any(axis=(1, 2))


def _branch_chances(panel: Panel, model: Model) -> Floats:
    """The chance of each of the panel's branches if the tests behave as in this model."""
    if all(model.tests[k] is test for k, test in zip(panel.tests, panel.diagnostics, strict=True)):
        return panel.evidence.chances
    # Results that the plan held impossible contradict each other, and count as no news.
    branch = np.where(panel.branch_of < 0, panel.evidence.locate(np.zeros(1)), panel.branch_of)
    return np.array(
        [np.bincount(branch, row, len(panel.evidence)) for row in model.panel(panel.tests).result_chances]
    )
