"""Runs `healthprio-gui` with the arguments given, and prints the clock and the processor time used so far.

It prints one line when the window has first been painted, and one when it has been painted with the advice.
"""

import os
import sys
import time

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt

from healthprio_gui.app import main
from healthprio_gui.shell.window import MainWindow


class Stopwatch(QObject):
    def __init__(self, window):
        super().__init__(window)
        self.window = window
        window.results.changed.connect(self.advice_given)
        # This is handled as soon as the painting that is under way has ended.
        QCoreApplication.postEvent(self, QEvent(QEvent.Type.User), Qt.EventPriority.HighEventPriority.value)

    def customEvent(self, event):
        self.note(is_last=len(sys.argv) == 1)

    def advice_given(self):
        if self.window.results.view is not None:
            self.window.repaint()
            self.note(is_last=True)

    def note(self, is_last):
        print(time.time(), time.process_time(), flush=True)
        if is_last:
            os._exit(0)


def painted(window, event):
    if window.findChild(Stopwatch) is None:
        Stopwatch(window)


if __name__ == "__main__":
    MainWindow.paintEvent = painted
    main()
