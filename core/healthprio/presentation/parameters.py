"""A model's setting, parameters, formulas and Markov models, as they are printed."""

from collections.abc import Sequence

from healthprio.errors import KeyPath
from healthprio.formatting import Units, listed, percent, significant
from healthprio.presentation.table import Column, Table
from healthprio.scenario.draft import Draft, get, records
from healthprio.scenario.formulas.calculation import Calculation
from healthprio.scenario.formulas.editing import uses
from healthprio.scenario.formulas.markov_definitions import MarkovDefinition
from healthprio.scenario.formulas.same_figures import stand_ins
from healthprio.scenario.formulas.syntax import is_formula
from healthprio.scenario.places import describe
from healthprio.scenario.schema import Scenario, units
from healthprio.scenario.versions import active_part
from healthprio.uncertainty.input_record import parameter_family

# By the cycles in a year: the name of one cycle, and its adjective.
_CYCLES = {
    1: ("year", "Yearly"),
    4: ("quarter", "Quarterly"),
    12: ("month", "Monthly"),
    52: ("week", "Weekly"),
}


def cycle_name(cycles_per_year: int) -> str:
    """Such as “month”, or “cycle” for a length that has no name."""
    return _CYCLES[cycles_per_year][0] if cycles_per_year in _CYCLES else "cycle"


def per_cycle(what: str, cycles_per_year: int) -> str:
    """Such as “Monthly chance”, or “Chance per 1/6 year”."""
    if cycles_per_year in _CYCLES:
        return f"{_CYCLES[cycles_per_year][1]} {what}"
    return f"{what.capitalize()} per 1/{cycles_per_year} year"


def counting_titles(cycles_per_year: int) -> dict[str, str]:
    cycle = cycle_name(cycles_per_year)
    return {
        "half": "Half-cycle corrected",
        "end": f"At each {cycle}'s end",
        "start": f"At each {cycle}'s start",
    }


def setting_rows(scenario: Scenario) -> list[tuple[str, str]]:
    """What CHEERS 2022 asks to be stated, as far as it has been entered."""
    rates = {"costs": scenario.discount.cost, "health": scenario.discount.health} if scenario.discount else {}
    rows = [
        ("Perspective", scenario.perspective),
        ("Time horizon", scenario.time_horizon),
        (
            "Discount rates",
            listed([f"{percent(rate)} for {what}" for what, rate in rates.items() if rate is not None]),
        ),
        ("Price year", str(scenario.price_year or "")),
    ]
    return [(name, value) for name, value in rows if value]


def used_in(draft: Draft, places: Sequence[KeyPath]) -> str:
    owners = (describe(draft, path[: 4 if path[0] == "groups" else 2]) for path in places)
    return "; ".join(dict.fromkeys(owners)) or "Not used"


def _entered(value: object, as_share: bool = False) -> str:
    if isinstance(value, int | float):
        return percent(value, 5) if as_share else significant(value, 6, 9)
    return str(value)


def model_tables(scenario: Scenario) -> list[Table]:
    """Every parameter, Markov model, life table and formula. A model of plain numbers has none."""
    if scenario.version == 1:
        return []
    draft = active_part(scenario.to_dict())
    in_units = units(scenario)
    calculation = Calculation(draft)
    formulas = [
        [describe(draft, path), text, _entered(calculation.value(path))]
        for path, text in calculation.formulas.items()
        if path[0] not in ("parameters", "courses") or "ranges" in path
    ]
    tables = [
        _parameters(scenario, draft, calculation),
        Table("Formulas", [*map(Column, ("Figure", "Formula", "Value"))], formulas, in_units),
        _markov_models(draft, calculation, in_units),
        *(_states(draft, markov, in_units) for markov in calculation.markov_models.values() if markov),
        *(
            Table(
                f"Mortality by age in the life table “{table.name}”",
                [Column("From the age of", "number"), Column("Yearly chance of dying", "share")],
                [[row.age, row.mortality] for row in table.rows],
                in_units,
            )
            for table in scenario.life_tables
        ),
    ]
    return [table for table in tables if table.rows]


