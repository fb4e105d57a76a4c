"""A guideline of many groups or bands in little room: each distinct rule once, and who follows it."""

from collections import defaultdict

from healthprio.guidelines.guideline import Band, Guideline
from healthprio.presentation.band_names import (
    Groups,
    Span,
    groups_text,
    names_groups,
    spans_by_advice,
    spans_by_group,
    whom_text,
)
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.names import capitalised
from healthprio.presentation.steps import band_node, band_note
from healthprio.presentation.table import Column, Table

# The rules that fit side by side in a table of the groups.
_LETTERS = "ABCDEF"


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


def rules_in_brief(guideline: Guideline) -> list[Table]:
    """The rules by letter and a table of the groups; or one table, with no groups or too many rules."""
    units = guideline.population.units
    texts = {id(band): rule_text(guideline, band) for band in guideline.bands}
    patients: dict[str, float] = defaultdict(float)
    for band in guideline.bands:
        patients[texts[id(band)]] += float(guideline.patients_in(band).sum())
    columns = [Column("What to do"), Column("Patients", "people")]
    if not names_groups(guideline) or len(patients) > len(_LETTERS):
        rows = [
            [capitalised(whom_text(guideline, spans)), text, patients[text]]
            for text, spans in spans_by_advice(guideline, lambda band: texts[id(band)]).items()
        ]
        return [Table("The rules", [Column("Who"), *columns], rows, units)]

    letters = dict(zip(patients, _LETTERS, strict=False))
    alike: dict[tuple[tuple[Span, str], ...], Groups] = {}
    for group, runs in spans_by_group(guideline, lambda band: texts[id(band)]).items():
        alike.setdefault(runs, []).append(group)
    by_group = [
        [
            "Everybody else" if groups == [None] else groups_text(groups),
            *("; ".join(_cell(span) for span, said in runs if said == text) for text in letters),
        ]
        for runs, groups in alike.items()
    ]
    key = [[letter, text, patients[text]] for text, letter in letters.items()]
    by_rule = [Column(f"Rule {letter}") for letter in letters.values()]
    return [
        Table("The rules", [Column("Rule"), *columns], key, units),
        Table("The groups", [Column("Group, by prior risk"), *by_rule], by_group, units),
    ]


def _cell(span: Span) -> str:
    if span.is_everybody:
        return "all"
    return span.label if span.by_name else span.label.removeprefix("risk ")
