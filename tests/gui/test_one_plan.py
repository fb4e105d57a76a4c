"""Every page and the report describe one plan, and only the recommendation is headed as advice."""

import re
from pathlib import Path

import pytest
from PySide6.QtWidgets import QLabel

from healthprio.presentation.report_contents import Section
from healthprio.presentation.summary import heading
from healthprio.presentation.view import Role
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures.chart import Chart
from healthprio_gui.shell.tour import every_tab, settle
from tests.gui.test_exports import pdf_text
from tests.gui.test_results import choose

ADVICE = Path(__file__).resolve().parents[1] / "data" / "advice"


@pytest.fixture
def report(window, dialogs, tmp_path):
    """The text of the PDF that the window exports, with the sections that follow one plan."""

    def export():
        dialogs.save_path = tmp_path / "r.pdf"
        window.exports.report(frozenset({Section.GUIDELINE, Section.BUDGET}))
        settle(window)
        return " ".join(pdf_text(dialogs.save_path))

    return export


def visit(window, name, tab=None):
    window.show_page(name)
    if tab:
        window.page.show_tab(tab)
    settle(window)
    return window.page


def test_the_toolbar_the_pages_and_the_report_give_the_recommendations_figures(window, opened, report):
    summary = opened("tuberculosis", "Summary")
    # The exact optimum averts 4,599 DALYs, tests 70,000 patients from a risk of 0.5%, and uses 12,342 smears.
    assert window.bar.health.text() == "Averts 4,343 DALYs\nagainst current practice"
    assert summary.health.figure[:2] == ("4,343", "DALYs averted")
    assert "45,000 are tested" in summary.patients.text()
    guideline = visit(window, "Guideline")
    assert "45% of patients are tested" in guideline.answer.text()
    assert any("avert 4,343 DALYs" in label.text() for label in guideline.findChildren(QLabel))
    assert "45,000 are tested" in visit(window, "Allocation", "People").answer.text()
    *_, today, marked = visit(window, "Budget", "Health by budget").health.content.panels[0].series
    assert today.name == "Current practice"
    assert (marked.name, round(marked.y[0] - today.y[0])) == ("Recommended guideline", 4343)
    page = visit(window, "Guideline", "One patient")
    page.patient.risk.setText("0.5%")
    page.patient.risk.textEdited.emit("0.5%")
    assert "No treatment" in page.answer.text()
    text = report()
    assert "averts 4,343 DALYs" in text
    assert set(re.findall(r"([\d,]+) are tested", text)) == {"45,000"}
    # Under current practice, and under the guideline.
    assert "Smear 25,000 3,985" in text
    assert "12,342" not in text


@pytest.mark.parametrize(
    ("which", "name", "tested"),
    [("Current practice", "current practice", "25,000"), (Role.OPTIMUM, "exact optimum", "70,000")],
)
def test_another_plan_goes_by_its_name_and_is_never_headed_as_advice(
    window, opened, report, which, name, tested
):
    opened("tuberculosis", "Summary")
    choose(window.bar.shown, which)
    for page_name in ("Summary", "Guideline", "Guideline/One patient"):
        page = visit(window, page_name)
        assert not re.search("should|recommend", page.title.text(), re.IGNORECASE)
        assert name in page.title.text()
    assert f"{tested} are tested" in visit(window, "Summary").patients.text()
    assert name in window.page.flow.content.title.lower()
    text = report()
    assert "Recommendation" not in text
    title = heading(window.results.view)
    assert name in title.lower()
    assert title in text[: text.index("Table 1")]
    assert set(re.findall(r"([\d,]+) are tested", text)) == {tested}


def test_every_chart_by_budget_says_that_it_is_the_exact_optimums(window, opened):
    opened("two-districts")
    charts = {}
    for name in every_tab(window):
        for figure in window.page.findChildren(Figure):
            chart = figure.content
            if figure.isVisible() and isinstance(chart, Chart) and chart.x.title == "Budget":
                charts[name] = chart
    assert len(charts) >= 8
    for name, chart in charts.items():
        for panel in chart.panels:
            assert (panel.title or panel.series[0].name).startswith("Exact optimum"), name


def test_an_infeasible_strategy_is_listed_apart_with_the_reason(window):
    window.files.open(ADVICE / "over-capacity.healthprio")
    settle(window)
    page = visit(window, "Compare")
    assert page.strategies.infeasible.isVisible()
    assert [list(row) for row in page.strategies.infeasible.table.shown()] == [
        ["Scan all", "It needs 6,000 uses of Scan, where there is room for 2,000."]
    ]
    assert "dominated" not in next(
        row for row in page.strategies.table.table.shown() if row[0].startswith("Recommended")
    )
    window.results.select(budget=2e6)
    settle(window)
    assert "budget" in dict(map(tuple, page.strategies.infeasible.table.shown()))["Strip all"]


def test_the_toolbar_gives_no_loss_of_health_without_the_saving_that_explains_it(window):
    window.files.open(ADVICE / "dvt-capacity.healthprio")
    settle(window)
    assert not window.bar.health.isVisible()
    assert not window.page.verdict.is_cut


def test_the_allocation_page_says_what_the_optimum_in_its_chart_does(opened):
    page = opened("tuberculosis", "Allocation", "People")
    # Of 100,000 patients, the guideline leaves out the two lowest risk groups, and the optimum the lowest.
    assert "45,000 are tested" in page.answer.text() and "tests 70%" in page.answer.text()
    page.with_tested.click()
    assert "Tested" not in [series.name for series in page.people.content.panels[0].series]
