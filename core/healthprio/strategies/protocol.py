"""A strategy as a tree of tests and treatments, and what following it leads to."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from healthprio.arrays import Floats, Ints
from healthprio.strategies.leaves import SAME_RISK
from healthprio.strategies.model import Model, Panel

_NO_ROUTE = np.zeros(0, dtype=np.int8)


class Protocol:
    """Either a treatment, or a panel of tests whose branch b continues with `then[route[b]]`.

    `then` starts with one leaf for each of the model's treatments, in order.
    """

    __slots__ = ("_key", "panel", "route", "then", "treatment")

    def __init__(
        self,
        treatment: str | None,
        panel: Panel | None = None,
        route: Ints = _NO_ROUTE,
        then: tuple["Protocol", ...] = (),
    ) -> None:
        self.treatment, self.panel, self.route, self.then = treatment, panel, route, then
        self._key: Hashable = None

    @property
    def tests(self) -> tuple[str, ...]:
        """The tests to do now; empty at a treatment."""
        return self.panel.names if self.panel else ()

    @property
    def key(self) -> Hashable:
        """Equal for two protocols of one model exactly when they prescribe the same."""
        if self._key is None:
            if self.panel is None:
                self._key = self.treatment
            elif self.then[-1].panel is None:
                self._key = (self.panel.tests, self.route.astype(np.int8).tobytes())
            else:
                self._key = (self.panel.tests, tuple(self.then[k].key for k in self.route.tolist()))
        return self._key

    def merged(self) -> list[tuple[Ints, "Protocol"]]:
        """(branches, what follows them), one entry for each distinct continuation, lowest risk first."""
        used, first = np.unique(self.route, return_index=True)
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for number in used[np.argsort(first)].tolist():
            groups[self.then[number].key].append(number)
        return [(np.flatnonzero(np.isin(self.route, same)), self.then[same[0]]) for same in groups.values()]

    def to_dict(self) -> dict[str, Any]:
        """The node format of `healthprio solve --json --protocols`."""
        if self.panel is None:
            return {"treat": self.treatment}
        labels, branch_of = self.panel.result_labels, self.panel.branch_of
        branches = [
            {
                "results": [list(labels[k]) for k in np.flatnonzero(np.isin(branch_of, group)).tolist()],
                "then": then.to_dict(),
            }
            for group, then in self.merged()
        ]
        return {"tests": list(self.tests), "branches": branches}


def treatment_leaves(model: Model) -> tuple[Protocol, ...]:
    return tuple(Protocol(name) for name in model.treatments)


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


def tally(model: Model, protocols: Sequence[Protocol]) -> list[Tally]:
    """Replay protocols of one model, all of their nodes of one depth and panel at a time."""
    count, kinds = len(protocols), len(model.treatments)
    given, uses = np.zeros((count, 2, kinds)), np.zeros((count, 2, len(model.tests)))
    stages = np.zeros((count, 2))
    lowest, highest = np.full((count, kinds), np.inf), np.full((count, kinds), -np.inf)
    # (node, its protocol, chance if diseased, chance if healthy, log likelihood ratio so far)
    level = []
    for number, protocol in enumerate(protocols):
        if protocol.panel is None:
            given[number, :, model.treatments.index(str(protocol.treatment))] = 1
        else:
            level.append((protocol, number, 1.0, 1.0, 0.0))
    while level:
        by_panel = defaultdict(list)
        for visit in level:
            by_panel[visit[0].panel].append(visit)
        level = []
        for panel, visits in by_panel.items():
            assert panel is not None
            nodes, numbers, diseased, healthy, so_far = zip(*visits, strict=True)
            owner, mass, ratio = np.array(numbers), np.array([diseased, healthy]).T, np.array(so_far)
            routes, evidence = np.stack([node.route for node in nodes]), panel.evidence
            np.add.at(stages, owner, mass)
            for test in panel.tests:
                np.add.at(uses[:, :, test], owner, mass)
            for treatment in range(kinds):
                gets = routes == treatment
                np.add.at(given[:, :, treatment], owner, mass * (gets @ evidence.chances.T))
                some = gets.any(axis=1)
                low, high = gets[some].argmax(axis=1), -1 - gets[some, ::-1].argmax(axis=1)
                np.minimum.at(lowest[:, treatment], owner[some], ratio[some] + evidence.log_ratio[low])
                np.maximum.at(highest[:, treatment], owner[some], ratio[some] + evidence.log_ratio[high])
            row, branch = np.nonzero(routes >= kinds)
            onward = [
                nodes[r].then[k] for r, k in zip(row.tolist(), routes[row, branch].tolist(), strict=True)
            ]
            masses = (mass[row].T * evidence.chances[:, branch]).tolist()
            ratios = (ratio[row] + evidence.log_ratio[branch]).tolist()
            level.extend(zip(onward, owner[row].tolist(), *masses, ratios, strict=True))
    weaker = model.effectiveness[:, None] < model.effectiveness
    perverse = (weaker & (highest[:, :, None] > lowest[:, None, :] + 10 * SAME_RISK)).any(axis=(1, 2))
    return [
        Tally(model, given[k], uses[k], stages[k], protocol.tests, not perverse[k])
        for k, protocol in enumerate(protocols)
    ]
