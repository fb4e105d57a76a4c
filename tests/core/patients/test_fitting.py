"""A fit recovers known truths, and makes a sound model of awkward columns."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import healthprio
from healthprio.errors import Cancelled, InputError
from healthprio.patients.fitting import fit_model
from healthprio.progress import Monitor
from healthprio.scenario.validation import review
from healthprio.uncertainty.inputs import Inputs
from tests.support.cohorts import SIMULATED, Setting
from tests.support.fits import chances, fitted, labels, patients, warning_with


def ratios(fit, test=0):
    return np.array([result.likelihood_ratio for result in fit.tests[test].results])


def mean_risk(draft):
    return np.average(
        [s["risk"] for s in draft["segments"]], weights=[s["patients"] for s in draft["segments"]]
    )


def test_a_normal_score_gets_the_chances_of_its_ranges():
    ill, random = patients(20_000)
    fit = fitted({"disease": ill, "A": 100 + 15 * (ill + random.normal(size=len(ill)))})
    (test,) = fit.draft["tests"]
    edges = [-np.inf, *(row["from"] for row in test["counts"][1:]), np.inf]
    truth = [np.diff(stats.norm.cdf(edges, mean, 15)) for mean in (115, 100)]
    assert chances(test) == pytest.approx(np.array(truth), abs=0.012)
    assert fit.tests[0].auc == pytest.approx(stats.norm.cdf(0.5**0.5), abs=0.01)
    assert len(edges) == 7
    assert all(edge == round(edge) for edge in edges[1:-1])
    assert fit.draft["segments"] == [{"risk": 0.3, "patients": 1000, "from_score": 0}]
    assert not fit.warnings
    assert not review(fit.draft).problems


def test_a_case_control_study_gives_the_populations_risks():
    random = np.random.default_rng(1)
    age = random.normal(60, 10, 200_000)
    smokes = np.where(random.random(len(age)) < 0.3, "yes", "no")
    truth = special.expit(-8 + 0.08 * age + 0.7 * (smokes == "yes"))
    ill = random.random(len(age)) < truth
    rows = np.concatenate([np.flatnonzero(ill)[:5000], np.flatnonzero(~ill)[:5000]])
    sample = {"disease": ill[rows], "age": age[rows], "smokes": smokes[rows]}
    fit = fitted(sample, covariates=("age", "smokes"), prevalence=ill.mean(), patients=12_345)
    by_age, no, yes = (term["weight"] for term in fit.draft["patient_records"]["score"]["terms"])
    assert by_age == pytest.approx(0.08, abs=0.005)
    assert yes - no == pytest.approx(0.7, abs=0.1)
    risks = special.expit(
        fit.draft["patient_records"]["score"]["intercept"] + by_age * age + np.where(smokes == "yes", yes, no)
    )
    segments = fit.draft["segments"]
    place = np.digitize(risks, [segment["from_score"] for segment in segments[1:]])
    sizes = np.bincount(place)
    assert [s["patients"] / 12_345 for s in segments] == pytest.approx(sizes / len(age), abs=0.012)
    assert [s["risk"] for s in segments] == pytest.approx(np.bincount(place, truth) / sizes, rel=0.12)
    assert sum(s["patients"] for s in segments) == pytest.approx(12_345, abs=1e-6)
    assert mean_risk(fit.draft) == pytest.approx(ill.mean(), rel=1e-5)
    assert sum(point.low < point.predicted < point.high for point in fit.prior.calibration) >= 8
    assert "ranges" not in fit.draft
    assert warning_with(fit, "taken as certain")


@pytest.mark.parametrize("scale", [1, 100])
def test_a_risk_column_that_overstates_is_recalibrated(scale):
    random = np.random.default_rng(2)
    log_odds = random.normal(-1.5, 1, 10_000)
    ill = random.random(len(log_odds)) < special.expit(log_odds)
    stated = scale * special.expit(1 + 2 * log_odds)
    segments = fitted({"disease": ill, "score": stated}, risk="score").draft["segments"]
    place = np.digitize(stated, [segment["from_score"] for segment in segments[1:]])
    truth = np.bincount(place, special.expit(log_odds)) / np.bincount(place)
    assert [segment["risk"] for segment in segments] == pytest.approx(truth, rel=0.1)


def test_points_of_a_score_name_their_segments_and_may_fall_with_the_risk():
    ill, random = patients()
    fit = fitted({"disease": ill, "points": random.binomial(3, 0.7 - 0.4 * ill)}, risk="points")
    segments = fit.draft["segments"]
    assert [(s["name"], s["from_score"]) for s in segments] == [(f"points {k}", k) for k in range(4)]
    assert np.all(np.diff([segment["risk"] for segment in segments]) < 0)
    assert warning_with(fit, "less often")


def test_constant_and_collinear_covariates_change_nothing_much():
    ill, random = patients(3000)
    age = 50 + 10 * (ill + random.normal(size=len(ill)))
    sample = {"disease": ill, "age": age, "months": 12 * age, "site": np.ones(len(ill))}
    fit = fitted(sample, covariates=("age", "months", "site"))
    years, months = (term["weight"] for term in fit.draft["patient_records"]["score"]["terms"])
    assert years + 12 * months == pytest.approx(0.1, abs=0.012)
    assert warning_with(fit, "“site” is the same")


def test_a_test_that_separates_perfectly_is_cut_in_the_gap_and_stays_fallible():
    ill, random = patients(200, prevalence=0.2)
    fit = fitted({"disease": ill, "A": np.where(ill, 73.2, 0) + 68.1 * random.random(len(ill))})
    assert all(not (result.cases and result.non_cases) for result in fit.tests[0].results)
    assert 70 in [result.lowest for result in fit.tests[0].results]
    table = chances(fit.draft["tests"][0])
    assert 0.95 < table[0, ratios(fit) > 1].sum() < 0.9995
    assert warning_with(fit, "separates all")


@pytest.mark.parametrize("kind", ["noise", "constant", "one word"])
def test_a_test_with_no_information_is_not_recommended(kind):
    ill, random = patients(3000)
    values = {
        "noise": random.normal(size=3000),
        "constant": np.ones(3000),
        "one word": np.full(3000, "clear"),
    }
    fit = fitted({"disease": ill, "A": values[kind]})
    assert warning_with(fit, "nothing")
    solution = healthprio.solve(healthprio.load(fit.draft))
    assert not healthprio.recommend(solution).uses.get("A")
    assert Inputs(solution.scenario).random_columns(3, seed=1)


def test_the_disease_may_be_at_the_low_end_or_at_both():
    ill, random = patients(4000)
    noise = random.normal(size=(2, len(ill)))
    sample = {"disease": ill, "Low": random.binomial(4, 0.6 - 0.3 * ill), "Both": noise[1] * (1 + 2 * ill)}
    fit = fitted(sample)
    assert np.all(np.diff(ratios(fit, 0)) < 0)
    both = ratios(fit, 1)
    assert min(both[0], both[-1]) > 3
    assert both.min() < 0.5
    assert fit.tests[1].auc == pytest.approx(2 / np.pi * np.arctan(3), abs=0.03)
    assert not review(fit.draft).problems


def test_a_rare_word_is_not_named_and_a_column_of_ids_is_refused():
    ill, random = patients()
    words = np.where(random.random(len(ill)) < 0.2 + 0.6 * ill, "abnormal", "normal").astype("U20")
    words[:2] = "seen by Dr Jones"
    fit = fitted({"disease": ill, "A": words, "note": words[::-1]}, covariates=("note",))
    assert labels(fit.draft["tests"][0]) == ["normal", "abnormal"]
    assert "Jones" not in repr(fit)
    assert warning_with(fit, "In 2 rows, “A”")
    ids = np.array([f"P{k}" for k in range(len(ill))])
    for sample, roles in (({"A": ids}, {}), ({"a": ids}, {"covariates": ("a",)})):
        with pytest.raises(InputError, match="600 different words"):
            fitted({"disease": ill, **sample}, **roles)


def test_no_cutoff_lies_below_the_limit_of_detection():
    ill, random = patients(2000)
    values = np.round(np.exp(1.2 + ill + random.normal(size=len(ill))), 1)
    # One laboratory reports small values, and the other only that they are under 5.
    is_censored = (values < 5) & (random.random(len(ill)) < 0.7)
    setting = Setting((), {"A": 10}, 1_500, 0.25, 0.02)
    cohort = setting.cohort({"disease": ill, "A": np.where(is_censored, 5, values)})
    column = replace(cohort.columns["A"], censored=-is_censored.astype(np.int8))
    first, second, *_ = fit_model(setting.draft(), replace(cohort, columns={"A": column})).tests[0].results
    assert second.lowest >= 5
    assert first.cases + first.non_cases == (values < second.lowest).sum()


def test_a_value_that_most_patients_share_is_a_range_of_its_own():
    ill, random = patients(2000)
    values = np.where(random.random(len(ill)) < 0.9 - 0.6 * ill, 0, 1 + 99 * random.random(len(ill)))
    first = fitted({"disease": ill, "Calcium": values}).tests[0].results[0]
    assert first.cases + first.non_cases == pytest.approx((values == 0).sum(), rel=0.02)


def agreeing_pair(size, seed=3):
    """Each test has sensitivity and specificity 0.8, and B copies A in 60% of patients."""
    ill, random = patients(size, seed)
    first, second = random.random((2, size)) < 0.2 + 0.6 * ill
    return {"disease": ill, "A": first, "B": np.where(random.random(size) < 0.6, first, second)}


def test_tests_that_agree_are_linked_and_keep_their_own_accuracy():
    fit = fitted(agreeing_pair(20_000))
    first, second = fit.draft["tests"]
    assert [test.depends_on for test in fit.tests] == [None, "A"]
    for test in first, second:
        assert chances(test)[:, 1] == pytest.approx([0.8, 0.2], abs=0.015)
    after_negative, after_positive = map(chances, second["given"]["cases"])
    assert after_negative[:, 1] == pytest.approx([0.32, 0.08], abs=0.025)
    assert after_positive[:, 1] == pytest.approx([0.92, 0.68], abs=0.025)
    assert not review(fit.draft).problems


def test_copies_that_cannot_be_linked_share_one_likelihood_ratio():
    sample = agreeing_pair(5000)
    tests = [{"name": "A", "cost": 10, "repeatable": True}, {"name": "B", "cost": 10}]
    fit = fitted(sample | {"B": sample["A"]}, {"tests": tests})
    assert [test.depends_on for test in fit.tests] == [None, None]
    odds_ratios = [ratios(fit, k)[1] / ratios(fit, k)[0] for k in range(2)]
    assert np.prod(odds_ratios) == pytest.approx(16, rel=0.15)
    assert warning_with(fit, "is repeatable")


def test_a_test_that_only_repeats_the_prior_adds_nothing():
    ill, random = patients(5000)
    age = 50 + 10 * (ill + random.normal(size=len(ill)))
    fit = fitted(
        {"disease": ill, "age": age, "Wrinkles": age + random.normal(0, 5, len(ill))}, covariates=("age",)
    )
    assert warning_with(fit, "adds next to nothing")


def test_each_risk_group_has_the_results_of_its_own_patients():
    world = SIMULATED["varying"]
    sample = world.sample(10_000, 0)
    fit = fit_model(world.setting.draft(), world.setting.cohort(sample))
    score = fit.draft["patient_records"]["score"]
    risks = special.expit(score["intercept"] + sum(t["weight"] * sample[t["column"]] for t in score["terms"]))
    segments = fit.draft["segments"]
    place = np.digitize(risks, [segment["from_score"] for segment in segments[1:]])
    assert len(fit.draft["groups"]) == 3
    for group in fit.draft["groups"]:
        members = np.array([segment["group"] == group["name"] for segment in segments])[place]
        scan = next(test for test in group["tests"] if test["name"] == "Scan")
        counted = [
            [np.mean(sample["Scan"][members & (sample["disease"] == state)] == word) for word in labels(scan)]
            for state in (1, 0)
        ]
        # The largest standard error that a share of these patients can have.
        errors = 0.5 / np.sqrt([[np.sum(members & (sample["disease"] == state))] for state in (1, 0)])
        assert np.all(np.abs(chances(scan) - counted) < 3 * errors)
    assert not review(fit.draft).problems


def test_a_prior_that_tells_nothing_makes_no_risk_groups():
    ill, random = patients(2000)
    age = np.tile(random.normal(60, 10, 200), 10) + 0.2 * ill
    sample = {"disease": ill, "age": age, "A": ill + age / 10 + random.normal(size=len(ill))}
    assert "groups" not in fitted(sample, covariates=("age",)).draft


def test_a_small_studys_chance_finding_is_called_that():
    """Positive in 11 of 20 cases and 28 of 80 others: Fisher's P is 0.13."""
    sample = {"disease": np.repeat([1, 0], [20, 80]), "A": np.repeat([1, 0, 1, 0], [11, 9, 28, 52])}
    assert "AUC of 0.60 could be chance" in warning_with(fitted(sample), "“A”")
    assert not fitted({name: np.tile(values, 5) for name, values in sample.items()}).warnings


