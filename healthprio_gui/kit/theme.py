"""Light and dark colours.

Those of data come from the Okabe–Ito set, which colour-blind readers can tell apart.
"""

import gc
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette, qGray
from PySide6.QtWidgets import QApplication, QLabel

from healthprio_gui.kit import stylesheet

THEMES = {"system": "Follow the &System", "light": "&Light", "dark": "&Dark"}
# Each role's colour on a light and on a dark background.
_ROLES = {
    "ink": ("#1c2128", "#e8ebef"),
    "muted": ("#59636e", "#a3adb8"),
    "faint": ("#aab2bb", "#606a75"),
    "grid": ("#dde1e6", "#3a414a"),
    "paper": ("#ffffff", "#20252b"),
    "window": ("#f3f5f8", "#16191e"),
    "accent": ("#0067a3", "#56b4e9"),
    "error": ("#b3261e", "#ff8a80"),
    "warning": ("#855700", "#f0c05a"),
    "success": ("#17703f", "#6fd39b"),
    "border": ("#dde2e8", "#343b44"),
    "rule": ("#e9edf1", "#2e353d"),
    "button-edge": ("#c3cbd4", "#4b545f"),
    "field-edge": ("#848f9b", "#737e8b"),
    "hover": ("#edf1f5", "#2b323a"),
    "track": ("#e5e9ee", "#2f363f"),
    "selection": ("#d8eaf7", "#24425a"),
    "accent-strong": ("#005283", "#86cbf2"),
    "accent-fill": ("#e3f0f9", "#1f3a4d"),
    "success-fill": ("#e2f4e9", "#1e3d2c"),
    "error-fill": ("#fde3e0", "#4d2522"),
    "warning-fill": ("#fdf1cf", "#43381a"),
    "sidebar": ("#14293d", "#0e1621"),
    "sidebar-ink": ("#ffffff", "#ffffff"),
    "sidebar-muted": ("#b9c8d6", "#a9b8c7"),
    "sidebar-rule": ("#27405a", "#212f3f"),
    "sidebar-chosen": ("#0b6fad", "#1b5c88"),
    "guideline": ("#27446b", "#a9b8dc"),
    "practice": ("#a0715f", "#a0715f"),
    "utilitarian": ("#0072b2", "#56b4e9"),
    "egalitarian": ("#d55e00", "#f08a3c"),
    "capped": ("#b07900", "#e6c04a"),
    "floor": ("#009e73", "#2fc79b"),
    "weighted": ("#b8558d", "#e09ac3"),
    "atkinson": ("#6a51a3", "#b3a2e8"),
    "diseased": ("#b8558d", "#e09ac3"),
    "healthy": ("#009e73", "#2fc79b"),
}
_SERIES = ("#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#8c6bb1", "#b5ad2a", "#8c564b", "#5aa9a0")
# The share of a colour in its tint. Muted text can still be read on it.
_TINT = 0.2
# A line's colour is shifted by this percentage if its grey, from 0 to 255, is too near the paper's.
_EDGE_SHIFT = 140
_DIMMEST_EDGE = 95
_BRIGHTEST_EDGE = 190


@dataclass(frozen=True)
class Colours:
    dark: bool

    def __getitem__(self, role: str | int) -> QColor:
        """A role by name, the nth colour for a series with no role, or a `#rrggbb` value."""
        if isinstance(role, int):
            return QColor(_SERIES[role % len(_SERIES)])
        return QColor(role if role.startswith("#") else _ROLES[role][self.dark])

    def edge(self, role: str | int) -> QColor:
        """The colour for a thin line, on which yellow would vanish in the light and violet in the dark."""
        colour = self[role]
        grey = qGray(colour.rgb())
        if self.dark:
            return colour.lighter(_EDGE_SHIFT) if grey < _DIMMEST_EDGE else colour
        return colour.darker(_EDGE_SHIFT) if grey > _BRIGHTEST_EDGE else colour

    def tint(self, role: str | int) -> QColor:
        """The colour mixed with the paper's, as a background for text."""
        strong = self[role]
        paper = self["paper"]
        channels = (
            (strong.red(), paper.red()),
            (strong.green(), paper.green()),
            (strong.blue(), paper.blue()),
        )
        red, green, blue = (round(_TINT * own + (1 - _TINT) * under) for own, under in channels)
        return QColor(red, green, blue)


LIGHT = Colours(False)


def current() -> Colours:
    return Colours(QGuiApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128)


class _Notifier(QObject):
    changed = Signal()


@cache
def _notifier() -> _Notifier:
    return _Notifier()


def on_change(redraw: Callable[[], object]) -> None:
    """Call this method of a widget after each change of theme, for as long as the widget lives.

    Qt's own `PaletteChange` event comes while widgets are being restyled, when none may be destroyed.
    """
    _notifier().changed.connect(redraw)


def apply(name: str) -> None:
    """Give the whole program the palette and stylesheet of one of `THEMES`."""
    system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    colours, role = Colours({"light": False, "dark": True}.get(name, system_dark)), QPalette.ColorRole
    palette = QPalette(colours["hover"], colours["window"])
    for target, source in (
        (role.Base, "paper"),
        (role.AlternateBase, "window"),
        (role.Text, "ink"),
        (role.WindowText, "ink"),
        (role.ButtonText, "ink"),
        (role.ToolTipBase, "paper"),
        (role.ToolTipText, "ink"),
        (role.Highlight, "accent"),
        (role.Accent, "accent"),
        (role.HighlightedText, "paper"),
        (role.Link, "accent"),
        (role.PlaceholderText, "muted"),
        (role.BrightText, "error"),
        (role.LinkVisited, "warning"),
    ):
        palette.setColor(target, colours[source])
    for target in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, target, colours["faint"])
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    sheet = stylesheet.filled(colours.__getitem__, colours.dark)
    if sheet == app.styleSheet():
        return
    # Restyling gives each label back the font that it had when it was first styled.
    fonts = [
        (label, label.font())
        for window in app.topLevelWidgets()
        for label in window.findChildren(QLabel)
        if label.testAttribute(Qt.WidgetAttribute.WA_SetFont)
    ]
    # Qt crashes if a widget is destroyed while it goes through them all, as a discarded plot's would be.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        # A styled widget takes up the new palette only when it is styled again, so the palette goes first.
        app.setPalette(palette)
        app.setStyleSheet(sheet)
        for label, font in fonts:
            label.setFont(font)
    finally:
        if was_collecting:
            gc.enable()
    _notifier().changed.emit()
