"""The public functions. They take and return plain values, and keep their shape whatever changes below."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from healthprio.allocation import solving
from healthprio.allocation.allocate import allocator
from healthprio.allocation.chooser import Engine
from healthprio.allocation.optimum import Optimum
from healthprio.errors import InputError
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.solution import Solution
from healthprio.plans.ledger import Measure
from healthprio.plans.plan import Plan
from healthprio.policy import budgets as budget_questions
from healthprio.policy.best_known import best_known_curve, with_rival
from healthprio.policy.equity import EquityCost, equity_between
from healthprio.policy.incremental import Ranked, incremental
from healthprio.policy.question import Question
from healthprio.policy.study import Study
from healthprio.policy.supply import shortage
from healthprio.presentation.feasibility import reason
from healthprio.presentation.method import caveat_text
from healthprio.presentation.names import plan_title
from healthprio.presentation.recommendation import require_length, warnings_with_validation
from healthprio.presentation.steps import as_text, guideline_nodes
from healthprio.presentation.view import View
from healthprio.progress import IsCancelled, Monitor, Progress
from healthprio.recommendation import recommend as recommendations
from healthprio.scenario.draft import Item, ItemKind
from healthprio.scenario.objectives import UTILITARIAN, Objective
from healthprio.scenario.schema import Scenario
from healthprio.uncertainty.settings import DRAWS, SEED


@dataclass(frozen=True)
class Allocation:
    """A strategy for each segment. Cost and health are the population's totals."""

    # The plan behind the figures. It is a slot and no field, so `vars` and `asdict` give plain figures.
    __slots__ = ("__dict__", "__weakref__", "_source")

    objective: str
    budget: float
    cost: float
    health: float
    choices: tuple[int, ...] | None  # a point of each frontier; None under capacities or set-up costs
    health_bound: float | None = None  # utilitarian only: no strategies within the budget exceed it
    caveat: str | None = None  # set if the plan may not be the best; says how far off it may be

    @property
    def uses(self) -> dict[str, float]:
        """The expected uses of each test and treatment."""
        return uses_of(self._plan)

    @property
    def events(self) -> dict[str, float]:
        """The expected number of each clinical event."""
        return events_of(self._plan)

    @property
    def protocols(self) -> tuple[Protocol, ...]:
        return tuple(self._plan.protocols)

    @property
    def _plan(self) -> Plan:
        plan: Plan | None = getattr(self, "_source", None)
        if plan is None:
            raise InputError("This allocation was rebuilt from its figures alone. Call allocate again.")
        return plan

    def __copy__(self) -> "Allocation":
        """An allocation cannot be changed, so it serves as its own copy."""
        return self

    def __deepcopy__(self, memo: dict[int, object]) -> "Allocation":
        return self

    def __getstate__(self) -> dict[str, object]:
        """The plan refers to the whole solution, which is too large to pickle."""
        return dict(vars(self))


@dataclass(frozen=True)
class ShortGuideline:
    """Cost and health are the population's totals under the rules as written."""

    steps: int
    cost: float
    health: float
    text: str
    protocols: tuple[Protocol, ...]  # one for each segment


@dataclass(frozen=True)
class Strategy:
    """A written strategy's row of the incremental analysis. Figures are the population's totals."""

    name: str
    cost: float
    health: float
    status: str
    icer: float | None
    true_positives: float
    false_positives: float
    uses: dict[str, float]
    more_health: float
    why_infeasible: str | None = None
    events: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Totals:
    """A plan's cost and health for the whole population."""

    name: str
    cost: float
    health: float


@dataclass(frozen=True)
class LimitValue:
    """What one more use of a test or treatment is worth on top of its price, judged by `more` of them."""

    name: str
    more: float
    value_per_use: float


@dataclass(frozen=True)
class Recommendation:
    """The one plan that is advised for a question. Cost and health are its totals as written."""

    name: str
    budget: float | None
    threshold: float
    steps: int
    cost: float
    health: float
    uses: dict[str, float]
    comparator: Totals
    optimum: Totals
    limits: tuple[LimitValue, ...]
    warnings: tuple[str, ...]
    text: str
    protocols: tuple[Protocol, ...]  # one for each segment
    events: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ProbabilisticAnalysis:
    """The recommendation against its comparator, over draws of the inputs. Totals are the population's."""

    name: str
    comparator: str
    threshold: float
    inputs: int  # how many the model has
    inputs_with_range: int
    extra_cost: tuple[float, ...] = field(repr=False)  # in each draw that was possible
    extra_health: tuple[float, ...] = field(repr=False)
    probability_cost_effective: float  # a tie is no win
    mean_net_benefit: float  # of threshold × extra health − extra cost
    evpi: float  # for one cohort, in money
    evpi_standard_error: float
    caveat: str | None  # set if the EVPI is a bound or approximate, or if draws were left out


