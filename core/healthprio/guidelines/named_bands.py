"""When the names of segments stand in for a guideline's cut-offs."""

from healthprio.frontiers.population import Population
from healthprio.guidelines.guideline import Guideline
from healthprio.plans.plan import Origin


def given_name(population: Population, segment: int) -> str:
    """Empty if the segment has none."""
    return population.names[segment]


def goes_by_name(guideline: Guideline, group: str | None) -> bool:
    """Whether nobody entered the group's cut-offs, and its segments' names put each patient in one band."""
    if guideline.origin in (Origin.WRITTEN, Origin.PRACTICE):
        return False
    bands = [band for band in guideline.bands if band.group == group]
    by_band = [{given_name(guideline.population, k) for k in band.segments} for band in bands]
    names = [name for each in by_band for name in each]
    return all(by_band) and all(names) and len(set(names)) == len(names)
