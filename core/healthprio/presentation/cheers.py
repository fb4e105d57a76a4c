"""Where a report meets each of the 28 items of CHEERS 2022, and what its authors must still add.

The numbers and topics are those of Husereau et al., BMJ 2022;376:e067975. An item counts as met only where
the report holds all that it asks for. The program knows no reasons, so "and why" is always the authors' part.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from healthprio.presentation.methods_model import all_tests, all_treatments
from healthprio.presentation.report_topics import MOST_INPUT_ROWS, ReportTopic
from healthprio.presentation.table import Column, Table
from healthprio.scenario.schema import Parameter, Scenario, Test, Treatment, units
from healthprio.uncertainty.inputs import Inputs

CHEERS_INTRODUCTION = (
    "The Consolidated Health Economic Evaluation Reporting Standards (CHEERS) 2022 list 28 items that an "
    "economic evaluation should report (Husereau D, Drummond M, Augustovski F, et al. BMJ "
    "2022;376:e067975). “Met” means that this report holds the information. It is not a judgement of "
    "quality."
)


@dataclass(frozen=True)
class CheersItem:
    """It is met if there is nothing `to_add`, and left to the authors if it has no `places`."""

    topic: str
    places: list[str]
    to_add: str = ""

    @property
    def status(self) -> str:
        if not self.places:
            return "Left to the authors"
        return "Partly met" if self.to_add else "Met"


_BRIEF = "Brief"
Places = Mapping[ReportTopic, str]


def cheers_table(scenario: Scenario, places: Places) -> Table:
    """`places` holds the number of the section, such as “1.2”, for each topic that the report covers."""
    items = [*_framing(scenario, places), *_methods(scenario, places), *_results(scenario, places)]
    rows = [
        [str(number), item.topic, item.status, ", ".join(item.places), item.to_add]
        for number, item in enumerate(items, 1)
    ]
    titles = ("Item", "Topic", "Status", "Section", "For the authors to add")
    return Table("CHEERS 2022", [*map(Column, titles)], rows, units(scenario))


def _at(places: Places, *topics: ReportTopic) -> list[str]:
    return list(dict.fromkeys(places[topic] for topic in topics if topic in places))


def _framing(scenario: Scenario, places: Places) -> list[CheersItem]:
    """Items 1 to 10."""
    problem = _at(places, ReportTopic.DECISION_PROBLEM)
    markov = _at(places, ReportTopic.MARKOV_MODELS)
    discount = scenario.discount
    has_rates = discount is not None and (discount.cost is not None or discount.health is not None)

    def setting(topic: str, stated_in: list[str], what: str) -> CheersItem:
        return CheersItem(topic, stated_in, "Why it was chosen." if stated_in else f"{what}, and why.")

    return [
        CheersItem("Title", [_BRIEF], "That it is an economic evaluation, and of what."),
        CheersItem("Abstract", [_BRIEF], "A structured abstract, drawn from the brief."),
        CheersItem("Background and objectives", problem, "The context, and why the decision matters."),
        CheersItem("Health economic analysis plan", [], "Whether there was one, and where it is."),
        CheersItem(
            "Study population", _at(places, ReportTopic.POPULATION), "Age, sex and clinical features."
        ),
        CheersItem("Setting and location", [], "The country and the level of care."),
        CheersItem("Comparators", _at(places, ReportTopic.COMPARATORS), "Why these were chosen."),
        setting("Perspective", problem if scenario.perspective else [], "Whose costs and health count"),
        setting("Time horizon", (problem if scenario.time_horizon else []) + markov, "The period covered"),
        setting("Discount rate", (problem if has_rates else []) + markov, "The rates behind the inputs"),
    ]


def _methods(scenario: Scenario, places: Places) -> list[CheersItem]:
    """Items 11 to 21."""
    outcomes = _at(places, ReportTopic.OUTCOMES)
    inputs = _at(places, ReportTopic.INPUTS)
    dated = _at(places, ReportTopic.DECISION_PROBLEM) if scenario.price_year else []
    prices = "Any conversion of currency or year." if dated else "The price year, and any conversion."

    def analysis(topic: str, results: ReportTopic, if_absent: str) -> CheersItem:
        if results in places:
            return CheersItem(topic, _at(places, ReportTopic.FURTHER_ANALYSES, results))
        return CheersItem(topic, [], if_absent)

    was_varied = ReportTopic.UNCERTAINTY_RESULTS in places
    return [
        CheersItem("Selection of outcomes", outcomes),
        CheersItem("Measurement of outcomes", inputs, "How the sources measured them."),
        CheersItem("Valuation of outcomes", [], "Whose preferences, and by which method."),
        CheersItem(
            "Measurement and valuation of resources and costs",
            outcomes + inputs,
            "How unit costs were found.",
        ),
        CheersItem("Currency, price date and conversion", dated + outcomes, prices),
        CheersItem(
            "Rationale and description of model",
            _at(places, ReportTopic.STRUCTURE, ReportTopic.MARKOV_MODELS, ReportTopic.SOFTWARE),
            "Why this structure, and where to get the model.",
        ),
        CheersItem(
            "Analytics and assumptions",
            _at(places, ReportTopic.CHOICE, ReportTopic.FIT, ReportTopic.ASSUMPTIONS),
            "How inputs were derived, and the model checked.",
        ),
        analysis("Characterising heterogeneity", ReportTopic.SUBGROUPS, "Any analysis of subgroups."),
        analysis("Characterising distributional effects", ReportTopic.EQUITY, "Who gains, and who loses."),
        CheersItem(
            "Characterising uncertainty",
            _at(places, ReportTopic.UNCERTAINTY_METHODS) if Inputs(scenario).uncertain else [],
            "" if was_varied else "A full analysis of uncertainty.",
        ),
        CheersItem("Approach to engagement with patients and others", [], "Who was involved, and how."),
    ]


def _results(scenario: Scenario, places: Places) -> list[CheersItem]:
    """Items 22 to 28."""
    effects = _at(places, ReportTopic.SCENARIOS, ReportTopic.UNCERTAINTY_RESULTS)
    return [
        _parameters(scenario, places),
        CheersItem(
            "Summary of main results",
            [_BRIEF, *_at(places, ReportTopic.INCREMENTAL_ANALYSIS, ReportTopic.COSTS)],
        ),
        CheersItem(
            "Effect of uncertainty",
            effects,
            "The effect of the discount rate and time horizon."
            if effects
            else "How it affects the findings.",
        ),
        CheersItem("Effect of engagement with patients and others", [], "What their involvement changed."),
        CheersItem(
            "Findings, limitations, generalisability and current knowledge",
            [_BRIEF, *_at(places, ReportTopic.ASSUMPTIONS)],
            "Ethics, other settings and other studies.",
        ),
        CheersItem("Source of funding", [], "Who paid, and their role."),
        CheersItem("Conflicts of interest", [], "Each author's declaration."),
    ]


def _parameters(scenario: Scenario, places: Places) -> CheersItem:
    items: list[Test | Treatment | Parameter] = [
        *all_tests(scenario),
        *all_treatments(scenario),
        *scenario.parameters,
    ]
    missing = []
    if ReportTopic.INPUTS not in places:
        missing.append("The inputs' values and sources.")
    elif not all(each.source for each in items):
        missing.append("The sources that are missing.")
    else:
        # A model has no place for these.
        missing.append("The sources of the population and its risks.")
    lengths = [len(test.counts or test.results or ()) for test in all_tests(scenario)]
    lengths.append(sum(bool(segment.patients) for segment in scenario.segments))
    if ReportTopic.INPUTS in places and max(lengths) > MOST_INPUT_ROWS:
        missing.append("The long tables, from the workbook.")
    if ReportTopic.DISTRIBUTIONS not in places:
        missing.append("Ranges and distributions.")
    found = _at(places, ReportTopic.DISTRIBUTIONS, ReportTopic.INPUTS)
    return CheersItem("Study parameters", found, " ".join(missing))
