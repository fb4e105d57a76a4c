"""What can go wrong, in words meant for the user."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

KeyPath = tuple[str | int, ...]
Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Problem:
    """Something wrong or suspicious at one place in a scenario."""

    path: KeyPath
    place: str
    message: str
    severity: Severity = "error"

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause."""


class ScenarioError(InputError):
    """A scenario failed validation; `problems` lists every error found."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = tuple(problems)
        lines = [str(problem) for problem in self.problems[:20]]
        if len(self.problems) > len(lines):
            lines.append(f"… and {len(self.problems) - len(lines):,} more.")
        super().__init__("\n".join(lines))


class BudgetError(InputError):
    """The budget is too low for the objective; `lowest` is the lowest one that works."""

    def __init__(self, message: str, lowest: float) -> None:
        super().__init__(message)
        self.lowest = lowest


class TooLargeError(InputError):
    """The model is past a stated limit. The message says what to reduce."""


class Cancelled(Exception):
    """The `cancelled` callback returned true."""
