"""The report: a brief, and then the sections of the appendix that were asked for."""

from healthprio.plans.ledger import Measure
from healthprio.policy.cascade import cascade
from healthprio.policy.equity import shift
from healthprio.presentation import answers, steps, tables
from healthprio.presentation import uncertainty as summary
from healthprio.presentation.added_value import price_answer, worth_answer
from healthprio.presentation.answers import allocation_answer
from healthprio.presentation.care import (
    cascade_answer,
    cascade_table,
    rules_answer,
    rules_table,
    testing_table,
)
from healthprio.presentation.compare import compare_answer, target_text
from healthprio.presentation.equity import (
    balance_answer,
    balance_table,
    equity_answer,
    resources_answer,
    winners_answer,
)
from healthprio.presentation.events import events_answer, findings_table, strategy_events_table
from healthprio.presentation.guidelines import (
    guideline_answer,
    lengths_table,
    written_note,
)
from healthprio.presentation.lookup import lookups
from healthprio.presentation.method import assumptions, caveat_text, settings_rows
from healthprio.presentation.names import plan_phrase, plan_title
from healthprio.presentation.one_way import one_way_answer, tornado_answer
from healthprio.presentation.pathways import (
    incremental_answer,
    incremental_table,
    infeasible_table,
    uses_table,
)
from healthprio.presentation.report_contents import ReportContents, Section, sections_of
from healthprio.presentation.research import evppi_answer, evppi_set_answer, evppi_table, two_way_answer
from healthprio.presentation.risk_score import equation_text
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.states import shows_states, states_answer, states_table
from healthprio.presentation.supply import capacity_answer, idle_warning, order_table
from healthprio.presentation.table import Column, Table
from healthprio.presentation.validation import (
    as_asked,
    fit_method_sentences,
    shown_validation_answer,
    shown_validation_table,
)
from healthprio.presentation.view import View
from healthprio_gui.figures import allocation, budget, equity, outcomes, policy, segments, uncertainty
from healthprio_gui.figures.chart import Chart
from healthprio_gui.figures.strategies import incremental_plane, lookup_chart
from healthprio_gui.report.brief import add_brief
from healthprio_gui.report.document import Block, Heading, Report
from healthprio_gui.report.inputs import add_inputs

_COLUMNS = 6  # that fit the width of a page


def report(contents: ReportContents) -> Report:
    view = contents.view
    made = Report(view.study.scenario.name)
    add_brief(made, contents)
    if not contents.sections:
        return made
    made.heading("Appendix", 1, new_page=True)
    if view.plan != view.optimum:
        made.text(
            f"The figures are those of {plan_phrase(view.plan)}, unless they name another plan. The exact "
            "optimum is the best feasible plan, however long its rules.",
            "muted",
        )
    for section in sections_of(view):
        if section in contents.sections:
            made.blocks += _section(contents, section)
    _add_fit(made, view)
    made.heading("Assumptions")
    made.bullets(assumptions(view.study.scenario))
    made.heading("Version and settings")
    rows = settings_rows(view)
    if contents.psa:
        rows.append(("Draws and seed", f"{contents.psa.draws:,} draws, seed {contents.psa.seed}"))
    made.table(Table("", [Column("Setting"), Column("Value")], rows, view.units))
    made.bullets(contents.omitted)
    return made


def _add_fit(made: Report, view: View) -> None:
    if method := fit_method_sentences(as_asked(view.study.scenario, view.question)):
        made.heading("Fit to patient records")
        made.bullets([*method, equation_text(view.study.scenario)])
        made.text(shown_validation_answer(view))
        if table := shown_validation_table(view):
            made.table(table)


def _section(contents: ReportContents, section: Section) -> list[Block]:
    writers = {
        Section.GUIDELINE: _guideline,
        Section.STRATEGIES: _strategies,
        Section.BUDGET: _budget,
        Section.RISK: _by_risk,
        Section.EQUITY: _equity,
        Section.WORTH: _worth,
        Section.WHAT_IF: _what_if,
        Section.UNCERTAINTY: _uncertainty,
        Section.INPUTS: lambda made, view, _: add_inputs(made, view.study.scenario),
    }
    made = Report("")
    writers[section](made, contents.view, contents)
    return [Heading(section.heading, 2), *made.blocks] if made.blocks else []


def _in_parts(made: Report, table: Table) -> None:
    """For a table that can be too wide for a page. Each part has its first column."""
    starts = [1, *range(_COLUMNS, len(table.columns), _COLUMNS)]
    for part in map(slice, starts, [*starts[1:], None]):
        rows = [[row[0], *row[part]] for row in table.rows]
        made.table(Table("", [table.columns[0], *table.columns[part]], rows, table.units))


