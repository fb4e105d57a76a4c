"""Turns a draft into a validated scenario, and lists everything that is wrong or suspicious in it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from healthprio import limits
from healthprio.errors import Extra, InputError, KeyPath, Problem, ScenarioError, Severity
from healthprio.formatting import exact, significant, suggestion
from healthprio.numerals import parse_number
from healthprio.scenario import (
    care_checks,
    checks,
    correlation_checks,
    current_practice,
    file_parts,
    pathway_checks,
    plausibility,
    record_checks,
    schema,
    state_checks,
)
from healthprio.scenario.draft import Draft, get, names, records
from healthprio.scenario.field_paths import field_at, keys_of
from healthprio.scenario.field_spec import declared_fields, holds_names, inner_part
from healthprio.scenario.formulas.cells import takes_formula
from healthprio.scenario.formulas.syntax import is_formula
from healthprio.scenario.formulas.worked import Worked, needs_version, worked_out
from healthprio.scenario.places import describe, step_of
from healthprio.scenario.schema import FORMAT, VERSION, Scenario
from healthprio.scenario.unfinished import request_for
from healthprio.scenario.variants import AMENDABLE, Variation
from healthprio.scenario.versions import active_part, dormant_keys, dormant_warnings

_SHARE_REMEDY = "Enter a percentage such as 85%, which a file holds as 0.85."
_GROWTH_REMEDY = "Enter a yearly change above −100% and up to 100%, such as 2%, which a file holds as 0.02."
_UPTAKE = ("budget_impact", "uptake")
_GROWTH = ("budget_impact", "growth")


@dataclass(frozen=True)
class Review:
    """`scenario` is None if any problem is an error. Errors come first."""

    scenario: Scenario | None
    problems: tuple[Problem, ...]
    worked: Worked

    @property
    def blanks(self) -> list[Problem]:
        """The errors that are only empty cells."""
        return [problem for problem in self.problems if problem.request]

    def require(self) -> Scenario:
        if self.scenario is None:
            # A misspelt key is often the cause of an error, so its warning comes along.
            raise ScenarioError([p for p in self.problems if p.is_error or p.misspelling])
        return self.scenario


def check_header(draft: Any) -> None:
    """Refuse what is not a scenario that this version can read."""
    if not isinstance(draft, dict) or draft.get("format") != FORMAT:
        raise InputError(f'This is not a HealthPrio model: it lacks "format": "{FORMAT}".')
    version = draft.get("version")
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(
            f'The format version is missing or wrong. It should be "version": 1, 2 or {VERSION}.'
        )
    if version > VERSION:
        raise InputError(
            f"The file has format version {version}, which is newer than the version {VERSION} that this "
            "program reads. Update HealthPrio to open it."
        )


def review(draft: Draft) -> Review:
    """Everything wrong or suspicious in any JSON data. It never raises."""
    if not isinstance(draft, dict):
        return Review(None, (Problem((), "A model must be an object in { }."),), Worked({}))
    active = active_part(draft)
    worked = worked_out(active)
    scenario, problems = _checked(draft, worked)
    if scenario is not None:
        problems += _variants(active)
        problems += plausibility.warnings(scenario)
        problems += correlation_checks.warnings(worked)
        problems += state_checks.unused_events(active)
        problems += current_practice.warnings(scenario)
        problems += pathway_checks.problems(scenario)
        problems += record_checks.warnings(scenario)
    problems += dormant_warnings(draft)
    problems += _unknown_keys(active, Scenario, ())
    problems.sort(key=lambda problem: list(Severity).index(problem.severity))
    return Review(scenario, tuple(_placed(draft, problem) for problem in problems), worked)


def _placed(draft: Draft, problem: Problem) -> Problem:
    path = problem.path
    # A warning about a whole item is shown at its name, but is not about the name.
    if problem.severity is Severity.WARNING and path[-1:] == ("name",):
        path = path[:-1]
    request = request_for(draft, path) if problem.is_error else ""
    return replace(problem, place=describe(draft, path), step=step_of(problem.path), request=request)


def validate(draft: Any) -> Scenario:
    check_header(draft)
    return review(draft).require()


def require_sound(scenario: Scenario, extra: Extra, number: int | None = None) -> None:
    """Refuse a fault in this part of the scenario, or only in its item of this number.

    Such faults are only warnings until that part is needed, so that they never stand in the way of solving.
    """
    faults = [
        problem
        for problem in review(scenario.to_dict()).problems
        if problem.blocks is extra and (number is None or problem.path[1] == number)
    ]
    if faults:
        raise ScenarioError(faults)


def _checked(draft: Draft, worked: Worked) -> tuple[Scenario | None, list[Problem]]:
    problems = list(worked.problems)
    unworked = []
    try:
        scenario = Scenario.of(worked.numbers, dormant_keys(draft) | worked.entered)
    except ValidationError as failure:
        scenario = None
        for error in failure.errors(include_url=False):
            path = error["loc"]
            is_worked = path in worked.entered
            if is_worked and isinstance(error["input"], str):
                unworked.append(Problem(path, "Its formula has no value. Check the figures that it uses."))
            # A list counts as too short once its bad items are left out.
            elif error["type"] != "too_short" or not error["input"]:
                lead = f"Its formula gives {significant(error['input'], 6)}. " if is_worked else ""
                problems.append(Problem(path, lead + _message(error)))
    problems += checks.problems(worked.numbers)
    problems += state_checks.problems(worked.numbers)
    problems += current_practice.problems(worked.numbers)
    if not any(problem.is_error for problem in problems):
        # A formula that only inherits a fault is named if nothing else is.
        problems += unworked if scenario is None else care_checks.problems(scenario)
    return (None if any(problem.is_error for problem in problems) else scenario), problems


def _variants(draft: Draft) -> Iterator[Problem]:
    """The faults of each variant. The draft holds no dormant keys."""
    for path, variant in records(draft, "variants"):
        for kind in AMENDABLE:
            known = names(draft, kind)
            for place, patch in records(variant, kind):
                if (name := patch.get("name")) not in known:
                    message = f"Unknown {kind[:-1]} “{name}”.{suggestion(str(name), known)}"
                    yield Problem.warning((*path, *place, "name"), message, Extra.VARIANTS)
        changed = Variation.read(variant).applied_to(draft)
        for problem in _checked(changed, worked_out(changed))[1]:
            if not problem.is_error:
                continue
            where = problem.path
            message = problem.message
            if len(where) > 1 and where[0] in ("tests", "treatments", "courses", *AMENDABLE):
                name = get(changed, (*where[:2], "name"))
                patched = names(variant, where[0])
                if name in patched:
                    where = (where[0], patched.index(name), *where[2:])
                else:
                    where, message = ("name",), f"{describe(changed, where)}: {message}"
            yield Problem.warning((*path, *where), message, Extra.VARIANTS)


def _message(error: ErrorDetails) -> str:
    kind = error["type"]
    value = error["input"]
    context = error.get("ctx", {})
    path = error["loc"]
    field = next(reversed(keys_of(path)), "")
    if kind == "missing" or value is None or (value == "" and kind in ("float_type", "int_type")):
        return "It is missing. Enter a value."
    if kind == "string_pattern_mismatch":
        return f"It is blank. Enter a {'label' if field == 'label' else 'name'}."
    if kind == "finite_number":
        return f"{'NaN' if value != value else 'Infinity'} is not a finite number. Enter an ordinary number."
    if kind in ("greater_than_equal", "greater_than", "less_than_equal", "less_than"):
        return _out_of_range(kind, min(max(value, -1e300), 1e300), next(iter(context.values())), path)
    if kind == "float_type" and type(value) is int:
        return f"It is far too large. The limit is {significant(limits.MAGNITUDE)}."
    if kind == "too_long" and path == _UPTAKE:
        return f"It covers {len(value):,} years, and the limit is {context['max_length']}. Five is usual."
    if kind in ("too_short", "tuple_type") and path == _UPTAKE:
        return "Enter a list with the share on the guideline in each year, such as [0.25, 0.5, 1]."
    if kind == "too_long":
        return f"There are {len(value):,}, and the limit is {context['max_length']:,}. Remove or merge some."
    if kind == "too_short":
        return "The list is empty. Add at least one."
    if kind == "literal_error" and field != "format":
        options = str(context["expected"]).replace("'", '"')
        return f"It must be {options}, not {_shown(value)}."
    if kind in ("float_type", "int_type") and is_formula(value):
        if takes_formula(path) and (spec := field_at(path)):
            # Only a file of version 1 has formulas that are not worked out.
            return needs_version(spec.formula_version, 1)
        return "This figure cannot be a formula. Enter a number."
    if kind in ("float_type", "int_type") and isinstance(value, str):
        try:
            parse_number(value)
        except InputError as cause:
            return str(cause)
        return f"“{value}” is text, not a number. Enter it again, without quotes."
    if kind == "model_type" and field == "ranges":
        shown = f"“{value:.40}”" if isinstance(value, str) else "This"
        return f"{shown} is not a range. Enter a low and a high value, such as 0.7 to 0.9."
    expected = {
        "float_type": "a number",
        "int_type": "a whole number",
        "bool_type": "yes or no, which a file holds as true or false",
        "string_type": "text in quotes",
        "string_unicode": "valid text",
        "tuple_type": "a list in [ ]",
        "model_type": "an object in { }",
        "dict_type": "an object in { }",
    }
    return f"It must be {expected[kind]}, not {_shown(value)}." if kind in expected else f"{error['msg']}."


def _shown(value: Any) -> str:
    """A value as the file spells it."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "an object"
    return f"{json.dumps(value, ensure_ascii=False, default=str):.40}"


