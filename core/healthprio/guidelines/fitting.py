"""Writes any plan as a guideline, as near to the plan as rules that can be read allow.

In: a plan, with a protocol for each segment. Out: a `Guideline` of risk bands, which says if it was rounded.

A protocol with few results is written as it is. Those with scores become rules in updated risk
(`risk_rules`), with round cut-offs that neighbouring segments share. Bands are formed greedily from the
lowest risk up, and bisection finds how far each can reach. Rounding moves cost and health, so ever finer
rules are tried until they stay within the budget and keep the plan's health. The last resort is each
protocol, result by result. With more than two states no one risk says what to do, so all go by results.

Say segments at risks of 2% and 4% get the baseline, and those at 10% and 20% get one test. That is two bands.
The second starts at 6%, the roundest risk near the geometric mean of 4% and 10%.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.allocation.optimum import FrontierOptimum, Optimum
from healthprio.arrays import Floats
from healthprio.frontiers.model import Model
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol, treatment_leaves
from healthprio.frontiers.solution import Solution
from healthprio.guidelines.guideline import (
    FEW_RESULTS,
    RISK_DIGITS,
    Band,
    GuidedPlan,
    Guideline,
    band_starts,
)
from healthprio.guidelines.risk_rules import RiskRule, exact_rule, nudged, rounded_rule
from healthprio.guidelines.ties import sharing_a_rule
from healthprio.plans.evaluator import Evaluation, tallies
from healthprio.plans.ledger import Measure, column_of
from healthprio.plans.plan import FrontierPlan, Plan
from healthprio.plans.stage import Stage
from healthprio.plans.tree import Tree
from healthprio.tolerances import TIE

# How coarsely to round, in turn. At 0 nothing is rounded.
COARSENESS = (1.0, 0.1, 0.0)
# A protocol with at most this many paths is written exactly, if that takes at most so many endings.
_FEW_PATHS = 64
_MOST_ENDINGS = 24
# In a rounded band, the share of any segment's patients who may be sent another way than its protocol.
_MOST_MISROUTED = 0.1
# Rounding may lose this share of the plan's gain over the cheapest plan.
_LOSS = 0.01
# To get back within the budget: cut-offs that may be moved, the bands looked at, and the moves tried in each.
_NUDGES = 3
_NUDGED_BANDS = 2
_NUDGES_TRIED = 12
# Failing that, the optimum is taken at a budget that is lower by these multiples of the excess.
_EXCESS_FACTORS = (1.2, 3)
# In the last resort, risks are told apart to this many digits.
_FINEST_RISK_DIGITS = 10


class _ProtocolsByRisk(NamedTuple):
    """A plan in which segments whose risks agree to so many `digits` share a protocol."""

    population: Population
    digits: int
    protocols: list[Protocol]  # by segment
    changed: set[int]  # the segments that gave up their own


def as_guideline(plan: Plan) -> Guideline:
    if isinstance(plan, GuidedPlan):
        return plan.guideline
    by_risk = _one_protocol_per_risk(plan)
    roundest = _fitted(by_risk, plan.budget, COARSENESS[0])
    if not roundest.rounded:
        return roundest
    least_health = -math.inf
    if isinstance(plan, FrontierPlan | Optimum):
        unrounded = Plan(plan.population, by_risk.protocols, plan.origin) if by_risk.changed else plan
        least_health = unrounded.health - allowed_loss(plan.solution, plan.health)
    for attempt in _attempts(plan, by_risk, roundest):
        if is_within_budget(attempt) and attempt.plan.health >= least_health:
            return attempt
    return _fitted(_one_protocol_per_risk(plan, _FINEST_RISK_DIGITS), plan.budget, 0.0)


def allowed_loss(solution: Solution, health: float) -> float:
    """The total health that rounding may take from a plan with this much.

    A plan that gains very little counts as gaining a twentieth of what is attainable.
    """
    return _LOSS * max(health - solution.min_health, solution.attainable_gain / 20) + solution.health_rounding


def is_within_budget(guideline: Guideline) -> bool:
    """Whether it keeps its budget, and every capacity too."""
    plan = guideline.plan
    return plan.cost <= plan.budget + TIE * abs(plan.budget) and not plan.exceeded


def _attempts(plan: Plan, by_risk: _ProtocolsByRisk, roundest: Guideline) -> Iterator[Guideline]:
    """Guidelines for the plan, from the easiest to read to the most faithful."""
    for coarseness in COARSENESS:
        guideline = roundest if coarseness == COARSENESS[0] else _fitted(by_risk, plan.budget, coarseness)
        yield guideline
        yield nudged_down(guideline)
        if not isinstance(plan, FrontierOptimum) or is_within_budget(guideline):
            continue
        # The plan for a little less money may round to one that fits.
        chooser = allocator(plan.solution, plan.objective)
        for factor in _EXCESS_FACTORS:
            lower_budget = plan.budget - factor * (guideline.plan.cost - plan.budget)
            if chooser.affords(lower_budget):
                stand_in = _one_protocol_per_risk(chooser.at(lower_budget))
                yield _fitted(stand_in, plan.budget, coarseness, is_stand_in=True)


def _one_protocol_per_risk(plan: Plan, digits: int = RISK_DIGITS) -> _ProtocolsByRisk:
    """Gives one protocol to segments whose risks look alike.

    They get the healthiest of their protocols that keeps the budget and the limits, or else the cheapest
    that keeps the limits.
    """
    population = plan.population
    protocols = list(plan.protocols)
    mixed_runs = [
        run
        for members in population.by_group.values()
        for run in sharing_a_rule(population, members, digits)
        if len(run) > 1 and len({protocols[k].key for k in run}) > 1
    ]
    supply_measures = [column_of(population.models[0], supply.item) for supply in population.supplies]
    measures = [Measure.HEALTH, Measure.COST, *supply_measures]
    # A supply that the plan does without is not to be set up.
    capacities = [
        supply.capacity if uses else 0 for supply, uses in zip(population.supplies, plan.uses, strict=True)
    ]
    spare = np.maximum(np.array([plan.budget, *capacities]) - [plan.cost, *plan.uses], 0)
    changed: set[int] = set()
    for run in mixed_runs:
        model = population.models[run[0]]
        patients = population.states[run] * population.patients[run, None]
        options = [protocols[k] for k in run]
        # With supplies or different mixes, each of the run's own protocols may pass a limit.
        if population.supplies or not population.has_two_states:
            options.append(treatment_leaves(model)[model.baseline])
        # [option, state, figure], where the figures are health, cost and the uses of each supply.
        per_patient = np.array([tally.entries[:, measures] for tally in tallies(model, options)])
        present_totals = np.einsum("ksf,ks->f", per_patient[: len(run)], patients)
        totals = np.einsum("osf,s->of", per_patient, patients.sum(axis=0))
        spare_after = spare - totals[:, 1:] + present_totals[1:]
        keeps = spare_after >= -TIE * np.abs(totals[:, 1:])  # [option, budget and each limit]
        fits = keeps.all(axis=1)
        if fits.any():
            best = int(np.where(fits, totals[:, 0], -np.inf).argmax())
        else:
            best = int(np.where(keeps[:, 1:].all(axis=1), totals[:, 1], np.inf).argmin())
        spare = np.maximum(spare_after[best], 0)
        changed |= {k for k in run if protocols[k].key != options[best].key and population.patients[k] > 0}
        for k in run:
            protocols[k] = options[best]
    return _ProtocolsByRisk(population, digits, protocols, changed)


def _fitted(
    by_risk: _ProtocolsByRisk, budget: float, coarseness: float, *, is_stand_in: bool = False
) -> Guideline:
    """The plan in bands. If it only stands in for the plan that was asked for, all count as rounded."""
    population, digits, protocols, changed = by_risk
    bands = []
    for group, members in population.by_group.items():
        model = population.models[members[0]]
        fitted = []
        all_runs = sharing_a_rule(population, members, digits)
        for _, of_one_kind in groupby(all_runs, lambda run: _kind(protocols[run[0]])):
            runs = list(of_one_kind)
            firsts = [run[0] for run in runs]
            own_protocols = [protocols[k] for k in firsts]
            for which, step, rounded in fit_bands(model, own_protocols, population.risks[firsts], coarseness):
                segments = tuple(k for run in runs[which] for k in run)
                # A rule in updated risk was fitted at each run's first risk, and may differ at its others.
                risks_differ = isinstance(step, RiskRule) and any(
                    np.ptp(population.risks[run]) for run in runs[which]
                )
                is_inexact = rounded or risks_differ or is_stand_in or not changed.isdisjoint(segments)
                fitted.append((segments, step, is_inexact))
        starts = band_starts(population, [segments for segments, _, _ in fitted])
        bands += [
            Band(group, start, segments, model, step, rounded)
            for start, (segments, step, rounded) in zip(starts, fitted, strict=True)
        ]
    return Guideline(population, tuple(bands), budget)


def by_results(protocol: Protocol) -> bool:
    """Whether it is written in its tests' results. With two states, a score goes by updated risk."""
    panel = protocol.panel
    if panel is None or not panel.parts[0].merged or len(panel.chances) > 2:
        return True
    has_few_results = max(panel.shape) <= FEW_RESULTS and math.prod(panel.shape) <= FEW_RESULTS**2
    return has_few_results and all(by_results(protocol.then[k]) for k in set(protocol.route.tolist()))


