"""Follows many protocols one stage at a time, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, log_odds
from healthprio.strategies.model import Panel
from healthprio.strategies.protocol import Protocol


@dataclass(frozen=True, eq=False)
class Stage:
    """Nodes that all do the same tests. Arrays by `[node, branch]` describe what comes of them."""

    nodes: Sequence[Protocol]
    odds: Floats  # [node]: log odds before the tests
    mass: Floats  # [state, node]: patients who get here
    owner: Ints  # [node]: the protocol that it is part of
    kinds: int  # the number of treatments

    @classmethod
    def first(
        cls, protocols: Sequence[Protocol], risks: Floats, patients: Floats | float, kinds: int
    ) -> "Stage":
        mass = np.array([risks, 1 - risks]) * patients
        return cls(protocols, log_odds(risks), mass, np.arange(len(protocols)), kinds)

    @property
    def panel(self) -> Panel:
        panel = self.nodes[0].panel
        assert panel is not None
        return panel

    @cached_property
    def odds_after(self) -> Floats:
        return self.odds[:, None] + self.panel.evidence.log_ratio

    @cached_property
    def chance_after(self) -> Floats:
        return self.mass.T @ self.panel.evidence.chances

    @cached_property
    def steps(self) -> Ints:
        """What comes next: a treatment's number, or `kinds` plus a number for each different set of tests."""
        steps = np.stack([node.route for node in self.nodes]).astype(np.int32)
        row, branch = np.nonzero(steps >= self.kinds)
        codes: dict[Panel | None, int] = {}
        steps[row, branch] = [
            self.kinds + codes.setdefault(node.panel, len(codes)) for node in self._children(row, branch)
        ]
        return steps

    def mass_where(self, chosen: Flags) -> Floats:
        """`[state]`: the patients in these branches."""
        return ((chosen @ self.panel.evidence.chances.T).T * self.mass).sum(axis=1)

    def follow(self, chosen: Flags) -> "Stage":
        """The nodes after these branches, which must all go on to the same tests."""
        row, branch = np.nonzero(chosen)
        mass = self.mass[:, row] * self.panel.evidence.chances[:, branch]
        return Stage(
            self._children(row, branch), self.odds_after[row, branch], mass, self.owner[row], self.kinds
        )

    def by_step(self) -> Iterator[tuple[int, Flags]]:
        for step in np.flatnonzero(np.bincount(self.steps.ravel())).tolist():
            yield step, self.steps == step

    def _children(self, row: Ints, branch: Ints) -> list[Protocol]:
        nodes = self.nodes
        return [nodes[r].then[nodes[r].route[b]] for r, b in zip(row.tolist(), branch.tolist(), strict=True)]
