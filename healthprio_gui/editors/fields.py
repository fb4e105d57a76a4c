"""How one value of a draft is shown, typed and stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from PySide6.QtCore import QLocale

from healthprio.errors import InputError, KeyPath
from healthprio.formatting import exact, number, percent, significant
from healthprio.numerals.estimates import split_estimate, split_interval
from healthprio.numerals.typed import SHOWN_IN_PERCENT, Kind, parse_flag, parse_typed, typed_in_percent
from healthprio.scenario.draft import Draft, counts_burden, get, is_number, put, tidy
from healthprio.scenario.field_paths import ends_in_name
from healthprio.scenario.fields import ALL_FIELDS
from healthprio.scenario.formulas.amounts import with_plain_amounts
from healthprio.scenario.formulas.cells import range_of
from healthprio.scenario.formulas.syntax import (
    Formula,
    is_formula,
    negated,
    parsed,
    standard,
    with_decimal_commas,
)

_RANGED = {spec.key for spec in ALL_FIELDS if spec.ranged}
_HEALTH_LEVELS = {spec.key for spec in ALL_FIELDS if spec.kind == "health"}
# A percentage with more zeros than this after the decimal mark is written with an exponent.
_MOST_ZEROS = 12


def _has_decimal_comma() -> bool:
    return QLocale().decimalPoint() == ","


def typed_number(text: str, kind: Kind, in_percent: bool | None = None) -> float:
    """`parse_typed` with this system's decimal mark."""
    return parse_typed(text, kind, decimal_comma=_has_decimal_comma(), in_percent=in_percent)


def _stored_formula(text: str) -> str:
    """A typed formula as the file holds it. Raises `InputError` if one of its numbers is doubtful."""
    plain = with_plain_amounts(text, _has_decimal_comma())
    stored = standard(plain, _has_decimal_comma())
    # An amount that could not be read must stay as typed, for the message to quote.
    return stored if isinstance(parsed(stored), Formula) else plain


def _negated(value: Any) -> Any:
    """A number, a range or a formula with the other sign."""
    if isinstance(value, dict) and {"low", "high"} <= value.keys():
        return value | {"low": _negated(value["high"]), "high": _negated(value["low"])}
    return negated(value) if is_formula(value) else 0 - value if is_number(value) else value


def _has_minus(value: Any) -> bool:
    """Whether a number or range is negative, as when DALYs lost are typed with the file's minus sign."""
    figure = get(value, ("low",), value)
    return (
        is_number(figure)
        and figure < 0
        and (figure is value or not (is_number(value.get("high")) and value["high"] > 0))
    )


