"""The limits on cost and on supplies that a plan must keep. Checking them needs no solver."""

from dataclasses import dataclass

import numpy as np

from healthprio.allocation.capacity.columns import USES, Columns
from healthprio.arrays import Flags, Floats
from healthprio.tolerances import TIE


@dataclass(frozen=True, eq=False)
class SetUp:
    """One choice of the supplies that are set up, and the limits that then hold."""

    closed: Flags  # [supply]: it is not set up, or has no capacity
    cost: float  # of setting up the others
    limits: Floats  # on the remaining cost, and on each supply's uses

    def allows(self, columns: Columns) -> Flags:
        """`[column]`: whether it uses no closed supply."""
        return np.asarray(columns.figures[:, USES:] @ self.closed == 0)

    def usable(self, columns: Columns) -> Columns:
        return columns.take(np.flatnonzero(self.allows(columns)))


def fits(totals: Floats, limits: Floats) -> Flags:
    """Whether `totals[…, cost or use]` keep every limit, rounding aside."""
    return np.all(totals <= limits + TIE * np.abs(limits), axis=-1)
