"""The objectives, and their names for people."""

from dataclasses import dataclass

from healthprio.errors import InputError
from healthprio.formatting import exact
from healthprio.numerals import parse_number

TITLES = {
    "utilitarian": "Most total health",
    "egalitarian": "Worst-off first",
    "capped": "Worst-off first, up to a price",
    "floor": "A minimum for everyone",
    "weighted": "Blend of total and worst-off",
    "atkinson": "Extra weight for poor health",
}
_PARAMETERS = {
    "capped": ("capped:X", "a price per unit of health above 0"),
    "floor": ("floor:H", "a level of health per patient"),
    "weighted": ("weighted:W", "a weight from 0 to 1"),
    "atkinson": ("atkinson:E", "an aversion to inequality from 0 to 500"),
}


@dataclass(frozen=True)
class Objective:
    kind: str
    parameter: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Objective":
        kind, colon, rest = text.strip().partition(":")
        kind = kind.strip().lower()
        if kind not in TITLES:
            known = ", ".join(_PARAMETERS.get(name, (name,))[0] for name in TITLES)
            raise InputError(f"Unknown objective “{text}”. Choose one of {known}.")
        if kind not in _PARAMETERS:
            if colon:
                raise InputError(f"Objective “{text}”: {kind} takes no value. Write just {kind}.")
            return cls(kind)
        form, meaning = _PARAMETERS[kind]
        remedy = f"Write {form}, where {form[-1]} is {meaning}."
        try:
            value = parse_number(rest)
        except InputError as error:
            raise InputError(f"Objective “{text}”: {error} {remedy}") from error
        fits = {
            "capped": value > 0,
            "floor": True,
            "weighted": 0 <= value <= 1,
            "atkinson": 0 <= value <= 500,
        }
        if not fits[kind]:
            raise InputError(f"Objective “{text}”: {exact(value)} is out of range. {remedy}")
        return cls(kind, value)

    def __str__(self) -> str:
        return f"{self.kind}:{exact(self.parameter)}" if self.kind in _PARAMETERS else self.kind

    @property
    def title(self) -> str:
        return TITLES[self.kind]
