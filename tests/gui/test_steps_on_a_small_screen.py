"""Long names and wide tables in the model's steps stay readable in the smallest window."""

from PySide6.QtWidgets import QRadioButton

from healthprio_gui.shell.tour import settle
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.scenarios import scenario, tabled


def test_long_patterns_and_a_score_with_cut_offs_need_no_scrolling_sideways(window, opened):
    window.resize(*SMALLEST_WINDOW)
    names = ("Whole-leg ultrasound", "CT pulmonary angiography")
    tests = [tabled(name, 5, [0.2, 0.8], [0.7, 0.3]) for name in names]
    page = opened(scenario(tests=tests, stages=[1, 1]), "Current practice")
    buttons = [each for each in page.findChildren(QRadioButton) if each.isVisible()]
    assert any(len(each.text()) > 70 for each in buttons)
    for each in buttons:
        assert each.sizeHint().width() <= each.parentWidget().visibleRegion().boundingRect().width()

    window.show_page("Tests")
    settle(window)
    window.page.cut_offs.click()
    settle(window)
    assert window.page.results.view.horizontalScrollBar().maximum() == 0
