"""How one value of a draft is shown, typed and stored."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from PySide6.QtCore import QLocale

from healthprio.errors import InputError, KeyPath
from healthprio.exchange.cells import parse_flag
from healthprio.formatting import exact, number, percent, significant
from healthprio.numerals import DECIMAL_POINT, SMALL, TYPED, Convention, parse_number
from healthprio.scenario.draft import Draft, get, is_number, put, tidy
from healthprio.scenario.population import band_risk, split_band

Kind = Literal["text", "choice", "flag", "money", "count", "number", "share", "risk"]
_TO = re.compile(r"\s+to\s+|\s*;\s*|\s*\.\.\s*|(?<=[\d%kM€$£])\s*[-–—]\s*", re.IGNORECASE)


def typed_number(text: str, kind: Kind) -> float:
    """A number typed or pasted here. The system's own decimal mark settles what `1,927` means."""
    if kind in ("share", "risk"):
        band = split_band(text) if kind == "risk" else None
        if band is not None:
            return band_risk(
                parse_number(band.low or "0", SMALL), parse_number(band.high, SMALL) if band.high else None
            )
        return parse_number(text, SMALL)
    large = kind in ("money", "count")
    if QLocale().decimalPoint() == ",":
        return parse_number(text, Convention("unclear", "decimal") if large else SMALL)
    return parse_number(text, DECIMAL_POINT if large else TYPED)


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

    @property
    def location(self) -> KeyPath:
        return (*self.path[:-1], "ranges", self.path[-1]) if self.ranged else self.path

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "choice", "flag")

    def value(self, draft: Draft) -> Any:
        return self.getter(draft) if self.getter else get(draft, self.location)

    def shown(self, draft: Draft) -> str:
        return self._text(draft, self._rounded, "–")

    def editable(self, draft: Draft) -> str:
        """The value in full, so that editing it never rounds it."""
        return self._text(draft, self._full, " to ")

    def with_text(self, draft: Draft, text: str) -> Draft:
        value = self._parsed(text.strip())
        return self.setter(draft, value) if self.setter else put(draft, self.location, value)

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
        return "" if value is None else write(value) if self.numeric and is_number(value) else str(value)

    def _rounded(self, value: float) -> str:
        # A mistaken 80 stays 80, as in the message about it, and does not become 8,000%.
        if self.kind in ("share", "risk") and value <= 1:
            return percent(value, 4)
        return (
            number(value, 2)
            if self.kind == "money" and 0.1 <= abs(value) < 1000 and value % 1
            else significant(value, 4)
        )

    def _full(self, value: float) -> str:
        text = exact(value)
        in_percent = f"{value * 100:.12g}%"
        if self.kind in ("share", "risk") and value <= 1 and parse_number(in_percent) == value:
            text = in_percent
        return text.replace(".", QLocale().decimalPoint())

    def _parsed(self, text: str) -> Any:
        if not text:
            return None if self.optional or self.ranged else False if self.kind == "flag" else ""
        try:
            if self.kind == "flag":
                return parse_flag(text)
            if self.ranged:
                return self._range(text)
            return tidy(typed_number(text, self.kind)) if self.numeric else text
        except InputError:
            return text

    def _range(self, text: str) -> Any:
        ends = _TO.split(text.removesuffix("*").strip(" ()[]"))
        if len(ends) != 2:
            return text
        if ends[1].endswith("%") and not ends[0].endswith("%"):
            ends[0] += "%"
        low, high = (tidy(typed_number(end, self.kind)) for end in ends)
        return {"low": low, "high": high} | ({"assumed": True} if text.endswith("*") else {})
