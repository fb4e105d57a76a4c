"""Small widgets and helpers that many pages share."""

import html
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QMargins, QObject, QSize, Qt, Signal
from PySide6.QtGui import QAction, QFont, QKeySequence, QPalette
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from healthprio.errors import InputError
from healthprio.exchange.destinations import check_ending, ending_of
from healthprio.scenario.files import SUFFIX
from healthprio_gui.kit import icons, metrics

_TONES = {
    "muted": QPalette.ColorRole.PlaceholderText,
    "error": QPalette.ColorRole.BrightText,
    "warning": QPalette.ColorRole.LinkVisited,
    "accent": QPalette.ColorRole.Link,
    "": QPalette.ColorRole.WindowText,
}
# Room for a window's border and title bar, whose size is not known until it is shown.
_FRAME = QMargins(8, 32, 8, 8)
STRETCH = None
SCENARIO_FILTER = f"HealthPrio models (*{SUFFIX} *.xlsx);;All files (*)"


class Label(QLabel):
    """Plain text, whatever the text looks like. `tone` is "muted", "accent", "warning" or "error"."""

    def __init__(
        self, text: str = "", tone: str = "", scale: float = 1, *, bold: bool = False, wrap: bool = True
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setText(text)
        self.setForegroundRole(_TONES[tone])
        if scale != 1 or bold:
            self.setFont(scaled(self.font(), scale, bold))

    def say(self, text: str, tone: str | None = None) -> None:
        """Show this text, or take no room if there is none."""
        self.setText(text)
        self.setVisible(bool(text))
        if tone is not None:
            self.setForegroundRole(_TONES[tone])


def scaled(font: QFont, scale: float, bold: bool = False) -> QFont:
    font = QFont(font)
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    return font


def tip(text: str) -> str:
    """Text for a tooltip, which would otherwise take a name such as `<b>x` for markup."""
    return f"<p style='white-space:{'pre-wrap' if len(text) > 90 else 'pre'}'>{html.escape(text)}</p>"


def no_mnemonic(text: str) -> str:
    return text.replace("&", "&&")


def set_look(widget: QWidget, look: str) -> None:
    """Choose among the stylesheet's `look` rules, such as "card", "bar" or "link"."""
    # A plain QWidget would otherwise ignore the rule's background and border.
    widget.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
    restyle(widget, "look", look)


def restyle(widget: QWidget, name: str, value: str | bool) -> None:
    """Set a property by which the stylesheet selects. Qt does not notice such a change by itself."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)
            widget.update()


def button(
    text: str,
    action: Callable[[], object],
    hint: str = "",
    *,
    primary: bool = False,
    icon: str = "",
    link: bool = False,
) -> QPushButton:
    """A page has at most one `primary` button. A `link` has no box. `icon` is a name for `icons.icon`."""
    made = QPushButton(text)
    if primary or link:
        set_look(made, "primary" if primary else "link")
    if icon:
        colour = "paper" if primary else "accent" if link else "ink"
        made.setIcon(icons.icon(icon, colour, colour))
        if text:
            # Qt sets the text hard against the icon.
            made.setIconSize(QSize(metrics.icon_size() + metrics.space(metrics.TIGHT), metrics.icon_size()))
    made.setAutoDefault(False)
    made.clicked.connect(lambda: action())
    made.setToolTip(tip(hint) if hint else "")
    return made


def icon_button(icon: str, name: str, action: Callable[[], object], hint: str = "") -> QToolButton:
    """A button that shows only its icon. `name` is read out by a screen reader, and begins the tooltip."""
    made = QToolButton(autoRaise=True)
    made.setIcon(icons.icon(icon, "muted"))
    made.setIconSize(QSize(metrics.icon_size(), metrics.icon_size()))
    made.setText(name)
    made.setAccessibleName(name.removesuffix("…"))
    made.setAccessibleDescription(hint)
    made.setToolTip(tip(f"{made.accessibleName()}\n{hint}".strip()))
    made.clicked.connect(lambda: action())
    return made


def add_menu_entry(
    widget: QWidget, text: str, action: Callable[[], object], keys: QKeySequence.StandardKey | str = ""
) -> QAction:
    """Adds to the widget's right-click menu. The keys work while the widget has the focus."""
    entry = QAction(text, widget)
    entry.setShortcuts(keys if isinstance(keys, QKeySequence.StandardKey) else [QKeySequence(keys)])
    entry.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    entry.triggered.connect(lambda: action())
    widget.addAction(entry)
    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    return entry


def _filled(
    layout: QBoxLayout, parts: Sequence[QWidget | QLayout | str | None], grow: QWidget | QLayout | None
) -> None:
    for number, part in enumerate(parts):
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, str):
            label = Label(part, wrap=False)
            following = parts[number + 1] if number + 1 < len(parts) else None
            if isinstance(following, QWidget):
                following.setAccessibleName(part)
            layout.addWidget(label)
        elif isinstance(part, QWidget):
            layout.addWidget(part, int(part is grow))
        else:
            layout.addLayout(part, int(part is grow))


def row(
    *parts: QWidget | QLayout | str | None,
    grow: QWidget | QLayout | None = None,
    margin: int = 0,
    spacing: int | None = None,
) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setContentsMargins(margin, margin, margin, margin)
    if spacing is not None:
        layout.setSpacing(spacing)
    _filled(layout, parts, grow)
    return layout


def column(
    *parts: QWidget | QLayout | str | None,
    grow: QWidget | QLayout | None = None,
    margin: int = 0,
    spacing: int | None = None,
) -> QVBoxLayout:
    layout = QVBoxLayout()
    if spacing is not None:
        layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    _filled(layout, parts, grow)
    return layout


