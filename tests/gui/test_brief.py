"""The brief as a document: its length, its order, its references, and what stands on page 1."""

import re
import unicodedata
from dataclasses import replace

import pytest
from pypdf import PdfReader

import healthprio
from healthprio.policy.study import Study
from healthprio.presentation.report_contents import ReportContents
from healthprio.progress import UNWATCHED
from healthprio_gui.report import compose, pictures, printing
from healthprio_gui.report.document import Heading, Text
from tests.support.clinic import BEST, BUDGET, TEST, WAIT, advised, clinic, pathway, plan_totals
from tests.support.scenarios import solved
from tests.support.sentences import figure
from tests.support.zoo import ZOO, animal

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


def pages_of(brief, tmp_path):
    printing.write_pdf(pictures.draw(brief), tmp_path / "brief.pdf")
    pages = PdfReader(tmp_path / "brief.pdf").pages
    return [" ".join(unicodedata.normalize("NFKC", page.extract_text()).split()) for page in pages]


def prose(brief):
    return [block.text for block in brief.blocks if isinstance(block, Text)]


@pytest.mark.parametrize("name", DRAFTS)
def test_the_brief_stands_alone_on_three_pages_at_most(qapp, tmp_path, name):
    brief = brief_of(DRAFTS[name]())
    pages = pages_of(brief, tmp_path)
    assert len(pages) <= 3
    assert "Recommendation" in pages[0]
    for block in (*brief.tables, *brief.pictures):
        assert any(block.reference in text for text in prose(brief))
    for text in prose(brief):
        assert not (re.search(r"\baverts?\b", text) and re.search(r"\badds? [\d.,]+ DALY", text))
    if first_use := re.search(r".[QD]ALY", " ".join(pages)):
        assert first_use[0].startswith("(")
    if name in EXAMPLES:
        assert "assumed" in pages[0].lower()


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
    first, second = pages_of(brief, tmp_path)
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
