"""An independent check of one allocation, and its binary program for other solvers."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from healthprio import storage
from healthprio.allocation.allocate import Allocation, allocator
from healthprio.analysis.breakdown import breakdown
from healthprio.errors import InputError
from healthprio.progress import Monitor
from healthprio.solution import Solution


@dataclass(frozen=True)
class Finding:
    passed: bool
    text: str


def check_allocation(solution: Solution, allocation: Allocation, monitor: Monitor) -> list[Finding]:
    """Replays the protocols, solves again through PuLP and HiGHS, and compares with the proven ceiling."""
    units, gain = solution.units, solution.attainable_gain
    monitor.report(0, "Replaying the protocols")
    replayed = breakdown(solution, allocation.choices)
    cost, health = replayed.total("cost"), replayed.total("health")
    same = bool(np.allclose([cost, health], [allocation.cost, allocation.health], rtol=1e-9, atol=1e-9))
    within = cost <= allocation.budget + 1e-9 * max(abs(allocation.budget), 1)
    findings = [
        Finding(
            same and within,
            f"Following every protocol step by step costs {units.money(cost)} and gives "
            f"{units.health(health, gain / 100)}. "
            + (
                "That is as stated, and within the budget."
                if same and within
                else "That is NOT as stated, or over the budget."
            ),
        )
    ]

    monitor.report(0.1, "Solving again with PuLP and HiGHS")
    chooser = allocator(solution, allocation.objective)
    other = chooser.at(allocation.budget, monitor, "milp")
    ours, theirs = (chooser.merit(a.choices) for a in (allocation, other))
    differing = np.flatnonzero(np.abs(ours - theirs) > chooser.merit_tolerance)
    verdict = "The two agree."
    if len(differing):
        better = "the other solver's" if theirs[differing[0]] > ours[differing[0]] else "this one"
        verdict = f"The two DIFFER on the objective, and {better} is better."
    findings.append(
        Finding(
            not len(differing),
            f"A second solver (PuLP with HiGHS) gets {units.health(other.health, gain / 100)} for "
            f"{units.money(other.cost)}. {verdict}",
        )
    )

    monitor.report(0.95, "Finding the ceiling")
    ceiling = allocator(solution, "utilitarian").at(allocation.budget, monitor).health_bound
    assert ceiling is not None
    distance = ceiling - allocation.health
    why = (
        ""
        if allocation.objective == "utilitarian"
        else " That includes what this objective gives up by design."
    )
    findings.append(
        Finding(
            distance >= -1e-9 * abs(ceiling),
            f"No plan within this budget can give more than {units.health(ceiling, gain / 100)} in total. "
            f"This one is {units.health(max(distance, 0), gain / 100)} below that proven ceiling.{why}",
        )
    )
    monitor.report(1, "Finding the ceiling")
    return findings


def write_program(solution: Solution, objective: str, budget: float, path: Path) -> None:
    """The binary program as LP or MPS, by the file's ending. For a leximin objective, its first round."""
    from healthprio.allocation import milp

    form = path.suffix.lower()
    if form not in (".lp", ".mps"):
        raise InputError(f"“{path.name}” must end in .lp or .mps.")
    chooser = allocator(solution, objective)
    gain, lowest_weight = (0 * chooser.gain, 1.0) if chooser.is_leximin else chooser.weights
    problem = milp.most_gain(chooser.menu, chooser.money(budget), gain, lowest_weight).problem
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / f"program{form}"
        if form == ".lp":
            problem.writeLP(str(scratch))
        else:
            # Readers disagree on where the sense goes, but all of them minimise by default.
            problem.writeMPS(str(scratch), mpsSense=1)
        storage.write_bytes(path, scratch.read_bytes())
