import itertools
import math
import random

import numpy as np
import pytest
from scipy.stats import norm

from healthprio import InputError
from healthprio.scenario.accuracy import FORMS, forms_in
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.draft import get
from healthprio.scenario.edits import in_form, merged_results, with_results
from healthprio.scenario.validation import review
from tests.core.scenario.drafts import full_draft
from tests.support.scenarios import binary, scenario, tabled

COUNTS = [{"label": "pos", "diseased": 40, "healthy": 20}, {"label": "neg", "diseased": 10, "healthy": 180}]


def normal(sick, well):
    return {"diseased": {"mean": sick[0], "sd": sick[1]}, "healthy": {"mean": well[0], "sd": well[1]}}


def concordance(results):
    """The chance that a diseased patient's result has the higher likelihood ratio; ties count half."""
    return sum(a * d * (0.5 + np.sign(a * d - c * b) / 2) for a, b in results for c, d in results)


@pytest.mark.parametrize(
    "test",
    [
        {"sensitivity": 0.8, "specificity": 0.9},
        {"lr_positive": 8, "lr_negative": 2 / 9},
        {"counts": COUNTS},
        tabled("A", 0, [0.8, 0.2], [0.1, 0.9]),
    ],
)
def test_one_binary_test_in_four_forms(test):
    found = accuracy_of(test)
    assert found.chances == pytest.approx(np.array([[0.8, 0.2], [0.1, 0.9]]))
    assert found.likelihood_ratios == pytest.approx([8, 2 / 9])
    assert found.auc == pytest.approx((0.8 + 0.9) / 2)


@pytest.mark.parametrize("auc", [0.55, 0.75, 0.9, 0.99])
def test_a_score_keeps_its_auc(auc):
    assert accuracy_of({"auc": auc, "levels": 400}).auc == pytest.approx(auc, abs=1e-4)
    assert auc - 0.004 < accuracy_of({"auc": auc}).auc <= auc


def test_two_normals_give_the_binormal_auc():
    found = accuracy_of({"normal": normal((140, 20), (120, 10)), "levels": 400})
    assert found.auc_as_listed == pytest.approx(norm.cdf(20 / math.hypot(20, 10)), abs=1e-4)


def test_two_levels_cut_halfway():
    found = accuracy_of({"normal": normal((2, 1), (0, 1)), "levels": 2})
    assert found.labels == ("under 1.0", "1.0 or more")
    assert found.chances[:, 1] == pytest.approx([norm.cdf(1), norm.cdf(-1)])


def test_labels_differ_however_narrow_the_score():
    assert len(set(accuracy_of({"normal": normal((5, 1e-30), (5, 1e-30))}).labels)) == 20


def test_a_rounded_column_is_rescaled_with_a_note():
    test = tabled("A", 0, [0.33, 0.33, 0.33], [0.1, 0.2, 0.7])
    assert accuracy_of(test).chances[0] == pytest.approx([1 / 3] * 3)
    assert [(p.severity, "rescaled" in p.message) for p in review(scenario(tests=[test])).problems] == [
        ("note", True)
    ]


@pytest.mark.parametrize("form", FORMS)
def test_any_test_converts_to_a_valid_one_or_asks_for_its_figures(form):
    edges = [binary(f"{a} {b}", 1, a, b) for a, b in ((1, 1), (0.5, 0.5), (1, 0.3), (0.3, 1), (0, 0))]
    for test in [*full_draft()["tests"], *edges, {"name": "Unfinished", "cost": 1}]:
        converted = in_form(test | {"mine": 1}, form)
        assert (forms_in(converted), converted["cost"], converted["mine"]) == ([form], test["cost"], 1)
        errors = [each for each in review(scenario(tests=[converted])).problems if each.is_error]
        assert all(get(converted, each.path[2:]) == "" for each in errors)
        if form in ("binary", "ratios", "results"):
            assert bool(errors) == (test["name"] == "Unfinished")


@pytest.mark.parametrize(
    ("test", "form"),
    [
        *((binary("A", 1, 0.8, 0.9), form) for form in ("binary", "ratios", "results")),
        *(({"name": "A", "auc": 0.85}, form) for form in ("normal", "results")),
        (tabled("A", 1, [0.8, 0.1, 0.1], [0.1, 0.45, 0.45]), "auc"),
    ],
)
def test_conversion_keeps_the_auc(test, form):
    assert accuracy_of(in_form(test, form)).auc == pytest.approx(0.85, abs=0.004)


def test_one_cut_off_gives_neither_a_study_size_nor_a_score():
    test = binary("A", 1, 0.8, 0.9)
    assert in_form(test, "counts")["counts"][0] == {"label": "positive", "diseased": "", "healthy": ""}
    assert in_form(test, "auc")["auc"] == in_form(test, "normal")["normal"]["diseased"]["mean"] == ""


def test_a_table_becomes_binary_at_its_best_cut():
    converted = in_form(tabled("A", 1, [0.3, 0.1, 0.6], [0.2, 0.7, 0.1]), "binary")
    assert (converted["sensitivity"], converted["specificity"]) == (0.9, 0.7)


@pytest.mark.parametrize("seed", range(6))
def test_merging_loses_the_least_auc(seed):
    rng, count = random.Random(seed), 2 + seed % 2
    chances = np.array([[rng.random() for _ in range(6)] for _ in range(2)])
    chances /= chances.sum(axis=1, keepdims=True)
    best = max(
        concordance([(chances @ (np.array(way) == k)).tolist() for k in range(count)])
        for way in itertools.product([0], *[range(count)] * 5)
    )
    test = tabled("A", 1, *chances.tolist())
    merged = with_results(test, merged_results(accuracy_of(test), count))
    review(scenario(tests=[merged])).require()
    assert len(merged["results"]) == count
    assert concordance([(r["if_diseased"], r["if_healthy"]) for r in merged["results"]]) == pytest.approx(
        best
    )


def test_two_results_cannot_be_merged():
    with pytest.raises(InputError, match="too few"):
        merged_results(accuracy_of(binary("A", 1, 0.8, 0.9)), 2)
