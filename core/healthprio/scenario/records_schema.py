"""What the file keeps of a fit to patient records. Field names are the keys of the file."""

from typing import Annotated

from pydantic import Field

from healthprio import limits
from healthprio.scenario.file_parts import WHOLE, Amount, FilePart, Name, Number, Probability, Text

# An amount for each patient, times their number.
Total = Annotated[Number, Field(ge=-(limits.MAGNITUDE**2), le=limits.MAGNITUDE**2)]
Tally = Annotated[int, Field(strict=True, ge=0, le=int(limits.MAGNITUDE)), WHOLE]


class ScoreTerm(FilePart):
    """Adds `weight` times the column's number, or with `equals`, `weight` where the column has that word."""

    column: Name
    weight: Amount
    equals: Name | None = None


class SavedScore(FilePart):
    """A logistic regression. The intercept and the terms add up to the log odds of the disease."""

    intercept: Amount
    terms: tuple[ScoreTerm, ...] = ()


class RowCounts(FilePart):
    """Of the table of patients. `cases` counts those with the disease among the rows used."""

    read: Tally
    used: Tally
    cases: Tally


class CostAndHealth(FilePart):
    """Extra cost and health over the baseline for everybody, in the whole population."""

    cost: Total
    health: Total


class SavedInterval(FilePart):
    """A 95% confidence interval."""

    low: Total
    high: Total


class ValidatedIntervals(FilePart):
    cost: SavedInterval
    health: SavedInterval
    net_benefit: SavedInterval | None = None


class SavedValidation(FilePart):
    """The recommendation's figures under the fitted model, and on patients who were left out of the fit.

    `model` is the fingerprint of the model and the question that they belong to.
    """

    model: Text
    folds: Annotated[int, Field(strict=True, ge=2, le=int(limits.MAGNITUDE)), WHOLE]
    apparent: CostAndHealth
    validated: CostAndHealth
    intervals: ValidatedIntervals
    chance_over_budget: Probability | None = None
    chance_over_capacity: dict[str, Probability] = Field(default_factory=dict)


class PatientRecords(FilePart):
    """How the model was fitted to a table of patients: columns' names, weights and counts, but no row."""

    outcome: Name
    case: Name | None = None
    risk: Name | None = None
    score: SavedScore | None = None
    prevalence: Annotated[Number, Field(gt=0, lt=1)] | None = None
    rows: RowCounts | None = None
    validation: SavedValidation | None = None
