"""Rules add up, with the patients who are lost, and each end gives the risk that is left."""

import json
from collections import Counter
from pathlib import Path

import pytest

from healthprio.guidelines.fitting import as_guideline
from healthprio.guidelines.risk_rules import RiskRule
from healthprio.plans.ledger import Measure
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.presentation import steps
from healthprio.presentation.names import tests_action as action_of
from healthprio.presentation.rounding import apportioned, split_off
from healthprio.recommendation.recommend import recommend
from healthprio.recommendation.residual_risk import sent_home_at_risk
from healthprio.scenario.draft import Item, ItemKind
from tests.support.clinic import TEST, TREAT, clinic, pathway
from tests.support.scenarios import care_scenario, optimum, solved
from tests.support.sentences import figure, figures
from tests.support.tables import column

DVT = json.loads((Path(__file__).parents[2] / "data/advice/dvt-capacity.healthprio").read_text("utf-8"))


def lossy_study():
    scan = {"uptake": 0.8, "mortality": 0.01, "return_rate": 0.75}
    return Study(solved(clinic(scan, {"uptake": 0.9}, pathways=[pathway("Mixed", TEST, TREAT)])))


def recommended(draft):
    study = Study(solved(draft))
    return recommend(study, Question.of(study.scenario)).guideline


def assert_adds_up(guideline):
    nodes = steps.guideline_nodes(guideline)
    lines = [node for _, node in steps.all_lines(nodes)]
    for node in lines:
        assert abs(node.rounded - node.patients) < 1
        if node.children:
            branches = (*node.children, *node.losses)
            assert sum(each.patients for each in branches) == pytest.approx(node.patients)
            assert sum(each.rounded for each in branches) == pytest.approx(node.rounded)
            diseased = sum(each.patients * (each.risk or 0) for each in branches)
            assert diseased == pytest.approx(node.patients * (node.risk or 0))
    # The ledger is added up by the evaluator, which shares no sums with the nodes.
    ledger = guideline.plan.ledger
    by_kind = Counter()
    for node in lines:
        by_kind[node.kind] += node.patients
    measures = {
        "declined": Measure.DECLINED,
        "died": Measure.KILLED,
        "not_back": Measure.NOT_BACK,
        "treat": Measure.ADVISED,
    }
    for kind, measure in measures.items():
        assert by_kind[kind] == pytest.approx(ledger.total(measure), abs=1e-9)
    assert sum(node.uses for node in lines if node.kind == "treat") == pytest.approx(
        ledger.total(Measure.TREATED)
    )
    return lines


def test_every_way_to_be_lost_is_counted_with_what_follows():
    study = lossy_study()
    nodes = steps.guideline_nodes(study.guideline(study.strategy(0)))
    # Of 1,000, 800 are scanned, 8 die, 198 stay away and 594 hear: 27% positive, and 90% of those comply.
    assert steps.as_text(nodes).splitlines() == [
        "Risk under 50% (1,000 patients; 800 take the test): Do Scan.",
        "    If negative (434 patients; final risk 1.37%): None.",
        "    If positive (160 patients; 144 take it; final risk 33.3%): Drug.",
        "        If they do not take it (16 patients; final risk 33.3%): None.",
        "    If they decline testing (200 patients; final risk 10%): None.",
        "    If they die of testing (8 patients; final risk 10%): Death.",
        "    If they do not come back (198 patients; final risk 10%): None.",
        "Risk 50% or more (200 patients; 180 take it; final risk 80%): Drug.",
        "    If they do not take it (20 patients; final risk 80%): None.",
    ]
    printed = json.loads(json.dumps(nodes[0].to_dict()))
    assert [child["condition"] for child in printed["children"]] == ["If negative", "If positive"]
    assert {loss["kind"]: loss["patients"] for loss in printed["losses"]} == pytest.approx(
        {"declined": 200, "died": 8, "not_back": 198}
    )
    table = steps.steps_table("Steps", nodes, study.units, rounded=True)
    assert column(table, "Patients")[:7] == [1000, 434, 160, 16, 200, 8, 198]
    assert column(table, "Of whom accept")[:3] == [800, None, 144]
    assert column(table, "Final risk")[1:3] == pytest.approx([1 / 73, 1 / 3])


