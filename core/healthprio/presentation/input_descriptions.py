"""What a parameter is called in a document, whose reader has not seen the formulas that use its name.

A parameter has no description of its own, but its source often holds one: "Assumed. The relative risk of
stroke under warfarin." Only a sentence that opens with the name of a quantity is taken for that, so that a
citation never stands in for a name.
"""

import re
from collections import Counter
from dataclasses import replace

from healthprio.presentation.names import capitalised
from healthprio.presentation.report_contents import ReportContents
from healthprio.scenario.schema import Parameter, Scenario
from healthprio.uncertainty.evppi import Evppi
from healthprio.uncertainty.input_record import Input
from healthprio.uncertainty.one_way import Tornado

_QUANTITY = re.compile(
    r"(?:the )?(?P<description>(?:yearly |annual |monthly |mean |relative |absolute )?"
    r"(?:chance|probability|risk|odds ratio|hazard ratio|rate|share|proportion|prevalence|number|cost|price"
    r"|duration|quality of life|utility|disability weight|QALYs|DALYs) "
    r"(?:of|that|with|without|after|under|lost|per) .+)",
    re.IGNORECASE,
)
# A year, or a phrase such as these, marks the title of a study or a remark about one.
_CITATION = re.compile(r"\b(?:19|20)\d\d\b|et al\b|https?:|\b(?:is|are|was|were) (?:from|taken|assumed)\b")
# A longer one would not fit beside a bar of the tornado diagram.
_MOST_LETTERS = 60


def _description(parameter: Parameter) -> str | None:
    for sentence in re.split(r"(?<=\.)\s+", parameter.source.strip()):
        match = _QUANTITY.fullmatch(sentence.rstrip("."))
        if match and not _CITATION.search(sentence) and len(match["description"]) <= _MOST_LETTERS:
            return capitalised(match["description"])
    return None


def parameter_descriptions(scenario: Scenario) -> dict[str, str]:
    """By name, for the parameters that have a description which no other shares."""
    found = {parameter.name: _description(parameter) for parameter in scenario.parameters}
    uses = Counter(found.values())
    return {name: text for name, text in found.items() if text and uses[text] == 1}


def with_descriptions(contents: ReportContents) -> ReportContents:
    """A copy for printing, in whose sensitivity analyses the parameters go by their descriptions."""
    descriptions = parameter_descriptions(contents.view.study.scenario)

    def described(each: Input) -> Input:
        return replace(each, name=descriptions[each.name]) if each.name in descriptions else each

    def diagram(tornado: Tornado) -> Tornado:
        return replace(tornado, bars=[replace(bar, input=described(bar.input)) for bar in tornado.bars])

    def evppi(value: Evppi) -> Evppi:
        return replace(value, inputs=tuple(map(described, value.inputs)))

    copy = replace(contents)
    if contents.tornado:
        copy.tornado = diagram(contents.tornado)
    if brief := contents.probability_cost_effective:
        copy.probability_cost_effective = replace(brief, tornado=diagram(brief.tornado))
    if contents.one_way:
        copy.one_way = replace(contents.one_way, input=described(contents.one_way.input))
    if contents.two_way:
        first, second = map(described, contents.two_way.inputs)
        copy.two_way = replace(contents.two_way, inputs=(first, second))
    if contents.evppis:
        copy.evppis = list(map(evppi, contents.evppis))
    if contents.evppi_set:
        copy.evppi_set = evppi(contents.evppi_set)
    return copy
