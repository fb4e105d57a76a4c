"""Rules in terms of updated risk, which people can read, and how to get them from protocols.

In: protocols that start with the same tests, each at its own prior risk. Out: one `RiskRule`, which after
each step goes on by the updated risk alone. `as_protocols` goes the other way.

- `exact_rule` sorts all results by their updated risk, and cuts wherever the next step changes.
- `rounded_rule` counts patients in bins between round risks. It gives each bin a next step by the Viterbi
  algorithm: the most patients sent where their protocol sends them, less a penalty for each cut-off.

Say three results lead to risks of 2%, 10% and 60%, and only the last is treated. The exact rule is "treat
from 30%". Midway between 10% and 60% in log odds lies 29%, and 30% is that to one digit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, logit, state_chances
from healthprio.formatting import to_digits
from healthprio.frontiers.evidence import CERTAIN, SAME_RISK
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel, Part
from healthprio.frontiers.protocol import Protocol, treatment_leaves
from healthprio.plans.stage import Stage
from healthprio.tolerances import AGREEMENT

# The risks at which a rounded rule may cut: two significant digits, or a half percent.
_ROUND_RISKS = np.array(
    [k / 10**d for d in (6, 5, 4, 3) for k in range(10, 100)] + [k / 200 for k in range(20, 200)]
)
_ROUND_LOG_ODDS = logit(_ROUND_RISKS)
# A rounded rule spends a cut only to send this share of a step's patients the right way.
_CUT_PENALTY = 0.008
# However rare a step's other outcomes, the penalty stays below this share of them, so that they keep a cut.
_MOST_PENALTY = 0.3
# A risk whose log odds are this little below a cut has reached it. Risks that differ lie much farther apart.
_AT_CUT = SAME_RISK / 10
# The weight of each result at a step that nobody reaches.
_TOKEN_CHANCE = 1e-30
# In finding the middle of two risks, the lower is at least this share of the higher, and likewise their
# complements. Otherwise a risk of 0 or 1 would pull the middle all the way.
_LEAST_RISK_RATIO = 0.01


@dataclass(frozen=True)
class Split:
    """Among one part's results, an updated risk from `cuts[k − 1]` up to `cuts[k]` leads to `then[k]`.

    A treatment is its number. In the methods, `log_odds` is `[node]`: of disease, before the tests.
    """

    part: Part
    cuts: tuple[float, ...]
    then: tuple["RiskRule | int", ...]

    def runs(self, log_odds: Floats) -> Ints:
        """`[node, k]`: the part's branches from `[node, k]` up to `[node, k + 1]` lead to `then[k]`."""
        log_lr = self.part.evidence.log_ratio
        bounds = np.zeros((len(log_odds), len(self.then) + 1), dtype=np.int64)
        with np.errstate(invalid="ignore"):
            needed_log_lr = logit(self.cuts) - _AT_CUT - np.clip(log_odds, -CERTAIN, CERTAIN)[:, None]
        bounds[:, 1:-1] = np.searchsorted(log_lr, needed_log_lr)
        bounds[:, -1] = len(log_lr)
        return bounds

    def branches(self, log_odds: Floats) -> Flags:
        """`[k, node, branch of the part]`: whether the branch leads to `then[k]`."""
        bounds = self.runs(log_odds).T[:, :, None]
        branch = np.arange(len(self.part.evidence))
        return (branch >= bounds[:-1]) & (branch < bounds[1:])

    def onward(self, log_odds: Floats, k: int) -> Floats:
        """The log odds after every node's branches that lead to `then[k]`."""
        row, branch = np.nonzero(self.branches(log_odds)[k])
        return np.clip(log_odds[row], -CERTAIN, CERTAIN) + self.part.evidence.log_ratio[branch]


@dataclass(frozen=True)
class RiskRule:
    """Do `panel`, and go on by the updated risk. Results that a clinical rule tells apart are split apart."""

    panel: Panel
    splits: tuple[Split, ...]

    @property
    def size(self) -> int:
        """How many endings it has: lines that give a treatment."""
        return sum(
            step.size if isinstance(step, RiskRule) else 1 for split in self.splits for step in split.then
        )


def nudged(rule: RiskRule) -> Iterator[RiskRule]:
    """The rounded rule with one of its cuts moved to the next round risk, in every possible way."""
    for place, split in enumerate(rule.splits):
        for changed in _nudged(split):
            yield replace(rule, splits=(*rule.splits[:place], changed, *rule.splits[place + 1 :]))


