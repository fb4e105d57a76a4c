"""Works out the figures that are formulas of parameters, in all draws at once, and finds impossible draws.

In: drawn values of the inputs. Out: those, the values of every formula that depends on them, and which draws
take a figure outside its bounds. Such draws are rejected, not clipped, so the distributions are truncated.

Say a sensitivity is `=s + 0.1`, and `s` is drawn as 0.7, 0.8 and 0.95. The sensitivity is 0.8 and 0.9 in the
first two draws. The third would make it 1.05, so that draw is marked as impossible.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Flags, Floats
from healthprio.errors import KeyPath
from healthprio.scenario.draft import everywhere, get, items
from healthprio.scenario.field_paths import bounds, field_at, keys_of
from healthprio.scenario.formulas.same_figures import health_parameters, identity, stand_ins
from healthprio.scenario.formulas.worked import worked_out
from healthprio.scenario.places import describe
from healthprio.scenario.schema import Scenario
from healthprio.scenario.versions import active_part
from healthprio.tolerances import AGREEMENT

# By a figure's path in the scenario: its value in each draw.
Columns = Mapping[KeyPath, Floats]
# The same in one draw. A table of counts is drawn whole, as chances `[state, result]`.
Values = Mapping[KeyPath, float | Floats]
# Drawn chances or shares must add up to within this of what the entered ones add up to.
_CHANCE_SUM_TOLERANCE = 1e-3
_RESULT_NAMES = ("levels", "from")


@dataclass(frozen=True, eq=False)
class Draws:
    """Values of the inputs, and of the figures that are derived from them. Arrays are by draw."""

    columns: dict[KeyPath, Floats]
    impossible: dict[str, Flags]  # by a figure's name for users: the draws that make it impossible
    possible: Flags  # the draws that make no figure impossible

    def __len__(self) -> int:
        return len(self.possible)

    def at(self, draw: int) -> dict[KeyPath, float | Floats]:
        """The model's figures in one draw. Parameters are left out: they act through the derived figures."""
        return {path: column[draw] for path, column in self.columns.items() if path[0] != "parameters"}

    def first(self, count: int) -> "Draws":
        columns = {path: column[:count] for path, column in self.columns.items()}
        impossible = {place: rejected[:count] for place, rejected in self.impossible.items()}
        return Draws(columns, impossible, self.possible[:count])

    def rejecting(self, place: str, rejected: Flags) -> "Draws":
        """With these draws marked as impossible, because of the figure that `place` names."""
        if not rejected.any():
            return self
        return Draws(self.columns, self.impossible | {place: rejected}, self.possible & ~rejected)

    def kept(self) -> "Draws":
        """Only the possible draws."""
        columns = {path: column[self.possible] for path, column in self.columns.items()}
        return Draws(columns, {}, self.possible[self.possible])


def _can_vary(path: KeyPath) -> bool:
    """Whether the formula at this path gives a figure that is put into each sampled model."""
    keys = keys_of(path)
    # A score's levels and cut-offs are its results, which a plan names. So they stay as they are.
    return keys[0] not in ("parameters", "courses") and "ranges" not in keys and keys[-1] not in _RESULT_NAMES


