"""Picks a table of patients and reads it in the background."""

from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QFormLayout, QSizePolicy, QWidget

from healthprio import limits, storage
from healthprio.errors import Cancelled
from healthprio.exchange.patient_tables import read_patient_table
from healthprio.exchange.xlsx import sheet_names
from healthprio.patients.table import PatientTable
from healthprio.progress import Monitor
from healthprio.storage import CODE_PAGES
from healthprio_gui.kit.exporting import add_input
from healthprio_gui.kit.fold import Fold
from healthprio_gui.kit.preferences import Preferences
from healthprio_gui.kit.widgets import DropDown, Label, boxed, button, column, row, tip
from healthprio_gui.state.jobs import Jobs

_JOB = "read patients"
_SHEETS_JOB = "list sheets"
_FILTER = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"


def ask_for_table(parent: QWidget, start: Path) -> Path | None:
    """`start` is a folder, or a file to offer."""
    name, _ = QFileDialog.getOpenFileName(parent, "Choose a Table of Patients", str(start), _FILTER)
    return Path(name) if name else None


def _sheets_of(path: Path, monitor: Monitor) -> list[str]:
    return sheet_names(storage.read_bytes(path, limits.TABLE_BYTES), monitor.silent())


class TableFile(QWidget):
    """The table is held here alone, so its rows go when the widget does."""

    changed = Signal()

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self.path: Path | None = None
        self.table: PatientTable | None = None
        self.error: Exception | None = None  # why there is no table: an `InputError`, or `Cancelled`
        self._name = Label("No table is chosen", bold=True, wrap=False)
        self._name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.choose_button = button(
            "Choose a &Table…",
            self.choose,
            "A CSV or XLSX file, with one row for each patient.",
            icon="folder-open",
            link=True,
        )
        self.sheet = DropDown(on_change=self.read_again)
        self.decimal = DropDown(
            [("As the table shows", None), ("Point: 1,234.5", "."), ("Comma: 1.234,5", ",")], self.read_again
        )
        self.encoding = DropDown(
            [("Automatic", None), *((title, name) for name, title in CODE_PAGES.items())], self.read_again
        )
        self._form = QFormLayout()
        self._form.setContentsMargins(0, 0, 0, 0)
        options = {"Sheet": self.sheet, "Decimal mark": self.decimal, "Encoding": self.encoding}
        for title, choice in options.items():
            choice.setAccessibleName(title)
            self._form.addRow(title, choice)
        self._form.setRowVisible(self.sheet, False)
        self.options = Fold("How the file is read", boxed(self._form))
        self.setLayout(column(row(self._name, self.choose_button, grow=self._name), self.options))

    def choose(self) -> None:
        path = ask_for_table(self, self.path.parent if self.path else Preferences().folder)
        if path is not None:
            self.read(path)

    def read(self, path: Path) -> None:
        add_input(self, path)
        self.path = path
        self._name.setText(path.name)
        self._name.setToolTip(tip(str(path)))
        self._jobs.drop(_SHEETS_JOB)
        self._offer_sheets([])
        self.decimal.choose(None)
        self.encoding.choose(None)
        self.read_again()
        if path.suffix.lower() == ".xlsx":
            # If the file cannot be read, the other job says why.
            self._jobs.start(_SHEETS_JOB, partial(_sheets_of, path), self._offer_sheets, lambda _: None)

    def read_again(self) -> None:
        path = self.path
        if path is None:
            return
        sheet, encoding, decimal = (
            cast(str | None, choice.value) for choice in (self.sheet, self.encoding, self.decimal)
        )
        self.table = None
        self.error = None
        self.changed.emit()
        self._jobs.start(
            _JOB,
            lambda monitor: read_patient_table(path, monitor, sheet, encoding, decimal),
            self._adopt,
            self._failed,
        )

    def _offer_sheets(self, names: list[str]) -> None:
        self.sheet.offer([("The longest", None), *((name, name) for name in names)])
        self._form.setRowVisible(self.sheet, len(names) > 1)
        if len(names) > 1:
            self.options.open()

    def _adopt(self, table: PatientTable) -> None:
        self.table = table
        self.changed.emit()

    def _failed(self, error: Exception) -> None:
        self.error = error
        if not isinstance(error, Cancelled):
            self.options.open()
        self.changed.emit()
