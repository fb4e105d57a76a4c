"""Protocols laid out as flat arrays, so that any number of them is followed in a few NumPy calls.

A *node* is a visit to a panel. Node 0 stands for no visit at all: it is the parent of every protocol's
first node, and has one branch, which everybody takes. An *ending* is a run of one node's branches that all
lead to one treatment. The branches of all panels lie end to end, with a spare place after each panel's.

"Do A; if negative nothing; if positive do B, and treat if that is positive too" becomes:

    node   parent  panel  via              ending   node  branches  treatment
    1      0       A      node 0's only    0        1     negative  nothing
    2      1       B      A positive       1        2     negative  nothing
                                           2        2     positive  treat
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from healthprio.arrays import Floats, Ints, offsets, ranges
from healthprio.frontiers.model import Model
from healthprio.frontiers.panel import Panel
from healthprio.frontiers.protocol import Protocol

NO_VISIT = 0


class _Level(NamedTuple):
    """The nodes at one depth."""

    step: Ints
    parent: Ints
    via: Ints
    owner: Ints
    first_child: Ints


class _Runs:
    """Runs of branches, listed by the step that they belong to.

    A block has four arrays by run: its step, its target, its first branch and the branch after its last.
    """

    def __init__(self, blocks: list[tuple[Ints, Ints, Ints, Ints]], steps: int) -> None:
        step, *columns = (np.concatenate(column).astype(np.int64) for column in zip(*blocks, strict=True))
        order = np.argsort(step, kind="stable")
        self.target, self.first, self.stop = (column[order] for column in columns)
        self.start = offsets(np.bincount(step, minlength=steps))

    def of(self, steps: Ints) -> tuple[Ints, Ints]:
        """The runs of all these steps in turn, and how many each step has."""
        counts = self.start[steps + 1] - self.start[steps]
        return ranges(self.start[steps], counts), counts


class Tree:
    """`root[k]` is the first node of the kth protocol given, and `place[k]` its place in `distinct`.

    By node: `parent`, `via` (the parent's branch), `panel` (its number in `panels`) and `owner` (a place in
    `distinct`). By ending: `end_node`, `end_owner`, `end_treatment`, and the branches from `end_first` up
    to `end_stop`.
    """

    def __init__(self, model: Model, protocols: Sequence[Protocol]) -> None:
        self.model = model
        self.treatment_count = len(model.treatments)
        places: dict[Protocol, int] = {}
        self.place = np.array([places.setdefault(p, len(places)) for p in protocols], dtype=np.int64)
        self.distinct = list(places)
        self.panels: dict[Panel, tuple[int, int]] = {}  # its number from 1, and where its branches start
        self.branch_count = 2
        firsts, ends, onward = self._catalogue()

        # Lay out the nodes breadth first, starting with the protocols that begin with a test.
        owner = np.flatnonzero(firsts >= self.treatment_count)
        step = firsts[owner] - self.treatment_count
        parent = via = np.zeros_like(owner)
        zero = np.zeros(1, dtype=np.int64)
        levels = [_Level(zero, zero, zero, zero, zero)]
        self.levels: list[slice] = []
        count = 1
        while len(step):
            self.levels.append(slice(count, count + len(step)))
            run, many = onward.of(step)
            levels.append(_Level(step, parent, via, owner, count + len(step) + offsets(many)[:-1]))
            parent = np.repeat(count + np.arange(len(step)), many)
            count += len(step)
            step = onward.target[run] - self.treatment_count
            via = onward.first[run]
            owner = np.repeat(owner, many)
        self._step = np.concatenate([level.step for level in levels])
        self.parent = np.concatenate([level.parent for level in levels])
        self.via = np.concatenate([level.via for level in levels])
        self.owner = np.concatenate([level.owner for level in levels])
        self._first_child = np.concatenate([level.first_child for level in levels])
        self.panel = np.append(0, self._panel_of[self._step[1:]])
        self.root = np.where(
            firsts >= self.treatment_count, np.cumsum(firsts >= self.treatment_count), NO_VISIT
        )[self.place]

        run, many = ends.of(self._step[1:])
        node = np.repeat(np.arange(1, count), many)
        untested = np.flatnonzero(firsts < self.treatment_count)
        nowhere = np.zeros_like(untested)
        self.end_node = np.append(nowhere, node)
        self.end_owner = np.append(untested, self.owner[node])
        self.end_treatment = np.append(firsts[untested], ends.target[run])
        self.end_first = np.append(nowhere, ends.first[run])
        self.end_stop = np.append(nowhere + 1, ends.stop[run])

    def _catalogue(self) -> tuple[Ints, _Runs, _Runs]:
        """Lists each testing step once, however many paths share it.

        A *target* is a treatment's number, or the number of treatments plus a step's. Returns the target of
        each distinct protocol, the runs that end in a treatment, and the branches that lead to more tests.
        """
        steps: list[Protocol] = []
        numbers: dict[Protocol, int] = {}

        def target(protocol: Protocol) -> int:
            if protocol.panel is None:
                return self.model.treatments.index(str(protocol.treatment))
            if protocol not in numbers:
                numbers[protocol] = self.treatment_count + len(steps)
                steps.append(protocol)
            return numbers[protocol]

        firsts = np.array([target(protocol) for protocol in self.distinct], dtype=np.int64)
        targets: dict[int, Ints] = {}
        members: dict[Panel, list[int]] = defaultdict(list)
        routes = []
        for number, step in enumerate(steps):  # the list grows as more are met
            assert step.panel is not None
            members[step.panel].append(number)
            if len(step.then) > self.treatment_count and id(step.then) not in targets:
                targets[id(step.then)] = np.array([target(then) for then in step.then], dtype=np.int32)
            routes.append(
                targets[id(step.then)][step.route] if len(step.then) > self.treatment_count else step.route
            )

        self._panel_of, self._row_of = np.zeros((2, len(steps)), dtype=np.int64)
        self._tables: list[Ints] = []
        none = np.zeros(0, dtype=np.int64)
        ends = [(none, none, none, none)]
        onward = [(none, none, none, none)]
        for panel, numbered in members.items():
            rows = np.array(numbered)
            table = np.array([routes[k] for k in numbered])
            self._tables.append(table)
            self.panels[panel] = len(self._tables), self.branch_count
            self._panel_of[rows] = len(self._tables)
            self._row_of[rows] = np.arange(len(rows))
            starts = table >= self.treatment_count
            starts[:, 1:] |= table[:, 1:] != table[:, :-1]
            starts[:, [part.branches.start for part in panel.parts]] = True
            row, branch = np.nonzero(starts)
            stop = np.append(branch[1:], 0)
            stop[stop == 0] = len(panel)
            runs = rows[row], table[row, branch], self.branch_count + branch, self.branch_count + stop
            for blocks, wanted in (
                (ends, runs[1] < self.treatment_count),
                (onward, runs[1] >= self.treatment_count),
            ):
                blocks.append((runs[0][wanted], runs[1][wanted], runs[2][wanted], runs[3][wanted]))
            self.branch_count += len(panel) + 1
        return firsts, _Runs(ends, len(steps)), _Runs(onward, len(steps))

    def panel_at(self, node: int) -> Panel:
        return list(self.panels)[self.panel[node] - 1]

    def routes(self, nodes: Ints) -> Ints:
        """`[node, branch]`: a treatment's number, or `treatment_count` plus the next node."""
        table = self._tables[self.panel[nodes[0]] - 1][self._row_of[self._step[nodes]]].astype(np.int64)
        tested = table >= self.treatment_count
        return np.where(
            tested, (self.treatment_count - 1 + self._first_child[nodes])[:, None] + tested.cumsum(1), table
        )

    def by_branch(self, values: Sequence[Floats], first: float) -> Floats:
        """Each panel's `[…, branch]` laid end to end, after `first` for the branch of node 0."""
        laid = np.zeros((*(values[0].shape[:-1] if values else (self.model.state_count,)), self.branch_count))
        laid[..., 0] = first
        for (_, offset), each in zip(self.panels.values(), values, strict=True):
            laid[..., offset : offset + each.shape[-1]] = each
        return laid

    def along_paths(self, steps: Floats, combine: Callable[[Floats, Floats], Floats]) -> Floats:
        """`[…, node]`: each node's own step, combined with those of all the nodes before it."""
        totals = steps.copy()
        for level in self.levels:
            totals[..., level] = combine(totals[..., self.parent[level]], steps[..., level])
        return totals
