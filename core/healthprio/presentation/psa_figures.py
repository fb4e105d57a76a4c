"""The three figures that sum up a probabilistic sensitivity analysis (PSA), each short enough for large
type."""

from collections.abc import Callable
from typing import NamedTuple

from healthprio.arrays import Floats
from healthprio.formatting import percent, significant
from healthprio.frontiers.solution import Solution
from healthprio.presentation.names import plan_phrase
from healthprio.uncertainty.psa import PsaResult, interval

_SAME = "No difference"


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
        chance = chance._replace(value="A tie")
    # The units know whether they are counted (“fewer”) or measured (“less”).
    fewer = units.gains_more(-2).split()[2]
    health = _difference("Health, on average", gains, significant, fewer)
    if gains.any():
        health = health._replace(value=f"{health.value} {units.gain_plural}")
    return chance, health, _difference("Cost, on average", costs, units.big_money, "less")


def _difference(label: str, differences: Floats, show: Callable[[float], str], less: str) -> PsaFigure:
    def worded(difference: float) -> str:
        return f"{show(abs(difference))} {'more' if difference > 0 else less}" if difference else "0"

    if not differences.any():
        return PsaFigure(label, _SAME, "in every simulation")
    mean, low, high = map(worded, interval(differences))
    return PsaFigure(label, mean, "in every simulation" if low == high else f"95% interval: {low} to {high}")
