"""The place of each step in the model's own order, which gives it the same colour wherever it is shown."""

from math import comb
from typing import Literal, NamedTuple

from healthprio.frontiers.model import Model
from healthprio.frontiers.protocol import Start


class StepRank(NamedTuple):
    """`place` counts from 0 among the steps of one kind. The baseline treatment is the only one that
    waits."""

    kind: Literal["test", "treat", "wait"]
    place: int


def step_rank(model: Model, step: Start) -> StepRank:
    """The single tests come first, then the pairs, and so on. With tests A, B and C: A, B, C, AB, AC, BC,
    ABC."""
    if step.treatment is not None:
        place = model.treatments.index(step.treatment)
        if place == model.baseline:
            return StepRank("wait", 0)
        return StepRank("treat", place - (place > model.baseline))
    names = [test.name for test in model.tests]
    places = sorted(set(map(names.index, step.tests)))
    smaller_sets = sum(comb(len(names), size) for size in range(1, len(places)))
    # The combinatorial number system numbers the sets of one size without listing them.
    return StepRank("test", smaller_sets + sum(comb(place, k) for k, place in enumerate(places, 1)))
