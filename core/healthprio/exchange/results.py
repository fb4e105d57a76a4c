"""All results of a study in one workbook, followed by the scenario that they come from."""

from pathlib import Path

from healthprio.analysis import answers, tables, wording
from healthprio.analysis.compare import target_text
from healthprio.analysis.dossier import Dossier
from healthprio.analysis.practice import practice_answer
from healthprio.analysis.study import EXTREMES, title
from healthprio.exchange.sheets import Book
from healthprio.exchange.workbook import add_scenario
from healthprio.progress import Monitor
from healthprio.uncertainty.summary import evpi_answer, simulation_answer

_SHEET_ROWS = 1_000_000


def save_results(dossier: Dossier, path: Path, monitor: Monitor) -> None:
    study, plan, solution = dossier.study, dossier.plan, dossier.study.solution
    objectives = list(dict.fromkeys((*EXTREMES, plan.objective)))
    sweeps = [row for objective in objectives for row in study.sweep(objective, monitor.silent())]
    plans = [
        (p, study.breakdown(p)) for p in (study.plan(objective, plan.budget) for objective in objectives)
    ]
    guideline = study.guideline(plan)
    summary = [
        ("Scenario", study.scenario.name),
        *answers.settings_rows(study, plan),
        ("More money", answers.budget_answer(study, plan)),
        ("Gain", answers.gain_answer(solution, plan)),
        ("Patients", answers.people_answer(study.breakdown(plan))),
        ("Guideline", answers.rounding_note(guideline, plan)),
        ("Warning", answers.consistency_warning(solution, study.breakdown(plan))),
    ]
    spenders = [(title(p.objective), found) for p, found in plans]
    if dossier.practice:
        spenders.append(("Current practice", dossier.practice.breakdown))
        summary.append(("Current practice", practice_answer(solution, dossier.practice)))
    if dossier.cases:
        summary.append(("What if", target_text(dossier.target, study.units)))
    if simulation := dossier.simulation:
        summary.append(
            ("Uncertainty", f"{simulation_answer(simulation, solution)} The seed is {simulation.seed}.")
        )
        summary.append(("Value of information", evpi_answer(simulation, study.units)))
    summary += [("Left out", reason) for reason in dossier.omitted]
    sheets = [
        tables.landmarks(solution),
        tables.budgets(study, objectives),
        tables.spending(solution, spenders),
        tables.tree("Guideline", wording.guideline_nodes(guideline), study.units),
        wording.first_results_table(guideline),
        tables.segments(study, plans, "Segments at this budget"),
        *dossier.tables(),
    ]
    left_out = []
    if len(sweeps) * len(solution.frontiers) <= _SHEET_ROWS:
        sheets.append(tables.segments(study, sweeps, "Segments at all budgets"))
    else:
        left_out.append("segments at all budgets")
    if solution.sizes.sum() <= _SHEET_ROWS:
        sheets.append(tables.frontiers(solution, range(len(solution.frontiers))))
    else:
        left_out.append("frontiers")
    summary.append(("Too long for a sheet", ", ".join(left_out)))

    book = Book()
    book.add("Summary", ["Item", "Value"], [row for row in summary if row[1]], [])
    for sheet in monitor.each(sheets, "Writing the workbook"):
        book.add_table(sheet, monitor)
    add_scenario(book, study.scenario.to_dict())
    book.save(path)
