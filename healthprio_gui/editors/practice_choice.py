"""The choice of current practice, among the usual patterns and the strategies that the user has written."""

import textwrap
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QButtonGroup, QRadioButton, QSizePolicy, QWidget

from healthprio.guidelines.practice import NAME
from healthprio.presentation.strategy_words import Pattern
from healthprio.scenario.draft import Draft, records
from healthprio_gui.kit.metrics import GAP, TIGHT, space
from healthprio_gui.kit.widgets import STRETCH, column, no_mnemonic, scrolled, tip

_NONE = "There is none to compare with"
# A radio button does not wrap its text. A line of this many letters fits the list on a small screen.
_LINE_LETTERS = 64


def _own_text(pathway: Draft) -> str:
    name = pathway.get("name", "")
    return "Your own rules" if name == NAME else f"Your own rules: {name}"


class PracticeChoice(QWidget):
    chosen = Signal(object)  # a strategy in the file's form, or None

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Current practice")
        self._options: list[tuple[str, Draft]] = []
        self._buttons: list[QRadioButton] = []
        self._group = QButtonGroup(self)
        self._list = column(STRETCH, spacing=space(TIGHT))
        self._area = scrolled(self._list)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # It stays in sight, however many patterns there are.
        self.none = self._button(_NONE, None)
        layout = column(self._area, self.none, grow=self._area, spacing=space(GAP))
        layout.addStretch(0)
        self.setLayout(layout)

    def show_options(self, draft: Draft, patterns: list[Pattern], *, is_answered: bool) -> None:
        """A written strategy that is a usual pattern is listed once, in the pattern's words."""
        written = [pathway for _, pathway in records(draft, "pathways")]
        current = next((pathway for pathway in written if pathway.get("current") is True), None)
        usual = [pattern.pathway["bands"] for pattern in patterns]
        own = [(_own_text(each), each) for each in written if each.get("bands") not in usual]
        self._options = own + [(pattern.text, pattern.pathway) for pattern in patterns]
        self._label_buttons([text for text, _ in self._options])
        # Only a group that is not exclusive can have nothing checked.
        self._group.setExclusive(False)
        for made, (_, pathway) in zip(self._buttons, self._options, strict=True):
            is_pattern = pathway.get("bands") in usual
            made.setChecked(
                pathway is current or (is_pattern and pathway["bands"] == (current or {}).get("bands"))
            )
        self.none.setChecked(current is None and is_answered)
        self._group.setExclusive(True)

    def take_focus(self) -> None:
        target = self._group.checkedButton() or next(iter(self._buttons), self.none)
        target.setFocus()
        if target is not self.none:
            self._area.ensureWidgetVisible(target)

    def _label_buttons(self, texts: list[str]) -> None:
        """The buttons are kept, so that the one with the focus keeps it."""
        while len(self._buttons) > len(texts):
            old = self._buttons.pop()
            self._group.removeButton(old)
            old.hide()
            old.deleteLater()
        while len(self._buttons) < len(texts):
            made = self._button("", len(self._buttons))
            self._list.insertWidget(len(self._buttons), made)
            made.show()
            QWidget.setTabOrder(self._buttons[-1] if self._buttons else self.none, made)
            self._buttons.append(made)
        for made, text in zip(self._buttons, texts, strict=True):
            made.setText(no_mnemonic(textwrap.fill(text, _LINE_LETTERS, break_on_hyphens=False)))
            made.setToolTip(tip(text))
        self._area.setMaximumHeight(
            sum(each.sizeHint().height() + self._list.spacing() for each in self._buttons)
        )

    def _button(self, text: str, number: int | None) -> QRadioButton:
        made = QRadioButton(text)
        # A text that is still too wide must not make the list scroll sideways, which would hide the buttons.
        made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._group.addButton(made)
        made.clicked.connect(partial(self._clicked, number))
        return made

    def _clicked(self, number: int | None, _: bool = False) -> None:
        self.chosen.emit(None if number is None else self._options[number][1])
