"""Follows protocols forward, under the model that they were made for or under a changed one.

Every ledger is added up here. It reads each `Step` as the searches do, but shares none of their sums, so
agreement with them is a check on both. `evaluator_draws` does a part of the same for many draws at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, offsets, owners, ranges
from healthprio.frontiers.consistency import (
    REPORTING_SLACK,
    REPORTING_VALUE_SLACK,
    denied,
    has_common_threshold,
    is_consistent,
    threshold_ranges,
)
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel
from healthprio.frontiers.protocol import Protocol
from healthprio.frontiers.step import Step
from healthprio.plans.ledger import Measure, Tally, column_of
from healthprio.plans.tree import NO_VISIT, Tree
from healthprio.scenario.draft import Item


@dataclass(frozen=True)
class Exits:
    """Each end that a patient can come to: treated as advised, refusing, leaving or killed by a test.

    Chance, cost and health are `[state, exit]`."""

    node: Ints
    owner: Ints
    advised: Ints  # the treatment, or −1 for those who are lost at the node
    chance: Floats
    cost: Floats  # all that a patient who ends here has cost
    health: Floats

    @classmethod
    def join(cls, groups: list["Exits"]) -> "Exits":
        return cls(
            *(np.concatenate([getattr(g, each.name) for g in groups], axis=-1) for each in fields(cls))
        )


class Evaluation:
    """Where one patient of each state goes, if every result is acted on as planned and `model` is true.

    `reach[state, node]` is the chance of being offered a node's tests, and `ended[state, ending]` that of
    being advised the ending's treatment.
    """

    def __init__(self, tree: Tree, model: Model | None = None) -> None:
        self.tree = tree
        self.model = model or tree.model
        state_count = self.model.state_count
        self._steps = [
            Step.without_tests(state_count),
            *(self.model.step(panel.tests) for panel in tree.panels),
        ]
        pairs = zip(tree.panels, self._steps[1:], strict=True)
        chances = [step.retention * _branch_chances(planned, self.model) for planned, step in pairs]
        self._chances = tree.by_branch(chances, 1)
        self.reach = tree.along_paths(self._chances.take(tree.via, axis=1), np.multiply)
        nobody = np.zeros((state_count, 1))
        below = tree.by_branch([np.hstack([nobody, each.cumsum(axis=1)]) for each in chances], 0)
        below[:, 1] = 1
        shares = below.take(tree.end_stop, axis=1) - below.take(tree.end_first, axis=1)
        self.ended = self.reach.take(tree.end_node, axis=1) * shares

    def _by_panel(self, figure: Callable[[Step], float | Floats]) -> Floats:
        """`[state, panel]`: a figure of each panel's step, which may differ by state."""
        table = np.empty((self.model.state_count, len(self._steps)))
        for panel, step in enumerate(self._steps):
            table[:, panel] = figure(step)
        return table

    def _by_node(self, figure: Callable[[Step], float | Floats]) -> Floats:
        """`[state, node]`"""
        return self._by_panel(figure).take(self.tree.panel, axis=1)

    @cached_property
    def exits(self) -> Exits:
        tree = self.tree
        model = self.model
        # These are all `[cost or health, state, …]`.
        testing = np.array([self._by_node(lambda s: s.cost), self._by_node(lambda s: -s.health_loss)])
        so_far = tree.along_paths(testing, np.add)
        outcomes = np.array([model.counted_cost, model.health])
        baseline = outcomes[:, :, [model.baseline]]
        death = np.array([0, model.death_health])[:, None, None]
        at_end = so_far[:, :, tree.end_node]

        def at_endings(share: Floats, values: Floats) -> Exits:
            return Exits(tree.end_node, tree.end_owner, tree.end_treatment, self.ended * share, *values)

        def at_nodes(share: Callable[[Step], float], values: Floats) -> Exits:
            nodes = np.arange(len(tree.panel))
            return Exits(
                nodes, tree.owner, np.full_like(nodes, -1), self.reach * self._by_node(share), *values
            )

        uptake = model.uptake[tree.end_treatment]
        groups = [
            at_endings(uptake, at_end + outcomes[:, :, tree.end_treatment]),
            at_endings(1 - uptake, at_end + baseline),
            at_nodes(lambda step: step.declined, so_far[:, :, tree.parent] + baseline),
            at_nodes(lambda step: step.not_back, so_far + baseline),
            at_nodes(lambda step: step.killed, so_far + death),
        ]
        return Exits.join([group for group in groups if group.chance.any()])

    @cached_property
    def log_ratio(self) -> Floats:
        """`[node]`: the log likelihood ratio of the results so far, as the plan takes them.

        It is for models of two states.
        """
        return self.tree.along_paths(self._branch_ratios[self.tree.via], _add_ratios)

    @cached_property
    def _branch_ratios(self) -> Floats:
        ratios = [panel.log_ratio for panel in self.tree.panels]
        return self.tree.by_branch(ratios, 0) if ratios else np.zeros(2)

    @cached_property
    def _advised(self) -> Floats:
        """`[distinct protocol, state, treatment]`"""
        return self._summed(
            self.ended, self.tree.end_owner, self.tree.end_treatment, self.tree.treatment_count
        )

    @cached_property
    def _offers(self) -> Floats:
        """`[distinct protocol, state, panel]`"""
        return self._summed(self.reach[:, 1:], self.tree.owner[1:], self.tree.panel[1:], len(self._steps))

    def _per_offer(self, figure: Callable[[Step], float | Floats]) -> Floats:
        """`[distinct protocol, state]`: a step's figure, summed over the steps that a patient is offered."""
        return np.einsum("ksp,sp->ks", self._offers, self._by_panel(figure))

    @cached_property
    def _given(self) -> Floats:
        """`[distinct protocol, state, treatment]`. Whoever leaves the pathway alive gets the baseline."""
        model = self.model
        given = self._advised * model.uptake
        leaving = self._per_offer(lambda step: step.leaving)
        given[..., model.baseline] += leaving + self._advised @ (1 - model.uptake)
        return given

    def outcomes(self) -> Floats:
        """`[distinct protocol, state, cost or health]`"""
        model = self.model
        # `[state, panel, cost or health]`
        testing = np.array(
            [
                (step.expected_cost, step.killed * model.death_health - step.expected_health_loss)
                for step in self._steps
            ]
        ).transpose(2, 0, 1)
        treating = np.stack([model.counted_cost, model.health], axis=2)
        return (self._offers.swapaxes(0, 1) @ testing + self._given.swapaxes(0, 1) @ treating).swapaxes(0, 1)

    def figures(self, items: Sequence[Item]) -> Floats:
        """The same, followed by the uses of these tests and treatments."""
        if not items:
            return self.outcomes()
        columns = [column_of(self.model, item) - len(Measure) for item in items]
        return np.concatenate([self.outcomes(), self._uses()[..., columns]], axis=2)

    def _uses(self) -> Floats:
        """`[distinct protocol, state, each test and then each treatment]`"""
        return np.concatenate([self._tests_had, self._given], axis=2)

    @cached_property
    def _tests_had(self) -> Floats:
        """`[distinct protocol, state, test]`"""
        tests_of = np.zeros((len(self._steps), len(self.model.tests)))
        for panel, (number, _) in self.tree.panels.items():
            np.add.at(tests_of[number], list(panel.tests), self._steps[number].uptake)
        return self._offers @ tests_of

    def events(self) -> Floats:
        """`[distinct protocol, state, event]`: the expected events from tests had and treatments given."""
        model = self.model
        if not model.event_names:
            return np.zeros((len(self.tree.distinct), model.state_count, 0))
        events = np.einsum("kst,ste->kse", self._given, model.events)
        for number, test in enumerate(model.tests):
            events += self._tests_had[..., [number]] * test.events
        return events

    def entries(self) -> Floats:
        """`[distinct protocol, state, column of a tally]`"""
        tree = self.tree
        model = self.model
        baseline = self.model.baseline
        advised = self._advised
        given = self._given
        outcomes = self.outcomes()
        first = np.zeros(len(tree.distinct), dtype=np.int64)
        first[tree.place] = tree.panel[tree.root]
        offered = (first != NO_VISIT)[:, None]
        treated, to_treat = (np.delete(each, baseline, axis=2).sum(axis=2) for each in (given, advised))
        killed = self._per_offer(lambda step: step.killed)
        harm = self._per_offer(lambda step: step.expected_health_loss)
        is_wrong = model.needs_care[:, None] & ~model.helps
        is_wrong[:, baseline] = False
        of: dict[Measure, Floats | Flags] = {
            Measure.COST: outcomes[..., 0],
            Measure.HEALTH: outcomes[..., 1],
            Measure.TEST_COST: self._per_offer(lambda step: step.expected_cost),
            Measure.TREATMENT_COST: (given * model.treatment_cost).sum(axis=2),
            Measure.LATER_COST: (given * model.post_cost).sum(axis=2),
            Measure.TESTED: offered * self._by_panel(lambda step: step.uptake).T[first],
            Measure.TREATED: treated,
            Measure.NEEDLESS: treated * ~model.needs_care,
            Measure.MISSED: given[..., baseline] * model.needs_care,
            Measure.OFFERED: offered,
            Measure.ADVISED: to_treat,
            Measure.FOUND: offered * to_treat,
            Measure.CLEARED: offered * advised[..., baseline],
            Measure.TREATED_AFTER_TEST: offered * treated,
            Measure.DECLINED: self._per_offer(lambda step: step.declined),
            Measure.NOT_BACK: self._per_offer(lambda step: step.not_back),
            Measure.REFUSED: advised @ (1 - model.uptake),
            Measure.KILLED: killed,
            Measure.HARMED: self._harmed() if harm.any() else killed,
            Measure.HARM: harm,
            Measure.WRONG_TREATMENT: (given * is_wrong).sum(axis=2),
        }
        sheet = np.empty((len(tree.distinct), model.state_count, len(Measure)))
        for measure in Measure:
            sheet[..., measure] = of[measure]
        return np.concatenate([sheet, self._uses()], axis=2)

    def _harmed(self) -> Floats:
        """Each patient counts once, at the first test that does harm."""
        tree = self.tree
        harmful = self._by_node(lambda step: np.where(step.health_loss > 0, 1.0, 0.0))
        unharmed = tree.along_paths(harmful, np.maximum)[:, tree.parent] == 0
        share = self._by_node(lambda step: np.where(step.health_loss != 0, step.uptake, step.killed))
        return self._summed(self.reach * share * unharmed, tree.owner, np.zeros_like(tree.owner), 1)[..., 0]

    def _summed(self, chances: Floats, owner: Ints, column: Ints, column_count: int) -> Floats:
        """`[distinct protocol, state, column]`: the totals of `chances[state, k]` by owner and column."""
        shape = len(self.tree.distinct), column_count
        index = owner * column_count + column
        return np.stack([np.bincount(index, row, shape[0] * shape[1]).reshape(shape) for row in chances], 1)

    def consistent(self) -> Flags:
        """`[distinct protocol]`: whether it is consistent at every prior. It is for models of two states."""
        tree = self.tree
        assert tree.model.has_two_states, "with more states it depends on the prior: use `consistent_at`"
        before = self.log_ratio[tree.end_node]
        lowest = _add_ratios(before, self._branch_ratios[tree.end_first])
        highest = _add_ratios(before, self._branch_ratios[tree.end_stop - 1])
        given_from = np.full((len(tree.distinct), tree.treatment_count), np.inf)
        np.fmin.at(given_from, (tree.end_owner, tree.end_treatment), lowest)
        allowed = self._allowed_after(tree.end_first)
        denied_to = np.where(denied(tree.model, tree.end_treatment, allowed), highest[:, None], -np.inf)
        by_ending = is_consistent(given_from[tree.end_owner], denied_to, REPORTING_SLACK)
        return np.bincount(tree.end_owner, ~by_ending, len(tree.distinct)) == 0

    def consistent_at(self, priors: Floats) -> Flags:
        """`[protocol given]`: whether it is consistent for patients with `priors[protocol given, state]`."""
        tree = self.tree
        if tree.model.has_two_states:
            return self.consistent()[tree.place]
        # Each protocol's endings, and then each ending's branches, since they differ in their posteriors.
        ending_counts = np.bincount(tree.end_owner, minlength=len(tree.distinct))
        own_counts = ending_counts[tree.place]
        by_owner = np.argsort(tree.end_owner, kind="stable")
        endings = by_owner[ranges(offsets(ending_counts)[tree.place], own_counts)]
        widths = (tree.end_stop - tree.end_first)[endings]
        branch = ranges(tree.end_first[endings], widths)
        ending = endings.repeat(widths)
        protocol = owners(own_counts).repeat(widths)
        mass = priors.T[:, protocol] * self.reach[:, tree.end_node[ending]] * self._chances[:, branch]
        lowest, highest = threshold_ranges(
            self.model, mass, tree.end_treatment[ending], self._allowed_after(branch), REPORTING_VALUE_SLACK
        )
        return has_common_threshold(protocol, lowest, highest, len(tree.place))

    def _allowed_after(self, branches: Ints) -> Flags:
        """`[branch, treatment]` for these branches of the tree, or `[treatment]` if all allow the same."""
        tree = self.tree
        at_start = np.isin(np.arange(tree.treatment_count), tree.model.allowed(()))
        if not (any(tree.model.treatment_rules) and tree.panels):
            return at_start
        allowed = tree.by_branch([self._allowed(panel) for panel in tree.panels], 1).T > 0
        allowed[0] = at_start
        return allowed[branches]

    def _allowed(self, panel: Panel) -> Floats:
        """`[treatment, branch]`: 1 where the clinical rules allow it."""
        allowed = np.zeros((self.tree.treatment_count, len(panel)))
        for part in panel.parts:
            allowed[list(self.tree.model.allowed(panel.history + part.entries)), part.branches] = 1
        return allowed


