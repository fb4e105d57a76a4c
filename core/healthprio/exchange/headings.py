"""What a column's heading says: the field that it may hold, its unit and its scale."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from healthprio.exchange.grid import Cell, as_text
from healthprio.exchange.life_headings import FUNCTIONS, LIFE_TABLE, life_field
from healthprio.scenario.field_spec import FieldSpec, capitalised
from healthprio.scenario.fields import OUTCOME, STATE_HEADINGS, fields_in
from healthprio.scenario.file_parts import FilePart
from healthprio.scenario.schema import Parameter, Segment, Test, Treatment


class ImportColumn(NamedTuple):
    title: str
    headings: str  # a pattern for the normalised headings that mean it


# The class of record that each kind of table holds.
RECORDS: dict[str, type[FilePart]] = {
    "population": Segment,
    "tests": Test,
    "treatments": Treatment,
    "parameters": Parameter,
}
# The words that may stand around “lower” or “upper” in the heading of a parameter's limit.
_OF_A_LIMIT = (
    r"(?:\d+|c ?i|cri|ui|cl|psa|dsa|owsa|sa|bound|limit|value|estimate|range|end|of|the|confidence|credible"
    r"|uncertainty|interval|iqr|quartile|plausible|sensitivity|analysis|lit|case|parameter|for|in"
    r"|base|baseline)"
)


def _limit(words: str, percentiles: str) -> str:
    return (
        rf"({_OF_A_LIMIT} )*({words})\d*( {_OF_A_LIMIT})*"
        rf"|[pq]({percentiles})|({percentiles})(th)?( (per)?centile)?"
    )


# Columns that are no single field of the record: a 2×2 table, a table of results, a cost for both states,
# a parameter's uncertainty.
_OTHER_COLUMNS = {
    "tests": {
        "tp": ImportColumn("True positives", r"tp|true positives?"),
        "fp": ImportColumn("False positives", r"fp|false positives?"),
        "fn": ImportColumn("False negatives", r"fn|false negatives?"),
        "tn": ImportColumn("True negatives", r"tn|true negatives?"),
        "label": ImportColumn("Result", r"results?|(result )?label"),
        "diseased": ImportColumn(
            "Result: with the disease", rf"((probability|p|count|n) )?{STATE_HEADINGS['diseased']}"
        ),
        "healthy": ImportColumn(
            "Result: without it", rf"((probability|p|count|n) )?{STATE_HEADINGS['healthy']}"
        ),
    },
    "treatments": {
        "treatment_cost": ImportColumn("Treatment cost, for both", OUTCOME["treatment_cost"].headings)
    },
    "parameters": {
        "low": ImportColumn(
            "Lower limit", _limit("lo|low(er|est)?|min(imum)?|l ?cl|lci|ll|lb|q1", "2 5|5(?=th)|25(?=th)")
        ),
        "high": ImportColumn(
            "Upper limit",
            _limit("hi|high(er|est)?|upper|max(imum)?|u ?cl|uci|ul|ub|q3", "97 5|95(?=th)|75(?=th)"),
        ),
        "se": ImportColumn("Standard error", r"s ?e|sem|se sd|sd se|(std|standard) ?err(or)?s?"),
        "log_se": ImportColumn(
            "Standard error of the log",
            r"(se|sd|standard error) ?(of |on )?(the )?(log|ln)( scale| value| mean| rr| hr| or)?"
            r"|(log|ln) ?(se|sd)",
        ),
    },
}
IMPORTABLE = [
    spec
    for record in RECORDS.values()
    for spec in fields_in(record)
    if spec.importable and spec.kind != "structure"
]


def _columns(kind: str) -> dict[str, ImportColumn]:
    """The name and the basic figures come first, then the optional figures, and the other words last."""
    specs = [spec for spec in IMPORTABLE if spec.record is RECORDS[kind]]
    basic = [spec for spec in specs if spec.name == "name" or (spec.is_numeric and spec.version == 1)]
    rest = sorted((spec for spec in specs if spec not in basic), key=lambda spec: not spec.is_numeric)

    def columns(some: list[FieldSpec]) -> dict[str, ImportColumn]:
        return {spec.name: ImportColumn(capitalised(spec.phrase), spec.headings) for spec in some}

    return columns(basic) | _OTHER_COLUMNS.get(kind, {}) | columns(rest)


# For each kind of table, the columns that it can have, by the names that `--column` takes.
COLUMNS = {kind: _columns(kind) for kind in RECORDS}
# A life table's headings are known by `life_field`, since their letter case matters.
COLUMNS[LIFE_TABLE] = {key: ImportColumn(title, "") for key, title in {"age": "Age", **FUNCTIONS}.items()}
# The columns that hold no figures.
WORDS = {"label", *(spec.name for spec in IMPORTABLE if not spec.is_numeric)}
# The columns that hold probabilities.
SHARES = {spec.name for spec in IMPORTABLE if spec.is_numeric and spec.bounds == (0, 1)}
# In a heading over numbers of patients, the words that say that each row includes others. “Over 65” is an
# age.
CUMULATIVE = re.compile(
    r"\b(?:cum|cumul|cumulative|running total|(?:or|and) (?:more|less|higher|lower)|at least"
    r"|(?:(?:at )?(?:or|and) )?(?:above|over|below|under|exceeding)(?! \d))"
    r"(?: (?:the|this|that|each))?(?: risk)?(?: (?:threshold|cut ?off|level))?\b"
)
_MINUS = r"(?<![\w.])(?:1(?:\.0+)?|100|one)\s*%?\s*(?:[-−–—‐‑]|minus)[\s(]*"
# For a field, the headings over 1 minus its value, and those that are so only if they are chosen for it.
_COMPLEMENTS = {
    "sensitivity": (
        rf"{_MINUS}(?:se|sn|sens\w*|tpr)\b|\bfn[rf]\b|\b(?:false\W*neg\w*|fn|miss)\W*(?:rate"
        rf"|fraction|prop|prob)",
        r"false\W*neg|\bfn\b|\bmiss",
    ),
    "specificity": (
        rf"{_MINUS}(?:sp|spec\w*|tnr)\b|\bfp[rf]\b|\bfall\W*out\b"
        r"|\b(?:false\W*(?:pos\w*|alarm)|fp)\W*(?:rate|fraction|prop|prob)",
        r"false\W*(?:pos|alarm)|\bfp\b",
    ),
}
# “1 − specificity” after a program has dropped its sign, as R does in “X1...Specificity”.
_LOST_MINUS = re.compile(r"x?(?:1|100)(?!\. )[ ._?\ufffd]+(?=sens|spec)", re.IGNORECASE)
# A heading that is none of the above may still hold a field, if it has all of these and the values fit.
_CLUES = {
    "parameters": {"value": ["values?|estimates?|base ?case|median|default|mid(?=$)|base(line)? mean"]},
    "population": {
        "risk": ["risks?|probabilit(y|ies)|prevalence"],
        "patients": ["patients|people|persons|participants|subjects|population|number|count|n|no"],
    },
    "tests": {
        "lr_positive": ["likelihood|lr", "pos|positive|plus"],
        "lr_negative": ["likelihood|lr", "neg|negative|minus"],
        "sensitivity": ["sensitivit(y|ies)|sens|true positive (rate|fraction)"],
        "specificity": ["specificit(y|ies)|spec|true negative (rate|fraction)"],
        "auc": ["auc|auroc|c statistic|c index|area under"],
        "cost": ["costs?|price|tariff"],
    },
    "treatments": {
        f"{state}.{key}": [what, who]
        for state, who in (("healthy", "healthy|well|without|no disease"), ("diseased", "diseased?|sick|ill"))
        for key, what in (
            ("post_cost", "later|downstream|follow up"),
            ("treatment_cost", "costs?"),
            ("health", OUTCOME["health"].headings),
        )
    },
}
# Words that make a heading some other quantity than its clues suggest.
_OTHERWISE = re.compile(
    r"\b(ratios?(?<!likelihood ratio)(?<!likelihood ratios)"
    r"|relative|difference|reduction|lower|upper|min|max|se|sd|error|factors?|p value"
    r"|events?|deaths?|cases|studies|id|effectiveness|per qaly|per case)\b|^(95 )?ci\b"
)
_LEVEL = re.compile(
    r"\d\d(\.\d)?\s*%[\s_-]*(?=c\.?i|cri|ui|conf|cred|uncert|interval|range|lower|upper|l?cl|ucl)"
)
_THOUSANDS = r"thousands?|(?<![\d.,])(?:1[ ,.']?)?000s?(?![\d]|[ ,.']\d)"
_SCALE = re.compile(
    rf"(?P<per>‰|per mille|(?:\bper |/ ?)(?P<of>10*(?:[ ,.']000)+|10+|(?:100 )?thousand|million)(?!\d))"
    rf"|(?P<k>{_THOUSANDS}|(?-i:\b[kK] ?(?:[€$£]|EUR|USD))"
    r"|[€$£] ?k\b|[(\[]k[)\]]|[,_]\s*k$)"
    r"|(?P<m>millions?|\bM ?(?:[€$£]|EUR|USD)|[€$£] ?m\b|[(\[](?:m|mn|mio)[)\]]|[,_]\s*m$)"
    r"|(?P<other>hundreds|billions?|lakhs?|crores?|[×x] ?10\b|(?<![\d.,])10{1,2}[ ,.']?000s?(?!\d))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Scale:
    words: str
    factor: float | None  # None if the words do not say it plainly


def normalised(heading: Cell, keep_brackets: bool = False) -> str:
    """Lower case, without units and punctuation: `Cost (€)` becomes `cost`."""
    text = unicodedata.normalize("NFKC", as_text(heading))
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text).casefold()
    text = re.sub(r"lr ?[-−–](?!\w)", "lr minus", text.replace("lr+", "lr plus").replace("lr +", "lr plus"))
    if not keep_brackets:
        text = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    words = re.sub(r"[\W_]+", " ", text).strip()
    return re.sub(r"( in)? (pct|percent|per cent|eur|usd|gbp|euros?)$| in$", "", words)


def says_percent(heading: Cell) -> bool:
    """The sign in “95% CI” is no unit."""
    text = _LEVEL.sub("", as_text(heading).casefold())
    return bool(re.search(r"(?<!\d)%|(?<![a-z])(pct|per ?cent(age)?s?)(?![a-z])|per 100(?![ ,.']?\d)", text))


def stated_scale(text: str, *, is_heading: bool) -> Scale | None:
    """How a heading or a title says that figures are scaled, as in `Cost (€1,000)` or `in thousands`."""
    # “Patients (n = 10,000)” states a total.
    text = re.sub(r"=\s*[\d ,.']+", "", " ".join(text.split()))
    for match in _SCALE.finditer(text):
        words = match[0].strip()
        if match["per"]:
            of = (match["of"] or "1000").lower().replace("thousand", "000").replace("million", "1000000")
            size = float(re.sub(r"\D", "", of).lstrip("0") or 1000)
            if size != 100:
                return Scale(words, 1 / size)
        # In a title, “1,000 patients” and “2 million people” are what the table is about.
        elif is_heading or not (
            re.search(r"\d ?$", text[: match.start()])
            or re.match(r"1[\d ,.']*\d [a-z]", text[match.start() :])
        ):
            return Scale(words, 1e3 if match["k"] else 1e6 if match["m"] else None)
    return None


def without_scales(heading: str) -> str:
    """A heading without the words that `stated_scale` reads. It leaves “per 100” to `says_percent`."""
    return _SCALE.sub(lambda words: words[0] if words["of"] == "100" else " ", heading)


def without_clues(words: str, kind: str, key: str) -> str:
    """A normalised heading without the words that point to the field."""
    for clue in _CLUES.get(kind, {}).get(key, ()):
        words = re.sub(rf"\b(?:{clue})\b", " ", words)
    return words


def is_complement(heading: str, key: str) -> bool:
    """Whether a column that is read for this field holds 1 minus it, as “False-positive rate” does."""
    text = _without_inverted_rates(
        f"1 - {heading[lost.end() :]}" if (lost := lost_minus(heading)) else heading
    )
    return any(re.search(pattern, text) for pattern in _COMPLEMENTS.get(key, ()))


def lost_minus(heading: str) -> re.Match[str] | None:
    """The start of a heading such as “1 Specificity”. It may also be the column's number."""
    return _LOST_MINUS.match(heading)


