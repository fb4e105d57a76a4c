"""The start page's cards, and how the Summary uses its room."""

from pypdf import PdfReader
from PySide6.QtCore import Qt

import healthprio
from healthprio.examples import EXAMPLES
from healthprio.presentation.steps import guideline_nodes
from healthprio_gui.drawing.flow_view import FlowView
from healthprio_gui.figures.chart import Flow
from healthprio_gui.shell.example_picture import bar_heights, example_size
from healthprio_gui.shell.tour import settle
from tests.support.clinic import clinic


def test_an_examples_picture_has_its_files_patients():
    assert bar_heights("dvt") == [1, 3000 / 6000, 1000 / 6000]
    assert example_size("dvt") == "2 tests · 3 risk groups"


def test_the_keyboard_reaches_the_first_example_and_its_summary_stays_still(window, qtbot):
    start = window.page
    assert list(start.examples) == list(EXAMPLES) and not start.recent
    start.ways_in["Open a model"].setFocus()
    qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Tab)
    qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Return)
    page = window.page
    qtbot.waitUntil(lambda: window.results.view is not None, timeout=60_000)
    assert window.document.draft["name"] == healthprio.example("dvt").name
    qtbot.wait(1)
    assert "simulations…" in page.sureness.note.text()
    places = [each.geometry() for each in (*page.figures, page.flow)]
    settle(window)
    assert page.sureness.value.text().endswith("%")
    assert [each.geometry() for each in (*page.figures, page.flow)] == places
    assert page.ratio.label.text() == "Saved per QALY given up"
    assert "is still advised, because" in page.verdict.text() and not page.verdict.is_cut

    assert page.own_caution.isVisible() and not page.caution_line.isVisible()
    page.notes_button.click()
    assert not page.events.isVisible()
    assert page.caution_line.isVisible() and "ILLUSTRATIVE" in page.caution_line.text()


def test_the_export_button_writes_the_brief_alone(window, opened, dialogs, tmp_path):
    page = opened(clinic(), "Summary")
    dialogs.save_path = tmp_path / "brief.pdf"
    page.export_menu.actions()[0].trigger()
    settle(window)
    pages = PdfReader(dialogs.save_path).pages
    assert len(pages) <= 3
    assert page.health.figure.value in pages[0].extract_text()


def test_a_flow_chart_grows_and_shrinks_with_its_window(window, opened, qtbot):
    opened(clinic(), "Summary")
    view = window.results.view
    chart = FlowView()
    qtbot.addWidget(chart)
    chart.show()
    scales = []
    for width, height in ((330, 170), (640, 340)):
        chart.resize(width, height)
        chart.draw(Flow("Rules", guideline_nodes(view.guideline), view.units))
        drawn = chart.mapFromScene(chart.sceneRect()).boundingRect()
        assert 0.8 * width < drawn.width() <= width and 0.8 * height < drawn.height() <= height
        scales.append(chart.transform().m11())
    assert scales[0] < 1 < scales[1]
