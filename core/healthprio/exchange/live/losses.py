"""The sheet "Losses": of the patients who are offered a stage of tests, the shares who leave or go on.

It is `frontiers/step.py` in cell formulas. A patient has all of a stage's tests or none.
"""

from dataclasses import dataclass
from functools import cached_property

from healthprio.exchange.live.expressions import Expression, expression, product
from healthprio.exchange.live.group_care import FigureCell, GroupCare, Sourced
from healthprio.exchange.live.sheets import LiveBook, LiveSheet
from healthprio.exchange.live.styles import SMALL_CHANCE, Style
from healthprio.formatting import listed
from healthprio.frontiers.model import Tests
from healthprio.plans.paths import Loss
from healthprio.scenario.schema import Test

_HEADINGS = (
    "Tests offered together",
    "Uptake",
    "Survival of those tested",
    "Return rate of survivors",
    "Share who decline",
    "Share who die",
    "Share who do not return",
    "Share who go on",
)
_FIRST_LOSS = 4
_RETENTION = 7


@dataclass(frozen=True)
class StageShares:
    """A loss is listed if the file has a figure for it, even one that loses nobody now."""

    lost: dict[Loss, Expression]
    retention: Expression


class LossesSheet:
    """Stages are added as the plans need them. A model that loses nobody has no such sheet."""

    def __init__(self, book: LiveBook, figure: FigureCell) -> None:
        self._book = book
        self._figure = figure
        self._row_count = 0
        self._shares: dict[tuple[Sourced[Test], ...], StageShares] = {}

    @cached_property
    def _sheet(self) -> LiveSheet:
        about = "The shares of patients who decline a stage of tests, die of it, or do not return."
        sheet = self._book.sheet("Losses", about, anchored=True)
        sheet.headings(0, _HEADINGS, [44])
        sheet.freeze(rows=1, columns=1)
        return sheet

    def of_stage(self, care: GroupCare, tests: Tests) -> StageShares:
        stage = tuple(care.tests[test] for test in tests)
        if stage not in self._shares:
            self._shares[stage] = self._written(stage)
        return self._shares[stage]

    def taking(self, care: GroupCare, treatment: int) -> Expression:
        """The share who take it when advised to. The rest get the baseline, so all take that."""
        if treatment == care.baseline:
            return expression(1)
        return self._figure((*care.treatments[treatment].path, "uptake"))

    def _written(self, stage: tuple[Sourced[Test], ...]) -> StageShares:
        rates = [
            product(self._figure((*test.path, "uptake")) for test in stage),
            product(1 - self._figure((*test.path, "mortality")) for test in stage),
            product(self._figure((*test.path, "return_rate")) for test in stage),
        ]
        if all(rate.equals_constant(1) for rate in rates):
            return StageShares({}, expression(1))
        self._row_count += 1
        row = self._row_count
        sheet = self._sheet
        sheet.text(row, 0, listed([test.title for test in stage]), Style.WRAPPED)
        uptake, survival, return_rate = (
            rate if rate.equals_constant(1) else sheet.put(row, column, rate, SMALL_CHANCE)
            for column, rate in enumerate(rates, 1)
        )
        shares = {
            Loss.DECLINED: 1 - uptake,
            Loss.DIED: uptake * (1 - survival),
            Loss.NOT_BACK: uptake * survival * (1 - return_rate),
        }
        lost = {
            loss: sheet.put(row, column, share, SMALL_CHANCE)
            for column, (loss, share) in enumerate(shares.items(), _FIRST_LOSS)
            if not share.equals_constant(0)
        }
        return StageShares(lost, sheet.put(row, _RETENTION, uptake * survival * return_rate, SMALL_CHANCE))
