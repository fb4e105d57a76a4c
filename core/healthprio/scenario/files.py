"""The `.healthprio` file: JSON in, JSON out."""

import json
import os
import re
from pathlib import Path
from typing import Any

from healthprio import limits, storage
from healthprio.errors import InputError, TooLargeError
from healthprio.scenario.draft import Draft, records, version_of
from healthprio.scenario.places import item_noun
from healthprio.scenario.schema import Scenario
from healthprio.scenario.validation import check_header

SUFFIX = ".healthprio"
_LEEWAY = 4
_SURROGATE = re.compile("[\ud800-\udfff]")


def save(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write the scenario. If that fails, any old file is left as it was."""
    write_draft(scenario.to_dict(), Path(path))


def parse_draft(text: str) -> Draft:
    # Some Windows editors end a file with Ctrl-Z.
    text = text.rstrip("\x1a\x00")
    if not text.strip():
        raise InputError("The file is empty.")
    too_deep = TooLargeError(f"The file nests deeper than the limit of {limits.NESTING} levels.")
    try:
        draft = json.loads(text, object_pairs_hook=_object, strict=False)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        raise InputError(_syntax_message(error)) from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError("The JSON holds a number with too many digits.") from error
    level = [draft]
    for _ in range(limits.NESTING + 1):
        if any(isinstance(value, str) and _SURROGATE.search(value) for value in level):
            raise InputError("The JSON holds text with half of a \\u escape pair. Retype that character.")
        nested = [value for value in level if isinstance(value, dict | list)]
        level = [x for v in nested for x in ((*v, *v.values()) if isinstance(v, dict) else v)]
    if nested:
        raise too_deep
    check_header(draft)
    check_sizes(draft)
    return draft


def check_sizes(draft: Draft, *, is_course: bool = False) -> None:
    """Refuse lists so long that they could not even be shown."""
    most = {
        "segments": limits.SEGMENTS,
        "tests": limits.TESTS,
        "treatments": limits.TREATMENTS,
        "results": limits.RESULTS,
        "counts": limits.RESULTS,
        "stages": limits.STAGES,
        "groups": limits.GROUPS,
        "variants": limits.VARIANTS,
    }
    if version_of(draft) > 1:
        most |= {"parameters": limits.PARAMETERS, "courses": limits.COURSES}
    if is_course:
        most["states"] = limits.STATES
    elif version_of(draft) > 2:
        most |= {"states": limits.DISEASE_STATES, "events": limits.EVENTS}
    for key, limit in most.items():
        rows = draft.get(key)
        if not isinstance(rows, list):
            continue
        # With a few states or events too many the file still opens, so that they can be merged in the window.
        leeway = _LEEWAY if key in ("states", "events") and not is_course else 1
        if len(rows) > limit * leeway:
            noun = "strategies" if key == "pathways" else f"{item_noun((key,))}s"
            raise TooLargeError(
                f"There are {len(rows):,} {noun}, and the limit is {limit:,}. Remove or merge some."
            )
        if key in ("tests", "groups", "variants", "courses"):
            for _, row in records(draft, key):
                check_sizes(row | {"version": draft.get("version")}, is_course=key == "courses")


def dump_draft(draft: Draft) -> str:
    """JSON with one row of a table to a line, which reads and compares well."""

    def text(value: Any, indent: str) -> str:
        flat = json.dumps(value, ensure_ascii=False)
        if not isinstance(value, dict | list) or not value or len(indent) + len(flat) <= 100:
            return flat
        inner = indent + "  "
        if isinstance(value, list):
            return "[\n" + ",\n".join(inner + text(item, inner) for item in value) + f"\n{indent}]"
        rows = (f"{inner}{json.dumps(k, ensure_ascii=False)}: {text(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"

    return text(draft, "") + "\n"


def write_draft(draft: Draft, path: Path) -> None:
    data = dump_draft(draft).encode("utf-8", "replace")
    if len(data) > limits.SCENARIO_BYTES:
        raise TooLargeError(
            f"The model is over the limit of {limits.SCENARIO_BYTES // 10**6} MB, and would not reopen. "
            "Remove some variants or risk groups."
        )
    storage.write_bytes(path, data)


def _object(pairs: list[tuple[str, Any]]) -> Draft:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"The key “{key}” appears twice in one JSON object. Remove one of them.")
            seen.add(key)
    return record


def _syntax_message(error: json.JSONDecodeError) -> str:
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :].lstrip()
    hint = f"{error.msg.removesuffix(' at')}."
    if not after:
        hint = "The file ends too early."
    elif after.startswith(("//", "/*", "#", "```")):
        hint = 'JSON has no comments or code fences. Remove this one; remarks can go in "notes".'
    elif after[0] in "“”„‘’'":
        hint = 'Use straight double quotes (").'
    elif (before.endswith(",") and after[0] in "]}") or re.match(r",\s*[\]}]", after):
        hint = "Remove the comma before the closing bracket."
    elif before[-1:].isdigit() and after[0] == "%":
        hint = "Write a percentage as a fraction, as in 0.85."
    elif re.search(r"\d,$", before[-2:]) and after[0].isdigit():
        hint = "Write decimals with a point, as in 0.85."
    return f"The JSON is broken at line {error.lineno}, column {error.colno}. {hint}"
