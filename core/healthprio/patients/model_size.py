"""Keeps a fitted model small enough to cross-validate, which means solving it six times.

Each risk group is solved apart. Each link makes the search for a guideline remember results, so that it
repeats its later steps for every range of them. Groups and links are added in the order in which they gained
most on simulated patients, for as long as the work allows. The work is counted, not timed, so a fit repeats.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from healthprio.patients.dependence import Link

# One unit is about 4 ms, so this is a little over 2 s for one solve and its recommendation.
_MOST_WORK = 550
# The units that it takes to search one step again.
_REPEATED_STEP = 1.3
_GROUPS_AT_FIRST = 2
# Later stages are not counted. A model that can fill them is past the limit anyway.
_DEEPEST = 4


@dataclass(frozen=True)
class ModelSize:
    stages: Sequence[int]
    results: Sequence[
        int
    ]  # [test]: how many it has. The fitted tests come first, and then the model's others

    def work(self, groups: int, links: Sequence[Link]) -> float:
        return groups * (self._solving(0, 0) + _REPEATED_STEP * self._remembering(links))

    def _solving(self, stage: int, done: int) -> int:
        """The paths through the tests from this stage on, each counted by the square of its length."""
        left = len(self.results) - done
        work = 0
        if stage < min(len(self.stages), _DEEPEST):
            for size in range(1, min(self.stages[stage], left) + 1):
                work += math.comb(left, size) * ((done + size) ** 2 + self._solving(stage + 1, done + size))
        return work

    def _remembering(self, links: Sequence[Link]) -> int:
        """The steps that are searched again, for each run of results that a test still to come depends on."""
        tests = range(len(self.results))
        work = 0
        for depth in range(1, min(len(self.stages), len(tests), _DEEPEST)):
            for done in combinations(tests, depth):
                open_links = (each for each in links if (each.parent in done) != (each.child in done))
                remembered = {
                    test for each in open_links for test in (each.parent, each.child) if test in done
                }
                if remembered:
                    runs = math.prod(math.comb(self.results[test] + 1, 2) for test in remembered)
                    work += runs * (len(tests) - depth)
        return work

    def affordable(self, groups: int, links: Sequence[Link]) -> tuple[int, int]:
        """How many of these risk groups, and of the first of these links, the model can have."""
        kept_groups = min(groups, _GROUPS_AT_FIRST)
        if self.work(kept_groups, ()) > _MOST_WORK:
            kept_groups = 1
        kept_links = 0
        while kept_links < len(links) and self.work(kept_groups, links[: kept_links + 1]) <= _MOST_WORK:
            kept_links += 1
        while kept_groups < groups and self.work(kept_groups + 1, links[:kept_links]) <= _MOST_WORK:
            kept_groups += 1
        return kept_groups, kept_links
