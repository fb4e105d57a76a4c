"""The program's own abbreviations, spelt out. Those in a user's names, such as “TB”, are the user's."""

import re

from healthprio.formatting import Units

# What each stands for, in the singular. Every plural adds an “s” to both.
_MEANINGS = {
    "AUC": "area under the receiver operating characteristic curve",
    "CEAC": "cost-effectiveness acceptability curve",
    "CHEERS": "Consolidated Health Economic Evaluation Reporting Standards",
    "DALY": "disability-adjusted life year",
    "EVPI": "expected value of perfect information",
    "EVPPI": "expected value of partial perfect information",
    "ICER": "incremental cost-effectiveness ratio",
    "LY": "life year",
    "NMB": "net monetary benefit",
    "PSA": "probabilistic sensitivity analysis",
    "QALY": "quality-adjusted life year",
}
# The scales of money, which follow a digit: “€2.5M”.
_SCALES = {"k": "thousand", "M": "million", "bn": "billion", "tn": "trillion"}


def spelt_out(term: str) -> str:
    """“quality-adjusted life years (QALYs)” for “QALYs”. A term that is not one of ours stays as it is."""
    singular = term.removesuffix("s")
    meaning = _MEANINGS.get(singular.upper())
    return f"{meaning}{term.removeprefix(singular)} ({term})" if meaning else term


def abbreviations_in(text: str) -> dict[str, str]:
    """Each one that the text uses as a word of its own, with its meaning, in alphabetical order."""
    return {short: meaning for short, meaning in _MEANINGS.items() if re.search(rf"\b{short}s?\b", text)}


def money_scales_note(text: str, units: Units) -> str:
    """“In sums of money, M is million.” Empty if the text has no such sum."""
    amount = rf"{re.escape(units.currency)}\s?\d[\d,.]*"
    parts = [
        f"{short} is {word}" for short, word in _SCALES.items() if re.search(rf"{amount}{short}\b", text)
    ]
    return f"In sums of money, {' and '.join(parts)}." if parts else ""
