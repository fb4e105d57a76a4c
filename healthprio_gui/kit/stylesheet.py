"""Fills in the window's one stylesheet, `style/window.qss` among the resources."""

import re
from collections.abc import Callable
from importlib.resources import files

from PySide6.QtCore import QDir
from PySide6.QtGui import QColor

from healthprio_gui.kit.metrics import space

_FOLDER = files("healthprio_resources") / "style"
_COLOUR = re.compile(r"\$([a-z]+(?:-[a-z]+)*)")
_LENGTH = re.compile(r"([\d.]+)sp(-1)?")


def filled(colour: Callable[[str], QColor], dark: bool) -> str:
    """`colour` gives the colour of each role that the stylesheet names."""
    # The arrows and ticks are named as `style:down.svg`, so no folder's name has to be quoted.
    QDir.setSearchPaths("style", [str(_FOLDER)])
    text = (_FOLDER / "window.qss").read_text(encoding="utf-8")
    text = text.replace("$theme", "dark" if dark else "light")
    text = _COLOUR.sub(lambda found: colour(found[1]).name(), text)
    return _LENGTH.sub(lambda found: f"{space(float(found[1])) - bool(found[2])}px", text)
