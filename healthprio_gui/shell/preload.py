"""Loads what the start page does not need, as soon as the window has been painted.

These modules are also imported by the functions that use them, where PyInstaller finds them. So this only
saves the first chart or dialog a wait.
"""

import gc
from importlib import import_module

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QWidget

# In the order in which they are likely to be needed.
DEFERRED_MODULES = (
    "healthprio_gui.drawing.canvas",
    "healthprio_gui.editors.patients.fit_dialog",
    "healthprio_gui.views.patient_check.dialog",
)


class Preloader(QObject):
    """Starts after the window's first paint, and lets the window handle its events between two modules.

    It works on the window's thread, because pyqtgraph makes Qt objects as it is imported.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._waiting = list(DEFERRED_MODULES)
        self._timer = QTimer(self, interval=10)
        self._timer.timeout.connect(self._load_next)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            watched.removeEventFilter(self)
            self._timer.start()
        return False

    def _load_next(self) -> None:
        import_module(self._waiting.pop(0))
        if not self._waiting:
            self._timer.stop()
            # Modules last as long as the program, so no collection of garbage need look at them.
            gc.freeze()
