"""What is said about one patient in a model with several disease states. With one, it is all empty."""

import numpy as np

from healthprio.formatting import listed, percent
from healthprio.frontiers.population import Population
from healthprio.guidelines.patient import AssumedMix, Visit
from healthprio.presentation.segment_names import at_risk
from healthprio.scenario.states import disease_shares


def chances_text(population: Population, visit: Visit) -> str:
    """“No TB 20% · Susceptible 72% · Resistant 8%”, in the file's order."""
    states = population.scenario.states
    if len(states) <= 2:
        return ""
    chances = np.roll(visit.states, 1).tolist()
    return " · ".join(f"{state.name} {percent(p)}" for state, p in zip(states, chances, strict=True))


def mix_sentence(population: Population, mix: AssumedMix) -> str:
    """Which mix of the disease states the walk-through starts from."""
    states = population.scenario.states[1:]
    if len(states) < 2:
        return ""
    pairs = zip(states, mix.shares.tolist(), strict=True)
    shares = listed([f"{percent(share)} “{state.name}”" for state, share in pairs])
    first = mix.segments[0]
    if not np.ptp(disease_shares(population.scenario), axis=0).any():
        source = "as in the whole population"
    elif len(mix.segments) == 1:
        source = f"as for the patients {at_risk(population, first)}"
    else:
        source = (
            f"the average of the {len(mix.segments)} risk groups at risk {percent(population.risks[first])}"
        )
    return f"The prior risk is assumed to divide into {shares}, {source}."
