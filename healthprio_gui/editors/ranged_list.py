"""A list whose cells show each figure with its 95% range, as a paper prints it: 94% (92–96%)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox

from healthprio.errors import Problem
from healthprio_gui.drawing.table_view import DISPLAY, Index
from healthprio_gui.editors.fields import Field
from healthprio_gui.editors.list_model import ListModel
from healthprio_gui.editors.sheet_model import SheetHeading
from healthprio_gui.kit.widgets import tip


class RangedList(ListModel):
    """With `with_ranges`, each range leaves its figure's cell for a column of its own."""

    spreads = True
    _has_range_columns = False

    def configure(self, headings: Sequence[SheetHeading], with_ranges: bool = False) -> None:
        self._has_range_columns = with_ranges
        super().configure(headings, with_ranges)

    def _range_in_cell(self, row: int, column: int) -> Field | None:
        field = self.field(row, column)
        if self._has_range_columns or field is None or field.read_only or not self.headings[column].can_range:
            return None
        return replace(field, ranged=True, getter=None, placeholder="")

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        shown = super().data(index, role)
        field = self._range_in_cell(index.row(), index.column()) if role == DISPLAY else None
        draft = self.document.draft
        ends = field.in_effect(draft).shown(draft) if field else ""
        return f"{shown} ({ends.replace('%–', '–').replace(' *', '*')})" if ends else shown

    def problem(self, row: int, column: int) -> Problem | None:
        field = self._range_in_cell(row, column) if self._problems else None
        of_range = self._problems.get(field.location) if field else None
        return super().problem(row, column) or (of_range if of_range and of_range.is_error else None)


def ranges_switch(on_change: Callable[[], object]) -> QCheckBox:
    switch = QCheckBox("Edit ranges")
    switch.setToolTip(
        tip(
            "Give each 95% range a column of its own, to change or remove it. You can also type a range "
            "after its figure, as in 94% (92–96%). A * marks a range as assumed."
        )
    )
    switch.toggled.connect(lambda _: on_change())
    return switch
