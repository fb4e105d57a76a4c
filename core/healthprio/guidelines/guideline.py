"""A guideline: risk bands that cover 0–100% in each group, each with one rule that a doctor can follow.

"Under 6%, do not treat. From 6%, do test A and treat if it is positive" has two bands, and a length of one
step, since one box orders tests. `Guideline.plan` is what following it gives in each segment.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import to_digits
from healthprio.frontiers.model import Model
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.risk_rules import RiskRule, as_protocols
from healthprio.plans.evaluator import Evaluation
from healthprio.plans.plan import Origin, Plan
from healthprio.plans.tree import Tree
from healthprio.scenario.risk_score import risk_starts
from healthprio.tolerances import TIE

# A test with more results than this is a score.
FEW_RESULTS = 5
# Risks that agree to this many digits cannot be told apart in a clinic.
RISK_DIGITS = 3
# A band starts at least this far, relatively, above the highest risk below it. That is wider than the tie
# within which a risk counts as reaching a band.
_CUT_MARGIN = 10 * TIE


@dataclass(frozen=True)
class Band:
    """What to do in one group, from one risk up to the next band's."""

    group: str | None
    from_risk: float
    segments: tuple[int, ...]  # by ascending risk
    model: Model
    step: RiskRule | Protocol  # by updated risk, or by results
    rounded: bool = False  # the rule differs a little from its segments' protocols
    anchor: float | None = None  # if set, everyone's risk is updated from this one, not from their own

    def protocols(self, risks: Floats) -> list[Protocol]:
        """The protocol that the rule gives at each of these prior risks."""
        if isinstance(self.step, Protocol):
            return [self.step] * len(risks)
        return as_protocols(self.step, self.model, self.start_risks(risks))

    def start_risks(self, risks: Floats) -> Floats:
        """The risks that the rule updates, for patients with these prior risks."""
        return risks if self.anchor is None else np.full(len(risks), self.anchor)


@dataclass(frozen=True, eq=False)
class Guideline:
    population: Population
    bands: tuple[Band, ...]  # group by group, and by ascending risk
    budget: float | None = None  # a strategy has none
    origin: Origin = Origin.GUIDELINE
    name: str = ""

    @property
    def rounded(self) -> bool:
        return any(band.rounded for band in self.bands)

    @cached_property
    def steps(self) -> int:
        """Its length: the boxes that order tests, over all bands."""
        return sum(_steps(band.step) for band in self.bands)

    @cached_property
    def plan(self) -> "GuidedPlan":
        """The plan that results from following the guideline as written."""
        written = {
            segment: protocol
            for band in self.bands
            for segment, protocol in zip(band.segments, band.protocols(self.risks_in(band)), strict=True)
        }
        return GuidedPlan(self, [written[k] for k in range(len(written))])

    def risks_in(self, band: Band) -> Floats:
        return self.population.risks[list(band.segments)]

    def patients_in(self, band: Band) -> Floats:
        """`[segment of the band, state]`: numbers of patients."""
        segments = list(band.segments)
        return self.population.states[segments] * self.population.patients[segments, None]

    def totals(self, band: Band) -> Floats:
        """The cost and the health of this band's patients. It need not be one of the guideline's own."""
        tree = Tree(band.model, band.protocols(self.risks_in(band)))
        return np.einsum("ksm,ks->m", Evaluation(tree).outcomes()[tree.place], self.patients_in(band))

    def band_at(self, risk: float, group: str | None, segment: int | None = None) -> Band:
        """The band of a patient with this prior risk. Two named segments of one risk may be in different
        bands, so the patient's `segment` decides if it is known.
        """
        if segment is not None:
            return next(band for band in self.bands if segment in band.segments)
        return [band for band in self.bands if band.group == group and band.from_risk <= risk * (1 + TIE)][-1]

    def end_of(self, band: Band) -> float | None:
        """The risk at which the group's next band starts. None for its last band."""
        in_group = [each for each in self.bands if each.group == band.group]
        return next((above.from_risk for below, above in pairwise(in_group) if below is band), None)


class GuidedPlan(Plan):
    """A plan that keeps the guideline that it came from, as `rules`."""

    def __init__(self, guideline: Guideline, protocols: Sequence[Protocol]) -> None:
        super().__init__(guideline.population, protocols, guideline.origin, guideline.budget, guideline.name)
        self.guideline = guideline


def _steps(step: RiskRule | Protocol | int) -> int:
    if isinstance(step, RiskRule):
        return 1 + sum(_steps(then) for split in step.splits for then in split.then)
    if isinstance(step, Protocol) and step.panel is not None:
        return 1 + sum(_steps(then) for _, then in step.merged())
    return 0


def alike_risks(population: Population, members: Sequence[int], digits: int = RISK_DIGITS) -> list[list[int]]:
    """One group's segments, by ascending risk, in runs whose risks are the same to so many digits."""
    runs: dict[str, list[int]] = {}
    for segment in members:
        runs.setdefault(f"{population.risks[segment]:.{digits}g}", []).append(segment)
    return list(runs.values())


def band_starts(
    population: Population, runs: Sequence[Sequence[int]], stated: Sequence[float] = ()
) -> list[float]:
    """A risk at which each of one group's runs of segments starts: a stated one, or else a round one.

    Fitted segments state their own, so that a printed band holds the patients whom it was valued for.
    """
    stated = stated or risk_starts(population.scenario)
    starts = [0.0]
    for below, above in pairwise(runs):
        low = population.risks[below[-1]]
        high = population.risks[above[0]]
        stated_between = [cut for cut in stated if low < cut <= high]
        starts.append(stated_between[-1] if stated_between else roundest(low, high))
    return starts


def in_results(plan: Plan, stated: Sequence[float] = ()) -> Guideline:
    """A band for each run of segments with one protocol. Segments of one risk must have the same."""
    population = plan.population
    protocols = plan.protocols
    bands = []
    for group, members in population.by_group.items():
        runs = [tuple(run) for _, run in groupby(members, lambda k: protocols[k].key)]
        for start, run in zip(band_starts(population, runs, stated), runs, strict=True):
            bands.append(Band(group, start, run, population.models[run[0]], protocols[run[0]]))
    return Guideline(population, tuple(bands), None, plan.origin, plan.name)


def roundest(low: float, high: float) -> float:
    """The risk with the fewest digits above `low` and up to `high`, nearest their geometric mean."""
    middle = math.sqrt(low * high) or high / 2
    for digits in range(1, 16):
        options = (to_digits(risk, digits) for risk in (middle, (middle + high) / 2, high))
        fitting = [cut for cut in options if low * (1 + _CUT_MARGIN) < cut <= high]
        if fitting:
            return fitting[0]
    return float(high)
