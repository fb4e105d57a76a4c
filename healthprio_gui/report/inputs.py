"""The report's record of every input, with its source."""

import math
from collections.abc import Sequence

from healthprio import limits
from healthprio.formatting import Units, significant
from healthprio.presentation import state_inputs
from healthprio.presentation.abbreviations import abbreviations_in
from healthprio.presentation.care import accuracy_text, care_inputs, care_settings, differs_by_state
from healthprio.presentation.methods_model import all_tests, losses_of
from healthprio.presentation.parameters import model_tables
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.report_topics import MOST_INPUT_ROWS
from healthprio.presentation.table import Column, Table, Value
from healthprio.scenario.accuracy import FORM_TITLES, accuracy, forms_in
from healthprio.scenario.schema import Scenario, Test, Treatment, units
from healthprio_gui.figures import inputs as figures
from healthprio_gui.report.document import Report
from healthprio_gui.report.outline import Outline

_MODEL_CAPTIONS = {
    "Parameters": "The parameters that formulas use, with their sources",
    "Formulas": "The inputs that are worked out by a formula",
    "Markov models": "The Markov models, with their discounted health and cost per patient",
}


def add_inputs(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    scenario = contents.view.study.scenario
    made.text(scenario.notes)
    with outline.section("Population"):
        _add_population(made, scenario)
    with outline.section("Tests and treatments"):
        _add_items(made, scenario, "", scenario.tests, scenario.treatments)
        made.table(state_inputs.event_values_table(scenario), "The health lost and the cost of each event")
        if losses_of(scenario) or any(test.mortality for test in all_tests(scenario)):
            made.text(" ".join(f"{name}: {value}." for name, value in care_settings(scenario)))
    for group in scenario.groups:
        with outline.section(f"The subgroup “{group.name}”"):
            _add_items(made, scenario, f", in the subgroup “{group.name}”", group.tests, group.treatments)
    with outline.section("Parameters and Markov models" if scenario.courses else "Parameters and formulas"):
        for table in model_tables(scenario):
            caption = _MODEL_CAPTIONS.get(table.title, table.title)
            made.table(_folded(table) if len(table.columns) == 2 else table, caption, limits.PARAMETERS)


def _add_population(made: Report, scenario: Scenario) -> None:
    in_units = units(scenario)
    made.table(
        state_inputs.disease_states_table(scenario), "The true states, and their shares of the disease"
    )
    segments = [segment for segment in scenario.segments if segment.patients]
    if len(segments) > MOST_INPUT_ROWS:
        made.figure(
            figures.histogram([(s.risk, s.patients, s.group or "") for s in segments], in_units),
            f"Patients by prior risk of the disease. The workbook lists all {len(segments):,} risk groups",
            200,
        )
        return
    rows = [
        [s.group or None, s.name or None, s.risk, s.patients, state_inputs.shares_text(s.mix) or None]
        for s in segments
    ]
    columns = [
        Column("Subgroup"),
        Column("Risk group"),
        Column("Prior risk", "share"),
        Column("Patients", "people"),
        Column("Its own mix of states"),
    ]
    table = Table("", columns, rows, in_units)
    for optional in ("Subgroup", "Risk group", "Its own mix of states"):
        table = table.without_empty(optional)
    made.table(_folded(table), "The population's risk groups, by prior risk of the disease")


def _patient_kinds(scenario: Scenario) -> dict[str, str]:
    """Each state's title in the table of treatments."""
    if scenario.states:
        return {state.name: state.name for state in scenario.states}
    return {"diseased": "with the disease", "healthy": "without it"}


def _add_items(
    made: Report, scenario: Scenario, whose: str, tests: Sequence[Test], treatments: Sequence[Treatment]
) -> None:
    """`whose` ends each caption."""
    in_units = units(scenario)
    meanings = abbreviations_in(" ".join(map(_entered, tests)))
    note = " ".join(f"{short} is the {meaning}." for short, meaning in meanings.items())
    made.table(
        _tests_table(scenario, tests),
        f"The cost and accuracy of each test{whose}",
        note=note,
    )
    made.table(
        state_inputs.tests_by_state_table(scenario, tests),
        f"The figures in which a test differs by true state{whose}",
    )
    for test in tests:
        if len(test.counts or test.results or ()) > MOST_INPUT_ROWS:
            made.text(f"The workbook gives the chance of each result of “{test.name}”{whose}.", "muted")
        elif test.counts or test.results:
            made.table(
                _folded(_results_table(test, in_units)),
                f"The {'patients with' if test.counts else 'chance of'} each result of “{test.name}”{whose}",
                note="These hold in the states that have no chances of their own." * differs_by_state(test),
            )
    made.table(
        _treatments_table(scenario, treatments),
        f"Health and costs per patient under each treatment, by true state{whose}",
        note="These are before the health lost to events, and their cost." if scenario.events else "",
    )
    items: list[Test | Treatment] = [*tests, *treatments]
    care = [[item.name, "; ".join(f"{what} {words}" for what, words in care_inputs(item))] for item in items]
    made.table(
        Table("", [Column("Test or treatment"), Column("Inputs")], [row for row in care if row[1]], in_units),
        f"Further inputs and clinical rules of the tests and treatments{whose}",
    )
    made.table(
        state_inputs.event_chances_table(scenario, items), f"The expected number of events per patient{whose}"
    )


def _tests_table(scenario: Scenario, tests: Sequence[Test]) -> Table:
    rows = [
        [test.name, test.cost, _entered(test), "yes" if test.repeatable else None, test.source or None]
        for test in tests
    ]
    columns = [Column("Test"), Column("Cost", "money"), *map(Column, ("Accuracy", "Repeatable", "Source"))]
    return Table("", columns, rows, units(scenario)).without_empty("Repeatable").without_empty("Source")


def _treatments_table(scenario: Scenario, treatments: Sequence[Treatment]) -> Table:
    rows: list[list[Value]] = []
    for treatment in treatments:
        for place, (state, title) in enumerate(_patient_kinds(scenario).items()):
            outcome = state_inputs.entered_outcome(scenario, treatment, state)
            values = [outcome.health, outcome.treatment_cost, outcome.post_cost]
            rows.append([treatment.name, title, *values, None if place else treatment.source or None])
    columns = [
        Column("Treatment"),
        Column("Patient"),
        Column("Health", "health"),
        Column("Treatment cost", "money"),
        Column("Later cost", "money"),
        Column("Source"),
    ]
    return Table("", columns, rows, units(scenario)).without_empty("Source")


def _results_table(test: Test, in_units: Units) -> Table:
    if test.counts:
        columns = [Column("Result"), Column("With the disease", "people"), Column("Without it", "people")]
        return Table(
            "", columns, [[each.label, each.diseased, each.healthy] for each in test.counts], in_units
        )
    table = figures.results_table(accuracy(test), in_units, with_ratios=False)
    return Table("", table.columns[:3], [row[:3] for row in table.rows], in_units)


def _entered(test: Test) -> str:
    return _usual_accuracy(test) + ("; some states have their own, below" if differs_by_state(test) else "")


def _usual_accuracy(test: Test) -> str:
    form = forms_in(test.model_dump())[0]
    if form == "ratios":
        return (
            f"likelihood ratios {significant(test.lr_positive or 0, 4)} and "
            f"{significant(test.lr_negative or 0, 4)}"
        )
    if form == "auc":
        return f"a score with an AUC of {significant(test.auc or 0, 4)}, in {test.levels} bands"
    if test.normal is not None:
        sick, well = (
            f"{significant(n.mean, 4)} (SD {significant(n.sd, 4)})"
            for n in (test.normal.diseased, test.normal.healthy)
        )
        return f"a normal score of {sick} with the disease and {well} without, in {test.levels} bands"
    return accuracy_text(test) + ("" if form == "binary" else f" ({FORM_TITLES[form].lower()})")


def _folded(table: Table) -> Table:
    """A long, narrow table in several columns side by side."""
    times = min(math.ceil(len(table.rows) / 12), 9 // len(table.columns))
    height = math.ceil(len(table.rows) / times)
    blank: list[Value] = [None] * len(table.columns)
    padded = [*table.rows, *[blank] * (times * height - len(table.rows))]
    rows = [[value for row in padded[k::height] for value in row] for k in range(height)]
    return Table(table.title, list(table.columns) * times, rows, table.units)
