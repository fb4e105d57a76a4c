"""Decision curve analysis (Vickers and Elkin): each plan's net benefit, by threshold probability.

At a threshold probability p, treating one patient needlessly is as bad as missing p / (1 − p) cases. So

    net benefit = true positives − false positives × p / (1 − p)

as shares of all patients. Say a plan advises treatment for 8 cases and 18 others in 100 patients. At 10%, its
net benefit is 0.08 − 0.18 / 9 = 0.06. The cost and harm of the tests are not counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Floats
from healthprio.frontiers.population import Population

_POINTS = 100
# The curves run to the first of these that lies beyond all that there is to see.
_LAST_THRESHOLDS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.99)


@dataclass(frozen=True, eq=False)
class DecisionCurve:
    """Net benefit is in true positives for each patient. That of treating nobody is 0."""

    thresholds: Floats  # ascending probabilities
    net_benefit: Floats  # [plan, threshold]
    treat_all: Floats  # [threshold]
    positives: Floats  # [plan, true or false], as shares of all patients
    prevalence: float  # of those who need care
    model_threshold: float | None  # as `treatment_threshold` gives it


def decision_curve(
    true_positives: Sequence[float],
    false_positives: Sequence[float],
    prevalence: float,
    model_threshold: float | None = None,
) -> DecisionCurve:
    """The positives are each plan's shares of all patients who are advised a treatment."""
    found = np.array(true_positives)
    needless = np.array(false_positives)
    advises = found + needless > 0
    # A plan's curve reaches 0 at its positive predictive value, as that of treating all does at the
    # prevalence.
    farthest = max(prevalence, model_threshold or 0, *(found[advises] / (found + needless)[advises]))
    last = next((each for each in _LAST_THRESHOLDS if each > farthest), _LAST_THRESHOLDS[-1])
    thresholds = np.linspace(0, last, _POINTS + 1)
    odds = thresholds / (1 - thresholds)
    net_benefit = found[:, None] - needless[:, None] * odds
    treat_all = prevalence - (1 - prevalence) * odds
    positives = np.column_stack([found, needless])
    return DecisionCurve(thresholds, net_benefit, treat_all, positives, prevalence, model_threshold)


def treatment_threshold(population: Population, willingness_to_pay: float) -> float | None:
    """The lowest risk at which a treatment has more net monetary benefit than the baseline.

    None if there is no such risk between 0 and 1, if groups differ in it, or with more than two states.
    """
    if not population.has_two_states:
        return None
    risks = set()
    for model_group in population.model_groups:
        model = model_group.model
        value = willingness_to_pay * model.health - model.counted_cost
        if_ill, if_well = value - value[:, [model.baseline]]
        helps = (if_ill > 0) & (if_well <= 0)
        risks.add(float((if_well[helps] / (if_well[helps] - if_ill[helps])).min(initial=1.0)))
    risk = risks.pop()
    return risk if not risks and 0 < risk < 1 else None
