"""Budget impact, against figures worked out by hand and against every history of a patient."""

import json

import numpy as np
import pytest

from healthprio.policy.budget_impact import budget_impact
from healthprio.policy.study import Study
from healthprio.presentation import budget_impact as wording
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.schema import Rollout
from healthprio.scenario.validation import review
from tests.support.brute import prior
from tests.support.clinic import BUDGET, WAIT, advised, clinic, pathway
from tests.support.histories import Care
from tests.support.rollouts import TEST_ALL, TODAY, impact_of, model
from tests.support.scenarios import solved, treatment
from tests.support.tables import records
from tests.support.zoo import animal, study_of

SCAN = Item(ItemKind.TEST, "Scan")
DRUG = Item(ItemKind.TREATMENT, "Drug")


def notes_of(draft):
    return " ".join(wording.budget_impact_notes(impact_of(draft)))


def test_each_year_is_as_worked_out_by_hand():
    impact = impact_of(model({"fixed_cost": 5000}, {"fixed_cost": 7000}))
    assert impact.patients == pytest.approx([1200, 1320, 1452])
    assert impact.with_plan.uses[SCAN] == pytest.approx([300, 660, 1452])
    assert impact.with_plan.uses[DRUG] == pytest.approx([255.5, 342.1, 510.62])
    assert impact.without_plan.uses[DRUG] == pytest.approx([200, 220, 242])
    assert impact.without_plan.spending == pytest.approx([180_000, 198_000, 217_800])
    # The scanner is bought whole in year 1. The drug is in use today, so it is not set up again.
    assert impact.with_plan.set_up_cost.tolist() == [5000, 0, 0]
    assert impact.with_plan.spending == pytest.approx([246_950, 334_290, 517_638])
    assert impact.later_care_difference == pytest.approx([-7400, -16_280, -35_816])

    *_, total = records(wording.budget_impact_table(impact))
    assert list(total.values()) == pytest.approx(
        ["Total", 3972, None, 595_800, 1_098_878, 5000, 503_078, -59_496]
    )
    said = " ".join(wording.budget_impact_sentences(impact))
    assert "Compared with current practice, “Test all” adds €503,078" in said
    assert "adds €66,950 in year 1, and adds €299,838 in year 3" in said
    assert "Setting up Scan costs €5,000" in said
    assert "Current practice already uses Drug" in said
    assert "it costs €59,496 less" in said


def test_the_details_give_each_item_with_and_without_the_plan():
    rows = wording.budget_impact_details(impact_of(model())).for_spreadsheet()
    figures = {(item, case): values for item, case, *values in rows[1:]}
    assert figures["Scan: tests done", "With"] == [300, 660, 1452, 2412]
    assert figures["Drug: patients", "Difference"] == [55.5, 122.1, 268.62, 446.22]
    assert figures["Spending on tests (€)", "With"] == [12_000, 26_400, 58_080, 96_480]
    assert figures["Apart: later care, with no timing (€)", "Without"] == [66_000, 72_600, 79_860, 218_460]


def test_giving_up_a_test_saves_none_of_its_set_up():
    pathways = [TEST_ALL | {"current": True}, pathway("Wait", WAIT, WAIT)]
    impact = impact_of(model({"fixed_cost": 5000}, pathways=pathways), "Wait")
    assert impact.difference == pytest.approx([-106_950, -235_290, -517_638])


def test_keeping_current_practice_changes_nothing():
    impact = impact_of(model(drug={"fixed_cost": 7000}), "Today")
    assert impact.difference.tolist() == [0, 0, 0]
    assert wording.budget_impact_answer(impact) == (
        "Keeping current practice has no budget impact. It spends €595,800 over 3 years."
    )


def test_with_no_current_practice_spending_is_not_counted_from_a_plan_that_tests():
    draft = model(pathways=[TEST_ALL])
    # Untreated disease is now so dear that the cheapest plan tests and treats.
    draft["treatments"][0] = treatment("None", (4, 0, 2000), (10, 0, 0))
    view = advised(Study(solved(draft))).showing("Test all")
    assert view.reference.ledger.total(DRUG) > 0
    impact = wording.shown_budget_impact(view)
    assert impact.difference == pytest.approx([106_950, 235_290, 517_638])
    assert "Compared with no testing and no treatment" in wording.budget_impact_answer(impact)
    assert "The model states no current practice" in " ".join(wording.budget_impact_notes(impact))


def test_a_limit_is_reported_from_the_year_that_passes_it():
    rollout = {"uptake": [1] * 4, "growth": 0.1}
    impact = impact_of(model({"capacity": 1320}, budget_impact=rollout), budget=BUDGET)
    assert wording.budget_impact_warnings(impact) == [
        "In year 3, Scan is needed 1,452 times, which exceeds its capacity of 1,320 a year. "
        "It is also exceeded "
        "in year 4.",
        "The patients of year 2 cost €510,620 with their later care, which the budget covers too. That "
        "exceeds "
        "the budget of €470,000 a year. It is also exceeded in years 3 and 4.",
    ]