def _parameters(scenario: Scenario, draft: Draft, calculation: Calculation) -> Table:
    rows = []
    places = uses(draft)
    moved = stand_ins(draft, calculation)
    for number, parameter in enumerate(scenario.parameters):
        path = ("parameters", number, "value")
        stated = parameter.ranges.get("value")
        value = _entered(parameter.value)
        if calculation.is_yearly(path):
            value += " in cycle 1" if calculation.changes_by_cycle(path) else " in year 1"
        spread = None
        if stated:
            family = parameter.distribution or parameter_family(moved, path, stated.low, stated.high)
            spread = f"{_entered(stated.low)} to {_entered(stated.high)}, {family}"
            spread += ", assumed" if stated.assumed else ""
        formula = text if is_formula(text := get(draft, path)) else None
        rows.append(
            [
                parameter.name,
                value,
                formula,
                spread,
                parameter.source or None,
                used_in(draft, places.get(parameter.name, ())),
            ]
        )
    columns = [*map(Column, ("Parameter", "Value", "Formula", "95% range", "Source", "Used in"))]
    table = Table("Parameters", columns, rows, units(scenario))
    return table.without_empty("Formula").without_empty("95% range").without_empty("Source")


def _markov_models(draft: Draft, calculation: Calculation, in_units: Units) -> Table:
    rows = []
    for name, markov in calculation.markov_models.items():
        assert markov is not None
        own = get(draft, markov.path)
        health, cost = (_entered(get(draft, path, 0), as_share=True) for path in markov.discounts)
        changes = [
            f"{key} = {_entered(value).removeprefix('=')}" for key, value in get(own, ("with",), {}).items()
        ]
        words = [
            f"Like {own['like']}." if own.get("like") else "",
            f"With {'; '.join(changes)}." if changes else "",
            f"Years: {_entered(get(draft, markov.years))}.",
            _cycles_sentence(draft, markov.cycles_per_year),
            f"{counting_titles(markov.cycles_per_year)[markov.counting]}.",
            f"Health is discounted at {health} and costs at {cost}.",
            own.get("source", ""),
        ]
        rows.append([name, " ".join(filter(None, words)), *(calculation.totals(name) or ())])
    columns = [
        Column("Markov model"),
        Column("How it is worked out"),
        Column("Health", "health"),
        Column("Cost", "money"),
    ]
    return Table("Markov models", columns, rows, in_units)


def _cycles_sentence(draft: Draft, cycles: int) -> str:
    if cycles == 1:
        return ""
    sentence = f"Cycles: {cycles} a year."
    if draft.get("life_tables"):
        sentence += f" A life table's chance of dying is converted to one {cycle_name(cycles)}."
    return sentence


def _states(draft: Draft, markov: MarkovDefinition, in_units: Units) -> Table:
    """It has no rows for a Markov model that takes its states from another."""
    on_entry = {
        "health_loss": f"{in_units.health_plural} lost on entry",
        "cost": f"{in_units.currency} on entry",
    }
    used = [key for key in on_entry if any(path[-1] == key for path in markov.entries)]
    rows = [
        [
            state["name"],
            _entered(get(state, ("start",), 0), as_share=True),
            _entered(state["health"]),
            _entered(get(state, ("cost",), 0)),
            *(_entered(get(state, ("on_entry", key), 0)) for key in used),
            "; ".join(
                f"{target}: {_entered(chance, as_share=True)}"
                for target, chance in get(state, ("to",), {}).items()
            ),
        ]
        for _, state in records(draft, *markov.path, "states")
    ]
    titles = (
        "State",
        "At the start",
        f"{in_units.health_plural} a year",
        f"{in_units.currency} a year",
        *(on_entry[key] for key in used),
        per_cycle("chances of moving", markov.cycles_per_year),
    )
    return Table(
        f"The states and transitions of the Markov model “{markov.name}”",
        [*map(Column, titles)],
        rows,
        in_units,
    )
