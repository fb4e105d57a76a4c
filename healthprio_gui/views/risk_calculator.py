"""Works out one patient's prior risk from the columns that the model's score was fitted to."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QLineEdit, QSizePolicy

from healthprio.errors import InputError
from healthprio.formatting import listed
from healthprio.scenario.records_schema import SavedScore
from healthprio.scenario.risk_score import risk_from, words_by_column
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.kit.widgets import DropDown, Label, ScrollArea, boxed, column, tip

_ACROSS = 2
# Any more rows scroll.
_MOST_ROWS = 4


class RiskCalculator(ScrollArea):
    """What is entered here stays in the boxes, and is never saved."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("What is known before testing")
        self._score: SavedScore | None = None
        self.boxes: dict[str, QLineEdit | DropDown] = {}
        self.hide()

    def offer(self, score: SavedScore | None) -> None:
        """Keeps what was entered if only the weights have changed."""
        before = words_by_column(self._score) if self._score else {}
        columns = words_by_column(score) if score else {}
        self._score = score
        self.setVisible(bool(columns))
        if columns == before:
            return
        self.boxes = {name: self._box(name, words) for name, words in columns.items()}
        grid = QGridLayout()
        for place, (name, box) in enumerate(self.boxes.items()):
            line, side = divmod(place, _ACROSS)
            grid.addWidget(Label(name), line, 2 * side)
            grid.addWidget(box, line, 2 * side + 1)
            grid.setColumnStretch(2 * side + 1, 1)
        form = boxed(
            column(Label("Enter what is known before testing, or type the risk below.", "muted"), grid)
        )
        self.setWidget(form)
        # The card behind it shows through.
        form.setAutoFillBackground(False)
        self.viewport().setAutoFillBackground(False)
        rows = 1 + grid.rowCount()
        self.setFixedHeight(form.sizeHint().height() * min(rows, _MOST_ROWS) // rows + 2)

    def _box(self, name: str, words: list[str]) -> QLineEdit | DropDown:
        box: QLineEdit | DropDown
        if words:
            box = DropDown([("Choose…", None), *((word, word) for word in words)], self.changed.emit)
        else:
            box = QLineEdit(placeholderText="as in the records")
            box.setToolTip(tip(f"In the units or codes of the column “{name}” that the model was fitted to."))
            box.textEdited.connect(self.changed)
        box.setAccessibleName(name)
        box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        return box

    def clear(self) -> None:
        for box in self.boxes.values():
            if isinstance(box, DropDown):
                box.choose(None)
            else:
                box.clear()

    def risk(self) -> float | None:
        """None if nothing is entered. Raises an `InputError` that says what is wrong or still lacking."""
        values: dict[str, float | str] = {}
        for name, box in self.boxes.items():
            if isinstance(box, DropDown):
                if box.value is not None:
                    values[name] = str(box.value)
            elif box.text().strip():
                try:
                    values[name] = typed_number(box.text(), "number")
                except InputError as error:
                    raise InputError(f"{name}: {error}") from error
        if self._score is None or not values:
            return None
        if lacking := [name for name in self.boxes if name not in values]:
            raise InputError(f"To work out the prior risk, also enter {listed(lacking)}.")
        return risk_from(self._score, values)
