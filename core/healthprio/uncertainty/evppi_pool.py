"""The pool of plans that the EVPPI chooses among, with each one's net monetary benefit (NMB) in each draw.

There are far too many plans to value them all. So the pool holds those that are the best in some *trial*: the
model as entered, the model with one input at a high or a low value, and some of the draws themselves.

With no limits, segments are decided apart, and the pool is a list of protocols for each. Say the trials find
3 protocols for each of 4 segments. Those 12 *options* are valued, and they make 3⁴ = 81 plans.

A set-up cost, a capacity or a budget ties the segments together. The options are then whole plans: in each
trial, the best that is found among those that are feasible. Under a limit, the PSA's pool of plans is first
widened by a search at each input's two extremes.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from healthprio.arrays import Floats, Ints, offsets
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.rollback import best_protocols
from healthprio.plans.evaluator_draws import DrawEvaluator
from healthprio.plans.tree import Tree
from healthprio.progress import Monitor
from healthprio.uncertainty.derived_inputs import Values
from healthprio.uncertainty.evppi_regression import NetBenefits
from healthprio.uncertainty.fixed_plans import FixedPlans, net_monetary_benefit
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.plan_pool import PlanPool
from healthprio.uncertainty.psa import PsaResult
from healthprio.uncertainty.sampled_models import SampledModel, SampledModels

# Each trial takes a rollback. An input is tried at these quantiles of its draws.
_TRIAL_DRAWS = 40
_TRIAL_QUANTILES = (0.01, 0.99)
# Whole plans cannot be combined, so more of them must be found.
_WHOLE_PLAN_DRAWS = 60
_WHOLE_PLAN_QUANTILES = (0.02, 0.2, 0.8, 0.98)
_SEARCHED_QUANTILES = (0.02, 0.98)
# These bound the time and the memory. Beyond the last, only the first draws are used.
_MOST_BANDS = 50
_MOST_PROTOCOLS_PER_BAND = 16
_MOST_OPTIONS_TIMES_DRAWS = 4_000_000


def pooled_net_benefits(psa: PsaResult, monitor: Monitor) -> NetBenefits:
    """At the PSA's chosen threshold, for its first draws: all of them, unless they would take much memory."""
    options: Sequence[_WholePlans | _Protocols]
    if psa.choice.is_by_segment(psa.values):
        options = _protocols_by_scope(psa, monitor.part(0, 0.3))
    else:
        options = [_WholePlans(psa, monitor.part(0, 0.3))]
    sizes = [size for each in options for size in each.sizes]
    draws = psa.values.first(_MOST_OPTIONS_TIMES_DRAWS // sum(sizes))
    batches = psa.inputs.batches(draws, monitor.part(0.3, 1), "Valuing the plans in each simulation")
    nmb = np.vstack([np.hstack([each.nmb(batch) for each in options]) for batch in batches])
    choices = [slice(start, stop) for start, stop in pairwise(offsets(np.array(sizes)).tolist())]
    return NetBenefits(nmb, choices, psa.rounding.nmb(psa.threshold))


def _trials(
    psa: PsaResult, quantiles: Sequence[float], draws: int, monitor: Monitor
) -> Iterator[SampledModel]:
    inputs = psa.inputs
    values: list[Values] = [{}]
    for each in inputs.uncertain:
        column = psa.values.columns[each.path]
        if column.ndim == 1:
            varied = inputs.draws({each.path: np.quantile(column, quantiles)}, len(quantiles))
            values += [varied.at(place) for place in np.flatnonzero(varied.possible).tolist()]
    values += [psa.values.at(draw) for draw in range(min(draws, psa.draws))]
    return map(inputs.sampled_model, monitor.each(values, "Finding the plans to choose among"))


class _WholePlans:
    """The best feasible plan of each trial. They make one choice between them."""

    def __init__(self, psa: PsaResult, monitor: Monitor) -> None:
        self._threshold = psa.threshold
        scope_of = {k: scope for scope, members in enumerate(psa.inputs.members) for k in members.tolist()}
        # Equal protocols become one object, which is then valued once for all the plans that have it.
        protocols: dict[Hashable, Protocol] = {}
        choice = psa.choice
        if isinstance(choice, PlanPool):
            choice = choice.copy()
            for trial in _trials(psa, _SEARCHED_QUANTILES, 0, monitor.part(0, 0.7)):
                choice.search(trial, psa.threshold, monitor.silent())
            monitor = monitor.part(0.7, 1)
        plans = []
        for trial in _trials(psa, _WHOLE_PLAN_QUANTILES, _WHOLE_PLAN_DRAWS, monitor):
            best = enumerate(choice.best_protocols(trial, psa.threshold))
            plans.append(tuple(protocols.setdefault((scope_of[k], each.key), each) for k, each in best))
        distinct = list(dict.fromkeys(plans))
        self.sizes = [len(distinct)]
        self._plans = FixedPlans(psa.inputs, distinct)

    def nmb(self, sampled: SampledModels) -> Floats:
        """`[draw, plan]`, after set-up costs."""
        return net_monetary_benefit(self._plans.figures_by_draw(sampled).T, self._threshold).T


def _protocols_by_scope(psa: PsaResult, monitor: Monitor) -> list["_Protocols"]:
    pools = [
        _ScopePool(psa.inputs, scope, psa.threshold)
        for scope, members in enumerate(psa.inputs.members)
        if psa.inputs.may_have_patients[members].any()
    ]
    for trial in _trials(psa, _TRIAL_QUANTILES, _TRIAL_DRAWS, monitor):
        for pool in pools:
            pool.add_best(trial)
    return [_Protocols(pool) for pool in pools]


class _ScopePool:
    """The protocols found for one scope. A *band* is a segment, or neighbours in risk if there are many."""

    def __init__(self, inputs: Inputs, scope: int, threshold: float) -> None:
        self.inputs = inputs
        self.scope = scope
        self.threshold = threshold
        members = inputs.members[scope]
        bands = _bands(inputs.base, members[inputs.may_have_patients[members]])
        self._members = np.concatenate(bands)
        self._starts = offsets(np.array([len(band) for band in bands]))[:-1]
        self._protocols: dict[Hashable, Protocol] = {}
        self._times_best: list[Counter[Hashable]] = [Counter() for _ in bands]

    def patients(self, sampled: SampledModels) -> Floats:
        """`[band, state, draw]`"""
        return np.add.reduceat(sampled.patients_by_state[self._members], self._starts)

    def add_best(self, trial: SampledModel) -> None:
        model = trial.models[self.scope]
        patients = self.patients(SampledModels.of(trial))[..., 0]
        total = patients.sum(axis=1, keepdims=True)
        priors = np.divide(patients, total, out=trial.priors[self._members[self._starts]], where=total > 0)
        best = best_protocols(model, self.inputs.rollbacks[self.scope].graph(model), priors, self.threshold)
        for times_best, protocol in zip(self._times_best, best, strict=True):
            self._protocols.setdefault(protocol.key, protocol)
            times_best[protocol.key] += 1

    def most_often_best(self) -> list[list[Protocol]]:
        """`[band][option]`"""
        kept = [each.most_common(_MOST_PROTOCOLS_PER_BAND) for each in self._times_best]
        return [[self._protocols[key] for key, _ in band] for band in kept]


class _Protocols:
    """One scope's options, band after band, laid out once for all draws. Each band is a choice."""

    def __init__(self, pool: _ScopePool) -> None:
        self._pool = pool
        by_band = pool.most_often_best()
        self.sizes = [len(protocols) for protocols in by_band]
        protocols = [each for band in by_band for each in band]
        self._evaluator = DrawEvaluator(Tree(pool.inputs.base.models[pool.scope], protocols))

    def nmb(self, sampled: SampledModels) -> Floats:
        """`[draw, option]`, for all of its band's patients."""
        return np.vstack([self._nmb(part) for part in sampled.parts(self._evaluator.batch_size)])

    def _nmb(self, sampled: SampledModels) -> Floats:
        pool = self._pool
        figures = self._evaluator.figures(sampled.models[pool.scope])
        per_patient = (figures @ np.array([-1, pool.threshold])).take(self._evaluator.tree.place, axis=2)
        patients = pool.patients(sampled).repeat(self.sizes, axis=0).transpose(1, 2, 0)
        return np.broadcast_to((per_patient * patients).sum(axis=0), (sampled.count, sum(self.sizes)))


def _bands(base: SampledModel, members: Ints) -> list[Ints]:
    """The segments of each band. Bands are narrower where there are more patients."""
    if len(members) <= _MOST_BANDS:
        return [members[[place]] for place in range(len(members))]
    by_risk = members[np.argsort(base.risks[members], kind="stable")]
    sizes = base.patients[by_risk] + base.patients[by_risk].mean()
    edges = np.searchsorted(sizes.cumsum(), np.linspace(0, sizes.sum(), _MOST_BANDS + 1)[1:-1])
    return [band for band in np.split(by_risk, edges) if len(band)]
