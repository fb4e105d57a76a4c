"""Walks a real window through every page. It serves the check of a build, the screenshots and the tests."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QTabWidget

from healthprio_gui.shell.help import TOPICS
from healthprio_gui.shell.window import MainWindow
from healthprio_gui.views.base import BackgroundAnalysis, ResultPage

# A result leads to a layout, and that to a drawing or another job, each in a later turn of the event loop.
_CALM_TURNS = 3


def settle(window: MainWindow, seconds: float = 300) -> None:
    """Run the event loop until nothing is being worked on."""
    deadline = time.monotonic() + seconds
    calm = 0
    busy = False
    while calm < _CALM_TURNS:
        loop = QEventLoop()
        QTimer.singleShot(10 if busy else 1, loop.quit)
        loop.exec()
        busy = (
            window.jobs.busy
            or window.results.solving
            or bool(window.exports.bar.running)
            or any(each.pending for each in window.findChildren(BackgroundAnalysis))
        )
        calm = 0 if busy else calm + 1
        if time.monotonic() > deadline:
            raise TimeoutError("The window is still busy.")


def every_tab(window: MainWindow) -> Iterator[str]:
    """Shows each tab of each page in turn, and yields its name once it has settled."""
    for name, page in (window.pages | window.model.steps).items():
        if page is window.model:
            continue
        window.show_page(name)
        if isinstance(page, ResultPage):
            settle(window)
            for title in page.offered_views:
                page.show_tab(title)
                settle(window)
                yield f"{name}/{title}"
            continue
        tabs = page.findChild(QTabWidget)
        for place in range(tabs.count() if tabs else 1):
            if tabs:
                tabs.setCurrentIndex(place)
            settle(window)
            yield f"{name}/{tabs.tabText(place)}" if tabs else name


def self_test(window: MainWindow, picture: Path) -> int:
    errors: list[BaseException] = []

    def record(*error: object) -> None:
        sys.__excepthook__(*error)  # type: ignore[arg-type]
        errors.append(error[1])  # type: ignore[arg-type]

    sys.excepthook = record
    QApplication.processEvents()
    window.repaint()
    print("window shown", flush=True)
    settle(window)
    silent = [name for name in every_tab(window) if not window.page.answer.text()]
    for topic in TOPICS:
        window.show_help(topic)
    window.manual.close()
    window.show_page("Summary")
    settle(window)
    saved = window.grab().save(str(picture))
    # A question given as flags is an edit, and nobody is there to say whether to save it.
    window.document.history.setClean()
    window.close()
    if silent or not saved:
        print(f"Pages with no answer: {silent}. Picture saved: {saved}.", file=sys.stderr)
    return 1 if errors or silent or not saved else 0
