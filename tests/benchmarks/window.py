"""Measurements of the window: its start, stalls while it solves, Cancel, and the budget slider."""

import contextlib
import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from healthprio.examples import example_text
from healthprio_gui.app import application, has_display
from tests.benchmarks.models import MODELS

# The moves of one drag.
MOVES = 20


@contextlib.contextmanager
def real_window():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["HEALTHPRIO_HOME"] = home
        if not has_display():
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        app = application()
        from healthprio_gui.kit import theme
        from healthprio_gui.shell.system import keep_responsive
        from healthprio_gui.shell.window import MainWindow

        theme.apply("light")
        window = MainWindow()
        # The same size on any screen, so that pictures and times can be compared.
        window.resize(1280, 720)
        window.show()
        gc.freeze()
        keep_responsive(app)
        yield window
        # A budget that was set is an edit, and nobody is there to say whether to save it.
        window.document.history.setClean()
        window.close()


def stalls(name):
    from PySide6.QtCore import QEventLoop, QThread, QTimer

    from healthprio_gui.shell.tour import settle

    def pause(milliseconds):
        loop = QEventLoop()
        QTimer.singleShot(milliseconds, loop.quit)
        loop.exec()

    with real_window() as window:
        window.document.replace(MODELS[name](), None)
        window.show_page("Budget")
        waits = []
        for delay in (120, 200, 330):
            window.results.solve()
            pause(delay)
            start = time.perf_counter()
            window.jobs.cancel()
            for thread in window.jobs.findChildren(QThread):
                thread.wait()
            waits.append(time.perf_counter() - start)
        ticks, timer = [], QTimer(interval=2)
        timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
        timer.start()
        window.results.solve()
        settle(window)
        return {
            "longest stall, ms": 1000 * np.diff(ticks).max(),
            "Cancel until the work stops, ms": 1000 * max(waits),
        }


def start_up(name):
    """From the start of a process, with this example as its file or with none: the median of five starts.

    The figures are seconds on the clock, and seconds of processor time in all threads.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        command = [sys.executable, "-m", "tests.benchmarks.first_paint"]
        if name:
            file = Path(home, f"{name}.json")
            file.write_text(example_text(name), encoding="utf-8")
            command.append(str(file))
        environment = os.environ | {"HEALTHPRIO_HOME": home}
        if not has_display():
            environment["QT_QPA_PLATFORM"] = "offscreen"
        runs = []
        for _ in range(5):
            start = time.time()
            ended = subprocess.run(
                command, env=environment, stdout=subprocess.PIPE, text=True, check=True, timeout=60
            )
            runs.append(np.loadtxt(ended.stdout.splitlines(), ndmin=2) - (start, 0))
    labels = ["window painted, s (clock, processor)", "advice painted, s (clock, processor)"]
    return dict(zip(labels, np.median(runs, axis=0), strict=False))


def _move(window, position):
    """Milliseconds on the clock and of processor time, until the page is painted with the new plan."""
    from PySide6.QtCore import QEventLoop
    from PySide6.QtWidgets import QApplication

    results = window.results
    before = results.view
    start = np.array([time.perf_counter(), time.process_time()])
    window.bar.slider.setValue(position)
    QApplication.processEvents()
    while results.view is before or not results.is_current:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    # The first pass lays the page out, and the second paints what that has moved.
    QApplication.processEvents()
    QApplication.processEvents()
    return 1000 * (np.array([time.perf_counter(), time.process_time()]) - start)


def slider(name):
    """A drag across the whole range, on every view of every results page. No budget is asked for twice.

    The figures are the median, the 95th percentile and the slowest move on the clock, and then the 95th
    percentile of processor time. A star marks a view with an analysis, such as the simulations, that starts
    only when the slider rests. Until it ends, the view says that it is working, and that wait is not counted.
    """
    from PySide6.QtWidgets import QApplication

    from healthprio_gui.shell.tour import settle
    from healthprio_gui.views.base import BackgroundAnalysis, ResultPage

    def figures(moves):
        clock, processor = np.transpose(moves)
        return [*np.percentile(clock, [50, 95, 100]), np.percentile(processor, 95)]

    found = {}
    every_move = []
    releases = []
    with real_window() as window:
        window.files.open_example(name)
        settle(window)
        window.results.select(budget=window.results.view.budget)
        handle = window.bar.slider
        stride = handle.maximum() // MOVES
        for page in window.pages.values():
            if not isinstance(page, ResultPage):
                continue
            window.show_page(page.name)
            for title in page.offered_views:
                page.show_tab(title)
                settle(window)
                handle.setSliderDown(True)
                positions = range(1 + len(found) % (stride - 1), handle.maximum(), stride)
                moves = [_move(window, position) for position in positions]
                waits = any(each.pending for each in window.findChildren(BackgroundAnalysis))
                start = time.perf_counter()
                handle.setSliderDown(False)
                QApplication.processEvents()
                releases.append(1000 * (time.perf_counter() - start))
                found[f"{page.name}/{title}{' *' if waits else ''}, ms"] = figures(moves)
                every_move += moves
    found["all views, ms (median, 95%, most; processor 95%)"] = figures(every_move)
    found["letting go, which saves the budget, ms"] = np.percentile(releases, [50, 95, 100])
    return found
