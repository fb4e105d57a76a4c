"""Estimates the work of phase 1 before any of it is done, and refuses what is past the limits."""

import math

from healthprio import limits
from healthprio.errors import TooLargeError
from healthprio.strategies.model import Model
from healthprio.strategies.situations import measure, outline


def check_workload(risk_counts: dict[Model, int]) -> dict[Model, int]:
    """The number of branches to evaluate for each model, given how many distinct risks it has."""
    work = {}
    for model, risks in risk_counts.items():
        branches = measure(model).branches
        if branches > limits.BRANCHES_PER_SEGMENT:
            raise _refusal(model, f"One segment has {branches:,} paths", limits.BRANCHES_PER_SEGMENT, "")
        widest = max(
            (math.prod(len(model.tests[t].labels) for t in tests) for tests, _ in outline(model)[0, ()]),
            default=0,
        )
        if widest > limits.RESULTS_PER_STAGE:
            raise _refusal(
                model, f"One stage has {widest:,} combinations of results", limits.RESULTS_PER_STAGE, ""
            )
        work[model] = (branches + 1) * risks
    total = sum(work.values())
    if total > limits.BRANCHES:
        heaviest = max(work, key=work.__getitem__)
        raise _refusal(heaviest, f"The segments have {total:,} paths in all", limits.BRANCHES, "segments, ")
    return work


def _refusal(model: Model, size: str, limit: int, also: str) -> TooLargeError:
    message = (
        f"The model is too large to solve. {size}, and the limit is {limit:,}. Use fewer {also}stages "
        "or tests"
    )
    widest = max(model.tests, key=lambda test: len(test.labels))
    if len(widest.labels) > 2:
        message += f", or merge the {len(widest.labels):,} results of “{widest.name}” into fewer"
    return TooLargeError(message + ".")


def estimated_seconds(risk_counts: dict[Model, int]) -> float:
    """A rough guess at the time that phase 1 takes with the default tolerance, on a laptop."""
    seconds = 0.0
    for model, risks in risk_counts.items():
        size = measure(model)
        seconds += 0.002 * size.options + risks * (
            0.002 + 4e-7 * size.last_branches + 4e-5 * size.inner_branches
        )
    return seconds
