"""The multiple-choice knapsack: one point for each segment, the most gain within the money.

Branch and bound, breadth first. The bound is the relaxation in which hull edges are bought in order of
their gain per unit of cost. Each level fixes one segment, and drops the partial choices that are
dominated or cannot beat the best answer so far. Breadth first makes ties harmless: they merge.
"""

from dataclasses import dataclass

import numpy as np

from healthprio.allocation.menu import Menu
from healthprio.arrays import Floats, Ints
from healthprio.progress import Monitor
from healthprio.strategies.lists import upper_hull


@dataclass(frozen=True)
class Packing:
    points: Ints
    gain: float
    bound: float  # no choice from the menu gains more
    finished: bool  # false if the search hit its limit first


class Knapsack:
    def __init__(self, menu: Menu, gain: Floats) -> None:
        """`gain` is what each point adds over its segment's cheapest."""
        self.menu, self.cost, self.gain = menu, menu.extra_cost, gain
        vertex = np.flatnonzero(upper_hull(menu.start, self.cost, gain))
        tail, head = vertex[:-1], vertex[1:]
        real = (menu.owner[tail] == menu.owner[head]) & (gain[head] > gain[tail])
        tail, head = tail[real], head[real]
        owner = menu.owner[head]
        with np.errstate(divide="ignore"):
            slope = (gain[head] - gain[tail]) / (self.cost[head] - self.cost[tail])
        # A segment's edges must stay in turn even if rounding has swapped two slopes.
        rank = np.empty(len(slope), dtype=np.int64)
        rank[np.argsort(-slope, kind="stable")] = np.arange(len(slope))
        rank = np.maximum.accumulate(rank + owner * len(slope)) - owner * len(slope)
        order = np.argsort(rank, kind="stable")
        self._tail, self._head, self._owner, self._slope = (
            tail[order],
            head[order],
            owner[order],
            slope[order],
        )
        self._step_cost = self.cost[self._head] - self.cost[self._tail]
        self._step_gain = gain[self._head] - gain[self._tail]
        self._spent, self._gained = _totals(self._step_cost), _totals(self._step_gain)
        self.attainable = float(self._gained[-1])

    def slope(self, money: float) -> float:
        """The gain that the next unit of money buys in the relaxation; 0 once there is nothing to buy."""
        edge = self._edges_bought(money)
        return float(self._slope[edge]) if edge < len(self._slope) else 0.0

    def relaxed_money(self, gain: float) -> float:
        """Less money than this cannot buy the gain."""
        return float(np.interp(gain, self._gained, self._spent))

    def pack(self, money: float, gap: float, effort: int, monitor: Monitor) -> Packing:
        """Stop once within `gap` of the best. `effort` caps the candidates at each level."""
        bought = self._edges_bought(money)
        if bought == len(self._slope):
            top = self.menu.start[1:] - 1
            points = top if self.cost[top].sum() <= money else self._after(bought)
            return Packing(points, self.attainable, self.attainable, True)
        slope, base = self._slope[bought], self._after(bought)
        bound = float(self._gained[bought] + slope * (money - self._spent[bought]))
        # What a point gives up against its segment's best at the marginal price. No good answer
        # gives up much.
        surplus = self.gain - slope * self.cost
        regret = surplus[base][self.menu.owner] - surplus
        points = self._topped_up(base, money, np.flatnonzero(regret < bound - self._gained[bought]))
        best = float(self.gain[points].sum())
        if bound - best <= gap:
            return Packing(points, best, max(bound, best), True)
        core = regret < bound - best - gap
        core[base] = True
        return self._search(money, core, Packing(points, best, bound, True), gap, effort, monitor)

    def _edges_bought(self, money: float) -> int:
        return max(int(np.searchsorted(self._spent, money, side="right")) - 1, 0)

    def _after(self, edges: int) -> Ints:
        points = self.menu.first.copy()
        np.maximum.at(points, self._owner[:edges], self._head[:edges])
        return points

    def _topped_up(self, points: Ints, money: float, candidates: Ints) -> Ints:
        """Take the best single upgrade that fits."""
        points = points.copy()
        now = points[self.menu.owner[candidates]]
        fits = self.cost[candidates] - self.cost[now] <= money - self.cost[points].sum()
        gains = np.where(fits, self.gain[candidates] - self.gain[now], 0)
        if len(gains) and gains.max() > 0:
            upgrade = candidates[gains.argmax()]
            points[self.menu.owner[upgrade]] = upgrade
        return points

    def _search(
        self, money: float, core: np.ndarray, known: Packing, gap: float, effort: int, monitor: Monitor
    ) -> Packing:
        touching = np.flatnonzero(core[self._tail] | core[self._head])
        window = np.arange(touching[0], touching[-1] + 1)
        start = self._after(touching[0])
        money, offset = money - self._spent[touching[0]], self._gained[touching[0]]
        # Fixing the segments with the longest edges first leaves a relaxation that is nearly exact.
        longest = np.zeros(len(start))
        np.maximum.at(longest, self._owner[window], self._step_cost[window])
        order = np.argsort(-longest, kind="stable")[: np.count_nonzero(longest)]

        points, best, unexplored = known.points, known.gain, -np.inf
        cost, gain = np.zeros(1), np.array([offset])
        history: list[tuple[int, Ints, Ints]] = []
        work_left = 12 * effort
        for segment in order.tolist():
            monitor.check()
            window = window[self._owner[window] != segment]
            first, last = self.menu.start[segment : segment + 2]
            options = first + np.flatnonzero(core[first:last])
            spent, gained = _totals(self._step_cost[window]), _totals(self._step_gain[window])
            cost = np.add.outer(self.cost[options] - self.cost[start[segment]], cost).ravel()
            gain = np.add.outer(self.gain[options] - self.gain[start[segment]], gain).ravel()
            states = len(cost) // len(options)
            work_left -= len(cost) + len(window) // 8
            alive = np.flatnonzero(cost <= money)
            if not len(alive):
                break
            left = money - cost[alive]
            whole = np.searchsorted(spent, left, side="right") - 1
            reached = gain[alive] + gained[whole]
            leader = int(reached.argmax())
            if reached[leader] > best:
                best, points = float(reached[leader]), start.copy()
                np.maximum.at(
                    points, self._owner[window[: whole[leader]]], self._head[window[: whole[leader]]]
                )
                option, state = divmod(int(alive[leader]), states)
                points[segment] = options[option]
                for earlier, chosen, parent in reversed(history):
                    points[earlier], state = chosen[state], parent[state]
            bounds = reached + np.append(self._slope[window], 0)[whole] * (left - spent[whole])
            promising = bounds > best + gap
            alive, bounds = alive[promising], bounds[promising]
            if not len(alive):
                break
            by_cost = np.argsort(cost[alive], kind="stable")
            ordered = gain[alive[by_cost]]
            kept = by_cost[np.append(True, ordered[1:] > np.maximum.accumulate(ordered)[:-1])]
            room = max(effort // int(np.diff(self.menu.start).max()), 8) if work_left > 0 else 0
            if len(kept) > room:
                ranked = kept[np.argsort(-bounds[kept], kind="stable")]
                unexplored, kept = max(unexplored, float(bounds[ranked[room]])), ranked[:room]
            if not len(kept):
                break
            alive = alive[kept]
            history.append((segment, options[alive // states], alive % states))
            cost, gain = cost[alive], gain[alive]
        bound = min(known.bound, max(best + gap, unexplored))
        return Packing(points, best, max(bound, best), bool(unexplored <= best + gap))


def _totals(steps: Floats) -> Floats:
    return np.append(0.0, np.cumsum(steps))
