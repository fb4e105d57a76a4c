"""Where an export may go: never over one of its inputs, and never under another kind of file's ending."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from healthprio.errors import InputError
from healthprio.formatting import listed
from healthprio.scenario.files import SUFFIX

SCENARIO_ENDINGS = (SUFFIX, ".json", ".txt")
# Not all that follows a dot names a kind of file: "model.v2", "model.tmp" and "St. Mary" have no ending.
_ENDINGS = {
    *SCENARIO_ENDINGS,
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".pdf", ".docx", ".doc", ".odt", ".rtf", ".pptx", ".ppt", ".html", ".htm", ".xml", ".md", ".tex"),
    *(".png", ".svg", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".bmp", ".eps"),
    *(".lp", ".mps", ".zip", ".gz", ".exe", ".py", ".r", ".rds", ".rdata", ".dta", ".sav"),
}


def ending_of(path: Path) -> str:
    """In lower case and with its dot, or empty if it names no well-known kind of file."""
    suffix = path.suffix.lower()
    return suffix if suffix in _ENDINGS else ""


def is_same_file(first: Path, second: Path) -> bool:
    """Sees through links, `..`, and a disk that ignores case."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_not_input(path: Path, inputs: Iterable[Path]) -> None:
    """A terminal or a pipe may be both read and written, since it holds nothing to lose."""
    for source in inputs:
        if is_same_file(path, source) and source.is_file():
            raise InputError(
                f"Writing “{path.name}” would overwrite the input “{source}”. Choose another name."
            )


def check_ending(path: Path, endings: Sequence[str], *, may_have_none: bool = False) -> None:
    """A link is written through, so the ending of the file that it leads to counts too."""
    ending = ending_of(path)
    if ending not in endings and (ending or not may_have_none):
        raise InputError(f"“{path.name}” must end in {listed(endings, 'or')}.")
    target = Path(os.path.realpath(path))
    alike = SCENARIO_ENDINGS if ending in SCENARIO_ENDINGS else (ending,)
    if ending and ending_of(target) not in (*alike, ""):
        raise InputError(
            f"“{path.name}” is a link to “{target}”, which is another kind of file. Choose another name."
        )
