"""A report's methods section, in the terms of health technology assessment, written from the model."""

from dataclasses import dataclass

from healthprio.presentation import methods_analysis, methods_model
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.report_topics import ReportTopic


@dataclass(frozen=True)
class MethodsPart:
    topic: ReportTopic
    heading: str
    paragraphs: list[str]


def methods_section(contents: ReportContents) -> list[MethodsPart]:
    """The parts in reading order, without those that this model gives nothing to say in."""
    view = contents.view
    outcomes = "Outcomes and costs" if methods_model.has_costs(view) else "Outcomes"
    parts = (
        (ReportTopic.DECISION_PROBLEM, "Decision problem", methods_model.decision_problem(view)),
        (ReportTopic.POPULATION, "Population", methods_model.population(view)),
        (ReportTopic.COMPARATORS, "Interventions and comparators", methods_model.comparators(view)),
        (ReportTopic.STRUCTURE, "Model structure", methods_model.structure(view)),
        (ReportTopic.OUTCOMES, outcomes, methods_model.outcomes(view)),
        (ReportTopic.MARKOV_MODELS, "Markov models", methods_model.markov_models(view.study.scenario)),
        (ReportTopic.CHOICE, "How the recommendation was chosen", methods_analysis.choice(view)),
        (ReportTopic.FIT, "Fit to patient records, and validation", methods_analysis.fit(view)),
        (ReportTopic.FURTHER_ANALYSES, "Further analyses", methods_analysis.further_analyses(contents)),
        (ReportTopic.UNCERTAINTY_METHODS, "Analysis of uncertainty", methods_analysis.uncertainty(contents)),
        (ReportTopic.ASSUMPTIONS, "Assumptions and limitations", methods_analysis.assumptions(view)),
        (ReportTopic.SOFTWARE, "Software", methods_analysis.software()),
    )
    return [
        MethodsPart(topic, heading, list(filter(None, paragraphs)))
        for topic, heading, paragraphs in parts
        if any(paragraphs)
    ]
