"""Models on which the advice was once wrong or misleading, each with its right value."""

import pytest

import healthprio
from healthprio.exchange.results import save_results
from healthprio.policy.incremental import Status
from healthprio.policy.study import Study
from healthprio.presentation import summary
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.view import Role
from healthprio.progress import UNWATCHED
from tests.support.clinic import advised
from tests.support.followed import Followed
from tests.support.printed import order_list, printed_json, printed_text, sheet_rows, summary_items
from tests.support.scenarios import CASES
from tests.support.sentences import figure, figures


def case(name):
    return CASES / "advice" / f"{name}.healthprio"


def statuses(name, budget=None):
    """The Summary's table, and the recommendation's standing in it."""
    view = advised(Study(healthprio.solve(healthprio.load(case(name)))), budget)
    ranking = summary.contenders(view)
    (own,) = (each.status for each in ranking if each.plan is view.plan)
    return {each.plan.name: each.status for each in ranking}, own


def as_numbers(scenario):
    """A draft in which each formula has given way to its value."""
    return scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def test_treating_the_obvious_does_not_hide_what_one_test_gains(run):
    path = case("guideline-dominated")
    advice = printed_json(run, "recommend", path)
    untested = printed_json(run, "guideline", path, "--steps", 0)
    assert advice["steps"] == 1
    assert advice["health"] - untested["health"] == pytest.approx(1444)
    # Today the 20,000 at risk 1% are not scanned: 198 cases gain 7 QALYs each, and 990 others lose 0.1.
    assert advice["health"] - advice["comparator"]["health"] == pytest.approx(198 * 7 - 990 * 0.1)
    assert statuses("guideline-dominated")[1] is Status.EFFICIENT


def test_screening_that_is_worth_its_cost_is_advised_though_it_takes_the_highest_budget(run):
    rules = printed_json(run, "guideline", case("mid-range"), "--steps", "auto", "--protocols")
    assert rules["protocols"][0]["tests"] == ["HBsAg"]
    infections_averted = rules["health"] + 45.018
    assert rules["cost"] / infections_averted == pytest.approx(4026, abs=0.5)
    assert printed_json(run, "recommend", case("mid-range"))["name"] == "S2"


@pytest.mark.parametrize("is_stated", [True, False])
def test_nobody_is_treated_where_all_care_is_poor_value(run, saved, is_stated):
    draft = healthprio.load(case("poor-value")).to_dict()
    path = saved(draft if is_stated else draft | {"analysis": {}})
    rules = printed_json(run, "guideline", path, "--steps", "auto", "--protocols")
    assert (rules["cost"], rules["protocols"]) == (0, [{"treat": "No treatment"}] * 3)
    text = printed_text(run, "recommend", path)
    assert "For everybody, do not test or treat." in text
    assert ("so €50,000 per QALY is assumed" in text) != is_stated


@pytest.mark.parametrize("budget", [None, 10e6])
def test_a_strategy_over_capacity_dominates_nothing(budget):
    written, recommended = statuses("over-capacity", budget)
    assert written["Scan all"] is Status.INFEASIBLE
    assert written["Strip all"] is not Status.INFEASIBLE
    assert recommended is Status.EFFICIENT


def test_a_strategy_over_capacity_is_listed_apart_with_the_reason(run, tmp_path):
    why = "It needs 6,000 uses of Scan, where there is room for 2,000."
    rows = {row["name"]: row for row in printed_json(run, "pathways", case("over-capacity"))["pathways"]}
    assert (rows["Scan all"]["status"], rows["Scan all"]["why_infeasible"]) == ("infeasible", why)
    # 462 QALYs for those with the disease, less 226.8 for those without, at a cost of 2,619,000.
    assert rows["Strip all"]["icer"] == pytest.approx(2_619_000 / (462 - 226.8))
    printed_text(run, "export", case("over-capacity"), "-o", tmp_path / "out.xlsx")
    assert sheet_rows(tmp_path / "out.xlsx", "Not feasible") == [{"Not feasible": "Scan all", "Why": why}]
    best = {row["Strategy"]: row for row in sheet_rows(tmp_path / "out.xlsx", "Acceptability")}
    assert "Scan all" not in best
    assert best["Recommended guideline"]["Best at €20,000 per QALY"] == 1


