"""Opens a scenario from its own file, from a workbook or from a dictionary."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from healthprio import limits, storage
from healthprio.errors import InputError
from healthprio.scenario.draft import Draft
from healthprio.scenario.files import parse_draft
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import validate


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Scenario:
    """A validated scenario, from a file's path or from a dictionary in the file's format."""
    return validate(draft_of(source))


def draft_of(source: str | os.PathLike[str] | Mapping[str, Any]) -> Draft:
    if isinstance(source, Mapping):
        return parse_draft(json.dumps(dict(source), default=_plain))
    return read_draft(Path(source))[0]


def read_draft(path: Path) -> tuple[Draft, list[str]]:
    """The draft in a scenario file or workbook, and notes on how it was read."""
    data = storage.read_bytes(path, limits.SCENARIO_BYTES)
    try:
        if data.startswith(b"PK\x03\x04"):
            from healthprio.exchange.workbook import draft_from_workbook

            return draft_from_workbook(data)
        text, note = storage.decode(data)
        return parse_draft(text), [note] if note else []
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"A model holds only numbers, text, lists and dictionaries, not {value!r:.60}.")
