"""The Guideline, Cases, Compare and Uncertainty pages lead with figures that can be worked out by hand."""

import numpy as np
from PySide6.QtCore import Qt

from healthprio_gui.shell.tour import settle
from tests.core.uncertainty.by_hand import THRESHOLD, draft
from tests.support.choices import pick
from tests.support.exported_draws import incremental_net_benefit
from tests.support.scenarios import binary, scenario, segments, treatment
from tests.support.sentences import figure


def scan_for_all():
    """Of 1,000 patients 200 are ill. The scan finds 180 of them, and is positive in 80 of the others."""
    return scenario(
        tests=[binary("Scan", 10, 0.9, 0.9)],
        treatments=[treatment("Nothing", (5, 0, 0), (10, 0, 0)), treatment("Drug", (6, 100, 0), (9, 100, 0))],
        segments=segments((0.2, 1000)),
        analysis={"thresholds": [1000]},
    )


def test_cases_and_the_icer_need_no_written_strategy(window, opened):
    page = opened(scan_for_all(), "Cases")
    shown = {card.label.text(): card.value.text() for card in page.counts if card.isVisible()}
    assert shown == {"Cases found and treated": "180", "Cases missed": "20", "Treated needlessly": "80"}
    assert page.counts[1].note.text() == "180 fewer than the cheapest plan (200)"
    assert "treats 80 patients needlessly, where the cheapest plan treats none." in page.answer.text()
    assert not page.check.isVisible()

    window.show_page("Compare")
    settle(window)
    # 10 × 1,000 for the scans and 100 × 260 for the drug, to gain 180 − 80 QALYs.
    cheapest, advice = window.page.strategies.table.table.shown()
    assert (cheapest[0], advice[0], advice[5]) == ("Cheapest plan", "Recommended guideline", "360.00")
    assert figure(window.page.answer.text(), "against the cheapest plan is {} per QALY") == 360


def test_a_result_is_entered_from_the_keyboard_and_keeps_the_focus(window, opened, qtbot):
    patient = opened(scan_for_all(), "Guideline", "One patient").patient
    (box,) = patient.choices[0]
    qtbot.keyClick(box.buttons[0], Qt.Key.Key_Right)
    # 180 of 260.
    assert window.page.answer.text().startswith("The updated risk is 69.2%.")
    assert patient.choices == [[box], []]
    assert box.buttons[1].hasFocus()
    pick(box, None)
    assert window.page.answer.text() == "The prior risk is 20%. Do Scan, and enter the result."


def test_with_no_ranges_the_page_says_so_and_leads_to_them(window, opened):
    page = opened(scan_for_all(), "Uncertainty")
    assert page.answer.text().startswith("No input has a range")
    assert not page.how_sure.chance.isVisible()
    page.how_sure.whole.enter_button.click()
    assert window.page.name == "Tests"


def test_the_large_chance_is_that_of_the_exported_simulations(window, opened, dialogs, tmp_path):
    page = opened(draft(cost=(1, 40)), "Uncertainty")
    assert not page.seed.isVisible()
    page.advanced.open()
    page.draws.setValue(50)
    settle(window)
    dialogs.save_path = tmp_path / "draws.zip"
    page.export_button.click()
    settle(window)
    wins = np.mean(incremental_net_benefit(dialogs.save_path, THRESHOLD) > 0)
    assert 0 < wins < 1
    assert page.how_sure.chance.value.text() == f"{wins:.0%}"
