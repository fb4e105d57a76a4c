"""The best strategy at one price of health: plain backward induction, exact and quick.

Worth is `health − cost / price` per patient, in units of health.
"""

import numpy as np

from healthprio.arrays import Floats, log_odds, state_chances
from healthprio.strategies.model import Evidence, Model
from healthprio.strategies.situations import Situation

# Branches handled at a time, which bounds the memory.
_BATCH = 400_000


def envelope(worth: Floats) -> tuple[list[int], Floats]:
    """The best treatments from risk 0 up to risk 1, and the log odds at which each hands over.

    `worth[state, treatment]` is any linear measure of merit.
    """
    level, slope = worth[1].tolist(), (worth[0] - worth[1]).tolist()
    order = [max(range(len(level)), key=lambda t: (level[t], slope[t]))]
    cuts: list[float] = []
    while True:
        now = order[-1]
        crossings = [
            ((level[now] - level[t]) / (slope[t] - slope[now]), -slope[t], t)
            for t in range(len(level))
            if slope[t] > slope[now]
        ]
        if not crossings or min(crossings)[0] >= 1:
            return order, log_odds(cuts)
        risk, _, successor = min(crossings)
        order.append(successor)
        cuts.append(max(risk, cuts[-1] if cuts else 0.0))


def first_step_worth(model: Model, graph: list[Situation], risks: Floats, price: float) -> Floats:
    """`[first step, risk]`: the worth of starting so and going on as well as possible.

    First steps are the model's treatments and then the options of `graph[-1]`. The price may be infinite.
    """
    per_risk = sum(
        len(situation.evidence) * (len(option.panel.evidence) if option.then else 2)
        for situation in graph
        for option in situation.options
    )
    batches = np.array_split(log_odds(risks), 1 + min(len(risks) * per_risk // _BATCH, len(risks) - 1))
    return np.hstack([_one_pass(model, graph, prior, price) for prior in batches])


def best_worth(model: Model, graph: list[Situation], risks: Floats, price: float) -> Floats:
    return first_step_worth(model, graph, risks, price).max(axis=0)


def first_steps(model: Model, graph: list[Situation]) -> list[tuple[str, ...] | str]:
    """What each row of `first_step_worth` starts with: a treatment, or tests."""
    return [*model.treatments, *(option.panel.names for option in graph[-1].options)]


def worth_noise(model: Model, price: float) -> float:
    """Differences in worth below this are rounding."""
    return 1e-12 * float(
        np.abs(model.health).max() + (np.abs(model.cost).max() + model.dearest_testing) / price
    )


def _one_pass(model: Model, graph: list[Situation], prior: Floats, price: float) -> Floats:
    worth = model.health - model.cost / price
    order, cuts = envelope(worth)
    best: dict[Situation, Floats] = {}
    for situation in graph:
        odds = situation.odds(prior)
        diseased, healthy = state_chances(odds)
        steps = [diseased * worth[0, t] + healthy * worth[1, t] for t in range(worth.shape[1])]
        for option in situation.options:
            evidence = option.panel.evidence
            if option.then is None:
                # At risk 0 or 1 the clipped odds still put every possible result on the right side.
                by_state = _treat_by_result(evidence, worth[:, order], cuts, np.clip(odds, -1e6, 1e6))
            else:
                onward = best[option.then].take(option.child, axis=1)
                by_state = evidence.chances @ onward.reshape(-1, len(evidence)).T
            steps.append(diseased * by_state[0] + healthy * by_state[1] - option.panel.cost / price)
        table = np.array(steps)
        best[situation] = table.max(axis=0).reshape(len(prior), -1)
    return table


def _treat_by_result(evidence: Evidence, worth: Floats, cuts: Floats, odds: Floats) -> Floats:
    """`[state, node]`: the worth of giving each result the treatment that its posterior calls for."""
    total = np.repeat(worth[:, -1:], len(odds), axis=1)
    for number, cut in enumerate(cuts):
        below = evidence.cumulative.take(np.searchsorted(evidence.log_ratio, cut - odds), axis=1)
        total += below * (worth[:, [number]] - worth[:, [number + 1]])
    return total