def tallies(model: Model, protocols: Sequence[Protocol], priors: Floats | None = None) -> list[Tally]:
    """With more than two states, consistency is judged only if `priors[protocol, state]` is given."""
    tree = Tree(model, protocols)
    evaluation = Evaluation(tree)
    entries = evaluation.entries()
    events = evaluation.events()

    def tally(place: int, consistent: bool | None) -> Tally:
        return Tally(entries[place], tree.distinct[place].start, consistent, events[place])

    if model.has_two_states:
        distinct = [tally(*each) for each in enumerate(evaluation.consistent().tolist())]
        return [distinct[place] for place in tree.place.tolist()]
    verdicts = [None] * len(protocols) if priors is None else evaluation.consistent_at(priors).tolist()
    return [tally(*each) for each in zip(tree.place.tolist(), verdicts, strict=True)]


def _add_ratios(first: Floats, second: Floats) -> Floats:
    """Results that contradict each other for certain give NaN. Nobody has them."""
    with np.errstate(invalid="ignore"):
        return first + second


def _branch_chances(planned: Panel, model: Model) -> Floats:
    """`[state, branch]`, if the tests behave as in this model."""
    tests = zip(planned.tests, planned.diagnostics, strict=True)
    if not model.has_memory and not planned.history and all(model.tests[k] is test for k, test in tests):
        return planned.chances
    chances = model.result_chances(planned.tests, planned.history)
    return np.array([np.bincount(planned.branch_if_surprised, row, len(planned)) for row in chances])
