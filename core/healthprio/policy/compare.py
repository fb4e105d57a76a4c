"""What if: a variant of the scenario, or another file, beside the scenario itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from healthprio.allocation.allocate import allocator
from healthprio.allocation.optimum import Optimum
from healthprio.allocation.solving import solve
from healthprio.errors import Extra, InputError
from healthprio.formatting import suggestion
from healthprio.frontiers.population import Population
from healthprio.frontiers.solution import Solution
from healthprio.policy.budgets import budget_for_health
from healthprio.policy.study import Study
from healthprio.progress import UNWATCHED, Monitor
from healthprio.scenario.draft import get
from healthprio.scenario.objectives import Objective
from healthprio.scenario.schema import Scenario, units
from healthprio.scenario.validation import require_sound, validate
from healthprio.scenario.variants import Variation
from healthprio.tolerances import AGREEMENT


class TargetKind(StrEnum):
    SHARE = "share"  # of each case's attainable gain
    GAIN = "gain"  # over each case's cheapest plan
    HEALTH = "health"  # in total


@dataclass(frozen=True)
class Target:
    goal: TargetKind = TargetKind.SHARE
    value: float = 0.9

    def health(self, solution: Solution) -> float:
        if self.goal is TargetKind.HEALTH:
            return self.value
        return solution.min_health + self.value * (
            solution.attainable_gain if self.goal is TargetKind.SHARE else 1
        )


@dataclass(frozen=True, eq=False)
class ComparedCase:
    study: Study
    curve: list[Optimum]
    is_base: bool

    @property
    def objective(self) -> Objective:
        return self.curve[0].objective

    @property
    def lowest_budget(self) -> float:
        return self.curve[0].budget

    def plan(self, budget: float) -> Optimum | None:
        affordable = allocator(self.study.solution, self.objective).affords(budget)
        return self.study.optimum(self.objective, budget) if affordable else None

    def gain(self, budget: float) -> float | None:
        """Over its own cheapest plan."""
        plan = self.plan(budget)
        return None if plan is None else plan.health - self.study.solution.min_health


@dataclass(frozen=True)
class Lead:
    """How much more health a case gives than the base does, at one budget.

    Total health says how well a case does only if it starts from the base's burden of disease. An outbreak
    lowers it, although more is averted. Then the two are compared `by_gain`, each over its cheapest plan.
    """

    health: float
    by_gain: bool


@dataclass(frozen=True)
class Verdict:
    """One case at the budget. Its figures are None where the budget is too low or the target too high."""

    case: ComparedCase
    plan: Optimum | None
    gain: float | None
    lead: Lead | None
    budget_for_target: float | None


def variant_scenario(scenario: Scenario, name: str) -> Scenario:
    known = [variant.name for variant in scenario.variants]
    if name not in known:
        raise InputError(f"The model has no variant “{name}”.{suggestion(name, known)}")
    require_sound(scenario, Extra.VARIANTS, known.index(name))
    draft = scenario.to_dict()
    return validate(Variation.read(get(draft, ("variants", known.index(name)))).applied_to(draft))


def solve_cases(
    study: Study,
    others: Sequence[Scenario],
    objective: Objective,
    monitor: Monitor,
    known: Sequence[ComparedCase] = (),
) -> list[ComparedCase]:
    """The study itself, and then each other scenario. Those among the `known` cases are not solved again."""
    cases = []
    for place, scenario in enumerate([study.scenario, *others]):
        part = monitor.part(place / (len(others) + 1), (place + 1) / (len(others) + 1))
        if units(scenario) != study.units:
            raise InputError(
                f"“{scenario.name}” is in {scenario.currency} and {scenario.health_unit}, and this model is "
                f"in {study.units.currency} and {study.units.health_unit}. Only models in the same units "
                "can be compared."
            )
        solved = next(
            (each for each in (study, *(case.study for case in known)) if each.scenario == scenario), None
        )
        solved = solved or Study(solve(scenario, part.part(0, 0.8), study.solution))
        chooser = allocator(solved.solution, objective)
        curve = chooser.curve(chooser.budgets(13) if solved.solution.supplies else None, part.part(0.8, 1))
        cases.append(ComparedCase(solved, curve, is_base=not place))
    return cases


def lead(base: ComparedCase, case: ComparedCase, budget: float) -> Lead | None:
    ours, theirs = base.plan(budget), case.plan(budget)
    if ours is None or theirs is None:
        return None
    if math.isclose(
        _untreated_health(base.study.solution), _untreated_health(case.study.solution), rel_tol=AGREEMENT
    ):
        return Lead(theirs.health - ours.health, by_gain=False)
    if base.study.solution.max_budget:
        floors = case.study.solution.min_health - base.study.solution.min_health
    else:
        # With no costs the cheapest plan is also the best, so no plan gains anything over it.
        floors = _untreated_health(case.study.solution) - _untreated_health(base.study.solution)
    return Lead(theirs.health - ours.health - floors, by_gain=True)


def _untreated_health(population: Population) -> float:
    return math.fsum(
        population.patients[segments]
        @ population.states[segments]
        @ model_group.model.health[:, model_group.model.baseline]
        for model_group, segments in population.populated_model_groups()
    )


def verdicts(
    cases: Sequence[ComparedCase], budget: float, target: Target, monitor: Monitor = UNWATCHED
) -> list[Verdict]:
    return [
        Verdict(
            case,
            case.plan(budget),
            case.gain(budget),
            None if case.is_base else lead(cases[0], case, budget),
            budget_for_health(
                case.study.solution, target.health(case.study.solution), case.objective, monitor
            ),
        )
        for case in cases
    ]
