"""The chances of results when tests are conditionally dependent.

Each test depends on at most one parent, so the tests form trees. The method is belief propagation: each
test passes its parent the chance of what is seen at or below it.
"""

import math
from collections.abc import Sequence

import numpy as np

from healthprio.arrays import Floats
from healthprio.frontiers.panel import Diagnostic, History


def dependent_chances(diagnostics: Sequence[Diagnostic], tests: tuple[int, ...], history: History) -> Floats:
    """`[state, combination of results]` of these tests, given the results that are remembered.

    A test that was done cuts its tree in two. Its result tells about its parent if that is not done, and
    its class about each child. A test that is done once more, as a written strategy may ask, is taken as new:
    only its first result is linked with other tests.
    """
    known = dict(reversed(history))
    places = {test: tests.index(test) for test in tests if test not in known}
    shape = [len(diagnostics[test].labels) for test in tests]

    def along(place: int, values: Floats) -> Floats:
        """`[state, x, result]` with the results moved to their own axis."""
        sizes = [values.shape[2] if axis == place else 1 for axis in range(len(tests))]
        return values.reshape(*values.shape[:2], *sizes)

    def table_of(test: int) -> Floats:
        """`[state, parent's result or just one row, result]`"""
        dependence = diagnostics[test].dependence
        if dependence is None:
            return diagnostics[test].chances[:, None, :]
        return (
            dependence.table[:, [known[dependence.parent]]]
            if dependence.parent in known
            else dependence.table
        )

    def message(test: int) -> Floats | None:
        """`[state, row of its table, *results]`, or None if nothing at or below the test is seen."""
        table = table_of(test)
        if test in known:
            return table[:, :, known[test]].reshape(*table.shape[:2], *[1] * len(tests))
        children = (
            k for k, each in enumerate(diagnostics) if each.dependence and each.dependence.parent == test
        )
        below = [each for child in children if (each := message(child)) is not None]
        if test in places:
            result = along(places[test], table)
            for each in below:
                result = result * each.swapaxes(1, 2 + places[test])
            return result
        return np.einsum("spr,sr...->sp...", table, math.prod(below)) if below else None

    tops = set()
    for test in places:
        while (dependence := diagnostics[test].dependence) and dependence.parent not in known:
            test = dependence.parent
        tops.add(test)
    factors = [each for top in sorted(tops) if (each := message(top)) is not None]
    factors += [
        along(place, diagnostics[test].chances[:, None, :])
        for place, test in enumerate(tests)
        if places.get(test) != place
    ]
    state_count = len(diagnostics[0].chances)
    joint = np.broadcast_to(math.prod(factors), (state_count, 1, *shape)).reshape(state_count, -1)
    total = joint.sum(axis=1, keepdims=True)
    # In a state that cannot have this history, nobody is here, and any chances will do.
    return np.where(
        total > 0, joint / np.where(total > 0, total, 1), 0 if total.any() else 1 / joint.shape[1]
    )
