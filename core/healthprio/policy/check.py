"""An independent check of one plan, and its binary program for other solvers."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from healthprio import storage
from healthprio.allocation.allocate import allocator, unlimited_allocator
from healthprio.allocation.chooser import Engine
from healthprio.allocation.optimum import Gap, Optimum
from healthprio.errors import InputError
from healthprio.frontiers.solution import Solution
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.progress import Monitor
from healthprio.scenario.objectives import Objective
from healthprio.tolerances import AGREEMENT


@dataclass(frozen=True)
class Replayed:
    """The totals from following every protocol."""

    plan: Plan
    passed: bool
    cost: float
    health: float


@dataclass(frozen=True)
class SecondOpinion:
    """The plan that PuLP and HiGHS choose."""

    other: Optimum
    lead: int  # 1 if it is better by the objective, −1 if it is worse, and 0 if the two agree

    @property
    def passed(self) -> bool:
        return self.lead == 0


@dataclass(frozen=True)
class Distance:
    """From the plan up to the ceiling, in total health, and its three causes."""

    passed: bool
    ceiling: float
    by_design: float  # what the objective gives up against the most total health
    whole_segments: float  # what no plan can reach, since segments are not split
    approximation: float  # the most that a finer search could add

    @property
    def total(self) -> float:
        return self.by_design + self.whole_segments + self.approximation


@dataclass(frozen=True)
class Check:
    plan: Optimum
    replayed: Replayed
    second: SecondOpinion | None  # under limits, PuLP and HiGHS have made the plan itself
    distance: Distance

    @property
    def passed(self) -> bool:
        return self.replayed.passed and (self.second is None or self.second.passed) and self.distance.passed


def check_plan(
    optimum: Optimum, monitor: Monitor, plan: Plan | None = None, budget: float | None = None
) -> Check:
    """Solves for the optimum again through PuLP and HiGHS, and compares it with the proven ceiling.

    It also replays the protocols: the optimum's, or those of another `plan`, which must keep the `budget`.
    """
    monitor.report(0, "Replaying the protocols")
    replayed = (
        _replayed(optimum, optimum.budget) if plan is None or plan == optimum else _replayed(plan, budget)
    )
    monitor.report(0.1, "Solving again with PuLP and HiGHS")
    second = None if optimum.choices is None else _second_opinion(optimum, optimum.choices, monitor)
    monitor.report(0.95, "Finding the ceiling")
    checked = Check(optimum, replayed, second, _distance(optimum, monitor))
    monitor.report(1, "Finding the ceiling")
    return checked


def _replayed(plan: Plan, budget: float | None) -> Replayed:
    cost = plan.ledger.total(Measure.COST) + plan.set_up_cost
    health = plan.ledger.total(Measure.HEALTH)
    as_stated = bool(np.allclose([cost, health], [plan.cost, plan.health], rtol=AGREEMENT, atol=AGREEMENT))
    supplies = plan.population.supplies
    within_capacity = all(plan.ledger.total(s.item) <= s.capacity * (1 + AGREEMENT) for s in supplies)
    within_budget = budget is None or cost <= budget + AGREEMENT * max(abs(budget), 1)
    return Replayed(plan, as_stated and within_capacity and within_budget, cost, health)


def _second_opinion(plan: Optimum, choices: tuple[int, ...], monitor: Monitor) -> SecondOpinion:
    chooser = unlimited_allocator(plan.solution, plan.objective)
    other = chooser.at(plan.budget, monitor, Engine.MILP)
    assert other.choices is not None
    leads = chooser.merit(other.choices) - chooser.merit(choices)
    leads = leads[np.abs(leads) > chooser.merit_tolerance]
    return SecondOpinion(other, int(np.sign(leads[0])) if len(leads) else 0)


def _distance(plan: Optimum, monitor: Monitor) -> Distance:
    chooser = allocator(plan.solution)
    best = chooser.at(plan.budget, monitor)
    assert isinstance(best.gap, Gap)
    ceiling, shortfall = best.gap.ceiling, best.gap.shortfall
    passed = plan.health <= ceiling + AGREEMENT * abs(ceiling) and shortfall <= chooser.allowed_shortfall
    whole = max(ceiling - best.health - shortfall, 0.0)
    return Distance(passed, ceiling, max(best.health - plan.health, 0.0), whole, shortfall)


def write_program(solution: Solution, objective: Objective, budget: float, path: Path) -> None:
    """The binary program as LP or MPS, by the file's ending. For a leximin objective, its first round."""
    from healthprio.allocation import milp

    form = path.suffix.lower()
    if form not in (".lp", ".mps"):
        raise InputError(f"“{path.name}” must end in .lp or .mps.")
    if solution.supplies:
        raise InputError(
            "With capacities or set-up costs there is no single program: its columns are found while it is "
            "solved."
        )
    chooser = unlimited_allocator(solution, objective)
    gain, lowest_weight = (0 * chooser.gain, 1.0) if chooser.objective.is_leximin else chooser.weights
    problem = milp.most_gain(chooser.menu, chooser.spare_budget(budget), gain, lowest_weight).problem
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            scratch = Path(folder) / f"program{form}"
            if form == ".lp":
                problem.writeLP(str(scratch))
            else:
                # Readers disagree on where the sense goes, but all of them minimise by default.
                problem.writeMPS(str(scratch), mpsSense=1)
            data = scratch.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot build “{path.name}” in the temporary folder: {storage.cause_of(error)}."
        ) from error
    storage.write_bytes(path, data)
