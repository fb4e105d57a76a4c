"""What can go wrong, in words meant for the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

KeyPath = tuple[str | int, ...]


class Severity(StrEnum):
    """The gravest first."""

    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class Extra(StrEnum):
    """The parts of a scenario that solving does not need, by their keys."""

    RANGES = "ranges"
    CURRENT_PRACTICE = "current_practice"
    VARIANTS = "variants"
    PATHWAYS = "pathways"


@dataclass(frozen=True)
class Problem:
    """Something wrong or suspicious at one place in a scenario."""

    path: KeyPath
    message: str
    severity: Severity = Severity.ERROR
    blocks: Extra | None = None  # a warning that is an error to whatever uses this part
    misspelling: bool = False  # it may be the cause of an error elsewhere
    place: str = ""  # the path in words
    step: str = ""  # the step or page of the window where it is mended
    remedy_key: str = ""  # the file's key for a setting that the message advises
    request: str = ""  # if the error is only an empty cell: the calm words that ask for it

    @classmethod
    def warning(
        cls, path: KeyPath, message: str, blocks: Extra | None = None, remedy_key: str = ""
    ) -> "Problem":
        return cls(path, message, Severity.WARNING, blocks, remedy_key=remedy_key)

    @property
    def is_error(self) -> bool:
        return self.severity is Severity.ERROR

    @property
    def on_screen(self) -> str:
        """For the window's list of problems, which is seen from every page."""
        return f"{self.step} › {self}" if self.step and self.step != self.place else str(self)

    @property
    def with_keys(self) -> str:
        """For someone who edits the file, and needs its key wherever the words differ."""
        key = str(self.path[-1]) if self.path and isinstance(self.path[-1], str) else ""
        is_told = key.replace("_", " ").casefold() in self.place.casefold() or key in self.place
        # A warning about a whole item has the path of its name.
        place = self.place if is_told or key == "name" else f"{self.place} ({key})"
        remedy = f" In the file, that is “{self.remedy_key}”." if self.remedy_key else ""
        return f"{place}: {self.message}{remedy}" if place else self.message

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause."""


class ScenarioError(InputError):
    """A scenario failed validation; `problems` lists every error."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.listed(str))

    def listed(self, words: Callable[[Problem], str]) -> str:
        """The first problems, one to a line."""
        lines = [words(problem) for problem in self.problems[:20]]
        if len(self.problems) > len(lines):
            lines.append(f"… and {len(self.problems) - len(lines):,} more.")
        return "\n".join(lines)


class BudgetError(InputError):
    """The budget is too low for the objective; `lowest` is the lowest one that works."""

    def __init__(self, message: str, lowest: float) -> None:
        super().__init__(message)
        self.lowest = lowest


class TooLargeError(InputError):
    """The model is past a stated limit. The message says what to reduce."""


class TooManyResults(TooLargeError):
    """Merging the results of a many-valued test would help."""


class Cancelled(Exception):
    """The `cancelled` callback returned true."""
