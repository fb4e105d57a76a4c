"""The value of a formula, for any number of years and draws at once.

Whatever has no value, such as a division by zero, is NaN, and so is all that is made of it. As in a
spreadsheet, the branch that an `if` does not take may have none.
"""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import significant
from healthprio.scenario.formulas.syntax import Formula

_SIGNS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_TOO_LARGE = "Its value is too large to work out."

# An age that a formula gives as 49.999… still takes the life table's row for 50. In years.
AGE_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Ages:
    """A life table. Each yearly chance holds from its age, which rises, up to the next."""

    ages: Floats
    chances: Floats

    def per_cycle(self, cycles_per_year: int) -> "Ages":
        """The table with the chance of dying in one cycle, at a constant hazard within each year."""
        if cycles_per_year == 1:
            return self
        return Ages(self.ages, 1 - np.clip(1 - self.chances, 0, None) ** (1 / cycles_per_year))


class Arithmetic:
    """`values` are by name, and may have any shapes that broadcast. `cause` is why a value first went
    missing."""

    def __init__(self, formula: Formula, values: Mapping[str, Floats], tables: Mapping[str, Ages]) -> None:
        self._values = values
        self._tables = tables
        self.cause = ""
        with np.errstate(all="ignore"):
            self.value = self._of(formula.tree)

    def _of(self, node: ast.expr) -> Floats:
        if isinstance(node, ast.Constant):
            return np.asarray(node.value, dtype=float)
        if isinstance(node, ast.Name):
            return self._values[node.id]
        if isinstance(node, ast.UnaryOp):
            return -self._of(node.operand) if isinstance(node.op, ast.USub) else self._of(node.operand)
        if isinstance(node, ast.BinOp):
            return self._combined(type(node.op), self._of(node.left), self._of(node.right))
        if isinstance(node, ast.Compare):
            sides = [self._of(side) for side in (node.left, *node.comparators)]
            holds = (_SIGNS[type(sign)](a, b) for sign, a, b in zip(node.ops, sides, sides[1:], strict=False))
            return _unless_missing(reduce(np.logical_and, holds), *sides)
        assert isinstance(node, ast.Call)
        assert isinstance(node.func, ast.Name)
        return self._call(node.func.id, [self._of(each) for each in node.args])

    def _combined(self, sign: type, left: Floats, right: Floats) -> Floats:
        value = _SIGNS[sign](left, right)
        cause = _TOO_LARGE
        if sign is ast.Pow:
            value = _unless_missing(value, left, right)
            cause = "It raises a negative number to a fraction." if (left < 0).any() else cause
        if (sign is ast.Div and not right.all()) or (sign is ast.Pow and not left.all()):
            cause = "It divides by zero."
        return self._finite(value, cause)

    def _call(self, name: str, values: list[Floats]) -> Floats:
        first = values[0]
        if name == "if":
            return _unless_missing(np.where(first != 0, values[1], values[2]), first)
        if name in ("min", "max"):
            return reduce(np.minimum if name == "min" else np.maximum, values)
        if name == "exp":
            return self._finite(np.exp(first), _TOO_LARGE)
        if name == "ln":
            return self._finite(np.log(first), "It takes the logarithm of 0 or less.")
        if name == "annuity":
            rate = values[1]
            worth = np.where(rate == 0, first, -np.expm1(-first * np.log1p(rate)) / rate)
            return self._finite(
                np.where(first < 0, np.nan, worth),
                "An annuity needs 0 years or more, and a rate above −100%.",
            )
        table = self._tables[name]
        row = table.ages.searchsorted(first + AGE_ROUNDING, side="right") - 1
        chance = _unless_missing(np.where(row < 0, np.nan, table.chances[row]), first)
        return self._finite(
            chance, f"The life table “{name}” starts at the age of {significant(table.ages[0])}."
        )

    def _finite(self, value: Floats, cause: str) -> Floats:
        is_finite = np.isfinite(value)
        if is_finite.all():
            return value
        self.cause = self.cause or cause
        return np.where(is_finite, value, np.nan)


def _unless_missing(value: Any, *parts: Floats) -> Floats:
    return np.where(reduce(np.logical_or, map(np.isnan, parts)), np.nan, value)
