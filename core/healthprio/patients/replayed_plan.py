"""Adds up a followed plan, and sets each total beside the one that the model promises.

Every figure is a total for the model's population: the table's mean for one patient, times the model's number
of patients. The intervals cover the chance in who is in the table, and nothing else.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from healthprio.arrays import Flags, Floats
from healthprio.frontiers.population import Supply
from healthprio.patients.cohort import Cohort
from healthprio.patients.following import (
    FollowedPlan,
    baseline_outcomes,
    baseline_set_up_cost,
)
from healthprio.patients.intervals import (
    Stratum,
    interval_of_count,
    interval_of_mean,
    mean_of,
)
from healthprio.plans.ledger import Measure, column_of
from healthprio.plans.plan import Plan
from healthprio.policy.question import Question
from healthprio.scenario.draft import Item, ItemKind
from healthprio.tolerances import AGREEMENT

# The last two columns of the figures of a cell.
_BASELINE_COST = -2
_BASELINE_HEALTH = -1


class LimitOutcome(StrEnum):
    """How a budget or a capacity fared. The middle two mean that the limit lies within the interval."""

    KEPT = "kept"
    PROBABLY_KEPT = "probably kept"
    PROBABLY_PASSED = "probably passed"
    PASSED = "passed"


@dataclass(frozen=True)
class ReplayedFigure:
    promised: float  # by the model
    observed: float
    low: float  # the 95% interval of the observed figure
    high: float

    @property
    def bears_out(self) -> bool:
        """Whether the promise lies within the interval."""
        slack = AGREEMENT * max(abs(self.promised), 1)
        return self.low - slack <= self.promised <= self.high + slack

    def against(self, limit: float) -> LimitOutcome:
        limit += AGREEMENT * abs(limit)
        if self.observed <= limit:
            return LimitOutcome.KEPT if self.high <= limit else LimitOutcome.PROBABLY_KEPT
        return LimitOutcome.PASSED if self.low > limit else LimitOutcome.PROBABLY_PASSED


@dataclass(frozen=True)
class ReplayedDifference:
    """One plan less another, patient by patient, which is far more precise than their own intervals
    suggest."""

    cost: ReplayedFigure
    health: ReplayedFigure
    net_benefit: ReplayedFigure  # in money, at the question's threshold


@dataclass(frozen=True, eq=False)
class ReplayedPlan:
    plan: Plan
    cost: ReplayedFigure  # all that the budget pays for
    health: ReplayedFigure
    over_baseline: ReplayedDifference  # over the baseline for everybody
    first_plans_lead: ReplayedDifference | None  # the replay's first plan less this one. None for that plan
    tested: ReplayedFigure
    treated: ReplayedFigure
    found: ReplayedFigure  # need care, and take a treatment that helps
    missed: ReplayedFigure
    needless: ReplayedFigure
    wrong_treatment: ReplayedFigure
    uses: Mapping[Item, ReplayedFigure]  # of every test and treatment
    events: Mapping[str, ReplayedFigure]
    budget: LimitOutcome | None  # None if the question has none
    capacities: Mapping[Supply, LimitOutcome]
    # These are as in `FollowedPlan`, and count rows of the table.
    unknown_results: Mapping[str, int]
    below_range: Mapping[str, int]
    undecided: Mapping[str, int]
    impossible: int
    ranked_tests: frozenset[str]
    repeated_tests: frozenset[str]  # some patient had them more than once


class PlanTotals:
    """Adds up one followed plan. Arrays are `[cell]`, as in `FollowedPlan`."""

    def __init__(self, followed: FollowedPlan, cohort: Cohort, question: Question) -> None:
        self._followed = followed
        self._cohort = cohort
        self._question = question
        self._population = population = followed.plan.population
        self._patients = float(population.patients.sum())
        self._figures = np.hstack([followed.entries, followed.baseline])  # [cell, column]
        self._counts = np.bincount(followed.cells, minlength=len(self._figures))
        self.weights = np.bincount(followed.cells, cohort.weights, len(self._figures)).astype(float)
        self.needs_care = np.concatenate([route.model.needs_care for route in followed.routes])

        state_count = population.models[0].state_count
        self._is_ill_state = np.arange(state_count) < state_count - 1
        self._is_ill = np.tile(self._is_ill_state, len(followed.routes))
        by_segment = [
            np.hstack([tally.entries, tally.events, baseline_outcomes(model)])
            for tally, model in zip(followed.plan.ledger.tallies, population.models, strict=True)
        ]
        shares = population.states * population.patients[:, None] / self._patients
        self._state_shares = shares.sum(axis=0)
        # `[state, column]`, for each patient of the whole population.
        self._promised = np.einsum("ksc,ks->sc", np.array(by_segment), shares)

    def _strata(self, is_ill: Flags) -> list[Flags]:
        return [np.ones_like(is_ill)] if self._cohort.roles.prevalence is None else [is_ill, ~is_ill]

    def _moments(self, values: Floats) -> list[Stratum]:
        return [
            Stratum.of(values[cells], self.weights[cells], int(self._counts[cells].sum()))
            for cells in self._strata(self._is_ill)
        ]

    def _scaled(
        self, promised: float, strata: list[Stratum], interval: tuple[float, float]
    ) -> ReplayedFigure:
        return ReplayedFigure(*(self._patients * each for each in (promised, mean_of(strata), *interval)))

    def amount(self, figure: Callable[[Floats], Floats]) -> ReplayedFigure:
        """`figure` takes `[…, column]` to the figure that is wanted."""
        strata = self._moments(figure(self._figures))
        return self._scaled(float(figure(self._promised).sum()), strata, interval_of_mean(strata))

    def count(self, figure: Callable[[Floats], Floats]) -> ReplayedFigure:
        """The same for a number of patients or of uses."""
        values = figure(self._figures)
        promised = figure(self._promised)
        expected = [
            promised[states].sum() / (self._state_shares[states].sum() or 1)
            for states in self._strata(self._is_ill_state)
        ]
        strata = self._moments(values)
        interval = interval_of_count(strata, expected, max(float(values.max()), 1.0))
        return self._scaled(float(promised.sum()), strata, interval)

    def advised(self, cells: Flags) -> float:
        """The share of all patients who are in these cells and are advised a treatment."""
        return float(self.weights[cells] @ self._figures[cells, Measure.ADVISED])

    def _with_set_up(self, figure: ReplayedFigure, promised: float, observed: float) -> ReplayedFigure:
        return ReplayedFigure(
            figure.promised + promised,
            figure.observed + observed,
            figure.low + observed,
            figure.high + observed,
        )

    def _difference(
        self, total: Callable[[float, float], ReplayedFigure], promised_set_up: float, set_up: float
    ) -> ReplayedDifference:
        """`total` adds up the difference with the given weights on cost and on health."""
        return ReplayedDifference(
            self._with_set_up(total(1, 0), promised_set_up, set_up),
            total(0, 1),
            self._with_set_up(total(-1, self._question.threshold), -promised_set_up, -set_up),
        )

    def _over_baseline(self) -> ReplayedDifference:
        def total(on_cost: float, on_health: float) -> ReplayedFigure:
            return self.amount(lambda figures: _extra(figures, on_cost, on_health))

        plan = self._followed.plan
        promised_set_up = plan.set_up_cost - baseline_set_up_cost(plan)
        return self._difference(total, promised_set_up, self._followed.extra_set_up_cost)

    def lead_over(self, other: "PlanTotals") -> ReplayedDifference:
        weights = self._cohort.weights
        mine = self._followed
        theirs = other._followed

        def total(on_cost: float, on_health: float) -> ReplayedFigure:
            values = _extra(self._figures, on_cost, on_health)[mine.cells]
            values -= _extra(other._figures, on_cost, on_health)[theirs.cells]
            strata = [
                Stratum.of(values[rows], weights[rows], int(rows.sum()))
                for rows in self._strata(self._cohort.has_disease)
            ]
            promised = _extra(self._promised - other._promised, on_cost, on_health).sum()
            return self._scaled(float(promised), strata, interval_of_mean(strata))

        promised_set_up = mine.plan.set_up_cost - theirs.plan.set_up_cost
        return self._difference(total, promised_set_up, mine.set_up_cost - theirs.set_up_cost)

    def replayed(self, first_plans_lead: ReplayedDifference | None) -> ReplayedPlan:
        followed = self._followed
        plan = followed.plan
        model = self._population.models[0]

        def column(number: int) -> Callable[[Floats], Floats]:
            return lambda figures: figures[..., number]

        def found(figures: Floats) -> Floats:
            in_vain = figures[..., Measure.NEEDLESS] + figures[..., Measure.WRONG_TREATMENT]
            return figures[..., Measure.TREATED] - in_vain

        items = [Item(ItemKind.TEST, test.name) for test in model.tests]
        items += [Item(ItemKind.TREATMENT, name) for name in model.treatments]
        uses = {item: self.count(column(column_of(model, item))) for item in items}
        events = enumerate(model.event_names, len(Measure) + len(items))
        cost = self._with_set_up(self.amount(column(Measure.COST)), plan.set_up_cost, followed.set_up_cost)
        budget = self._question.budget
        limited = [supply for supply in self._population.supplies if np.isfinite(supply.capacity)]
        return ReplayedPlan(
            plan=plan,
            cost=cost,
            health=self.amount(column(Measure.HEALTH)),
            over_baseline=self._over_baseline(),
            first_plans_lead=first_plans_lead,
            tested=self.count(column(Measure.TESTED)),
            treated=self.count(column(Measure.TREATED)),
            found=self.count(found),
            missed=self.count(column(Measure.MISSED)),
            needless=self.count(column(Measure.NEEDLESS)),
            wrong_treatment=self.count(column(Measure.WRONG_TREATMENT)),
            uses=uses,
            events={name: self.amount(column(number)) for number, name in events},
            budget=None if budget is None else cost.against(budget),
            capacities={supply: uses[supply.item].against(supply.capacity) for supply in limited},
            unknown_results=followed.unknown_results,
            below_range=followed.below_range,
            undecided=followed.undecided,
            impossible=followed.impossible,
            ranked_tests=followed.ranked_tests,
            repeated_tests=frozenset(
                model.tests[test].name
                for route in followed.routes
                for test, times in Counter(sum(route.stages, ())).items()
                if times > 1
            ),
        )


def _extra(figures: Floats, on_cost: float, on_health: float) -> Floats:
    """A weighted sum of the cost and the health over the baseline's, from `[…, column]`."""
    cost = figures[..., Measure.COST] - figures[..., _BASELINE_COST]
    health = figures[..., Measure.HEALTH] - figures[..., _BASELINE_HEALTH]
    return on_cost * cost + on_health * health