def shares(layout: QBoxLayout, *stretches: int) -> QBoxLayout:
    for number, stretch in enumerate(stretches):
        layout.setStretch(number, stretch)
    return layout


def boxed(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def keep_room(widget: QWidget) -> None:
    """Its neighbours then stay still when it is hidden."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


def size_to_screen(window: QWidget, width: int, height: int) -> None:
    """Give a window this size, or as much of it as its screen has room for."""
    screen, wanted = window.screen().availableGeometry(), QSize(width, height)
    size = wanted.boundedTo(screen.size().shrunkBy(_FRAME))
    window.resize(size)
    if size != wanted:
        # Windows would put it a step down and to the right, partly behind the taskbar.
        spare = screen.size() - size.grownBy(_FRAME)
        window.move(screen.left() + spare.width() // 2, screen.top() + spare.height() // 2)


class DropDown(QComboBox):
    """A drop-down list of (title, value). `activated` fires only for the user's own choice."""

    def __init__(
        self, options: Sequence[tuple[str, object]] = (), on_change: Callable[[], object] | None = None
    ) -> None:
        super().__init__()
        self._options: list[tuple[str, object]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaxVisibleItems(20)
        self.setMaximumWidth(self.fontMetrics().averageCharWidth() * 55)
        self.offer(options)
        if on_change is not None:
            self.activated.connect(lambda _: on_change())

    def offer(self, options: Sequence[tuple[str, object]]) -> None:
        """Replace the options, and keep the choice if it is still among them."""
        if list(options) != self._options:
            chosen = self.value
            self._options = list(options)
            self.clear()
            self.addItems([title for title, _ in options])
            self.choose(chosen)

    @property
    def value(self) -> object:
        return self._options[self.currentIndex()][1] if self.currentIndex() >= 0 else None

    def choose(self, value: object) -> None:
        values = [each for _, each in self._options]
        if value in values:
            self.setCurrentIndex(values.index(value))


class NumberBox(QLineEdit):
    """A field for one number. `accept` takes the text, and raises `InputError` to refuse it."""

    refused = Signal(str)

    def __init__(self, accept: Callable[[str], object], characters: int = 12) -> None:
        super().__init__()
        self._accept = accept
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * characters) + metrics.space(4))
        self.editingFinished.connect(self._finish)

    def show_value(self, text: str) -> None:
        if not (self.hasFocus() and self.isModified()):
            self.setText(text)
            self.setCursorPosition(0)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            try:
                self._accept(self.text())
            except InputError as error:
                self.refused.emit(str(error))


def message_box(parent: QWidget | None, icon: QMessageBox.Icon, heading: str, text: str) -> QMessageBox:
    box = QMessageBox(icon, "HealthPrio", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.RichText)
    box.setText(
        f"<p><b>{html.escape(heading)}</b></p><p style='white-space:pre-wrap'>{html.escape(text)}</p>"
    )
    return box


def run_box(box: QMessageBox) -> int:
    """Show the box and wait. Every modal message comes through here."""
    answer = box.exec()
    box.deleteLater()
    return answer


def warn(parent: QWidget | None, heading: str, text: str) -> None:
    run_box(message_box(parent, QMessageBox.Icon.Warning, heading, text))


def ask_save_path(parent: QWidget, title: str, suggested: str | Path, kinds: dict[str, str]) -> Path | None:
    """`kinds` maps each ending to its name. The path returned has one of those endings."""
    filters = [f"{name} (*{suffix})" for suffix, name in kinds.items()]
    while True:
        name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggested), ";;".join(filters))
        if not name:
            return None
        typed = Path(name)
        ending = list(kinds)[filters.index(chosen) if chosen in filters else 0]
        path = typed if ending_of(typed) else typed.with_name(typed.name + ending)
        # Some systems' dialogs add the filter's ending to the one that was typed.
        if ending_of(path.with_suffix("")) in kinds and ending_of(path) == ending:
            path = path.with_suffix("")
        try:
            check_ending(path, list(kinds))
            break
        except InputError as error:
            warn(parent, "That name cannot be used", str(error))
            suggested = path.with_suffix(ending)
    # The dialog has asked only about the name that it returned.
    if path != typed and os.path.lexists(path):
        box = message_box(
            parent, QMessageBox.Icon.Question, f"Replace “{path.name}”?", "A file of that name exists."
        )
        box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
        return path if run_box(box) == QMessageBox.StandardButton.Yes else None
    return path


def file_name(text: str) -> str:
    return "".join(c if c.isalnum() or c in " -_" else " " for c in text)[:60].strip() or "healthprio"


class ScrollArea(QScrollArea):
    """Use it wherever the contents take the area's width.

    Qt's own fits the contents again whenever they are resized, even by that very fitting. Wrapped text that
    only just fits can then swing between two widths until the stack overflows.
    """

    _is_fitting = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Resize or watched is not self.widget():
            return super().eventFilter(watched, event)
        if self._is_fitting:
            return False
        self._is_fitting = True
        try:
            return super().eventFilter(watched, event)
        finally:
            self._is_fitting = False


def scrolled(layout: QLayout) -> QScrollArea:
    """For contents that can grow taller than a small screen."""
    area = ScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    layout.setContentsMargins(0, 0, 0, 0)
    contents = QWidget()
    # While it is empty, or Qt would style all that it holds now, and again at each move to a new parent.
    area.setWidget(contents)
    contents.setLayout(layout)
    # What is behind shows through, be it the page or a card.
    contents.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area
