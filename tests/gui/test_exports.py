"""Figures, the report and the workbook."""

import csv
import os
import subprocess
import sys
import unicodedata
from xml.etree import ElementTree

import docx
import openpyxl
import pytest
from pypdf import PdfReader
from PySide6.QtCore import QRectF
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QMenu

from healthprio.formatting import Units
from healthprio.presentation.report_contents import Section
from healthprio.presentation.table import Column, Table
from healthprio_gui.drawing import export
from healthprio_gui.figures.chart import Axis, Chart, Series, Subplot
from healthprio_gui.report import pictures, printing
from healthprio_gui.report.document import Report
from healthprio_gui.shell.report_dialog import ReportDialog
from healthprio_gui.shell.tour import settle
from tests.gui.test_results import MARKUP
from tests.support.recalculated import stored
from tests.support.scenarios import binary, scenario


def pdf_text(path):
    return [
        " ".join(unicodedata.normalize("NFKC", page.extract_text()).split()) for page in PdfReader(path).pages
    ]


def test_a_figure_exports_whole_whatever_the_zoom_and_theme(window, opened, dialogs, tmp_path):
    figure = opened(scenario(), "Budget").health
    whole = export.image(figure.content)
    figure.canvas._plots[0].box.setRange(QRectF(0, 0, 5, 5))
    window.set_theme("dark")
    dialogs.save_path = tmp_path / "f.png"
    figure.export()
    assert QImage(str(dialogs.save_path)).convertToFormat(whole.format()) == whole
    figure.copy()
    assert QGuiApplication.clipboard().image().size() == whole.size()


def test_names_stay_text_in_svg_and_csv(window, opened, tmp_path):
    shares = opened(MARKUP, "Allocation", "Each first test's share").steps
    guideline = opened(MARKUP, "Guideline")
    guideline.form.buttons[0].click()  # the flow chart
    settle(window)
    for figure in (shares, guideline.flow):
        for suffix in (".svg", ".csv"):
            export.save(figure.content, tmp_path / f"f{suffix}")
        assert "=1+1 & co" in "".join(ElementTree.parse(tmp_path / "f.svg").getroot().itertext())
        cells = [
            cell
            for row in csv.reader((tmp_path / "f.csv").read_text("utf-8-sig").splitlines())
            for cell in row
        ]
        assert any("=1+1" in cell for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)


def export_menu(window):
    """The entries of File → Export, by their titles."""
    (menu,) = (each for each in window.findChildren(QMenu) if each.title() == "E&xport")
    return {action.text().replace("&", ""): action for action in menu.actions()}


def test_every_export_waits_for_a_model(window, opened):
    assert not any(action.isEnabled() for action in export_menu(window).values())
    opened(scenario())
    assert all(action.isEnabled() for action in export_menu(window).values())


def test_the_report_and_workbook_come_from_the_menu(window, opened, dialogs, qtbot, tmp_path):
    opened(MARKUP, "Guideline")
    dialogs.save_path = tmp_path / "r.pdf"
    window.exports.report()
    settle(window)
    pages = pdf_text(dialogs.save_path)
    assert pages[0].startswith("<b>x")
    assert "<img src=a>" in "".join(pages)
    assert pages[2].startswith("Contents")
    dialogs.save_path = tmp_path / "r.xlsx"
    export_menu(window)["Results as Workbook…"].trigger()
    settle(window)
    assert openpyxl.load_workbook(dialogs.save_path)["Summary"]["B2"].value == "<b>x"


def test_the_live_workbook_comes_from_the_menu(window, opened, dialogs, tmp_path):
    opened(MARKUP)
    dialogs.save_path = tmp_path / "live.xlsx"
    export_menu(window)["Live Excel Model…"].trigger()
    settle(window)
    plan = window.results.view.plan
    figures = [row[1:3] for row in stored(dialogs.save_path)["Results"]]
    assert pytest.approx([plan.cost, plan.health]) in figures


def test_results_that_are_out_of_date_are_not_exported(window, opened, dialogs, tmp_path):
    opened(scenario())
    window.document.edit("Change", scenario(stage_cost=5))
    dialogs.save_path = tmp_path / "r.pdf"
    window.exports.report()
    assert "no current results" in dialogs.said[0]


