"""New, Open, Save and Import, and the questions that keep work from being lost."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QMessageBox, QWidget

from healthprio import storage
from healthprio.errors import InputError
from healthprio.examples import (
    SIMULATED_PATIENTS,
    SIMULATED_PATIENTS_MODEL,
    example_text,
    simulated_patients_csv,
)
from healthprio.exchange.destinations import is_same_file
from healthprio.exchange.loading import read_draft
from healthprio.exchange.workbook import save_workbook
from healthprio.scenario.draft import Draft, get, new_draft
from healthprio.scenario.files import SUFFIX, parse_draft, write_draft
from healthprio.scenario.patient_records import is_unvalidated_fit
from healthprio_gui.editors.field_box import FieldBox
from healthprio_gui.editors.import_dialog import ImportDialog
from healthprio_gui.kit import widgets
from healthprio_gui.kit.exporting import ask_export_path, offer_export
from healthprio_gui.kit.preferences import Preferences
from healthprio_gui.shell.changed_file import (
    ChangedFile,
    SaveChoice,
    ask_about,
    changed_file,
    copy_for_own,
    copy_for_replaced,
    has_own_changes,
)
from healthprio_gui.shell.recovery import Autosave
from healthprio_gui.state.document import Document

if TYPE_CHECKING:
    from healthprio_gui.editors.patients.fit_dialog import FitDialog

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_Button = QMessageBox.StandardButton


def finish_editing() -> None:
    """A cell that is still being typed in counts as entered."""
    focused = QApplication.focusWidget()
    holder = focused.parentWidget() if focused else None
    view = holder.parentWidget() if holder else None
    if focused is not None and view is not None and view.inherits("QAbstractItemView"):
        view.commitData(focused)  # type: ignore[attr-defined]
        view.setFocus()
    elif isinstance(focused, FieldBox):
        focused.editingFinished.emit()


class Files(QObject):
    told = Signal(str)

    def __init__(self, window: QWidget, document: Document, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self.document, self.preferences = window, document, preferences
        self.autosave = Autosave(document)
        self._patient_table: Path | None = None  # the latest, to offer again. It is not kept between runs
        self._fitted_table: Path | None = None  # the one that the open model was fitted to, in this run
        self._validation_is_due = False  # the fit was made before the model was complete
        document.replaced.connect(self._forget_fit)

    def may_discard(self) -> bool:
        finish_editing()
        if not self.document.modified:
            return True
        box = widgets.message_box(
            self._window,
            QMessageBox.Icon.Question,
            f"Save the changes to “{self.document.name}”?",
            "They are lost if you do not.",
        )
        box.setStandardButtons(_Button.Save | _Button.Discard | _Button.Cancel)
        answer = widgets.run_box(box)
        return self.save() if answer == _Button.Save else answer == _Button.Discard

    def new(self) -> None:
        if self.may_discard():
            self.document.replace(new_draft(), None)

    def open_example(self, name: str) -> None:
        if self.may_discard():
            self.document.replace(parse_draft(example_text(name)), None)

    def open_simulated_study(self) -> None:
        """Saves the table of simulated patients where the user says, and opens the model that it is for."""
        suggested = self._folder / f"{SIMULATED_PATIENTS}.csv"
        path = ask_export_path(self._window, "Save the Simulated Patients", suggested, {".csv": "CSV table"})
        if path is None or not self.may_discard():
            return
        try:
            storage.write_bytes(path, simulated_patients_csv().encode())
        except InputError as error:
            widgets.warn(self._window, "The simulated patients were not saved", str(error))
            return
        self.document.replace(parse_draft(example_text(SIMULATED_PATIENTS_MODEL)), None)
        self._patient_table = path
        self.told.emit(f"Saved the simulated patients as {path.name}. Fit to them with From Patient Records.")

    def choose_and_open(self) -> None:
        name, _ = QFileDialog.getOpenFileName(
            self._window, "Open", str(self._folder), widgets.SCENARIO_FILTER
        )
        if name:
            self.open(Path(name))

    def open(self, path: Path) -> None:
        try:
            draft, notes = read_draft(path)
        except InputError as error:
            widgets.warn(self._window, "The file cannot be opened", str(error))
            return
        was_modified = self.document.modified
        if not self.may_discard():
            return
        if was_modified and not self.document.modified:
            # It has just been saved, perhaps over the very file that was read.
            self.open(path)
            return
        # Save must never put JSON over a workbook.
        is_workbook = ".xlsx" in (path.suffix.lower(), path.resolve().suffix.lower())
        self.document.replace(draft, None if is_workbook else path)
        self.document.inputs.append(path)
        self.preferences.add_recent(path)
        self.told.emit(" ".join(notes))

    def drop(self, path: Path) -> None:
        """Open a scenario, or import a table."""
        is_table = path.suffix.lower() in _TABLE_SUFFIXES
        if is_table and path.suffix.lower() != ".csv":
            with contextlib.suppress(InputError):
                is_table = path.stat().st_size > 5_000_000 or not read_draft(path)
        if is_table:
            self.import_table(None, path)
        else:
            self.open(path)

    def save(self) -> bool:
        finish_editing()
        return self._write(self.document.path) if self.document.path else self.save_as()

    def save_as(self) -> bool:
        finish_editing()
        return self._ask_and_write("Save As", self.suggested(SUFFIX))

    def export_model(self) -> None:
        finish_editing()
        path = ask_export_path(
            self._window, "Export the Model", self.suggested(".xlsx"), {".xlsx": "Excel workbook"}
        )
        if path is not None:
            try:
                save_workbook(self.document.draft, path)
                self.told.emit(f"Saved {path.name}. Open brings it back as a model.")
                offer_export(self._window, path)
            except InputError as error:
                widgets.warn(self._window, "The workbook was not saved", str(error))

    def import_table(
        self, kind: str | None = None, path: Path | None = None, then: Callable[[Draft], object] | None = None
    ) -> None:
        if path is None:
            patterns = " ".join(f"*{suffix}" for suffix in _TABLE_SUFFIXES)
            name, _ = QFileDialog.getOpenFileName(
                self._window, "Import Table", str(self._folder), f"Tables ({patterns});;All files (*)"
            )
            path = Path(name) if name else None
        if path is not None:
            self.document.inputs.append(path)
            dialog = ImportDialog(self._window, self.document, path, kind, then)
            if kind is None:
                self._offer_fit(dialog, path)
            dialog.open()

    def _offer_fit(self, dialog: ImportDialog, path: Path) -> None:
        """A table that was dropped on the window may hold patients' results, which are fitted, not
        imported."""

        def fit_instead() -> None:
            dialog.reject()
            self.fit_to_patients(path)

        hint = "For a table with one row a patient, with the confirmed diagnosis and the tests' results."
        instead = widgets.button("Read It as Patient Records…", fit_instead, hint)
        dialog.buttons.addButton(instead, QDialogButtonBox.ButtonRole.ResetRole)

    def fit_to_patients(self, path: Path | None = None, *, in_new_model: bool = False) -> "FitDialog | None":
        """Fits the open model to a table of patients, or else a new one."""
        from healthprio_gui.editors.patients.fit_dialog import FitDialog
        from healthprio_gui.editors.patients.table_file import ask_for_table

        finish_editing()
        path = path or ask_for_table(self._window, self._patient_table or self._folder)
        if path is None:
            return None
        if in_new_model or not self.document.opened:
            if not self.may_discard():
                return None
            self.document.replace(new_draft(), None)
        self._patient_table = path
        dialog = FitDialog(self._window, self.document, path)
        dialog.accepted.connect(lambda: self._note_fit(dialog.marker.file.path))
        dialog.open()
        return dialog

    def cross_validate(self) -> "FitDialog | None":
        """Fits the model to its table of patients again. The table is asked for if it is not known."""
        self._validation_is_due = False
        table = self._fitted_table
        return self.fit_to_patients(table if table and table.is_file() else None)

    @property
    def is_validation_due(self) -> bool:
        """Whether a model that was fitted while it had empty cells is now ready to be cross-validated."""
        scenario = self.document.review.scenario
        return self._validation_is_due and scenario is not None and is_unvalidated_fit(scenario)

    def _note_fit(self, table: Path | None) -> None:
        self._fitted_table = table
        self._validation_is_due = bool(self.document.review.blanks)
        self.told.emit("The model is now fitted to the patient records.")

    def _forget_fit(self) -> None:
        self._fitted_table = None
        self._validation_is_due = False

    def recover(self) -> bool:
        """Offer the work that a killed program left unsaved. Returns whether some was taken up."""
        for leftover in self.autosave.leftovers():
            name = get(leftover.draft, ("name",), "Untitled")
            box = widgets.message_box(
                self._window,
                QMessageBox.Icon.Question,
                f"Recover “{name}”?",
                "HealthPrio stopped before your changes to it were saved.",
            )
            box.setStandardButtons(_Button.Yes | _Button.Discard | _Button.Cancel)
            box.button(_Button.Yes).setText("Recover")
            box.button(_Button.Cancel).setText("Ask Me Next Time")
            answer = widgets.run_box(box)
            if answer == _Button.Yes:
                self.document.replace(leftover.draft, leftover.path, modified=True)
                self.document.saved_draft = leftover.saved_draft
                self.autosave.write()
            if answer in (_Button.Yes, _Button.Discard):
                storage.discard(leftover.copy)
            if answer == _Button.Yes:
                return True
        return False

    def suggested(self, suffix: str) -> Path:
        path = self.document.path
        return self._folder / f"{path.stem if path else widgets.file_name(self.document.name)}{suffix}"

    @property
    def _folder(self) -> Path:
        return self.document.path.parent if self.document.path else self.preferences.folder

    def _ask_and_write(self, title: str, suggested: Path) -> bool:
        path = widgets.ask_save_path(self._window, title, suggested, {SUFFIX: "HealthPrio model"})
        return path is not None and self._write(path)

    def _write(self, path: Path) -> bool:
        """Returns whether the user's work is now on disk."""
        own_file = self.document.path
        changed = changed_file(self.document, path) if own_file and is_same_file(path, own_file) else None
        try:
            if changed is not None:
                return self._write_changed(changed)
            self._store(path)
        except InputError as error:
            widgets.warn(
                self._window,
                "The model was not saved",
                f"{error}\n\nYour work is still here. Use File → Save As.",
            )
            return False
        return True

    def _write_changed(self, changed: ChangedFile) -> bool:
        """Whichever version gives way is first kept in a file of its own."""
        path = changed.path
        choice = ask_about(self._window, self.document, changed)
        if choice is SaveChoice.CANCEL:
            return False
        if choice is SaveChoice.COPY:
            return self._ask_and_write("Save a Copy", copy_for_own(path))
        if changed_file(self.document, path) != changed:
            # It changed again while the question was open.
            return self._write(path)
        if choice is SaveChoice.RELOAD:
            assert changed.draft is not None
            self._reload(path, changed.draft)
        elif changed.data is None:
            self._store(path)
        else:
            copy = copy_for_replaced(path)
            storage.write_bytes(copy, changed.data)
            try:
                self._store(path)
            except InputError:
                storage.discard(copy)
                raise
            self.told.emit(f"Saved {path.name}. The version that it replaced is in {copy.name}.")
        return True

    def _reload(self, path: Path, draft: Draft) -> None:
        notice = f"Reloaded {path.name}."
        if has_own_changes(self.document):
            copy = copy_for_own(path)
            write_draft(self.document.draft, copy)
            self.preferences.add_recent(copy)
            notice += f" Your version is in {copy.name}."
        self.document.reload(draft)
        self.told.emit(notice)

    def _store(self, path: Path) -> None:
        self.document.save(path)
        self.preferences.add_recent(path)
        self.told.emit(f"Saved {path.name}.")
