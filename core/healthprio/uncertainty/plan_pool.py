"""The choice of plan under a capacity or a budget, from a pool of plans that keep those limits.

An exact search in every draw would take too long. So a few sampled models are searched, by column generation
and a binary program as in `allocation.capacity`, and the plans found there are tried in all the others. The
best of the pool has at most the net monetary benefit (NMB) of the true best, so a value of information from
it is a lower bound.

Say there are 100 scans for two segments of 100 patients. One searched draw scans the first segment, and
another the second. Every draw then takes the better of those two plans, and none scans both.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, compress

import numpy as np

from healthprio.allocation.capacity.columns import COST, HEALTH, USES, ColumnPricer, Columns
from healthprio.allocation.capacity.enumeration import every_column
from healthprio.allocation.capacity.limits import SetUp, fits
from healthprio.arrays import Flags, Floats, Ints
from healthprio.frontiers.population import Population
from healthprio.frontiers.protocol import Protocol, Start, treatment_leaves
from healthprio.frontiers.rollback import best_protocols, net_benefit_rounding
from healthprio.plans.ledger import Measure, column_of
from healthprio.plans.plan import Plan
from healthprio.policy.feasibility import infeasibility
from healthprio.progress import UNWATCHED, Monitor
from healthprio.tolerances import LIMIT_SLACK
from healthprio.uncertainty.derived_inputs import Draws
from healthprio.uncertainty.feasible_plans import PlanChoice, RolledBack, without
from healthprio.uncertainty.fixed_plans import FixedPlans, net_monetary_benefit, with_set_up_costs
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.sampled_models import SampledModel, SampledModels

# Rounds of column generation in one search. The shadow prices seldom move after so many.
_ROUNDS = 5
# Segments cannot be split, so the best plan may need protocols that are best at other shadow prices.
_PRICE_FACTORS = (0.5, 2, 8)
# The binary program stops within this share of the range of NMB, or after so many nodes.
_GAP = 1e-4
_NODES = 50
# A small model's undominated protocols are all tried, unless a segment has more than so many.
_MOST_LISTED = 100


def can_bind(inputs: Inputs, budget: float | None) -> bool:
    """Whether there is a budget, or a capacity that some plan could pass as entered."""
    most_uses = inputs.patients.sum() * max(sum(inputs.base.models[0].stages), 1)
    return budget is not None or bool((inputs.base.supplies[:, 0] < most_uses).any())


@dataclass(frozen=True)
class Limits:
    """What a plan must keep, besides the model's capacities."""

    budget: float | None = None
    # Whether cost and uses are judged in each sampled model. If not, a plan is feasible if it is as entered.
    follow_inputs: bool = False

    def of(self, sampled: SampledModel) -> Floats:
        """`[cost or each supply's uses]`: the most allowed."""
        return np.append(math.inf if self.budget is None else self.budget, sampled.supplies[:, 0])

    def kept_by(self, totals: Floats, sampled: SampledModel) -> Flags:
        """`[plan]`, from `totals[plan, cost or health or each supply's uses]`."""
        return self.kept_by_draw(totals[None], SampledModels.of(sampled))[0]

    def kept_by_draw(self, totals: Floats, sampled: SampledModels) -> Flags:
        """`[draw, plan]`, from `totals[draw, plan, figure]`."""
        budget = math.inf if self.budget is None else self.budget
        limits = np.insert(sampled.supplies[:, 0], 0, budget, axis=0).T[:, None]
        return np.all(np.delete(totals, 1, axis=2) <= limits + LIMIT_SLACK * np.abs(limits), axis=2)


