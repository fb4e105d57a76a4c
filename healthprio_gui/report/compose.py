"""The report: a brief, its contents, the methods, the sections that were asked for, and the CHEERS table."""

from healthprio.presentation.cheers import CHEERS_INTRODUCTION, cheers_table
from healthprio.presentation.input_descriptions import with_descriptions
from healthprio.presentation.methods_section import methods_section
from healthprio.presentation.names import plan_phrase
from healthprio.presentation.report_contents import ReportContents, Section
from healthprio.presentation.report_topics import ReportTopic
from healthprio.presentation.validation import shown_validation_table
from healthprio_gui.report import results
from healthprio_gui.report.brief import add_brief
from healthprio_gui.report.document import Report
from healthprio_gui.report.inputs import add_inputs
from healthprio_gui.report.outline import Outline
from healthprio_gui.report.sensitivity import add_uncertainty

_WRITERS = {
    Section.GUIDELINE: results.add_guideline,
    Section.STRATEGIES: results.add_strategies,
    Section.BUDGET: results.add_budget,
    Section.RISK: results.add_risk_groups,
    Section.EQUITY: results.add_equity,
    Section.WORTH: results.add_worth,
    Section.WHAT_IF: results.add_scenarios,
    Section.UNCERTAINTY: add_uncertainty,
    Section.INPUTS: add_inputs,
}
_TOPICS = {
    Section.STRATEGIES: ReportTopic.INCREMENTAL_ANALYSIS,
    Section.EQUITY: ReportTopic.EQUITY,
    Section.WHAT_IF: ReportTopic.SCENARIOS,
    Section.UNCERTAINTY: ReportTopic.UNCERTAINTY_RESULTS,
    Section.INPUTS: ReportTopic.INPUTS,
}


def report(contents: ReportContents) -> Report:
    contents = with_descriptions(contents)
    view = contents.view
    made = Report(view.study.scenario.name)
    add_brief(made, contents)
    if not contents.sections:
        return made
    made.contents()
    made.heading("Appendix", 1, new_page=True)
    if view.plan != view.optimum:
        made.text(
            f"The results are those of {plan_phrase(view.plan)}, unless they name another plan. The exact "
            "optimum is the best possible plan within the budget and limits, however long its rules.",
            "muted",
        )
    made.text(" ".join(contents.omitted), "muted")
    outline = Outline(made)
    with outline.section("Methods"):
        _add_methods(outline, contents)
    for section, write in _WRITERS.items():
        if contents.prints(section):
            with outline.section(section.heading, _TOPICS.get(section)):
                write(outline, contents)
    with outline.section("CHEERS 2022 checklist"):
        made.text(CHEERS_INTRODUCTION)
        made.table(
            cheers_table(view.study.scenario, outline.places),
            "The items of CHEERS 2022: where this report meets each, and what is left to its authors",
        )
    return made


def _add_methods(outline: Outline, contents: ReportContents) -> None:
    made = outline.report
    for part in methods_section(contents):
        with outline.section(part.heading, part.topic):
            if part.topic is ReportTopic.ASSUMPTIONS:
                made.bullets(part.paragraphs)
            else:
                made.text("\n".join(part.paragraphs))
            if part.topic is ReportTopic.FIT and (table := shown_validation_table(contents.view)):
                made.table(
                    table,
                    "The recommendation on patients who were left out of the fit, beside the model's own "
                    "estimate",
                )