def test_one_segments_protocol_gives_its_losses_as_shares():
    study = lossy_study()
    root = steps.protocol_node(study.solution.models[0], study.strategy(0).protocol(0), 0.1, study.units)
    shares = [figure(each.detail, "{} of patients") for each in (*root.children, *root.losses)]
    assert shares == [0.594 * 0.73, 0.594 * 0.27, 0.2, 0.008, 0.198]
    assert sum(share.value for share in shares) == pytest.approx(1)
    assert figure(root.sentence, "{} take the test") == 0.8


def test_a_model_without_losses_shows_none():
    study = Study(solved(clinic(pathways=[pathway("Mixed", TEST, TREAT)])))
    nodes = steps.guideline_nodes(study.guideline(study.strategy(0)))
    assert steps.as_text(nodes).splitlines()[:3] == [
        "Risk under 50% (1,000 patients): Do Scan.",
        "    If negative (final risk 1.37%): None.",
        "    If positive (final risk 33.3%): Drug.",
    ]
    assert "Of whom accept" not in steps.steps_table("Steps", nodes, study.units).headings


@pytest.mark.parametrize("seed", range(40))
def test_random_guidelines_add_up_to_their_ledgers(seed):
    solution = solved(care_scenario(seed, edges=seed % 4 == 0))
    assert_adds_up(as_guideline(optimum(solution, solution.budgets(5)[3])))


def test_rules_in_updated_risk_add_up(solved_example):
    solution = solved_example("chd")
    guideline = as_guideline(optimum(solution, solution.budgets(5)[2]))
    assert any(isinstance(band.step, RiskRule) for band in guideline.bands)
    lines = assert_adds_up(guideline)
    missed = sum(node.patients * (node.risk or 0) for node in lines if node.kind == "wait")
    assert missed == pytest.approx(guideline.plan.ledger.total(Measure.MISSED))


def test_the_colonoscopies_in_the_boxes_are_those_of_the_plan(solved_example):
    solution = solved_example("bowel-screening")
    guideline = as_guideline(optimum(solution, solution.max_budget))
    boxes = [node for node in assert_adds_up(guideline) if node.action == action_of(["Colonoscopy"])]
    uses = guideline.plan.ledger.total(Item(ItemKind.TEST, "Colonoscopy"))
    assert sum(node.uses for node in boxes) == pytest.approx(uses)
    assert uses <= 2000 * (1 + 1e-9) < sum(node.patients for node in boxes)


def test_rounded_parts_make_their_whole():
    assert apportioned([3.4, 3.3, 3.3], 10, 0) == [4, 3, 3]
    assert apportioned([0.56, 0.57, 0.0, 0.87], 2, 1) == [0.5, 0.6, 0, 0.9]
    assert split_off(8047.4, 894.15, 8942, 0) == (8047, 895)


def test_the_warning_and_the_rules_agree_on_who_is_sent_home_at_risk():
    guideline = recommended(DVT | {"analysis": DVT["analysis"] | {"steps": 2}})
    from_53 = 0.53 * 0.06 / (0.53 * 0.06 + 0.47 * 0.45)
    warning = sent_home_at_risk(guideline)
    assert (warning.segment, warning.final_risk, warning.tested_from) == pytest.approx((2, from_53, 0.09))
    # The band has 1,040 patients with the disease, and 2,960 without.
    mean = 1040 * 0.06 / (1040 * 0.06 + 2960 * 0.45)
    sent_home = steps.guideline_nodes(guideline)[1].children[0]
    assert figures(sent_home.sentence, "final risk {}, up to {}") == [mean, from_53]


def test_a_third_step_sends_nobody_home_at_such_a_risk():
    guideline = recommended(DVT)
    assert guideline.steps == 3
    assert sent_home_at_risk(guideline) is None


def test_the_warning_finds_the_highest_risk_under_a_rule_in_updated_risk(solved_example):
    solution = solved_example("chd")
    guideline = as_guideline(optimum(solution, solution.budgets(5)[2]))
    lines = steps.all_lines(steps.guideline_nodes(guideline))
    highest = max(node.highest_risk or 0 for depth, node in lines if depth and node.kind == "wait")
    assert sent_home_at_risk(guideline).final_risk == pytest.approx(highest)
