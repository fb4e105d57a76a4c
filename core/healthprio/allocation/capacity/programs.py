"""The master problem of column generation: its linear relaxation, and the binary program itself.

In: some columns, each one's merit, and `limits`: the most that the cost and the uses of each supply may add
up to. An infinite limit is no constraint. Each segment takes one column, for the most merit in all.
Out: from the linear program (simplex method), where segments may be split, each limit's shadow price. From
the binary program (branch and bound), a plan. HiGHS solves both.

Say a scan gains 5 QALYs in one segment and 1 in another, each of 100 patients, and there are 150 scans. The
linear program scans the first segment and half of the second. One more scan would go to the second, so the
shadow price is 1 / 100 = 0.01 QALYs. The binary program scans only the first.

Both state each column as a difference from its owner's first, so that large constant totals cost no
precision.
"""

from typing import NamedTuple

import highspy
import numpy as np
import pulp

from healthprio.allocation.capacity.columns import COST, Columns
from healthprio.allocation.capacity.limits import fits
from healthprio.allocation.milp import own_workers, run
from healthprio.arrays import Floats, Ints, offsets
from healthprio.progress import Monitor
from healthprio.tolerances import TIE

# HiGHS's tolerances are absolute, so rows and objectives are scaled to ranges of about these sizes.
_LINEAR_RANGE = 1e3
_BINARY_ROW_RANGE = 1e4
_BINARY_OBJECTIVE_RANGE = 1e5
# The linear program may pass a limit at this penalty for each scaled unit, so that it is always feasible.
_EXCESS_PENALTY = 1e7
# Answers that may be refused for passing a limit by less than the solver's tolerance.
_RETRIES = 20
# These programs are small, and most of HiGHS's time would go to searches that they do not need.
_LEAN = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}


class WorstOffTerm(NamedTuple):
    """A term of the objective: `weight` times the health per patient of the worst-off segment."""

    health: Floats  # [column], per patient
    weight: float


def value_of_limits(shadow_prices: Floats, limits: Floats) -> float:
    """The limits at their shadow prices: the constant term of the Lagrangian bound."""
    return float(shadow_prices @ np.where(np.isfinite(limits), limits, 0))


def _ranges(values: Floats, columns: Columns) -> Floats:
    """By how much the choice of columns can change the total of `values[column, …]`; 1 if not at all."""
    spread = columns.highest(values) - columns.lowest(values)
    return np.where(spread.any(axis=0), spread.sum(axis=0), 1.0)


def solve_shadow_prices(columns: Columns, merit: Floats, limits: Floats) -> Floats:
    """`[limit]`: the merit that one more unit of it would add, if segments could be split.

    A limit that the columns cannot keep gets a very high price.
    """
    finite = np.flatnonzero(np.isfinite(limits))
    if not len(finite):
        return np.zeros(len(limits))
    reference = columns.first[columns.owner]
    loads = columns.figures[:, COST + finite]
    room = limits[finite] - loads[columns.first].sum(axis=0)
    loads = loads - loads[reference]
    merit = merit - merit[reference]
    load_units = _ranges(loads, columns) / _LINEAR_RANGE
    merit_unit = _ranges(merit, columns) / _LINEAR_RANGE

    solver = highspy.Highs()
    for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off")):
        solver.setOptionValue(option, value)
    solver.passModel(_linear_program(columns, merit / merit_unit, loads / load_units, room / load_units))
    with own_workers():
        solver.run()
    duals = np.array(solver.getSolution().row_dual[len(columns.first) :])
    shadow_prices = np.zeros(len(limits))
    shadow_prices[finite] = np.maximum(-duals, 0) * merit_unit / load_units
    return np.nan_to_num(shadow_prices)


