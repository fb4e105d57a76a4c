"""The report's sections on the base case: guideline, strategies, costs, subgroups, equity and scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace

from healthprio.formatting import plural
from healthprio.policy.cascade import cascade
from healthprio.policy.equity import shift
from healthprio.presentation import answers, steps, tables
from healthprio.presentation.added_value import worths_table
from healthprio.presentation.budget_impact import budget_impact_details, shown_budget_impact
from healthprio.presentation.care import (
    cascade_answer,
    cascade_table,
    rules_answer,
    rules_table,
    testing_table,
)
from healthprio.presentation.compare import compare_answer, target_text
from healthprio.presentation.equity import balance_table, distinct_balances, equity_answer, winners_answer
from healthprio.presentation.events import events_answer, findings_table, strategy_events_table
from healthprio.presentation.guidelines import guideline_answer, lengths_table, written_note
from healthprio.presentation.lookup import lookups
from healthprio.presentation.methods_model import has_costs
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.pathways import (
    incremental_answer,
    incremental_table,
    infeasible_table,
    uses_table,
)
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.report_topics import ReportTopic
from healthprio.presentation.states import shows_states, states_answer, states_table
from healthprio.presentation.subgroups import subgroups_table
from healthprio.presentation.supply import capacity_answer, idle_warning, order_table
from healthprio.presentation.table import Table
from healthprio.presentation.view import View
from healthprio_gui.figures import allocation, budget, equity, policy, segments
from healthprio_gui.figures.strategies import incremental_plane, lookup_chart
from healthprio_gui.report.document import Report
from healthprio_gui.report.outline import Outline

_COLUMNS = 7  # that fit the width of a page
# With more segments than this, the map of first steps has a row for each band of risk.
_MOST_MAP_ROWS = 120


def _cohort(view: View) -> str:
    return plural(view.solution.patients.sum(), "patient")


def _add_wide_table(made: Report, table: Table, caption: str, labels: int = 1) -> None:
    """In parts of about equal width if it is too wide for a page. Each has the first `labels` columns."""
    figures = len(table.columns) - labels
    count = math.ceil(figures / _COLUMNS)
    for number in range(count):
        part = range(labels + number * figures // count, labels + (number + 1) * figures // count)
        made.table(
            _with_columns(table, [*range(labels), *part]),
            f"{caption} (part {number + 1} of {count})" if count > 1 else caption,
        )


def _with_columns(table: Table, places: Sequence[int]) -> Table:
    rows = [[row[k] for k in places] for row in table.rows]
    return replace(table, columns=[table.columns[k] for k in places], rows=rows)


def add_guideline(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    made.text(f"{guideline_answer(view)} {written_note(view)}")
    made.rules(steps.guideline_nodes(view.guideline))
    for chart in lookups(view.guideline):
        made.figure(
            lookup_chart(chart, view.units),
            f"The next step after “{chart.test}” under {plan_phrase(view.plan)}, by prior risk and result",
            min(110 + 28 * len(chart.rows), 340),
        )
    if view.recommendation.by_length.lengths:
        made.table(
            lengths_table(view.recommendation),
            "The best guideline of each length, and what it gives up against the exact optimum",
        )


def add_strategies(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    ranking = contents.ranking
    if not ranking:
        return
    solution = view.solution
    threshold = view.question.threshold
    plans = [each.plan for each in ranking]
    with outline.section("Incremental analysis"):
        table = incremental_table(solution, ranking, threshold, view.recommendation.plan)
        has_any_cost = any(plan.cost for plan in plans)
        made.table(
            # The last column, what a strategy's money could add, is in the sentence for current practice.
            _with_columns(table, range(min(len(table.columns), _COLUMNS))),
            f"Fully incremental analysis of the strategies, for {_cohort(view)}",
            note=(
                "Extra cost, gain and ICER are against the next cheaper strategy that is not dominated. Net "
                f"benefit is at {view.units.per_health(threshold)}, against the first row."
            )
            * has_any_cost,
        )
        made.text(incremental_answer(solution, ranking, threshold))
        made.text(answers.standing_answer(solution, contents.practice) if contents.practice else "")
        made.table(infeasible_table(solution, ranking), "Strategies that are not feasible, and why")
        if has_any_cost:
            made.figure(
                incremental_plane(view, ranking, threshold),
                "The strategies on the cost-effectiveness plane, with the efficiency frontier",
                260,
            )
        _add_wide_table(
            made,
            uses_table(solution, plans),
            f"Patients treated, and uses of each test and treatment, by strategy, among {_cohort(view)}",
        )
        if solution.scenario.events:
            caption = f"Expected events by strategy, among {_cohort(view)}"
            _add_wide_table(made, strategy_events_table(plans), caption)
    for plan in view.study.sound_strategies:
        if plan.name and plan is not view.plan:
            with outline.section(plan_title(plan)):
                made.rules(steps.guideline_nodes(view.study.guideline(plan)))


def add_budget(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    solution = view.solution
    plan = view.plan
    if solution.max_budget:
        with outline.section("Where the money goes", ReportTopic.COSTS):
            made.text(answers.spending_answer(solution, plan) if plan.cost else "")
            table = tables.spending(solution, [plan, view.reference])
            counts = [k for k, column in enumerate(table.columns) if column.kind == "people"]
            others = [k for k in range(len(table.columns)) if k not in counts]
            made.table(_with_columns(table, others), f"Health, and costs by category, for {_cohort(view)}")
            made.table(
                _with_columns(table, [0, *counts]), f"Patients tested, treated and missed, of {_cohort(view)}"
            )
    if view.rollout:
        with outline.section("Budget impact in detail"):
            impact = shown_budget_impact(view)
            _add_wide_table(
                made,
                budget_impact_details(impact),
                f"Patients, tests, treatments and undiscounted spending in each year, with and without "
                f"{plan_phrase(plan)}",
                labels=2,
            )
    if solution.budget_span:
        with outline.section("What another budget would buy"):
            made.text(answers.budget_answer(view, with_equity=False))
            made.figure(budget.health(view), "The health that the exact optimum attains at each budget", 360)
            made.table(
                tables.landmarks(solution),
                "The cheapest plan, the exact optimum at each threshold, and the healthiest plan",
            )
    _add_care(outline, view)
    if solution.supplies:
        with outline.section("Capacity and set-up costs"):
            made.text(capacity_answer(view, contents.shortage) if contents.shortage else "")
            made.text(idle_warning(contents.scarcities or ()), "warning")
            made.table(
                order_table(plan),
                f"Expected uses under {plan_phrase(plan)}, with capacities and set-up costs",
            )
            for scarcity in contents.scarcities or ():
                caption = (
                    f"The exact optimum's health at other capacities of “{scarcity.value.supply.item.name}”"
                )
                made.figure(policy.by_capacity(view, scarcity), caption, 220)


def _add_care(outline: Outline, view: View) -> None:
    made = outline.report
    plan = view.plan
    under = f"under {plan_phrase(plan)}"
    counts = cascade(plan)
    with outline.section("The cascade of care"):
        made.text(cascade_answer(counts, plan))
        made.table(
            cascade_table(counts, view.units),
            f"How many of the patients who need care reach each step {under}, and where the others are lost",
        )
        made.table(testing_table(counts, view.units), f"The yield and predictive values of testing {under}")
    if shows_states(view.solution):
        with outline.section("By state"):
            made.text(states_answer(plan))
            made.table(states_table(plan), f"What happens to the patients in each true state {under}")
    if view.solution.scenario.events:
        with outline.section("Events"):
            made.text(events_answer(plan, view.reference))
            made.table(
                findings_table(plan, view.reference),
                f"Expected events {under} and under {plan_phrase(view.reference)}, among {_cohort(view)}",
            )


def add_risk_groups(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    if view.is_simple:
        caption = "Cost and health per patient of every protocol that is not dominated"
        made.figure(segments.frontier(view), caption, 280)
        return
    with outline.section("Results by risk group", ReportTopic.SUBGROUPS):
        made.text(answers.first_steps_answer(view))
        has_set_up = view.plan.set_up_cost or view.reference.set_up_cost
        made.table(
            subgroups_table(view),
            f"Incremental cost and health of {plan_phrase(view.plan)} against {plan_phrase(view.reference)}, "
            "in total for each risk group",
            note=f"Net benefit is at {view.units.per_health(view.question.threshold)}."
            + (" Set-up costs belong to no risk group, and are left out." if has_set_up else ""),
        )
    with outline.section("The first step at other budgets"):
        chart = allocation.actions(view, len(view.solution.frontiers) > _MOST_MAP_ROWS)
        made.figure(chart, "The first step of the exact optimum, by prior risk and budget", 320)


def add_equity(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    at = f"at a budget of {view.solution.money_text(view.budget)}"
    made.text(f"{equity_answer(view)} {winners_answer(view)}")
    if shift(*view.optima).change.any():
        best, fair = (objective.title for objective in view.objectives)
        if view.objective == view.objectives[0]:
            # Otherwise the curve in the section on budgets has both already.
            caption = f"The health at each budget under “{best}” and under “{fair}”"
            made.figure(budget.health(view, with_fairer=True), caption, 360)
        made.figure(
            equity.winners(view, False),
            f"Who gains and who loses if the objective is “{fair}” in place of “{best}”, {at}",
            220,
        )
    balances = distinct_balances(contents.balances())
    if len(balances) > 1:
        made.table(
            balance_table(view.solution, balances),
            f"Total health and its inequality as the worst-off get more priority, {at}",
            note="A lower Gini index is more equal. The workbook has more settings.",
        )


def add_worth(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    at = f"a budget of {view.solution.money_text(view.budget)}"
    if contents.worths and not has_costs(view):
        table = _with_columns(worths_table(contents.worths, view.budget), [0, 1])
        made.table(table, "The health that each test and treatment adds to the exact optimum")
    elif contents.worths:
        is_exact = all(worth.is_exact for worth in contents.worths)
        made.table(
            worths_table(contents.worths, view.budget),
            "The health that each test and treatment adds to the exact optimum, and the highest price at "
            "which it is worth giving",
            note=(
                f"The gain is against the best plan without it, at {at}; it is blank if no such plan fits. "
                "The other columns are at the threshold, with no budget. The highest price holds only for "
                "the few patients in the last column."
                + ("" if is_exact else " Under the capacities, they are those of the best plan found.")
            ),
        )
    if costs := contents.rule_costs:
        with outline.section("What the clinical rules cost"):
            made.text(rules_answer(costs, view.objective, view.budget))
            table = rules_table(costs, view.objective, view.budget)
            if any(gain.strip("0.") for _, gain in table.shown()):
                made.table(table, f"The health that the exact optimum would gain without each rule, at {at}")


def add_scenarios(outline: Outline, contents: ReportContents) -> None:
    if not contents.cases:
        return
    made = outline.report
    view = contents.view
    verdicts, inputs = contents.case_tables()
    made.text(compare_answer(contents.cases, view.budget) if has_costs(view) else "")
    made.table(inputs, "The inputs that each variant of the model changes")
    if not has_costs(view):
        health = [k for k, column in enumerate(verdicts.columns) if column.kind in ("health", "burden")]
        made.table(_with_columns(verdicts, [0, *health]), "Health under the exact optimum in each variant")
        return
    made.table(
        verdicts,
        f"The exact optimum in each variant, at a budget of {view.solution.money_text(view.budget)}",
        note=f"{target_text(contents.target, view.units)} The workbook lists the rules that change.",
    )
