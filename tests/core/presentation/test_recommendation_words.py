"""Each warning beside a recommendation, and each trade-off, against figures worked out on paper."""

import pytest

import healthprio
from healthprio.policy.study import Study
from healthprio.presentation import summary
from healthprio.presentation.guidelines import guideline_answer
from healthprio.presentation.recommendation import shown_share, worded_warnings
from healthprio.presentation.view import Role
from healthprio.recommendation import warnings
from tests.support.clinic import (
    BEST,
    BUDGET,
    FAIREST,
    HEALTHIEST,
    TEST,
    TREAT,
    WAIT,
    advised,
    clinic,
    pathway,
    plan_totals,
    totals,
)
from tests.support.scenarios import CASES, binary, segments, solved, treatment
from tests.support.sentences import figure, figures

HIGH_RISK = plan_totals(WAIT, TEST)


def view_of(draft, **question):
    return advised(Study(solved(draft)), **question)


def warning(kind, draft, **question):
    (text,) = worded_warnings(view_of(draft, **question).recommendation, kind)
    return text


def at_threshold(threshold, **keys):
    return clinic(analysis={"thresholds": [threshold]}, **keys)


def test_a_plain_recommendation_has_no_warning():
    assert healthprio.recommend(solved(clinic())).warnings == ()


def test_a_threshold_is_assumed_only_if_the_model_states_none():
    text = warning(warnings.AssumedThreshold, clinic(analysis={}))
    assert figure(text, "The model states no threshold, so {} per QALY is assumed.") == 50_000
    assert healthprio.recommend(solved(at_threshold(50_000))).warnings == ()


def test_a_budget_above_the_threshold_says_from_where():
    # At 1,000 a QALY it pays to treat those at high risk, but not to test the others.
    text = warning(warnings.AboveThreshold, at_threshold(1000), budget=500_000)
    assert figures(text, "Beyond {}, the budget buys health at more than the threshold of {}") == [
        FAIREST.cost,
        1000,
    ]
    extra = HEALTHIEST.cost - FAIREST.cost
    gain = HEALTHIEST.health - FAIREST.health
    assert figures(text, "The further {} that the guideline spends gains {} QALYs") == [extra, gain]
    assert figure(text, "at {} each, against the exact optimum at that threshold", digits=2) == extra / gain
    assert healthprio.recommend(solved(at_threshold(1000)), 300_000).warnings == ()
    assert healthprio.recommend(solved(at_threshold(1400)), 500_000).warnings == ()


def test_a_budget_above_an_assumed_threshold_says_that_it_is_assumed():
    draft = healthprio.load(CASES / "advice" / "poor-value.healthprio").to_dict() | {"analysis": {}}
    text = warning(warnings.AboveThreshold, draft, budget=65e6)
    assert figures(text, "Beyond {}, the budget buys health at more than the assumed threshold of {}") == [
        0,
        50_000,
    ]


def test_a_chosen_length_says_what_share_of_the_value_of_testing_it_keeps():
    draft = clinic(segments=segments((0.1, 1000)), stages=[1, 1])
    draft["tests"].append(binary("Biopsy", 500, 1, 1))
    # Treating a case gains 4 QALYs for 500. The scan sends 270 to biopsy, of whom 90 are cases.
    alone = 100 * (4 * 2000 - 500) - 1000 * 500
    in_series = 90 * (4 * 2000 - 500) - 1000 * 40 - 270 * 500
    text = warning(warnings.FallsShort, draft, steps=1)
    assert (
        figure(text, "At the chosen length, the guideline keeps {} of the value of testing.")
        == alone / in_series
    )
    assert figures(text, ", the exact optimum gives up {} QALYs and costs {} less.") == [
        10 * 4,
        730 * 500 + 10 * 500 - 1000 * 40,
    ]


def test_a_share_never_rounds_up_to_enough_or_to_all():
    assert [shown_share(kept) for kept in (-3, 0.5, 0.96999, 0.97, 0.99999, 1)] == pytest.approx(
        [0, 0.5, 0.969, 0.97, 0.999, 1]
    )


