"""Splits text whose columns are set apart by spaces, as statistical offices print their tables."""

import re
from collections import Counter

from healthprio.errors import InputError

_SAMPLED_LINES = 300
# A band such as “5 to 9 years”, “under 1” or “100 and over” is one cell, though it has spaces.
_WORD = re.compile(
    r"(?i)(?:(?:under|[<>≥]) )?\d[\d.,]*%?(?: (?:[-–]|to) \d[\d.,]*%?)?(?: years?)?"
    r"(?: (?:\+|%|(?:and|or) (?:over|older|above|more)))?(?!\S)|\S+"
)
_NUMBER = r"(?:\d{1,3}(?:[.,]\d{3})+|\d+)(?:[.,]\d+)?|\.\d+"
_FIGURE = re.compile(
    rf"(?i)(?:under |[<>≥] ?)?(?:{_NUMBER})(?:e[-+]?\d+)?(?:%? ?(?:[-–]|to) ?(?:{_NUMBER}))?[ a-z+%]*"
)
_ONE_NUMBER = re.compile(r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?")


def _words(line: str) -> list[str]:
    return _WORD.findall(line)


def _between_gaps(line: str) -> list[str]:
    return re.split(r"\s{2,}", line.strip())


def _holds_figures(line: str) -> bool:
    """Whether it is mostly figures, with nothing but spaces between them."""
    if re.search(r'[\t;|"]|, |,$', line.strip()) or _ONE_NUMBER.fullmatch(line.strip()):
        return False
    words = _words(line)
    figures = sum(bool(_FIGURE.fullmatch(word)) for word in words)
    return figures >= 2 and 2 * figures >= len(words)


def is_spaced(sample: str) -> bool:
    """Whether spaces separate the columns of the text that starts like this."""
    lines = [line for line in sample.splitlines()[:_SAMPLED_LINES] if line.strip()]
    body = [line for line in lines if _holds_figures(line)]
    if len(body) < max(2, len(lines) / 3):
        return False
    # Commas that split the header just as they split the figures are the separator.
    above = lines[max(lines.index(body[0]) - 1, 0)]
    commas = {line.count(",") for line in (above, *body)}
    return above is body[0] or len(commas) > 1 or commas == {0}


def spaced_rows(text: str) -> list[list[str]]:
    """A row for each line. One that does not fit the columns, such as a title, is a single cell."""
    lines = text.splitlines()
    body = {k for k, line in enumerate(lines) if _holds_figures(line)}
    first = min(body)
    last = max(body)
    # Where wider gaps split the header and the figures alike, single spaces lie within cells: “100 000”.
    widths = {len(_between_gaps(lines[k])) for k in body}
    has_gaps = len(widths) == 1 and any({len(_between_gaps(line))} == widths != {1} for line in lines[:first])
    split = _between_gaps if has_gaps else _words
    width = Counter(len(split(lines[k])) for k in body).most_common(1)[0][0]
    rows = []
    for number, line in enumerate(lines):
        cells = next((each for each in (split(line), _between_gaps(line)) if len(each) == width), None)
        is_data = first <= number <= last or _ONE_NUMBER.fullmatch(line.strip())
        if is_data and re.match(r"\s*\d\S*\s+\S", line) and len(split(line)) != width:
            raise InputError(
                f"Spaces split line {number + 1} into {len(split(line))} cells, and most lines into {width}. "
                "Fill in any empty cell, or separate the columns with tabs."
            )
        is_title = (
            number < first
            and len(_between_gaps(line)) == 1
            and any(len(split(below)) == width for below in lines[number + 1 : first])
        )
        rows.append(cells if cells and not is_title else [line.strip()])
    return rows
