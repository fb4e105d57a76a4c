"""Words for a run of a score's results: “under 40”, “40 to under 120” or “80 or higher”.

The cut-offs are the results' `from` values. Without those they are read from labels such as “80–119”.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from healthprio.formatting import significant

_FIGURE = r"[-−]?[0-9]+(?:[.,][0-9]+)*"
_UNIT = r"(?P<unit>\s*[^\s0-9+][^0-9]*?)?"
# The labels that show the lowest value of their class.
_WITH_LOWEST = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<lowest>{_FIGURE}){_UNIT}(?:\s*\+| (?:or|and) (?:more|higher|over|above))",
        rf"(?:≥|>=|at least )\s*(?P<lowest>{_FIGURE}){_UNIT}",
        rf"(?P<lowest>{_FIGURE})%?\s*(?:[-–—]|to)\s*(?:under |<\s*)?{_FIGURE}{_UNIT}",
        rf"(?P<lowest>{_FIGURE})(?P<unit>%)?",
        # Classes that were merged, such as “20–39 to 80–119”.
        rf"(?P<lowest>{_FIGURE})%?(?:[-–—]| to ){_FIGURE}{_UNIT} to (?!.*, ).+",
    )
]


def run_text(
    labels: Sequence[str], lowest: Sequence[float | None], run: Sequence[int], *, keep_label: bool = True
) -> list[str]:
    """The results of these numbers, which follow each other in a test's list, as alternatives.

    `lowest` holds each result's `from`, or is empty. A single result keeps its label if `keep_label`.
    """
    first = run[0]
    last = run[-1]
    from_bottom = first == 0
    to_top = last == len(labels) - 1
    if (len(run) > 1 or not keep_label) and not (from_bottom and to_top):
        cut_offs = _cut_offs(tuple(labels), tuple(lowest))
        low = cut_offs[first]
        above = None if to_top else cut_offs[last + 1]
        if from_bottom and above:
            return [f"under {above}"]
        if to_top and low:
            return [f"{low} or higher"]
        if low and above:
            return [f"{low} to under {above}"]
    if len(run) <= 2:
        return [labels[result] for result in run]
    if from_bottom != to_top and _are_rising(tuple(labels)):
        inner = labels[last if from_bottom else first]
        outer = labels[first if from_bottom else last]
        # As in “level 5 or higher”. Plain numbers read better with both ends, and so does a label with a
        # range.
        if len(re.findall(_FIGURE, inner)) == 1 and not _is_plain_number(outer):
            return [f"{inner} or {'lower' if from_bottom else 'higher'}"]
    return [" to ".join(f"“{label}”" if " " in label else label for label in (labels[first], labels[last]))]


def is_measured(labels: Sequence[str], lowest: Sequence[float | None]) -> bool:
    """Whether the results are levels of one quantity. “Genotype 1” and “Genotype 2” are not."""
    return any(_cut_offs(tuple(labels), tuple(lowest))) or all(map(_is_plain_number, labels))


@lru_cache(maxsize=64)
def _cut_offs(labels: tuple[str, ...], lowest: tuple[float | None, ...]) -> tuple[str | None, ...]:
    """Each result's lowest value as it is printed, or None where that is not known."""
    if has_cut_offs(lowest):
        # Beside a label such as “800 to 1499”, a cut-off has no thousands separator either.
        separator = "" if any(re.search(r"(?<![0-9.,])[0-9]{4}", label) for label in labels) else ","
        return tuple(
            None if value is None else significant(value, 12, 12).replace(",", separator) for value in lowest
        )
    if all(map(_is_plain_number, labels)) or not _are_rising(labels):
        return (None,) * len(labels)
    return tuple(map(_lowest_in, labels))


def _lowest_in(label: str) -> str | None:
    match = next(filter(None, (pattern.fullmatch(label.strip()) for pattern in _WITH_LOWEST)), None)
    return match["lowest"] + (match["unit"] or "") if match else None


def _is_plain_number(label: str) -> bool:
    return bool(re.fullmatch(rf"{_FIGURE}%?", label))


@lru_cache(maxsize=64)
def _are_rising(labels: tuple[str, ...]) -> bool:
    """Whether they are classes of a rising level, such as “under 10”, “10–19” and “20 or more”."""
    matches = [re.search(_FIGURE, label) for label in labels]
    figures = [_value(match[0]) for match in matches if match]
    return len(figures) == len(labels) and all(a <= b for a, b in pairwise(figures))


def _value(figure: str) -> float:
    """A comma before three digits separates thousands, and any other is a decimal mark."""
    text = re.sub(r"(?<!^0),(?=[0-9]{3}\b)", "", figure).replace(",", ".").replace("−", "-")
    return float(text if text.count(".") < 2 else text.replace(".", ""))


def has_cut_offs(lowest: Sequence[float | None]) -> bool:
    """Whether any of a test's results states the lowest measured value in it."""
    return any(value is not None for value in lowest)