class PlanPool(PlanChoice):
    """Chooses among the `known` plans and those that `search` has added, and each segment's best of them."""

    is_exact = False

    def __init__(
        self, inputs: Inputs, limits: Limits, known: Sequence[Plan], dependent: SampledModel | None = None
    ) -> None:
        """`dependent` is as for `FixedPlans`."""
        super().__init__(inputs, keeps_outline=dependent is None)
        self.limits = limits
        self._dependent = dependent
        self._segments = np.flatnonzero(inputs.may_have_patients).tolist()
        model = inputs.base.models[0]
        self._baseline = [treatment_leaves(model)[model.baseline]] * len(inputs.patients)
        self._plans: dict[tuple[object, ...], Sequence[Protocol]] = {}
        for plan in known:
            if not infeasibility(plan, None).breaches:
                self.add(plan.protocols)
        self.add(self._baseline)

    def add(self, protocols: Sequence[Protocol]) -> None:
        self._plans.setdefault(tuple(protocols[segment].key for segment in self._segments), protocols)
        for stale in ("_fixed", "_as_entered"):
            vars(self).pop(stale, None)

    @cached_property
    def _fixed(self) -> FixedPlans:
        return FixedPlans(self.inputs, list(self._plans.values()), self._dependent)

    @cached_property
    def _as_entered(self) -> Floats:
        return self._fixed.by_segment(SampledModels.of(self.inputs.base))

    def copy(self) -> "PlanPool":
        """A pool that can grow without this one."""
        other = copy.copy(self)
        other._plans = dict(self._plans)
        return other

    @cached_property
    def listed(self) -> list[list[Protocol]]:
        """Plans that hold, between them, each segment's undominated protocols as entered. None if it is
        large.

        Segments cannot be split, so the best plan may need a protocol that no shadow price makes the best.
        """
        pricer = ColumnPricer(Population(self.inputs.scenario))
        columns = every_column(pricer, UNWATCHED)
        if columns is None or (most := int(np.bincount(columns.owner).max())) > _MOST_LISTED:
            return []
        plans = [list(self._baseline) for _ in range(most)]
        for owner, segment in enumerate(pricer.population.populated.tolist()):
            for plan, column in zip(plans, np.flatnonzero(columns.owner == owner).tolist(), strict=False):
                plan[segment] = columns.protocols[column]
        return plans

    def is_by_segment(self, draws: Draws) -> bool:
        return False

    def best_nmb_by_draw(self, rolled: RolledBack) -> Floats:
        parts = rolled.sampled.parts(self._fixed.batch_size)
        return np.concatenate([self._best(part, rolled.thresholds)[0] for part in parts]).T

    def best_protocols(self, sampled: SampledModel, threshold: float) -> list[Protocol]:
        plans = list(self._plans.values())
        picks = self._best(SampledModels.of(sampled), [threshold])[1][0, 0]
        return [plans[pick][segment] for segment, pick in enumerate(picks.tolist())]

    def best_starts(self, sampled: SampledModel, threshold: float, segments: Sequence[int]) -> list[Start]:
        protocols = self.best_protocols(sampled, threshold)
        return [protocols[segment].start for segment in segments]

    def nmb_by_plan(self, sampled: SampledModels, threshold: float) -> Floats:
        """`[draw, plan]`, whether it is feasible or not."""
        return net_monetary_benefit(self._fixed.figures_by_draw(sampled).T, threshold).T

    def has_feasible_plan(self, sampled: SampledModel) -> bool:
        return bool(self.limits.kept_by(self._fixed.figures(sampled), sampled).any())

    def _best(self, sampled: SampledModels, thresholds: Sequence[float]) -> tuple[Floats, Ints]:
        """The most NMB, `[draw, threshold]`, and the plan that each segment then follows, `[…, segment]`.

        If no plan keeps the budget, the cheapest that keeps the capacities stands in.
        """
        drawn = self._fixed.by_segment(sampled)
        judged = drawn if self.limits.follow_inputs else self._as_entered
        judged_in = sampled if self.limits.follow_inputs else SampledModels.of(self.inputs.base)
        plan_count = drawn.shape[1]
        prices = np.array(thresholds)[:, None]
        # Of protocols or plans that tie, the first is taken, so that rounding makes no switching value.
        model = self.inputs.base.models[0]
        rounding = prices * [[net_benefit_rounding(model, each)] for each in thresholds]
        patients = sampled.patients.T[:, None]
        # [draw, threshold, plan, segment]
        by_segment = prices[..., None] * drawn[:, None, ..., 1] - drawn[:, None, ..., 0]
        nearly_best = by_segment.max(axis=2) - rounding * patients
        mixed = (by_segment >= nearly_best[:, :, None]).argmax(axis=2)

        def totals(figures: Floats, models: SampledModels) -> Floats:
            """`[draw, each plan and then each threshold's mixed one, figure]`"""
            figures = np.broadcast_to(figures, drawn.shape)
            of_mixed = np.take_along_axis(figures, mixed[..., None], axis=1)
            return with_set_up_costs(np.hstack([figures.sum(axis=2), of_mixed.sum(axis=2)]), models)

        loads = totals(judged, judged_in)
        is_feasible = self.limits.kept_by_draw(loads, judged_in)
        keeps_capacities = fits(loads[..., 2:], judged_in.supplies[:, 0].T[:, None])
        cheapest = np.where(keeps_capacities, loads[..., 0], np.inf).argmin(axis=1)
        lacks_plan = ~is_feasible.any(axis=1)
        is_feasible[lacks_plan, cheapest[lacks_plan]] = True
        own = totals(drawn, sampled)[:, None]
        nmb = np.where(is_feasible[:, None], prices * own[..., 1] - own[..., 0], -np.inf)
        most = nmb.max(axis=2, keepdims=True)
        best = (nmb >= most - rounding * patients.sum(axis=2, keepdims=True)).argmax(axis=2)[..., None]
        if_mixed = np.take_along_axis(mixed, np.maximum(best - plan_count, 0), axis=1)
        return most[..., 0], np.where(best < plan_count, best, if_mixed)

    def search(self, sampled: SampledModel, threshold: float, monitor: Monitor) -> None:
        """Adds the feasible plan of most NMB that can be found for this model."""
        search = _Search(self, sampled, threshold)
        unlimited = super().best_protocols(sampled, threshold)
        columns = search.columns(unlimited)
        totals = columns.figures.sum(axis=0)
        totals[COST] += (totals[USES:] > 0) @ search.judged_in.supplies[:, 1]
        # Even if it passes a limit, some of its protocols may serve, and it may fit in another model.
        self.add(unlimited)
        if fits(totals[COST:], self.limits.of(search.judged_in)):
            return
        self.bound_in.append(sampled)
        # The pool's best so far is among the columns, so a search that stops early loses nothing.
        so_far = self.best_protocols(sampled, threshold)
        columns = columns.joined(search.columns(self._baseline, so_far, *self.listed))
        if found := search.best_plan(columns, totals[USES:] == 0, monitor):
            by_segment = dict(zip(self._segments, found, strict=True))
            self.add([by_segment.get(segment, protocol) for segment, protocol in enumerate(unlimited)])

    def fixed(self, plans: Sequence[Sequence[Protocol]]) -> FixedPlans:
        return FixedPlans(self.inputs, plans, self._dependent)