class DerivedInputs:
    """`cells` maps the path of each derived figure to the paths of the parameters that it depends on.

    `stand_ins` maps those that were only moved to a parameter to that parameter, as `same_figures` explains.
    """

    def __init__(self, scenario: Scenario) -> None:
        worked = worked_out(active_part(scenario.to_dict()))
        self._entered = worked.numbers
        self._calculation = worked.calculation
        self._has_test_mortality = any(
            test.get("mortality") for _, test in everywhere(self._entered, "tests")
        )
        self.cells: dict[KeyPath, frozenset[KeyPath]] = {}
        if self._calculation:
            for path in filter(_can_vary, self._calculation.formulas):
                if parameters := self._calculation.drivers(path):
                    self.cells[path] = parameters
        self.stand_ins = stand_ins(self._entered, self._calculation)
        self.health_parameters = health_parameters(self._calculation)

    def identity(self, path: KeyPath) -> KeyPath:
        """What the figure at this path is of, whichever group has it."""
        return identity(self._entered, path)

    def draws(self, columns: Columns, count: int) -> Draws:
        """`columns` holds `count` values of each input that varies."""
        parameters = {path: column for path, column in columns.items() if path[0] == "parameters"}
        derived = [path for path, depends_on in self.cells.items() if not depends_on.isdisjoint(parameters)]
        faults: dict[KeyPath, Flags] = {}
        if self._calculation and parameters:
            values, faults = self._calculation.drawn(derived, parameters)
            columns = {**columns, **dict(zip(derived, values, strict=True))}
        for path, wrong in self._faults(columns, derived):
            faults[path] = faults.get(path, False) | wrong
        impossible = {describe(self._entered, path): wrong for path, wrong in faults.items() if wrong.any()}
        possible = ~np.any([np.zeros(count, dtype=bool), *impossible.values()], axis=0)
        # In a possible draw, only rounding can have left a figure outside its bounds.
        clipped = {path: np.clip(columns[path], *bounds(path)) for path in derived}
        return Draws({**columns, **clipped}, impossible, possible)

    def _faults(self, columns: Columns, derived: list[KeyPath]) -> Iterator[tuple[KeyPath, Flags]]:
        """For each check of a figure: its path, and the draws that fail."""

        def value(*path: str | int) -> Floats:
            return columns.get(path, np.asarray(get(self._entered, path, 0)))

        for path in derived:
            low, high = bounds(path)
            column = columns[path]
            spec = field_at(path)
            slack = -AGREEMENT if spec and spec.excludes_bounds else AGREEMENT
            yield path, (column < low - slack) | (column > high + slack)
            keys = keys_of(path)
            if keys[-1] in ("chances", "mix"):
                listed = get(self._entered, path[:-1])
                total = sum(value(*path[:-1], name) for name in listed)
                yield path[:-1], np.abs(total - sum(listed.values())) > _CHANCE_SUM_TOLERANCE
            if keys[-2:-1] in (("results",), ("counts",)):
                table = path[:-2]
                key = path[-1]
                rows = items(self._entered, *table)
                total = sum(value(*table, row, key) for row in range(len(rows)))
                if table[-1] == "counts":
                    yield (*table, key), np.less_equal(total, 0)
                else:
                    entered_total = sum(get(row, (key,)) for row in rows)
                    yield (*table, key), np.abs(total - entered_total) > _CHANCE_SUM_TOLERANCE
            if self._has_test_mortality and keys[-1] == "health":
                yield path, column < value("death_health") - AGREEMENT
        yield from self._share_faults(columns)
        for path in columns:
            if keys_of(path)[-1] in ("lr_positive", "lr_negative"):
                positive = value(*path[:-1], "lr_positive")
                negative = value(*path[:-1], "lr_negative")
                # A test's two likelihood ratios lie on opposite sides of 1.
                yield path, ((positive - 1) * (negative - 1) >= 0) & (positive != negative)

    def _share_faults(self, columns: Columns) -> Iterator[tuple[KeyPath, Flags]]:
        """The draws in which the disease states' shares cannot add up to 1."""
        paths: list[KeyPath] = [("states", k, "share") for k in range(1, len(items(self._entered, "states")))]
        given = [path for path in paths if path in columns]
        if not given:
            return
        total = sum(columns[path] for path in given)
        if len(given) == len(paths):
            yield given[0], np.abs(total - 1) > _CHANCE_SUM_TOLERANCE
            return
        yield given[0], np.greater(total, 1 + AGREEMENT)
        entered = {path: get(self._entered, path) for path in paths}
        formulas = [path for path in given if path in self.cells]
        if formulas and None in entered.values():
            # Formulas take from the state that has the rest, and it has only so much.
            typed = sum(columns[path] if path in formulas else entered[path] or 0 for path in paths)
            yield formulas[0], np.greater(typed, 1 + AGREEMENT)
