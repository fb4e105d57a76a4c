"""Joins the live workbook: inputs, what follows from them, each plan's paths, and the results."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from healthprio import limits
from healthprio.exchange.live.about import write_about
from healthprio.exchange.live.budget_impact import write_budget_impact
from healthprio.exchange.live.decisions import plan_bands, too_many_paths
from healthprio.exchange.live.expressions import Expression, expression
from healthprio.exchange.live.findings import FindingChances
from healthprio.exchange.live.group_care import care_by_group
from healthprio.exchange.live.inputs import LiveInputs
from healthprio.exchange.live.losses import LossesSheet
from healthprio.exchange.live.outcomes import OutcomesSheet
from healthprio.exchange.live.paths import care_paths
from healthprio.exchange.live.patients import PatientsSheet
from healthprio.exchange.live.plan_sheet import BandPaths, PlanSheet, SharedSheets
from healthprio.exchange.live.results import write_results
from healthprio.exchange.live.sheets import LiveBook
from healthprio.exchange.live.totals import TotalsSheet, WrittenPlan
from healthprio.formatting import listed
from healthprio.guidelines.practice import strategy_count
from healthprio.plans.plan import Plan
from healthprio.presentation.budget_impact import impact_comparator, shown_budget_impact
from healthprio.presentation.names import plan_title
from healthprio.presentation.view import View
from healthprio.progress import UNWATCHED, Monitor
from healthprio.storage import write_bytes

# The sheets that lead from the inputs to the paths. A model has only those that it needs.
_WORKINGS = ("Patients", "Accuracy", "Branches", "Losses", "Outcomes")


def write_live_workbook(view: View, path: Path, monitor: Monitor = UNWATCHED) -> None:
    """Raises `TooLargeError` if the plans have too many paths for a spreadsheet."""
    book = live_book(view, monitor.part(0, 0.6))
    write_bytes(Path(path), book.to_bytes(monitor.part(0.6, 1)))


def live_plans(view: View) -> dict[str, Plan]:
    """The plan shown, the recommendation, the comparators and the strategies, each under its own name."""
    named: dict[str, Plan] = {}
    of_budget_impact = [impact_comparator(view)] if view.rollout else []
    leading = [view.plan, view.recommendation.plan, view.reference]
    for plan in dict.fromkeys([*leading, *view.study.sound_strategies, *of_budget_impact]):
        name = title = plan_title(plan)
        number = 1
        while name in named:
            number += 1
            name = f"{title} ({number})"
        named[name] = plan
    return named


def live_book(view: View, monitor: Monitor = UNWATCHED) -> LiveBook:
    population = view.solution
    scenario = population.scenario
    book = LiveBook()
    inputs = LiveInputs(book, view.scenario, view.question, monitor.part(0, 0.2))
    before_paths = list(book.sheets)
    shared = SharedSheets(
        book,
        population,
        inputs.figure,
        PatientsSheet(book, population, inputs.figure),
        FindingChances(book, scenario, inputs.figure),
        OutcomesSheet(book, scenario, view.units, inputs.figure),
    )
    plans = live_plans(view)
    paths = _paths_of(view, list(plans.values()), LossesSheet(book, inputs.figure), monitor)
    written = [
        WrittenPlan(plan, name, PlanSheet(shared, name, paths[plan], monitor))
        for name, plan in monitor.part(0.3, 1).each(list(plans.items()), "Writing the paths")
    ]
    totals = TotalsSheet(shared, written, _budget(book, view))
    write_results(book, view, totals, inputs.threshold, [each.sheet.verdict for each in written])
    if view.rollout:
        impact = shown_budget_impact(view)
        cells = {each.plan: each for each in totals.cells}
        write_budget_impact(book, inputs, impact, cells[impact.plan], cells[impact.comparator])
    # What a reader comes for is first. The rest follows in the order in which it is worked out.
    order = [
        "Inputs",
        "Results",
        "Totals",
        "Budget impact",
        *(each.name for each in before_paths),
        *_WORKINGS,
    ]
    book.sheets.sort(key=lambda sheet: order.index(sheet.name) if sheet.name in order else len(order))
    write_about(book, inputs, _statements(view, plans))
    return book


def _paths_of(
    view: View, plans: Sequence[Plan], losses: LossesSheet, monitor: Monitor
) -> dict[Plan, list[BandPaths]]:
    """All paths are listed before any is written, so that a plan that is too large is refused at once."""
    care = care_by_group(view.solution)
    pathways = {pathway.name: pathway for pathway in view.study.scenario.pathways}
    room = limits.LIVE_PATHS
    found: dict[Plan, list[BandPaths]] = {}
    for plan in plans:
        pathway = pathways.get(plan.name) if plan in view.study.sound_strategies else None
        found[plan] = []
        for band in plan_bands(plan, pathway, monitor):
            paths = list(islice(care_paths(band.first, care[band.group], losses), room + 1))
            room -= len(paths)
            if room < 0:
                raise too_many_paths(plan)
            found[plan].append(BandPaths(band, care[band.group], paths))
    return found


def _budget(book: LiveBook, view: View) -> Expression | None:
    if view.cap is None:
        return None
    book.fixed("The budget", "The plans were chosen for it. It only decides which are called feasible.")
    return expression(view.cap)


def _statements(view: View, plans: dict[str, Plan]) -> Iterator[tuple[str, str]]:
    """What the sheet "About" says of the plans."""
    comparator = next(name for name, plan in plans.items() if plan is view.reference)
    yield (
        "The comparator",
        f"Increments, ICERs and incremental net benefit are against “{comparator}”. Where a plan costs less "
        "and gives less health, its ICER is the saving for each unit of health given up, so higher is "
        "better.",
    )
    yield (
        "How a plan is worked out",
        "On its sheet of paths, a row in bold holds a band of patients, and the rows below it are the paths "
        "that they can take. A path's patients are the band's patients in each state, times the path's "
        "chance in that state. Its cost and health are those patients times the figures on the sheet "
        "“Outcomes”.",
    )
    yield (
        "What else stays as it is",
        "A risk group stays in its band when its risk changes, and a band's title keeps the risks that were "
        "exported. A rule that goes by the updated risk is written as the results that reach it with the "
        "exported figures. Whoever leaves a plan gets the same baseline treatment. A result that could not "
        "occur at export goes where a written strategy sends it, or else with the result that says least.",
    )
    scenario = view.study.scenario
    sound = {plan_title(plan) for plan in view.study.sound_strategies}
    titles = [*(pathway.name for pathway in scenario.pathways), "Current practice"][
        : strategy_count(scenario)
    ]
    if faulty := [f"“{title}”" for title in titles if title not in sound]:
        yield "Left out", f"These strategies have a fault in the model: {listed(faulty)}."
