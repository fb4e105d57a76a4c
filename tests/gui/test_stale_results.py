"""Results that are out of date are greyed out, and cannot be taken away as if they were current."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QAbstractButton

from healthprio.scenario.draft import put
from healthprio_gui.drawing.frame import Figure
from healthprio_gui.drawing.table_view import TableView
from healthprio_gui.drawing.words import Words
from healthprio_gui.kit.fold import Fold
from healthprio_gui.shell.tour import settle
from healthprio_gui.state import results
from healthprio_gui.views.base import ResultPage
from tests.support.platforms import SMALLEST_WINDOW
from tests.support.scenarios import binary, scenario

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def make_stale(window, monkeypatch):
    """Changes a test's cost, in a model that counts as too slow to solve itself."""

    def change(cost=7):
        monkeypatch.setattr(results, "_QUICK", 0)
        window.document.edit("Change", put(window.document.draft, ("tests", 0, "cost"), cost))
        settle(window)

    return change


def shown(page, kind):
    return [each for each in page.findChildren(kind) if each.isVisible()]


def contrast(page):
    """The range of lightness in the page's answer, as it is drawn."""
    image = page.grab(page.answer.geometry()).toImage()
    lightness = [image.pixelColor(x, y).lightness() for x in range(200) for y in range(image.height())]
    return max(lightness) - min(lightness)


def test_every_results_page_is_greyed_out_and_gives_nothing_away(
    window, opened, make_stale, dialogs, qtbot, tmp_path
):
    opened(scenario(tests=[binary("A", 173, 0.85, 0.9) | {"capacity": 10**6}]))
    make_stale()
    dialogs.save_path = tmp_path / "taken.csv"
    QGuiApplication.clipboard().setText("as it was")
    pages = [page for page in window.pages.values() if isinstance(page, ResultPage)]
    attempts = 0
    for page in pages:
        window.show_page(page.name)
        for title in page.offered_views:
            page.show_tab(title)
            for fold in page.findChildren(Fold):
                fold.open()
            is_result = title not in ("Edit", "Variants")
            assert (page.banner.isVisible(), page.veil.isVisible()) == (is_result, is_result), title
            if not is_result:
                continue
            assert page.veil.geometry() == page.rect()
            assert (
                page.childAt(page.banner.mapToParent(page.banner.button.geometry().center()))
                is page.banner.button
            )
            ways = [
                entry.trigger
                for table in shown(page, TableView)
                for entry in table.actions()
                if entry.isEnabled()
            ]
            for figure in shown(page, Figure):
                ways += [figure.copy, figure.export] if figure.content else []
            for each in shown(page, QAbstractButton):
                ways += [each.click] if each.text().startswith(("Copy the", "Save as", "Export S")) else []
            for way in ways:
                way()
            attempts += len(ways)
            for words in shown(page, Words):
                words.selectAll()
                qtbot.keyClick(words, Qt.Key.Key_C, CONTROL)
                attempts += 1
            assert len(dialogs.said) == attempts, title
    assert attempts > 2 * len(pages)
    assert all("Press Solve first" in text for text in dialogs.said)
    assert QGuiApplication.clipboard().text() == "as it was"
    assert not dialogs.save_path.exists()
    assert (window.width(), window.height()) == SMALLEST_WINDOW


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_banner_solves_from_the_keyboard_and_moves_nothing(window, opened, make_stale, qtbot, theme):
    window.set_theme(theme)
    page = opened(scenario(), "Budget")
    before = contrast(page)
    place = page.tabs.geometry()
    make_stale()
    assert 0.2 * before < contrast(page) < 0.5 * before
    assert page.tabs.geometry() == place
    assert not window.bar.health.isEnabled()
    window.sidebar.take_focus()
    for _ in range(30):
        if not page.banner.button.hasFocus():
            qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Tab)
    qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Space)
    assert page.banner.isVisible() and page.banner.button.text() == "Solving…"
    settle(window)
    assert window.results.view.study.scenario.tests[0].cost == 7
    assert window.page is page and page.hasFocus()
    assert not page.banner.isVisible() and not page.veil.isVisible() and window.bar.health.isEnabled()


def test_the_top_bar_says_that_its_gain_is_out_of_date_and_alt_s_solves(window, opened, make_stale, qtbot):
    opened(scenario(), "Tests")
    make_stale()
    assert window.bar.health.text().endswith("\n(out of date)")
    window.show_page("Guideline")
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_S, Qt.KeyboardModifier.AltModifier)
    qtbot.waitUntil(lambda: window.results.is_current, timeout=60_000)
    assert window.results.view.study.scenario.tests[0].cost == 7
    assert "\nagainst" in window.bar.health.text()


def test_with_errors_the_button_goes_to_them_and_undo_brings_the_results_back(window, opened, make_stale):
    page = opened(scenario(), "Guideline")
    make_stale("a lot")
    assert "has a problem" in page.banner.message.text()
    page.banner.button.click()
    assert window.page.name == "Tests"
    window.show_page("Guideline")
    window.document.history.undo()
    assert not page.banner.isVisible()


def test_a_quick_solve_greys_nothing_unless_it_drags_on_or_is_cancelled(window, opened, monkeypatch):
    monkeypatch.setattr(results, "_QUICK", 1000)
    monkeypatch.setattr(results, "_BRIEF", 1000)
    page = opened(scenario(), "Guideline")
    seen = []
    window.results.state_changed.connect(lambda: seen.append((window.results.stale, page.veil.isVisible())))
    window.document.edit("Change", scenario(stage_cost=5))
    settle(window)
    assert set(seen) == {(True, False), (False, False)}

    window.document.edit("Change", scenario(stage_cost=6))
    window.results._grace.timeout.emit()
    assert page.banner.isVisible() and page.banner.button.text() == "Solving…"
    settle(window)
    assert not page.banner.isVisible()

    window.document.edit("Change", scenario(stage_cost=7))
    window.solve()
    window.jobs.cancel()
    assert page.banner.isVisible() and page.banner.button.text() == "&Solve"
