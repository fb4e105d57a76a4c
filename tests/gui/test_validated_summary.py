"""The Summary and the report carry a saved cross-validation for as long as it applies."""

from dataclasses import replace

from healthprio.policy.study import Study
from healthprio.presentation.report_contents import ReportContents
from healthprio.presentation.steps import guideline_nodes
from healthprio.presentation.view import Role
from healthprio.progress import UNWATCHED
from healthprio.scenario.draft import put
from healthprio_gui.drawing.flow_view import FlowView
from healthprio_gui.figures.chart import Flow
from healthprio_gui.report import compose
from healthprio_gui.report.document import CaptionedTable, Text
from healthprio_gui.shell.tour import settle
from tests.support.clinic import advised, clinic, scored_clinic, validated_clinic
from tests.support.scenarios import solved

GAIN = "611 QALYs (95% interval 455 to 767)"


def test_the_summary_has_the_figures_until_the_question_the_plan_or_the_model_changes(window, opened):
    page = opened(validated_clinic({"chance_over_budget": 0.9}), "Summary")
    results = window.results
    document = window.document

    def said():
        settle(window)
        return f"{page.validated.text()} {page.warning.text()}"

    assert GAIN in said() and "likely to be exceeded" in said()
    assert page.validated.isVisible() and not page.validated.is_cut
    assert page.validated.y() < page.health.y()
    assert page.health.figure == ("611", "QALYs gained", "Cross-validated; 95% interval:\n455 to 767")

    results.try_question(results.question.overridden(300_000))
    assert page.health.figure.label == "QALYs gained (model)"
    assert "another budget" in said() and "likely to be exceeded" not in said()
    results.keep_tried()
    assert "another budget" in said()
    document.history.undo()
    assert GAIN in said()

    results.choose_plans(Role.CHEAPEST)
    assert "not apply to this plan" in said() and GAIN not in said()
    results.choose_plans(Role.RECOMMENDED)

    document.edit("Change", put(document.draft, ("tests", 0, "cost"), 41))
    assert "no longer applies" in said() and GAIN not in said()
    document.history.undo()
    document.edit("Rename", put(document.draft, ("name",), "Ours"))
    assert GAIN in said()

    assert not opened(clinic(), "Summary").validated.isVisible()


def test_the_population_shows_scores_only_where_it_has_them(opened):
    def columns(draft):
        return opened(draft, "Patients").segments.model.columnCount()

    assert columns(validated_clinic()) == columns(clinic()) + 1


def test_the_brief_gives_the_figures_first_and_the_appendix_their_method(qapp):
    view = advised(Study(solved(validated_clinic())))
    contents = replace(ReportContents.of(view), sections=frozenset()).complete(UNWATCHED)
    brief = " ".join(block.text for block in compose.report(contents).blocks if isinstance(block, Text))
    assert brief.index(GAIN) < brief.index("By the model's own figures, the guideline gains")

    blocks = compose.report(replace(contents, sections=frozenset(["inputs"]))).blocks
    text = " ".join(block.text for block in blocks if isinstance(block, Text))
    assert "Of 640 rows, 600 were used, and 130 of those had the disease." in text
    assert "its counts are not the study's own" in text
    assert "5-fold cross-validation" in text
    assert any(
        isinstance(block, CaptionedTable) and block.table.title == "Cross-validation" for block in blocks
    )


def test_the_bar_says_that_its_gain_is_the_models(window, opened):
    opened(validated_clinic(), "Summary")
    assert window.bar.health.text().startswith("Model: gains 748 QALYs")
    assert GAIN in window.bar.health.toolTip()


def test_a_flow_chart_that_loses_room_keeps_its_first_line_in_view(qtbot):
    view = advised(Study(solved(scored_clinic())))
    chart = FlowView()
    qtbot.addWidget(chart)
    chart.resize(900, 130)
    chart.show()
    chart.draw(Flow("Rules", guideline_nodes(view.guideline), view.units))
    chart.resize(900, 80)
    bar = chart.verticalScrollBar()
    assert bar.value() == bar.minimum() < bar.maximum()