def test_where_no_guideline_comes_near_the_best_one_says_what_it_gives_up():
    # The budget can test the 100 at lower risk, but do nothing for the 2,000 at higher risk.
    text = warning(warnings.FallsShort, clinic(segments=segments((0.3, 100), (0.8, 2000))), budget=850_000)
    tested = totals(TEST, 0.3, 100)
    waiting = totals(WAIT, 0.3, 100)
    assert "so the best one is recommended. It does no better than the best plan with no test." in text
    assert figures(text, ", the exact optimum gains {} more QALYs and costs {} more.") == [
        tested.health - waiting.health,
        tested.cost - waiting.cost,
    ]
    assert "but not to others at higher risk" in text


def test_where_no_guideline_fits_the_budget_the_optimums_own_rules_are_given_with_their_hole():
    # The drug saves money on the healthy, so the cheapest plan gives it only to those at low risk.
    treatments = [treatment("None", (4, 0, 0), (10, 0, 1000)), treatment("Drug", (8, 2000, 0), (9, 0, 0))]
    advice = healthprio.recommend(solved(clinic({"cost": 5000}, treatments=treatments)), 250_000)
    assert advice.cost == pytest.approx(100 * 2000 + 40 * 1000)
    text = " ".join(advice.warnings)
    assert (
        "No short guideline fits the budget and the limits, so these are the exact optimum's own rules."
        in text
    )
    assert figure(text, "At risk {}, patients are neither tested nor treated") == 0.8


def test_a_saved_length_that_the_budget_rules_out_gives_way_but_one_that_is_asked_for_is_refused():
    # The disease is so dear that testing, at 492,000, is the only plan within the budget.
    draft = clinic(
        segments=segments((0.1, 1000)), analysis={"thresholds": [2000], "budget": 500_000, "steps": 0}
    )
    draft["treatments"][0]["diseased"]["post_cost"] = 20_000
    why = "No guideline of at most 0 steps fits the budget of €500,000. The shortest that does has 1."
    assert (
        warning(warnings.LengthTooShort, draft) == f"{why} The length was chosen by the usual rule instead."
    )
    assert healthprio.recommend(solved(draft)).cost == pytest.approx(492_000)
    with pytest.raises(healthprio.InputError, match=why):
        healthprio.recommend(solved(draft), steps=0)


def test_a_longer_strategy_that_is_better_is_named_with_its_trade_off():
    text = warning(warnings.BeatenByStrategy, clinic(pathways=[pathway("Mixed", TEST, TREAT)]), steps=0)
    words = "“Mixed” is longer than the chosen length, but better: it costs {} more and gains {} QALYs."
    assert figures(text, words) == [HEALTHIEST.cost - FAIREST.cost, HEALTHIEST.health - FAIREST.health]


def test_patients_sent_home_at_a_risk_that_would_be_tested_are_pointed_out():
    text = warning(warnings.SentHomeAtRisk, clinic(), budget=BUDGET)
    after_a_negative = 0.8 * 0.1 / (0.8 * 0.1 + 0.2 * 0.8)
    words = "who start at risk {} are advised “None” after their tests, but still have a risk of {}."
    assert figures(text, words) == [0.8, after_a_negative]
    assert figure(text, "The guideline tests new patients from a risk of {}, so consider following") == 0.1


def test_later_care_that_would_widen_the_advice_changes_it():
    draft = clinic(analysis={"thresholds": [500], "costs_counted": "programme"})
    draft["treatments"][0]["diseased"]["post_cost"] = 5000
    text = warning(warnings.LaterCareMatters, draft)
    assert "counting it changes the advice" in text
    assert figures(text, "would then test {} of patients and treat {}.") == [1000 / 1200, (270 + 200) / 1200]
    # 800 more scans and 318 more courses of the drug reach 106 more cases.
    assert figures(text, "Against the guideline, that saves {} and gains {} QALYs.") == [
        106 * (5000 - 100) - 800 * 40 - 318 * 900,
        HEALTHIEST.health - HIGH_RISK.health,
    ]