def uses_of(plan: Plan) -> dict[str, float]:
    scenario = plan.population.scenario
    items = [Item(ItemKind.TEST, test.name) for test in scenario.tests]
    items += [Item(ItemKind.TREATMENT, treatment.name) for treatment in scenario.treatments]
    return {item.name: plan.ledger.total(item) for item in items}


def events_of(plan: Plan) -> dict[str, float]:
    """The population's expected number of each clinical event."""
    names = [event.name for event in plan.population.scenario.events]
    return dict(zip(names, plan.ledger.events.tolist(), strict=True))


def cost_cap(study: Study, question: Question) -> float | None:
    """The most that a feasible plan may cost."""
    if question.budget is not None or question.maximises_net_benefit:
        return question.budget
    return study.answer(question).budget


def as_strategy(solution: Solution, ranked: Ranked) -> Strategy:
    plan = ranked.plan
    treated = plan.ledger.by_state(Measure.TREATED)
    needless = plan.ledger.by_state(Measure.NEEDLESS)
    obstacle = ranked.infeasibility
    return Strategy(
        name=plan_title(plan),
        cost=plan.cost,
        health=plan.health,
        status=str(ranked.status),
        icer=ranked.step.icer if ranked.step else None,
        true_positives=float((treated - needless).sum()),
        false_positives=float(needless.sum()),
        uses=uses_of(plan),
        more_health=budget_questions.more_health(solution, plan),
        why_infeasible=f"It {reason(plan, obstacle.passed_budget)}." if obstacle else None,
        events=events_of(plan),
    )


def as_recommendation(
    study: Study, advice: recommendations.Recommendation, monitor: Monitor
) -> Recommendation:
    plan = advice.plan
    limits = shortage(study, advice.question, monitor).limits
    return Recommendation(
        name=plan_title(plan),
        budget=advice.budget,
        threshold=advice.question.threshold,
        steps=advice.guideline.steps,
        cost=plan.cost,
        health=plan.health,
        uses=uses_of(plan),
        comparator=Totals(plan_title(advice.comparator), advice.comparator.cost, advice.comparator.health),
        optimum=Totals(plan_title(advice.optimum), advice.optimum.cost, advice.optimum.health),
        limits=tuple(LimitValue(each.supply.item.name, each.more, each.value_per_use) for each in limits),
        warnings=tuple(warnings_with_validation(advice)),
        text=as_text(guideline_nodes(advice.guideline)),
        protocols=tuple(plan.protocols),
        events=events_of(plan),
    )


def best_curve(study: Study, curve: Sequence[Optimum]) -> list[Optimum]:
    """The plans, with none beaten by the plan at a lower budget or by a feasible written strategy.

    Without limits an allocation is a choice of frontier points. A strategy that does better then stays
    outside it, and a caveat names it.
    """
    if study.solution.supplies:
        return best_known_curve(curve, study.sound_strategies)
    return [with_rival(plan, study.sound_strategies) for plan in best_known_curve(curve, [])]


def as_allocation(plan: Optimum) -> Allocation:
    bound, caveat = plan.gap.ceiling if plan.gap else None, caveat_text(plan) or None
    allocation = Allocation(
        str(plan.objective), plan.budget, plan.cost, plan.health, plan.choices, bound, caveat
    )
    object.__setattr__(allocation, "_source", plan)
    return allocation


def solve(
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
    reuse: Solution | None = None,
) -> Solution:
    """Find every segment's Pareto frontier.

    `progress(share_done, activity)` is called as the work goes on. Once `cancelled()` is true, `Cancelled`
    is raised. Frontiers of `reuse` that still hold are taken over; the result is the same without it.
    """
    return solving.solve(scenario, Monitor(progress, cancelled), reuse)


def allocate(
    solution: Solution,
    budget: float,
    objective: str = "utilitarian",
    *,
    engine: str = "native",
    cancelled: IsCancelled | None = None,
) -> Allocation:
    """The best choice of strategies whose total expected cost is within the budget."""
    return health_curve(solution, [budget], objective, engine=engine, cancelled=cancelled)[0]


