"""Reads a formula's text into a tree.

The text is cut into the few tokens that a formula can hold, and Python's parser arranges those. So the
parser never sees the user's own text, and nothing is ever run.
"""

import ast
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any, TypeGuard

from healthprio import limits
from healthprio.errors import InputError
from healthprio.formatting import listed, to_digits

YEAR = "year"
# Unlike `year`, it is not reserved: a file may have a parameter of this name, which then takes its place.
CYCLE = "cycle"
TOTALS = ("health", "cost")
# The fewest and the most values that each takes, and how it is written.
FUNCTIONS = {
    "if": (3, 3, "if(condition, then, otherwise)"),
    "min": (2, limits.FORMULA_LENGTH, "min(a, b)"),
    "max": (2, limits.FORMULA_LENGTH, "max(a, b)"),
    "exp": (1, 1, "exp(x)"),
    "ln": (1, 1, "ln(x)"),
    "annuity": (2, 2, "annuity(years, rate)"),
}
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:\s*%)?)|(?P<name>{NAME}(?:\.\w+)?)"
    r"|(?P<sign><>|[<>=!]=|[-+*/^(),<>=])|(?P<space>\s+)|(?P<other>.)",
    re.DOTALL,
)
_PRINTED = str.maketrans({"−": "-", "–": "-", "×": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "<>"})
_IN_PYTHON = {"^": "**", "=": "==", "<>": "!="}
_ALLOWED = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.Name, ast.Constant)


@dataclass(frozen=True, eq=False)
class Formula:
    tree: ast.expr
    names: tuple[str, ...]  # parameters, `year`, `cycle`, and Markov models' totals such as `treated.cost`
    tables: tuple[str, ...]  # life tables, which are called like functions
    steps: int


def is_formula(value: Any) -> TypeGuard[str]:
    return isinstance(value, str) and value.lstrip().startswith("=")


def is_name(text: str) -> bool:
    return bool(re.fullmatch(NAME, text)) and text.casefold() not in (YEAR, *FUNCTIONS)


def as_name(words: str) -> str:
    """A name that formulas can use: “Relative risk (death)” becomes `Relative_risk_death`."""
    name = "_".join(re.findall(r"\w+", words))
    return name if is_name(name) or not name else f"_{name}" if name[0].isdigit() else f"{name}_"


def standard(text: str, decimal_comma: bool = False) -> str:
    """With decimal points, and with commas between a function's values.

    A comma between digits is a decimal mark if the formula has semicolons, or if no function could take a
    second value there.
    """
    text = text.strip().translate(_PRINTED)
    calls = [""]
    parts = []
    has_semicolons = ";" in text
    is_spaced = ", " in text
    for place, letter in enumerate(text):
        if letter == "(":
            call = re.search(rf"({NAME})\s*$", text[max(place - 40, 0) : place])
            calls.append(call[1].casefold() if call else "")
        elif letter == ")" and len(calls) > 1:
            calls.pop()
        elif letter == ",":
            before = re.search(r"(?<![\w.])[0-9]+$", text[:place])
            after = re.match(r"[0-9]+", text[place + 1 :])
            separates = not has_semicolons and calls[-1] in FUNCTIONS and FUNCTIONS[calls[-1]][1] > 1
            if before and after:
                whole = before[0]
                rest = after[0]
                in_thousands = len(rest) == 3 and len(whole) <= 3 and int(whole) > 0
                if separates and is_spaced and (in_thousands or whole == "0"):
                    raise InputError(
                        f"“{whole},{rest}” could be one number or two. Write one without the comma or with a "
                        "decimal point, or put a space between two."
                    )
                if not separates and in_thousands and not (has_semicolons or decimal_comma):
                    raise InputError(
                        f"“{whole},{rest}” could mean {whole}{rest} or {whole}.{rest}. Write one of those."
                    )
                letter = "," if separates else "."
        parts.append("," if letter == ";" else letter)
    return "".join(parts)


def with_decimal_commas(text: str) -> str:
    """A standard formula as a spreadsheet shows it where the comma is the decimal mark."""
    if ";" in text or not isinstance(parsed(text), Formula):
        return text
    return "".join(
        token[0].replace(".", ",") if token["number"] else token[0].replace(",", ";")
        for token in _TOKEN.finditer(standard(text))
    )


def negated(text: str) -> str:
    """The formula with the other sign. Doing it twice gives the formula back."""
    body = text.strip()[1:].strip()
    if re.fullmatch(rf"-?{NAME}(\.\w+)?", body):
        return f"={body[1:]}" if body.startswith("-") else f"=-{body}"
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in body[1:]))
    is_wrapped = body.startswith("-(") and body.endswith(")") and all(depths[:-1])
    return f"={body[2:-1]}" if is_wrapped else f"=-({body})"