def _nudged(split: Split) -> Iterator[Split]:
    for k, cut in enumerate(split.cuts):
        place = int(np.searchsorted(_ROUND_RISKS, cut))
        for moved in _ROUND_RISKS[max(place - 1, 0) : place + 2].tolist():
            if moved not in split.cuts:
                yield replace(split, cuts=(*split.cuts[:k], moved, *split.cuts[k + 1 :]))
    for k, then in enumerate(split.then):
        if isinstance(then, RiskRule):
            for changed in nudged(then):
                yield replace(split, then=(*split.then[:k], changed, *split.then[k + 1 :]))


def as_protocols(rule: RiskRule, model: Model, risks: Floats) -> list[Protocol]:
    """The protocol that the rule gives at each of these prior risks. Equal protocols are one object."""
    leaves = treatment_leaves(model)

    def build(rule: RiskRule, log_odds: Floats) -> tuple[list[Protocol], Ints]:
        """The distinct protocols, and which of them each log odds gets."""
        next_steps = [then for split in rule.splits for then in split.then]
        if not any(isinstance(then, RiskRule) for then in next_steps):
            # At a last step, the number of branches that lead to each treatment says it all.
            lengths = np.hstack([np.diff(split.runs(log_odds)) for split in rule.splits])
            first, which = _distinct_rows(lengths)
            last_routes = [np.array(next_steps).repeat(row) for row in lengths[first]]
            return [Protocol(None, rule.panel, route, leaves) for route in last_routes], which
        routes = np.zeros((len(log_odds), len(rule.panel)), dtype=np.int32)
        steps = list(leaves)
        for split in rule.splits:
            part_routes = routes[:, split.part.branches]  # a view
            for k, (then, taken) in enumerate(zip(split.then, split.branches(log_odds), strict=True)):
                if not isinstance(then, RiskRule):
                    part_routes[taken] = then
                elif taken.any():
                    children, which = build(then, split.onward(log_odds, k))
                    part_routes[taken] = len(steps) + which
                    steps += children
        shared_steps = tuple(steps)
        first, which = _distinct_rows(routes)
        return [Protocol(None, rule.panel, route, shared_steps) for route in routes[first]], which

    protocols, which = build(rule, logit(risks))
    return [protocols[k] for k in which.tolist()]


def _distinct_rows(table: Ints) -> tuple[Ints, Ints]:
    """The number of one row for each distinct value, and for every row which of those it equals."""
    order = np.lexsort(table.T)
    new = np.append(True, (table[order[1:]] != table[order[:-1]]).any(axis=1))
    which = np.empty(len(order), dtype=np.int64)
    which[order] = np.cumsum(new) - 1
    return order[new], which


def exact_rule(stage: Stage, most_endings: int) -> RiskRule | None:
    """A rule that prescribes just what the stage's nodes do, if there is one with so few endings."""
    parts = zip(stage.parts(), stage.panel.parts, strict=True)
    splits = [_exact_split(each, part, most_endings) for each, part in parts]
    rule = RiskRule(stage.panel, tuple(split for split in splits if split))
    return rule if None not in splits and rule.size <= most_endings else None


def _exact_split(stage: Stage, part: Part, most_endings: int) -> Split | None:
    # Every node's every result, by ascending updated risk.
    order = np.argsort(stage.log_odds_after, axis=None, kind="stable")
    log_odds = stage.log_odds_after.ravel()[order]
    steps = stage.steps.ravel()[order]
    risk_rises = log_odds[1:] > log_odds[:-1] + SAME_RISK
    step_changes = steps[1:] != steps[:-1]
    if (step_changes & ~risk_rises).any() or step_changes.sum() >= most_endings:
        return None

    def rule_after(start: int, end: int) -> RiskRule | None:
        """One exact rule for what follows these of the sorted results."""
        chosen = np.zeros(stage.steps.size, dtype=bool)
        chosen[order[start:end]] = True
        return exact_rule(stage.follow(chosen.reshape(stage.steps.shape)), most_endings)

    starts: list[int] = []
    then: list[RiskRule | int] = []
    for start, end in pairwise([0, *(np.flatnonzero(step_changes) + 1).tolist(), len(log_odds)]):
        if steps[start] < stage.treatment_count:
            starts.append(start)
            then.append(int(steps[start]))
        elif shared_rule := rule_after(start, end):
            starts.append(start)
            then.append(shared_rule)
        else:
            # Results that go on to the same test may still need to be told apart after it.
            edges = [start, *(start + 1 + np.flatnonzero(risk_rises[start : end - 1])).tolist(), end]
            if not 2 < len(edges) <= most_endings // 2 + 1:
                return None
            for piece_start, piece_end in pairwise(edges):
                rule = rule_after(piece_start, piece_end)
                if rule is None:
                    return None
                starts.append(piece_start)
                then.append(rule)
    risks = state_chances(log_odds)[0]
    return Split(part, tuple(_roundest(risks[k - 1], risks[k]) for k in starts[1:]), tuple(then))


