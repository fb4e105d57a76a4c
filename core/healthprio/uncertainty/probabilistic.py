"""Probabilistic analysis. Each draw is optimised again over all strategies, by one pass at each price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from healthprio import limits
from healthprio.allocation.allocate import Allocation
from healthprio.arrays import Floats
from healthprio.errors import InputError
from healthprio.progress import Monitor
from healthprio.solution import Solution
from healthprio.strategies.frontier import Frontier, protocols
from healthprio.strategies.pricing import first_step_worth, first_steps, worth_noise
from healthprio.strategies.situations import situations
from healthprio.strategies.solver import Settings, Solver, default_tolerance
from healthprio.uncertainty.inputs import Inputs, Values, World
from healthprio.uncertainty.plans import FixedPlans, net_benefit, plan_and_comparator

DRAWS, SEED = 1000, 1


@dataclass(frozen=True)
class Evpi:
    """The expected value of perfect information for the whole population, in money."""

    threshold: float
    value: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class Simulation:
    inputs: Inputs
    plan: Allocation
    comparator: str
    threshold: float
    seed: int
    totals: Floats  # [cost or health, draw] of the chosen plan
    increments: Floats  # the same, less the comparator's
    stays_best: Floats  # [segment]: how often its first step is the best at the threshold
    evpi: list[Evpi]
    tolerance: float  # differences in money below this are rounding

    @property
    def draws(self) -> int:
        return self.totals.shape[1]

    @property
    def overrun(self) -> float:
        return float(np.mean(self.totals[0] > self.plan.budget + self.tolerance))

    def acceptability(self, price: float) -> float:
        """How often the chosen plan has at least the comparator's net benefit."""
        return float(np.mean(net_benefit(self.increments, price) >= -self.tolerance))


def interval(values: Floats) -> tuple[float, float, float]:
    """The mean, and the ends of the 95% interval."""
    low, high = np.quantile(values, [0.025, 0.975]).tolist()
    return float(values.mean()), low, high


def draw_values(inputs: Inputs, draws: int, seed: int) -> list[Values]:
    # Each input has its own stream, so that giving one a range does not change the draws of the others.
    columns = {
        each.path: each.draw(np.random.default_rng([seed, inputs.all.index(each)]), draws)
        for each in inputs.uncertain
    }
    return [{path: column[k] for path, column in columns.items()} for k in range(draws)]


def simulate(
    solution: Solution,
    plan: Allocation,
    thresholds: Sequence[float],
    monitor: Monitor,
    draws: int = DRAWS,
    seed: int = SEED,
) -> Simulation:
    """First steps are judged at the first threshold, and the EVPI is found at all of them."""
    if not 2 <= draws <= limits.DRAWS:
        raise InputError(f"The number of draws must be from 2 to {limits.DRAWS:,}, not {draws:,}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if min(thresholds) <= 0:
        raise InputError("Every threshold must be above 0.")
    inputs = Inputs(solution.scenario)
    plans, comparator = plan_and_comparator(solution, plan, inputs)
    prices = np.array(thresholds)
    values = draw_values(inputs, draws, seed)
    expected = _expected(inputs, values, monitor.part(0, 0.05))
    blind = _best_plans(inputs, expected, thresholds, monitor.part(0.05, 0.15))

    totals, regret = np.zeros((2, 2, draws)), np.zeros((len(thresholds), draws))
    stays = np.zeros(len(inputs.risks))
    starts = [protocol.tests or protocol.treatment for protocol in plans.protocols[0]]
    for k in monitor.part(0.15, 1).each(range(draws), "Optimising again for each draw"):
        world = inputs.world(values[k])
        totals[:, :, k] = plans.totals(world)
        regret[:, k] = -net_benefit(blind.totals(world).T, prices)
        for model, members in zip(world.models, inputs.members, strict=True):
            graph = situations(model)
            worth = first_step_worth(model, graph, world.risks[members], thresholds)
            best = worth.max(axis=0)
            regret[:, k] += prices * (best @ inputs.patients[members])
            row = {start: number for number, start in enumerate(first_steps(model, graph))}
            rows = np.array([row.get(starts[segment] or "", -1) for segment in members])
            bar = best[0] - 10 * worth_noise(model, thresholds[0])
            stays[members] += (rows >= 0) & (worth[rows, 0, np.arange(len(rows))] >= bar)

    noise = [
        10 * price * inputs.patients.sum() * max(worth_noise(m, price) for m in expected.models)
        for price in thresholds
    ]
    regret[regret < np.array(noise)[:, None]] = 0
    evpi = [
        Evpi(price, float(row.mean()), float(row.std(ddof=1)) / math.sqrt(draws))
        for price, row in zip(thresholds, regret, strict=True)
    ]
    return Simulation(
        inputs,
        plan,
        comparator,
        thresholds[0],
        seed,
        totals[0],
        totals[0] - totals[1],
        stays / draws,
        evpi,
        100 * solution.rounding + 1e-9,
    )


def _expected(inputs: Inputs, values: list[Values], monitor: Monitor) -> World:
    """The mean of the drawn worlds. A plan's net benefit is linear in each independent input."""

    def figures(world: World) -> list[Floats]:
        found = [world.risks]
        for model in world.models:
            found += [model.health, model.treatment_cost, model.post_cost, np.array(model.stage_cost)]
            found += [figure for test in model.tests for figure in (np.array(test.cost), test.chances)]
        return found

    # Summing differences keeps an input that does not vary exactly as it is.
    base = figures(inputs.base)
    sums = [np.zeros(figure.shape) for figure in base]
    for each in monitor.each(values, "Drawing the inputs"):
        for total, figure, entered in zip(sums, figures(inputs.world(each)), base, strict=True):
            total += figure - entered
    mean = iter([entered + total / len(values) for entered, total in zip(base, sums, strict=True)])
    risks, models = np.clip(next(mean), 0, 1), []
    for model in inputs.base.models:
        model = replace(
            model,
            health=next(mean),
            treatment_cost=next(mean),
            post_cost=next(mean),
            stage_cost=float(next(mean)),
        )
        models.append(
            replace(
                model,
                tests=tuple(
                    replace(t, cost=float(next(mean)), chances=np.maximum(next(mean), 0)) for t in model.tests
                ),
            )
        )
    return World(models, risks)


def _best_plans(inputs: Inputs, world: World, prices: Sequence[float], monitor: Monitor) -> FixedPlans:
    # The best strategy at a named price is exact at any tolerance, so a very coarse one will do.
    settings = Settings(1000 * default_tolerance(world.models), False, tuple(prices), False)
    frontiers: dict[int, Frontier] = {}
    for model, members in zip(world.models, inputs.members, strict=True):
        found = Solver(model, settings).frontiers(np.unique(world.risks[members]).tolist(), monitor.silent())
        frontiers |= {k: found[world.risks[k]] for k in members.tolist()}
    ordered = [frontiers[k] for k in range(len(frontiers))]
    return FixedPlans(
        inputs, [protocols([(f, f.best_at(price)) for f in ordered]) for price in prices], world
    )
