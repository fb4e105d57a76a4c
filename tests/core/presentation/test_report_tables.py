"""What the report's tables and sentences hold, and what they leave out."""

from dataclasses import replace

import pytest

import healthprio
from healthprio.policy import inequality
from healthprio.policy.study import Study
from healthprio.presentation.equity import distinct_balances
from healthprio.presentation.input_descriptions import parameter_descriptions
from healthprio.presentation.one_way import one_way_answer, visible_bars
from healthprio.presentation.report_contents import psa_of
from healthprio.presentation.subgroups import subgroups_table
from healthprio.presentation.uncertainty import psa_answer
from healthprio.progress import UNWATCHED
from healthprio.uncertainty.one_way import one_way, tornado
from tests.support.clinic import TEST, WAIT, advised, clinic, clinic_study, fairest, totals, view_of
from tests.support.scenarios import solved


def test_each_risk_group_has_its_own_increments():
    view = view_of(clinic_study())
    expected = []
    for risk, patients in ((0.1, 1000), (0.8, 200)):
        tested = totals(TEST, risk, patients)
        untreated = totals(WAIT, risk, patients)
        cost = tested.cost - untreated.cost
        gain = tested.health - untreated.health
        row = [f"{risk:.0%}", patients, "Scan", cost, gain, view.question.threshold * gain - cost]
        expected.append(pytest.approx(row))
    assert subgroups_table(view).rows == expected


def test_many_segments_are_pooled_and_no_patient_is_lost():
    segments = [{"risk": k / 100, "patients": 10} for k in range(1, 41)]
    view = advised(Study(solved(clinic(segments=segments))))
    rows = subgroups_table(view).rows
    assert [row[:2] for row in rows] == [[f"{k + 1}–{k + 5}%", 50] for k in range(0, 40, 5)]
    assert sum(row[3] for row in rows) == pytest.approx(view.plan.cost - view.reference.cost)


def test_settings_that_give_one_plan_have_one_row():
    best = inequality.balance(view_of(clinic_study()).plan)
    fair = inequality.balance(fairest(clinic_study()))
    kept = distinct_balances([best, replace(best), replace(fair), replace(fair), fair])
    assert list(map(id, kept)) == [id(best), id(fair)]


@pytest.mark.parametrize(
    ("source", "description"),
    [
        ("Assumed. The relative risk of stroke under warfarin.", "Relative risk of stroke under warfarin"),
        ("Cost of one visit", "Cost of one visit"),
        ("Risk of stroke in older adults, Lancet 2014.", None),
        ("The cost of it is from the national tariff.", None),
        ("The national tariff.", None),
        ("", None),
    ],
)
def test_a_description_is_told_from_a_citation(source, description):
    scenario = healthprio.load(clinic(parameters=[{"name": "rr", "value": 0.5, "source": source}]))
    assert parameter_descriptions(scenario).get("rr") == description


def test_an_input_that_moves_nothing_has_no_bar():
    draft = clinic({"ranges": {"cost": {"low": 30, "high": 55}}})
    # This moves every treatment's health alike.
    draft["treatments"][0]["healthy"]["ranges"] = {"health": {"low": 9, "high": 11}}
    view = view_of(Study(solved(draft)))
    diagram = tornado(view.plan, view.reference, view.question.threshold, UNWATCHED)
    assert len(diagram.bars) == 2
    assert [bar.input.name for bar in visible_bars(diagram)] == ["Scan: cost"]


def test_with_no_ranges_no_share_of_draws_is_given():
    view = advised(clinic_study())
    text = psa_answer(psa_of(view, [view.question.threshold], UNWATCHED, 100, 1), view.solution, None)
    assert text.index("nothing was varied") < text.index("has more net benefit than")
    assert "draws" not in text


def test_the_one_way_note_says_at_which_values_a_limit_binds():
    # At a risk of 10%, the scan finds 9% of patients and alarms 18%. Before its own price, it brings each
    # 2,000 × (0.09 × 4 − 0.18) − (0.09 × 500 + 0.18 × 900) = 153. Below that price all 1,000 should have it,
    # and there is room for only 500.
    scan = {"cost": 200, "capacity": 500, "ranges": {"cost": {"low": 100, "high": 300}}}
    study = Study(solved(clinic(scan, stage_cost=0, analysis={"thresholds": [2000]})))
    varied = one_way(advised(study).plan, study.cheapest, "Scan: cost", 2000, UNWATCHED)
    assert "A limit is reached from about €100 to €150, though not as entered," in one_way_answer(
        varied, study.units
    )


def test_rounding_error_alone_makes_no_bar():
    view = view_of(Study(solved(clinic({"ranges": {"cost": {"low": 30, "high": 55}}}))))
    diagram = tornado(view.plan, view.reference, view.question.threshold, UNWATCHED)
    flat = replace(diagram.bars[0], at_low=diagram.base, at_high=diagram.base * (1 + 1e-14))
    assert visible_bars(replace(diagram, bars=[flat])) == []
