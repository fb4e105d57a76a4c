"""The strategies that a scenario states, with current practice among them.

A file can state current practice as a pathway marked `current`, or in a short form of its own. The short
form becomes a pathway here, and follows the others. No code above this module tells the two forms apart.
"""

from contextlib import suppress
from itertools import compress

import numpy as np

from healthprio.arrays import logit
from healthprio.errors import Extra, InputError, KeyPath
from healthprio.formatting import percent
from healthprio.frontiers.evidence import CERTAIN, SAME_RISK, log_ratios
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Diagnostic
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol, treatment_leaves
from healthprio.guidelines.editing import with_pathway
from healthprio.guidelines.fitting import as_guideline
from healthprio.guidelines.guideline import in_results
from healthprio.guidelines.pathways import as_pathway, pathway_plan, written_protocol
from healthprio.plans.plan import Origin, Plan
from healthprio.scenario.accuracy import Accuracy
from healthprio.scenario.checks import accuracy_of
from healthprio.scenario.current_practice import KEY
from healthprio.scenario.draft import Draft, is_number, items, put, records
from healthprio.scenario.schema import Branch, Node, PracticeBand, Scenario
from healthprio.scenario.validation import require_sound
from healthprio.tolerances import TIE

NAME = "Current practice"


def practice_number(scenario: Scenario) -> int | None:
    """Which of the strategies is current practice, if any is."""
    for number, pathway in enumerate(scenario.pathways):
        if pathway.current:
            return number
    return len(scenario.pathways) if scenario.current_practice else None


def strategy_count(scenario: Scenario) -> int:
    return len(scenario.pathways) + (practice_number(scenario) == len(scenario.pathways))


def strategy_plan(population: Population, number: int) -> Plan:
    """Raises `InputError` if that strategy has a fault."""
    if number < len(population.scenario.pathways):
        return pathway_plan(population, number)
    return _short_form_plan(population)


def current_practice(population: Population) -> Plan:
    number = practice_number(population.scenario)
    if number is None:
        raise InputError(
            "The model has no current practice. Choose one in the Current practice step of the Model page."
        )
    return strategy_plan(population, number)


def strategy_path(draft: Draft, number: int) -> KeyPath:
    """Where the draft holds the strategy of this number."""
    return ("pathways", number) if number < len(items(draft, "pathways")) else (KEY,)


def with_practice_as_pathway(draft: Draft, scenario: Scenario | None) -> Draft:
    """The draft with the short form as its last pathway, unless a pathway already takes its place.

    `scenario` is the draft validated, or None if it has errors.
    """
    if not items(draft, KEY) or any(pathway.get("current") for _, pathway in records(draft, "pathways")):
        return draft
    pathway = {"name": NAME, "bands": [_as_entered(draft, band) for _, band in records(draft, KEY)]}
    if scenario is not None:
        with suppress(InputError):
            pathway = as_pathway(as_guideline(_short_form_plan(Population(scenario))), NAME)
    return with_pathway(put(draft, (KEY,), None), pathway | {"current": True})


def _as_entered(draft: Draft, band: Draft) -> Draft:
    """For a rule that has a fault: its names are kept, so that the fault shows and can be corrected."""
    node: Draft = {"treat": band.get("treat")}
    if band.get("test"):
        first = {"results": [[label] for label in _treated_results(draft, band)], "then": node}
        node = {"tests": [band["test"]], "branches": [first, {"then": {"treat": band.get("otherwise")}}]}
    return {"from_risk": band.get("from_risk"), "protocol": node}


def _treated_results(draft: Draft, band: Draft) -> list[object]:
    """The labels of the results that lead to the band's treatment, as far as a faulty draft tells."""
    cutoff = band.get("cutoff")
    if cutoff is not None:
        # Which results reach it depends on each prior risk. No test has this label, so it is flagged
        # until results are chosen, and is never taken for another rule.
        return [f"an updated risk of {percent(cutoff) if is_number(cutoff) else cutoff} or more"]
    start = band.get("from_result")
    table = accuracy_of(next((x for _, x in records(draft, "tests") if x.get("name") == band["test"]), None))
    if table is None or start not in table.labels or len(table.labels) == 2:
        return [start or "positive"]
    reaching = table.listed_from if len(items(draft, "states")) > 2 else table.as_alarming_as
    return list(compress(table.labels, reaching(table.labels.index(start))))


def _short_form_plan(population: Population) -> Plan:
    """A cut-off in updated risk means other results at each prior risk, so segments are taken one by one."""
    require_sound(population.scenario, Extra.CURRENT_PRACTICE)
    bands = population.scenario.current_practice
    starts = [band.from_risk for band in bands]
    band_of = np.searchsorted(starts, population.risks + TIE) - 1
    segments = zip(band_of, population.models, population.risks.tolist(), strict=True)
    protocols = [_protocol(bands[band], model, risk) for band, model, risk in segments]
    return in_results(Plan(population, protocols, Origin.PRACTICE), starts).plan


def _by_listed_order(band: PracticeBand, model: Model, test: Diagnostic) -> Protocol:
    """With more than two states a result has no one likelihood ratio, so the cut-off goes by the list.

    The segments' mixes play no part: what doctors do today must not change with the population.
    """
    start = test.labels.index(str(band.from_result))
    if len(test.labels) == 2 and band.from_result == "positive":
        treated = np.arange(2) == start
    else:
        even_mix = np.array([test.chances[:-1].mean(axis=0), test.chances[-1]])
        treated = Accuracy(test.labels, even_mix).listed_from(start)
    results = tuple((label,) for label in compress(test.labels, treated))
    branches = (Branch(results=results, then=Node(treat=band.treat)), Branch(then=Node(treat=band.otherwise)))
    return written_protocol(model, Node(tests=(test.name,), branches=branches))


def _protocol(band: PracticeBand, model: Model, risk: float) -> Protocol:
    leaves = treatment_leaves(model)
    treatment = model.treatments.index(band.treat)
    if not band.test:
        return leaves[treatment]
    number = [test.name for test in model.tests].index(band.test)
    test = model.tests[number]
    if not model.has_two_states:
        return _by_listed_order(band, model, test)
    panel = model.panel((number,))
    log_lr = panel.log_ratio
    if band.cutoff is not None:
        treated = log_lr + np.clip(logit(risk), -CERTAIN, CERTAIN) >= logit(band.cutoff) - SAME_RISK
    elif band.from_result:
        treated = log_lr >= log_ratios(test.chances)[test.labels.index(band.from_result)] - SAME_RISK
    else:
        treated = log_lr > SAME_RISK
    otherwise = model.treatments.index(str(band.otherwise))
    return Protocol(None, panel, np.where(treated, treatment, otherwise), leaves)
