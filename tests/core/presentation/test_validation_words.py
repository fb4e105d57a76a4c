"""The cross-validated figures come first, and only with the plan that they belong to."""

import json

import openpyxl
import pytest

from healthprio.policy.study import Study
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.validation import (
    fit_method_sentences,
    shown_validation_answer,
    shown_validation_table,
    validation_answer,
    validation_table,
    validation_warnings,
)
from healthprio.presentation.view import Role
from healthprio.scenario.draft import put
from healthprio.scenario.validation import validate
from tests.support.clinic import BUDGET, advised, clinic, validated_clinic
from tests.support.scenarios import solved

FIGURES = (
    "On patients left out of the fit (cross-validation), the recommendation's gain over “None” for everybody "
    "is 611 QALYs (95% interval 455 to 767), at an extra cost of €321,000 (€302,000 to €341,000). The model "
    "itself promises 748 QALYs for €334,000."
)


def with_intervals(health=(455, 767), net_benefit=(590_000, 1_212_400), **figures):
    ends = {"cost": (301_900, 340_900), "health": health, "net_benefit": net_benefit}
    return {"intervals": {key: {"low": low, "high": high} for key, (low, high) in ends.items()}, **figures}


def sentences(figures=None, **keys):
    scenario = validate(validated_clinic(figures, **keys))
    return [validation_answer(scenario), *validation_warnings(scenario)]


def test_a_sound_validation_has_figures_and_no_warning():
    assert sentences() == [f"{FIGURES} The chance of exceeding the budget is 3%."]
    assert sentences({"chance_over_budget": None}) == [FIGURES]


def test_a_fit_that_was_never_validated_says_so_wherever_its_advice_is_shown():
    draft = put(validated_clinic(), ("patient_records", "validation"), None)
    assert "may promise too much" in shown_validation_answer(advised(Study(solved(draft))))


def test_a_model_that_was_not_fitted_says_nothing():
    scenario = validate(clinic())
    assert validation_answer(scenario) == ""
    assert validation_warnings(scenario) == fit_method_sentences(scenario) == []
    assert validation_table(scenario) is None


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (with_intervals(health=(-3, 767)), "The gain could be nothing"),
        (with_intervals(health=(-90, -3)), "gave worse health than “None” for everybody"),
        (with_intervals(health=(0, 0)), "gained nothing over “None” for everybody"),
        (
            with_intervals(net_benefit=(-5000, 80_000)),
            "could be nothing: its cross-validated 95% interval is −€5,000 to €80,000",
        ),
        (with_intervals(net_benefit=(-5000, -80)), "net benefit over “None” for everybody is negative"),
        (
            {"chance_over_budget": 0.784},
            "The budget of €470,000 is likely to be exceeded: cross-validation puts that chance at 78%.",
        ),
        ({"chance_over_budget": 1}, "at over 99%"),
    ],
)
def test_each_doubt_is_said_plainly(figures, words):
    _, warning = sentences(figures)
    assert words in warning


def test_a_plan_that_trades_health_for_money_is_judged_by_its_net_benefit():
    saving = with_intervals(health=(-9, -2), apparent={"cost": -900_000, "health": -4})
    assert len(sentences(saving)) == 1


def test_dalys_are_averted():
    draft = clinic(full_health=0)
    scenario = validate(validated_clinic(health_unit="DALY", treatments=draft["treatments"]))
    assert "is 611 DALYs averted (95% interval 455 to 767)" in validation_answer(scenario)
    headings, validated, *_ = validation_table(scenario).for_spreadsheet()
    assert headings[2] == "Gain (DALYs averted)"
    assert validated == ["Cross-validated", 321_400, 611.3, 2000 * 611.3 - 321_400]


def test_an_edited_model_has_one_line_and_no_figures():
    scenario = validate(put(validated_clinic({"chance_over_budget": 0.9}), ("tests", 0, "cost"), 41))
    assert validation_warnings(scenario) == []
    line = validation_answer(scenario)
    assert "edited" in line and "no longer applies" in line
    assert validation_table(scenario) is None


def test_the_figures_are_not_passed_off_as_those_of_another_question_or_plan():
    study = Study(solved(validated_clinic({"chance_over_budget": 0.9})))
    view = advised(study)
    assert shown_validation_answer(view) == FIGURES
    assert "likely to be exceeded" in plan_warnings(view)[0]
    others = [
        (advised(study, 300_000), "another budget"),
        (advised(study, objective="egalitarian"), "another budget, objective"),
        (advised(study, steps=1), "or length"),
        (view.showing(Role.CHEAPEST), "not apply to this plan"),
    ]
    for other, words in others:
        assert words in shown_validation_answer(other)
        assert shown_validation_table(other) is None
        assert not any("cross-valid" in text for text in plan_warnings(other))


def test_the_figures_return_with_the_question_though_the_model_was_solved_under_another():
    study = Study(solved(put(validated_clinic(), ("analysis", "budget"), 300_000)))
    assert "another budget" in shown_validation_answer(advised(study))
    assert shown_validation_answer(advised(study, BUDGET)).startswith(FIGURES)


def test_recommend_leads_with_the_figures(run, saved):
    path = saved(validated_clinic({"chance_over_budget": 0.9}))
    text = run("recommend", path)[1]
    assert text.startswith(FIGURES)
    assert text.count("611") == text.count("likely to be exceeded") == 1
    figures, budget, *_ = json.loads(run("recommend", path, "--json")[1])["warnings"]
    assert figures == FIGURES and "likely to be exceeded" in budget
    for flags in (["--budget", "300000"], ["--budget", "300000", "--json"]):
        other = run("recommend", path, *flags)[1]
        assert "does not apply" in other and "611" not in other


def test_the_results_workbook_has_the_figures_ahead_of_the_models_own(run, saved, tmp_path):
    run("export", saved(validated_clinic({"chance_over_budget": None})), "-o", tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    summary = dict(book["Summary"].values)
    assert summary["Cross-validation"] == FIGURES
    assert list(summary).index("Cross-validation") < list(summary).index("Recommendation")
    assert [row[1] for row in book["Cross-validation"].values][1:] == [321_400, 301_900, 340_900, 334_200]
