"""Saving over a file that has changed, and exports that are slow, fail, or aim at the wrong file."""

import json
import threading

import pytest
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QMessageBox

from healthprio.errors import InputError
from healthprio.exchange.workbook import save_workbook
from healthprio_gui import app
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.kit import widgets
from healthprio_gui.kit.widgets import ask_save_path
from healthprio_gui.shell import exports
from healthprio_gui.shell.report_dialog import FORMS
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import scenario

Button = QMessageBox.StandardButton
RELOAD, COPY, REPLACE = Button.Open, Button.Save, Button.Yes
FIRST = scenario(stage_cost=1)
MINE = FIRST | {"name": "Mine"}
THEIRS = scenario(stage_cost=7)


def on_disk(folder):
    return {path.stem: json.loads(path.read_bytes()) for path in folder.glob("*.healthprio")}


@pytest.fixture
def shared(window, saved):
    """A file that is open, with an edit that is not yet saved."""
    path = saved(FIRST, "m.healthprio")
    window.files.open(path)
    window.document.edit("Rename", MINE)
    return path


@pytest.mark.parametrize(
    ("answer", "files", "shown"),
    [
        (Button.Cancel, {"m": THEIRS}, MINE),
        (RELOAD, {"m": THEIRS, "m (my version)": MINE}, THEIRS),
        (COPY, {"m": THEIRS, "copy": MINE}, MINE),
        (REPLACE, {"m": MINE, "m (replaced)": THEIRS}, MINE),
    ],
)
def test_no_answer_loses_either_version(window, shared, saved, dialogs, tmp_path, answer, files, shown):
    saved(THEIRS, shared.name)
    dialogs.answers = [answer]
    dialogs.save_path = tmp_path / "copy.healthprio"
    is_saved = answer != Button.Cancel
    assert window.files.save() == is_saved
    assert (on_disk(tmp_path), window.document.draft, window.document.modified) == (
        files,
        shown,
        not is_saved,
    )
    assert "Cost of a stage: 1 → 7" in dialogs.said[0]
    assert window.files.save() == is_saved
    assert len(dialogs.said) == (1 if is_saved else 2)
    if answer == RELOAD:
        window.document.history.undo()
        assert (window.document.draft, window.document.modified) == (MINE, True)
        dialogs.answers = [Button.Cancel]
        assert not window.files.save()
        assert (on_disk(tmp_path), "Cost of a stage: 1 → 7" in dialogs.said[1]) == (files, True)
        window.document.history.redo()
        window.document.edit("Rename", THEIRS | {"name": "Ours"})
        assert window.files.save()
        assert len(dialogs.said) == 2


def test_only_a_change_of_content_is_asked_about_also_by_save_as(window, shared, saved, dialogs):
    shared.write_text(json.dumps(FIRST, indent=8, sort_keys=True))
    assert window.files.save()
    assert dialogs.said == []
    dialogs.save_path = saved(THEIRS, shared.name)
    assert not window.files.save_as()
    assert on_disk(shared.parent) == {"m": THEIRS}


def test_a_file_that_is_gone_or_broken_is_asked_about(window, shared, dialogs, tmp_path):
    shared.unlink()
    dialogs.answers = [REPLACE, REPLACE]
    assert window.files.save()
    assert "no longer there" in dialogs.said[0]
    shared.write_text("<<<<<<< theirs")
    assert window.files.save()
    assert "can no longer be read" in dialogs.said[1]
    assert (tmp_path / "m (replaced).healthprio").read_text() == "<<<<<<< theirs"
    assert json.loads(shared.read_bytes()) == MINE


def test_a_change_while_the_question_is_open_is_asked_about_again(window, shared, saved, monkeypatch):
    saved(THEIRS, shared.name)
    answers = [REPLACE, Button.Cancel]

    def answer(_):
        saved(scenario(stage_cost=9), shared.name)
        return answers.pop(0)

    with monkeypatch.context() as patch:
        patch.setattr(widgets, "run_box", answer)
        assert not window.files.save()
    assert on_disk(shared.parent) == {"m": scenario(stage_cost=9)}


def test_recovered_work_still_knows_what_its_file_held(window, shared, saved, dialogs, tmp_path):
    window.files.autosave.write()
    [copy] = tmp_path.glob("home/recovery/*.json")
    copy.with_stem("left").write_bytes(copy.read_bytes())
    saved(THEIRS, shared.name)
    dialogs.answers = [Button.Yes]
    assert window.files.recover()
    assert not window.files.save()
    assert "Cost of a stage: 1 → 7" in dialogs.said[1]
    assert "Mine" not in dialogs.said[1]


