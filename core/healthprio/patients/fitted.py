"""What a fit to patient records gives: the new model, and the figures by which a user can judge it.

Every figure is about a group of patients, so all of this may be shown and printed.
"""

from dataclasses import dataclass

from healthprio.arrays import Floats
from healthprio.patients.cohort import RowsUsed
from healthprio.scenario.draft import Draft


@dataclass(frozen=True)
class FittedResult:
    """One result of a test: a range of measured values, or a word."""

    label: str
    lowest: float | None  # where the range starts, in the test's own units. None for a word
    cases: int  # the study's patients with this result who have the disease
    non_cases: int
    counted_ratio: float  # the likelihood ratio of those counts alone. It may be 0 or infinite
    likelihood_ratio: float  # the model's: smoothed, and allowing for the prior and the other tests


@dataclass(frozen=True, eq=False)
class FittedTest:
    name: str
    column: str
    results: tuple[FittedResult, ...]
    # `[sensitivity or 1 − specificity, point]` in the study, from (0, 0) to (1, 1), as `Accuracy.roc`.
    roc: Floats
    auc: float  # in the study
    depends_on: str | None = None  # the test that its accuracy is `given`
    varies_with_risk: bool = False  # whether each risk group has its own table of results


@dataclass(frozen=True)
class CalibrationPoint:
    """Neighbouring segments, with their risk in the model and in the study, both at the true prevalence."""

    predicted: float
    observed: float
    low: float  # the 95% interval of `observed`
    high: float
    patients: int  # in the study
    cases: int


@dataclass(frozen=True)
class FittedPrior:
    prevalence: float
    auc: float  # of the prior alone, in the study
    calibration: tuple[CalibrationPoint, ...]  # by ascending score


@dataclass(frozen=True, eq=False)
class FittedModel:
    draft: Draft  # it loads without errors
    prior: FittedPrior
    tests: tuple[FittedTest, ...]
    rows: RowsUsed
    warnings: tuple[str, ...]  # on the fit, and on what it changed in the model. The cohort has its own
