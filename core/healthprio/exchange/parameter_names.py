"""Names for a table's parameters that formulas can use, and that keep different rows apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from healthprio.scenario.formulas.syntax import as_name

# Signs that carry meaning, in the order in which they are replaced.
_SIGNS = (
    (r"-+>|→|=>", "to"),
    (r"≤|<=", "up to"),
    (r"≥|>=", "at least"),
    (r"<", "under"),
    (r">", "over"),
    (r"(?<=\w)\s?\(?\+ve\b|(?<=\w)\s?\(\+\)", "pos"),
    (r"(?<=\w)\s?\(?[-−–]ve\b|(?<=\w)\s?\([-−–]\)", "neg"),
    (r"\b(\d+)\+", r"\1 plus"),
    (r"(?<=\w)\+(?!\w)|(?<=\w) \+$", "pos"),
    (r"\+", "plus"),
    # A hyphen inside a word is no sign, nor is the one in “pre- and post-operative”.
    (r"(?<=\w)[-−–](?!\w| (and|or|to) )|(?<=\w) [-−–]$", "neg"),
)
# A longer cell is a comment, and makes no part of a name.
_LONGEST_QUALIFIER = 60


@dataclass(frozen=True)
class NamedRow:
    row: int
    words: str
    # What else the table says of it, such as its section. Each place means the same in every row.
    qualifiers: Sequence[str]


def spelled_out(words: str) -> str:
    """A name with words for its signs: “Mortality, HIV+” becomes `Mortality_HIV_pos`."""
    if not as_name(words):
        return ""
    for sign, word in _SIGNS:
        words = re.sub(sign, f" {word} ", words)
    return as_name(words)


def distinct_names(rows: Sequence[NamedRow]) -> list[str]:
    """Rows of one name get the first qualifier, or pair of them, that differs in all; or else their row."""
    alike = defaultdict(list)
    for each in rows:
        alike[spelled_out(each.words)].append(each)
    names: dict[int, str] = {}
    for same in alike.values():
        names |= dict(zip((each.row for each in same), _told_apart(same), strict=True))
    counts = Counter(names.values())
    return [
        names[each.row] + (f"_row_{each.row + 1}" if counts[names[each.row]] > 1 else "") for each in rows
    ]


def _told_apart(same: Sequence[NamedRow]) -> list[str]:
    usable = [
        place
        for place in range(len(same[0].qualifiers))
        if all(len(each.qualifiers[place]) <= _LONGEST_QUALIFIER for each in same)
    ]
    for places in [(), *combinations(usable, 1), *combinations(usable, 2)]:
        names = [spelled_out(", ".join([*(each.qualifiers[k] for k in places), each.words])) for each in same]
        if len(set(names)) == len(same):
            return names
    return [spelled_out(each.words) for each in same]
