"""Uses the real program hard, since a crash inside Qt can only be seen from another process.

    python -m tests.support.soak [--pages] [--step PIXELS] [EXAMPLE ...]

It starts `healthprio-gui`, and for each example resizes the window, opens and shuts Help and changes the
theme. It then closes the window as a user would. The exit status is the program's own.
"""

import argparse
import faulthandler
import os
import sys
import traceback
from itertools import cycle

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

from healthprio.examples import EXAMPLES
from healthprio_gui import app
from healthprio_gui.shell.tour import every_tab, settle
from healthprio_gui.shell.window import MainWindow

_WIDTHS = 1000, 1920
_HEIGHTS = 632, 672, 720, 1040
_LAPTOP = 1280, 672
_MOST_TURNS = 30


class _ResizeWatch(QObject):
    has_seen_one = False

    def eventFilter(self, watched, event):
        self.has_seen_one |= event.type() == QEvent.Type.Resize
        return False


def _comes_to_rest():
    """A layout that swings between two sizes need not crash: it can also flicker for ever."""
    QApplication.processEvents()
    for _ in range(_MOST_TURNS):
        watch = _ResizeWatch()
        QApplication.instance().installEventFilter(watch)
        QApplication.processEvents()
        QApplication.processEvents()
        QApplication.instance().removeEventFilter(watch)
        if not watch.has_seen_one:
            return True
    return False


def _resize(window, step):
    for size in (*zip(range(*_WIDTHS, step), cycle(_HEIGHTS)), _LAPTOP):
        window.resize(*size)
        assert _comes_to_rest(), f"The window keeps resizing its parts at {size}."


def _use(window, options):
    themes = cycle(("dark", "light"))
    window.resize(*_LAPTOP)
    for name in options.examples or EXAMPLES:
        window.files.open_example(name)
        settle(window)
        for place in every_tab(window) if options.pages else ["Summary"]:
            print(name, place, flush=True)
            _resize(window, options.step)
            window.show_help()
            _resize(window, 2 * options.step)
            window.manual.close()
        window.set_theme(next(themes))
    window.close()


def _fail(*error):
    """The program would show a box and wait for an answer."""
    traceback.print_exception(*error)
    os._exit(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", metavar="EXAMPLE", nargs="*", help="default: all")
    parser.add_argument("--pages", action="store_true", help="every page, and not the Summary alone")
    parser.add_argument("--step", type=int, default=37, help="between the widths that are tried")
    options = parser.parse_args()

    def start():
        sys.excepthook = _fail
        _use(next(each for each in QApplication.topLevelWidgets() if isinstance(each, MainWindow)), options)

    faulthandler.enable()
    app.application()
    QTimer.singleShot(0, start)
    return app.main([])


if __name__ == "__main__":
    sys.exit(main())
