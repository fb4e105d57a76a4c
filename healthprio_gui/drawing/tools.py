"""A figure's tools, which keep out of sight until the pointer or the keyboard comes to the figure."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QBoxLayout, QGraphicsOpacityEffect, QToolButton, QWidget

from healthprio_gui.kit.widgets import icon_button, restyle

_BY_KEYBOARD = (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)


class Tools(QWidget):
    """Out of sight means transparent, not hidden: the tools keep their room, and Tab still reaches them."""

    def __init__(self, figure: QWidget, *, upright: bool) -> None:
        super().__init__(figure)
        self.buttons: list[QToolButton] = []
        self._figure = figure
        self._pointed_at = False
        self._focused = False
        self._veil = QGraphicsOpacityEffect(self, opacity=0)
        self.setGraphicsEffect(self._veil)
        direction = QBoxLayout.Direction.TopToBottom if upright else QBoxLayout.Direction.LeftToRight
        self._line = QBoxLayout(direction, self)
        self._line.setContentsMargins(0, 0, 0, 0)
        self._line.setSpacing(0)
        figure.installEventFilter(self)

    @property
    def in_sight(self) -> bool:
        return not self._veil.isEnabled()

    def add(self, icon: str, name: str, action: Callable[[], object], hint: str) -> QToolButton:
        made = icon_button(icon, name, action, hint)
        made.toggled.connect(self._show_if_wanted)
        self.buttons.append(made)
        self._line.addWidget(made)
        self.watch(made)
        return made

    def watch(self, part: QWidget) -> None:
        """The tools are in sight while this part of the figure has the keyboard's focus."""
        part.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.Enter, QEvent.Type.Leave) and watched is self._figure:
            self._pointed_at = kind == QEvent.Type.Enter
            self._show_if_wanted()
        elif isinstance(event, QFocusEvent):
            self._focused = event.gotFocus() and event.reason() in _BY_KEYBOARD
            # A picture has no border of its own on which to show the focus.
            restyle(self._figure, "focused", self._focused and not isinstance(watched, QToolButton))
            self._show_if_wanted()
        return False

    def _show_if_wanted(self) -> None:
        """A tool that is switched on stays in sight, since it is the way back."""
        switched_on = any(each.isChecked() for each in self.buttons)
        self._veil.setEnabled(not (self._pointed_at or self._focused or switched_on))
