"""A guideline made small enough for a brief, without changing any of its rules."""

from dataclasses import replace
from typing import NamedTuple

from healthprio.guidelines.guideline import Guideline
from healthprio.presentation.band_names import spans_by_advice, whom_text
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.names import capitalised
from healthprio.presentation.rule_text import rule_text
from healthprio.presentation.steps import band_node, band_note
from healthprio.presentation.table import Column, Table, Value


class NumberedRules(NamedTuple):
    """Each distinct rule once, headed “Rule 1” and so on, and a table of who follows which."""

    rules: list[GuidelineNode]
    followers: Table


def without_losses(node: GuidelineNode) -> GuidelineNode:
    """The steps that a doctor takes, without the branches of those who drop out or die."""
    return replace(node, children=tuple(map(without_losses, node.children)), losses=())


def _without_figures(node: GuidelineNode) -> GuidelineNode:
    children = tuple(map(_without_figures, node.children))
    return GuidelineNode(node.condition, "", node.action, node.kind, children)


def numbered_rules(guideline: Guideline) -> NumberedRules:
    """For a guideline with many groups or bands, most of which share their rule with others."""
    texts = {id(band): rule_text(guideline, band) for band in guideline.bands}
    rules: list[GuidelineNode] = []
    rows: list[list[Value]] = []
    for text, spans in spans_by_advice(guideline, lambda band: texts[id(band)]).items():
        bands = [band for band in guideline.bands if texts[id(band)] == text]
        title = f"Rule {len(rules) + 1}"
        root = _without_figures(band_node(guideline, bands[0]))
        rules.append(replace(root, condition=title, detail=band_note(guideline, bands[0])))
        patients = sum(float(guideline.patients_in(band).sum()) for band in bands)
        rows.append([title, capitalised(whom_text(guideline, spans)), patients])
    columns = [Column("Rule"), Column("Who follows it"), Column("Patients", "people")]
    return NumberedRules(rules, Table("Who follows each rule", columns, rows, guideline.population.units))
