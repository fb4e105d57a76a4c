"""Everything that the report and the workbook hold beyond the plan itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from healthprio.allocation.allocate import Allocation
from healthprio.allocation.objectives import Objective
from healthprio.analysis import compare, inequality, tables
from healthprio.analysis.practice import Practice, current_practice
from healthprio.analysis.simple import Simple, simple_guidelines, simple_table
from healthprio.analysis.study import EXTREMES, Study
from healthprio.analysis.worth import Item, Worth, worth_of
from healthprio.errors import InputError
from healthprio.progress import Monitor
from healthprio.solution import estimate
from healthprio.table import Column, Table
from healthprio.uncertainty import summary
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import OneWay, Tornado, one_way, tornado
from healthprio.uncertainty.probabilistic import Simulation, simulate

T = TypeVar("T")
DEFAULT_TARGET = ("share", 0.9)
# Each part below solves the model again, some many times, so a slow model gets only what was asked for.
_QUICK_SECONDS = 4
_MOST_ITEMS = 8


@dataclass
class Dossier:
    """Parts that the user has already worked out are passed in. `complete` adds the rest."""

    study: Study
    plan: Allocation
    threshold: float
    bands: int | None = None  # the size of simple guideline to spell out
    target: tuple[str, float] = DEFAULT_TARGET
    trade_off: list[inequality.Balance] | None = None
    simple: list[Simple] | None = None
    practice: Practice | None = None
    worths: list[Worth] = field(default_factory=list)
    cases: list[compare.Case] | None = None
    tornado: Tornado | None = None
    one_way: OneWay | None = None
    simulation: Simulation | None = None
    omitted: list[str] = field(default_factory=list)

    def complete(self, monitor: Monitor) -> "Dossier":
        study, plan, solution, scenario = self.study, self.plan, self.study.solution, self.study.scenario
        for objective in dict.fromkeys((*EXTREMES, plan.objective)):
            study.sweep(objective, monitor.silent())
        if scenario.current_practice:
            self.practice = self._attempt("Current practice", lambda: current_practice(solution, monitor))
        kind = Objective.parse(plan.objective).kind
        kind = kind if kind in inequality.BALANCED else "capped"
        self.trade_off = self._attempt(
            "Inequality", lambda: inequality.trade_off(solution, kind, plan.budget, monitor.part(0, 0.03))
        )
        if estimate(scenario) > _QUICK_SECONDS:
            self.omitted.append(
                "This model is slow to solve, so further analyses appear only if they were run on "
                "their pages."
            )
            return self

        self.simple = self.simple or simple_guidelines(solution, plan.budget, monitor.part(0.03, 0.2))
        baseline = solution.frontiers[0].model.baseline
        items = [Item("tests", test.name) for test in scenario.tests]
        items += [Item("treatments", t.name) for k, t in enumerate(scenario.treatments) if k != baseline]
        for item in monitor.part(0.2, 0.3).each(
            items[:_MOST_ITEMS], "Solving without each test and treatment"
        ):
            if all(worth.item != item for worth in self.worths):
                self.worths.append(worth_of(solution, item, plan.objective, self.threshold, monitor.silent()))
        if scenario.variants and self.cases is None:
            self.cases = self._attempt(
                "What if",
                lambda: compare.solve_cases(
                    study,
                    [compare.variant_scenario(scenario, v.name) for v in scenario.variants],
                    plan.objective,
                    monitor.part(0.3, 0.45),
                ),
            )
        self._attempt("Uncertainty", lambda: self._add_uncertainty(monitor.part(0.45, 1)))
        return self

    def _add_uncertainty(self, monitor: Monitor) -> None:
        solution = self.study.solution
        if not Inputs(solution.scenario).uncertain:
            self.omitted.append("There is no uncertainty analysis, since no input has a range.")
            return
        self.tornado = self.tornado or tornado(solution, self.plan, self.threshold, monitor.part(0, 0.02))
        widest = self.tornado.bars[0]
        if self.one_way is None and widest.at_low != widest.at_high:
            self.one_way = one_way(
                solution, self.plan, widest.input.name, self.threshold, monitor.part(0.02, 0.1)
            )
        self.simulation = self.simulation or simulate(
            solution, self.plan, evpi_thresholds(self.study, self.threshold), monitor.part(0.1, 1)
        )

    def _attempt(self, name: str, work: Callable[[], T]) -> T | None:
        """A fault in one optional part must not cost the user the whole report."""
        try:
            return work()
        except InputError as error:
            self.omitted.append(f"{name} is left out. {error}")
            return None

    def balances(self) -> list[inequality.Balance]:
        solution = self.study.solution
        ends = [
            inequality.balance(solution, o, self.study.plan(o, self.plan.budget).choices) for o in EXTREMES
        ]
        return [ends[0], *(self.trade_off or ()), ends[1]]

    def worth_summary(self) -> Table:
        rows = [
            [
                w.item.name,
                w.gain_at(self.plan.budget),
                w.price,
                "not even if free" if w.highest_price is None else w.highest_price,
            ]
            for w in self.worths
        ]
        columns = [
            Column("Test or treatment"),
            tables.health_change(self.study.solution, "Gained at this budget"),
            Column("Price", "money"),
            Column(f"Highest price at {self.study.units.per_health(self.threshold)}", "money"),
        ]
        return Table("Worth", columns, rows, self.study.units)

    def tables(self) -> list[Table]:
        study, plan, solution, units = self.study, self.plan, self.study.solution, self.study.units
        found = [inequality.balance_table(solution, self.balances())]
        if self.simple:
            found.append(simple_table(solution, self.simple, study.plan("utilitarian", plan.budget).health))
        if self.worths:
            found.append(self.worth_summary())
        if self.cases:
            found.append(compare.summary_table(self.cases, plan.objective, plan.budget, self.target))
            found += [
                compare.input_differences(self.cases),
                compare.guideline_differences(self.cases, plan.objective, plan.budget),
            ]
        if self.tornado:
            found.append(summary.tornado_table(self.tornado, units))
        if self.one_way:
            found.append(summary.switches_table(self.one_way, units))
        if simulation := self.simulation:
            found += [
                summary.ranges_table(simulation.inputs, units),
                summary.intervals_table(simulation, units),
                summary.evpi_table(simulation, units),
                summary.stability_table(simulation, solution),
                summary.draws_table(simulation, solution),
            ]
        return found


def evpi_thresholds(study: Study, chosen: float) -> list[float]:
    """The chosen threshold first, then the scenario's, and a few more to give the curve its shape."""
    low, high = min(*study.thresholds, chosen), max(*study.thresholds, chosen)
    more = [float(f"{price:.2g}") for price in (low / 4, low / 2, (low + high) / 2, 1.5 * high)]
    return list(dict.fromkeys([chosen, *study.thresholds, *more]))
