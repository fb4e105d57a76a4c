"""An allocation as risk bands, each with one rule that a doctor can follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, islice

import numpy as np

from healthprio.analysis.rules import Rule, as_protocol, exact_rule, nudged, outcomes, rounded_rule
from healthprio.analysis.walk import Stage
from healthprio.arrays import Floats, log_odds
from healthprio.solution import Solution
from healthprio.strategies.frontier import protocols
from healthprio.strategies.model import Model
from healthprio.strategies.protocol import Protocol

# A protocol with at most this many paths is written exactly, if that takes at most so many endings.
_FEW_PATHS, _MOST_ENDINGS = 64, 24
# In a rounded band, the share of any segment's patients who may be sent another way than its protocol.
_ASTRAY = 0.1
_NUDGES = 3


@dataclass(frozen=True)
class Band:
    """Neighbouring segments of one group, by ascending risk, and what to do in them."""

    group: str | None
    segments: tuple[int, ...]
    model: Model
    step: Rule | int
    rounded: bool = False  # the rule differs a little from its segments' protocols
    anchor: float | None = None  # if set, everyone's risk is updated from this one, not from their own


@dataclass(frozen=True, eq=False)
class Guideline:
    solution: Solution
    bands: tuple[Band, ...]

    @property
    def rounded(self) -> bool:
        return any(band.rounded for band in self.bands)

    def start_risks(self, band: Band) -> Floats:
        """The risk from which each of the band's segments is updated."""
        risks = self.solution.risks[list(band.segments)]
        return risks if band.anchor is None else np.full(len(risks), band.anchor)

    @cached_property
    def per_patient(self) -> Floats:
        """`[cost or health, segment]` when the rules are followed as written."""
        found = np.zeros((2, len(self.solution.risks)))
        for band in self.bands:
            found[:, list(band.segments)] = self.follow(band)
        return found

    def follow(self, band: Band) -> Floats:
        """`[cost or health, segment of the band]` per patient."""
        risks = self.solution.risks[list(band.segments)]
        by_state = outcomes(band.step, band.model, log_odds(self.start_risks(band)))
        return by_state[:, 0] * risks + by_state[:, 1] * (1 - risks)

    @property
    def cost(self) -> float:
        return float(self.per_patient[0] @ self.solution.patients)

    @property
    def health(self) -> float:
        return float(self.per_patient[1] @ self.solution.patients)

    def band_of(self, segment: int) -> Band:
        return next(band for band in self.bands if segment in band.segments)

    def protocol(self, segment: int) -> Protocol:
        band = self.band_of(segment)
        return as_protocol(
            band.step, band.model, self.solution.risks[segment] if band.anchor is None else band.anchor
        )


def by_group(solution: Solution) -> dict[str | None, list[int]]:
    """Each group's segments, by ascending risk. Groups keep the order of their first segments."""
    found: dict[str | None, list[int]] = {group: [] for group in solution.groups}
    for segment in np.argsort(solution.risks, kind="stable").tolist():
        found[solution.groups[segment]].append(segment)
    return found


def guideline(solution: Solution, choices: Sequence[int], budget: float) -> Guideline:
    chosen = protocols(solution.picks(choices))
    bands = []
    for group, members in by_group(solution).items():
        model = solution.frontiers[members[0]].model
        for _, run in groupby(members, lambda k: (chosen[k].treatment, chosen[k].tests)):
            segments = list(run)
            fitted = fit_bands(model, [chosen[k] for k in segments], solution.risks[segments])
            bands += [
                Band(group, tuple(segments[part]), model, step, rounded) for part, step, rounded in fitted
            ]
    return within_budget(Guideline(solution, tuple(bands)), budget)


def within_budget(found: Guideline, budget: float) -> Guideline:
    """The guideline with a few rounded cuts moved, if rounding has taken it over the budget."""
    solution = found.solution
    for _ in range(_NUDGES):
        cheaper = _cheaper(found, found.cost - budget) if found.cost > budget + solution.rounding else None
        if cheaper is None:
            break
        found = cheaper
    return found


def _cheaper(rules: Guideline, excess: float) -> Guideline | None:
    """Move the cut that saves this much at the least loss of health, or else the one that saves most."""
    patients, options = rules.solution.patients, []
    rounded = [
        (k, band) for k, band in enumerate(rules.bands) if band.rounded and isinstance(band.step, Rule)
    ]
    for place, band in sorted(rounded, key=lambda entry: -patients[list(entry[1].segments)].sum())[:2]:
        assert isinstance(band.step, Rule)
        members = list(band.segments)
        for rule in islice(nudged(band.step), 12):
            moved = replace(band, step=rule)
            saved, lost = (rules.per_patient[:, members] - rules.follow(moved)) @ patients[members]
            if saved > 0:
                options.append(((saved < excess, lost if saved >= excess else -saved), place, moved))
    if not options:
        return None
    _, place, moved = min(options, key=lambda option: option[0])
    return Guideline(rules.solution, (*rules.bands[:place], moved, *rules.bands[place + 1 :]))


def fit_bands(
    model: Model, chosen: Sequence[Protocol], risks: Floats
) -> list[tuple[slice, Rule | int, bool]]:
    """(which protocols, their rule, whether it is rounded), for protocols that all start alike."""
    if chosen[0].panel is None:
        return [(slice(None), model.treatments.index(str(chosen[0].treatment)), False)]

    def stage(first: int, last: int) -> Stage:
        return Stage.first(chosen[first:last], risks[first:last], 1.0, len(model.treatments))

    found: list[tuple[slice, Rule | int, bool]] = []
    first = 0
    while first < len(chosen):
        alone = (
            exact_rule(stage(first, first + 1), _MOST_ENDINGS)
            if _paths(chosen[first]) <= _FEW_PATHS
            else None
        )

        def fit(last: int, first: int = first, alone: Rule | None = alone) -> tuple[Rule, bool] | None:
            if alone is not None:
                # A band is no help if it takes more lines than its parts.
                rule = exact_rule(stage(first, last), alone.size + 1) if last > first + 1 else alone
                return (rule, False) if rule else None
            astray = np.zeros(last - first)
            rule = rounded_rule(stage(first, last), astray)
            return (rule, bool(astray.any())) if last == first + 1 or astray.max() <= _ASTRAY else None

        last, (rule, rounded) = _longest(fit, first, len(chosen))
        found.append((slice(first, last), rule, rounded))
        first = last
    return found


def _paths(protocol: Protocol) -> int:
    onward = [node for node in protocol.then if node.panel is not None]
    return len(protocol.route) + sum(map(_paths, onward)) - len(onward)


def _longest(
    fit: Callable[[int], tuple[Rule, bool] | None], first: int, end: int
) -> tuple[int, tuple[Rule, bool]]:
    """A far end at which the band still fits. One segment always does."""
    found = fit(end)
    if found:
        return end, found
    good, bad = first + 1, end
    while bad - good > 1:
        middle = (good + bad) // 2
        attempt = fit(middle)
        good, bad, found = (middle, bad, attempt) if attempt else (good, middle, found)
    found = found or fit(good)
    assert found is not None
    return good, found
