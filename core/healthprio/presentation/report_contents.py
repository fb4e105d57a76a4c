"""Everything that the report and the workbook hold beyond the plan itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar

from healthprio.errors import InputError
from healthprio.formatting import to_digits
from healthprio.frontiers.cache import estimate
from healthprio.plans.plan import Plan
from healthprio.policy import compare, inequality
from healthprio.policy.added_value import AddedValue, added_value_of, items_of
from healthprio.policy.budgets import Standing
from healthprio.policy.cascade import cascade
from healthprio.policy.incremental import Ranked, incremental
from healthprio.policy.rule_costs import RuleCost, rule_costs
from healthprio.policy.study import Study
from healthprio.policy.supply import Scarcity, Shortage, scarcities, shortage
from healthprio.presentation import compare as compare_words
from healthprio.presentation import uncertainty
from healthprio.presentation.added_value import worths_table
from healthprio.presentation.care import cascade_table, rules_table, testing_table
from healthprio.presentation.equity import balance_table
from healthprio.presentation.events import events_table, strategy_events_table
from healthprio.presentation.names import plan_title
from healthprio.presentation.one_way import switches_table, tornado_table
from healthprio.presentation.other_options import plan_to_beat
from healthprio.presentation.pathways import incremental_table, infeasible_table, uses_table
from healthprio.presentation.research import evppi_table, two_way_table
from healthprio.presentation.states import shows_states, states_table
from healthprio.presentation.supply import order_table, scarcity_table
from healthprio.presentation.table import Table
from healthprio.presentation.view import View
from healthprio.progress import Monitor
from healthprio.scenario.objectives import EXTREMES, Aim
from healthprio.uncertainty.evppi import Evppi, evppi_by_input, has_uncertain_parameters
from healthprio.uncertainty.inputs import Inputs
from healthprio.uncertainty.one_way import OneWay, Tornado, one_way, tornado
from healthprio.uncertainty.probability_cost_effective import (
    ProbabilityCostEffective,
    probability_cost_effective,
)
from healthprio.uncertainty.psa import Horizon, PsaResult, run_psa
from healthprio.uncertainty.settings import DRAWS, SEED
from healthprio.uncertainty.two_way import TwoWay

T = TypeVar("T")
# Each part below solves the model again, some many times, so a slow model gets only what was asked for.
_QUICK_SECONDS = 4
_MOST_ITEMS = 8


class Section(StrEnum):
    """The parts of the report's appendix, by their names on the command line."""

    GUIDELINE = "guideline"
    STRATEGIES = "strategies"
    BUDGET = "budget"
    RISK = "risk"
    EQUITY = "equity"
    WORTH = "worth"
    WHAT_IF = "what-if"
    UNCERTAINTY = "uncertainty"
    INPUTS = "inputs"

    @property
    def heading(self) -> str:
        longer = {
            Section.BUDGET: "Budget, care and capacity",
            Section.RISK: "By risk",
            Section.WORTH: "What each test and treatment is worth",
        }
        return longer.get(self, self.replace("-", " ").capitalize())


def sections_of(view: View) -> list[Section]:
    """Those that this model can fill."""
    unused = {Section.EQUITY: view.is_simple, Section.RISK: not view.solution.budget_span}
    return [section for section in Section if not unused.get(section)]


