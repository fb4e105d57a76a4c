"""The pages of the PDF and the structure of the Word file, read back by other libraries."""

import re
import zipfile

import docx
import pytest
from lxml import etree
from pypdf import PdfReader
from PySide6.QtCore import QBuffer

from healthprio.formatting import Units
from healthprio.presentation.guideline_node import GuidelineNode
from healthprio.presentation.table import Column, Table
from healthprio_gui.figures.chart import Axis, Chart, Flow, Series, Subplot
from healthprio_gui.report import pictures, printing, saving
from healthprio_gui.report.document import WIDTH, PrintedFigure, Report
from healthprio_gui.report.pagination import HEIGHT, Pages
from tests.gui.test_exports import pdf_text

W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
MARKUP = '<b>a</b> & "</w:t>"'
CHART = Chart("Line", Axis("Cost"), Axis("Health"), [Subplot([Series("Plan", [0, 1], [0, 1], 0)])], Units())
# From the sequences of ECMA-376, part 1, annex A, as far as a report may need them.
ORDERS = {
    "pPr": "pStyle keepNext keepLines pageBreakBefore widowControl numPr pBdr shd tabs spacing ind "
    "contextualSpacing jc outlineLvl rPr",
    "rPr": "rStyle rFonts b bCs i iCs color sz szCs lang",
    "style": "name basedOn next uiPriority semiHidden qFormat pPr rPr tblPr trPr tcPr tblStylePr",
    "tbl": "tblPr tblGrid tr",
    "tblPr": "tblStyle tblW jc tblInd tblBorders shd tblLayout tblCellMar tblLook",
    "tblStylePr": "pPr rPr tblPr trPr tcPr",
    "tblBorders": "top left bottom right insideH insideV",
    "pBdr": "top left bottom right",
    "tblCellMar": "top left bottom right",
    "tr": "trPr tc",
    "tc": "tcPr p",
    "tcPr": "tcW tcBorders shd vAlign",
    "lvl": "start numFmt pStyle lvlText lvlJc pPr rPr",
    "settings": "updateFields compat themeFontLang doNotAutoCompressPictures",
}


def table(rows, name="Row"):
    cells = [[f"{name}{k}", 10 ** (k % 5)] for k in range(rows)]
    return Table("", [Column("Item"), Column("Count", "people")], cells, Units())


def tree(depth):
    if not depth:
        return GuidelineNode("If positive", "", "Treat", "treat")
    return GuidelineNode("If negative", "", "Do Scan", "test", (tree(depth - 1),) * 2)


def sample():
    report = Report(f"Name {MARKUP}")
    report.heading(report.title, 1)
    report.warning(f"Warning {MARKUP}")
    report.key_figures([PrintedFigure("12", f"Label {MARKUP}", "Detail"), PrintedFigure("3%", "Share")])
    report.heading("Opening")
    report.text("Line")
    report.contents()
    report.heading("Appendix", 1, new_page=True)
    for name in ("Alpha", "Beta", f"Gamma {MARKUP}"):
        report.heading(name)
        report.text(f"See {report.next_figure} and {report.next_table} on {name}.")
        report.figure(CHART, f"Chart of {name}", 200)
        report.table(table(50), f"List of {name}", note=f"Note {MARKUP}")
        report.bullets([f"Point {MARKUP}"])
    report.rules([tree(1)])
    return report