def _out_of_range(kind: str, value: float, bound: float, path: KeyPath) -> str:
    shown = exact(value)
    limit = significant(bound)
    if kind == "greater_than_equal":
        cause = f"{shown} is negative." if bound == 0 else f"{shown} is below {limit}."
        remedy = f"Enter {limit} or more."
    elif kind == "less_than_equal":
        cause = f"{shown} is above {limit}."
        remedy = f"The limit is {limit}."
    else:
        side = "above" if kind == "greater_than" else "below"
        cause = f"{shown} is not {side} {limit}."
        remedy = f"Enter a value {side} {limit}."
    if path == _GROWTH:
        remedy = _GROWTH_REMEDY
    spec = field_at(path)
    return f"{cause} {_SHARE_REMEDY if spec and spec.is_probability else remedy}"


def _misplaced(part: type[file_parts.FilePart], key: str) -> str:
    """Where a real key belongs, if it was put just beside that place. Ignoring it changes the answer."""
    if part is schema.Treatment and key == "events":
        return " Put it in an outcome: “diseased”, “healthy” or an entry of “by_state”."
    if part is schema.Outcome and key == "by_state":
        return " Put it on the treatment, beside “diseased” and “healthy”."
    if part is schema.TestInState and key in ("sensitivity", "specificity", "results"):
        return " Give the accuracy in one state as “positive”, the chance of that result, or as “chances”."
    if (part is schema.TestInState and key in ("uptake", "return_rate", "mortality")) or (
        part is schema.OutcomeInState and key == "uptake"
    ):
        return " This figure cannot differ by state. Put it beside “by_state”."
    return ""


def _unknown_keys(data: Any, part: type[file_parts.FilePart], path: KeyPath) -> Iterator[Problem]:
    if isinstance(data, list):
        plain = {key for key in declared_fields(part) if inner_part(part, key) is None}
        for number, item in enumerate(data):
            if isinstance(item, dict) and not plain.issuperset(item):
                yield from _unknown_keys(item, part, (*path, number))
    if not isinstance(data, dict):
        return
    known = declared_fields(part)
    for key, value in data.items():
        if key not in known:
            hint = _misplaced(part, key) or suggestion(str(key), list(known))
            if key != "$schema":
                message = f"The key “{key}” is not known, so it is kept but not used.{hint}"
                yield Problem(
                    path, message, Severity.WARNING if hint else Severity.NOTE, misspelling=bool(hint)
                )
        elif inner := inner_part(part, key):
            if not holds_names(part, key):
                yield from _unknown_keys(value, inner, (*path, key))
            elif isinstance(value, dict):
                for name, entry in value.items():
                    yield from _unknown_keys(entry, inner, (*path, key, name))
