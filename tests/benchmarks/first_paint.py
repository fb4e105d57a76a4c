"""Runs `healthprio-gui` with the arguments given, and prints the clock and the processor time used so far.

It prints one line when the window has first been painted, and one when it has been painted with the advice.
"""

import os
import sys
import time

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtWidgets import QMainWindow

from healthprio_gui.launch import main


class Stopwatch(QObject):
    def __init__(self, window):
        super().__init__(window)
        self.window = window
        window.results.changed.connect(self.advice_given)
        window.installEventFilter(self)

    def eventFilter(self, window, event):
        if event.type() == QEvent.Type.Paint:
            window.removeEventFilter(self)
            # This is handled as soon as the painting that is under way has ended.
            urgent = Qt.EventPriority.HighEventPriority.value
            QCoreApplication.postEvent(self, QEvent(QEvent.Type.User), urgent)
        return False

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


def show_with_stopwatch(window):
    Stopwatch(window)
    window.setVisible(True)


if __name__ == "__main__":
    QMainWindow.show = show_with_stopwatch
    main()