def _roundest(low: float, high: float) -> float:
    """The middle of two risks in log odds, to the fewest digits that keep it clearly between them."""
    ends = np.clip([low, high], high * _LEAST_RISK_RATIO, 1 - (1 - low) * _LEAST_RISK_RATIO)
    middle = state_chances(logit(ends).mean(keepdims=True))[0].item()
    for digits in range(1, 13):
        cut = to_digits(middle, digits)
        if low * (1 + AGREEMENT) < cut < min(high * (1 - AGREEMENT), 1):
            return cut
    return float(middle)


def rounded_rule(stage: Stage, misrouted: Floats, coarseness: float) -> RiskRule:
    """The rule with few and round cuts that sends most patients where the stage's nodes do.

    The share of each protocol's patients whom it sends elsewhere is added to `misrouted[protocol]`.
    """
    parts = zip(stage.parts(), stage.panel.parts, strict=True)
    return RiskRule(
        stage.panel, tuple(_rounded_split(each, part, misrouted, coarseness) for each, part in parts)
    )


def _rounded_split(stage: Stage, part: Part, misrouted: Floats, coarseness: float) -> Split:
    steps = stage.steps  # [node, branch], as are the chances and the bins
    # Results that nobody here can have still need a step.
    chance = stage.chance_after if stage.chance_after.any() else np.full(steps.shape, _TOKEN_CHANCE)
    bins = np.searchsorted(_ROUND_LOG_ODDS - _AT_CUT, stage.log_odds_after, side="right")
    bin_count = len(_ROUND_RISKS) + 1
    step_count = int(steps.max()) + 1
    weights = np.bincount((bins * step_count + steps).ravel(), chance.ravel(), bin_count * step_count)
    weights = weights.reshape(bin_count, step_count)
    used_bins = np.flatnonzero(weights.any(axis=1))
    used_steps = np.flatnonzero(weights.any(axis=0))
    table = weights[used_bins][:, used_steps].astype(float)

    off_commonest_step = table.sum() - table.sum(axis=0).max()
    penalty = min(coarseness * _CUT_PENALTY * table.sum(), _MOST_PENALTY * off_commonest_step)
    step_of_bin = used_steps[_viterbi(table, penalty)]
    changes = np.flatnonzero(np.diff(step_of_bin)) + 1
    # A cut goes midway through the empty bins between two steps.
    edges = [0, *((used_bins[changes - 1] + 1 + used_bins[changes]) // 2).tolist(), bin_count]

    then: list[RiskRule | int] = []
    agrees: Flags = np.zeros(steps.shape, dtype=bool)
    for step, (start, end) in zip(step_of_bin[np.append(0, changes)].tolist(), pairwise(edges), strict=True):
        chosen = (steps == step) & (bins >= start) & (bins < end)
        agrees |= chosen
        is_treatment = step < stage.treatment_count
        then.append(step if is_treatment else rounded_rule(stage.follow(chosen), misrouted, coarseness))
    misrouted += np.bincount(stage.owner, (chance * ~agrees).sum(axis=1), len(misrouted))
    return Split(part, tuple(_ROUND_RISKS[edge - 1].item() for edge in edges[1:-1]), tuple(then))


def _viterbi(weights: Floats, penalty: float) -> Ints:
    """A label for each row of `weights[row, label]`: the most weight, less `penalty` for each change.

    With rows (5, 0), (0, 1) and (5, 0), a penalty of 1 gives labels 0, 0, 0, and one of 0.25 gives 0, 1, 0.
    """
    # Neighbouring rows that hold one and the same label stay together, and are most of the rows.
    only_label = np.where(np.count_nonzero(weights, axis=1) == 1, weights.argmax(axis=1), -1)
    starts = np.flatnonzero((np.diff(only_label, prepend=-1) != 0) | (only_label < 0))
    scores = [0.0] * weights.shape[1]  # [label]: of the best labelling so far that ends in it
    back_pointers = []
    for row in np.add.reduceat(weights, starts).tolist():
        best = max(scores)
        leader = scores.index(best)
        by_changing = best - penalty
        back_pointers.append(
            [label if score >= by_changing else leader for label, score in enumerate(scores)]
        )
        scores = [
            (score if score >= by_changing else by_changing) + weight
            for score, weight in zip(scores, row, strict=True)
        ]
    labels = [scores.index(max(scores))]
    for previous in reversed(back_pointers[1:]):
        labels.append(previous[labels[-1]])
    return np.repeat(labels[::-1], np.diff(starts, append=len(weights)))
