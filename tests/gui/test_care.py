"""Entering real care in the window."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QListWidget

from healthprio_gui.kit.picks import Picks
from healthprio_gui.shell.tour import settle
from tests.support.scenarios import scenario


def choose(choice, value):
    choice.choose(value)
    choice.activated.emit(choice.currentIndex())


def test_sections_stay_shut_until_used_and_the_first_use_raises_the_version(window, opened, type_in):
    page = opened(scenario(), "Tests")
    assert not any(fold.content.isVisible() for fold in page.care.folds.values())
    page.care.folds["part"].button.click()
    type_in(page.care.part, 0, 0, "80%")
    assert (window.document.draft["version"], window.document.draft["tests"][0]["uptake"]) == (2, 0.8)
    window.document.history.undo()
    assert window.document.draft == scenario()
    page = opened("pulmonary-embolism", "Tests")
    page.tests.view.go_to(2, 0)
    assert [name for name, fold in page.care.folds.items() if fold.content.isVisible()] == ["harm"]


def test_a_rule_is_built_from_pick_lists_follows_a_renaming_and_shows_its_cost(window, opened, type_in):
    page = opened(scenario(), "Outcomes")
    page.treatments.view.go_to(1, 0)
    page.care.folds["rules"].open()
    page.care.rules.add_buttons["only_after"].click()
    assert window.document.draft["treatments"][1]["only_after"] == [{"test": "A", "results": ["positive"]}]
    page.care.rules.lines[0].findChild(Picks).click()
    dialog = window.findChild(QDialog)
    dialog.findChild(QListWidget).item(1).setCheckState(Qt.CheckState.Checked)
    dialog.accept()
    type_in(opened(window.document.draft, "Tests").tests, 0, 0, "Scan")
    assert window.document.draft["treatments"][1]["only_after"] == [
        {"test": "Scan", "results": ["positive", "negative"]}
    ]
    page = opened(window.document.draft, "Compare", "The clinical rules")
    assert page.added_value.rule_table.table.rows[0][0] == "Statin only after Scan positive or negative"
    assert "The clinical rules" not in opened(scenario(), "Compare").offered_views


def test_an_impossible_dependence_is_flagged_at_its_cell_with_the_range(window, opened, type_in):
    page = opened(scenario(), "Tests")
    page.tests.view.go_to(1, 0)
    page.care.folds["dependence"].open()
    choose(page.care.dependence.parent_choice, "A")
    assert window.document.review.problems == ()
    type_in(page.care.dependence.figures, 0, 0, "95%")
    assert "from 64.71% to 82.35%" in page.care.dependence.figures.model.problem(0, 0).message
    page.tests.view.go_to(0, 0)
    window.solve()
    assert page.care.dependence.figures.view.hasFocus()


def test_one_click_shows_how_the_plan_fares_as_dependence_grows(window, opened):
    page = opened(scenario(), "Tests")
    page.care.folds["dependence"].open()
    page.care.dependence.explore_button.click()
    settle(window)
    assert (window.page.name, window.page.what_matters.input.value) == (
        "Uncertainty",
        "Dependence between A and B",
    )
    assert window.page.answer.text().startswith("From independent tests to 95%")


def test_death_that_is_better_than_living_is_flagged_where_it_is_entered(window, opened):
    draft = scenario(version=2, death_health=9)
    draft["tests"][1]["mortality"] = 0.01
    opened(draft)
    window.solve()
    assert (window.page.name, window.page.chosen) == ("Tests", ("tests", 1))
    assert "better than living" in window.page.care.harm.message.text()


def test_a_capacity_is_entered_beside_the_price_and_opens_its_tab(window, opened, type_in):
    assert "Capacity" not in opened(scenario(), "Budget").offered_views
    page = opened(scenario(), "Tests")
    page.care.folds["supply"].open()
    type_in(page.care.supply, 0, 0, "10")
    settle(window)
    assert (window.document.draft["version"], window.document.draft["tests"][0]["capacity"]) == (2, 10)
    window.show_page("Budget/Capacity")
    settle(window)
    name, uses, capacity, _ = window.page.capacity.orders.table.rows[0]
    assert (name, capacity) == ("A", 10) and uses <= 10
    window.document.history.undo()
    settle(window)
    assert window.page.current_view == "Health by budget"
