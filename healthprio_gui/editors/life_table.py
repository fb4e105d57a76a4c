"""The dialog that imports a copied life table, and makes it a Markov model's mortality by age."""

from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from healthprio.errors import InputError, KeyPath
from healthprio.exchange.importing import Imported
from healthprio.exchange.life_headings import LIFE_TABLE
from healthprio.scenario.draft import items, names
from healthprio.scenario.formulas.editing import with_life_table
from healthprio_gui.editors.import_dialog import ImportDialog
from healthprio_gui.kit.exporting import add_input
from healthprio_gui.kit.widgets import DropDown, button
from healthprio_gui.state.document import Document

_OLDEST = 130


class LifeTableDialog(ImportDialog):
    def __init__(self, parent: QWidget, document: Document, states: KeyPath) -> None:
        copied = QGuiApplication.clipboard().text()
        super().__init__(parent, document, copied, LIFE_TABLE, title="Paste a Life Table")
        self._states = states
        known = names(document.draft, *states)
        self.age = QLineEdit(placeholderText="in years")
        self.age.textEdited.connect(lambda _: self._changed())
        self.well, self.dead = (DropDown([(name, name) for name in known], self._changed) for _ in range(2))
        self.dead.setCurrentIndex(len(known) - 1)
        for widget in (self.kind, self.add):
            self._form.setRowVisible(widget, False)
        self._form.insertRow(
            0, button("Use a File Instead…", self._choose_file, icon="folder-open", link=True)
        )
        self._form.insertRow(1, "Age at the start", self.age)
        self._form.insertRow(2, "State of the living", self.well)
        self._form.insertRow(3, "State of the dead", self.dead)
        self.age.setFocus()

    def _choose_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Import a Life Table")
        if name:
            add_input(self, Path(name))
            self.read_from(Path(name))

    def _show(self, imported: Imported) -> None:
        (table,) = imported.items
        if not self.age.text().strip():
            self.propose(None, " ".join([*imported.notes, "Now enter the patients' age at the start."]))
            return
        try:
            self._check_states()
            age = self._starting_age(table["rows"][0]["age"])
        except InputError as error:
            self._failed(error)
            return
        move = (*self._states, self.well.currentIndex(), "to", str(self.dead.value))
        draft, name = with_life_table(self.document.draft, table, age, move)
        use = (
            f"Other cells can use it too, as in =2 * {name}. "
            "A Markov model with shorter cycles converts it to one cycle."
        )
        self.propose(draft, " ".join([*imported.notes, use]))

    def _check_states(self) -> None:
        draft = self.document.draft
        if not 2 <= len(names(draft, *self._states)) == len(items(draft, *self._states)):
            raise InputError("The Markov model needs named states first, one of them for the dead.")
        if self.well.value == self.dead.value:
            raise InputError("Choose two different states.")

    def _starting_age(self, youngest: int) -> int:
        text = self.age.text().strip()
        if not (text.isdecimal() and len(text) <= len(str(_OLDEST)) and int(text) <= _OLDEST):
            raise InputError(f"Enter the age at the start in whole years, from 0 to {_OLDEST}.")
        if int(text) < youngest:
            raise InputError(
                f"The table starts at the age of {youngest}. Enter an age at the start from there on."
            )
        return int(text)
