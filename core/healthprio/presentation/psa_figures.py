"""The three figures that sum up a probabilistic sensitivity analysis (PSA), each short enough for large
type."""

from collections.abc import Callable
from typing import NamedTuple

from healthprio.arrays import Floats
from healthprio.formatting import percent, significant
from healthprio.frontiers.solution import Solution
from healthprio.presentation.names import plan_phrase
from healthprio.uncertainty.psa import PsaResult, interval


class PsaFigure(NamedTuple):
    label: str
    value: str
    note: str


def psa_key_figures(psa: PsaResult, solution: Solution) -> tuple[PsaFigure, PsaFigure, PsaFigure]:
    """The chance of being cost-effective, and the mean differences in health and in cost."""
    units = solution.units
    costs, gains = psa.increments
    against = f"against {plan_phrase(psa.comparator)}"
    chance = PsaFigure(
        f"Chance of {'being cost-effective' if solution.max_budget else 'giving more health'}",
        percent(psa.ceac(psa.threshold)),
        against,
    )
    if psa.ties(psa.threshold) == 1:
        chance = chance._replace(value="No difference")
    return (
        chance,
        _difference(f"Average difference in {units.gain_plural}", gains, significant),
        _difference("Average difference in cost", costs, units.big_money),
    )


def _difference(label: str, differences: Floats, show: Callable[[float], str]) -> PsaFigure:
    def worded(difference: float) -> str:
        return f"{show(abs(difference))} {'more' if difference > 0 else 'less'}" if difference else "none"

    mean, low, high = map(worded, interval(differences))
    note = "the same in every simulation" if low == high else f"95% interval: {low} to {high}"
    return PsaFigure(label, "None" if mean == "none" else mean, note)
