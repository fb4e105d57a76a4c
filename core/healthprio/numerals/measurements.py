"""Reads one patient's result as a laboratory or a registry writes it: `5,2`, `<0.01`, `97%`, `not done`."""

import re
from dataclasses import dataclass

from healthprio.errors import InputError
from healthprio.numerals.estimates import plain
from healthprio.numerals.numbers import AmbiguousNumber, Convention, parse_number

_MISSING = re.compile(
    r"|[-–—−._?*]+|n[./]?[ad]\.?|<na>|n/k|nan|nat|null|\\n|\.[a-z]|unk|unknown|missing|pending"
    r"|no (data|result)"
    r"|\(?(blank|empty)\)?|#(n/a|nv|div/0!|value!|ref!|num!|null!|name\?)|k\.\s?a\."
    r"|not[ _-](done|tested|measured|performed|recorded|reported|available|applicable|known|assessed)"
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{{4}})|\d\d?[-. /]*{_MONTH}[-, /]*\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}})([ t,]+\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
# No scale or currency: in a patient's record, “6M” is six months and not six million.
_MEASUREMENT = re.compile(
    r"'?(?:(?P<below>[<≤]=?|less than|below|under)|(?P<above>[>≥]=?|(?:more|greater) than|above|over))?\s*"
    r"(?P<digits>[-−–+]?[\d.,'’ ]*\d\.?(?:e[-+]?\d+)?)\s*"
    r"(?:(?P<percent>%)|(?P<unit>[a-zµμ]{0,5}/[a-zµμ]{1,4}[23²³]?|mm ?hg|kpa"
    r"|[cm]m|[km]g|ml|°[cf]|bpm|years?|yrs?))?",
    re.IGNORECASE,
)
# Turns most words away before the slower search for footnote marks.
_START = re.compile(r"\s*([^a-z]|less|below|under|more|greater|above|over)", re.IGNORECASE)
_LONGEST = 60


@dataclass(frozen=True)
class Measurement:
    number: float  # as it is shown: 97 for “97%”
    censored: int  # −1 for “<5”, +1 for “>5”, and otherwise 0
    in_percent: bool
    unit: str  # such as “mmol/l”, in lower case, or empty


def means_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(" ".join(text.casefold().split())))


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text.strip()))


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST or not _START.match(text):
        return None
    return _MEASUREMENT.fullmatch(text.strip()) or _MEASUREMENT.fullmatch(plain(text))


def measured_digits(text: str) -> str | None:
    """The part that `parse_measurement` would read as a number."""
    match = _match(text)
    return match["digits"] if match else None


def parse_measurement(text: str, convention: Convention) -> Measurement | None:
    """None for a word. Raises `AmbiguousNumber`, whose message quotes the text, if the mark is unclear."""
    match = _match(text)
    if match is None:
        return None
    try:
        number = parse_number(match["digits"], convention)
    except AmbiguousNumber:
        raise
    except InputError:
        return None
    censored = bool(match["above"]) - bool(match["below"])
    unit = re.sub("^y.*", "years", (match["unit"] or "").casefold().replace(" ", ""))
    return Measurement(number, censored, bool(match["percent"]), unit)
