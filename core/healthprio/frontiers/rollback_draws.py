"""The rollback of `rollback.py` in many draws at once. It gives net health benefit (NHB), and no protocol.

That rollback merges results of equal likelihood ratio and sorts the rest, which each draw does differently.
Here a node is one combination of the results so far, so every draw has the same nodes, and the draw is the
last axis of each array. A node's value is its NHB times the chance of its results. So a test's value is
simply the sum over its results, and Bayes' rule is never applied.

Say the risk is 20%, and a test has sensitivity 0.9 and specificity 0.8. The positive node holds 0.18 of the
patients with the disease and 0.16 without. If a drug has an NHB of 6 and 9 in those states, it is worth
0.18 × 6 + 0.16 × 9 = 2.52 there.

Tests of many results make too many combinations. Such a model is rolled back one draw at a time: its arrays
are long enough already, and sorting saves more than an axis of draws would.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np

from healthprio.arrays import Flags, Floats, Ints, batches, some_draws
from healthprio.frontiers.model import Model, Tests, tests_in
from healthprio.frontiers.model_draws import ModelDraws
from healthprio.frontiers.panel import History
from healthprio.frontiers.protocol import Start
from healthprio.frontiers.rollback import first_step_net_health_benefit, first_steps
from healthprio.frontiers.situations import Outline, Situation, outline, situations

# By first step: `[threshold, prior, draw]`, the NHB of that step followed by the best protocol.
FirstSteps = dict[Start, Floats]
# The next stage, and the tests done.
_Place = tuple[int, Tests]

# An axis of draws is quicker up to so many branches times priors, and so many more for each option, since
# an option takes a few NumPy calls in every draw otherwise. Both are set by measurement.
_MOST_BRANCHES = 10_000
_MORE_FOR_EACH_OPTION = 1_000
# Laying the nodes out calls the clinical rules at each.
_MOST_NODES = 20_000
# The values that are held at a time, which bounds the memory.
_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class _Option:
    tests: Tests
    then: _Place
    children: Ints  # [node, combination of the tests' results]: the node of `then`
    is_barred: Flags  # [node]: the clinical rules forbid it there


class _Layout:
    """The nodes of a model. `options` lists each place after all those that it leads to."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.options: dict[_Place, list[_Option]] = {}
        self.is_barred: dict[Tests, Flags] = {}  # [treatment, node]
        self._add((0, ()))
        options = [option for each in self.options.values() for option in each]
        self.option_count = len(options)
        self.branch_count = sum(option.children.size for option in options)

    def _shape(self, tests: Tests) -> list[int]:
        return [len(self._model.tests[test].labels) for test in tests]

    def _histories(self, done: Tests) -> list[History]:
        """One for each node, or one for them all if no clinical rule looks at results."""
        combinations = product(*map(range, self._shape(done)))
        if not any((*self._model.test_rules, *self._model.treatment_rules)):
            return [tuple((test, 0) for test in done)]
        return [tuple(zip(done, results, strict=True)) for results in combinations]

    def _add(self, place: _Place) -> None:
        if place in self.options:
            return
        model = self._model
        stage, done = place
        histories = self._histories(done)
        barred: dict[tuple[Tests, int], Flags] = {}
        for node, history in enumerate(histories):
            for choice in model.next_tests(stage, history):
                barred.setdefault(choice, np.ones(len(histories), dtype=bool))[node] = False
        options = []
        for (tests, next_stage), is_barred in barred.items():
            after = tuple(sorted(done + tests))
            nodes = np.arange(math.prod(self._shape(after))).reshape(self._shape(after))
            # The axes of `after` are by test. Those of the tests done before are brought to the front.
            axes = np.argsort(np.argsort(done + tests, kind="stable"))
            children = nodes.transpose(axes).reshape(-1, math.prod(self._shape(tests)))
            options.append(_Option(tests, (next_stage, after), children, is_barred))
            self._add((next_stage, after))
        self.options[place] = options
        allowed = [model.allowed(history) for history in histories]
        self.is_barred[done] = np.array(
            [[treatment not in each for each in allowed] for treatment in range(len(model.treatments))]
        )


