"""What a model says of its own figures, in its own words, for the first page of a brief.

No key marks a model as illustrative: authors say so in its notes, or in the source of a figure. Sentences
that read as a caution are set apart, so that they can stand out. The rest of the notes are quoted as well,
so a caution in other words, or in another language, still reaches the reader.
"""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

from healthprio.formatting import listed
from healthprio.scenario.schema import Scenario

# These say that the model as a whole is not to be relied on.
_VERDICT = re.compile(
    r"\b(illustrat|hypothetical|fictiti|fictional|made[- ]up|invented|placeholder|synthetic|preliminary"
    r"|provisional|draft\b|toy\b|teaching|demonstration|unvalidated|unverified|caution|warning|disclaimer"
    r"|(example|training) (only|purposes)|not (real|observed)\b"
    r"|not (yet )?(been )?(validated|verified|checked)"
    r"|not (intended |meant |suitable )?for (clinical|decision|policy|use|real)"
    r"|not (to )?(be )?(used?|cited?|quoted?|rel(y|ied))\b"
    r"|(every|all)\b.{0,60}\b(assum|guess))",
    re.IGNORECASE,
)
# These say that some figure has no evidence behind it.
_DOUBT = re.compile(
    r"\b(assum|guess|dummy|simulated|expert opinion|no (source|evidence|data)\b)", re.IGNORECASE
)
# A sentence that opens so makes no sense without the one before it.
_REFERS_BACK = re.compile(r"(Both|They|These|Those|It|Its|That|So|Therefore)\b")
# A full stop ends a sentence unless a digit or a small letter follows, as in “et al. 2019” and “e.g. this”.
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+(?![a-z0-9(])|\s*\n\s*")
# What a first page has room for, in letters.
_CAUTION_LETTERS = 420
_OTHER_LETTERS = 850
_SOURCE_LETTERS = 160
_MOST_SOURCES_NAMED = 3
_GAP = "[…]"


@dataclass(frozen=True)
class QuotedNotes:
    """Both are ready to print, and empty if there is nothing to quote."""

    caution: str
    other_notes: str


def quoted_notes(scenario: Scenario) -> QuotedNotes:
    sentences = _sentences(scenario.notes)
    chosen = _within(_cautionary(sentences), _CAUTION_LETTERS)
    cautions = []
    if chosen:
        quoted = _excerpt(sentences, chosen, _CAUTION_LETTERS)
        cautions.append(f"The model's own notes say: “{quoted}”")
    if not any(_VERDICT.search(sentences[place]) for place in chosen):
        cautions.append(_sources_sentence(scenario))
    others = {place: text for place, text in enumerate(sentences) if place not in chosen}
    # A note opens with its subject and tends to close with its caveat, so a long one loses its middle.
    places = list(others)
    ends_first = {place: others[place] for place in places[:1] + places[-1:] + places[1:-1]}
    rest = _excerpt(sentences, _within(ends_first, _OTHER_LETTERS), _OTHER_LETTERS)
    lead = "The model's notes also say" if chosen else "The model's notes say"
    return QuotedNotes(" ".join(filter(None, cautions)), f"{lead}: “{rest}”" if rest else "")


def _sentences(text: str) -> list[str]:
    return [" ".join(each.split()) for each in _SENTENCE_END.split(text) if each.strip()]


def _cautionary(sentences: list[str]) -> dict[int, str]:
    """By their places: the verdicts on the whole model, or failing those the doubts about its parts."""
    for pattern in (_VERDICT, _DOUBT):
        if found := {place: text for place, text in enumerate(sentences) if pattern.search(text)}:
            before = [place - 1 for place, text in found.items() if place and _REFERS_BACK.match(text)]
            return found | {place: sentences[place] for place in before}
    return {}


def _within(sentences: dict[int, str], letters: int) -> list[int]:
    """The places of as many as fit, taken in the order given. The first is always taken."""
    taken: list[int] = []
    for place, text in sentences.items():
        letters -= len(text)
        if taken and letters < 0:
            break
        taken.append(place)
    return sorted(taken)


def _excerpt(sentences: list[str], places: list[int], letters: int) -> str:
    """Marks what is left out between them, and cuts a sentence that alone is too long."""
    parts: list[str] = []
    for place in places:
        if parts and place - 1 not in places:
            parts.append(_GAP)
        text = sentences[place]
        parts.append(text if len(text) <= letters else f"{text[:letters].rstrip()} {_GAP}")
    return " ".join(parts)


def _sources(part: object, owner: str = "") -> Iterator[tuple[str, str]]:
    """Each source in a part of a draft, with the name of what it belongs to."""
    if isinstance(part, dict):
        name = part.get("name")
        owner = name if isinstance(name, str) else owner
        if isinstance(source := part.get("source"), str) and owner:
            yield owner, source
        part = list(part.values())
    if isinstance(part, list):
        for each in part:
            yield from _sources(each, owner)


def _sources_sentence(scenario: Scenario) -> str:
    """Quotes the first source that has a caution, and names the others."""
    draft = scenario.to_dict()
    # A variant's figures are no part of the advice.
    draft.pop("variants", None)
    cautions: dict[str, str] = {}
    for owner, source in _sources(draft):
        if found := _cautionary(_sentences(source)):
            cautions.setdefault(owner, next(iter(found.values())))
    if not cautions:
        return ""
    first, *others = cautions
    quoted = textwrap.shorten(cautions[first], _SOURCE_LETTERS, placeholder=f" {_GAP}")
    said = f"The source given for “{first}” says: “{quoted}”"
    if not others:
        return said
    names = [f"“{name}”" for name in others[:_MOST_SOURCES_NAMED]]
    if unnamed := len(others) - len(names):
        names.append(f"{unnamed} more")
    return f"{said} There is a similar caution for {listed(names)}."
