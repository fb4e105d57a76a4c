"""The list of written strategies, and the editor of the chosen one."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QMenu, QPushButton, QWidget

from healthprio.errors import InputError, KeyPath, Problem, Severity
from healthprio.guidelines import editing, practice
from healthprio.scenario.draft import Draft, get, items, put
from healthprio_gui.editors.pathway_tree import PathwayTree, StepEditor
from healthprio_gui.kit.widgets import Label, boxed, button, column, no_mnemonic, row, shares, warn
from healthprio_gui.state.document import Document


class AddButton(QPushButton):
    """Offers the usual strategies."""

    def __init__(self, document: Document, add: Callable[[Draft], object]) -> None:
        super().__init__("Add a Strategy")
        self._document = document
        self._add = add
        self.offers = QMenu(self)
        self.setMenu(self.offers)
        self.offers.aboutToShow.connect(self.fill)

    def fill(self) -> None:
        for old in self.offers.findChildren(QMenu):
            old.deleteLater()
        self.offers.clear()
        for kind, usual in editing.usual_strategies(editing.Vocabulary(self._document.draft)).items():
            menu = self.offers.addMenu(kind) if kind and usual else self.offers
            for name, node in usual:
                add = partial(self._add, editing.for_everybody(name, node))
                menu.addAction(no_mnemonic(name)).triggered.connect(lambda _=False, add=add: add())


class StrategyEditor(QWidget):
    """Current practice in its short form shows as the last strategy, and becomes one when it is edited."""

    chosen_changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.chosen = document, 0
        self._source: Draft | None = None
        self.draft: Draft = {}
        self.names, self.tree, self.step = QListWidget(), PathwayTree(), StepEditor(document, self._edit)
        self.names.setAccessibleName("Strategies")
        self.names.setWordWrap(True)
        self.names.setSpacing(3)
        self.names.currentRowChanged.connect(self.choose)
        self.tree.chosen_changed.connect(self._show_step)
        self.name, self.current = QLineEdit(), QCheckBox("This is current practice")
        self.name.editingFinished.connect(self._rename)
        self.current.clicked.connect(self._mark)
        self.add_button = AddButton(document, self.add)
        self.copy_button, self.delete_button = (
            button("Duplicate", self._duplicate),
            button("Delete", self._delete),
        )
        self._faults = Label(tone="warning")
        left = column(self.names, self.add_button, row(self.copy_button, self.delete_button), grow=self.names)
        head = row("Name", self.name, self.current, grow=self.name)
        self._right = boxed(column(head, self._faults, self.tree, self.step, grow=self.tree))
        self.setLayout(shares(row(left, self._right), 1, 3))

    @property
    def _path(self) -> KeyPath:
        return "pathways", self.chosen

    def refresh(self) -> None:
        document = self.document
        if self._source is not document.draft:
            self._source = document.draft
            self.draft = practice.with_practice_as_pathway(document.draft, document.review.scenario)
        pathways = items(self.draft, "pathways")
        self.chosen = max(min(self.chosen, len(pathways) - 1), 0)
        with QSignalBlocker(self.names):
            self.names.clear()
            self.names.addItems([str(get(each, ("name",), "")) for each in pathways])
            self.names.setCurrentRow(self.chosen)
        for widget in (self._right, self.copy_button, self.delete_button):
            widget.setEnabled(bool(pathways))
        self.name.setText(str(get(self.draft, (*self._path, "name"), "")))
        self.current.setChecked(get(self.draft, (*self._path, "current")) is True)
        self.tree.show_pathway(self.draft, self._path, self._problems)
        self._faults.say(" ".join(p.message for p in self._problems if self.tree.row_of(p.path) is None))
        self._show_step()

    @property
    def _is_banded_practice(self) -> bool:
        return self.chosen >= len(items(self.document.draft, "pathways"))

    @property
    def _problems(self) -> list[Problem]:
        own = practice.strategy_path(self.document.draft, self.chosen)
        problems = self.document.review.problems
        return [p for p in problems if p.path[: len(own)] == own and p.severity is not Severity.NOTE]

    def choose(self, number: int) -> None:
        if number >= 0:
            self.chosen = number
            self.refresh()
            self.chosen_changed.emit()

    def reveal(self, path: KeyPath) -> None:
        is_pathway = path[0] == "pathways" and len(path) > 1
        self.tree.chosen = path
        self.choose(int(path[1]) if is_pathway else len(items(self.document.draft, "pathways")))
        self.tree.setFocus()

    def add(self, pathway: Draft) -> None:
        number = len(items(self.document.draft, "pathways"))
        if self._apply("Add a Strategy", editing.with_pathway(self.document.draft, pathway)):
            self.choose(number)

    def _show_step(self) -> None:
        path = self.tree.chosen
        self.step.show_row(
            self.draft, path, [p.message for p in self._problems if self.tree.row_of(p.path) == path]
        )

    def _edit(self, label: str, draft: Draft, row_path: KeyPath) -> None:
        """`draft` comes from `self.draft`. Today's rule stays as it was saved unless it is what changed."""
        saved = self.document.draft
        if self.draft is not saved and not self._is_banded_practice:
            draft = put(saved, ("pathways",), items(draft, "pathways")[:-1] or None)
        self.tree.chosen = row_path
        self._apply(label, draft)

    def _apply(self, label: str, draft: Draft) -> bool:
        try:
            self.document.edit(label, draft)
        except InputError as error:
            warn(self, "That could not be done", str(error))
            return False
        return True

    def _rename(self) -> None:
        if self.name.isModified():
            self.name.setModified(False)
            self._edit(
                "Rename a Strategy",
                put(self.draft, (*self._path, "name"), self.name.text()),
                self.tree.chosen,
            )

    def _mark(self, current: bool) -> None:
        self._apply("Mark Current Practice", editing.with_current(self.draft, self.chosen, current))

    def _duplicate(self) -> None:
        pathway = get(self.draft, self._path, {})
        self.add(put(pathway, ("current",), None) | {"name": f"{pathway.get('name', '')}, changed"})

    def _delete(self) -> None:
        rest = [each for k, each in enumerate(items(self.draft, "pathways")) if k != self.chosen]
        self._edit("Delete a Strategy", put(self.draft, ("pathways",), rest or None), ())
