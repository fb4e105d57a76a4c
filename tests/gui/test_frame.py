"""The frame of the window: the sidebar, the bar, the page's header, warnings, problems and Help."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from healthprio.scenario.draft import new_draft, put
from healthprio_gui.kit.cards import Notice
from healthprio_gui.shell.help import open_apart
from healthprio_gui.shell.tour import settle
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.scenarios import scenario
from tests.support.zoo import ZOO, animal

PAGES = "Summary Model Guideline Budget Allocation Frontier Cases Compare Equity Uncertainty".split()  # noqa: SIM905
Key = Qt.Key


def sidebar(window):
    QApplication.processEvents()
    entries = window.sidebar.entries.values()
    return [(each.text(), each.mapTo(window, QPoint()), each.size()) for each in entries if each.isVisible()]


def test_the_sidebar_has_the_same_ten_pages_for_every_model_and_while_typing(window, monkeypatch):
    monkeypatch.setattr("healthprio_gui.state.results._QUICK", 0)
    window.files.new()
    first = sidebar(window)
    assert [name for name, *_ in first] == PAGES
    for name in ZOO:
        window.document.replace(animal(name), None)
        assert sidebar(window) == first, name
    window.show_page("Question")
    for path, value in (
        (("name",), "A very long name " * 9),
        (("tests", 0, "capacity"), 5),
        (("segments",), []),
    ):
        window.document.edit("Type", put(window.document.draft, path, value))
        assert sidebar(window) == first, path


def test_the_keyboard_reaches_every_page(window, opened, qtbot):
    opened(scenario(), "Summary")
    qtbot.waitUntil(window.isActiveWindow)
    for key, name in ((Key.Key_4, "Budget"), (Key.Key_0, "Uncertainty"), (Key.Key_1, "Summary")):
        qtbot.keyClick(window, key, Qt.KeyboardModifier.ControlModifier)
        assert window.page.name == name
    window.sidebar.take_focus()
    seen = []
    for key in (Key.Key_Up, Key.Key_Down, Key.Key_Down, Key.Key_End, Key.Key_Down):
        qtbot.keyClick(window.focusWidget(), key)
        seen.append(window.page_area.page.name)
    assert seen == ["Summary", "Model", "Guideline", "Uncertainty", "Uncertainty"]
    qtbot.keyClick(window.focusWidget(), Key.Key_Tab)
    assert window.focusWidget() is window.sidebar.help_button


def test_home_keeps_the_open_model_one_click_away(window, opened):
    assert not window.sidebar.isVisible() and not window.bar.isVisible()
    opened(scenario(), "Budget")
    window.sidebar.home_button.click()
    assert window.page.name == "Start" and not window.bar.isVisible()
    window.sidebar.entries["Budget"].click()
    assert window.page.name == "Budget" and window.bar.isVisible()


def test_an_unfinished_model_is_asked_for_calmly_and_its_bar_waits_for_the_results(window, opened):
    page = opened(new_draft(), "Budget")
    assert not window.bar.isVisible() and not window.status.problems.isVisible()
    assert window.status.toggle.text().endswith("empty cells")
    assert "under Question, Patients, Tests and Outcomes" in page.empty.text()
    window.document.edit("Fill", put(scenario(), ("tests", 0, "sensitivity"), new_draft()["name"]))
    assert page.empty.text().endswith("Enter the sensitivity of A.")
    page.empty.button.click()
    assert window.page.name == "Tests"
    window.document.edit("Fill", scenario())
    settle(window)
    assert not window.bar.isVisible(), "it would push the table down"
    window.show_page("Summary")
    assert window.bar.isVisible()


def test_a_mistake_opens_the_list_and_a_warning_does_not(window, opened, qtbot):
    opened(scenario(), "Summary")
    window.document.edit("Type", put(scenario(), ("tests", 0, "cost"), "a lot"))
    assert window.status.problems.isVisible() and window.status.toggle.text() == "1 problem"
    window.document.edit("Type", put(scenario(), ("tests", 0, "sensitivty"), 1))
    settle(window)
    assert not window.status.problems.isVisible() and window.status.toggle.text() == "1 warning"
    qtbot.mouseClick(window.status.first_warning, Qt.MouseButton.LeftButton)
    assert window.page.name == "Tests"


def test_nothing_jumps_while_the_slider_is_dragged_and_the_bar_says_what_it_buys(window, opened):
    page = opened(scenario(), "Budget")
    assert not window.bar.health.isVisible()
    window.results.select(budget=window.results.view.solution.max_budget)
    settle(window)
    slider = window.bar.slider

    def place():
        return page.tabs.y(), page.tabs.height(), slider.x(), slider.width()

    places = set()
    gains = set()
    page.warning.say("This goes at the first move.")
    QApplication.processEvents()
    places.add(place())
    slider.setSliderDown(True)
    for value in (0, slider.maximum() // 3, slider.maximum()):
        slider.setValue(value)
        settle(window)
        places.add(place())
        gains.add(window.bar.health.text())
    slider.setSliderDown(False)
    assert (len(places), len(gains), window.bar.health.isVisible()) == (1, 3, True)
    settle(window)
    assert page.tabs.height() > places.pop()[1], "the warning's room is given back"


def test_several_warnings_fold_to_their_number_and_a_click_shows_them_all(window, opened):
    notice = opened(scenario(), "Budget").warning
    notice.say("Mind this.")
    assert (notice.label.text(), notice.more_button.isVisible()) == ("Mind this.", False)
    warnings = ["A long warning. " * 40, "Another."]
    notice.say(warnings)
    QApplication.processEvents()
    assert notice.label.text().startswith("2 warnings. A long") and notice.label.text().endswith("…")
    assert notice.height() < 4 * notice.fontMetrics().lineSpacing()
    notice.more_button.click()
    sheet = QApplication.activePopupWidget()
    assert [each.text() for each in sheet.findChildren(Notice)] == warnings
    sheet.close()


@pytest.mark.parametrize(("size", "collapses"), [(SMALLEST_WINDOW, True), ((1920, 1000), False)])
def test_help_opens_beside_the_page_and_follows_it(window, opened, size, collapses):
    window.resize(*size)
    opened(scenario(), "Budget")
    window.sidebar.help_button.click()
    settle(window)
    manual = window.manual
    assert window.sidebar.is_collapsed == collapses
    assert manual.text.cursorForPosition(QPoint(5, 5)).block().text() == "Budget"
    for name in ("Tests", "Uncertainty"):
        window.show_page(name)
        settle(window)
        assert manual.topics.value == window.page.help_topic
        assert window.size().toTuple() == size
        assert manual.x() > window.page_area.geometry().right()
    window.show_help("tutorial")
    window.show_page("Budget")
    assert manual.topics.value == "tutorial"
    manual.close_button.click()
    assert not manual.isVisible() and not window.sidebar.is_collapsed


def test_a_dialog_gets_help_in_one_window_of_its_own(window):
    manual = open_apart(window, "patient-records")
    assert manual.isWindow() and manual.isVisible() and not window.manual.isVisible()
    assert open_apart(window, "fitting") is manual
    manual.close()