def health_curve(
    solution: Solution,
    budgets: Sequence[float] | None = None,
    objective: str = "utilitarian",
    *,
    engine: str = "native",
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> list[Allocation]:
    """An allocation at each budget; by default at 49, from the objective's lowest to the highest useful."""
    chooser = allocator(solution, Objective.parse(objective))
    if engine not in list(Engine):
        raise InputError(f"Unknown engine “{engine}”. Choose native or milp.")
    curve = chooser.curve(budgets, Monitor(progress, cancelled), Engine(engine))
    return [as_allocation(plan) for plan in best_curve(Study.of(solution), curve)]


def budget_for_health(
    solution: Solution, health: float, objective: str = "utilitarian", *, cancelled: IsCancelled | None = None
) -> float | None:
    """The lowest budget at which the objective yields this total health, or None if none does."""
    return budget_questions.budget_for_health(
        solution, health, Objective.parse(objective), Monitor(None, cancelled)
    )


def cost_of_equity(
    solution: Solution, budget: float, objective: str = "egalitarian", *, cancelled: IsCancelled | None = None
) -> EquityCost:
    """The objective against the utilitarian one: health lost at this budget, and budget to make it up."""
    monitor = Monitor(None, cancelled)
    best, fair = (
        allocator(solution, each).at(budget, monitor) for each in (UTILITARIAN, Objective.parse(objective))
    )
    return equity_between(best, fair, monitor)


def recommend(
    solution: Solution,
    budget: float | None = None,
    objective: str | None = None,
    *,
    steps: int | None = None,
    cancelled: IsCancelled | None = None,
) -> Recommendation:
    """The answer to the scenario's question, of which any part may be given here instead.

    A budget of `math.inf` is none: what is worth paying at the threshold.
    """
    monitor = Monitor(None, cancelled)
    advice = _advice(solution, budget, objective, steps, monitor)
    return as_recommendation(Study.of(solution), advice, monitor)


def _advice(
    solution: Solution, budget: float | None, objective: str | None, steps: int | None, monitor: Monitor
) -> recommendations.Recommendation:
    question = Question.of(solution.scenario).overridden(budget, objective, steps)
    advice = recommendations.recommend(Study.of(solution), question, monitor)
    if steps is not None:
        require_length(advice)
    return advice


def short_guideline(
    solution: Solution,
    budget: float | None = None,
    steps: int | None = None,
    objective: str | None = None,
    *,
    cancelled: IsCancelled | None = None,
) -> ShortGuideline:
    """The rules of the plan that `recommend` gives."""
    advice = _advice(solution, budget, objective, steps, Monitor(None, cancelled))
    plan = advice.plan
    text = as_text(guideline_nodes(advice.guideline))
    return ShortGuideline(advice.guideline.steps, plan.cost, plan.health, text, tuple(plan.protocols))


def compare_strategies(solution: Solution) -> list[Strategy]:
    """The incremental analysis of the scenario's written strategies, in the file's order."""
    study = Study.of(solution)
    ranking = incremental(study.strategies(), cost_cap(study, Question.of(solution.scenario)))
    return [as_strategy(solution, ranked) for ranked in ranking]


def probabilistic_sensitivity_analysis(
    solution: Solution,
    budget: float | None = None,
    objective: str | None = None,
    *,
    draws: int = DRAWS,
    seed: int = SEED,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> ProbabilisticAnalysis:
    """Draws the inputs that have a range, and values the plan that `recommend` gives in each draw."""
    # Imported here, since every command and script would otherwise wait for them at its start.
    from healthprio.presentation.limit_notes import evpi_warning
    from healthprio.presentation.report_contents import psa_of
    from healthprio.presentation.uncertainty import NO_RANGES, left_out_note
    from healthprio.uncertainty.fixed_plans import net_monetary_benefit
    from healthprio.uncertainty.inputs import Inputs

    if not Inputs(solution.scenario).uncertain:
        raise InputError(NO_RANGES)
    monitor = Monitor(progress, cancelled)
    question = Question.of(solution.scenario).overridden(budget, objective)
    view = View.of(Study.of(solution), question, monitor.part(0, 0.1))
    psa = psa_of(view, [question.threshold], monitor.part(0.1, 1), draws, seed)
    bound = evpi_warning(psa)
    return ProbabilisticAnalysis(
        name=plan_title(psa.plan),
        comparator=plan_title(psa.comparator),
        threshold=psa.threshold,
        inputs=len(psa.inputs.all),
        inputs_with_range=len(psa.inputs.ranged),
        extra_cost=tuple(psa.increments[0].tolist()),
        extra_health=tuple(psa.increments[1].tolist()),
        probability_cost_effective=psa.ceac(psa.threshold),
        mean_net_benefit=float(net_monetary_benefit(psa.increments, psa.threshold).mean()),
        evpi=psa.evpi[0].value,
        evpi_standard_error=psa.evpi[0].standard_error,
        caveat=f"{bound} {left_out_note(psa)}".strip() or None,
    )