def _guideline(made: Report, view: View, contents: ReportContents) -> None:
    model = view.solution.models[0]
    made.text(f"{guideline_answer(view)} {written_note(view)}")
    made.rules(steps.guideline_nodes(view.guideline))
    for chart in lookups(view.guideline):
        made.heading(f"The next step after {chart.test}", 3)
        height = min(110 + 28 * len(chart.rows), 340)
        made.figure(lookup_chart(chart, model.treatments[model.baseline], view.units), height)
    if view.recommendation.by_length.lengths:
        made.heading("What each length gives up", 3)
        made.table(lengths_table(view.recommendation))


def _strategies(made: Report, view: View, contents: ReportContents) -> None:
    ranking, solution, plans = contents.ranking, view.solution, view.study.sound_strategies
    if not ranking:
        return
    made.text(incremental_answer(solution, ranking, view.question.threshold))
    made.text(answers.standing_answer(solution, contents.practice) if contents.practice else "")
    made.figure(incremental_plane(view, ranking, view.question.threshold), 280)
    table = incremental_table(solution, ranking, view.question.threshold, view.recommendation.plan)
    _in_parts(made, table)
    if (apart := infeasible_table(solution, ranking)).rows:
        made.table(apart)
    uses = uses_table(solution, [each.plan for each in ranking])
    if ranking[0].plan.population.has_two_states:
        made.table(uses)
    else:
        # Its headings are then more and longer, and on one line they would break inside their words.
        _in_parts(made, uses)
    if solution.scenario.events:
        _in_parts(made, strategy_events_table([each.plan for each in ranking]))
    for plan in (plan for plan in plans if plan.name):
        made.heading(plan_title(plan), 3)
        made.rules(steps.guideline_nodes(view.study.guideline(plan)))


def _budget(made: Report, view: View, contents: ReportContents) -> None:
    solution, plan = view.solution, view.plan
    money = [answers.gain_answer(solution, plan), answers.spending_answer(solution, plan)]
    made.bullets([answers.budget_answer(view), *(money if plan.cost else ()), answers.people_answer(plan)])
    made.text(caveat_text(view.optimum), "warning")
    if solution.budget_span:
        made.figure(budget.health(view), 300)
        made.table(tables.landmarks(solution))
        made.heading("Where the money goes", 3)
        made.figure(budget.spending(view), 250)
    if solution.max_budget:
        _in_parts(made, tables.spending(solution, [plan] if view.is_simple else contents.plans))
    counts = cascade(plan)
    made.heading("The cascade of care", 3)
    made.text(cascade_answer(counts, plan))
    made.figure(budget.cascade_bars(view, counts), 180)
    made.table(cascade_table(counts, view.units))
    made.table(testing_table(counts, view.units))
    if shows_states(solution):
        made.heading("By state", 3)
        made.text(states_answer(plan))
        made.figure(outcomes.state_bars(view), 110 + 26 * len(solution.scenario.states))
        made.table(states_table(plan))
    if solution.scenario.events:
        made.heading("Events", 3)
        made.text(events_answer(plan, view.reference))
        made.figure(outcomes.event_bars(view), min(100 + 36 * len(solution.scenario.events), 560))
        made.table(findings_table(plan, view.reference))
    made.heading("Capacity" if solution.supplies else "Expected uses", 3)
    made.text(f"The uses are those of {plan_phrase(plan)}.", "muted")
    made.table(order_table(plan))
    if solution.supplies and contents.shortage:
        made.text(capacity_answer(view, contents.shortage))
        made.text(idle_warning(contents.scarcities or ()), "warning")
    for scarcity in contents.scarcities or ():
        made.figure(policy.by_capacity(view, scarcity), 220)


def _charts(made: Report, *charts: tuple[str, str, Chart | None]) -> None:
    for heading, answer, chart in charts:
        made.heading(heading, 3)
        made.text(answer)
        if chart is not None:
            made.figure(chart, 240 if len(chart.y.categories or "many") > 3 else 140)


