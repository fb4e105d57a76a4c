"""When a test's `correlation` counts, and warnings where it does not."""

from collections.abc import Hashable, Iterator

from healthprio.errors import KeyPath, Problem
from healthprio.scenario.draft import everywhere, get, is_number
from healthprio.scenario.formulas.cells import has_range
from healthprio.scenario.formulas.same_figures import identity, stand_ins, value_and_range
from healthprio.scenario.formulas.worked import Worked


def correlated_figures(worked: Worked, test: KeyPath) -> list[KeyPath]:
    """Where a test's sensitivity and specificity have their ranges. Empty unless both have one."""
    moved = stand_ins(worked.numbers, worked.calculation)
    cells = [(*test, "sensitivity"), (*test, "specificity")]
    places = [moved.get(cell, cell) for cell in cells]
    is_ranged = (is_number(get(worked.numbers, path)) and has_range(worked.numbers, path) for path in places)
    return places if all(is_ranged) else []


class Links:
    """Which figures are joined, through the correlations taken so far."""

    def __init__(self) -> None:
        self._joined: dict[Hashable, set[Hashable]] = {}

    def join(self, first: Hashable, second: Hashable) -> bool:
        """False if the two are joined already, so that their own correlation would close a circle."""
        if second in self._joined.get(first, ()):
            return False
        together = self._joined.get(first, {first}) | self._joined.get(second, {second})
        self._joined.update(dict.fromkeys(together, together))
        return True


def _figure(worked: Worked, place: KeyPath) -> Hashable:
    """The same for places that are simulated as one."""
    return identity(worked.numbers, place), value_and_range(worked.numbers, place)


def warnings(worked: Worked) -> Iterator[Problem]:
    """The draft must be valid."""
    in_force: dict[tuple[Hashable, ...], float] = {}
    links = Links()
    for path, test in everywhere(worked.numbers, "tests"):
        if not (correlation := test.get("correlation")):
            continue
        cell = (*path, "correlation")
        figures = tuple(_figure(worked, place) for place in correlated_figures(worked, path))
        if not figures:
            yield Problem.warning(
                cell,
                "It is not used, since it needs a sensitivity and a specificity that each have a range. "
                "Enter those, or clear it.",
            )
        elif figures in in_force:
            if in_force[figures] != correlation:
                yield Problem.warning(
                    cell,
                    "It is not used. An earlier version of this test has the same sensitivity and "
                    "specificity, so the two are simulated as one, with a correlation of "
                    f"{in_force[figures]:g}. "
                    "Enter that here too.",
                )
        elif links.join(*figures):
            in_force[figures] = correlation
        else:
            yield Problem.warning(
                cell,
                "It is not used. Earlier versions of this test share this sensitivity and this specificity, "
                "and their correlations already settle how the two move together. Give one of the two a "
                "range of its own, or clear this.",
            )
