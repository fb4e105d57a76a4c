"""The window on the screens, keyboards and launchers of Windows and macOS."""

import csv
import json
import sys
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader
from PySide6.QtCore import QLocale, QObject, Qt
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QTableView

from healthprio import __version__
from healthprio_gui import app
from healthprio_gui.drawing import export
from healthprio_gui.kit.preferences import home
from healthprio_gui.report import pictures
from healthprio_gui.shell.system import OpenRequests
from tests.support.platforms import SMALLEST_WINDOW, on_screen
from tests.support.scenarios import binary, scenario

REPORT = """
from healthprio.presentation.table import Column, Table
from healthprio.formatting import Units
from healthprio_gui.figures.chart import Axis, Chart, Subplot, Series
from healthprio_gui.report import document, pictures, printing
from pathlib import Path

font = app.font()
font.setPointSizeF(12 * 72 / app.primaryScreen().logicalDotsPerInch())
app.setFont(font)
report = document.Report("Title")
report.heading("Heading")
chart = Chart("Chart", Axis("x"), Axis("y"), [Subplot([Series("A", [0, 1], [0, 1], 0)])], Units())
report.figure(chart, "Drawn")
report.bullets(["Point"])
report.table(Table("", [Column("Column")], [["Row"]] * 20, Units()), "Listed")
report.text("End")
printing.write_pdf(pictures.draw(report), Path("r.pdf"))
"""


def placements(path):
    """In points: the left, foot, width and height of each picture, and the start of each piece of text."""
    images, words = [], []

    def see(operator, _operands, matrix, _text_matrix):
        if operator == b"Do":
            images.extend([matrix[4], matrix[5], matrix[0], matrix[3]])

    def read(text, matrix, place, _font, size):
        if text.strip():
            start = [matrix[4] + place[4] * matrix[0], matrix[5] + place[5] * matrix[3]]
            words.extend([*start, 10 * size * matrix[0]])

    [page] = PdfReader(path).pages
    page.extract_text(visitor_operand_before=see, visitor_text=read)
    return images, words


def test_the_report_is_laid_out_alike_at_any_resolution_of_the_screen(tmp_path):
    layouts = {}
    for dpi in (96, 72, 120):
        on_screen(REPORT, tmp_path, 1440, 900, dpi)
        layouts[dpi] = placements(tmp_path / "r.pdf")
    for images, words in layouts.values():
        left, _, width, _ = images
        assert 540 < left + width < 552, "the chart reaches the right margin, and no further"
        assert images == pytest.approx(layouts[96][0], abs=1.5)
        assert words == pytest.approx(layouts[96][1], abs=1.5)


@pytest.mark.parametrize(("screen", "size"), [((1280, 672), SMALLEST_WINDOW), ((1920, 1040), (1280, 720))])
def test_the_first_window_and_the_help_fit_the_screen(tmp_path, screen, size):
    code = """
from healthprio_gui.shell.window import MainWindow
window = MainWindow()
window.show()
window.show_help()
app.processEvents()
print([window.x(), window.y(), window.width(), window.height()])
window.close()
"""
    left, top, width, height = json.loads(on_screen(code, tmp_path, *screen, 96))
    assert (width, height) == size
    assert 0 <= left <= screen[0] - width
    assert 0 <= top <= screen[1] - height - 31, "there is room for the title bar"


@pytest.mark.parametrize("key", [Qt.Key.Key_Backspace, Qt.Key.Key_Delete])
def test_either_delete_key_clears_the_selected_cells(window, opened, qtbot, key):
    view = opened(scenario(), "Patients").segments.view
    view.setFocus()
    view.selectColumn(1)
    qtbot.keyClick(view, key)
    assert not any(segment.get("patients") for segment in window.document.draft["segments"])


def test_f2_edits_where_it_is_not_qts_edit_key_and_backspace_then_takes_one_letter(window, opened, qtbot):
    view = opened(scenario(tests=[binary("Scan", 60, 0.85, 0.9)]), "Tests").findChild(QTableView)
    # On macOS, Qt does nothing with F2.
    view.setEditTriggers(view.editTriggers() & ~QTableView.EditTrigger.EditKeyPressed)
    view.setFocus()
    view.go_to(0, 0)
    qtbot.keyClick(view, Qt.Key.Key_F2)
    editor = view.indexWidget(view.currentIndex())
    for key in (Qt.Key.Key_End, Qt.Key.Key_Backspace, Qt.Key.Key_Return):
        qtbot.keyClick(editor, key)
    qtbot.waitUntil(lambda: window.document.draft["tests"][0]["name"] == "Sca")