def _linear_program(columns: Columns, merit: Floats, loads: Floats, room: Floats) -> highspy.HighsLp:
    """Minimises minus the merit. `loads` is `[column, limit]`, and `room` is `[limit]`.

    The variables are each column's share of its segment, and then the excess over each limit. The rows make
    each owner's shares add up to 1, and then keep each limit.
    """
    owners = len(columns.first)
    shares, limits = loads.shape
    limit_rows = owners + np.arange(limits)
    program = highspy.HighsLp()
    program.num_col_ = shares + limits
    program.num_row_ = owners + limits
    program.col_cost_ = np.append(-merit, np.full(limits, _EXCESS_PENALTY))
    program.col_lower_ = np.zeros(shares + limits)
    program.col_upper_ = np.full(shares + limits, np.inf)
    program.row_lower_ = np.append(np.ones(owners), np.full(limits, -np.inf))
    program.row_upper_ = np.append(np.ones(owners), room)
    # The matrix goes variable by variable. A share is in its owner's row and in every limit's.
    matrix = program.a_matrix_
    matrix.start_ = offsets(np.append(np.full(shares, 1 + limits), np.ones(limits, dtype=np.int64)))
    matrix.index_ = np.append(np.column_stack([columns.owner, np.tile(limit_rows, (shares, 1))]), limit_rows)
    matrix.value_ = np.append(np.column_stack([np.ones(shares), loads]), np.full(limits, -1.0))
    return program


def solve_whole_segments(
    columns: Columns,
    merit: Floats,
    limits: Floats,
    gap: float,
    nodes: int,
    monitor: Monitor,
    worst_off: WorstOffTerm | None = None,
) -> tuple[Ints | None, bool]:
    """A column for each owner, or None if no plan was found; and whether the search was finished.

    It stops within `gap` of the most merit, or after so many `nodes` of branch and bound.
    """
    owners = np.arange(len(columns.first))
    if len(owners) == len(merit):
        return (columns.first if fits(columns.figures[:, COST:].sum(axis=0), limits) else None), True
    program = _BinaryProgram(columns, merit, limits, worst_off)
    for _ in range(_RETRIES):
        status = run(program.problem, gap * program.objective_scale, monitor, nodes, **_LEAN)
        is_infeasible = status == highspy.HighsModelStatus.kInfeasible
        finished = is_infeasible or status == highspy.HighsModelStatus.kOptimal
        chosen = program.chosen()
        if is_infeasible or not np.array_equal(columns.owner[chosen], owners):
            return None, finished
        if fits(columns.figures[chosen, COST:].sum(axis=0), limits):
            return chosen, finished
        # It is past a limit by less than the solver's tolerance.
        program.forbid(chosen)
    return None, False


class _BinaryProgram:
    """A binary variable for each column, which is 1 if its owner takes it."""

    def __init__(
        self, columns: Columns, merit: Floats, limits: Floats, worst_off: WorstOffTerm | None
    ) -> None:
        self.problem = pulp.LpProblem("healthprio", pulp.LpMaximize)
        self._binaries = [self.problem.add_variable(f"x{k:07}", cat="Binary") for k in range(len(merit))]
        self._ones = np.ones(len(merit))
        every_column = np.arange(len(merit))
        by_owner = np.split(every_column, columns.first[1:])
        reference = columns.first[columns.owner]

        for own in by_owner:
            self.problem += self._sum(self._ones, own) == 1
        for load, limit in zip(columns.figures[:, COST:].T, limits.tolist(), strict=True):
            if np.isfinite(limit):
                room = limit + TIE * abs(limit) - load[columns.first].sum()
                scale = _BINARY_ROW_RANGE / _ranges(load, columns)
                self.problem += self._sum((load - load[reference]) * scale, every_column) <= room * scale

        worst_off_range = worst_off.weight * np.ptp(worst_off.health) if worst_off else 0
        self.objective_scale = float(_BINARY_OBJECTIVE_RANGE / (_ranges(merit, columns) + worst_off_range))
        objective = self._sum((merit - merit[reference]) * self.objective_scale, every_column)
        if worst_off:
            health = worst_off.health - worst_off.health.min()
            lowest_health = self.problem.add_variable("lowest", lowBound=0)
            for own in by_owner:
                self.problem += self._sum(health, own) >= lowest_health
            objective += worst_off.weight * self.objective_scale * lowest_health
        self.problem.setObjective(objective)

    def _sum(self, coefficients: Floats, among: Ints) -> pulp.LpAffineExpression:
        variables = (self._binaries[k] for k in among.tolist())
        return pulp.LpAffineExpression(zip(variables, coefficients[among].tolist(), strict=True))

    def chosen(self) -> Ints:
        """The columns in the solver's last answer."""
        return np.flatnonzero([(binary.varValue or 0) > 0.5 for binary in self._binaries])

    def forbid(self, chosen: Ints) -> None:
        """Rules out this one plan (a no-good cut)."""
        self.problem += self._sum(self._ones, chosen) <= len(chosen) - 1