class Rollbacks:
    """Rolls back models that differ only in their figures, and in which tests and treatments are open."""

    def __init__(self) -> None:
        self._outlines: dict[tuple[int, ...], Outline] = {}
        self._layouts: dict[tuple[tuple[int, ...], frozenset[int]], _Layout | None] = {}

    def graph(self, model: Model) -> list[Situation]:
        """The situations of one such model. Their outline seldom changes, so it is reused."""
        return situations(model, self._outline(model))

    def _outline(self, model: Model) -> Outline:
        key = tuple(model.worth_offering)
        if key not in self._outlines:
            self._outlines[key] = outline(model)
        return self._outlines[key]

    def first_steps(
        self, model: ModelDraws, priors: Floats, count: int, thresholds: Sequence[float]
    ) -> FirstSteps:
        """`priors` is `[prior, state, draw]`. A step that a draw does not offer has an NHB of −∞ there."""
        layout = self._layout(model, len(priors)) if count > 1 else None
        found: FirstSteps = {}

        def of(step: Start) -> Floats:
            if step not in found:
                found[step] = np.full((len(thresholds), len(priors), count), -np.inf)
            return found[step]

        if layout is None:
            for draw in range(count):
                one = model.at(draw)
                graph = self.graph(one)
                own_priors = priors[..., draw % priors.shape[-1]]
                values = first_step_net_health_benefit(one, graph, own_priors, thresholds)
                for step, value in zip(first_steps(one, graph), values, strict=True):
                    of(step)[..., draw] = value
            return found
        per_draw = (layout.branch_count + len(model.entered.treatments)) * len(thresholds) * len(priors)
        for draws in batches(count, _BATCH // per_draw):
            part = _all_at_once(layout, model.part(draws), some_draws(priors, draws), np.array(thresholds))
            for step, value in part.items():
                of(step)[..., draws] = value
        return found

    def _layout(self, model: ModelDraws, prior_count: int) -> _Layout | None:
        """None if the draws are better taken one at a time."""
        entered = model.entered
        for number, test in enumerate(model.tests):
            # A test that is useless as entered may be of use in some draws.
            if test.drawn and test.entered.offered and number not in entered.worth_offering:
                return None
        key = tuple(entered.worth_offering), entered.closed_treatments
        if key not in self._layouts:
            fits = _node_count(entered, self._outline(entered)) <= _MOST_NODES
            self._layouts[key] = _Layout(entered) if fits else None
        layout = self._layouts[key]
        if layout is None:
            return None
        most = _MOST_BRANCHES + _MORE_FOR_EACH_OPTION * layout.option_count
        return layout if layout.branch_count * prior_count <= most else None


def _node_count(model: Model, shape: Outline) -> int:
    """The combinations of results of each set of tests that can be done."""
    sets = {
        tuple(sorted(tests_in(history) + tests))
        for (_, history), choices in shape.items()
        for tests in choices
    }
    return sum(math.prod(len(model.tests[test].labels) for test in done) for done in sets)


def _all_at_once(layout: _Layout, model: ModelDraws, priors: Floats, thresholds: Floats) -> FirstSteps:
    def net_health_benefit(cost: Floats, health: Floats) -> Floats:
        """`[state, threshold, 1, draw]`, from two figures `[state, draw]`."""
        return health[:, None, None] - cost[:, None, None] / thresholds[:, None, None]

    @cache
    def patients(done: Tests) -> Floats:
        """`[state, node, 1, prior, draw]`: the share of patients who are in that state, with those
        results."""
        return model.result_chances(done)[:, :, None, None] * priors.swapaxes(0, 1)[:, None, None]

    def at_nodes(done: Tests, by_state: Floats) -> Floats:
        """`[node, threshold, prior, draw]`"""
        return np.asarray(sum(share * value for share, value in zip(patients(done), by_state, strict=True)))

    def unless(is_barred: Flags, values: Floats) -> Floats:
        return np.where(is_barred[:, None, None, None], -np.inf, values) if is_barred.any() else values

    payoffs = [
        net_health_benefit(model.cost[:, treatment], model.expected_health[:, treatment])
        for treatment in range(len(model.entered.treatments))
    ]
    best: dict[_Place, Floats] = {}
    steps: list[Floats] = []
    for place, options in layout.options.items():
        done = place[1]
        steps = [
            unless(is_barred, at_nodes(done, payoff))
            for is_barred, payoff in zip(layout.is_barred[done], payoffs, strict=True)
        ]
        for option in options:
            step = model.step(option.tests)
            onward = step.retention * best[option.then][option.children].sum(axis=1)
            settled = at_nodes(done, net_health_benefit(*model.settled(step)))
            steps.append(unless(option.is_barred, settled + onward))
        best[place] = reduce(np.maximum, steps)
    # The start is the last place, and has one node.
    starts = [Start((), name) for name in model.entered.treatments]
    for option in layout.options[0, ()]:
        starts.append(Start(tuple(model.entered.tests[test].name for test in option.tests)))
    return {start: values[0] for start, values in zip(starts, steps, strict=True)}
