"""Figures as papers print them: `0.97 (0.96–0.98)`, `85% [95% CI 78 to 91]`, `1,234 (61.7%)`, `0·85†`.

This only takes the text apart. What its numbers mean depends on where they stand.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

from healthprio.errors import InputError
from healthprio.numerals.numbers import SMALL, Convention, convention_of, parse_number

_RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Raised digits are a footnote only where they cannot be a power of ten.
_FOOTNOTE = re.compile(
    rf"(?<=[\d%)\]])\s?(?:[*†‡§¶‖#ᵃ-ᶻʰ-ʸⁱⁿª]+,?)+|(?<!(?<![\d.,])10)(?<=[\d%)\]])[{_RAISED_DIGITS}]+(?:[,˒][{_RAISED_DIGITS}]+)*"
    r"|(?<=[\d%)\]])\s?\[(?:[a-z]|\d{1,3})\]$|(?<=[%)\]])\s?[a-h]$"
)
_LEVEL = r"(?:(\d\d(?:\.\d)?)\s*%\s*)?(?:CI|CrI|UI|C\.I\.|confidence interval)\b\.?"
_ASIDE_START = re.compile(rf"\s*[(\[]|[,;]?\s+(?={_LEVEL})|\s*(?=±|\+/-)", re.IGNORECASE)
_LABEL = re.compile(rf"(?:{_LEVEL}|(range|IQR))[\s:=,]*", re.IGNORECASE)
_BETWEEN = re.compile(
    r"\s+to\s+|\s*;\s*|,\s+|\s*\.\.\s*|(?<=[\d%kM€$£])\s*[-–—−‐‑]\s*|(?<=\.\d\d),(?=\d+\.)|(?<=\.\d),(?=\d+\.)",
    re.IGNORECASE,
)
_ONE_NUMBER = re.compile(r"[-−–+]?[^\d\s]{0,3}\s?[\d.,' ]*\d(?:[eE][-+]?\d+)?\s?[%kM€$£]?")
_SPREAD = re.compile(r"(?:(?P<kind>sd|se)\s*[=:<]?|±|\+/-)\s*(?P<size>[\d.,/ ]*\d\s?%?)", re.IGNORECASE)
_REMARK = re.compile(r"(?:[np]\s*[=:<]?\s*)?[\d.,/ ]*\d\s?%?", re.IGNORECASE)
# Commas and spaces only part thousands here, so that the 2,5 of “1 in 2,5” is never read as 25.
_WHOLE = r"\d+(?:[, ]\d{3})*"
# The comma in “Beta(12,88)” says nothing of a table's decimal mark.
_LISTS_FIGURES = re.compile(r"[^\W\d][\w -]*\(\s*-?[\d.]+(,-?[\d.]+)+\s*\)")


@dataclass(frozen=True)
class Estimate:
    """Each part is the text of a number. If the value or an end of its interval has a %, all three do."""

    value: str
    interval: tuple[str, str] | None = None  # only a 95% interval, or one of no stated level
    aside: str = ""  # a lone number in brackets
    other_interval: tuple[str, str] | None = None  # one that is called an IQR, or has another level
    other_kind: str = ""  # what it is called, such as “90% CI”
    spread: str = ""  # the number after ±, SD or SE
    spread_kind: str = ""  # “sd” or “se”; empty after a bare ±


def plain(text: str) -> str:
    """Without footnote marks, and with a point for a raised decimal dot."""
    text = _FOOTNOTE.sub("", re.sub(r"(?<=\d)[·∙⋅•](?=\d)", ".", text.strip()))
    # Other compatibility forms would turn 10² into 102.
    return "".join(
        c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
    ).strip()


def split_interval(text: str) -> tuple[str, str] | None:
    """`78–91%`, `(0.7 to 0.9)` or `95% CI 0.7, 0.9`."""
    ends = _BETWEEN.split(_LABEL.sub("", plain(text).strip(" ()[]")).strip(" ()[]"))
    if len(ends) != 2 or not all(_ONE_NUMBER.fullmatch(end) for end in ends):
        return None
    low, high = _with_shared_percent_sign(*ends)
    return low, high


def split_estimate(text: str) -> Estimate:
    """The parts of an estimate. Any other text comes back whole as the value, for `parse_number` to judge."""
    if len(text) > 200:
        return Estimate(text)
    text = plain(text)
    if re.fullmatch(r"[^\w\s]\s*[-–—]|[-–—]\s*[^\w\s]", text) and any(
        unicodedata.category(c) == "Sc" for c in text
    ):
        return Estimate("0")  # as accountants write it
    start = _ASIDE_START.search(text)
    if start is None or not start.start():
        return Estimate(text)
    value = text[: start.start()]
    interval = None
    aside = ""
    rest = re.sub(
        rf"\s*[,;]\s*(?={_LEVEL})|;(?=\s*(?:n\s*=|p\s*[=<]|\d+/))",
        "(",
        text[start.end() :],
        flags=re.IGNORECASE,
    )
    other_interval = None
    other_kind = ""
    spread = None
    is_95_percent = True
    for part in filter(None, (each.strip() for each in re.split(r"[()\[\]]", rest))):
        if label := _LABEL.match(part):
            is_95_percent = label[1] in (None, "95") and (label[2] or "").upper() != "IQR"
            other_kind = other_kind if is_95_percent else label[0].strip(" :=,")
            if label.end() == len(part):
                continue
        if ends := split_interval(part):
            value, *both = _with_shared_percent_sign(value, *ends)
            if is_95_percent:
                interval = interval or (both[0], both[1])
            else:
                other_interval = (both[0], both[1])
        elif stated := _SPREAD.fullmatch(part):
            spread = stated
        elif _REMARK.fullmatch(part):
            aside = aside or (re.sub(r"(?i)^n\s*=\s*", "", part) if re.match(r"(?i)\d|n\s*=", part) else "")
        else:
            return Estimate(text)
    # A heading such as “95% CI” has no figure after its label.
    if not re.search(r"\d", rest):
        return Estimate(text)
    estimate = Estimate(value, interval, aside, other_interval, other_kind)
    if spread:
        return replace(estimate, spread=spread["size"], spread_kind=(spread["kind"] or "").lower())
    return estimate


def _with_shared_percent_sign(*numbers: str) -> list[str]:
    if not any(each.endswith("%") for each in numbers):
        return list(numbers)
    return [each if each.endswith("%") or "/" in each else f"{each}%" for each in numbers]


def as_share(figure: Estimate) -> Estimate:
    """Of `45 (90%)`, `45/50` and `1 in 40`, the part that is a share."""
    whole = re.fullmatch(
        rf"({_WHOLE})\s*(?:(?:/|in|of|out of|per)\s*({_WHOLE}))?", figure.value.strip(), re.I
    )
    if whole and whole[2]:
        part, of = (int(re.sub(r"\D", "", each)) for each in whole.groups())
        if part <= of > 0:
            return Estimate(
                f"{100 * part / of:.10g}%", figure.interval if "%" in str(figure.interval) else None
            )
    return Estimate(figure.aside, figure.interval) if whole and figure.aside.endswith("%") else figure


def as_count(figure: Estimate) -> Estimate:
    """Of `61.7% (1,234)`, the part that is a count."""
    is_second = figure.value.endswith("%") and re.fullmatch(r"[\d,. ]+", figure.aside)
    return Estimate(figure.aside) if is_second else figure


def is_estimate(text: str) -> bool:
    """Whether the text is a number, alone or with an interval, a count or a footnote."""
    try:
        parse_number(as_share(split_estimate(text)).value, SMALL)
    except InputError:
        return False
    return True


def convention_of_figures(texts: Iterable[str]) -> Convention | None:
    """As `convention_of`, for texts that may hold several numbers, as estimates and risk bands do."""
    numbers = (
        re.split(r"(?<=[\d% ])[-–—]|[<>≤≥=()\[\]]| to ", text if text.isascii() else plain(text))
        for text in texts
        if not _LISTS_FIGURES.fullmatch(text)
    )
    return convention_of(chain.from_iterable(numbers))
