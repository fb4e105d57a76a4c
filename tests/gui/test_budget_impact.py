"""The tab in which uptake and growth are typed."""

import pytest
from PySide6.QtCore import Qt

from healthprio.allocation import solving
from healthprio_gui.figures.budget_impact import yearly_spending
from healthprio_gui.shell.tour import settle
from tests.support.clinic import clinic
from tests.support.rollouts import TEST_ALL, TODAY, impact_of, model


@pytest.fixture
def type_into(qtbot, window):
    def type_(box, text):
        box.setFocus()
        box.selectAll()
        qtbot.keyClick(box, Qt.Key.Key_Delete)
        qtbot.keyClicks(box, text)
        qtbot.keyClick(box, Qt.Key.Key_Return)
        settle(window)

    return type_


def patients(panel):
    return [row[1] for row in panel.by_year.table.rows]


def test_typing_changes_the_years_but_solves_nothing(window, opened, type_into, monkeypatch):
    plain = clinic(pathways=[TEST_ALL, TODAY])
    page = opened(plain, "Budget", "Year by year")
    panel = page.impact
    assert "assumes 5 years at full uptake" in page.answer.text()
    advice = window.results.view.recommendation
    monkeypatch.setattr(solving, "solve", lambda *_: pytest.fail("it was solved again"))

    type_into(panel.uptake, "25, 50, 100")
    type_into(panel.growth, "10")
    assert window.document.draft == plain | {
        "version": 3,
        "budget_impact": {"uptake": [0.25, 0.5, 1], "growth": 0.1},
    }
    assert panel.uptake.text() == "25%; 50%; 100%"
    assert patients(panel) == pytest.approx([1200, 1320, 1452, 3972])
    assert "assumes" not in page.answer.text()
    assert window.results.is_current
    assert window.results.view.recommendation is advice

    window.document.history.undo()
    settle(window)
    assert patients(panel) == [1200, 1200, 1200, 3600]
    type_into(panel.uptake, "")
    assert window.document.draft == plain
    assert window.results.view.rollout is None

    panel.keep.click()
    settle(window)
    assert window.results.view.rollout.uptake == (1, 1, 1, 1, 1)


def test_a_bad_entry_is_refused_with_its_cause(window, opened, type_into):
    panel = opened(model(), "Budget", "Year by year").impact
    for box, text, cause in (
        (panel.uptake, "50%; 120%", "uptake in year 2"),
        (panel.uptake, "half", "“half”"),
        (panel.growth, "-100", "above −100%"),
    ):
        type_into(box, text)
        assert cause in panel.refusal.text()
        assert window.document.draft == model()


def test_a_fault_in_the_file_can_be_corrected_in_the_tab(window, opened, type_into):
    opened(model(budget_impact={"uptake": [25, 50]}))
    window.reveal(window.document.review.problems[0].path)
    panel = window.page.impact
    assert panel.uptake.isVisible()
    type_into(panel.uptake, "25; 50")
    assert patients(panel) == [1200, 1200, 2400]


def test_the_figure_stacks_set_up_on_the_first_year():
    without, with_plan, set_up = yearly_spending(impact_of(model({"fixed_cost": 5000}))).panels[0].series
    assert without.y == pytest.approx([180_000, 198_000, 217_800])
    assert with_plan.y == pytest.approx([241_950, 334_290, 517_638])
    assert (*set_up.base, *set_up.y) == pytest.approx((241_950, 246_950))
