"""Where a plan's money goes, and what happens to its patients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.analysis.walk import Stage
from healthprio.arrays import Floats
from healthprio.solution import Solution
from healthprio.strategies.frontier import protocols, tallies
from healthprio.strategies.replay import Tally

SPENDING = {"test_cost": "Tests", "treatment_cost": "Treatment", "later_cost": "Later care"}
PEOPLE = {"tested": "Tested", "treated": "Treated", "needless": "Treated needlessly", "missed": "Missed"}
NO_TEST = "No test"


@dataclass(frozen=True)
class Breakdown:
    """`values[name][segment]` per patient: `cost`, `health`, and the keys of `SPENDING` and `PEOPLE`.

    Treated means given anything but the model's baseline. Missed means diseased and not treated.
    """

    patients: Floats
    values: dict[str, Floats]
    tallies: Sequence[Tally]

    def total(self, name: str, segments: Sequence[int] | None = None) -> float:
        weighted = self.values[name] * self.patients
        return float(weighted.sum() if segments is None else weighted[list(segments)].sum())

    @property
    def first_steps(self) -> list[str]:
        return [" + ".join(tally.first_tests) or NO_TEST for tally in self.tallies]

    @property
    def inconsistent(self) -> list[int]:
        return [segment for segment, tally in enumerate(self.tallies) if not tally.consistent]


def breakdown(solution: Solution, choices: Sequence[int]) -> Breakdown:
    return breakdown_of(solution, tallies(solution.picks(choices)))


def breakdown_of(solution: Solution, found: Sequence[Tally]) -> Breakdown:
    values = {name: np.zeros(len(found)) for name in ("cost", "health", *SPENDING, *PEOPLE)}
    for cohort in solution.cohorts:
        model, segments = cohort.model, cohort.segments
        states = np.array([solution.risks[segments], 1 - solution.risks[segments]]).T
        given = np.array([found[k].given for k in segments]) * states[:, :, None]
        treated = np.delete(given, model.baseline, axis=2).sum(axis=2)
        parts = {
            "test_cost": (np.array([found[k].test_cost for k in segments]) * states).sum(axis=1),
            "treatment_cost": (given * model.treatment_cost).sum(axis=(1, 2)),
            "later_cost": (given * model.post_cost).sum(axis=(1, 2)),
            "health": (given * model.health).sum(axis=(1, 2)),
            "tested": np.array([bool(found[k].first_tests) for k in segments]),
            "treated": treated.sum(axis=1),
            "needless": treated[:, 1],
            "missed": given[:, 0, model.baseline],
        }
        for name, part in parts.items():
            values[name][segments] = part
    values["cost"] = values["test_cost"] + values["treatment_cost"] + values["later_cost"]
    return Breakdown(solution.patients, values, found)


def resource_use(solution: Solution, choices: Sequence[int]) -> tuple[Floats, Floats]:
    """(share of patients, what they cost in all), taking individual patients from the dearest down."""
    costs: list[Floats] = []
    people: list[Floats] = []

    def walk(stage: Stage, paid: float, outcome: Floats) -> None:
        paid += stage.panel.cost
        for step, chosen in stage.by_step():
            if step < stage.kinds:
                costs.append(outcome[:, step] + paid)
                people.append(stage.mass_where(chosen))
            else:
                walk(stage.follow(chosen), paid, outcome)

    for cohort in solution.cohorts:
        model, segments = cohort.model, cohort.segments[solution.patients[cohort.segments] > 0]
        alike: dict[object, list[int]] = {}
        chosen = protocols([(solution.frontiers[k], choices[k]) for k in segments])
        for place, protocol in enumerate(chosen):
            alike.setdefault(protocol.panel or protocol.treatment, []).append(place)
        for start, places in alike.items():
            members = segments[places]
            first = Stage.first(
                [chosen[k] for k in places],
                solution.risks[members],
                solution.patients[members],
                len(model.treatments),
            )
            if isinstance(start, str):
                costs.append(model.cost[:, model.treatments.index(start)])
                people.append(first.mass.sum(axis=1))
            else:
                walk(first, 0.0, model.cost)
    levels, level = np.unique(-np.concatenate(costs), return_inverse=True)
    count = np.bincount(level, np.concatenate(people))
    return np.append(0, np.cumsum(count)) / count.sum(), np.append(0, np.cumsum(-levels * count))