def test_a_limit_that_current_practice_passes_is_not_blamed_on_the_plan():
    pathways = [TEST_ALL | {"current": True}, pathway("Wait", WAIT, WAIT)]
    assert wording.budget_impact_warnings(impact_of(model({"capacity": 800}, pathways=pathways), "Wait")) == [
        "In year 1, Scan is needed 900 times, which exceeds its capacity of 800 a year. Current practice "
        "alone "
        "would exceed it in year 1 too."
    ]


def test_a_budget_for_the_programme_is_not_charged_for_later_care():
    draft = model(
        analysis={"costs_counted": "programme"}, budget_impact={"uptake": [1, 1, 1], "growth": 0.05}
    )
    (overrun,) = impact_of(draft, budget=BUDGET).overruns
    assert overrun.years == (3,)
    assert overrun.needed == pytest.approx(427_800 * 1.05**2)


def test_costs_that_are_not_those_of_one_year_are_named():
    assert "Markov" not in notes_of(model())
    states = [{"name": "On the drug", "start": 1, "health": 1, "cost": 200}]
    draft = model(
        {"events": {"Bleed": 0.01}},
        events=[{"name": "Bleed", "cost": 500}],
        stage_cost=3,
        courses=[{"name": "therapy", "years": 5, "discount": {"cost": 0.03, "health": 0}, "states": states}],
        parameters=[{"name": "price", "value": "=lifelong"}, {"name": "lifelong", "value": "=therapy.cost"}],
    )
    draft["treatments"][0]["diseased"]["post_cost"] = "=therapy.cost"
    assert "Markov" not in notes_of(draft)
    draft["treatments"][1]["diseased"]["treatment_cost"] = "=price"
    notes = notes_of(draft)
    assert "the cost of Drug, which comes from a Markov model" in notes
    assert "Events caused by Scan count in full in the year of the test" in notes
    assert "includes the cost of each stage" in notes
    assert impact_of(draft).with_plan.test_cost[0] == pytest.approx(300 * (40 + 5 + 3))


@pytest.mark.parametrize(
    "name", ["real_care", "groups_with_capacity", "states_with_limits", "programme_costs"]
)
def test_a_year_reconciles_with_the_ledger_and_with_every_history(name):
    draft = review(animal(name)).worked.numbers
    counts_later_care = draft["analysis"].get("costs_counted") != "programme"
    view = advised(study_of(name))
    impact = budget_impact(view.plan, view.comparator, Rollout(uptake=(1, 0.3), growth=-0.2))
    counted = impact.with_plan.spending + impact.with_plan.later_care * counts_later_care
    in_place = sum(s.fixed_cost for s in impact.in_place if view.plan.ledger.total(s.item))
    assert counted[0] + in_place == pytest.approx(view.plan.cost)

    def followed(plan):
        return sum(
            row["patients"]
            * float(Care(draft, row.get("group")).replay(prior(draft, row), each.to_dict())["cost"])
            for row, each in zip(draft["segments"], plan.protocols, strict=True)
        )

    assert counted[1] == pytest.approx(0.8 * (0.3 * followed(view.plan) + 0.7 * followed(view.comparator)))


def test_the_command_gives_each_year_and_the_totals(run, saved):
    status, out, _ = run("budget-impact", saved(model({"fixed_cost": 5000})), "--plan", "Test all", "--json")
    assert status == 0
    data = json.loads(out)
    assert (data["name"], data["comparator"], data["assumed"]) == ("Test all", "Today", False)
    assert [year["difference"] for year in data["years"]] == pytest.approx([66_950, 136_290, 299_838])
    assert data["years"][1]["with"]["tests"] == pytest.approx({"Scan": 660})
    assert data["total"]["without"]["treatments"] == pytest.approx({"None": 3310, "Drug": 662})
    assert data["total"]["with"]["set_up_cost"] == 5000


def test_without_the_key_the_command_says_what_it_assumes(run, saved):
    path = saved(clinic(pathways=[TEST_ALL, TODAY]))
    assert "assumes 5 years at full uptake with no growth" in run("budget-impact", path)[1]
    data = json.loads(run("budget-impact", path, "--plan", "Test all", "--json")[1])
    assert data["assumed"]
    assert [year["difference"] for year in data["years"]] == pytest.approx(np.full(5, 247_800))


def test_the_command_refuses_a_fault_in_current_practice(run, saved):
    broken = pathway("Today", WAIT, {"treat": "Surgery"}, current=True)
    status, _, err = run("budget-impact", saved(model(pathways=[broken])))
    assert status == 2
    assert "Surgery" in err