@pytest.fixture(scope="module")
def files(qapp, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    printable = pictures.draw(sample())
    for name in ("r.pdf", "r.docx"):
        saving.save(printable, folder / name)
    return folder


def laid_out(report):
    printable = pictures.draw(report)
    buffer = QBuffer()
    return Pages(printable, printing.pdf_writer(buffer, printable))


def test_the_contents_give_the_pages_on_which_the_headings_stand(files):
    pages = pdf_text(files / "r.pdf")
    assert pages[1].startswith("Contents Opening 1 Appendix 3 Alpha 3")
    for name in ("Beta", f"Gamma {MARKUP}"):
        [number] = re.findall(rf"{re.escape(name)} (\d+)", pages[1])
        assert f"{name} See Figure" in pages[int(number) - 1]


def test_every_page_has_the_title_and_its_number(files):
    pages = pdf_text(files / "r.pdf")
    assert PdfReader(files / "r.pdf").metadata.title == f"Name {MARKUP}"
    for number, page in enumerate(pages, 1):
        assert page.endswith(f"Name {MARKUP} Page {number} of {len(pages)}")


def test_captions_and_references_agree_and_users_text_stays_text(files):
    in_word = " ".join(each.text for each in docx.Document(files / "r.docx").paragraphs)
    for text in (" ".join(pdf_text(files / "r.pdf")), in_word):
        assert re.findall(r"Figure (\d)\. Chart of (\w)", text) == [("1", "A"), ("2", "B"), ("3", "G")]
        assert "See Figure 2 and Table 2 on Beta." in text
        for place in ("Warning", "Note", "Point", "Chart of Gamma", "List of Gamma"):
            assert f"{place} {MARKUP}" in text


def test_a_table_that_goes_on_repeats_its_number_and_headings(files):
    going_on = [page for page in pdf_text(files / "r.pdf") if "continued" in page]
    assert going_on
    assert all(re.match(r"Table \d, continued Item Count Row\d+", page) for page in going_on)


@pytest.mark.parametrize("lines", range(38, 54, 2))
def test_no_heading_or_caption_is_parted_from_its_table_or_figure(qapp, tmp_path, lines):
    report = Report("")
    report.text("Line\n" * lines)
    report.heading("First")
    report.table(table(4), "Listed")
    report.text("Line\n" * 38)
    report.heading("Second")
    report.figure(CHART, "Drawn", 120)
    saving.save(pictures.draw(report), tmp_path / "r.pdf")
    pages = pdf_text(tmp_path / "r.pdf")
    assert any("First Table 1. Listed Item Count Row0" in page for page in pages)
    has_picture = [bool(page.images) for page in PdfReader(tmp_path / "r.pdf").pages]
    assert has_picture == ["Second Figure 1. Drawn" in page for page in pages]


def test_nothing_runs_off_the_page_and_no_page_is_half_empty(qapp):
    report = Report("")
    report.warning("Long warning. " * 900)
    report.table(Table("", [Column("Source")] * 12, [["word " * 400, *["x" * 60] * 11]], Units()), "Wide")
    report.figure(Flow("Flow", [tree(2)] * 8 + [tree(5)]), "Large", 300)
    report.rules([tree(5)])
    pages = laid_out(report).pages
    areas = [placed.area for page in pages for placed in page]
    assert max(area.right() for area in areas) < WIDTH + 1
    assert max(area.bottom() for area in areas) < HEIGHT + 1
    assert min(page[-1].area.bottom() for page in pages[:-1]) > 0.6 * HEIGHT


def test_a_large_flow_chart_is_cut_into_strips_and_not_shrunk_below_six_points(qapp):
    report = Report("")
    report.figure(Flow("Flow", [tree(1)]), "Small", 900)
    report.figure(Flow("Flow", [tree(2)] * 8 + [tree(5)]), "Large", 100)
    small, large = pictures.draw(report).drawn.values()
    [whole] = small.strips
    assert len(large.strips) > 4
    for strip in large.strips:
        # The small chart is printed at full size, at which its text has 7.2 points.
        points = (
            7.2
            * large.least_scale
            * (strip.width / strip.image.width())
            / (whole.width / whole.image.width())
        )
        assert points > 5.95


def parts(files):
    with zipfile.ZipFile(files / "r.docx") as archive:
        names = [name for name in archive.namelist() if re.fullmatch(r"word/\w+\.xml", name)]
        return {name[5:-4]: etree.fromstring(archive.read(name)) for name in names}


def test_the_word_files_elements_are_in_the_order_of_the_standard(files):
    for root in parts(files).values():
        for name, order in ORDERS.items():
            for element in root.iter(W + name):
                places = [order.split().index(child.tag.removeprefix(W)) for child in element]
                assert places == sorted(places), name


def test_the_word_file_is_formatted_by_styles_that_it_defines(files):
    found = parts(files)
    defined = {style.get(W + "styleId") for style in found["styles"].iter(W + "style")}
    for root in (found["document"], found["footer1"]):
        assert {
            each.get(W + "val") for each in root.iter(W + "pStyle", W + "rStyle", W + "tblStyle")
        } <= defined
        direct = {child.tag.removeprefix(W) for each in root.iter(W + "pPr", W + "rPr") for child in each}
        assert direct <= {"pStyle", "rStyle", "keepNext", "pageBreakBefore"}
    assert found["styles"].find(f".//{W}lang").get(W + "val") == "en-GB"
    document = docx.Document(files / "r.docx")
    styles = {each.text: each.style.name for each in document.paragraphs}
    texts = (f"Name {MARKUP}", "Opening", "Appendix", "Beta", "Table 2. List of Beta", f"Point {MARKUP}")
    expected = ["Title", "Heading 1", "Heading 1", "Heading 2", "Caption", "List Bullet"]
    assert [styles[text] for text in texts] == expected
    assert [cell.paragraphs[0].style.name for cell in document.tables[1].rows[1].cells] == [
        "Table Text",
        "Table Number",
    ]
    assert len(found["document"].findall(f".//{W}tblHeader")) == 3
    page = document.sections[0]
    assert (round(page.page_width.mm), round(page.page_height.mm)) == (210, 297)
    described = [shape._inline.docPr.get("descr") for shape in document.inline_shapes]
    assert described == ["Chart: Line. Health against Cost. Plan."] * 3


def test_the_word_files_fields_are_whole_and_point_at_its_bookmarks(files):
    found = parts(files)
    body = found["document"]
    fields = [each.text.split() for each in body.iter(W + "instrText")]
    marks = [each.get(W + "fldCharType") for each in body.iter(W + "fldChar")]
    assert marks.count("begin") == marks.count("separate") == marks.count("end") == len(fields)
    assert [words[1] for words in fields if words[0] == "SEQ"] == ["Figure", "Table"] * 3
    assert fields[0][0] == "TOC"
    targets = [words[1] for words in fields if words[0] in ("REF", "PAGEREF")]
    assert len(targets) == 11
    assert set(targets) == {each.get(W + "name") for each in body.iter(W + "bookmarkStart")}
    assert [each.text.strip() for each in found["footer1"].iter(W + "instrText")] == ["PAGE", "NUMPAGES"]
    entries = [each.text for each in docx.Document(files / "r.docx").paragraphs if "toc" in each.style.name]
    assert entries[:3] == ["Opening\t1", "Appendix\t3", "Alpha\t3"]
