"""The results of the uncertainty analysis, in sentences and tables."""

from healthprio.analysis.breakdown import breakdown
from healthprio.analysis.tables import total_health
from healthprio.formatting import Units, percent, plural
from healthprio.solution import Solution
from healthprio.table import Column, Kind, Table
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import OneWay, Tornado
from healthprio.uncertainty.probabilistic import Simulation, interval

NO_RANGES = "No input has a range yet, so there is no uncertainty to show."


def tornado_answer(found: Tornado, units: Units) -> str:
    lead = (
        f"At {units.per_health(found.threshold)} the plan's net benefit over {found.comparator} is "
        f"{units.big_money(found.base)}."
    )
    if not found.bars:
        return f"{lead} {NO_RANGES}"
    top = found.bars[0]
    if top.at_low == top.at_high:
        return f"{lead} No single input moves it."
    turning = [bar for bar in found.bars if min(bar.at_low, bar.at_high) < 0 < max(bar.at_low, bar.at_high)]
    verdict = (
        f"{plural(len(turning), 'input')} can change its sign alone"
        if turning
        else "No single input changes its sign"
    )
    low, high = sorted((top.at_low, top.at_high))
    return (
        f"{lead} “{top.input.name}” moves it most, from {units.big_money(low)} to "
        f"{units.big_money(high)}. {verdict}."
    )


def one_way_answer(found: OneWay, units: Units) -> str:
    each = found.input
    what = "best guideline" if found.whole_protocols else "best first step of some segment"
    span = f"from {each.show(found.values[0], units)} to {each.show(found.values[-1], units)}"
    lead = (
        f"As “{each.name}” goes {span}{'' if each.interval else ' (a default range)'}, at "
        f"{units.per_health(found.threshold)},"
    )
    if not found.switches:
        return (
            f"{lead} {'the best guideline' if found.whole_protocols else 'every best first step'} "
            "stays the same."
        )
    nearest = min(found.switches, key=lambda switch: abs(switch.value - each.value))
    return (
        f"{lead} the {what} changes at {plural(len(found.switches), 'value')}. The nearest to "
        f"{each.show(each.value, units)} is {each.show(nearest.value, units)}. {nearest.change}."
    )


def simulation_answer(found: Simulation, solution: Solution) -> str:
    units = solution.units
    _, low, high = interval(found.totals[0])
    return (
        f"At {units.per_health(found.threshold)} the plan does at least as well as {found.comparator} in "
        f"{percent(found.acceptability(found.threshold), 2)} of {found.draws:,} draws. Its cost is "
        f"{solution.money_text(low)} to "
        f"{solution.money_text(high)} (95% interval), and overruns the budget in "
        f"{percent(found.overrun, 2)} of them."
    )


def stability_answer(found: Simulation, units: Units) -> str:
    patients = found.inputs.patients
    return (
        "For the average patient, the recommended first step stays the best at "
        f"{units.per_health(found.threshold)} in "
        f"{percent(float(found.stays_best @ patients / patients.sum()), 2)} of draws."
    )


def evpi_answer(found: Simulation, units: Units) -> str:
    evpi = found.evpi[0]
    if not evpi.value:
        return (
            f"At {units.per_health(evpi.threshold)}, knowing every input exactly would change no "
            "decision, so research on them is worth nothing here."
        )
    return (
        f"At {units.per_health(evpi.threshold)}, knowing every input exactly before choosing would be worth "
        f"{units.about(evpi.value)} for this population (Monte Carlo error "
        f"{units.about(evpi.standard_error)}). "
        "No research on these inputs can be worth more than that."
    )


def ranges_table(inputs: Inputs, units: Units) -> Table:
    rows = [
        [
            each.name,
            each.show(each.value, units),
            " to ".join(each.show(end, units) for end in each.interval or ()),
            each.family,
            "from its counts" if each.own_sampler else "assumed" if each.assumed else "as entered",
        ]
        for each in inputs.uncertain
    ]
    return Table(
        "Ranges", [*map(Column, ("Input", "Value", "95% range", "Distribution", "Basis"))], rows, units
    )


def tornado_table(found: Tornado, units: Units) -> Table:
    rows = [[bar.input.name, *(bar.input.interval or ()), bar.at_low, bar.at_high] for bar in found.bars]
    columns = [
        Column("Input"),
        Column("Low", "number"),
        Column("High", "number"),
        Column("Net benefit at low", "money"),
        Column("Net benefit at high", "money"),
    ]
    return Table("Tornado", columns, rows, units)


def switches_table(found: OneWay, units: Units) -> Table:
    kind: Kind = "share" if found.input.kind == "share" else "number"
    return Table(
        "Changes",
        [Column(found.input.name, kind), Column("What changes")],
        [[s.value, s.change] for s in found.switches],
        units,
    )


def intervals_table(found: Simulation, units: Units) -> Table:
    over = f" over {found.comparator}"
    rows = [
        [f"Cost ({units.currency})", *interval(found.totals[0])],
        [f"Health ({units.health_plural})", *interval(found.totals[1])],
        [f"Cost{over} ({units.currency})", *interval(found.increments[0])],
        [f"Health{over} ({units.health_plural})", *interval(found.increments[1])],
    ]
    return Table(
        "Intervals",
        [Column("The chosen plan"), *(Column(title, "number") for title in ("Mean", "2.5%", "97.5%"))],
        rows,
        units,
    )


def draws_table(found: Simulation, solution: Solution) -> Table:
    rows = [
        [k + 1, *row]
        for k, row in enumerate(zip(*found.totals.tolist(), *found.increments.tolist(), strict=True))
    ]
    columns = [
        Column("Draw", "number"),
        Column("Cost", "money"),
        total_health(solution),
        Column(f"Cost over {found.comparator}", "money"),
        total_health(solution, f"Health over {found.comparator}"),
    ]
    return Table("Draws", columns, rows, solution.units)


def stability_table(found: Simulation, solution: Solution) -> Table:
    steps = breakdown(solution, found.plan.choices).first_steps
    rows = list(
        zip(
            solution.groups,
            solution.risks.tolist(),
            solution.patients.tolist(),
            steps,
            found.stays_best.tolist(),
            strict=True,
        )
    )
    columns = [
        Column("Group"),
        Column("Risk", "share"),
        Column("Patients", "people"),
        Column("First tests"),
        Column("Stays the best", "share"),
    ]
    return Table("First steps", columns, rows, solution.units).without_empty("Group")


def evpi_table(found: Simulation, units: Units) -> Table:
    rows = sorted(
        [e.threshold, e.value, e.standard_error, found.acceptability(e.threshold)] for e in found.evpi
    )
    columns = [
        Column("Threshold", "money"),
        Column("EVPI", "money"),
        Column("Monte Carlo error", "money"),
        Column(f"Plan beats {found.comparator}", "share"),
    ]
    return Table("Value of information", columns, rows, units)
