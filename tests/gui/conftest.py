import gc
import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtWidgets import QMessageBox

from healthprio.uncertainty import probability_cost_effective
from healthprio_gui.app import application
from healthprio_gui.kit import theme, widgets
from healthprio_gui.shell.tour import settle
from healthprio_gui.shell.window import MainWindow
from healthprio_gui.views import shared_psa
from tests.support.platforms import SMALLEST_WINDOW


class Dialogs:
    """Stands in for modal boxes: records what they say, and gives the answers queued for them."""

    def __init__(self):
        self.said, self.answers, self.save_path = [], [], None

    def run_box(self, box):
        self.said.append(f"{box.text()}\n{box.detailedText()}")
        return self.answers.pop(0) if self.answers else QMessageBox.StandardButton.Discard


@pytest.fixture
def dialogs(monkeypatch):
    stand_in = Dialogs()
    monkeypatch.setattr(widgets, "run_box", stand_in.run_box)
    monkeypatch.setattr(widgets, "ask_save_path", lambda *_: stand_in.save_path)
    return stand_in


@pytest.fixture
def new_window(qapp, qtbot, dialogs, tmp_path, monkeypatch):
    """Makes windows with their own settings folder, and fails the test if one leaves a thread behind."""
    monkeypatch.setenv("HEALTHPRIO_HOME", str(tmp_path / "home"))
    # Nearly every test passes through the Summary, and few read its draws.
    monkeypatch.setattr(probability_cost_effective, "DRAWS", 40)
    monkeypatch.setattr(shared_psa, "DRAWS", 10)
    application()
    theme.apply("light")
    made, threads = [], threading.active_count()
    # As in the program, garbage is collected only on the window's thread.
    gc.disable()

    def make():
        made.append(MainWindow())
        made[-1].show()
        qtbot.waitExposed(made[-1])
        made[-1].activateWindow()
        return made[-1]

    yield make
    dialogs.answers.clear()
    for each in made:
        assert each.close()
        each.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()
    assert len([t for t in threading.enumerate() if not t.name.startswith("Dummy")]) <= threads


@pytest.fixture
def window(new_window):
    made = new_window()
    made.resize(*SMALLEST_WINDOW)
    return made


@pytest.fixture
def opened(window):
    """Opens a draft or an example, waits for its results, and returns the named page."""

    def open_(source, page="Question", tab=None):
        if isinstance(source, str):
            window.files.open_example(source)
        else:
            window.document.replace(source, None)
        settle(window)
        window.show_page(page)
        if tab:
            window.page.show_tab(tab)
        settle(window)
        return window.page

    return open_


@pytest.fixture
def type_in(qtbot):
    """Types into a sheet's cell with real key presses."""

    def type_(sheet, row, column, text, commit=True):
        sheet.view.setFocus()
        sheet.view.go_to(row, column)
        qtbot.keyClick(sheet.view, Qt.Key.Key_F2)
        editor = sheet.view.indexWidget(sheet.view.currentIndex())
        editor.selectAll()
        editor.insert(text)
        if commit:
            qtbot.keyClick(editor, Qt.Key.Key_Return)
            qtbot.waitUntil(lambda: sheet.view.indexWidget(sheet.model.index(row, column)) is None)
        return editor

    return type_
