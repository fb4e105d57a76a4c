"""Whom the rules are said to be for: named segments, groups, and everybody else."""

import pytest

from healthprio.guidelines.guideline import in_results
from healthprio.plans.plan import Origin, Plan
from healthprio.policy.study import Study
from healthprio.presentation import steps
from healthprio.presentation.brief_rules import numbered_rules
from healthprio.presentation.first_steps import first_steps_text
from healthprio.presentation.segment_names import at_risk, risk_spans, segment_name
from tests.support.clinic import TEST, TREAT, WAIT, clinic, pathway
from tests.support.scenarios import solved


def guideline_of(*rows):
    """Each row is a segment of 100 patients: its risk, name, group, and "wait", "test" or "treat"."""
    segments = [
        {"risk": risk, "patients": 100, "name": name, "group": group} for risk, name, group, _ in rows
    ]
    segments = [{key: value for key, value in each.items() if value is not None} for each in segments]
    groups = [{"name": group} for group in dict.fromkeys(row[2] for row in rows) if group]
    written = {"wait": WAIT, "test": TEST, "treat": TREAT}
    pathways = [pathway(name, protocol, protocol) for name, protocol in written.items()]
    study = Study(solved(clinic(segments=segments, groups=groups, pathways=pathways)))
    protocols = [study.strategy(list(written).index(row[3])).protocol(k) for k, row in enumerate(rows)]
    return in_results(Plan(study.solution, protocols, Origin.GUIDELINE))


def titles(guideline):
    return [node.condition for node in steps.reading_order(steps.guideline_nodes(guideline))]


def lead(guideline):
    return first_steps_text(guideline, guideline.plan).partition(" Of ")[0]


def test_names_stand_in_for_cut_offs():
    rules = guideline_of((0.05, "mRS 0", None, "wait"), (0.2, "B", None, "test"), (0.5, "C, D", None, "test"))
    assert titles(rules) == ["mRS 0", "“B” and “C, D”"]
    assert lead(rules) == "For “mRS 0”, do not test or treat. For “B” and “C, D”, start with Scan."
    assert segment_name(rules.population, 1) == "B"
    assert at_risk(rules.population, 1) == "in “B” (risk 20%)"
    assert risk_spans(rules.population, [0, 1]) == "5–20% (“mRS 0” and “B”)"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ((None, None, "High"), ["Risk under 10%", "Risk 10% or more, including High"]),
        (("Men", "Men", "Women"), ["Risk under 10%", "Risk 10% or more, including Women"]),
    ],
)
def test_cut_offs_stay_where_names_do_not_place_every_patient(names, expected):
    rows = zip((0.05, 0.2, 0.5), names, ("wait", "test", "test"), strict=True)
    assert titles(guideline_of(*((risk, name, None, what) for risk, name, what in rows))) == expected


def test_a_written_strategy_keeps_the_cut_off_that_was_entered():
    draft = clinic(pathways=[pathway("Mixed", TEST, TREAT)])
    for segment, name in zip(draft["segments"], ("Low", "High"), strict=True):
        segment["name"] = name
    study = Study(solved(draft))
    assert titles(study.guideline(study.strategy(0))) == [
        "Risk under 50%, including Low",
        "Risk 50% or more, including High",
    ]


def test_many_names_are_a_range_in_the_title_and_a_list_beside_it():
    rules = guideline_of((0.01, "S0", None, "wait"), *((k / 10, f"S{k}", None, "test") for k in range(1, 9)))
    node = steps.guideline_nodes(rules)[1]
    assert node.condition == "The 8 risk groups from “S1” to “S8”"
    assert all(f"“S{k}”" in node.detail for k in range(1, 9))


def test_groups_come_before_everybody_else():
    rules = guideline_of(
        (0.1, None, None, "test"), (0.1, "Early", "Pregnant", "wait"), (0.6, "Late", "Pregnant", "treat")
    )
    assert titles(rules) == ["Pregnant, Early", "Pregnant, Late", "Everybody else"]
    assert lead(rules) == (
        "Pregnant: for “Early”, do not test or treat; for “Late”, choose “Drug” with no test. "
        "Everybody else: start with Scan."
    )
    # The nodes themselves stay in the order of the bands, which the JSON lists beside them.
    assert steps.guideline_nodes(rules)[0].condition == "Everybody else"


def test_groups_with_the_same_rules_are_said_together():
    rules = guideline_of(*((0.2, None, f"G{k}", "test" if k > 1 else "wait") for k in range(9)))
    tested = "G2, G3, G4, G5, G6, G7 and G8"
    assert lead(rules) == f"G0 and G1: do not test or treat. {tested}: start with Scan."
    distinct, followers = numbered_rules(rules)
    assert steps.as_text(distinct).splitlines() == [
        "Rule 1: None.",
        "Rule 2: Do Scan.",
        "    If negative: None.",
        "    If positive: Drug.",
    ]
    assert followers.rows == [
        ["Rule 1", "In G0 and G1 at any risk", 200],
        ["Rule 2", f"In {tested} at any risk", 700],
    ]
    assert lead(guideline_of((0.2, None, "A", "test"), (0.3, None, None, "test"))) == (
        "For everybody, start with Scan."
    )


def test_many_different_groups_are_said_by_first_step():
    pairs = {"A": (0.01, 0.04), "B": (0.01, 0.09), "C": (0.02, 0.08), "D": (0.05, 0.2)}
    rows = [
        row
        for group, (low, high) in pairs.items()
        for row in ((low, None, group, "wait"), (high, None, group, "test"))
    ]
    assert lead(guideline_of(*rows)) == (
        "Start with Scan in A from a risk of 2%; in B from a risk of 3%; in C from a risk of 4%; "
        "in D from a risk of 10%. Otherwise, do not test or treat."
    )
    untested, tested = (row[1] for row in numbered_rules(guideline_of(*rows)).followers.rows)
    assert untested.startswith("In A below a risk of 2%; in B below")
    assert tested.startswith("In A from a risk of 2%; in B from")


def test_without_groups_one_table_says_who_follows_each_rule():
    rules = guideline_of((0.01, None, None, "wait"), (0.04, None, None, "treat"))
    table = numbered_rules(rules).followers
    assert table.rows == [["Rule 1", "Below a risk of 2%", 100], ["Rule 2", "From a risk of 2%", 100]]


def test_a_guideline_of_one_band_is_said_whole_in_plain_words():
    rules = guideline_of((0.2, None, None, "test"))
    assert lead(rules) == "For everybody, start with Scan. Give “Drug” if Scan is positive."
