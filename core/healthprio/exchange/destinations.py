"""Where an export may go: never over one of its inputs, and never under another kind of file's ending."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from healthprio.errors import InputError
from healthprio.formatting import listed
from healthprio.scenario.files import SUFFIX

# Not all that follows a dot names a kind of file: "model.v2" and "St. Mary" have no ending.
_ENDING = re.compile(rf"\.[a-z]{{1,5}}|{re.escape(SUFFIX)}")


def ending_of(path: Path) -> str:
    """In lower case and with its dot, or empty if there is none."""
    suffix = path.suffix.lower()
    return suffix if _ENDING.fullmatch(suffix) else ""


def is_same_file(first: Path, second: Path) -> bool:
    """Sees through links, `..`, and a disk that ignores case."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if is_same_file(path, source):
            raise InputError(
                f"Writing “{path.name}” would overwrite the input “{source}”. Choose another name."
            )


def check_ending(path: Path, endings: Sequence[str], *, may_have_none: bool = False) -> None:
    """A link is written through, so the ending of the file that it leads to counts too."""
    ending = ending_of(path)
    if ending not in endings and (ending or not may_have_none):
        raise InputError(f"“{path.name}” must end in {listed(endings, 'or')}.")
    target = Path(os.path.realpath(path))
    if ending and ending_of(target) not in (ending, ""):
        raise InputError(
            f"“{path.name}” is a link to “{target}”, which is another kind of file. Choose another name."
        )
