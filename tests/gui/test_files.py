"""Never losing work."""

import errno
import json
import os
import subprocess
import sys

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QMessageBox

from healthprio import __version__
from healthprio_gui.editors.import_dialog import ImportDialog
from healthprio_gui.kit import theme
from healthprio_gui.kit.preferences import home
from healthprio_gui.shell import help as manual
from healthprio_gui.shell.crash import CrashReporter
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import scenario

Button = QMessageBox.StandardButton


def test_an_invalid_draft_with_accents_saves_reopens_and_can_be_edited(
    window, opened, type_in, dialogs, tmp_path
):
    page = opened(scenario(name="Sydän – étude", extra={"kept": [1]}), "Patients")
    type_in(page.segments, 0, 1, "lots", commit=False)
    dialogs.save_path = tmp_path / "työ é.healthprio"
    assert window.files.save()
    draft = window.document.draft
    assert draft["segments"][0]["patients"] == "lots"
    window.files.new()
    window.files.open(dialogs.save_path)
    assert (window.document.draft, window.document.modified) == (draft, False)
    window.show_page("Patients")
    type_in(page.segments, 0, 1, "5")
    settle(window)
    assert window.results.view.study.scenario.name == "Sydän – étude"


def test_unsaved_changes_are_asked_about(window, opened, dialogs, tmp_path):
    opened(scenario())
    window.document.edit("Rename", scenario(name="Mine"))
    dialogs.answers = [Button.Cancel, Button.Save, Button.Save]
    assert not window.close()
    window.files.new()
    assert window.document.name == "Mine", "the save was called off, so the work stays"
    dialogs.save_path = tmp_path / "m.healthprio"
    window.files.new()
    assert (window.document.name, json.loads(dialogs.save_path.read_bytes())["name"]) == ("Untitled", "Mine")


def test_a_full_disk_keeps_the_work_and_the_old_file(window, saved, dialogs, monkeypatch):
    path = saved(scenario())
    old = path.read_bytes()
    window.files.open(path)
    window.document.edit("Rename", scenario(name="Mine"))

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert not window.files.save()
    assert "the disk is full" in dialogs.said[0]
    assert (path.read_bytes(), window.document.modified, window.document.name) == (old, True, "Mine")


def test_a_broken_file_leaves_the_open_model_alone(window, opened, dialogs, tmp_path):
    opened(scenario())
    (tmp_path / "bad.healthprio").write_text("{\n oops")
    window.files.open(tmp_path / "bad.healthprio")
    assert "line 2" in dialogs.said[0]
    assert window.document.draft == scenario()


def test_work_is_recovered_after_a_kill(window, dialogs):
    code = (
        "import os\n"
        "from PySide6.QtCore import QTimer\n"
        "from healthprio_gui.app import application\n"
        "app = application()\n"
        "from healthprio_gui.shell.window import MainWindow\n"
        "w = MainWindow(); w.files.new(); w.document.edit('x', w.document.draft | {'name': 'Unsaved ä'})\n"
        "from healthprio_gui.kit.preferences import home\n"
        "t = QTimer(interval=20); t.timeout.connect(lambda: list(home().glob('recovery/*.json')) and "
        "os._exit(9)); t.start()\n"
        "app.exec()"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=120, check=False).returncode == 9
    dialogs.answers = [Button.Yes]
    assert window.files.recover()
    assert (window.document.name, window.document.modified) == ("Unsaved ä", True)
    assert not window.files.recover()


def test_a_running_windows_copy_is_not_offered_to_another(new_window):
    first = new_window()
    first.document.edit("Rename", scenario())
    first.files.autosave.write()
    assert len(list(home().glob("recovery/*.json"))) == 1
    assert not list(new_window().files.autosave.leftovers())


def test_dropped_files_are_opened_or_imported(window, saved, dialogs, tmp_path):
    def drop(path):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        window.dropEvent(
            QDropEvent(
                QPointF(),
                Qt.DropAction.CopyAction,
                data,
                Qt.MouseButton.LeftButton,
                Qt.KeyboardModifier.NoModifier,
            )
        )

    drop(saved(scenario()))
    dialogs.save_path = tmp_path / "model.xlsx"
    window.files.export_model()
    window.files.new()
    drop(dialogs.save_path)
    assert (window.document.draft, window.document.path) == (scenario(), None)
    (tmp_path / "t.csv").write_text("risk,patients\n0.1,5\n")
    drop(tmp_path / "t.csv")
    assert window.findChild(ImportDialog).isVisible()


def test_size_recent_files_and_theme_are_remembered(new_window, saved):
    first, path = new_window(), saved(scenario(), "a, b.healthprio")
    first.files.open(path)
    first.set_theme("dark")
    first.resize(first.width(), 611)
    first.close()
    assert theme.current().dark
    second = new_window()
    assert (second.height(), second.preferences.theme, second.preferences.recent) == (611, "dark", [path])
    assert second.pages["Start"].recent[0].text().startswith("a, b.healthprio")


def test_an_unexpected_error_is_shown_and_logged_and_the_model_stays(
    window, opened, dialogs, qtbot, monkeypatch
):
    opened(scenario())
    monkeypatch.setattr(sys, "excepthook", CrashReporter())
    window.jobs.start("faulty", lambda _: 1 / 0, print)
    qtbot.waitUntil(lambda: bool(dialogs.said))
    assert "ZeroDivisionError" in dialogs.said[0]
    assert "ZeroDivisionError" in (home() / "healthprio.log").read_text(encoding="utf-8")
    assert (window.document.draft, window.jobs.busy) == (scenario(), False)


def test_about_cites_the_paper(window, dialogs):
    manual.about(window)
    assert __version__ in dialogs.said[0]
    assert "Hynninen" in dialogs.said[0]
