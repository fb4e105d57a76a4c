"""What holds for all the pages together: how many there are, and what is one click away.

The tour of every page in test_results.py checks that each fits a small screen and names its controls.
"""

from PySide6.QtWidgets import (
    QApplication,
    QTabBar,
)

from healthprio_gui.drawing.frame import Figure
from healthprio_gui.figures.chart import Chart
from healthprio_gui.views.base import ResultPage
from tests.support.accessibility import unnamed
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.scenarios import binary, scenario


def with_every_tab():
    return scenario(version=2, tests=[binary("A", 173, 0.85, 0.9) | {"capacity": 10**6}])


def test_there_are_ten_pages_and_fewer_than_22_tabs(window, opened):
    opened(with_every_tab())
    tabs = list(window.model.steps)
    for name in [*window.pages, *window.model.steps]:
        window.show_page(name)
        page = window.page
        if isinstance(page, ResultPage) and len(page.offered_tabs) > 1:
            tabs += page.offered_tabs
    for bar in window.findChildren(QTabBar):
        tabs += [bar.tabText(k) for k in range(bar.count())]
    assert len(window.sidebar.entries) == 10
    assert {"Tests", "Capacity", "One patient", "Ranges"} <= set(tabs)
    assert len(tabs) < 22, tabs


def test_each_signature_figure_is_one_click_from_the_summary(window, opened):
    def charts_after_a_click(name):
        window.show_page("Summary")
        window.sidebar.entries[name].click()
        shown = (figure.content for figure in window.page.findChildren(Figure) if figure.isVisible())
        return [each for each in shown if isinstance(each, Chart)]

    opened(scenario(), "Summary")
    assert charts_after_a_click("Budget")[0].title == "Health by budget"
    [heatmap] = charts_after_a_click("Allocation")
    assert heatmap.title == "What is done" and heatmap.x.kind == "money" and heatmap.y.categories
    assert "frontier" in charts_after_a_click("Frontier")[0].title.lower()


def test_the_start_page_the_help_and_a_new_model_have_named_controls(window):
    window.show_help()
    assert not unnamed(window)
    window.manual.close()
    window.files.new()
    for name in (*window.model.steps, "Summary"):
        window.show_page(name)
        QApplication.processEvents()
        assert not unnamed(window), name
        assert window.size().toTuple() == SMALLEST_WINDOW, name
