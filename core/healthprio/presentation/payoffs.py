"""At which risks each treatment is worth giving without a test."""

import math
from dataclasses import dataclass, replace

import numpy as np

from healthprio.arrays import Floats
from healthprio.formatting import Units, listed
from healthprio.frontiers.compile import compile_model
from healthprio.frontiers.model import Model
from healthprio.policy.payoff import advantage
from healthprio.presentation.added_value import pays_off
from healthprio.presentation.table import Column, Table
from healthprio.scenario import schema
from healthprio.scenario.states import disease_shares

# The sentence names this many treatments. The table has them all.
_MOST_NAMED = 3


@dataclass(frozen=True)
class Payoffs:
    model: Model  # of two states, in which the kinds of the disease are pooled
    threshold: float
    table: Table
    sentence: str


def payoffs(scenario: schema.Scenario, group: str | None, units: Units) -> Payoffs:
    """Each treatment against the baseline, at the scenario's first threshold."""
    by_state = compile_model(scenario, group)
    model = _with_kinds_pooled(by_state, scenario, group)
    threshold = (scenario.analysis.thresholds or schema.Analysis().thresholds)[0]
    others = [k for k in range(len(model.treatments)) if k != model.baseline]
    rows = [
        [model.treatments[k], *(pays_off(model, k, at) for at in (math.inf, threshold, 0))] for k in others
    ]
    titles = ("Given without a test", "Improves health", "Cost-effective", "Saves money")
    table = Table("When each pays off", [*map(Column, titles)], rows, units)
    if not others:
        return Payoffs(model, threshold, table, "Add a second treatment, so that there is a choice.")
    where = _at_which_risks if by_state.has_two_states else _in_which_states
    verdicts = [f"“{model.treatments[k]}” {where(by_state, k, threshold)}" for k in others[:_MOST_NAMED]]
    sentence = (
        f"Compared with “{model.treatments[model.baseline]}”, and at {units.per_health(threshold)}, "
        f"{', and '.join(verdicts)}."
    )
    return Payoffs(model, threshold, table, sentence)


def _at_which_risks(model: Model, treatment: int, threshold: float) -> str:
    risks = pays_off(model, treatment, threshold)
    if risks == "never":
        return "is not worth giving at any risk"
    if risks == "at any risk":
        return "is worth giving at any risk"
    return f"is worth giving when the risk of the disease is {risks}"


def _in_which_states(model: Model, treatment: int, threshold: float) -> str:
    gains = advantage(model, treatment, threshold) > 0
    states = [f"“{state}”" for state, gain in zip(model.states, gains, strict=True) if gain]
    if not states:
        return "is not worth giving to anyone"
    if gains[:-1].all():
        return "is worth giving to everyone" if gains[-1] else "is worth giving for every kind of the disease"
    return (
        "is worth giving "
        f"{f'for {listed(states)}' if len(states) < 3 else f'in {len(states)} of the {len(gains)} states'}"
    )


def _with_kinds_pooled(model: Model, scenario: schema.Scenario, group: str | None) -> Model:
    """A model of two states for judging treatments without a test: its diseased have the patients' mix of
    kinds."""
    if model.has_two_states:
        return model
    cases = np.array(
        [each.risk * each.patients * (group in (None, each.group)) for each in scenario.segments]
    )
    mix = np.average(disease_shares(scenario), axis=0, weights=cases if cases.any() else None)

    def pooled(outcomes: Floats) -> Floats:
        return np.array([mix @ outcomes[:-1], outcomes[-1]])

    return replace(
        model,
        health=pooled(model.health),
        treatment_cost=pooled(model.treatment_cost),
        post_cost=pooled(model.post_cost),
    )
