"""Risk bands as tables print them, such as `5–10%` or `<1%`, and the one risk that stands for each."""

import re
from dataclasses import dataclass

from healthprio.errors import InputError
from healthprio.formatting import to_digits
from healthprio.numerals.estimates import plain

_PART = r"(\d[\d.,]*|[.,]\d+)\s*(%?)"
_BETWEEN = re.compile(
    rf"[>≥]?=?\s*{_PART}\s*(?:[-–—−‐‑]|to|\.\.)\s*(?:[<≤]=?|under)?\s*{_PART}", re.IGNORECASE
)
_BELOW = re.compile(
    rf"(?:[<≤]=?|under|below|less than|up to)\s*{_PART}|{_PART}\s*or (?:less|lower|below)", re.IGNORECASE
)
_ABOVE = re.compile(
    rf"(?:[>≥]=?|over|above|more than)\s*{_PART}|{_PART}\s*(?:\+|(?:or|and) (?:more|higher|above|over))",
    re.IGNORECASE,
)
_NAMED = re.compile(r"[^\W\d][^()\[\]:]*(?:[(\[](.+)[)\]]|:(.+))|(.+?)\s*[(\[]\D+[)\]]")


@dataclass(frozen=True)
class RiskBandText:
    """The two ends of a risk band, as text for the number parser. An open end is None."""

    low: str | None
    high: str | None


def split_band(text: str) -> RiskBandText | None:
    """“5–10%”, “<1%”, “30%+” or “Low (<10%)”; None for anything else."""
    text = plain(text[:200])
    if named := _NAMED.fullmatch(text):
        text = (named[1] or named[2] or named[3]).strip()
    if match := _BETWEEN.fullmatch(text):
        sign = match[2] or match[4]
        return RiskBandText(match[1] + sign, match[3] + sign)
    for pattern in (_BELOW, _ABOVE):
        if match := pattern.fullmatch(text):
            end = "".join(part or "" for part in match.groups())
            return RiskBandText(None, end) if pattern is _BELOW else RiskBandText(end, None)
    return None


def band_risk(low: float, high: float | None, width_below: float | None = None) -> float:
    """A band's midpoint. An open top band is taken to be as wide as the one below, or half its start."""
    if high is None:
        high = min(low + (width_below or low / 2), 1)
    if not 0 <= low <= high <= 1:
        raise InputError("A risk band must run from a lower to a higher risk, within 0% to 100%.")
    return to_digits((low + high) / 2, 12)
