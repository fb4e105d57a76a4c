"""Takes one patient through a guideline, a result at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.analysis.guideline import Guideline
from healthprio.arrays import log_odds, state_chances
from healthprio.errors import InputError
from healthprio.formatting import exact
from healthprio.solution import Solution
from healthprio.strategies.protocol import Protocol


@dataclass(frozen=True)
class Visit:
    risk: float  # the patient's risk on arriving at this step
    step: Protocol


def nearest_segment(solution: Solution, risk: float, group: str | None) -> int:
    if not 0 <= risk <= 1:
        raise InputError(f"A risk must be between 0% and 100%, not {exact(risk * 100)}%.")
    members = np.flatnonzero([other == group for other in solution.groups])
    return int(members[np.abs(solution.risks[members] - risk).argmin()])


def course(
    guideline: Guideline, risk: float, group: str | None, results: Sequence[Sequence[int]]
) -> list[Visit]:
    """The steps so far, given for each stage the number of each test's result.

    Steps are those of the nearest segment. Risks are updated from the patient's own.
    """
    visits = [Visit(risk, guideline.protocol(nearest_segment(guideline.solution, risk, group)))]
    odds = float(log_odds(risk))
    for numbers in results:
        step = visits[-1].step
        if step.panel is None:
            break
        panel = step.panel
        branch = panel.branch_of[
            np.ravel_multi_index(tuple(numbers), [len(test.labels) for test in panel.diagnostics])
        ]
        if branch < 0:
            raise InputError("The model says that these results cannot occur together. Check them.")
        odds += float(panel.evidence.log_ratio[branch])
        if np.isnan(odds):
            raise InputError("The model says that this result cannot occur at this risk. Check both.")
        visits.append(Visit(float(state_chances(np.array(odds))[0]), step.then[step.route[branch]]))
    return visits
