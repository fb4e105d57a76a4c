"""The EVPPI of each input and of a set, and the two-way sensitivity analysis, in sentences and tables."""

from collections import Counter
from collections.abc import Sequence

from healthprio.formatting import Units, listed, percent, plural
from healthprio.frontiers.solution import Solution
from healthprio.presentation.limit_notes import two_way_note
from healthprio.presentation.names import start_action
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.table import Column, Table
from healthprio.uncertainty.evppi import Evppi
from healthprio.uncertainty.psa import Horizon, PsaResult
from healthprio.uncertainty.two_way import TwoWay

IMPOSSIBLE = "Impossible"
# A sentence counts a larger set of inputs, and does not name them.
_MOST_NAMES = 3


def evppi_answer(evppis: Sequence[Evppi], psa: PsaResult, units: Units, horizon: Horizon) -> str:
    """The two inputs with the highest EVPPI over the horizon. `evppis` has the largest first."""
    opening = f"At {units.per_health(psa.threshold)}"
    positive = [each for each in evppis if each.value]
    if not positive:
        return f"{opening}, knowing any one input exactly would not change the choice among the plans tried."
    first = positive[0]
    answer = (
        f"{opening}, a study of “{first.input.name}” could be worth most. Knowing that input exactly "
        f"is worth at least {units.about(first.value * horizon.cohorts)} over "
        f"{plural(horizon.years, 'year')}. This is its expected value of partial perfect information (EVPPI)."
    )
    if len(positive) == 1:
        return answer
    second = positive[1]
    return f"{answer} Next is “{second.input.name}”, at least {units.about(second.value * horizon.cohorts)}."


def evppi_set_answer(evppi: Evppi, units: Units, horizon: Horizon) -> str:
    """The EVPPI of a chosen set of inputs, for one cohort and over the horizon."""
    names = [f"“{each.name}”" for each in evppi.inputs]
    known = listed(names, "and") if len(names) <= _MOST_NAMES else f"these {len(names):,} inputs"
    if not evppi.value:
        return f"Knowing {known} exactly would not change the choice among the plans tried."
    return (
        f"Knowing {known} exactly is worth at least {units.about(evppi.value)} for one cohort (Monte Carlo "
        f"error {units.about(evppi.standard_error)}), or {units.about(evppi.value * horizon.cohorts)} over "
        f"{plural(horizon.years, 'year')}."
    )


def _title(evppi: Evppi) -> str:
    names = "; ".join(each.name for each in evppi.inputs)
    return f"Together: {names}" if len(evppi.inputs) > 1 else names


def evppi_table(
    evppis: Sequence[Evppi], units: Units, horizon: Horizon, together: Evppi | None = None
) -> Table:
    """Each input's EVPPI, for one cohort and over the horizon. A set of several inputs comes last."""
    if together and len(together.inputs) > 1:
        evppis = [*evppis, together]
    columns = [
        Column("Input"),
        Column("EVPPI for one cohort, at least", "money"),
        Column("Monte Carlo error", "money"),
        Column(f"Over {plural(horizon.years, 'year')}", "money"),
    ]
    rows = [[_title(each), each.value, each.standard_error, each.value * horizon.cohorts] for each in evppis]
    return Table("Value of each input", columns, rows, units)


def two_way_actions(varied: TwoWay) -> list[list[str]]:
    """`[second input's value][first input's value]`: the best first step, in words."""
    return [[start_action(start) if start else IMPOSSIBLE for start in row] for row in varied.starts]


def two_way_answer(varied: TwoWay, solution: Solution) -> str:
    """The best first step in the base case, and on what share of the map it stays best."""
    counts = Counter(action for row in two_way_actions(varied) for action in row)
    entered = start_action(varied.as_entered)
    opening = (
        f"At {solution.units.per_health(varied.threshold)}, the best first step "
        f"{at_risk(solution, varied.segment)} "
        f"is “{entered}”"
    )
    others = [f"“{action}”" for action, _ in counts.most_common() if action not in (entered, IMPOSSIBLE)]
    if not others:
        return f"{opening}, wherever on the map the two inputs lie.{two_way_note(varied)}"
    share = percent(counts[entered] / counts.total(), 2)
    elsewhere = listed(others, "or")
    return (
        f"{opening} as entered, and on {share} of the map. Elsewhere it is {elsewhere}.{two_way_note(varied)}"
    )


def two_way_table(varied: TwoWay, units: Units) -> Table:
    across, up = (values.tolist() for values in varied.values)
    rows = [
        [x, y, action]
        for y, row in zip(up, two_way_actions(varied), strict=True)
        for x, action in zip(across, row, strict=True)
    ]
    columns = [*(Column(each.name, "number") for each in varied.inputs), Column("Best first step")]
    return Table("Two inputs", columns, rows, units)
