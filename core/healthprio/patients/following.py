"""Follows a plan through real patients, by their own results and their confirmed diagnoses.

What the table does not record applies as the model's expected value. Say a test costs 10 and 80% of patients
accept it, and a patient's result leads to a drug that costs 100. That patient counts as 0.8 tested and 0.8
treated, at a cost of 88.

A *route* is the tests that a patient is offered, stage by stage, and the treatment that is then advised.
Patients of one route and one state have the same figures, so those are worked out once.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, logit
from healthprio.errors import InputError
from healthprio.formatting import percent
from healthprio.frontiers.evidence import CERTAIN
from healthprio.frontiers.model import Model, Tests
from healthprio.frontiers.panel import Panel
from healthprio.frontiers.protocol import Protocol
from healthprio.guidelines.guideline import Band, GuidedPlan, in_results
from healthprio.guidelines.risk_rules import RiskRule
from healthprio.patients.cohort import Cohort
from healthprio.patients.placement import Placement
from healthprio.plans.ledger import Measure, column_of
from healthprio.plans.plan import Plan
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.draft import Item
from healthprio.tolerances import TIE

# The measures of a ledger that are counted for real patients, besides the uses of tests and treatments.
MEASURES = (
    Measure.COST,
    Measure.HEALTH,
    Measure.TESTED,
    Measure.ADVISED,
    Measure.TREATED,
    Measure.NEEDLESS,
    Measure.MISSED,
    Measure.WRONG_TREATMENT,
)


@dataclass(frozen=True)
class PatientRoute:
    model: Model
    stages: tuple[Tests, ...]
    treatment: int

    def entries(self) -> Floats:
        """`[state, column]`: a tally's columns, of which only `MEASURES` and uses are filled, then events."""
        model = self.model
        sheet = np.zeros((model.state_count, len(Measure)))
        tests_had = np.zeros(len(model.tests))
        given = np.zeros(len(model.treatments))
        reach = 1.0
        for tests in self.stages:
            step = model.step(tests)
            sheet[:, Measure.COST] += reach * step.expected_cost
            sheet[:, Measure.HEALTH] += reach * (step.killed * model.death_health - step.expected_health_loss)
            np.add.at(tests_had, list(tests), reach * step.uptake)
            given[model.baseline] += reach * step.leaving
            reach *= step.retention
        given[self.treatment] += reach * model.uptake[self.treatment]
        given[model.baseline] += reach * (1 - model.uptake[self.treatment])

        is_care = np.arange(len(given)) != model.baseline
        treated = given[is_care].sum()
        sheet[:, Measure.COST] += model.counted_cost @ given
        sheet[:, Measure.HEALTH] += model.health @ given
        sheet[:, Measure.TESTED] = model.step(self.stages[0]).uptake if self.stages else 0
        sheet[:, Measure.ADVISED] = reach * is_care[self.treatment]
        sheet[:, Measure.TREATED] = treated
        sheet[:, Measure.NEEDLESS] = treated * ~model.needs_care
        sheet[:, Measure.MISSED] = given[model.baseline] * model.needs_care
        sheet[:, Measure.WRONG_TREATMENT] = (~model.helps & is_care) @ given * model.needs_care
        events = np.zeros((model.state_count, len(model.event_names)))
        if model.event_names:
            events += np.einsum("t,ste->se", given, model.events)
            for had, test in zip(tests_had, model.tests, strict=True):
                events += had * test.events
        uses = np.tile(np.append(tests_had, given), (model.state_count, 1))
        return np.hstack([sheet, uses, events])


@dataclass(frozen=True, eq=False)
class FollowedPlan:
    """Arrays are `[patient]`, unless they say otherwise. A *cell* is one route in one state."""

    plan: Plan
    routes: tuple[PatientRoute, ...] = field(repr=False)
    cells: Ints = field(repr=False)  # the route's place times the number of states, plus the state
    # By test, the patients who were offered it and whose cell held none of its results. Each was read as the
    # result whose likelihood ratio is nearest to 1.
    unknown_results: dict[str, int]
    below_range: dict[str, int]  # likewise, those under the first result's `from`
    undecided: dict[str, int]  # likewise, those with a limit such as "<80" that spans several results
    impossible: int  # patients with results that the model holds impossible. They go on in the same way
    ranked_tests: frozenset[str]  # scores with no units, whose cut-offs were taken from the patients

    @cached_property
    def entries(self) -> Floats:
        """`[cell, column]`, as in `PatientRoute.entries`."""
        return np.concatenate([route.entries() for route in self.routes])

    @cached_property
    def baseline(self) -> Floats:
        """`[cell, cost or health]` with no test and the baseline treatment."""
        return np.concatenate([baseline_outcomes(route.model) for route in self.routes])

    def per_patient(self, what: Measure | Item) -> Floats:
        assert isinstance(what, Item) or what in MEASURES
        return self.entries[:, column_of(self.routes[0].model, what)][self.cells]

    @property
    def extra_cost(self) -> Floats:
        """Over the baseline. Set-up costs belong to no patient, and are in `extra_set_up_cost`."""
        return (self.entries[:, Measure.COST] - self.baseline[:, 0])[self.cells]

    @property
    def extra_health(self) -> Floats:
        return (self.entries[:, Measure.HEALTH] - self.baseline[:, 1])[self.cells]

    @cached_property
    def set_up_cost(self) -> float:
        """For the whole population. What the plan expects to use is set up, even if nobody here needs it."""
        supplies = zip(self.plan.population.supplies, self.plan.uses, strict=True)
        return sum(s.fixed_cost for s, uses in supplies if uses > 0 or self.per_patient(s.item).any())

    @property
    def extra_set_up_cost(self) -> float:
        return self.set_up_cost - baseline_set_up_cost(self.plan)


