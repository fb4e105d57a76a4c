"""Finds the headings of a table of patients, and the rows around it that are no patients.

Headings are quoted in messages and saved in the model, so a patient's row must never be taken for them. A row
counts as headings only if it is unlike the rows below it: words above numbers, or new words above
repeated ones.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from healthprio.errors import InputError
from healthprio.exchange.grid import DATE
from healthprio.numerals.measurements import is_date, means_missing, measured_digits
from healthprio.patients.table import word_key

TextRow = Sequence[str]

_MOST_TITLE_ROWS = 40
_SAMPLED_ROWS = 200
_FIGURE = "\x00"  # stands for any number or date
_RULE = re.compile(r"\s*[-–—=_:][-–—=_:+\s]*")
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|mean|average|median")
_FOOTNOTE = re.compile(
    r"```|[#*†].*\w.*|(source|note|export|generated|abbreviation)\w*\b.+|\(?\d+ rows?\b.*|(\S+ ){4}.*"
)


@dataclass(frozen=True)
class PatientHeader:
    row: int  # from 0
    first_patient: int  # after any row of units
    cells: TextRow


@dataclass
class _Likeness:
    """How many of a row's cells are unlike the cells of their column, and how many are like them."""

    unlike: int = 0
    like: int = 0
    # The same counts over the columns of numbers and dates alone, where a rare word cannot mislead.
    words_above_figures: int = 0
    figures_above_figures: int = 0

    @property
    def is_heading(self) -> bool:
        return self.unlike > self.like and self.words_above_figures >= 2 * self.figures_above_figures


def _shape(text: str) -> str:
    if means_missing(text):
        return ""
    return _FIGURE if text == DATE or measured_digits(text) or is_date(text) else word_key(text)


def _likenesses(rows: Sequence[TextRow]) -> list[_Likeness]:
    """For each row that could hold the headings, and the one after."""
    shapes = [[_shape(cell) for cell in row] for row in rows[:_SAMPLED_ROWS]]
    counts = [Counter(filter(None, column)) for column in zip_longest(*shapes)]
    likenesses = []
    for row in shapes[: _MOST_TITLE_ROWS + 1]:
        likeness = _Likeness()
        for shape, below in zip(row, counts, strict=False):
            if not shape:
                continue
            below[shape] -= 1
            total = below.total()
            if shape == _FIGURE and below[_FIGURE]:
                likeness.like += 1
                likeness.figures_above_figures += 1
            elif below[_FIGURE] > total / 2:
                likeness.unlike += 1
                likeness.words_above_figures += 1
            # Headings that are repeated on each page are a small share of their column.
            elif below[shape] > total / 10:
                likeness.like += 1
            elif total and len(+below) <= total / 2:
                likeness.unlike += 1
        likenesses.append(likeness)
    return likenesses


def find_header(rows: Sequence[TextRow]) -> PatientHeader:
    """From the first rows of a table."""
    if sum(any(map(str.strip, row)) for row in rows[:_SAMPLED_ROWS]) < 2:
        raise InputError("It has no patients. It needs a row of headings, and then one row for each patient.")
    likenesses = _likenesses(rows)
    candidates = [k for k, likeness in enumerate(likenesses[:_MOST_TITLE_ROWS]) if likeness.is_heading]
    best = max(candidates, key=lambda k: likenesses[k].unlike, default=None)
    # A row as full as the best one, above it and not headings itself, is a patient.
    if best is None or any(
        above.like and not above.is_heading and above.like + above.unlike >= likenesses[best].unlike
        for above in likenesses[:best]
    ):
        raise InputError(
            "It has no row of headings. Add one above the patients, with a name for each column."
        )
    below = likenesses[best + 1 : best + 2]
    has_units = any(each.unlike >= 2 and not each.like for each in below)
    is_underlined = any(_RULE.fullmatch("".join(row)) for row in rows[best + 1 : best + 2])
    return PatientHeader(best, best + 1 + (has_units or is_underlined), rows[best])


def column_names(headings: TextRow) -> list[str]:
    """A different name for each column. Those with the same heading, or none, are told apart by number."""
    names = [" ".join(heading.replace("\u200b", "").split()) for heading in headings]
    counts = Counter(map(word_key, names))
    return [
        name if name and counts[word_key(name)] == 1 else f"{name} (column {number})".strip()
        for number, name in enumerate(names, 1)
    ]


def is_footer(row: TextRow, recent: Sequence[TextRow]) -> bool:
    """Whether one of the last rows is a total or a footnote. `recent` holds it and the rows around it."""
    filled = [cell for cell in row if cell.strip()]
    if not filled:
        return False
    label = word_key(filled[0])
    is_sparse = len(filled) <= max(max(map(len, recent)) / 2, 1)
    if not (_SUMMARY.fullmatch(label.rstrip(":")) or (is_sparse and _FOOTNOTE.fullmatch(label))):
        return False
    # “Average” and “Total” can also be results, which other patients then share.
    return sum(filled[0] in each for each in recent) == 1