def test_a_strategy_over_capacity_wins_no_draw(run):
    command = ["uncertainty", case("over-capacity"), "--budget", "10M", "--draws", 20]
    (at_threshold,) = printed_json(run, *command)["acceptability"]
    shares = {each["name"]: each["value"] for each in at_threshold["best"]}
    assert "Scan all" not in shares
    assert (shares["Most total health"], shares["Strip all"]) == (1, 0)
    assert "“Scan all” is not feasible: it needs 6,000 uses of Scan" in run(*command)[2]


def test_later_care_that_would_reverse_the_advice_is_said(run):
    text = printed_text(run, "recommend", case("programme"))
    assert "For everybody, do not test or treat." in text
    assert "Later care is left out of the costs, and counting it reverses the advice." in text
    assert "would not reverse" not in text
    # Testing all 20,000 treats 2,250 cases and 350 others.
    assert figures(text, "would then test {} of patients and treat {}.") == [1, 2600 / 20_000]
    assert "saves €70.5M and gains 450 QALYs" in text


def test_later_care_is_given_as_a_change_against_the_comparator(solved_example):
    view = advised(Study.of(solved_example("bowel-screening")))
    draft = as_numbers(view.study.scenario)
    without = Followed.of(draft, view.reference).spent("post_cost")
    falls = {}
    for shown in (Role.RECOMMENDED, Role.OPTIMUM):
        falls[shown] = without - Followed.of(draft, view.plan_of(shown)).spent("post_cost")
        text = summary.value_sentence(view.showing(shown))
        assert figure(text, "Later care is not counted, and falls by {}.") == falls[shown]
    assert falls[Role.OPTIMUM] == pytest.approx(2.1e6, abs=0.05e6)
    assert "Counting it would not reverse the advice." in summary.value_sentence(view)


@pytest.fixture(scope="module")
def tuberculosis(solved_example):
    return advised(Study.of(solved_example("tuberculosis")))


def workbook_of(view, folder):
    contents = ReportContents(view, view.question.threshold, sections=frozenset())
    save_results(contents, folder / "results.xlsx", UNWATCHED)
    return folder / "results.xlsx"


def test_the_summary_the_patients_and_the_order_list_describe_one_plan(tuberculosis, tmp_path):
    draft = as_numbers(tuberculosis.study.scenario)
    own = Followed.of(draft, tuberculosis.plan)
    today = Followed.of(draft, tuberculosis.reference)
    best = Followed.of(draft, tuberculosis.optimum)
    assert best.health - today.health == pytest.approx(4599, abs=0.5)
    assert (best.tested, best.uses["Smear"]) == pytest.approx((70_000, 12_342), abs=0.5)
    assert own.uses["Smear"] != pytest.approx(best.uses["Smear"], abs=1)

    path = workbook_of(tuberculosis, tmp_path)
    items = summary_items(path)
    assert figure(items["Recommendation"], "The guideline averts {} DALYs") == own.health - today.health
    assert figure(items["Recommendation"], "rules) would avert {} more") == best.health - own.health
    assert figure(items["Recommendation"], "{} are tested") == own.tested
    assert figure(items["Patients"], "under the guideline, {} are tested") == own.tested
    assert order_list(path)["Smear"] == pytest.approx(own.uses["Smear"])
    assert healthprio.recommend(tuberculosis.solution).uses == pytest.approx(own.uses)


def test_current_practice_is_shown_by_its_name_and_not_as_advice(tuberculosis, tmp_path):
    name = "Current practice"
    view = tuberculosis.showing(name)
    assert summary.heading(view) == name
    items = summary_items(workbook_of(view, tmp_path))
    assert "Recommendation" not in items
    assert items["Plan shown"] == name
    assert items[f"Shown: {name}"].startswith("Current practice is shown in place of the recommendation.")
    assert items["Guideline"].startswith("Current practice has")
    today = Followed.of(as_numbers(view.study.scenario), view.plan)
    assert figure(items[f"Shown: {name}"], "Current practice costs {}.") == today.cost