def baseline_outcomes(model: Model) -> Floats:
    """`[state, cost or health]`"""
    return np.column_stack([model.counted_cost[:, model.baseline], model.health[:, model.baseline]])


def baseline_set_up_cost(plan: Plan) -> float:
    model = plan.population.models[0]
    return plan.population.scenario.treatments[model.baseline].fixed_cost


def follow(
    plan: Plan, cohort: Cohort, placement: Placement | None = None, monitor: Monitor = UNWATCHED
) -> FollowedPlan:
    """Every patient of the cohort is followed to a treatment. Plans of one model can share a `placement`."""
    placement = placement or Placement(plan.population, cohort)
    walk = _PatientWalk(placement, monitor)
    if placement.segments is not None:
        for segment, patients in _grouped(placement.segments, np.arange(len(cohort))):
            walk.enter(plan.population.groups[segment])
            walk.by_results(plan.protocol(segment), patients, ())
    else:
        bands = bands_of(plan)
        for number, patients in _grouped(placement.groups, np.arange(len(cohort))):
            group = placement.group_names[number]
            walk.enter(group)
            walk.by_bands([band for band in bands if band.group == group], patients)
    return FollowedPlan(
        plan,
        tuple(walk.routes),
        walk.route_of * plan.population.models[0].state_count + placement.states,
        {name: int(marks.sum()) for name, marks in walk.unknown.items()},
        {name: int(marks.sum()) for name, marks in walk.below_range.items()},
        {name: int(marks.sum()) for name, marks in walk.undecided.items()},
        int(walk.is_impossible.sum()),
        frozenset(walk.ranked_tests),
    )


def bands_of(plan: Plan) -> tuple[Band, ...]:
    """The bands as printed. A plan that is no guideline has one for each run of segments with one
    protocol."""
    return (plan.guideline if isinstance(plan, GuidedPlan) else in_results(plan)).bands


def tests_used(plan: Plan) -> set[str]:
    """Those that it can call for, in any patient."""
    names: set[str] = set()
    seen: set[int] = set()
    waiting: list[Protocol | RiskRule | int] = [band.step for band in bands_of(plan)]
    for step in waiting:  # the list grows as more are met
        if not isinstance(step, Protocol | RiskRule) or step.panel is None or id(step) in seen:
            continue
        seen.add(id(step))
        names.update(step.panel.names)
        if isinstance(step, RiskRule):
            waiting += [then for split in step.splits for then in split.then]
        else:
            waiting += [step.then[k] for k in np.unique(step.route).tolist()]
    return names


def _grouped(keys: Ints, members: Ints) -> Iterator[tuple[int, Ints]]:
    """Each key that occurs, with the members that have it."""
    order = np.argsort(keys, kind="stable")
    in_order = keys[order]
    edges = [0, *(np.flatnonzero(np.diff(in_order)) + 1).tolist(), len(keys)]
    for first, stop in pairwise(edges):
        if stop > first:
            yield int(in_order[first]), members[order[first:stop]]