class _Search:
    """One model's best plan within the limits. Its columns hold NMB where others hold health."""

    def __init__(self, pool: PlanPool, sampled: SampledModel, threshold: float) -> None:
        self._pool = pool
        self._sampled = sampled
        self._threshold = threshold
        self._segments = np.flatnonzero(pool.inputs.may_have_patients).tolist()
        self.judged_in = sampled if pool.limits.follow_inputs else pool.inputs.base

    def columns(self, *plans: Sequence[Protocol]) -> Columns:
        """A column for each segment that may have patients, in each plan."""
        fixed = self._pool.fixed(plans)

        def figures_in(sampled: SampledModel) -> Floats:
            return fixed.by_segment(SampledModels.of(sampled))[0][:, self._segments]

        drawn = figures_in(self._sampled)
        judged = drawn if self.judged_in is self._sampled else figures_in(self.judged_in)
        figures = np.dstack(
            [self._threshold * drawn[..., 1] - drawn[..., 0], judged[..., 0], judged[..., 2:]]
        )
        return Columns(
            np.repeat(np.arange(len(self._segments)), len(plans)),
            figures.transpose(1, 0, 2).reshape(-1, figures.shape[2]),
            [plan[segment] for segment in self._segments for plan in plans],
        )

    def best_plan(self, columns: Columns, unused: Flags, monitor: Monitor) -> list[Protocol] | None:
        """One protocol for each owner of `columns`. The best plan with no limits leaves `unused` closed."""
        # Only a model with limits waits for PuLP and HiGHS to load.
        from healthprio.allocation.capacity.programs import solve_whole_segments

        best = None
        most_nmb = -math.inf
        no_prices = np.zeros(1 + len(unused))
        for set_up in self._set_ups(unused):
            monitor.check()
            usable = set_up.usable(columns).joined(self.columns(self._priced(set_up.closed, no_prices)))
            set_up_cost = self._sampled.supplies[:, 1] @ ~set_up.closed
            if usable.highest(usable.figures[:, HEALTH]).sum() - set_up_cost <= most_nmb:
                continue
            usable = self._generated(usable, set_up)
            nmb = usable.figures[:, HEALTH]
            gap = _GAP * float((usable.highest(nmb) - usable.lowest(nmb)).sum())
            chosen, _ = solve_whole_segments(usable, nmb, set_up.limits, gap, _NODES, monitor)
            if chosen is not None and nmb[chosen].sum() - set_up_cost > most_nmb:
                most_nmb = nmb[chosen].sum() - set_up_cost
                best = usable.take(chosen).protocols
        return best

    def _set_ups(self, unused: Flags) -> list[SetUp]:
        """Those with at most one item closed or at most one open, which is all of them for three items."""
        costs = self.judged_in.supplies[:, 1]
        is_optional = costs > 0
        choices = [unused & is_optional]
        for count in (0, 1):
            for few in combinations(np.flatnonzero(is_optional), count):
                is_among = np.isin(np.arange(len(costs)), few)
                choices += [is_among, is_optional & ~is_among]
        set_ups = []
        for closed in {each.tobytes(): each for each in choices}.values():
            limits = self._pool.limits.of(self.judged_in)
            cost = float(costs @ ~closed)
            limits[0] -= cost
            set_ups.append(SetUp(closed | (limits[1:] == 0), cost, limits))
        return set_ups

    def _generated(self, columns: Columns, set_up: SetUp) -> Columns:
        """With the protocols that are best at the limits' shadow prices, or near them."""
        from healthprio.allocation.capacity.programs import solve_shadow_prices

        for _ in range(_ROUNDS):
            prices = solve_shadow_prices(columns, columns.figures[:, HEALTH], set_up.limits)
            count = len(columns.owner)
            columns = columns.joined(self.columns(self._priced(set_up.closed, prices)))
            if len(columns.owner) == count:
                break
        plans = [self._priced(set_up.closed, factor * prices) for factor in _PRICE_FACTORS]
        for supply in np.flatnonzero(np.isfinite(set_up.limits[1:]) & ~set_up.closed):
            plans.append(self._priced(set_up.closed | (np.arange(len(set_up.closed)) == supply), prices))
        return columns.joined(self.columns(*plans))

    def _priced(self, closed: Flags, prices: Floats) -> list[Protocol]:
        """Each segment's best protocol, if cost and each supply's uses are charged at `prices`, in money."""
        pool = self._pool
        models = without(self._sampled, frozenset(compress(pool.items, closed))).models
        shadow_prices = np.zeros(len(models[0].tests) + len(models[0].treatments))
        places = [column_of(models[0], item) - len(Measure) for item in pool.items]
        shadow_prices[places] = prices[1:] / self._threshold
        threshold = self._threshold / (1 + prices[0])
        protocols: dict[int, Protocol] = {}
        for scope, (model, members) in enumerate(zip(models, pool.inputs.members, strict=True)):
            priors = self._sampled.priors[members]
            best = best_protocols(model, pool.rollbacks(scope).graph(model), priors, threshold, shadow_prices)
            protocols.update(zip(members.tolist(), best, strict=True))
        return [protocols[segment] for segment in range(len(protocols))]


def choice_across(
    inputs: Inputs,
    budget: float | None,
    known: Sequence[Plan],
    models: Sequence[SampledModel],
    threshold: float,
    monitor: Monitor,
    dependent: SampledModel | None = None,
) -> PlanChoice:
    """For deterministic analysis over a grid of models, in each of which a plan must keep the limits.

    It is the exact choice if no limit binds in any of them.
    """
    exact = PlanChoice(inputs, keeps_outline=dependent is None)
    if budget is None and np.isinf(inputs.base.supplies[:, 0]).all():
        return exact
    pool = PlanPool(inputs, Limits(budget, follow_inputs=True), known, dependent)
    for sampled in monitor.each([inputs.base, *models], "Finding plans that stay within the limits"):
        pool.search(sampled, threshold, monitor.silent())
    return pool if pool.bound_in else exact
