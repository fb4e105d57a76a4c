"""The expected value of partial perfect information (EVPPI): the value of knowing some inputs exactly.

In: a finished PSA, and one input or a set of them, such as all that one study would measure. Out: the EVPPI
in money, with its Monte Carlo standard error.

`evppi_pool` finds the plans to choose among, and values them in each of the PSA's draws. `evppi_regression`
regresses those net benefits on the inputs that would be known. It is net benefit that is regressed, and not
the model's figures, because the mean of a product is not the product of the means: one parameter may move
both a test's sensitivity and the gain from treating those that it finds.

A plan outside the pool might make better use of the information, so a value is given as "at least".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from healthprio.errors import InputError
from healthprio.progress import Monitor
from healthprio.uncertainty.evppi_pool import pooled_net_benefits
from healthprio.uncertainty.evppi_regression import (
    Control,
    linear_terms,
    value_of_knowing,
    value_of_knowing_all,
)
from healthprio.uncertainty.input_record import Input
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.psa import PsaResult

# Leaving out impossible draws ties the inputs together. Above this share, none is used as a control variate.
_MOST_LEFT_OUT_FOR_CONTROLS = 0.02


@dataclass(frozen=True)
class Evppi:
    """The EVPPI of a set of inputs: in money, for one cohort, at the PSA's chosen threshold."""

    inputs: tuple[Input, ...]
    value: float
    standard_error: float

    @property
    def input(self) -> Input:
        """The input, where the set has only one."""
        (only,) = self.inputs
        return only


def has_uncertain_parameters(psa: PsaResult) -> bool:
    return any(each.path[0] == "parameters" for each in psa.inputs.uncertain)


def uncertain_inputs_named(inputs: Inputs, names: Sequence[str]) -> tuple[Input, ...]:
    """These inputs, each once. A name that is unknown, or whose input is not drawn, is refused."""
    chosen = tuple(inputs.named(name) for name in dict.fromkeys(names))
    for each in chosen:
        if each not in inputs.uncertain:
            raise InputError(
                f"“{each.name}” does not vary in the simulations, so there is nothing to learn about it. "
                f"The uncertain inputs are: {'; '.join(other.name for other in inputs.uncertain) or 'none'}."
            )
    return chosen


def evppi_by_input(psa: PsaResult, monitor: Monitor) -> list[Evppi]:
    """One for each uncertain input, the largest first."""
    return EvppiAnalysis(psa, monitor).by_input


class EvppiAnalysis:
    """Making one values the pool in every draw, which is the slow part. Each set of inputs is then quick.

    `by_input` has each uncertain input's own EVPPI, the largest first.
    """

    def __init__(self, psa: PsaResult, monitor: Monitor) -> None:
        self._inputs = psa.inputs
        self._benefits = pooled_net_benefits(psa, monitor.part(0, 0.9))
        count = len(self._benefits.nmb)
        self._columns = {each: psa.values.columns[each.path][:count] for each in psa.inputs.uncertain}
        self._terms = {each: linear_terms(column) for each, column in self._columns.items()}
        self._controls: dict[Input, list[Control]] = {}
        if psa.left_out <= _MOST_LEFT_OUT_FOR_CONTROLS * psa.draws:
            self._controls = {each: self._controls_of(each, not psa.left_out) for each in self._columns}
        singly = monitor.part(0.9, 1).each(psa.inputs.uncertain, "Valuing each input")
        self.by_input = sorted((self._of((each,)) for each in singly), key=lambda evppi: -evppi.value)

    def together(self, names: Sequence[str]) -> Evppi:
        """The EVPPI of knowing all of these inputs. It is not the sum of their own."""
        return self._of(uncertain_inputs_named(self._inputs, names))

    def _of(self, known: tuple[Input, ...]) -> Evppi:
        unknown = [each for each in self._columns if each not in known]
        if not unknown:
            return Evppi(known, *value_of_knowing_all(self._benefits))
        no_terms = np.empty((len(self._benefits.nmb), 0))
        terms = np.hstack([no_terms, *(self._terms[each] for each in known)])
        # Knowing one input of a correlated pair says something of the other, so that effect must stay in.
        pairs = [{each.sensitivity, each.specificity} for each in self._inputs.correlations]
        partners = set().union(*(pair for pair in pairs if not pair.isdisjoint(known)))
        independent = [each for each in unknown if each not in partners]
        controls = [control for each in independent for control in self._controls.get(each, [])]
        return Evppi(known, *value_of_knowing(self._benefits, terms, controls))

    def _controls_of(self, each: Input, is_mean_known: bool) -> list[Control]:
        """Net benefit is nearly linear in a figure. A parameter's formulas may bend, so it adds its
        square."""
        column = self._columns[each]
        terms = self._terms[each]
        if column.ndim > 1 or not terms.size:
            return [Control.of(term) for term in terms.T]
        controls = [Control.of(column, each.distribution.mean if is_mean_known else None)]
        square = terms[:, 0] ** 2
        if each.path[0] == "parameters" and np.ptp(square):
            controls.append(Control.of(square))
        return controls