def _by_risk(made: Report, view: View, contents: ReportContents) -> None:
    banded = len(view.solution.frontiers) > 120
    if not view.is_simple:
        _charts(
            made,
            ("What is done", answers.first_steps_answer(view), allocation.actions(view, banded)),
            *(
                (heading, allocation_answer(view, measure), allocation.heatmap(view, measure, banded))
                for heading, measure in (
                    ("Who is tested", Measure.TEST_COST),
                    ("Who is treated", Measure.TREATED),
                )
            ),
            ("The first testing step", "", allocation.first_steps(view)),
            (
                "When to test and when to treat",
                "The first step at each risk in the cheapest and in the healthiest plan.",
                segments.regions(view),
            ),
        )
    if view.solution.budget_span:
        _charts(made, (f"The options {at_risk(view.solution, view.segment)}", "", segments.frontier(view)))


def _equity(made: Report, view: View, contents: ReportContents) -> None:
    _charts(
        made,
        ("Health by segment", equity_answer(view), equity.health_by_segment(view, True)),
        (
            "Who gains and who loses",
            winners_answer(view),
            equity.winners(view, False) if shift(*view.optima).change.any() else None,
        ),
        ("Use of resources", resources_answer(view), equity.resources(view)),
        (
            "Between the two extremes",
            balance_answer(view),
            equity.trade_off(view, contents.trade_off, "gini") if contents.trade_off else None,
        ),
    )
    made.table(balance_table(view.solution, contents.balances()))


def _worth(made: Report, view: View, contents: ReportContents) -> None:
    if contents.worths:
        made.text(
            "How often each is worth giving at a price is counted in the exact optimum at that price.",
            "muted",
        )
    made.bullets(
        [f"{worth_answer(worth, view.plan, view.budget)} {price_answer(worth)}" for worth in contents.worths]
    )
    if contents.worths and view.solution.budget_span:
        made.figure(policy.worth_gain(view, contents.worths[0]), 220)
    if contents.rule_costs:
        made.heading("What the clinical rules cost", 3)
        made.text(f"Each gain is that of {plan_phrase(view.optimum)}, found again without the rule.", "muted")
        made.text(rules_answer(contents.rule_costs, view.objective, view.budget))
        made.table(rules_table(contents.rule_costs, view.objective, view.budget))


def _what_if(made: Report, view: View, contents: ReportContents) -> None:
    if contents.cases:
        made.text(f"The figures and rules are those of {plan_phrase(view.optimum)} in each case.", "muted")
        made.text(f"{compare_answer(contents.cases, view.budget)} {target_text(contents.target, view.units)}")
        made.figure(policy.cases(view, contents.cases, True), 250)
        verdicts, inputs, bands = contents.case_tables()
        made.table(verdicts)
        made.table(inputs)
        made.table(bands, 10)


def _uncertainty(made: Report, view: View, contents: ReportContents) -> None:
    units, drawn = view.units, contents.psa
    if contents.tornado:
        made.text(tornado_answer(contents.tornado, units))
        made.figure(
            uncertainty.tornado(view, contents.tornado), 110 + 18 * min(len(contents.tornado.bars), 15)
        )
    if contents.one_way:
        made.heading("One input at a time", 3)
        made.text(one_way_answer(contents.one_way, units))
        made.figure(uncertainty.one_way(view, contents.one_way), 250)
    if contents.two_way:
        made.heading("Two inputs at a time", 3)
        made.text(two_way_answer(contents.two_way, view.solution))
        made.figure(uncertainty.two_way(view, contents.two_way), 280)
    if drawn:
        sections = [
            (
                "Probabilistic sensitivity analysis",
                summary.psa_answer(drawn, view.solution, view.cap),
                uncertainty.plane(view, drawn),
                summary.intervals_table(drawn, units),
            ),
            (
                "Acceptability curve",
                summary.ceac_answer(drawn, units),
                uncertainty.ceac(view, drawn),
                summary.ceac_table(drawn, view.study.thresholds, units),
            ),
            ("First steps", summary.stability_answer(drawn, units), uncertainty.stability(view, drawn), None),
            (
                "Value of information (EVPI)",
                summary.evpi_answer(drawn, units, contents.horizon),
                uncertainty.evpi(view, drawn, contents.horizon),
                summary.evpi_table(drawn, units, contents.horizon),
            ),
        ]
        for heading, answer, chart, table in sections:
            made.heading(heading, 3)
            made.text(answer)
            made.figure(chart, 240)
            if table:
                made.table(table)
        if evppis := contents.evppis:
            made.heading("Which study is worth funding", 3)
            made.text(evppi_answer(evppis, drawn, units, contents.horizon))
            if contents.evppi_set:
                made.text(evppi_set_answer(contents.evppi_set, units, contents.horizon))
            made.table(evppi_table(evppis, units, contents.horizon, contents.evppi_set))
        made.heading("Ranges", 3)
        made.table(summary.ranges_table(drawn.inputs, units))