@dataclass
class ReportContents:
    """Parts that the user has already worked out are passed in. `complete` adds the rest."""

    view: View
    threshold: float
    target: compare.Target = field(default_factory=compare.Target)
    horizon: Horizon = field(default_factory=Horizon)
    trade_off: list[inequality.Balance] | None = None
    ranking: list[Ranked] = field(default_factory=list)
    shortage: Shortage | None = None
    scarcities: list[Scarcity] | None = None
    practice: Standing | None = None
    worths: list[AddedValue] = field(default_factory=list)
    rule_costs: list[RuleCost] | None = None
    cases: list[compare.ComparedCase] | None = None
    tornado: Tornado | None = None
    one_way: OneWay | None = None
    two_way: TwoWay | None = None
    psa: PsaResult | None = None
    evppis: list[Evppi] | None = None
    evppi_set: Evppi | None = None  # of the inputs that the user chose to be known together
    sections: frozenset[Section] = frozenset(Section)  # what no section needs is not worked out
    probability_cost_effective: ProbabilityCostEffective | None = None  # of the plan shown
    why_unsure: str = ""  # the fault that stands in the way of that
    omitted: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, view: View) -> "ReportContents":
        return cls(view, view.question.threshold)

    def prints(self, section: Section) -> bool:
        """Whether it was asked for, and this model can fill it."""
        return section in self.sections and section in sections_of(self.view)

    def complete(self, monitor: Monitor) -> "ReportContents":
        """Adds what the report prints."""
        self._add_analyses(monitor.part(0, 0.95))
        self._add_probability(monitor.part(0.95, 1))
        return self

    def complete_tables(self, monitor: Monitor) -> "ReportContents":
        """Adds only what the workbook prints."""
        self._add_analyses(monitor)
        return self

    def _add_analyses(self, monitor: Monitor) -> None:
        view = self.view
        self._attempt("Current practice", view.study.comparator)
        self._add_basics(monitor.part(0, 0.1))
        if is_quick_to_solve(view.study):
            self._add_questions(monitor.part(0.1, 0.5))
            if Section.UNCERTAINTY in self.sections:
                self._attempt("Uncertainty", lambda: self._add_uncertainty(monitor.part(0.5, 1)))
        else:
            self.omitted.append(
                "This model is slow to solve, so further analyses appear only if they were run on their "
                "pages."
            )

    def _add_probability(self, monitor: Monitor) -> None:
        view = self.view
        try:
            self.probability_cost_effective = probability_cost_effective(
                view.solution,
                view.plan,
                plan_to_beat(view),
                self.threshold,
                monitor,
                self.psa,
                diagram=self.tornado,
            )
        except InputError as error:
            self.why_unsure = f"The uncertainty could not be worked out. {str(error).splitlines()[0]}"

    def _add_basics(self, monitor: Monitor) -> None:
        view, study, solution = self.view, self.view.study, self.view.solution
        # The brief alone prints nothing about other budgets, which are slow to solve under a capacity.
        if self.sections:
            for objective in dict.fromkeys((*EXTREMES, view.objective)):
                study.sweep(objective, monitor.silent())
            self.practice = study.practice
        self.shortage = shortage(study, view.question, monitor.silent())
        if Section.BUDGET in self.sections:
            self.scarcities = self.scarcities or scarcities(study, view.question, monitor.silent())
        self._attempt("A strategy", study.strategies)
        if study.sound_strategies:
            plans = dict.fromkeys([*study.sound_strategies, view.recommendation.plan])
            self.ranking = incremental(list(plans), view.cap)
        aim = view.objective.aim if view.objective.aim.has_setting else Aim.CAPPED
        if Section.EQUITY not in self.sections:
            return
        self.trade_off = self._attempt(
            "Inequality", lambda: inequality.trade_off(solution, aim, view.budget, monitor)
        )

    def _add_questions(self, monitor: Monitor) -> None:
        view = self.view
        study = view.study
        solution = view.solution
        scenario = study.scenario
        items = items_of(solution)[:_MOST_ITEMS] if Section.WORTH in self.sections else []
        for item in monitor.part(0, 0.6).each(items, "Solving without each test and treatment"):
            if all(worth.item != item for worth in self.worths):
                self.worths.append(
                    added_value_of(
                        solution,
                        item,
                        view.objective,
                        self.threshold,
                        monitor.silent(),
                        all_budgets=False,
                        all_prices=False,
                    )
                )
        if Section.WORTH in self.sections:
            self.rule_costs = self.rule_costs or rule_costs(solution, monitor.silent(), all_budgets=False)
        if scenario.variants and self.cases is None and Section.WHAT_IF in self.sections:
            self.cases = self._attempt(
                "What if",
                lambda: compare.solve_cases(
                    study,
                    [compare.variant_scenario(scenario, v.name) for v in scenario.variants],
                    view.objective,
                    monitor.part(0.6, 1),
                ),
            )

    def _add_uncertainty(self, monitor: Monitor) -> None:
        study = self.view.study
        if not Inputs(study.scenario).uncertain:
            self.omitted.append("There is no uncertainty analysis, since no input has a range.")
            return
        if self.psa is None:
            thresholds = evpi_thresholds(study, self.threshold)
            self.psa = psa_of(self.view, thresholds, monitor.part(0, 0.8), DRAWS, SEED)
        plan, other = self.view.plan, self.view.comparator
        self.tornado = self.tornado or tornado(
            plan, other, self.threshold, monitor.part(0.8, 0.85), self.view.cap
        )
        widest = self.tornado.bars[0]
        if self.one_way is None and widest.at_low != widest.at_high:
            self.one_way = one_way(
                plan, other, widest.input.name, self.threshold, monitor.part(0.85, 1), self.view.cap
            )
        if self.evppis is None and has_uncertain_parameters(self.psa):
            self.evppis = evppi_by_input(self.psa, monitor.silent())

    def _attempt(self, name: str, work: Callable[[], T]) -> T | None:
        """A fault in one optional part must not cost the user the whole report."""
        try:
            return work()
        except InputError as error:
            self.omitted.append(f"{name} is left out. {error}")
            return None

    @property
    def plans(self) -> list[Plan]:
        """Those to set side by side."""
        return list(dict.fromkeys([*self.view.plans, *([self.practice.plan] if self.practice else [])]))

    def balances(self) -> list[inequality.Balance]:
        ends = [inequality.balance(self.view.study.optimum(each, self.view.budget)) for each in EXTREMES]
        return [ends[0], *(self.trade_off or ()), ends[1]]

    def case_tables(self) -> list[Table]:
        """The results of the what-if cases, and the inputs in which they differ."""
        if not self.cases:
            return []
        return [
            compare_words.verdicts_table(compare.verdicts(self.cases, self.view.budget, self.target)),
            compare_words.inputs_table(self.cases),
        ]

    def tables(self) -> list[Table]:
        """For the workbook, where no sentence stands beside a table to say whose figures it holds."""
        view, solution, units = self.view, self.view.solution, self.view.units
        shown = plan_title(view.plan)
        optimum = plan_title(view.optimum)
        care = cascade(view.plan)
        tables = [
            order_table(view.plan).of_plan(shown),
            *(scarcity_table(each, solution) for each in self.scarcities or ()),
            cascade_table(care, units).of_plan(shown),
            testing_table(care, units).of_plan(shown),
            balance_table(solution, self.balances()),
        ]
        if shows_states(solution):
            tables.append(states_table(view.plan).of_plan(shown))
        if solution.scenario.events:
            tables.append(events_table(view.plan, view.reference))
        if self.rule_costs:
            tables.append(rules_table(self.rule_costs, view.objective, view.budget).of_plan(optimum))
        if self.ranking:
            threshold = view.question.threshold
            tables.append(incremental_table(solution, self.ranking, threshold, view.recommendation.plan))
            if (apart := infeasible_table(solution, self.ranking)).rows:
                tables.append(apart)
            tables.append(uses_table(solution, [each.plan for each in self.ranking]))
            if solution.scenario.events:
                tables.append(strategy_events_table([each.plan for each in self.ranking]))
        if self.worths:
            tables.append(worths_table(self.worths, view.budget).of_plan(optimum))
        if self.cases:
            verdicts, inputs = self.case_tables()
            bands = compare_words.bands_table(self.cases, view.budget)
            tables += [verdicts.of_plan(optimum), inputs, bands.of_plan(optimum)]
        if self.tornado:
            tables.append(tornado_table(self.tornado, units).of_plan(plan_title(self.tornado.plan)))
        if self.one_way:
            tables.append(switches_table(self.one_way, units))
        if self.two_way:
            tables.append(two_way_table(self.two_way, units))
        if self.evppis:
            tables.append(evppi_table(self.evppis, units, self.horizon, self.evppi_set))
        if psa := self.psa:
            tables += [
                uncertainty.ranges_table(psa.inputs, units),
                uncertainty.intervals_table(psa, units),
                uncertainty.ceac_table(psa, view.study.thresholds, units),
                uncertainty.evpi_table(psa, units, self.horizon),
                uncertainty.stability_table(psa, solution).of_plan(plan_title(psa.plan)),
                uncertainty.draws_table(psa, solution).of_plan(plan_title(psa.plan)),
            ]
        return tables


def evpi_thresholds(study: Study, chosen: float) -> list[float]:
    """The chosen threshold first, then the scenario's, and a few more to give the curve its shape."""
    low, high = min(*study.thresholds, chosen), max(*study.thresholds, chosen)
    more = [to_digits(price, 2) for price in (low / 4, low / 2, (low + high) / 2, 1.5 * high)]
    return list(dict.fromkeys([chosen, *study.thresholds, *more]))


def is_quick_to_solve(study: Study) -> bool:
    """Whether analyses that solve the model many times can be run without being asked for."""
    return study.remember("is quick to solve", lambda: estimate(study.scenario) <= _QUICK_SECONDS)


def psa_of(view: View, thresholds: Sequence[float], monitor: Monitor, draws: int, seed: int) -> PsaResult:
    """The PSA of the plan shown, against its comparator and the feasible written strategies.

    The first threshold is the chosen one.
    """
    contenders = view.contenders(view.comparator)
    return run_psa(
        view.solution, view.plan, view.comparator, thresholds, monitor, draws, seed, contenders, view.cap
    )
