"""A band's whole rule as one text: for a reader, or to recognise the bands that have the same rule."""

from collections.abc import Iterator

from healthprio.formatting import is_no_treatment
from healthprio.guidelines.guideline import Band, Guideline
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.names import capitalised
from healthprio.presentation.steps import band_node, band_note


def _branches_text(node: GuidelineNode) -> str:
    parts = []
    for child in node.children:
        onward = f" ({_branches_text(child)})" if child.children else ""
        action = f"do {child.action.removeprefix('Do ')}" if child.children else child.action
        parts.append(f"{child.condition[0].lower()}{child.condition[1:]}: {action}{onward}")
    return "; ".join(parts)


def rule_text(guideline: Guideline, band: Band) -> str:
    """A band's whole rule on one line, without its counts."""
    root = band_node(guideline, band)
    sentences = [root.action, capitalised(band_note(guideline, band)), capitalised(_branches_text(root))]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def treatments_by_result(root: GuidelineNode, baseline: str) -> str:
    """Such as "“Drug” if Scan is positive". Empty if every result leads to the baseline treatment."""
    ways: dict[str, list[str]] = {}
    for treatment, results in _ways_to_treatment(root):
        ways.setdefault(treatment, []).append(" and then ".join(results))
    given = [f"“{treatment}” if {', or if '.join(each)}" for treatment, each in ways.items()]
    ends_on_baseline = any(node.kind == "wait" for _, node in root.lines())
    if given and ends_on_baseline and not is_no_treatment(baseline):
        given.append(f"otherwise “{baseline}”")
    return "; ".join(given)


def _ways_to_treatment(node: GuidelineNode) -> Iterator[tuple[str, list[str]]]:
    """Each treatment but the baseline that follows this step, with the results that lead to it."""
    if node.kind == "treat":
        yield node.action, []
    tests = node.action.removeprefix("Do ")
    for child in node.children:
        result = _result(tests, child)
        for treatment, later in _ways_to_treatment(child):
            yield treatment, [result, *later]


def _result(tests: str, child: GuidelineNode) -> str:
    """“Smear is positive”, from the condition “If positive” after that test."""
    condition = child.condition.removeprefix("If ")
    if condition == child.condition:
        if condition.startswith("Updated risk "):
            return f"the updated risk after {tests} is {condition.removeprefix('Updated risk ')}"
        return f"{tests} has any result"
    # Where tests are done together, the condition names them.
    return condition if tests.endswith(" together") else f"{tests} is {condition}"
