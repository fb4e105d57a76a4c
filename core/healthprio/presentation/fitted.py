"""What a fit to patient records found: each test's results, and the calibration of the prior risk."""

import math

from healthprio.formatting import Units, listed, number, percent, plural
from healthprio.patients.fitted import FittedModel, FittedTest
from healthprio.presentation.table import Column, Table


def test_sentence(test: FittedTest) -> str:
    is_measured = any(result.lowest is not None for result in test.results)
    source = "" if test.column == test.name else f" (column “{test.column}”)"
    count = len(test.results)
    results = (
        f"Its values fall into {plural(count, 'range')}"
        if is_measured
        else f"It has {plural(count, 'result')}"
    )
    allowances = []
    if test.depends_on:
        allowances.append(f"the result of {test.depends_on}")
    if test.varies_with_risk:
        allowances.append("the patient's prior risk")
    sentence = f"{test.name}{source} has an AUC of {number(test.auc, 2)} in the study. {results}."
    if allowances:
        sentence += (
            f" In the model its accuracy depends on {listed(allowances)}, and the table gives the average."
        )
    return sentence


def ranges_table(test: FittedTest, units: Units) -> Table:
    """The study's counts, and the likelihood ratio (LR) before and after smoothing and adjustment."""
    columns = [
        Column("Result"),
        Column("With the disease", "people"),
        Column("Without", "people"),
        Column("LR in the study", "number"),
        Column("LR in the model", "number"),
    ]
    rows = [
        [
            result.label,
            result.cases,
            result.non_cases,
            None if math.isnan(result.counted_ratio) else float(result.counted_ratio),
            float(result.likelihood_ratio),
        ]
        for result in test.results
    ]
    return Table(f"Results of {test.name}", columns, rows, units)


def prior_sentence(fitted: FittedModel) -> str:
    prior = fitted.prior
    prevalence = f"The prevalence is {percent(prior.prevalence)}"
    points = prior.calibration
    if len(points) < 2:
        return f"{prevalence}, and every patient has that as the prior risk."
    outside = sum(not point.low <= point.predicted <= point.high for point in points)
    groups = f"all {len(points)}" if not outside else f"{len(points) - outside} of {len(points)}"
    return (
        f"{prevalence}. Before any test, the prior risk has an AUC of {number(prior.auc, 2)}. In {groups} "
        "groups of patients, the model's risk lies within the 95% interval of the study's."
    )


def calibration_table(fitted: FittedModel, units: Units) -> Table:
    """Groups of patients by rising prior risk. Risks are at the population's prevalence."""
    columns = [
        Column("Risk in the model", "share"),
        Column("Risk in the study", "share"),
        Column("95% interval: from", "share"),
        Column("95% interval: to", "share"),
        Column("Patients", "people"),
        Column("With the disease", "people"),
    ]
    rows = [
        [point.predicted, point.observed, point.low, point.high, point.patients, point.cases]
        for point in fitted.prior.calibration
    ]
    return Table("Calibration of the prior risk", columns, rows, units)
