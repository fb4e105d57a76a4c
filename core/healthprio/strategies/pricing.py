"""The best strategy at one price of health: plain backward induction, exact and quick.

Worth is `health − cost / price` per patient, in units of health.
"""

from collections.abc import Sequence

import numpy as np

from healthprio.arrays import Floats, log_odds, state_chances
from healthprio.strategies.model import Model
from healthprio.strategies.situations import Situation

# Branches handled at a time, which bounds the memory.
_BATCH = 200_000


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


def first_step_worth(model: Model, graph: list[Situation], risks: Floats, prices: Sequence[float]) -> Floats:
    """`[first step, price, risk]`: the worth of starting so and going on as well as possible.

    First steps are the model's treatments and then the options of `graph[-1]`. A price may be infinite.
    """
    per_risk = len(prices) * sum(
        len(situation.evidence) * (len(option.panel.evidence) if option.then else 2)
        for situation in graph
        for option in situation.options
    )
    batches = np.array_split(log_odds(risks), 1 + min(len(risks) * per_risk // _BATCH, len(risks) - 1))
    return np.concatenate([_one_pass(model, graph, prior, np.array(prices)) for prior in batches], axis=2)


def best_worth(model: Model, graph: list[Situation], risks: Floats, price: float) -> Floats:
    return first_step_worth(model, graph, risks, [price]).max(axis=0)[0]


def first_steps(model: Model, graph: list[Situation]) -> list[tuple[str, ...] | str]:
    """What each row of `first_step_worth` starts with: a treatment, or tests."""
    return [*model.treatments, *(option.panel.names for option in graph[-1].options)]


def worth_noise(model: Model, price: float) -> float:
    """Differences in worth below this are rounding."""
    return 1e-12 * float(
        np.abs(model.health).max() + (np.abs(model.cost).max() + model.dearest_testing) / price
    )


def _one_pass(model: Model, graph: list[Situation], prior: Floats, prices: Floats) -> Floats:
    worth = model.health - model.cost / prices[:, None, None]
    # For each price: the best treatments by rising risk, filled up with the last, and where each hands over.
    ordered, cuts = np.empty_like(worth), np.full((len(prices), worth.shape[2] - 1), np.inf)
    for row, table in enumerate(worth):
        order, handovers = envelope(table)
        ordered[row] = table[:, order + order[-1:] * (table.shape[1] - len(order))]
        cuts[row, : len(handovers)] = handovers
    cuts = cuts[:, : (cuts < np.inf).sum(axis=1).max()]
    top, drops = ordered[:, :, -1].T[:, :, None], -np.diff(ordered).T[:, :, :, None]

    best: dict[Situation, Floats] = {}
    for situation in graph:
        odds = situation.odds(prior)
        diseased, healthy = state_chances(odds)
        steps = np.empty((worth.shape[2] + len(situation.options), len(prices), len(odds)))
        steps[: worth.shape[2]] = worth[:, 0].T[:, :, None] * diseased + worth[:, 1].T[:, :, None] * healthy
        # At risk 0 or 1 the clipped odds still put every possible result on the right side of a cut.
        needed = cuts.T[:, :, None] - np.clip(odds, -1e6, 1e6)
        for row, option in enumerate(situation.options, worth.shape[2]):
            evidence = option.panel.evidence
            if option.then is None:
                by_state = top
                for drop, ratio in zip(drops, needed, strict=False):
                    by_state = by_state + drop * evidence.cumulative.take(
                        evidence.log_ratio.searchsorted(ratio), axis=1
                    )
            else:
                onward = best[option.then].take(option.child, axis=1).reshape(-1, len(evidence))
                by_state = (evidence.chances @ onward.T).reshape(2, len(prices), -1)
            steps[row] = diseased * by_state[0] + healthy * by_state[1] - option.panel.cost / prices[:, None]
        best[situation] = steps.max(axis=0).reshape(len(prices) * len(prior), -1)
    return steps