@pytest.mark.parametrize(
    ("source", "report", "words"),
    [
        ("m.healthprio", "m.healthprio", "would overwrite the input"),
        ("m.pdf", "./m.pdf", "would overwrite the input"),
        ("m.healthprio", "r.xlsx", "must end in .pdf or .docx"),
    ],
)
def test_the_report_flag_spares_the_model(saved, tmp_path, monkeypatch, capsys, source, report, words):
    monkeypatch.chdir(tmp_path)
    path = saved(FIRST, source)
    assert app.main([str(path), "--report", report]) == 2
    assert words in capsys.readouterr().err
    assert (list(tmp_path.iterdir()), json.loads(path.read_bytes())) == ([path], FIRST)


def test_no_export_in_the_window_writes_over_an_input(window, dialogs, tmp_path):
    book = tmp_path / "m.xlsx"
    save_workbook(FIRST, book)
    table = tmp_path / "t.csv"
    table.write_text("risk,patients\n0.1,5\n")
    other = tmp_path / "other.xlsx"
    save_workbook(THEIRS, other)
    before = [path.read_bytes() for path in (book, table, other)]
    window.files.open(book)
    window.files.import_table("population", table)
    window.show_page("Compare")
    window.page.what_if.add_file(other)
    window.show_page("Budget")
    settle(window)
    figure = next(each for each in window.page.findChildren(Figure) if each.content)
    for export, dialogs.save_path in (
        (window.files.export_model, book),
        (window.exports.workbook, book),
        (window.exports.workbook, other),
        (figure.export, table),
        (figure.table_view.save, table),
    ):
        export()
        assert "would overwrite the input" in dialogs.said.pop()
    assert [path.read_bytes() for path in (book, table, other)] == before
    dialogs.save_path = tmp_path / "figure.csv"
    figure.export()
    assert [line.message.text() for line in window.exports.bar.lines] == ["Saved figure.csv."]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        (["x"], "x.pdf"),
        (["x.docx"], "x.docx"),
        (["x.docx.pdf"], "x.docx"),
        (["x v1.2"], "x v1.2.pdf"),
        (["x.healthprio", "y.PDF"], "y.PDF"),
    ],
)
def test_a_typed_name_gets_one_ending_of_its_own(dialogs, qapp, tmp_path, monkeypatch, typed, name):
    names = iter(typed)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / next(names)), ""))
    assert ask_save_path(None, "Export", "r.pdf", FORMS) == tmp_path / name
    assert len(dialogs.said) == len(typed) - 1


@pytest.fixture
def held(window, opened, dialogs, tmp_path, monkeypatch):
    """An export of `p.lp` that waits until the event is set."""
    go_on = threading.Event()
    write = exports.write_program
    monkeypatch.setattr(exports, "write_program", lambda *given: go_on.wait(60) and write(*given))
    opened(FIRST)
    dialogs.save_path = tmp_path / "p.lp"
    window.exports.program()
    yield go_on
    go_on.set()


def test_an_export_outlives_its_model_and_is_offered(window, held, dialogs, tmp_path, monkeypatch):
    window.exports.program()
    assert "still being exported" in dialogs.said[0]
    window.files.new()
    [line] = window.exports.bar.lines
    assert (line.message.text(), line.open_button.isVisible()) == ("Exporting p.lp…", False)
    held.set()
    settle(window)
    assert "Maximize" in (tmp_path / "p.lp").read_text()
    shown = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: shown.append(url.fileName()) or True)
    assert line.open_button.isVisible()
    line.open_button.click()
    assert shown == ["p.lp"]


def test_closing_asks_and_can_wait_for_the_export(window, held, dialogs, qtbot, tmp_path):
    dialogs.answers = [Button.Cancel, Button.Yes]
    assert not window.close()
    assert not window.close()
    assert "“p.lp” is still being exported" in dialogs.said[1]
    held.set()
    qtbot.waitUntil(lambda: not window.isVisible(), timeout=60_000)
    assert (tmp_path / "p.lp").exists()


def test_an_export_that_fails_keeps_the_window_open(window, dialogs, tmp_path):
    def fail(_):
        raise InputError("The disk is full.")

    window.exports.bar.begin(tmp_path / "r.pdf").run(fail)
    dialogs.answers = [Button.Yes]
    assert not window.close()
    settle(window)
    assert "The disk is full." in dialogs.said[1]
    assert (window.isVisible(), window.exports.bar.lines) == (True, [])


def test_a_stopped_report_writes_nothing(window, opened, dialogs, tmp_path):
    opened(FIRST)
    dialogs.save_path = tmp_path / "r.pdf"
    window.exports.report(frozenset())
    window.exports.bar.lines[0].stop_button.click()
    settle(window)
    assert (dialogs.save_path.exists(), window.exports.bar.lines, dialogs.said) == (False, [], [])
