"""The brief as a document: its length, its order, its references, and what stands on page 1."""

import re
import unicodedata
from dataclasses import replace
from itertools import takewhile

import pytest
from pypdf import PdfReader
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QTextDocument

import healthprio
from healthprio.policy.study import Study
from healthprio.presentation.report_contents import ReportContents
from healthprio.progress import UNWATCHED
from healthprio_gui.report import compose, pictures, printing
from healthprio_gui.report.document import Heading, Text
from healthprio_gui.report.pagination import Pages
from tests.support.clinic import BEST, BUDGET, TEST, WAIT, advised, clinic, pathway, plan_totals
from tests.support.scenarios import solved
from tests.support.sentences import figure
from tests.support.zoo import ZOO, animal

UNIT = re.compile(r".[QD]ALY")
EXAMPLES = ["appendix-b", "bowel-screening", "drug-resistance", "dvt", "tuberculosis", "two-districts"]
DRAFTS = {
    **{
        name: lambda name=name: healthprio.example(name).to_dict()
        for name in [*EXAMPLES, "pulmonary-embolism"]
    },
    **{name: lambda name=name: animal(name) for name in ZOO},
    "no choice": lambda: clinic(tests=[], stages=[], treatments=clinic()["treatments"][:1]),
}


def brief_of(draft, budget=None):
    contents = ReportContents.of(advised(Study(solved(draft)), budget))
    return compose.report(replace(contents, sections=frozenset()).complete(UNWATCHED))


def printed(printable, tmp_path):
    printing.write_pdf(printable, tmp_path / "brief.pdf")
    return PdfReader(tmp_path / "brief.pdf").pages


def text_of(page):
    return " ".join(unicodedata.normalize("NFKC", page.extract_text()).split())


def opening_of(printable):
    """Page 1 down to its first table or figure. Reading that back from the PDF takes far longer."""
    buffer = QBuffer()
    writer = printing.pdf_writer(buffer, printable)
    contents = (placed.content for placed in Pages(printable, writer).pages[0])
    texts = takewhile(lambda content: isinstance(content, QTextDocument), contents)
    return " ".join(text.toPlainText() for text in texts)


def prose(brief):
    return [block.text for block in brief.blocks if isinstance(block, Text)]


@pytest.mark.parametrize("name", DRAFTS)
def test_the_brief_stands_alone_on_three_pages_at_most(qapp, tmp_path, name):
    brief = brief_of(DRAFTS[name]())
    printable = pictures.draw(brief)
    pages = printed(printable, tmp_path)
    opening = opening_of(printable)
    assert len(pages) <= 3
    assert "Recommendation" in opening
    for block in (*brief.tables, *brief.pictures):
        assert any(block.reference in text for text in prose(brief))
    for text in prose(brief):
        assert not (re.search(r"\baverts?\b", text) and re.search(r"\badds? [\d.,]+ DALY", text))
    if first_use := UNIT.search(opening) or UNIT.search(" ".join(map(text_of, pages))):
        assert first_use[0].startswith("(")
    if name in EXAMPLES:
        assert "assumed" in opening.lower()


def test_a_simple_model_takes_two_pages_in_the_readers_order(qapp, tmp_path):
    today = pathway("Today", WAIT, TEST, current=True)
    draft = clinic(
        {"ranges": {"cost": {"low": 30, "high": 52}}},
        version=3,
        notes="For a workshop. The figures are invented.",
        pathways=[today],
        budget_impact={"uptake": [0.5, 1]},
    )
    brief = brief_of(draft, BUDGET)
    assert [block.text for block in brief.blocks if isinstance(block, Heading)][1:] == [
        "The question",
        "Recommendation",
        "Today and proposed",
        "The rules",
        "How sure this is",
        "What to buy",
        "Budget impact",
    ]
    first, second = map(text_of, printed(pictures.draw(brief), tmp_path))
    assert "The figures are invented." in first
    assert (
        figure(first, "and costs {} more, compared with current") == BEST.cost - plan_totals(WAIT, TEST).cost
    )
    # The first segment's 1,000 scans, and the drug for the 270 whom they find.
    assert figure(second, "the guideline adds {} in spending") == 1.5 * (40 * 1000 + 900 * 270)


def test_a_long_budget_impact_keeps_its_last_year_and_the_total_of_all(qapp):
    brief = brief_of(clinic(version=3, budget_impact={"uptake": [1] * 20}))
    rows = brief.tables[-1].table.rows
    assert [row[0] for row in rows[-3:]] == ["Year 9", "Year 20", "Total"]
    assert rows[-1][1] == 20 * 1200
