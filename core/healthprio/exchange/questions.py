"""Questions on how to read a table. The window asks them, and the command line stops and names the flags."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from healthprio.errors import InputError
from healthprio.exchange.matching import Matching


@dataclass(frozen=True)
class Answer:
    title: str
    flag: str
    apply: Callable[[Matching], Matching]


class ImportQuestion(InputError):
    def __init__(self, text: str, answers: Sequence[Answer]) -> None:
        lines = (f"\n  {answer.flag}   {answer.title}" for answer in answers)
        super().__init__(
            f"{text} Add {'one of these' if len(answers) > 1 else 'this, if so'}:{''.join(lines)}"
        )
        self.text = text
        self.answers = answers


def use_column(key: str, column: int, title: str) -> Answer:
    return Answer(title, f"--column {key}={column + 1}", lambda matching: matching.with_column(key, column))


def skip_rows(rows: Sequence[int], title: str) -> Answer:
    """The answer that leaves out these rows, which must be consecutive."""
    span = f"{rows[0] + 1}-{rows[-1] + 1}" if len(rows) > 1 else f"{rows[0] + 1}"
    return Answer(title, f"--skip-row {span}", lambda m: replace(m, skipped=m.skipped | set(rows)))


def keep_row(row: int, title: str) -> Answer:
    return Answer(title, f"--keep-row {row + 1}", lambda m: replace(m, kept=m.kept | {row}))


def scale_by(keys: Sequence[str], factor: float) -> Answer:
    title = (
        "They are in full"
        if factor == 1
        else f"{'Multiply' if factor > 1 else 'Divide'} them by {max(factor, 1 / factor):,.0f}"
    )
    flag = " ".join(f"--scale {key}={factor:.10f}".rstrip("0").rstrip(".") for key in keys)
    return Answer(title, flag, lambda m: replace(m, scales=m.scales | dict.fromkeys(keys, factor)))


IN_PERCENT = Answer("They are percentages: 0.5 is 0.5%", "--percent", lambda m: replace(m, percent=True))
AS_FRACTIONS = Answer("They are fractions: 0.5 is 50%", "--fractions", lambda m: replace(m, percent=False))
ONE_EACH = Answer("Each row is one patient", "--individuals", lambda m: replace(m, individuals=True))
CUMULATIVE_COUNTS = Answer(
    "The counts are cumulative: count each patient once",
    "--cumulative",
    lambda m: replace(m, cumulative=True),
)
SEPARATE_COUNTS = Answer(
    "Each row has its own patients: add them up", "--no-cumulative", lambda m: replace(m, cumulative=False)
)
DECIMAL_MARKS = (
    Answer("The decimal mark is a point", "--decimal point", lambda m: replace(m, decimal=".")),
    Answer("The decimal mark is a comma", "--decimal comma", lambda m: replace(m, decimal=",")),
)
