"""What pages are composed of: cards, key figures, notices, and a choice among a few views."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QFrame, QLayout, QPushButton, QSizePolicy, QWidget

from healthprio_gui.kit import metrics
from healthprio_gui.kit.icons import IconLabel
from healthprio_gui.kit.metrics import GAP, PAD, TIGHT, space
from healthprio_gui.kit.widgets import STRETCH, Label, column, no_mnemonic, row, set_look

# Each kind of notice: its icon, and the icon's colour.
_NOTICES = {
    "warning": ("warning-fill", "warning"),
    "error": ("warning-circle-fill", "error"),
    "hint": ("info-fill", "accent"),
    "success": ("check-circle-fill", "success"),
}


class Card(QFrame):
    """A rounded sheet of paper. Its parts stand in a column, `body`, under the title if there is one."""

    def __init__(
        self, *parts: QWidget | QLayout | None, title: str = "", grow: QWidget | QLayout | None = None
    ) -> None:
        super().__init__()
        set_look(self, "card")
        self.title = Label(title, scale=metrics.HEADING, bold=True)
        self.body = column(self.title, *parts, grow=grow, margin=space(PAD), spacing=space(GAP))
        self.setLayout(self.body)
        self.title.say(title)
        self.setAccessibleName(title)


class KeyFigure(Card):
    """A label, a large value, and a line under it."""

    def __init__(self, label: str = "", value: str = "", note: str = "") -> None:
        self.label = Label(label, "muted")
        self.value = Label(scale=metrics.FIGURE, bold=True, wrap=False)
        self.note = Label(tone="muted")
        super().__init__(self.label, self.value, self.note, STRETCH)
        self.body.setSpacing(space(TIGHT) // 2)
        self.say(value, note)

    def say(self, value: str, note: str = "", tone: str = "", *, label: str | None = None) -> None:
        """`tone` is that of the value, as for a `Label`."""
        if label is not None:
            self.label.setText(label)
        self.value.say(value, tone)
        self.note.say(note)
        self.setAccessibleName(f"{self.label.text()}: {value}")
        self.setAccessibleDescription(note)


class Notice(QFrame):
    """A tinted box with an icon. `kind` is "warning", "error", "hint" or "success".

    `actions`, such as a button, stand at its right. It takes no room while it has no text.
    """

    def __init__(self, text: str = "", kind: str = "warning", *actions: QWidget) -> None:
        super().__init__()
        self.kind = kind
        self.label = Label()
        self._icon = IconLabel(*_NOTICES[kind])
        layout = row(self._icon, self.label, *actions, grow=self.label, spacing=space(GAP))
        layout.setContentsMargins(space(PAD), space(1.5), space(PAD), space(1.5))
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._fill(text, kind)
        # Showing it now, with no parent yet, would open it as a window.
        if not text:
            self.hide()

    def text(self) -> str:
        return self.label.text()

    def say(self, text: str, kind: str | None = None) -> None:
        self._fill(text, kind or self.kind)
        self.setVisible(bool(text))

    def _fill(self, text: str, kind: str) -> None:
        self.kind = kind
        self.label.setText(text)
        self._icon.show_icon(*_NOTICES[kind])
        set_look(self, kind)
        self.setAccessibleName(f"{kind.capitalize()}: {text}")


class Segmented(QFrame):
    """A choice among two to four (title, value) options, all in sight. It is used as a `DropDown` is.

    `activated` fires, with the option's position, only for the user's own choice. Arrow keys move the choice.
    """

    activated = Signal(int)

    def __init__(
        self,
        options: Sequence[tuple[str, object]] = (),
        on_change: Callable[[], object] | None = None,
        name: str = "Show",
    ) -> None:
        super().__init__()
        set_look(self, "segmented")
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.buttons: list[QPushButton] = []
        self._options: list[tuple[str, object]] = []
        self._group = QButtonGroup(self)
        self._group.idClicked.connect(self.activated)
        self._row = row(spacing=0)
        self.setLayout(self._row)
        self.offer(options)
        if on_change is not None:
            self.activated.connect(lambda _: on_change())

    def offer(self, options: Sequence[tuple[str, object]]) -> None:
        """Replace the options, and keep the choice if it is still among them."""
        if list(options) == self._options:
            return
        chosen = self.value
        for old in self.buttons:
            self._group.removeButton(old)
            old.hide()
            old.deleteLater()
        self._options = list(options)
        self.buttons = [self._add(title, position) for position, (title, _) in enumerate(options)]
        self.choose(chosen)

    @property
    def value(self) -> object:
        return self._options[self._group.checkedId()][1] if self._options else None

    def choose(self, value: object) -> None:
        values = [each for _, each in self._options]
        if value in values:
            self.buttons[values.index(value)].setChecked(True)

    def _add(self, title: str, position: int) -> QPushButton:
        made = _SegmentButton(no_mnemonic(title))
        made.setAccessibleName(title)
        made.setAutoDefault(False)
        made.setCheckable(True)
        made.setChecked(position == 0)
        set_look(made, "segment")
        self._group.addButton(made, position)
        self._row.addWidget(made)
        return made


class _SegmentButton(QPushButton):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Qt would move the focus out of the group at either end."""
        step = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        if step is None:
            super().keyPressEvent(event)
            return
        group = self.group()
        following = group.button((group.id(self) + step) % len(group.buttons()))
        following.setFocus(Qt.FocusReason.TabFocusReason)
        following.click()
