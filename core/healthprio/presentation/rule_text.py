"""A band's whole rule as one text, by which bands with the same rule are recognised."""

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
