"""Finds patients whom a guideline sends home at a risk at which it would test a new patient.

A risk here is the chance of a state that needs care. A state that no treatment helps does not count.
Where several states need care, the same risk can be of a milder one. So the patients must also stand to gain
as much from treatment as some whom the guideline tests.
"""

from healthprio.arrays import Floats
from healthprio.frontiers.model import Model
from healthprio.guidelines.guideline import Guideline
from healthprio.guidelines.named_bands import goes_by_name
from healthprio.plans.paths import paths_to_baseline
from healthprio.recommendation.warnings import SentHomeAtRisk
from healthprio.tolerances import AGREEMENT


def sent_home_at_risk(guideline: Guideline) -> SentHomeAtRisk | None:
    """The case with the highest final risk. Patients who are offered no test are a matter of holes."""
    population = guideline.population
    cases = []
    for group in population.by_group:
        bands = [band for band in guideline.bands if band.group == group and band.step.panel is not None]
        tested = [[k for k in band.segments if population.patients[k] > 0] for band in bands]
        if not any(tested):
            continue
        first, segments = next(pair for pair in zip(bands, tested, strict=True) if pair[1])
        # A band from 0% says nothing about risks far below any that its patients have.
        is_cut_off = first.from_risk > 0 and not goes_by_name(guideline, group)
        tested_from = first.from_risk if is_cut_off else float(population.risks[segments[0]])
        model = first.model
        all_tested = [k for members in tested for k in members]
        least_gain = 0.0
        if not model.has_two_states:
            # The guideline sets no cut-off on the chance of needing care, so its patients stand in for one.
            tested_from = min(_need(model, population.states[k]) for k in all_tested)
            least_gain = min(_gain(model, population.states[k]) for k in all_tested) * (1 - AGREEMENT)
        riskiest = _riskiest(guideline, all_tested)
        protocols = [guideline.plan.protocol(k) for k in riskiest]
        for segment, chances in zip(riskiest, paths_to_baseline(model, protocols), strict=True):
            at_home = (mass for mass in chances * population.states[segment] if mass.any())
            at_stake = (mass for mass in at_home if _gain(model, mass) >= least_gain)
            final_risk = max((_need(model, mass) for mass in at_stake), default=0.0)
            if final_risk >= tested_from * (1 - AGREEMENT) and final_risk > 0:
                cases.append(SentHomeAtRisk(segment, final_risk, tested_from))
    return max(cases, key=lambda case: case.final_risk, default=None)


def _need(model: Model, mass: Floats) -> float:
    """The chance of a state that needs care, among patients counted by `[state]`."""
    return float(mass[model.needs_care].sum() / mass.sum())


def _gain(model: Model, mass: Floats) -> float:
    """The health per patient that the best treatment for each one's state would add to the baseline's."""
    return float(mass @ (model.health.max(axis=1) - model.health[:, model.baseline]) / mass.sum())


def _riskiest(guideline: Guideline, segments: list[int]) -> list[int]:
    """Of segments by rising risk, the last with each protocol, which leaves it the highest final risks.

    Under a rule in updated risk, the segments of one band have different protocols. With more than two
    states, any segment may be the one, since their mixes can differ.
    """
    if not guideline.population.has_two_states:
        return segments
    return list({guideline.plan.protocol(k): k for k in segments}.values())
