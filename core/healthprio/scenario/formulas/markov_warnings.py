"""Markov models that can be worked out, but probably do not count what their author meant."""

from collections.abc import Iterator

import numpy as np

from healthprio.errors import Problem
from healthprio.formatting import significant
from healthprio.scenario.formulas.calculation import Calculation
from healthprio.scenario.formulas.markov import COUNTINGS, MarkovCohort
from healthprio.scenario.formulas.markov_definitions import MarkovDefinition
from healthprio.scenario.formulas.syntax import CYCLE
from healthprio.tolerances import AGREEMENT


def markov_warnings(calculation: Calculation) -> list[Problem]:
    """One for each place, though several Markov models may share their states."""
    warnings = list(_hidden_cycle(calculation))
    for name, markov in calculation.markov_models.items():
        if markov and calculation.totals(name):
            warnings += _acute_states(markov, calculation.entered.cohorts[name])
    first = {warning.path: warning for warning in reversed(warnings)}
    return list(first.values())[::-1]


def _hidden_cycle(calculation: Calculation) -> Iterator[Problem]:
    if not any(markov and markov.cycles_per_year > 1 for markov in calculation.markov_models.values()):
        return
    for name, path in calculation.parameters.items():
        if name.casefold() == CYCLE:
            yield Problem.warning(
                (*path[:-1], "name"),
                f"In formulas, “{name}” means this parameter, not the number of a Markov model's cycle. "
                "Rename the "
                "parameter if you need that number.",
            )


def _acute_states(markov: MarkovDefinition, cohort: MarkovCohort) -> Iterator[Problem]:
    """States that patients start in and all leave at once, and that stand for one costly or harmful event.

    Those who arrive in such a state are counted there for one whole cycle. Those who start in it are not.
    """
    counted = 1 - COUNTINGS[markov.counting]
    if counted == 1:
        return
    is_acute = (cohort.start[:, 0] > 0) & (cohort.leaving[0, :, 0] > 1 - AGREEMENT)
    health = cohort.health.yearly[0, :, 0]
    for number in np.flatnonzero(is_acute).tolist():
        state = markov.states[number]
        if any(path[: len(state)] == state for path in markov.entries):
            continue
        cause = (
            "Patients who start in this state all leave it in the first cycle, so "
            f"{'half-cycle correction' if counted else 'counting at the end'} in the Markov model "
            f"“{markov.name}” "
            "counts"
        )
        cost = float(cohort.cost.yearly[0, number, 0])
        likeliest_next = cohort.target[np.argmax(cohort.chances[0, :, 0] * (cohort.source == number))]
        if cost:
            yield Problem.warning(
                (*state, "cost"),
                f"{cause} {significant(cost * counted / markov.cycles_per_year)} of this "
                f"{significant(cost)}. "
                "To count a one-off cost in full, enter it as the state's cost on entry.",
                remedy_key="on_entry",
            )
        elif health[number] < health[likeliest_next]:
            yield Problem.warning(
                (*state, "health"),
                f"{cause} {'half' if counted else 'none'} of their time in it. To count a one-off loss of "
                "health in full, enter it as the state's health lost on entry.",
                remedy_key="on_entry",
            )
