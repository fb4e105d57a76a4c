"""The definition of a needless test.

A test is *needless* if the protocol goes on in the same way whatever its result, and would keep the
clinical rules without it. "Do A and B; treat if A is positive" has the needless test B, unless the
treatment is allowed only after B.

Such a test is usually dominated. But if some patients decline it or do not come back, it saves the cost of
their care, and a search would use it to ration care by lot. So searches drop it explicitly.

`has_needless_test` is the whole definition, and backward induction and the enumeration under capacity call
it. The guideline search traces the clinical rules through its own boxes, in `guidelines/search/boxes.py`.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from healthprio.arrays import Flags, Ints
from healthprio.frontiers.breaches import Limit, breaches
from healthprio.frontiers.model import Model, Tests
from healthprio.frontiers.panel import History
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.situations import Option, Situation


def optional_places(model: Model, tests: Tests) -> list[int]:
    """The places in `tests` of those that no clinical rule can call for. Ignoring one makes it needless."""
    return [place for place, test in enumerate(tests) if test not in model.required_tests]


def ignores_result(next_step: Ints, place: int, possible: Flags | None = None) -> Flags:
    """`[protocol]`: whether the result of the test at `place` never changes what comes next.

    `next_step[protocol, result of the first test, result of the second, …]` numbers what comes next, from
    0. `possible`, which may lack the first axis, marks the combinations that can occur, if not all can.
    """
    if possible is None:
        same = next_step == next_step.max(axis=1 + place, keepdims=True)
    else:
        highest = np.where(possible, next_step, -1).max(axis=1 + place, keepdims=True)
        same = (next_step == highest) | ~possible
    return same.reshape(len(next_step), -1).all(axis=1)


def has_needless_test(
    model: Model,
    situation: Situation,
    option: Option,
    subtrees: list[tuple[Sequence[Protocol], Ints]],
    reached: Flags | None = None,
) -> Flags:
    """`[protocol]`: whether one of the option's tests is needless, for protocols that start with it.

    `subtrees` holds, for each leg, some protocols and which of them follows at each `[protocol, branch]`.
    `reached[protocol, branch]`, or `reached[branch]` for all protocols, marks the branches that the patients
    here can take, if some states are ruled out.
    """
    panel = option.panel
    numbers: dict[Hashable, int] = {}
    by_branch = [
        np.array([numbers.setdefault(p.key, len(numbers)) for p in some])[which] for some, which in subtrees
    ]
    next_step = np.hstack(by_branch)[:, panel.branch_of].reshape(-1, *panel.shape)
    possible = (panel.branch_of >= 0).reshape(panel.shape)
    if reached is not None:
        possible = possible & reached[..., panel.branch_of].reshape(-1, *panel.shape)

    # Many protocols have a subtree in common.
    known: dict[tuple[Hashable, History], bool] = {}

    def breaks_rule(subtree: Protocol, history: History) -> bool:
        key = subtree.key, history
        if key not in known:
            known[key] = any(breach.limit is Limit.RULE for breach in breaches(model, subtree, history))
        return known[key]

    def is_called_for(place: int, protocol: int) -> bool:
        """Whether a clinical rule would be broken later if this test were left out."""
        return any(
            breaks_rule(some[number], situation.history + _without(leg.part.entries, place))
            for leg, (some, which) in zip(option.legs, subtrees, strict=True)
            for number in set(which[protocol].tolist())
        )

    optional = optional_places(model, panel.tests)
    needless = np.zeros(len(next_step), dtype=bool)
    for place in range(len(panel.tests)):
        for protocol in np.flatnonzero(ignores_result(next_step, place, possible) & ~needless).tolist():
            needless[protocol] = place in optional or not is_called_for(place, protocol)
    return needless


def _without(entries: History, place: int) -> History:
    return entries[:place] + entries[place + 1 :]
