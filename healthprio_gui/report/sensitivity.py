"""The report's section on uncertainty: deterministic and probabilistic analysis, and value of information."""

from dataclasses import replace

from healthprio.formatting import to_digits
from healthprio.presentation import uncertainty as words
from healthprio.presentation.input_descriptions import parameter_descriptions
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.one_way import one_way_answer, tornado_answer, visible_bars
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.report_topics import ReportTopic
from healthprio.presentation.research import evppi_answer, evppi_set_answer, evppi_table, two_way_answer
from healthprio.presentation.segment_names import at_risk
from healthprio.presentation.table import Table
from healthprio.uncertainty.psa import PsaResult
from healthprio_gui.figures import uncertainty as figures
from healthprio_gui.report.outline import Outline

_MOST_BARS = 12
# As in the sentences beside the tables.
_ESTIMATE_DIGITS = 2


def add_uncertainty(outline: Outline, contents: ReportContents) -> None:
    with outline.section("Deterministic sensitivity analysis"):
        _add_tornado(outline, contents)
    with outline.section("Threshold analysis"):
        _add_switching_values(outline, contents)
    if psa := contents.psa:
        with outline.section("Probabilistic sensitivity analysis"):
            _add_psa(outline, contents, psa)
        with outline.section("Value of information"):
            _add_value_of_information(outline, contents, psa)
        with outline.section("Ranges and distributions", ReportTopic.DISTRIBUTIONS):
            _add_ranges(outline, contents, psa)


def _add_tornado(outline: Outline, contents: ReportContents) -> None:
    tornado = contents.tornado
    if tornado is None:
        return
    view = contents.view
    outline.report.text(tornado_answer(tornado, view.units))
    if bars := visible_bars(tornado)[:_MOST_BARS]:
        others = len(tornado.bars) - len(bars)
        outline.report.figure(
            figures.tornado(view, replace(tornado, bars=bars)),
            f"Tornado diagram: the incremental net benefit of {plan_phrase(tornado.plan)} over "
            f"{plan_phrase(tornado.comparator)} at {view.units.per_health(tornado.threshold)}, with each "
            "input at the ends of its range" + (f" (the widest {len(bars)} are shown)" if others else ""),
            100 + 18 * len(bars),
        )


def _add_switching_values(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    view = contents.view
    if varied := contents.one_way:
        made.text(one_way_answer(varied, view.units))
        made.figure(
            figures.one_way(view, varied),
            f"Incremental net benefit over {plan_phrase(varied.comparator)} as “{varied.input.name}” varies, "
            f"at {view.units.per_health(varied.threshold)}",
            220,
        )
    if mapped := contents.two_way:
        first, second = mapped.inputs
        made.text(two_way_answer(mapped, view.solution))
        made.figure(
            figures.two_way(view, mapped),
            f"The best first step {at_risk(view.solution, mapped.segment)}, as “{first.name}” and "
            f"“{second.name}” vary together",
            280,
        )


def _add_psa(outline: Outline, contents: ReportContents, psa: PsaResult) -> None:
    made = outline.report
    view = contents.view
    units = view.units
    compared = f"{plan_phrase(psa.plan)} against {plan_phrase(psa.comparator)}"
    made.text(words.psa_answer(psa, view.solution, view.cap))
    made.table(
        words.intervals_table(psa, units),
        f"Means and 95% intervals over {psa.draws:,} simulations, for {compared}",
    )
    if psa.plan is not psa.comparator:
        made.figure(
            figures.plane(view, psa),
            f"Cost-effectiveness plane of {compared}. Each point is a simulation, and those below the line "
            "are cost-effective",
            230,
        )
    if len(psa.contenders) > 2:
        made.text(words.ceac_answer(psa, units))
        made.figure(
            figures.ceac(view, psa),
            "Cost-effectiveness acceptability curves: the probability that each strategy has the highest "
            "net benefit, by threshold",
            250,
        )
    elif psa.plan is not psa.comparator:
        made.figure(
            figures.ceac(view, psa), f"Cost-effectiveness acceptability curve of {compared}", height=220
        )


def _rounded(table: Table) -> Table:
    """Estimates of money, after the first column, to the digits that the draws can support."""
    rows = [list(row) for row in table.rows]
    for row in rows:
        for place, column in enumerate(table.columns[1:], 1):
            if column.kind == "money":
                row[place] = to_digits(row[place], _ESTIMATE_DIGITS)
    return replace(table, rows=rows)


def _add_value_of_information(outline: Outline, contents: ReportContents, psa: PsaResult) -> None:
    made = outline.report
    units = contents.view.units
    horizon = contents.horizon
    made.text(words.evpi_answer(psa, units, horizon))
    if any(evpi.value for evpi in psa.evpi):
        made.table(
            _rounded(words.evpi_table(psa, units, horizon)),
            "The expected value of perfect information (EVPI), and the probability of cost-effectiveness, "
            "by threshold",
        )
    if not contents.evppis:
        return
    made.text(evppi_answer(contents.evppis, psa, units, horizon))
    if contents.evppi_set:
        made.text(evppi_set_answer(contents.evppi_set, units, horizon))
    valuable = [each for each in contents.evppis if each.value]
    made.table(
        _rounded(evppi_table(valuable, units, horizon, contents.evppi_set)),
        "The expected value of partial perfect information (EVPPI) on each input, at "
        f"{units.per_health(psa.threshold)}",
        note="Knowing any other input exactly was not found to be worth anything."
        if len(valuable) < len(contents.evppis)
        else "",
    )


def _add_ranges(outline: Outline, contents: ReportContents, psa: PsaResult) -> None:
    descriptions = parameter_descriptions(contents.view.study.scenario)
    table = words.ranges_table(psa.inputs, contents.view.units)
    rows = [[descriptions.get(name, name), *cells] for name, *cells in table.rows]
    outline.report.table(
        replace(table, rows=rows),
        "The inputs that were varied, with their ranges and distributions",
        note="The range in the simulations is the 95% interval of the fitted distribution. A range that is "
        "marked as assumed has no published source.",
    )
