"""Makes the columns and rows of the editors' tables from the descriptions in `scenario/fields`."""

from dataclasses import replace
from typing import Any, cast

from healthprio.errors import KeyPath
from healthprio.formatting import Units
from healthprio.numerals.typed import Kind
from healthprio.scenario.accuracy import ACCURACY_KEYS
from healthprio.scenario.field_spec import FieldSpec
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.sheet_model import SheetHeading

_TYPED_AS = {"health": "number", "health_loss": "number", "rate": "discount"}
# The chance of dying of a test, or within a year, may well be 0.5% or 2%. So may a rare kind's share of
# the disease.
_PERCENTAGES = ("mortality", "share")


def typed_kind(spec: FieldSpec) -> Kind:
    if spec.key in _PERCENTAGES:
        return "percentage"
    return cast(Kind, _TYPED_AS.get(spec.kind, spec.kind))


def described(
    spec: FieldSpec, units: Units, at: KeyPath = (), characters: int = 12, **changes: Any
) -> SheetHeading:
    """The heading for a field of the record at `at`. In a list that is left out, since each row is a record.

    `changes` replace attributes of its `Field`, such as `choices`.
    """
    # The schema lets any one form of accuracy be absent, but the form that is shown needs all its figures.
    is_needed = spec.is_required or (spec.key in ACCURACY_KEYS and spec.default is None)
    field = Field(
        at + spec.path,
        typed_kind(spec),
        optional=not is_needed and spec.kind != "flag",
        placeholder=_when_empty(spec),
        choices=spec.choices,
    )
    title = (spec.burden_title if units.as_burden else "") or spec.title
    hint = (spec.burden_hint if units.as_burden else "") or spec.hint
    return SheetHeading(
        title.format(currency=units.currency, health=units.health_plural),
        replace(field, **changes),
        hint,
        characters,
        spec.ranged,
    )


def _when_empty(spec: FieldSpec) -> str:
    if spec.when_empty is not None:
        return spec.when_empty
    if spec.kind == "flag":
        return ""
    return Field((), typed_kind(spec), getter=lambda _: spec.default).shown({})
