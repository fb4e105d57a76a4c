"""Cross-validation, against closed forms and a walk that shares no code with the product."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

import healthprio
from healthprio.errors import BudgetError, Cancelled, InputError
from healthprio.patients import cross_validation
from healthprio.patients.cross_validation import FOLDS, fit_and_validate, stratified_folds
from healthprio.patients.fitting import fit_model
from healthprio.patients.sampling_error import population_mean
from healthprio.presentation.validation import validation_warnings
from healthprio.progress import Monitor
from healthprio.scenario.draft import put, put_all
from healthprio.scenario.patient_records import current_validation
from healthprio.scenario.validation import validate
from tests.support.cohorts import PATIENTS, THRESHOLD, Setting, Simulated, rows_of
from tests.support.fresh_patients import walk

# Treating costs 1,000, gains the ill 0.5 QALYs, and takes 0.05 from the well.
SWAB = Setting((), {"Swab": 20}, 1_000, 0.5, 0.05, stages=(1,))


def swabs(found=80, missed=20, false_alarms=40, cleared=360):
    """So telling a test that every fold advises the same: swab everybody, and treat if positive."""
    counts = [found, missed, false_alarms, cleared]
    words = ["positive", "negative", "positive", "negative"]
    return {"disease": np.repeat([1, 1, 0, 0], counts), "Swab": np.repeat(words, counts)}


def validated(changes=None, sample=None, prevalence=None):
    return fit_and_validate(
        put_all(SWAB.draft() | {"version": 2}, changes or {}), SWAB.cohort(sample or swabs(), prevalence)
    )


def test_folds_share_out_the_cases_and_are_the_same_each_time():
    has_disease = np.arange(103) % 8 == 0
    folds = stratified_folds(has_disease)
    assert sorted(np.bincount(folds)) == [20, 20, 21, 21, 21]
    assert sorted(np.bincount(folds[has_disease])) == [2, 2, 3, 3, 3]
    assert (folds == stratified_folds(has_disease)).all()


def test_a_plan_that_every_fold_shares_has_the_studys_own_counts():
    fit = validated()
    assert fit.cost.value == pytest.approx(PATIENTS * (20 + 1_000 * 120 / 500))
    assert fit.health.value == pytest.approx(PATIENTS * (0.5 * 80 - 0.05 * 40) / 500)
    assert fit.net_benefit.value == pytest.approx(THRESHOLD * fit.health.value - fit.cost.value)
    binomial = PATIENTS * 1_000 * np.sqrt(0.24 * 0.76 / 500)
    assert fit.cost.high - fit.cost.value == pytest.approx(1.96 * binomial, rel=0.02)
    assert fit.chance_over_budget is None
    assert fit.warnings == ()
    saved = current_validation(healthprio.load(fit.draft))
    assert (saved.validated.health, saved.intervals.cost.low) == (fit.health.value, fit.cost.low)


def test_everything_is_done_again_in_each_fold():
    setting = Setting(("age", "smoker"), {"Marker": 25}, 1_500, 0.25, 0.02, stages=(1,))
    sample = Simulated(setting, spectrum=0.3).sample(300, seed=0)
    folds = stratified_folds(sample["disease"] == 1)

    def followed(fitted_to):
        draft = fit_model(setting.draft(), setting.cohort(rows_of(sample, fitted_to))).draft
        advice = healthprio.recommend(healthprio.solve(healthprio.load(draft)))
        return PATIENTS * np.array(walk(draft, [each.to_dict() for each in advice.protocols], sample))

    by_fold = np.array([followed(folds != fold) for fold in range(FOLDS)])
    left_out = by_fold[folds, :, np.arange(300)].mean(axis=0)
    optimism = by_fold.mean(axis=(0, 2)) - left_out
    assert optimism[1] > 0
    fit = fit_and_validate(setting.draft(), setting.cohort(sample))
    assert [fit.cost.value, fit.health.value] == pytest.approx(followed(folds >= 0).mean(axis=1) - optimism)


def test_a_given_prevalence_weights_the_patients_and_is_taken_as_known():
    fit = validated(prevalence=0.1)
    assert fit.cost.value == pytest.approx(PATIENTS * (20 + 1_000 * (0.1 * 0.8 + 0.9 * 0.1)))
    assert fit.health.value == pytest.approx(PATIENTS * (0.1 * 0.8 * 0.5 - 0.9 * 0.1 * 0.05))
    within_states = 0.1**2 * 0.8 * 0.2 / 100 + 0.9**2 * 0.1 * 0.9 / 400
    assert fit.cost.standard_error == pytest.approx(PATIENTS * 1_000 * np.sqrt(within_states), rel=0.02)


def test_a_test_that_missed_nobody_may_yet_miss_some():
    fit = validated(sample=swabs(15, 0, 0, 30), prevalence=0.2)
    assert fit.health.value == pytest.approx(100)
    assert 80 < fit.health.low < 90  # the exact limit for 15 of 15 is 78%


@pytest.mark.parametrize("prevalence", [None, 0.15])
def test_intervals_hold_the_true_mean_in_95_of_100_studies(prevalence):
    random = np.random.default_rng(0)
    possible = np.array([[0, 0], [0.5, -0.05]])
    truth = 0.15 * 0.9 * 0.5 - 0.85 * 0.1 * 0.05
    held = []
    for _ in range(1_000):
        is_ill = random.random(300) < 0.15 if prevalence is None else np.arange(300) < 100
        is_treated = random.random(300) < np.where(is_ill, 0.9, 0.1)
        cohort = SWAB.cohort({"disease": is_ill.astype(int)}, prevalence)
        mean = population_mean(is_treated * np.where(is_ill, 0.5, -0.05), possible, cohort)
        held.append(mean.low < truth < mean.high)
    assert 0.93 < np.mean(held) < 0.97


def test_the_budget_covers_the_baselines_cost_and_the_set_up_too():
    later_care = {("treatments", k, "diseased", "post_cost"): 500 for k in (0, 1)}
    fit = validated({**later_care, ("tests", 0, "fixed_cost"): 7_000, ("analysis", "budget"): 390_000})
    assert fit.cost.value == pytest.approx(267_000)
    assert fit.apparent_cost == pytest.approx(267_000, rel=0.03)
    assert fit.net_benefit.value == pytest.approx(THRESHOLD * 76 - 267_000)
    each = np.repeat([1_520, 520, 1_020, 20], [80, 20, 40, 360])
    spent = NormalDist(PATIENTS * each.mean() + 7_000, PATIENTS * each.std() / np.sqrt(500))
    assert fit.chance_over_budget == pytest.approx(1 - spent.cdf(390_000), abs=0.005)


def test_treating_nobody_gains_and_costs_exactly_nothing():
    fit = validated({("analysis", "budget"): 0})
    ends = [end for each in (fit.cost, fit.health, fit.net_benefit) for end in (each.low, each.high)]
    assert ends == [0] * 6
    assert fit.chance_over_budget == 0


def test_a_budget_that_the_fitted_model_cannot_keep_is_refused_with_the_lowest():
    changes = {("treatments", k, "diseased", "post_cost"): 500 for k in (0, 1)}
    with pytest.raises(BudgetError, match="fitted model stays within the budget") as caught:
        validated({**changes, ("analysis", "budget"): 60_000})
    assert caught.value.lowest == pytest.approx(100_000, rel=0.01)


def test_a_fold_that_cannot_keep_the_budget_spends_the_least_it_can():
    """Missed cases are so dear that swabbing is the cheapest plan, and its cost differs between folds."""
    draft = put(SWAB.draft(), ("treatments", 0, "diseased", "post_cost"), 3_000)
    cohort = SWAB.cohort(swabs())
    lowest = healthprio.solve(healthprio.load(fit_model(draft, cohort).draft)).min_budget
    fit = fit_and_validate(put(draft, ("analysis", "budget"), lowest + 1), cohort)
    assert fit.cost.value == pytest.approx(PATIENTS * (260 - 3_000 * 80 / 500))
    assert 0.3 < fit.chance_over_budget < 0.7
    assert any("no plan stayed within the budget" in warning for warning in fit.warnings)


def test_a_capacity_that_is_likely_to_be_passed_is_named(monkeypatch):
    """Every fit is given a study with half the false alarms, so it expects to treat 240 and not 320."""
    flattering = SWAB.cohort(swabs())
    monkeypatch.setattr(cross_validation, "fit_model", lambda draft, *_: fit_model(draft, flattering))
    fit = validated({("treatments", 1, "capacity"): 300}, swabs(false_alarms=80, cleared=320))
    [warning] = fit.warnings
    assert "needs 320 uses of “Treat” (95% interval 279 to 361), against a capacity of 300" in warning
    assert validation_warnings(validate(fit.draft)) == [
        "The capacity of “Treat” is likely to be exceeded: cross-validation puts that chance at 83%."
    ]


@pytest.mark.parametrize("cases", [57, 71, 83, 96])
def test_a_recommendation_of_the_baseline_gains_exactly_nothing(cases):
    """A rounding error in its favour would pass for a saving, which needs no gain."""
    setting = Setting(("age",), {"Swab": 10**6}, 10**6, 0.25, 0.02)
    random = np.random.default_rng(cases)
    ill = (np.arange(500) < cases).astype(int)
    sample = {"disease": ill, "age": random.normal(60 + 5 * ill, 10), "Swab": random.normal(ill)}
    draft = put(setting.draft(), ("treatments", 0, "diseased", "post_cost"), 1234.5)
    fit = fit_and_validate(draft, setting.cohort(sample))
    assert (fit.apparent_cost, fit.apparent_health) == (0, 0)
    assert "gained nothing" in validation_warnings(validate(fit.draft))[0]


def test_a_burden_in_dalys_gives_the_dalys_averted():
    burdens = {(0, "diseased"): -2, (0, "healthy"): 0, (1, "diseased"): -1.5, (1, "healthy"): -0.05}
    changes = {("treatments", *place, "health"): value for place, value in burdens.items()}
    fit = validated({**changes, ("health_unit",): "DALY"})
    assert fit.health.value == pytest.approx(76)
    assert fit.apparent_health == pytest.approx(76, rel=0.03)


def test_the_population_may_be_given():
    cohort = SWAB.cohort(swabs())
    fit = fit_and_validate(SWAB.draft(), replace(cohort, roles=replace(cohort.roles, patients=50)))
    assert fit.cost.value == pytest.approx(50 * 260)


def test_a_test_with_no_column_has_the_accuracy_that_was_entered():
    biopsy = {"name": "Biopsy", "cost": 200, "sensitivity": 0.99, "specificity": 0.9}
    biopsy["only_after"] = [{"test": "Swab", "results": ["positive"]}]
    fit = validated({("tests",): [*SWAB.draft()["tests"], biopsy], ("stages",): [1, 1]})
    treated_ill = 0.16 * 0.99
    treated_well = 0.08 * 0.1
    cost = 20 + 0.24 * 200 + (treated_ill + treated_well) * 1_000
    assert fit.cost.value == pytest.approx(PATIENTS * cost, rel=0.004)
    assert fit.health.value == pytest.approx(PATIENTS * (treated_ill * 0.5 - treated_well * 0.05), rel=0.004)
    assert "uses “Biopsy”, for which the table gave no results" in fit.warnings[0]


def test_too_few_cases_are_refused_and_just_enough_are_not():
    with pytest.raises(InputError, match="too few cases"):
        validated(sample=swabs(8, 1, 2, 48))
    assert validated(sample=swabs(9, 1, 2, 48)).health.value == pytest.approx(PATIENTS * 4.4 / 60)


def test_progress_rises_to_the_end_and_cancel_stops_a_fold():
    reports = []
    fit_and_validate(SWAB.draft(), SWAB.cohort(swabs()), Monitor(lambda *report: reports.append(report)))
    shares = [share for share, _ in reports]
    assert shares == sorted(shares)
    assert shares[-1] == 1

    reports.clear()
    monitor = Monitor(lambda _, text: reports.append(text), lambda: any("fold 2" in each for each in reports))
    with pytest.raises(Cancelled):
        fit_and_validate(SWAB.draft(), SWAB.cohort(swabs()), monitor)
    assert reports[-1] == "Cross-validating: fold 2 of 5"
