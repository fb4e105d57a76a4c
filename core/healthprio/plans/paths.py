"""The paths that patients take through a protocol, with what each costs and gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from healthprio.arrays import Flags, Floats, as_priors, state_chances
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel
from healthprio.frontiers.protocol import Protocol
from healthprio.plans.evaluator import Evaluation
from healthprio.plans.plan import Plan
from healthprio.plans.stage import Stage
from healthprio.plans.tree import Tree

# Segments followed at a time, which bounds the memory.
_BATCH = 128
# The rows of a path's totals: its cost, its health, and then its patients in each state.
_COST, _HEALTH = range(2)
_MASS = slice(2, None)


class Loss(StrEnum):
    """The ways to leave a protocol at a step. Whoever leaves alive gets the baseline treatment."""

    DECLINED = "declined"
    DIED = "died"
    NOT_BACK = "not_back"
    NOT_TAKEN = "not_taken"


def loss_shares(model: Model, step: Panel | int) -> dict[Loss, float]:
    """Of those who come to a panel or are advised a treatment, in any state. Shares of 0 are left out."""
    if isinstance(step, Panel):
        tests = step.step
        shares = {Loss.DECLINED: tests.declined, Loss.DIED: tests.killed, Loss.NOT_BACK: tests.not_back}
    else:
        shares = {Loss.NOT_TAKEN: 0.0 if step == model.baseline else 1 - float(model.uptake[step])}
    return {loss: share for loss, share in shares.items() if share > 0}


def disease_risk(mass: Floats) -> float | None:
    """The chance of any disease state among patients counted by `[state]`. None if there are none."""
    total = float(mass.sum())
    return float(mass[:-1].sum()) / total if total > 0 else None


@dataclass(frozen=True, eq=False)
class PathNode:
    """The patients who come to one step by the same steps before it. Cost and health are per patient."""

    step: Panel | int  # a treatment is its number
    mass: Floats  # [state]: the share of all who start the protocol
    cost: float
    health: float
    risks: tuple[float, float]  # the lowest and the highest on arrival
    branches: Flags | None  # those of the step before that lead here, if they are the same for everyone
    onward: tuple["PathNode", ...]  # by rising risk

    @property
    def share(self) -> float:
        return float(self.mass.sum())

    @property
    def risk(self) -> float:
        """The chance that they have the disease."""
        return disease_risk(self.mass) or 0.0


def patient_paths(model: Model, protocol: Protocol, prior: float | Floats) -> PathNode:
    """The tree of paths of patients with one `prior[state]`. With two states it may be the risk alone."""
    prior = as_priors(prior, ndim=1)
    evaluation = Evaluation(Tree(model, [protocol]))
    exits = evaluation.exits
    mass = exits.chance * prior[:, None]
    # [row of the totals, exit]
    sums = np.vstack([(mass * exits.cost).sum(axis=0), (mass * exits.health).sum(axis=0), mass])

    def path_node(
        step: Panel | int,
        totals: Floats,
        risks: Floats,
        branches: Flags | None,
        onward: tuple[PathNode, ...] = (),
    ) -> PathNode:
        cost, health = (totals[[_COST, _HEALTH]] / totals[_MASS].sum()).tolist()
        span = float(np.nanmin(risks)), float(np.nanmax(risks))
        return PathNode(step, totals[_MASS], cost, health, span, branches, onward)

    def after(stage: Stage) -> tuple[tuple[PathNode, ...], Floats]:
        """The steps that follow a stage, and the `sums` of all who come to it."""
        here = np.isin(exits.node, stage.nodes)
        followers: list[tuple[Floats, PathNode]] = []
        for step, chosen in stage.by_step():
            if step < stage.treatment_count:
                action: Panel | int = step
                onward: tuple[PathNode, ...] = ()
                totals = sums[:, here & (exits.advised == step)].sum(axis=1)
            else:
                following = stage.follow(chosen)
                action = following.panel
                onward, totals = after(following)
            if totals[_MASS].any():
                risks = state_chances(stage.log_odds_after[chosen])[0]
                branches = chosen[0] if (chosen == chosen[0]).all() else None
                followers.append((totals, path_node(action, totals, risks, branches, onward)))
        followers.sort(key=lambda follower: follower[1].risk)
        lost = sums[:, here & (exits.advised < 0)].sum(axis=1)
        return tuple(node for _, node in followers), sum((totals for totals, _ in followers), lost)

    risks = prior[:-1].sum(keepdims=True)
    if protocol.panel is None:
        return path_node(int(exits.advised[0]), sums.sum(axis=1), risks, None)
    onward, _ = after(Stage.first(evaluation, prior[None]))
    return path_node(protocol.panel, sums.sum(axis=1), risks, None, onward)


def paths_to_baseline(model: Model, protocols: Sequence[Protocol]) -> list[Floats]:
    """For each protocol, `[path, state]`: the chance of each path that ends by advising the baseline.

    As in `patient_paths`, patients who have had the same panels in the same order share a path.
    """
    found = []
    for first in range(0, len(protocols), _BATCH):
        tree = Tree(model, protocols[first : first + _BATCH])
        # `[node]`: a number that is the same for nodes that are reached by the same panels.
        history = np.zeros_like(tree.panel)
        for level in tree.levels:
            steps = history[tree.parent[level]] * (len(tree.panels) + 1) + tree.panel[level]
            history[level] = level.start + np.unique(steps, return_inverse=True)[1]
        at_baseline = tree.end_treatment == model.baseline
        keys = tree.end_owner[at_baseline] * len(history) + history[tree.end_node[at_baseline]]
        paths, path_of = np.unique(keys, return_inverse=True)
        ended = Evaluation(tree).ended[:, at_baseline]
        chances = np.column_stack([np.bincount(path_of, row, len(paths)) for row in ended])
        found += [chances[paths // len(history) == place] for place in tree.place]
    return found


def resource_use(plan: Plan) -> tuple[Floats, Floats]:
    """(share of patients, what they cost in all), taking individual patients from the dearest down."""
    population = plan.population
    protocols = plan.protocols
    costs = []
    people = []
    for model_group, members in population.populated_model_groups():
        for segments in np.array_split(members, 1 + len(members) // _BATCH):
            tree = Tree(model_group.model, [protocols[k] for k in segments])
            exits = Evaluation(tree).exits
            by_state = population.states[segments].T * population.patients[segments]
            starting = np.array([np.bincount(tree.place, row) for row in by_state])
            costs.append(exits.cost.ravel())
            people.append((exits.chance * starting[:, exits.owner]).ravel())
    levels, level = np.unique(-np.concatenate(costs), return_inverse=True)
    count = np.bincount(level, np.concatenate(people))
    return np.append(0, np.cumsum(count)) / count.sum(), np.append(0, np.cumsum(-levels * count))