def test_later_care_that_would_make_a_budgets_plan_worth_its_cost_gives_that_net_benefit():
    draft = healthprio.load(CASES / "advice" / "programme.healthprio").to_dict()
    text = warning(warnings.LaterCareMatters, draft, budget=15e6)
    words = "The guideline would then have a net benefit of {} against the cheapest plan."
    assert figure(text, words) == 20_000 * 450 + 2250 * 38_000 - 15e6


def test_nothing_is_claimed_about_later_care_where_it_would_move_a_fairer_objectives_budget():
    draft = clinic(analysis={"thresholds": [2000], "costs_counted": "programme"})
    assert "Counting it would not reverse the advice." in summary.value_sentence(view_of(draft))
    text = summary.value_sentence(view_of(draft, objective="egalitarian"))
    assert figure(text, "Later care is not counted, and falls by {}.") == (90 + 160) * (500 - 100)
    assert "reverse" not in text


def test_a_plan_that_saves_money_and_loses_health_gives_its_net_benefit_and_what_todays_money_could_buy():
    old_scan = TEST | {"tests": ["Old scan"]}
    draft = at_threshold(500, pathways=[pathway("Today", old_scan, old_scan, current=True)])
    draft["tests"].append(binary("Old scan", 100, 0.9, 0.8))
    today_cost = BEST.cost + 1200 * (100 - 40)
    saving = today_cost - HIGH_RISK.cost
    loss = BEST.health - HIGH_RISK.health
    text = summary.value_sentence(view_of(draft))
    assert figure(text, "In all, the guideline costs {}.") == HIGH_RISK.cost
    assert figures(text, "saves {} but loses {} QALYs, compared with current practice.") == [saving, loss]
    assert figure(text, "saves about {} for each", digits=2) == saving / loss
    assert figures(text, "At {} per QALY, the guideline has a net benefit of {}.") == [
        500,
        saving - 500 * loss,
    ]
    assert figures(
        text, "With the {} that current practice spends, the exact optimum would gain {} QALYs"
    ) == [
        today_cost,
        HEALTHIEST.health - BEST.health,
    ]


def test_a_loss_forced_by_the_budget_has_a_negative_net_benefit_at_an_assumed_threshold():
    draft = clinic(analysis={}, pathways=[pathway("Today", TEST, TREAT, current=True)])
    text = summary.value_sentence(view_of(draft, budget=BUDGET))
    net_benefit = HEALTHIEST.cost - BEST.cost - 50_000 * (HEALTHIEST.health - BEST.health)
    assert figures(text, "At an assumed {} per QALY, the guideline has a net benefit of {}.") == [
        50_000,
        net_benefit,
    ]
    assert "No feasible plan does better with the money that current practice spends." in text
    assert figure(text, "current practice is not feasible: it costs {} more") == HEALTHIEST.cost - BUDGET


def test_current_practice_that_is_the_best_plan_is_kept():
    view = view_of(clinic(pathways=[pathway("Today", TEST, TREAT, current=True)]))
    assert summary.lead_sentence(view).startswith("Keep current practice.")
    assert summary.value_sentence(view).startswith("Current practice costs €493,000. No feasible plan")
    assert "the recommendation is current practice" in guideline_answer(view)


def test_a_cheap_next_step_beyond_a_budget_that_is_above_the_threshold_is_explained():
    # Testing both segments falls 28,800 short of treating those at high risk, which gains 32 QALYs more.
    text = summary.limits_sentence(view_of(at_threshold(1000), budget=BUDGET), None)
    assert figure(text, "the next QALY would cost about {} under the exact optimum", digits=2) == 28_800 / 32
    assert "That is below the threshold only because this budget stops short of a plan" in text
    assert "below the threshold" not in summary.limits_sentence(view_of(clinic(), budget=BUDGET), None)


def test_a_fairer_optimum_names_its_objective_once():
    view = view_of(clinic(), budget=BUDGET, objective="egalitarian").showing(Role.OPTIMUM)
    assert guideline_answer(view).startswith(
        "For “Worst-off first” within a budget of €470,000, the exact optimum has no testing steps"
    )
