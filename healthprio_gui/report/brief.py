"""The first two pages of the report, which stand alone."""

import datetime
from dataclasses import replace

from healthprio.formatting import percent, plural
from healthprio.presentation import steps, summary
from healthprio.presentation.answers import spending_answer
from healthprio.presentation.events import findings_table
from healthprio.presentation.feasibility import infeasible_warnings
from healthprio.presentation.names import plan_title
from healthprio.presentation.parameters import setting_rows
from healthprio.presentation.pathways import incremental_answer
from healthprio.presentation.recommendation import plan_warnings, question_phrase
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.risk_score import equation_text, risk_source_sentence
from healthprio.presentation.rules_table import rules_in_brief
from healthprio.presentation.states import shows_states, states_table
from healthprio.presentation.supply import order_table
from healthprio.presentation.validation import shown_validation_answer
from healthprio.presentation.view import View
from healthprio_gui.drawing.flow import endings
from healthprio_gui.figures import budget, segments, uncertainty
from healthprio_gui.figures.chart import Flow
from healthprio_gui.figures.strategies import incremental_plane
from healthprio_gui.report.document import Report

_PAGES = 2
# What there is room for.
_ROWS, _BARS, _INFEASIBLE = 8, 6, 3
# Lines of rules in words: below a flow chart, and in place of one.
_LINES_WITH_CHART, _LINES_ALONE = 12, 32
_STATES_WITH_WORDS = 3
# The flow chart that can still be read on the page: boxes across, and boxes from top to bottom.
_CHART_COLUMNS, _CHART_LEVELS = 7, 6
# A longer equation for the prior risk is left to the appendix.
_EQUATION_LETTERS = 600


def add_brief(made: Report, contents: ReportContents) -> None:
    view = contents.view
    plan, solution, threshold = view.plan, view.solution, view.question.threshold
    made.heading(view.study.scenario.name[:120], 1)
    made.text(_setting(view), "muted")

    made.heading(summary.heading(view))
    made.text(summary.lead_sentence(view), is_lead=True)
    made.text(shown_validation_answer(view))
    made.text(summary.value_sentence(view))
    for warning in plan_warnings(view):
        made.text(warning, "warning")
    _add_rules(made, view)
    _add_equation(made, view)
    if view.is_simple:
        made.text(summary.spans_sentence(view, threshold))
        made.figure(segments.turning_points(view, threshold), 120)

    _add_outcomes(made, view)

    made.heading("Against the alternatives")
    ranking = summary.contenders(view)
    made.text(incremental_answer(solution, ranking, threshold) if len(ranking) > 1 else "")
    made.table(summary.strategies_table(view, _ROWS))
    made.text(" ".join(infeasible_warnings([each.plan for each in ranking], view.cap, _INFEASIBLE)), "muted")
    if solution.budget_span:
        made.figure(incremental_plane(view, ranking, threshold), 260, last_page=1)

    made.heading("What must be bought", from_page=1 if view.is_simple else _PAGES)
    made.text(spending_answer(solution, plan) if plan.cost else "")
    orders = order_table(plan)
    made.table(replace(orders, rows=sorted(orders.rows, key=lambda row: not row[1])), _ROWS)

    made.heading("Probabilistic sensitivity analysis, and limits")
    sure = contents.probability_cost_effective
    made.bullets(
        [
            contents.why_unsure or summary.probability_sentence(sure, plan),
            summary.limits_sentence(view, contents.shortage),
            f"{_scope(view)} Its figures are averages, and are only as good as its inputs. It does not "
            "replace "
            "clinical judgement.",
        ]
    )
    if sure and sure.tornado.bars and sure.tornado.bars[0].at_low != sure.tornado.bars[0].at_high:
        bars = replace(sure.tornado, bars=sure.tornado.bars[:_BARS])
        made.figure(uncertainty.tornado(view, bars), 90 + 20 * len(bars.bars), _PAGES)
    if not view.is_simple:
        made.figure(budget.health(view), 330, _PAGES)


def _scope(view: View) -> str:
    if shows_states(view.solution):
        count = len(view.study.scenario.states)
        return f"The model puts each patient in one of {count} states, which does not change during testing."
    return "The model has one disease, which does not change during testing."


def _add_outcomes(made: Report, view: View) -> None:
    has_events = bool(view.study.scenario.events)
    if has_events or shows_states(view.solution):
        made.heading("What happens to patients")
    if has_events:
        made.table(findings_table(view.plan, view.reference), _ROWS)
    if shows_states(view.solution):
        made.table(states_table(view.plan))


def _add_rules(made: Report, view: View) -> None:
    """As a flow chart if that can be read on the page, else in words, and else as a table."""
    nodes = steps.guideline_nodes(view.guideline)
    lines = len(steps.all_lines(nodes))
    if lines == 1:
        return
    if _chart_fits(nodes):
        made.figure(Flow(plan_title(view.plan), nodes, view.units), 470)
        # With many states the rules in words take two lines each, and the tables need that room.
        has_room = lines <= _LINES_WITH_CHART and len(view.study.scenario.states) <= _STATES_WITH_WORDS
        if has_room and not view.is_simple:
            made.rules(nodes)
    elif lines <= _LINES_ALONE:
        made.rules(nodes)
    else:
        for table in rules_in_brief(view.guideline):
            made.table(table)


def _add_equation(made: Report, view: View) -> None:
    text = equation_text(view.study.scenario)
    if len(text) > _EQUATION_LETTERS:
        text = f"{risk_source_sentence(view.study.scenario)} The full report gives the equation."
    made.text(text, "muted")


def _chart_fits(nodes: list[steps.GuidelineNode]) -> bool:
    """Bands stand side by side, and go on to a new row when one is full."""
    levels: list[int] = []  # of each row
    free = 0
    for root in steps.reading_order(nodes):
        if endings(root) > _CHART_COLUMNS:
            return False
        if endings(root) > free:
            levels.append(0)
            free = _CHART_COLUMNS
        free -= endings(root)
        levels[-1] = max(levels[-1], 1 + max(depth for depth, _ in root.lines()))
    return sum(levels) <= _CHART_LEVELS


def _setting(view: View) -> str:
    solution = view.solution
    patients = solution.patients.sum()
    facts = [
        f"{plural(patients, 'patient')} with a mean risk of "
        f"{percent(solution.risks @ solution.patients / patients)}"
    ]
    facts += filter(None, [question_phrase(view)])
    stated = "".join(f" {name}: {value[:80]}." for name, value in setting_rows(view.study.scenario))
    return f"For {', '.join(facts)}.{stated} Made with HealthPrio on {datetime.date.today():%d %B %Y}."