def _kind(protocol: Protocol) -> Hashable:
    """Neighbours may share a band if they have one protocol; or, going by updated risk, one first step."""
    return protocol.key if by_results(protocol) else protocol.panel


def nudged_down(guideline: Guideline) -> Guideline:
    """The guideline with a few rounded cut-offs moved, if rounding has taken it over the budget."""
    for _ in range(_NUDGES):
        if is_within_budget(guideline):
            break
        cheaper = _cheaper(guideline, guideline.plan.cost - guideline.plan.budget)
        if cheaper is None:
            break
        guideline = cheaper
    return guideline


class _Nudge(NamedTuple):
    place: int  # among the guideline's bands
    band: Band  # with one cut-off moved
    cost_saved: float
    health_lost: float


def _cheaper(guideline: Guideline, excess: float) -> Guideline | None:
    """Moves the cut-off that saves the excess at the least loss of health, or else that which saves most."""
    bands = guideline.bands
    rounded = [k for k, band in enumerate(bands) if band.rounded and isinstance(band.step, RiskRule)]
    largest_first = sorted(
        rounded, key=lambda k: -guideline.population.patients[list(bands[k].segments)].sum()
    )
    nudges = []
    for place in largest_first[:_NUDGED_BANDS]:
        band = bands[place]
        assert isinstance(band.step, RiskRule)
        before = guideline.totals(band)
        for rule in islice(nudged(band.step), _NUDGES_TRIED):
            moved = replace(band, step=rule)
            cost_saved, health_lost = before - guideline.totals(moved)
            if cost_saved > 0:
                nudges.append(_Nudge(place, moved, cost_saved, health_lost))
    if not nudges:
        return None
    if enough := [nudge for nudge in nudges if nudge.cost_saved >= excess]:
        best = min(enough, key=lambda nudge: nudge.health_lost)
    else:
        best = max(nudges, key=lambda nudge: nudge.cost_saved)
    return replace(guideline, bands=(*bands[: best.place], best.band, *bands[best.place + 1 :]))


