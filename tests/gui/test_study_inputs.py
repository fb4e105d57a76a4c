"""Ticking the inputs that one study would measure."""

import pytest
from PySide6.QtCore import Qt

from healthprio.presentation.report_contents import ReportContents
from healthprio_gui.shell.tour import settle
from tests.core.uncertainty.test_evppi import counted_test
from tests.support.sentences import figure


def test_ticking_every_input_gives_the_evpi_and_ticks_outlast_new_draws(window, opened):
    page = opened(counted_test() | {"analysis": {"thresholds": [1000]}}, "Uncertainty", "Further research")
    page.draws.setValue(100)
    settle(window)
    study = page.research.study_inputs
    assert (study.isVisible(), study.verdict.text()) == (True, "")

    study.names.item(0).setCheckState(Qt.CheckState.Checked)
    settle(window)
    assert study.verdict.text().startswith("Knowing “A: sensitivity” exactly is worth at least")

    study.names.item(1).setCheckState(Qt.CheckState.Checked)
    page.seed.setValue(2)
    settle(window)
    evpi = page.psa.job.latest.evpi[0].value
    assert study.ticked == ("A: sensitivity", "A: specificity")
    assert figure(study.verdict.text(), "is worth at least {} for one cohort", digits=2) == evpi

    contents = ReportContents.of(page.results.view)
    page.contribute(page.results.view, contents)
    (table,) = (each for each in contents.tables() if each.title == "Value of each input")
    assert table.rows[-1][:2] == ["Together: A: sensitivity; A: specificity", pytest.approx(evpi, rel=0.01)]

    for row in range(2):
        study.names.item(row).setCheckState(Qt.CheckState.Unchecked)
    assert study.verdict.text() == ""
