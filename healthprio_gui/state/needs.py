"""What a model still needs before it can be solved, and at which step."""

from dataclasses import dataclass

from healthprio.errors import Problem
from healthprio.formatting import listed
from healthprio.scenario.places import step_of
from healthprio.scenario.validation import Review

# The order in which a model is built. Any other place comes after these.
_ORDER = {"Question": 0, "Patients": 1, "Tests": 2, "Outcomes": 3}


@dataclass(frozen=True)
class Need:
    """An error that keeps the model from being solved, and the step at which to mend it."""

    step: str
    problem: Problem


def needs(review: Review) -> list[Need]:
    """Mistakes first, and then the empty cells in the order of the steps."""
    found = [Need(step_of(problem.path), problem) for problem in review.problems if problem.is_error]
    return sorted(found, key=lambda need: (bool(need.problem.request), _ORDER.get(need.step, len(_ORDER))))


def first_need(review: Review) -> Need | None:
    return next(iter(needs(review)), None)


def still_needed(review: Review) -> str:
    """Which steps have empty cells, and what is asked for first."""
    blanks = [need for need in needs(review) if need.problem.request]
    steps = list(dict.fromkeys(need.step for need in blanks))
    return f"There are still empty cells under {listed(steps)}.\n{blanks[0].problem.request}"