def test_the_command_line_is_not_opened_again_as_files(qapp, monkeypatch, tmp_path):
    launcher, given, other = (tmp_path / name for name in ("healthprio-gui", "a.healthprio", "b.healthprio"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(sys, "orig_argv", ["python", str(launcher), given.name])
    receiver, requested = QObject(), []
    OpenRequests(receiver, requested.append)
    for path in (launcher, given, other, given):
        QApplication.sendEvent(receiver, QFileOpenEvent(str(path)))
    assert requested == [other, given]


@pytest.fixture
def windowed(window, monkeypatch, tmp_path):
    """Runs the program with no streams, as Windows does unless they are redirected."""

    def run(*arguments, missing=("stdout", "stderr")):
        with monkeypatch.context() as patch:
            patch.chdir(tmp_path)
            for name in missing:
                patch.setattr(sys, name, None)
            return app.main([str(each) for each in arguments])

    return run


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["absent.healthprio", "--report", "r.pdf"], 2, "Cannot read “absent.healthprio”"),
        (["--example", "appendix-b", "--report", "absent/r.pdf"], 2, "Cannot write"),
        (["--report", "r.pdf"], 2, "needs a FILE"),
        (["--version"], 0, __version__),
    ],
)
def test_with_no_console_a_box_says_what_would_be_printed(windowed, dialogs, arguments, status, words):
    assert windowed(*arguments) == status, dialogs.said
    [said] = dialogs.said
    assert words in said


def test_with_no_console_a_fault_of_the_program_is_shown_too(windowed, dialogs, monkeypatch):
    monkeypatch.setattr(pictures, "draw", lambda *_: 1 / 0)
    assert windowed("--example", "appendix-b", "--report", "r.pdf") == 1
    assert "ZeroDivisionError" in dialogs.said[0]


def test_no_box_holds_up_a_script(windowed, dialogs, saved, capsys):
    with_warning = saved(scenario(tests=[binary("Worse than chance", 5, 0.2, 0.3)]))
    assert windowed(with_warning, "--report", "r.pdf") == 0
    assert windowed("absent.healthprio", "--report", "r.pdf", missing=["stdout"]) == 2
    assert "Cannot read" in capsys.readouterr().err
    assert dialogs.said == []


@pytest.mark.parametrize("text", [b"", bytes(60), b"12", b"1\nhealthprio-gui\nold-name\nother-id\n"], ids=len)
def test_a_lock_that_nobody_holds_does_not_hide_a_recovery_copy(window, text):
    folder = home() / "recovery"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "lost.json").write_text(json.dumps({"path": None, "draft": scenario()}), encoding="utf-8")
    (folder / "lost.lock").write_bytes(text)
    assert [leftover.draft for leftover in window.files.autosave.leftovers()] == [scenario()]


def test_a_figures_csv_follows_the_decimal_mark(opened, tmp_path):
    figure, tables, before = opened(scenario(), "Budget").health.content, [], QLocale()
    try:
        for locale, delimiter in (("en_GB", ","), ("fi_FI", ";")):
            QLocale.setDefault(QLocale(locale))
            export.save(figure, tmp_path / "f.csv")
            lines = (tmp_path / "f.csv").read_text("utf-8-sig").splitlines()
            tables.append(list(csv.reader(lines, delimiter=delimiter)))
    finally:
        QLocale.setDefault(before)
    english, finnish = tables
    assert any("." in cell for row in english[1:] for cell in row)
    assert finnish == [english[0], *([cell.replace(".", ",") for cell in row] for row in english[1:])]


def test_a_name_that_xml_cannot_hold_leaves_an_svg_whole(opened, tmp_path):
    draft = scenario(tests=[binary("Odd\uffff\x01name", 60, 0.85, 0.9)])
    export.save(opened(draft, "Allocation", "Each first test's share").steps.content, tmp_path / "f.svg")
    assert "Odd" in "".join(ElementTree.parse(tmp_path / "f.svg").getroot().itertext())
