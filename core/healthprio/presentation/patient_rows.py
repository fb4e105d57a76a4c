"""Says how many rows of a table of patients were used, and why the others were not."""

from healthprio.formatting import listed, plural
from healthprio.patients.cohort import RowsUsed


def rows_sentences(rows: RowsUsed) -> list[str]:
    """The commonest reason comes first."""
    cases = f"{rows.cases:,} of these patients {'has' if rows.cases == 1 else 'have'} the disease"
    if rows.used == rows.read:
        used = "The one row was used" if rows.read == 1 else f"All {rows.read:,} rows were used"
        return [f"{used}, and {cases}."]
    sentences = [f"Of {rows.read:,} rows, {rows.used:,} {_was(rows.used)} used, and {cases}."]
    reasons = sorted(rows.left_out.items(), key=lambda item: -item[1])
    count = rows.read - rows.used
    left_out = f"{plural(count, 'row')} {_was(count)} left out"
    if len(reasons) == 1:
        sentences.append(f"{left_out} because {reasons[0][0]}.")
    elif reasons:
        sentences.append(f"{left_out}: {listed([f'{each:,} because {reason}' for reason, each in reasons])}.")
    return sentences


def _was(count: int) -> str:
    return "was" if count == 1 else "were"