class _PatientWalk:
    """Takes all the patients who are at one step on to their next steps together."""

    def __init__(self, placement: Placement, monitor: Monitor) -> None:
        self._placement = placement
        self._monitor = monitor
        self._count = len(placement.cohort)
        self._group = placement.group_names[0]
        self._model = placement.population.models[0]
        self.routes: dict[PatientRoute, int] = {}
        self.route_of = np.zeros(self._count, dtype=np.int64)
        self.is_impossible = np.zeros(self._count, dtype=bool)
        self.unknown: dict[str, Flags] = {}
        self.below_range: dict[str, Flags] = {}
        self.undecided: dict[str, Flags] = {}
        self.ranked_tests: set[str] = set()

    def enter(self, group: str | None) -> None:
        population = self._placement.population
        self._group = group
        self._model = population.models[population.by_group[group][0]]

    def by_bands(self, bands: list[Band], patients: Ints) -> None:
        """`bands` are those of the patients' group."""
        self._require_apart_by_risk(bands)
        risks = self._placement.risks
        own = self._assumed_risks(bands, len(patients)) if risks is None else risks[patients]
        starts = [band.from_risk for band in bands[1:]]
        for place, rows in _grouped(np.searchsorted(starts, own * (1 + TIE), "right"), np.arange(len(own))):
            band = bands[place]
            if isinstance(band.step, Protocol):
                self.by_results(band.step, patients[rows], ())
            else:
                self._by_updated_risk(band.step, patients[rows], logit(band.start_risks(own[rows])), ())

    def _assumed_risks(self, bands: list[Band], count: int) -> Floats:
        """With no column of risks, a plan can be followed only if it is the same for the whole group."""
        population = self._placement.population
        risks = population.risks[population.by_group[self._group]]
        protocols = {
            each.key for band in bands for each in band.protocols(population.risks[[*band.segments]])
        }
        if len(protocols) > 1:
            raise InputError(
                "The plan depends on each patient's prior risk. Name the column that holds that risk, or "
                "the name of the patient's risk group."
            )
        return np.full(count, risks[0])

    def _require_apart_by_risk(self, bands: list[Band]) -> None:
        population = self._placement.population
        for below, above in pairwise(bands):
            risk = population.risks[below.segments[-1]] if below.segments else None
            if risk is not None and risk * (1 + TIE) >= above.from_risk:
                raise InputError(
                    f"The plan has different rules for two risk groups whose risk is {percent(risk)}, so a "
                    "patient's risk does not say which applies. Give the risk groups names, and name the "
                    "column that holds them."
                )

    def by_results(self, protocol: Protocol, patients: Ints, stages: tuple[Tests, ...]) -> None:
        if protocol.panel is None:
            self._end(self._model.treatments.index(str(protocol.treatment)), patients, stages)
            return
        steps = protocol.route[self._branches(protocol.panel, patients)]
        for step, onward in _grouped(steps, patients):
            self.by_results(protocol.then[step], onward, (*stages, protocol.panel.tests))

    def _by_updated_risk(
        self, rule: RiskRule | int, patients: Ints, log_odds: Floats, stages: tuple[Tests, ...]
    ) -> None:
        if not isinstance(rule, RiskRule):
            self._end(rule, patients, stages)
            return
        branches = self._branches(rule.panel, patients)
        updated = np.clip(log_odds, -CERTAIN, CERTAIN) + rule.panel.log_ratio[branches]
        for split in rule.splits:
            first = split.part.branches.start
            rows = np.flatnonzero((branches >= first) & (branches < split.part.branches.stop))
            starts = split.runs(log_odds[rows])[:, 1:-1]
            steps = (starts <= branches[rows, None] - first).sum(axis=1)
            for step, onward in _grouped(steps, rows):
                done = (*stages, rule.panel.tests)
                self._by_updated_risk(split.then[step], patients[onward], updated[onward], done)

    def _end(self, treatment: int, patients: Ints, stages: tuple[Tests, ...]) -> None:
        route = PatientRoute(self._model, stages, int(treatment))
        self.route_of[patients] = self.routes.setdefault(route, len(self.routes))

    def _branches(self, panel: Panel, patients: Ints) -> Ints:
        """`[patient given]`: the branch that their results take. Those that do not fit are marked."""
        self._monitor.check()
        results = []
        is_known = np.ones(len(patients), dtype=bool)
        for test in panel.diagnostics:
            matched = self._placement.results(test, self._group)
            results.append(matched.results[patients])
            is_known &= ~matched.is_unknown[patients]
            self._mark(self.unknown, test.name, patients[matched.is_unknown[patients]])
            self._mark(self.below_range, test.name, patients[matched.is_below_range[patients]])
            self._mark(self.undecided, test.name, patients[matched.is_undecided[patients]])
            if matched.by_rank:
                self.ranked_tests.add(test.name)
        combinations = np.ravel_multi_index(results, panel.shape)
        self.is_impossible[patients[is_known & (panel.branch_of[combinations] < 0)]] = True
        return panel.branch_if_surprised[combinations]

    def _mark(self, marks: dict[str, Flags], name: str, patients: Ints) -> None:
        if len(patients):
            if name not in marks:
                marks[name] = np.zeros(self._count, dtype=bool)
            marks[name][patients] = True
