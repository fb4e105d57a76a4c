"""A cell formula together with its value, so that both come from one piece of arithmetic.

Say `cost` is the cell B2, which holds 10, and `uptake` is B3, which holds 0.8. Then `cost * (1 - uptake)`
has the text `B2*(1-B3)` and the value 2. `sheets.py` shows how cells are written.

Plain numbers are folded away where they change nothing, so `1 * cost + 0` is `B2` and `0 * cost` is 0.
A cell is never folded, whatever it holds now. What a spreadsheet shows as an error has the value NaN.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

# How tightly an expression holds together. A part that binds less than its operator gets brackets.
COMPARISON = 0
SUM = 1
PRODUCT = 2
POWER = 3
ATOM = 4
# The most values that Excel takes in one function.
_ARGUMENTS = 255


class Expression:
    """`text` has no leading "=". `value` is a number, or else a truth value or text."""

    __slots__ = ("binding", "is_constant", "text", "value")

    def __init__(self, text: str, value: Any, binding: int = ATOM, is_constant: bool = False) -> None:
        self.text = text
        self.value = value
        self.binding = binding
        self.is_constant = is_constant

    def __repr__(self) -> str:
        return f"Expression({self.text!r}, {self.value!r})"

    def equals_constant(self, number: float) -> bool:
        """Whether it is this number whatever the inputs are."""
        return self.is_constant and bool(self.value == number)

    def __add__(self, other: "Operand") -> "Expression":
        return _folded(self, "+", expression(other))

    def __radd__(self, other: float) -> "Expression":
        return _folded(expression(other), "+", self)

    def __sub__(self, other: "Operand") -> "Expression":
        return _folded(self, "-", expression(other))

    def __rsub__(self, other: float) -> "Expression":
        return _folded(expression(other), "-", self)

    def __mul__(self, other: "Operand") -> "Expression":
        return _folded(self, "*", expression(other))

    def __rmul__(self, other: float) -> "Expression":
        return _folded(expression(other), "*", self)

    def __truediv__(self, other: "Operand") -> "Expression":
        return _folded(self, "/", expression(other))

    def __rtruediv__(self, other: float) -> "Expression":
        return _folded(expression(other), "/", self)

    def __pow__(self, other: "Operand") -> "Expression":
        """Excel has no value for 0^0, so guard a power whose base and exponent can both be 0."""
        return _folded(self, "^", expression(other))

    def __neg__(self) -> "Expression":
        if self.is_constant:
            return expression(-self.value)
        return _Negation(self)


class _Negation(Expression):
    """It remembers what it negates, so that a second minus sign removes the first."""

    __slots__ = ("negated",)

    def __init__(self, negated: Expression) -> None:
        # Excel reads -2^2 as (-2)^2, so a power gets brackets here, and a negation gets them in a power.
        super().__init__(f"-{_bracketed(negated, ATOM)}", -negated.value, SUM)
        self.negated = negated

    def __neg__(self) -> Expression:
        return self.negated


Operand = Expression | float


@dataclass(frozen=True, slots=True)
class CellRange:
    """A rectangle of cells, such as `B2:B9`, with its values row by row. An empty cell's is None."""

    text: str
    values: Sequence[Any]

    @property
    def numbers(self) -> list[float]:
        """Those that a spreadsheet's SUM counts."""
        return [value for value in self.values if _is_number(value)]


def expression(operand: Operand) -> Expression:
    if isinstance(operand, Expression):
        return operand
    number = float(operand) + 0.0
    text = repr(number).removesuffix(".0").upper()
    return Expression(text, number, SUM if number < 0 else ATOM, is_constant=True)


def words(text: str) -> Expression:
    """The program's own text in a formula, of up to 255 characters. Users' text belongs in cells."""
    return Expression('"' + text.replace('"', '""') + '"', text)