@dataclass(frozen=True)
class Field:
    """The value at `path`, or with `ranged` its 95% range. Text that is no number is stored as it is."""

    path: KeyPath
    kind: Kind
    ranged: bool = False
    optional: bool = False
    placeholder: str = ""
    choices: Sequence[str] = ()
    read_only: bool = False
    getter: Callable[[Draft], Any] | None = None
    setter: Callable[[Draft, Any], Draft] | None = None
    usual: "Field | None" = None  # the figure that holds while this one is empty

    @property
    def location(self) -> KeyPath:
        return range_of(self.path) if self.ranged else self.path

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "choice", "flag")

    def stored(self, draft: Draft) -> Any:
        """The value with the sign that it has in the file."""
        return self.getter(draft) if self.getter else get(draft, self.location)

    def in_effect(self, draft: Draft) -> "Field":
        """This field, or while it is empty the usual one."""
        if self.usual is None or self.stored(draft) is not None:
            return self
        if not self.ranged:
            return self.usual
        follows = get(draft, self.path) is None and self.usual.getter is None
        return replace(self.usual, ranged=True, placeholder="") if follows else self

    def value(self, draft: Draft) -> Any:
        value = self.stored(draft)
        return _negated(value) if self._is_burden(draft) else value

    def _is_burden(self, draft: Draft) -> bool:
        """The file holds DALYs lost with a minus sign, and the cell shows them without."""
        return (
            not _HEALTH_LEVELS.isdisjoint(self.path[-1:])
            and not ends_in_name(self.path)
            and self.path[-2:-1] != ("discount",)
            and counts_burden(draft)
        )

    def shown(self, draft: Draft) -> str:
        return self._text(draft, self._rounded, "–")

    def editable(self, draft: Draft) -> str:
        """The value in full, so that editing it never rounds it."""
        value = self.value(draft)
        if self.numeric and is_formula(value) and _has_decimal_comma():
            return with_decimal_commas(value)
        return self._text(draft, self._full, " to ")

    def with_text(self, draft: Draft, text: str, in_percent: bool | None = None) -> Draft:
        """The draft with this text entered. An interval, as in `0.8 (0.7–0.9)`, sets the range too.

        `in_percent` says whether the texts pasted with this one are percentages.
        """
        if in_percent is None and self.kind in SHOWN_IN_PERCENT:
            in_percent = typed_in_percent([text.removesuffix("*")], self.kind)
        value = self._parsed(text.strip(), in_percent)
        if self._is_burden(draft) and not _has_minus(value):
            value = _negated(value)
        draft = self.setter(draft, value) if self.setter else self._with_value(draft, value)
        key = self.path[-2 if ends_in_name(self.path) else -1]
        takes_range = key in _RANGED and self.path[0] != "variants" and not self.ranged
        if (
            takes_range
            and is_number(value)
            and get(draft, self.path) == value
            and (ends := split_estimate(text).interval)
        ):
            return replace(self, ranged=True, setter=None).with_text(draft, " to ".join(ends), in_percent)
        return draft

    def _with_value(self, draft: Draft, value: Any) -> Draft:
        draft = put(draft, self.location, value)
        if self.usual is None and not ends_in_name(self.path):
            return draft
        if value is None:
            return put(draft, range_of(self.path), None)
        if self.ranged and self.usual is not None and get(draft, self.path) is None:
            # A range lies around a figure, so that becomes the state's own too.
            return put(draft, self.path, self.usual.stored(draft) or 0)
        return draft

    def _text(self, draft: Draft, write: Callable[[float], str], dash: str) -> str:
        value = self.value(draft)
        if self.kind == "flag" and isinstance(value, bool | None):
            return "yes" if value else "no"
        if (
            self.ranged
            and isinstance(value, dict)
            and is_number(value.get("low"))
            and is_number(value.get("high"))
        ):
            dash = " to " if value["low"] < 0 else dash
            return f"{write(value['low'])}{dash}{write(value['high'])}{' *' if value.get('assumed') else ''}"
        if self.ranged and isinstance(value, dict) and any(map(is_formula, value.values())):
            ends = (value.get("low"), value.get("high"))
            return " to ".join(write(end) if is_number(end) else str(end) for end in ends)
        return "" if value is None else write(value) if self.numeric and is_number(value) else str(value)

    def _rounded(self, value: float) -> str:
        if self.kind == "year":
            return exact(value)
        # A mistaken 180 stays 180, as in the message about it, and does not become 18,000%.
        if self.kind in SHOWN_IN_PERCENT and value <= 1:
            return percent(value, 4)
        return (
            number(value, 2)
            if self.kind == "money" and 0.1 <= abs(value) < 1000 and value % 1
            else significant(value, 4)
        )

    def _full(self, value: float) -> str:
        text = exact(value)
        # Without its sign, any number up to 100 might be read back in the other unit.
        if self.kind in SHOWN_IN_PERCENT and value <= 100:
            # Moving the point of the decimal digits adds no rounding error, as multiplying would.
            digits = Decimal(text).scaleb(2).normalize()
            text = f"{digits:f}%" if digits.adjusted() >= -_MOST_ZEROS else f"{digits:e}%"
        return text.replace(".", QLocale().decimalPoint())

    def _parsed(self, text: str, in_percent: bool | None) -> Any:
        if not text:
            return None if self.optional or self.ranged else False if self.kind == "flag" else ""
        try:
            if self.kind == "flag":
                return parse_flag(text)
            if self.ranged:
                return self._range(text, in_percent)
            if self.numeric and is_formula(text):
                return _stored_formula(text)
            return tidy(typed_number(text, self.kind, in_percent)) if self.numeric else text
        except InputError:
            return text

    def _range(self, text: str, in_percent: bool | None) -> Any:
        ends = text.partition(" to ")[::2] if "=" in text else split_interval(text.removesuffix("*"))
        if ends is None:
            return text
        low, high = (replace(self, ranged=False)._parsed(end.strip(), in_percent) for end in ends)
        return {"low": low, "high": high} | ({"assumed": True} if text.endswith("*") else {})