def test_independent_tests_get_neither_links_nor_groups():
    world = SIMULATED["independent"]
    fit = fit_model(world.setting.draft(), world.setting.cohort(world.sample(3000, 0)))
    assert not any(test.depends_on or test.varies_with_risk for test in fit.tests)
    assert "groups" not in fit.draft


def test_the_psa_draws_as_widely_as_a_bootstrap():
    sample = {name: np.asarray(values) for name, values in agreeing_pair(500).items()}
    inputs = Inputs(healthprio.load(fitted(sample).draft))
    models = inputs.sampled_models(inputs.random_columns(1000, seed=1), 1000)
    first, second = models.models[0].tests
    # [state, A's result, B's result, draw]
    table = second.table
    log_odds_ratio = np.log(table[:, 0, 0] * table[:, 1, 1] / (table[:, 0, 1] * table[:, 1, 0]))
    drawn = [models.priors[0, 0], *first.chances[:, 1], *second.chances[:, 1], log_odds_ratio.mean(axis=0)]

    random = np.random.default_rng(0)
    cells = np.bincount(4 * (1 - sample["disease"]) + 2 * sample["A"] + sample["B"])
    counts = random.multinomial(500, cells / 500, 1000).T.reshape(2, 2, 2, -1) + 0.5
    sizes = counts.sum(axis=(1, 2))
    # The dependence has one strength for both states, so it is compared with the pooled odds ratio.
    precisions = 1 / (1 / cells.reshape(2, 4)).sum(axis=1)
    resampled = np.log(counts[:, 0, 0] * counts[:, 1, 1] / (counts[:, 0, 1] * counts[:, 1, 0]))
    positive = [*(counts[:, 1].sum(axis=1) / sizes), *(counts[:, :, 1].sum(axis=1) / sizes)]
    bootstrap = [sizes[0] / sizes.sum(axis=0), *positive, np.average(resampled, axis=0, weights=precisions)]
    assert np.std(drawn, axis=1) == pytest.approx(np.std(bootstrap, axis=1), rel=0.2)


