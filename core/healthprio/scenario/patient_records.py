"""Ties a saved cross-validation to the model and the question that it was made for.

The validation holds a fingerprint of both. No edit has to remove it: it applies whenever the fingerprints
agree, so it lapses with an edit and comes back on Undo.
"""

import hashlib
import json
from typing import Any

from healthprio.errors import InputError
from healthprio.scenario.draft import Draft, put
from healthprio.scenario.file_parts import FilePart
from healthprio.scenario.objectives import Objective
from healthprio.scenario.records_schema import SavedValidation
from healthprio.scenario.schema import Analysis, Scenario, Segment
from healthprio.scenario.validation import validate
from healthprio.scenario.versions import with_version

_VALIDATION = ("patient_records", "validation")
# A spreadsheet keeps 15 digits, and a formula's last digits differ between machines.
_DIGITS = 10
_DIGEST_LENGTH = 12

# What cannot change the recommendation, its cost or its gain. Any other key counts, as will a new one.
_IGNORED_ANYWHERE = {"source", "ranges", "correlation", "validation"}
_IGNORED: dict[type[FilePart], set[str]] = {
    Scenario: {
        *("format", "version", "name", "notes", "variants", "budget_impact"),
        *("currency", "perspective", "time_horizon", "price_year"),
        # These act only through formulas, whose values count.
        *("parameters", "courses", "life_tables", "discount"),
    },
    Segment: {"name"},
    # The question has a digest of its own.
    Analysis: {"budget", "objective", "steps"},
}


def fingerprint(scenario: Scenario) -> str:
    """Digests of the model and of its question, joined by a hyphen. How the file spells them is ignored."""
    analysis = scenario.analysis
    budget = None if analysis.budget is None else float(analysis.budget)
    steps = None if analysis.steps is None else int(analysis.steps)
    return f"{_digest(scenario)}-{_digest((budget, str(Objective.parse(analysis.objective)), steps))}"


def _digest(value: Any) -> str:
    text = json.dumps(_substance(value), sort_keys=True)
    return hashlib.sha256(text.encode("ascii")).hexdigest()[:_DIGEST_LENGTH]


def _substance(value: Any) -> Any:
    """The value as JSON data, without defaults, unknown keys and what is ignored. Numbers are rounded."""
    if isinstance(value, FilePart):
        ignored = _IGNORED_ANYWHERE | _IGNORED.get(type(value), set())
        kept = {
            field.alias or name: _substance(getattr(value, name))
            for name, field in type(value).model_fields.items()
            if name not in ignored and getattr(value, name) != field.default
        }
        return {key: each for key, each in kept.items() if each != {}}
    if isinstance(value, dict):
        return {name: _substance(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [_substance(each) for each in value]
    # Adding 0 turns −0 into 0.
    return f"{value + 0.0:.{_DIGITS}g}" if isinstance(value, float) else value


def with_validation(draft: Draft, figures: dict[str, Any]) -> Draft:
    """The fitted draft with this validation, marked as that of the draft's model and question.

    `figures` has the keys of `SavedValidation`, but for `model`. The draft must be valid.
    """
    bare = put(draft, _VALIDATION, None)
    if not bare.get("patient_records"):
        raise InputError("The model was not fitted to patient records, so it cannot hold their validation.")
    # Keys that the draft's version is too old for would be left out of the fingerprint.
    bare |= {"version": with_version(bare, put(bare, _VALIDATION, figures))["version"]}
    given = {key: value for key, value in figures.items() if value is not None and key != "model"}
    return put(bare, _VALIDATION, {"model": fingerprint(validate(bare)), **given})


def saved_validation(scenario: Scenario) -> SavedValidation | None:
    """The validation that the file holds, whether or not it still applies."""
    return scenario.patient_records.validation if scenario.patient_records else None


def is_unvalidated_fit(scenario: Scenario) -> bool:
    """Whether the model was fitted to patient records, and holds no cross-validation, old or current."""
    return scenario.patient_records is not None and scenario.patient_records.validation is None


def is_of_model(saved: SavedValidation, scenario: Scenario) -> bool:
    """Whether it was made for this model, under any question."""
    return saved.model.partition("-")[0] == _digest(scenario)


def current_validation(scenario: Scenario) -> SavedValidation | None:
    """The saved validation, unless the model or its question has changed since."""
    saved = saved_validation(scenario)
    return saved if saved and saved.model == fingerprint(scenario) else None