class _Fit(NamedTuple):
    step: RiskRule | Protocol
    rounded: bool


def fit_bands(
    model: Model, protocols: Sequence[Protocol], risks: Floats, coarseness: float
) -> list[tuple[slice, RiskRule | Protocol, bool]]:
    """Bands for protocols of one kind, by ascending risk: (which of them, their rule, if it is rounded)."""
    if by_results(protocols[0]):
        return [(slice(None), protocols[0], False)]
    evaluation = Evaluation(Tree(model, protocols))

    def stage(start: int, end: int) -> Stage:
        return Stage.first(evaluation, risks, slice(start, end))

    def fit(start: int, first_rule: RiskRule | None, end: int) -> _Fit | None:
        """One rule for `protocols[start:end]`. It is exact if the first of them has an exact `first_rule`."""
        is_single = end == start + 1
        if first_rule is not None:
            # A band is no help if it takes more lines than its parts.
            rule = first_rule if is_single else exact_rule(stage(start, end), first_rule.size + 1)
            return _Fit(rule, rounded=False) if rule else None
        if not coarseness:
            same = all(protocol.key == protocols[start].key for protocol in protocols[start + 1 : end])
            return _Fit(protocols[start], rounded=False) if same else None
        misrouted = np.zeros(end - start)
        rule = rounded_rule(stage(start, end), misrouted, coarseness)
        if is_single or misrouted.max() <= _MOST_MISROUTED * coarseness:
            return _Fit(rule, rounded=bool(misrouted.any()))
        return None

    bands: list[tuple[slice, RiskRule | Protocol, bool]] = []
    start = 0
    while start < len(protocols):
        try_exact = not coarseness or _paths(protocols[start]) <= _FEW_PATHS
        first_rule = exact_rule(stage(start, start + 1), _MOST_ENDINGS) if try_exact else None
        end, fitted = _longest(partial(fit, start, first_rule), start, len(protocols))
        bands.append((slice(start, end), fitted.step, fitted.rounded))
        start = end
    return bands


def _paths(protocol: Protocol) -> int:
    """How many ways lead through it. Past `_FEW_PATHS`, the count may be too low."""
    if len(protocol.route) > _FEW_PATHS:
        return len(protocol.route)
    return sum(_paths(protocol.then[k]) for k in protocol.route.tolist()) or 1


def _longest(fit: Callable[[int], _Fit | None], start: int, last_end: int) -> tuple[int, _Fit]:
    """A far end up to which one rule fits, by bisection, and that rule. One protocol alone always fits."""
    fitted = fit(last_end)
    if fitted:
        return last_end, fitted
    fitting_end = start + 1
    failing_end = last_end
    while failing_end - fitting_end > 1:
        middle = (fitting_end + failing_end) // 2
        if attempt := fit(middle):
            fitting_end = middle
            fitted = attempt
        else:
            failing_end = middle
    fitted = fitted or fit(fitting_end)
    assert fitted is not None
    return fitting_end, fitted
