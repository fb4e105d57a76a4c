"""A written strategy in words, straight from the draft, so that one with a fault can still be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from healthprio.formatting import is_no_treatment, listed
from healthprio.guidelines.editing import Labels, Vocabulary, for_everybody, usual_strategies
from healthprio.presentation.names import tests_action
from healthprio.presentation.score_ranges import has_cut_offs, run_text
from healthprio.scenario.draft import Draft, get, items

# A branch with more results than this names the first few, and "others".
_MOST_NAMED = 4


@dataclass(frozen=True)
class Pattern:
    """One of the usual strategies. `kind` is its heading in a long list."""

    kind: str
    text: str  # such as "D-dimer, then Ultrasound if positive"
    pathway: Draft


def usual_patterns(words: Vocabulary) -> list[Pattern]:
    return [
        Pattern(kind, _pattern_text(words, node), for_everybody(name, node))
        for kind, usual in usual_strategies(words).items()
        for name, node in usual
    ]


def _pattern_text(words: Vocabulary, node: Draft) -> str:
    tests = items(node, "tests")
    if not tests:
        treatment = node["treat"]
        if treatment == words.baseline and is_no_treatment(treatment):
            return "Nobody is tested or treated"
        return f"{treatment} for all, without testing"
    treat = (
        "treat"
        if len(words.treatments) <= 2 and is_no_treatment(words.baseline)
        else f"give {words.strongest}"
    )
    if len(tests) > 1:
        return f"{listed(tests)} together, {treat} if either is positive"
    condition = f"if {_results(words, node, 0)}"
    if second := items(node, "branches", 0, "then", "tests"):
        return f"{tests[0]}, then {second[0]} {condition}"
    return f"{tests[0]} for all, {treat} {condition}"


def result_title(words: Vocabulary, tests: Sequence[object], labels: Labels) -> str:
    """One result, or one combination of several tests' results. A measured one is named by its cut-offs."""
    titles = [_run_text(words, str(test), [label])[0] for test, label in zip(tests, labels, strict=True)]
    return titles[0] if len(tests) == 1 else ", ".join(map("{} {}".format, tests, titles))


def _run_text(words: Vocabulary, test: str, run: Sequence[str]) -> list[str]:
    """Results that follow each other in the test's list."""
    labels = words.tests[test].labels
    lowest = words.lowest[test]
    return run_text(
        labels, lowest, [labels.index(label) for label in run], keep_label=not has_cut_offs(lowest)
    )


def _results(words: Vocabulary, node: object, number: int) -> str:
    tests = items(node, "tests")
    taken = words.branch_of(node)
    parts: list[str] = []
    for branch, run in groupby(taken, taken.__getitem__):
        if branch != number:
            continue
        if len(tests) == 1:
            parts += _run_text(words, tests[0], [labels[0] for labels in run])
        else:
            parts += [result_title(words, tests, labels) for labels in run]
    if not parts:
        stated = items(node, "branches", number, "results")
        parts = [" ".join(map(str, labels)) for labels in stated if isinstance(labels, list)]
    if len(parts) > _MOST_NAMED:
        parts[_MOST_NAMED:] = ["others"]
    return listed(parts, "or") or "any other result"


def branch_text(words: Vocabulary, node: object, number: int) -> str:
    """Such as "If positive", for one branch of a testing step."""
    return f"If {_results(words, node, number)}"


def action_text(node: object) -> str:
    tests = [str(name) for name in items(node, "tests")]
    return tests_action(tests) if tests else str(get(node, ("treat",), "nothing is chosen"))