def renamed(text: str, was: str, now: str, after: str = "") -> str:
    """`after` is what follows the name: a point for a Markov model, and a bracket for a life table."""
    follows = rf"(?=\s*{re.escape(after)})" if after else r"(?!\s*[.(])"
    return re.sub(rf"(?<![\w.]){re.escape(was)}(?!\w){follows}", lambda _: now, text)


@lru_cache(maxsize=4096)
def parsed(text: str) -> Formula | str:
    """The formula, or what is wrong with it."""
    try:
        return _parse(text)
    except InputError as error:
        return str(error)


def _parse(text: str) -> Formula:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"It has {len(text):,} characters, and the limit is {limits.FORMULA_LENGTH}. Make a part of it a "
            "parameter."
        )
    words: list[str] = []
    try:
        tree = ast.parse(" ".join(_python_tokens(standard(text)[1:], words)), mode="eval").body
    except SyntaxError:
        raise InputError(
            "The formula is incomplete. Check that each sign has a value on both sides, and that there is a "
            "sign "
            "between any two values."
        ) from None
    names: list[str] = []
    tables: list[str] = []
    waiting = [(tree, 1)]
    steps = 0
    while waiting:
        node, depth = waiting.pop()
        steps += 1
        if depth > limits.FORMULA_DEPTH:
            raise _too_deep()
        if not isinstance(node, _ALLOWED) or (isinstance(node, ast.Call) and node.keywords):
            raise InputError("A comma, a sign or a pair of brackets is out of place. Write a decimal as 0.5.")
        children = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
        if isinstance(node, ast.Name):
            node.id = _name(words[int(node.id[1:])])
            names.append(node.id)
        elif isinstance(node, ast.Call):
            if not isinstance(node.func, ast.Name):
                raise InputError("A bracket follows a value. Put * between them.")
            node.func.id = _function(words[int(node.func.id[1:])], len(node.args))
            children = node.args
            if node.func.id not in FUNCTIONS:
                tables.append(node.func.id)
        waiting += [(child, depth + 1) for child in reversed(children)]
    return Formula(tree, tuple(dict.fromkeys(names)), tuple(dict.fromkeys(tables)), steps)


def _python_tokens(text: str, words: list[str]) -> Iterator[str]:
    """Each name is replaced by its place in `words`, where it is added."""
    if not text.strip():
        raise InputError("The formula is empty. Write it after the = sign.")
    depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth > limits.FORMULA_DEPTH:
            raise _too_deep()
        if depth < 0:
            break
        if token["other"] and unicodedata.category(token[0]) == "Sc":
            raise InputError(
                f"The amount with “{token[0]}” cannot be read for certain. Write it as a plain number, "
                "such as 1300 or 1.30."
            )
        if token["other"]:
            raise InputError(
                f"A formula cannot hold “{token[0]}”. It has numbers, names, + − * / ^ and comparisons."
            )
        if token["number"]:
            value = float(token[0].removesuffix("%"))
            if value > 1e300:
                raise InputError(f"“{token[0]:.20}” is too large.")
            yield repr(to_digits(value / 100, 15) if token[0].endswith("%") else value)
        elif token["name"]:
            words.append(token[0])
            yield f"n{len(words) - 1}"
        elif token["sign"]:
            yield _IN_PYTHON.get(token[0], token[0])
    if depth:
        raise InputError(f"A bracket is never {'closed' if depth > 0 else 'opened'}. Add the missing one.")


def _too_deep() -> InputError:
    return InputError(
        f"It goes deeper than the limit of {limits.FORMULA_DEPTH} levels. Make a part of it a parameter."
    )


def _name(word: str) -> str:
    markov, dot, total = word.partition(".")
    if word.casefold() in FUNCTIONS:
        raise InputError(f"“{word}” is a function. Write {FUNCTIONS[word.casefold()][2]}.")
    if dot and total not in TOTALS:
        raise InputError(f"A Markov model has no “{total}”. Write {markov}.health or {markov}.cost.")
    return YEAR if word.casefold() == YEAR else word


def _function(word: str, count: int) -> str:
    if word.casefold() not in FUNCTIONS:
        if count != 1:
            raise InputError(
                f"Unknown function “{word}”. There are {listed(list(FUNCTIONS))}. A life table takes one age."
            )
        return word
    fewest, most, usage = FUNCTIONS[word.casefold()]
    if not fewest <= count <= most:
        raise InputError(f"“{word}” has the wrong number of values. Write {usage}.")
    return word.casefold()
