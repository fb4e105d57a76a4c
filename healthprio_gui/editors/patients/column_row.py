"""One column of a table of patients: its heading, what it is used as, and what that use must be told."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit

from healthprio.patients.column_kinds import ColumnKind
from healthprio_gui.kit.widgets import DropDown, Label, boxed, row, tip

_HEADING_LETTERS = 24
_DETAIL_LETTERS = 23
_CHOICE_LETTERS = 8


class ColumnRole(Enum):
    NONE = auto()
    OUTCOME = auto()
    RISK = auto()
    COVARIATE = auto()
    GROUP = auto()
    TEST = auto()
    NEW_TEST = auto()


@dataclass(frozen=True)
class ColumnUse:
    part: ColumnRole
    test: str = ""  # the model's test, for `ColumnRole.TEST`

    @property
    def takes_one_column(self) -> bool:
        return self.part in (ColumnRole.OUTCOME, ColumnRole.RISK, ColumnRole.GROUP, ColumnRole.TEST)


UNUSED = ColumnUse(ColumnRole.NONE)


@dataclass(frozen=True)
class ColumnContents:
    heading: str
    kind: ColumnKind
    values: tuple[str, ...]  # its different values, if they are few enough for a diagnosis
    plain_case: str | None  # the one that means the disease, if they are plainly yes and no


class _ListedDropDown(DropDown):
    """In a list that scrolls, the wheel must not change a choice that merely passes under the pointer."""

    def __init__(self, options: Sequence[tuple[str, object]], name: str) -> None:
        super().__init__(options)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(_CHOICE_LETTERS)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def showPopup(self) -> None:
        view = self.view()
        view.setMinimumWidth(min(view.sizeHintForColumn(0) + 30, self.maximumWidth()))
        super().showPopup()


class ColumnRow(QObject):
    use_chosen = Signal()
    detail_changed = Signal()

    def __init__(
        self,
        grid: QGridLayout,
        contents: ColumnContents,
        uses: Sequence[tuple[str, ColumnUse]],
        currency: str,
    ) -> None:
        """Adds its widgets to `grid`, as a new row."""
        super().__init__(grid)
        self.contents = contents
        heading = contents.heading
        name = Label(wrap=False)
        room = name.fontMetrics().averageCharWidth() * _HEADING_LETTERS
        name.setText(name.fontMetrics().elidedText(heading, Qt.TextElideMode.ElideMiddle, room))
        name.setToolTip(tip(heading))
        self.use_choice = _ListedDropDown(uses, f"Use of the column {heading}")
        self.use_choice.setAccessibleDescription(contents.kind)
        self.use_choice.activated.connect(self._chosen)
        self.case = _ListedDropDown(
            [("Choose…", None), *((value, value) for value in contents.values)],
            f"The value of {heading} that means the disease",
        )
        self.case.setToolTip(tip("The value that means that the patient has the disease."))
        self.case.choose(contents.plain_case)
        self.case.activated.connect(self.detail_changed)
        self.cost = QLineEdit(placeholderText=currency)
        self.cost.setAccessibleName(f"Cost of the new test {heading}")
        self.cost.setToolTip(tip("What it costs to do this test once."))
        self.cost.textEdited.connect(self.detail_changed)
        self._contents = Label(contents.kind, "muted", wrap=False)
        self._details = {
            ColumnRole.OUTCOME: boxed(row(Label("Case if", wrap=False), self.case, grow=self.case)),
            ColumnRole.NEW_TEST: boxed(row(Label("Cost", wrap=False), self.cost, grow=self.cost)),
        }
        self.boxes = (self.use_choice, self.case, self.cost)
        place = grid.rowCount()
        grid.addWidget(name, place, 0)
        grid.addWidget(self.use_choice, place, 1)
        for detail in (self._contents, *self._details.values()):
            detail.setFixedWidth(name.fontMetrics().averageCharWidth() * _DETAIL_LETTERS)
            grid.addWidget(detail, place, 2)
        self.use = UNUSED

    @property
    def use(self) -> ColumnUse:
        chosen = self.use_choice.value
        assert isinstance(chosen, ColumnUse)
        return chosen

    @use.setter
    def use(self, use: ColumnUse) -> None:
        self.use_choice.choose(use)
        self._show_detail()

    def _chosen(self) -> None:
        self._show_detail()
        self.use_chosen.emit()

    def _show_detail(self) -> None:
        part = self.use.part
        # Among the names of three states, no one value means the disease.
        has_case = len(self.contents.values) == 2 or self.contents.plain_case is not None
        shown = None if part is ColumnRole.OUTCOME and not has_case else self._details.get(part)
        self._contents.setVisible(shown is None)
        for detail in self._details.values():
            detail.setVisible(detail is shown)
        self.use_choice.setToolTip(tip(self.use_choice.currentText()))
