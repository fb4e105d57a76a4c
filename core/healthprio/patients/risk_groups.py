"""Divides the segments into risk groups, where tests' results vary with the prior within a state.

Say that blood pressure rises with age, in the well as in the ill. One table for all ages then expects too few
high readings in the old, who are the ones to be tested, and so the guideline overspends. With a table for
each risk group it does not. Groups lengthen a guideline, so there are none without clear evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.arrays import Flags, Floats, Ints
from healthprio.patients.dependence import correlation, patient_scores
from healthprio.patients.prior import Segments
from healthprio.patients.results import ResultScale

# A test varies with the risk if its result correlates this much with the prior within a state, and by this
# many standard errors.
_LEAST_CORRELATION = 0.12
_LEAST_EVIDENCE = 4.0
# A prior whose log odds have a smaller standard deviation is as good as one risk, and has no groups to name.
_LEAST_SPREAD = 0.1
MOST_GROUPS = 3
# A group has about this many patients with the disease, and as many without, or more.
_FEWEST_IN_A_STATE = 30


@dataclass(frozen=True, eq=False)
class RiskGroups:
    of_segment: Ints  # [segment]: its group, from 0 and ascending
    varies: Flags  # [test]: whether it has a table for each group

    @property
    def count(self) -> int:
        return int(self.of_segment[-1]) + 1


def varies_with_risk(test: ResultScale, has_disease: Flags, prior: Floats) -> bool:
    sides = (has_disease, ~has_disease)
    sizes = np.array([side.sum() for side in sides])
    own = np.array([correlation(patient_scores(test, side), prior[side]) for side in sides])
    pooled = sizes @ own / sizes.sum()
    shown = np.abs([*own, pooled])
    errors = 1 / np.sqrt([*sizes, sizes.sum()])
    return bool(((shown >= _LEAST_CORRELATION) & (shown >= _LEAST_EVIDENCE * errors)).any())


def risk_groups(
    tests: Sequence[ResultScale], has_disease: Flags, prior: Floats, segments: Segments, most: int
) -> RiskGroups:
    """Runs of segments of about equal size, where the cases weigh as much as the others."""
    varies = np.array([varies_with_risk(test, has_disease, prior) for test in tests], dtype=bool)
    counts = np.array([np.bincount(segments.of_patient, side) for side in (has_disease, ~has_disease)])
    shares = (counts / counts.sum(axis=1, keepdims=True)).mean(axis=0)
    if varies.any() and prior.std() >= _LEAST_SPREAD:
        for wanted in range(min(most, int(counts.sum(axis=1).min()) // _FEWEST_IN_A_STATE), 1, -1):
            _, of_segment = np.unique(
                ((shares.cumsum() - shares / 2) * wanted).astype(int), return_inverse=True
            )
            smallest = min(np.bincount(of_segment, side).min() for side in counts)
            if of_segment[-1] > 0 and smallest >= _FEWEST_IN_A_STATE / 3:
                return RiskGroups(of_segment, varies)
    return RiskGroups(np.zeros(len(segments.risks), dtype=int), np.zeros(len(tests), dtype=bool))
