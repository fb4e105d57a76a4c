"""A plan's incremental cost and health in each risk group: its heterogeneity."""

from itertools import groupby

from healthprio.formatting import risk_range
from healthprio.frontiers.solution import Solution
from healthprio.plans.ledger import Measure
from healthprio.presentation.names import first_tests
from healthprio.presentation.segment_names import segment_name
from healthprio.presentation.table import Column, Table, Value
from healthprio.presentation.view import View

# With more segments than this, a group's are pooled into about `_POOLS` bands of equal size.
_MOST_SEGMENTS = 12
_POOLS = 8


def _subgroups(solution: Solution) -> list[tuple[str, list[int]]]:
    """(name, segments) by group and rising risk, for the segments that have patients."""
    found = []
    for group, segments in solution.by_group.items():
        populated = sorted((k for k in segments if solution.patients[k]), key=solution.risks.__getitem__)
        if len(solution.populated) <= _MOST_SEGMENTS:
            found += [(segment_name(solution, k), [k]) for k in populated]
            continue
        patients = solution.patients[populated]
        share_below = (patients.cumsum() - patients) / patients.sum()
        pool_of = dict(zip(populated, (share_below * _POOLS).astype(int).tolist(), strict=True))
        for _, pooled in groupby(populated, pool_of.__getitem__):
            members = list(pooled)
            risks = risk_range(solution.risks[members[0]], solution.risks[members[-1]])
            found.append((f"{group}, {risks}" if group else risks, members))
    return found


def subgroups_table(view: View) -> Table:
    """Totals for each subgroup, against the comparator. A set-up cost belongs to no subgroup."""
    solution = view.solution
    steps = first_tests(view.plan)
    rows: list[list[Value]] = []
    gains = []
    for name, members in _subgroups(solution):
        cost, gain = (
            view.plan.ledger.total(measure, members) - view.reference.ledger.total(measure, members)
            for measure in (Measure.COST, Measure.HEALTH)
        )
        first = " or ".join(dict.fromkeys(steps[k] for k in members))
        patients = float(solution.patients[members].sum())
        rows.append([name, patients, first, cost, gain, view.question.threshold * gain - cost])
        gains.append(abs(gain))
    columns = [
        Column("Risk group"),
        Column("Patients", "people"),
        Column("First test"),
        Column("Extra cost", "money"),
        Column("Gain", "gain", max(max(gains), solution.attainable_gain / _MOST_SEGMENTS)),
        Column("Net benefit", "money"),
    ]
    return Table("Subgroups", columns, rows, solution.units)
