"""What a table says of its figures, in a heading or a cell: their unit, and the kind of their interval."""

import re
from dataclasses import dataclass
from functools import lru_cache

from healthprio.exchange.headings import says_percent, stated_scale

CURRENCY = re.compile(
    r"(?:(?<![a-z])(?:us|ca|can|c|au|a|nz|hk|s|r|int|i)\s?)?[€$£¥₹₩]|(?<![a-z])(?:eur|euros?|usd|gbp|chf"
    r"|cad|aud|nzd"
    r"|sek|nok|dkk|pln|czk|huf|jpy|cny|rmb|inr|zar|brl|mxn|krw|thb|kes|ngn|sgd|hkd|kr|rs"
    r"|(?:us )?dollars?|pounds?"
    r"|rupees?|rand|yen|yuan)(?![a-z])",
    re.IGNORECASE,
)
PERIOD = re.compile(
    r"(?:\bper |/ ?)(?:\w+[ -])?(?:day|week|wk|month|mo|quarter|year|yr|annum|cycle)s?\b"
    r"|\b(?:daily|weekly|monthly|quarterly|yearly|annual(?:ly)?|(?:person|patient)[ -]years?)\b",
    re.IGNORECASE,
)
# A unit that changes the figure by a factor which it does not state plainly.
_UNCLEAR = re.compile(r"\b(?:cents|pence|log\w*|ln|bn)\b|\b10\s?(?:\^|[⁻²³⁴⁵⁶])|\b1e-?\d", re.IGNORECASE)
_LEVEL = re.compile(
    r"(?<![\d.,])(\d\d(?:[.,]\d)?)\s*%?[\s_-]*"
    r"(?:c\.?is?\b\.?|cris?\b|ui\b|[lu]?cl\b|hdi\b|conf\w*|cred\w*|uncert\w*|interval|range|limits?|lower|upper)"
    r"|(?:\bci|\bcri|lower|upper)[\s_(]*(\d\d(?:[.,]\d)?)(?:\s*%|\)|$)(?![\s]*(?:[-–—,;]|to\b))",
    re.IGNORECASE,
)
_SPREAD = re.compile(
    r"(?<![a-z])(?:iqr|inter-?\s?quartile(?: range)?|(?:lower|upper|first|1st|third|3rd) quartiles?|q1\W+q3"
    r"|p?25(?:th|%)?\W+(?:to )?p?75(?:th)?(?: percentiles?)|p25\W+p75|25th\W+75th"
    r"|(?<![\d.])(?:5|10|25)th(?: (?:per)?centile|\W+(?:to )?\d\dth(?: (?:per)?centiles?)?)"
    r"|min(?:imum)?\b.{1,20}\bmax(?:imum)?|median\b.{1,30}\brange|prediction interval"
    r"|(?:observed|full) range|range (?:across|of|among) studies)(?![a-z])",
    re.IGNORECASE,
)
_OTHER_MEASURE = re.compile(
    r"\b(age|dose|dosage|date|time|duration|follow up|cut ?off|threshold|size|weight|bmi|score)s?\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StatedUnit:
    """`factor` turns a figure into a plain number: 0.01 for “%”. It is None if the words leave it open."""

    factor: float | None = 1.0
    currency: str = ""
    period: str = ""  # such as “per month”

    @property
    def is_percent(self) -> bool:
        return self.factor == 0.01


@lru_cache(maxsize=1024)
def stated_unit(text: str) -> StatedUnit:
    """What a cell in a column of units says, such as “%”, “per 1,000 per year”, “€ thousands” or “days”."""
    text = " ".join(text.split())
    scale = stated_scale(text, is_heading=True)
    factor: float | None = 1.0
    if _UNCLEAR.search(text) or (scale and "%" in text):
        factor = None
    elif scale:
        factor = scale.factor
    elif says_percent(text):
        factor = 0.01
    currency = CURRENCY.search(text)
    period = PERIOD.search(text)
    return StatedUnit(factor, currency[0] if currency else "", period[0] if period else "")


def interval_level(text: str) -> float | None:
    """The level in words such as “90% CI” or “Lower 95%”, in percent."""
    level = _LEVEL.search(text)
    return float((level[1] or level[2]).replace(",", ".")) if level else None


def other_interval(text: str) -> str | None:
    """The words of a heading, cell or caption that name an interval other than a 95% one, such as “IQR”."""
    if spread := _SPREAD.search(text):
        return spread[0].replace("(", "").strip()
    level = interval_level(text)
    return None if level in (None, 95) else f"{level:g}% interval"


def is_of_another_measure(title: str, heading: str) -> bool:
    """Whether a column such as “Min age” or “Dose range” is about something else than this heading."""
    measure = _OTHER_MEASURE.search(title)
    return measure is not None and measure[1].casefold() not in heading.casefold()


def ends_label(titles: list[str], heading: str) -> str:
    """What the headings of an interval's one or two columns say of its kind, beside the figure's `heading`.

    Columns “Min” and “Max” are the range for sensitivity analysis, but beside a median a sample's extremes.
    """
    label = "–".join(titles)
    is_range = len(titles) == 2 and "median" not in heading.casefold()
    return re.sub(r"(?i)\b(min|max)(imum)?\b", "", label) if is_range else label


def without_intervals(text: str) -> str:
    """A heading without the words that name its interval."""
    return _LEVEL.sub(" ", _SPREAD.sub(" ", text))
