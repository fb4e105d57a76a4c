"""The opening pages of the report, which stand alone: two for a simple model, and three at most."""

import datetime
from dataclasses import replace

from healthprio.policy.supply import Shortage
from healthprio.presentation import budget_impact, decision_problem, purchases, summary, sureness, verdict
from healthprio.presentation.abbreviations import money_scales_note
from healthprio.presentation.key_figures import large_figures
from healthprio.presentation.model_notes import quoted_notes
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.one_way import visible_bars
from healthprio.presentation.other_options import as_compared, other_options_table
from healthprio.presentation.recommendation import plan_warnings
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.today_and_proposed import (
    TodayAndProposed,
    cases_note,
    count_scale,
    missed_cases_sentence,
    today_and_proposed_table,
)
from healthprio.presentation.validation import shown_validation_answer
from healthprio.presentation.view import View
from healthprio_gui.figures import uncertainty
from healthprio_gui.report.brief_guideline import GuidelineSection
from healthprio_gui.report.document import PrintedFigure, Report, Text

# What there is room for.
_TITLE_LETTERS = 120
_OUTCOME_ROWS = 16
_PURCHASE_ROWS = 10
_OPTION_ROWS = 5
_YEAR_ROWS = 10
_BARS = 5


def add_brief(made: Report, contents: ReportContents) -> None:
    view = as_compared(contents.view)
    compared = TodayAndProposed.of(view.plan, view.reference)
    guideline = GuidelineSection.of(view)
    made.heading(view.study.scenario.name[:_TITLE_LETTERS], 1)
    below_title = len(made.blocks)
    _add_question(made, contents.view)
    _add_recommendation(made, view, compared, made.next_figure if guideline.is_drawn else "")
    _add_outcomes(made, view, compared)
    guideline.add_to(made)
    _add_sureness(made, contents)
    _add_purchases(made, view, contents.shortage)
    _add_budget_impact(made, contents.view)
    _add_other_options(made, view)
    made.blocks.insert(below_title, _dateline(made, view))


def _dateline(made: Report, view: View) -> Text:
    """It is written last, so that it can explain the scales of money that the brief turns out to use."""
    prose = " ".join(block.text for block in made.blocks if isinstance(block, Text))
    made_on = f"Decision brief, made with HealthPrio on {datetime.date.today():%d %B %Y}."
    return Text(f"{made_on} {money_scales_note(prose, view.units)}".strip(), "muted")


def _add_question(made: Report, view: View) -> None:
    notes = quoted_notes(view.study.scenario)
    made.heading("The question")
    made.text(decision_problem.question_sentences(view))
    made.text(decision_problem.population_sentences(view))
    made.text(decision_problem.comparator_sentences(view))
    made.warning(notes.caution)
    made.text(notes.other_notes, "muted")


def _add_recommendation(made: Report, view: View, compared: TodayAndProposed, flow_chart: str) -> None:
    made.heading(summary.heading(view))
    lead = f"{verdict.decision_sentence(view, flow_chart)} {summary.lead_sentence(view)}"
    made.text(lead.strip(), is_lead=True)
    made.key_figures([PrintedFigure(*each) for each in large_figures(view, compared)])
    made.text(shown_validation_answer(view))
    made.text(verdict.verdict_sentences(view, compared))
    made.text(verdict.given_up_sentence(view))
    for warning in plan_warnings(view, in_brief=True):
        made.text(warning, "warning")


def _both_plans(view: View) -> str:
    return " and ".join(f"under {plan_phrase(plan)}" for plan in dict.fromkeys([view.reference, view.plan]))


def _add_outcomes(made: Report, view: View, compared: TodayAndProposed) -> None:
    if compared.is_one_plan:
        made.heading("What happens to patients")
    else:
        is_today = view.reference is view.study.practice_plan
        made.heading("Today and proposed" if is_today else "What would change")
    made.text(f"{missed_cases_sentence(compared)} {made.next_table} gives the outcomes.".strip())
    made.table(
        today_and_proposed_table(compared),
        f"Expected outcomes {_both_plans(view)}",
        _OUTCOME_ROWS,
        note=f"{cases_note(compared)} {sureness.scope_sentence(view)}",
    )


def _add_sureness(made: Report, contents: ReportContents) -> None:
    view = contents.view
    sure = contents.probability_cost_effective
    made.heading("How sure this is")
    lines = [contents.why_unsure] if contents.why_unsure else sureness.simulation_sentences(view, sure)
    bars = visible_bars(sure.tornado)[:_BARS] if sure else []
    if sure is None or not bars:
        made.bullets(lines)
        return
    tornado = sure.tornado
    shown = replace(tornado, bars=bars)
    made.bullets([*lines, sureness.drivers_sentence(tornado, made.next_figure)])
    caption = (
        f"The net benefit of {plan_phrase(tornado.plan)} over {plan_phrase(tornado.comparator)}, as each "
        f"input in turn moves across its range. {_net_benefit_note(view)} {sureness.input_names_note(shown)}"
    ).strip()
    made.figure(uncertainty.tornado(view, shown), caption, 80 + 18 * len(bars))


def _net_benefit_note(view: View) -> str:
    threshold = view.units.per_health(view.question.threshold)
    return f"Net benefit is the gain in health, valued at {threshold}, less the extra cost."


def _add_purchases(made: Report, view: View, shortage: Shortage | None) -> None:
    table = purchases.purchases_table(view.plan, view.reference)
    made.heading("What to buy")
    sentences = [
        purchases.spending_sentence(view),
        f"{made.next_table} counts the tests and treatments."
        if table.rows
        else f"No test or treatment is needed under {plan_phrase(view.plan)}.",
        purchases.capacity_sentence(view, shortage),
    ]
    made.text(" ".join(filter(None, sentences)))
    per = "" if count_scale(view.plan) == 1 else " per 1,000 patients"
    made.table(table, f"Tests done and patients treated{per} {_both_plans(view)}", _PURCHASE_ROWS)


def _add_budget_impact(made: Report, view: View) -> None:
    if view.rollout is None:
        return
    impact = budget_impact.shown_budget_impact(view)
    made.heading(budget_impact.TITLE)
    made.text(
        f"{budget_impact.budget_impact_answer(impact)} {made.next_table} gives the spending in each year."
    )
    for warning in budget_impact.budget_impact_warnings(impact):
        made.text(warning, "warning")
    table = budget_impact.budget_impact_table(impact)
    notes = budget_impact.budget_impact_notes(impact)
    *years, total = table.rows
    if len(years) > _YEAR_ROWS:
        table = replace(table, rows=[*years[: _YEAR_ROWS - 1], years[-1], total])
        notes.insert(0, "The total covers every year, and the workbook has the years that are not shown.")
    made.table(table, f"Spending by year, without and with {plan_phrase(view.plan)}", note=" ".join(notes))


def _add_other_options(made: Report, view: View) -> None:
    table = other_options_table(view)
    if not table.rows:
        return
    plan = plan_phrase(view.plan)
    made.heading("Other options considered")
    made.text(f"{made.next_table} shows what would change if another option took the place of {plan}.")
    note = f"{_net_benefit_note(view)} Below zero, {plan} is the better value."
    made.table(
        table,
        f"Other options, each compared with {plan}",
        _OPTION_ROWS,
        note=note if view.solution.max_budget else "",
    )