def test_the_report_needs_no_display_and_holds_every_section(tmp_path, saved):
    draft = scenario(
        tests=[binary("A", 60, 0.85, 0.9, source="Study of 2020", ranges={"cost": {"low": 40, "high": 900}})],
        current_practice=[{"from_risk": 0, "treat": "Statin"}],
        variants=[{"name": "Dear", "stage_cost": 50}],
    )
    environment = {
        key: value
        for key, value in os.environ.items()
        if key not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    command = [sys.executable, "-m", "healthprio_gui", "--report", tmp_path / "r.pdf"]
    subprocess.run([*command, saved(draft)], env=environment, check=True, timeout=300)
    text = " ".join(pdf_text(tmp_path / "r.pdf"))
    expected = (
        "Recommendation",
        "Contents",
        "1 Methods",
        "The best guideline of each length",
        "Results by risk group",
        "Equity",
        "Net benefit over",
        "is worth",
        "What if",
        "Current practice costs",
        "Value of information",
        "Study of 2020",
        "Assumptions",
        "CHEERS 2022 checklist",
    )
    assert [words for words in expected if words not in text] == []
    failed = subprocess.run(
        [*command, tmp_path / "none.healthprio"], env=environment, capture_output=True, text=True, check=False
    )
    assert (failed.returncode, "Traceback" in failed.stderr) == (2, False)


@pytest.mark.parametrize(("before", "rows", "pieces"), [(10, 20, 1), (43, 18, 1), (10, 130, 3)])
def test_only_a_long_table_is_cut_and_no_row_or_word_is_lost(window, tmp_path, before, rows, pieces):
    report = Report("Report")
    report.text("Line\n" * before)
    report.heading("Title", 3)
    report.table(Table("", [Column("Heading")], [[f"Row{k}"] for k in range(rows)], Units()), "Listed")
    report.text("word " * 3000)
    printing.write_pdf(pictures.draw(report), tmp_path / "r.pdf")
    pages = pdf_text(tmp_path / "r.pdf")
    assert [("Heading" in page) for page in pages] == [("Row" in page) for page in pages]
    assert sum("Heading" in page for page in pages) == pieces
    assert any("Title Table 1. Listed Heading Row0" in page for page in pages)
    words = " ".join(pages).split()
    assert ([x for x in words if x.startswith("Row")], words.count("word")) == (
        [f"Row{k}" for k in range(rows)],
        3000,
    )


def test_the_word_file_has_the_chosen_sections_as_text_and_tables(window, opened, dialogs, qtbot, tmp_path):
    opened(MARKUP | {"notes": "Bell \x07 here"})
    dialogs.save_path = tmp_path / "r.docx"
    window.exports.choose_report()
    dialog = window.findChild(ReportDialog)
    dialog.tick(False)
    dialog.boxes[Section.INPUTS].click()
    dialog.form.choose(".docx")
    dialog.accept()
    settle(window)
    document = docx.Document(dialogs.save_path)
    headings = [
        each.text for each in document.paragraphs if each.style.name in ("Title", "Heading 1", "Heading 2")
    ]
    assert headings[:3] == ["<b>x", "The question", "Recommendation"]
    assert headings[headings.index("Appendix") + 1 :] == ["1 Methods", "2 Inputs", "3 CHEERS 2022 checklist"]
    assert "=1+1 & co" in [row.cells[0].text for table in document.tables for row in table.rows]
    assert any(each.text.endswith(window.pages["Summary"].patients.text()) for each in document.paragraphs)
    assert len(document.inline_shapes) >= 1


def test_a_ring_in_an_svg_does_not_rely_on_a_fixed_width_outline(opened, tmp_path):
    export.save(opened(scenario(), "Budget").health.content, tmp_path / "f.svg")
    for group in ElementTree.parse(tmp_path / "f.svg").getroot().findall(".//{*}g[@transform]"):
        scale = float(group.get("transform").removeprefix("matrix(").split(",")[0])
        if len(group) and group.get("stroke", "none") != "none":
            assert scale * float(group.get("stroke-width", 1)) < 6


def test_a_point_that_only_carries_a_label_exports(window, tmp_path):
    labels = Series("", [0, 1], [0, 1], "ink", "points", size=0, labels=["First", "Second"])
    export.save(Chart("Chart", Axis("x"), Axis("y"), [Subplot([labels])], Units()), tmp_path / "f.svg")
    assert "First" in "".join(ElementTree.parse(tmp_path / "f.svg").getroot().itertext())