def _quotient(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.nan


def _power(base: float, exponent: float) -> float:
    if math.isnan(base) or math.isnan(exponent):
        return math.nan
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        return math.nan


# For each sign: its arithmetic, its binding, and what its left and right sides need to go without brackets.
_SIGNS: dict[str, tuple[Callable[[Any, Any], Any], int, int, int]] = {
    "+": (operator.add, SUM, SUM, PRODUCT),
    "-": (operator.sub, SUM, SUM, PRODUCT),
    "*": (operator.mul, PRODUCT, PRODUCT, PRODUCT),
    "/": (_quotient, PRODUCT, PRODUCT, POWER),
    "^": (_power, POWER, ATOM, ATOM),
    "<": (operator.lt, COMPARISON, SUM, SUM),
    "<=": (operator.le, COMPARISON, SUM, SUM),
    ">": (operator.gt, COMPARISON, SUM, SUM),
    ">=": (operator.ge, COMPARISON, SUM, SUM),
    "=": (operator.eq, COMPARISON, SUM, SUM),
    "<>": (operator.ne, COMPARISON, SUM, SUM),
}


def _bracketed(part: Expression, binding: int) -> str:
    return part.text if part.binding >= binding else f"({part.text})"


def combined(left: Expression, sign: str, right: Expression) -> Expression:
    """The two with this sign between them, as written: nothing is folded."""
    work_out, binding, left_needs, right_needs = _SIGNS[sign]
    text = f"{_bracketed(left, left_needs)}{sign}{_bracketed(right, right_needs)}"
    return Expression(text, work_out(left.value, right.value), binding)


def _folded(left: Expression, sign: str, right: Expression) -> Expression:
    if right.is_constant:
        if left.is_constant and math.isfinite(value := _SIGNS[sign][0](left.value, right.value)):
            return expression(value)
        if right.value == (0 if sign in "+-" else 1):
            return left
        if sign == "*" and right.value == 0:
            return right
    elif left.is_constant:
        if left.value == 0 and sign != "^":
            return right if sign == "+" else -right if sign == "-" else left
        if left.value == 1 and sign == "*":
            return right
    if isinstance(right, _Negation) and sign in "+-":
        return combined(left, "-" if sign == "+" else "+", right.negated)
    return combined(left, sign, right)


def compared(left: Operand, sign: str, right: Operand) -> Expression:
    """A condition for `if_`. The sign is one of <, <=, >, >=, = and <>."""
    first = expression(left)
    second = expression(right)
    condition = combined(first, sign, second)
    if _is_error(first.value) or _is_error(second.value):
        condition.value = math.nan
    return condition


def call(name: str, value: Any, *arguments: Operand | CellRange) -> Expression:
    """Any function of the spreadsheet, with the value that the caller has worked out for it."""
    texts = (each.text if isinstance(each, CellRange) else expression(each).text for each in arguments)
    return Expression(f"{name}({','.join(texts)})", value)


def if_(condition: Expression, then: Operand, otherwise: Operand) -> Expression:
    """The branch that is not taken may have no value, as a division by zero has none."""
    taken = expression(then if condition.value else otherwise)
    return call("IF", math.nan if _is_error(condition.value) else taken.value, condition, then, otherwise)


def all_of(*conditions: Expression) -> Expression:
    return conditions[0] if len(conditions) == 1 else _over("AND", all, conditions)


def any_of(*conditions: Expression) -> Expression:
    return conditions[0] if len(conditions) == 1 else _over("OR", any, conditions)


def minimum(*parts: Operand | CellRange) -> Expression:
    return _over("MIN", min, parts)


def maximum(*parts: Operand | CellRange) -> Expression:
    return _over("MAX", max, parts)


def sum_of(*parts: Operand | CellRange) -> Expression:
    """SUM, for spans. `total` writes a few terms with plus signs."""
    return _over("SUM", sum, parts)


def total(terms: Iterable[Operand]) -> Expression:
    result = expression(0)
    for term in terms:
        result = result + term
    return result


def product(factors: Iterable[Operand]) -> Expression:
    result = expression(1)
    for factor in factors:
        result = result * factor
    return result


def sum_product(*spans: CellRange) -> Expression:
    """The spans have one shape. Text and empty cells count as 0."""
    rows = zip(*(span.values for span in spans), strict=True)
    return call("SUMPRODUCT", sum(math.prod(row) for row in rows if all(map(_is_number, row))), *spans)


def not_available() -> Expression:
    """The error #N/A, for a cell that would otherwise show a wrong number."""
    return call("NA", math.nan)


def absolute(operand: Operand) -> Expression:
    return call("ABS", abs(expression(operand).value), operand)


def exp(operand: Operand) -> Expression:
    try:
        value = math.exp(expression(operand).value)
    except OverflowError:
        value = math.nan
    return call("EXP", value, operand)


def ln(operand: Operand) -> Expression:
    value = expression(operand).value
    return call("LN", math.log(value) if value > 0 else math.nan, operand)


def _over(
    name: str, work_out: Callable[[list[Any]], Any], parts: Sequence[Operand | CellRange]
) -> Expression:
    """A function of any number of values, which is nested if they are more than Excel takes at once."""
    if len(parts) > _ARGUMENTS:
        starts = range(0, len(parts), _ARGUMENTS)
        return _over(name, work_out, [_over(name, work_out, parts[k : k + _ARGUMENTS]) for k in starts])
    values: list[Any] = []
    for part in parts:
        values += part.numbers if isinstance(part, CellRange) else [expression(part).value]
    return call(name, math.nan if any(map(_is_error, values)) else work_out(values or [0.0]), *parts)


def _is_number(value: Any) -> bool:
    return value is not None and not isinstance(value, str | bool)


def _is_error(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)