def test_the_risks_of_two_segments_are_drawn_as_widely_as_binomials():
    sample = {
        "disease": np.repeat([1, 0, 1, 0], [80, 720, 100, 100]),
        "points": np.repeat([0, 1], [800, 200]),
    }
    inputs = Inputs(healthprio.load(fitted(sample, risk="points").draft))
    risks = inputs.sampled_models(inputs.random_columns(2000, seed=1), 2000).priors[:, 0]
    assert risks.std(axis=1) == pytest.approx(np.sqrt([0.1 * 0.9 / 800, 0.5 * 0.5 / 200]), rel=0.12)
    assert risks.mean(axis=1) == pytest.approx(inputs.population.risks, abs=0.003)


def test_the_strength_of_a_dependence_can_be_varied_alone():
    inputs = Inputs(healthprio.load(fitted(agreeing_pair(500)).draft))
    entered = inputs.base.models[0].tests[1]
    unlinked = inputs.varied(inputs.named("B: strength of its dependence on A"), 0).models[0].tests[1]
    assert unlinked.chances == pytest.approx(entered.chances)
    for after_result in unlinked.dependence.table.transpose(1, 0, 2):
        assert after_result == pytest.approx(entered.chances)


def test_a_fit_reports_progress_and_can_be_cancelled():
    world = SIMULATED["independent"]
    cohort = world.setting.cohort(world.sample(300, 0))
    done = []
    fit_model(world.setting.draft(), cohort, Monitor(lambda share, _: done.append(share)))
    assert done == sorted(done)
    assert done[-1] == 1
    with pytest.raises(Cancelled):
        fit_model(world.setting.draft(), cohort, Monitor(cancelled=lambda: True))
