"""All results of a study in one workbook, followed by the scenario that they come from."""

from pathlib import Path

from healthprio.exchange.sheets import Book
from healthprio.exchange.workbook import add_scenario
from healthprio.policy.study import Study
from healthprio.presentation import answers, steps, tables
from healthprio.presentation.budget_impact import (
    budget_impact_details,
    budget_impact_sentences,
    budget_impact_table,
    shown_budget_impact,
)
from healthprio.presentation.compare import target_text
from healthprio.presentation.equity import who_gains
from healthprio.presentation.guidelines import (
    guideline_answer,
    lengths_table,
    written_note,
)
from healthprio.presentation.lookup import lookup_table, lookups
from healthprio.presentation.method import settings_rows
from healthprio.presentation.names import plan_title
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.summary import heading, lead_sentence, limits_sentence, value_sentence
from healthprio.presentation.table import Table
from healthprio.presentation.uncertainty import evpi_answer, psa_answer
from healthprio.presentation.validation import shown_validation_answer, shown_validation_table
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.scenario.objectives import EXTREMES, Objective

_SHEET_ROWS = 1_000_000


def save_results(contents: ReportContents, path: Path, monitor: Monitor) -> None:
    """Completes `contents` too."""
    view = contents.complete_tables(monitor.part(0, 0.7)).view
    objectives = list(dict.fromkeys((*EXTREMES, view.objective)))
    long_sheets, left_out = _long_sheets(view.study, objectives, monitor.silent())
    summary = [*_summary(contents), ("Too long for a sheet", ", ".join(left_out))]
    sheets = [*_sheets(contents, objectives), *long_sheets]
    with Book() as book:
        book.add("Summary", ["Item", "Value"], [row for row in summary if row[1]], [])
        for sheet in monitor.part(0.7, 1).each(sheets, "Writing the workbook"):
            book.add_table(sheet, monitor)
        add_scenario(book, view.question.saved_in(view.scenario.to_dict()))
        book.save(path)


def _long_sheets(
    study: Study, objectives: list[Objective], monitor: Monitor
) -> tuple[list[Table], list[str]]:
    """Those that fit a sheet, and the names of those that are too long."""
    solution = study.solution
    sheets = []
    left_out = []
    sweeps = [each for objective in objectives for each in study.sweep(objective, monitor)]
    if len(sweeps) * len(solution.frontiers) <= _SHEET_ROWS:
        sheets.append(tables.segments(solution, sweeps, "Segments at all budgets"))
    else:
        left_out.append("segments at all budgets")
    if solution.sizes.sum() <= _SHEET_ROWS:
        sheets.append(tables.frontiers(solution, range(len(solution.frontiers))))
    else:
        left_out.append("frontiers")
    return sheets, left_out


def _summary(contents: ReportContents) -> list[tuple[str, str]]:
    view = contents.view
    study, plan, solution = view.study, view.plan, view.solution
    label = heading(view) if view.shows_recommendation else f"Shown: {heading(view)}"
    summary = [
        ("Scenario", study.scenario.name),
        *settings_rows(view),
        ("Cross-validation", shown_validation_answer(view)),
        (label, f"{lead_sentence(view)} {value_sentence(view)}"),
        *(("Warning", text) for text in plan_warnings(view)),
        ("Limits", limits_sentence(view, contents.shortage)),
        ("More money", answers.budget_answer(view)),
        ("Who gains", who_gains(*view.optima)),
        ("Gain", answers.gain_answer(solution, plan)),
        ("Patients", answers.people_answer(plan)),
        (
            "Guideline",
            f"{guideline_answer(view)} {written_note(view)}",
        ),
    ]
    if contents.practice:
        summary.append(("Current practice", answers.standing_answer(solution, contents.practice)))
    if view.rollout:
        summary.append(("Budget impact", " ".join(budget_impact_sentences(shown_budget_impact(view)))))
    if contents.cases:
        summary.append(("What if", target_text(contents.target, study.units)))
    if psa := contents.psa:
        summary.append(
            (
                "Probabilistic sensitivity analysis",
                f"{psa_answer(psa, solution, view.cap)} The seed is {psa.seed}.",
            )
        )
        summary.append(("Value of information (EVPI)", evpi_answer(psa, study.units, contents.horizon)))
    return summary + [("Left out", reason) for reason in contents.omitted]


def _sheets(contents: ReportContents, objectives: list[Objective]) -> list[Table]:
    view = contents.view
    study, solution = view.study, view.solution
    plans = list(
        dict.fromkeys(
            [
                *view.plans,
                *(study.optimum(each, view.budget) for each in objectives if each not in view.objectives),
            ]
        )
    )
    return [
        *filter(None, [shown_validation_table(view)]),
        tables.landmarks(solution),
        tables.budgets(study, objectives),
        tables.spending(solution, [*plans, *contents.plans]),
        steps.steps_table("Guideline", steps.guideline_nodes(view.guideline), study.units).of_plan(
            plan_title(view.plan)
        ),
        *([lookup_table(charts, study.units)] if (charts := lookups(view.guideline)) else []),
        lengths_table(view.recommendation),
        tables.segments(solution, plans, "Segments at this budget"),
        *_budget_impact_sheets(view),
        *contents.tables(),
    ]


def _budget_impact_sheets(view: View) -> list[Table]:
    if view.rollout is None:
        return []
    impact = shown_budget_impact(view)
    return [
        table(impact).of_plan(plan_title(view.plan)) for table in (budget_impact_table, budget_impact_details)
    ]
