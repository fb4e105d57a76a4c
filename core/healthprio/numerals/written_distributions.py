"""Distributions as papers print them: `Beta (12, 88)`, `Gamma(shape = 64, rate = 0.027)`, `LN(-0.4, 0.16)`.

This only takes the text apart. `exchange/distribution_readings.py` decides what the figures mean.
"""

import re
from dataclasses import dataclass

from healthprio.numerals.estimates import is_estimate, plain, split_interval

# The longer of two names that start alike comes first. A single letter counts only before a bracket.
_FAMILIES = {
    "PERT": r"(beta[\s_-]*)?pert",
    "beta": r"beta|β|be?(?=\s*\()",
    "gamma": r"gamma|γ|ga?(?=\s*\()",
    "lognormal": r"log[\s_–-]*norm(al)?|lnorm|logn|ln",
    "normal": r"norm(al)?|gaussian|n(?=\s*\()",
    "uniform": r"unif(orm)?|u(?=\s*\()",
    "triangular": r"tri(ang(le|ular))?",
    "fixed": r"fixed|constant|deterministic|none|not (varied|sampled)",
}
# What a figure may be called, in a cell or in the heading of its column.
_LABELS = {
    "alpha": r"alpha|α|a|shape ?1",
    "beta": r"beta|β|b|shape ?2",
    "shape": r"shape|k",
    "scale": r"scale|theta|θ",
    "rate": r"rate|lambda|λ",
    "mean": r"mean",
    "mu": r"mu|μ",
    "meanlog": r"mean ?(of )?(log|ln)s?|(log|ln) ?(mean|mu)",
    "sd": r"sd|se|standard (deviation|error)",
    "sigma": r"sigma|σ",
    "sdlog": r"(sd|se) ?(of )?(log|ln)s?|(log|ln) ?(sd|se|sigma)",
    "variance": r"var(iance)?|(σ|sigma) ?\^?[2²]",
    "events": r"r|events",
    "n": r"n",
    "min": r"min(imum)?|low(er)?",
    "mode": r"mode|likeliest|most likely",
    "max": r"max(imum)?|high|upper",
}
_FIGURE = re.compile(r"(?:(?P<label>[^=:]+)[=:]|(?P<word>[^\W\d]+)\s)?\s*(?P<number>[^=:()]+)")
_LONGEST = 200


@dataclass(frozen=True)
class WrittenFigure:
    label: str  # a key of `_LABELS`, or empty
    text: str


@dataclass(frozen=True)
class WrittenDistribution:
    family: str  # a key of `_FAMILIES`
    figures: tuple[WrittenFigure, ...] = ()
    interval: tuple[str, str] | None = None  # as in `Gamma (1800–3100)`
    unread: str = ""  # what follows the family's name, if it is neither figures nor an interval


def figure_label(words: str) -> str | None:
    """The label that words such as “α” or “ln_mean” give to a figure of a distribution."""
    words = words.strip().casefold().replace("_", " ")
    return next((label for label, pattern in _LABELS.items() if re.fullmatch(pattern, words)), None)


def split_distribution(text: str) -> WrittenDistribution | None:
    """None unless the text starts with the name of a family."""
    text = plain(text[:_LONGEST]).lstrip("~ ")
    for family, pattern in _FAMILIES.items():
        if name := re.match(rf"(?:{pattern})(?![^\W\d_])(\s+distribution)?", text, re.IGNORECASE):
            return _with_figures(family, text[name.end() :].strip(" ,;:*†‡"))
    return None


def _with_figures(family: str, rest: str) -> WrittenDistribution:
    if not re.search(r"\d", rest):
        return WrittenDistribution(family)
    inside = re.sub(r"^[(\[](.*)[)\]]$", r"\1", rest).strip()
    if re.search(r"[\d%]\s*([-–—]|to)\s*\D{0,2}\d", inside) and (ends := split_interval(inside)):
        if family in ("uniform", "triangular", "PERT"):
            return WrittenDistribution(family, (WrittenFigure("min", ends[0]), WrittenFigure("max", ends[1])))
        return WrittenDistribution(family, interval=ends)
    # Beside a semicolon, or a comma and a space, a bare comma is part of a number.
    separator = ";" if ";" in inside else r",\s+|,(?=[^\W\d])" if re.search(r",(\s|[^\W\d])", inside) else ","
    figures = []
    for part in re.split(separator, inside):
        match = _FIGURE.fullmatch(part.strip())
        words = match and (match["label"] or match["word"])
        label = figure_label(words) if words else ""
        if match is None or label is None or not is_estimate(match["number"]):
            return WrittenDistribution(family, unread=rest)
        figures.append(WrittenFigure(label, match["number"].strip()))
    return WrittenDistribution(family, tuple(figures))
