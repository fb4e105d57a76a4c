"""What the headings of a life table mean. Letter case matters: lx is survivors, and Lx years lived."""

import re
import unicodedata
from collections.abc import Sequence

LIFE_TABLE = "life-table"
# The columns that give the chance of dying. Where a table has several, the first is used.
FUNCTIONS = {
    "qx": "Chance of dying by the next age (qx)",
    "yearly": "Chance of dying within a year",
    "px": "Chance of surviving to the next age (px)",
    "mx": "Deaths per year lived (mx)",
    "dx": "Number dying (dx)",
    "lx": "Number still alive (lx)",
}
# A function of the life table that gives no chance of dying, such as ex, or an actuary's Dx.
OTHER = "other"
SEXES = r"(?:fe)?males?|(?:wo)?men|both|sex(?:es)?|gender|persons|total|all|[mf]"
# The words that a heading can have, in lower case, and still mean what its symbol or its clues say.
LIFE_WORDS = (
    r"(?:\d+|n ?)?[qpmld](?: ?x)?|x(?: (?:to )?x)?(?: [15n])?|(?:one|1|a|per) year"
    r"|(?:person )?years?|yearly|annual|ages?|specific|all causes?"
    r"|groups?|bands?|interval|range|from|start(?:ing)?|exact|attained|last|next|birthday"
    r"|between|within|before|during|dying|die|deaths?|mortality|prob|probabilit(?:y|ies)|chances?|risk|rates?"
    r"|surviv(?:al|ing|ors)|alive|living|lives|left|numbers?|people|persons|population|born|out|[mf]"
)

_SYMBOL = re.compile(
    r"(?<![A-Za-z])(?:[nN][ _]?)?([qQpPmMlLdDeETaANCRS])(?:[_ ]?[xX]|\( ?x(?:, ?n)? ?\))(?![A-Za-z])"
)
_SYMBOLS = {"q": "qx", "Q": "qx", "p": "px", "P": "px", "m": "mx", "M": "mx", "l": "lx", "d": "dx"}
_DYING = "dying|die|deaths?|mortality"
_CHANCE = "prob|probability|probabilities|chances?|risk"
_YEARLY = "yearly|annual|(?:one|1|a) year"
# A heading with no symbol holds the first of these whose words it has, all of them.
_CLUES = [
    (OTHER, ["expectancy|expectation|lived"]),
    ("mx", [_DYING, "rates?"]),
    ("mx", ["^rates?"]),
    ("yearly", [_DYING, _YEARLY]),
    ("yearly", [f"^(?:{_YEARLY}) (?:{_CHANCE})$"]),
    ("qx", [_DYING, _CHANCE]),
    ("qx", ["mortality"]),
    ("px", ["surviving|survival", _CHANCE, f"{_YEARLY}|between|next"]),
    ("lx", ["survivors|alive|lives"]),
    ("lx", ["number", "surviving|living"]),
    ("dx", ["number", "dying"]),
]
_UNCERTAINTY = re.compile(r"\b(se|sd|standard (error|deviation)|variance|margin|lower|upper|low|high)\b")
_AGE = re.compile(
    rf"(?:(?:{SEXES}) )?(?:(?:exact|attained|start|starting) )?"
    r"(?:x|ages?(?: (?:x|n|in|years?|groups?|bands?|interval|range|from|start|last birthday|to x))*)"
)


def symbol_in(heading: str) -> str | None:
    """`qx` for “nqx”, “q(x)” or “Men qx”, and so on; `OTHER`; or None if the heading has no symbol."""
    match = _SYMBOL.search(unicodedata.normalize("NFKC", heading))
    if match is None:
        return None
    # Demographers write Mx for the death rate, but M(x) is a commutation function.
    return OTHER if match[0] == "M(x)" else _SYMBOLS.get(match[1], OTHER)


def stated_years(heading: str) -> int | None:
    """5 for “5qx”, a chance over five years. In “100qx” and “1000qx” the figure is a scale."""
    years = re.search(r"(?<![\w,.])([1-9][0-9]?) ?[qp] ?\(?x", unicodedata.normalize("NFKC", heading))
    return int(years[1]) if years else None


def words_of(heading: str) -> str:
    """In lower case, without its symbol and its punctuation."""
    text = _SYMBOL.sub(" ", unicodedata.normalize("NFKC", heading))
    return re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold()).strip()


def life_field(heading: str) -> str | None:
    """`age`, one of `FUNCTIONS`, `OTHER`, or None if the heading does not say."""
    words = words_of(heading)
    if _UNCERTAINTY.search(words):
        return OTHER
    if symbol := symbol_in(heading):
        return symbol
    if _AGE.fullmatch(words):
        return "age"
    found = (key for key, clues in _CLUES if all(re.search(rf"\b(?:{each})\b", words) for each in clues))
    return next(found, None)


def with_spans(own: Sequence[str], above: Sequence[str]) -> list[str]:
    """The headings, each after what spans it in the row above: a sex, a year, or a symbol's meaning."""
    spans = [text if re.search(r"[^\W\d]{2}|\d{4}|^[MF]$", text) else "" for text in above]
    # A lone cell at the left is a title.
    if not any(spans[1:]):
        return list(own)
    joined = []
    span = ""
    for column, text in enumerate(own):
        over = spans[column] if column < len(spans) else ""
        span = over or ("" if life_field(span) == "age" or not text else span)
        joined.append(text if life_field(text) == "age" else f"{span} {text}".strip())
    return joined
