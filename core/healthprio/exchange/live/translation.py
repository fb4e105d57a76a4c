"""Turns one of the model's formulas into a cell formula that means the same.

With `p` in B2, `=-p^2 + (p > 0.5)` becomes `-(B2^2)+IF(B2>0.5,1,0)`. The two languages differ in that:

- Excel negates before it raises to a power, and raises from the left. So powers get brackets.
- Excel has no value for 0^0, which is 1 here.
- In Excel a comparison is no number (TRUE is more than 5), and comparisons form no chain.
- An annuity is the spreadsheet's PV, and a life table is a LOOKUP.
"""

import ast
import math
from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from healthprio.exchange.live.expressions import (
    CellRange,
    Expression,
    all_of,
    call,
    combined,
    compared,
    exp,
    expression,
    if_,
    ln,
    maximum,
    minimum,
    not_available,
)
from healthprio.scenario.formulas.arithmetic import AGE_ROUNDING
from healthprio.scenario.formulas.syntax import Formula

_SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "=",
    ast.NotEq: "<>",
}


class LifeTableCells(NamedTuple):
    """Rising ages, and the chance of dying in one cycle from each."""

    ages: CellRange
    chances: CellRange

    def at(self, age: Expression) -> Expression:
        rounded = combined(age, "+", expression(AGE_ROUNDING))
        row = -1 if math.isnan(age.value) else bisect_right(self.ages.values, rounded.value) - 1
        return call("LOOKUP", self.chances.values[row] if row >= 0 else math.nan, rounded, *self)


def translated(
    formula: Formula, cells: Mapping[str, Expression], tables: Mapping[str, LifeTableCells]
) -> Expression:
    """`cells` holds what each of the formula's names stands for."""
    return _Translator(cells, tables).number(formula.tree)


class _Translator(NamedTuple):
    cells: Mapping[str, Expression]
    tables: Mapping[str, LifeTableCells]

    def number(self, node: ast.expr) -> Expression:
        if isinstance(node, ast.Constant):
            assert isinstance(node.value, float)
            return expression(node.value)
        if isinstance(node, ast.Name):
            return self.cells[node.id]
        if isinstance(node, ast.UnaryOp):
            operand = self.number(node.operand)
            return -operand if isinstance(node.op, ast.USub) else operand
        if isinstance(node, ast.BinOp):
            left = self.number(node.left)
            right = self.number(node.right)
            if isinstance(node.op, ast.Pow):
                return _power(left, right)
            return combined(left, _SIGNS[type(node.op)], right)
        if isinstance(node, ast.Compare):
            return if_(self.condition(node), 1, 0)
        assert isinstance(node, ast.Call)
        assert isinstance(node.func, ast.Name)
        return self.function(node.func.id, node.args)

    def condition(self, node: ast.expr) -> Expression:
        if not isinstance(node, ast.Compare):
            return compared(self.number(node), "<>", 0)
        pairs = pairwise(self.number(side) for side in (node.left, *node.comparators))
        signs = (_SIGNS[type(sign)] for sign in node.ops)
        return all_of(*(compared(a, sign, b) for sign, (a, b) in zip(signs, pairs, strict=True)))

    def function(self, name: str, arguments: list[ast.expr]) -> Expression:
        if name == "if":
            return if_(self.condition(arguments[0]), self.number(arguments[1]), self.number(arguments[2]))
        values = [self.number(each) for each in arguments]
        if name in ("min", "max"):
            return minimum(*values) if name == "min" else maximum(*values)
        if name in ("exp", "ln"):
            return exp(*values) if name == "exp" else ln(*values)
        if name == "annuity":
            return _annuity(*values)
        return self.tables[name].at(*values)


def _power(base: Expression, exponent: Expression) -> Expression:
    power = combined(base, "^", exponent)
    if any(each.is_constant and each.value != 0 for each in (base, exponent)):
        return power
    return if_(all_of(compared(base, "=", 0), compared(exponent, "=", 0)), 1, power)


def _annuity(years: Expression, rate: Expression) -> Expression:
    """What 1 at the end of each year is worth now."""
    try:
        worth = -math.expm1(-years.value * math.log1p(rate.value)) / rate.value if rate.value else years.value
    except (ValueError, OverflowError):
        worth = math.nan
    present_value = call("PV", worth, rate, years, -1)
    if years.is_constant and years.value >= 0:
        return present_value
    return if_(compared(years, "<", 0), not_available(), present_value)
