"""One strategy as a tree of bands and steps, with the pick-lists that edit the chosen row."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QSignalBlocker, QSize, Signal
from PySide6.QtWidgets import QMessageBox, QTreeWidget, QTreeWidgetItem, QWidget

from healthprio.errors import InputError, KeyPath, Problem
from healthprio.guidelines.editing import Vocabulary, with_bands_in_order
from healthprio.guidelines.guideline import roundest
from healthprio.presentation.band_names import cut_text, span_text
from healthprio.presentation.names import tests_action
from healthprio.presentation.strategy_words import action_text, branch_text, result_title
from healthprio.scenario.draft import Draft, get, is_number, items, names, put, records, tidy
from healthprio.scenario.formulas.worked import worked_out
from healthprio_gui.editors.fields import typed_number
from healthprio_gui.editors.lines import Lines
from healthprio_gui.editors.percent_entry import PercentSign
from healthprio_gui.kit import theme, widgets
from healthprio_gui.kit.metrics import PAD, WIDE, space
from healthprio_gui.kit.picks import Picks
from healthprio_gui.kit.widgets import STRETCH, DropDown, Label, NumberBox, boxed, button, row, scaled, tip
from healthprio_gui.state.document import Document

_TOGETHER = "several tests together…"


def _band_text(band: Draft, later: Sequence[Draft], count: int) -> str:
    """Whom a band is for. It reaches up to the next one of its group."""
    group = band.get("group")
    low = band.get("from_risk")
    high = next((each.get("from_risk") for each in later if each.get("group") == group), None)
    if not is_number(low):
        span = "Risk from ?"
    elif low == 0 and high is None:
        return str(group or ("Everybody" if count == 1 else "Everybody else"))
    else:
        span = f"Risk {span_text(low, high if is_number(high) else None)}"
    return f"{group}, {span.lower()}" if group else span


class PathwayTree(QTreeWidget):
    """A row stands for a band or a branch. `chosen` is that one's path."""

    chosen_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(["When", "Then"])
        self.setAccessibleName("The strategy's steps")
        self.setItemsExpandable(False)
        self.setRootIsDecorated(False)
        self.setIndentation(space(WIDE))
        self.rows: dict[KeyPath, QTreeWidgetItem] = {}
        self.chosen: KeyPath = ()
        self.currentItemChanged.connect(self._moved)

    def show_pathway(self, draft: Draft, path: KeyPath, problems: Sequence[Problem]) -> None:
        scroll = self.verticalScrollBar().value()
        with QSignalBlocker(self):
            self.clear()
            self.rows = {}
            bands = list(records(draft, *path, "bands"))
            for number, (place, band) in enumerate(bands):
                words = Vocabulary(draft, band.get("group"))
                when = _band_text(band, [later for _, later in bands[number + 1 :]], len(bands))
                self._add(self, words, place, when, band.get("protocol"), "protocol")
            for problem in problems:
                if (faulty := self.row_of(problem.path)) is not None:
                    for column in (0, 1):
                        self.rows[faulty].setBackground(column, theme.current()["warning-fill"])
                        self.rows[faulty].setToolTip(column, tip(problem.message))
            self.expandAll()
            self.resizeColumnToContents(0)
            self.setColumnWidth(0, max(self.columnWidth(0) + space(WIDE), self.viewport().width() // 2))
            self.chosen = self.row_of(self.chosen) or next(iter(self.rows), ())
            if self.chosen:
                self.setCurrentItem(self.rows[self.chosen])
        self.verticalScrollBar().setValue(scroll)

    def mark_chosen_row(self, is_marked: bool) -> None:
        """While the rules are only being read, no row stands out."""
        modes = QTreeWidget.SelectionMode
        self.setSelectionMode(modes.SingleSelection if is_marked else modes.NoSelection)
        if item := self.currentItem():
            item.setSelected(is_marked)

    def row_of(self, path: KeyPath) -> KeyPath | None:
        """The deepest row that holds this place."""
        return next((path[:k] for k in range(len(path), 0, -1) if path[:k] in self.rows), None)

    def _add(
        self,
        parent: QTreeWidget | QTreeWidgetItem,
        words: Vocabulary,
        path: KeyPath,
        when: str,
        node: object,
        key: str,
    ) -> None:
        item = self.rows[path] = QTreeWidgetItem(parent, [when, action_text(node)])
        item.setFont(1, scaled(self.font(), 1, bold=True))
        item.setSizeHint(1, QSize(0, self.fontMetrics().height() + space(PAD)))
        for number, branch in enumerate(items(node, "branches") if items(node, "tests") else ()):
            text = branch_text(words, node, number)
            self._add(item, words, (*path, key, "branches", number), text, get(branch, ("then",)), "then")

    def _moved(self, item: QTreeWidgetItem | None) -> None:
        self.chosen = next((path for path, each in self.rows.items() if each is item), ())
        self.chosen_changed.emit()


class StepEditor(Lines):
    """`edit(label, draft, row)` makes a change, and chooses that row."""

    def __init__(self, document: Document, edit: Callable[[str, Draft, KeyPath], None]) -> None:
        super().__init__(document)
        self._edit = edit
        self._refusal = Label(tone="error")
        self._refusal.hide()
        self._layout.addWidget(self._refusal)

    def show_row(self, draft: Draft, path: KeyPath, faults: list[str]) -> None:
        self._draft = draft
        self._path = path
        self._words = Vocabulary(draft, get(draft, (*path[:4], "group")))
        self._step = (*path, "protocol" if len(path) == 4 else "then")
        known = [(name, table.labels) for name, table in self._words.tests.items()]
        state = path, get(draft, path[:2]), faults, known, self._words.treatments, names(draft, "groups")

        def build() -> list[QWidget]:
            self._refusal.say("")
            if not path:
                return []
            when = self._band() if len(path) == 4 else self._branch()
            return [
                boxed(row(*when, STRETCH)),
                *(boxed(row(*line, STRETCH)) for line in self._then()),
                *(Label(x, "warning") for x in faults),
            ]

        self.rebuild(state, build)

    def _put(self, label: str, path: KeyPath, value: object) -> None:
        self._edit(label, put(self._draft, path, value), self._path)

    def _band(self) -> list[QWidget | str]:
        band = get(self._draft, self._path, {})
        groups = names(self._draft, "groups")
        self.risk = NumberBox(lambda text: self._change_band({"from_risk": self._typed_risk(text)}), 9)
        PercentSign(self.risk, "percentage")
        self.risk.show_value(cut_text(band["from_risk"]) if is_number(band.get("from_risk")) else "")
        self.risk.refused.connect(self._refusal.say)
        self.group: DropDown = DropDown(
            [("any other subgroup", None), *((name, name) for name in groups)],
            lambda: self._change_band({"group": self.group.value}),
        )
        self.group.choose(band.get("group"))
        self.add_band = button("Add a Risk Band", self._add_band)
        self.remove_band = button("Remove", self._remove_band)
        self.remove_band.setAccessibleName("Remove the risk band")
        self.remove_band.setEnabled(len(items(self._draft, *self._path[:-1])) > 1)
        where: list[QWidget | str] = ["in", self.group] if groups else []
        return ["From a risk of", self.risk, *where, self.add_band, self.remove_band]

    @staticmethod
    def _typed_risk(text: str) -> float:
        risk = typed_number(text, "percentage")
        if not 0 <= risk <= 1:
            raise InputError("A risk must be from 0% to 100%.")
        return tidy(risk)

    def _change_band(self, changes: Draft, place: int | None = None) -> None:
        band = {
            key: value for key, value in (get(self._draft, self._path) | changes).items() if value is not None
        }
        bands = self._path[:-1]
        draft = put(self._draft, (*bands, self._path[-1] if place is None else place), band)
        draft = with_bands_in_order(draft, bands[:-1])
        number = next(k for k, each in enumerate(items(draft, *bands)) if each is band)
        self._edit("Change a Band" if place is None else "Add a Band", draft, (*bands, number))

    def _add_band(self) -> None:
        bands = items(self._draft, *self._path[:-1])
        band = get(self._draft, self._path)
        low = band["from_risk"] if is_number(band.get("from_risk")) else 0
        starts = (get(each, ("from_risk",)) for each in bands if get(each, ("group",)) == band.get("group"))
        segments = records(worked_out(self._draft).numbers, "segments")
        risks = [risk for _, each in segments if is_number(risk := each.get("risk"))]
        top = max(risks, default=0)
        high = min(
            (each for each in starts if is_number(each) and each > low), default=top if top > low else 1
        )
        self._change_band({"from_risk": roundest(low, low + 0.9 * (high - low))}, len(bands))

    def _remove_band(self) -> None:
        bands = list(items(self._draft, *self._path[:-1]))
        gone = int(self._path[-1])
        band = bands.pop(gone)
        if (
            gone < len(bands)
            and not get(band, ("from_risk",))
            and get(bands[gone], ("group",)) == get(band, ("group",))
        ):
            bands[gone] = put(bands[gone], ("from_risk",), 0)
        self._edit(
            "Remove a Band", put(self._draft, self._path[:-1], bands), (*self._path[:-1], max(gone - 1, 0))
        )

    def _branch(self) -> list[QWidget | str]:
        words = self._words
        above = self._path[:-2]
        number = int(self._path[-1])
        node = get(self._draft, above)
        options = {
            result_title(words, items(node, "tests"), x): x for x in words.combinations(items(node, "tests"))
        }
        taken = words.branch_of(node)
        own = [name for name, labels in options.items() if taken.get(labels) == number]

        def pick(chosen: list[str]) -> None:
            self._put(
                "Change a Branch", above, words.with_results(node, number, [options[name] for name in chosen])
            )

        self.results = Picks(
            list(options),
            own,
            "no result",
            pick,
            "Results in This Branch",
            "With none ticked, the branch is removed.",
        )
        self.results.setEnabled(bool(options))
        self.split = button(
            "Split the Branch",
            lambda: self._put("Split a Branch", above, words.with_branch_split(node, number)),
        )
        self.split.setEnabled(len(own) > 1)
        return ["If the result is", self.results, self.split]

    def _then(self) -> list[list[QWidget | str]]:
        """The controls for what the row does, line by line."""
        words = self._words
        node = get(self._draft, self._step)
        tests = tuple(str(name) for name in items(node, "tests"))
        now = tests or get(node, ("treat",))
        options: dict[object, str] = {name: name for name in words.treatments}
        options |= {(name,): tests_action([name]) for name in words.tests}
        options.setdefault(now if isinstance(now, str | tuple) else None, action_text(node))
        self.action = DropDown([(title, value) for value, title in options.items()], self._act)
        self.action.choose(now)
        self.together = Picks(
            list(words.tests), (), _TOGETHER.capitalize(), self._test_with, "Tests to Do Together"
        )
        self.together.setEnabled(len(words.tests) > 1)
        lines: list[list[QWidget | str]] = [["Then", self.action, self.together]]
        ways = [(branch_text(words, node, k), k) for k in range(len(items(node, "branches")))]
        if tests and ways:
            self.strike = DropDown(
                [
                    ("Strike out this step…", None),
                    *((f"Go on as {text[0].lower()}{text[1:]}", k) for text, k in ways),
                ],
                self._strike_out,
            )
            self.strike.setAccessibleName("Strike out this step")
            lines.append([self.strike])
        return lines

    def _act(self) -> None:
        chosen = self.action.value
        if isinstance(chosen, str):
            self._put("Change a Step", self._step, {"treat": chosen})
        elif isinstance(chosen, tuple) and list(chosen) != items(self._draft, *self._step, "tests"):
            self._test_with(list(chosen))

    def _test_with(self, tests: list[str]) -> None:
        before = get(self._draft, self._step)
        try:
            if tests and self._may_replace(before, after := self._words.retested(before, tests)):
                self._put("Change a Step", self._step, after)
                return
        except InputError as error:
            self._refusal.say(str(error))
        self.action.choose(tuple(map(str, items(before, "tests"))) or get(before, ("treat",)))

    def _may_replace(self, before: object, after: Draft) -> bool:
        """Asks first if the new step has no place for what follows some branch of the old one."""
        kept = [get(branch, ("then",)) for branch in items(after, "branches")]
        lost = [
            f"{branch_text(self._words, before, number)}: {action_text(get(branch, ('then',)))}"
            for number, branch in enumerate(items(before, "branches"))
            if get(branch, ("then",)) not in kept
        ]
        if not lost:
            return True
        box = widgets.message_box(
            self,
            QMessageBox.Icon.Question,
            "Remove the branches that no longer fit?",
            "The step will have other results, in two new branches. This would be removed:\n\n"
            + "\n".join(lost),
        )
        box.setStandardButtons(QMessageBox.StandardButton.Discard | QMessageBox.StandardButton.Cancel)
        box.button(QMessageBox.StandardButton.Discard).setText("&Remove")
        box.setDefaultButton(QMessageBox.StandardButton.Cancel)
        return widgets.run_box(box) == QMessageBox.StandardButton.Discard

    def _strike_out(self) -> None:
        if isinstance(number := self.strike.value, int):
            self._put(
                "Strike Out a Step",
                self._step,
                get(self._draft, (*self._step, "branches", number, "then"), {}),
            )
