"""The table of parameters."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from healthprio.errors import KeyPath
from healthprio.exchange.parameters import family_named
from healthprio.presentation.parameters import used_in
from healthprio.scenario import schema
from healthprio.scenario.draft import BLANK, Draft, get, is_number, put
from healthprio.scenario.fields import FIELDS, figures_in
from healthprio.scenario.formulas.editing import fresh_name, uses
from healthprio.scenario.formulas.same_figures import stand_ins
from healthprio.scenario.formulas.syntax import as_name
from healthprio.uncertainty.input_record import parameter_family
from healthprio_gui.editors.base import SOURCE
from healthprio_gui.editors.described import described
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet import Sheet
from healthprio_gui.editors.sheet_model import SheetHeading
from healthprio_gui.state.document import Document


def name_field(path: KeyPath) -> Field:
    """Spaces become _. A blank keeps the old name, so that the formulas that use it are not cut off."""
    return Field(
        path, "text", setter=lambda draft, text: put(draft, path, as_name(text) or get(draft, path, ""))
    )


def name_heading(title: str) -> SheetHeading:
    return SheetHeading(
        title,
        Field(("name",), "text"),
        "Renaming it updates its uses.",
        24,
        adapt=lambda _, __, field: name_field(field.path),
    )


def uses_heading(places: dict[str, list[KeyPath]], mark: str = "") -> SheetHeading:
    def adapt(draft: Draft, row: KeyPath, field: Field) -> Field:
        return replace(
            field, getter=lambda _: used_in(draft, places.get(f"{get(draft, (*row, 'name'))}{mark}", ()))
        )

    return SheetHeading("Used in", Field(("uses",), "text", read_only=True), adapt=adapt)


def _family(moved: dict[KeyPath, KeyPath], draft: Draft, row: KeyPath, field: Field) -> Field:
    def choose(before: Draft, text: Any) -> Draft:
        return put(before, field.path, text and (family_named(text) or text))

    low, high = (get(draft, (*row, "ranges", "value", end)) for end in ("low", "high"))
    has_range = is_number(low) and is_number(high)
    usual = str(parameter_family(moved, (*row, "value"), low, high)) if has_range else ""
    return replace(field, placeholder=usual, setter=choose)


class ParameterSheet(Sheet):
    def __init__(
        self, document: Document, *extra: QWidget, most_rows: int | None = None, brief: bool = False
    ) -> None:
        self._list = ListModel(
            document,
            ("parameters",),
            lambda d: {"name": fresh_name(d, "parameters", "parameter"), "value": BLANK},
        )
        super().__init__(self._list, "Parameters", *extra, most_rows=most_rows)
        self._brief = brief

    def refresh(self) -> None:
        units = self._list.document.units
        worked = self._list.document.review.worked
        moved = stand_ins(worked.numbers, worked.calculation)
        headings = [
            name_heading("Name"),
            *(described(spec, units, characters=13) for spec in figures_in(schema.Parameter)),
            replace(
                described(FIELDS[schema.Parameter]["distribution"], units), adapt=partial(_family, moved)
            ),
            replace(SOURCE, characters=12 if self._brief else 30),
        ]
        used = [] if self._brief else [uses_heading(uses(self._list.document.draft))]
        self._list.configure([*headings, *used], with_ranges=True)