def _without_inverted_rates(heading: str) -> str:
    """In lower case. “Specificity (1 − FPR)” holds the specificity itself, and so does “1 − FPR”."""
    text = heading.casefold().replace("_", " ")
    text = re.sub(rf"{_MINUS}(?:fp[rf]?\b|false\W*(?:pos\w*|alarm)|fall\W*out)", " specificity ", text)
    return re.sub(rf"{_MINUS}(?:fn[rf]?\b|false\W*neg\w*|miss)", " sensitivity ", text)


def _complemented_field(heading: str) -> str | None:
    text = _without_inverted_rates(heading)
    return next((key for key, (plain, _) in _COMPLEMENTS.items() if re.search(plain, text)), None)


def named_field(heading: Cell, kind: str) -> str | None:
    """The field whose known headings include this one."""
    if not isinstance(heading, str) or len(heading) >= 120:
        return None
    if kind == LIFE_TABLE:
        return key if (key := life_field(heading)) in COLUMNS[kind] else None
    if kind == "tests" and _complemented_field(heading):
        return None  # so that a column of the field itself is preferred
    spellings = (normalised(heading, keep_brackets=True), normalised(heading))
    return next((key for s in spellings for key, (_, p) in COLUMNS[kind].items() if re.fullmatch(p, s)), None)


def hinted_field(heading: Cell, kind: str) -> str | None:
    """The field that some of the heading's words point to. The caller checks that the values fit."""
    if not isinstance(heading, str) or len(heading) >= 120:
        return None
    words = normalised(heading)
    if kind == "tests" and words == "se":
        return "sensitivity"
    if _OTHERWISE.search(words):
        return None
    if kind == "tests" and (key := _complemented_field(heading)):
        return key
    words = words.replace("at risk", "")
    clues = _CLUES.get(kind, {}).items()
    return next(
        (key for key, wanted in clues if all(re.search(rf"\b({each})\b", words) for each in wanted)), None
    )


def has_foreign_unit(heading: Cell) -> bool:
    """Whether it measures something that is not counted, as “Size (mm)” does."""
    unit = re.search(r"[(\[]\s*([a-zµ]{1,6}[²³23]?(/\w+)?)\s*[)\]]", as_text(heading))
    return bool(
        unit and unit[1] not in ("n", "no", "count", "k", "m", "mn", "mio", "people", "total", "all", "est")
    )
