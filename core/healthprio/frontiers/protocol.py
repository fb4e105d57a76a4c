"""A protocol: the decision tree of tests and treatments that one segment follows."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from healthprio.arrays import Ints
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel

_IMPOSSIBLE = np.array([-1])  # the route of a result that cannot occur
_NO_ROUTE = np.zeros(0, dtype=np.int8)


class Start(NamedTuple):
    """What a protocol does first: some tests, or else a treatment."""

    tests: tuple[str, ...]
    treatment: str | None = None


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
        self.treatment = treatment
        self.panel = panel
        self.route = route
        self.then = then
        self._key: Hashable = None

    @property
    def tests(self) -> tuple[str, ...]:
        """The tests to do now; empty at a treatment."""
        return self.panel.names if self.panel else ()

    @property
    def start(self) -> Start:
        return Start(self.tests, self.treatment)

    @property
    def key(self) -> Hashable:
        """Equal for two protocols exactly when they prescribe the same for every result.

        Their models may differ in their figures, but must have the same tests and treatments.
        """
        if self._key is None:
            if self.panel is None:
                self._key = self.treatment
                return self._key
            by_result = np.concatenate((self.route, _IMPOSSIBLE))[self.panel.branch_of]
            if self.then[self.route.max()].panel is None:
                self._key = (self.panel.tests, by_result.astype(np.int8).tobytes())
            else:
                keys = [self.then[k].key if k >= 0 else None for k in by_result.tolist()]
                self._key = (self.panel.tests, tuple(keys))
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
        labels = self.panel.result_labels
        branch_of = self.panel.branch_of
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
