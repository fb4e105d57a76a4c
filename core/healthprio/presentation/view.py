"""The question, its recommendation and the plan that is shown: what every page and document reads."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from healthprio.allocation.allocate import allocator
from healthprio.allocation.optimum import Optimum
from healthprio.errors import InputError
from healthprio.formatting import Units, listed, suggestion
from healthprio.frontiers.solution import Solution
from healthprio.guidelines.guideline import Guideline
from healthprio.plans.plan import Plan
from healthprio.policy.equity import EquityCost
from healthprio.policy.feasibility import is_feasible
from healthprio.policy.question import Question
from healthprio.policy.study import Study, compared
from healthprio.presentation.names import plan_title
from healthprio.progress import UNWATCHED, Monitor
from healthprio.recommendation.recommend import Recommendation, recommend
from healthprio.scenario.draft import put
from healthprio.scenario.objectives import EXTREMES, Objective
from healthprio.scenario.schema import Rollout, Scenario
from healthprio.scenario.validation import validate
from healthprio.scenario.versions import with_version

# With frontiers this small, the cost of equity is quick enough to leave to the two pages that show it.
_FEW_POINTS = 50_000


class Role(Enum):
    RECOMMENDED = "recommended"
    OPTIMUM = "optimum"
    CHEAPEST = "cheapest"


# A plan that can be shown or compared with: by its role, or a strategy by its name.
Which = Role | str


@dataclass(frozen=True)
class Selection:
    """A question with its optimum, and the `plan` that is described, which may be any."""

    study: Study
    question: Question
    optimum: Optimum
    plan: Plan

    @property
    def solution(self) -> Solution:
        return self.study.solution

    @property
    def units(self) -> Units:
        return self.study.units

    @property
    def objective(self) -> Objective:
        return self.question.objective

    @property
    def budget(self) -> float:
        """The question's budget; or, if it has none, what the optimum at the threshold costs."""
        return self.optimum.budget

    @property
    def cap(self) -> float | None:
        """The most that a feasible plan may cost."""
        return None if self.question.maximises_net_benefit else self.budget

    @property
    def objectives(self) -> tuple[Objective, Objective]:
        """The most total health, and the fairer objective to set beside it."""
        return compared(self.objective)

    @property
    def optima(self) -> tuple[Optimum, Optimum]:
        best, fair = (
            self.optimum if objective == self.objective else self.study.optimum(objective, self.budget)
            for objective in self.objectives
        )
        return best, fair

    @property
    def plans(self) -> list[Plan]:
        """The plan shown, and then the two optima."""
        return list(dict.fromkeys([self.plan, *self.optima]))

    @property
    def guideline(self) -> Guideline:
        """The plan shown, as rules."""
        return self.study.guideline(self.plan)

    @property
    def is_simple(self) -> bool:
        """With one segment or no costs, there is no budget to share out."""
        return len(self.solution.populated) == 1 or not self.solution.budget_span

    def contenders(self, comparator: Plan) -> list[Plan]:
        """The plan shown, and those of its comparator and the written strategies that could be chosen."""
        others = [plan for plan in (comparator, *self.study.sound_strategies) if is_feasible(plan, self.cap)]
        return list(dict.fromkeys([self.plan, *others]))

    @property
    def equity(self) -> EquityCost:
        return self.study.equity(self.objectives[1], self.budget)


@dataclass(frozen=True)
class View(Selection):
    recommendation: Recommendation
    segment: int
    against: Plan | None = None  # the comparator, if the user chose one
    # The file's `budget_impact`. Editing it solves nothing again, so the study's scenario may hold an older
    # one.
    rollout: Rollout | None = None

    @classmethod
    def of(cls, study: Study, question: Question, monitor: Monitor = UNWATCHED) -> "View":
        """Shows the recommendation, and the segment that has the most health at stake."""
        advice = recommend(study, question, monitor)
        stakes = study.solution.patients * [np.ptp(frontier.health) for frontier in study.solution.frontiers]
        segment = int(np.argmax(stakes))
        return cls(
            study,
            question,
            advice.optimum,
            advice.plan,
            advice,
            segment,
            rollout=study.scenario.budget_impact,
        )

    @property
    def scenario(self) -> Scenario:
        """The study's, with this view's budget impact. It is the one to export."""
        solved = self.study.scenario
        if self.rollout == solved.budget_impact:
            return solved
        draft = solved.to_dict()
        stated = self.rollout.model_dump(mode="json", exclude_unset=True) if self.rollout else None
        return validate(with_version(draft, put(draft, ("budget_impact",), stated)))

    @property
    def shows_recommendation(self) -> bool:
        return self.plan is self.recommendation.plan

    @property
    def comparator(self) -> Plan:
        """As `reference`, but a fault in current practice raises."""
        return self.against or (self.study.comparator() if self.study.has_practice else self.reference)

    @property
    def reference(self) -> Plan:
        """What gains are counted from."""
        return self.against or self.recommendation.comparator

    def plan_of(self, which: Which | None) -> Plan | None:
        """None if there is no such plan."""
        if which is Role.RECOMMENDED:
            return self.recommendation.plan
        if which is Role.OPTIMUM:
            return self.optimum
        if which is Role.CHEAPEST:
            return self.study.cheapest
        return named_plans(self.study).get(which) if which else None

    def showing(self, which: Which, against: Which | None = None) -> "View":
        view = replace(
            self, plan=self.plan_of(which) or self.recommendation.plan, against=self.plan_of(against)
        )
        # Writing an optimum out as rules can take a while, so it is done before any page asks.
        self.study.guideline(view.plan)
        return view


def named_plans(study: Study) -> dict[str, Plan]:
    plans = [] if study.starting_point is study.cheapest else [study.starting_point]
    return {plan_title(plan): plan for plan in (*plans, *study.sound_strategies)}


def which_plan(study: Study, name: str | None) -> Which:
    if name is None:
        return Role.RECOMMENDED
    if name in (Role.RECOMMENDED.value, Role.OPTIMUM.value):
        return Role(name)
    if name in named_plans(study):
        return name
    # If the strategy is there but has a fault, this names it.
    study.strategies()
    known = ["recommended", "optimum", *named_plans(study)]
    raise InputError(f"There is no plan “{name}”.{suggestion(name, known)} Choose {listed(known, 'or')}.")


def offered(study: Study) -> dict[Which, str]:
    """The title of each plan that can be shown."""
    titles: dict[Which, str] = {
        Role.RECOMMENDED: "The recommendation",
        Role.OPTIMUM: "The exact optimum",
        Role.CHEAPEST: "The cheapest plan",
    }
    return titles | {name: name for name in named_plans(study)}


def prepare(study: Study, question: Question, monitor: Monitor) -> View:
    """The view, with whatever its pages are slow to find. A budget that is too low is raised to the
    lowest."""
    solution = study.solution
    objective = question.objective
    needed = list(dict.fromkeys((*EXTREMES, objective)))
    for place, each in enumerate(needed):
        if not study.has_sweep(each):
            study.sweep(each, monitor.part(0.7 * place / len(needed), 0.7 * (place + 1) / len(needed)))
    chooser = allocator(solution, objective)
    if question.budget is not None and not chooser.affords(question.budget):
        question = replace(question, budget=chooser.lowest_budget)
    view = View.of(study, question, monitor.part(0.7, 1))
    if objective in EXTREMES and not solution.supplies and solution.sizes.sum() <= _FEW_POINTS:
        for each in EXTREMES:
            study.optimum(each, view.budget, monitor)
    else:
        study.equity(compared(objective)[1], view.budget, monitor)
    return view
