"""Current practice and the other written strategies, with the rules of the chosen one."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QWidget,
)

from healthprio.errors import InputError, KeyPath, Problem, Severity
from healthprio.guidelines import editing, practice
from healthprio.presentation.strategy_words import Pattern, usual_patterns
from healthprio.scenario.draft import Draft, get, items, names, put, records, unused_name
from healthprio_gui.editors.pathway_tree import PathwayTree, StepEditor
from healthprio_gui.editors.practice_choice import PracticeChoice
from healthprio_gui.kit.cards import Card
from healthprio_gui.kit.icons import icon
from healthprio_gui.kit.metrics import HEADING, PAD, space
from healthprio_gui.kit.widgets import (
    STRETCH,
    Label,
    boxed,
    button,
    column,
    icon_button,
    no_mnemonic,
    row,
    shares,
    warn,
)
from healthprio_gui.state.document import Document

# A menu with more patterns than this has a submenu for each kind.
_MOST_IN_A_MENU = 14
_MOST_OTHERS = 3  # in sight at once
_NUMBER = Qt.ItemDataRole.UserRole
_NOTHING_CHOSEN = "The rules of the strategy that you choose are read back here, and you can change them."


def _patterns(document: Document) -> list[Pattern]:
    """Until the treatments are filled in, nothing tells which of them a positive result leads to."""
    if any(blank.path[0] == "treatments" for blank in document.review.blanks):
        return []
    return usual_patterns(editing.Vocabulary(document.draft))


def _heading(title: str, action: QWidget) -> QHBoxLayout:
    return row(Label(title, scale=HEADING, bold=True, wrap=False), STRETCH, action)


class AddButton(QPushButton):
    """Offers the usual strategies."""

    def __init__(self, document: Document, add: Callable[[Draft], object]) -> None:
        super().__init__(icon("plus"), "Add a Strategy")
        self._document = document
        self._add = add
        self.offers = QMenu(self)
        self.setMenu(self.offers)
        self.offers.aboutToShow.connect(self.fill)

    def fill(self) -> None:
        for old in self.offers.findChildren(QMenu):
            old.deleteLater()
        self.offers.clear()
        patterns = _patterns(self._document)
        menus = {"": self.offers}
        for pattern in patterns:
            kind = pattern.kind if len(patterns) > _MOST_IN_A_MENU else ""
            if kind not in menus:
                menus[kind] = self.offers.addMenu(kind)
            add = partial(self._add, pattern.pathway)
            menus[kind].addAction(no_mnemonic(pattern.text)).triggered.connect(lambda _=False, add=add: add())


class StrategyEditor(QWidget):
    """Current practice in its short form shows as the last strategy, and becomes one when it is edited."""

    chosen_changed = Signal()
    practice_chosen = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.draft: Draft = {}
        self.chosen = 0
        self._source: Draft | None = None
        self._opened = -1
        self._patterns: list[Pattern] = []
        self.practice = PracticeChoice()
        self.practice.chosen.connect(self._make_current)
        self._own_button = button(
            "Something Else…", self._write_practice, "Write the rules of current practice.", link=True
        )
        self.others = QListWidget()
        self.others.setAccessibleName("Other strategies")
        self.others.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.others.currentItemChanged.connect(self._other_chosen)
        self.add_button = AddButton(document, self.add)
        today = Card(_heading("Choose current practice", self._own_button), self.practice, grow=self.practice)
        others = Card(_heading("Other strategies to compare", self.add_button), self.others)
        left = column(today, others, grow=today, spacing=space(PAD))
        self.setLayout(shares(row(left, self._rules_card(), spacing=space(PAD)), 4, 5))

    def _rules_card(self) -> Card:
        self.name = QLineEdit()
        self.name.setAccessibleName("The strategy's name")
        self.name.editingFinished.connect(self._rename)
        self.copy_button = icon_button("copy", "Duplicate", self._duplicate)
        self.delete_button = icon_button("trash", "Delete", self._delete)
        self._faults = Label(tone="warning")
        self.standing = Label(tone="muted")  # how the strategy compares with the advice
        self.tree = PathwayTree()
        self.tree.chosen_changed.connect(self._show_step)
        self.tree.itemClicked.connect(lambda: self._open_rules(True))
        self.tree.itemActivated.connect(lambda: self._open_rules(True))
        self.step = StepEditor(self.document, self._edit_rules)
        self.edit_button = button("", lambda: self._open_rules(self.step.isHidden()), icon="pencil-simple")
        head = row(self.name, self.edit_button, self.copy_button, self.delete_button, grow=self.name)
        self._rules = boxed(column(head, self._faults, self.tree, self.step, self.standing, grow=self.tree))
        self._no_rules = Label(_NOTHING_CHOSEN, "muted")
        self._no_rules.setAlignment(Qt.AlignmentFlag.AlignCenter)
        return Card(self._rules, self._no_rules)

    @property
    def current(self) -> int | None:
        """Which of the strategies is current practice."""
        marked = (path for path, each in records(self.draft, "pathways") if each.get("current") is True)
        return next((int(path[-1]) for path in marked), None)

    @property
    def _path(self) -> KeyPath:
        return "pathways", self.chosen

    def refresh(self, *, is_answered: bool) -> None:
        """`is_answered` says whether a model with no current practice is meant to have none."""
        self._follow_document()
        pathways = items(self.draft, "pathways")
        self.chosen = max(min(self.chosen, len(pathways) - 1), 0)
        self.practice.show_options(self.draft, self._patterns, is_answered=is_answered)
        self._list_others()
        for each in (self._own_button, self.add_button):
            each.setEnabled(bool(self._patterns))
        self._rules.setVisible(bool(pathways))
        self._no_rules.setVisible(not pathways)
        if not self.name.isModified():
            self.name.setText(str(get(self.draft, (*self._path, "name"), "")))
            self.name.setCursorPosition(0)
        self.tree.show_pathway(self.draft, self._path, self._problems)
        self._faults.say(" ".join(p.message for p in self._problems if self.tree.row_of(p.path) is None))
        self._show_step()

    def _follow_document(self) -> None:
        document = self.document
        if self._source is not document.draft:
            self._source = document.draft
            self.draft = practice.with_practice_as_pathway(document.draft, document.review.scenario)
            self._patterns = _patterns(document)
        if self._opened != document.opened:
            self._opened = document.opened
            self.chosen = self.current or 0
            self._open_rules(False)

    def _list_others(self) -> None:
        current = self.current
        with QSignalBlocker(self.others):
            self.others.clear()
            for number, pathway in enumerate(items(self.draft, "pathways")):
                if number != current:
                    item = QListWidgetItem(str(get(pathway, ("name",), "")), self.others)
                    item.setData(_NUMBER, number)
                    if number == self.chosen:
                        self.others.setCurrentItem(item)
        rows = min(self.others.count(), _MOST_OTHERS)
        self.others.setVisible(rows > 0)
        self.others.setFixedHeight(rows * self.others.sizeHintForRow(0) + 2 * self.others.frameWidth())

    @property
    def _is_banded_practice(self) -> bool:
        return self.chosen >= len(items(self.document.draft, "pathways"))

    @property
    def _problems(self) -> list[Problem]:
        own = practice.strategy_path(self.document.draft, self.chosen)
        problems = self.document.review.problems
        return [p for p in problems if p.path[: len(own)] == own and p.severity is not Severity.NOTE]

    def choose(self, number: int) -> None:
        self.chosen = number
        self.chosen_changed.emit()

    def _other_chosen(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            self.choose(item.data(_NUMBER))

    def reveal(self, path: KeyPath) -> None:
        is_pathway = path[0] == "pathways" and len(path) > 1
        self.tree.chosen = path
        self.choose(int(path[1]) if is_pathway else len(items(self.document.draft, "pathways")))
        self._open_rules(True)
        self.tree.setFocus()

    def add(self, pathway: Draft, *, to_edit: bool = False) -> None:
        number = len(items(self.document.draft, "pathways"))
        if self._apply("Add a Strategy", editing.with_pathway(self.document.draft, pathway)):
            self.choose(number)
            self._open_rules(to_edit)

    def _open_rules(self, is_open: bool) -> None:
        self.step.setVisible(is_open)
        self.tree.mark_chosen_row(is_open)
        self.edit_button.setText("Done" if is_open else "Edit the Rules")

    def _make_current(self, pathway: Draft | None) -> None:
        usual = [pattern.pathway for pattern in self._patterns]
        draft = editing.with_practice(self.draft, pathway, usual)
        # Choosing what is chosen already must not rewrite the short form.
        if draft == self.draft or self._apply("Choose Current Practice", draft):
            self.practice_chosen.emit()
            self.choose(self.current or 0)

    def _write_practice(self) -> None:
        """Starts from the present rules, or else from the first of the usual ones."""
        if self.current is None:
            self._make_current(self._patterns[0].pathway | {"name": practice.NAME})
        self.reveal(("pathways", self.current or 0))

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

    def _edit_rules(self, label: str, draft: Draft, row_path: KeyPath) -> None:
        """A pattern's name, such as "Treat nobody", would be untrue of other rules."""
        before = put(get(self.draft, self._path), ("current",), None)
        if any(before == pattern.pathway for pattern in self._patterns):
            name = practice.NAME if self.chosen == self.current else f"{before['name']}, changed"
            draft = put(draft, (*self._path, "name"), unused_name(name, names(draft, "pathways")))
        self._edit(label, draft, row_path)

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

    def _duplicate(self) -> None:
        pathway = get(self.draft, self._path, {})
        copy = put(pathway, ("current",), None) | {"name": f"{pathway.get('name', '')}, changed"}
        self.add(copy, to_edit=True)

    def _delete(self) -> None:
        rest = [each for k, each in enumerate(items(self.draft, "pathways")) if k != self.chosen]
        self._edit("Delete a Strategy", put(self.draft, ("pathways",), rest or None), ())
