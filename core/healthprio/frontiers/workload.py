"""Estimates the work of phase 1 before any of it is done, and refuses what is past the limits."""

import math
from dataclasses import dataclass
from functools import cached_property

from healthprio import limits
from healthprio.errors import TooLargeError, TooManyResults
from healthprio.frontiers.model import Model
from healthprio.frontiers.situations import START, Size, measure, outline

# Sets of cut points that are tried where all would be too many.
CUT_POINT_SAMPLE = 48
# A large model gets fewer sets, so that they stay within this many paths.
_SAMPLE_PATHS = 500_000
# Besides the sample, about this many sets are always tried.
_FIXED_CUT_POINTS = 6
# Seconds, as measured on a laptop.
_SECONDS_PER_OPTION = 2e-3
_SECONDS_PER_RISK = 2e-3
_SECONDS_PER_PATH = 3e-7
_SECONDS_PER_CONSISTENT_PATH = 5e-7
_SECONDS_PER_INNER_BRANCH = 1e-5


@dataclass(frozen=True)
class Workload:
    """The work for one segment, in paths: results to follow, times the treatments to weigh at their ends."""

    model: Model
    consistent_only: bool

    @cached_property
    def size(self) -> Size:
        return measure(self.model)

    @property
    def per_row(self) -> int:
        """The paths of one row of the induction. Cut points leave the last stage almost no choice."""
        size = self.size
        has_cut_points = self.consistent_only and self.model.has_two_states
        branches = size.inner_branches + 3 * size.sums if has_cut_points else size.branches
        return (1 + branches) * max(len(self.model.treatments), 2) // 2

    @property
    def cut_point_sample(self) -> int:
        return min(max(_SAMPLE_PATHS // self.per_row, 8), CUT_POINT_SAMPLE)

    @property
    def rows(self) -> int:
        return self.cut_point_sample + _FIXED_CUT_POINTS if self.consistent_only else 1

    @property
    def paths(self) -> int:
        return max(self.per_row * self.rows, self.size.branches)

    @property
    def seconds_each(self) -> float:
        """A rough guess at the time for one risk with the default tolerance, on a laptop."""
        if self.consistent_only:
            return _SECONDS_PER_CONSISTENT_PATH * self.paths
        return (
            _SECONDS_PER_RISK
            + _SECONDS_PER_PATH * self.paths
            + _SECONDS_PER_INNER_BRANCH * self.size.inner_branches
        )

    def seconds(self, risks: int) -> float:
        return _SECONDS_PER_OPTION * self.size.options + risks * self.seconds_each


def check_workload(prior_counts: dict[Model, int], consistent_only: bool) -> None:
    """Refuses what is past the limits, given how many distinct priors each model has."""
    work = {}
    for model, priors in prior_counts.items():
        paths = Workload(model, consistent_only).paths
        if paths > limits.BRANCHES_PER_SEGMENT:
            raise _refusal(model, f"One risk group has {paths:,} paths", limits.BRANCHES_PER_SEGMENT, "")
        first_stages = outline(model)[START]
        widest = max(
            (math.prod(len(model.tests[t].labels) for t in tests) for tests in first_stages), default=0
        )
        if widest > limits.RESULTS_PER_STAGE:
            raise _refusal(
                model, f"One stage has {widest:,} combinations of results", limits.RESULTS_PER_STAGE, ""
            )
        work[model] = paths * priors
    total = sum(work.values())
    if total > limits.BRANCHES:
        heaviest = max(work, key=work.__getitem__)
        raise _refusal(
            heaviest, f"The risk groups have {total:,} paths in all", limits.BRANCHES, "risk groups, "
        )


def _refusal(model: Model, size: str, limit: int, also: str) -> TooLargeError:
    message = f"The model is too large to solve. {size}, and the limit is {limit:,}. "
    message += f"Use fewer {also}stages, tests or treatments"
    widest = max(model.tests, key=lambda test: len(test.labels), default=None)
    if widest is not None and len(widest.labels) > 2:
        return TooManyResults(
            f"{message}, or merge the {len(widest.labels):,} results of “{widest.name}” into fewer."
        )
    return TooLargeError(message + ".")


def too_fine(cause: str) -> TooLargeError:
    """For a search that outgrows its limits only once it is under way."""
    return TooLargeError(
        f"An exact or nearly exact answer is out of reach for this model: {cause}. "
        "Raise the cost tolerance or leave it automatic, or use fewer tests, results or stages."
    )
