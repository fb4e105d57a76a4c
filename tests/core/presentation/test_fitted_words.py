"""Sentences and tables about a fit, from figures that are written out here."""

import math
from dataclasses import replace

import numpy as np

from healthprio.formatting import Units
from healthprio.patients.cohort import RowsUsed
from healthprio.patients.fitted import CalibrationPoint, FittedModel, FittedPrior, FittedResult, FittedTest
from healthprio.presentation import fitted

RESULTS = (FittedResult("under 5", 0, 10, 90, 0.25, 0.3), FittedResult("5 or more", 5, 30, 0, math.inf, 40))
MARKER = FittedTest("Marker", "mk", RESULTS, np.array([[0, 0.75, 1], [0, 0, 1]]), 0.875)


def model(*points):
    return FittedModel({}, FittedPrior(0.2, 0.7, points), (MARKER,), RowsUsed(130, 130, 40, {}), ())


def test_a_test_is_described_with_its_counts_and_both_likelihood_ratios():
    assert fitted.test_sentence(MARKER) == (
        "Marker (column “mk”) has an AUC of 0.88 in the study. Its values fall into 2 ranges."
    )
    assert "depends on the result of Scan," in fitted.test_sentence(replace(MARKER, depends_on="Scan"))
    assert fitted.ranges_table(MARKER, Units()).shown() == [
        ["under 5", "10", "90", "0.25", "0.3"],
        ["5 or more", "30", "0", "∞", "40"],
    ]


def test_calibration_counts_the_groups_whose_risk_is_borne_out():
    right = CalibrationPoint(0.1, 0.12, 0.05, 0.2, 100, 12)
    wrong = CalibrationPoint(0.3, 0.9, 0.75, 0.97, 30, 27)
    assert "In 1 of 2 groups" in fitted.prior_sentence(model(right, wrong))
    assert "In all 2 groups" in fitted.prior_sentence(model(right, right))
    assert "is 20%, and every patient has that" in fitted.prior_sentence(model(right))
    assert fitted.calibration_table(model(wrong), Units()).shown() == [
        ["30%", "90%", "75%", "97%", "30", "27"]
    ]
