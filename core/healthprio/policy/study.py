"""A solution with the results that pages, the report and the workbook share, each computed once."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar, cast

from healthprio.allocation.allocate import allocator, cheapest_plan
from healthprio.allocation.optimum import Optimum
from healthprio.allocation.solving import solve
from healthprio.errors import InputError
from healthprio.formatting import is_no_treatment
from healthprio.frontiers.solution import Solution
from healthprio.guidelines.fitting import as_guideline
from healthprio.guidelines.guideline import Guideline
from healthprio.guidelines.practice import practice_number, strategy_count, strategy_plan
from healthprio.guidelines.short import MOST_STEPS, GuidelinesByLength, GuidelineSearch, usual_steps
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan, trace_together
from healthprio.policy.bedside import for_all
from healthprio.policy.best_known import AdoptedOptimum, best_known, best_known_curve
from healthprio.policy.budgets import Standing, standing
from healthprio.policy.equity import EquityCost, equity_between
from healthprio.policy.merit import Merit
from healthprio.policy.question import Question
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.objectives import EGALITARIAN, EXTREMES, UTILITARIAN, Objective
from healthprio.scenario.schema import Analysis

T = TypeVar("T")
_REMEMBERED = 60


class Study:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.scenario = solution.scenario
        self.units = solution.units
        self._sweeps: dict[Objective, list[Optimum]] = {}
        self._strategies: dict[int, Plan] = {}
        self._searches: dict[tuple[int, float], GuidelineSearch] = {}
        self._relatives: dict[str, Study] = {}
        self._recent: dict[Hashable, object] = {}

    @classmethod
    def of(cls, solution: Solution) -> "Study":
        """The one that is kept with the solution."""
        if Study not in solution.prepared:
            solution.prepared[Study] = cls(solution)
        return cast(Study, solution.prepared[Study])

    @cached_property
    def cheapest(self) -> Plan:
        return cheapest_plan(self.solution)

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The scenario's thresholds, or the usual ones if it has none."""
        return self.scenario.analysis.thresholds or Analysis().thresholds

    def merit(self, question: Question) -> Merit:
        threshold = question.threshold if question.maximises_net_benefit else None
        return Merit(self.solution, question.objective, threshold)

    def answer(self, question: Question, monitor: Monitor = UNWATCHED) -> Optimum:
        """The question's optimum: the feasible plan of most merit."""
        if question.budget is not None:
            return self.optimum(question.objective, question.budget, monitor)
        if question.objective != UTILITARIAN:
            at_threshold = self.answer(Question(question.threshold), monitor)
            lowest = allocator(self.solution, question.objective).lowest_budget
            return self.optimum(question.objective, max(at_threshold.cost, lowest), monitor)

        def at_the_threshold() -> Optimum:
            found = self.optimum(UTILITARIAN, self.solution.marker(question.threshold).cost, monitor)
            return best_known(found, self.sound_strategies, self.merit(question))

        return self.remember(("at threshold", question.threshold), at_the_threshold)

    def optimum(self, objective: Objective, budget: float, monitor: Monitor = UNWATCHED) -> Optimum:
        def find() -> Optimum:
            found = allocator(self.solution, objective).at(budget, monitor)
            return best_known(found, self.sound_strategies, Merit(self.solution, objective))

        return self.remember(("optimum", objective, budget), find)

    def untested(self, question: Question, monitor: Monitor = UNWATCHED) -> Plan:
        """The best plan with no test, from which the value of testing is measured.

        Testing can save so much that none fits the budget. The cheapest of them then stands in, or the
        cheapest plan of all if that gives less health, so that the value of testing is never negative.

        A fairer objective is measured by the cheapest plan, so this is for the most total health.
        """
        if "untested" not in self._relatives:
            unlimited = {"capacity": None, "fixed_cost": 0}
            tests = tuple(test.model_copy(update=unlimited) for test in self.scenario.tests)
            scenario = self.scenario.model_copy(update={"stages": (), "tests": tests})
            self._relatives["untested"] = Study(solve(scenario, monitor.silent()))
        solution = self._relatives["untested"].solution
        budget = solution.marker(question.threshold).cost if question.budget is None else question.budget
        chooser = allocator(solution)
        if chooser.affords(budget):
            return chooser.at(budget, monitor)
        return min(chooser.at(solution.min_budget, monitor), self.cheapest, key=lambda plan: plan.health)

    def with_later_care(self, monitor: Monitor) -> "Study":
        """The same model with all costs counted."""
        if "later care" not in self._relatives:
            analysis = self.scenario.analysis.model_copy(update={"costs_counted": "all"})
            scenario = self.scenario.model_copy(update={"analysis": analysis})
            self._relatives["later care"] = Study(solve(scenario, monitor.silent()))
        return self._relatives["later care"]

    def has_sweep(self, objective: Objective) -> bool:
        return objective in self._sweeps

    def sweep(self, objective: Objective, monitor: Monitor = UNWATCHED) -> list[Optimum]:
        """The objective's plans at the standard budgets that it can meet, with their ledgers filled."""
        if objective not in self._sweeps:
            chooser = allocator(self.solution, objective)
            budgets = [budget for budget in self.solution.few_budgets() if chooser.affords(budget)]
            share = 0.85 if self.solution.supplies else 0.4
            curve = best_known_curve(chooser.curve(budgets, monitor.part(0, share)), self.sound_strategies)
            trace_together(curve, monitor.part(share, 0.9))
            for plan in monitor.part(0.9, 1).each(curve, "Tracing the protocols"):
                plan.ledger.total(Measure.COST)
            for old in [key for key in self._sweeps if key not in EXTREMES][:-4]:
                del self._sweeps[old]
            self._sweeps[objective] = curve
        return self._sweeps[objective]

    def equity(self, objective: Objective, budget: float, monitor: Monitor = UNWATCHED) -> EquityCost:
        best, fair = (self.optimum(each, budget, monitor) for each in (UTILITARIAN, objective))
        return self.remember(("equity", objective, budget), lambda: equity_between(best, fair, monitor))

    def guideline(self, plan: Plan) -> Guideline:
        """Any plan as rules that can be printed."""
        if isinstance(plan, AdoptedOptimum) and not isinstance(plan.source, Optimum):
            plan = plan.source
        return self.remember(("guideline", plan), lambda: as_guideline(plan))

    def by_length(
        self, optimum: Optimum, monitor: Monitor = UNWATCHED, steps: int = 0, threshold: float | None = None
    ) -> GuidelinesByLength:
        """The best guideline of each length, up to the usual one or to `steps` if that is more.

        They have the most net benefit at the `threshold`. With none, they keep the optimum's budget.
        """
        most_steps = max(min(steps, MOST_STEPS), usual_steps(self.solution))
        key = most_steps, max(optimum.budget, self.solution.max_budget)
        if key not in self._searches:
            self._searches[key] = GuidelineSearch(self.solution, *key, monitor)
        return self._searches[key].by_length(optimum, monitor, threshold)

    @property
    def has_practice(self) -> bool:
        return practice_number(self.scenario) is not None

    @cached_property
    def practice_plan(self) -> Plan | None:
        """Current practice, if it is stated and has no fault."""
        with suppress(InputError):
            return self.comparator() if self.has_practice else None
        return None

    @cached_property
    def practice(self) -> Standing | None:
        """How far that is from the best use of its money."""
        return standing(self.solution, self.practice_plan) if self.practice_plan else None

    def comparator(self) -> Plan:
        """Current practice if it is stated, or else the cheapest plan. A fault in the former raises."""
        number = practice_number(self.scenario)
        return self.cheapest if number is None else self.strategy(number)

    @property
    def reference(self) -> Plan:
        """What gains are counted from, unless the user chooses another plan."""
        return self.practice_plan or self.starting_point

    @cached_property
    def starting_point(self) -> Plan:
        """The cheapest plan, unless that is the best one too. Then the baseline treatment for everybody."""
        return self.cheapest if self.solution.budget_span else self.baseline_for_all

    @cached_property
    def baseline_for_all(self) -> Plan:
        """Nobody is tested, and everybody gets the baseline treatment."""
        model = self.solution.models[0]
        baseline = model.treatments[model.baseline]
        name = baseline if is_no_treatment(baseline) else f"{baseline} for everybody"
        return for_all(self.solution, name, {"treat": baseline})

    def strategies(self) -> list[Plan]:
        """Those that the user wrote, in the file's order. A fault in any raises."""
        return [self.strategy(number) for number in range(strategy_count(self.scenario))]

    @cached_property
    def sound_strategies(self) -> list[Plan]:
        plans = []
        for number in range(strategy_count(self.scenario)):
            with suppress(InputError):
                plans.append(self.strategy(number))
        return plans

    def strategy(self, number: int) -> Plan:
        if number not in self._strategies:
            self._strategies[number] = strategy_plan(self.solution, number)
        return self._strategies[number]

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        kept = self._recent.pop(key, self)
        value = compute() if kept is self else cast(T, kept)
        self._recent[key] = value
        for old in list(self._recent)[:-_REMEMBERED]:
            self._recent.pop(old, None)
        return value


def compared(objective: Objective) -> tuple[Objective, Objective]:
    """The two objectives to show side by side when this one is chosen."""
    return UTILITARIAN, EGALITARIAN if objective == UTILITARIAN else objective
